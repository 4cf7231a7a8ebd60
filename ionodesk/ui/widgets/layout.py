"""Arranging panels and controls, and labels that never read their text as markup."""

import html
import zlib
from collections.abc import Callable, Mapping, Sequence

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ionodesk.ui.widgets.dialogs import preferences

GAP_PX = 6


def label(text: str = "", style: str = "", *, wrap: bool = False) -> QLabel:
    """Make a label of plain text.

    `style` is a name in the style sheet, such as `title`, `note` or `caption`.
    """
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setObjectName(style)
    made.setWordWrap(wrap)
    return made


def note(text: str = "") -> QLabel:
    """A muted sentence that wraps."""
    return label(text, "note", wrap=True)


class ShortLabel(QLabel):
    """One line that ends in an ellipsis where there is no room, and is whole in its tooltip."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)

    def setText(self, text: str) -> None:
        super().setText(text)
        self.setToolTip(tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.contentsRect()
        shown = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, box.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(box, self.alignment(), shown)


def tip(text: str) -> str:
    """Text for a tooltip, which would otherwise take it for HTML."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def button(text: str, action: Callable[[], object], help: str = "", *, primary: bool = False) -> QPushButton:
    """Make a push button that calls `action`."""
    made = QPushButton(text)
    made.setToolTip(tip(help))
    made.setProperty("primary", primary)
    made.clicked.connect(lambda: action())
    return made


def flat_button(text: str, *, checkable: bool = False) -> QToolButton:
    """A button with no frame."""
    made = QToolButton()
    made.setObjectName("flat")
    made.setText(text)
    made.setCheckable(checkable)
    return made


def beside(*widgets: QWidget | None) -> QWidget:
    """Controls side by side; None is a stretch."""
    return _boxed(QWidget(), QHBoxLayout(), widgets)


def above(*widgets: QWidget | None) -> QWidget:
    """Widgets one above another, with no handle between them; None is a stretch."""
    return _boxed(QWidget(), QVBoxLayout(), widgets)


def card(title: str, *widgets: QWidget | None) -> QWidget:
    """Controls on a card, under a title if there is one."""
    frame = QFrame()
    frame.setObjectName("card")
    layout = QVBoxLayout()
    _boxed(frame, layout, (label(title, "title"), *widgets) if title else widgets)
    layout.setContentsMargins(9, 7, 9, 8)
    return frame


def sidebar(*cards: QWidget, width_px: int = 280) -> QWidget:
    """Cards in a column that scrolls."""
    area = QScrollArea()
    area.setWidget(above(*cards, None))
    area.setWidgetResizable(True)
    area.setMinimumWidth(width_px)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def row(*panels: QWidget, shares: Sequence[int] = ()) -> QSplitter:
    """Resizable panels side by side. One whose share is 0 starts at, and keeps, its least size."""
    return _split(Qt.Orientation.Horizontal, panels, shares)


def column(*panels: QWidget, shares: Sequence[int] = ()) -> QSplitter:
    """Resizable panels one above another, shared as in `row`."""
    return _split(Qt.Orientation.Vertical, panels, shares)


class _Later(QWidget):
    def __init__(self, build: Callable[[], QWidget]) -> None:
        super().__init__()
        self._build = build
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)

    def showEvent(self, event: QShowEvent) -> None:
        if self._layout.isEmpty():
            self._layout.addWidget(page := self._build())
            page.resize(self.size())
            page.show()


def tabs(pages: Mapping[str, QWidget | Callable[[], QWidget]]) -> QTabWidget:
    """Pages behind tabs. Panels on a hidden page compute nothing.

    A page given as a function is built when it is first shown, so that a large workspace opens at once.
    """
    made = QTabWidget()
    made.tabBar().setDrawBase(False)
    for title, page in pages.items():
        made.addTab(page if isinstance(page, QWidget) else _Later(page), title)
    return made


def _boxed(holder: QWidget, layout: QBoxLayout, widgets: Sequence[QWidget | None]) -> QWidget:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP_PX)
    holder.setLayout(layout)
    for widget in widgets:
        if widget is None:
            layout.addStretch(1)
        else:
            layout.addWidget(widget, int(isinstance(widget, QSplitter | QTabWidget)))
    return holder


def _split(orientation: Qt.Orientation, panels: Sequence[QWidget], shares: Sequence[int]) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(GAP_PX)
    splitter.setChildrenCollapsible(False)
    shares = shares or [1] * len(panels)
    for index, (panel, share) in enumerate(zip(panels, shares, strict=True)):
        splitter.addWidget(panel)
        splitter.setStretchFactor(index, int(share > 0))
    # Sizes too large to fit are scaled down together, so these act as proportions.
    splitter.setSizes([max(20_000 * share // sum(shares), 1) for share in shares])
    # A splitter is known again by the titles of the panels in it.
    titles = sorted(each.accessibleName() for each in splitter.findChildren(QFrame, "card"))
    key = f"layout/{zlib.crc32(repr((titles, shares)).encode()):08x}"
    if isinstance(state := preferences().value(key), QByteArray):
        splitter.restoreState(state)
    splitter.splitterMoved.connect(lambda *_: preferences().setValue(key, splitter.saveState()))
    return splitter
