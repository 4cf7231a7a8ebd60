"""The rates of a station's quiet hours, as sums for each elevation bin that can be added up over days."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.delays.quiet_hours import quiet_hours
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.passes import SAME_INTERVAL_SHARE
from ionodesk.fronts.threshold_curve import BINS, ThresholdCurve, elevation_bin
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.stats.tail_sums import TailSums

LEAST_QUIET_SAMPLES = 100
"""A bin with fewer keeps the default."""
LEAST_SIGMA_MM_S = 1e-3
"""Keeps a threshold above zero in data without noise."""
_USUAL_INTERVALS_S = (1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 60.0)
"""Quiet days also serve data that are sampled more slowly, at one of these intervals."""


@dataclass(frozen=True, eq=False)
class QuietRates:
    """One station's quiet rates over one interval, in mm/s."""

    station: str
    interval_s: float
    bins: tuple[TailSums, ...]

    def curve(self) -> ThresholdCurve:
        """Overbound each bin. One with too few samples has none, and only a stand-in for its values."""
        rows = []
        for sums in self.bins:
            if sums.samples < LEAST_QUIET_SAMPLES:
                rows.append((0.0, 1.0, 1.0, 0))
                continue
            bound = sums.overbound()
            rows.append((bound.mean, max(bound.sigma, LEAST_SIGMA_MM_S), bound.inflation, bound.samples))
        mean, sigma, inflation, samples = zip(*rows, strict=True)
        return ThresholdCurve(
            station=self.station,
            interval_s=self.interval_s,
            source="quiet days",
            mean_mm_s=rounded(mean),
            sigma_mm_s=rounded(sigma),
            inflation=rounded(inflation),
            samples=samples,
        )


def same_interval(first_s: float, second_s: float) -> bool:
    """Tell whether two sampling intervals are one."""
    return abs(first_s / second_s - 1) < SAME_INTERVAL_SHARE


def quiet_rates(delays: StationDelays, progress: Progress = silent) -> list[QuietRates]:
    """Sum the rates of the station's quiet hours, over its own interval and the usual multiples of that."""
    quiet, own_s = quiet_hours(delays), delays.interval_s
    steps = {1} | {max(1, round(usual_s / own_s)) for usual_s in _USUAL_INTERVALS_S}
    rates = []
    for every in sorted(steps):
        samples = []
        for _, track in tracked(sorted(delays.tracks.items()), progress, f"Thresholds of {delays.station}"):
            elevation_deg, rate_mm_s = rate_samples(track, delays, every * own_s)
            calm = quiet.holds(track.time_s[::every])
            samples.append((elevation_deg[calm], rate_mm_s[calm]))
        rates.append(QuietRates(delays.station, every * own_s, tuple(map(TailSums.of, by_bin(samples)))))
    return rates


def added_up(parts: Iterable[QuietRates]) -> tuple[QuietRates, ...]:
    """Add the sums of each station and interval."""
    whole: dict[str, list[QuietRates]] = {}
    for part in parts:
        own = whole.setdefault(part.station, [])
        for at, earlier in enumerate(own):
            if same_interval(earlier.interval_s, part.interval_s):
                bins = tuple(a + b for a, b in zip(earlier.bins, part.bins, strict=True))
                own[at] = QuietRates(part.station, earlier.interval_s, bins)
                break
        else:
            own.append(part)
    return tuple(each for name in sorted(whole) for each in sorted(whole[name], key=lambda r: r.interval_s))


def rate_over_mm_s(track: Track, interval_s: float) -> Floats:
    """The rate over the interval that ends at each sample; NaN where no sample of its arc starts it."""
    earlier = np.searchsorted(track.time_s, track.time_s - interval_s * (1 + SAME_INTERVAL_SHARE))
    elapsed_s = track.time_s - track.time_s[earlier]
    usable = (track.arc[earlier] == track.arc) & (elapsed_s > interval_s * (1 - SAME_INTERVAL_SHARE))
    return np.asarray(1000 * (track.delay_m - track.delay_m[earlier]) / np.where(usable, elapsed_s, np.nan))


def rate_samples(track: Track, delays: StationDelays, interval_s: float) -> tuple[Floats, Floats]:
    """Give elevations, and rates over intervals that do not overlap; NaN where there is no rate."""
    every = max(1, round(interval_s / delays.interval_s))
    return track.elevation_deg[::every], rate_over_mm_s(track, interval_s)[::every]


def by_bin(samples: Sequence[tuple[Floats, Floats]]) -> list[Floats]:
    """Sort the finite values of several tracks into the bins of their elevations."""
    elevation_deg, values = (np.concatenate([[], *(each[at] for each in samples)]) for at in (0, 1))
    known = np.isfinite(values)
    bins = elevation_bin(elevation_deg[known]).astype(np.uint8)
    ordered = values[known][np.argsort(bins, kind="stable")]
    return np.split(ordered, np.cumsum(np.bincount(bins, minlength=BINS))[:-1])


def rounded(values: ArrayLike) -> tuple[float, ...]:
    """Round to six figures, so that a saved curve is short and gives the very same events."""
    return tuple(float(f"{value:.6g}") for value in np.asarray(values))
