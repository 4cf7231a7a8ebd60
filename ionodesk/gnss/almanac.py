"""Almanac orbits, and the standard 24-satellite GPS constellation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import radians

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S
from ionodesk.gnss.kepler import GPS_GM_M3_S2, eccentric_anomaly_rad, orbit_position_m
from ionodesk.gnss.time import WEEK_S


@dataclass(frozen=True)
class AlmanacEntry:
    """One satellite's elements. The node is its longitude at the start of the week."""

    applicability_s: float
    """Time of applicability, in seconds since the GPS epoch."""
    eccentricity: float
    inclination_rad: float
    sqrt_a_sqrt_m: float
    node_rad: float
    node_rate_rad_s: float
    perigee_rad: float
    mean_anomaly_rad: float
    healthy: bool = True


@dataclass(frozen=True)
class Almanac:
    """`Orbits` good to a few kilometres: enough for geometry, not for ranging."""

    entries: Mapping[str, AlmanacEntry]
    origin: str = ""
    """The orbit files from which it was derived, in words. Empty for an almanac that was published."""

    @property
    def satellites(self) -> tuple[str, ...]:
        """The healthy satellites."""
        return tuple(sorted(name for name, entry in self.entries.items() if entry.healthy))

    @property
    def applicability_s(self) -> float:
        """The time of applicability that most entries share."""
        times_s = sorted(entry.applicability_s for entry in self.entries.values())
        return times_s[len(times_s) // 2]

    def near(self, time_s: float) -> "Almanac":
        """Resolve each week, which is broadcast modulo 1024, to the one nearest a time."""
        cycle_s = 1024 * WEEK_S

        def resolved(entry: AlmanacEntry) -> AlmanacEntry:
            first_s = entry.applicability_s % cycle_s
            return replace(
                entry, applicability_s=first_s + max(0, round((time_s - first_s) / cycle_s)) * cycle_s
            )

        return Almanac({name: resolved(entry) for name, entry in self.entries.items()})

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions, with no light-time correction."""
        entry = self.entries.get(satellite)
        if entry is None:
            return np.full((len(times_s), 3), np.nan)
        age_s = times_s - entry.applicability_s
        axis_m, e = entry.sqrt_a_sqrt_m**2, entry.eccentricity
        anomaly = eccentric_anomaly_rad(entry.mean_anomaly_rad + np.sqrt(GPS_GM_M3_S2 / axis_m**3) * age_s, e)
        true_anomaly = np.arctan2(np.sqrt(1 - e * e) * np.sin(anomaly), np.cos(anomaly) - e)
        turned = EARTH_ROTATION_RAD_S * (age_s + entry.applicability_s % WEEK_S)
        return orbit_position_m(
            axis_m * (1 - e * np.cos(anomaly)),
            true_anomaly + entry.perigee_rad,
            entry.inclination_rad,
            entry.node_rad + entry.node_rate_rad_s * age_s - turned,
        )


# The node of each of the six planes, and the mean anomalies of its four slots, in degrees.
_STANDARD_PLANES_DEG = {
    272.847: (268.126, 161.786, 11.676, 41.806),
    332.847: (80.956, 173.336, 309.976, 204.376),
    32.847: (111.876, 11.796, 339.666, 241.556),
    92.847: (135.226, 265.446, 35.156, 167.356),
    152.847: (197.046, 302.596, 333.686, 66.066),
    212.847: (238.886, 345.226, 105.206, 135.346),
}


def standard_constellation() -> Almanac:
    """The 24 circular orbits of aviation availability studies, at their epoch of 1 July 1993."""
    slots = [(node, anomaly) for node, anomalies in _STANDARD_PLANES_DEG.items() for anomaly in anomalies]
    return Almanac(
        {
            f"G{prn:02d}": AlmanacEntry(
                applicability_s=703 * WEEK_S + 344_063.0,
                eccentricity=0.0,
                inclination_rad=radians(55.0),
                sqrt_a_sqrt_m=26_559_800.0**0.5,
                node_rad=radians(node_deg),
                node_rate_rad_s=0.0,
                perigee_rad=0.0,
                mean_anomaly_rad=radians(anomaly_deg),
            )
            for prn, (node_deg, anomaly_deg) in enumerate(slots, start=1)
        }
    )
