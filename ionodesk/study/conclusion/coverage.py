"""How the days with data lie in time: in the solar cycle, and against the storms of the period."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from ionodesk.formats.indices import Geomagnetic
from ionodesk.study.parts.report import AssessedPeriod

CYCLES = ((22, 1986, 1989), (23, 1996, 2001), (24, 2008, 2014), (25, 2019, 2024))
"""Each solar cycle's number, with the years of the minimum that began it and of its maximum.

They follow the smoothed sunspot number. Cycle 23 had two peaks, in 2000 and 2001.
"""
_LAST_KNOWN_YEAR = 2028
"""The next minimum has not been observed, so later years cannot be placed."""
_KP_THIRD = 0.34
"""Kp comes in thirds, and 7- belongs to 7."""

Fate = Literal["searched", "surveyed only", "distant stations only", "no data"]


def solar_phase(year: int) -> str:
    """Such as `declining phase of cycle 23`."""
    if not CYCLES[0][1] <= year <= _LAST_KNOWN_YEAR:
        return "not known"
    for number, minimum, maximum in CYCLES:
        if abs(year - maximum) <= 1:
            return f"near the maximum of cycle {number}"
        if abs(year - minimum) <= 1:
            return f"near the minimum between cycles {number - 1} and {number}"
    number, _, maximum = next(cycle for cycle in reversed(CYCLES) if cycle[1] <= year)
    return f"{'rising' if year < maximum else 'declining'} phase of cycle {number}"


@dataclass(frozen=True)
class GeomagneticStorm:
    """A day on which a geomagnetic index passed its limit."""

    date: date
    max_kp: float | None
    min_dst_nt: float | None
    fate: Fate

    @property
    def missed(self) -> bool:
        """Whether no station near the airport has data for it."""
        return self.fate in ("distant stations only", "no data")


@dataclass(frozen=True)
class Coverage:
    """The assessed period, and what the data hold of it."""

    first: date
    last: date
    searched: frozenset[date]
    with_data: frozenset[date]
    """Searched or surveyed."""
    near: frozenset[date]
    """Those of them with a station near the airport."""
    storms: tuple[GeomagneticStorm, ...]
    days_with_index: int

    @property
    def days(self) -> int:
        """The length of the period."""
        return (self.last - self.first).days + 1

    @property
    def missed(self) -> list[GeomagneticStorm]:
        """The storm days without data from near the airport."""
        return [storm for storm in self.storms if storm.missed]

    @property
    def holds_a_maximum(self) -> bool:
        """Whether any day with data from near the airport lies near a solar maximum."""
        return any("maximum" in solar_phase(year) for year in {day.year for day in self.near})


def coverage(
    period: AssessedPeriod, searched: set[date], surveyed: set[date], distant: set[date], indices: Geomagnetic
) -> Coverage | None:
    """None if there are no days with data. Unless the user has set it, the period is that of the data."""
    if not (with_data := searched | surveyed):
        return None
    first = date.fromisoformat(period.first_day) if period.first_day else min(with_data)
    last = date.fromisoformat(period.last_day) if period.last_day else max(with_data)
    first, last = sorted((first, last))
    known = sorted(day for day in {*indices.max_kp, *indices.min_dst_nt} if first <= day <= last)
    fates: dict[Fate, set[date]] = {
        "distant stations only": distant,
        "searched": searched,
        "surveyed only": surveyed,
    }
    storms = tuple(
        GeomagneticStorm(
            day,
            indices.max_kp.get(day),
            indices.min_dst_nt.get(day),
            next((fate for fate, days in fates.items() if day in days), "no data"),
        )
        for day in known
        if indices.max_kp.get(day, -1) > period.storm_kp - _KP_THIRD
        or indices.min_dst_nt.get(day, 1) <= period.storm_dst_nt
    )
    return Coverage(
        first,
        last,
        frozenset(searched),
        frozenset(with_data),
        frozenset(with_data - distant),
        storms,
        len(known),
    )
