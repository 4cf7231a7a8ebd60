"""Station-pair gradients: the difference of two stations' calibrated slant delays over their baseline.

These are per km on the ground, where a front's slope is per km on the shell. The candidates and their three
false-alarm checks follow the FAA's long-term ionospheric anomaly monitor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.gradients.epochs import matching
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored, setting

SAME_EPOCH_S = 0.1
"""The fastest fronts known move the delay by about a centimetre in this time."""
APART_S = 600.0
"""Exceedances nearer in time than this are one."""
ONE_ANTENNA_M = 1.0
_CHANGE_SIGMA_M = 0.05
"""Phase multipath of two stations, low in the sky."""
_MEDIAN_TO_SIGMA = 1.4826


class PairSettings(Stored, title="Station pairs"):
    """Which station-pair gradients are candidates, and which of those are false alarms."""

    max_baseline_km: float = setting(
        100.0, "Maximum baseline", "km", low=0.01, high=1000, unchecked=True,
        help="Stations that are farther apart do not form a pair.",
    )  # fmt: skip
    candidate_mm_km: float = setting(
        200.0, "Candidate above", "mm/km", low=1, high=5000, unchecked=True,
        help="A gradient above this value is examined.",
    )  # fmt: skip
    smooth_mm_km: float = setting(
        25.0, "Smooth up to", "mm/km", low=1, high=5000, advanced=True,
        help="The steepest vertical gradient of an undisturbed ionosphere. Where two stations differ by "
        "more, a wall may lie between them, and the search for fronts makes an episode of it.",
    )  # fmt: skip
    sigmas: float = setting(
        3.0, "Error bars", "σ", low=0, high=10, advanced=True,
        help="The length of the error bars, in standard deviations. A gradient that they could explain "
        "counts as a false alarm.",
    )  # fmt: skip
    bias_mm_km: float = setting(
        50.0, "Bias check", "mm/km", low=0, high=5000, unchecked=True, advanced=True,
        help="A gradient that stays this close to the mean of its arc counts as a bias.",
    )  # fmt: skip
    noise_m: float = setting(
        0.15, "Phase noise", "m", low=0, high=5, advanced=True,
        help="A gradient also counts as a bias if the difference of the delays stays this close to its "
        "mean, however short the baseline is.",
    )  # fmt: skip
    cmc_mm_km: float = setting(
        150.0, "Code-minus-carrier check", "mm/km", low=0, high=5000, unchecked=True, advanced=True,
        help="The gradient from the L1 code minus the L1 carrier must agree within this value.",
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class PairSeries:
    """One satellite at the epochs that two stations share. Differences are the first less the second."""

    first: Track
    second: Track
    in_first: Ints
    in_second: Ints
    baseline_km: float
    usual_m: float = np.inf
    """The pair's usual difference of delays, over all satellites."""

    @property
    def time_s(self) -> Floats:
        """The shared epochs."""
        return self.first.time_s[self.in_first]

    @property
    def arc(self) -> Ints:
        """Rises whenever either station's arc does."""
        return self.first.arc[self.in_first] + self.second.arc[self.in_second]

    @property
    def calibrated(self) -> bool:
        """Whether both stations are calibrated.

        If not, only changes mean anything, and each arc's gradients are taken from their median.
        """
        return self.first.sigma_m is not None and self.second.sigma_m is not None

    @property
    def gradient_mm_km(self) -> Floats:
        """The gradient between the stations, from the levelled phases."""
        return self._over_baseline(self.first.delay_m, self.second.delay_m)

    @property
    def cmc_mm_km(self) -> Floats:
        """The gradient from L1 code minus carrier, which a fault on the second frequency does not touch."""
        return self._over_baseline(self.first.cmc_delay_m, self.second.cmc_delay_m)

    @property
    def sigma_mm_km(self) -> Floats:
        """The gradient's standard deviation, from both stations' levelling and biases.

        Near stations share much of their bias error. What is left cannot exceed their usual difference.
        """
        if self.first.sigma_m is None or self.second.sigma_m is None:
            return np.full(len(self.in_first), 1000 * _CHANGE_SIGMA_M / self.baseline_km)
        sigma_m = np.hypot(self.first.sigma_m[self.in_first], self.second.sigma_m[self.in_second])
        if self.first.levelling_sigma_m is not None and self.second.levelling_sigma_m is not None:
            level_m = np.hypot(
                self.first.levelling_sigma_m[self.in_first], self.second.levelling_sigma_m[self.in_second]
            )
            sigma_m = np.minimum(sigma_m, np.hypot(level_m, self.usual_m))
        return np.asarray(1000 * sigma_m / self.baseline_km)

    def _over_baseline(self, first_m: Floats, second_m: Floats) -> Floats:
        difference_m = first_m[self.in_first] - second_m[self.in_second]
        if not self.calibrated and len(difference_m):
            phase_m = self.first.delay_m[self.in_first] - self.second.delay_m[self.in_second]
            arcs = np.split(phase_m, np.flatnonzero(np.diff(self.arc)) + 1)
            difference_m -= np.repeat([np.median(arc) for arc in arcs], [len(arc) for arc in arcs])
        return 1000 * difference_m / self.baseline_km


@dataclass(frozen=True)
class Exceedance:
    """A stretch in which a pair's gradient passes the limit, described at its peak."""

    stations: tuple[str, str]
    satellite: str
    baseline_km: float
    start_s: float
    end_s: float
    time_s: float
    elevation_deg: float
    gradient_mm_km: float
    error_mm_km: float
    """Half the error bar."""
    flags: tuple[str, ...]
    """Why it is taken for a false alarm; none for a candidate."""


@dataclass(frozen=True)
class PairSummary:
    """What one pair can see."""

    stations: tuple[str, str]
    baseline_km: float
    samples: int
    max_gradient_mm_km: float
    """Among the samples that stand clear of their error bar, outside false alarms; NaN if none does."""
    error_mm_km: float
    """The median error bar: the pair is blind to less."""


@dataclass(frozen=True)
class PairGradients:
    """All pairs, and their exceedances with the steepest first."""

    pairs: tuple[PairSummary, ...]
    candidates: tuple[Exceedance, ...]
    false_alarms: tuple[Exceedance, ...]


def baseline_km(first: StationDelays, second: StationDelays) -> float:
    """The straight distance between two antennas."""
    return float(np.linalg.norm(first.position_m - second.position_m)) / 1000


def same_epoch_s(first: StationDelays, second: StationDelays) -> float:
    """How near in time the samples of two stations must be to be compared."""
    return min(SAME_EPOCH_S, first.interval_s / 2.1, second.interval_s / 2.1)


def pair_series(first: StationDelays, second: StationDelays, satellite: str) -> PairSeries:
    """The gradient of a satellite that both stations track."""
    ours, theirs = first.tracks[satellite], second.tracks[satellite]
    tolerance_s = same_epoch_s(first, second)
    return PairSeries(
        ours, theirs, *matching(ours.time_s, theirs.time_s, tolerance_s), baseline_km(first, second)
    )


def all_series(first: StationDelays, second: StationDelays) -> dict[str, PairSeries]:
    """Give a pair's series for each satellite with a shared epoch.

    Their error bars are those that the whole pair supports.
    """
    every = {
        name: pair_series(first, second, name) for name in sorted(first.tracks.keys() & second.tracks.keys())
    }
    every = {name: series for name, series in every.items() if len(series.in_first)}
    if not every:
        return {}
    sizes_m = np.concatenate([np.abs(s.gradient_mm_km) * s.baseline_km / 1000 for s in every.values()])
    usual_m = float(np.nanmedian(sizes_m)) * _MEDIAN_TO_SIGMA
    return {name: replace(series, usual_m=usual_m) for name, series in every.items()}


def pair_gradients(
    stations: Sequence[StationDelays], settings: PairSettings, progress: Progress = silent
) -> PairGradients:
    """Examine every pair of stations within the longest baseline."""
    summaries, exceedances = [], list[Exceedance]()
    for first, second in tracked(_pairs(stations, settings), progress, "Comparing station pairs"):
        names = (first.station, second.station)
        errors, largest = [np.zeros(0)], []
        for series in all_series(first, second).values():
            time_s, size = series.time_s, np.abs(series.gradient_mm_km)
            errors.append(settings.sigmas * series.sigma_mm_km)
            clear = size > errors[-1]
            for exceedance in _exceedances(series, names, settings):
                exceedances.append(exceedance)
                if exceedance.flags:
                    same_arc = series.arc[np.searchsorted(time_s, exceedance.time_s)]
                    clear &= series.arc != same_arc
                else:
                    largest.append(abs(exceedance.gradient_mm_km))
            largest += [float(size[clear].max())] if clear.any() else []
        error = np.concatenate(errors)
        known = error[np.isfinite(error)]
        median = float(np.median(known)) if len(known) else np.nan
        summaries.append(
            PairSummary(names, baseline_km(first, second), len(error), max(largest, default=np.nan), median)
        )
    if not any(summary.samples for summary in summaries):
        raise InsufficientDataError("No pair of stations saw the same satellite at the same epoch.")
    exceedances.sort(key=lambda exceedance: -abs(exceedance.gradient_mm_km))
    return PairGradients(
        tuple(summaries),
        tuple(e for e in exceedances if not e.flags),
        tuple(e for e in exceedances if e.flags),
    )


def _pairs(
    stations: Sequence[StationDelays], settings: PairSettings
) -> list[tuple[StationDelays, StationDelays]]:
    apart = [
        (km, pair)
        for pair in combinations(sorted(stations, key=lambda station: station.station), 2)
        if (km := baseline_km(*pair)) * 1000 >= ONE_ANTENNA_M
    ]
    if not apart:
        raise InsufficientDataError("Station-pair gradients need two stations at different places.")
    near = [pair for km, pair in apart if km <= settings.max_baseline_km]
    if not near:
        raise InsufficientDataError(
            f"The nearest stations are {min(km for km, _ in apart):.0f} km apart, beyond the longest "
            f"baseline of {settings.max_baseline_km:g} km. Add stations, or allow longer baselines."
        )
    return near


def _exceedances(series: PairSeries, names: tuple[str, str], settings: PairSettings) -> Iterator[Exceedance]:
    gradient = series.gradient_mm_km
    over = np.flatnonzero(np.abs(gradient) > settings.candidate_mm_km)
    if not len(over):
        return
    time_s, arc, error, cmc = (
        series.time_s,
        series.arc,
        settings.sigmas * series.sigma_mm_km,
        series.cmc_mm_km,
    )
    steady_mm_km = max(settings.bias_mm_km, 1000 * settings.noise_m / series.baseline_km)
    for run in np.split(over, np.flatnonzero(np.diff(arc[over]) | (np.diff(time_s[over]) > APART_S)) + 1):
        peak = run[np.argmax(np.abs(gradient[run]))]
        whole_arc = gradient[arc == arc[peak]]
        # Code is noisy, so it is compared over the whole exceedance.
        misfit = (cmc[run] - gradient[run]) * np.sign(gradient[run])
        misfit = misfit[np.isfinite(misfit)]
        least_m = min(
            series.first.delay_m[series.in_first[peak]], series.second.delay_m[series.in_second[peak]]
        )
        # Levelling and biases are constant in an arc, so they cannot explain a rise within it.
        rise = (gradient[peak] - np.nanmedian(whole_arc)) * np.sign(gradient[peak])
        risen = rise > max(settings.candidate_mm_km, 4 * steady_mm_km)
        checks = {
            "within its error bar": abs(gradient[peak]) <= error[peak] and not risen,
            "negative delay": series.calibrated and least_m < 0,
            "steady, as a bias is": np.nanmax(np.abs(whole_arc - np.nanmean(whole_arc))) < steady_mm_km,
            "code minus carrier disagrees": len(misfit) and abs(misfit.mean()) > settings.cmc_mm_km,
        }
        yield Exceedance(
            names,
            series.first.satellite,
            series.baseline_km,
            float(time_s[run[0]]),
            float(time_s[run[-1]]),
            float(time_s[peak]),
            float(series.first.elevation_deg[series.in_first[peak]]),
            float(gradient[peak]),
            float(error[peak]),
            tuple(flag for flag, raised in checks.items() if raised),
        )
