"""Vertical delays at pierce points, epoch by epoch, and the stations that measured them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gnss.frames import ecef_m, geodetic, unit_vector
from ionodesk.gnss.shell import EARTH_RADIUS_M, SHELL_HEIGHT_M, obliquity
from ionodesk.gnss.time import DAY_S, to_date

_COLUMNS = ("time_s", "lat_deg", "lon_deg", "delay_m", "sigma_m", "station", "satellite", "arc")
_SAME_SITE_M = 100_000.0
_LARGEST_OFFSET_S = 15.0
"""A sample stands for an epoch no further from it than this."""


@dataclass(frozen=True, eq=False)
class PiercePoints:
    """One row for each pierce point, in order of time. Delays are vertical, at L1."""

    time_s: Floats
    lat_deg: Floats
    lon_deg: Floats
    delay_m: Floats
    sigma_m: Floats
    """The uncertainty of the measurement."""
    station: Ints
    """An index into `stations`, whose only name is empty where the source gives none."""
    satellite: Ints
    arc: Ints
    stations: tuple[str, ...] = ("",)
    satellites: tuple[str, ...] = ("",)
    sites_deg: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Latitude and longitude of the stations, where known."""
    timed: bool = True
    """False for a single epoch of unknown time, which is then 0."""
    synthetic: bool = False

    @classmethod
    def of(
        cls,
        lat_deg: Floats,
        lon_deg: Floats,
        delay_m: Floats,
        sigma_m: Floats,
        time_s: Floats | None = None,
        stations: Sequence[str] | None = None,
        satellites: Sequence[str] | None = None,
        arc: Ints | None = None,
    ) -> "PiercePoints":
        """Build pierce points from columns, in any order of rows. With no times, they are one epoch."""
        zeros = np.zeros(len(lat_deg), dtype=np.int64)
        (station_names, station), (satellite_names, satellite) = (
            (("",), zeros) if names is None else _numbered(names) for names in (stations, satellites)
        )
        times_s = zeros.astype(float) if time_s is None else time_s
        columns = (
            times_s,
            lat_deg,
            lon_deg,
            delay_m,
            sigma_m,
            station,
            satellite,
            zeros if arc is None else arc,
        )
        return cls(*columns, station_names, satellite_names, timed=time_s is not None).in_order()

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | Bools | slice) -> "PiercePoints":
        """Select some of the rows."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    def joined(self, other: "PiercePoints") -> "PiercePoints":
        """Append other rows from the same source."""
        both: dict[str, Any] = {
            name: np.append(getattr(self, name), getattr(other, name)) for name in _COLUMNS
        }
        return replace(self, **both)

    def in_order(self) -> "PiercePoints":
        """Sort the rows by time, and within an epoch so that the order of the source has no effect."""
        return self.take(
            np.lexsort((self.delay_m, self.lon_deg, self.lat_deg, self.satellite, self.station, self.time_s))
        )

    def between(self, first_s: float, last_s: float) -> "PiercePoints":
        """The rows from one time to another, both included."""
        return self.take(slice(self.time_s.searchsorted(first_s), self.time_s.searchsorted(last_s, "right")))

    def at(self, time_s: float) -> "PiercePoints":
        """The rows of one epoch."""
        return self.between(time_s, time_s)

    def from_stations(self, names: Iterable[str]) -> "PiercePoints":
        """The rows of some stations."""
        wanted = set(names)
        return self.take(np.array([name in wanted for name in self.stations], dtype=bool)[self.station])

    def on_days(self, days: Iterable[date]) -> Bools:
        """Mark the rows that fall on these days."""
        return np.isin(self.time_s // DAY_S, [(day - to_date(0)).days for day in days])

    def name(self, row: int) -> str:
        """The station and satellite of a row, as far as they are known."""
        return f"{self.stations[self.station[row]]} {self.satellites[self.satellite[row]]}".strip()

    @cached_property
    def epochs_s(self) -> Floats:
        """The distinct times."""
        return np.unique(self.time_s)

    @cached_property
    def days(self) -> tuple[date, ...]:
        """The days that have data."""
        return tuple(to_date(day * DAY_S) for day in np.unique(self.epochs_s // DAY_S))

    @cached_property
    def present(self) -> tuple[str, ...]:
        """The stations that have rows."""
        return tuple(self.stations[index] for index in np.unique(self.station))

    @property
    def sight(self) -> Ints:
        """A number for each row that is the same along one arc of one station and satellite."""
        return (self.arc * len(self.stations) + self.station) * len(self.satellites) + self.satellite

    @cached_property
    def position_m(self) -> Floats:
        """Earth-fixed positions, 350 km above WGS-84."""
        return ecef_m(self.lat_deg, self.lon_deg, SHELL_HEIGHT_M)


def _numbered(names: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    distinct, index = np.unique(np.asarray(names, dtype=str), return_inverse=True)
    return tuple(distinct.tolist()), index.astype(np.int64)


def pierce_points(stations: Iterable[StationDelays], step_s: float = 300.0) -> PiercePoints:
    """The calibrated delays of stations, made vertical, at every multiple of `step_s`.

    Samples that were not calibrated are left out: their biases would pass for ionosphere.
    """
    blocks, sights, sites_deg, synthetic = [np.empty((6, 0))], [], {}, False
    for station in stations:
        sites_deg[station.station] = geodetic(station.position_m)[:2]
        synthetic |= station.synthetic
        for satellite, track in station.tracks.items():
            if track.sigma_m is None:
                continue
            rows, epochs_s = _samples(track, step_s, min(station.interval_s / 2, _LARGEST_OFFSET_S))
            measured_m = np.array([track.delay_m[rows], track.sigma_m[rows]]) / obliquity(
                track.elevation_deg[rows]
            )
            block = np.array(
                [epochs_s, track.ipp_lat_deg[rows], track.ipp_lon_deg[rows], *measured_m, track.arc[rows]]
            )
            blocks.append(block[:, np.isfinite(block).all(axis=0)])
            sights.append((station.station, satellite))
    time_s, lat_deg, lon_deg, delay_m, sigma_m, arc = np.concatenate(blocks, axis=1)
    if not len(time_s):
        raise InsufficientDataError(
            f"No station has a calibrated delay at a multiple of {step_s:g} s. The SBAS grid needs hours of "
            "dual-frequency data, with orbits, from stations spread over a thousand kilometres or more."
        )
    counts = [block.shape[1] for block in blocks[1:]]
    (names, station_index), (satellites, satellite_index) = map(_numbered, zip(*sights, strict=True))
    return PiercePoints(
        time_s, lat_deg, lon_deg, delay_m, sigma_m,
        np.repeat(station_index, counts), np.repeat(satellite_index, counts), arc.astype(np.int64),
        names, satellites, sites_deg, synthetic=synthetic,
    ).in_order()  # fmt: skip


def _samples(track: Track, step_s: float, tolerance_s: float) -> tuple[Ints, Floats]:
    """The row nearest to each epoch, and those epochs."""
    epoch_s = np.rint(track.time_s / step_s) * step_s
    offset_s = np.abs(track.time_s - epoch_s)
    near = np.flatnonzero(offset_s <= tolerance_s)
    near = near[np.argsort(offset_s[near], kind="stable")]
    epochs_s, first = np.unique(epoch_s[near], return_index=True)
    return near[first], epochs_s


@dataclass(frozen=True, eq=False)
class PiercePointNetwork:
    """Pierce points by role: the monitors make the grid, and the others stand in for its users."""

    monitors: PiercePoints
    users: PiercePoints

    def on_days(self, days: Sequence[date]) -> "PiercePointNetwork":
        """The rows of some days."""
        return PiercePointNetwork(
            *(points.take(points.on_days(days)) for points in (self.monitors, self.users))
        )

    def between(self, first_s: float, last_s: float) -> "PiercePointNetwork":
        """The rows from one time to another, both included."""
        return PiercePointNetwork(self.monitors.between(first_s, last_s), self.users.between(first_s, last_s))


def split_network(points: PiercePoints, monitors: Iterable[str] = ()) -> PiercePointNetwork:
    """The stations named are the monitors, whatever their letter case; with none named, all are."""
    wanted = {name.upper() for name in monitors}
    if unknown := wanted - {name.upper() for name in points.present}:
        known = ", ".join(points.present[:30]) or "not named in this source"
        raise SettingError(
            f"There is no data from the monitor {', '.join(sorted(unknown))}. The stations are {known}."
        )
    chosen = {name for name in points.stations if not wanted or name.upper() in wanted}
    return PiercePointNetwork(
        points.from_stations(chosen), points.from_stations(set(points.stations) - chosen)
    )


def separate_sites(points: PiercePoints, reach_km: float) -> int | None:
    """The most stations within reach of one of them, those within 100 km counting once. None if unknown.

    Near neighbours see the same ionosphere, so their pierce points add to a fit's count and not to its worth.
    """
    if not all(name in points.sites_deg for name in points.present):
        return None
    vectors = unit_vector(*np.array([points.sites_deg[name] for name in points.present]).T)
    sites = vectors[:1]
    for vector in vectors[1:]:
        if (sites @ vector).max() < np.cos(_SAME_SITE_M / EARTH_RADIUS_M):
            sites = np.vstack([sites, vector])
    return int((sites @ sites.T >= np.cos(reach_km * 1e3 / EARTH_RADIUS_M)).sum(axis=1).max())


def spread_stations(points: PiercePoints, count: int) -> tuple[str, ...]:
    """A sparse set of stations: the most central, then each time the one furthest from those chosen."""
    if not any(points.present):
        raise SettingError("Monitors cannot be chosen: the pierce points name no stations.")
    vectors = unit_vector(points.lat_deg, points.lon_deg)
    centres = np.array(
        [
            unit_vector(*points.sites_deg[name])
            if name in points.sites_deg
            else vectors[points.station == points.stations.index(name)].mean(axis=0)
            for name in points.present
        ]
    )
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    chosen = [int(np.argmax(centres @ centres.mean(axis=0)))]
    while len(chosen) < min(count, len(centres)):
        nearness = (centres @ centres[chosen].T).max(axis=1)
        nearness[chosen] = np.inf
        chosen.append(int(np.argmin(nearness)))
    return tuple(sorted(points.present[index] for index in chosen))
