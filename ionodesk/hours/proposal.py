"""Proposing the hours and the season of plasma bubbles, from the nights that the stations saw.

The ionosphere is classed by the local time of the pierce point. Only the night can become a window of its
own, so what is seen by day stays with the day. What was not examined is never taken as calm.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Ints
from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.hours.activity import DayActivity
from ionodesk.hours.local_time import HOUR_S, SLOT_S, SLOTS, SLOTS_PER_HOUR
from ionodesk.hours.windows import ALL_MONTHS, Window, cell_of
from ionodesk.settings import Stored, setting

Span = tuple[float, float]
"""The first and last moment of something, in seconds of local time."""

_NOON_S = 12 * HOUR_S
"""Nights are counted from noon, so that midnight splits none."""
_DARK = slice(6 * SLOTS_PER_HOUR, 18 * SLOTS_PER_HOUR)
"""18:00 to 06:00, the hours that the approval work for Rio de Janeiro left out."""
_TWILIGHT = slice(5 * SLOTS_PER_HOUR, 21 * SLOTS_PER_HOUR)
"""17:00 to 09:00. A disturbance of the dark hours is followed this far, since bubbles may outlast sunrise."""
DAYLIGHT = Window(from_h=9, to_h=17)
"""The other hours. What is seen in them is no bubble."""
_PAUSE_SLOTS = SLOTS_PER_HOUR
_LEAST_DISTURBED_SPANS = 2  # One alone in a quarter of an hour may be a slip that was missed.
_EXAMINED_SHARE = 0.8
_CHANCE = 0.05


class WindowSettings(Stored, title="Proposal of windows"):
    """How much room the proposed night leaves around the bubbles, and how many nights it must rest on."""

    guard_min: float = setting(
        10.0, "Guard time", "min", low=5, high=180,
        help="The time that is added before and after each episode, beyond the reach of the lowest line of "
        "sight. It must cover an approach that is under way.",
    )  # fmt: skip
    least_bubble_nights: int = setting(
        5, "Nights with bubbles", low=1, high=1000,
        help="An hour between 18:00 and 06:00 joins the day only if it was calm on this many nights with "
        "bubbles.",
    )  # fmt: skip
    least_calm_nights: int = setting(
        10, "Calm nights", low=1, high=1000,
        help="A run of months leaves the season of bubbles only if it has this many examined nights, and "
        "all are calm.",
    )  # fmt: skip


@dataclass(frozen=True)
class NightProposal:
    """The local hours and months in which an aircraft could meet a bubble, and what that rests on."""

    from_h: float
    to_h: float
    months: tuple[int, ...]
    bubble_nights: int
    season_nights: int
    """The nights in those months that were examined or had a bubble."""
    calm_nights: int
    """The examined nights of the other months."""
    measured_hours: bool
    """False if some hours belong to the night only for lack of data."""


class Nights:
    """What was examined and what was disturbed, for each night and quarter of an hour from its noon."""

    def __init__(self, activities: Iterable[DayActivity] = (), episodes: Iterable[Span] = ()) -> None:
        self.examined: dict[int, Bools] = defaultdict(lambda: np.zeros(SLOTS, dtype=bool))
        self.disturbed: dict[int, Bools] = defaultdict(lambda: np.zeros(SLOTS, dtype=bool))
        for activity in activities:
            first, (spans, disturbed) = _slot(day_start_s(activity.date) - DAY_S), activity.slots.T
            _mark(self.examined, first + np.flatnonzero(spans))
            _mark(self.disturbed, first + np.flatnonzero(disturbed >= _LEAST_DISTURBED_SPANS))
        for first_s, last_s in episodes:
            _mark(self.disturbed, np.arange(_slot(first_s), _slot(last_s) + 1))

    def bubbles(self) -> Iterator[tuple[int, int, int]]:
        """Yield each night that is disturbed in the dark, with its first slot and the one after its last."""
        for night, disturbed in sorted(self.disturbed.items()):
            slots = _TWILIGHT.start + np.flatnonzero(disturbed[_TWILIGHT])
            runs = np.split(slots, np.flatnonzero(np.diff(slots) > _PAUSE_SLOTS) + 1)
            if dark := [run for run in runs if len(run) and run[0] < _DARK.stop and run[-1] >= _DARK.start]:
                yield night, int(dark[0][0]), int(dark[-1][-1]) + 1


def propose_night(nights: Nights, margin_s: float, settings: WindowSettings) -> NightProposal:
    """Find the least hours and months that hold every bubble, with `margin_s` on either side of it."""
    bubbles, margin = list(nights.bubbles()), math.ceil(margin_s / SLOT_S)
    looks = sum(
        (nights.examined[night][_DARK] for night, _, _ in bubbles), np.zeros(_DARK.stop - _DARK.start)
    )
    unknown = (_DARK.start + np.flatnonzero(looks < settings.least_bubble_nights)).tolist()
    first = min([*unknown, *(start - margin for _, start, _ in bubbles)])
    stop = max([*(slot + 1 for slot in unknown), *(end + margin for _, _, end in bubbles)])
    first, stop = max(first, 1), min(stop, SLOTS - 1)

    season = {
        _month(night, slot) for night, start, end in bubbles for slot in (start - margin, end + margin - 1)
    }
    with_bubbles, calm = {night for night, _, _ in bubbles}, np.zeros(12, dtype=np.int64)
    for night, examined in nights.examined.items():
        if night not in with_bubbles and examined[first:stop].mean() >= _EXAMINED_SHARE:
            calm[_month(night, first)] += 1
    # Laplace's rule, so that a few nights which all had bubbles do not make a bubble certain.
    rate = (len(bubbles) + 1) / (len(bubbles) + int(calm[sorted(season)].sum()) + 2)
    out = _out_of_season(season, calm, rate, settings.least_calm_nights) if bubbles else []
    from_h, to_h = ((12 + slot / SLOTS_PER_HOUR) % 24 for slot in (first, stop))
    calm_nights = int(calm[out].sum())
    return NightProposal(
        from_h, to_h, tuple(month for month in ALL_MONTHS if month - 1 not in out),
        len(bubbles), len(bubbles) + int(calm.sum()) - calm_nights, calm_nights, not unknown,
    )  # fmt: skip


def _out_of_season(season: set[int], calm: Ints, rate: float, least_nights: int) -> list[int]:
    """List the months, from 0, that have too many calm nights for chance, counted from the season's ends."""
    needed = math.log(_CHANCE) / math.log(1 - rate)
    runs: list[list[int]] = [[]]
    for month in ((min(season) + step) % 12 for step in range(12)):
        if month in season or not calm[month]:
            runs.append([])
        else:
            runs[-1].append(month)
    return [month for run in runs if calm[run].sum() >= least_nights for month in _inner(run, calm, needed)]


def _inner(run: Sequence[int], calm: Ints, needed: float) -> list[int]:
    nights = calm[list(run)]
    shown = (np.cumsum(nights) >= needed) & (np.cumsum(nights[::-1])[::-1] >= needed)
    return [month for month, is_shown in zip(run, shown, strict=True) if is_shown]


def _slot(local_s: float) -> int:
    return int((local_s - _NOON_S) // SLOT_S)


def _month(night: int, slot: int) -> int:
    return int(cell_of(np.array([_NOON_S + night * DAY_S + slot * SLOT_S]))[0][0])


def _mark(by_night: dict[int, Bools], slots: Ints) -> None:
    for night in np.unique(slots // SLOTS).tolist():
        by_night[night][slots[slots // SLOTS == night] % SLOTS] = True
