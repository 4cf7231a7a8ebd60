"""Delays, the thin shell, and the activity indices."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.api.arguments import Numbers, alike, angles, columns, elevations, number, numbers, result
from ionodesk.arrays import Floats
from ionodesk.delays import indices
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gnss import shell, signals

_LATEST_S = 1e10


class PiercePoint(NamedTuple):
    """Where a line of sight crosses the shell. The longitude lies between -180 and 180 degrees."""

    lat_deg: Numbers
    lon_deg: Numbers


class ShellOffset(NamedTuple):
    """How far a pierce point lies to the east and north of an origin, measured on the shell."""

    east_km: Numbers
    north_km: Numbers


class ActivityIndex(NamedTuple):
    """The start of each window that has enough samples, and the value of the index in it."""

    start_s: Floats
    value_tecu_min: Floats


def delay_from_phases_m(
    first_phase_m: ArrayLike,
    second_phase_m: ArrayLike,
    first_frequency_hz: ArrayLike = 1575.42e6,
    second_frequency_hz: ArrayLike = 1227.60e6,
) -> Numbers:
    """The slant ionospheric delay at L1, from the carrier phases on two frequencies.

        I = (phase1 - phase2) / (fL1^2 (1 / f2^2 - 1 / f1^2))

    The phases are in metres, not cycles. The default frequencies are GPS L1 and L2, for which the formula is
    f2^2 / (f1^2 - f2^2) times the difference of the phases. Whatever the two signals, the result is the delay
    at L1. It holds the unknown ambiguities of the phases, so only its changes have a meaning.

    Source: Caamano et al. (2021), equation 1.

    Validity: Two different frequencies between 1 and 3 GHz, and no cycle slip. Only the first-order effect
    of the ionosphere is modelled.

    >>> round(delay_from_phases_m(1.0, 0.0), 4)
    1.5457
    """
    first_m, second_m, first_hz, second_hz = alike(
        first_phase_m=numbers("first_phase_m", first_phase_m),
        second_phase_m=numbers("second_phase_m", second_phase_m),
        first_frequency_hz=numbers("first_frequency_hz", first_frequency_hz, 1e9, 3e9),
        second_frequency_hz=numbers("second_frequency_hz", second_frequency_hz, 1e9, 3e9),
    )
    if (first_hz == second_hz).any():
        raise SettingError("first_frequency_hz and second_frequency_hz must differ.")
    return result(signals.l1_scale(first_hz, second_hz) * (first_m - second_m))


def delay_from_tec_m(tec_tecu: ArrayLike) -> Numbers:
    """The ionospheric delay at L1 of a total electron content (TEC).

        I = 40.3e16 TEC / fL1^2

    Source: The first-order refraction of a plasma. One TEC unit (TECU) is 1e16 electrons per square metre.

    Validity: Any electron content, or any difference of two.

    >>> round(delay_from_tec_m(100), 2)
    16.24
    """
    return result(signals.L1_M_PER_TECU * numbers("tec_tecu", tec_tecu))


def obliquity_factor(elevation_deg: ArrayLike) -> Numbers:
    """The ratio of the slant delay to the vertical delay.

        F = 1 / sqrt(1 - (Re cos(el) / (Re + h))^2), with Re = 6378.1363 km and h = 350 km

    Source: The thin-shell model, as Luo et al. (2003) and Caamano et al. (2021) use it.

    Validity: Elevations from 0 to 90 degrees. The model is poor at low elevation when the electrons lie far
    above 350 km, as they can near the magnetic equator.

    >>> obliquity_factor([5, 30, 90]).round(3)
    array([3.041, 1.751, 1.   ])
    """
    return result(shell.obliquity(elevations(elevation_deg)))


def pierce_point_deg(
    lat_deg: float, lon_deg: float, elevation_deg: ArrayLike, azimuth_deg: ArrayLike
) -> PiercePoint:
    """The ionospheric pierce point: where a station's line of sight crosses the shell, 350 km high.

        psi = 90 deg - el - asin(Re cos(el) / (Re + h))

    The point lies at the Earth angle psi from the station, in the direction of the azimuth. The azimuth is
    counted clockwise from north.

    Source: The thin-shell model, as Luo et al. (2003) and Caamano et al. (2021) use it.

    Validity: One station anywhere on the ground, the poles included, and elevations from 0 to 90 degrees.
    The Earth is taken as a sphere.

    >>> point = pierce_point_deg(35.55, 139.78, elevation_deg=10, azimuth_deg=20)
    >>> round(point.lat_deg, 3), round(point.lon_deg, 3)
    (45.776, 145.149)
    """
    station_deg = number("lat_deg", lat_deg, -90, 90), number("lon_deg", lon_deg, -360, 360)
    elevation, azimuth = alike(
        elevation_deg=elevations(elevation_deg), azimuth_deg=angles("azimuth_deg", azimuth_deg)
    )
    return PiercePoint(*map(result, shell.pierce_point_deg(*station_deg, elevation, azimuth)))


def shell_offset_km(
    origin_lat_deg: float, origin_lon_deg: float, lat_deg: ArrayLike, lon_deg: ArrayLike
) -> ShellOffset:
    """The distances of pierce points to the east and north of an origin, on the shell.

        east = (Re + h) psi sin(bearing),  north = (Re + h) psi cos(bearing)

    Here psi is the Earth angle between the origin and the point. `front_velocity` takes these offsets.

    Source: The azimuthal equidistant projection of the shell.

    Validity: The distance and bearing from the origin are exact. The distance between two other points is
    right within 0.1 % if both lie within 500 km of the origin.

    >>> round(shell_offset_km(50, 10, lat_deg=51, lon_deg=10).north_km, 1)
    117.4
    """
    origin_deg = (
        number("origin_lat_deg", origin_lat_deg, -90, 90),
        number("origin_lon_deg", origin_lon_deg, -360, 360),
    )
    lat, lon = alike(lat_deg=numbers("lat_deg", lat_deg, -90, 90), lon_deg=angles("lon_deg", lon_deg))
    offset_km = shell.shell_offset_m(*origin_deg, lat, lon) / 1000
    return ShellOffset(result(offset_km[..., 0]), result(offset_km[..., 1]))


def rate_of_tec_tecu_min(time_s: ArrayLike, delay_m: ArrayLike, arc: ArrayLike = 0) -> Floats:
    """The rate of the slant total electron content (ROT), from one satellite's delays at L1.

        ROT(t) = (I(t) - I(t - dt)) / dt, where 1 TECU is 0.1624 m

    Each rate ends at its own time. It is NaN at the first sample, and wherever the number in `arc` changes.

    Source: Caamano et al. (2021), equation 2, in TEC units.

    Validity: The times must rise. A cycle slip must start a new arc, or it is taken for the ionosphere.

    >>> rate_of_tec_tecu_min([0, 30, 60, 90], [5.0, 5.1, 9.0, 8.9], arc=[0, 0, 1, 1]).round(2)
    array([  nan,  1.23,   nan, -1.23])
    """
    times_s, delays_m, arcs = columns(
        "sample", time_s=_times(time_s), delay_m=numbers("delay_m", delay_m), arc=numbers("arc", arc)
    )
    _require_rising(times_s)
    step_s = np.where(np.diff(arcs, prepend=np.nan) == 0, np.diff(times_s, prepend=np.nan), np.nan)
    return indices.tec_rate_tecu_min(np.diff(delays_m, prepend=np.nan), step_s)


def roti_tecu_min(time_s: ArrayLike, rot_tecu_min: ArrayLike) -> ActivityIndex:
    """The rate of TEC index (ROTI) of one satellite, in windows of 5 minutes.

        ROTI = sqrt(mean(ROT^2) - mean(ROT)^2)

    The windows start at multiples of 300 s. A window with fewer than five rates is left out.

    Source: The usual definition of the index, with the rates of `rate_of_tec_tecu_min`.

    Validity: The times must rise. The index depends on the sampling interval. The survey takes one sample in
    30 s by default, so thin faster data in the same way before you compare.

    >>> roti_tecu_min(range(0, 300, 30), [1, -1] * 5)
    ActivityIndex(start_s=array([0.]), value_tecu_min=array([1.]))
    """
    times_s, rates = columns(
        "sample", time_s=_times(time_s), rot_tecu_min=numbers("rot_tecu_min", rot_tecu_min)
    )
    _require_rising(times_s)
    window, values = indices.roti_of_groups(indices.window_numbers(times_s, indices.ROTI_WINDOW_S), rates)
    if not len(window):
        raise InsufficientDataError("ROTI needs five rates within one window of 5 minutes.")
    return ActivityIndex(window.astype(float) * indices.ROTI_WINDOW_S, values)


def aatr_tecu_min(
    time_s: ArrayLike, rot_tecu_min: ArrayLike, elevation_deg: ArrayLike, *, window_s: float = 3600.0
) -> ActivityIndex:
    """The along-arc TEC rate (AATR) of one station.

        AATR = sqrt(mean((ROT / F^2)^2)), where F is the obliquity factor

    Give the samples of all satellites together, in any order. The windows start at multiples of `window_s`.
    A window with fewer than ten rates is left out.

    Source: The index that Caamano et al. (2021) use in section 3.2. They call the ionosphere quiet below
    0.2 TECU/min, and very active above 1 TECU/min.

    Validity: Elevations from 0 to 90 degrees. Like ROTI, the index depends on the sampling interval.

    >>> aatr_tecu_min(range(0, 600, 30), 0.6, elevation_deg=30).value_tecu_min.round(3)
    array([0.196])
    """
    times_s, rates, elevation = columns(
        "sample",
        time_s=_times(time_s),
        rot_tecu_min=numbers("rot_tecu_min", rot_tecu_min),
        elevation_deg=elevations(elevation_deg),
    )
    length_s = number("window_s", window_s, 1, _LATEST_S)
    index = ActivityIndex(*indices.aatr_of_windows(times_s, rates, elevation, length_s))
    if not len(index.start_s):
        raise InsufficientDataError(f"AATR needs ten rates within one window of {length_s:g} s.")
    return index


def _times(time_s: ArrayLike) -> Floats:
    return numbers("time_s", time_s, 0, _LATEST_S, gaps=False)


def _require_rising(time_s: Floats) -> None:
    if (np.diff(time_s) <= 0).any():
        raise SettingError("time_s must rise from each sample to the next. Give one satellite at a time.")
