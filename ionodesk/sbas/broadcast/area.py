"""What a real broadcast gave over an area."""

from dataclasses import replace

import numpy as np

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.sbas.availability import AvailabilityMap, area_round, over_mesh
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.settings import ApproachService, SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky, receptions, user_history
from ionodesk.sbas.protection import ProtectionLevels
from ionodesk.sbas.settings import ServiceArea, UserSettings

_SETTLING_S = 300.0
"""In this time from the start of a log, a GEO sends each of its messages."""
_MOST_EPOCHS = 10_000
"""The state of every epoch is held while the users are gone through."""


def area_levels(
    geo: Geo,
    sky: GpsSky,
    area: ServiceArea,
    step_s: float,
    receiver: SbasReceiver,
    progress: Progress = silent,
) -> AvailabilityMap:
    """Users at sea level, by default under the monitored grid. They have no levels under a type 0.

    The first five minutes of the log are left out, since a user is still gathering messages then.
    """
    igps, time_s = geo.monitored_igps, geo.epochs_s(step_s)
    started_s = geo.sessions_s[np.searchsorted(geo.sessions_s[:, 0], time_s, "right") - 1, 0]
    settled = time_s - started_s >= _SETTLING_S
    time_s = time_s[settled] if settled.any() else geo.sessions_s[-1:, 1]
    if len(time_s) > _MOST_EPOCHS:
        raise SettingError(
            f"The area would have {len(time_s):,} epochs, and the limit is {_MOST_EPOCHS:,}. "
            "Choose a longer step."
        )
    sky.require_for(geo, time_s)
    batches = list(receptions(geo, sky, time_s, stage(progress, 0, 0.05)))
    usable = np.where(geo.forbidden(time_s) & (not receiver.ignore_type_0), np.nan, 1.0)

    def levels_at(lat_deg: float, lon_deg: float) -> ProtectionLevels:
        parts = [vars(batch.seen_from(lat_deg, lon_deg, 0.0, receiver).levels()) for batch in batches]
        return ProtectionLevels(
            **{name: usable * np.concatenate([p[name] for p in parts]) for name in parts[0]}
        )

    area = area_round(area, igps.lat_deg, igps.lon_deg, (0, 100), 0.0)
    return over_mesh(area, time_s, levels_at, UserSettings(), stage(progress, 0.05, 1))


def for_service(levels: AvailabilityMap, service: ApproachService) -> AvailabilityMap:
    """The same levels against the alert limits of a service."""
    return replace(levels, settings=levels.settings.replace(hal_m=service.hal_m, val_m=service.val_m))


def typical_clock_orbit_variance_m2(geo: Geo, sky: GpsSky, receiver: SbasReceiver) -> float:
    """The median sigma_flt^2 of the corrected satellites, seen from the middle of the monitored grid."""
    lat_deg, lon_deg = geo.middle_deg
    sigma_m = user_history(
        geo, sky, geo.spread_epochs_s(1500, 60), (lat_deg, lon_deg, 0.0), receiver
    ).sightings.sigma_flt_m
    if np.isnan(sigma_m).all():
        raise InsufficientDataError(
            f"In the log, PRN {geo.prn} never has all the corrections of a satellite's clock and orbit, "
            "so it gives no variance for them."
        )
    return float(np.nanmedian(sigma_m) ** 2)
