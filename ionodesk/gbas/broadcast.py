"""The integrity parameters that a ground station broadcasts, and the steps in which it can."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.gbas.sigmas import GbasSettings, sigma_pr_gnd_m

SIGMA_VIG_STEP_MM_KM, MAX_SIGMA_VIG_MM_KM = 0.1, 25.5
GROUND_STEP_M, MAX_GROUND_M = 0.02, 5.08
P_STEP, MAX_P = 5e-6, 1.275e-3


def rounded_up(value: ArrayLike, step: float) -> Floats:
    """The next multiple of the step. One that is a multiple but for floating point stays."""
    return np.asarray(np.ceil(np.divide(value, step) - 1e-9) / round(1 / step))


@dataclass(frozen=True, eq=False)
class BroadcastValues:
    """One epoch's parameters; the arrays have an item for each satellite in view."""

    sigma_vig_mm_km: float
    sigma_pr_gnd_m: Floats
    p_value: Floats

    @classmethod
    def nominal(cls, elevation_deg: Floats, gbas: GbasSettings) -> Self:
        """Give the broadcast values before inflation and rounding."""
        p_value = np.full(len(elevation_deg), gbas.p_value)
        return cls(gbas.sigma_vig_mm_km, sigma_pr_gnd_m(elevation_deg, gbas), p_value)

    def rounded(self) -> "BroadcastValues":
        """Round each value up to its broadcast step."""
        return BroadcastValues(
            float(rounded_up(self.sigma_vig_mm_km, SIGMA_VIG_STEP_MM_KM)),
            rounded_up(self.sigma_pr_gnd_m, GROUND_STEP_M),
            rounded_up(self.p_value, P_STEP),
        )

    @property
    def within_maxima(self) -> bool:
        """Whether the message can hold every value."""
        return bool(
            self.sigma_vig_mm_km <= MAX_SIGMA_VIG_MM_KM
            and self.sigma_pr_gnd_m.max() <= MAX_GROUND_M
            and self.p_value.max() <= MAX_P
        )
