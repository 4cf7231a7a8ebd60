"""Warnings from deep inside a reader, which reach the user whoever called it.

A step, a job of the window and a command each listen. Where nobody does, the warning is one of Python's.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self


class InputWarning(UserWarning):
    """Something in the user's input was passed over, or was chosen by a rule."""


class Notice(str):
    """A sentence for the user, with a code for the program. Logic asks for the code, never for the words."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


def with_code(code: str, texts: Iterable[str]) -> list[Notice]:
    """Pick the notices that have this code."""
    return [text for text in texts if isinstance(text, Notice) and text.code == code]


_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def notify(text: str) -> None:
    """Tell the user, through the innermost listener of this thread."""
    if listener := _listener.get():
        listener(text)
    else:
        warnings.warn(text, InputWarning, stacklevel=2)


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Hand every notice that arises within the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
