"""A titled card that shows a chart, a table, key figures or a notice."""

from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import pairwise

from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import QHideEvent, QKeyEvent, QKeySequence, QMouseEvent, QShortcut
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QMenu,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ionodesk.charts.content import Content, Facts, Table
from ionodesk.charts.drawing import Drawing
from ionodesk.charts.picking import Pick
from ionodesk.charts.spec import Chart
from ionodesk.ui.session import Session
from ionodesk.ui.style import icon, mark
from ionodesk.ui.widgets.chart_view import ChartView
from ionodesk.ui.widgets.exports import export_actions
from ionodesk.ui.widgets.facts_view import FactsView
from ionodesk.ui.widgets.layout import beside, flat_button, label, note
from ionodesk.ui.widgets.maximising import clear_room
from ionodesk.ui.widgets.table_view import TableView


class Panel(QFrame):
    """Gives its content a menu to copy and save it, marks it when it is synthetic or stale, and can be
    maximised."""

    clicked = Signal(Pick)
    dragged = Signal(Pick, bool)
    spanned = Signal(int, float, float)
    chosen = Signal(object)
    opened = Signal(object)
    edited = Signal(object, int, str)
    shown = Signal()
    """Other content is on show."""

    def __init__(self, session: Session, title: str, *tools: QWidget) -> None:
        super().__init__()
        self.session = session
        self.title = title
        self.content: Content = ""
        self.synthetic = False
        self.stale = False
        self.setObjectName("card")
        self.setAccessibleName(title)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._synthetic_badge, self._stale_badge = label("SYNTHETIC", "badge"), label("STALE", "badge")
        self._stale_badge.setToolTip("The inputs or settings have changed since this was computed.")
        self._more = flat_button("")
        self._more.setIcon(icon("more"))
        self._more.setToolTip("Copy or save")
        self._more.setAccessibleName(f"Copy or save {title}")
        self._more.clicked.connect(self._open_menu)
        self._restore: Callable[[], None] | None = None
        self._maximise = flat_button("")
        self._maximise.clicked.connect(self._toggle_maximised)
        self._label_maximise()
        self._notice = note()
        self._notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._notice.setMinimumSize(80, 18)
        self._notice.setContentsMargins(14, 0, 14, 0)
        self._notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._view: QWidget = self._notice
        heading = label(title, "title")
        heading.setMinimumWidth(min(heading.fontMetrics().horizontalAdvance(title) + 8, 100))
        self._badges = beside(self._synthetic_badge, self._stale_badge)
        self._header = QHBoxLayout()
        self._header.setContentsMargins(4, 0, 0, 0)
        self._header.setSpacing(6)
        for widget in (heading, self._badges):
            self._header.addWidget(widget, 0, Qt.AlignmentFlag.AlignVCenter)
        self._header.addStretch(1)
        self._header.addStrut(22)
        self._body = QBoxLayout(QBoxLayout.Direction.TopToBottom)
        self._body.addWidget(self._notice, 1)
        self._whole = QVBoxLayout(self)
        self._whole.setContentsMargins(5, 4, 5, 5)
        self._whole.setSpacing(2)
        self._whole.addLayout(self._header)
        self._whole.addLayout(self._body, 1)
        self._header.addWidget(self._more)
        self._header.addWidget(self._maximise)
        for tool in tools:
            self.add_tool(tool)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.customContextMenuRequested.connect(self._open_menu)
        copy = QShortcut(QKeySequence.StandardKey.Copy, self)
        copy.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        copy.activated.connect(self._copy)
        session.selected.connect(self._follow_time)
        self.show_content("")

    def add_tool(self, tool: QWidget) -> None:
        """Put a control in the header."""
        self._header.insertWidget(self._header.indexOf(self._more), tool)

    def add_badge(self, badge: QWidget) -> None:
        """Put a mark beside those for synthetic and stale results."""
        if layout := self._badges.layout():
            layout.addWidget(badge)

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._place_badges()
        return super().event(event)

    def _place_badges(self) -> None:
        """Give the badges a line of their own where they would cut the title off."""
        is_beside = self._header.indexOf(self._badges) >= 0
        badges_px = self._badges.sizeHint().width()
        needed_px = self._header.sizeHint().width() + (0 if is_beside else badges_px + self._header.spacing())
        fits = badges_px <= 0 or needed_px <= self._whole.contentsRect().width()
        if fits and not is_beside:
            self._whole.removeWidget(self._badges)
            self._header.insertWidget(1, self._badges, 0, Qt.AlignmentFlag.AlignVCenter)
        elif is_beside and not fits:
            self._header.removeWidget(self._badges)
            self._whole.insertWidget(1, self._badges, 0, Qt.AlignmentFlag.AlignLeft)

    def add_footer(self, footer: QWidget) -> None:
        """Put controls below the content."""
        self._whole.addWidget(footer)

    def add_controls(self, controls: QWidget, *, beside: bool = False, alone: bool = False) -> None:
        """Put controls above the content, to its left, or in its place."""
        self._body.insertWidget(0, controls, 0, Qt.AlignmentFlag.AlignTop)
        if beside:
            self._body.setDirection(QBoxLayout.Direction.LeftToRight)
            controls.setMinimumWidth(270)
        if alone:
            self._notice.hide()
            self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    @cached_property
    def chart_view(self) -> ChartView:
        """The view for charts, made when it is first needed."""
        view = ChartView()
        view.clicked.connect(self._clicked)
        view.dragged.connect(self.dragged)
        view.spanned.connect(self.spanned)
        view.faulted.connect(self._faulted, Qt.ConnectionType.QueuedConnection)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._add_view(view)
        return view

    @cached_property
    def table_view(self) -> TableView:
        """The view for tables, made when it is first needed."""
        view = TableView()
        view.chosen.connect(self.chosen)
        view.opened.connect(self.opened)
        view.edited.connect(self.edited)
        self._add_view(view)
        return view

    @cached_property
    def _facts_view(self) -> FactsView:
        view = FactsView()
        self._add_view(view)
        return view

    def chosen_keys(self) -> list[Hashable]:
        """The keys of the table's highlighted rows."""
        return self.table_view.chosen_keys() if isinstance(self.content, Table) else []

    def show_content(
        self, content: Content | Drawing, *, synthetic: bool = False, failed: bool = False
    ) -> None:
        """Replace the content that the panel shows."""
        if isinstance(content, Chart):
            content = Drawing(content)
        view: QWidget
        if isinstance(content, Drawing):
            view = self.chart_view
            self.chart_view.show_drawing(content)
        elif isinstance(content, Table):
            view = self.table_view
            self.table_view.show_table(content)
        elif isinstance(content, Facts):
            view = self._facts_view
            self._facts_view.show_facts(content)
        else:
            view = self._notice
            self._notice.setText(content)
            mark(self._notice, "tone", "danger" if failed else "muted")
        if view is not self._view:
            self._reveal(self._view, False)
            view.show()
            self._view = view
        if self.hasFocus() and view.focusPolicy() & Qt.FocusPolicy.TabFocus:
            view.setFocus()
        self.content = content.chart if isinstance(content, Drawing) else content
        self.synthetic = synthetic and not isinstance(content, str)
        self._synthetic_badge.setVisible(self.synthetic)
        self._reveal(self._more, isinstance(self.content, Chart | Table))
        self.set_stale(self.stale)
        self._follow_time()
        self.shown.emit()

    def set_stale(self, stale: bool) -> None:
        """Mark the content as outdated, or as current again."""
        self.stale = stale
        self._stale_badge.setVisible(stale and not isinstance(self.content, str))
        if isinstance(self._view, ChartView | TableView | FactsView):
            self._view.set_faded(stale)

    @property
    def maximised(self) -> bool:
        """Whether the panel fills its workspace."""
        return self._restore is not None

    def set_maximised(self, wanted: bool) -> None:
        """Fill the workspace, or give the other panels their room back."""
        if wanted and not self._restore:
            if not self.isAncestorOf(self.window().focusWidget() or self.window()):
                self.setFocus()  # So that Esc reaches it.
            self._restore = clear_room(self)
        elif self._restore and not wanted:
            restore, self._restore = self._restore, None
            restore()
        self._label_maximise()

    def hideEvent(self, event: QHideEvent) -> None:
        # On another tab there would be no button to bring the hidden controls back.
        if not event.spontaneous():
            self.set_maximised(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.maximised and event.key() == Qt.Key.Key_Escape:
            self.set_maximised(False)
        else:
            super().keyPressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and event.position().y() < self._body.geometry().top():
            self._toggle_maximised()

    def _toggle_maximised(self) -> None:
        self.set_maximised(not self.maximised)

    def _label_maximise(self) -> None:
        verb = "Restore" if self.maximised else "Maximise"
        self._maximise.setIcon(icon(verb.lower()))
        self._maximise.setToolTip(f"{verb} this panel" + (" (Esc)" if self.maximised else ""))
        self._maximise.setAccessibleName(f"{verb} {self.title}")

    def _reveal(self, widget: QWidget, wanted: bool) -> None:
        """The panel holds the focus of what it hides, which Qt would pass to some button elsewhere."""
        if widget.hasFocus() and not wanted:
            self.setFocus()
        widget.setVisible(wanted)

    def _add_view(self, view: QWidget) -> None:
        view.hide()
        self._body.addWidget(view, 1)
        stops = [self._header.itemAt(at) for at in range(self._header.count())]
        tools = [tool for item in stops if item and (tool := item.widget()) and tool.focusPolicy().value]
        for before, after in pairwise([*tools, view]):
            QWidget.setTabOrder(before, after)

    def _faulted(self, error: Exception) -> None:
        self.show_content(self.session.explain(error), failed=True)

    def _follow_time(self) -> None:
        if isinstance(self.content, Chart):
            self.chart_view.set_time_cursor(self.session.selection.time_s)

    def _clicked(self, pick: Pick) -> None:
        if isinstance(self.content, Chart) and self.content.plots[pick.plot].x.time:
            self.session.select(time_s=pick.x)
        self.clicked.emit(pick)

    def _exports(self) -> dict[str, Callable[[], object]]:
        if self.stale or not isinstance(self.content, Chart | Table):
            return {}
        zoom = dict(self.chart_view.zoom) if isinstance(self.content, Chart) else {}
        return export_actions(self, self.session, self.content, zoom, synthetic=self.synthetic)

    def _copy(self) -> None:
        if exports := self._exports():
            next(iter(exports.values()))()

    def _open_menu(self, at: object = None) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if isinstance(self.content, Chart):
            menu.addAction("Show all", lambda: self.chart_view.zoom_to(None))
            menu.addSeparator()
        for text, action in self._exports().items():
            menu.addAction(text, action)
        if self.stale:
            menu.addAction("A stale result cannot be exported").setEnabled(False)
        if not menu.isEmpty():
            menu.popup(self.mapToGlobal(at if isinstance(at, QPoint) else self._more.geometry().bottomLeft()))
