"""The slope along every track of a disturbance, from the best velocity that each one has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.fronts.episodes.disturbance import WINDOW_S, Disturbance, DriftPool
from ionodesk.fronts.episodes.slopes import Slopes, slopes_along
from ionodesk.fronts.episodes.stretches import Stretch, linked
from ionodesk.fronts.episodes.velocity import Closing, Drift, assumed_closing, unknown_closing
from ionodesk.fronts.estimate import Estimate
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.wedges import Analysis

_WINDOW_M = 100e3
"""A drift that was measured this far away counts as much as one that was measured a window earlier."""
_CHECKED_WEDGE_STATIONS = 4
"""With fewer, a wedge's range cannot cover a bent front, so the general upper bound stays."""


@dataclass(frozen=True, eq=False)
class Course:
    """One station's stretch with the slope along it. Each array has a value for each sample."""

    stretch: Stretch
    slopes: Slopes
    side: Ints
    """1 where the pattern overtakes the pierce point, -1 where it is overtaken, 0 where neither is sure."""
    source: Ints
    """Which of `drifts` served, if there are any."""
    drifts: tuple[Drift, ...]
    wedges: tuple[tuple[Estimate, float, float], ...] = ()
    """The fits that refined it, each with the times between which it did."""

    def part(self, rows: slice) -> "Course":
        """Some of its samples."""
        slopes = Slopes(**{name: values[rows] for name, values in vars(self.slopes).items()})
        return replace(
            self,
            stretch=self.stretch.part(rows),
            slopes=slopes,
            side=self.side[rows],
            source=self.source[rows],
        )


def courses_of(
    disturbance: Disturbance, fitted: Sequence[Analysis], pool: DriftPool, settings: EstimationSettings
) -> list[Course]:
    """Each stretch takes its own satellite's drift, else the other satellites', else the assumed one."""
    own = [pool.checked(drift) if drift.curves else drift for drift in disturbance.drifts]
    courses = []
    for stretch in disturbance.stretches:
        seen, site_m = stretch.seen, stretch.seen.delays.position_m
        drifts = [d for d in own if np.linalg.norm(d.site_m - site_m) <= 1000 * settings.cluster_radius_km]
        if not drifts:
            row = stretch.rows.start + int(np.nanargmax(np.abs(seen.rate_mm_s[stretch.rows])))
            lent = pool.lend(disturbance.satellite, float(seen.time_s[row]), site_m, seen.pierce_m[row])
            drifts = [lent] if lent else []
        source, closing = _closing(stretch, drifts, settings)
        side = (np.sign(closing.nominal_m_s) * (closing.least_m_s > 0)).astype(np.int64)
        course = Course(stretch, slopes_along(stretch, closing), side, source, tuple(drifts))
        courses.append(_refined(course, fitted))
    return courses


def parted(courses: Sequence[Course], radius_m: float) -> Iterator[list[Course]]:
    """The courses in episodes. Where the pierce points may keep pace with the drift, the slope has no upper
    bound; that part becomes an episode of its own, so that the parts before and after it keep theirs."""
    by_side: dict[int, list[Course]] = {}
    for course in courses:
        cuts = [0, *(np.flatnonzero(np.diff(course.side)) + 1).tolist(), len(course.side)]
        for start, stop in pairwise(cuts):
            by_side.setdefault(int(course.side[start]), []).append(course.part(slice(start, stop)))
    for parts in by_side.values():
        for members in linked([part.stretch for part in parts], radius_m):
            yield [parts[index] for index in members]


def _closing(stretch: Stretch, drifts: Sequence[Drift], settings: EstimationSettings) -> tuple[Ints, Closing]:
    seen, rows = stretch.seen, stretch.rows
    if not drifts:
        nowhere = np.zeros(len(stretch.time_s), dtype=np.int64)
        if settings.assumed_drift.given:
            return nowhere, assumed_closing(settings.assumed_drift, seen, rows)
        return nowhere, unknown_closing(settings.fastest_drift_m_s, seen, rows)
    remoteness = [
        np.abs(stretch.time_s - drift.time_s) / WINDOW_S
        + (seen.station not in drift.stations)
        * np.linalg.norm(drift.site_m - seen.delays.position_m)
        / _WINDOW_M
        for drift in drifts
    ]
    source = np.argmin(remoteness, axis=0)
    speeds_m_s: Floats = np.zeros((3, len(source)))
    for index in np.unique(source):
        closing = drifts[index].closing(seen, rows)
        # A normal may point either way; the side is told along the way that the front goes.
        way = np.sign(drifts[index].normals[0] @ drifts[0].normals[0]) or 1
        every_m_s = np.array([way * closing.nominal_m_s, closing.least_m_s, closing.most_m_s])
        speeds_m_s[:, source == index] = every_m_s[:, source == index]
    return source, Closing(*speeds_m_s)


def _refined(course: Course, fitted: Sequence[Analysis]) -> Course:
    """With the slope of a fitted wedge in place of the general one, over the pulse that it was fitted to."""
    stretch = course.stretch
    low, best, high = (each.copy() for each in (course.slopes.low, course.slopes.best, course.slopes.high))
    side = course.side.copy()
    wedges = []
    for analysis in fitted:
        estimate = analysis.measurement.estimate
        if estimate is None or stretch.seen.station not in [each.station for each in estimate.stations]:
            continue
        for pulse in set(analysis.pulses) & set(stretch.pulses):
            within = (stretch.time_s > pulse.start_s) & (stretch.time_s <= pulse.end_s)
            rate_mm_s = np.abs(np.nan_to_num(stretch.seen.rate_mm_s[stretch.rows][within]))
            share = rate_mm_s / max(rate_mm_s.max(), 1e-9)
            least, most = estimate.slope_mm_km_range
            general = high[within]
            low[within], best[within], high[within] = (
                least * share,
                estimate.slope_mm_km * share,
                most * share,
            )
            if len(estimate.stations) < _CHECKED_WEDGE_STATIONS:
                high[within] = np.maximum(high[within], np.where(np.isfinite(general), general, 0))
            side[within] = side[within][np.argmax(np.abs(side[within]))] or 1
            wedges.append((estimate, pulse.start_s, pulse.end_s))
    slopes = Slopes(low, best, high, course.slopes.spacing_m)
    return replace(course, slopes=slopes, side=side, wedges=tuple(wedges))
