"""Undo and redo: lists of earlier and later studies."""

import time

from ionodesk.study.document import Study

_MERGE_WITHIN_S = 1.0
_MOST_STEPS = 500


class History:
    """The present study, and the way back and forth."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.undone: list[tuple[str, Study]] = []
        self.done: list[tuple[str, Study]] = []
        self._last_gesture: tuple[str, float] = ("", 0.0)

    def push(self, study: Study, what: str, *, log: bool, gesture: str = "") -> None:
        """Make an edit. Quick edits of one `gesture`, such as a drag, undo and are logged as one."""
        previous, at_s = self._last_gesture
        continues = bool(gesture) and gesture == previous and time.monotonic() - at_s < _MERGE_WITHIN_S
        before = self.done.pop()[1] if continues and self.done else self.study
        if log:
            study = study.replace(log=before.log).logging(what)
        self.done = [*self.done[-_MOST_STEPS:], (what, before)]
        self.undone.clear()
        self.study = study
        self._last_gesture = (gesture, time.monotonic())

    def step(self, *, back: bool) -> str:
        """Undo or redo one edit, if there is one, and say which."""
        source, target = (self.done, self.undone) if back else (self.undone, self.done)
        if not source:
            return ""
        what, study = source.pop()
        target.append((what, self.study))
        self.study = study
        self._last_gesture = ("", 0.0)
        return what
