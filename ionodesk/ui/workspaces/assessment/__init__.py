"""The Assessment workspace: the answer so far, and what to do next."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.assessment.airport import AirportPage
from ionodesk.ui.workspaces.assessment.answer import AnswerPage
from ionodesk.ui.workspaces.assessment.evidence import evidence_page
from ionodesk.ui.workspaces.assessment.review import ReviewPage
from ionodesk.ui.workspaces.assessment.status import StatusPage


def create(session: Session) -> QWidget:
    """Build the workspace."""
    return tabs(
        {
            "Answer": AnswerPage(session),
            "Review": lambda: ReviewPage(session),
            "Evidence": lambda: evidence_page(session),
            "Stages": lambda: StatusPage(session),
            "Airport": lambda: AirportPage(session),
        }
    )
