"""A synthetic wide-area network over Japan, under storms with small irregularities. It models no real day."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.shell import obliquity, pierce_point_deg, shell_offset_m
from ionodesk.gnss.time import DAY_S, gps_seconds
from ionodesk.jobs.progress import Progress, silent
from ionodesk.settings import Stored, setting
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.network import Station

FIRST_DAY_S = gps_seconds(datetime(2024, 3, 1))
_CENTRE_DEG = (34.0, 135.0)
_MONITOR_SITES_DEG = (
    (43.1, 141.4), (39.7, 141.1), (35.8, 139.5), (34.7, 135.1),
    (33.7, 130.4), (27.1, 142.2), (26.2, 127.7), (24.4, 124.2),
)  # fmt: skip
MONITORS = tuple(Station(f"SM{number:02d}", *site) for number, site in enumerate(_MONITOR_SITES_DEG, start=1))
"""A sparse set from Hokkaido to the southern islands."""
_SPINE_DEG = (
    (26.5, 128.0), (28.3, 129.4), (31.6, 130.7), (33.5, 131.2), (34.6, 133.6), (35.2, 136.5),
    (36.3, 139.3), (38.5, 140.5), (40.8, 140.8), (43.2, 142.2), (44.0, 144.0),
)  # fmt: skip
_PATCHES_PER_HOUR = 1.5
_MASK_DEG = 5.0
_BIAS_M = 0.2
_NOISE_M = 0.02
_MOST_STATION_EPOCHS = 2_000_000


class JapanSettings(Stored, title="Synthetic SBAS network"):
    """The synthetic network and its storms."""

    days: int = setting(
        4, "Storm days", low=1, high=30,
        help="The number of synthetic days. Each has a storm of its own, of the same kind.",
    )  # fmt: skip
    hours: float = setting(
        12.0, "Hours per day", "h", low=1, high=24, help="The length of each synthetic day, from 00:00."
    )
    users: int = setting(
        40, "User stations", low=0, high=400,
        help="The number of stations in the dense network, besides the 8 monitors.",
    )  # fmt: skip
    irregularity_m: float = setting(
        8.0, "Irregularities", "m", low=0, high=50, help="The vertical delay of the strongest patches."
    )
    seed: int = setting(
        0, "Seed", low=0, high=1_000_000, advanced=True, help="Another seed gives other storms."
    )


def user_stations(count: int) -> tuple[Station, ...]:
    """Stations along the islands, by turns on either side of their spine."""
    spine, index = np.array(_SPINE_DEG), np.arange(count)
    along = (index + 0.5) / max(count, 1) * (len(spine) - 1)
    aside_deg = 0.3 * np.sin(2.4 * index)
    lats, lons = (np.interp(along, np.arange(len(spine)), column) for column in spine.T)
    return tuple(
        Station(f"SU{number:03d}", float(lat), float(lon))
        for number, (lat, lon) in enumerate(zip(lats + aside_deg, lons - aside_deg, strict=True), start=1)
    )


@dataclass(frozen=True)
class SyntheticStorm:
    """A broad enhancement that rises to the south-west, and patches that grow, drift and fade within it.

    A patch is a Gaussian of 40 to 65 km, and lasts about an hour: small enough to lie between the pierce
    points of a sparse network.
    """

    start_s: float
    duration_s: float
    irregularity_m: float
    seed: int

    @cached_property
    def _patches(self) -> Floats:
        """Each row: peak (0 to 1), half of the life (s), along, across, size (km), strength, drift (m/s)."""
        random = np.random.default_rng([self.seed, int(self.start_s)])
        count = round(_PATCHES_PER_HOUR * self.duration_s / 3600)
        low, high = (0.35, 1500, -1000, -400, 40, 0.8, 10), (0.75, 2700, 1100, 300, 65, 1.0, 40)
        return random.uniform(low, high, (count, len(low)))

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        east_km, north_km = np.moveaxis(shell_offset_m(*_CENTRE_DEG, lat_deg, lon_deg) / 1e3, -1, 0)
        along_km, across_km = (east_km + north_km) / np.sqrt(2), (east_km - north_km) / np.sqrt(2)
        phase = (time_s - self.start_s) / self.duration_s
        broad_m = np.exp(-(((phase - 0.55) / 0.22) ** 2)) * 5 * (1 - np.tanh((along_km + 300) / 2000))
        peak, life_s, along, across, size_km, strength, drift_m_s = self._patches.T[..., None]
        age_s = (phase - peak) * self.duration_s
        squared_km2 = (along_km - along) ** 2 + (across_km - across - drift_m_s * age_s / 1e3) ** 2
        shape = np.exp(-squared_km2 / (2 * size_km**2) - (age_s / life_s) ** 4)
        # The 4-norm is smooth, and keeps patches that overlap from piling up.
        return np.asarray(broad_m + self.irregularity_m * np.linalg.norm(strength * shape, 4, axis=0))


@dataclass(frozen=True, eq=False)
class Soundings:
    """Calibrated vertical delays, a row for each line of sight at each epoch."""

    time_s: Floats
    station: Ints
    satellite: Ints
    lat_deg: Floats
    lon_deg: Floats
    delay_m: Floats
    sigma_m: Floats
    stations: tuple[Station, ...]
    satellites: tuple[str, ...]


def japan_soundings(settings: JapanSettings, step_s: float = 300.0, progress: Progress = silent) -> Soundings:
    """What the monitors and the users measure of the standard constellation, on every storm day.

    Each line of sight has a slant bias for the day, as levelling leaves one, and a little noise.
    """
    stations, orbits = (*MONITORS, *user_stations(settings.users)), standard_constellation()
    duration_s, blocks = settings.hours * 3600, []
    if settings.days * duration_s / step_s * len(stations) > _MOST_STATION_EPOCHS:
        raise SettingError("The synthetic network is too large. Take fewer days or users, or a longer step.")
    for day in range(settings.days):
        start_s = FIRST_DAY_S + day * DAY_S
        time_s = start_s + np.arange(0.0, duration_s, step_s)
        sky_m = np.stack([orbits.positions_m(name, time_s) for name in orbits.satellites], axis=1)
        storm = SyntheticStorm(start_s, duration_s, settings.irregularity_m, settings.seed)
        ionosphere = combined(QuietIonosphere(night_m=2.0, day_m=7.0), storm)
        for number, station in enumerate(stations):
            progress((day + number / len(stations)) / settings.days, "Simulating the network")
            elevation_deg, azimuth_deg = elevation_azimuth_deg(station.position_m, sky_m)
            epoch, satellite = seen = np.nonzero(elevation_deg >= _MASK_DEG)
            lat_deg, lon_deg = pierce_point_deg(
                station.lat_deg, station.lon_deg, elevation_deg[seen], azimuth_deg[seen]
            )
            random, factor = (
                np.random.default_rng([settings.seed, day, number]),
                obliquity(elevation_deg[seen]),
            )
            bias_m = _BIAS_M * random.standard_normal(len(orbits.satellites))
            error_m = bias_m[satellite] + _NOISE_M * random.standard_normal(len(epoch))
            delay_m = ionosphere(time_s[epoch], lat_deg, lon_deg) + error_m / factor
            sigma_m = np.hypot(_BIAS_M, _NOISE_M) / factor
            blocks.append(
                (time_s[epoch], np.full(len(epoch), number), satellite, lat_deg, lon_deg, delay_m, sigma_m)
            )
    time_s, station_index, satellite, lat_deg, lon_deg, delay_m, sigma_m = map(
        np.concatenate, zip(*blocks, strict=True)
    )
    return Soundings(
        time_s, station_index, satellite, lat_deg, lon_deg, delay_m, sigma_m, stations, orbits.satellites
    )
