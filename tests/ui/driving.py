"""Driving the window as a user does, in tests and in the screenshot script."""

import time

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QCheckBox, QLabel, QPushButton, QTabBar, QTabWidget

from ionodesk.ui.widgets.chooser import Chooser
from ionodesk.ui.widgets.forms import Form
from ionodesk.ui.widgets.layout import ShortLabel
from ionodesk.ui.widgets.live_panels import LivePanel
from ionodesk.ui.widgets.panel import Panel


def spin(milliseconds):
    # Not QTest.qWait, which keeps the interpreter from the workers.
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def until(holds, timeout_s=100):
    """Wait for a condition, however slow the machine."""
    deadline_s = time.monotonic() + timeout_s
    while not holds():
        assert time.monotonic() < deadline_s, "waited in vain"
        spin(10)


def shown(window, kind, text):
    """The visible widgets of a kind whose text starts so."""
    return [each for each in window.findChildren(kind) if each.isVisible() and each.text().startswith(text)]


def settle(window, timeout_s=200):
    """Wait until no job runs and every visible panel is drawn."""
    deadline_s, calm = time.monotonic() + timeout_s, 0
    while calm < 3:
        assert time.monotonic() < deadline_s, f"still busy: {window.session.jobs.shown()}"
        spin(10)
        idle = window.session.jobs.idle and all(each.settled for each in window.findChildren(LivePanel))
        calm = calm + 1 if idle else 0


def visit(window, workspace, *tabs):
    """Go to a workspace and to tabs or pages of a menu in it, and wait for it."""
    window.session.go_to(workspace)
    settle(window)
    for title in tabs:
        menus = [each.choice for each in window.findChildren(Chooser) if each.isVisible()]
        if menu := next((menu for menu in menus if menu.findText(title) >= 0), None):
            menu.setCurrentText(title)
            settle(window)
            continue
        holder, index = next(
            (holder, index)
            for holder in window.findChildren(QTabWidget)
            for index in range(holder.count())
            if holder.isVisible() and holder.tabText(index) == title
        )
        holder.setCurrentIndex(index)
        settle(window)


def panels(window):
    """The visible panels by title."""
    return {each.title: each for each in window.findChildren(Panel) if each.isVisible()}


def layout_faults(window):
    """What on screen is too much or is cut off: over eight tabs, over 60 words, or a clipped text."""

    def visible(kind):
        return [
            each for each in window.centralWidget().findChildren(kind) if not each.visibleRegion().isEmpty()
        ]

    tabs = sum(bar.count() for bar in visible(QTabBar))
    faults = [f"{tabs} tabs"] if tabs > 8 else []
    for each in (*visible(QLabel), *visible(QPushButton), *visible(QCheckBox)):
        wraps = isinstance(each, QLabel) and each.wordWrap()
        lacking_px = (
            each.heightForWidth(each.width()) - each.height()
            if wraps
            else each.sizeHint().width() - each.width()
        )
        if len(each.text().split()) > 60:
            faults.append(f"too long: {each.text()}")
        elif each.text() and lacking_px > 2 and not isinstance(each, ShortLabel):
            faults.append(f"clipped by {lacking_px} px: {each.text()}")
    return faults


def press(window, text):
    """Click the visible button with this text, and wait."""
    next(b for b in window.findChildren(QAbstractButton) if b.isVisible() and b.text() == text).click()
    settle(window)


def field(window, name):
    """The visible editor of a setting."""
    forms = (form for form in window.findChildren(Form) if form.isVisible())
    return next(form.fields[name] for form in forms if name in form.fields)


def type_in(window, name, text):
    """Type a setting's value and press Enter."""
    editor = field(window, name)
    editor.selectAll()
    QTest.keyClicks(editor, str(text))
    QTest.keyClick(editor, Qt.Key.Key_Return)
    settle(window)


def pixel(panel, x, y, plot=0):
    """Where a chart shows these values."""
    x_px, y_px = panel.chart_view.placed[plot].area.px(x, y)
    return QPoint(round(x_px[0]), round(y_px[0]))


def click(panel, x, y, plot=0):
    QTest.mouseClick(panel.chart_view.viewport(), Qt.MouseButton.LeftButton, pos=pixel(panel, x, y, plot))


def drag(panel, start, end, plot=0, modifiers=Qt.KeyboardModifier.NoModifier):
    viewport, first, last = panel.chart_view.viewport(), pixel(panel, *start, plot), pixel(panel, *end, plot)
    QTest.mouseMove(viewport, first)
    QTest.mousePress(viewport, Qt.MouseButton.LeftButton, modifiers, first)
    for share in (0.3, 0.6, 1.0):
        spin(15)
        QTest.mouseMove(viewport, first + (last - first) * share)
    QTest.mouseRelease(viewport, Qt.MouseButton.LeftButton, modifiers, last)
    QTest.keyRelease(viewport, Qt.Key.Key_Shift)  # Qt would hold it for the rest of the tests.
