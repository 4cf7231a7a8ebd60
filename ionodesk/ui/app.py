"""Starting and ending the application."""

import gc
import os
import signal
import sys
from collections.abc import Callable

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QCoreApplication, QEvent, QTimer
from PySide6.QtWidgets import QApplication

from ionodesk.ui.window import MainWindow

_SWITCH_S = 0.0005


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
        # Qt objects must die on their own thread, so cycles are collected on this one alone.
        app.collector = GarbageCollector(interval=0.5)  # type: ignore[attr-defined]
        gc.freeze()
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
    status = app.exec()
    sys.excepthook = sys.__excepthook__
    if not window.session.jobs.close(timeout_s=0):
        os._exit(status)  # A job stuck in a library call would crash in the interpreter's teardown.
    dispose(window)
    return status
