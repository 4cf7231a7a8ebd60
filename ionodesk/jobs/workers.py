"""What threads, processes and a cluster have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ionodesk.errors import IonoDeskError


class WorkerLostError(IonoDeskError):
    """Every worker that took a task died, as when memory runs out."""

    def __str__(self) -> str:
        return "Every worker that took one of the tasks died. Memory may have run out: try fewer workers."


@dataclass(frozen=True)
class Finished:
    """How one task ended."""

    index: int
    value: Any = None
    error: BaseException | None = None


def attempt(function: Callable[[Any], Any], index: int, task: Any) -> Finished:
    """Run a task, keeping its exception for the caller to raise in turn."""
    try:
        return Finished(index, function(task))
    except Exception as error:
        return Finished(index, error=error)


class Workers(ABC):
    """Takes tasks and hands them back finished, in any order. No method blocks for long."""

    @abstractmethod
    def size(self) -> int:
        """How many tasks can run at once; at least one."""

    @abstractmethod
    def submit(self, index: int, task: Any) -> None:
        """Queue a task."""

    @abstractmethod
    def collect(self, timeout_s: float) -> list[Finished]:
        """The tasks that have ended, waiting at most this long for one."""

    @abstractmethod
    def close(self) -> None:
        """Stop, abandoning what has not ended."""

    def status(self) -> str:
        """Why nothing is running, if the user should know."""
        return ""
