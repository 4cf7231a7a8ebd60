"""The pierce points round each grid point, and the rule that chooses those of a fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gnss.frames import ecef_m, enu_axes
from ionodesk.gnss.shell import SHELL_HEIGHT_M
from ionodesk.sbas.bands import GridPoints
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import FitSettings

_BATCH = 400_000
"""Elements in the largest array of a batch: it bounds memory, and the time for which the GIL is held."""
_TIE_KM = 1e-6


@dataclass(frozen=True, eq=False)
class Frames:
    """The position and the local axes of grid points, 350 km above WGS-84."""

    origin_km: Floats
    axes: Floats

    @classmethod
    def of(cls, igps: GridPoints) -> "Frames":
        """Build the local frames of these grid points."""
        return cls(
            ecef_m(igps.lat_deg, igps.lon_deg, SHELL_HEIGHT_M) / 1e3, enu_axes(igps.lat_deg, igps.lon_deg)
        )

    def offset_km(self, igp: Ints, position_km: Floats) -> Floats:
        """East, north and up of positions, shape (grid points, n, 3), from each one's grid point."""
        return (position_km - self.origin_km[igp, None]) @ self.axes[igp].transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """For some grid points at one epoch, pierce points from the nearest out: shape (grid points, n)."""

    igp: Ints
    row: Ints
    """In the epoch's pierce points."""
    distance_km: Floats
    offset_km: Floats
    delay_m: Floats
    variance_m2: Floats


def distances_km(first_km: Floats, second_km: Floats) -> Floats:
    """Straight-line distances between two sets of positions, shapes (..., n, 3) and (..., m, 3)."""
    squares = first_km @ (-2 * second_km).swapaxes(-1, -2)
    squares += np.einsum("...i,...i", first_km, first_km)[..., :, None]
    squares += np.einsum("...i,...i", second_km, second_km)[..., None, :]
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def neighbours(
    epoch: PiercePoints, frames: Frames, igp: Ints, settings: FitSettings, cases: int = 1
) -> Iterator[Neighbours]:
    """Batches of those grid points that have enough pierce points in reach.

    With one case, which withholds nothing, only the points of the fit are listed; with more, all in reach.
    """
    if len(epoch) < settings.min_points:
        return
    position_km = epoch.position_m / 1e3
    distance_km = distances_km(frames.origin_km[igp], position_km)
    depth = (distance_km <= settings.max_radius_km + _TIE_KM).sum(axis=1)
    enough = depth >= settings.min_points
    igp, distance_km, depth = igp[enough], distance_km[enough], depth[enough]
    elements = len(epoch)
    if settings.estimator == "kriging":  # In a dense network, its matrices are the largest arrays.
        elements = max(
            elements, (distance_km <= settings.min_radius_km).sum(axis=1).max(initial=0) ** 2 // 10
        )
    size = max(_BATCH // (elements * cases), 1)
    for start in range(0, len(igp), size):
        batch = slice(start, start + size)
        row = np.argsort(distance_km[batch], axis=1)[:, : depth[batch].max()]
        sorted_km = np.take_along_axis(distance_km[batch], row, axis=1)
        if cases == 1:
            _, used = choose(sorted_km, np.ones((len(row), 1, row.shape[1]), dtype=bool), settings)
            needed = used.sum(axis=-1).max()
            row, sorted_km = row[:, :needed], sorted_km[:, :needed]
        offset_km = frames.offset_km(igp[batch], position_km[row])
        yield Neighbours(igp[batch], row, sorted_km, offset_km, epoch.delay_m[row], epoch.sigma_m[row] ** 2)


def choose(distance_km: Floats, kept: Bools, settings: FitSettings) -> tuple[Floats, Bools]:
    """The fit radius of each case, and the points within it. `kept` has shape (grid points, cases, n).

    The radius is the distance of the target-th kept point, held between the least and the largest radius.
    """
    reached = np.cumsum(kept, axis=-1, dtype=np.int32) >= settings.target_points
    target_km = np.take_along_axis(distance_km, reached.argmax(axis=-1), axis=1)
    radius_km = np.where(reached[..., -1], target_km, np.inf)
    radius_km = np.clip(radius_km, settings.min_radius_km, settings.max_radius_km)
    return radius_km, kept & (distance_km[:, None] <= radius_km[..., None] + _TIE_KM)
