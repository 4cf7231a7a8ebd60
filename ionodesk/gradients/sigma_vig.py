"""sigma_vig: the Gaussian overbound of nominal vertical gradients (Mayer et al. 2009), from their sums."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sums import (
    CHANGING,
    COLUMNS,
    HIDDEN,
    SATELLITES,
    STATIONS,
    USED,
    Gradients,
    GradientSums,
)
from ionodesk.notices import Notice
from ionodesk.wording import counted, listed

LEAST_SAMPLES = 200
LEAST_DAYS = 5
ALL_MONTHS, ALL_HOURS = range(1, 13), range(24)
_DAYTIME = frozenset(range(6, 18))
_ONE_SIDED = 0.8  # Pairs within about 30 degrees of one line.
_PAIRS = {STATIONS: "two stations", SATELLITES: "two satellites"}


@dataclass(frozen=True)
class DistanceBin:
    """The gradients between pierce points of one kind, at some distance."""

    low_km: float
    high_km: float
    pairs: str
    """Two stations on one satellite, or two satellites at one station."""
    gradients: Gradients
    left_out: str
    """Why they have no part in sigma_vig; empty if they have."""
    floor_mm_km: float | None = None
    """Of those that are left out: the overbound of the part that no error can explain."""


@dataclass(frozen=True)
class GradientPeriod:
    """The gradients that were used of a run of days within one month."""

    first: date
    last: date
    gradients: Gradients
    by_day_mm_km: float | None
    """sigma_vig from 06 to 18 h local time; None if the samples are too few."""
    by_night_mm_km: float | None
    mostly_hidden: bool
    """By day or by night, errors hid most of the samples."""

    @property
    def label(self) -> str:
        """The period's dates in words."""
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"


@dataclass(frozen=True, eq=False)
class SigmaVig:
    """The least sigma that bounds every period, by day and by night, and every distance. Errors are added."""

    sigma_vig_mm_km: float
    lowest_mm_km: float
    """What is left of it if the errors are taken away instead. The truth lies between the two."""
    hidden: bool
    """The errors hide the ionosphere in all pairs, so the value says more of them than of it."""
    used: Gradients
    bins: tuple[DistanceBin, ...]
    periods: tuple[GradientPeriod, ...]
    notices: tuple[str, ...]
    synthetic: bool
    days: int
    stations: Mapping[str, tuple[float, float]]
    """The latitude and longitude of those that gave samples."""
    local_hours: tuple[int, ...]
    """Those in which samples were used."""
    sums: tuple[GradientSums, ...] = field(repr=False)
    only_quiet_days: bool = False
    """The other days of the study were not looked at."""

    @property
    def measured_mm_km(self) -> float | None:
        """The value of sigma_vig; None if the errors of measurement hide it."""
        return None if self.hidden else self.sigma_vig_mm_km

    @property
    def by_day_mm_km(self) -> float | None:
        """The largest value of a period from 06 to 18 h local time."""
        return max(filter(None, (period.by_day_mm_km for period in self.periods)), default=None)

    @property
    def by_night_mm_km(self) -> float | None:
        """The largest sigma_vig by night of any period; None if none has one."""
        return max(filter(None, (period.by_night_mm_km for period in self.periods)), default=None)

    @property
    def one_sided(self) -> bool:
        """Whether the pairs lie so nearly along one line that a slope across it would be missed."""
        return self.used.one_sidedness > _ONE_SIDED

    @property
    def distances_km(self) -> tuple[float, float]:
        """The least and the largest that were used. It says little of any other."""
        used = [each for each in self.bins if not each.left_out]
        used = [each for each in used if each.gradients.samples >= LEAST_SAMPLES] or used
        return min(each.low_km for each in used), max(each.high_km for each in used)

    @property
    def scope(self) -> str:
        """The distances that sigma_vig holds for, in words to stand beside the figure."""
        return "at {:g} to {:g} km".format(*self.distances_km)

    def within(
        self, months: Collection[int] = ALL_MONTHS, local_hours: Collection[int] = ALL_HOURS
    ) -> "SigmaVig | None":
        """Give the sigma_vig of some months and whole local hours; None if they have too few samples."""
        part = _bounded(self.sums, months, local_hours)
        return part and replace(part, only_quiet_days=self.only_quiet_days)


def sigma_vig(periods: Sequence[GradientSums], settings: SigmaVigSettings) -> SigmaVig:
    """Derive sigma_vig for all months and hours from the sums of `periods_of`."""
    if result := _bounded(tuple(periods), ALL_MONTHS, ALL_HOURS):
        return replace(result, only_quiet_days=settings.days == "quiet")
    tables = [table for period in periods for table in period.tables()]
    samples = max(
        sum(Gradients(_total(table[:, :, each])).samples for table in tables) for each in (USED, HIDDEN)
    )
    raise InsufficientDataError(
        f"Only {samples} pairs of {'GPS ' if settings.systems == 'GPS' else ''}pierce points lie "
        f"{settings.min_distance_km:g} to {settings.max_distance_km:g} km apart above "
        f"{settings.min_elevation_deg:g} deg in quiet hours; σ_vig needs {LEAST_SAMPLES}. "
        "Add stations or days, or widen the distances."
    )


def _total(sums: Floats) -> Floats:
    return np.asarray(sums.reshape(-1, COLUMNS).sum(axis=0))


def _enough(sums: Floats) -> list[Gradients]:
    """The rows of these sums that have samples enough for a bound."""
    every = map(Gradients, sums.reshape(-1, COLUMNS))
    return [Gradients(each.sums.copy()) for each in every if each.samples >= LEAST_SAMPLES]


@dataclass(frozen=True, eq=False)
class _Half:
    """What a period holds by day or by night. Each list has an item for each status."""

    whole: list[Gradients]
    groups: list[list[Gradients]]
    """Each is bounded on its own, so that none dilutes another."""

    @classmethod
    def of(cls, regions: Sequence[Floats]) -> "_Half":
        """Group the sums, which are by kind of pair, status and distance, of each region."""
        sums = np.array(regions)
        whole, groups = [], []
        for status in (USED, HIDDEN, CHANGING):
            whole.append(Gradients(_total(sums[:, :, status])))
            # Few satellites pass near each other, so their distances stay together.
            parts = (sums[:, STATIONS, status], sums[:, SATELLITES, status].sum(axis=1), whole[-1].sums)
            groups.append([each for part in parts for each in _enough(part)])
        return cls(whole, groups)


def _period(period: GradientSums, halves: Sequence[_Half], status: int) -> GradientPeriod:
    groups = (half.groups[status] + half.groups[CHANGING] for half in halves)
    day, night = (max((each.bound_mm_km for each in own), default=None) for own in groups)
    return GradientPeriod(
        period.dates[0],
        period.dates[-1],
        Gradients(halves[0].whole[status].sums + halves[1].whole[status].sums),
        day,
        night,
        any(half.whole[HIDDEN].samples > max(half.whole[USED].samples, LEAST_SAMPLES) for half in halves),
    )


def _bounded(
    sums: tuple[GradientSums, ...], months: Collection[int], local_hours: Collection[int]
) -> SigmaVig | None:
    if not (periods := [period for period in sums if period.dates[0].month in months]):
        return None
    hours = [sorted(_DAYTIME.intersection(local_hours)), sorted(set(local_hours) - _DAYTIME)]
    by_distance, by_hour = np.zeros((2, 3, len(periods[0].edges_km) - 1, COLUMNS)), np.zeros((24, 3, COLUMNS))
    halves = []
    for period in periods:
        tables = list(period.tables())
        halves.append([_Half.of([table[own].sum(axis=0) for table in tables]) for own in hours])
        for table in tables:
            by_distance += table[hours[0] + hours[1]].sum(axis=0)
            by_hour += table.sum(axis=(1, 3))
    status = USED if _enough(_total(by_distance[:, USED])) else HIDDEN
    if not (whole := _enough(_total(by_distance[:, status]))):
        return None
    groups = whole + [each for both in halves for half in both for each in half.groups[status]]
    bins = tuple(_bins(by_distance, periods[0].edges_km, status))
    summaries = [_period(period, both, status) for period, both in zip(periods, halves, strict=True)]
    giving = [period for period, own in zip(periods, summaries, strict=True) if own.gradients.samples]
    days = len({day for period in giving for day in period.dates})
    bound_mm_km = max(each.bound_mm_km for each in groups)
    floors = (each for both in halves for half in both for each in half.groups[CHANGING])
    floor_mm_km = max((each.overbound_mm_km for each in floors), default=0.0)
    return SigmaVig(
        max(bound_mm_km, floor_mm_km),
        max(floor_mm_km, *(each.overbound_mm_km - each.error_mm_km for each in groups)),
        status == HIDDEN,
        whole[0],
        bins,
        tuple(each for each in summaries if each.gradients.samples or each.mostly_hidden),
        tuple(_notices(whole[0], status, bound_mm_km, floor_mm_km, summaries, days)),
        any(period.synthetic for period in periods),
        days,
        {name: place for period in giving for name, place in period.stations.items()},
        tuple(hour for hour in sorted(local_hours) if by_hour[hour, status].any()),
        sums,
    )


def _bins(by_distance: Floats, edges_km: Sequence[float], used: int) -> Iterator[DistanceBin]:
    for kind, pairs in _PAIRS.items():
        for at, (low_km, high_km) in enumerate(pairwise(edges_km)):
            for status in (USED, HIDDEN):
                if not (gradients := Gradients(by_distance[kind, status, at])).samples:
                    continue
                floors = _enough(by_distance[kind, CHANGING, at]) if status == HIDDEN else []
                floor_mm_km = floors[0].overbound_mm_km if floors else None
                left_out = (
                    "" if status == used else "too much error" if status == HIDDEN else "too few samples"
                )
                yield DistanceBin(low_km, high_km, pairs, gradients, left_out, floor_mm_km)


def _notices(
    used: Gradients,
    status: int,
    bound_mm_km: float,
    floor_mm_km: float,
    periods: Sequence[GradientPeriod],
    days: int,
) -> Iterator[Notice]:
    if status == HIDDEN:
        yield Notice(
            "sigma-vig-hidden",
            f"Errors of {used.error_mm_km:.1f} mm/km hide the ionosphere in every pair, so σ_vig "
            "could not be measured. The figure includes those errors. Longer spans of quiet data make them "
            "smaller.",
        )
    elif unseen := [period.label for period in periods if period.mostly_hidden]:
        yield Notice(
            "sigma-vig-partly-hidden",
            f"Errors hide most of the gradients of {listed(unseen, 3)}, so σ_vig may not hold then.",
        )
    if floor_mm_km > bound_mm_km:
        yield Notice(
            "sigma-vig-raised",
            f"The pairs used give {bound_mm_km:.2f} mm/km, but those left out show more that is no error. "
            "σ_vig was raised to that, and may still be too low.",
        )
    if used.one_sidedness > _ONE_SIDED:
        yield Notice(
            "sigma-vig-one-sided", "The pairs lie nearly along one line, so a slope across it is not seen."
        )
    if days < LEAST_DAYS:
        yield Notice(
            "sigma-vig-few-days",
            f"σ_vig rests on {counted(days, 'day')}. A safety case needs quiet hours of several seasons, "
            "at high solar activity too.",
        )
