"""The engineer's decisions on events, and how each follows its event when that is measured again."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event, Span
from ionodesk.gnss.time import DAY_S
from ionodesk.settings import Stored
from ionodesk.wording import counted

Decision = Literal["accepted", "rejected", "undecided"]
MATERIAL_SHARE, MATERIAL_MM_KM = 0.25, 20.0
"""A slope or a bound that moves by more than both of these calls for a new decision."""


class Verdict(Stored):
    """A decision, with the episode or event as it stood, so that the catalogue outlives the loaded files."""

    event: Episode | Event
    decision: Decision = "undecided"
    note: str = ""
    in_bulk: bool = False
    """One decision was given to several episodes at once."""
    earlier: str = ""
    """What was decided before the evidence changed."""

    def standing_on(self, event: Event) -> "Verdict":
        """Give this verdict, or an undecided one if the event's evidence has changed materially."""
        holds = self.decision == "undecided" or not _differs_materially(self.event, event)
        return self if holds else self.reopened_on(event)

    def reopened_on(self, event: Event) -> "Verdict":
        """Make an undecided verdict whose note says what was decided before, and why."""
        slope = self.event.text_of("slope_mm_km")
        seen = f", with a slope in mm/km of {slope}" if slope else ""
        reason = f" The note was: {self.note}" if self.note else ""
        earlier = f"It was {self.decision} at {counted(len(self.event.stations), 'station')}{seen}.{reason}"
        return Verdict(
            event=event, note=f"Reopened, because its evidence has changed. {earlier}", earlier=earlier
        )


class MarkedSpan(Stored):
    """A span to be measured whatever the thresholds say."""

    span: Span
    replaces: Span | None = None
    """The detected event whose window or stations were changed; None for a span marked afresh."""
    of_episode: bool = False
    """What it replaces is a whole episode, and not one event inside it."""


def pair_up(first: Sequence[Span], second: Sequence[Span]) -> dict[int, int]:
    """Give the index in `second` of each of `first` that is there too: one to one, most alike first."""
    on_day: dict[tuple[str, int], list[int]] = defaultdict(list)  # So that years of storms stay quick.
    for j, other in enumerate(second):
        for day in _days(other):
            on_day[other.satellite, day].append(j)
    likenesses = sorted(
        (-likeness, i, j)
        for i, one in enumerate(first)
        for j in {j for day in _days(one) for j in on_day.get((one.satellite, day), ())}
        if second[j].start <= one.end and second[j].end >= one.start
        if (likeness := one.likeness(second[j])) > 0
    )
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for _, i, j in likenesses:
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def _days(span: Span) -> range:
    return range(int(span.start // DAY_S), int(span.end // DAY_S) + 1)


def verdicts_of(events: Sequence[Event], verdicts: Sequence[Verdict]) -> list[Verdict | None]:
    """Find the verdict on each event, as it now stands, by satellite, time and shared stations."""
    pairs = pair_up(events, [verdict.event for verdict in verdicts])
    return [
        verdicts[pairs[at]].standing_on(event) if at in pairs else None for at, event in enumerate(events)
    ]


def _differs_materially(before: Event, now: Event) -> bool:
    """Compare what an engineer judges by: the stations, the basis, and the range of the slope."""
    old_stations, new_stations = set(before.stations), set(now.stations)
    if 2 * max(len(new_stations - old_stations), len(old_stations - new_stations)) >= max(
        len(old_stations), 1
    ):
        return True
    if getattr(before, "basis", None) != getattr(now, "basis", None):
        return True
    for old, new in zip(_slopes_mm_km(before), _slopes_mm_km(now), strict=True):
        if (old is None) != (new is None):
            return True
        low, high = sorted((old or 0.0, new or 0.0))
        if high - low > max(MATERIAL_MM_KM, MATERIAL_SHARE * low):
            return True
    return False


def _slopes_mm_km(event: Event) -> tuple[float | None, ...]:
    return (event.slope_mm_km, *(event.slope_mm_km_range or (None, None)))
