"""The Fronts workspace: see fronts against their thresholds, measure them, and judge them."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.fronts.overview import Overview


def create(session: Session) -> QWidget:
    """The workspace."""
    return tabs({"Overview": Overview(session)})
