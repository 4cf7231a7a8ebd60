"""The Data workspace: which stations and days there are, how good they are, and what to leave out."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ionodesk.delays.settings import DelaySettings
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.forms import SettingsForm
from ionodesk.ui.widgets.layout import card, row, sidebar, tabs
from ionodesk.ui.workspaces.data.exclusions import ExclusionsPage
from ionodesk.ui.workspaces.data.files import FilesPage
from ionodesk.ui.workspaces.data.shown import ShownSet
from ionodesk.ui.workspaces.data.stations import StationsPage
from ionodesk.ui.workspaces.data.strength import StrengthPage


def create(session: Session) -> QWidget:
    """Build the Data workspace."""
    shown = ShownSet(session)
    exclusions = ExclusionsPage(session)
    stations = StationsPage(session, shown, exclusions.ask)
    pages: dict[str, QWidget | Callable[[], QWidget]] = {
        "Stations": stations,
        "Signal strength": lambda: StrengthPage(session, shown),
        "Losses and equipment": stations.details,
        "Files": FilesPage(session),
        "Exclusions": exclusions,
    }
    controls = sidebar(
        card("Data set", shown),
        card("Satellites and signals", SettingsForm(session, DelaySettings, "data")),
        card("Leave out", exclusions.shortcuts(shown)),
        stations.account,
    )
    return row(controls, tabs(pages), shares=(0, 1))
