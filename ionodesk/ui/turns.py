"""Letting short jobs run one at a time."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Turns:
    """Threads share one interpreter, so together they end no sooner, and each slows the window's painting.

    A job that proves slow runs on, but loses its turn after `turn_s`, so that it holds up no other.
    """

    def __init__(self, turn_s: float = 2.0) -> None:
        self._turn_s = turn_s
        self._freed = threading.Condition()
        self._holder: object = None
        self._until_s = 0.0

    @contextmanager
    def taken(self) -> Iterator[None]:
        """Wait for the turn, and hold it."""
        with self._freed:
            while (left_s := self._until_s - time.monotonic()) > 0:
                self._freed.wait(left_s)
            mine = self._holder = object()
            self._until_s = time.monotonic() + self._turn_s
        try:
            yield
        finally:
            with self._freed:
                if self._holder is mine:
                    self._until_s = 0.0
                    self._freed.notify()
