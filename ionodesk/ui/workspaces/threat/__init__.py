"""The Threat model workspace: the catalogue's events, and the models drawn round them."""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.workspaces.threat.page import ThreatPage


def create(session: Session) -> QWidget:
    """Build the workspace for threat models."""
    return ThreatPage(session)
