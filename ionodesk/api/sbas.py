"""The SBAS ionospheric grid, its error bound, and what a user makes of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.api.arguments import (
    Numbers,
    alike,
    angles,
    columns,
    counts,
    elevations,
    number,
    numbers,
    result,
)
from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.sbas import give, protection
from ionodesk.sbas.bands import GridPoints, standard_points, wrapped_deg
from ionodesk.sbas.fit import fit
from ionodesk.sbas.interpolation import interpolate
from ionodesk.sbas.neighbours import Frames, neighbours
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import K_GIVE, FitSettings, UserSettings

_MOST_POINTS = 100_000


class PlanarFit(NamedTuple):
    """The plane at a grid point.

    `sigma_igp_m` is the formal standard deviation of the delay, and `rcm` is the relative centroid metric.
    A fit is `irregular` if it fails the chi-square test.
    """

    delay_m: float
    sigma_igp_m: float
    east_slope_mm_km: float
    north_slope_mm_km: float
    points: int
    radius_km: float
    rcm: float
    chi_square: float
    irregular: bool


class UserCorrection(NamedTuple):
    """The vertical delay at a user's pierce point, and its sigma. Both are NaN if the grid gives none."""

    delay_m: Numbers
    sigma_uive_m: Numbers


class SbasProtectionLevels(NamedTuple):
    """The vertical and the horizontal protection level of an SBAS user."""

    vpl_m: float
    hpl_m: float


def planar_fit(
    grid_lat_deg: float,
    grid_lon_deg: float,
    ipp_lat_deg: ArrayLike,
    ipp_lon_deg: ArrayLike,
    vertical_delay_m: ArrayLike,
    sigma_m: ArrayLike,
    *,
    sigma_decorr_m: float = 0.35,
    min_radius_km: float = 800.0,
    max_radius_km: float = 2100.0,
    target_points: int = 30,
    min_points: int = 10,
    false_alarm: float = 1e-3,
) -> PlanarFit:
    """The vertical delay at one grid point, from a plane through the pierce points of one epoch.

        delay = a0 + a1 east + a2 north, with the weights W = 1 / (sigma^2 + sigma_decorr^2)
        sigma_IGP^2 = inv(G'WG)[0, 0],  RCM = distance of the weighted centroid / fit radius

    `sigma_m` is the standard deviation of each measurement. The fit radius grows until it holds
    `target_points` pierce points, but it stays between the two given radii.

    Source: Sakai (2015). The defaults are unchecked.

    Validity: At least `min_points` pierce points within the maximum radius, and not in one line. The formal
    sigma is no bound on the error: `sigma_give_m` adds the threats.

    >>> lat_deg, lon_deg = [31, 35, 39] * 4, [129] * 3 + [133] * 3 + [137] * 3 + [141] * 3
    >>> plane = planar_fit(35, 135, lat_deg, lon_deg, [6.0, 5.0, 4.0] * 4, sigma_m=0.2)
    >>> round(plane.delay_m, 2), round(plane.north_slope_mm_km, 1), plane.points, plane.irregular
    (5.02, -2.1, 12, False)
    """
    settings = FitSettings(
        sigma_decorr_m=sigma_decorr_m, min_radius_km=min_radius_km, max_radius_km=max_radius_km,
        target_points=target_points, min_points=min_points, false_alarm=false_alarm,
    )  # fmt: skip
    place = GridPoints(
        np.array([number("grid_lat_deg", grid_lat_deg, -90, 90)]),
        np.array([number("grid_lon_deg", grid_lon_deg, -360, 360)]),
    )
    lat, lon, delay, sigma = columns(
        "pierce point",
        ipp_lat_deg=numbers("ipp_lat_deg", ipp_lat_deg, -90, 90, gaps=False),
        ipp_lon_deg=angles("ipp_lon_deg", ipp_lon_deg, gaps=False),
        vertical_delay_m=numbers("vertical_delay_m", vertical_delay_m, -1000, 1000, gaps=False),
        sigma_m=numbers("sigma_m", sigma_m, 0, 1000, gaps=False),
    )
    epoch = PiercePoints.of(lat, lon, delay, sigma)
    fits = [fit(near, settings) for near in neighbours(epoch, Frames.of(place), np.arange(1), settings)]
    if not fits or np.isnan((fitted := fits[0]).delay_m.item()):
        raise InsufficientDataError(
            f"A fit needs {settings.min_points} pierce points within {settings.max_radius_km:,.0f} km of the "
            "grid point, and they must not lie in one line."
        )
    delay_m, east_m_km, north_m_km = fitted.plane[0, 0].tolist()
    return PlanarFit(
        delay_m,
        fitted.variance_m2.item() ** 0.5,
        1000 * east_m_km,
        1000 * north_m_km,
        fitted.points.item(),
        fitted.radius_km.item(),
        fitted.rcm.item(),
        fitted.chi_square.item(),
        give.trips(fitted.chi_square, fitted.points, settings).item(),
    )


def chi_square_threshold(points: ArrayLike, *, false_alarm: float = 1e-3) -> Numbers:
    """The chi-square of a planar fit, above which the irregularity detector rejects it.

        threshold = chi2inv(1 - Pfa, N - 3)

    Source: Sakai (2015) names the test. Its form and its default are unchecked.

    Validity: At least four pierce points, whose errors are independent and Gaussian.

    >>> round(chi_square_threshold(30), 1)
    55.5
    """
    settings = FitSettings(false_alarm=false_alarm)
    return result(give.chi_square_limit(counts("points", points, 4, _MOST_POINTS), settings))


def r_irreg(points: ArrayLike, *, false_alarm: float = 1e-3, missed_detection: float = 1e-3) -> Numbers:
    """The factor by which the ionosphere may be rougher than nominal, and still pass the chi-square test.

        R_irreg = sqrt(chi2inv(1 - Pfa, N - 3) / chi2inv(Pmd, N - 3))

    Source: Sakai (2015) gives 2.38 for 30 pierce points. The formula is our reconstruction.

    Validity: At least four pierce points, and probabilities between 1e-12 and 0.4.

    >>> round(r_irreg(30), 2)
    2.38
    """
    settings = FitSettings(false_alarm=false_alarm, missed_detection=missed_detection)
    return result(give.r_irreg(counts("points", points, 4, _MOST_POINTS), settings))


def sigma_give_m(
    sigma_igp_m: ArrayLike,
    points: ArrayLike,
    sigma_undersampled_m: ArrayLike,
    sigma_rate_m: float,
    *,
    sigma_decorr_m: float = 0.35,
    false_alarm: float = 1e-3,
    missed_detection: float = 1e-3,
) -> Numbers:
    """The standard deviation behind the grid ionospheric vertical error (GIVE).

        sigma_GIVE^2 = R^2 sigma_IGP^2 + max(R^2 sigma_decorr^2, sigma_undersampled^2) + sigma_rate^2

    R is `r_irreg`. `sigma_igp_m` and `points` come from `planar_fit`. The spatial threat sigma_undersampled
    and the temporal threat sigma_rate come from storm data, for example through `ionodesk sbas threat`.

    Source: Sakai (2015), the GIVE equation.

    Validity: A fit that passes the chi-square test. With threat terms of 0, the result does not bound the
    error in a storm.

    >>> round(sigma_give_m(0.1, points=30, sigma_undersampled_m=1.0, sigma_rate_m=0.2), 3)
    1.047
    """
    settings = FitSettings(
        sigma_decorr_m=sigma_decorr_m, false_alarm=false_alarm, missed_detection=missed_detection
    )
    formal_m, count, undersampled_m = alike(
        sigma_igp_m=numbers("sigma_igp_m", sigma_igp_m, 0, 1000),
        points=counts("points", points, 4, _MOST_POINTS).astype(float),
        sigma_undersampled_m=numbers("sigma_undersampled_m", sigma_undersampled_m, 0, 1000),
    )
    rate_m = number("sigma_rate_m", sigma_rate_m, 0, 1000)
    return result(give.sigma_give_m(formal_m**2, count.astype(np.int64), settings, undersampled_m, rate_m))


def give_m(sigma_give_m: ArrayLike, irregular: ArrayLike = False) -> Numbers:
    """The grid ionospheric vertical error (GIVE) that is broadcast for a grid point.

        GIVE = 3.29 sigma_GIVE, rounded up to the next step
        steps in m: 0.3 0.6 0.9 1.2 1.5 1.8 2.1 2.4 2.7 3.0 3.6 4.5 6 15 45

    A fit that is `irregular` gets 45 m. Beyond 45 m the result is NaN: the grid point is not monitored.

    Source: Sakai (2015), with the steps of the GIVE indicator. The 45 m of an irregular fit are unchecked.

    Validity: A sigma of 0 or more.

    >>> give_m([0.5, 1.047, 20])
    array([1.8, 3.6, nan])
    """
    failed = np.asarray(irregular, dtype=object)
    if not all(isinstance(item, bool | np.bool_) for item in failed.flat):
        raise SettingError("irregular must be True or False, or an array of them.")
    sigma, tripped = alike(
        sigma_give_m=numbers("sigma_give_m", sigma_give_m, 0), irregular=failed.astype(float)
    )
    return result(give.indicated_give_m(give.give_indicator(sigma, tripped > 0)))


def user_correction(
    ipp_lat_deg: ArrayLike,
    ipp_lon_deg: ArrayLike,
    grid_lat_deg: ArrayLike,
    grid_lon_deg: ArrayLike,
    grid_delay_m: ArrayLike,
    grid_give_m: ArrayLike,
) -> UserCorrection:
    """The vertical delay and its sigma that a user interpolates from the grid to a pierce point.

        delay = sum(w delay_i),  sigma_UIVE^2 = sum(w (GIVE_i / 3.29)^2)
        w = (1 - x)(1 - y), x (1 - y), (1 - x) y and x y, for the place (x, y) in the cell

    The grid points that you give are the mask. A NaN in a point's delay or GIVE means that it is not
    monitored. If one corner of the cell is missing, the triangle of the others serves, provided that it holds
    the pierce point. Multiply both results by `obliquity_factor` to get the slant values.

    Source: Sakai (2015) for the bilinear weights. The choice of the cell follows RTKLIB, gLAB and MAAST, and
    was not checked against DO-229.

    Validity: Points of the standard grid, each given once.

    >>> corners = [30, 30, 35, 35], [130, 135, 130, 135]
    >>> user = user_correction(31, 132.5, *corners, grid_delay_m=[4, 6, 2, 3], grid_give_m=3.6)
    >>> round(user.delay_m, 2), round(user.sigma_uive_m, 2)
    (4.5, 1.09)
    """
    lat, lon = alike(
        ipp_lat_deg=numbers("ipp_lat_deg", ipp_lat_deg, -90, 90, gaps=False),
        ipp_lon_deg=angles("ipp_lon_deg", ipp_lon_deg, gaps=False),
    )
    grid_lat, grid_lon, delay_m, bound_m = columns(
        "grid point",
        grid_lat_deg=numbers("grid_lat_deg", grid_lat_deg, -90, 90, gaps=False),
        grid_lon_deg=angles("grid_lon_deg", grid_lon_deg, gaps=False),
        grid_delay_m=numbers("grid_delay_m", grid_delay_m, high=give.LARGEST_DELAY_M, low=-1000),
        grid_give_m=numbers("grid_give_m", grid_give_m, high=give.GIVE_STEPS_M[-1], positive=True),
    )
    variance_m2 = np.where(np.isnan(delay_m), np.nan, (bound_m / K_GIVE) ** 2)
    delays_m, variances_m2 = interpolate(
        _mask(grid_lat, wrapped_deg(grid_lon)),
        delay_m[None],
        variance_m2[None],
        np.zeros(lat.size, dtype=np.int64),
        lat.ravel(),
        wrapped_deg(lon.ravel()),
    )
    return UserCorrection(*(result(each.reshape(lat.shape)) for each in (delays_m, np.sqrt(variances_m2))))


def sbas_protection_levels(
    elevation_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    sigma_uive_m: ArrayLike,
    *,
    clock_orbit_variance_m2: float = 0.8315,
    mask_deg: float = 5.0,
) -> SbasProtectionLevels:
    """The vertical and horizontal protection levels (VPL, HPL) of an SBAS user, for one geometry.

        sigma^2 = clock and orbit variance + (F sigma_UIVE)^2 + sigma_air^2 + sigma_tropo^2
        sigma_tropo = 0.12 m x 1.001 / sqrt(0.002001 + sin^2 el)
        VPL = 5.33 sigma_up,  HPL = 6.0 x the semi-major axis of the error ellipse

    F is the obliquity factor, and sigma_air is that of class B. A satellite is not used if it lies below the
    mask, or if its `sigma_uive_m` is NaN.

    Source: The error budget of MAAST, with whose results ours agree. The default variance is unchecked.

    Validity: One constellation, and at least four corrected satellites. There are no degradation terms.

    >>> levels = sbas_protection_levels([80, 45, 30, 20, 15, 10], [0, 60, 150, 220, 290, 340], 1.09)
    >>> round(levels.vpl_m, 1), round(levels.hpl_m, 1)
    (17.9, 11.9)
    """
    elevation, azimuth, sigma_m = columns(
        "satellite",
        elevation_deg=elevations(elevation_deg, gaps=False),
        azimuth_deg=angles("azimuth_deg", azimuth_deg, gaps=False),
        sigma_uive_m=numbers("sigma_uive_m", sigma_uive_m, 0, 1000),
    )
    user = UserSettings(clock_orbit_variance_m2=clock_orbit_variance_m2, mask_deg=mask_deg)
    levels = protection.protection_levels(elevation, azimuth, sigma_m**2, user)
    if np.isnan(levels.vpl_m):
        raise InsufficientDataError(
            "The corrected satellites above the mask do not determine a position. At least four are needed."
        )
    return SbasProtectionLevels(float(levels.vpl_m), float(levels.hpl_m))


def _mask(lat_deg: Floats, lon_deg: Floats) -> GridPoints:
    places = list(zip(lat_deg.tolist(), lon_deg.tolist(), strict=True))
    if not places:
        raise InsufficientDataError("The grid has no points.")
    if strangers := set(places) - standard_points():
        lat, lon = min(strangers)
        raise SettingError(f"Latitude {lat:g}, longitude {lon:g} is not a point of the standard SBAS grid.")
    if len(set(places)) < len(places):
        raise SettingError("A grid point is given twice. Give the grid of one epoch only.")
    return GridPoints(lat_deg, lon_deg)
