"""Reference cycles are collected, both the new ones and those that outlived a tick."""

import gc
import weakref

from ionodesk.ui.app import application
from ionodesk.ui.collector import Collector


class Cycle:
    def __init__(self):
        self.itself = self


def test_new_cycles_go_at_once_and_old_ones_when_the_window_is_idle():
    collector = application().findChild(Collector)
    kept, dropped = Cycle(), weakref.ref(Cycle())
    many = [[] for _ in range(gc.get_threshold()[0] + 5000)]
    collector.tick()
    assert dropped() is None and many
    old = weakref.ref(kept)
    del kept
    collector.tick()
    assert old() is not None
    for _ in range(105):
        collector.tick()
    assert old() is None
