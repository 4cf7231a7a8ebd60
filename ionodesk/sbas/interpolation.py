"""The user's interpolation in the grid, for delays and variances alike."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.bands import GridPoints

_Corners = tuple[Floats, Floats, Floats]
"""Latitudes, longitudes and weights, shape (4, places). The weights are NaN where it cannot serve."""
_EAST = np.array([0, 1, 0, 1])[:, None]
_NORTH = np.array([0, 0, 1, 1])[:, None]


def interpolate(
    igps: GridPoints, delay_m: Floats, variance_m2: Floats, epoch: Ints, lat_deg: Floats, lon_deg: Floats
) -> tuple[Floats, Floats]:
    """The vertical delay and its variance, sigma_UIVE^2, at pierce points; NaN where there is no correction.

    The grid's arrays have shape (epochs, grid points), and a variance of NaN marks a point as missing. The
    first cell that serves is taken: the smallest (5 by 5 degrees; 5 by 10 beyond 60), a triangle of its
    corners that holds the pierce point, a 10-degree cell, a triangle of that. Beyond 75 degrees all four
    corners are needed.
    """
    found = np.full((2, len(epoch)), np.nan)
    missing = np.column_stack([np.isnan(variance_m2), np.ones(len(variance_m2), dtype=bool)])  # Index -1.
    left = np.arange(len(epoch))
    for cell, triangle in _cells():
        lats, lons, weights = cell(lat_deg[left], lon_deg[left])
        index = igps.index(lats, lons)
        absent = missing[epoch[left], index]
        if triangle:
            weights = _triangle(weights, absent)
        served = np.isfinite(weights[0]) & (absent.sum(axis=0) == int(triangle))
        rows, index = left[served], index[:, served]
        for result, values in zip(found, (delay_m, variance_m2), strict=True):
            corners = np.where(absent[:, served], 0.0, values[epoch[rows], index])
            result[rows] = (weights[:, served] * corners).sum(axis=0)
        left = left[~served]
        if not len(left):
            break
    return found[0], found[1]


def _cells() -> Iterator[tuple["partial[_Corners]", bool]]:
    """Each kind of cell in order of preference, and whether to take a triangle of it."""
    yield from ((partial(_smallest), triangle) for triangle in (False, True))
    for triangle in (False, True):
        for far_lat, far_lon in ((False, False), (False, True), (True, False), (True, True)):
            yield partial(_ten_degrees, far_lat=far_lat, far_lon=far_lon), triangle
    yield from ((partial(_subpolar, spacing_deg=spacing), False) for spacing in (30, 90))
    yield partial(_polar), False


def _bilinear(x: Floats, y: Floats, valid: Bools) -> Floats:
    """Weights of the south-west, south-east, north-west and north-east corners."""
    return np.where(valid, [(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y], np.nan)


def _triangle(weights: Floats, absent: Bools) -> Floats:
    """Barycentric weights from bilinear ones: the missing corner is its two neighbours less its opposite."""
    moved = (weights * absent).sum(axis=0) * np.where(absent | absent[::-1], -1, 1)
    return np.where((weights + moved >= -1e-12).all(axis=0), weights + moved, np.nan)


def _smallest(lat_deg: Floats, lon_deg: Floats) -> _Corners:
    width = np.where(np.abs(lat_deg) > 60, 10, 5)
    south = np.floor(lat_deg / 5) * 5 - 5 * np.isin(lat_deg, (60, 75))  # Those two rows close their zones.
    west = np.floor(lon_deg / width) * width
    weights = _bilinear((lon_deg - west) / width, (lat_deg - south) / 5, np.abs(lat_deg) <= 75)
    return south + 5 * _NORTH, west + width * _EAST, weights


def _ten_degrees(lat_deg: Floats, lon_deg: Floats, far_lat: bool, far_lon: bool) -> _Corners:
    """One of the four 10-degree cells that hold a place: the one whose centre is nearest, or another."""
    south, west = (
        5 * (np.floor(degrees / 5) + ((degrees % 5 >= 2.5) ^ far) - 1)
        for degrees, far in ((lat_deg, far_lat), (lon_deg, far_lon))
    )
    weights = _bilinear((lon_deg - west) / 10, (lat_deg - south) / 10, np.abs(south + 5) <= 70)
    return south + 10 * _NORTH, west + 10 * _EAST, weights


def _west_on_85(lat_deg: Floats, lon_deg: Floats, spacing_deg: int) -> Floats:
    first = np.where(lat_deg < 0, 40, 0)
    return np.asarray(first + np.floor((lon_deg - first) / spacing_deg) * spacing_deg)


def _subpolar(lat_deg: Floats, lon_deg: Floats, spacing_deg: int) -> _Corners:
    """Between 75 and 85 degrees: linear along each of those two rows, then between them."""
    west_75, west_85 = np.floor(lon_deg / 10) * 10, _west_on_85(lat_deg, lon_deg, spacing_deg)
    y = (np.abs(lat_deg) - 75) / 10
    valid = (y >= 0) & (y <= 1)
    low, high = (
        _bilinear((lon_deg - west_75) / 10, y, valid),
        _bilinear((lon_deg - west_85) / spacing_deg, y, valid),
    )
    lons = np.array([west_75, west_75 + 10, west_85, west_85 + spacing_deg])
    return np.copysign(75 + 10 * _NORTH, lat_deg), lons, np.concatenate([low[:2], high[2:]])


def _polar(lat_deg: Floats, lon_deg: Floats) -> _Corners:
    """Beyond 85 degrees: four points of that row, a quarter turn apart, form one cell round the pole."""
    west = _west_on_85(lat_deg, lon_deg, 90)
    y = (np.abs(lat_deg) - 85) / 10
    weights = _bilinear((lon_deg - west) / 90 * (1 - 2 * y) + y, y, y > 0)
    return np.copysign(np.full((4, 1), 85.0), lat_deg), west + np.array([0, 90, 270, 180])[:, None], weights
