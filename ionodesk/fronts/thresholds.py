"""Thresholds on the slant delay rate, for each station and elevation bin (Caamano 2021, section 4.1).

A station sampled faster than `FAST_INTERVAL_S` has a second threshold, on its rate over `AVERAGING_S`.
That one finds slow fronts that drown in the noise of single samples.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.passes import SAME_INTERVAL_SHARE
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.threshold_curve import BIN_CENTRES_DEG, BINS, ThresholdCurve, elevation_bin
from ionodesk.gnss.shell import obliquity
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.stats.overbound import gaussian_overbound

AVERAGING_S = 30.0
"""The usual interval of archives, so that fast stations detect at least what those at 30 s do."""
FAST_INTERVAL_S = AVERAGING_S / 2
"""Below this interval, averaging over `AVERAGING_S` takes off enough noise to be worth a second threshold."""
LEAST_QUIET_SAMPLES = 100
"""A bin with fewer keeps the default."""
DEFAULT_INFLATION = 1.5
"""What Caamano's low-elevation bins needed."""

_LEAST_SIGMA_MM_S = 1e-3
"""Keeps a threshold above zero in data without noise."""
_ZENITH_NOISE_MM, _HORIZON_EXCESS, _NOISE_DECAY_DEG = 1.5, 5.5, 14
"""The noise of a fair geodetic receiver's delay: 1.5 mm at the zenith and 7 mm at 5 degrees."""
_MULTIPATH_POWER, _LARGEST_MULTIPATH = 0.2, 2.0
"""Multipath adds to that noise over longer intervals, and doubles it at 30 s."""
_LEAST_NOISE_SAMPLES = 30
"""The median of fewer changes is uncertain by more than a fifth, so the typical noise stands in."""


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The thresholds of a network."""

    curves: Mapping[str, tuple[ThresholdCurve, ...]]
    """By station: the curve for its own interval, then the one for `AVERAGING_S` if it has one."""
    false_alert_probability: float
    quiet: Mapping[str, StationDelays] = field(default_factory=dict)
    """The quiet days behind them, for plots."""

    def threshold_mm_s(self, station: str, elevation_deg: ArrayLike, *, averaged: bool = False) -> Floats:
        """The threshold at these elevations, on single samples or on the rate over `AVERAGING_S`."""
        curve = self.curves[station][-1 if averaged else 0]
        return np.asarray(curve.levels_mm_s(self.false_alert_probability)[elevation_bin(elevation_deg)])

    def exceeded(self, station: str, track: Track) -> Bools:
        """The samples at which either rate lies beyond its threshold. It looks only backwards in time."""
        beyond = np.abs(track.rate_mm_s) > self.threshold_mm_s(station, track.elevation_deg)
        if len(self.curves[station]) > 1:
            averaged_mm_s = rate_over_mm_s(track, self.curves[station][-1].interval_s)
            beyond |= np.abs(averaged_mm_s) > self.threshold_mm_s(station, track.elevation_deg, averaged=True)
        return np.asarray(beyond)

    @property
    def default_stations(self) -> tuple[str, ...]:
        """Those with no quiet days behind the threshold on their single samples."""
        return tuple(name for name, curves in self.curves.items() if curves[0].source == "default")

    @property
    def measured(self) -> tuple[ThresholdCurve, ...]:
        """The curves that rest on quiet days, which are the ones worth saving."""
        return tuple(
            curve for curves in self.curves.values() for curve in curves if curve.source != "default"
        )

    @property
    def label(self) -> str:
        """Where the thresholds come from, to be shown wherever they are used."""
        wording = {
            "quiet days": "from quiet days",
            "saved": "saved from other days",
            "default": "default, not from quiet days",
        }
        sources: list[str] = [curves[0].source for curves in self.curves.values()]
        counts = {text: count for source, text in wording.items() if (count := sources.count(source))}
        if len(counts) == 1:
            return next(iter(counts))
        return "; ".join(f"{text} ({count} of {len(sources)} stations)" for text, count in counts.items())


def network_thresholds(
    stations: Mapping[str, StationDelays],
    quiet: Mapping[str, StationDelays] | None = None,
    saved: Sequence[ThresholdCurve] = (),
    settings: ThresholdSettings | None = None,
    progress: Progress = silent,
) -> Thresholds:
    """Each station's thresholds: from its quiet days, else a saved curve, else the default."""
    settings, quiet = settings or ThresholdSettings(), quiet or {}
    everyone = {**quiet, **stations}
    curves = {}
    for index, (name, delays) in enumerate(sorted(everyone.items())):
        report = stage(progress, index / len(everyone), (index + 1) / len(everyone))
        intervals_s = [delays.interval_s]
        if delays.interval_s < FAST_INTERVAL_S:
            intervals_s.append(delays.interval_s * round(AVERAGING_S / delays.interval_s))
        curves[name] = tuple(
            _curve(delays, quiet.get(name), saved, interval_s, settings, report) for interval_s in intervals_s
        )
    return Thresholds(curves, settings.false_alert_probability, quiet)


def default_curve(
    station: str, interval_s: float, settings: ThresholdSettings, noise_mm_s: Floats | None = None
) -> ThresholdCurve:
    """The nominal rate times the obliquity squared, with the receiver's noise on top.

    That is how AATR scales, since low pierce points are fast as well as slanted.
    Where the noise of a bin is not given, or is NaN, that of a fair geodetic receiver stands in.
    """
    multipath = min(_LARGEST_MULTIPATH, max(1.0, interval_s**_MULTIPATH_POWER))
    typical_mm = (
        _ZENITH_NOISE_MM * (1 + _HORIZON_EXCESS * np.exp(-BIN_CENTRES_DEG / _NOISE_DECAY_DEG)) * multipath
    )
    sigma_mm_s = np.sqrt(2) * typical_mm / interval_s
    if noise_mm_s is not None:
        sigma_mm_s = np.where(np.isfinite(noise_mm_s), noise_mm_s, sigma_mm_s)
    return ThresholdCurve(
        station=station,
        interval_s=interval_s,
        source="default",
        mean_mm_s=_rounded(settings.nominal_rate_mm_s * obliquity(BIN_CENTRES_DEG) ** 2),
        sigma_mm_s=_rounded(np.maximum(sigma_mm_s, _LEAST_SIGMA_MM_S)),
        inflation=(DEFAULT_INFLATION,) * BINS,
        samples=(0,) * BINS,
    )


def rate_over_mm_s(track: Track, interval_s: float) -> Floats:
    """The rate over the interval that ends at each sample; NaN where no sample of its arc starts it."""
    earlier = np.searchsorted(track.time_s, track.time_s - interval_s * (1 + SAME_INTERVAL_SHARE))
    elapsed_s = track.time_s - track.time_s[earlier]
    usable = (track.arc[earlier] == track.arc) & (elapsed_s > interval_s * (1 - SAME_INTERVAL_SHARE))
    return np.asarray(1000 * (track.delay_m - track.delay_m[earlier]) / np.where(usable, elapsed_s, np.nan))


def rates_by_bin(delays: StationDelays, interval_s: float, progress: Progress = silent) -> list[Floats]:
    """The station's rates over intervals that do not overlap, for each elevation bin."""
    return _by_bin([rate_samples(track, delays, interval_s) for track in _tracks(delays, progress)])


def rate_samples(track: Track, delays: StationDelays, interval_s: float) -> tuple[Floats, Floats]:
    """Elevations, and rates over intervals that do not overlap; NaN where there is no rate."""
    every = max(1, round(interval_s / delays.interval_s))
    return track.elevation_deg[::every], rate_over_mm_s(track, interval_s)[::every]


def _curve(
    delays: StationDelays,
    quiet: StationDelays | None,
    saved: Sequence[ThresholdCurve],
    interval_s: float,
    settings: ThresholdSettings,
    progress: Progress,
) -> ThresholdCurve:
    curve = default_curve(delays.station, interval_s, settings, _noise_mm_s(delays, interval_s, progress))
    for old in saved:
        if old.station == delays.station and abs(old.interval_s / interval_s - 1) < SAME_INTERVAL_SHARE:
            bins = zip(old.mean_mm_s, old.sigma_mm_s, old.inflation, old.samples, strict=True)
            curve = _overlaid(curve, {index: row for index, row in enumerate(bins) if row[3]}, "saved")
    if quiet is None:
        return curve
    measured = {}
    for index, rates_mm_s in enumerate(rates_by_bin(quiet, interval_s, progress)):
        if len(rates_mm_s) >= LEAST_QUIET_SAMPLES:
            progress(0.0, f"Thresholds of {delays.station}")
            bound = gaussian_overbound(rates_mm_s)
            values = _rounded([bound.mean, max(bound.sigma, _LEAST_SIGMA_MM_S), bound.inflation])
            measured[index] = (values[0], values[1], values[2], bound.samples)
    return _overlaid(curve, measured, "quiet days")


def _overlaid(
    curve: ThresholdCurve, bins: Mapping[int, tuple[float, float, float, int]], source: str
) -> ThresholdCurve:
    if not bins:
        return curve
    old = zip(curve.mean_mm_s, curve.sigma_mm_s, curve.inflation, curve.samples, strict=True)
    mean, sigma, inflation, samples = zip(*(bins.get(i, row) for i, row in enumerate(old)), strict=True)
    return curve.replace(
        source=source, mean_mm_s=mean, sigma_mm_s=sigma, inflation=inflation, samples=samples
    )


def _noise_mm_s(delays: StationDelays, interval_s: float, progress: Progress) -> Floats:
    """Each bin's noise, from the median change between consecutive rates, which a front hardly moves."""
    changes = []
    for track in _tracks(delays, progress):
        elevation_deg, rate_mm_s = rate_samples(track, delays, interval_s)
        changes.append((elevation_deg[1:], np.abs(np.diff(rate_mm_s))))
    medians = [
        np.median(values) if len(values) >= _LEAST_NOISE_SAMPLES else np.nan for values in _by_bin(changes)
    ]
    return np.asarray(SIGMAS_PER_MAD / np.sqrt(2) * np.array(medians))


def _tracks(delays: StationDelays, progress: Progress) -> Iterator[Track]:
    for _, track in sorted(delays.tracks.items()):
        progress(0.0, f"Thresholds of {delays.station}")
        yield track


def _by_bin(samples: Sequence[tuple[Floats, Floats]]) -> list[Floats]:
    parts: list[list[Floats]] = [[np.empty(0)] for _ in range(BINS)]
    for elevation_deg, values in samples:
        known = np.isfinite(values)
        bins, values = elevation_bin(elevation_deg[known]), values[known]
        for index in np.flatnonzero(np.bincount(bins)):
            parts[index].append(values[bins == index])
    return [np.concatenate(part) for part in parts]


def _rounded(values: ArrayLike) -> tuple[float, ...]:
    """To six figures, so that a saved curve is short and gives the very same events."""
    return tuple(float(f"{value:.6g}") for value in np.asarray(values))
