"""Station-pair gradients of the loaded data, and the cross-check of the fronts' slopes."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.figures import gradients as figures
from ionodesk.gradients.pairs import Exceedance, PairGradients, PairSettings, all_series
from ionodesk.gradients.slope_check import SlopeCheck
from ionodesk.study.document import Study
from ionodesk.study.steps.data import CALIBRATED
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.gradients import PAIRS, SLOPE_CHECKS, candidate_span, pair_stations
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import button, card, column, note, row, sidebar, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel


def _hint(study: Study) -> str:
    if "data" in study.inputs.roles:
        return ""
    return "Open a day under Archive, or add two or more nearby stations in Data."


def _chart(values: Sequence[Any], study: Study, selection: Selection) -> Content:
    """The pair and satellite selected; failing that, those of the steepest exceedance."""
    gradients: PairGradients = values[0]
    stations = pair_stations(values[1])
    steepest = next(iter(gradients.candidates + gradients.false_alarms), None)
    pair = min(
        (pair for pair in gradients.pairs if pair.samples),
        key=lambda pair: (
            -len({*pair.stations} & {*selection.stations}),
            not steepest or pair.stations != steepest.stations,
            pair.baseline_km,
        ),
    )
    series = all_series(*(stations[name] for name in pair.stations))
    satellite = min(
        series,
        key=lambda name: (name != selection.satellite, not steepest or name != steepest.satellite, name),
    )
    return figures.pair_chart(series[satellite], pair.stations, study.survey.pairs)


def _candidates(gradients: PairGradients) -> Content:
    if gradients.candidates:
        return figures.exceedances_table(gradients.candidates)
    return "No candidate. Under Pairs, see how steep a gradient each pair could have missed."


def _false_alarms(gradients: PairGradients) -> Content:
    return figures.exceedances_table(gradients.false_alarms) if gradients.false_alarms else "No false alarm."


class PairsPage(QWidget):
    """A chosen row sets the shared stations, satellite and time, so Fronts opens on it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        chart = ResultPanel(session, "Pair", [PAIRS, CALIBRATED], _chart, empty=_hint)
        chart.add_tool(button("Show in Fronts", lambda: session.go_to("fronts")))
        checks = ResultPanel(
            session,
            "Slopes of the fronts",
            SLOPE_CHECKS,
            lambda gradients, *_: figures.slope_checks_table(gradients),
            empty=_hint,
        )
        checks.chosen.connect(self._select)
        self._candidates = self._table("Candidates", _candidates)
        self._candidates.add_tool(
            button(
                "Measure in Fronts",
                self._measure,
                "Mark the chosen candidate's span, which Fronts then measures.",
            )
        )
        tables = {
            "Candidates": self._candidates,
            "False alarms": self._table("False alarms", _false_alarms),
            "Pairs": self._table("Pairs", figures.pairs_table),
            "Slope check": checks,
        }
        explained = note("These gradients are per km on the ground. A front's slope is per km on the shell.")
        side = sidebar(card("Station pairs", SettingsForm(session, PairSettings, "survey.pairs"), explained))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(row(side, column(chart, tabs(tables), shares=(3, 2)), shares=(0, 1)))

    def _table(self, title: str, draw: Callable[[PairGradients], Content]) -> ResultPanel:
        panel = ResultPanel(self._session, title, PAIRS, lambda gradients, *_: draw(gradients), empty=_hint)
        panel.chosen.connect(self._select)
        panel.opened.connect(lambda _: self._session.go_to("fronts"))
        return panel

    def _measure(self) -> None:
        session = self._session
        chosen = next((key for key in self._candidates.chosen_keys() if isinstance(key, Exceedance)), None)
        if chosen is None:
            session.tell("Choose a candidate first.")
            return
        span = candidate_span(chosen)
        fronts = session.value(FRONTS)
        if known := fronts and fronts.episode_of(span):
            session.select(event=known.episode)
        else:
            session.apply(
                lambda study: study.replace(fronts=study.fronts.with_marked_span(span)),
                f"Marked {span.label}, a station-pair candidate.",
            )
        session.go_to("fronts")

    def _select(self, key: object) -> None:
        if isinstance(key, Exceedance):
            self._session.select(stations=key.stations, satellite=key.satellite, time_s=key.time_s)
        elif isinstance(key, SlopeCheck):
            self._session.select(
                stations=key.stations, satellite=key.crossing.satellite, time_s=key.crossing.start_s
            )
        elif isinstance(key, tuple):
            self._session.select(stations=key)
