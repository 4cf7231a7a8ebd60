"""The standard ionospheric grid points (IGPs) of bands 0 to 10, and masks that choose among them."""

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.gnss.frames import unit_vector
from ionodesk.settings import Stored, setting

BANDS = range(11)
Place = tuple[int, int]
"""Latitude and longitude of a grid point, in degrees."""


def wrapped_deg(lon_deg: ArrayLike) -> Floats:
    """Longitudes in [-180, 180)."""
    return np.asarray((np.asarray(lon_deg, dtype=float) + 180) % 360 - 180)


@cache
def band_points(band: int) -> tuple[Place, ...]:
    """A band's points. Bands 0 to 8 are strips of 40 degrees from 180 W; 9 and 10 are the polar caps."""
    if band >= 9:
        sign, first_deg = (1, -180) if band == 9 else (-1, -170)
        rows = ((60, -180, 5), (65, -180, 10), (70, -180, 10), (75, -180, 10), (85, first_deg, 30))
        return tuple((sign * lat, lon) for lat, first, step in rows for lon in range(first, 180, step))
    points = []
    for lon in range(-180 + 40 * band, -140 + 40 * band, 5):
        lats = [*range(-55, 60, 5), *((-75, -65, 65, 75) if lon % 10 == 0 else ())]
        if lon % 90 == 0:
            lats.append(85)
        elif lon % 90 == 40:
            lats.append(-85)
        points += [(lat, lon) for lat in sorted(lats)]
    return tuple(points)


@cache
def standard_points() -> frozenset[Place]:
    """The points of all bands."""
    return frozenset(point for band in BANDS for point in band_points(band))


@dataclass(frozen=True, eq=False)
class GridPoints:
    """Some of the standard grid points."""

    lat_deg: Floats
    lon_deg: Floats

    def __len__(self) -> int:
        return len(self.lat_deg)

    def take(self, which: Ints | Bools) -> "GridPoints":
        """Select some of the grid points."""
        return GridPoints(self.lat_deg[which], self.lon_deg[which])

    def index(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Ints:
        """Where the points at these multiples of 5 degrees stand; -1 for one that is not among them."""
        return self._lookup[_node(lat_deg, lon_deg)]

    def nearest(self, lat_deg: float, lon_deg: float) -> int:
        """Give the index of the grid point nearest to a place."""
        return int((unit_vector(self.lat_deg, self.lon_deg) @ unit_vector(lat_deg, lon_deg)).argmax())

    @cached_property
    def _lookup(self) -> Ints:
        table = np.full((37, 72), -1)
        table[_node(self.lat_deg, self.lon_deg)] = np.arange(len(self))
        return table

    def owner(self, lat_deg: Floats, lon_deg: Floats) -> Ints:
        """The point in whose square each place lies, or -1.

        The square is 5 degrees wide and centred on the point. Beyond 60 degrees it grows with the spacing of
        the standard grid, so that no place is left out.
        """
        size = np.abs(lat_deg)
        row = np.where(size >= 80, 85, np.minimum(np.floor(size / 5 + 0.5) * 5, 75))
        step = 5 + 5 * (row > 60) + 20 * (row == 85)
        first = np.where((row == 85) & (lat_deg < 0), 10, 0)
        return self.index(np.copysign(row, lat_deg), first + np.floor((lon_deg - first) / step + 0.5) * step)


def square_deg(lat_deg: float, lon_deg: float) -> tuple[float, float, float, float]:
    """South, north, west and east of the places that `GridPoints.owner` gives to a grid point."""
    size = abs(lat_deg)
    near, far = {75.0: (72.5, 80.0), 85.0: (80.0, 90.0)}.get(size, (size - 2.5, size + 2.5))
    half_deg = 15 if size == 85 else 5 if size > 60 else 2.5
    south, north = (near, far) if lat_deg >= 0 else (-far, -near)
    return south, north, lon_deg - half_deg, lon_deg + half_deg


def _node(lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Ints, Ints]:
    row = np.rint(np.asarray(lat_deg) / 5).astype(np.int64) + 18
    return np.clip(row, 0, 36), np.rint(np.asarray(lon_deg) / 5).astype(np.int64) % 72


def _band_numbers(text: str) -> list[int]:
    words = re.findall(r"[^\s,;]+", text)
    if not set(words) <= set(map(str, BANDS)):
        raise ValueError("should list bands from 0 to 10, such as 7, 8")
    return [int(word) for word in words] or list(BANDS)


class GridMask(Stored, title="SBAS grid mask"):
    """The grid points that are broadcast: those of some bands, less the ones taken out."""

    bands: str = setting(
        "", "Bands", empty="all",
        help="The bands of the grid, from 0 to 10, such as 7, 8. Leave it empty for all bands.",
    )  # fmt: skip
    removed: tuple[Place, ...] = ()

    @field_validator("bands")
    @classmethod
    def _known_bands(cls, text: str) -> str:
        _band_numbers(text)
        return text

    @field_validator("removed")
    @classmethod
    def _known_points(cls, places: tuple[Place, ...]) -> tuple[Place, ...]:
        if strangers := set(places) - standard_points():
            raise ValueError(f"{min(strangers)} is not a point of the standard grid")
        return tuple(sorted(set(places)))

    def toggled(self, place: Place) -> "GridMask":
        """The mask with one point taken out, or put back."""
        return self.replace(removed=tuple(set(self.removed) ^ {place}))

    def points(self) -> GridPoints:
        """The points in the mask, by longitude and then latitude."""
        chosen = {point for band in _band_numbers(self.bands) for point in band_points(band)}
        places = sorted(chosen - set(self.removed), key=lambda place: place[::-1])
        if not places:
            raise SettingError("The grid mask is empty. Put some grid points back.")
        lat_deg, lon_deg = np.array(places, dtype=float).T
        return GridPoints(lat_deg, lon_deg)
