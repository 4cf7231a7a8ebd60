"""Thresholds on the slant delay rate, for each station and elevation bin (Caamano 2021, section 4.1).

A station sampled faster than `FAST_INTERVAL_S` has a second threshold, on its rate over `AVERAGING_S`.
That one finds slow fronts that drown in the noise of single samples.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.quiet_rates import (
    LEAST_SIGMA_MM_S,
    QuietRates,
    by_bin,
    quiet_rates,
    rate_over_mm_s,
    rate_samples,
    rounded,
    same_interval,
)
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.threshold_curve import BIN_CENTRES_DEG, BINS, ThresholdCurve, elevation_bin
from ionodesk.gnss.shell import obliquity
from ionodesk.jobs.progress import Progress, silent, stage, tracked

AVERAGING_S = 30.0
"""The usual interval of archives, so that fast stations detect at least what those at 30 s do."""
FAST_INTERVAL_S = AVERAGING_S / 2
"""Below this interval, averaging over `AVERAGING_S` takes off enough noise to be worth a second threshold."""
DEFAULT_INFLATION = 1.5
"""What Caamano's low-elevation bins needed."""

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
    quiet: Sequence[QuietRates] = ()
    """The sums of the quiet hours behind them, for plots."""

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
        """The stations with no quiet days behind the threshold on their single samples."""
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
    """Give each station thresholds: from the quiet hours of `quiet`, else a saved curve, else the default."""
    calm = tracked(list((quiet or {}).values()), stage(progress, 0, 0.5), "Quiet hours")
    rates = [each for delays in calm for each in quiet_rates(delays, stage(progress, 0.5, 0.5))]
    measured = [*(each.replace(source="saved") for each in saved), *(each.curve() for each in rates)]
    return thresholds_from(stations, measured, settings, stage(progress, 0.5, 1), rates)


def thresholds_from(
    stations: Mapping[str, StationDelays],
    measured: Sequence[ThresholdCurve],
    settings: ThresholdSettings | None = None,
    progress: Progress = silent,
    rates: Sequence[QuietRates] = (),
) -> Thresholds:
    """Lay the measured curves, in their order, over each station's default.

    A station that has only `rates` is listed too, so that quiet days alone give thresholds to save.
    """
    settings = settings or ThresholdSettings()
    own_s = {each.station: each.interval_s for each in sorted(rates, key=lambda each: -each.interval_s)}
    own_s |= {name: delays.interval_s for name, delays in stations.items()}
    curves = {}
    for name, single_s in tracked(sorted(own_s.items()), progress, "Thresholds"):
        averaged_s = [single_s * round(AVERAGING_S / single_s)] if single_s < FAST_INTERVAL_S else []
        own = []
        for interval_s in (single_s, *averaged_s):
            noise_mm_s = _noise_mm_s(stations[name], interval_s) if name in stations else None
            curve = default_curve(name, interval_s, settings, noise_mm_s)
            for each in measured:
                if each.station == name and same_interval(each.interval_s, interval_s):
                    curve = _overlaid(curve, each)
            own.append(curve)
        curves[name] = tuple(own)
    return Thresholds(curves, settings.false_alert_probability, rates)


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
        mean_mm_s=rounded(settings.nominal_rate_mm_s * obliquity(BIN_CENTRES_DEG) ** 2),
        sigma_mm_s=rounded(np.maximum(sigma_mm_s, LEAST_SIGMA_MM_S)),
        inflation=(DEFAULT_INFLATION,) * BINS,
        samples=(0,) * BINS,
    )


def _overlaid(curve: ThresholdCurve, measured: ThresholdCurve) -> ThresholdCurve:
    """Overlay a curve with each bin of a measured one that has samples behind it."""
    if not any(measured.samples):
        return curve
    columns = {
        name: tuple(np.where(measured.samples, getattr(measured, name), getattr(curve, name)).tolist())
        for name in ("mean_mm_s", "sigma_mm_s", "inflation", "samples")
    }
    return curve.replace(source=measured.source, **columns)


def _noise_mm_s(delays: StationDelays, interval_s: float) -> Floats:
    """Each bin's noise, from the median change between consecutive rates, which a front hardly moves."""
    changes = []
    for track in delays.tracks.values():
        elevation_deg, rate_mm_s = rate_samples(track, delays, interval_s)
        changes.append((elevation_deg[1:], np.abs(np.diff(rate_mm_s))))
    medians = [
        np.median(values) if len(values) >= _LEAST_NOISE_SAMPLES else np.nan for values in by_bin(changes)
    ]
    return np.asarray(SIGMAS_PER_MAD / np.sqrt(2) * np.array(medians))
