"""Thresholds, detection and the engineer's verdicts."""

from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import Field

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event, Span
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.review import Decision, MarkedSpan, Verdict, pair_up
from ionodesk.fronts.settings import EstimationSettings, ThresholdSettings
from ionodesk.fronts.threshold_curve import ThresholdCurve
from ionodesk.settings import Stored
from ionodesk.simulation.front_settings import SimulationSettings


class FrontsPart(Stored):
    """Thresholds, detection and the engineer's verdicts.

    Methods that take `events` want all that are on show, so that a neighbour's verdict is not taken over.
    """

    thresholds: ThresholdSettings = Field(default_factory=ThresholdSettings)
    estimation: EstimationSettings = Field(default_factory=EstimationSettings)
    replay: ReplaySettings = Field(default_factory=ReplaySettings)
    simulation: SimulationSettings = Field(default_factory=SimulationSettings)
    saved_thresholds: tuple[ThresholdCurve, ...] = ()
    """From other days. They serve the stations that have no quiet days in this study."""
    spans: tuple[MarkedSpan, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    imported: tuple[Episode | Event, ...] = ()

    def with_verdict(self, event: Event, decision: Decision, note: str, events: Sequence[Event]) -> Self:
        """A copy with this verdict in place of any earlier one. Undecided with no note removes it."""
        return self.with_verdicts([event], decision, note, events)

    def with_verdicts(
        self, judged: Sequence[Event], decision: Decision | None, note: str | None, events: Sequence[Event]
    ) -> Self:
        """`with_verdict` for many at once. With None, each keeps the decision or the note that it has."""
        judged = list(dict.fromkeys(judged))
        # A verdict follows only an event of its own satellite, so the others need not be looked at.
        satellites = {event.satellite for event in judged}
        shown = list(dict.fromkeys(event for event in (*events, *judged) if event.satellite in satellites))
        rivals = [verdict for verdict in self.verdicts if verdict.event.satellite in satellites]
        pairs = pair_up(shown, [verdict.event for verdict in rivals])
        stored = {shown[at]: rivals[index] for at, index in pairs.items()}
        replaced = {id(stored.get(event)) for event in judged}
        verdicts = [verdict for verdict in self.verdicts if id(verdict) not in replaced]
        for event in judged:
            old = stored[event].standing_on(event) if event in stored else Verdict(event=event)
            new = old.replace(event=event, note=old.note if note is None else note)
            if decision:
                # The note of a reopened episode tells of the old decision, which `earlier` keeps.
                is_spent = note is None and old.earlier and old.decision == "undecided"
                new = new.replace(
                    decision=decision, in_bulk=len(judged) > 1, note="" if is_spent else new.note
                )
            if new.note or new.earlier or new.decision != "undecided":
                verdicts.append(new)
        return self.replace(verdicts=tuple(verdicts))

    def with_marked_span(self, span: Span) -> Self:
        """A copy in which this span is measured, though no threshold caught it."""
        marked = MarkedSpan(span=span.span())
        return self if marked in self.spans else self.replace(spans=(*self.spans, marked))

    def with_changed_event(self, event: Event, span: Span) -> Self:
        """A copy in which the event is measured over another window, or from other stations."""
        earlier = self._mark_of(event)
        first = MarkedSpan(span=span.span(), replaces=event.span(), of_episode=isinstance(event, Episode))
        changed = earlier.replace(span=span.span()) if earlier else first
        return self.replace(spans=(*(mark for mark in self.spans if mark is not earlier), changed))

    def without_changes(self, event: Event, events: Sequence[Event]) -> Self:
        """A copy in which an edited event is as it was detected, and a marked one and its verdict gone."""
        earlier = self._mark_of(event)
        part = self.with_verdict(event, "undecided", "", events) if event.origin == "marked" else self
        return part.replace(spans=tuple(mark for mark in self.spans if mark is not earlier))

    def with_imported(self, events: Iterable[Event]) -> Self:
        """A copy with events added to the catalogue. One that was imported before takes its new values."""
        added = tuple(dict.fromkeys(event.replace(origin="imported") for event in events))
        renewed = {(type(event), event.span()) for event in added}
        kept = (old for old in self.imported if (type(old), old.span()) not in renewed)
        return self.replace(imported=(*kept, *added))

    def _mark_of(self, event: Event) -> MarkedSpan | None:
        if event.origin not in ("edited", "marked"):
            return None
        pairs = pair_up([event.span()], [mark.span for mark in self.spans])
        return self.spans[pairs[0]] if pairs else None
