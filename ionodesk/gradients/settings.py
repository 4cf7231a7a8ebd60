"""What the engineer may set of the measurement of sigma_vig."""

from typing import Literal, Self

from pydantic import model_validator

from ionodesk.settings import Stored, setting


class SigmaVigSettings(Stored, title="Measurement of σ_vig"):
    """Which pairs of pierce points give sigma_vig."""

    min_elevation_deg: float = setting(
        30.0, "Minimum elevation", "deg", low=0, high=85,
        help="Lower satellites are left out, because the thin shell gives poor vertical delays for them.",
    )  # fmt: skip
    min_distance_km: float = setting(
        25.0, "Minimum distance", "km", low=0.01, high=2000,
        help="The minimum distance between the two pierce points of a pair, on the shell.",
    )  # fmt: skip
    max_distance_km: float = setting(
        500.0, "Maximum distance", "km", low=1, high=2000,
        help="The maximum distance between the two pierce points of a pair, on the shell.",
    )  # fmt: skip
    pairs: Literal["all", "same-satellite"] = setting(
        "all", "Pairs",
        help="same-satellite: the pierce points of one satellite, seen from two nearby stations. all: also "
        "those of two satellites at one station, as in Mayer et al. (2009).",
    )  # fmt: skip
    systems: Literal["GPS", "all"] = setting(
        "GPS", "Constellations",
        help="The constellations to use. More of them give more samples, and take longer.",
    )  # fmt: skip
    max_error_percent: float = setting(
        30.0, "Maximum error share", "%", low=1, high=100, advanced=True,
        help="A pair's day is left out if its errors exceed 1 mm/km and make up more than this share of its "
        "variance.",
    )  # fmt: skip
    period_gap_days: int = setting(
        7, "Gap between periods", "days", low=0, high=10_000, advanced=True,
        help="A period ends with its month, or at a longer gap than this. At 0, each day is one.",
    )  # fmt: skip
    step_s: float = setting(
        60.0, "Epoch step", "s", low=1, high=3600, advanced=True,
        help="The time between the epochs that are used.",
    )  # fmt: skip
    days: Literal["all", "quiet"] = setting(
        "all", "Days",
        help="all: the quiet hours of every day of the study. quiet: only those of its quiet days, which "
        "cannot show that a value holds on the others.",
    )  # fmt: skip

    def of_one_day(self) -> Self:
        """Make a copy without what only joins the days, so that a change to that reads no file again."""
        return self.replace(days="all", period_gap_days=0)

    @model_validator(mode="after")
    def _has_distances(self) -> Self:
        if self.min_distance_km >= self.max_distance_km:
            raise ValueError("min_distance_km must be less than max_distance_km")
        return self
