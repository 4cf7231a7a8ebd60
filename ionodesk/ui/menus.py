"""The menu bar."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from ionodesk import __version__
from ionodesk.ui.manual import show_manual
from ionodesk.ui.study_files import recent_studies
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.workspaces import WORKSPACES

if TYPE_CHECKING:
    from ionodesk.ui.window import MainWindow

_Key = QKeySequence.StandardKey
_ABOUT = (
    f"IonoDesk {__version__}, under the MIT licence.\n\nIt supports an assessment of the ionospheric threat "
    "to GBAS and SBAS. It is not certified ground-station software.\n\nThe manual credits the libraries, "
    "the map and the typeface."
)


def add_menus(window: "MainWindow") -> None:
    """File, Edit, View and Help."""
    bar, session = window.menuBar(), window.session
    _file_menu(bar.addMenu("&File"), window)

    edit = bar.addMenu("&Edit")
    undo, redo = _add(edit, "&Undo", session.undo, _Key.Undo), _add(edit, "&Redo", session.redo, _Key.Redo)
    _add(edit, "&Cancel all jobs", window.cancel_jobs, "Ctrl+.")

    def show_history() -> None:
        for action, edits in ((undo, session.history.done), (redo, session.history.undone)):
            action.setEnabled(bool(edits))
            action.setStatusTip(edits[-1][0] if edits else "")

    session.changed.connect(show_history)
    show_history()

    view = bar.addMenu("&View")
    _add(view, "Start", partial(session.go_to, "start"), "Ctrl+0")
    for name, workspace in WORKSPACES.items():
        _add(view, workspace.title, partial(session.go_to, name), workspace.shortcut)
    view.addSeparator()
    _add(view, "&Messages", window.status.messages_button.toggle, "Ctrl+Shift+M")
    view.addSeparator()
    themes = QActionGroup(view)
    for name, title in (("system", "Follow the s&ystem"), ("light", "&Light"), ("dark", "&Dark")):
        action = themes.addAction(_add(view, title, partial(window.set_theme, name)))
        action.setCheckable(True)
        action.setChecked(name == dialogs.preferences().value("theme", "system"))

    help_menu = bar.addMenu("&Help")
    _add(help_menu, "&Manual", lambda: show_manual(window))
    _add(help_menu, "This &workspace", lambda: show_manual(window, window.rail.current), _Key.HelpContents)
    _add(help_menu, "Run the &self-test", window.run_selftest)
    _add(help_menu, "&About IonoDesk", lambda: dialogs.ask_choice(window, _ABOUT))


def _file_menu(menu: QMenu, window: "MainWindow") -> None:
    files = window.files
    _add(menu, "&New study", files.new, _Key.New)
    _add(menu, "&Open a study…", files.open, _Key.Open)
    recent = menu.addMenu("Open &recent")

    def list_recent() -> None:
        recent.clear()
        for path in recent_studies():
            _add(recent, str(path).replace("&", "&&"), partial(files.open, path))
        recent.setEnabled(not recent.isEmpty())

    menu.aboutToShow.connect(list_recent)
    _add(menu, "Open the &demo", window.open_demo)
    _add(menu, "Open the demo with &bubbles", lambda: window.open_demo(bubbles=True))
    _add(menu, "Assess an air&port…", window.assess)
    menu.addSeparator()
    _add(menu, "Add &files…", window.add_files, "Ctrl+I")
    _add(menu, "Add a fo&lder…", window.add_folder, "Ctrl+Shift+I")
    _add(menu, "Add a folder of q&uiet days…", lambda: window.add_folder("quiet"))
    _add(menu, "Add an ar&chive to survey…", lambda: window.add_folder("archive"))
    menu.addSeparator()
    _add(menu, "&Save", files.save, _Key.Save)
    _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S")
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q")


def _add(menu: QMenu, text: str, do: Callable[[], object], key: _Key | str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcuts(QKeySequence.keyBindings(key) if isinstance(key, _Key) else [QKeySequence(key)])
    action.triggered.connect(lambda: do())
    return action
