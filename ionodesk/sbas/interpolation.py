"""The user's interpolation in the grid, for delays and variances alike, in our own grid or a real one."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.bands import GridPoints

_Corners = tuple[Floats, Floats, Floats]
"""Latitudes, longitudes and weights, shape (4, places). The weights are NaN where it cannot serve."""
_EAST = np.array([0, 1, 0, 1])[:, None]
_NORTH = np.array([0, 0, 1, 1])[:, None]


class PointStatus(IntEnum):
    """What a user knows of a grid point. Of a cell's corners, the highest says why it gives no correction."""

    MONITORED = 0
    NOT_MONITORED = 1
    TIMED_OUT = 2
    """Too old, or not yet received."""
    DO_NOT_USE = 3
    OUTSIDE_THE_MASK = 4

    @property
    def words(self) -> str:
        """The status in words, such as `not monitored`."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True, eq=False)
class GridCorrection:
    """For each pierce point, the vertical delay and sigma_UIVE^2; NaN where there is no correction."""

    delay_m: Floats
    variance_m2: Floats
    status: Ints
    """A `PointStatus`: `MONITORED`, or why there is no correction."""
    corners: Ints
    """4, 3 or 0."""


@dataclass(frozen=True, eq=False)
class UserGrid:
    """A grid as a user holds it. The arrays have shape (epochs, grid points)."""

    igps: GridPoints
    status: Ints
    delay_m: Floats
    variance_m2: Floats
    mask: GridPoints | None = None
    """Points of the mask that are not among `igps` count as not monitored."""

    def correction(self, epoch: Ints, lat_deg: Floats, lon_deg: Floats) -> GridCorrection:
        """The correction at pierce points.

        The cell is chosen from the mask alone. If one of its four corners is not monitored or has timed out,
        the triangle of the others serves, provided that it holds the pierce point and lies below 75 degrees.
        No larger cell is tried. A corner marked "do not use" leaves no correction at all.
        """
        index, status, weights = self._chosen(epoch, lat_deg, lon_deg)
        absent = status != PointStatus.MONITORED
        worst = np.where(status == PointStatus.OUTSIDE_THE_MASK, 0, status).max(axis=0)
        worst[np.isnan(weights[0])] = PointStatus.OUTSIDE_THE_MASK
        corners = 4 - absent.sum(axis=0)
        weights = np.where(corners == 3, _triangle(weights, absent), weights)
        served = np.isfinite(weights[0]) & (corners >= np.where(np.abs(lat_deg) > 75, 4, 3))
        served &= worst < PointStatus.DO_NOT_USE
        delay_m, variance_m2 = (
            np.where(served, (weights * np.where(absent, 0.0, values[epoch, index])).sum(axis=0), np.nan)
            for values in (self.delay_m, self.variance_m2)
        )
        return GridCorrection(delay_m, variance_m2, np.where(served, 0, worst), np.where(served, corners, 0))

    def _chosen(self, epoch: Ints, lat_deg: Floats, lon_deg: Floats) -> tuple[Ints, Ints, Floats]:
        """The index, status and bilinear weight of the corners of the first cell that the mask offers."""
        index, status = np.zeros((2, 4, len(epoch)), dtype=np.int64)
        weights, left = np.full(index.shape, np.nan), np.arange(len(epoch))
        for cell, triangle in _cells():
            if not len(left):
                break
            lats, lons, bilinear = cell(lat_deg[left], lon_deg[left])
            points = self.igps.index(lats, lons)
            listed = self.mask is not None and self.mask.index(lats, lons) >= 0
            unknown = np.where(listed, PointStatus.NOT_MONITORED, PointStatus.OUTSIDE_THE_MASK)
            corner_status = np.where(points >= 0, self.status[epoch[left], points], unknown)
            outside = corner_status == PointStatus.OUTSIDE_THE_MASK
            holds = np.isfinite((_triangle(bilinear, outside) if triangle else bilinear)[0])
            fits = holds & (outside.sum(axis=0) == int(triangle))
            for chosen, values in ((index, points), (status, corner_status), (weights, bilinear)):
                chosen[:, left[fits]] = values[:, fits]
            left = left[~fits]
        return index, status, weights


def interpolate(
    igps: GridPoints, delay_m: Floats, variance_m2: Floats, epoch: Ints, lat_deg: Floats, lon_deg: Floats
) -> tuple[Floats, Floats]:
    """The delay and variance of `UserGrid.correction`, where `igps` is the mask and NaN is not monitored."""
    status = np.isnan(variance_m2) * np.int64(PointStatus.NOT_MONITORED)
    found = UserGrid(igps, status, delay_m, variance_m2).correction(epoch, lat_deg, lon_deg)
    return found.delay_m, found.variance_m2


def _cells() -> Iterator[tuple["partial[_Corners]", bool]]:
    """Each kind of cell in order of preference, and whether to take a triangle of it.

    They are the smallest (5 by 5 degrees; 5 by 10 beyond 60), the 10-degree ones, and the polar ones.
    """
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
    """Weigh the grid points between 75 and 85 degrees: linearly along each row, then between the two."""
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
