"""What the engineer may set of thresholds and estimation."""

import math
from typing import Self

from pydantic import Field, model_validator

from ionodesk.errors import SettingError
from ionodesk.settings import Stored, declarations, setting


class ThresholdSettings(Stored, title="Detection thresholds"):
    """How high the thresholds stand."""

    false_alert_probability: float = setting(
        1e-6, "False alert probability", low=1e-12, high=0.01,
        help="The probability that one sample of a quiet day exceeds its threshold.",
    )  # fmt: skip
    nominal_rate_mm_s: float = setting(
        2.7, "Nominal rate", "mm/s", low=0.1, high=100,
        help="The rate of delay that the default threshold allows at the zenith. 2.7 mm/s is 1 TECU/min.",
    )  # fmt: skip


class AssumedDrift(Stored):
    """The drift that the engineer assumes for episodes whose drift the stations cannot measure."""

    low_m_s: float | None = setting(
        None, "Slowest drift", "m/s", low=0, high=10_000, empty="not assumed",
        help="The lowest speed that the disturbance can have had. The upper bound of the slope rests on it.",
    )  # fmt: skip
    high_m_s: float | None = setting(
        None, "Fastest drift", "m/s", low=1, high=10_000, empty="not assumed",
        help="The highest speed that the disturbance can have had. The lower bound of the slope rests on it.",
    )  # fmt: skip
    direction_deg: float | None = setting(
        None, "Direction", "deg", low=0, high=360, empty="any",
        help="Where the disturbance goes, clockwise from north. Leave it empty if you do not know.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if (self.low_m_s is None) != (self.high_m_s is None) or (
            self.low_m_s is None and self.direction_deg is not None
        ):
            raise ValueError(
                "an assumed drift needs both its slowest and its fastest speed. Set them together, "
                'as in {"low_m_s": 100, "high_m_s": 400}'
            )
        if (self.low_m_s or 0) > (self.high_m_s or 0):
            raise ValueError(
                f"the slowest drift, {self.low_m_s:g} m/s, is above the fastest, {self.high_m_s:g} m/s"
            )
        return self

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `LOW,HIGH` or `LOW,HIGH,DIRECTION`, in m/s and degrees."""
        parts = [part.strip() for part in text.split(",")]
        if len(parts) not in (2, 3):
            raise SettingError(
                f"'{text[:60]}' has {len(parts)} values. "
                "Give LOW,HIGH or LOW,HIGH,DIRECTION, such as 100,400,235"
            )
        values = {}
        for (name, declared), part in zip(declarations(cls).items(), parts, strict=False):
            try:
                values[name] = float(part)
            except ValueError:
                raise SettingError(f"the {declared.label.lower()}, '{part[:30]}', is not a number") from None
            if not (declared.low or 0) <= values[name] <= (declared.high or 0):
                raise SettingError(
                    f"the {declared.label.lower()} must lie between {declared.low:g} and {declared.high:g} "
                    f"{declared.unit}, but is {part}"
                )
        return cls(**values)

    @property
    def given(self) -> bool:
        """Whether a drift is assumed at all."""
        return self.high_m_s is not None

    @property
    def middle_m_s(self) -> float:
        """The speed behind the estimate: the geometric mean, since a slope goes with one over the speed."""
        return math.sqrt((self.low_m_s or 0.0) * (self.high_m_s or 0.0)) or (self.high_m_s or 0.0) / 2

    @property
    def label(self) -> str:
        """The assumed drift in words, such as `100 to 400 m/s towards 235 deg`."""
        way = "in any direction" if self.direction_deg is None else f"towards {self.direction_deg:g} deg"
        return f"{self.low_m_s:g} to {self.high_m_s:g} m/s {way}" if self.given else "none"


class EstimationSettings(Stored, title="Measurement of episodes"):
    """Which stations are taken together, and when an estimate is refused."""

    cluster_radius_km: float = setting(
        200.0,
        "Cluster radius",
        "km",
        low=1,
        high=1000,
        help="A front is taken to be straight and steady within this distance.",
    )
    reference_correlation: float = setting(
        0.9, "Reference correlation", low=0.5, high=1, advanced=True,
        help="The reference station needs this correlation with two other stations.",
    )  # fmt: skip
    least_correlation: float = setting(
        0.5, "Minimum correlation", low=0.1, high=1, advanced=True,
        help="A station whose correlation with the reference station is lower is left out.",
    )  # fmt: skip
    largest_geometry_index_per_m: float = setting(
        5e-3, "Maximum geometry index", "1/m", low=1e-6, high=1, advanced=True,
        help="Above this value, the pierce points lie too close together to measure the event.",
    )  # fmt: skip
    largest_uncertainty_percent: float = setting(
        30.0, "Maximum uncertainty", "%", low=1, high=90, advanced=True,
        help="An event is not measured if its velocity relative to the pierce points is more uncertain than "
        "this.",
    )  # fmt: skip
    fastest_drift_m_s: float = setting(
        2500.0, "Fastest possible drift", "m/s", low=100, high=10_000, advanced=True,
        help="Where no drift is measured, the lower bound of a slope assumes this speed. Caamano et al. "
        "(2021) measured 2,473 m/s.",
    )  # fmt: skip
    assumed_drift: AssumedDrift = Field(default_factory=AssumedDrift)
