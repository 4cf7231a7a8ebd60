"""sigma_vig: the Gaussian overbound of nominal vertical gradients (Mayer et al. 2009).

A gradient is the difference of two calibrated vertical delays at one epoch over the distance between their
pierce points on the shell. Samples are counted in fine classes, so memory does not grow with the pairs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.indices import ACTIVE_TECU_MIN, EARLY_S, aatr_tecu_min, changes
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.gradients.epochs import matching
from ionodesk.gradients.gradient_floor import floor_mm_km
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.settings import Stored, setting
from ionodesk.stats.overbound import TAIL_START
from ionodesk.wording import counted

_EDGES_KM = (10, 25, 50, 75, 100, 150, 200, 250, 300, 400, 500, 750, 1000, 1500)
_LEAST_MM_KM, _RATIO, _CLASSES = 1e-3, 1.002, 9500
_TOPS_MM_KM = _LEAST_MM_KM * _RATIO ** np.arange(_CLASSES)
"""A sample counts as the top of its class, which is at most 0.2 % more."""
LEAST_SAMPLES = 200
NEAR_S = 15.0
_LEAST_HOURS = 6
_MOSTLY_ERROR = "too much error"


class SigmaVigSettings(Stored, title="Measurement of σ_vig"):
    """Which pairs of pierce points give sigma_vig."""

    min_elevation_deg: float = setting(
        30.0, "Minimum elevation", "deg", low=0, high=85,
        help="Lower satellites are left out, because the thin shell gives poor vertical delays for them.",
    )  # fmt: skip
    min_distance_km: float = setting(
        25.0, "Minimum distance", "km", low=0.01, high=2000,
        help="The minimum distance between the two pierce points of a pair, on the shell.",
    )  # fmt: skip
    max_distance_km: float = setting(
        500.0, "Maximum distance", "km", low=1, high=2000,
        help="The maximum distance between the two pierce points of a pair, on the shell.",
    )  # fmt: skip
    pairs: Literal["all", "same-satellite"] = setting(
        "all", "Pairs",
        help="all: any two pierce points form a pair, as in Mayer et al. (2009). same-satellite: only those "
        "of one satellite, seen from two stations.",
    )  # fmt: skip
    systems: Literal["GPS", "all"] = setting(
        "GPS", "Constellations",
        help="The constellations to use. With more than one, the biases between them can look like "
        "gradients.",
    )  # fmt: skip
    max_error_percent: float = setting(
        30.0, "Maximum error share", "%", low=1, high=100, advanced=True,
        help="A range of distances is left out if the errors of levelling and biases explain more than this "
        "share of its variance.",
    )  # fmt: skip
    period_gap_days: int = setting(
        7, "Gap between periods", "days", low=0, high=10_000, advanced=True,
        help="Days farther apart than this belong to different periods. At 0, each day is one.",
    )  # fmt: skip
    step_s: float = setting(
        60.0, "Epoch step", "s", low=1, high=3600, advanced=True,
        help="The time between the epochs that are used.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _has_distances(self) -> Self:
        if self.min_distance_km >= self.max_distance_km:
            raise ValueError("min_distance_km must be less than max_distance_km")
        return self


@dataclass(frozen=True, eq=False)
class Gradients:
    """The sizes of some vertical gradients."""

    counts: Ints
    """In each class of size."""
    squares: float
    error_squares: float
    """The sum of each sample's variance from levelling and biases."""
    inverse_squares: float
    """The sum of 1 / distance^2, in km."""
    levelling_squares: float
    """The part of `error_squares` that comes from levelling, which no two arcs share."""

    def __add__(self, other: "Gradients") -> "Gradients":
        return Gradients(
            self.counts + other.counts,
            self.squares + other.squares,
            self.error_squares + other.error_squares,
            self.inverse_squares + other.inverse_squares,
            self.levelling_squares + other.levelling_squares,
        )

    @property
    def samples(self) -> int:
        """How many there are."""
        return int(self.counts.sum())

    @property
    def rms_mm_km(self) -> float:
        """Their scatter about zero."""
        return float(np.sqrt(self.squares / self.samples)) if self.samples else np.nan

    @property
    def error_mm_km(self) -> float:
        """The scatter that levelling and bias errors would give alone."""
        return float(np.sqrt(self.error_squares / self.samples)) if self.samples else np.nan

    @property
    def error_share(self) -> float:
        """The part of the variance, 0 to 1, that levelling and biases explain."""
        return min(1.0, self.error_squares / self.squares) if self.squares else float(self.error_squares > 0)

    @property
    def overbound_mm_km(self) -> float:
        """The least sigma, never below the RMS, whose Gaussian bounds the CCDF from one sigma outward."""
        from scipy.special import ndtri

        size, exceeded = self.ccdf()
        tail = exceeded <= 2 * TAIL_START
        return float(np.max(size[tail] / -ndtri(exceeded[tail] / 2), initial=self.rms_mm_km))

    def ccdf(self) -> tuple[Floats, Floats]:
        """Each size that occurs, and the fraction of the samples that are at least so large."""
        held = np.flatnonzero(self.counts)
        return _TOPS_MM_KM[held], np.cumsum(self.counts[held][::-1])[::-1] / max(self.samples, 1)


_NONE = Gradients(np.zeros(_CLASSES, np.int64), 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class DistanceBin:
    """The gradients between pierce points at some distance."""

    low_km: float
    high_km: float
    gradients: Gradients
    left_out: str
    """Why its overbound has no part in sigma_vig; empty if it has."""
    floor_mm_km: float | None = None
    """Of one that is left out: the scatter between stations that no error can explain."""


@dataclass(frozen=True)
class GradientPeriod:
    """The gradients of a run of days, at the distances used."""

    first: date
    last: date
    gradients: Gradients

    @property
    def label(self) -> str:
        """Its dates."""
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"


@dataclass(frozen=True)
class SigmaVig:
    """The least sigma that bounds every period and every distance used, and is no less than any floor.

    Errors are not subtracted.
    """

    sigma_vig_mm_km: float
    used: Gradients
    bins: tuple[DistanceBin, ...]
    periods: tuple[GradientPeriod, ...]
    notices: tuple[str, ...]
    synthetic: bool
    days: int

    @property
    def distances_km(self) -> tuple[float, float]:
        """The least and the largest that were used. It says little of any other."""
        used = [each for each in self.bins if not each.left_out]
        return used[0].low_km, used[-1].high_km

    @property
    def scope(self) -> str:
        """Those distances, to stand beside the figure."""
        return "at {:g} to {:g} km".format(*self.distances_km)


def sigma_vig(
    stations: Sequence[StationDelays], settings: SigmaVigSettings, progress: Progress = silent
) -> SigmaVig:
    """sigma_vig of calibrated stations on quiet days."""
    low_km, high_km = settings.min_distance_km, settings.max_distance_km
    edges_km = np.array([low_km, *(edge for edge in _EDGES_KM if low_km < edge < high_km), high_km])
    days = sorted({day for station in stations for day in _days(station)})
    runs: list[tuple[int, int, list[Gradients]]] = []
    for index, day in enumerate(days):
        part = stage(progress, index / len(days), (index + 1) / len(days))
        counted = _count(_points(stations, day, settings, part), edges_km, settings, part)
        if runs and day - runs[-1][1] <= settings.period_gap_days:
            first, _, before = runs.pop()
            runs.append((first, day, [a + b for a, b in zip(before, counted, strict=True)]))
        else:
            runs.append((day, day, counted))
    runs = [(first, last, _with_observed_error(counted)) for first, last, counted in runs]
    by_distance = [sum((run[2][at] for run in runs), _NONE) for at in range(len(edges_km) - 1)]
    reasons, notices = _reasons_to_leave_out(by_distance, settings)
    used = [at for at, reason in enumerate(reasons) if not reason]
    periods = [
        GradientPeriod(
            to_date(first * DAY_S), to_date(last * DAY_S), sum((counted[at] for at in used), _NONE)
        )
        for first, last, counted in runs
    ]
    whole = sum((by_distance[at] for at in used), _NONE)
    bounded = [whole, *(by_distance[at] for at in used), *(period.gradients for period in periods)]
    found_mm_km = max(each.overbound_mm_km for each in bounded if each.samples >= LEAST_SAMPLES)
    bins, satellites = [], _satellites(stations, settings)
    for (low, high), gradients, reason in zip(pairwise(edges_km.tolist()), by_distance, reasons, strict=True):
        floor = None
        if reason == _MOSTLY_ERROR:
            floor = floor_mm_km(
                stations, (low, high), satellites, settings.min_elevation_deg, stage(progress, 1, 1)
            )
        bins.append(DistanceBin(low, high, gradients, reason, floor))
    roughest = max(bins, key=lambda each: each.floor_mm_km or 0)
    if roughest.floor_mm_km and roughest.floor_mm_km > found_mm_km:
        notices.append(
            f"The distances used give {found_mm_km:.2f} mm/km, but stations {roughest.low_km:g} to "
            f"{roughest.high_km:g} km apart show more that is no error. sigma_vig was raised to that, and "
            "may still be too low."
        )
        found_mm_km = roughest.floor_mm_km
    if reasons[: used[0]].count(_MOSTLY_ERROR):
        notices.append(
            f"Below {edges_km[used[0]]:g} km the errors hide the ionosphere, so sigma_vig does not bound "
            "structure smaller than that."
        )
    return SigmaVig(
        found_mm_km,
        whole,
        tuple(each for each in bins if each.gradients.samples),
        tuple(period for period in periods if period.gradients.samples),
        (*notices, *_doubts_of_the_days(stations, len(days), progress)),
        any(station.synthetic for station in stations),
        len(days),
    )


def _with_observed_error(bins: list[Gradients]) -> list[Gradients]:
    """The stated uncertainties err high, as two pierce points share part of their bias errors.

    Errors of delay do not grow with distance, so they show as c in mean(gradient^2) = c / distance^2 + g^2.
    A distance that rests on a few poor arcs has more: all that it has beyond g^2. Levelling is always there.
    """
    from scipy.optimize import nnls

    fitted = [each for each in bins if each.samples >= LEAST_SAMPLES and each.squares > 0]
    nearness = [each.inverse_squares / each.samples for each in fitted]
    if len(fitted) < 3 or max(nearness) < 9 * min(nearness):
        return bins
    design = np.array([[each.inverse_squares / each.squares, each.samples / each.squares] for each in fitted])
    constant_mm2, level = nnls(design, np.ones(len(fitted)))[0].tolist()
    observed = [
        max(constant_mm2 * each.inverse_squares, each.squares - level * each.samples, each.levelling_squares)
        for each in bins
    ]
    return [
        replace(each, error_squares=min(each.error_squares, seen, each.squares))
        for each, seen in zip(bins, observed, strict=True)
    ]


def _reasons_to_leave_out(bins: list[Gradients], settings: SigmaVigSettings) -> tuple[list[str], list[str]]:
    """A reason, or none, for each distance; and what the user should know of the choice."""
    enough = [gradients for gradients in bins if gradients.samples >= LEAST_SAMPLES]
    if not enough:
        count, whose = sum(each.samples for each in bins), "GPS " * (settings.systems == "GPS")
        raise InsufficientDataError(
            f"Only {count} pairs of {whose}pierce points lie "
            f"{settings.min_distance_km:g} to {settings.max_distance_km:g} km apart above "
            f"{settings.min_elevation_deg:g} deg; sigma_vig needs {LEAST_SAMPLES} at one distance. "
            "Add stations or days, or widen the distances."
        )
    clean, notices = [each for each in enough if each.error_share <= settings.max_error_percent / 100], []
    if not clean:
        least_mm_km = min(each.error_mm_km for each in enough)
        clean = [each for each in enough if each.error_mm_km <= 2 * least_mm_km]
        notices.append(
            f"Levelling and biases explain over {settings.max_error_percent:g} % of the variance at every "
            "distance. Those with the least error were used, and sigma_vig includes it."
        )
    reasons = [
        "" if each in clean else _MOSTLY_ERROR if each in enough else "too few samples" for each in bins
    ]
    return reasons, notices


def _doubts_of_the_days(stations: Sequence[StationDelays], days: int, progress: Progress) -> Iterator[str]:
    active, hours = set[date](), set[float]()
    for station in tracked(stations, stage(progress, 1, 1), "Checking that the days are quiet"):
        start_s, aatr = aatr_tecu_min(changes(station))
        active.update(map(to_date, start_s[aatr > ACTIVE_TECU_MIN]))
        hours.update(start_s.tolist())
    if active:
        yield (
            f"The ionosphere was very active (AATR above {ACTIVE_TECU_MIN:g} TECU/min) on "
            f"{', '.join(map(str, sorted(active)))}. sigma_vig is meant for quiet days."
        )
    if len(hours) < _LEAST_HOURS * days:
        yield (
            f"With under {_LEAST_HOURS} hours of data a day, the fitted biases absorb part of the gradients, "
            "so sigma_vig may be too low."
        )
    if days < 5:
        yield (
            f"sigma_vig rests on {counted(days, 'day')}. A safety case needs quiet days of "
            "several seasons, at high solar activity too."
        )


def _satellites(stations: Sequence[StationDelays], settings: SigmaVigSettings) -> list[str]:
    names = {name for station in stations for name in station.tracks}
    return sorted(name for name in names if settings.systems == "all" or name[0] == "G")


def _days(station: StationDelays) -> Iterator[int]:
    for track in station.tracks.values():
        yield from np.unique((track.time_s + EARLY_S) // DAY_S).astype(int).tolist()


def _points(
    stations: Sequence[StationDelays], day: int, settings: SigmaVigSettings, progress: Progress
) -> list[Floats]:
    """For each epoch of a day, a row for each pierce point: satellite, unit vector, vertical delay, and the
    variances of the delay and of its levelling."""
    epochs_s = day * DAY_S + np.arange(0, DAY_S - EARLY_S, settings.step_s)
    satellites = _satellites(stations, settings)
    rows, epochs = [np.zeros((0, 7))], [np.zeros(0, np.int64)]
    for station in sorted(stations, key=lambda station: station.station):
        progress(0.0, "Pairing pierce points")
        for name, track in sorted(station.tracks.items()):
            if name not in satellites:
                continue
            if track.sigma_m is None:
                raise InsufficientDataError(
                    f"sigma_vig needs calibrated delays; {station.station}'s are not."
                )
            at, epoch = matching(
                track.time_s, epochs_s, min(NEAR_S, station.interval_s / 2, settings.step_s / 2.1)
            )
            high = track.elevation_deg[at] >= settings.min_elevation_deg
            high &= np.isfinite(track.delay_m[at] + track.sigma_m[at])
            at, slant = at[high], obliquity(track.elevation_deg[at[high]])
            ipp = unit_vector(track.ipp_lat_deg[at], track.ipp_lon_deg[at])
            satellite = np.full(len(at), satellites.index(name))
            level_m = track.sigma_m if track.levelling_sigma_m is None else track.levelling_sigma_m
            variances_m2 = ((sigma_m[at] / slant) ** 2 for sigma_m in (track.sigma_m, level_m))
            rows.append(np.column_stack([satellite, ipp, track.delay_m[at] / slant, *variances_m2]))
            epochs.append(epoch[high])
    epoch = np.concatenate(epochs)
    order = np.argsort(epoch, kind="stable")
    return np.split(np.concatenate(rows)[order], np.flatnonzero(np.diff(epoch[order])) + 1)


def _count(
    epochs: list[Floats], edges_km: Floats, settings: SigmaVigSettings, progress: Progress
) -> list[Gradients]:
    bins = len(edges_km) - 1
    counts, sums = np.zeros((bins, _CLASSES), np.int64), np.zeros((bins, 4))
    radius_km = SHELL_RADIUS_M / 1000
    for points in tracked(epochs, progress, "Pairing pierce points"):
        satellite, ipp, delay_m, variance_m2 = points[:, 0], points[:, 1:4], points[:, 4], points[:, 5:]
        near = np.triu(ipp @ ipp.T >= np.cos(edges_km[-1] / radius_km), 1)
        if settings.pairs == "same-satellite":
            near &= satellite[:, None] == satellite
        a, b = np.nonzero(near)
        distance_km = 2 * radius_km * np.arcsin(np.linalg.norm(ipp[a] - ipp[b], axis=1) / 2)
        far = distance_km >= edges_km[0]
        a, b, distance_km = a[far], b[far], distance_km[far]
        size = 1000 * np.abs(delay_m[a] - delay_m[b]) / distance_km
        row = np.searchsorted(edges_km[1:-1], distance_km, side="right")
        np.add.at(counts, (row, np.searchsorted(_TOPS_MM_KM[:-1], size)), 1)
        nearness = distance_km**-2.0
        error, levelling = 1e6 * (variance_m2[a] + variance_m2[b]).T * nearness
        for column, values in enumerate((size**2, error, nearness, levelling)):
            sums[:, column] += np.bincount(row, values, bins)
    return [Gradients(counts[at], *sums[at].tolist()) for at in range(bins)]
