"""From ranges to position: the projection, the protection levels and the alert limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.levels import approach_axes, project
from ionodesk.gbas.sigmas import GbasSettings, Point, range_variance_m2
from ionodesk.gbas.site import FOOT_M

_THRESHOLD_CROSSING_M = 50 * FOOT_M
# Below this determinant of G'G, some dilution of precision is in the thousands.
_SINGULAR = 1e-11


def geometry_matrix(
    elevation_deg: Floats, azimuth_deg: Floats, heading_deg: float, satellites: Sequence[str] = ()
) -> Floats:
    """Rows [-cos el cos a, -cos el sin a, -sin el, 1], a being the azimuth from the approach's heading.

    With names such as `G05` there is a clock column for each constellation.
    """
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg - heading_deg)
    systems = [name[0] for name in satellites] or ["G"] * len(elevation)
    clocks = [[float(system == clock) for system in systems] for clock in sorted(set(systems))]
    level = -np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), -np.sin(elevation), *clocks]).T


def normal_matrices(geometry: Floats, weights: Floats) -> Floats:
    """G'WG for each row of weights. A clock that no satellite sees gets a 1, which takes it out."""
    size = geometry.shape[1]
    outer = (geometry[:, :, None] * geometry[:, None, :]).reshape(len(geometry), -1)
    normal = weights @ outer
    if size > 4:
        clocks = normal[..., 3 * size + 3 :: size + 1]
        clocks[clocks == 0] = 1.0
    return normal.reshape(*weights.shape[:-1], size, size)


def solvable(geometry: Floats, kept: Floats) -> Bools:
    """Which subsets, given as rows of ones and zeros, determine a position."""
    return np.asarray(np.linalg.det(normal_matrices(geometry, kept)) > _SINGULAR)


def projection(geometry: Floats, weights: Floats, gbas: GbasSettings) -> tuple[Floats, Floats]:
    """S_vert = S_z + S_x tan(glide path) and S_lat = S_y, of S = inv(G'WG) G'W. Weights may be stacked."""
    inverse = np.linalg.inv(normal_matrices(geometry, weights))
    vertical = inverse[..., 2, :] + gbas.glide_slope * inverse[..., 0, :]
    return weights * (vertical @ geometry.T), weights * (inverse[..., 1, :] @ geometry.T)


def s_vert(
    elevation_deg: Floats,
    azimuth_deg: Floats,
    heading_deg: float,
    gbas: GbasSettings,
    point: Point,
    satellites: Sequence[str] = (),
) -> Floats:
    """Metres of vertical error for each metre on each range, with the nominal sigmas as weights."""
    geometry = solvable_geometry(elevation_deg, azimuth_deg, heading_deg, satellites)
    return projection(geometry, 1 / range_variance_m2(elevation_deg, gbas, point), gbas)[0]


def solvable_geometry(
    elevation_deg: Floats, azimuth_deg: Floats, heading_deg: float, satellites: Sequence[str] = ()
) -> Floats:
    """The `geometry_matrix`, or an error that says why these satellites give no position."""
    if len(elevation_deg) < 4:
        raise InsufficientDataError(f"A position needs four satellites; {len(elevation_deg)} are in view.")
    geometry = geometry_matrix(elevation_deg, azimuth_deg, heading_deg, satellites)
    if not solvable(geometry, np.ones(len(geometry))):
        raise InsufficientDataError("The satellites in view do not determine a position.")
    return geometry


@dataclass(frozen=True)
class Levels:
    """The protection levels along one axis."""

    h0_m: float = np.nan
    h1_m: float = np.nan
    ephemeris_m: float = np.nan

    @property
    def largest_m(self) -> float:
        """The largest of the three levels, which is held against the alert limit."""
        return max(self.h0_m, self.h1_m, self.ephemeris_m)


def protection_levels(
    geometry: Floats, elevation_deg: Floats, gbas: GbasSettings, point: Point, broadcast: BroadcastValues
) -> tuple[Levels, Levels]:
    """The vertical and the lateral levels of a solvable geometry."""
    ground_m = broadcast.sigma_pr_gnd_m
    variance_m2 = range_variance_m2(elevation_deg, gbas, point, broadcast.sigma_vig_mm_km, ground_m)
    projected = project(geometry, 1 / variance_m2[None], approach_axes(gbas))
    vertical, lateral = projected.levels_m(point.distance_km, ground_m, broadcast.p_value, gbas)[0].tolist()
    return Levels(*vertical), Levels(*lateral)


def vertical_alert_limit_m(gbas: GbasSettings, point: Point) -> float:
    """The limit at the point's height."""
    return val_at_height_m(point.height_m, gbas.fasval_m)


def val_at_height_m(height_m: float, fasval_m: float) -> float:
    """FASVAL up to 200 ft, then 0.02925 H + FASVAL - 5.85 up to 1,340 ft, then FASVAL + 33.35."""
    height_ft = height_m / FOOT_M
    if height_ft <= 200 + 1e-9:
        return fasval_m
    return fasval_m + (0.02925 * height_ft - 5.85 if height_ft <= 1340 else 33.35)


def lateral_alert_limit_m(gbas: GbasSettings, point: Point) -> float:
    """The limit where a glide path that crosses the threshold at 50 ft has the point's height."""
    return lal_at_distance_m((point.height_m - _THRESHOLD_CROSSING_M) / gbas.glide_slope, gbas.faslal_m)


def lal_at_distance_m(distance_m: float, faslal_m: float) -> float:
    """FASLAL to 873 m from the threshold, then 0.0044 D + FASLAL - 3.85 to 7,500 m, then FASLAL + 29.15."""
    if distance_m <= 873:
        return faslal_m
    return faslal_m + (0.0044 * distance_m - 3.85 if distance_m <= 7500 else 29.15)
