"""Starting and ending the application."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from ionodesk.filesystem import same_file
from ionodesk.jobs.announcements import hearing
from ionodesk.ui.collector import Collector
from ionodesk.ui.window import MainWindow

_SWITCH_S = 2e-5
"""Threads that compete lose a fifth of their speed by it, and the longest stall falls to a quarter."""


class Announcer(QObject):
    """Shows what work on any thread announces."""

    heard = Signal(str)

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._session = window.session
        self.heard.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def _show(self, text: str) -> None:
        self._session.tell(text, "warning")


class FinderRequests(QObject):
    """macOS hands a file that is double-clicked to the running program as an event, not as an argument."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        # Qt also reports the words of the command line in this way, and those are opened already.
        if isinstance(event, QFileOpenEvent) and event.file():
            path = Path(event.file())
            if not any(same_file(path, Path(word)) for word in sys.argv):
                self._window.open_paths([path])
            return True
        return False


def application() -> QApplication:
    """The one application, set up to share the interpreter with worker threads."""
    app = QApplication.instance() or QApplication(["ionodesk"])
    assert isinstance(app, QApplication)
    if not app.property("prepared"):
        app.setProperty("prepared", True)
        app.setApplicationName("IonoDesk")
        app.setDesktopFileName("ionodesk")
        # Painting gives up the interpreter many times, and would wait 5 ms for a worker at each.
        sys.setswitchinterval(_SWITCH_S)
        Collector(app)
    return app


def dispose(window: MainWindow) -> None:
    """Close and delete a window. One that outlives the event loop crashes the interpreter at exit."""
    window.close_now()
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run_window(begin: Callable[[MainWindow], object]) -> int:
    """Show the window, let `begin` open something in it, and run until it is closed."""
    app = application()
    window = MainWindow()
    sys.excepthook = lambda kind, error, trace: window.session.tell(window.session.explain(error), "error")
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    QTimer.singleShot(0, window, window.autosave.offer_recovery)
    QTimer.singleShot(0, window, lambda: begin(window))
    if sys.platform == "darwin":
        app.installEventFilter(FinderRequests(window))
    with hearing(Announcer(window).heard.emit):
        status = app.exec()
    sys.excepthook = sys.__excepthook__
    if not window.session.jobs.close(timeout_s=0):
        os._exit(status)  # A job stuck in a library call would crash in the interpreter's teardown.
    dispose(window)
    return status
