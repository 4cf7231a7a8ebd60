"""The Signal strength tab: one station, day and signal, against time and against elevation."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures import strength as figures
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.strength import StationStrengths, strength_step
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import column
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.data.shown import ShownSet, chosen_day, chosen_station


class StrengthPage(QWidget):
    """Follows the shared choice of station, day and satellite."""

    def __init__(self, session: Session, shown: ShownSet) -> None:
        super().__init__()
        self._session, self._shown = session, shown
        self._station = ChoiceField()
        self._station.setAccessibleName("Station")
        self._station.entered.connect(lambda name: session.select(stations=(name,)))
        self._signal = ChoiceField()
        self._signal.setAccessibleName("Signal")
        panels = [
            ResultPanel(session, title, self._step, draw, tools=tools, empty=shown.hint, follows_time=True)
            for title, draw, tools in (
                ("Strength against time", self._against_time, [self._station, self._signal]),
                ("Strength against elevation", self._against_elevation, []),
            )
        ]
        for panel in panels:
            shown.choice.entered.connect(panel.refresh)
            self._signal.entered.connect(panel.refresh)
            panel.shown.connect(self._offer)
            panel.clicked.connect(self._choose_satellite)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(column(*panels))

    def _step(self, study: Study) -> Step[StationStrengths]:
        delays, selection = self._shown.step(study), self._session.selection
        outcome = self._session.results.latest(delays)
        if outcome is None or not outcome.value.summaries:
            return strength_step(delays, "", None)
        summary = chosen_station(outcome.value, selection)
        return strength_step(
            delays, summary.station, chosen_day(summary, selection) if summary.days else None
        )

    def _offer(self) -> None:
        session = self._session
        data = session.results.latest(self._shown.step(session.study))
        self._station.show_choices(list(data.value.summaries) if data else [])
        self._station.show_value(self._shown.station())
        if strengths := session.value(self._step(session.study)):
            self._signal.show_choices(list(figures.signal_names(strengths)))

    def _against_time(self, strengths: StationStrengths, study: Study, selection: Selection) -> Content:
        return figures.strength_time_chart(strengths, str(self._signal.value), selection.satellite)

    def _against_elevation(self, strengths: StationStrengths, study: Study, selection: Selection) -> Content:
        signal = str(self._signal.value)
        return figures.strength_elevation_chart(strengths, signal, study.data.mask_deg, selection.satellite)

    def _choose_satellite(self, pick: Pick) -> None:
        self._session.select(satellite=pick.key if isinstance(pick.key, str) else "")
