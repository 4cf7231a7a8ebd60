"""Grid delays and their GIVE, at every epoch."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent
from ionodesk.sbas.bands import GridMask, GridPoints
from ionodesk.sbas.fit import fit
from ionodesk.sbas.give import (
    GIVE_STEPS_M,
    LARGEST_DELAY_M,
    NOT_MONITORED,
    TRIPPED,
    give_indicator,
    indicated_give_m,
    sigma_give_m,
    trips,
)
from ionodesk.sbas.interpolation import PointStatus, UserGrid
from ionodesk.sbas.neighbours import Frames, distances_km, neighbours
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import K_GIVE, FitSettings
from ionodesk.wording import counted

_FIELDS = ("points", "radius_km", "rcm", "delay_m", "variance_m2", "chi_square")


@dataclass(frozen=True, eq=False)
class GridFits:
    """Shape (epochs, grid points), NaN where there is no fit. It holds the points that ever have one."""

    settings: FitSettings
    time_s: Floats
    igps: GridPoints
    points: Ints
    radius_km: Floats
    rcm: Floats
    delay_m: Floats
    variance_m2: Floats
    chi_square: Floats
    mask: GridPoints | None = None
    """All the points that are broadcast, from which a user chooses the cell; by default `igps`."""

    @cached_property
    def fitted(self) -> Bools:
        """Where there were enough pierce points for a fit."""
        return np.isfinite(self.delay_m)

    @cached_property
    def tripped(self) -> Bools:
        """Where the irregularity detector tripped."""
        return trips(self.chi_square, self.points, self.settings)


@dataclass(frozen=True, eq=False)
class Grid:
    """The fits with their bounds: what would be broadcast."""

    fits: GridFits
    sigma_undersampled_m: Floats | float = 0.0
    """NaN where the threat table has no evidence for the fit's geometry."""
    sigma_rate_m: float = 0.0

    @cached_property
    def sigma_give_m(self) -> Floats:
        """The sigma from the GIVE equation, before rounding and whatever the detector says."""
        fits = self.fits
        return sigma_give_m(
            fits.variance_m2, fits.points, fits.settings, self.sigma_undersampled_m, self.sigma_rate_m
        )

    @cached_property
    def givei(self) -> Ints:
        """The broadcast indicator; 15 is not monitored."""
        after_trip = TRIPPED if self.fits.settings.after_trip == "45 m" else NOT_MONITORED
        indicator = give_indicator(self.sigma_give_m, self.fits.tripped, after_trip)
        return np.where(self.do_not_use, NOT_MONITORED, indicator)

    @cached_property
    def do_not_use(self) -> Bools:
        """Where the delay is too large for the message or, by choice, the detector tripped."""
        fits = self.fits
        return (fits.delay_m > LARGEST_DELAY_M) | (fits.tripped & (fits.settings.after_trip == "do not use"))

    @cached_property
    def give_m(self) -> Floats:
        """The broadcast GIVE; where the bound is too large to broadcast, the bound itself."""
        bound_m = K_GIVE * self.sigma_give_m
        return np.where(bound_m > GIVE_STEPS_M[-1], bound_m, indicated_give_m(self.givei))

    @cached_property
    def monitored(self) -> Bools:
        """Where a user may take the correction."""
        return self.givei < NOT_MONITORED

    @cached_property
    def variance_m2(self) -> Floats:
        """The variance that a user takes from the indicator; NaN where not monitored."""
        return (indicated_give_m(self.givei) / K_GIVE) ** 2

    @cached_property
    def for_user(self) -> UserGrid:
        """Give the grid as a user's receiver sees it."""
        status = np.select(
            [self.do_not_use, ~self.monitored], [PointStatus.DO_NOT_USE, PointStatus.NOT_MONITORED], 0
        )
        return UserGrid(self.fits.igps, status, self.fits.delay_m, self.variance_m2, self.fits.mask)

    def held(self, time_s: Floats) -> "Grid":
        """The first epoch, unchanged at each of some times."""
        first = np.zeros(len(time_s), dtype=np.int64)
        fits = replace(
            self.fits, time_s=time_s, **{name: getattr(self.fits, name)[first] for name in _FIELDS}
        )
        undersampled_m = np.broadcast_to(self.sigma_undersampled_m, self.fits.rcm.shape)[first]
        return Grid(fits, undersampled_m, self.sigma_rate_m)

    def status(self, epoch: int, igp: int) -> str:
        """The state of one grid point, in a few words."""
        if not self.fits.fitted[epoch, igp]:
            return "too few points"
        if self.do_not_use[epoch, igp]:
            return PointStatus.DO_NOT_USE.words
        if np.isnan(self.sigma_give_m[epoch, igp]):
            return "no threat data"
        if self.give_m[epoch, igp] > GIVE_STEPS_M[-1]:
            return "bound over 45 m"
        return "irregular" if self.fits.tripped[epoch, igp] else "monitored"


def points_in_reach(points: PiercePoints, igps: GridPoints, settings: FitSettings) -> GridPoints:
    """The grid points that some pierce point comes near enough to. It may hold a few more."""
    occupied = np.zeros((91, 180), dtype=bool)
    occupied[np.rint(points.lat_deg / 2).astype(int) + 45, np.rint(points.lon_deg / 2).astype(int) % 180] = (
        True
    )
    row, column = np.nonzero(occupied)
    cells_km = Frames.of(GridPoints((2 * row - 90).astype(float), (2 * column).astype(float))).origin_km
    reach_km = settings.max_radius_km + 170  # Half the diagonal of a 2-degree cell.
    origins_km = Frames.of(igps).origin_km
    near = np.zeros(len(igps), dtype=bool)
    for start in range(0, len(cells_km), 500):
        near |= (distances_km(origins_km, cells_km[start : start + 500]) <= reach_km).any(axis=1)
    return igps.take(near)


def fit_grid(
    points: PiercePoints,
    settings: FitSettings | None = None,
    igps: GridPoints | None = None,
    progress: Progress = silent,
) -> GridFits:
    """Fit every grid point at every epoch; by default, the points of all standard bands."""
    settings = settings or FitSettings()
    mask = GridMask().points() if igps is None else igps
    igps = points_in_reach(points, mask, settings)
    frames, every = Frames.of(igps), np.arange(len(igps))
    values = np.full((len(_FIELDS), len(points.epochs_s), len(igps)), np.nan)
    for index, time_s in enumerate(points.epochs_s.tolist()):
        tick = partial(progress, index / len(points.epochs_s), "Fitting the grid")
        for near in neighbours(points.at(time_s), frames, every, settings):
            fits = fit(near, settings, tick=tick)
            values[:, index, near.igp] = [getattr(fits, name)[:, 0] for name in _FIELDS]
    ever = np.isfinite(values[_FIELDS.index("delay_m")]).any(axis=0)
    if not ever.any():
        raise InsufficientDataError(what_is_needed(points, settings))
    counts, *others = values[:, :, ever]
    found = GridFits(
        settings, points.epochs_s, igps.take(ever), np.nan_to_num(counts).astype(np.int64), *others
    )
    return replace(found, mask=mask)


def what_is_needed(points: PiercePoints, settings: FitSettings) -> str:
    """Why no grid point can be monitored, and what would do."""
    most = int(np.unique(points.time_s, return_counts=True)[1].max(initial=0))
    stations = len([name for name in points.present if name])
    source = f" from {counted(stations, 'station')}" if stations else ""
    return (
        f"No grid point of the mask can be monitored. A fit needs {settings.min_points} pierce points, "
        f"not in one line, within {settings.max_radius_km:,.0f} km, and should have "
        f"{settings.target_points}; the best epoch has {most} in all{source}. A station gives about 8 "
        f"from GPS: load at least {max(-(-settings.target_points // 8), 2)}, some hundreds of kilometres "
        "apart, and check the grid mask."
    )
