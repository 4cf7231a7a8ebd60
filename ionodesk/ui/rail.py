"""The list of workspaces down the left, and the workspaces themselves, each built when first shown."""

import importlib
from functools import partial
from types import ModuleType

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QFrame, QStackedWidget, QTabWidget, QToolButton, QVBoxLayout, QWidget

from ionodesk.ui.session import Session
from ionodesk.ui.style import icon
from ionodesk.ui.widgets.layout import flat_button, note
from ionodesk.ui.workspaces import WORKSPACES


class Rail(QFrame):
    """The buttons that choose a workspace. `stack` holds the pages that they show."""

    def __init__(self, session: Session, start_page: QWidget) -> None:
        super().__init__()
        self.setObjectName("rail")
        self.stack = QStackedWidget()
        self.pages = {"start": start_page}
        self.current = "start"
        self._session = session
        self._tab = ""
        self._building: dict[str, QWidget] = {}
        self._waiting = note()
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._buttons: dict[str, QToolButton] = {}
        self.stack.addWidget(start_page)
        self.stack.addWidget(self._waiting)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 6, 5, 6)
        layout.setSpacing(0)
        titles = {name: workspace.title for name, workspace in WORKSPACES.items()}
        for name, title in {"start": "Start", **titles}.items():
            self._buttons[name] = each = flat_button(title, checkable=True)
            each.setObjectName(name)
            each.setAutoExclusive(True)
            each.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            each.setIconSize(QSize(20, 20))
            each.setFixedWidth(76)
            each.clicked.connect(lambda _=False, name=name: session.go_to(name))
            layout.addWidget(each)
        layout.addStretch(1)
        self._check("start")
        self.paint_icons()
        session.workspace_wanted.connect(self._show)

    def paint_icons(self) -> None:
        """Paint the buttons' icons in the colours of the present theme."""
        for name, each in self._buttons.items():
            each.setIcon(icon(name))

    def _check(self, name: str) -> None:
        """The rail is one stop for Tab, at the present workspace. The arrows move within it."""
        self._buttons[name].setChecked(True)
        for other, each in self._buttons.items():
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus if other == name else Qt.FocusPolicy.NoFocus)

    def _show(self, name: str, tab: str) -> None:
        self._tab = tab
        moves_focus = self._buttons[self.current].hasFocus()
        self.current = name
        self._check(name)
        if moves_focus:
            self._buttons[name].setFocus()
        self._waiting.setText("")
        self._turn_to(self.pages.get(name, self._waiting))
        if name not in self.pages and name not in self._building:
            # Its engine takes a moment to import, so that happens off this thread.
            self._session.jobs.start(
                ("workspace", name),
                "",
                lambda _: importlib.import_module(f"ionodesk.ui.workspaces.{name}"),
                partial(self._build, name),
                lambda error: self._waiting.setText(self._session.explain(error)),
            )

    def _build(self, name: str, module: ModuleType) -> None:
        self._building[name] = module.create(self._session)
        # Styling takes as long as building, so the event loop gets a turn in between.
        QTimer.singleShot(1, self, partial(self._attach, name))

    def _attach(self, name: str) -> None:
        page = self.pages[name] = self._building.pop(name)
        self.stack.addWidget(page)
        if name == self.current:
            self._turn_to(page)

    def _turn_to(self, page: QWidget) -> None:
        if isinstance(page, QTabWidget):
            for index in range(page.count()):
                if page.tabText(index) == self._tab:
                    page.setCurrentIndex(index)
        self.stack.setCurrentWidget(page)
