"""How much evidence a verdict needs, the engineer's waivers, and what the study once held."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Self

from pydantic import Field, field_validator

from ionodesk.settings import Stored, setting

_SAME_AMOUNT = 1.01
"""Amounts are rounded, and differ a little between processors."""


class EvidenceLimits(Stored, title="Evidence that a verdict needs"):
    """The limits are IonoDesk's own, since no standard gives any. They count hours near the airport."""

    season_hour_h: float = setting(
        60.0, "Each season and local hour", "station-hours", low=1, high=100_000,
        help="The evidence that each local hour needs in each of the four seasons. One station gives about "
        "90 in a year.",
    )  # fmt: skip
    high_solar_h: float = setting(
        2000.0, "At high solar activity", "station-hours", low=1, high=1_000_000,
        help="The evidence that is needed from days of high solar activity.",
    )  # fmt: skip
    high_flux_sfu: float = setting(
        130.0, "High solar flux from", "sfu", low=60, high=400,
        help="Solar activity is high from this flux at 10.7 cm. Without an index file, it is taken to be "
        "high within a year of a solar maximum.",
    )  # fmt: skip
    storm_h: float = setting(
        72.0, "In storms", "station-hours", low=1, high=100_000,
        help="The evidence that is needed from storm days. Without an index file, a day counts if it is "
        "active at a station near the airport.",
    )  # fmt: skip
    blind_margin_h: float = setting(
        0.5, "Blind time beyond the usual", "satellite-hours", low=0.05, high=5,
        help="A station's day is an obstacle if it has this much more blind time than the station usually "
        "has.",
    )  # fmt: skip


class Waiver(Stored):
    """An engineer's written acceptance of a gap in the evidence, as it stood at that time."""

    rule: str
    note: str
    time: str
    text: str
    """What the obstacle said."""
    covers: dict[str, float]
    """Each thing that it stood for, such as a station's day, with how bad that was."""

    @field_validator("note")
    @classmethod
    def _is_written(cls, note: str) -> str:
        if not note.strip():
            raise ValueError("a waiver needs a note that gives the reason")
        return note.strip()


def not_waived(rule: str, covers: Mapping[str, float], waivers: Iterable[Waiver]) -> list[str]:
    """List the things of an obstacle that no waiver covers, because they are new or have become worse."""
    given = [waiver.covers for waiver in waivers if waiver.rule == rule]
    return [
        key
        for key, amount in covers.items()
        if not any(key in each and amount <= _SAME_AMOUNT * each[key] for each in given)
    ]


class EvidencePart(Stored, title="Evidence"):
    """The limits and the waivers, and the memory by which a loss of data leaves a trace."""

    limits: EvidenceLimits = Field(default_factory=EvidenceLimits)
    waivers: tuple[Waiver, ...] = ()
    known_hours: dict[datetime.date, float] = Field(default_factory=dict)
    """The most station-hours that each day has ever had in this study."""
    removed_days: tuple[datetime.date, ...] = ()
    """Those that were taken out of the search for episodes."""
    from_earlier_rules: bool = False
    """The study was made before a verdict needed evidence in its favour."""

    def knowing(self, hours: Mapping[datetime.date, float]) -> Self:
        """Make a copy that remembers these station-hours, where they are more than it knew."""
        more = {day: each for day, each in hours.items() if each > self.known_hours.get(day, 0.0)}
        return self.replace(known_hours=dict(sorted((self.known_hours | more).items()))) if more else self

    def removing(self, days: Iterable[datetime.date]) -> Self:
        """Make a copy that remembers that these days were taken out of the search."""
        return self.replace(removed_days=tuple(sorted({*self.removed_days, *days})))
