"""Every geometry that an aircraft may be using at one epoch, evaluated all at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.errors import SettingError
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.levels import approach_axes, project
from ionodesk.gbas.protection import (
    Levels,
    lateral_alert_limit_m,
    protection_levels,
    solvable,
    vertical_alert_limit_m,
)
from ionodesk.gbas.scenarios import Impacts
from ionodesk.gbas.sigmas import GbasSettings, Point, range_variance_m2, sigma_iono_m

MAX_SUBSETS = 50_000
_BLOCK_ROWS = 1024
"""Subsets evaluated in one go, which bounds both memory and the time between chances to cancel."""


@lru_cache(maxsize=16)
def subset_masks(count: int, lost: int) -> Floats:
    """A row of ones and zeros for each subset of four or more that lacks up to `lost`; all in view first."""
    sizes = range(min(lost, count - 4) + 1)
    total = sum(comb(count, size) for size in sizes)
    if total > MAX_SUBSETS:
        raise SettingError(
            f"Losing {lost} of {count} satellites makes {total:,} subsets at one epoch; "
            f"the limit is {MAX_SUBSETS:,}. Lower the number of lost satellites."
        )
    kept = np.ones((total, count))
    for row, missing in enumerate(out for size in sizes for out in combinations(range(count), size)):
        kept[row, list(missing)] = 0.0
    kept.setflags(write=False)
    return kept


def blocks(count: int) -> Iterator[slice]:
    """Slices that cover so many subsets."""
    return (slice(start, start + _BLOCK_ROWS) for start in range(0, count, _BLOCK_ROWS))


@dataclass(frozen=True, eq=False)
class SubsetFindings:
    """What screening finds for each of some geometries."""

    s_vert: Floats
    sigma_m: Floats
    vpl_m: Floats
    """The larger of H0 and ephemeris. H1 is left out: B-values may be zero, so it excludes nothing."""
    miev_m: Floats
    usable: Bools
    hazardous: Bools


class Aircraft:
    """One sky seen from one evaluation point."""

    def __init__(
        self,
        geometry: Floats,
        elevation_deg: Floats,
        gbas: GbasSettings,
        point: Point,
        impacts: Impacts,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.geometry, self.elevation_deg, self.gbas, self.point = geometry, elevation_deg, gbas, point
        self.impacts = impacts
        self.tick = tick
        """Called between blocks of work, so that it can be cancelled."""
        self.val_m = vertical_alert_limit_m(gbas, point)
        self.lal_m = lateral_alert_limit_m(gbas, point)
        self.tel_m = np.inf if point.tel_m is None else point.tel_m
        self._fixed_m2 = range_variance_m2(elevation_deg, gbas, point, 0.0, np.zeros(len(geometry)))
        self._iono_m2 = sigma_iono_m(elevation_deg, gbas, point, 1.0) ** 2
        self._vertical = approach_axes(gbas)[:1]

    def weights(self, sigma_vig_mm_km: Floats | float, ground_m: Floats) -> Floats:
        """1 / sigma^2 of each range. Several settings may be stacked in rows."""
        return 1 / (self._fixed_m2 + self._iono_m2 * sigma_vig_mm_km**2 + ground_m**2)

    def judge(self, weights: Floats, p_value: Floats) -> SubsetFindings:
        """The verdict on each row of weights, which are zero for satellites that the geometry lacks."""
        s_vert, (sigma_m, vpl_m, miev_m) = np.empty(weights.shape), np.empty((3, len(weights)))
        for rows in blocks(len(weights)):
            self.tick()
            projected = project(self.geometry, weights[rows], self._vertical)
            s_vert[rows], sigma_m[rows] = projected.s[:, 0], projected.sigma_m[:, 0]
            vpl_m[rows] = projected.screening_m(self.point.distance_km, p_value, self.gbas)[:, 0]
            miev_m[rows] = self.impacts.miev_m(s_vert[rows])
        usable = vpl_m <= self.val_m
        return SubsetFindings(s_vert, sigma_m, vpl_m, miev_m, usable, usable & (miev_m > self.tel_m))

    def judge_subsets(self, kept: Floats, broadcast: BroadcastValues) -> SubsetFindings:
        """The verdict on each subset under one broadcast."""
        weights = self.weights(broadcast.sigma_vig_mm_km, broadcast.sigma_pr_gnd_m)
        return self.judge(kept * weights, broadcast.p_value)

    def levels(self, broadcast: BroadcastValues) -> tuple[Levels, Levels]:
        """The vertical and lateral protection levels with all in view."""
        return protection_levels(self.geometry, self.elevation_deg, self.gbas, self.point, broadcast)


def solvable_subsets(geometry: Floats, lost: int) -> Floats:
    """The subsets that give a position. No aircraft can be using another."""
    kept = subset_masks(len(geometry), lost)
    return kept[np.concatenate([solvable(geometry, kept[rows]) for rows in blocks(len(kept))])]


def alert_ratio(aircraft: Sequence[Aircraft], broadcast: BroadcastValues) -> float:
    """The largest all-in-view protection level over its alert limit. Up to 1, the approach is available."""
    ratios = []
    for one in aircraft:
        vertical, lateral = one.levels(broadcast)
        ratios += [vertical.largest_m / one.val_m, lateral.largest_m / one.lal_m]
    return max(ratios)
