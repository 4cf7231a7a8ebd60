"""Data deprivation at one epoch: fits without some pierce points, which act as users (Sakai 2015)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.bands import GridPoints
from ionodesk.sbas.fit import Fits, Tick, estimate_m, fit
from ionodesk.sbas.give import trips
from ionodesk.sbas.neighbours import Frames, Neighbours, neighbours
from ionodesk.sbas.points import PiercePointNetwork, PiercePoints
from ionodesk.sbas.settings import DeprivationSettings, FitSettings

NETWORK_CASE = "dense network"
_QUADRANTS = {"NE": (1, 1), "NW": (-1, 1), "SW": (-1, -1), "SE": (1, -1)}


@dataclass(frozen=True, eq=False)
class DeprivationTrial:
    """Some grid points, each with its cases and the users in its square."""

    near: Neighbours
    fits: Fits
    cases: tuple[str, ...]
    kept: Bools
    """Shape (grid points, cases, neighbours)."""
    users: PiercePoints
    user_row: Ints
    """Shape (grid points, users); -1 fills the shorter lists."""
    residual_m: Floats
    """Shape (grid points, cases, users). NaN unless the user was withheld and the fit passed the detector."""


@dataclass(frozen=True, eq=False)
class Deprivation:
    """The schemes, set up for a grid."""

    igps: GridPoints
    fit: FitSettings
    settings: DeprivationSettings

    @cached_property
    def _frames(self) -> Frames:
        return Frames.of(self.igps)

    @cached_property
    def _rings(self) -> Ints:
        count = np.ceil(self.settings.ring_reach_km / self.settings.ring_width_km - 1e-9)
        return np.arange(int(count) if self.settings.annular else 0)

    @cached_property
    def _shifts_km(self) -> Floats:
        """The shifts of the quadrant's corner, along both axes alike.

        A positive shift goes into the kept quadrant, which leaves less.
        """
        steps = int(self.settings.shift_reach_km / self.settings.shift_step_km + 1e-9)
        shifts_km = self.settings.shift_step_km * np.arange(-steps, steps + 1.0)
        return shifts_km if self.settings.three_quadrant else shifts_km[:0]

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """What each case of annular and three-quadrant deprivation does."""
        width_km = self.settings.ring_width_km
        return (
            *(f"ring {ring * width_km:g} to {(ring + 1) * width_km:g} km" for ring in self._rings),
            *(f"{name} quadrant kept from {shift:g} km" for name in _QUADRANTS for shift in self._shifts_km),
        )

    def kept(self, offset_km: Floats) -> Bools:
        """Which of the places (grid points, n, 3) each case keeps: shape (grid points, cases, n)."""
        ring = np.linalg.norm(offset_km, axis=-1) // self.settings.ring_width_km
        parts = [ring[:, None] != self._rings[:, None]]
        for east, north in _QUADRANTS.values():
            inside_km = np.minimum(east * offset_km[..., 0], north * offset_km[..., 1])
            parts.append(inside_km[:, None] >= self._shifts_km[:, None])
        return np.concatenate(parts, axis=1)

    def trials(self, epoch: PiercePointNetwork, tick: Tick = lambda: None) -> Iterator[DeprivationTrial]:
        """Yield the trials of every chosen scheme of deprivation at one epoch."""
        if self.cases:
            yield from self._deprived(epoch.monitors, tick)
        if self.settings.network:
            yield from self._undeprived(epoch.monitors, epoch.users, tick)

    def changes_m(
        self, now: PiercePointNetwork, later: PiercePointNetwork, tick: Tick = lambda: None
    ) -> Floats:
        """How much each residual in a grid point's square changes while the estimate of `now` is held.

        Each slow line of sight is followed so that its bias cancels and the estimated gradient is
        not taken for change. Where lines of sight have no names, the change of the grid delay stands in.
        """
        before, after = (
            epoch.monitors.joined(epoch.users) if self.settings.network else epoch.monitors
            for epoch in (now, later)
        )
        if not (before.stations[0] and before.satellites[0]):
            change_m = self._grid_delay_m(later.monitors, tick) - self._grid_delay_m(now.monitors, tick)
            return change_m[np.isfinite(change_m)]
        _, first, second = np.intersect1d(before.sight, after.sight, return_indices=True)
        travel_m = np.linalg.norm(after.position_m[second] - before.position_m[first], axis=1)
        slow = travel_m <= self.settings.max_ipp_speed_m_s * (after.time_s[second] - before.time_s[first])
        before, after, changes_m = before.take(first[slow]), after.take(second[slow]), [np.empty(0)]
        for trial in self._undeprived(now.monitors, before, tick):
            later_m = self._residual_m(trial.near, trial.fits, after, trial.user_row)
            change_m = later_m - trial.residual_m
            changes_m.append(change_m[np.isfinite(change_m)])
        return np.concatenate(changes_m)

    def _deprived(self, monitors: PiercePoints, tick: Tick) -> Iterator[DeprivationTrial]:
        igp, rows = self._squares(monitors)
        position_km = monitors.position_m / 1e3
        for near in neighbours(monitors, self._frames, igp, self.fit, max(len(self.cases), 2)):
            user_row = rows[np.searchsorted(igp, near.igp)]
            withheld = ~self.kept(self._frames.offset_km(near.igp, position_km[user_row]))
            withheld &= (user_row >= 0)[:, None]
            # A case that withholds nothing from the square has no user, and needs no fit.
            kept = self.kept(near.offset_km) & withheld.any(axis=-1, keepdims=True)
            fits = fit(near, self.fit, kept, tick)
            residual_m = np.where(withheld, self._residual_m(near, fits, monitors, user_row), np.nan)
            yield DeprivationTrial(near, fits, self.cases, kept, monitors, user_row, residual_m)

    def _undeprived(
        self, monitors: PiercePoints, users: PiercePoints, tick: Tick
    ) -> Iterator[DeprivationTrial]:
        igp, rows = self._squares(users)
        for near in neighbours(monitors, self._frames, igp, self.fit):
            user_row, fits = rows[np.searchsorted(igp, near.igp)], fit(near, self.fit, tick=tick)
            residual_m = self._residual_m(near, fits, users, user_row)
            yield DeprivationTrial(
                near, fits, (NETWORK_CASE,), np.ones_like(fits.used), users, user_row, residual_m
            )

    def _squares(self, users: PiercePoints) -> tuple[Ints, Ints]:
        """The grid points with users in their squares, and those users' rows, filled up with -1."""
        owner = self.igps.owner(users.lat_deg, users.lon_deg)
        order = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
        igp, counts = np.unique(owner[order], return_counts=True)
        rows = np.full((len(igp), counts.max(initial=0)), -1)
        rows[np.arange(rows.shape[1]) < counts[:, None]] = order
        return igp, rows

    def _residual_m(self, near: Neighbours, fits: Fits, users: PiercePoints, user_row: Ints) -> Floats:
        offset_km = self._frames.offset_km(near.igp, users.position_m[user_row] / 1e3)
        residual_m = users.delay_m[user_row][:, None] - estimate_m(near, fits, offset_km, self.fit)
        passed = ~trips(fits.chi_square, fits.points, self.fit)
        return np.where(passed[..., None] & (user_row >= 0)[:, None], residual_m, np.nan)

    def _grid_delay_m(self, monitors: PiercePoints, tick: Tick) -> Floats:
        """Fit the delay at grid points that have a pierce point in their square and pass the detector."""
        delay_m = np.full(len(self.igps), np.nan)
        for trial in self._undeprived(monitors, monitors, tick):
            passed = np.isfinite(trial.residual_m[:, 0, 0])
            delay_m[trial.near.igp[passed]] = trial.fits.delay_m[passed, 0]
        return delay_m
