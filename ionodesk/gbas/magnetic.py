"""Magnetic north, along which plasma bubbles stretch."""

from datetime import date, datetime
from functools import lru_cache
from math import atan2, degrees

from ionodesk.gnss.shell import SHELL_HEIGHT_M

_LAST_IGRF_DAY = date(2029, 12, 31)


@lru_cache(maxsize=64)
def declination_deg(lat_deg: float, lon_deg: float, day: date) -> float:
    """East of true north, on the shell above a site, from IGRF-14. Its last field stands in from 2030."""
    import ppigrf

    day = min(day, _LAST_IGRF_DAY)
    off_the_pole_deg = min(max(lat_deg, -89.99), 89.99)
    east, north, _ = ppigrf.igrf(
        lon_deg, off_the_pole_deg, SHELL_HEIGHT_M / 1000, datetime(day.year, day.month, day.day)
    )
    return degrees(atan2(east.item(), north.item()))
