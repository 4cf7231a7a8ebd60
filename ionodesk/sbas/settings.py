"""The settings of the grid, of the threat model and of the user."""

from typing import Literal, Self

from pydantic import model_validator

from ionodesk.settings import Stored, setting

K_GIVE = 3.29
"""GIVE over its sigma: 99.9 % of a Gaussian."""
K_VERTICAL = 5.33
"""The vertical protection level over its sigma: all but 1e-7 of a Gaussian."""
K_HORIZONTAL = 6.0


class FitSettings(Stored, title="SBAS grid fit"):
    """How the delay at a grid point is estimated. A threat table holds only for the settings that gave it."""

    estimator: Literal["planar", "kriging"] = setting(
        "planar", "Estimator",
        help="planar: a plane is fitted by weighted least squares. kriging: the residuals about that plane "
        "are estimated too.",
    )  # fmt: skip
    min_radius_km: float = setting(
        800.0, "Minimum fit radius", "km", low=50, high=5000, unchecked=True,
        help="Every pierce point within this distance of the grid point is used.",
    )  # fmt: skip
    max_radius_km: float = setting(
        2100.0, "Maximum fit radius", "km", low=50, high=5000, unchecked=True,
        help="No pierce point beyond this distance from the grid point is used.",
    )  # fmt: skip
    target_points: int = setting(
        30, "Target points", low=4, high=1000, unchecked=True,
        help="The fit radius grows until it holds this many pierce points.",
    )  # fmt: skip
    min_points: int = setting(
        10, "Minimum points", low=4, high=1000, unchecked=True,
        help="With fewer pierce points, the grid point is not monitored.",
    )  # fmt: skip
    sigma_decorr_m: float = setting(
        0.35, "σ decorr", "m", low=0.001, high=20, unchecked=True,
        help="The standard deviation of the nominal ionosphere about a plane.",
    )  # fmt: skip
    false_alarm: float = setting(
        1e-3, "False alarm probability", low=1e-12, high=0.4, unchecked=True, advanced=True,
        help="The probability that a fit fails the chi-square test under a nominal ionosphere.",
    )  # fmt: skip
    missed_detection: float = setting(
        1e-3, "Missed detection probability", low=1e-12, high=0.4, advanced=True,
        help="The probability that an irregular fit passes the chi-square test. With the false alarm "
        "probability, it sets R_irreg.",
    )  # fmt: skip
    after_trip: Literal["45 m", "not monitored", "do not use"] = setting(
        "45 m", "GIVE of an irregular fit", unchecked=True, advanced=True,
        help="What is broadcast for a fit that fails the chi-square test.",
    )  # fmt: skip
    sigma_total_m: float = setting(
        1.0, "Kriging σ total", "m", low=0.001, high=20, unchecked=True, advanced=True,
        help="For kriging, the standard deviation of the ionosphere about the plane.",
    )  # fmt: skip
    sigma_nominal_m: float = setting(
        0.3, "Kriging σ nominal", "m", low=0.001, high=20, unchecked=True, advanced=True,
        help="For kriging, the part of that standard deviation that neighbouring points do not share.",
    )  # fmt: skip
    decorrelation_km: float = setting(
        8000.0, "Kriging distance", "km", low=10, high=100_000, unchecked=True, advanced=True,
        help="For kriging, the distance over which the shared part falls to 1/e.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_radius_km > self.max_radius_km:
            raise ValueError("the minimum fit radius must not exceed the maximum")
        if self.min_points > self.target_points:
            raise ValueError("the minimum number of points must not exceed the target")
        if self.sigma_nominal_m > self.sigma_total_m:
            raise ValueError("the nominal sigma of kriging must not exceed its total sigma")
        return self

    @property
    def sigma_local_m(self) -> float:
        """The scatter that the estimator cannot follow: sigma_decorr in the GIVE equation."""
        return self.sigma_nominal_m if self.estimator == "kriging" else self.sigma_decorr_m

    @property
    def summary(self) -> str:
        """Every value that a residual depends on, as one line to be compared."""
        unused = {"missed_detection", "after_trip"}
        if self.estimator == "planar":
            unused |= {"sigma_total_m", "sigma_nominal_m", "decorrelation_km"}
        return " ".join(f"{name}={value}" for name, value in self if name not in unused)


class DeprivationSettings(Stored, title="SBAS data deprivation"):
    """Which pierce points are withheld to act as users, and how their residuals are tabulated."""

    annular: bool = setting(True, "Annular", help="Withhold one ring of pierce points at a time.")
    three_quadrant: bool = setting(
        True, "Three-quadrant",
        help="Withhold three quadrants of pierce points at a time, and keep the fourth.",
    )  # fmt: skip
    network: bool = setting(
        True, "Dense network",
        help="Use the stations that are not monitors as users of the grid that the monitors make.",
    )  # fmt: skip
    ring_width_km: float = setting(
        200.0, "Ring width", "km", low=50, high=2000, unchecked=True, advanced=True,
        help="The width of each withheld ring.",
    )  # fmt: skip
    ring_reach_km: float = setting(
        2000.0, "Outermost ring", "km", low=50, high=5000, unchecked=True, advanced=True,
        help="Rings are withheld out to this distance.",
    )  # fmt: skip
    shift_step_km: float = setting(
        100.0, "Corner step", "km", low=25, high=2000, unchecked=True, advanced=True,
        help="The step by which the kept quadrant's corner moves along its diagonal.",
    )  # fmt: skip
    shift_reach_km: float = setting(
        500.0, "Maximum corner shift", "km", low=0, high=2000, unchecked=True, advanced=True,
        help="The corner of the kept quadrant moves this far to either side of the grid point.",
    )  # fmt: skip
    radius_bin_km: float = setting(
        100.0, "Cell size in radius", "km", low=25, high=5000, advanced=True,
        help="The width of the threat table's cells along the fit radius.",
    )  # fmt: skip
    rcm_bin: float = setting(
        0.1, "Cell size in RCM", low=0.02, high=1, advanced=True,
        help="The width of the threat table's cells along the relative centroid metric (RCM).",
    )  # fmt: skip
    broadcast_s: float = setting(
        300.0, "Broadcast interval", "s", low=30, high=3600, advanced=True,
        help="The temporal term covers the change over this time.",
    )  # fmt: skip
    max_ipp_speed_m_s: float = setting(
        150.0, "Fastest pierce point", "m/s", low=10, high=5000, advanced=True,
        help="The temporal term leaves out faster pierce points, because their delay changes mostly with "
        "place and not with time.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _some_scheme(self) -> Self:
        if not (self.annular or self.three_quadrant or self.network):
            raise ValueError("choose at least one scheme of deprivation")
        return self


class UserSettings(Stored, title="SBAS user"):
    """The user's error budget and alert limits."""

    clock_orbit_variance_m2: float = setting(
        0.8315, "Clock and orbit variance", "m²", low=0, high=3000, unchecked=True,
        help="The variance that the fast and long-term corrections leave. 0.8315 m² stands for a user "
        "differential range error (UDRE) of 3 m.",
    )  # fmt: skip
    val_m: float = setting(
        50.0, "VAL", "m", low=1, high=1000, help="The vertical alert limit. It is 50 m for APV-I."
    )
    hal_m: float = setting(
        40.0, "HAL", "m", low=1, high=10_000, help="The horizontal alert limit. It is 40 m for APV-I."
    )
    mask_deg: float = setting(
        5.0, "User's mask", "deg", low=0, high=45, advanced=True,
        help="The user's receiver does not use satellites below this elevation.",
    )  # fmt: skip


class ServiceArea(Stored):
    """Where users are placed. An edge left empty follows the monitor stations, or a real grid."""

    south_deg: float | None = setting(
        None, "South", "deg", low=-90, high=90, empty="automatic",
        help="The latitude of the area's southern edge.",
    )  # fmt: skip
    north_deg: float | None = setting(
        None, "North", "deg", low=-90, high=90, empty="automatic",
        help="The latitude of the area's northern edge.",
    )  # fmt: skip
    west_deg: float | None = setting(
        None, "West", "deg", low=-180, high=360, empty="automatic",
        help="The longitude of the area's western edge.",
    )  # fmt: skip
    east_deg: float | None = setting(
        None, "East", "deg", low=-180, high=360, empty="automatic",
        help="The longitude of the area's eastern edge. The area may cross 180 degrees.",
    )  # fmt: skip
    spacing_deg: float = setting(2.0, "Spacing", "deg", low=0.1, high=30, help="The distance between users.")

    @model_validator(mode="after")
    def _south_of_north(self) -> Self:
        if self.south_deg is not None and self.north_deg is not None and self.south_deg > self.north_deg:
            raise ValueError("the southern edge must not lie north of the northern one")
        return self
