"""Take the manual's screenshots from the demo, into `docs/images/`.

python packaging/screenshots.py
"""

import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The picture's name, the workspace, and the tabs to open in it.
SHOTS = (
    ("fronts", "fronts"),
    ("data", "data"),
    ("survey", "survey"),
    ("event", "fronts", "Episode"),
    ("threat", "threat"),
    ("approach", "approach"),
    ("screening", "screening"),
    ("report", "report"),
)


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
        shown = {each.text() for each in window.findChildren(QPushButton) if each.isVisible()}
        for text in shown & {"Run", "Compute"}:
            press(window, text)
        if focused := window.focusWidget():
            focused.clearFocus()
        window.grab().save(str(ROOT / f"docs/images/{name}.png"), quality=0)
    dispose(window)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(scratch)
