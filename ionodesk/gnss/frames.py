"""WGS-84 positions and local east-north-up frames. Vectors lie along the last axis."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats

WGS84_A_M = 6_378_137.0
WGS84_F = 1 / 298.257223563
_E2 = WGS84_F * (2 - WGS84_F)
EARTH_ROTATION_RAD_S = 7.2921151467e-5


def unit_vector(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """The outward direction at a latitude and longitude."""
    lat, lon = np.broadcast_arrays(np.radians(lat_deg), np.radians(lon_deg))
    cos_lat = np.cos(lat)
    return np.stack([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)], axis=-1)


def lat_lon_deg(vector: Floats) -> tuple[Floats, Floats]:
    """The inverse of `unit_vector`, for a vector of any length."""
    x, y, z = vector[..., 0], vector[..., 1], vector[..., 2]
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


def ecef_m(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike = 0.0) -> Floats:
    """Earth-fixed position of a geodetic one."""
    up = unit_vector(lat_deg, lon_deg)
    normal_m = WGS84_A_M / np.sqrt(1 - _E2 * up[..., 2] ** 2)
    position_m: Floats = (normal_m + np.asarray(height_m, dtype=float))[..., None] * up
    position_m[..., 2] -= _E2 * normal_m * up[..., 2]
    return position_m


def geodetic(position_m: Floats) -> tuple[float, float, float]:
    """Latitude and longitude in degrees and height in metres of one Earth-fixed position."""
    x, y, z = position_m
    axis_distance_m = np.hypot(x, y)
    lat = np.arctan2(z, axis_distance_m * (1 - _E2))
    for _ in range(6):  # Each pass gains two digits.
        normal_m = WGS84_A_M / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
        lat = np.arctan2(z + _E2 * normal_m * np.sin(lat), axis_distance_m)
    height_m = axis_distance_m * np.cos(lat) + z * np.sin(lat) - WGS84_A_M**2 / normal_m
    return float(np.degrees(lat)), float(np.degrees(np.arctan2(y, x))), float(height_m)


def enu_axes(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """The east, north and up directions as the rows of a matrix, shape (..., 3, 3)."""
    lat, lon = np.broadcast_arrays(np.asarray(lat_deg, dtype=float), np.asarray(lon_deg, dtype=float))
    east = unit_vector(np.zeros_like(lat), lon + 90)
    return np.stack([east, unit_vector(lat + 90, lon), unit_vector(lat, lon)], axis=-2)


@lru_cache(maxsize=64)
def _axes_at(*position_m: float) -> Floats:
    """A station's are asked for once for each satellite."""
    return enu_axes(*geodetic(np.array(position_m))[:2])


def elevation_azimuth_deg(station_m: Floats, satellite_m: Floats) -> tuple[Floats, Floats]:
    """Elevation, and azimuth clockwise from north in [0, 360), of satellites seen from one station."""
    local_m = (satellite_m - station_m) @ _axes_at(*station_m).T
    east, north, up = local_m[..., 0], local_m[..., 1], local_m[..., 2]
    elevation = np.arctan2(up, np.sqrt(east * east + north * north))
    azimuth_deg = np.degrees(np.arctan2(east, north))
    return np.degrees(elevation), azimuth_deg + 360 * (azimuth_deg < 0)
