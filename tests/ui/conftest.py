"""A window that must leave no fault, thread or widget behind, and scripted answers to its dialogs."""

import gc
import threading

import pytest
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog

from ionodesk.study.archive.faults import fault_details
from ionodesk.ui.app import application, dispose
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.window import MainWindow


class Answers:
    """Put what the user would answer in `files`, `choices` and `texts`; the questions gather in `asked`."""

    def __init__(self):
        self.files, self.choices, self.texts, self.asked = [], [], [], []

    def file(self, *_):
        return str(self.files.pop(0)) if self.files else ""

    def choice(self, parent, question, *answers):
        self.asked.append(question)
        return self.choices.pop(0) if self.choices else ""


@pytest.fixture
def answers(monkeypatch):
    given = Answers()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", given.file)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (given.file(), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([given.file()], ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (given.file(), ""))
    monkeypatch.setattr(dialogs, "ask_choice", given.choice)
    monkeypatch.setattr(
        QInputDialog, "getText", lambda *_, **__: (given.texts.pop(0), True) if given.texts else ("", False)
    )
    return given


@pytest.fixture
def new_window(qtbot, answers, tmp_path, monkeypatch):
    monkeypatch.setenv("IONODESK_STATE_DIR", str(tmp_path / "state"))
    application()
    gc.disable()
    windows, threads = [], set(threading.enumerate())

    def make():
        windows.append(window := MainWindow())
        window.faults = []
        window.session.faulted.connect(window.faults.append)
        window.show()
        return window

    yield make
    faults = [fault_details(fault) for window in windows for fault in window.faults]
    for window in windows:
        dispose(window)
    gc.enable()  # No event loop runs in other tests, so nothing else would collect.
    assert not faults, "\n".join(faults)
    assert not [thread for thread in set(threading.enumerate()) - threads if thread.is_alive()]
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]


@pytest.fixture
def window(new_window):
    return new_window()
