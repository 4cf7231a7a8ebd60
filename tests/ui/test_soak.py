"""Seeded random opening, editing, cancelling and closing. The fixtures fail on a fault or a leaked thread.

For a long run: IONODESK_SOAK=1000,1,2,3 pytest tests/ui/test_soak.py --timeout 0  (actions, then seeds).
"""

import os
import random
import shutil

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QDialog,
    QInputDialog,
    QPushButton,
    QSlider,
    QTableView,
    QTabWidget,
)

from ionodesk.study.storage import read_study
from ionodesk.ui.rail import WORKSPACES
from ionodesk.ui.widgets.chart_view import ChartView
from ionodesk.ui.widgets.fields import TextField
from tests.ui.driving import settle, spin

ACTIONS, *SEEDS = map(int, os.environ.get("IONODESK_SOAK", "250,1").split(","))
TYPED = ("0", "1", "2", "7.5", "45", "90", "300", "-1", "1e9", "", "x", "<b>", "2024-03-20T19:30")


class Monkey:
    def __init__(self, seed, new_window, answers, folder):
        self.random, self.new_window, self.answers, self.folder = (
            random.Random(seed),
            new_window,
            answers,
            folder,
        )
        self.window = new_window()
        self.open_study()

    def act(self):
        weights = {
            self.open_study: 3, self.add_files: 2, self.new_study: 1, self.save: 2, self.close: 1,
            self.cancel: 3, self.undo: 4, self.visit: 9, self.switch_tab: 16, self.press: 16, self.type: 14,
            self.choose: 8, self.slide: 4, self.click_chart: 9, self.click_row: 7,
        }  # fmt: skip
        self.answers.files[:], self.answers.choices[:] = [], ["Discard"]
        self.random.choices(list(weights), list(weights.values()))[0]()
        spin(self.random.choice((0, 5, 30, 100, 300)))

    def some(self, kind):
        found = [
            each
            for each in self.window.rail.stack.findChildren(kind)
            if each.isVisible() and each.isEnabled()
        ]
        return self.random.sample(found, min(len(found), 1))

    def open_study(self):
        self.window.open_paths([self.folder / "demo.ionodesk"])

    def add_files(self):
        self.window.open_paths(
            [self.random.choice(sorted(self.folder.glob("demo-data/**/*")))],
            self.random.choice(("data", "quiet", "archive")),
        )

    def new_study(self):
        self.window.files.new()

    def save(self):
        self.answers.files.append(self.folder / "saved.ionodesk")
        self.window.files.save_as()

    def close(self):
        self.window.close()
        spin(5)
        if not self.window.isVisible():
            self.window = self.new_window()
            self.open_study()

    def cancel(self):
        self.window.cancel_jobs()

    def undo(self):
        self.random.choice((self.window.session.undo, self.window.session.redo))()

    def visit(self):
        self.window.session.go_to(self.random.choice(list(WORKSPACES)))

    def switch_tab(self):
        for tabs in self.some(QTabWidget):
            tabs.setCurrentIndex(self.random.randrange(tabs.count()))

    def press(self):
        for button in self.some(QAbstractButton):
            if isinstance(button, QPushButton) and (menu := button.menu()):
                menu.aboutToShow.emit()
                for action in self.random.sample(menu.actions(), min(len(menu.actions()), 1)):
                    action.trigger()
            else:
                button.click()

    def type(self):
        for editor in self.some(TextField):
            editor.selectAll()
            QTest.keyClick(editor, Qt.Key.Key_Delete)
            QTest.keyClicks(editor, self.random.choice(TYPED))
            QTest.keyClick(editor, Qt.Key.Key_Return)

    def choose(self):
        for box in self.some(QComboBox):
            box.setCurrentIndex(self.random.randrange(max(box.count(), 1)))

    def slide(self):
        for slider in self.some(QSlider):
            slider.setValue(self.random.randint(slider.minimum(), slider.maximum()))

    def click_chart(self):
        for view in self.some(ChartView):
            start, end = self.spot(view), self.spot(view)
            keys = self.random.choice((Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier))
            QTest.mousePress(view.viewport(), Qt.MouseButton.LeftButton, keys, start)
            QTest.mouseMove(view.viewport(), end := self.random.choice((start, end)))
            QTest.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, keys, end)
            QTest.keyClick(view, self.random.choice((Qt.Key.Key_Plus, Qt.Key.Key_Minus, Qt.Key.Key_Home)))

    def click_row(self):
        for table in self.some(QTableView):
            table.selectRow(self.random.randrange(max(table.model().rowCount(), 1)))
            QTest.keyClick(table, self.random.choice((Qt.Key.Key_Return, Qt.Key.Key_Down)))

    def spot(self, view):
        return QPoint(self.random.randrange(1, view.width()), self.random.randrange(1, view.height()))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_use_leaves_a_window_that_still_saves_its_study(
    seed, new_window, answers, saved_demo, tmp_path, monkeypatch
):
    # Sometimes Cancel: a dialog comes back for as long as its entry is refused.
    monkeypatch.setattr(QDialog, "exec", lambda dialog: int(monkey.random.random() < 0.8))
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("typed", True))
    monkey = Monkey(seed, new_window, answers, shutil.copytree(saved_demo.parent, tmp_path / "copy"))
    for _ in range(ACTIONS):
        monkey.act()
    window = monkey.window
    window.session.go_to("start")
    window.cancel_jobs()
    settle(window, timeout_s=60)
    answers.files[:] = [tmp_path / "last.ionodesk"]
    window.files.save_as()
    settle(window)
    assert read_study(tmp_path / "last.ionodesk").study.replace(results={}) == window.session.study.replace(
        results={}
    )
