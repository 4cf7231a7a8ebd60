"""The Approach workspace: the edited front flown, a threat model swept, and the monitors."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import row, tabs
from ionodesk.ui.workspaces.approach.controls import ApproachControls
from ionodesk.ui.workspaces.approach.flight import FlightPage, sensitivity_page
from ionodesk.ui.workspaces.approach.sweeps import maps_page, monitors_page, position_page, worst_page


def create(session: Session) -> QWidget:
    """Settings on the left, which turn to those that the page on show needs."""
    controls = ApproachControls(session)
    pages: dict[str, tuple[Callable[[], QWidget], str]] = {
        "Flight": (lambda: FlightPage(session), "Front"),
        "Sensitivity": (lambda: sensitivity_page(session), "Front"),
        "Worst fronts": (lambda: worst_page(session), "Sweep"),
        "Slope and width": (lambda: maps_page(session), "Front"),
        "Position": (lambda: position_page(session), "Sky"),
        "Monitors": (lambda: monitors_page(session), "Detection"),
    }
    views = tabs({title: page for title, (page, _) in pages.items()})
    needed = [settings for _, settings in pages.values()]
    views.currentChanged.connect(lambda index: controls.turn_to(needed[index]))
    return row(controls, views, shares=(0, 1))
