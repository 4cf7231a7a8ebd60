"""The fault-free error model of a GBAS approach: the settings, and the sigma of each range."""

from itertools import pairwise
from math import radians, tan
from typing import Literal

import numpy as np
from pydantic import field_validator

from ionodesk.arrays import Floats, Values
from ionodesk.gnss.airborne import airborne_sigma_m
from ionodesk.gnss.shell import obliquity
from ionodesk.settings import Stored, setting

DECISION_HEIGHT_M = 60.96
SigmaCurve = tuple[tuple[float, float], ...]
"""Corners (elevation in degrees, sigma in metres) of a line that is level beyond its ends."""

# a0 (m), a1 (m), theta0 (deg), a2 (m). Class C is level up to 35 deg.
_GAD = {"A": (0.50, 1.65, 14.3, 0.08), "B": (0.16, 1.07, 15.5, 0.08), "C": (0.15, 0.84, 15.5, 0.04)}
_K_FFMD = {2: 5.762, 3: 5.81, 4: 5.847}
_K_MD = {2: 2.935, 3: 2.898, 4: 2.878}


class GbasSettings(Stored, title="Ground station and aircraft"):
    """The ground station, the aircraft's receiver, and the values broadcast before any inflation."""

    sigma_vig_mm_km: float = setting(
        4.0, "Nominal sigma_vig", "mm/km", low=0.1, high=25.5,
        help="The standard deviation of the vertical ionospheric gradient on quiet days, before inflation. "
        "At most 25.5 mm/km can be broadcast.",
    )  # fmt: skip
    gad: Literal["A", "B", "C"] = setting(
        "C", "GAD",
        help="The ground accuracy designator. It gives sigma_pr_gnd, unless you enter a curve of your own.",
    )  # fmt: skip
    receivers: int = setting(
        3, "Receivers (M)", low=2, high=4, help="The number of reference receivers in the ground station."
    )
    aad: Literal["A", "B"] = setting(
        "B", "AAD", unchecked=True,
        help="The airborne accuracy designator. It gives the error of the aircraft's receiver, unless you "
        "enter a curve of your own. The figures of class A are unchecked.",
    )  # fmt: skip
    fasval_m: float = setting(
        10.0, "FASVAL", "m", low=0.1, high=100,
        help="The vertical alert limit at and below a height of 200 ft.",
    )  # fmt: skip
    faslal_m: float = setting(
        40.0, "FASLAL", "m", low=0.1, high=200, unchecked=True, advanced=True,
        help="The lateral alert limit within 873 m of the runway threshold.",
    )  # fmt: skip
    glide_path_deg: float = setting(
        3.0, "Glide path", "deg", low=1, high=15, unchecked=True, advanced=True,
        help="The angle of the glide path. An error along the track, times the tangent of this angle, "
        "counts as a vertical error.",
    )  # fmt: skip
    smoothing_s: float = setting(
        100.0, "Smoothing time", "s", low=0, high=1000, advanced=True,
        help="The time constant of the carrier-smoothing filter.",
    )  # fmt: skip
    p_value: float = setting(
        0.00018, "Nominal P", "m/m", low=0, high=0.001275, advanced=True,
        help="The ephemeris decorrelation parameter, before inflation.",
    )  # fmt: skip
    k_md_e: float = setting(
        3.8, "K_md_e", low=0, high=12.75, advanced=True,
        help="The multiplier of the ephemeris protection level.",
    )  # fmt: skip
    k_ffmd: float | None = setting(
        None, "K_ffmd", low=1, high=20, unchecked=True, advanced=True, empty="by M",
        help="The multiplier of the fault-free (H0) protection level. If it is empty, it is 5.762, 5.81 or "
        "5.847 for 2, 3 or 4 receivers.",
    )  # fmt: skip
    k_md: float | None = setting(
        None, "K_md", low=0, high=20, unchecked=True, advanced=True, empty="by M",
        help="The multiplier of the protection level with one faulty receiver (H1). If it is empty, it is "
        "2.935, 2.898 or 2.878 for 2, 3 or 4 receivers.",
    )  # fmt: skip
    b_value_m: float = setting(
        0.0, "B-values", "m", low=0, high=6.35, unchecked=True, advanced=True,
        help="The size of every B-value in the H1 protection level, each taken with its worst sign. It "
        "affects only the availability.",
    )  # fmt: skip
    refractivity_sigma: float = setting(
        33.0, "Refractivity sigma", low=0, high=255, unchecked=True, advanced=True,
        help="The refractivity uncertainty (sigma_N) in the residual tropospheric error.",
    )  # fmt: skip
    scale_height_m: float = setting(
        15_730.0, "Scale height", "m", low=100, high=25_500, unchecked=True, advanced=True,
        help="The scale height (h0) in the residual tropospheric error.",
    )  # fmt: skip
    ground_curve: SigmaCurve = ()
    """The user's own sigma_pr_gnd, for all M receivers together."""
    air_curve: SigmaCurve = ()
    """The user's own sigma_air: noise and multipath together."""
    synthetic_sigma_vig_mm_km: float | None = None
    """The sigma_vig that was last passed on, if it was measured on synthetic data."""

    @field_validator("ground_curve", "air_curve")
    @classmethod
    def _is_a_curve(cls, corners: SigmaCurve) -> SigmaCurve:
        if any(after[0] <= before[0] for before, after in pairwise(corners)):
            raise ValueError("the elevations must rise from each point to the next")
        if not all(0 <= elevation <= 90 and 0.01 <= sigma <= 5.08 for elevation, sigma in corners):
            raise ValueError("elevations must lie between 0 and 90 deg, and sigmas between 0.01 and 5.08 m")
        return corners

    @property
    def synthetic(self) -> bool:
        """Whether sigma_vig is still the value that synthetic data gave."""
        return self.sigma_vig_mm_km == self.synthetic_sigma_vig_mm_km

    @property
    def h0_multiplier(self) -> float:
        """The multiplier K_ffmd of the fault-free protection level."""
        return _K_FFMD[self.receivers] if self.k_ffmd is None else self.k_ffmd

    @property
    def h1_multiplier(self) -> float:
        """The multiplier K_md of the protection level with one faulty reference receiver."""
        return _K_MD[self.receivers] if self.k_md is None else self.k_md

    @property
    def glide_slope(self) -> float:
        """The tangent of the glide path angle."""
        return tan(radians(self.glide_path_deg))


class Point(Stored, title="Evaluation points"):
    """A place on the approach at which the aircraft is evaluated. The default is the decision height."""

    distance_km: float = setting(
        6.0, "Distance", "km", low=0, high=200,
        help="The distance from the ground station to the aircraft (x_air).",
    )  # fmt: skip
    height_m: float = setting(
        DECISION_HEIGHT_M, "Height", "m", low=0, high=12_000,
        help="The height above the runway threshold. It sets the alert limits and the tropospheric error.",
    )  # fmt: skip
    speed_m_s: float = setting(
        70.0, "Speed", "m/s", low=0, high=300, help="The ground speed of the aircraft (v_air)."
    )
    tel_m: float | None = setting(
        28.8, "TEL", "m", low=0.1, high=1000,
        help="The tolerable error limit. If it is empty, the maximum ionospheric error in vertical (MIEV) "
        "is reported for this point, but nothing is screened.",
    )  # fmt: skip

    @property
    def label(self) -> str:
        """The point's name, which is its distance, such as `6 km`."""
        return f"{self.distance_km:.3g} km"

    def separation_km(self, gbas: GbasSettings) -> float:
        """Give the `effective_separation_km` of an aircraft at this point."""
        return effective_separation_km(self.distance_km, self.speed_m_s, gbas.smoothing_s)


def effective_separation_km(distance_km: Values, speed_m_s: Values, smoothing_s: Values) -> Values:
    """x_air + 2 tau v_air: the distance over which a gradient acts, the filter's memory included."""
    return distance_km + 2 * smoothing_s * speed_m_s / 1000


def point_on_path(distance_km: float, tel_m: float | None, gbas: GbasSettings) -> Point:
    """A point of the glide path that reaches the decision height 6 km from the ground station."""
    climb_m = 1000 * max(distance_km - Point().distance_km, 0.0) * gbas.glide_slope
    return Point(distance_km=distance_km, height_m=round(DECISION_HEIGHT_M + climb_m, 2), tel_m=tel_m)


def sigma_pr_gnd_m(elevation_deg: Floats, gbas: GbasSettings) -> Floats:
    """sqrt((a0 + a1 exp(-el / theta0))^2 / M + a2^2) of the ground accuracy class, or the user's curve."""
    if gbas.ground_curve:
        return _along(gbas.ground_curve, elevation_deg)
    a0, a1, theta0, a2 = _GAD[gbas.gad]
    one_receiver_m = a0 + a1 * np.exp(-elevation_deg / theta0)
    if gbas.gad == "C":
        one_receiver_m = np.where(elevation_deg > 35, one_receiver_m, 0.24)
    return np.sqrt(one_receiver_m**2 / gbas.receivers + a2**2)


def sigma_air_m(elevation_deg: Floats, gbas: GbasSettings) -> Floats:
    """Noise and multipath of the airborne accuracy class, or the user's curve."""
    if gbas.air_curve:
        return _along(gbas.air_curve, elevation_deg)
    return airborne_sigma_m(elevation_deg, gbas.aad)


def sigma_tropo_m(elevation_deg: Floats, gbas: GbasSettings, point: Point) -> Floats:
    """Compute `residual_troposphere_m` at a point of the approach."""
    return residual_troposphere_m(elevation_deg, point.height_m, gbas.refractivity_sigma, gbas.scale_height_m)


def residual_troposphere_m(
    elevation_deg: Floats, height_m: Floats | float, sigma_n: Floats | float, h0_m: Floats | float
) -> Floats:
    """sigma_N h0 1e-6 (1 - exp(-dh / h0)) / sqrt(0.002 + sin^2 el)."""
    zenith_m = sigma_n * h0_m * 1e-6 * (1 - np.exp(-height_m / h0_m))
    return np.asarray(zenith_m / np.sqrt(0.002 + np.sin(np.radians(elevation_deg)) ** 2))


def sigma_iono_m(elevation_deg: Floats, gbas: GbasSettings, point: Point, sigma_vig_mm_km: float) -> Floats:
    """Compute `residual_ionosphere_m` at a point of the approach."""
    return residual_ionosphere_m(elevation_deg, sigma_vig_mm_km, point.separation_km(gbas))


def residual_ionosphere_m(
    elevation_deg: Floats, sigma_vig_mm_km: Floats | float, separation_km: Floats | float
) -> Floats:
    """F sigma_vig (x_air + 2 tau v_air)."""
    return obliquity(elevation_deg) * gradient_error_m(sigma_vig_mm_km, separation_km)


def gradient_error_m(slope_mm_km: Floats | float, separation_km: Floats | float) -> Floats:
    """The range error that a steady gradient leaves over the effective separation."""
    return np.asarray(slope_mm_km * separation_km / 1000)


def range_variance_m2(
    elevation_deg: Floats,
    gbas: GbasSettings,
    point: Point,
    sigma_vig_mm_km: float | None = None,
    ground_m: Floats | None = None,
) -> Floats:
    """The sum of the four variances (Rungruengwajiake 2017, eq. 8), nominal unless values are given."""
    sigma_vig_mm_km = gbas.sigma_vig_mm_km if sigma_vig_mm_km is None else sigma_vig_mm_km
    return (
        (sigma_pr_gnd_m(elevation_deg, gbas) if ground_m is None else ground_m) ** 2
        + sigma_air_m(elevation_deg, gbas) ** 2
        + sigma_tropo_m(elevation_deg, gbas, point) ** 2
        + sigma_iono_m(elevation_deg, gbas, point, sigma_vig_mm_km) ** 2
    )


def _along(curve: SigmaCurve, elevation_deg: Floats) -> Floats:
    corners = np.array(curve)
    return np.asarray(np.interp(elevation_deg, corners[:, 0], corners[:, 1]))
