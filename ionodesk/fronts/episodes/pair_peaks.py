"""What the station pairs say of an episode: a lower bound, and whether its tracks missed a wall."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.fronts.episodes.bounds import Course
from ionodesk.fronts.episodes.pair_bounds import Names, PairBound, StationPairs
from ionodesk.fronts.episodes.slopes import UNEVEN

_LONG_BASELINE_M, _MEAN_SHARE = 50e3, 0.75
"""Over this distance, the mean slope of a wall of real shape stays below this share of its steepest."""
_LAG_SLACK = 2.0
"""A front that lies between two stations passes each of them within this many times the nominal lag."""


@dataclass(frozen=True)
class PairPeak:
    """The largest lower bound that a station pair gives in an episode."""

    stations: tuple[str, str]
    time_s: float
    slope_mm_km: float
    distance_km: float
    elevation_deg: float
    wall_m: float
    """The pair's largest difference that a smooth ionosphere does not explain; 0 if there is none."""


def pair_peaks(course: Course, pairs: StationPairs) -> list[PairPeak]:
    """Give the peak of each pair that the course's station belongs to."""
    peaks = []
    for bound, rows in _during(course, pairs):
        row = rows.start + int(bound.slope_mm_km[rows].argmax())
        time_s, slope = float(bound.time_s[row]), float(bound.slope_mm_km[row])
        place = float(bound.distance_m[row]) / 1000, course.stretch.seen.elevation_deg(time_s)
        peaks.append(PairPeak(bound.stations, time_s, slope, *place, float(bound.wall_m[rows].max())))
    return peaks


def runs_along_a_wall(courses: Sequence[Course], pairs: StationPairs) -> bool:
    """Tell whether two stations differ by more than what passed along their tracks can explain.

    The pierce points then run along a slow wall. What the stations correlate is its unevenness sideways,
    so the drift faces the wrong way, and the rates show little of the gradient.
    """
    steepest_mm_km = max(float(course.slopes.best.max()) for course in courses)
    uneven = not any(course.wedges for course in courses)
    unexplained: dict[Names, list[bool]] = defaultdict(list)
    for course in courses:
        stretch, seen = course.stretch, course.stretch.seen
        for bound, rows in _during(course, pairs):
            walled_m = np.where(bound.wall_m[rows] > 0, bound.difference_m[rows], 0.0)
            if not walled_m.any():
                continue
            row = rows.start + int(walled_m.argmax())
            distant = bound.distance_m[row] > _LONG_BASELINE_M
            if uneven and distant and bound.slope_mm_km[row] > _MEAN_SHARE * steepest_mm_km:
                return True
            time_s = float(bound.time_s[row])
            closing_m_s = np.interp(
                time_s, stretch.time_s, course.slopes.spacing_m / seen.step_s[stretch.rows]
            )
            reach_s = _LAG_SLACK * (bound.distance_m[row] / closing_m_s) + seen.interval_s
            near = seen.between(time_s - reach_s, time_s + reach_s)
            along_m = np.ptp(seen.change_mm[near]) / 1000 + seen.steps.size_m[near].sum()
            unexplained[bound.stations].append(bool(walled_m.max() > UNEVEN * along_m))
    return any(len(each) > 1 and all(each) for each in unexplained.values())


def _during(course: Course, pairs: StationPairs) -> list[tuple[PairBound, slice]]:
    stretch = course.stretch
    every = (
        (bound, slice(*bound.time_s.searchsorted([stretch.start_s, stretch.end_s], "right")))
        for bound in pairs.bounds(stretch.seen.station, stretch.seen.track.satellite)
    )
    return [(bound, rows) for bound, rows in every if rows.stop > rows.start]
