"""The Survey workspace: the archive's days and hours, station-pair gradients, and sigma_vig."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.survey.archive import ArchivePage
from ionodesk.ui.workspaces.survey.hours import HoursPage
from ionodesk.ui.workspaces.survey.pairs import PairsPage
from ionodesk.ui.workspaces.survey.sigma_vig import SigmaVigPage


def create(session: Session) -> QWidget:
    """Build the Survey workspace."""
    return tabs(
        {
            "Archive": ArchivePage(session),
            "Hours": lambda: HoursPage(session),
            "Station pairs": lambda: PairsPage(session),
            "σ_vig": lambda: SigmaVigPage(session),
        }
    )
