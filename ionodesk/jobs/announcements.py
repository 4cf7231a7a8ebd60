"""What the user must hear at once, while work goes on. A step's notices come only when it ends.

Announcements go through `logging`, so they pass from any thread, and a script that listens for none still
sees them on standard error. Worker processes send theirs to their parent.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG = logging.getLogger("ionodesk.announcements")


def announce(text: str) -> None:
    """Tell the user now, for example of a wait that they did not expect."""
    _LOG.warning("%s", text)


@contextmanager
def hearing(listener: Callable[[str], object]) -> Iterator[None]:
    """Meanwhile, give each one to `listener`: on the thread that announces it, and one at a time."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            listener(record.getMessage())

    handler = Handler()
    _LOG.addHandler(handler)
    try:
        yield
    finally:
        _LOG.removeHandler(handler)
