"""Take the manual's screenshots from the demo, into `docs/images/`.

python packaging/screenshots.py
"""

import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The tutorial, in its order: the picture's name, the workspace, and the tabs to open in it.
SHOTS = (
    ("answer", "assessment"),
    ("data", "data"),
    ("survey", "survey"),
    ("fronts", "fronts"),
    ("event", "fronts", "Episode"),
    ("threat", "threat"),
    ("approach", "approach"),
    ("screening", "screening"),
    ("options", "options"),
    ("report", "report"),
)


def review_one(window):
    """Follow the tutorial's review, so that the script fails if its buttons are no longer there."""
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QLineEdit

    from tests.ui.driving import press, settle, visit

    press(window, "Undecided")
    visit(window, "assessment", "Answer")
    press(window, "Review the episodes")
    (note,) = (each for each in window.findChildren(QLineEdit) if each.isVisible())
    QTest.keyClicks(note, "All six stations saw it.")
    QTest.keyClick(note, Qt.Key.Key_Return)
    settle(window)
    assert all(each.decision == "accepted" for each in window.session.study.fronts.verdicts)


def main(folder):
    os.environ.update(
        QT_QPA_PLATFORM="offscreen", IONODESK_STATE_DIR=folder, IONODESK_CACHE_DIR=f"{folder}/cache"
    )
    sys.path.insert(0, str(ROOT))
    from PySide6.QtWidgets import QPushButton

    from ionodesk.ui.app import application, dispose
    from ionodesk.ui.window import MainWindow
    from tests.ui.driving import press, settle, visit

    application()
    window = MainWindow()
    window.resize(1366, 768)
    window.show()
    window.open_demo()
    settle(window)
    (ROOT / "docs/images").mkdir(exist_ok=True)
    for name, *place in SHOTS:
        visit(window, *place)
        if name == "options":
            next(b for b in window.findChildren(QPushButton) if b.isVisible() and b.text() == "Run").click()
            settle(window, 1800)
        if focused := window.focusWidget():
            focused.clearFocus()
        window.grab().save(str(ROOT / f"docs/images/{name}.png"), quality=0)
        if name == "event":
            review_one(window)
        elif name == "threat":
            press(window, "Propose")
    dispose(window)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(scratch)
