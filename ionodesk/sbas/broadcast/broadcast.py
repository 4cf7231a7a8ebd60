"""One GEO's broadcast over any span, decoded a day at a time, and the choice among several GEOs."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.sbas_frames import SbasLog
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.shell import pierce_point_deg
from ionodesk.gnss.time import DAY_S
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.messages import SbasMessages
from ionodesk.sbas.broadcast.sessions import SESSION_GAP_S, Sessions, stretches
from ionodesk.sbas.give import NOT_MONITORED

T = TypeVar("T")
_BATCH = 1000
_MARGIN_S = SESSION_GAP_S + 1200.0
"""Of the days beside one, this much is decoded with it: a gap within a session, and the longest time-out."""
_AT_ONCE = 100_000
"""So many messages are decoded in one piece, even across midnight."""


class Broadcast:
    """All that the logs hold of one GEO. Only the day that was last asked for is in memory."""

    def __init__(self, logs: LogShelf, prn: int) -> None:
        if prn not in logs.prns:
            raise InsufficientDataError(
                f"The logs have no message of PRN {prn}. They hold PRN {', '.join(map(str, logs.prns))}."
            )
        self.logs, self.prn = logs, prn
        counts = logs.type_counts(prn)
        self.messages, self.type_0_count = int(counts.sum()), int(counts[0])
        parts, grids = [], {}
        for day in logs.days(prn):
            log = logs.loaded(prn, day * DAY_S, (day + 1) * DAY_S)
            parts.append(stretches(log.start_s))
            grids[log.start_s.item(len(log) // 2)] = _grid_sent(SbasMessages(log.start_s, log.frames))
        self.sessions = Sessions(np.concatenate(parts))
        most = max(count for count, _ in grids.values())
        self._shown_s = max(grids, key=lambda time_s: (2 * grids[time_s][0] >= most, grids[time_s][1]))
        self._lock = threading.Lock()
        self._held: dict[tuple[float, bool], Geo] = {}

    @property
    def is_long(self) -> bool:
        """Whether it is decoded a day at a time."""
        return self.messages > _AT_ONCE

    def day(self, time_s: float | None = None, *, ignore_type_0: bool = False) -> Geo:
        """Decode the day that is nearest to a time. By default, it is the day of the largest mean delay."""
        time_s = self.sessions.nearest_s(self._shown_s if time_s is None else time_s)
        key = (time_s // DAY_S * DAY_S if self.is_long else 0.0, ignore_type_0 and self.type_0_count > 0)
        with self._lock:
            if key not in self._held:
                self._held.clear()
                self._held[key] = self._decoded(*key)
            return self._held[key]

    def _decoded(self, midnight_s: float, ignore_type_0: bool) -> Geo:
        logs, prn = self.logs, self.prn
        if not self.is_long:
            return Geo(logs.loaded(prn), prn, ignore_type_0=ignore_type_0)
        from_s = midnight_s - _MARGIN_S
        earlier = logs.loaded(prn, from_s - DAY_S, from_s)
        earlier = earlier.take(np.isin(earlier.types, (0, 27)))
        log = logs.loaded(prn, from_s, midnight_s + DAY_S + _MARGIN_S)
        if 18 not in log.types:  # Masks that have long timed out still tell where the grid would be.
            shown = logs.loaded(prn, self._shown_s - DAY_S, self._shown_s + DAY_S)
            masks = shown.take(shown.types == 18)
            earlier = SbasLog.joined([replace(masks, start_s=np.zeros(len(masks))), earlier])
        return Geo(log, prn, earlier, ignore_type_0=ignore_type_0)

    def through(
        self,
        time_s: Floats,
        work: Callable[[Geo, slice, Progress], T],
        progress: Progress = silent,
        *,
        ignore_type_0: bool = False,
    ) -> list[T]:
        """Run `work` on successive rows of some rising times, with the day that they lie in."""
        midnights_s = np.arange(time_s[0] // DAY_S + 1, time_s[-1] // DAY_S + 1) * DAY_S
        edges = np.unique(
            [*range(0, len(time_s), _BATCH), *np.searchsorted(time_s, midnights_s), len(time_s)]
        )
        results = []
        for first, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            part = stage(progress, first / len(time_s), stop / len(time_s))
            part(0.0, "Following the broadcast")
            results.append(
                work(self.day(time_s[first], ignore_type_0=ignore_type_0), slice(first, stop), part)
            )
        return results


def _grid_sent(messages: SbasMessages) -> tuple[int, float]:
    """Count the monitored grid delays among some messages, and give their mean."""
    sent = messages.of_type(26)
    delays = sent.fields(22, 9, 15, 13)[sent.fields(31, 4, 15, 13) != NOT_MONITORED]
    return len(delays), float(delays.mean()) if len(delays) else 0.0


def best_broadcast(logs: LogShelf, lat_deg: float, lon_deg: float) -> Broadcast:
    """Choose the GEO for a user who names none.

    It has a grid. Then, in this order: it corrects most pierce points around the place; it sends no type 0;
    the place lies in its service region; it has at least half as many messages as any other; and it
    corrects the most of those pierce points. Of a long log, one day is looked at.
    """
    pierce_deg = pierce_point_deg(lat_deg, lon_deg, np.tile([15.0, 45.0], 6), np.arange(0.0, 360.0, 30.0))
    most = max(logs.type_counts(prn).sum() for prn in logs.prns)

    def demerits(broadcast: Broadcast) -> tuple[float, ...]:
        if (geo := broadcast.day()).grid.fault:
            return (1, -broadcast.messages)
        usual = geo.grid.usual
        epoch, ray = np.divmod(np.arange(12 * len(usual.time_s)), 12)
        corrected = float(
            np.mean(usual.correction(epoch, pierce_deg[0][ray], pierce_deg[1][ray]).corners > 0)
        )
        in_test = geo.forbidden(usual.time_s).mean() > 0.5
        outside = geo.regions.delta_udre(usual.time_s[-1:], lat_deg, lon_deg)[0] > 2
        return 0, corrected == 0, corrected < 0.5, in_test, outside, 2 * broadcast.messages < most, -corrected

    return min((Broadcast(logs, prn) for prn in logs.prns), key=demerits)
