"""The Assessment workspace: how far the work has come, and the one airport."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.assessment.airport import AirportPage
from ionodesk.ui.workspaces.assessment.status import StatusPage


def create(session: Session) -> QWidget:
    """The workspace."""
    return tabs({"Status": StatusPage(session), "Airport": lambda: AirportPage(session)})
