"""The planar fit and kriging, side by side on the same data."""

from dataclasses import dataclass

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.sbas.bands import GridPoints
from ionodesk.sbas.grid import Grid, GridFits, fit_grid
from ionodesk.sbas.integrity import check_integrity
from ionodesk.sbas.points import PiercePointNetwork
from ionodesk.sbas.settings import FitSettings


@dataclass(frozen=True)
class Merit:
    """How one estimator does with no threat terms, which differ from one estimator to the other."""

    estimator: str
    tripped: float
    """The share of fits that trip the detector."""
    median_give_m: float
    rms_error_m: float
    """At withheld stations; this and the rest are NaN or 0 where none can be withheld."""
    max_error_m: float
    samples: int
    exceedances: int


@dataclass(frozen=True, eq=False)
class EstimatorComparison:
    """Both estimators use the same pierce points, so their arrays line up."""

    planar: GridFits
    kriging: GridFits
    merits: tuple[Merit, ...]


def compare_estimators(
    network: PiercePointNetwork,
    settings: FitSettings,
    igps: GridPoints | None = None,
    progress: Progress = silent,
) -> EstimatorComparison:
    """Fit the grid both ways, and hold each against the withheld stations."""
    both, merits = [], []
    for start, estimator in ((0.0, "planar"), (0.5, "kriging")):
        fits = fit_grid(
            network.monitors, settings.replace(estimator=estimator), igps, stage(progress, start, start + 0.3)
        )
        grid = Grid(fits)
        try:
            check = check_integrity(network, fits, progress=stage(progress, start + 0.3, start + 0.5))
            error_m = np.abs(check.error_m)
            errors = (
                float(np.sqrt(np.mean(error_m**2))),
                float(error_m.max()),
                len(error_m),
                len(check.exceedances),
            )
        except InsufficientDataError:
            errors = np.nan, np.nan, 0, 0
        tripped, give_m = (
            float(fits.tripped[fits.fitted].mean()),
            float(np.median(np.nan_to_num(grid.give_m[fits.fitted], nan=np.inf))),
        )
        both.append(fits)
        merits.append(Merit(estimator, tripped, give_m, *errors))
    return EstimatorComparison(both[0], both[1], tuple(merits))
