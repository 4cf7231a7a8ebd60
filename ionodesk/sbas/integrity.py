"""The grid's error at stations that had no part in it, against the bound that it broadcasts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.sbas.grid import Grid, GridFits, fit_grid
from ionodesk.sbas.points import PiercePointNetwork, PiercePoints
from ionodesk.sbas.settings import K_GIVE, K_VERTICAL

_FOLDS = 5
_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class IntegrityCheck:
    """A value for each withheld pierce point that has a correction. All are vertical.

    The obliquity multiplies error and bound alike, so their ratio holds for slant values too.
    """

    points: PiercePoints
    error_m: Floats
    """The measured delay less the interpolated one."""
    sigma_m: Floats
    """sigma_UIVE."""
    sigma_without_m: Floats
    """sigma_UIVE from the same corners with the undersampled term left out."""
    uncorrected: int
    """Withheld pierce points for which the grid gave no correction."""

    def take(self, rows: Bools) -> "IntegrityCheck":
        """Select some of the corrected pierce points."""
        return IntegrityCheck(
            self.points.take(rows), self.error_m[rows], self.sigma_m[rows], self.sigma_without_m[rows], 0
        )

    @property
    def bound_m(self) -> Floats:
        """The bound on each error, which is 5.33 sigma_UIVE."""
        return K_VERTICAL * self.sigma_m

    @cached_property
    def exceedances(self) -> Ints:
        """The rows whose error exceeds the bound, worst first."""
        ratio = np.abs(self.error_m) / self.bound_m
        rows = np.flatnonzero(ratio > 1)
        return rows[np.argsort(-ratio[rows], kind="stable")]

    @cached_property
    def without_undersampled(self) -> "IntegrityCheck":
        """The same errors, against the bound that lacks the undersampled term."""
        return replace(self, sigma_m=self.sigma_without_m)

    @property
    def exceedances_without(self) -> int:
        """How many errors would exceed the bound without the undersampled term."""
        return len(self.without_undersampled.exceedances)

    @property
    def over_uive(self) -> int:
        """How many errors exceed the UIVE, 3.29 sigma, which should hold 99.9 % of them."""
        return int(np.count_nonzero(np.abs(self.error_m) > K_GIVE * self.sigma_m))

    @property
    def max_ratio(self) -> float:
        """The largest error as a share of its bound."""
        return float((np.abs(self.error_m) / self.bound_m).max(initial=0.0))


def withheld_folds(
    network: PiercePointNetwork, fits: GridFits, progress: Progress = silent
) -> Iterator[tuple[GridFits, PiercePoints]]:
    """Fits, each with the pierce points that had no part in it.

    These are the network's users. Where every station is a monitor, the stations are withheld in turn, in at
    most five groups, and the grid is fitted again without each.
    """
    monitors, names = network.monitors, network.monitors.present
    if len(network.users):
        yield fits, network.users
        return
    if len(names) < 2:
        raise InsufficientDataError(
            "The integrity check withholds stations, so it needs several. Load more, or give the pierce "
            "points a station column."
        )
    folds = min(_FOLDS, len(names))
    for fold in range(folds):
        withheld, part = names[fold::folds], stage(progress, fold / folds, (fold + 1) / folds)
        others = monitors.from_stations(set(names) - set(withheld))
        try:
            refitted = replace(fit_grid(others, fits.settings, fits.igps, part), mask=fits.mask or fits.igps)
            yield refitted, monitors.from_stations(withheld)
        except InsufficientDataError:
            continue  # Its pierce points count as uncorrected.


def check_integrity(
    network: PiercePointNetwork,
    fits: GridFits,
    bound: Callable[[GridFits], Grid] = Grid,
    age_s: float = 0.0,
    progress: Progress = silent,
) -> IntegrityCheck:
    """Hold withheld stations against the latest grid at least `age_s` old. `bound` gives fits a GIVE."""
    parts: list[tuple[PiercePoints, Floats]] = []
    for fold, users in withheld_folds(network, fits, stage(progress, 0, 0.9)):
        grid = bound(fold)
        bare = replace(grid.for_user, variance_m2=replace(grid, sigma_undersampled_m=0.0).variance_m2)
        for start in tracked(range(0, len(users), _BATCH), stage(progress, 0.9, 1), "Checking the bound"):
            batch = users.take(slice(start, start + _BATCH))
            epoch, fresh = _epoch_in_force(fold.time_s, batch.time_s - age_s)
            where = (epoch, batch.lat_deg, batch.lon_deg)
            found, without = grid.for_user.correction(*where), bare.correction(*where)
            corrected = fresh & np.isfinite(found.variance_m2)
            sigmas_m = np.sqrt([found.variance_m2, without.variance_m2])
            values = np.array([batch.delay_m - found.delay_m, *sigmas_m])
            parts.append((batch.take(corrected), values[:, corrected]))
    if not any(len(points) for points, _ in parts):
        raise InsufficientDataError(
            "The grid corrects no pierce point of a withheld station. It needs monitored grid points on all "
            "sides of them: use more monitor stations, spread more widely."
        )
    points = reduce(PiercePoints.joined, (points for points, _ in parts))
    order = np.argsort(points.time_s, kind="stable")
    error_m, sigma_m, without_m = np.concatenate([values for _, values in parts], axis=1)[:, order]
    withheld = len(network.users) or len(network.monitors)
    return IntegrityCheck(points.take(order), error_m, sigma_m, without_m, withheld - len(points))


def _epoch_in_force(epochs_s: Floats, time_s: Floats) -> tuple[Ints, Bools]:
    """The last epoch at or before each time, and whether it lies within one step of it."""
    epoch = np.searchsorted(epochs_s, time_s, "right") - 1
    step_s = np.diff(epochs_s).min() if len(epochs_s) > 1 else 1.0
    return np.maximum(epoch, 0), (epoch >= 0) & (time_s - epochs_s[epoch] < step_s)
