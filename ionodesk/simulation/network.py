"""A synthetic network of dual-frequency GPS receivers under a given ionosphere."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import FileError, SettingError
from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.formats.rinex_writer import VERSION, write_observations
from ionodesk.gnss.almanac import Almanac, standard_constellation
from ionodesk.gnss.frames import (
    EARTH_ROTATION_RAD_S,
    ecef_m,
    elevation_azimuth_deg,
    enu_axes,
    geodetic,
    lat_lon_deg,
    unit_vector,
)
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity, pierce_vector
from ionodesk.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S
from ionodesk.gnss.time import to_datetime
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.simulation.fields import Ionosphere, QuietIonosphere
from ionodesk.simulation.outages import LockOutage, delays_with_outages, observations_with_outages

_GAMMA = (L1_HZ / L2_HZ) ** 2
_STEP_S = 0.125  # For velocities by difference. A power of two, so that it is exact in GPS seconds.
_CALIBRATED_SIGMA_M = 0.05
_TYPES = ("C1C", "L1C", "C2W", "L2W")


@dataclass(frozen=True)
class Station:
    """A receiver's name and geodetic position."""

    name: str
    lat_deg: float
    lon_deg: float
    height_m: float = 0.0

    @property
    def position_m(self) -> Floats:
        """The Earth-fixed position."""
        return ecef_m(self.lat_deg, self.lon_deg, self.height_m)


def stations_around(
    lat_deg: float, lon_deg: float, offsets_km: Iterable[tuple[float, float]], prefix: str = "SY"
) -> tuple[Station, ...]:
    """Stations at (east, north) offsets from a point, named `SY01`, `SY02` and so on."""
    centre_m, level = ecef_m(lat_deg, lon_deg), enu_axes(lat_deg, lon_deg)[:2]
    return tuple(
        Station(f"{prefix}{number:02d}", *geodetic(centre_m + 1000 * np.array(offset_km) @ level)[:2])
        for number, offset_km in enumerate(offsets_km, start=1)
    )


@dataclass(frozen=True)
class Noise:
    """Standard deviations on each frequency at the zenith. All grow by 1 + 5 exp(-elevation / 12 deg)."""

    phase_m: float = 0.0007
    code_m: float = 0.25
    multipath_m: float = 0.15
    """On the code, with a period of some minutes, so that levelling does not average it away at once."""


NO_NOISE = Noise(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Slip:
    """Whole cycles added to the phases from a time on."""

    station: str
    satellite: str
    time_s: float
    l1_cycles: int
    l2_cycles: int
    flagged: bool = False
    """The receiver sets the loss-of-lock bit."""


@dataclass(frozen=True, eq=False)
class _Sighting:
    """One satellite at the epochs at which a station has it above the mask."""

    satellite: str
    epoch: Ints
    time_s: Floats
    position_m: Floats
    earlier_m: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    pierce: Floats
    lat_deg: Floats
    lon_deg: Floats
    delay_m: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Stations, orbits, a time span and an ionosphere. The same network always gives the same numbers.

    A station's noise depends on the seed, its name, the satellite and `start_s`, not on the other stations.
    Its ambiguities do not depend on `start_s`, so that consecutive spans join without a slip.
    """

    stations: Sequence[Station]
    start_s: float
    duration_s: float
    interval_s: float
    ionosphere: Ionosphere = field(default_factory=QuietIonosphere)
    orbits: Orbits = field(default_factory=standard_constellation)
    seed: int = 0
    mask_deg: float = 5.0
    noise: Noise = Noise()
    receiver_bias_ns: Mapping[str, float] = field(default_factory=dict)
    """By station: the bias of the L1 code less that of the L2 code, as the IGS states it."""
    slips: Sequence[Slip] = ()
    outages: Sequence[LockOutage] = ()

    def __post_init__(self) -> None:
        if not (self.interval_s > 0 and self.duration_s > 0):
            raise SettingError("a synthetic network needs a duration and an interval above zero")
        if len({station.name for station in self.stations}) < len(self.stations):
            raise SettingError("two synthetic stations have the same name")

    @cached_property
    def times_s(self) -> Floats:
        """The epochs; the last lies before the end of the span."""
        count = max(1, int(np.ceil(self.duration_s / self.interval_s - 1e-9)))
        return self.start_s + self.interval_s * np.arange(count, dtype=float)

    def observations(self, station: Station) -> Observations:
        """What the receiver records: code and phase on L1 and L2, with perfect clocks."""
        sightings = list(self._sightings(station))
        systems = {}
        if sightings:
            records = [self._records(station, seen) for seen in sightings]
            epoch = np.concatenate([seen.epoch for seen in sightings])
            prn = np.concatenate([np.full(len(seen.epoch), int(seen.satellite[1:])) for seen in sightings])
            order = np.argsort(epoch, kind="stable")
            columns = [np.concatenate(column)[order] for column in zip(*records, strict=True)]
            flags = {"L1C": columns[4].astype(np.uint8), "L2W": columns[5].astype(np.uint8)}
            values = dict(zip(_TYPES, columns[:4], strict=True))
            systems["G"] = SystemObservations(epoch[order], prn[order], values, flags)
        recorded = Observations(
            station=station.name,
            version=VERSION,
            times_s=self.times_s,
            breaks=np.zeros(len(self.times_s), dtype=bool),
            systems=systems,
            position_m=station.position_m,
            receiver="SYNTHETIC",
            synthetic=True,
        )
        return observations_with_outages(recorded, self.outages)

    def delays(self, station: Station) -> StationDelays:
        """What flawless processing would make of the observations: true level, no bias, each slip an arc."""
        tracks = {seen.satellite: self._track(station, seen) for seen in self._sightings(station)}
        whole = StationDelays(station.name, station.position_m, self.interval_s, tracks, synthetic=True)
        return delays_with_outages(whole, self.outages)

    def write_rinex(self, folder: Path, progress: Progress = silent) -> list[Path]:
        """An observation file for each station and, if the orbits are an almanac, a navigation file."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise FileError(folder, f"cannot be created: {error.strerror or error}") from error
        stamp = f"{to_datetime(self.start_s):%Y%j%H%M}"
        paths = []
        for index, station in enumerate(self.stations):
            part = stage(progress, index / len(self.stations), (index + 1) / len(self.stations))
            part(0.0, f"Simulating {station.name}")
            paths.append(folder / f"{station.name}_{stamp}_GO.rnx")
            write_observations(paths[-1], self.observations(station), progress=part)
        if isinstance(self.orbits, Almanac):
            paths.append(folder / f"ORBITS_{stamp}_GN.rnx")
            write_navigation(paths[-1], self.orbits, self.start_s, self.start_s + self.duration_s)
        return paths

    @cached_property
    def _sky_m(self) -> dict[str, tuple[Floats, Floats]]:
        """Each GPS satellite's positions at the epochs and a moment before, shared by all stations."""
        return {
            name: (
                self.orbits.positions_m(name, self.times_s),
                self.orbits.positions_m(name, self.times_s - _STEP_S),
            )
            for name in self.orbits.satellites
            if name.startswith("G")
        }

    def _sightings(self, station: Station) -> Iterator[_Sighting]:
        station_m, up = station.position_m, unit_vector(station.lat_deg, station.lon_deg)
        for satellite, (position_m, earlier_m) in self._sky_m.items():
            line_m = position_m - station_m
            sine = line_m @ up / np.sqrt(np.einsum("ij,ij->i", line_m, line_m))
            epoch = np.flatnonzero((sine >= np.sin(np.radians(self.mask_deg))) & np.isfinite(earlier_m[:, 0]))
            if not len(epoch):
                continue
            time_s, position_m = self.times_s[epoch], position_m[epoch]
            elevation_deg, azimuth_deg = elevation_azimuth_deg(station_m, position_m)
            pierce = pierce_vector(station.lat_deg, station.lon_deg, elevation_deg, azimuth_deg)
            lat_deg, lon_deg = lat_lon_deg(pierce)
            yield _Sighting(
                satellite=satellite,
                epoch=epoch,
                time_s=time_s,
                position_m=position_m,
                earlier_m=earlier_m[epoch],
                elevation_deg=elevation_deg,
                azimuth_deg=azimuth_deg,
                pierce=pierce,
                lat_deg=lat_deg,
                lon_deg=lon_deg,
                delay_m=obliquity(elevation_deg) * self.ionosphere(time_s, lat_deg, lon_deg),
            )

    def _random(self, station: Station, seen: _Sighting, *more: int) -> np.random.Generator:
        name = zlib.crc32(f"{station.name} {seen.satellite}".encode())
        return np.random.default_rng([value % 2**63 for value in (self.seed, name, *more)])

    def _errors_m(self, station: Station, seen: _Sighting) -> tuple[Floats, Floats]:
        """Phase and code errors, each with a row for L1 and one for L2."""
        random = self._random(station, seen, 1, round(self.start_s))
        period_s, angle = random.uniform((200, 0), (900, 2 * np.pi), (2, 2)).T[..., None]
        growth = 1 + 5 * np.exp(-seen.elevation_deg / 12)
        white = random.standard_normal((len(growth), 4)).T
        multipath = np.sqrt(2) * np.sin(2 * np.pi * (seen.time_s - self.start_s) / period_s + angle)
        code_m = self.noise.code_m * white[2:] + self.noise.multipath_m * multipath
        return self.noise.phase_m * growth * white[:2], growth * code_m

    def _slips(self, station: Station, seen: _Sighting) -> Iterator[tuple[int, Slip]]:
        """Each slip with the first sample that holds it."""
        for slip in self.slips:
            if (slip.station, slip.satellite) == (station.name, seen.satellite):
                index = int(np.searchsorted(seen.time_s, slip.time_s))
                if index < len(seen.time_s):
                    yield index, slip

    def _records(self, station: Station, seen: _Sighting) -> tuple[Floats, ...]:
        """The values of `_TYPES`, then the two loss-of-lock bits."""
        range_m = _range_m(station, seen)
        phase_error_m, code_error_m = self._errors_m(station, seen)
        delay_m = np.outer((1.0, _GAMMA), seen.delay_m)
        # Shared so that the ionosphere-free code holds none of it, as the IGS defines clocks.
        bias_m = self.receiver_bias_ns.get(station.name, 0.0) * 1e-9 * LIGHT_M_S / (1 - _GAMMA)
        code_m = range_m + delay_m + code_error_m + bias_m * np.array([[1.0], [_GAMMA]])
        cycles = (range_m - delay_m + phase_error_m) * np.array([[L1_HZ], [L2_HZ]]) / LIGHT_M_S
        cycles += self._random(station, seen).integers(-5000, 5000, (2, 1))
        lost = np.zeros_like(cycles)
        for index, slip in self._slips(station, seen):
            cycles[:, index:] += [[slip.l1_cycles], [slip.l2_cycles]]
            if slip.flagged:
                lost[:, index] = 1
        return code_m[0], cycles[0], code_m[1], cycles[1], lost[0], lost[1]

    def _track(self, station: Station, seen: _Sighting) -> Track:
        phase_error_m, code_error_m = self._errors_m(station, seen)
        delay_m = seen.delay_m + (phase_error_m[0] - phase_error_m[1]) / (_GAMMA - 1)
        starts = np.diff(seen.epoch, prepend=-2) > 1
        slipped = sorted({index for index, _ in self._slips(station, seen) if not starts[index]})
        starts[slipped] = True
        earlier = pierce_vector(
            station.lat_deg, station.lon_deg, *elevation_azimuth_deg(station.position_m, seen.earlier_m)
        )
        velocity_m_s = (seen.pierce - earlier) * (SHELL_RADIUS_M / _STEP_S)
        east, north = np.einsum("nij,nj->in", enu_axes(seen.lat_deg, seen.lon_deg)[:, :2], velocity_m_s)
        return Track(
            satellite=seen.satellite,
            time_s=seen.time_s,
            arc=np.cumsum(starts) - 1,
            delay_m=delay_m,
            rate_mm_s=np.where(starts, np.nan, 1000 * np.diff(delay_m, prepend=0.0) / self.interval_s),
            code_delay_m=seen.delay_m + (code_error_m[1] - code_error_m[0]) / (_GAMMA - 1),
            cmc_delay_m=seen.delay_m + (code_error_m[0] - phase_error_m[0]) / 2,
            elevation_deg=seen.elevation_deg,
            azimuth_deg=seen.azimuth_deg,
            ipp_lat_deg=seen.lat_deg,
            ipp_lon_deg=seen.lon_deg,
            ipp_east_m_s=east,
            ipp_north_m_s=north,
            slip_times_s=seen.time_s[slipped],
            sigma_m=np.full(len(delay_m), _CALIBRATED_SIGMA_M),
        )


def _range_m(station: Station, seen: _Sighting) -> Floats:
    """All that both frequencies share: distance at transmission, Earth rotation, relativity, troposphere."""
    station_m = station.position_m
    velocity_m_s = (seen.position_m - seen.earlier_m) / _STEP_S
    flight_s = np.linalg.norm(seen.position_m - station_m, axis=1, keepdims=True) / LIGHT_M_S
    sent_m = seen.position_m - velocity_m_s * flight_s
    rotation = EARTH_ROTATION_RAD_S * (sent_m[:, 0] * station_m[1] - sent_m[:, 1] * station_m[0])
    relativity = 2 * np.einsum("ij,ij->i", (seen.position_m + seen.earlier_m) / 2, velocity_m_s)
    mapping = 1.001 / np.sqrt(0.002001 + np.sin(np.radians(seen.elevation_deg)) ** 2)
    troposphere_m = 2.4 * np.exp(-station.height_m / 7500) * mapping
    distance_m = np.linalg.norm(sent_m - station_m, axis=1)
    return np.asarray(distance_m + (rotation + relativity) / LIGHT_M_S + troposphere_m)
