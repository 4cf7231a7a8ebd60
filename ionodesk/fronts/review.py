"""The engineer's decisions on events, and the catalogue that follows from them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event, Span
from ionodesk.gnss.time import DAY_S
from ionodesk.settings import Stored

Decision = Literal["accepted", "rejected", "undecided"]


class Verdict(Stored):
    """A decision, with the episode or event as it stood, so that the catalogue outlives the loaded files."""

    event: Episode | Event
    decision: Decision = "undecided"
    note: str = ""


class MarkedSpan(Stored):
    """A span to be measured whatever the thresholds say."""

    span: Span
    replaces: Span | None = None
    """The detected event whose window or stations were changed; None for a span marked afresh."""
    of_episode: bool = False
    """What it replaces is a whole episode, and not one event inside it."""


def pair_up(first: Sequence[Span], second: Sequence[Span]) -> dict[int, int]:
    """For each of `first` that is found again in `second`, where. One to one, the most alike first."""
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
    """The verdict on each event, found by satellite, overlapping time and shared stations."""
    pairs = pair_up(events, [verdict.event for verdict in verdicts])
    return [verdicts[pairs[index]] if index in pairs else None for index in range(len(events))]


def lost_verdicts(events: Sequence[Event], verdicts: Sequence[Verdict]) -> list[Verdict]:
    """Those whose event is not among these: its files are no longer loaded, or settings have changed."""
    found = set(pair_up(events, [verdict.event for verdict in verdicts]).values())
    return [verdict for index, verdict in enumerate(verdicts) if index not in found]


def catalogue(
    events: Sequence[Event], verdicts: Sequence[Verdict], imported: Sequence[Event] = ()
) -> tuple[Event, ...]:
    """Accepted and imported events in order of time, with their notes.

    An accepted event has its present measurement where it is among `events`, and otherwise the one that
    it was accepted with. An imported event gives way to a verdict on the same event.
    """
    judged = [pair for pair in zip(events, verdicts_of(events, verdicts), strict=True) if pair[1]]
    judged += [(verdict.event, verdict) for verdict in lost_verdicts(events, verdicts)]
    decided = [(event, verdict) for event, verdict in judged if verdict and verdict.decision != "undecided"]
    accepted = [
        event.replace(note=verdict.note) for event, verdict in decided if verdict.decision == "accepted"
    ]
    overruled = pair_up(imported, [event for event, _ in decided])
    accepted += [event for index, event in enumerate(imported) if index not in overruled]
    return tuple(sorted(accepted, key=lambda event: (event.start, event.satellite, event.stations)))
