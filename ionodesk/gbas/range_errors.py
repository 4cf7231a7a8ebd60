"""The range error that a front leaves undetected. Every screening and every plot takes it from here.

Only the independent check keeps a formula of its own (`service/check_threat.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.sigmas import gradient_error_m

Simulated = Callable[[Floats, Floats], Floats]
"""For a slope in mm/km and a relative speed in m/s: the largest simulated range error over the separation, in
mm/km, of any front that is no steeper and no slower."""


@dataclass(frozen=True)
class ErrorRule:
    """Table 1 of Rungruengwajiake (2017), and what a service adds to it. `Scenario` explains the numbers."""

    slow_m_s: float
    undetected_rate_m_s: float
    moderate_m_s: float
    moderate_error_m: float
    fast_error_m: float
    gentler: bool = False
    """Whether every slope up to the given one counts. A gentler front stays undetected at a higher speed."""
    simulated: Simulated | None = None
    """Where it gives more than the table, it holds."""

    def slow_limit_m_s(self, slope_mm_km: Floats) -> Floats:
        """Give the relative speed up to which the station misses the whole error of this slope."""
        return np.maximum(self.slow_m_s, 1e6 * self.undetected_rate_m_s / np.maximum(slope_mm_km, 1e-6))

    def error_m(
        self,
        slope_mm_km: Floats,
        relative_m_s: Floats,
        separation_km: Floats | float,
        *,
        slow_limit_m_s: Floats | None = None,
        farthest_km: Floats | None = None,
        bound_mm_km: Floats | None = None,
    ) -> Floats:
        """Compute the error of a front at this speed relative to the pierce point. All arrays broadcast.

        `slow_limit_m_s` replaces the slope's own. A detected front leaves the lesser of the full error and a
        cap, which is not convex in the separation. With `farthest_km`, the one that is lower there holds at
        every separation, so that a line between two separations lies above the error.

        `bound_mm_km` is a monitoring network's bound on the error over the separation, or NaN. It limits the
        error at every speed. One above the slope refutes the threat model, and gives the error by itself.
        """
        limit_m_s = self.slow_limit_m_s(slope_mm_km) if slow_limit_m_s is None else slow_limit_m_s
        passing_mm_km = 1e6 * self.undetected_rate_m_s / np.maximum(relative_m_s, 1e-9) if self.gentler else 0
        missed_mm_km = np.where(relative_m_s <= limit_m_s, slope_mm_km, passing_mm_km)
        if self.simulated is not None:
            missed_mm_km = np.maximum(missed_mm_km, self.simulated(slope_mm_km, relative_m_s))
        if bound_mm_km is not None:
            missed_mm_km = np.where(
                bound_mm_km > slope_mm_km, bound_mm_km, np.fmin(missed_mm_km, bound_mm_km)
            )
            slope_mm_km = np.fmin(slope_mm_km, bound_mm_km)
        cap_m = np.where(relative_m_s <= self.moderate_m_s, self.moderate_error_m, self.fast_error_m)
        full_m = gradient_error_m(slope_mm_km, separation_km)
        deciding_m = full_m if farthest_km is None else gradient_error_m(slope_mm_km, farthest_km)
        detected_m = np.where(deciding_m <= cap_m, full_m, cap_m)
        return np.asarray(np.maximum(gradient_error_m(missed_mm_km, separation_km), detected_m))
