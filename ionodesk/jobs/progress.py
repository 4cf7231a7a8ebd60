"""The one callback through which long work reports, and through which it is cancelled."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

Progress = Callable[[float, str], None]
"""Takes the fraction done (0 to 1) and a few words. It raises `Cancelled` to stop the work."""


class Cancelled(BaseException):
    """The user stopped the work. No `except Exception` around a single file can swallow it."""


class Counted(Protocol[T_co]):
    """Items whose number is known before they are gone through."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[T_co]: ...


def silent(fraction: float, text: str) -> None:
    """Reports nothing and never cancels."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a stage that spans `start` to `end` of the whole."""
    return lambda fraction, text: progress(start + (end - start) * fraction, text)


def tracked(items: Counted[T], progress: Progress, text: str) -> Iterator[T]:
    """The items, with a report before each."""
    for index, item in enumerate(items):
        progress(index / len(items), text)
        yield item
