"""Collecting reference cycles on the window's thread, in pauses too short to notice."""

import gc
import time

from PySide6.QtCore import QObject, QTimer

_TICK_MS = 250
_NEW_OBJECTS = 2000
_IDLE_CPU_S = 0.02
_IDLE_TICKS, _BUSY_TICKS = 20, 1200


class Collector(QObject):
    """Replaces Python's automatic collection, since a Qt object must die on its own thread.

    A tick looks only at the objects that are new, and sets the survivors aside. Looking at all of them takes
    a third of a second in a large study. So that waits for five idle seconds, or for five minutes at most.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._idle_ticks = self._busy_ticks = 0
        self._cpu_s = time.process_time()
        gc.disable()
        gc.freeze()
        timer = QTimer(self, interval=_TICK_MS)
        timer.timeout.connect(self.tick)
        timer.start()

    def tick(self) -> None:
        """Collect the new objects if there are many, and all objects if that is due."""
        busy = gc.get_count()[0] > _NEW_OBJECTS
        self._busy_ticks += busy
        before_s, self._cpu_s = self._cpu_s, time.process_time()
        self._idle_ticks = 0 if self._cpu_s - before_s > _IDLE_CPU_S else self._idle_ticks + 1
        due = self._busy_ticks >= _BUSY_TICKS or (self._busy_ticks and self._idle_ticks >= _IDLE_TICKS)
        if due:
            self._busy_ticks = 0
            gc.unfreeze()
        if busy or due:
            gc.collect()
            gc.freeze()
