"""The grid on a map with a time slider, and the two estimators side by side."""

from typing import cast

from PySide6.QtWidgets import QWidget

from ionodesk.arrays import Floats
from ionodesk.charts.picking import Pick
from ionodesk.figures.sbas import grid as figures
from ionodesk.figures.sbas.places import place_text
from ionodesk.sbas.bands import Place
from ionodesk.sbas.grid import GridFits
from ionodesk.study.steps.sbas import COMPARISON, FITS, GRID
from ionodesk.study.steps.sbas_network import missing_source
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.fields import SwitchField
from ionodesk.ui.widgets.layout import column, tip
from ionodesk.ui.widgets.live_panels import ResultPanel
from ionodesk.ui.workspaces.sbas.pages import add_time_slider, fill, no_data, one_of


def _epochs(session: Session, fits: GridFits | None) -> tuple[Floats, float] | None:
    if fits is None:
        return None
    return fits.time_s, fits.time_s.item(figures.epoch_near(fits, session.selection.time_s))


class GridPage(QWidget):
    """A click on a grid point shows its history or, while the mask is edited, toggles it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._chosen: Place | None = None
        self._editing = SwitchField("Edit mask")
        self._editing.setToolTip(tip("Click grid points to take them out of the mask, or to put them back."))
        maps = ResultPanel(
            session,
            "Grid",
            GRID,
            lambda value, study, chosen: figures.grid_maps(
                value, chosen.time_s, study.sbas.mask.removed, self._chosen, chosen.satellite
            ),
            tools=[self._editing],
            empty=missing_source,
            follows_time=True,
        )
        history = ResultPanel(
            session,
            "Grid point",
            GRID,
            lambda value, *_: figures.point_history(value.grid, self._chosen),
            empty=no_data,
        )
        table = ResultPanel(
            session,
            "Fits at this epoch",
            GRID,
            lambda value, study, chosen: figures.grid_table(value, chosen.time_s, self._chosen),
            empty=no_data,
            follows_time=True,
        )
        summary = ResultPanel(
            session, "Network and grid", GRID, lambda value, *_: figures.grid_facts(value), empty=no_data
        )
        self._panels = maps, history, table
        add_time_slider(session, maps, lambda: _epochs(session, session.value(FITS)))
        maps.clicked.connect(self._clicked)
        table.chosen.connect(self._choose)
        fill(self, summary, column(maps, one_of({"History": history, "Table": table}), shares=(2, 1)))

    def _clicked(self, pick: Pick) -> None:
        if pick.key is None:
            return
        place, mask = cast("Place", pick.key), self._session.study.sbas.mask
        if self._editing.isChecked():
            verb = "put {} back in" if place in mask.removed else "took {} out of"
            what = f"SBAS: {verb.format(place_text(*place))} the grid mask."
            self._session.apply(lambda study: study.with_value("sbas.mask", mask.toggled(place)), what)
        elif place not in mask.removed:
            self._choose(place)

    def _choose(self, place: Place) -> None:
        self._chosen = place
        for panel in self._panels:
            panel.refresh()


def estimators_page(session: Session) -> QWidget:
    """The planar fit and kriging on the same pierce points."""
    table = ResultPanel(
        session,
        "Both estimators, with no threat terms",
        COMPARISON,
        lambda value, *_: figures.comparison_table(value),
        empty=no_data,
    )
    maps = ResultPanel(
        session,
        "Differences",
        COMPARISON,
        lambda value, study, chosen: figures.comparison_maps(value, chosen.time_s),
        empty=missing_source,
        follows_time=True,
    )
    add_time_slider(
        session,
        maps,
        lambda: _epochs(session, value.planar if (value := session.value(COMPARISON)) else None),
    )
    return column(table, maps, shares=(1, 4))
