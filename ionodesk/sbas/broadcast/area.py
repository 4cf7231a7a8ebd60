"""What a real broadcast gave over an area."""

from dataclasses import dataclass, replace

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent
from ionodesk.sbas.availability import AvailabilityMap, area_round, empty_map
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.satellites import GPS
from ionodesk.sbas.broadcast.settings import ApproachService, SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky, Reception
from ionodesk.sbas.protection import ProtectionLevels
from ionodesk.sbas.settings import ServiceArea, UserSettings

_SETTLING_S = 300.0
"""In this time from the start of a log, a GEO sends each of its messages."""
_MOST_EPOCHS = 10_000
"""The levels of every user and epoch are held. A log with more epochs gets a longer step."""


@dataclass(frozen=True, eq=False)
class AreaLevels:
    """The levels of the users over an area."""

    users: AvailabilityMap
    step_s: float
    """Longer than was asked for, if the log is very long."""
    unlocated: tuple[str, ...]
    """The satellites that the GEO corrects at times while they have no position."""


def area_levels(
    broadcast: Broadcast,
    sky: GpsSky,
    area: ServiceArea,
    step_s: float,
    receiver: SbasReceiver,
    progress: Progress = silent,
) -> AreaLevels:
    """Follow users at sea level, by default under the monitored grid. They have no levels under a type 0.

    The first five minutes of the log are left out, since a user is still gathering messages then.
    """
    sessions, igps = broadcast.sessions, broadcast.day(ignore_type_0=receiver.ignore_type_0).monitored_igps
    if sessions.seconds / step_s > _MOST_EPOCHS:
        step_s = sessions.step_for(_MOST_EPOCHS // 4, step_s)
    time_s = sessions.epochs_s(step_s)
    settled = time_s - sessions.started_s(time_s) > _SETTLING_S
    time_s = time_s[settled] if settled.any() else sessions.spans_s[-1:, 1]
    sky.require_for(broadcast, time_s)
    users = empty_map(area_round(area, igps.lat_deg, igps.lon_deg, (0, 100), 0.0), time_s, UserSettings())
    unlocated = np.zeros(len(GPS), dtype=bool)

    def follow(geo: Geo, rows: slice, progress: Progress) -> None:
        reception = Reception(geo, sky, time_s[rows])
        usable = np.where(geo.forbidden(time_s[rows]), np.nan, 1.0)
        unlocated[reception.unlocated.any(axis=0)] = True

        def levels_at(lat_deg: float, lon_deg: float) -> ProtectionLevels:
            levels = reception.seen_from(lat_deg, lon_deg, 0.0, receiver).levels()
            return ProtectionLevels(**{name: usable * level_m for name, level_m in vars(levels).items()})

        users.fill(rows, levels_at, progress)

    broadcast.through(time_s, follow, progress, ignore_type_0=receiver.ignore_type_0)
    return AreaLevels(users, step_s, tuple(GPS[index] for index in np.flatnonzero(unlocated)))


def for_service(levels: AvailabilityMap, service: ApproachService) -> AvailabilityMap:
    """The same levels against the alert limits of a service."""
    return replace(levels, settings=levels.settings.replace(hal_m=service.hal_m, val_m=service.val_m))


def typical_clock_orbit_variance_m2(broadcast: Broadcast, sky: GpsSky, receiver: SbasReceiver) -> float:
    """Give the median sigma_flt^2 of the corrected satellites, seen from the middle of the grid."""
    place, time_s = (*broadcast.day().middle_deg, 0.0), broadcast.sessions.spread_epochs_s(1500, 60)
    sky.require_for(broadcast, time_s)
    sigma_m = np.concatenate(
        broadcast.through(
            time_s,
            lambda geo, rows, _: Reception(geo, sky, time_s[rows]).seen_from(*place, receiver).sigma_flt_m,
            ignore_type_0=receiver.ignore_type_0,
        )
    )
    if np.isnan(sigma_m).all():
        raise InsufficientDataError(
            f"In the log, PRN {broadcast.prn} never has all the corrections of a satellite's clock and "
            "orbit, so it gives no variance for them."
        )
    return float(np.nanmedian(sigma_m) ** 2)
