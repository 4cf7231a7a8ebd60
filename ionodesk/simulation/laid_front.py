"""A front or a bubble laid over a network's delays or observations (Caamano 2021, section 5)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.orbit_sources import glonass_channels
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.observations import Observations
from ionodesk.gnss.frames import elevation_azimuth_deg, geodetic
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import obliquity, pierce_point_deg
from ionodesk.gnss.signals import CARRIERS_HZ, L1_HZ, LIGHT_M_S, carrier_hz
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.simulation.fields import Ionosphere, PlaneRamp
from ionodesk.simulation.front_settings import Shape
from ionodesk.threat.front import Front


@dataclass(frozen=True)
class Aim:
    """A pierce point, and the time at which the middle of the first wall passes it."""

    satellite: str
    time_s: float
    lat_deg: float
    lon_deg: float


@dataclass(frozen=True)
class LaidFront:
    """One wall, or the two of a bubble. It is an `Ionosphere`."""

    walls: tuple[PlaneRamp, ...]
    aim: Aim

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        return np.asarray(np.sum([wall(time_s, lat_deg, lon_deg) for wall in self.walls], axis=0))

    @property
    def description(self) -> str:
        """The front in words, for file headers and captions."""
        wall = self.walls[0]
        shape = "Bubble" if len(self.walls) > 1 else "Front" if wall.slope_mm_km > 0 else "Depletion"
        return (
            f"{shape} of {abs(wall.slope_mm_km):.0f} mm/km vertical, {wall.width_km:g} km wide, at "
            f"{wall.speed_m_s:g} m/s towards {wall.direction_deg:g} deg, on {self.aim.satellite} at "
            f"{to_iso(round(self.aim.time_s))}"
        )


@dataclass(frozen=True)
class _Wall(PlaneRamp):
    """A ramp whose leading edge is `lead_km` past its point at its time."""

    lead_km: float = 0.0

    def depth_m(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        return super().depth_m(time_s, lat_deg, lon_deg) + 1000 * self.lead_km


def laid_front(front: Front, aim: Aim, shape: Shape = "front", floor_km: float = 100.0) -> LaidFront:
    """The editor's front, whose slope is slant at its elevation, as a vertical one for all satellites."""
    vertical_mm_km = front.slope_mm_km / float(obliquity(front.elevation_deg))
    first = _Wall(
        aim.lat_deg,
        aim.lon_deg,
        aim.time_s,
        vertical_mm_km if shape == "front" else -vertical_mm_km,
        front.width_km,
        front.speed_m_s,
        front.direction_deg,
        lead_km=front.width_km / 2,
    )
    second = replace(first, slope_mm_km=vertical_mm_km, lead_km=-front.width_km / 2 - floor_km)
    return LaidFront((first, second) if shape == "bubble" else (first,), aim)


def central_station(stations: Mapping[str, StationDelays]) -> StationDelays:
    """Pick the station with the least sum of the roots of its distances to the others."""
    names = sorted(stations)
    site_m = np.array([stations[name].position_m for name in names])
    remoteness = np.sqrt(np.linalg.norm(site_m[:, None] - site_m, axis=-1)).sum(axis=1)
    return stations[names[int(np.argmin(remoteness))]]


def aim_at(delays: StationDelays, satellite: str = "", time_s: float | None = None) -> Aim:
    """One station's pierce point; by default of the highest satellite, in the middle of its data."""
    tracks = [track for name, track in sorted(delays.tracks.items()) if satellite.upper() in ("", name)]
    if not tracks:
        raise InsufficientDataError(
            f"{delays.station} does not see {satellite}. Choose one of: {', '.join(sorted(delays.tracks))}."
        )
    if time_s is None:
        epochs_s = np.unique(np.concatenate([track.time_s for track in tracks]))
        time_s = float(epochs_s[len(epochs_s) // 2])
    nearest = [(track, int(np.argmin(np.abs(track.time_s - time_s)))) for track in tracks]
    seen = [(track, row) for track, row in nearest if abs(track.time_s[row] - time_s) <= delays.interval_s]
    if not seen:
        raise InsufficientDataError(
            f"{delays.station} has no data of {satellite or 'any satellite'} at {to_iso(time_s)}."
        )
    track, row = max(seen, key=lambda each: each[0].elevation_deg[each[1]])
    return aim_at_sample(track, row)


def aim_at_sample(track: Track, row: int) -> Aim:
    """Aim a front at the pierce point of one sample."""
    return Aim(
        track.satellite,
        float(track.time_s[row]),
        float(track.ipp_lat_deg[row]),
        float(track.ipp_lon_deg[row]),
    )


def laid_over_delays(delays: StationDelays, laid: Ionosphere, progress: Progress = silent) -> StationDelays:
    """The delays with the front added. They keep their arcs: the slip detector does not see it."""
    tracks = {}
    for track in tracked(list(delays.tracks.values()), progress, f"Laying the front over {delays.station}"):
        added_m = obliquity(track.elevation_deg) * laid(track.time_s, track.ipp_lat_deg, track.ipp_lon_deg)
        added_mm_s = 1000 * np.diff(added_m, prepend=0.0) / np.diff(track.time_s, prepend=-np.inf)
        tracks[track.satellite] = replace(
            track,
            delay_m=track.delay_m + added_m,
            rate_mm_s=track.rate_mm_s + added_mm_s,
            code_delay_m=track.code_delay_m + added_m,
            cmc_delay_m=track.cmc_delay_m + added_m,
        )
    return replace(delays, tracks=tracks, synthetic=True)


def laid_over_observations(
    observations: Observations,
    position_m: Floats,
    orbits: Orbits,
    laid: Ionosphere,
    progress: Progress = silent,
) -> Observations:
    """Every code delayed, and every phase advanced, by the front's share at its frequency.

    Records that cannot be given their share are dropped: no orbit, or an unknown carrier. So is Doppler.
    """
    station_deg = geodetic(position_m)[:2]
    middle_s = float(observations.times_s[len(observations.times_s) // 2])
    channels = {**observations.glonass_channels, **glonass_channels(orbits, middle_s)}
    systems = {}
    for letter, system in observations.systems.items():
        added_m, channel = np.full(len(system.prn), np.nan), np.zeros(len(system.prn))
        for prn in tracked(
            np.unique(system.prn).tolist(), progress, f"Laying the front over {observations.station}"
        ):
            name, rows = f"{letter}{prn:02d}", np.flatnonzero(system.prn == prn)
            if letter in CARRIERS_HZ and name in orbits.satellites and (letter != "R" or name in channels):
                time_s = observations.times_s[system.epoch[rows]]
                angles_deg = elevation_azimuth_deg(position_m, orbits.positions_m(name, time_s))
                added_m[rows] = obliquity(angles_deg[0]) * laid(
                    time_s, *pierce_point_deg(*station_deg, *angles_deg)
                )
                channel[rows] = channels.get(name, 0)
        kept = np.isfinite(added_m)
        values = {
            kind: _with_delay(column[kept], kind, letter, channel[kept], added_m[kept])
            for kind, column in system.values.items()
            if kind[0] in "CPLS" and kind[1] in CARRIERS_HZ.get(letter, ())
        }
        if kept.any() and values:
            flags = {kind: flag[kept] for kind, flag in system.loss_of_lock.items() if kind in values}
            systems[letter] = replace(
                system, epoch=system.epoch[kept], prn=system.prn[kept], values=values, loss_of_lock=flags
            )
    return replace(
        observations, systems=systems, position_m=position_m, glonass_channels=channels, synthetic=True
    )


def _with_delay(values: Floats, kind: str, letter: str, channel: Floats, l1_delay_m: Floats) -> Floats:
    base_hz = carrier_hz(letter, kind[1])
    hz = base_hz + channel * (carrier_hz(letter, kind[1], 1) - base_hz)
    delay_m = l1_delay_m * (L1_HZ / hz) ** 2
    if kind[0] == "L":
        return np.asarray(values - delay_m * hz / LIGHT_M_S)
    return values if kind[0] == "S" else np.asarray(values + delay_m)
