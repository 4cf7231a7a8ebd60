"""The planar fit and kriging, for many grid points and many choices of pierce points at once.

The planar fit is that of Sakai (2015): delay = a0 + a1 east + a2 north, by least squares with the weights
1 / (sigma_meas^2 + sigma_decorr^2). Kriging fits the same plane with correlated residuals, and adds the
residual field's own estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.neighbours import Neighbours, choose, distances_km
from ionodesk.sbas.settings import FitSettings

Tick = Callable[[], None]
"""Called between blocks of work, so that it can be cancelled."""

_LEAST_SPREAD_KM = 1.0
"""Pierce points this close to one line determine no plane."""
_KRIGING_BATCH = 300_000


@dataclass(frozen=True, eq=False)
class Fits:
    """Shape (grid points, cases). All but `points`, `radius_km` and `used` are NaN where there is no fit."""

    points: Ints
    radius_km: Floats
    rcm: Floats
    """Relative centroid metric: the distance of the weighted centroid, over the fit radius."""
    delay_m: Floats
    variance_m2: Floats
    """The formal variance, sigma_IGP^2."""
    chi_square: Floats
    plane: Floats
    """On a last axis: the plane's delay in metres, and its slopes to east and north in m/km."""
    used: Bools
    """On a last axis: the neighbours in the fit."""
    loadings: Floats | None
    """Kriging, on a last axis: what multiplies the covariance with each neighbour in an estimate."""


def fit(
    near: Neighbours,
    settings: FitSettings,
    kept: Bools | None = None,
    tick: Tick = lambda: None,
) -> Fits:
    """Fit each case of `kept`, shape (grid points, cases, neighbours); by default one, with every point."""
    tick()
    if kept is None:
        kept = np.ones((len(near.igp), 1, near.row.shape[1]), dtype=bool)
    radius_km, used = choose(near.distance_km, kept, settings)
    points = used.sum(axis=-1)

    # One product gives the weighted means of every case; the normal equations follow in closed form.
    x, y, z = np.moveaxis(near.offset_km, -1, 0)
    level_m = near.delay_m[:, :1]  # Taken out, so that the squares lose no digits.
    d = near.delay_m - level_m
    terms = np.stack([np.ones_like(x), x, y, z, d, x * x, x * y, y * y, x * d, y * d, d * d], axis=1)
    terms /= (near.variance_m2 + settings.sigma_decorr_m**2)[:, None]
    sums = np.moveaxis(terms @ used.transpose(0, 2, 1).astype(float), 1, 0)
    weight = np.where(points >= settings.min_points, sums[0], np.nan)
    mx, my, mz, md, xx, xy, yy, xd, yd, dd = sums[1:] / weight
    xx, xy, yy, xd, yd, dd = (
        xx - mx * mx,
        xy - mx * my,
        yy - my * my,
        xd - mx * md,
        yd - my * md,
        dd - md * md,
    )
    determinant = xx * yy - xy * xy
    fitted = (determinant > _LEAST_SPREAD_KM**2 * (xx + yy)) & (xx + yy > _LEAST_SPREAD_KM**2)
    determinant[~fitted] = np.nan
    east, north = (yy * xd - xy * yd) / determinant, (xx * yd - xy * xd) / determinant
    delay_m = level_m + md - east * mx - north * my
    fits = Fits(
        points=points,
        radius_km=radius_km,
        rcm=np.where(fitted, np.sqrt(mx * mx + my * my + mz * mz) / radius_km, np.nan),
        delay_m=delay_m,
        variance_m2=(1 + (yy * mx * mx - 2 * xy * mx * my + xx * my * my) / determinant) / weight,
        chi_square=np.maximum(weight * (dd - east * xd - north * yd), 0),
        plane=np.stack([delay_m, east, north], axis=-1),
        used=used,
        loadings=np.zeros(used.shape) if settings.estimator == "kriging" else None,
    )
    if settings.estimator == "kriging":
        _krige_all(near, fits, fitted, settings, tick)
    return fits


def estimate_m(near: Neighbours, fits: Fits, offset_km: Floats, settings: FitSettings) -> Floats:
    """Each fit's delay at places (grid points, n, 3) from its grid point: shape (grid points, cases, n)."""
    delay_m = fits.plane[..., :1] + fits.plane[..., 1:] @ offset_km[..., :2].transpose(0, 2, 1)
    if fits.loadings is not None:
        delay_m += fits.loadings @ _shared_m2(distances_km(near.offset_km, offset_km), settings)
    return delay_m


def _shared_m2(distance_km: Floats, settings: FitSettings) -> Floats:
    """The covariance of two different points: (sigma_total^2 - sigma_nom^2) exp(-d / d_decorr)."""
    sill_m2 = settings.sigma_total_m**2 - settings.sigma_nominal_m**2
    return sill_m2 * np.exp(distance_km * (-1 / settings.decorrelation_km))


def _krige_all(near: Neighbours, fits: Fits, fitted: Bools, settings: FitSettings, tick: Tick) -> None:
    """Replace the planar results by kriged ones, solving together the cases with as many points."""
    for count in np.unique(fits.points[fitted]):
        igps, cases = np.nonzero(fitted & (fits.points == count))
        size = max(_KRIGING_BATCH // count**2, 1)
        for start in range(0, len(igps), size):
            tick()
            _krige(near, fits, igps[start : start + size], cases[start : start + size], settings)


def _krige(near: Neighbours, fits: Fits, igp: Ints, case: Ints, settings: FitSettings) -> None:
    """Universal kriging, in the form of generalised least squares.

    The formal variance leaves out sigma_nom^2, which the GIVE equation adds as its sigma_decorr^2. So equal
    sigmas give the planar fit's delay, variance and GIVE.
    """
    assert fits.loadings is not None
    column = np.nonzero(fits.used[igp, case])[1].reshape(len(igp), -1)
    at = (igp[:, None], column)
    offset_km, diagonal = near.offset_km[at], np.arange(column.shape[1])
    covariance = _shared_m2(distances_km(offset_km, offset_km), settings)
    covariance[:, diagonal, diagonal] = settings.sigma_total_m**2 + near.variance_m2[at]
    # Columns 0 to 2 are G, then come the delays, and the covariances with the grid point.
    known = np.dstack(
        [
            np.ones(column.shape),
            offset_km[..., :2],
            near.delay_m[at],
            _shared_m2(near.distance_km[at], settings),
        ]
    )
    weighted = np.linalg.solve(covariance, known)
    products = known.transpose(0, 2, 1) @ weighted
    unexplained = np.array([1.0, 0.0, 0.0]) - products[:, :3, 4]
    solved = np.linalg.solve(products[:, :3, :3], np.dstack([products[:, :3, 3], unexplained]))
    plane = solved[..., :1]
    loadings = weighted[..., 3] - (weighted[..., :3] @ plane)[..., 0]
    residual_m = known[..., 3] - (known[..., :3] @ plane)[..., 0]
    sill_m2 = settings.sigma_total_m**2 - settings.sigma_nominal_m**2
    fits.plane[igp, case] = plane[..., 0]
    fits.loadings[igp[:, None], case[:, None], column] = loadings
    fits.delay_m[igp, case] = plane[:, 0, 0] + (known[..., 4] * loadings).sum(axis=1)
    fits.variance_m2[igp, case] = sill_m2 - products[:, 4, 4] + (unexplained * solved[..., 1]).sum(axis=1)
    fits.chi_square[igp, case] = np.maximum((residual_m * loadings).sum(axis=1), 0)
