"""Map a function over tasks: inline, on threads, in processes or on a Dask cluster, with one result."""

import multiprocessing
import queue
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sized
from contextlib import closing
from contextvars import ContextVar
from typing import Any, TypeVar

from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled, Progress, silent, stage
from ionodesk.jobs.workers import Finished, WorkerLostError, Workers, attempt

T = TypeVar("T")
R = TypeVar("R")

POLL_S = 0.05
PROCESSES_PAY_S = 3.0
"""Less work than this is done before new processes have loaded their libraries."""
THREADS_PAY_S = 0.05
_ESTIMATE_AFTER_S = 15.0

_reporter: ContextVar[Progress] = ContextVar("reporter", default=silent)


def task_progress(fraction: float, text: str) -> None:
    """The `Progress` for use inside a long task, so that it can be cancelled on a thread or inline."""
    _reporter.get()(fraction, text)


def map_tasks(
    function: Callable[[T], R],
    tasks: Iterable[T],
    pool: Pool,
    progress: Progress = silent,
    text: str = "Working",
    *,
    task_s: float = 1.0,
    threads: bool = False,
    count: int | None = None,
    lost: Callable[[T], R] | None = None,
) -> Generator[R, None, None]:
    """Run `function(task)` for each task. The results keep the tasks' order, whatever the workers.

    Only a few tasks per worker are drawn ahead of the result last yielded. An exception of a task is
    raised in its turn. Leaving the loop, or a `progress` that raises, stops the workers.

    `function` must be importable, so not in `__main__`, or a `functools.partial` of such a one; each worker
    receives it once.
    `task_s` is a rough CPU time of one task: little work runs inline. `threads` keeps the work in this
    process, for tasks that release the GIL or cannot be pickled. `count` is the number of tasks, if they
    have no length. The task of a killed worker is run again; for one that keeps killing its workers, `lost`
    gives the result, or else `WorkerLostError` is raised.
    """
    total = len(tasks) if isinstance(tasks, Sized) else count
    if total == 0:
        return
    progress = _with_time_left(progress)
    workers = _start(function, pool, total, task_s, threads)
    if workers is not None:
        with closing(workers):
            yield from _in_order(workers, tasks, total, progress, text, lost)
        return
    for index, task in enumerate(tasks):
        part = stage(progress, index / total, (index + 1) / total) if total else stage(progress, 0, 0)
        part(0.0, text)
        token = _reporter.set(_worded(part, text))
        try:
            result = function(task)
        finally:
            _reporter.reset(token)
        yield result


def _with_time_left(progress: Progress) -> Progress:
    started_s = time.monotonic()

    def report(fraction: float, text: str) -> None:
        left = time_left(time.monotonic() - started_s, fraction)
        progress(fraction, f"{text}, {left}" if left else text)

    return report


def time_left(elapsed_s: float, fraction: float) -> str:
    """Estimate the rest of a long run from its pace so far. It is empty while that is too early to say."""
    if elapsed_s < _ESTIMATE_AFTER_S or not 0 < fraction < 1:
        return ""
    minutes = elapsed_s * (1 - fraction) / fraction / 60
    if minutes < 1:
        return "under a minute left"
    return f"about {minutes:.0f} min left" if minutes < 90 else f"about {minutes / 60:.1f} h left"


def _worded(progress: Progress, text: str) -> Progress:
    # A task's own map, run inline, reports through this one: it must not find itself as the reporter.
    outer = _reporter.get()

    def report(fraction: float, _: str) -> None:
        token = _reporter.set(outer)
        try:
            progress(fraction, text)
        finally:
            _reporter.reset(token)

    return report


def _start(
    function: Callable[[Any], Any], pool: Pool, total: int | None, task_s: float, threads: bool
) -> Workers | None:
    """The workers that suit this much work; None to run it inline."""
    if pool.scheduler and not threads:
        from ionodesk.jobs.cluster import ClusterWorkers

        return ClusterWorkers(function, pool.scheduler)
    size = min(pool.size, total or pool.size)
    work_s = task_s * total if total else float("inf")
    if size < 2 or multiprocessing.current_process().daemon:
        return None
    if threads:
        return _ThreadWorkers(function, size) if work_s >= THREADS_PAY_S else None
    if work_s < PROCESSES_PAY_S:
        return None
    from ionodesk.jobs.processes import ProcessWorkers

    return ProcessWorkers(function, size)


def _in_order(
    workers: Workers,
    tasks: Iterable[T],
    total: int | None,
    progress: Progress,
    text: str,
    lost: Callable[[T], Any] | None,
) -> Generator[Any, None, None]:
    waiting = enumerate(tasks)
    out: dict[int, T] = {}
    finished: dict[int, Finished] = {}
    turn = 0
    while True:
        progress((turn + len(finished)) / total if total else 0.0, workers.status() or text)
        while len(out) < 4 * workers.size() and (drawn := next(waiting, None)):
            out[drawn[0]] = drawn[1]
            workers.submit(*drawn)
        if not out:
            return
        finished.update((done.index, done) for done in workers.collect(0 if turn in finished else POLL_S))
        if turn in finished:
            done, task = finished.pop(turn), out.pop(turn)
            turn += 1
            if isinstance(done.error, WorkerLostError) and lost:
                yield lost(task)
            elif done.error:
                raise done.error
            else:
                yield done.value


class _ThreadWorkers(Workers):
    def __init__(self, function: Callable[[Any], Any], size: int) -> None:
        self._function = function
        self._tasks: queue.SimpleQueue[tuple[int, Any] | None] = queue.SimpleQueue()
        self._done: queue.SimpleQueue[Finished] = queue.SimpleQueue()
        self._stopped = False
        self._threads = [threading.Thread(target=self._serve, daemon=True) for _ in range(size)]
        for thread in self._threads:
            thread.start()

    def _check(self, fraction: float, text: str) -> None:
        if self._stopped:
            raise Cancelled

    def _serve(self) -> None:
        _reporter.set(self._check)
        while (drawn := self._tasks.get()) and not self._stopped:
            try:
                self._done.put(attempt(self._function, *drawn))
            except Cancelled as cancelled:
                self._done.put(Finished(drawn[0], error=cancelled))

    def size(self) -> int:
        return len(self._threads)

    def submit(self, index: int, task: Any) -> None:
        self._tasks.put((index, task))

    def collect(self, timeout_s: float) -> list[Finished]:
        try:
            return [self._done.get(timeout=timeout_s)]
        except queue.Empty:
            return []

    def close(self) -> None:
        self._stopped = True
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads:
            thread.join()
