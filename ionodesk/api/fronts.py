"""Detecting a front, measuring its velocity, and the threat models that bound it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.api.arguments import Numbers, alike, columns, elevations, number, numbers, result
from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.fronts import plane
from ionodesk.fronts.threshold_curve import threshold_level_mm_s
from ionodesk.stats import overbound
from ionodesk.threat.builtin import BUILTIN_MODELS


class GaussianOverbound(NamedTuple):
    """A Gaussian about `mean` with the standard deviation `inflation * sigma` bounds both tails."""

    mean: float
    sigma: float
    inflation: float
    samples: int


class FrontVelocity(NamedTuple):
    """The velocity of a front over the ground, and its speed relative to the pierce points.

    The direction is where the front goes, clockwise from north. There is a residual for each station's lag.
    """

    speed_m_s: float
    direction_deg: float
    relative_speed_m_s: float
    residual_s: Floats


def gaussian_overbound(values: ArrayLike, *, zero_mean: bool = False) -> GaussianOverbound:
    """The narrowest Gaussian that bounds both tails of a sample.

        inflation = max over k of (x_k - mean) / (sigma Qinv(k / n)), and at least 1

    Here x_k is the k-th most extreme of n values in either tail, and Qinv is the inverse of the Gaussian tail
    probability. The tails start at a probability of 0.16. With `zero_mean`, the Gaussian is centred on zero,
    as it is for sigma_vig. The results have the unit of the values. Missing values (NaN) are left out.

    Source: Caamano et al. (2021), section 4.1. The start of the tails is our own choice.

    Validity: At least seven values. The bound is shown only down to a probability of 1 / n. Beyond that, it
    is an assumption.

    >>> bound = gaussian_overbound([-1, 1] * 49 + [-6, 6])
    >>> round(bound.sigma, 2), round(bound.inflation, 2)
    (1.3, 1.98)
    """
    bound = overbound.gaussian_overbound(numbers("values", values).ravel(), zero_mean=zero_mean)
    return GaussianOverbound(bound.mean, bound.sigma, bound.inflation, bound.samples)


def detection_threshold_mm_s(
    sigma_mm_s: ArrayLike,
    inflation: ArrayLike = 1.0,
    mean_mm_s: ArrayLike = 0.0,
    *,
    false_alert_probability: float = 1e-6,
) -> Numbers:
    """The threshold on the rate of the slant delay, beyond which a disturbance is detected.

        threshold = |mean| + k_fa inflation sigma, with k_fa = Qinv(Pfa / 2)

    Take the mean, sigma and inflation from `gaussian_overbound`, for the quiet rates of one elevation bin.

    Source: Caamano et al. (2021), equation 4. The term for the mean is our reconstruction.

    Validity: A sigma above 0 and an inflation of at least 1. The probability is that of one sample, and lies
    between 1e-15 and 0.5.

    >>> round(detection_threshold_mm_s(2.0, inflation=1.5), 2)
    14.67
    """
    sigma, factor, mean = alike(
        sigma_mm_s=numbers("sigma_mm_s", sigma_mm_s, positive=True),
        inflation=numbers("inflation", inflation, 1),
        mean_mm_s=numbers("mean_mm_s", mean_mm_s),
    )
    probability = number("false_alert_probability", false_alert_probability, 1e-15, 0.5)
    return result(threshold_level_mm_s(mean, sigma, factor, probability))


def front_velocity(
    east_km: ArrayLike,
    north_km: ArrayLike,
    lag_s: ArrayLike,
    *,
    ipp_east_m_s: float = 0.0,
    ipp_north_m_s: float = 0.0,
    weight: ArrayLike = 1.0,
) -> FrontVelocity:
    """The velocity of a straight front, from the lags with which it reaches the stations' pierce points.

        s = inv(X'WX) X'W lag,  n = s / |s|,  relative speed = 1 / |s|,  speed = 1 / |s| + v_ipp . n

    The rows of X are the positions of one satellite's pierce points, all taken at the same moment. Positions
    and lags may be counted from any origin. The pierce points move together at the velocity v_ipp. The slope
    of the front is the rate of the delay divided by the relative speed.

    Source: Mayer et al. (2009), with the weights of Caamano et al. (2021), equation 17. We solve it in the
    frame of the pierce points, so that a front at rest can be measured too. Its direction is then known only
    up to 180 degrees.

    Validity: At least three stations that are not in a line, and a front that is straight and steady over
    them. Three stations fit any lags exactly, so only a fourth can show an error. Unlike the Fronts
    workspace, this function gives no range of uncertainty.

    >>> front = front_velocity(east_km=[0, 10, 0], north_km=[0, 0, 10], lag_s=[0, 30, -40])
    >>> round(front.speed_m_s), round(front.direction_deg)
    (200, 143)
    """
    east, north, lags_s, weights = columns(
        "station",
        east_km=numbers("east_km", east_km, -20_000, 20_000, gaps=False),
        north_km=numbers("north_km", north_km, -20_000, 20_000, gaps=False),
        lag_s=numbers("lag_s", lag_s, -1e10, 1e10, gaps=False),
        weight=numbers("weight", weight, positive=True, gaps=False),
    )
    fastest = plane.FASTEST_M_S
    ipp_m_s = [
        number("ipp_east_m_s", ipp_east_m_s, -fastest, fastest),
        number("ipp_north_m_s", ipp_north_m_s, -fastest, fastest),
    ]
    if len(east) < 3:
        raise InsufficientDataError(f"A velocity needs at least three stations, but there are {len(east)}.")
    pattern_m, lags_s = 1000 * np.column_stack([east, north]), lags_s - lags_s[0]
    if plane.in_line(pattern_m):
        raise InsufficientDataError("The stations lie nearly in a line, so the lags do not give a velocity.")
    crossed_m = pattern_m + np.outer(lags_s, ipp_m_s)
    fit = plane.least_squares(plane.Crossings(lags_s, crossed_m, np.tile(ipp_m_s, (len(east), 1)), weights))
    slowness_s_m = float(np.linalg.norm(fit.slowness_s_m))
    if slowness_s_m * fastest < 1:
        raise InsufficientDataError(
            f"The lags give a speed above {fastest:,.0f} m/s. "
            "Such a front cannot be told from a change at all stations at once."
        )
    normal, speed_m_s = fit.velocity()
    direction_deg = plane.bearing_deg(normal if speed_m_s >= 0 else -normal)
    return FrontVelocity(abs(float(speed_m_s)), float(direction_deg), 1 / slowness_s_m, fit.residual_s)


def threat_slope_mm_km(model: str, elevation_deg: ArrayLike) -> Numbers:
    """The maximum slant slope that a built-in threat model allows at an elevation, at any speed.

        slope = min(the model's slope at that elevation, maximum delay / minimum width)

    The model is `conus`, `germany`, `apac`, `brazil`, `gast-d` or `laas-2003`. The last one gives vertical
    slopes, which are multiplied by the obliquity factor.

    Source: `ionodesk threat show` gives the source of each model, and the values that are unchecked.

    Validity: Elevations from 0 to 90 degrees. A model holds only for the region and the years of its data.

    >>> threat_slope_mm_km("conus", [10, 40, 70])
    array([375., 400., 425.])
    """
    if (builtin := BUILTIN_MODELS.get(str(model).lower())) is None:
        raise SettingError(f"There is no threat model '{model}'. Choose one of: {', '.join(BUILTIN_MODELS)}.")
    elevation = elevations(elevation_deg)
    return result(builtin.slant_slope_mm_km(elevation), elevation)
