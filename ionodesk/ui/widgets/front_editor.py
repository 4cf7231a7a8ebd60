"""The front editor: typed or measured parameters, a live sketch, and the way on to screening."""

from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton

from ionodesk.charts.picking import Pick
from ionodesk.figures.front_sketch import front_sketch, verdict
from ionodesk.fronts.episodes.episode import steepest_first
from ionodesk.fronts.event import Event
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.screening import with_threat
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel, model_of_front
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import above, beside, button, note
from ionodesk.ui.widgets.live_panels import StudyPanel

_SLIDERS = {
    "slope_mm_km": (5.0, 1000.0), "width_km": (5.0, 300.0), "speed_m_s": (0.0, 1500.0),
    "direction_deg": (0.0, 360.0), "elevation_deg": (5.0, 90.0),
}  # fmt: skip
_MOST_LISTED = 60


class FrontEditor(StudyPanel):
    """Edits `Study.front`. It needs about 280 by 480 pixels, or 640 by 250 when `wide`.

    Without its `sketch` it is the controls alone, to put in a sidebar.
    """

    def __init__(self, session: Session, *, wide: bool = False, sketch: bool = True) -> None:
        super().__init__(
            session,
            "Front editor",
            lambda study, _: front_sketch(study.front, _compared(study), 2 if wide else 1) if sketch else "",
            synthetic=lambda study: study.front.synthetic,
        )
        self._verdict = note()
        self._events = QMenu(self)
        self._events.aboutToShow.connect(self._list_events)
        load = QPushButton("Load episode")
        load.setToolTip("Take the parameters of a measured front.")
        load.setMenu(self._events)
        send = button("Send to screening", self._send, "Screen the airport against this front.", primary=True)
        controls = above(
            SettingsForm(session, Front, "front", sliders=_SLIDERS),
            SettingsForm(session, Study, "", ["compared_model"], choices={"compared_model": _model_names}),
            self._verdict,
            beside(load, send),
        )
        controls.setContentsMargins(4, 0, 4, 3)
        self.add_controls(controls, beside=wide, alone=not sketch)
        self.dragged.connect(self._drag)
        session.changed.connect(self._judge)
        self._judge()

    def _judge(self) -> None:
        front, model = self.session.study.front, _compared(self.session.study)
        self._verdict.setText(verdict(front, model))
        mark(self._verdict, "tone", "danger" if model.breaches(front) else "muted")

    def _drag(self, pick: Pick, _: bool) -> None:
        slope, elevation = float(round(min(max(pick.y, 1), 5000))), float(round(min(max(pick.x, 0), 90)))
        moved = self.session.study.front.replace(slope_mm_km=slope, elevation_deg=elevation)
        self.session.edit("front", moved, f"Moved the edited front to {slope:g} mm/km at {elevation:g} deg.")

    def _list_events(self) -> None:
        chosen = self.session.selection.event
        events = sorted(measured_events(self.session), key=lambda event: event != chosen)
        self._events.clear()
        for event in events[:_MOST_LISTED]:
            text = f"{event.label}, {event.slope_mm_km:.0f} mm/km" + " (chosen)" * (event == chosen)
            self._events.addAction(text, partial(load_event, self.session, event))
        if self._events.isEmpty():
            self._events.addAction("No front has been measured yet").setEnabled(False)

    def _send(self) -> None:
        name = model_of_front(self.session.study.front).name
        if not self.session.apply(
            lambda study: with_threat(study, name), "Sent the edited front to screening."
        ):
            self.session.go_to("screening")


def load_event(session: Session, event: Event) -> None:
    """Put a measured event in the editor."""
    session.apply(
        lambda study: study.replace(front=event.as_front()), f"Loaded {event.label} into the editor."
    )


def measured_events(session: Session) -> list[Event]:
    """The episodes and imported events that have a slope and a speed, the steepest first."""
    found = session.value(FRONTS)
    events = (*(found.episodes if found else ()), *session.study.fronts.imported)
    return sorted((e for e in events if e.slope_mm_km and e.speed_m_s is not None), key=steepest_first)


def _model_names(study: Study) -> list[str]:
    return [name for name in study.threat_models() if name != model_of_front(study.front).name]


def _compared(study: Study) -> ThreatModel:
    models = study.threat_models()
    return models.get(study.compared_model) or next(iter(models.values()))
