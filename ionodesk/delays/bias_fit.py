"""Code biases from a local fit of the ionosphere over one station.

    slant = M(elevation) V(time, east, north) - bias

V is a quadratic surface over the pierce points, whose six coefficients run linearly between hourly knots. A
bias is the same at every elevation and the ionosphere is not, which is all that separates them (the idea of
Ma and Maruyama, with gradients allowed for).
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gnss.shell import EARTH_RADIUS_M

SAMPLE_S = 300.0  # Closer samples repeat each other's errors.
LEAST_ELEVATION_DEG = 15.0  # Lower down, a pierce point is too far off for one surface.
_KNOT_S = 3600.0  # Short enough to follow sunrise, and long enough for the satellites to move.
_MAPPING_HEIGHT_M, _MAPPING_ZENITH_FACTOR = 506_700, 0.9782  # CODE's modified single-layer model.
_SURFACE_HEIGHT_M = 450_000  # That of the IGS maps.
_FIRST_MISFIT_M = 0.3  # Vertical; a quiet day's, to start from.
_REWEIGHTINGS = 4  # The weights hardly change after that.
_CORRELATION_S = 3600.0  # What the surface misses stays on a line of sight for about this long.
_TERM_SIGMAS_M = np.array([100.0, 10.0, 10.0, 3.0, 3.0, 3.0])  # Level; per 1,000 km; per (1,000 km)^2.
_LEAST_MISFIT_M = 0.05  # So that no hour takes all the weight.
_MAPPING_ERROR = 0.1  # Of the vertical delay: the ionosphere is no thin shell.


@dataclass(frozen=True, eq=False)
class BiasProblem:
    """Slant delays about five minutes apart, and the biases that may lie in each."""

    time_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats
    slant_m: Floats
    sigma_m: Floats
    """Of the level of each sample's arc."""
    receiver: Ints
    """For each sample, the index of its receiver bias."""
    satellite: Ints
    """And of what its satellite adds to that."""


@dataclass(frozen=True, eq=False)
class BiasFit:
    """What to add to the delays."""

    bias_m: Floats
    covariance_m2: Floats
    common_sigma_m: float
    """A further error, shared by all, from the shape of the mapping function."""


def mapping(elevation_deg: Floats) -> Floats:
    """Slant over vertical delay in the modified single-layer model of CODE's maps (506.7 km, 0.9782).

    It follows a thick ionosphere better than the 350 km shell does, and the bias depends on that.
    """
    sine = (
        EARTH_RADIUS_M
        / (EARTH_RADIUS_M + _MAPPING_HEIGHT_M)
        * np.sin(_MAPPING_ZENITH_FACTOR * np.radians(90 - elevation_deg))
    )
    return np.asarray(1 / np.sqrt(1 - sine * sine))


def fit_biases(problem: BiasProblem, bias_priors_m: Floats) -> BiasFit:
    """Weighted least squares, in which hours and samples that the surface fits badly count for less.

    The priors are the standard deviation of each bias before the fit.
    """
    biases = len(bias_priors_m)
    factor = mapping(problem.elevation_deg)
    hours = (problem.time_s - problem.time_s.min()) / _KNOT_S
    knot = hours.astype(np.int64)
    terms = _surface_terms(problem.elevation_deg, problem.azimuth_deg) * factor[:, None]
    late = (hours - knot)[:, None]
    # A row has only 14 entries, so the normal equations are summed from those.
    entries = np.hstack([-np.ones((len(knot), 2)), terms * (1 - late), terms * late])
    columns = np.column_stack(
        [problem.receiver, problem.satellite, biases + 6 * knot[:, None] + np.arange(12)]
    )
    prior_m = np.concatenate([bias_priors_m, np.tile(_TERM_SIGMAS_M, knot.max() + 2)])
    size = len(prior_m)
    cells = (columns[:, :, None] * size + columns[:, None, :]).ravel()
    products = entries[:, :, None] * entries[:, None, :]

    variance_m2 = problem.sigma_m**2 + (_FIRST_MISFIT_M * factor) ** 2
    for _ in range(_REWEIGHTINGS):
        weight = SAMPLE_S / _CORRELATION_S / variance_m2
        normal = np.bincount(cells, (products * weight[:, None, None]).ravel(), size * size)
        covariance_m2 = np.linalg.inv(normal.reshape(size, size) + np.diag(prior_m**-2.0))
        pull = np.bincount(columns.ravel(), (entries * (weight * problem.slant_m)[:, None]).ravel(), size)
        solution_m: Floats = covariance_m2 @ pull.astype(float)
        misfit_m2 = ((problem.slant_m - (entries * solution_m[columns]).sum(axis=1)) / factor) ** 2
        # The surface has absorbed about half of its own error.
        hourly_m2 = 2 * np.bincount(knot, misfit_m2) / np.maximum(np.bincount(knot), 1)
        variance_m2 = problem.sigma_m**2 + factor**2 * (
            np.maximum(hourly_m2[knot], misfit_m2 / 2) + _LEAST_MISFIT_M**2
        )
    vertical_m = (
        np.abs(problem.slant_m + solution_m[problem.receiver] + solution_m[problem.satellite]) / factor
    )
    common_m = _MAPPING_ERROR * float(np.average(vertical_m, weights=weight))
    return BiasFit(solution_m[:biases], covariance_m2[:biases, :biases], common_m)


def _surface_terms(elevation_deg: Floats, azimuth_deg: Floats) -> Floats:
    """1, x, y, x^2, xy, y^2 of the pierce point at 450 km, in thousands of kilometres from the zenith."""
    elevation, azimuth = np.radians(elevation_deg), np.radians(azimuth_deg)
    radius_m = EARTH_RADIUS_M + _SURFACE_HEIGHT_M
    reach = (
        (np.pi / 2 - elevation - np.arcsin(EARTH_RADIUS_M / radius_m * np.cos(elevation))) * radius_m / 1e6
    )
    x, y = reach * np.sin(azimuth), reach * np.cos(azimuth)
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
