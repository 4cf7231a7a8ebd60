"""Any panel can fill its workspace, and everything is as before afterwards."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QWidget

from ionodesk.ui.rail import WORKSPACES
from tests.ui.driving import panels, settle, spin, visit


def arrangement(window):
    spin(1)
    QApplication.sendPostedEvents()
    return {each: each.geometry() for each in window.findChildren(QWidget, "card") if each.isVisible()}


@pytest.mark.parametrize("name", WORKSPACES)
def test_every_panel_fills_the_workspace_and_goes_back(window, name, monkeypatch):
    monkeypatch.setattr(window.session, "run", lambda step: None)
    visit(window, name)
    before, room = arrangement(window), window.rail.stack.size()
    for title, panel in panels(window).items():
        button = next(
            b for b in panel.findChildren(QAbstractButton) if b.accessibleName() == f"Maximise {title}"
        )
        button.click()
        assert [each for each in arrangement(window) if not panel.isAncestorOf(each)] == [], title
        assert panel.width() > 0.95 * room.width() and panel.height() > 0.85 * room.height(), title
        button.click()
        assert arrangement(window) == before, title


def test_a_double_click_maximises_and_escape_or_leaving_restores(window):
    visit(window, "data")
    before, sky = arrangement(window), panels(window)["Sky"]
    QTest.mouseDClick(sky, Qt.MouseButton.LeftButton, pos=QPoint(20, 12))
    assert list(panels(window)) == ["Sky"]
    QTest.keyClick(window.focusWidget(), Qt.Key.Key_Escape)
    assert arrangement(window) == before
    sky.set_maximised(True)
    visit(window, "data", "Files")
    assert "Chosen station" in panels(window)
    visit(window, "data", "Stations")
    assert arrangement(window) == before


def test_closing_the_maximised_messages_brings_the_workspace_back(window):
    window.status.messages_button.toggle()
    window.messages.set_maximised(True)
    assert not window.rail.stack.isVisible()
    window.status.messages_button.toggle()
    settle(window)
    assert window.rail.stack.height() > 0.8 * window.height()
