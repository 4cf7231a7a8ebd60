"""The position domain: a front moved across each sky of a day (Luo et al. 2003, section 4).

The sky stands still while the front crosses it. The vertical error is the sum of S_vert times each
satellite's differential range error. A satellite that has been detected adds none; the others keep their S.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.approach.detection import CASES, STAND_IN, Case, Detection
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.arrays import Floats, Ints
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity, pierce_point_deg, shell_offset_m
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.threat.front import Front

HORIZON_M = SHELL_RADIUS_M * float(np.radians(pierce_point_deg(0, 0, 0, 0)[0]))
"""From the zenith to the pierce points of the horizon."""
BLOCK = 150
"""Skies that are taken at once."""
_STEP_M = 5000.0
_POSITIONS = int(2 * HORIZON_M // _STEP_M) + 1
_MEMORIES = 7  # Beyond this many time constants, under a thousandth of the filter's lag is left.
_GRACE_M = 1e-3  # So that rounding does not drop a satellite at its own moment of detection.
_MAP_CELLS = 109


@dataclass(frozen=True, eq=False)
class Geometry:
    """The satellites in view at one time, and the metres of vertical error for a metre on each range."""

    time_s: float
    satellites: Sequence[str]
    elevation_deg: Floats
    azimuth_deg: Floats
    s_vert: Floats


@dataclass(frozen=True)
class WorstPosition:
    """The largest vertical error, and where it arises. Nothing but the error is known if it is zero."""

    error_m: float = 0.0
    time_s: float | None = None
    edge_km: float | None = None
    """Of the leading edge, from the zenith along the front's direction."""
    satellite: str = ""
    """The one that adds most. The slope is the slant one that it sees."""
    elevation_deg: float | None = None
    s_vert: float | None = None
    slope_mm_km: float | None = None
    width_km: float | None = None
    speed_m_s: float | None = None


def largest(*positions: WorstPosition) -> WorstPosition:
    """Pick the position with the largest error; the first of equals."""
    return max(positions, key=lambda each: each.error_m)


class Skies:
    """Geometries as arrays [sky, 1, slot]; an empty slot has an S of zero."""

    def __init__(self, geometries: Sequence[Geometry], direction_deg: float) -> None:
        self.geometries = geometries
        shape = (len(geometries), 1, max(len(geometry.satellites) for geometry in geometries))
        self.elevation_deg, azimuth_deg, self.s_vert = np.full(shape, 90.0), np.zeros(shape), np.zeros(shape)
        for row, geometry in enumerate(geometries):
            used = (row, 0, slice(len(geometry.satellites)))
            self.elevation_deg[used], azimuth_deg[used] = geometry.elevation_deg, geometry.azimuth_deg
            self.s_vert[used] = geometry.s_vert
        offset_m = shell_offset_m(0, 0, *pierce_point_deg(0, 0, self.elevation_deg, azimuth_deg))
        direction = np.radians(direction_deg)
        self.along_m = offset_m @ np.array([np.sin(direction), np.cos(direction)])


@dataclass(frozen=True, eq=False)
class SkyCrossing:
    """Fronts crossing some skies. Slopes are slant, for each satellite, and shaped like the skies' arrays."""

    skies: Skies
    encounter: Encounter
    detection: Detection

    def shares_m(self, slope_mm_km: Floats, case: Case, position_m: Floats) -> Floats:
        """What each satellite adds, [sky, position, slot], for positions [sky, position] of the edge."""
        low_m, high_m = self._undetected_m(slope_mm_km, case)
        edge_m = position_m[..., None] - self.skies.along_m
        in_use = (edge_m >= low_m - _GRACE_M) & (edge_m <= high_m + _GRACE_M)
        return np.asarray(self.encounter.error_m(slope_mm_km * self.skies.s_vert, edge_m) * in_use)

    def peaks_m(self, slope_mm_km: Floats, case: Case) -> tuple[Floats, Floats]:
        """The positions [sky, slot] that are each satellite's own worst timing, and the error's size there.

        An encounter with further axes in front tries many fronts at once.
        """
        own_m = self.encounter.worst(slope_mm_km, case, self.detection, self.skies.elevation_deg).edge_m
        position_m = (self.skies.along_m + np.nan_to_num(own_m))[..., 0, :]
        return position_m, np.abs(self.shares_m(slope_mm_km, case, position_m).sum(axis=-1))

    def grid_m(self, slope_mm_km: Floats, case: Case) -> Floats:
        """The error's size [sky, position], with the leading edge every 5 km from horizon to horizon."""
        cell, edge_m, unit_m = self._grid
        shares_m = unit_m * slope_mm_km
        if case != "none":
            low_m, high_m = self._undetected_m(slope_mm_km, case)
            shares_m *= (edge_m >= low_m) & (edge_m <= high_m)
        return np.abs(np.bincount(cell, shares_m.ravel(), len(unit_m) * _POSITIONS)).reshape(-1, _POSITIONS)

    def worst(self, slope_mm_km: Floats, case: Case) -> WorstPosition:
        """The largest error, searched to 20 m about each satellite's worst timing and the grid's largest.

        For a few skies only.
        """
        on_grid_m = self.grid_m(slope_mm_km, case).argmax(axis=1, keepdims=True) * _STEP_M - HORIZON_M
        starts_m = np.concatenate([self.peaks_m(slope_mm_km, case)[0], on_grid_m], axis=1)
        position_m = (starts_m[..., None] + np.linspace(-_STEP_M, _STEP_M, 501)).reshape(len(starts_m), -1)
        shares_m = self.shares_m(slope_mm_km, case, position_m)
        size_m = np.abs(shares_m.sum(axis=-1))
        row, column = divmod(int(size_m.argmax()), size_m.shape[1])
        if not size_m[row, column]:
            return WorstPosition()
        slot, geometry = int(np.abs(shares_m[row, column]).argmax()), self.skies.geometries[row]
        return WorstPosition(
            error_m=float(size_m[row, column]),
            time_s=geometry.time_s,
            edge_km=float(position_m[row, column]) / 1000,
            satellite=geometry.satellites[slot],
            elevation_deg=float(geometry.elevation_deg[slot]),
            s_vert=float(geometry.s_vert[slot]),
            slope_mm_km=float(slope_mm_km[row, 0, slot]),
            width_km=float(self.encounter.ground.width_m) / 1000,
            speed_m_s=float(self.encounter.ground.closing_m_s),
        )

    def _undetected_m(self, slope_mm_km: Floats, case: Case) -> tuple[Floats, Floats]:
        return self.encounter.undetected_m(slope_mm_km, case, self.detection, self.skies.elevation_deg)

    @cached_property
    def _grid(self) -> tuple[Ints, Floats, Floats]:
        """For each satellite, the grid positions at which the front affects it: cells, edges, unit errors."""
        first_m, last_m = self.encounter.reach_m(_MEMORIES)
        count = min(int((last_m - first_m) // _STEP_M) + 2, _POSITIONS)
        start = np.clip((self.skies.along_m + first_m + HORIZON_M) // _STEP_M, 0, _POSITIONS - count)
        column = start.astype(np.int64) + np.arange(count)[:, None]
        edge_m = column * _STEP_M - HORIZON_M - self.skies.along_m
        cell = column + _POSITIONS * np.arange(len(column))[:, None, None]
        return cell.ravel(), edge_m, self.encounter.error_m(self.skies.s_vert, edge_m)


@dataclass(frozen=True, eq=False)
class SkyMap:
    """One front's vertical error against time and its position (Luo's Figure 32)."""

    front: Front
    vertical_slope_mm_km: float
    times_s: Floats
    edges_km: Floats
    """The bounds of the cells, from the zenith along the front's direction."""
    error_m: Mapping[Case, Floats]
    """[cell, time]: the largest size within each cell."""
    worst: Mapping[Case, WorstPosition]


def sky_map(
    front: Front,
    geometries: Sequence[Geometry],
    approach: Approach,
    detection: Detection = STAND_IN,
    progress: Progress = silent,
) -> SkyMap:
    """Sweep one front. Its slope is slant at its own elevation; the obliquity scales it to each satellite."""
    vertical_mm_km = front.slope_mm_km / float(obliquity(front.elevation_deg))
    encounter = Encounter(
        approach, front.width_km, front.speed_m_s, front.direction_deg - approach.heading_deg
    )

    def crossing_of(some: Sequence[Geometry]) -> tuple[SkyCrossing, Floats]:
        skies = Skies(some, front.direction_deg)
        return SkyCrossing(skies, encounter, detection), vertical_mm_km * obliquity(skies.elevation_deg)

    maps_m = {case: np.empty((len(geometries), _MAP_CELLS)) for case in CASES}
    cell_m = 2 * HORIZON_M / _MAP_CELLS
    first_columns = np.ceil(np.arange(_MAP_CELLS) * cell_m / _STEP_M).astype(int)
    for first in tracked(
        range(0, len(geometries), BLOCK), progress, "Moving the front across the satellites"
    ):
        crossing, slope = crossing_of(geometries[first : first + BLOCK])
        for case, map_m in maps_m.items():
            map_m[first : first + BLOCK] = np.maximum.reduceat(
                crossing.grid_m(slope, case), first_columns, axis=1
            )
            position_m, peak_m = crossing.peaks_m(slope, case)
            cell = np.clip((position_m + HORIZON_M) // cell_m, 0, _MAP_CELLS - 1).astype(int)
            np.maximum.at(map_m, (first + np.arange(len(cell))[:, None], cell), peak_m)
    worst = {}
    for case, map_m in maps_m.items():
        crossing, slope = crossing_of(
            [geometries[row] for row in np.argsort(-map_m.max(axis=1), kind="stable")[:3]]
        )
        worst[case] = crossing.worst(slope, case)
    times_s = np.array([geometry.time_s for geometry in geometries])
    edges_km = np.linspace(-HORIZON_M, HORIZON_M, _MAP_CELLS + 1) / 1000
    return SkyMap(
        front, vertical_mm_km, times_s, edges_km, {case: map_m.T for case, map_m in maps_m.items()}, worst
    )
