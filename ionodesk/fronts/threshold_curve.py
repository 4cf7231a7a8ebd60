"""One station's threshold against elevation (Caamano 2021, section 4.1)."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ionodesk.arrays import Floats, Ints
from ionodesk.settings import Stored
from ionodesk.stats.overbound import tail_quantile

BIN_EDGES_DEG: Floats = (
    np.concatenate([np.arange(5, 25, 2), np.arange(25, 50, 5), np.arange(50, 91, 10)]) * 1.0
)
BIN_CENTRES_DEG: Floats = (BIN_EDGES_DEG[:-1] + BIN_EDGES_DEG[1:]) / 2
BINS = len(BIN_CENTRES_DEG)

Source = Literal["quiet days", "saved", "default"]


def elevation_bin(elevation_deg: ArrayLike) -> Ints:
    """The bin of each elevation. The lowest also takes all that lies below it."""
    return np.asarray(np.searchsorted(BIN_EDGES_DEG[1:-1], elevation_deg, side="right"), dtype=np.int64)


def threshold_level_mm_s(
    mean_mm_s: ArrayLike, sigma_mm_s: ArrayLike, inflation: ArrayLike, false_alert_probability: float
) -> Floats:
    """|mean| + k_fa * inflation * sigma, with k_fa = Qinv(Pfa / 2)."""
    spread = np.multiply(inflation, sigma_mm_s)
    return np.asarray(np.abs(mean_mm_s) + tail_quantile(false_alert_probability / 2) * spread)


class ThresholdCurve(Stored):
    """The statistics of one station's quiet rates over one interval, with a value for each elevation bin."""

    station: str
    interval_s: float = Field(gt=0)
    source: Source = "saved"
    mean_mm_s: tuple[float, ...]
    """In a default bin, the allowance for the nominal ionosphere."""
    sigma_mm_s: tuple[float, ...]
    inflation: tuple[float, ...]
    samples: tuple[int, ...]
    """Quiet samples behind each bin; 0 where the bin holds the default."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if any(len(row) != BINS for row in (self.mean_mm_s, self.sigma_mm_s, self.inflation, self.samples)):
            raise ValueError(f"a threshold needs a value for each of the {BINS} elevation bins")
        if min(self.sigma_mm_s) <= 0 or min(self.inflation) < 1 or min(self.samples) < 0:
            raise ValueError("sigma must be above 0, inflation at least 1, and samples not negative")
        return self

    def levels_mm_s(self, false_alert_probability: float) -> Floats:
        """Each bin's threshold."""
        return threshold_level_mm_s(self.mean_mm_s, self.sigma_mm_s, self.inflation, false_alert_probability)

    def hidden_mm_s(self, false_alert_probability: float, missed_detection_probability: float) -> Floats:
        """Give the largest rate of a front that each bin can miss. Background and noise may both hide it."""
        spread_mm_s = tail_quantile(missed_detection_probability) * np.multiply(
            self.inflation, self.sigma_mm_s
        )
        return np.asarray(self.levels_mm_s(false_alert_probability) + np.abs(self.mean_mm_s) + spread_mm_s)
