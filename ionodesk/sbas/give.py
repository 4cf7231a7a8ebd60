"""The irregularity detector, R_irreg, and the grid ionospheric vertical error (Sakai 2015)."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.settings import K_GIVE, FitSettings

GIVE_STEPS_M = np.array([0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0, 3.6, 4.5, 6.0, 15.0, 45.0])
"""The GIVE of the indicators 0 to 14."""
TRIPPED = 14
NOT_MONITORED = 15
LARGEST_DELAY_M = 63.75
"""The next value of the message's field means "do not use"."""


@lru_cache(maxsize=32)
def _quantiles(upper_tail: float, size: int) -> Floats:
    from scipy.special import chdtri

    freedom = np.arange(size) - 3.0
    return np.asarray(chdtri(np.where(freedom > 0, freedom, np.nan), upper_tail))


def _quantile(points: ArrayLike, upper_tail: float) -> Floats:
    """Give the quantile of chi-square with `points` - 3 degrees of freedom; NaN below four points."""
    counts = np.asarray(points, dtype=np.int64)
    return _quantiles(upper_tail, 256 * (int(counts.max(initial=0)) // 256 + 1))[counts]


def chi_square_limit(points: ArrayLike, settings: FitSettings) -> Floats:
    """The detector's threshold: chi2inv(1 - Pfa, N - 3)."""
    return _quantile(points, settings.false_alarm)


def trips(chi_square: Floats, points: Ints, settings: FitSettings) -> Bools:
    """Whether the detector finds a fit irregular: r'Wr lies beyond the threshold."""
    return chi_square > chi_square_limit(points, settings)


def r_irreg(points: ArrayLike, settings: FitSettings) -> Floats:
    """sqrt(chi2inv(1 - Pfa, N - 3) / chi2inv(Pmd, N - 3)): the roughness that may pass undetected."""
    return np.sqrt(chi_square_limit(points, settings) / _quantile(points, 1 - settings.missed_detection))


def sigma_give_m(
    formal_variance_m2: Floats,
    points: Ints,
    settings: FitSettings,
    sigma_undersampled_m: Floats | float = 0.0,
    sigma_rate_m: float = 0.0,
) -> Floats:
    """sqrt(R^2 sigma_IGP^2 + max(R^2 sigma_decorr^2, sigma_undersampled^2) + sigma_rate^2).

    It is NaN where sigma_undersampled is: an unknown threat gives no bound.
    """
    inflation = r_irreg(points, settings) ** 2
    spatial_m2 = np.maximum(inflation * settings.sigma_local_m**2, np.square(sigma_undersampled_m))
    return np.asarray(np.sqrt(inflation * formal_variance_m2 + spatial_m2 + sigma_rate_m**2))


def give_indicator(sigma_m: Floats, tripped: Bools, after_trip: int = TRIPPED) -> Ints:
    """GIVEI: 3.29 sigma rounded up, and 45 m after a trip. Beyond 45 m, or with no sigma, not monitored."""
    indicator = np.searchsorted(GIVE_STEPS_M, K_GIVE * sigma_m)  # NaN sorts last.
    return np.maximum(indicator, np.where(tripped, after_trip, 0))


def indicated_give_m(indicator: Ints) -> Floats:
    """The GIVE that an indicator stands for; NaN where not monitored."""
    return np.append(GIVE_STEPS_M, np.nan)[indicator]
