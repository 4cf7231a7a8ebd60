"""Work on threads, so that the window never waits."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ionodesk.jobs.progress import Cancelled, Progress
from ionodesk.ui.turns import Turns

T = TypeVar("T")


@dataclass(eq=False)
class Job:
    """One piece of work. One without a title is too short to show in the status bar."""

    kind: Hashable
    title: str
    done: Callable[[Any], object]
    failed: Callable[[BaseException], object]
    fraction: float = 0.0
    text: str = ""
    cancelled: bool = False
    started_s: float = field(default_factory=time.monotonic)

    def report(self, fraction: float, text: str) -> None:
        """Record the job's progress, or raise `Cancelled` if it was cancelled. This is its `Progress`."""
        if self.cancelled:
            raise Cancelled
        self.fraction, self.text = fraction, text


class Jobs(QObject):
    """Runs jobs and calls back on the window's thread. A new job supersedes the one of its kind."""

    changed = Signal()
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._by_kind: dict[Hashable, Job] = {}
        self._threads: dict[Job, threading.Thread] = {}
        self._closed = False
        self._turns = Turns()
        self._arrived: deque[tuple[Job, object, BaseException | None]] = deque()
        self._delivery = QTimer(self, singleShot=True, interval=1)
        self._delivery.timeout.connect(self._deliver)
        self._ended.connect(self._queue, Qt.ConnectionType.QueuedConnection)

    def start(
        self,
        kind: Hashable,
        title: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        failed: Callable[[BaseException], object],
        *,
        short: bool = False,
    ) -> None:
        """Start work. Exactly one of `done` and `failed` is called, unless the job is superseded.

        Jobs that are `short`, or have no title, take turns.
        """
        if self._closed:
            return
        if superseded := self._by_kind.get(kind):
            superseded.cancelled = True
        job = self._by_kind[kind] = Job(kind, title, done, failed)
        self._threads[job] = threading.Thread(
            target=self._run, args=(job, work, short or not title), name="job", daemon=True
        )
        self._threads[job].start()
        if title:
            self.changed.emit()

    def get(self, kind: Hashable) -> Job | None:
        """The running job of a kind."""
        return self._by_kind.get(kind)

    def shown(self) -> list[Job]:
        """The running jobs that the user should see."""
        return [job for job in self._by_kind.values() if job.title]

    @property
    def idle(self) -> bool:
        """Whether every job has ended and reported."""
        return not self._threads

    def cancel(self, job: Job) -> None:
        """Stop a job. It counts as ended at once, though its thread runs on to its next report."""
        job.cancelled = True
        self._finish(job, None, Cancelled())

    def forget_all(self) -> None:
        """Stop every job, and drop whatever they return."""
        for job in self.shown():
            job.cancelled = True
            del self._by_kind[job.kind]
        self.changed.emit()

    def close(self, timeout_s: float = 10.0) -> bool:
        """Stop everything and wait for the threads. False if one is still running."""
        self._closed = True
        self._by_kind.clear()
        for job in self._threads:
            job.cancelled = True
        deadline_s = time.monotonic() + timeout_s
        for thread in self._threads.values():
            thread.join(max(deadline_s - time.monotonic(), 0))
        return not any(thread.is_alive() for thread in self._threads.values())

    def _run(self, job: Job, work: Callable[[Progress], object], short: bool) -> None:
        value, fault = None, None
        try:
            with self._turns.taken() if short else nullcontext():
                job.report(0.0, "")  # It may have been cancelled while it waited.
                value = work(job.report)
        except BaseException as error:
            fault = error
        if not self._closed:
            self._ended.emit(job, value, fault)

    def _queue(self, job: Job, value: object, error: BaseException | None) -> None:
        self._arrived.append((job, value, error))
        if not self._delivery.isActive():
            self._delivery.start()

    def _deliver(self) -> None:
        """Deliver one result per turn of the event loop, so that plots which arrive together paint apart."""
        job, value, error = self._arrived.popleft()
        if self._arrived:
            self._delivery.start()
        self._threads.pop(job).join()
        self._finish(job, value, error)

    def _finish(self, job: Job, value: object, error: BaseException | None) -> None:
        if self._by_kind.get(job.kind) is not job:
            return
        del self._by_kind[job.kind]
        try:
            job.done(value) if error is None else job.failed(error)
        finally:
            if job.title:
                self.changed.emit()
