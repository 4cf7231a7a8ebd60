"""The plots of events and models, and editing a model by its handles or in tables."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QCheckBox, QGridLayout, QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.errors import SettingError
from ionodesk.figures import threat as figures
from ionodesk.fronts.event import Event, Span
from ionodesk.settings import declarations
from ionodesk.study.conclusion.answer import model_finding
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import CATALOGUE
from ionodesk.study.steps.threat import THREAT, ThreatComparison, compare
from ionodesk.threat import editing
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.editing import Corner, CurveName
from ionodesk.threat.envelope import EnvelopeSettings
from ionodesk.threat.model import ThreatModel
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import parse_number
from ionodesk.ui.widgets.forms import Form, SettingsForm
from ionodesk.ui.widgets.layout import beside, button, card, column, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel, StudyPanel
from ionodesk.ui.workspaces.threat.models import Models

_READ_ONLY = "A built-in model cannot be edited. Press Copy, and edit the copy."


class ThreatPage(QWidget):
    """A drag is previewed as it goes, and enters the study as one edit when it ends."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._models = Models(session, self)
        self._preview: ThreatModel | None = None
        self._bounds = Form(ThreatModel, self._set_bound)
        self._locked = note("This model is built in. Press Copy, edit the copy, and press To screening.")
        self._overlays = {name: QCheckBox(name) for name in BUILTIN_MODELS}
        self._space = ResultPanel(session, "Episodes and models", CATALOGUE, self._draw_space)
        self._space.dragged.connect(self._dragged)
        self._space.clicked.connect(lambda pick: self._select(pick.key))
        facts = self._compared("Summary", self._summary)
        outside = self._compared(
            "Outside this model",
            lambda comparison, study: figures.outside_table(comparison, [self._models.model(study).name]),
        )
        everywhere = self._compared(
            "Outside any model", lambda comparison, study: figures.outside_table(comparison)
        )
        listed = self._compared(
            "All models",
            lambda comparison, study: figures.models_table(
                [*study.threat.models, *BUILTIN_MODELS.values()], comparison
            ),
        )
        parts = ResultPanel(
            session, "What sets the envelope", CATALOGUE,
            lambda catalogue, study, _: figures.parts_table(compare(catalogue, ()), study.threat.envelope),
        )  # fmt: skip
        for panel in (outside, everywhere, parts):
            panel.chosen.connect(lambda key: self._select(key[1]))
            panel.opened.connect(lambda _: session.go_to("fronts"))
        listed.opened.connect(self._models.choose)
        curves = tabs(
            {"By elevation": self._curve("slope_by_elevation"), "By speed": self._curve("slope_by_speed")}
        )
        lists = tabs(
            {
                "Outside this model": outside,
                "What sets the envelope": parts,
                "Outside any model": everywhere,
                "All models": listed,
            }
        )
        envelope = card(
            "Envelope of the episodes",
            SettingsForm(session, EnvelopeSettings, "threat.envelope"),
            button(
                "Propose",
                self._models.propose,
                "Propose a new model that holds every episode's error bounds.",
                primary=True,
            ),
        )
        side = sidebar(
            envelope,
            self._models.card,
            card("Bounds", self._locked, self._bounds),
            card("Compare with", self._ticks()),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        below = row(curves, lists, shares=(2, 5))
        layout.addWidget(row(side, column(facts, self._space, below, shares=(2, 7, 5)), shares=(0, 1)))
        session.changed.connect(self._follow)
        self._models.choice.entered.connect(self._redraw)
        self._models.region.changed.connect(self._redraw)
        self._follow()

    def _summary(self, compared: ThreatComparison, study: Study) -> Content:
        model = self._models.model(study)
        return figures.model_facts(compared, model, model_finding(study, self._session.results, model))

    def _compared(self, title: str, draw: Callable[[ThreatComparison, Study], Content]) -> ResultPanel:
        return ResultPanel(self._session, title, THREAT, lambda comparison, study, _: draw(comparison, study))

    def _ticks(self) -> QWidget:
        holder = QWidget()
        grid = QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        for index, tick in enumerate(self._overlays.values()):
            grid.addWidget(tick, *divmod(index, 3))
            tick.clicked.connect(self._overlay)
        return holder

    def _curve(self, curve: CurveName) -> StudyPanel:
        def draw(study: Study, _: Selection) -> Content:
            model = self._models.model(study)
            if not getattr(model, curve):
                return "The slope does not depend on the speed."
            return figures.corners_table(model, curve, editable=bool(self._models.path(study)))

        def chosen() -> int | None:
            return next((key for key in panel.chosen_keys() if isinstance(key, int)), None)

        def remove() -> None:
            if (number := chosen()) is None:
                self._session.tell("Choose the point to remove.")
            else:
                self._edit(
                    lambda model: editing.without_corner(model, Corner(curve, number)), "removed a point"
                )

        add = button(
            "Add",
            lambda: self._edit(lambda m: editing.with_corner_added(m, curve, chosen()), "added a point"),
        )
        panel = StudyPanel(self._session, "Points", draw, tools=[beside(add, button("Remove", remove))])
        panel.edited.connect(partial(self._typed, curve))
        return panel

    def _draw_space(self, catalogue: Sequence[Event], study: Study, selection: Selection) -> Content:
        model = self._preview or self._models.model(study)
        return figures.threat_space(
            compare(catalogue, [model]),
            model,
            [each for name, each in BUILTIN_MODELS.items() if name in self._overlaid(study)],
            handles=bool(self._models.path(study)),
            selected=selection.event.span() if isinstance(selection.event, Span) else None,
        )

    def _follow(self) -> None:
        study = self._session.study
        self._preview = None
        self._models.follow()
        self._bounds.show_value(self._models.model(study))
        self._bounds.setEnabled(own := bool(self._models.path(study)))
        self._locked.setHidden(own)
        for name, tick in self._overlays.items():
            tick.setChecked(name in self._overlaid(study))

    def _redraw(self, *_: object) -> None:
        self._follow()
        for panel in (*self.findChildren(ResultPanel), *self.findChildren(StudyPanel)):
            panel.refresh()

    def _overlaid(self, study: Study) -> tuple[str, ...]:
        overlays = study.threat.overlays
        return (self._models.region.model_name,) if overlays is None else overlays

    def _overlay(self) -> None:
        names = tuple(name for name, tick in self._overlays.items() if tick.isChecked())
        self._session.apply(
            lambda study: study.with_value("threat.overlays", names), "Chose the overlays.", log=False
        )

    def _select(self, key: object) -> None:
        for event in self._session.value(CATALOGUE) or ():
            if event.span() == key:
                self._session.select(
                    event=event, satellite=event.satellite, time_s=event.peak_time or event.start
                )

    def _edit(self, change: Callable[[ThreatModel], ThreatModel], what: str) -> str:
        def changed(study: Study) -> Study:
            if not (path := self._models.path(study)):
                raise SettingError(_READ_ONLY)
            return study.with_value(path, editing.marked_as_edited(study.at(path), change(study.at(path))))

        return self._session.apply(changed, f"Model {self._models.choice.value}: {what}.")

    def _set_bound(self, name: str, value: object) -> str:
        declared = declarations(ThreatModel)[name]
        what = f"set {declared.label} to {value} {declared.unit}".strip()
        return self._edit(lambda model: model.replace(**{name: value}), what)

    def _typed(self, curve: CurveName, number: int, column_index: int, text: str) -> None:
        def change(model: ThreatModel) -> ThreatModel:
            point = list(getattr(model, curve)[number])
            point[column_index] = parse_number(text)
            return editing.with_corner(model, Corner(curve, number), *point)

        self._edit(change, f"set a value of point {number + 1} of {curve} to {text}")

    def _dragged(self, pick: Pick, released: bool) -> None:
        handle = pick.key
        if not isinstance(handle, Corner | str):
            return
        model = editing.dragged(self._models.model(self._session.study), handle, pick.x, pick.y)
        self._preview = None if released else model
        if released:
            value = (
                getattr(model, handle.curve)[handle.number]
                if isinstance(handle, Corner)
                else getattr(model, handle)
            )
            name = f"point {handle.number + 1} of {handle.curve}" if isinstance(handle, Corner) else handle
            self._edit(lambda _: model, f"dragged {name} to {value}")
        self._space.refresh()
