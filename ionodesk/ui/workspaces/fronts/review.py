"""The engineer's edits of episodes: verdicts, windows, stations and marked spans."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QApplication, QWidget

from ionodesk.errors import SettingError
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.event import Event, Span
from ionodesk.fronts.review import Decision, verdicts_of
from ionodesk.gnss.time import GpsTime, to_iso
from ionodesk.settings import Stored, setting
from ionodesk.study.document import Study
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs, forms
from ionodesk.ui.workspaces.fronts.focus import choose, present
from ionodesk.wording import listed

_VERBS = {"accepted": "Accepted", "rejected": "Rejected", "undecided": "Left undecided"}


class TypedSpan(Stored):
    """A span as it is typed."""

    satellite: str = setting("", "Satellite", help="Such as G14.")
    start: GpsTime = setting(0.0, "From", "GPS time", help="A little before the first station sees it.")
    end: GpsTime = setting(0.0, "To", "GPS time", help="A little after the last station has seen it.")
    stations: str = setting(
        "", "Stations", empty="all", help="Names, with commas or spaces between them. Empty for all."
    )

    @classmethod
    def of(cls, span: Span) -> "TypedSpan":
        """A span, ready to be edited."""
        return cls(satellite=span.satellite, start=span.start, end=span.end, stations=" ".join(span.stations))

    def span(self, fronts: Fronts) -> Span:
        """The span, once it is known to hold data."""
        known = {name.upper(): name for name in fronts.stations}
        names = self.stations.replace(",", " ").upper().split()
        if unknown := [name for name in names if name not in known]:
            raise SettingError(f"There is no station {', '.join(unknown)} among the data.")
        if self.end <= self.start:
            raise SettingError("The span must end after it starts.")
        stations, satellite = tuple(sorted({known[name] for name in names})), self.satellite.upper()
        tracks = (fronts.stations[name].tracks.get(satellite) for name in stations or fronts.stations)
        ends = (track.time_s.searchsorted([self.start, self.end]) for track in tracks if track)
        if not any(last - first >= 3 for first, last in ends):
            raise SettingError(f"That span holds fewer than three samples of '{self.satellite}'.")
        return Span(satellite=satellite, start=self.start, end=self.end, stations=stations)


def change_fronts(session: Session, change: Callable[[FrontsPart], FrontsPart], what: str) -> str:
    """Edit the study's part. Returns the reason if that is refused."""

    def changed(study: Study) -> Study:
        return study.replace(fronts=change(study.fronts))

    return session.apply(changed, what)


def judge(
    session: Session, events: Sequence[Event], decision: Decision | None, note: str | None = None
) -> None:
    """Give episodes a decision, a note, or both. With none named, the one in focus is meant."""
    if (on_show := present(session)) is None or not (
        events := events or list(filter(None, [on_show.focus.episode]))
    ):
        session.tell("There is no current episode to judge.", "warning")
        return
    decide(session, events, decision, note, on_show.fronts.judged)


def decide(
    session: Session,
    events: Sequence[Event],
    decision: Decision | None,
    note: str | None,
    everyone: Sequence[Event],
) -> None:
    """Store a decision. One on several episodes at once needs a note, and is asked for it."""
    if len(events) > 1 and decision in ("accepted", "rejected") and not note:
        question = (
            f"Give your reason why all {len(events):,} episodes are {decision}. The report will show it."
        )
        if not (note := (dialogs.ask_text(QApplication.activeWindow(), "Note", question) or "").strip()):
            session.tell("Nothing was decided. A decision on several episodes needs a note.", "warning")
            return
    what = f"{_VERBS[decision] if decision else 'Noted on'} {listed((event.label for event in events), 5)}"
    change_fronts(
        session,
        lambda part: part.with_verdicts(events, decision, note, everyone),
        f"{what}: {note}" if note else f"{what}.",
    )


def ask_note(session: Session, parent: QWidget, events: Sequence[Event]) -> None:
    """Ask for a note on some episodes, starting from that of the first."""
    if (on_show := present(session)) is None or not events or events[0] not in on_show.fronts.episodes:
        session.tell("Choose an episode first.", "warning")
        return
    everyone = on_show.fronts.episodes
    verdict = verdicts_of(everyone, session.study.fronts.verdicts)[everyone.index(events[0])]
    named = events[0].label if len(events) == 1 else f"{len(events)} episodes"
    text = dialogs.ask_text(
        parent, "Note", f"The reason for the verdict on {named}:", verdict.note if verdict else ""
    )
    if text is not None:
        judge(session, events, None, text.strip())


def mark_span(session: Session, typed: TypedSpan, changing: Event | None = None) -> str:
    """Measure a span, afresh or in place of an episode, and turn to it. Returns the reason if refused."""
    if (on_show := present(session)) is None:
        return "Wait until the fronts have been found."
    try:
        span = typed.span(on_show.fronts)
    except SettingError as error:
        session.tell(str(error), "error")
        return str(error)
    extent = f"{span.label} to {to_iso(round(span.end))[11:]} at {', '.join(span.stations) or 'all stations'}"
    if changing:
        what = f"Changed {changing.label} to {extent}."
        refusal = change_fronts(session, lambda part: part.with_changed_event(changing, span), what)
    else:
        refusal = change_fronts(session, lambda part: part.with_marked_span(span), f"Marked {extent}.")
    # It has not been measured yet. The panels find the episode that is most like the span.
    choose(session, span)
    return refusal


def ask_span(session: Session, parent: QWidget, view_s: tuple[float, float] | None = None) -> None:
    """Mark a span from the keyboard. It starts as the middle half of what is in view."""
    if (on_show := present(session)) is None:
        session.tell("Wait until the fronts have been found.", "warning")
        return
    focus = on_show.focus
    time_s = next(iter(focus.tracks.values())).time_s
    first_s, last_s = view_s or focus.window_s or (float(time_s[0]), float(time_s[-1]))
    quarter_s = (last_s - first_s) / 4
    typed: TypedSpan | None = TypedSpan(
        satellite=focus.satellite,
        start=float(round(first_s + quarter_s)),
        end=float(round(last_s - quarter_s)),
        stations=" ".join(focus.tracks),
    )
    title = "Mark a span"
    while typed and (typed := forms.ask_settings(parent, title, typed)):
        if not (title := mark_span(session, typed)):
            return
