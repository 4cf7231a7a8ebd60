"""The thin-shell ionosphere: obliquity, pierce points (IPPs) and distances on the shell.

Everything goes through unit vectors, so the poles and the antimeridian are no special case.
"""

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.gnss.frames import enu_axes, lat_lon_deg, unit_vector

EARTH_RADIUS_M = 6_378_136.3
SHELL_HEIGHT_M = 350_000.0
SHELL_RADIUS_M = EARTH_RADIUS_M + SHELL_HEIGHT_M


def obliquity(elevation_deg: ArrayLike) -> Floats:
    """Slant over vertical delay: F = 1 / sqrt(1 - (Re cos(el) / (Re + h))^2)."""
    ratio = EARTH_RADIUS_M / SHELL_RADIUS_M * np.cos(np.radians(elevation_deg))
    return np.asarray(1 / np.sqrt(1 - ratio * ratio))


def pierce_vector(lat_deg: float, lon_deg: float, elevation_deg: ArrayLike, azimuth_deg: ArrayLike) -> Floats:
    """Unit vector of the point where a station's line of sight meets the shell."""
    elevation, azimuth = np.broadcast_arrays(np.radians(elevation_deg), np.radians(azimuth_deg))
    angle = np.pi / 2 - elevation - np.arcsin(EARTH_RADIUS_M / SHELL_RADIUS_M * np.cos(elevation))
    sin_angle = np.sin(angle)
    local = np.stack([sin_angle * np.sin(azimuth), sin_angle * np.cos(azimuth), np.cos(angle)], axis=-1)
    return np.asarray(local @ enu_axes(lat_deg, lon_deg))


def pierce_point_deg(
    lat_deg: float, lon_deg: float, elevation_deg: ArrayLike, azimuth_deg: ArrayLike
) -> tuple[Floats, Floats]:
    """Latitude and longitude of `pierce_vector`."""
    return lat_lon_deg(pierce_vector(lat_deg, lon_deg, elevation_deg, azimuth_deg))


def shell_distance_m(first: Floats, second: Floats) -> Floats:
    """Great-circle distance on the shell between unit vectors."""
    apart = first - second
    chord = np.sqrt(np.einsum("...i,...i", apart, apart))
    return np.asarray(2 * SHELL_RADIUS_M * np.arcsin(np.minimum(chord / 2, 1.0)))


def shell_offset_m(
    origin_lat_deg: float, origin_lon_deg: float, lat_deg: ArrayLike, lon_deg: ArrayLike
) -> Floats:
    """East and north of points from an origin, shape (..., 2). Distance and bearing from it are exact."""
    local = unit_vector(lat_deg, lon_deg) @ enu_axes(origin_lat_deg, origin_lon_deg).T
    angle = np.arctan2(np.hypot(local[..., 0], local[..., 1]), local[..., 2])
    return np.asarray(local[..., :2] * (SHELL_RADIUS_M / np.sinc(angle / np.pi))[..., None])


def shell_point_deg(origin_lat_deg: float, origin_lon_deg: float, offset_m: Floats) -> tuple[Floats, Floats]:
    """The inverse of `shell_offset_m`."""
    angle = np.linalg.norm(offset_m, axis=-1, keepdims=True) / SHELL_RADIUS_M
    local = np.concatenate([offset_m / SHELL_RADIUS_M * np.sinc(angle / np.pi), np.cos(angle)], axis=-1)
    return lat_lon_deg(local @ enu_axes(origin_lat_deg, origin_lon_deg))
