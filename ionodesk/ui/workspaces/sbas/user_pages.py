"""Availability over the service area, and the integrity check."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.sbas import user as figures
from ionodesk.sbas.availability import AvailabilityMap
from ionodesk.sbas.bands import wrapped_deg
from ionodesk.sbas.integrity import IntegrityCheck
from ionodesk.study.document import Study
from ionodesk.study.steps.sbas import AVAILABILITY, GRID, INTEGRITY, Integrity
from ionodesk.study.steps.sbas_broadcast import airport_place
from ionodesk.study.steps.sbas_network import NETWORK, missing_source
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import column, row
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.sbas.pages import fill, no_data


class AvailabilityPage(QWidget):
    """A click on the map chooses the user whose protection levels are drawn."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._place_deg: tuple[float, float] | tuple[()] = ()
        self._view = ChoiceField(figures.MAP_VIEWS, "What the map shows.")
        area = ResultPanel(session, "Area", AVAILABILITY, self._map, tools=[self._view], empty=missing_source)
        levels = ResultPanel(
            session,
            "Protection levels",
            AVAILABILITY,
            lambda result, *_: figures.level_history(result, self._user(result)),
            empty=no_data,
        )
        summary = ResultPanel(session, "Availability", AVAILABILITY, self._facts, empty=no_data)
        self._panels = area, levels, summary
        self._view.entered.connect(area.refresh)
        area.clicked.connect(self._clicked)
        fill(self, summary, row(area, levels))

    def _user(self, result: AvailabilityMap) -> tuple[int, int]:
        """Take the user that was clicked, or else the airport's if that lies in the area, or the middle."""
        place_deg = self._place_deg or airport_place(self._session.study)[:2]
        north, east = user = result.nearest(*place_deg)
        off_deg = result.lat_deg[north] - place_deg[0], wrapped_deg(result.lon_deg[east] - place_deg[1])
        return user if self._place_deg or max(map(abs, off_deg)) <= result.spacing_deg else result.nearest()

    def _map(self, result: AvailabilityMap, *_: object) -> Content:
        network = self._session.value(NETWORK)
        user = self._user(result)
        return figures.availability_map(
            result, network.monitors if network else None, user, str(self._view.value)
        )

    def _facts(self, result: AvailabilityMap, *_: object) -> Content:
        note = broadcast.caveat if (broadcast := self._session.value(GRID)) else ""
        return figures.availability_facts(result, self._user(result), note)

    def _clicked(self, pick: Pick) -> None:
        self._place_deg = pick.y, pick.x
        for panel in self._panels:
            panel.refresh()


_CHECKS: dict[object, Callable[[Integrity], IntegrityCheck]] = {
    "All days": lambda integrity: integrity.check,
    "Days not in the table": lambda integrity: integrity.unseen,
    "Without σ undersampled": lambda integrity: integrity.check.without_undersampled,
}


def integrity_page(session: Session, show_grid: Callable[[], object]) -> QWidget:
    """Build the page of the integrity check.

    Choosing an exceedance selects its time and satellite, and opening one shows the grid.
    """
    view = ChoiceField(list(_CHECKS), "Which pierce points to show, and against which bound.")

    def panel(
        title: str, draw: Callable[[IntegrityCheck], Content], empty: Callable[[Study], str]
    ) -> ResultPanel:
        def content(integrity: Integrity, *_: object) -> Content:
            check = _CHECKS[view.value](integrity)
            return draw(check) if len(check.points) else "The threat table holds every day that is checked."

        made = ResultPanel(session, title, INTEGRITY, content, empty=empty)
        view.entered.connect(made.refresh)
        return made

    def choose(row: int | None) -> None:
        if (integrity := session.value(INTEGRITY)) and row is not None:
            points = _CHECKS[view.value](integrity).points
            if row < len(points) and points.timed:
                session.select(
                    time_s=points.time_s.item(row), satellite=points.satellites[points.satellite[row]]
                )

    summary = ResultPanel(
        session, "Integrity", INTEGRITY, lambda value, *_: figures.integrity_facts(value), empty=no_data
    )
    charts = panel("Errors against their bounds", figures.integrity_charts, missing_source)
    listed = panel("Exceedances", figures.exceedance_table, no_data)
    charts.add_tool(view)
    charts.clicked.connect(lambda pick: choose(pick.key))
    listed.chosen.connect(choose)
    listed.opened.connect(lambda _: show_grid())
    return fill(QWidget(), summary, column(charts, listed, shares=(2, 1)))
