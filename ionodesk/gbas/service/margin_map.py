"""The MIEV of one period over distance and speed, by the code of the independent check."""

from itertools import product

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.service.check import BroadcastTrial
from ionodesk.gbas.service.check_changeover import DRAW
from ionodesk.gbas.service.settings import airborne_classes

_DISTANCES, _SPEEDS, _MOMENTS = 11, 7, 3


def margin_map(trial: BroadcastTrial, start_s: float) -> tuple[Floats, Floats, Floats] | None:
    """Distances, speeds, and [speed, distance] the worst MIEV of any moment, runway end and class.

    It is NaN where no subset is usable, or no runway end lies. A period that has no values gives None.
    """
    schedule, service = trial.schedule, trial.service
    if not len(periods := np.flatnonzero(schedule.starts_s == start_s)):
        return None
    ends, (near_km, far_km) = service.covered_ends(trial.setup.site.heading_deg), service.distances_km
    distances_km = np.linspace(near_km, max(far_km, near_km + 0.01), _DISTANCES)
    speeds_m_s = np.linspace(service.min_speed_m_s, service.max_speed_m_s, _SPEEDS)
    varied = {
        "speed_m_s": speeds_m_s.tolist(),
        "distance_km": distances_km.tolist(),
        "time_s": np.linspace(start_s, schedule.ends_s[periods[0]] - 1e-3, _MOMENTS).tolist(),
        "heading_deg": [end.heading_deg for end in ends],
        "airborne": range(len(airborne_classes(trial.setup.gbas))),
        "gps_alone": {False, any(name[0] != "G" for name in schedule.satellites)},
    }
    columns = np.array(list(product(*varied.values()))).T
    draws = np.zeros(columns.shape[1], DRAW)
    draws["period"] = periods[0]
    for name, column in zip(varied, columns, strict=True):
        draws[name] = column
    # Each end's aircraft keep to its own range, and count in the columns that this range touches.
    limits_km = np.array([end.distances_km for end in ends]).T[:, None, None, None, :, None]
    column_km = draws["distance_km"].reshape(_SPEEDS, _DISTANCES, _MOMENTS, len(ends), -1)
    own_km = np.clip(column_km, *limits_km).ravel()
    touches = np.abs(own_km - draws["distance_km"]) <= (distances_km[1] - distances_km[0]) / 2
    draws["distance_km"], mievs_m = own_km, np.full(len(draws), np.nan)
    mievs_m[touches] = trial.worst_mievs_m(draws[touches])[0]
    return distances_km, speeds_m_s, np.fmax.reduce(mievs_m.reshape(_SPEEDS, _DISTANCES, -1), axis=2)
