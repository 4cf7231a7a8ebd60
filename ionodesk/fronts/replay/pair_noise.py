"""How noisy the differences between stations are, overbounded from quiet hours."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.replay.differences import Differencer
from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.levelling import MULTIPATH_S, code_sigma_m
from ionodesk.fronts.replay.slips import SlipDetector
from ionodesk.jobs.progress import Progress, silent
from ionodesk.stats.overbound import gaussian_overbound

DEFAULT_SCALE = 1.5
"""On the noise of a fair receiver, where no quiet hours give the scale. Real pairs need 0.9 to 2.6."""
LEAST_SAMPLES = 600
"""Of one pair, taken `MULTIPATH_S` apart: about two and a half hours. With fewer, the default holds."""
_SCALES: Floats = np.round(np.geomspace(0.7, 30, 78), 2)
"""Those that are tried. A few quiet days cannot justify one below the first."""


@dataclass(frozen=True, eq=False)
class PairNoise:
    """The factor by which each pair's noise exceeds that of two fair receivers."""

    scales: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By the names of the two stations, in their order."""
    default: float = DEFAULT_SCALE

    def scale(self, pair: tuple[str, str]) -> float:
        """Give the measured scale of a pair, or the default."""
        return self.scales.get(pair, self.default)


def quiet_pair_noise(
    feed: Feed, gradient_mm_km: float, progress: Progress = silent, least_samples: int = LEAST_SAMPLES
) -> PairNoise:
    """Replay quiet hours, and find for each pair the least scale that overbounds its differences."""
    slips, differencer = SlipDetector(feed.layout), Differencer(feed.layout, gradient_mm_km)
    if not len(differencer.pairs):
        return PairNoise()
    kept: list[list[Floats]] = [[] for _ in differencer.pairs]
    kept_s = np.full(len(kept), -np.inf)
    for index, epoch in enumerate(feed):
        progress(index / len(feed.time_s), "Comparing the stations on the quiet days")
        now = differencer.step(epoch, slips.step(epoch))
        for pair in np.flatnonzero(now.sampled & (epoch.time_s >= kept_s + MULTIPATH_S)).tolist():
            rows = np.array([now.difference_m[pair], now.receivers_m[pair], now.nominal_m[pair]])
            kept[pair].append(rows[:, np.isfinite(rows[0])])
            kept_s[pair] = epoch.time_s
    names, scales = [each.name for each in feed.layout.receivers], {}
    for (first, second), parts in zip(differencer.pairs.tolist(), kept, strict=True):
        if sum(part.shape[1] for part in parts) >= least_samples:
            scales[names[first], names[second]] = _least_scale(*np.hstack(parts))
    return PairNoise(scales)


def lone_station_scale(delays: StationDelays) -> float | None:
    """Overbound one station's code against its phase, as a scale. None if it has too few samples.

    One station does not show the biases by which two receivers differ, so the scale is at least 1.
    """
    ratios = [np.empty(0)]
    for track in delays.tracks.values():
        ratio = (track.code_delay_m - track.delay_m) / code_sigma_m(track.elevation_deg)
        known = np.isfinite(ratio)
        block = np.unique(track.time_s[known] // MULTIPATH_S, return_inverse=True)[1]
        counts = np.bincount(block)
        whole = counts >= np.floor(MULTIPATH_S / delays.interval_s)
        ratios.append((np.bincount(block, ratio[known]) / counts)[whole])
    if len(every := np.concatenate(ratios)) < LEAST_SAMPLES:
        return None
    return max(1.0, round(_overbound(every), 2))


def _least_scale(difference_m: Floats, receivers_m: Floats, nominal_m: Floats) -> float:
    bounding = (s for s in _SCALES if _overbound(difference_m / np.hypot(s * receivers_m, nominal_m)) <= 1)
    return float(next(bounding, _SCALES[-1]))


def _overbound(values: Floats) -> float:
    bound = gaussian_overbound(values, zero_mean=True)
    return bound.sigma * bound.inflation
