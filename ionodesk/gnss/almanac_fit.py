"""An almanac from recorded orbits, and the true date of an almanac whose week has ten bits."""

from math import atan2, cos, hypot, radians, sin, sqrt

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.almanac import Almanac, AlmanacEntry
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S
from ionodesk.gnss.kepler import GPS_GM_M3_S2
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import DAY_S, WEEK_S

_TRIED_S = DAY_S / 2 + 7.0 + 900 * np.array(sorted(range(-47, 48), key=abs))
"""Moments of a day, from noon outwards. None lies where one broadcast record gives way to the next."""
_PLANES_WEEK, _PLANES_DEG, _PLANES_DEG_PER_WEEK = 1044, 8.0, -7.180
"""The longitude of the GPS planes at the start of a week, modulo 60 deg, from almanacs of 2000 to 2020."""
_CYCLE_S = 1024 * WEEK_S


def almanac_of_day(orbits: BroadcastOrbits | PreciseOrbits, start_s: float, origin: str) -> Almanac:
    """Derive an almanac of the GPS and Galileo satellites that are healthy at some time of a day.

    Each orbit is the ellipse through the satellite's position and velocity as near to noon as they are
    known. So files that cover only a part of the day still give the whole sky.
    """
    entries, moments_s = {}, start_s + _TRIED_S
    for name in (name for name in orbits.satellites if name[0] in "GE"):
        before_m, after_m = (_inertial_m(orbits, name, moments_s + by_s, start_s) for by_s in (-0.5, 0.5))
        usable = np.isfinite(after_m - before_m).all(axis=1)
        if isinstance(orbits, BroadcastOrbits):
            usable &= orbits.healthy(name, moments_s)
        for at in np.flatnonzero(usable):
            position_m, velocity_m_s = (before_m[at] + after_m[at]) / 2, after_m[at] - before_m[at]
            if entry := _ellipse(position_m, velocity_m_s, float(_TRIED_S[at]), start_s):
                entries[name] = entry
                break
    return Almanac(entries, origin)


def truly_dated(almanac: Almanac, today_s: float) -> Almanac:
    """Resolve the week of a real GPS almanac to one of the last two cycles of 1,024 weeks.

    The six planes turn steadily against the Earth, by half their spacing more than a whole number of
    spacings in a cycle. So their longitudes tell two neighbouring cycles apart.
    """
    nodes_rad = np.array([each.node_rad for name, each in almanac.entries.items() if name[0] == "G"])
    if almanac.applicability_s >= _CYCLE_S or not len(nodes_rad):
        return almanac

    def agreement(dated: Almanac) -> float:
        weeks = dated.applicability_s // WEEK_S - _PLANES_WEEK
        return float(np.cos(6 * (nodes_rad - radians(_PLANES_DEG + _PLANES_DEG_PER_WEEK * weeks))).mean())

    return max((almanac.near(today_s + 2 * WEEK_S - back * _CYCLE_S) for back in (0.5, 1.5)), key=agreement)


def _inertial_m(orbits: BroadcastOrbits | PreciseOrbits, name: str, times_s: Floats, day_s: float) -> Floats:
    """Give positions in the frame that the Earth had at the start of the day's week, as almanacs use it."""
    x, y, z = orbits.positions_m(name, times_s).T
    turned = EARTH_ROTATION_RAD_S * (times_s - day_s + day_s % WEEK_S)
    return np.column_stack(
        [x * np.cos(turned) - y * np.sin(turned), x * np.sin(turned) + y * np.cos(turned), z]
    )


def _ellipse(position_m: Floats, velocity_m_s: Floats, age_s: float, start_s: float) -> AlmanacEntry | None:
    """Give the elements at `start_s` of a state `age_s` later, if it is that of a navigation satellite."""
    radius_m, pole = float(np.linalg.norm(position_m)), np.cross(position_m, velocity_m_s)
    axis_m = 1 / (2 / radius_m - float(velocity_m_s @ velocity_m_s) / GPS_GM_M3_S2)
    if not 2.5e7 < axis_m < 3.1e7:
        return None
    e_cos, e_sin = 1 - radius_m / axis_m, float(position_m @ velocity_m_s) / sqrt(GPS_GM_M3_S2 * axis_m)
    eccentricity, anomaly = hypot(e_cos, e_sin), atan2(e_sin, e_cos)
    node, inclination = atan2(pole[0], -pole[1]), atan2(hypot(pole[0], pole[1]), pole[2])
    from_node = atan2(position_m[2] / sin(inclination), position_m[0] * cos(node) + position_m[1] * sin(node))
    true_anomaly = atan2(sqrt(1 - eccentricity**2) * sin(anomaly), cos(anomaly) - eccentricity)
    return AlmanacEntry(
        applicability_s=start_s,
        eccentricity=eccentricity,
        inclination_rad=inclination,
        sqrt_a_sqrt_m=sqrt(axis_m),
        node_rad=node,
        node_rate_rad_s=0.0,
        perigee_rad=from_node - true_anomaly,
        mean_anomaly_rad=anomaly - e_sin - sqrt(GPS_GM_M3_S2 / axis_m**3) * age_s,
    )
