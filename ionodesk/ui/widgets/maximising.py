"""Giving one panel the room of its whole workspace, and taking it back."""

from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise

from PySide6.QtWidgets import QBoxLayout, QSizePolicy, QSplitter, QStackedWidget, QWidget

_ALL_STRETCH = 10_000  # Leaves nothing to the spacers beside the panel.


def clear_room(panel: QWidget) -> Callable[[], None]:
    """Hide all that shares the panel's workspace, but the tabs above it. Returns the way back.

    The panel stays where it is in the tree of widgets, so its signals, zoom and tab order are untouched.
    """
    undo = ExitStack()
    for child, parent in pairwise(_lineage(panel)):
        undo.callback(child.setSizePolicy, child.sizePolicy())
        child.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        others: list[QWidget | None] = []
        if isinstance(parent, QSplitter):
            undo.callback(parent.setSizes, parent.sizes())
            others = [parent.widget(at) for at in range(parent.count())]
        elif isinstance(layout := parent.layout(), QBoxLayout) and (at := layout.indexOf(child)) >= 0:
            undo.callback(layout.setStretch, at, layout.stretch(at))
            layout.setStretch(at, _ALL_STRETCH)
            others = [item.widget() for at in range(layout.count()) if (item := layout.itemAt(at))]
        for other in others:
            if other and other is not child and not other.isHidden():
                other.hide()
                undo.callback(other.show)
    return undo.close


def _lineage(panel: QWidget) -> list[QWidget]:
    """The panel and its ancestors, up to the stack of workspaces; for Messages, up to its splitter."""
    line = [panel]
    while parent := line[-1].parentWidget():
        line.append(parent)
    for kind in (QStackedWidget, QSplitter):
        if indices := [at for at, each in enumerate(line) if isinstance(each, kind)]:
            return line[: indices[-1] + 1]
    return line
