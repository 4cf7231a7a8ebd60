"""The range errors that the monitors leave, as a table for geometry screening.

It gives the largest error of any front up to a slope, from a speed relative to the pierce point up.
Each error is divided by its aircraft's separation x + 2 tau v, so one table serves a range of aircraft.
"""

from dataclasses import dataclass
from itertools import product
from math import ceil, log

import numpy as np

from ionodesk.approach.detection import Case, Detection
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.arrays import Floats
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.threat.model import ThreatModel

_RATIO = 1.08
"""Between neighbouring slopes, and between neighbouring speeds."""
_SLOPES = 30
_SLOWEST_M_S = 4.0
_PIERCE_POINT_M_S = 700.0
"""No pierce point above the horizon moves faster. It adds to the speed of a front."""
_DIRECTIONS_DEG = (0.0, 20.0, 40.0, 60.0, 80.0, 120.0, 150.0, 180.0)
ALLOWANCE = 1.03
"""For the widths, directions and aircraft between those that are tried."""


@dataclass(frozen=True, eq=False)
class RangeErrors:
    """Errors over the separation, in mm/km, by [slope, relative speed]."""

    slopes_mm_km: Floats
    speeds_m_s: Floats
    table_mm_km: Floats

    def __call__(self, slope_mm_km: Floats, relative_m_s: Floats) -> Floats:
        """The entry of the next steeper slope and of a speed at least one step slower.

        That front has the lower delay rate too, so no monitor detects it sooner.
        """
        row = np.minimum(np.searchsorted(self.slopes_mm_km, slope_mm_km), len(self.slopes_mm_km) - 1)
        column = np.maximum(np.searchsorted(self.speeds_m_s, relative_m_s, side="right") - 2, 0)
        return np.asarray(self.table_mm_km[row, column] * slope_mm_km / self.slopes_mm_km[row])


def simulate_range_errors(
    model: ThreatModel,
    distances_km: tuple[float, float],
    aircraft_m_s: tuple[float, float],
    smoothing_s: float,
    monitors: Case,
    detection: Detection,
    mask_deg: float,
    progress: Progress = silent,
) -> RangeErrors:
    """The worst of every timing, direction and width, for the aircraft in these ranges.

    The model's limit on the total delay caps the slope, but not the width, which errs on the safe side.
    """
    elevations_deg = [*range(91), *(at for at, _ in model.slope_by_elevation)]
    slopes = model.slant_slope_mm_km(elevations_deg).max() * _RATIO ** np.arange(1.0 - _SLOPES, 1)
    steps = ceil(log((model.max_speed_m_s + _PIERCE_POINT_M_S) / _SLOWEST_M_S, _RATIO))
    speeds = np.append(0, _SLOWEST_M_S * _RATIO ** np.arange(steps + 1))
    widths_km = np.unique(np.geomspace(model.min_width_km, model.max_width_km, 7))[:, None, None]
    bands_deg = [mask_deg, *(at for at in detection.elevations_deg if at > mask_deg)]
    table = np.zeros((len(slopes), len(speeds)))
    aircraft = list(product(np.linspace(*aircraft_m_s, 3).tolist(), sorted(set(distances_km))))
    for speed_m_s, distance_km in tracked(aircraft, progress, "Simulating the range errors"):
        approach = Approach(
            distance_km=distance_km, aircraft_speed_m_s=speed_m_s, smoothing_s=max(smoothing_s, 1)
        )
        # An airborne monitor is blind to a front that keeps pace with the aircraft.
        pace_deg = np.degrees(np.arccos(np.minimum(speeds / max(speed_m_s, 1e-9), 1)))
        directions_deg = np.vstack([np.add.outer(_DIRECTIONS_DEG, 0 * speeds), pace_deg])
        encounter = Encounter(approach, widths_km, speeds, directions_deg)
        separation_km = max(distance_km + 2 * smoothing_s * speed_m_s / 1000, 1e-3)
        for elevation_deg in bands_deg:
            errors_m = np.abs(
                encounter.worst(slopes[:, None, None, None], monitors, detection, elevation_deg).error_m
            )
            # The gentlest row stands for all below it, which no monitor may see.
            errors_m[0] = np.abs(encounter.worst(slopes[0], "none", detection).error_m)
            table = np.maximum(table, 1000 * errors_m.max(axis=(1, 2)) / separation_km)
    table = np.maximum.accumulate(np.maximum.accumulate(table[:, ::-1], axis=1)[:, ::-1], axis=0)
    return RangeErrors(slopes, speeds, ALLOWANCE * table)
