"""The front editor: typed or measured parameters, a live sketch, and the way on to screening."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton

from ionodesk.charts.picking import Pick
from ionodesk.charts.spec import Chart
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.figures.front_sketch import episode_verdict, front_sketch, verdict
from ionodesk.fronts.episodes.episode import Episode, steepest_first
from ionodesk.fronts.event import Event
from ionodesk.settings import declarations
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.screening import with_threat
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel, model_of_front
from ionodesk.ui.session import Session
from ionodesk.ui.style import mark
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.forms import Form
from ionodesk.ui.widgets.layout import above, beside, button, label, note
from ionodesk.ui.widgets.live_panels import StudyPanel
from ionodesk.ui.widgets.region import Region

_SLIDERS = {
    "slope_mm_km": (5.0, 1000.0), "width_km": (5.0, 300.0), "speed_m_s": (0.0, 1500.0),
    "direction_deg": (0.0, 360.0), "elevation_deg": (5.0, 90.0),
}  # fmt: skip
_MOST_LISTED = 60


class FrontEditor(StudyPanel):
    """Edits `Study.front`. It needs about 280 by 480 pixels, or 640 by 250 when `wide`.

    Without its `sketch` it is the controls alone, to put in a sidebar. Given `chosen`, it shows that episode
    until the user changes a value. Only then does the episode become the study's front.
    """

    def __init__(
        self,
        session: Session,
        *,
        wide: bool = False,
        sketch: bool = True,
        chosen: Callable[[], Episode | None] = lambda: None,
    ) -> None:
        super().__init__(
            session,
            "Front editor",
            lambda *_: self._sketch(2 if wide else 1) if sketch else "",
            synthetic=lambda _: self._shown[0].synthetic,
        )
        self._chosen, self._region = chosen, Region(session, self)
        self._edited = session.study.front
        self._edited_beside: Episode | None = None
        """The episode that was chosen when the study's front last changed."""
        self._shown: tuple[Front, ThreatModel, bool] = (
            session.study.front,
            session.study.threat_model(self._region.model_name),
            False,
        )
        """The front on show, the model, and whether it lies outside."""
        self._form = Form(Front, self._enter, sliders=_SLIDERS)
        self._form.show_value(self._edited)
        self._models = ChoiceField(help="The threat model against which the front is shown.")
        self._models.setAccessibleName("Compare with")
        self._verdict = note()
        self._events = QMenu(self)
        self._events.aboutToShow.connect(self._list_events)
        load = QPushButton("Load episode")
        load.setToolTip("Take the parameters of a measured front.")
        load.setMenu(self._events)
        send = button("Send to screening", self._send, "Screen the airport against this front.", primary=True)
        compared = beside(label("Compare with"), self._models)
        controls = above(self._form, compared, self._verdict, beside(load, send))
        controls.setContentsMargins(4, 0, 4, 3)
        self.add_controls(controls, beside=wide, alone=not sketch)
        self.dragged.connect(self._drag)
        self._models.entered.connect(lambda name: session.edit("compared_model", name))
        session.replaced.connect(self._restart)
        for signal in (session.changed, session.selected, session.progressed, self._region.changed):
            signal.connect(self._follow)
        self._region.changed.connect(self.refresh)
        self._region.follow()
        self._follow()

    def _sketch(self, columns: int) -> Chart:
        front, model, out = self._shown
        return front_sketch(front, model, out, columns)

    def _restart(self) -> None:
        self._edited, self._edited_beside = self.session.study.front, None
        self._follow()

    def _follow(self, *_: object) -> None:
        study, episode = self.session.study, self._chosen()
        if study.front != self._edited:
            self._edited, self._edited_beside = study.front, episode
        model = self._region.compared_model(study)
        measured = None
        with suppress(InsufficientDataError):
            measured = episode.as_front() if episode else None
        if episode and measured and (episode != self._edited_beside or measured == study.front):
            front, (text, out) = measured, episode_verdict(episode, model)
        else:
            front, text, out = study.front, verdict(study.front, model), bool(model.breaches(study.front))
            if episode and not measured:
                text = f"{episode.satellite} has no measured slope and speed, so it is not shown here. {text}"
        if front != self._shown[0]:  # A job's progress must not wipe out what is being typed.
            self._form.show_value(front)
        self._shown = front, model, out
        self._models.show_choices(_model_names(study))
        self._models.show_value(model.name)
        self._verdict.setText(text)
        mark(self._verdict, "tone", "danger" if out else "muted")

    def _enter(self, name: str, value: object) -> str:
        declared = declarations(Front)[name]
        return self._change(
            f"Set the front's {declared.label.lower()} to {value} {declared.unit}.", {name: value}
        )

    def _drag(self, pick: Pick, _: bool) -> None:
        slope, elevation = float(round(min(max(pick.y, 1), 5000))), float(round(min(max(pick.x, 0), 90)))
        values: dict[str, object] = {"slope_mm_km": slope, "elevation_deg": elevation}
        self._change(f"Moved the edited front to {slope:g} mm/km at {elevation:g} deg.", values)

    def _change(self, what: str, values: dict[str, object]) -> str:
        try:
            return self.session.edit("front", self._shown[0].replace(**values), what)
        except SettingError as error:
            return str(error)

    def _list_events(self) -> None:
        chosen = self.session.selection.event
        events = sorted(measured_events(self.session), key=lambda event: event != chosen)
        self._events.clear()
        for event in events[:_MOST_LISTED]:
            text = f"{event.label}, {event.slope_mm_km:.0f} mm/km{' (chosen)' if event == chosen else ''}"
            self._events.addAction(text, partial(load_event, self.session, event))
        if self._events.isEmpty():
            self._events.addAction("No front has been measured yet").setEnabled(False)

    def _send(self) -> None:
        name = model_of_front(self.session.study.front).name
        if not self.session.apply(
            lambda study: with_threat(study.replace(front=self._shown[0]), name),
            "Sent the edited front to screening.",
        ):
            self.session.go_to("screening")


def load_event(session: Session, event: Event) -> None:
    """Put a measured event in the editor."""
    session.apply(
        lambda study: study.replace(front=event.as_front()), f"Loaded {event.label} into the editor."
    )


def measured_events(session: Session) -> list[Event]:
    """The episodes and imported events that have a slope and a speed, the steepest first."""
    fronts = session.value(FRONTS)
    events = (*(fronts.episodes if fronts else ()), *session.study.fronts.imported)
    return sorted((e for e in events if e.slope_mm_km and e.speed_m_s is not None), key=steepest_first)


def _model_names(study: Study) -> list[str]:
    return [name for name in study.threat_models() if name != model_of_front(study.front).name]
