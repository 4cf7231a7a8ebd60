"""The shared selection, applied to the fronts at hand."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QWidget

from ionodesk.charts.content import Content
from ionodesk.figures.fronts.focus import Focus, focus_on
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.event import Span
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.ui.selection import Selection
from ionodesk.ui.session import Session
from ionodesk.ui.widgets.live_panels import ResultPanel

_NO_EPISODE = "There is no episode here. Choose one under Overview, or mark a span."


def needs_data(study: Study) -> str:
    """What to do first, while there are no files."""
    advice = "Drop RINEX observation and navigation files on the window, or use File > Add a folder."
    return "" if study.files("data") else advice


def focus_of(fronts: Fronts, selection: Selection) -> Focus:
    """What the panels show for a selection."""
    return focus_on(fronts, selection.event, selection.satellite, selection.stations)


class OnShow(NamedTuple):
    """The fronts at hand, and the part of them that the panels show."""

    fronts: Fronts
    focus: Focus


def present(session: Session) -> OnShow | None:
    """The fronts and what is shown of them; None while they are missing or stale."""
    fronts = session.value(FRONTS)
    return OnShow(fronts, focus_of(fronts, session.selection)) if fronts else None


def choose(session: Session, event: Span) -> None:
    """Turn every panel to an episode, or to an event inside one."""
    session.select(event=event, satellite=event.satellite, stations=(), time_s=None)


def episode_panel(
    session: Session,
    title: str,
    draw: Callable[[EpisodeAnalysis, Focus], Content],
    tools: Sequence[QWidget] = (),
) -> ResultPanel:
    """A panel on the episode in focus."""

    def content(fronts: Fronts, study: Study, selection: Selection) -> Content:
        focus = focus_of(fronts, selection)
        return draw(focus.found, focus) if focus.found else _NO_EPISODE

    return ResultPanel(session, title, FRONTS, content, tools=tools, empty=needs_data)
