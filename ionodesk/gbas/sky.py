"""The epochs of a screening, and the satellites in view at each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gbas.site import Site
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.shell import SHELL_RADIUS_M, pierce_vector
from ionodesk.gnss.time import DAY_S, GpsTime, to_iso
from ionodesk.settings import Stored, setting

MAX_EPOCHS = 100_000
_BLOCK_EPOCHS = 512
_NUDGE_S = 0.5
_LATEST_S = 120 * 365.25 * DAY_S


class TimeSpan(Stored, title="Time span"):
    """When to screen."""

    start: GpsTime | None = setting(
        None, "Start", "GPS time", empty="that of the orbits",
        help="When the span starts. By default, it is the date of the almanac (1993 for the standard one), "
        "or the first time of the navigation files.",
    )  # fmt: skip
    hours: float = setting(24.0, "Duration", "h", low=0.001, high=8784, help="The length of the span.")
    step_s: float = setting(300.0, "Step", "s", low=0.5, high=86_400, help="The time between epochs.")
    night_only: bool = setting(False, "Night only", help="Keep only the epochs in the local night.")
    night_from_h: float = setting(
        18.0, "Night starts", "h", low=0, high=24, advanced=True,
        help="The hour at which the night starts, in local mean solar time.",
    )  # fmt: skip
    night_to_h: float = setting(
        6.0, "Night ends", "h", low=0, high=24, advanced=True,
        help="The hour at which the night ends, in local mean solar time.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _is_feasible(self) -> Self:
        if self.hours * 3600 / self.step_s > MAX_EPOCHS:
            raise ValueError(f"that makes over {MAX_EPOCHS:,} epochs: shorten the span or lengthen the step")
        if self.start is not None and not 0 <= self.start <= _LATEST_S:
            raise ValueError("the start must lie between 6 January 1980 and the year 2100")
        return self

    def is_night(self, times_s: Floats, lon_deg: float) -> Bools:
        """Tell which of these times lie in the local night."""
        since_dusk_s = (times_s + lon_deg * 240 - self.night_from_h * 3600) % DAY_S
        return since_dusk_s < (self.night_to_h - self.night_from_h) % 24 * 3600

    def times_s(self, default_start_s: float, lon_deg: float) -> Floats:
        """The epochs: the first at the start, the last before the end of the span."""
        start_s = default_start_s if self.start is None else self.start
        count = int(np.ceil(self.hours * 3600 / self.step_s - 1e-9))
        times_s = start_s + self.step_s * np.arange(count, dtype=float)
        if self.night_only:
            times_s = times_s[self.is_night(times_s, lon_deg)]
            if not len(times_s):
                raise SettingError("No epoch of the span lies in the local night. Move or lengthen the span.")
        return times_s


class SatelliteOutage(Stored, title="Satellites out of service"):
    """A satellite that is out of service."""

    satellite: str = setting("G01", "Satellite", help="A name such as G05 or E11.")
    start: GpsTime | None = setting(
        None, "From", "GPS time", help="When the outage starts. Leave it empty for the start of the span."
    )
    end: GpsTime | None = setting(
        None, "Until", "GPS time", help="When the outage ends. Leave it empty for the end of the span."
    )

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError(f"the outage of {self.satellite} must end after it starts")
        return self

    def holds(self, times_s: Floats) -> Bools:
        """At which of these times the satellite is out."""
        start_s = -np.inf if self.start is None else self.start
        end_s = np.inf if self.end is None else self.end
        return (times_s >= start_s) & (times_s < end_s)


def idle_outages(outages: Sequence[SatelliteOutage], times_s: Floats) -> list[str]:
    """A caution for each outage that misses every epoch, as when the span starts at an almanac's date."""
    return [
        f"The outage of {outage.satellite} holds at no epoch, so it changes nothing."
        for outage in outages
        if not outage.holds(times_s).any()
    ]


@dataclass(frozen=True, eq=False)
class Sky:
    """The satellites in view at one epoch, and their pierce points (IPPs)."""

    time_s: float
    satellites: tuple[str, ...]
    elevation_deg: Floats
    azimuth_deg: Floats
    ipp: Floats
    """Earth-fixed unit vectors, shape (n, 3)."""
    ipp_velocity_m_s: Floats
    """Earth-fixed, shape (n, 3)."""

    @property
    def ipp_east_m_s(self) -> Floats:
        """The eastward speed of each pierce point."""
        return np.asarray(np.sum(self.ipp_velocity_m_s * east_at(self.ipp), axis=-1))


def east_at(vector: Floats) -> Floats:
    """The eastward unit vector at points given as Earth-fixed vectors; zero at a pole."""
    east = vector[..., [1, 0, 2]] * (-1.0, 1.0, 0.0)
    return np.asarray(east / np.maximum(np.hypot(vector[..., :1], vector[..., 1:2]), 1e-300))


def look(
    orbits: Orbits, site: Site, times_s: Floats, outages: Sequence[SatelliteOutage], needed_s: Floats
) -> tuple[Floats, Floats, Floats, Floats, Bools]:
    """[time, satellite]: elevation, azimuth, pierce point, its velocity, and whether the satellite is usable.

    One of `needed_s` for which there are no orbits at all is an error, not an outage.
    """
    names = orbits.satellites
    if unknown := [outage.satellite for outage in outages if outage.satellite not in names]:
        raise SettingError(f"An outage names {unknown[0]}, which is not among {', '.join(names)}.")
    if not names:
        raise InsufficientDataError("The orbits hold no healthy satellite.")
    around_s = (times_s[:, None] + (-_NUDGE_S, 0.0, _NUDGE_S)).ravel()
    positions_m = np.stack([orbits.positions_m(name, around_s) for name in names], axis=1)
    elevation, azimuth = elevation_azimuth_deg(site.position_m, positions_m.reshape(-1, 3, len(names), 3))
    ipp = pierce_vector(site.lat_deg, site.lon_deg, elevation, azimuth)
    # At the very edge of the orbits' validity only one side is there.
    before, after = ipp[:, 1] - ipp[:, 0], ipp[:, 2] - ipp[:, 1]
    moved = np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
    velocity_m_s = moved * (SHELL_RADIUS_M / _NUDGE_S)
    known = np.isfinite(velocity_m_s[..., 0])
    if len(bare_s := np.intersect1d(times_s[~known.any(axis=1)], needed_s)):
        raise InsufficientDataError(
            f"There are no orbits for {to_iso(bare_s[0])}. Add navigation files for that day, "
            "change the span, or use an almanac."
        )
    seen = known & (elevation[:, 1] >= site.mask_at_deg(azimuth[:, 1]))
    for outage in outages:
        seen[outage.holds(times_s), names.index(outage.satellite)] = False
    return elevation[:, 1], azimuth[:, 1], ipp[:, 1], velocity_m_s, seen


def skies(
    orbits: Orbits, site: Site, times_s: Floats, outages: Sequence[SatelliteOutage] = ()
) -> Iterator[Sky]:
    """The sky at each time. A time for which there are no orbits at all is an error, not an outage."""
    names = orbits.satellites
    for first in range(0, len(times_s), _BLOCK_EPOCHS):
        block_s = times_s[first : first + _BLOCK_EPOCHS]
        *arrays, seen = look(orbits, site, block_s, outages, needed_s=block_s)
        for row, time_s in enumerate(block_s.tolist()):
            at = np.flatnonzero(seen[row])
            yield Sky(time_s, tuple(names[index] for index in at), *(each[row, at] for each in arrays))
