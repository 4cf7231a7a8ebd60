"""Whether the evidence near an airport is enough to speak for it, over the year or in some of its hours."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ionodesk.study.account import NearEvidence
from ionodesk.study.parts.evidence import EvidenceLimits
from ionodesk.wording import listed

SEASONS = {
    "February to April": (2, 3, 4),
    "May to July": (5, 6, 7),
    "August to October": (8, 9, 10),
    "November to January": (11, 12, 1),
}
"""Each has an equinox or a solstice at its middle, as the ionosphere follows the Sun."""
ALL_MONTHS, ALL_HOURS = range(1, 13), range(24)


@dataclass(frozen=True)
class Shortfalls:
    """The station-hours that are missing. Where none are, the evidence is enough."""

    storm_h: float
    high_solar_h: float
    by_season_h: dict[str, dict[int, float]]
    """For each season and local hour that lacks any."""
    local_hours: Sequence[int]
    """Those that were asked for."""

    def __bool__(self) -> bool:
        return bool(self.storm_h or self.high_solar_h or self.by_season_h)

    @property
    def phrases(self) -> list[str]:
        """Say when evidence is lacking, storms apart. Each phrase begins with a preposition."""
        by_hours: dict[tuple[int, ...], list[str]] = {}
        for season, missing_h in self.by_season_h.items():
            by_hours.setdefault(tuple(missing_h), []).append(season)
        phrases = ["at high solar activity"] if self.high_solar_h else []
        for hours, seasons in by_hours.items():
            when = "in every season" if len(seasons) == len(SEASONS) else f"from {listed(seasons)}"
            if len(hours) < len(self.local_hours):
                when += f" at {hours_text(hours)} local time"
            phrases.append(when)
        return phrases


def shortfalls(
    near: NearEvidence,
    limits: EvidenceLimits,
    months: Collection[int] = ALL_MONTHS,
    local_hours: Collection[int] = ALL_HOURS,
) -> Shortfalls:
    """Hold the evidence against the limits. A part of the year or the day needs its share of each limit."""
    hours, local_hours = np.array(near.hours), sorted(local_hours)
    cells = np.ix_([month - 1 for month in months], local_hours)
    share = len(months) * len(local_hours) / hours.size
    by_season_h = {}
    for season, its_months in SEASONS.items():
        rows = [month - 1 for month in its_months if month in months]
        missing_h = limits.season_hour_h * len(rows) / len(its_months) - hours[rows].sum(axis=0)
        if lacking := {hour: float(missing_h[hour]) for hour in local_hours if missing_h[hour] > 0}:
            by_season_h[season] = lacking
    return Shortfalls(
        max(share * limits.storm_h - float(np.array(near.storm_hours)[cells].sum()), 0.0),
        max(share * limits.high_solar_h - float(np.array(near.high_solar_hours)[cells].sum()), 0.0),
        by_season_h,
        local_hours,
    )


def hours_text(hours: Sequence[int]) -> str:
    """Write rising whole hours as spans, such as `0 to 6 h and 18 to 24 h`."""
    runs = [[hour for _, hour in run] for _, run in groupby(enumerate(hours), key=lambda e: e[1] - e[0])]
    return listed(f"{run[0]} to {run[-1] + 1} h" for run in runs)
