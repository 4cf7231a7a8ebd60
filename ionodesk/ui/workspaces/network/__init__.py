"""The Network workspace: what would monitoring stations add?"""

from PySide6.QtWidgets import QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.widgets.layout import tabs
from ionodesk.ui.workspaces.network.design import DesignPage, curves_page, year_page
from ionodesk.ui.workspaces.network.player import Playback, replay_page
from ionodesk.ui.workspaces.network.simulator import simulator_page


def create(session: Session) -> QWidget:
    """Build the workspace."""
    playback = Playback(session)
    pages = tabs(
        {
            "Design": DesignPage(session, playback.play_simulated),
            "Other layouts": lambda: curves_page(session),
            "Over a year": lambda: year_page(session),
            "Replay": lambda: replay_page(session, playback),
            "Simulator": lambda: simulator_page(session, playback.play_simulated),
        }
    )
    playback.setParent(pages)
    return pages
