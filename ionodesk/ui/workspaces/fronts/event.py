"""The chosen event: its ranges, its evidence, the verdict on it, and how it was estimated."""

from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.fronts.analysis import Analysis
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision, verdicts_of
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.report.content import Content
from ionodesk.report.figures.fronts import estimation
from ionodesk.report.figures.fronts.events import event_facts, status_of
from ionodesk.report.figures.fronts.evidence import evidence_chart, evidence_table, witnesses
from ionodesk.report.figures.fronts.focus import Focus
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.fields import ChoiceField, LineField
from ionodesk.ui.widgets.forms import Form, SettingsForm
from ionodesk.ui.widgets.front_editor import load_event
from ionodesk.ui.widgets.layout import above, beside, button, card, column, label, note, row, sidebar
from ionodesk.ui.workspaces.fronts import review
from ionodesk.ui.workspaces.fronts.focus import choose, event_panel, present

_TONES = {"accepted": "good", "rejected": "danger", "undecided": "muted"}


def event_page(session: Session) -> QWidget:
    """Is it real?"""
    station = ChoiceField(help="The station whose code and phase are shown.")
    station.setAccessibleName("Station")

    def chart(_: Analysis, focus: Focus) -> Content:
        return evidence_chart(focus, str(station.value))

    def list_stations() -> None:
        found = present(session)
        event = found[1].event if found else None
        names = found[1].tracks if found else ()
        station.show_choices(sorted(names, key=lambda name: not (event and name in event.stations)))

    evidence = event_panel(session, "Evidence", chart, [station])
    station.entered.connect(evidence.refresh)
    evidence.shown.connect(list_stations)
    facts = event_panel(session, "Measurement", lambda analysis, _: event_facts(analysis.event))
    table = event_panel(session, "Change of delay", lambda analysis, _: evidence_table(analysis))
    table.chosen.connect(station.setCurrentText)
    controls = sidebar(EventChooser(session), VerdictCard(session), SpanCard(session), width_px=290)
    return row(controls, column(facts, evidence, table, shares=(0, 63, 37)), shares=(0, 1))


def estimation_page(session: Session) -> QWidget:
    """How its velocity came about."""
    settings = card("Estimation", SettingsForm(session, EstimationSettings, "fronts.estimation"))
    method = event_panel(session, "Method", lambda analysis, _: estimation.method_facts(analysis))
    curves = row(
        event_panel(session, "Cross-correlation", estimation.correlation_chart),
        event_panel(session, "Chi-square", lambda analysis, _: estimation.angle_chart(analysis)),
    )
    crossings = row(
        event_panel(session, "Time and distance", lambda each, _: estimation.time_distance_chart(each)),
        event_panel(session, "Lags and B-values", lambda analysis, _: estimation.crossing_table(analysis)),
        shares=(38, 62),
    )
    controls = sidebar(EventChooser(session), settings, width_px=290)
    return row(controls, column(method, curves, crossings, shares=(0, 1, 1)), shares=(0, 1))


class _EventCard(QWidget):
    """Controls that follow the event in focus, and are disabled while there is none."""

    def __init__(self, session: Session, title: str, *widgets: QWidget) -> None:
        super().__init__()
        self.session = session
        self.analysis: Analysis | None = None
        self.events: tuple[Event, ...] = ()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(card(title, *widgets))
        for signal in (session.changed, session.selected, session.progressed):
            signal.connect(self._follow)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if self.isVisible():
            found = present(self.session)
            self.analysis, self.events = (found[1].analysis, found[0].events) if found else (None, ())
            self._show(self.analysis.event if self.analysis else None)

    def _show(self, event: Event | None) -> None:
        raise NotImplementedError


class EventChooser(_EventCard):
    """Names the event, says who else saw it, and steps through the others."""

    def __init__(self, session: Session) -> None:
        self._name, self._about = label(style="title"), note()
        self._buttons = beside(
            button("Previous", partial(self._step, -1), "The event before this one."),
            button("Next", partial(self._step, 1), "The event after this one."),
            button("To editor", self._load, "Load it into the front editor."),
        )
        super().__init__(session, "", self._name, self._about, self._buttons)

    def _show(self, event: Event | None) -> None:
        self._buttons.setEnabled(bool(self.events))
        self._name.setText(event.label if event else "No event")
        self._about.clear()
        if event and self.analysis:
            place = f"Event {self.events.index(event) + 1} of {len(self.events)}: {status_of(event)}."
            self._about.setText(f"{place} {witnesses(self.analysis)}")

    def _step(self, by: int) -> None:
        if self.events:
            index = self.events.index(self.analysis.event) + by if self.analysis else 0
            choose(self.session, self.events[index % len(self.events)])

    def _load(self) -> None:
        if self.analysis:
            load_event(self.session, self.analysis.event)


class VerdictCard(_EventCard):
    """Accept or reject, with a note."""

    def __init__(self, session: Session) -> None:
        self._state, self._note = label(), LineField()
        self._noted: Event | None = None
        self._note.setPlaceholderText("Note: why, for the report")
        self._note.setAccessibleName("Note")
        buttons = beside(
            button("Accept", partial(self._judge, "accepted"), "Put it in the catalogue.", primary=True),
            button("Reject", partial(self._judge, "rejected"), "The report lists it with the note."),
            button("Undecided", partial(self._judge, "undecided"), "Take the verdict back."),
        )
        super().__init__(session, "Verdict", self._state, self._note, buttons)
        self._note.editingFinished.connect(self._keep_note)

    def _show(self, event: Event | None) -> None:
        self.setEnabled(event is not None)
        verdicts = self.session.study.fronts.verdicts
        verdict = verdicts_of(self.events, verdicts)[self.events.index(event)] if event else None
        decision = verdict.decision if verdict else "undecided"
        self._state.setText(decision.capitalize())
        mark(self._state, "tone", _TONES[decision])
        if not (self._note.isModified() and event == self._noted):
            self._note.setText(verdict.note if verdict else "")
        self._noted = event

    def _keep_note(self) -> None:
        if self._note.isModified():
            self._judge(None)

    def _judge(self, decision: Decision | None) -> None:
        if self._noted:
            self._note.setModified(False)
            review.judge(self.session, [self._noted], decision, self._note.text().strip())


class SpanCard(_EventCard):
    """Change the event's window or stations, or mark another span."""

    def __init__(self, session: Session) -> None:
        self._form = Form(review.TypedSpan, self._enter, ["start", "end", "stations"])
        self._restore = button("Restore", self._undo_changes)
        mark_span = button("Mark a span…", partial(review.ask_span, session, self), "Measure any other span.")
        super().__init__(session, "Window and stations", above(self._form, beside(self._restore, mark_span)))

    def _show(self, event: Event | None) -> None:
        self._form.setEnabled(event is not None)
        self._restore.setEnabled(event is not None and event.origin != "detected")
        self._restore.setText("Remove" if event and event.origin == "marked" else "Restore")
        if event:
            self._form.show_value(review.TypedSpan.of(event))

    def _enter(self, name: str, value: object) -> str:
        if self.analysis is None:
            return ""
        event = self.analysis.event
        return review.mark_span(self.session, review.TypedSpan.of(event).replace(**{name: value}), event)

    def _undo_changes(self) -> None:
        if self.analysis:
            event, events = self.analysis.event, self.events
            what = f"{self._restore.text()}d {event.label}."
            review.change_fronts(self.session, lambda part: part.without_changes(event, events), what)
