"""What one GEO gave at one place through the whole log. Of each epoch it keeps only the result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Floats
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.jobs.progress import Progress, silent
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.causes import judged
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.outages import ServiceOutage, ServiceRecord, extend_outages
from ionodesk.sbas.broadcast.satellites import GPS
from ionodesk.sbas.broadcast.settings import AlertLimits, ApproachService, SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky, UserEpochs
from ionodesk.sbas.protection import ProtectionLevels

Period = Literal["day", "month"]


@dataclass(frozen=True, eq=False)
class ServiceHistory:
    """One user through the log."""

    time_s: Floats
    step_s: float
    levels: ProtectionLevels
    """NaN where the corrected satellites give no position."""
    used_bits: NDArray[np.uint8]
    """For each epoch, a bit for each satellite that has all its corrections."""
    records: tuple[ServiceRecord, ...]
    unlocated: tuple[str, ...]
    """The satellites that the GEO corrects at times while they have no position."""
    in_grid: bool
    """Whether the grid ever corrects a pierce point of this user."""

    def used(self, epoch: int) -> list[str]:
        """List the satellites that have all their corrections."""
        return [GPS[index] for index in np.flatnonzero(np.unpackbits(self.used_bits[epoch]))]

    def periods(self, period: Period) -> Iterator[tuple[str, slice]]:
        """List the days or months, in GPS time, that have epochs: each with its ISO name and its rows."""
        days, firsts = np.unique(self.time_s // DAY_S, return_index=True)
        starts: dict[str, int] = {}
        for day, first in zip(days.tolist(), firsts.tolist(), strict=True):
            starts.setdefault(to_date(day * DAY_S).isoformat()[: 10 if period == "day" else 7], first)
        stops = [*list(starts.values())[1:], len(self.time_s)]
        return ((name, slice(first, stop)) for (name, first), stop in zip(starts.items(), stops, strict=True))

    def logged_share(self, name: str, rows: slice) -> float:
        """Give the share of a period that its epochs stand for. Of the rest, nothing is known."""
        start = np.datetime64(name)
        days = ((start + 1).astype("datetime64[D]") - start.astype("datetime64[D]")).astype(int)
        return min((rows.stop - rows.start) * self.step_s / (int(days) * DAY_S), 1.0)


def service_history(
    broadcast: Broadcast,
    sky: GpsSky,
    step_s: float,
    place: tuple[float, float, float],
    receiver: SbasReceiver | None = None,
    services: Sequence[ApproachService] = (),
    progress: Progress = silent,
) -> ServiceHistory:
    """Follow a user at a latitude, longitude and height through the log, a day at a time."""
    receiver, services = receiver or SbasReceiver(), services or AlertLimits().services
    broadcast.day(ignore_type_0=receiver.ignore_type_0).require_grid()
    time_s = broadcast.sessions.epochs_s(step_s)
    sky.require_for(broadcast, time_s)
    levels = ProtectionLevels(*np.empty((len(fields(ProtectionLevels)), len(time_s))))
    used_bits = np.empty((len(time_s), len(GPS) // 8), np.uint8)
    causes = np.empty((len(services), len(time_s)), np.int8)
    outages: list[list[ServiceOutage]] = [[] for _ in services]
    unlocated = np.zeros(len(GPS), dtype=bool)

    def follow(geo: Geo, rows: slice, _: Progress) -> bool:
        user = UserEpochs(geo, sky, time_s[rows], place, receiver)
        for name, level_m in vars(user.levels).items():
            getattr(levels, name)[rows] = level_m
        used_bits[rows] = np.packbits(user.sightings.loss == 0, axis=1)
        unlocated[user.unlocated.any(axis=0)] = True
        for record, cause, listed in zip(judged(user, services), causes, outages, strict=True):
            cause[rows] = record.cause
            extend_outages(listed, record.outages, step_s)
        return bool(np.isfinite(user.sightings.delay_m).any())

    in_grid = any(broadcast.through(time_s, follow, progress, ignore_type_0=receiver.ignore_type_0))
    records = tuple(map(ServiceRecord, services, causes, outages))
    names = tuple(GPS[index] for index in np.flatnonzero(unlocated))
    return ServiceHistory(time_s, step_s, levels, used_bits, records, names, in_grid)
