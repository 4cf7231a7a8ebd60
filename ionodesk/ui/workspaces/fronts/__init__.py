"""The Fronts workspace: see fronts against their thresholds, measure them, and judge them."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.fronts.catalogue import CataloguePanel
from ionodesk.ui.workspaces.fronts.days import DaysPage, day_chooser
from ionodesk.ui.workspaces.fronts.episode import episode_page
from ionodesk.ui.workspaces.fronts.overview import overview_page
from ionodesk.ui.workspaces.fronts.storm import StormPanel
from ionodesk.ui.workspaces.fronts.thresholds import thresholds_page


def create(session: Session) -> QWidget:
    """Build the Fronts workspace."""

    def open_episode() -> None:
        session.go_to("fronts", "Episode")

    pages = tabs(
        {
            "Overview": overview_page(session, open_episode),
            "Days": lambda: DaysPage(session),
            "All satellites": lambda: StormPanel(session, open_episode),
            "Episode": lambda: episode_page(session),
            "Thresholds": lambda: thresholds_page(session),
            "Catalogue": lambda: CataloguePanel(session),
        }
    )
    pages.setCornerWidget(day_chooser(session))
    return pages
