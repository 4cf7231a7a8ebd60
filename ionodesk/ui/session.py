"""One open study: its edits, its results, the shared selection and the messages. It knows no widget."""

import time
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from ionodesk.charts.content import setting_text
from ionodesk.errors import IonoDeskError
from ionodesk.jobs.progress import Cancelled, Progress
from ionodesk.notices import listening
from ionodesk.settings import Stored, declarations
from ionodesk.study.archive.faults import record_fault
from ionodesk.study.archive.inputs import InputFile, Role, gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.step import Outcome, Results, Step
from ionodesk.study.storage import SavedStudy
from ionodesk.ui.history import History
from ionodesk.ui.jobs import Jobs
from ionodesk.ui.selection import Selection
from ionodesk.wording import counted

T = TypeVar("T")
LONG_ARCHIVE_FILES = 1000
Level = Literal["note", "warning", "error"]
_QUICK_S = 1.5


@dataclass(frozen=True)
class Status:
    """Where a step stands for the present study."""

    state: Literal["current", "running", "waiting", "stopped", "failed"]
    reason: str = ""


class Session(QObject):
    """What every workspace is given. `study`, `selection` and `value` may be read from any thread."""

    changed = Signal()
    """The study is another, or other days of it are on show."""
    replaced = Signal()
    """A different study was opened; `changed` follows."""
    selected = Signal()
    progressed = Signal()
    """A step started, ended or gave a result."""
    told = Signal(str, str)
    """A message's level and text."""
    faulted = Signal(object)
    workspace_wanted = Signal(str, str)
    _computed = Signal(object)

    def __init__(self, study: Study | None = None, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.jobs = Jobs(self)
        self.results = Results(on_outcome=self._on_outcome)
        self.history = History(study or new_study())
        self.selection = Selection()
        self.saved: SavedStudy | None = None
        """The study's file, as it was last read or written."""
        self._viewed: tuple[Study, Study] | None = None
        self._running: dict[str, str] = {}
        self._ended: dict[str, tuple[str, Status]] = {}
        self._quick: set[str] = set()
        """The steps that took little time when they last ran."""
        self._computed.connect(self._announce, Qt.ConnectionType.QueuedConnection)

    @property
    def study(self) -> Study:
        """The present study."""
        return self.history.study

    @property
    def days_on_show(self) -> tuple[date, ...]:
        """The days that the workspaces describe."""
        return self.study.campaign.on_show(self.selection.days)

    @property
    def viewed(self) -> Study:
        """The study with the days on show as its data. Never store or edit it."""
        study, days = self.study, self.days_on_show
        if days == study.campaign.shown:
            return study
        from ionodesk.study.campaign import on_days  # Too slow to import at start-up.

        known = self._viewed
        if known is None or known[0] is not study or known[1].campaign.shown != days:
            known = self._viewed = study, on_days(study, days)
        return known[1]

    def study_for(self, step: Step[Any]) -> Study:
        """Give a step its study. One that describes a single day gets the day on show."""
        viewed, study = self.viewed, self.study
        return viewed if viewed is not study and step.describes_a_day(study) else study

    def open(self, study: Study) -> None:
        """Put another study in this one's place."""
        self.history = History(study)
        self.selection = Selection()
        self.jobs.forget_all()
        self.results = Results(self.results.pool, on_outcome=self._on_outcome)
        self._ended.clear()
        self.replaced.emit()
        self.changed.emit()
        self.selected.emit()

    def apply(
        self, change: Callable[[Study], Study], what: str, *, log: bool = True, gesture: str = ""
    ) -> str:
        """Edit the study, with undo. `what` is a sentence for the log of decisions.

        Returns the reason if the edit is refused, having told the user, and otherwise an empty string.
        Quick edits that name one `gesture` undo as one.
        """
        try:
            study = change(self.study)
        except IonoDeskError as error:
            self.tell(str(error), "error")
            return str(error)
        if study != self.study:
            study = self.results.remembering(study)
            self.history.push(study, what, log=log, gesture=gesture)
            self.changed.emit()
        return ""

    def apply_to_files(
        self,
        change: Callable[[Study], Study],
        what: str,
        then: Callable[[], object] = lambda: None,
        *,
        added: int = 0,
    ) -> None:
        """`apply` for an edit that may list the archive anew. With a long one it runs in the background."""
        study = self.study

        def done(changed: Study) -> None:
            if self.study is not study:  # Edited meanwhile.
                self.apply_to_files(change, what, then, added=added)
                return
            self.apply(lambda _: changed, what)
            then()

        if study.inputs.archive and len(study.inputs.archive) + added > LONG_ARCHIVE_FILES:
            self.work("Listing the files", lambda _: change(study), done, kind=change)
        else:
            self.apply(change, what)
            then()

    def edit(self, path: str, value: object, what: str = "") -> str:
        """`apply` for the value at a dotted path. A declared setting words its own log entry."""
        what = what or _describe(self.study, path, value)
        return self.apply(lambda study: study.with_value(path, value), what, gesture=path)

    def note(self, text: str) -> None:
        """Add a line to the log of decisions."""
        self.history.push(self.study, text, log=True)
        self.changed.emit()

    def undo(self) -> None:
        """Take back the last edit."""
        if what := self.history.step(back=True):
            self.tell(f"Undone: {what}")
        self.changed.emit()

    def redo(self) -> None:
        """Make the last undone edit again."""
        if what := self.history.step(back=False):
            self.tell(f"Redone: {what}")
        self.changed.emit()

    def add_paths(self, paths: Iterable[Path], role: Role = "data") -> None:
        """Find and hash files in the background, and add them to the study."""
        named = tuple(paths)

        def gather(progress: Progress) -> tuple[Collection[InputFile], tuple[str, ...]]:
            if role != "archive":
                return gather_inputs(named, role, progress)
            from ionodesk.study.archive.sorting import gather_archive  # Too slow to import at start-up.

            return gather_archive(named, progress)

        def add(found: tuple[Collection[InputFile], tuple[str, ...]]) -> None:
            inputs, skipped = found
            for text in skipped or ([] if inputs else [f"There are no files in {named[0]}."]):
                self.tell(text, "warning")
            what = f"Added {counted(len(inputs), 'file')} as {role}."
            self.apply_to_files(lambda study: study.with_inputs(inputs), what, added=len(inputs))

        if named:
            self.work("Finding files", gather, add, kind=(named, role))

    def select(self, **changes: Any) -> None:
        """Change fields of the shared selection."""
        if (selection := replace(self.selection, **changes)) != self.selection:
            before, self.selection = self.days_on_show, selection
            if self.days_on_show != before:
                self.changed.emit()
            self.selected.emit()

    def go_to(self, workspace: str, tab: str = "") -> None:
        """Show a workspace, named as its module is, and in it the tab of this title."""
        self.workspace_wanted.emit(workspace, tab)

    def tell(self, text: str, level: Level = "note") -> None:
        """Show a message in the status bar, and keep it under Messages."""
        self.told.emit(level, text)

    def explain(self, error: BaseException) -> str:
        """A plain sentence for an error. One that the program did not expect is logged and reported."""
        if isinstance(error, IonoDeskError):
            return str(error)
        if not isinstance(error, MemoryError):
            self.faulted.emit(error)
        return record_fault(error)

    def work(
        self,
        title: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object] = lambda value: None,
        *,
        kind: Hashable = None,
    ) -> None:
        """Run work that is no step, such as an import or an export. A failure becomes a message."""

        def failed(error: BaseException) -> None:
            if not isinstance(error, Cancelled):
                self.tell(self.explain(error), "error")

        def heard(progress: Progress) -> T:
            with listening(lambda text: self._computed.emit((text,))):
                return work(progress)

        self.jobs.start(kind or title, title, heard, done, failed)

    def value(self, step: Step[T]) -> T | None:
        """A step's result if it is at hand and current."""
        outcome = self.results.current(step, self.study_for(step))
        return outcome.value if outcome else None

    def status(self, step: Step[Any]) -> Status:
        """A step is `waiting` while nobody has tried it on the study as it now is."""
        fingerprint = step.fingerprint(self.study_for(step))
        if (latest := self.results.latest(step)) and latest.fingerprint == fingerprint:
            return Status("current")
        # Letting a quick job finish, though outdated, keeps plots moving while a slider is dragged.
        quick = step.name in self._quick
        if job := self.jobs.get(("step", step.name)):
            young = time.monotonic() - job.started_s < _QUICK_S
            if self._running[step.name] == fingerprint or (quick and young):
                return Status("running")
        ended_on, status = self._ended.get(step.name, ("", Status("waiting")))
        return status if ended_on == fingerprint else Status("waiting")

    def run(self, step: Step[Any]) -> None:
        """Compute a step in the background, unless it is current or running."""
        if self.status(step).state in ("current", "running"):
            return
        study, results = self.study_for(step), self.results
        fingerprint = self._running[step.name] = step.fingerprint(study)
        self._ended.pop(step.name, None)

        def timed_s(progress: Progress) -> float:
            started_s = time.monotonic()
            results.get(step, study, progress)
            return time.monotonic() - started_s

        def done(took_s: float) -> None:
            (self._quick.add if took_s < _QUICK_S else self._quick.discard)(step.name)
            self.progressed.emit()

        def failed(error: BaseException) -> None:
            status = (
                Status("stopped") if isinstance(error, Cancelled) else Status("failed", self.explain(error))
            )
            self._ended[step.name] = (fingerprint, status)
            if status.reason and study is self.study_for(step):
                self.tell(status.reason, "error")
            self.progressed.emit()

        self.jobs.start(
            ("step", step.name), step.title, timed_s, done, failed, short=step.name in self._quick
        )
        self.progressed.emit()

    def forget_failures(self) -> None:
        """Let failed steps be tried again, as when files have come back that were missing."""
        self._ended.clear()
        self.progressed.emit()

    def _on_outcome(self, step: Step[Any], outcome: Outcome[Any]) -> None:
        self._computed.emit(outcome.warnings)

    def _announce(self, warnings: tuple[str, ...]) -> None:
        for text in warnings:
            self.tell(text, "warning")
        self.progressed.emit()


def _describe(study: Study, path: str, value: object) -> str:
    parent, _, name = path.rpartition(".")
    holder = study.at(parent)
    declared = declarations(type(holder)).get(name) if isinstance(holder, Stored) else None
    if declared is None or (declared.kind is str and len(str(value)) > 60):
        return f"Changed {path}."
    return f"Set {declared.label} ({path}) to {setting_text(declared, value)}."
