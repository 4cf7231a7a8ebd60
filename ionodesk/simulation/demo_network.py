"""The demo's synthetic network near Newark airport: a quiet day, and a day on which a front passes."""

from datetime import datetime

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.time import DAY_S, gps_seconds
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import Network, Slip, stations_around

LAT_DEG, LON_DEG = 40.6925, -74.1687
_START_S = gps_seconds(datetime(2024, 3, 20, 19))
_INTERVAL_S = 15.0
_OFFSETS_KM = ((0, 0), (-24, 9), (6, 27), (27, 8), (-4, -31), (-30, -19))
_STATIONS = stations_around(LAT_DEG, LON_DEG, _OFFSETS_KM)
_BIAS_NS = dict(zip((station.name for station in _STATIONS), (3.0, -4.5, 7.2, -1.1, 0.6, -8.0), strict=True))

FRONT = PlaneRamp(
    LAT_DEG, LON_DEG, _START_S + 4200, slope_mm_km=120, width_km=60, speed_m_s=320, direction_deg=235
)


def quiet_day() -> Network:
    """Four hours of the day before the storm, for thresholds and sigma_vig."""
    sky = combined(QuietIonosphere(), _waves)
    return Network(
        _STATIONS, _START_S - DAY_S - 3600, 14_400, _INTERVAL_S, sky, seed=1, receiver_bias_ns=_BIAS_NS
    )


def storm_day() -> Network:
    """Two and a half hours with `FRONT`, and two cycle slips that no receiver flags."""
    sky = combined(QuietIonosphere(), _waves, FRONT)
    seen = Network(_STATIONS[:1], _START_S + 3600, 1, 1).delays(_STATIONS[0]).tracks
    highest = max(seen, key=lambda name: seen[name].elevation_deg[0])
    slips = (Slip("SY02", highest, _START_S + 1500, 3, 1), Slip("SY05", highest, _START_S + 6600, -4, -4))
    return Network(
        _STATIONS, _START_S, 9000, _INTERVAL_S, sky, seed=2, receiver_bias_ns=_BIAS_NS, slips=slips
    )


def _waves(time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Slow undulations of a few decimetres, so that a quiet day has some gradient."""
    return np.asarray(
        0.25 * np.sin(1.1 * lat_deg + time_s / 2500) + 0.2 * np.sin(0.8 * lon_deg - time_s / 3300)
    )
