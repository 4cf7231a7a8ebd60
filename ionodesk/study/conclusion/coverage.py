"""How the days with data lie in time: in the solar cycle, and against the storms of the period."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from ionodesk.hours.solar_cycle import is_near_maximum
from ionodesk.study.account import Account
from ionodesk.study.parts.report import AssessedPeriod

Fate = Literal["searched", "examined", "distant stations only", "no data"]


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
    """Examined, whether or not they were then searched for episodes."""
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
        return any(is_near_maximum(day.year) for day in self.near)


def coverage(
    period: AssessedPeriod, account: Account, searched: set[date], distant: set[date]
) -> Coverage | None:
    """Hold the days with data against the storms of the period. Without such days, there is no period."""
    if not (examined := {day.date for day in account.days if day.examined_h}):
        return None
    fates: dict[Fate, set[date]] = {
        "distant stations only": distant & examined, "searched": searched, "examined": examined,
    }  # fmt: skip
    storms = tuple(
        GeomagneticStorm(
            storm.date,
            storm.max_kp,
            storm.min_dst_nt,
            next((fate for fate, days in fates.items() if storm.date in days), "no data"),
        )
        for storm in account.storms
    )
    return Coverage(
        *period.span([day.date for day in account.days]),
        frozenset(searched),
        frozenset(examined),
        frozenset(examined - distant),
        storms,
        account.days_with_index,
    )
