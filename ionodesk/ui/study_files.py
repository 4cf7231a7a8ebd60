"""New, Open, Save and relinking: the window's dealings with the study's file."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from ionodesk.jobs.progress import Cancelled, Progress
from ionodesk.study.archive import links
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.storage import ChangedOnDiskError, SavedStudy, read_study, write_study
from ionodesk.ui.session import Session
from ionodesk.ui.widgets import dialogs
from ionodesk.ui.widgets.fields import finish_typing

Then = Callable[[], object]
_MOST_RECENT = 8


def recent_studies() -> list[Path]:
    """List the studies that were opened lately, the latest first."""
    return [Path(name) for name in str(dialogs.preferences().value("recent", "")).split("\n") if name]


class StudyFiles(QObject):
    """Knows where the study is saved and whether it was changed since. Each step runs in the background."""

    changed = Signal()
    """The file, the modified mark or the missing inputs are others."""

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self.missing: list[InputFile] = []
        self._session, self._window = session, window
        self._unmodified: Study | None = session.study
        self._stamps: links.Stamps = {}
        session.changed.connect(self.changed)

    @property
    def saved(self) -> SavedStudy | None:
        """The study's file, if it has one."""
        return self._session.saved

    @property
    def modified(self) -> bool:
        """Whether closing now would lose something."""
        return self._session.study is not self._unmodified

    @property
    def name(self) -> str:
        """The study's name for the window's title."""
        return self.saved.path.stem if self.saved else self._session.study.title or "Untitled"

    def start(self, study: Study, saved: SavedStudy | None = None, *, modified: bool = False) -> None:
        """Put a study in the window."""
        self._session.saved, self.missing, self._unmodified = saved, [], None if modified else study
        self._session.open(study)
        self.check_inputs()

    def new(self) -> None:
        """Start an empty study."""
        self.after_saving(lambda: self.start(new_study()))

    def open(self, path: Path | None = None) -> None:
        """Open a study, asking for one if none is named."""

        def opened(saved: SavedStudy) -> None:
            _remember(saved.path)
            self.start(saved.study, saved)

        named = path or dialogs.ask_file(self._window, "Open a study", f"Studies (*{STUDY_SUFFIX})")
        if named:
            self.after_saving(lambda: self._session.work("Opening", lambda _: read_study(named), opened))

    def after_saving(self, then: Then) -> None:
        """Go on once the user has saved their changes or given them up."""
        finish_typing(self._window)
        question = f"Save the changes to {self.name}?"
        answer = dialogs.ask_choice(self._window, question, "Save", "Discard") if self.modified else "Discard"
        if answer == "Save":
            self.save(then)
        elif answer:
            then()

    def save(self, then: Then = lambda: None) -> None:
        """Save to the study's file, asking for one if it has none."""
        finish_typing(self._window)
        if self.saved:
            self._write(self.saved.path, then, checked=True)
        else:
            self.save_as(then)

    def save_as(self, then: Then = lambda: None) -> None:
        """Save under another name."""
        finish_typing(self._window)
        folder = self.saved.path.parent if self.saved else None
        if path := dialogs.ask_save(self._window, "Save the study", self.name + STUDY_SUFFIX, folder):
            self._write(path, then, checked=bool(self.saved and self.saved.path == path))

    def check_inputs(self) -> None:
        """Notice files that are gone. Changed ones take their new hash, so their results go stale."""
        session, study = self._session, self._session.study

        def checked(check: links.InputCheck) -> None:
            if len(check.missing) < len(self.missing):
                session.forget_failures()
            self.missing = list(check.missing)
            for file in check.changed:
                session.tell(f"{file.path} has changed. What was computed from it is stale.", "warning")
            if check.changed:
                names = ", ".join(file.path.name for file in list(check.changed)[:5])
                what = f"Took the new content of {len(check.changed)} changed inputs ({names})."
                session.apply_to_files(lambda present: links.with_links(present, check.changed), what)
            self.changed.emit()

        if study.inputs or study.results:
            session.work("Checking the inputs", lambda p: links.check_inputs(study, p, self._stamps), checked)

    def relink(self) -> None:
        """Ask where the missing files are now."""
        session, lost = self._session, list(self.missing)

        def found(places: dict[InputFile, InputFile]) -> None:
            count = len({file.path for file in places})
            session.tell(f"Found {count} of {len({file.path for file in lost})} missing files.")
            session.apply_to_files(
                lambda study: links.with_links(study, places), f"Relinked {count} inputs.", self.check_inputs
            )

        if folder := dialogs.ask_folder(self._window, "The folder that now holds the data"):
            session.work("Searching", lambda progress: links.find_again(lost, folder, progress), found)

    def remove_missing(self) -> None:
        """Go on without the inputs that cannot be found."""
        lost = set(self.missing)

        def removed() -> None:
            self.missing = []
            self.changed.emit()
            self.check_inputs()

        self._session.apply_to_files(
            lambda study: study.without_inputs(lost),
            f"Removed {len(lost)} inputs that could not be found.",
            removed,
        )

    def _write(self, path: Path, then: Then, *, checked: bool) -> None:
        session, study, results = self._session, self._session.study, self._session.results
        over = self.saved if checked else None
        if session.jobs.get("save"):
            return

        def write(progress: Progress) -> tuple[SavedStudy, int]:
            recorded = with_results(study, results)
            return write_study(path, recorded, over=over), len(stale_steps(recorded))

        def written(outcome: tuple[SavedStudy, int]) -> None:
            if session.results is not results:  # Another study was opened meanwhile.
                return
            session.saved, stale = outcome
            self._unmodified = study
            _remember(path)
            session.tell(
                f"Saved {path}." + (f" {stale} of its results are stale: see Report." if stale else "")
            )
            self.changed.emit()
            if not self.modified:
                then()

        session.jobs.start("save", "", write, written, lambda error: self._not_written(path, error, then))

    def _not_written(self, path: Path, error: BaseException, then: Then) -> None:
        if isinstance(error, Cancelled):
            return
        reason = self._session.explain(error)
        self._session.tell(reason, "error")
        answers = ("Save as…", "Overwrite") if isinstance(error, ChangedOnDiskError) else ("Save as…",)
        answer = dialogs.ask_choice(self._window, f"Not saved. {reason}", *answers)
        if answer == "Overwrite":
            self._write(path, then, checked=False)
        elif answer:
            self.save_as(then)


def _remember(path: Path) -> None:
    latest = dict.fromkeys([path.absolute(), *recent_studies()])
    dialogs.preferences().setValue("recent", "\n".join(map(str, list(latest)[:_MOST_RECENT])))
