"""The Screening workspace: a case's settings beside what they do to the approach."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import row
from ionodesk.ui.workspaces.screening.controls import ScreeningControls
from ionodesk.ui.workspaces.screening.results import ResultViews


def create(session: Session) -> QWidget:
    """Build the Screening workspace."""
    return row(ScreeningControls(session), ResultViews(session), shares=(0, 1))
