"""Asking the user for a file, a word or a choice."""

import os
import re
import textwrap
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from ionodesk.locations import state_dir


def preferences() -> QSettings:
    """The layout, theme and recent places: the user's, and no part of any study."""
    return QSettings(str(state_dir() / "window.ini"), QSettings.Format.IniFormat)


def ask_files(parent: QWidget, title: str, kinds: str = "") -> list[Path]:
    """Ask the user for existing files. The list is empty if the user cancels."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, _folder(), kinds)
    return [path for name in names if (path := _remembered(name))]


def ask_file(parent: QWidget, title: str, kinds: str = "") -> Path | None:
    """Ask the user for one existing file. `kinds` is like `CSV (*.csv);;All files (*)`."""
    return _remembered(QFileDialog.getOpenFileName(parent, title, _folder(), kinds)[0])


def ask_folder(parent: QWidget, title: str) -> Path | None:
    """Ask the user for an existing folder."""
    return _remembered(QFileDialog.getExistingDirectory(parent, title, _folder()))


def ask_save(parent: QWidget, title: str, name: str, folder: Path | None = None) -> Path | None:
    """A file to write, with the suffix of the name that is proposed."""
    safe = Path(re.sub(r'[\x00-\x1f<>:"/\\|?*]', "-", name))
    kinds = f"{safe.suffix[1:].upper()} (*{safe.suffix})"
    path = _remembered(
        QFileDialog.getSaveFileName(parent, title, str(Path(folder or _writable_folder(), safe)), kinds)[0]
    )
    if path is None or path.suffix.lower() == safe.suffix:
        return path
    path = path.with_name(path.name + safe.suffix)
    if path.exists() and not ask_choice(parent, f"{path.name} exists already.", "Replace"):
        return None
    return path


def ask_text(parent: QWidget | None, title: str, question: str, text: str = "") -> str | None:
    """Ask the user for one line of text."""
    wrapped = "\n".join(textwrap.fill(line, 90) for line in question.splitlines())
    answer, accepted = QInputDialog.getText(parent, title, wrapped, text=text)
    return answer if accepted else None


def ask_choice(parent: QWidget | None, question: str, *answers: str) -> str:
    """Ask the user to pick an answer; Cancel gives an empty string. With no answers it only informs."""
    box = QMessageBox(parent)
    box.setWindowTitle("IonoDesk")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    buttons = {answer: box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers}
    box.addButton(QMessageBox.StandardButton.Cancel if answers else QMessageBox.StandardButton.Ok)
    if answers:
        box.setDefaultButton(buttons[answers[0]])
    box.exec()
    box.deleteLater()
    return next((answer for answer, each in buttons.items() if each is box.clickedButton()), "")


def _folder() -> str:
    return str(preferences().value("folder", ""))


def _writable_folder() -> Path:
    """Data often lie on a share that is read-only."""
    return Path(_folder()) if os.access(_folder() or ".", os.W_OK) else Path.home()


def _remembered(name: str) -> Path | None:
    if not name:
        return None
    preferences().setValue("folder", str(Path(name).parent))
    return Path(name)
