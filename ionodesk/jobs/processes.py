"""Local worker processes.

`ProcessPoolExecutor` can neither stop a running task nor outlive a killed worker, so each worker here has
its own pipe. They are spawned, as forking a program with threads is unsafe and Windows cannot.
"""

import ctypes
import multiprocessing
import pickle
import signal
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from types import ModuleType
from typing import Any

from ionodesk import filesystem
from ionodesk.jobs.announcements import announce, hearing
from ionodesk.jobs.pool import use_one_algebra_thread
from ionodesk.jobs.workers import Finished, WorkerLostError, Workers, attempt

ATTEMPTS = 3
MOST_ON_WINDOWS = 60
"""Windows cannot wait on more than 63 pipes at once."""
_starting = threading.Lock()


@contextmanager
def _without_main() -> Iterator[None]:
    """A spawned process first runs its parent's main script, if shown one. Users' often lack a guard."""
    with _starting:
        main = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl+C prints no traceback while it loads Python."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        resource_tracker.ensure_running()  # Starting it would let the signal through again.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the parent, which ends its workers.
    use_one_algebra_thread()
    with suppress(EOFError, OSError), hearing(pipe.send):  # Either error means that the parent has gone.
        pipe.send(None)
        function = pipe.recv()
        pipe.send(None)
        while True:
            done = attempt(function, *pipe.recv())
            if done.error:
                done.error.add_note("".join(traceback.format_exception(done.error)))
            try:
                message = pickle.dumps(done, pickle.HIGHEST_PROTOCOL)
            except Exception as error:
                message = pickle.dumps(Finished(done.index, error=TypeError(str(done.error or error))))
            pipe.send_bytes(message)


@dataclass
class _Worker:
    process: BaseProcess
    greetings: int = 0
    """One when it has started, two when it has loaded the function. Writing to it earlier could block."""
    task: tuple[int, Any] | None = None


class ProcessWorkers(Workers):
    """A worker that dies is replaced and its task run again. If none can start, tasks run in the caller."""

    def __init__(self, function: Callable[[Any], Any], size: int) -> None:
        self._function = function
        self._pickled = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
        self._size = min(size, MOST_ON_WINDOWS) if filesystem.WINDOWS else size
        self._queue: deque[tuple[int, Any]] = deque()
        self._deaths: Counter[int] = Counter()
        self._failed_starts = 0
        self._workers: dict[Any, _Worker] = {}

    def size(self) -> int:
        return self._size

    def submit(self, index: int, task: Any) -> None:
        self._queue.append((index, task))

    def collect(self, timeout_s: float) -> list[Finished]:
        if self._queue and len(self._workers) < self._size and self._failed_starts < ATTEMPTS:
            self._spawn()
            timeout_s = 0
        if not self._workers:
            return [attempt(self._function, *self._queue.popleft())] if self._queue else []
        self._hand_out()
        finished = [done for pipe in wait(list(self._workers), timeout_s) if (done := self._hear(pipe))]
        self._hand_out()
        return finished

    def close(self) -> None:
        for worker in self._workers.values():
            worker.process.kill()
        for pipe in list(self._workers):
            self._remove(pipe)

    def _spawn(self) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        try:
            with _without_main(), _ctrl_c_held():
                process.start()
                self._workers[ours] = _Worker(process)  # Before a held Ctrl+C can arrive.
        except OSError:
            self._failed_starts += 1
            ours.close()
        finally:
            theirs.close()

    def _hand_out(self) -> None:
        for pipe, worker in self._workers.items():
            if self._queue and worker.greetings == 2 and worker.task is None:
                worker.task = self._queue.popleft()
                with suppress(OSError):  # Its death is heard next.
                    pipe.send(worker.task)

    def _hear(self, pipe: Any) -> Finished | None:
        worker = self._workers[pipe]
        try:
            done: Finished | str | None = pipe.recv()
            if worker.greetings == 0:
                pipe.send_bytes(self._pickled)
        except (EOFError, OSError):
            return self._bury(pipe)
        if isinstance(done, str):
            announce(done)
            return None
        worker.greetings = min(worker.greetings + 1, 2)
        worker.task = None
        return done

    def _bury(self, pipe: Any) -> Finished | None:
        worker = self._remove(pipe)
        self._failed_starts += worker.greetings < 2
        if worker.task is None:
            return None
        index = worker.task[0]
        self._deaths[index] += 1
        if self._deaths[index] >= ATTEMPTS:
            return Finished(index, error=WorkerLostError())
        self._queue.appendleft(worker.task)
        return None

    def _remove(self, pipe: Any) -> _Worker:
        worker = self._workers.pop(pipe)
        worker.process.kill()
        worker.process.join()
        pipe.close()
        return worker
