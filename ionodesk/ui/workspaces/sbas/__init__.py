"""The SBAS workspace: our own grid, its threat model, availability and integrity, and a real broadcast."""

from PySide6.QtWidgets import QWidget

from ionodesk.study.steps.data import ORBITS
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import row, tabs
from ionodesk.ui.workspaces.sbas.broadcast_pages import broadcast_pages
from ionodesk.ui.workspaces.sbas.controls import controls
from ionodesk.ui.workspaces.sbas.grid_pages import GridPage, estimators_page
from ionodesk.ui.workspaces.sbas.threat_page import UndersampledThreatPage
from ionodesk.ui.workspaces.sbas.user_pages import AvailabilityPage, integrity_page


def create(session: Session) -> QWidget:
    """Put the settings on the left. Our own grid and a real broadcast each open on the service they give."""
    grid = GridPage(session)
    own = tabs(
        {
            "Availability": lambda: AvailabilityPage(session),
            "Integrity": lambda: integrity_page(session, show_grid=lambda: own.setCurrentWidget(grid)),
            "Grid": grid,
            "Threat model": lambda: UndersampledThreatPage(session),
            "Estimators": lambda: estimators_page(session),
        }
    )
    broadcast = broadcast_pages(session)
    pages = tabs({"Our own grid": own, "Broadcast": broadcast})
    seen = None

    def show_logs() -> None:
        """Files that hold logs and no observations give no grid of our own, so they open on their tab."""
        nonlocal seen
        if (products := session.value(ORBITS)) and products is not seen:
            seen = products
            if (
                products.sbas_logs
                and not products.observation_files
                and session.study.sbas.source == "stations"
            ):
                pages.setCurrentWidget(broadcast)

    session.replaced.connect(lambda: pages.setCurrentWidget(own))
    session.progressed.connect(show_logs)
    show_logs()
    return row(controls(session, pages), pages, shares=(0, 1))
