"""The Options workspace: what would make the service work."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.options.ranking import RankingPage
from ionodesk.ui.workspaces.options.siting import SitingPage


def create(session: Session) -> QWidget:
    """Build the workspace."""
    return tabs({"Options": RankingPage(session), "Siting": lambda: SitingPage(session)})
