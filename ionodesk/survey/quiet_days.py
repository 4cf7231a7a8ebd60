"""Choosing the days whose quiet hours give the thresholds.

A change of those days has every disturbed day searched again. So days are compared in coarse steps, and the
earlier one wins within a step: a new day displaces an old one only if it is clearly better.
"""

import math
from collections.abc import Sequence
from datetime import date
from statistics import median
from typing import NamedTuple

LEAST_QUIET_HOURS = 6.0
"""A disturbed day serves a station's thresholds only if so much of it is quiet."""
_CALM_STEPS = 2  # Days under half of the quiet limit, and days under a quarter of it, count as calmer.


class DayCover(NamedTuple):
    """What a day offers."""

    date: date
    activity: float | None
    """In units of the quiet limit; None unless the whole day is quiet."""
    suspect: bool
    """Kp or Dst is beyond its limit, or a test for gradients fired."""
    hours: float
    """Of the station that has most."""
    stations: int
    """A bit for each."""
    partly_quiet: int
    """A bit for each station that has `LEAST_QUIET_HOURS`."""


def quiet_days(days: Sequence[DayCover], wanted: int) -> set[date]:
    """Choose the calmest quiet days. Thresholds are per station, so days that bring in further ones go first.

    A day that is calm for want of data is not chosen.
    """
    usual_hours = median(day.hours for day in days) if days else 0.0
    left = [day for day in days if day.activity is not None and day.hours >= usual_hours / 2]
    left = sorted([day for day in left if not day.suspect] or left, key=lambda day: (_step(day), day.date))
    chosen, covered = set[date](), 0
    while left and len(chosen) < wanted:
        fresh = [(day.stations & ~covered).bit_count() for day in left]
        best = left.pop(fresh.index(max(fresh)))
        chosen.add(best.date)
        covered |= best.stations
    return chosen


def further_days(days: Sequence[DayCover], quiet: set[date], wanted: int) -> set[date]:
    """Choose up to `wanted` days with quiet hours for each station that the quiet days leave without any."""
    covered = 0
    for day in days:
        covered |= day.stations if day.date in quiet else 0
    chosen, served = set[date](), dict[int, int]()
    for day in sorted(days, key=lambda day: (day.suspect, day.activity is None, day.date)):
        if lacking := day.partly_quiet & ~covered:
            chosen.add(day.date)
            for bit in (1 << place for place in range(lacking.bit_length()) if lacking >> place & 1):
                served[bit] = served.get(bit, 0) + 1
                covered |= bit if served[bit] >= wanted else 0
    return chosen


def _step(day: DayCover) -> int:
    return max(math.ceil(math.log2(max(day.activity or 0.0, 1e-9))), -_CALM_STEPS)
