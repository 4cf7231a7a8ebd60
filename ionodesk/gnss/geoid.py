"""The geoid, which turns a height above mean sea level into one above the WGS-84 ellipsoid."""

from functools import cache

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.locations import resource_path


def geoid_height_m(lat_deg: float, lon_deg: float) -> float:
    """The height N of mean sea level above the ellipsoid, so that h = H + N.

    It is EGM96, interpolated in a grid of whole degrees: good to about half a metre, and to several metres
    in high mountains and on ocean islands.
    """
    row, column = lat_deg + 90, (lon_deg + 180) % 360
    south, west = min(int(row), 179), min(int(column), 359)
    north_share, east_share = row - south, column - west
    corners_m = _grid_m()[south : south + 2, west : west + 2]
    return float(np.array([1 - north_share, north_share]) @ corners_m @ [1 - east_share, east_share])


@cache
def _grid_m() -> Floats:
    with np.load(resource_path("geoid.npz")) as file:
        return np.asarray(file["heights_dm"] / 10)
