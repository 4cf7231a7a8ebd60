"""The Stations tab: stations against days, their quality, and one station's sky."""

from collections.abc import Callable
from datetime import date
from typing import Any

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.delays.settings import SYSTEM_SWITCHES, Exclusion
from ionodesk.figures import data as figures
from ionodesk.figures.data_summary import data_facts
from ionodesk.gnss.signals import SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.document import Study
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import column, row
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.data.shown import ShownSet, chosen_day, chosen_station

_SYSTEMS = {"All systems": "".join(SYSTEM_SWITCHES)} | {
    SYSTEM_NAMES[letter]: letter for letter in SYSTEM_SWITCHES
}


class StationsPage(QWidget):
    """Choosing a station, a day or a satellite in any panel moves the others."""

    def __init__(self, session: Session, shown: ShownSet, exclude: Callable[[Exclusion], object]) -> None:
        super().__init__()
        self._session, self._shown, self._exclude = session, shown, exclude
        self._systems = ChoiceField(list(_SYSTEMS))
        self._systems.setAccessibleName("Constellations shown")
        coverage = self._panel("Stations and days", _coverage)
        self.account = self._panel("Chosen station", _account)
        """For the sidebar."""
        self.account.shown.connect(self._fit_account)
        quality = self._panel("Quality", _quality)
        sky = self._panel("Sky", self._sky, follows_time=True)
        visibility = self._panel("Visibility", self._visibility, follows_time=True, tools=[self._systems])
        coverage.clicked.connect(self._choose_day)
        losses = self._panel("Lost samples", _losses)
        equipment = self._panel("Equipment", lambda data, *_: figures.equipment_periods_table(data))
        self.details = column(losses, equipment, shares=(1, 1))
        """For a tab of its own."""
        for table in (quality, losses):
            table.chosen.connect(lambda name: session.select(stations=(name,)))
        for panel in (sky, visibility):
            self._systems.entered.connect(panel.refresh)
            panel.clicked.connect(self._choose_satellite)
        visibility.spanned.connect(self._exclude_span)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        left = column(coverage, sky, shares=(4, 5))
        summary = self._panel("What there is", lambda data, *_: data_facts(data))
        layout.addWidget(column(summary, row(left, visibility, shares=(5, 6)), quality, shares=(0, 3, 1)))

    def _panel(
        self, title: str, draw: Callable[[DataSet, Study, Selection], Content], **options: Any
    ) -> ResultPanel:
        panel = ResultPanel(self._session, title, self._shown.step, draw, empty=self._shown.hint, **options)
        self._shown.choice.entered.connect(panel.refresh)
        return panel

    def _fit_account(self) -> None:
        self.account.setMinimumHeight(self.account.heightForWidth(min(self.account.width(), 265)) + 12)

    def _sky(self, data: DataSet, study: Study, selection: Selection) -> Content:
        summary = chosen_station(data, selection)
        if summary.station not in data.stations:
            return f"{summary.station} gives no delays, so there is no sky to show."
        day, systems = chosen_day(summary, selection), _SYSTEMS[str(self._systems.value)]
        return figures.sky_chart(
            data.stations[summary.station], day, study.data.mask_deg, selection.satellite, systems
        )

    def _visibility(self, data: DataSet, study: Study, selection: Selection) -> Content:
        summary = chosen_station(data, selection)
        return figures.visibility_chart(
            summary,
            data.stations.get(summary.station),
            chosen_day(summary, selection),
            study.data.exclusions,
            selection.satellite,
            _SYSTEMS[str(self._systems.value)],
        )

    def _choose_day(self, pick: Pick) -> None:
        match pick.key:
            case (str(station), date() as day):
                of_day_s = (self._session.selection.time_s or DAY_S / 2) % DAY_S
                self._session.select(stations=(station,), time_s=day_start_s(day) + of_day_s)

    def _choose_satellite(self, pick: Pick) -> None:
        self._session.select(satellite=pick.key if isinstance(pick.key, str) else "")

    def _exclude_span(self, plot: int, start_s: float, end_s: float) -> None:
        start_s, end_s = sorted((round(start_s), round(end_s)))
        satellite = self._session.selection.satellite
        self._exclude(Exclusion(station=self._shown.station(), satellite=satellite, start=start_s, end=end_s))


def _coverage(data: DataSet, study: Study, selection: Selection) -> Content:
    return figures.coverage_chart(data, chosen_station(data, selection).station)


def _quality(data: DataSet, study: Study, selection: Selection) -> Content:
    return figures.quality_table(data, chosen_station(data, selection).station)


def _losses(data: DataSet, study: Study, selection: Selection) -> Content:
    return figures.losses_table(data, chosen_station(data, selection).station)


def _account(data: DataSet, study: Study, selection: Selection) -> Content:
    return figures.station_account(chosen_station(data, selection))
