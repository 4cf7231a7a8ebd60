"""A copy of unsaved work, which is offered back after a crash."""

import json
import uuid
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer
from PySide6.QtWidgets import QWidget

from ionodesk.formats.atomic import replacing
from ionodesk.locations import state_dir
from ionodesk.study.archive.inputs import STUDY_SUFFIX
from ionodesk.study.registry import with_results
from ionodesk.study.storage import SavedStudy, read_study, write_study
from ionodesk.ui.session import Session
from ionodesk.ui.study_files import StudyFiles
from ionodesk.ui.widgets import dialogs

_AFTER_MS = 5000
_ORIGIN = ".origin"
"""Beside a copy: the study's name and file, and that file's hash, so that Save goes back to it."""


class Autosave(QObject):
    """Each window holds a lock on its own copy, so a copy without one was left by a crash."""

    def __init__(self, session: Session, files: StudyFiles, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._files, self._window = session, files, window
        self._folder = state_dir() / "autosave"
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
        self.path = self._folder / (uuid.uuid4().hex + STUDY_SUFFIX)
        self._lock = _locked(self.path)
        self._timer = QTimer(self, singleShot=True, interval=_AFTER_MS)
        self._timer.timeout.connect(self.write)
        files.changed.connect(self._changed)

    def write(self) -> None:
        """Write the copy now."""
        session, study, results = self._session, self._session.study, self._session.results
        saved, name = self._files.saved, self._files.name
        origin = {"name": name} | (
            {"path": str(saved.path.absolute()), "sha256": saved.sha256} if saved else {}
        )

        def write(_: object) -> None:
            write_study(self.path, with_results(study, results), portable=False)
            with replacing(self.path.with_suffix(_ORIGIN)) as draft:
                draft.write_text(json.dumps(origin), encoding="utf-8")

        if session.jobs.get("autosave"):
            self._timer.start()
        elif self._files.modified:
            session.jobs.start(
                "autosave",
                "",
                write,
                lambda _: None if self._files.modified else self._remove(),
                lambda error: session.tell(f"Autosave failed. {session.explain(error)}", "warning"),
            )

    def offer_recovery(self) -> None:
        """Ask about each copy that a crash left. One that the user passes over is kept for next time."""
        for path in sorted(self._folder.glob("*" + STUDY_SUFFIX)):
            if (lock := _locked(path)) is None:
                continue
            when = datetime.fromtimestamp(path.stat().st_mtime)
            name = _origin(path).get("name", "a study")
            question = f"IonoDesk ended on {when:%Y-%m-%d at %H:%M} with unsaved work on {name}. Recover it?"
            answer = dialogs.ask_choice(self._window, question, "Recover", "Discard")
            if answer == "Discard":
                _delete(path)
            lock.unlock()
            if answer == "Recover":
                self._session.work("Recovering", lambda _, path=path: read_study(path), self._recovered)  # type: ignore[misc]
                return

    def close(self) -> None:
        """The window closes in good order, so nothing needs recovering."""
        self._timer.stop()
        self._remove()
        if self._lock:
            self._lock.unlock()

    def _recovered(self, copy: SavedStudy) -> None:
        def start() -> None:
            saved = None
            match _origin(copy.path):
                case {"path": str(path), "sha256": str(sha256)} if Path(path).is_file():
                    saved = SavedStudy(copy.study, Path(path), sha256)
            self._files.start(copy.study, saved, modified=True)
            with suppress(OSError):
                copy.path.replace(self.path)
                copy.path.with_suffix(_ORIGIN).replace(self.path.with_suffix(_ORIGIN))

        self._files.after_saving(start)

    def _changed(self) -> None:
        if not self._files.modified:
            self._remove()
        elif not self._timer.isActive():
            self._timer.start()

    def _remove(self) -> None:
        _delete(self.path)


def _origin(copy: Path) -> dict[str, object]:
    try:
        return dict(json.loads(copy.with_suffix(_ORIGIN).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _delete(copy: Path) -> None:
    for path in (copy, copy.with_suffix(_ORIGIN)):
        with suppress(OSError):
            path.unlink()


def _locked(copy: Path) -> QLockFile | None:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # A lock lapses when its process is gone, and never by age.
    return lock if lock.tryLock(0) else None
