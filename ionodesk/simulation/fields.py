"""Synthetic ionospheres: vertical delay at L1 as a function of time and pierce point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.gnss.time import DAY_S

Ionosphere = Callable[[Floats, Floats, Floats], Floats]
"""Takes GPS time in seconds, latitude and longitude in degrees; gives the vertical delay in metres."""


@dataclass(frozen=True)
class QuietIonosphere:
    """A smooth daily bulge, highest on the equator at 14:00 local time. It models no real day."""

    night_m: float = 1.5
    day_m: float = 5.0

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        hour_angle = 2 * np.pi * (time_s % DAY_S / DAY_S - 14 / 24) + np.radians(lon_deg)
        daylight = (1 + np.cos(np.radians(lat_deg)) * np.cos(hour_angle)) / 2
        return np.asarray(self.night_m + (self.day_m - self.night_m) * daylight**2)


@dataclass(frozen=True)
class PlaneRamp:
    """A straight front whose leading edge passes a point of the shell at `time_s`.

    The delay is zero ahead of it and changes by slope times width behind it. The slope is vertical, per km
    on the shell, and negative for a depletion. Meant for pierce points within 2,000 km of that point.
    """

    lat_deg: float
    lon_deg: float
    time_s: float
    slope_mm_km: float
    width_km: float
    speed_m_s: float
    direction_deg: float

    def depth_m(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        """How far behind the leading edge a point lies; negative ahead of it."""
        direction = np.radians(self.direction_deg)
        offset_m = shell_offset_m(self.lat_deg, self.lon_deg, lat_deg, lon_deg)
        ahead_m = offset_m[..., 0] * np.sin(direction) + offset_m[..., 1] * np.cos(direction)
        return np.asarray(self.speed_m_s * (time_s - self.time_s) - ahead_m)

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        depth_m = np.clip(self.depth_m(time_s, lat_deg, lon_deg), 0, self.width_km * 1000)
        return np.asarray(self.slope_mm_km * 1e-6 * depth_m)


@dataclass(frozen=True)
class _Sum:
    fields: tuple[Ionosphere, ...]

    def __call__(self, time_s: Floats, lat_deg: Floats, lon_deg: Floats) -> Floats:
        return sum((field(time_s, lat_deg, lon_deg) for field in self.fields), np.zeros(np.shape(lat_deg)))


def combined(*fields: Ionosphere) -> Ionosphere:
    """The sum of several ionospheres."""
    return _Sum(fields)
