"""The protection levels, position errors and alert limits of a GBAS approach."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.api.arguments import (
    Numbers,
    angles,
    as_declared,
    columns,
    elevations,
    number,
    numbers,
    result,
)
from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gbas import protection, sigmas
from ionodesk.gbas.broadcast import MAX_GROUND_M, BroadcastValues
from ionodesk.gbas.levels import Projected
from ionodesk.gbas.scenarios import Scenario, impacts_on_every_pair
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.gnss.signals import SYSTEM_NAMES

_MOST_SATELLITES = 200


class Projection(NamedTuple):
    """For each satellite, the metres of vertical and lateral error that one metre of range error causes."""

    s_vert: Floats
    s_lat: Floats


def projection(
    elevation_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    sigma_m: ArrayLike,
    *,
    heading_deg: float = 0.0,
    glide_path_deg: float = 3.0,
    satellites: Sequence[str] = (),
) -> Projection:
    """The rows of the weighted least-squares matrix that turn range errors into position errors.

        row of G = [-cos(el) cos(a), -cos(el) sin(a), -sin(el), 1], with a = azimuth - heading
        S = inv(G'WG) G'W, with W = diag(1 / sigma^2)
        S_vert = S_z + S_x tan(glide path),  S_lat = S_y

    Here x points along the approach, y to its right, and z up. Give one value for each satellite. With names
    such as `G05` and `E11` in `satellites`, each constellation gets a clock of its own.

    Source: Rungruengwajiake (2017), section 2. The term for the glide path is unchecked.

    Validity: At least four satellites that determine a position, and one more for each further constellation.

    >>> elevation_deg, azimuth_deg = [80, 45, 30, 20, 15, 10], [0, 60, 150, 220, 290, 340]
    >>> projection(elevation_deg, azimuth_deg, range_sigma_m(elevation_deg)).s_vert.round(2)
    array([-1.74,  0.4 ,  0.48,  0.11,  0.24,  0.51])
    """
    geometry, _, sigma = _geometry(
        elevation_deg, azimuth_deg, heading_deg, satellites, sigma_m=_range_sigmas(sigma_m)
    )
    return Projection(
        *protection.projection(geometry, 1 / sigma**2, GbasSettings(glide_path_deg=glide_path_deg))
    )


def vpl_h0_m(s_vert: ArrayLike, sigma_m: ArrayLike, *, k_ffmd: float = 5.81) -> float:
    """The vertical protection level (VPL) under the hypothesis H0, that there is no fault.

        VPL_H0 = K_ffmd sqrt(sum(S_vert^2 sigma^2))

    Give one value for each satellite. With `s_lat` in place of `s_vert`, the result is the lateral level.

    Source: Rungruengwajiake (2017), equation 6.

    Validity: The default K_ffmd is that for three reference receivers. It is 5.762 for two and 5.847 for
    four; those two values are unchecked.

    >>> round(vpl_h0_m([-1.5, 0.5, 0.5, 0.5], sigma_m=0.3), 2)
    3.02
    """
    size, sigma = _per_satellite(s_vert, sigma_m=_range_sigmas(sigma_m))
    return float(_projected(size, sigma).h0_m(number("k_ffmd", k_ffmd, 1, 20)))


def vpl_ephemeris_m(
    s_vert: ArrayLike,
    sigma_m: ArrayLike,
    *,
    distance_km: float = 6.0,
    p_value: ArrayLike = 0.00018,
    k_md_e: float = 3.8,
) -> float:
    """The vertical protection level (VPL) against a wrong ephemeris on any one satellite.

        VPL_eph = max over k of (|S_vert,k| x_air P_k) + K_md_e sqrt(sum(S_vert^2 sigma^2))

    `p_value` is the ephemeris decorrelation parameter P, in m/m. It may differ from satellite to satellite.

    Source: Rungruengwajiake (2017), equation 7, with the defaults of its Table 2.

    Validity: Distances up to 200 km, and values that can be broadcast: P up to 0.001275 and K_md_e up to
    12.75.

    >>> round(vpl_ephemeris_m([-1.5, 0.5, 0.5, 0.5], sigma_m=0.3), 2)
    3.59
    """
    size, sigma, p = _per_satellite(
        s_vert,
        sigma_m=_range_sigmas(sigma_m),
        p_value=as_declared(GbasSettings, "p_value", p_value, gaps=False),
    )
    x_air_km, multiplier = Point(distance_km=distance_km).distance_km, GbasSettings(k_md_e=k_md_e).k_md_e
    return float(_projected(size, sigma).ephemeris_m(x_air_km, p, multiplier))


def vertical_protection_level_m(
    elevation_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    sigma_vig_mm_km: float = 4.0,
    *,
    heading_deg: float = 0.0,
    gad: Literal["A", "B", "C"] = "C",
    receivers: int = 3,
    aad: Literal["A", "B"] = "B",
    distance_km: float = 6.0,
    height_m: float = 60.96,
    speed_m_s: float = 70.0,
    smoothing_s: float = 100.0,
    glide_path_deg: float = 3.0,
    ground_m: ArrayLike | None = None,
    p_value: ArrayLike = 0.00018,
    k_md_e: float = 3.8,
    b_value_m: float = 0.0,
    satellites: Sequence[str] = (),
) -> float:
    """The GBAS vertical protection level (VPL) of one satellite geometry, in a single call.

        VPL = max(VPL_H0, VPL_H1, VPL_eph)
        VPL_H1 = sum(|S_vert|) B + K_md sqrt(sum(S_vert^2 (sigma^2 + sigma_pr_gnd^2 / (M - 1))))

    It combines `range_sigma_m`, `projection`, `vpl_h0_m` and `vpl_ephemeris_m`, and takes their arguments.
    VPL_H1 covers one faulty reference receiver, with every B-value as large as `b_value_m`. K_md is 2.935,
    2.898 or 2.878 for 2, 3 or 4 receivers. `ground_m` gives each satellite's sigma_pr_gnd in place of the
    ground accuracy designator, for example after inflation.

    Source: Rungruengwajiake (2017), equations 6 to 8. VPL_H1 and its multipliers are unchecked.

    Validity: That of the functions above. Every satellite that you give is used, so apply the elevation mask
    first. The level does not bound the error of an ionospheric front: `miev_m` gives that.

    >>> elevation_deg, azimuth_deg = [80, 45, 30, 20, 15, 10], [0, 60, 150, 220, 290, 340]
    >>> round(vertical_protection_level_m(elevation_deg, azimuth_deg), 2)
    3.67
    >>> round(vertical_protection_level_m(elevation_deg, azimuth_deg, sigma_vig_mm_km=20), 2)
    6.39
    """
    gbas = GbasSettings(
        sigma_vig_mm_km=sigma_vig_mm_km, gad=gad, receivers=receivers, aad=aad, smoothing_s=smoothing_s,
        glide_path_deg=glide_path_deg, k_md_e=k_md_e, b_value_m=b_value_m,
    )  # fmt: skip
    point = Point(distance_km=distance_km, height_m=height_m, speed_m_s=speed_m_s)
    if ground_m is None:
        ground_m = sigmas.sigma_pr_gnd_m(elevations(elevation_deg, gaps=False), gbas)
    geometry, elevation, ground, p = _geometry(
        elevation_deg,
        azimuth_deg,
        heading_deg,
        satellites,
        ground_m=numbers("ground_m", ground_m, 0, MAX_GROUND_M, gaps=False),
        p_value=as_declared(GbasSettings, "p_value", p_value, gaps=False),
    )
    broadcast = BroadcastValues(gbas.sigma_vig_mm_km, ground, p)
    return protection.protection_levels(geometry, elevation, gbas, point, broadcast)[0].largest_m


def miev_m(
    s_vert: ArrayLike,
    range_error_m: ArrayLike,
    *,
    pair_error: Literal["absolute", "signed", "weighted"] = "absolute",
    opposite_weight: float = 0.5,
) -> float:
    """The maximum ionospheric error in vertical (MIEV), when a front strikes one satellite or two.

        absolute:  MIEV = max over all pairs of |S_vert,1 e1| + |S_vert,2 e2|
        signed:    MIEV = max over all pairs and single satellites of |S_vert,1 e1 + S_vert,2 e2|

    `range_error_m` is the size e of each satellite's error, for example from `slow_front_error_m`. With
    `weighted`, either error of the signed sum may also have the opposite sign, times `opposite_weight`.

    Source: Rungruengwajiake (2017), equation 1, for `absolute`, and Mayer et al. (2009) for `signed`. The
    default weight of `weighted` is unchecked.

    Validity: One geometry, in which no more than two satellites are struck at a time. Screening also tries
    every subset of the satellites, and finds larger errors there.

    >>> miev_m([-1.5, 0.5, 0.5, 0.5], range_error_m=slow_front_error_m(400))
    16.0
    """
    s, errors_m = _per_satellite(s_vert, range_error_m=numbers("range_error_m", range_error_m, 0, gaps=False))
    scenario = Scenario(pair_error=pair_error, opposite_weight=opposite_weight)
    return float(impacts_on_every_pair(errors_m, scenario).miev_m(s))


def vertical_alert_limit_m(height_m: ArrayLike, *, fasval_m: float = 10.0) -> Numbers:
    """The vertical alert limit (VAL) at a height above the runway threshold.

        VAL = FASVAL                       up to H = 200 ft
        VAL = FASVAL + 0.02925 H - 5.85    up to H = 1,340 ft
        VAL = FASVAL + 33.35               above that

    H is in feet, but `height_m` is in metres. FASVAL is the limit of the final approach segment.

    Source: The GBAS standard (ICAO 2006), at second hand.

    Validity: A Category I approach, and heights from 0 to 12,000 m.

    >>> vertical_alert_limit_m([60.96, 304.8, 500]).round(2)
    array([10.  , 33.4 , 43.35])
    """
    heights_m, least_m = as_declared(Point, "height_m", height_m), GbasSettings(fasval_m=fasval_m).fasval_m
    limits_m = [protection.val_at_height_m(at_m, least_m) for at_m in heights_m.flat]
    return result(np.reshape(limits_m, heights_m.shape), heights_m)


def lateral_alert_limit_m(distance_m: ArrayLike, *, faslal_m: float = 40.0) -> Numbers:
    """The lateral alert limit (LAL) at a horizontal distance from the runway threshold.

        LAL = FASLAL                      up to D = 873 m
        LAL = FASLAL + 0.0044 D - 3.85    up to D = 7,500 m
        LAL = FASLAL + 29.15              beyond that

    Source: The GBAS standard (ICAO 2006), at second hand. The default of FASLAL is unchecked.

    Validity: A Category I approach, and distances of 0 or more.

    >>> lateral_alert_limit_m([500, 5000, 10_000]).round(2)
    array([40.  , 58.15, 69.15])
    """
    distances_m, least_m = numbers("distance_m", distance_m, 0), GbasSettings(faslal_m=faslal_m).faslal_m
    limits_m = [protection.lal_at_distance_m(at_m, least_m) for at_m in distances_m.flat]
    return result(np.reshape(limits_m, distances_m.shape), distances_m)


def _range_sigmas(sigma_m: ArrayLike) -> Floats:
    return numbers("sigma_m", sigma_m, 0.001, 1000, gaps=False)


def _per_satellite(s_vert: ArrayLike, **others: Floats) -> list[Floats]:
    arrays = columns("satellite", s_vert=numbers("s_vert", s_vert, gaps=False), **others)
    if not arrays[0].size:
        raise InsufficientDataError("s_vert holds no satellite.")
    if arrays[0].size > _MOST_SATELLITES:
        raise SettingError(f"s_vert has {arrays[0].size:,} values. Give the satellites of one epoch only.")
    return arrays


def _geometry(
    elevation_deg: ArrayLike,
    azimuth_deg: ArrayLike,
    heading_deg: float,
    satellites: Sequence[str],
    **others: Floats,
) -> list[Floats]:
    """The geometry matrix, the elevations, and the other values, each with a row for every satellite."""
    elevation, azimuth, *rest = columns(
        "satellite",
        elevation_deg=elevations(elevation_deg, gaps=False),
        azimuth_deg=angles("azimuth_deg", azimuth_deg, gaps=False),
        **others,
    )
    names = [str(name) for name in np.asarray(satellites, dtype=object).flat]
    if names and (len(names) != len(elevation) or any(name[:1] not in SYSTEM_NAMES for name in names)):
        raise SettingError("satellites must hold one name for each satellite, such as 'G05' or 'E11'.")
    heading = number("heading_deg", heading_deg, -360, 360)
    return [protection.solvable_geometry(elevation, azimuth, heading, names), elevation, *rest]


def _projected(s_vert: Floats, sigma_m: Floats) -> Projected:
    return Projected(s_vert, np.sqrt(s_vert**2 @ sigma_m**2))
