"""Broadcast ephemerides of GPS, Galileo, BeiDou, QZSS, NavIC and GLONASS."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gnss.frames import EARTH_ROTATION_RAD_S
from ionodesk.gnss.glonass import glonass_positions_m
from ionodesk.gnss.kepler import GPS_GM_M3_S2, eccentric_anomaly_rad, orbit_position_m
from ionodesk.gnss.orbits import nearest_index
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.gnss.time import BEIDOU_BEHIND_GPS_S, DAY_S, WEEK_S

# The columns of a table of records. Times are GPS time; everything is SI, with angles in radians.
TOE, HEALTH, TOC, AF0, AF1, AF2, GROUP_DELAY = range(7)
ORBIT = 7
"""From here on: crs, delta n, M0, cuc, e, cus, sqrt A, cic, Omega0, cis, i0, crc, omega, Omega dot, i dot,
A dot, delta n dot. For GLONASS: position, velocity, acceleration, channel."""
ECCENTRICITY, SQRT_A, CHANNEL = ORBIT + 4, ORBIT + 6, ORBIT + 9

VALID_S = {"G": 7260.0, "J": 7260.0, "I": 7260.0, "C": 7260.0, "E": 10_800.0, "R": 1860.0}
"""How far from its reference time a record is used."""

_GALILEO_EARLY_S = 3600.0
_CONFLICT_M = 20e3  # Far above the drift of a sound record, far below the distance to another satellite.


@dataclass(frozen=True, eq=False)
class BroadcastOrbits:
    """`Orbits` from the record nearest in time. Unhealthy satellites have positions too: ask `healthy`."""

    records: Mapping[str, Floats]
    """A table for each satellite, in any order."""
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    issues: Mapping[str, Floats] = field(default_factory=dict)
    """The reference time and the IODE of each GPS satellite's legacy records, which SBAS corrections name."""
    _screened: dict[str, Floats] = field(default_factory=dict, repr=False)

    @staticmethod
    def merged(parts: Iterable["BroadcastOrbits"]) -> "BroadcastOrbits":
        """The records of several files. Their order makes no difference."""
        tables: dict[str, list[Floats]] = {}
        issues: dict[str, list[Floats]] = {}
        synthetic = False
        for part in parts:
            synthetic |= part.synthetic
            for name, table in part.records.items():
                tables.setdefault(name, []).append(table)
            for name, table in part.issues.items():
                issues.setdefault(name, []).append(table)
        return BroadcastOrbits(
            {name: np.concatenate(tables[name]) for name in sorted(tables)},
            synthetic,
            issues={name: np.concatenate(parts) for name, parts in issues.items()},
        )

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that have any record."""
        return tuple(sorted(self.records))

    @property
    def reference_times_s(self) -> Floats:
        """The distinct reference times of all records, sorted."""
        return np.unique(np.concatenate([np.empty(0), *(table[:, TOE] for table in self.records.values())]))

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and last reference time; NaN with no records."""
        times_s = self.reference_times_s
        return (float(times_s[0]), float(times_s[-1])) if len(times_s) else (np.nan, np.nan)

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions of the antenna, with no light-time correction; NaN with no valid record."""
        table, which, valid = self._select(satellite, times_s)
        if len(which) == len(times_s) > 0:
            return _positions_m(satellite, table, which, times_s)
        positions_m = np.full((len(times_s), 3), np.nan)
        if len(which):
            positions_m[valid] = _positions_m(satellite, table, which, times_s[valid])
        return positions_m

    def clock_s(self, satellite: str, times_s: Floats) -> Floats:
        """The satellite clock's offset, with the relativistic term and without the group delay."""
        table, which, valid = self._select(satellite, times_s)
        clock_s = np.full(len(times_s), np.nan)
        if not len(which):
            return clock_s
        record = table.T[:, which]
        age_s = times_s[valid] - record[TOC]
        clock_s[valid] = record[AF0] + age_s * (record[AF1] + age_s * record[AF2])
        if satellite[0] != "R":  # GLONASS broadcasts its clock with the term in it.
            gm, _ = _constants(satellite)
            anomaly = _anomaly_rad(record, times_s[valid] - record[TOE], gm)
            clock_s[valid] -= (
                2 * gm**0.5 / LIGHT_M_S**2 * record[ECCENTRICITY] * record[SQRT_A] * np.sin(anomaly)
            )
        return clock_s

    def healthy(self, satellite: str, times_s: Floats) -> Bools:
        """Whether a valid record declares the satellite healthy."""
        healthy: Bools = self._column(satellite, times_s, HEALTH) == 0
        return healthy

    def unhealthy(self, satellite: str, times_s: Floats) -> Bools:
        """Whether a valid record declares the satellite unhealthy. Without a record, it is neither."""
        unhealthy: Bools = self._column(satellite, times_s, HEALTH) > 0
        return unhealthy

    def group_delay_s(self, satellite: str, times_s: Floats) -> Floats:
        """TGD (GPS, QZSS), BGD E5a/E1 (Galileo) or TGD1 (BeiDou); NaN for GLONASS."""
        return self._column(satellite, times_s, GROUP_DELAY)

    def glonass_channels(self, time_s: float) -> dict[str, int]:
        """Each GLONASS satellite's frequency channel, by most of its records within a day of the time."""
        channels = {}
        for name, table in self.records.items():
            if name[0] == "R":
                age_s = np.abs(table[:, TOE] - time_s)
                near = table[age_s <= min(DAY_S, age_s.min() + 3 * 3600), CHANNEL]
                values, counts = np.unique(near, return_counts=True)
                if len(values):
                    channels[name] = int(values[np.argmax(counts)])
        return channels

    def contradicted_s(self, satellite: str) -> Floats:
        """The reference times of the records that are not used because their neighbours contradict them."""
        table = self.records[satellite]
        own_m = _positions_m(satellite, table, np.arange(len(table)), table[:, TOE])
        apart_m = np.linalg.norm(own_m - self.positions_m(satellite, table[:, TOE]), axis=1)
        return np.asarray(table[~(apart_m < _CONFLICT_M), TOE])

    def _column(self, satellite: str, times_s: Floats, column: int) -> Floats:
        table, which, valid = self._select(satellite, times_s)
        values = np.full(len(times_s), np.nan)
        values[valid] = table[which, column]
        return values

    def _select(self, satellite: str, times_s: Floats) -> tuple[Floats, Ints, Bools]:
        """The satellite's table, the row for each time that has one, and which times those are."""
        if satellite not in self.records:
            return np.empty((0, ORBIT)), np.empty(0, np.int64), np.zeros(len(times_s), bool)
        if satellite not in self._screened:
            self._screened[satellite] = _screened(satellite, self.records[satellite])
        table = self._screened[satellite]
        which = nearest_index(table[:, TOE], times_s)
        valid = np.abs(times_s - table[which, TOE]) <= VALID_S[satellite[0]]
        if satellite[0] == "E":  # Galileo's records are fitted from their reference time on, not about it.
            latest = np.maximum(np.searchsorted(table[:, TOE], times_s, side="right") - 1, 0)
            which = np.where(times_s - table[latest, TOE] <= VALID_S["E"], latest, which)
            valid &= table[which, TOE] - times_s <= _GALILEO_EARLY_S
        return table, which[valid], valid


def _screened(satellite: str, table: Floats) -> Floats:
    """One record for each reference time, without those that their neighbours contradict.

    Merged files hold records filed under the wrong satellite. Each record is held against the two before and
    after it, half way between them; it goes if it agrees with none, and with one that others do support.
    Of records for one time, the best supported stays, and an unhealthy one before a healthy one.
    """
    table = table[np.lexsort(table.T[::-1])]
    known = np.where(np.isnan(table), 0.0, table)
    table = table[np.append(True, (known[1:] != known[:-1]).any(axis=1))]
    count = len(table)
    first = np.append(np.arange(count - 1), np.arange(count - 2))
    second = np.append(np.arange(1, count), np.arange(2, count))
    close = table[second, TOE] - table[first, TOE] <= 2 * VALID_S[satellite[0]]
    first, second = first[close], second[close]
    ends = np.append(first, second)
    support = np.zeros(count)
    contradicted = np.zeros(count, bool)
    if len(ends):
        middle_s = (table[first, TOE] + table[second, TOE]) / 2
        positions_m = _positions_m(satellite, table, ends, np.append(middle_s, middle_s))
        apart_m = np.linalg.norm(positions_m[: len(first)] - positions_m[len(first) :], axis=1)
        support = np.bincount(ends[np.tile(apart_m < _CONFLICT_M, 2)], minlength=count).astype(float)
        contradicted[ends[(support[ends] == 0) & (support[np.append(second, first)] > 0)]] = True
    table, support = table[~contradicted], support[~contradicted]
    table = table[np.lexsort((table[:, HEALTH] == 0, support == 0, table[:, TOE]))]
    return np.asfortranarray(table[np.append(True, np.diff(table[:, TOE]) > 0)])


def _constants(satellite: str) -> tuple[float, float]:
    """The gravitational parameter and Earth rotation rate with which the constellation fits its orbits."""
    gm = 3.986004418e14 if satellite[0] in "EC" else GPS_GM_M3_S2
    return gm, 7.292115e-5 if satellite[0] == "C" else EARTH_ROTATION_RAD_S


def _anomaly_rad(record: Floats, age_s: Floats, gm: float) -> Floats:
    sqrt_a = record[SQRT_A]
    motion = gm**0.5 / (sqrt_a * sqrt_a * sqrt_a) + record[ORBIT + 1] + record[ORBIT + 16] * age_s / 2
    return eccentric_anomaly_rad(record[ORBIT + 2] + motion * age_s, record[ECCENTRICITY])


def _positions_m(satellite: str, table: Floats, which: Ints, times_s: Floats) -> Floats:
    """The user algorithm of the interface specifications, for row `which` at each time."""
    age_s = times_s - table[which, TOE]
    if satellite[0] == "R":
        return glonass_positions_m(table[:, ORBIT : ORBIT + 9], which, age_s)
    record = np.take(table.T, which, axis=1)
    crs, _, _, cuc, e, cus, sqrt_a, cic, node, cis, tilt, crc, perigee, node_rate, tilt_rate, a_rate, _ = (
        record[ORBIT:]
    )
    gm, rotation = _constants(satellite)
    anomaly = _anomaly_rad(record, age_s, gm)
    cos_anomaly = np.cos(anomaly)
    latitude = np.arctan2(np.sqrt(1 - e * e) * np.sin(anomaly), cos_anomaly - e) + perigee
    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    radius_m = (sqrt_a * sqrt_a + a_rate * age_s) * (1 - e * cos_anomaly) + crs * sin2 + crc * cos2
    latitude += cus * sin2 + cuc * cos2
    tilt = tilt + tilt_rate * age_s + cis * sin2 + cic * cos2
    of_week_s = (table[:, TOE] - (BEIDOU_BEHIND_GPS_S if satellite[0] == "C" else 0)) % WEEK_S
    node = node + node_rate * age_s - rotation * of_week_s[which]
    if not (satellite[0] == "C" and not 5 < int(satellite[1:]) < 59 and tilt[0] < 0.5):
        return orbit_position_m(radius_m, latitude, tilt, node - rotation * age_s)
    # BeiDou's geostationary orbits are given in an inertial frame tilted by 5 degrees.
    x, y, z = orbit_position_m(radius_m, latitude, tilt, node).T
    sin5, cos5 = np.sin(np.radians(-5.0)), np.cos(np.radians(-5.0))
    y, z = cos5 * y + sin5 * z, cos5 * z - sin5 * y
    sin_turn, cos_turn = np.sin(rotation * age_s), np.cos(rotation * age_s)
    return np.stack([cos_turn * x + sin_turn * y, cos_turn * y - sin_turn * x, z], axis=-1)
