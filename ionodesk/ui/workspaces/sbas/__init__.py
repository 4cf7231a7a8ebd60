"""The SBAS workspace: the grid, the undersampled threat model, availability and integrity."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import row, tabs
from ionodesk.ui.workspaces.sbas.controls import controls
from ionodesk.ui.workspaces.sbas.grid_pages import GridPage, estimators_page
from ionodesk.ui.workspaces.sbas.threat_page import ThreatPage
from ionodesk.ui.workspaces.sbas.user_pages import AvailabilityPage, integrity_page


def create(session: Session) -> QWidget:
    """Settings on the left, and a page for each result."""
    pages = tabs(
        {
            "Grid": GridPage(session),
            "Threat model": lambda: ThreatPage(session),
            "Availability": lambda: AvailabilityPage(session),
            "Integrity": lambda: integrity_page(session, show_grid=lambda: pages.setCurrentIndex(0)),
            "Estimators": lambda: estimators_page(session),
        }
    )
    return row(controls(session, pages), pages, shares=(0, 1))
