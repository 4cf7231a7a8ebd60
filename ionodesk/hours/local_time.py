"""Local mean solar time, and how far in it a line of sight reaches."""

import math

from ionodesk.arrays import Values
from ionodesk.gnss.shell import EARTH_RADIUS_M, SHELL_RADIUS_M

HOUR_S = 3600.0
SLOT_S = 900.0
"""Windows begin and end on the quarter of an hour."""
SLOTS_PER_HOUR = 4
SLOTS = 24 * SLOTS_PER_HOUR
_S_PER_DEG = 240.0


def local_s(time_s: Values, lon_deg: Values) -> Values:
    """Turn GPS time into local mean solar time, counted in the same way, so that it has a date too."""
    return time_s + ((lon_deg + 180) % 360 - 180) * _S_PER_DEG


def utc_offset_h(lon_deg: float) -> float:
    """Find how far local mean solar time is ahead of UTC."""
    return local_s(0.0, lon_deg) / HOUR_S


def sight_reach_h(lat_deg: float, mask_deg: float) -> float:
    """Find the largest difference in local time between a place and a pierce point that it can use."""
    elevation = math.radians(mask_deg)
    angle = math.pi / 2 - elevation - math.asin(EARTH_RADIUS_M / SHELL_RADIUS_M * math.cos(elevation))
    sine = math.sin(angle) / max(math.cos(math.radians(lat_deg)), 1e-9)
    return (
        12.0 if sine >= 1 else math.degrees(math.asin(sine)) / 15
    )  # A sky that holds the pole has all hours.


def clock(hour: float) -> str:
    """Write an hour of the day as `18:45`."""
    return "{:02d}:{:02d}".format(*divmod(round(60 * hour), 60))
