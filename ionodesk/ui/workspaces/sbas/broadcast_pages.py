"""A real broadcast: its grid, the service at one place and over an area, its bound, and its logs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

from PySide6.QtWidgets import QTabWidget, QWidget

from ionodesk.arrays import Floats
from ionodesk.charts.content import Content
from ionodesk.charts.picking import Pick
from ionodesk.figures.sbas import broadcast_grid as grid
from ionodesk.figures.sbas import broadcast_user as user
from ionodesk.figures.sbas.places import place_text
from ionodesk.sbas.bands import Place, wrapped_deg
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.grid import Grid
from ionodesk.study.document import Study
from ionodesk.study.step import Step
from ionodesk.study.steps.sbas import GRID
from ionodesk.study.steps.sbas_broadcast import AREA, BOUND, GEO, LEVELS, LOGS, missing_log, user_place
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import ChoiceField
from ionodesk.ui.widgets.layout import column, note, tabs
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.sbas.pages import add_time_slider, fill, one_of

_GRID_VIEWS = ("Delay and GIVE", "Delay beside our own grid", "GIVE beside our own grid")
_SLIDER_STEPS = 2000


def broadcast_pages(session: Session) -> QTabWidget:
    """The pages within the Broadcast tab."""
    return tabs(
        {
            "At the airport": lambda: _airport_page(session),
            "Over the area": lambda: _area_page(session),
            "Did the bound hold?": lambda: _bound_page(session),
            "Broadcast grid": lambda: BroadcastGridPage(session),
            "Logs": lambda: _logs_page(session),
        }
    )


def _no_log(study: Study) -> str:
    """The short notice of a page's lesser panels; its main panel says what to do."""
    return "No log yet." if missing_log(study) else ""


def _panel(
    session: Session, title: str, step: Step[Any], draw: Callable[[Any], Content], *, main: bool = False
) -> ResultPanel:
    return ResultPanel(
        session, title, step, lambda value, *_: draw(value), empty=missing_log if main else _no_log
    )


class BroadcastGridPage(QWidget):
    """A click on a grid point shows its history. Our own grid is computed only when it is asked for."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen: Place | None = None
        self._shown_s: float | None = None
        self._view = ChoiceField(_GRID_VIEWS, "Our own grid is the one that the Grid tab makes.")
        maps = ResultPanel(
            session,
            "Broadcast grid",
            self._steps,
            self._maps,
            tools=[self._view],
            empty=missing_log,
            follows_time=True,
        )
        history = ResultPanel(
            session, "Broadcast grid point", self._steps, self._history, empty=_no_log, follows_time=True
        )
        table = ResultPanel(
            session,
            "Grid points at this time",
            GEO,
            lambda geo, study, chosen: grid.received_table(
                geo.day(chosen.time_s), chosen.time_s, self._chosen
            ),
            empty=_no_log,
            follows_time=True,
        )
        self._panels = maps, history, table
        self._caveat = note()
        maps.add_footer(self._caveat)
        maps.shown.connect(self._show_caveat)
        add_time_slider(session, maps, self._epochs)
        self._view.entered.connect(lambda _: self._choose(self._chosen))
        maps.clicked.connect(lambda pick: self._choose(cast("Place", pick.key) or self._chosen))
        table.chosen.connect(self._choose)
        lower = one_of({"History": history, "Table": table})
        fill(self, _panel(session, "Broadcast", GEO, grid.geo_facts), column(maps, lower, shares=(3, 2)))

    def _steps(self, study: Study) -> list[Step[Any]]:
        return [GEO] if self._view.value == _GRID_VIEWS[0] else [GEO, GRID]

    @staticmethod
    def _grids(values: Sequence[Any], chosen: Selection) -> tuple[Geo, Grid | None]:
        return values[0].day(chosen.time_s), values[1].grid if len(values) > 1 else None

    def _maps(self, values: Sequence[Any], study: Study, chosen: Selection) -> Content:
        (geo, own), place = self._grids(values, chosen), user_place(study)
        self._shown_s = None if geo.grid.fault else grid.shown_time_s(geo, chosen.time_s)
        if own is None:
            return grid.broadcast_maps(geo, chosen.time_s, place, self._chosen)
        return grid.side_by_side(
            geo, own, chosen.time_s, place, self._chosen, give=self._view.value == _GRID_VIEWS[2]
        )

    def _history(self, values: Sequence[Any], study: Study, chosen: Selection) -> Content:
        geo, own = self._grids(values, chosen)
        return grid.broadcast_history(geo, user_place(study), self._chosen, own)

    def _show_caveat(self) -> None:
        own = self._session.value(GRID) if self._view.value != _GRID_VIEWS[0] else None
        self._caveat.setText(f"Our own grid: {own.caveat}" if own and own.caveat else "")
        self._caveat.setVisible(bool(self._caveat.text()))

    def _epochs(self) -> tuple[Floats, float] | None:
        # The day is decoded on a worker, so take the time from what that has drawn.
        if (broadcast := self._session.value(GEO)) is None or self._shown_s is None:
            return None
        return broadcast.sessions.spread_epochs_s(_SLIDER_STEPS, 30), self._shown_s

    def _choose(self, place: Place | None) -> None:
        self._chosen = place
        for panel in self._panels:
            panel.refresh()


def _airport_page(session: Session) -> QWidget:
    """Build the page of the service at the airport.

    Choosing an outage moves the time cursor to it, and the table of satellites follows.
    """
    outages = _panel(session, "Outages", LEVELS, user.outage_table)
    satellites = ResultPanel(
        session,
        "Satellites at the time cursor",
        LEVELS,
        lambda result, study, chosen: user.satellite_table(result, chosen.time_s),
        empty=_no_log,
        follows_time=True,
    )
    outages.chosen.connect(lambda key: session.select(time_s=key[1]) if key else None)
    satellites.chosen.connect(lambda name: session.select(satellite=name or ""))
    causes = _panel(session, "Time lost by cause", LEVELS, user.cause_table)
    periods = {
        f"By {period}": _panel(
            session, f"Availability by {period}", LEVELS, partial(user.period_table, period=period)
        )
        for period in ("day", "month")
    }
    for table in periods.values():
        table.chosen.connect(lambda time_s: session.select(time_s=time_s) if time_s else None)
    trend = _panel(session, "Each day's service", LEVELS, user.daily_chart)
    trend.clicked.connect(lambda pick: session.select(time_s=pick.x))
    lower = one_of(
        {"Outages": outages, "Causes": causes, **periods, "Chart of days": trend, "Satellites": satellites}
    )
    levels = ResultPanel(
        session,
        "Broadcast protection levels",
        LEVELS,
        lambda result, study, chosen: user.service_history(result, chosen.time_s),
        empty=missing_log,
        follows_time=True,
    )
    return fill(
        QWidget(),
        _panel(session, "Service", LEVELS, user.service_facts),
        column(levels, lower, shares=(5, 3)),
    )


def _area_page(session: Session) -> QWidget:
    """A click on the map moves the user there."""

    def move(pick: Pick) -> None:
        place = {
            "lat_deg": round(min(max(pick.y, -90), 90), 1),
            "lon_deg": round(float(wrapped_deg(pick.x)), 1),
        }
        what = f"SBAS: moved the user of the broadcast to {place_text(**place)}."
        shown = session.value(GEO)  # The map is of this GEO, so no other may be chosen for the new place.
        chosen = session.study.sbas.broadcast
        session.edit("sbas.broadcast", chosen.replace(**place, prn=shown.prn if shown else chosen.prn), what)

    view = ChoiceField(user.AREA_VIEWS, "What the map shows.")
    area = ResultPanel(
        session,
        "Broadcast service area",
        AREA,
        lambda result, study, chosen: user.area_map(result, user_place(study), str(view.value)),
        tools=[view],
        empty=missing_log,
    )
    area.add_footer(note("Click the map to move the user. The page At the airport then shows that place."))
    view.entered.connect(area.refresh)
    area.clicked.connect(move)
    return fill(QWidget(), _panel(session, "Service over the area", AREA, user.area_facts), area)


def _bound_page(session: Session) -> QWidget:
    """Build the page that checks the bound.

    Choosing an exceedance selects its time, station and satellite.
    """

    def choose(row: int | None) -> None:
        if (bound := session.value(BOUND)) and row is not None and row < len(points := bound.check.points):
            session.select(
                time_s=points.time_s.item(row),
                stations=(points.stations[points.station[row]],),
                satellite=points.satellites[points.satellite[row]],
            )

    charts = _panel(session, "Errors against the broadcast bound", BOUND, user.bound_charts, main=True)
    listed = _panel(session, "Exceedances of the broadcast bound", BOUND, user.bound_table)
    charts.clicked.connect(lambda pick: choose(pick.key))
    listed.chosen.connect(choose)
    return fill(
        QWidget(),
        _panel(session, "Broadcast bound", BOUND, user.bound_facts),
        column(charts, listed, shares=(2, 1)),
    )


def _logs_page(session: Session) -> QWidget:
    files, skipped = _panel(session, "Logs", LOGS, grid.log_table, main=True), note()
    files.add_footer(skipped)
    files.shown.connect(
        lambda: skipped.setText(grid.skips_sentence(log) if (log := session.value(LOGS)) else "")
    )
    return column(files, _panel(session, "Messages by type", LOGS, grid.message_table), shares=(2, 3))
