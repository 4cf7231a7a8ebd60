"""The errors of a range that GBAS has corrected: the nominal sigmas, and the error of a slow front."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.api.arguments import (
    Numbers,
    alike,
    as_declared,
    elevations,
    numbers,
    result,
)
from ionodesk.arrays import Floats
from ionodesk.gbas import sigmas
from ionodesk.gbas.sigmas import GbasSettings, Point


def sigma_pr_gnd_m(
    elevation_deg: ArrayLike, *, gad: Literal["A", "B", "C"] = "C", receivers: int = 3
) -> Numbers:
    """The standard deviation of the error in the ground station's correction.

        sigma_pr_gnd = sqrt((a0 + a1 exp(-el / theta0))^2 / M + a2^2)

        GAD   a0, m   a1, m   theta0, deg   a2, m
        A     0.50    1.65    14.3          0.08
        B     0.16    1.07    15.5          0.08
        C     0.15    0.84    15.5          0.04    above 35 deg
        C     0.24    0                     0.04    up to 35 deg

    `gad` is the ground accuracy designator, and `receivers` is the number M of reference receivers.

    Source: The GBAS standard (ICAO 2006), at second hand.

    Validity: Elevations from 0 to 90 degrees, and 2 to 4 receivers. A real station broadcasts values that
    were measured at its site.

    >>> sigma_pr_gnd_m([10, 60]).round(3)
    array([0.144, 0.105])
    """
    elevation = elevations(elevation_deg)
    return result(sigmas.sigma_pr_gnd_m(elevation, GbasSettings(gad=gad, receivers=receivers)), elevation)


def sigma_air_m(elevation_deg: ArrayLike, *, aad: Literal["A", "B"] = "B") -> Numbers:
    """The standard deviation of the noise and multipath in the aircraft's receiver.

        sigma_air = sqrt(noise^2 + (0.13 + 0.53 exp(-el / 10))^2)
        noise = 0.15 + 0.43 exp(-el / 6.9) for class A, and 0.11 + 0.13 exp(-el / 4) for class B

    `aad` is the airborne accuracy designator.

    Source: The GBAS standard (ICAO 2006), at second hand. The figures of class A are unchecked.

    Validity: Elevations from 0 to 90 degrees, with carrier smoothing of 100 s.

    >>> sigma_air_m([10, 60]).round(3)
    array([0.347, 0.171])
    """
    return result(sigmas.sigma_air_m(elevations(elevation_deg), GbasSettings(aad=aad)))


def sigma_tropo_m(
    elevation_deg: ArrayLike,
    *,
    height_m: ArrayLike = 60.96,
    refractivity_sigma: ArrayLike = 33.0,
    scale_height_m: ArrayLike = 15_730.0,
) -> Numbers:
    """The standard deviation of the tropospheric error that is left after the GBAS correction.

        sigma_tropo = sigma_N h0 1e-6 (1 - exp(-dh / h0)) / sqrt(0.002 + sin^2 el)

    `height_m` is the height dh of the aircraft above the ground station. The default is 200 ft.
    `refractivity_sigma` is sigma_N, and `scale_height_m` is h0.

    Source: The usual GBAS model. The formula and its defaults are unchecked.

    Validity: Elevations from 0 to 90 degrees, and heights up to 12,000 m.

    >>> round(sigma_tropo_m(5), 4)
    0.0205
    """
    values = alike(
        elevation_deg=elevations(elevation_deg),
        height_m=as_declared(Point, "height_m", height_m),
        refractivity_sigma=as_declared(GbasSettings, "refractivity_sigma", refractivity_sigma),
        scale_height_m=as_declared(GbasSettings, "scale_height_m", scale_height_m),
    )
    return result(sigmas.residual_troposphere_m(*values))


def sigma_iono_m(
    elevation_deg: ArrayLike,
    sigma_vig_mm_km: ArrayLike = 4.0,
    *,
    distance_km: ArrayLike = 6.0,
    speed_m_s: ArrayLike = 70.0,
    smoothing_s: ArrayLike = 100.0,
) -> Numbers:
    """The standard deviation of the ionospheric error that is left after the GBAS correction.

        sigma_iono = F sigma_vig (x_air + 2 tau v_air)

    F is the obliquity factor. `distance_km` is the distance x_air from the ground station to the aircraft,
    `speed_m_s` is the aircraft's speed v_air, and `smoothing_s` is the time constant tau of its filter.

    Source: The GBAS standard (ICAO 2006), at second hand.

    Validity: A nominal ionosphere, elevations from 0 to 90 degrees, and distances up to 200 km. A station can
    broadcast a sigma_vig of at most 25.5 mm/km.

    >>> sigma_iono_m([5, 90], sigma_vig_mm_km=4).round(3)
    array([0.243, 0.08 ])
    """
    elevation, gradient, separation_km = alike(
        elevation_deg=elevations(elevation_deg),
        sigma_vig_mm_km=numbers("sigma_vig_mm_km", sigma_vig_mm_km, 0, 25.5),
        distance_km=_separation_km(distance_km, speed_m_s, smoothing_s),
    )
    return result(sigmas.residual_ionosphere_m(elevation, gradient, separation_km))


def range_sigma_m(
    elevation_deg: ArrayLike,
    sigma_vig_mm_km: float = 4.0,
    *,
    gad: Literal["A", "B", "C"] = "C",
    receivers: int = 3,
    aad: Literal["A", "B"] = "B",
    distance_km: float = 6.0,
    height_m: float = 60.96,
    speed_m_s: float = 70.0,
    smoothing_s: float = 100.0,
) -> Numbers:
    """The standard deviation of a corrected range, when there is no fault.

        sigma^2 = sigma_pr_gnd^2 + sigma_air^2 + sigma_tropo^2 + sigma_iono^2

    The arguments are those of the four functions above. For terms of your own, add their squares yourself.

    Source: Rungruengwajiake (2017), equation 8.

    Validity: That of the four terms, with a sigma_vig of at least 0.1 mm/km.

    >>> range_sigma_m([10, 60]).round(3)
    array([0.437, 0.22 ])
    """
    gbas = GbasSettings(
        sigma_vig_mm_km=sigma_vig_mm_km, gad=gad, receivers=receivers, aad=aad, smoothing_s=smoothing_s
    )
    point = Point(distance_km=distance_km, height_m=height_m, speed_m_s=speed_m_s)
    return result(np.sqrt(sigmas.range_variance_m2(elevations(elevation_deg), gbas, point)))


def slow_front_error_m(
    slope_mm_km: ArrayLike,
    *,
    distance_km: ArrayLike = 6.0,
    speed_m_s: ArrayLike = 70.0,
    smoothing_s: ArrayLike = 100.0,
) -> Numbers:
    """The range error that a front leaves when it is too slow for the ground station to detect it.

        error = slope (x_air + 2 tau v_air)

    The slope is the slant one. `speed_m_s` is the speed of the aircraft, as in `sigma_iono_m`.

    Source: Rungruengwajiake (2017), Table 1, first row.

    Validity: A front that moves with the pierce point of the ground station, and that is wide enough to hold
    the aircraft while its filter settles. The Approach workspace simulates other fronts.

    >>> slow_front_error_m(600)
    12.0
    """
    slope, separation_km = alike(
        slope_mm_km=numbers("slope_mm_km", slope_mm_km, 0),
        distance_km=_separation_km(distance_km, speed_m_s, smoothing_s),
    )
    return result(sigmas.gradient_error_m(slope, separation_km))


def _separation_km(distance_km: ArrayLike, speed_m_s: ArrayLike, smoothing_s: ArrayLike) -> Floats:
    return sigmas.effective_separation_km(
        *alike(
            distance_km=as_declared(Point, "distance_km", distance_km),
            speed_m_s=as_declared(Point, "speed_m_s", speed_m_s),
            smoothing_s=as_declared(GbasSettings, "smoothing_s", smoothing_s),
        )
    )
