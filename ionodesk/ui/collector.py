"""Collecting reference cycles on the window's thread, in pauses too short to notice."""

import gc
import time

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QGuiApplication

_TICK_MS = 50
_NEW_OBJECTS = 2000
_IDLE_CPU_S = 0.01
_IDLE_TICKS, _SOME_BUSY_TICKS, _MOST_BUSY_TICKS = 100, 1200, 6000


class Collector(QObject):
    """Replaces Python's automatic collection, since a Qt object must die on its own thread.

    A tick looks only at the objects that are new, and sets the survivors aside. Looking at all of them takes
    a third of a second in a large study. So that waits for five idle seconds in which another program is in
    front. After a minute of work, any five idle seconds will do, and after five minutes it waits no more.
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
        least_ticks = _SOME_BUSY_TICKS if QGuiApplication.focusWindow() else 1
        due = self._busy_ticks >= (least_ticks if self._idle_ticks >= _IDLE_TICKS else _MOST_BUSY_TICKS)
        if due:
            self._busy_ticks = 0
            gc.unfreeze()
        if busy or due:
            gc.collect()
            gc.freeze()
