"""The one callback through which long work reports, and through which it is cancelled."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[float, str], None]
"""Takes the fraction done (0 to 1) and a few words. It raises `Cancelled` to stop the work."""


class Cancelled(BaseException):
    """The user stopped the work. No `except Exception` around a single file can swallow it."""


def silent(fraction: float, text: str) -> None:
    """Reports nothing and never cancels."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a stage that spans `start` to `end` of the whole."""
    return lambda fraction, text: progress(start + (end - start) * fraction, text)


def tracked(items: Sequence[T], progress: Progress, text: str) -> Iterator[T]:
    """The items, with a report before each."""
    for index, item in enumerate(items):
        progress(index / len(items), text)
        yield item
