"""What the engineer may set of the monitor, besides the thresholds and the rules of estimation."""

from typing import Self

from pydantic import model_validator

from ionodesk.gnss.time import GpsTime
from ionodesk.settings import Stored, setting


class ReplaySettings(Stored, title="Replay"):
    """The span to replay, and what the monitor takes for granted."""

    start: GpsTime | None = setting(None, "From", "GPS time", help="Empty for the first epoch of the data.")
    end: GpsTime | None = setting(None, "To", "GPS time", help="Empty for the last epoch of the data.")
    least_relative_speed_m_s: float = setting(
        50.0, "Minimum closing speed", "m/s", low=1, high=1000, advanced=True,
        help="The undetectable gradient that the replay shows is that of the test of rates, for fronts that "
        "pass the pierce points at least this fast. A network's guarantee does not rest on it.",
    )  # fmt: skip
    coverage_km: float = setting(
        50.0, "Coverage", "km", low=0.1, high=1000, advanced=True,
        help="The replay shows a site as quiet while a station this near monitors it. A network's guarantee "
        "does not rest on it.",
    )  # fmt: skip
    hold_s: float = setting(
        300.0, "Hold", "s", low=0, high=3600,
        help="A warning or an estimate stands this long after the last station saw the front.",
    )  # fmt: skip
    nominal_gradient_mm_km: float = setting(
        4.0, "Nominal gradient", "mm/km", low=0, high=100, advanced=True,
        help="The sigma of the vertical gradient of a quiet day. The test across stations allows for it.",
    )  # fmt: skip
    missed_detection_probability: float = setting(
        1e-4, "Missed detection", low=1e-12, high=0.5, advanced=True,
        help="Chance that a gradient of the undetectable size stays below the threshold in one sample.",
    )  # fmt: skip
    convergence: float = setting(
        0.01, "Convergence", low=1e-4, high=0.5, advanced=True,
        help="A lag is used once its correlation changes by less than this from epoch to epoch.",
    )  # fmt: skip
    convergence_samples: int = setting(
        3, "Converged for", "samples", low=1, high=30, advanced=True,
        help="The number of epochs in a row for which it must do so.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise ValueError("the replay must end after it starts")
        return self
