"""A threat model as the satellites at one elevation see it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.approach.detection import Detection
from ionodesk.arrays import Floats
from ionodesk.gnss.shell import obliquity
from ionodesk.threat.model import ThreatModel

_LEAST_SLOPE_MM_KM = 0.1
_MASK_DEG = 5.0


@dataclass(frozen=True, eq=False)
class ThreatSpace:
    """A threat model as one satellite sees it: in slant slopes."""

    model: ThreatModel
    elevation_deg: float

    @property
    def scale(self) -> float:
        """Slant over the model's own measure."""
        return float(obliquity(self.elevation_deg)) if self.model.vertical else 1.0

    def least_slope_mm_km(self) -> float:
        """The slope at which sweeps start."""
        return max(self.model.min_slope_mm_km * self.scale, _LEAST_SLOPE_MM_KM)

    def steepest_mm_km(self, width_km: ArrayLike, speed_m_s: ArrayLike) -> Floats:
        """The limits on slope and on total delay together."""
        by_delay = 1000 * self.model.max_delay_m * self.scale / np.asarray(width_km)
        return np.asarray(np.minimum(self.model.slant_slope_mm_km(self.elevation_deg, speed_m_s), by_delay))

    def widest_km(self, speed_m_s: ArrayLike) -> Floats:
        """The width at which the least slope reaches the limit on total delay."""
        least = np.minimum(self.least_slope_mm_km(), self.steepest_mm_km(self.model.min_width_km, speed_m_s))
        widest_km = 1000 * self.model.max_delay_m * self.scale / least
        return np.asarray(np.clip(widest_km, self.model.min_width_km, self.model.max_width_km))

    def knee_km(self, speed_m_s: ArrayLike) -> Floats:
        """The widest ramp that may have the steepest slope."""
        steepest = self.steepest_mm_km(self.model.min_width_km, speed_m_s)
        return np.asarray(
            np.minimum(1000 * self.model.max_delay_m * self.scale / steepest, self.widest_km(speed_m_s))
        )


def steepest_elevation_deg(model: ThreatModel, low_deg: float, high_deg: float) -> float:
    """Find the elevation between two at which the model's own slope is steepest; the highest of equals."""
    corners = np.clip([low_deg, high_deg, *(at for at, _ in model.slope_by_elevation)], low_deg, high_deg)
    slopes = model.replace(vertical=False).slant_slope_mm_km(corners)
    return float(corners[slopes == slopes.max()].max())


def threat_spaces(model: ThreatModel, elevation_deg: float | None, detection: Detection) -> list[ThreatSpace]:
    """The elevations that a sweep must try. Unless one is given: the steepest in each band of the detection
    curves, down to 5 deg; but the zenith alone for vertical slopes, as in Luo's range domain."""
    if elevation_deg is not None or model.vertical:
        return [ThreatSpace(model, 90.0 if elevation_deg is None else elevation_deg)]
    bounds = sorted({min(_MASK_DEG, detection.elevations_deg[0]), *detection.elevations_deg})
    bands = [*((low, max(low, high - 0.1)) for low, high in pairwise(bounds)), (bounds[-1], 90.0)]
    return [ThreatSpace(model, steepest_elevation_deg(model, *band)) for band in reversed(bands)]
