"""Every episode of a study with its verdict, and how far each day is reviewed."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from ionodesk.errors import SettingError
from ionodesk.fronts.episodes.episode import Episode, steepest_first
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision, Verdict, pair_up
from ionodesk.gnss.time import to_date, to_iso
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.wording import counted, listed

Found = Mapping[date, Sequence[Event]]
"""What a verdict may follow, by the day whose files hold it. A day may hold nothing."""


@dataclass(frozen=True)
class Row:
    """An episode, or an event that was judged or imported."""

    event: Event
    day: date
    decision: Decision = "undecided"
    note: str = ""
    verifiable: bool = True
    """Whether the study's files give it. If not, it is as it was when it was judged or imported."""
    in_bulk: bool = False
    earlier: str = ""
    """What was decided before its evidence changed."""
    was_accepted: bool = False
    """It is reopened after it was accepted, and so stays in the catalogue."""

    @classmethod
    def of(cls, event: Event, day: date, verdict: Verdict, *, verifiable: bool = True) -> "Row":
        """Make the row of an event with a verdict."""
        return cls(event, day, verdict.decision, verdict.note, verifiable, verdict.in_bulk, verdict.earlier)

    @cached_property
    def noted(self) -> Event:
        """The event with the engineer's note."""
        event = self.event
        return event if event.note == self.note else event.model_copy(update={"note": self.note})

    @property
    def reopened(self) -> bool:
        """Whether it waits for a new decision, because its evidence has changed."""
        return bool(self.earlier) and self.decision == "undecided"

    @property
    def name(self) -> str:
        """The name of the episode, such as `G28@2003-10-30T21:23:00/AMC2`.

        The stations tell episodes apart that start together.
        """
        event = self.event
        kind = "" if event.kind == "episode" else "/event"
        return f"{event.satellite}@{to_iso(round(event.start))}/{min(event.stations, default='all')}{kind}"

    @property
    def steepest_name(self) -> str:
        """The episode's name by its steepest time, which the window lists first; empty if it has none."""
        time_s = self.event.steepest_time if isinstance(self.event, Episode) else None
        return f"{self.event.satellite}@{to_iso(round(time_s))}" if time_s else ""

    @property
    def remarks(self) -> str:
        """The engineer's note, and what speaks against the episode."""
        earlier = "" if self.earlier in self.note else self.earlier
        said = ["" if self.verifiable else "Not verifiable.", self.note, earlier, self.event.artefact]
        return " ".join(f"{text}." if text[-1].isalnum() else text for text in said if text)

    def record(self) -> dict[str, object]:
        """The keys of `ionodesk fronts --json`, with the name, the day and the verdict."""
        return {
            "id": self.name,
            "date": self.day,
            **self.event.model_dump(mode="json"),
            "decision": self.decision,
            "note": self.note,
            "verifiable": self.verifiable,
            "in_bulk": self.in_bulk,
            "reopened": self.reopened,
            "earlier": self.earlier,
        }


@dataclass(frozen=True)
class DayReview:
    """One day's line in the list of days."""

    date: date
    rows: Sequence[Row]
    """The steepest first."""
    has_data: bool

    def count(self, decision: Decision) -> int:
        """How many of the rows have this verdict."""
        return sum(row.decision == decision for row in self.rows)

    @property
    def steepest(self) -> Event | None:
        """The steepest episode of the day that was not rejected."""
        return next((row.event for row in self.rows if row.decision != "rejected"), None)

    @property
    def state(self) -> str:
        """How far the review has come, in words."""
        waiting = self.count("undecided")
        if not self.has_data:
            return "not verifiable"
        if not waiting:
            return "reviewed" if self.rows else "no episodes"
        return f"{len(self.rows) - waiting} of {len(self.rows)} reviewed"

    def record(self) -> dict[str, object]:
        """Return the day's review as plain values for JSON."""
        steepest = self.steepest
        kept = {"satellite", "start", "slope_mm_km", "slope_mm_km_range", "basis"}
        return {
            "date": self.date,
            "episodes": len(self.rows),
            "accepted": self.count("accepted"),
            "rejected": self.count("rejected"),
            "unreviewed": self.count("undecided"),
            "verifiable": self.has_data,
            "steepest": steepest and steepest.model_dump(mode="json", include=kept),
        }


@dataclass(frozen=True)
class Search:
    """Where the episodes were looked for."""

    places: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The latitude and longitude of each station."""
    stations: Mapping[date, Collection[str]] = field(default_factory=dict)
    """Those that gave delays on each day."""
    default_thresholds: Sequence[str] = ()
    """The stations whose thresholds rest on no quiet days."""
    faults: Mapping[date, str] = field(default_factory=dict)
    """Why a day could not be searched at all."""


@dataclass(frozen=True, eq=False)
class Review:
    """The rows with the steepest first."""

    rows: tuple[Row, ...]
    found: Found
    search: Search

    def catalogue(self, *, with_unreviewed: bool = False) -> tuple[Event, ...]:
        """List the accepted and imported events in order of time, with their notes."""
        wanted = ("accepted", "undecided") if with_unreviewed else ("accepted",)
        events = (row.noted for row in self.rows if row.decision in wanted or row.was_accepted)
        return tuple(sorted(events, key=lambda event: (event.start, event.satellite, event.stations)))

    @cached_property
    def judged(self) -> tuple[Event, ...]:
        """All that the study's files give, and that a verdict may follow."""
        return tuple(event for events in self.found.values() for event in events)

    @cached_property
    def days(self) -> tuple[DayReview, ...]:
        """The days with data, and those of which only verdicts or imported events are left."""
        by_day: dict[date, list[Row]] = defaultdict(list, {day: [] for day in self.found})
        for row in self.rows:
            by_day[row.day].append(row)
        return tuple(DayReview(day, by_day[day], day in self.found) for day in sorted(by_day))

    @property
    def unreviewed(self) -> list[Row]:
        """The episodes that wait for a verdict."""
        return [row for row in self.rows if row.decision == "undecided"]

    @property
    def unverifiable(self) -> list[Row]:
        """What is in the catalogue, and cannot be computed again from the study's files."""
        return [row for row in self.rows if row.decision == "accepted" and not row.verifiable]

    def named(self, text: str) -> Row:
        """The row of this name. Its beginning is enough, and the time may be that of the steepest point."""
        wanted = text.strip().upper()
        exact = [row for row in self.rows if row.name.upper() == wanted]
        rows = exact or [row for row in self.rows if wanted and row.name.upper().startswith(wanted)]
        rows = rows or [row for row in self.rows if "@" in wanted and row.steepest_name.startswith(wanted)]
        if not rows:
            raise SettingError(f"The study has no episode '{text}'. List the episodes to see their names.")
        if len(rows) > 1:
            names = listed((row.name for row in rows), 4)
            raise SettingError(f"'{text}' fits {counted(len(rows), 'episode')}: {names}. Give a whole name.")
        return rows[0]


def review(events_by_day: Found, part: FrontsPart, search: Search | None = None) -> Review:
    """Match the verdicts to what was found. An event inside an episode has a row only if it was judged."""
    events_by_day = _each_once(events_by_day)
    placed = [(day, event) for day, events in events_by_day.items() for event in events]
    pairs = pair_up([event for _, event in placed], [verdict.event for verdict in part.verdicts])
    matched = set(pairs.values())
    lost = [
        each for at, each in enumerate(part.verdicts) if at not in matched and each.decision != "undecided"
    ]
    # An episode that has become much stronger is another one, but the old decision belongs beside it.
    spans = [event.span() for _, event in placed] if lost else []
    successors = pair_up(spans, [each.event.span() for each in lost])
    rows = []
    for index, (day, event) in enumerate(placed):
        verdict = part.verdicts[pairs[index]] if index in pairs else None
        if event.kind == "event" and not (verdict and verdict.decision != "undecided"):
            continue
        if verdict:
            row = Row.of(event, day, verdict.standing_on(event))
            rows.append(replace(row, was_accepted=row.reopened and verdict.decision == "accepted"))
        elif index in successors and (before := lost[successors[index]]).event.kind == event.kind:
            rows.append(Row.of(event, day, before.reopened_on(event)))
        else:
            rows.append(Row(event, day))
    rows += [Row.of(each.event, to_date(each.event.start), each, verifiable=False) for each in lost]
    overruled = pair_up(part.imported, [row.event for row in rows if row.decision != "undecided"])
    rows += [
        Row(event, to_date(event.start), "accepted", event.note, verifiable=False)
        for index, event in enumerate(part.imported)
        if index not in overruled
    ]
    return Review(
        tuple(sorted(rows, key=lambda row: steepest_first(row.event))), events_by_day, search or Search()
    )


def _each_once(events_by_day: Found) -> Found:
    """A file that spans days gives its episodes in each. They stay with the day on which they start.

    One that is steeper than what its own day holds stays too, so that nothing is seen and then lost.
    """
    own = {day: [e for e in events if to_date(e.start) == day] for day, events in events_by_day.items()}
    seen = defaultdict(list, {day: list(events) for day, events in own.items()})
    for day, events in events_by_day.items():
        for event in (event for event in events if to_date(event.start) != day):
            rivals, slope_mm_km = seen[to_date(event.start)], 0.999 * (event.slope_mm_km or 0.0)
            if not any(
                event.likeness(other) and (other.slope_mm_km or 0.0) >= slope_mm_km for other in rivals
            ):
                own[day].append(event)
                rivals.append(event)
    return own
