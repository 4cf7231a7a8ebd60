"""The slope along every track of a disturbance, from the best velocity that each one has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.fronts.episodes.disturbance import WINDOW_S, Disturbance, DriftPool
from ionodesk.fronts.episodes.episode import SCALE_M
from ionodesk.fronts.episodes.slopes import Slopes, slopes_along
from ionodesk.fronts.episodes.stretches import Stretch, joined_s, linked
from ionodesk.fronts.episodes.velocity import Closing, Drift, assumed_closing, unknown_closing
from ionodesk.fronts.estimate import Estimate
from ionodesk.fronts.plane import LARGEST_UNCERTAINTY
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.wedges import Analysis, hidden_bend_share, shows_its_shape

_WINDOW_M = 100e3
"""A drift that was measured this far away counts as much as one that was measured a window earlier."""
_NARROWEST_WEDGE_M = 3 * SCALE_M
"""The slope of a narrower ramp is not its slope over 5 km, once its corners are a little round."""
_LONGEST_UNSEEN_M = 4 * SCALE_M
"""A whole wall, or both walls of a bubble, can pass in a gap that is longer than this."""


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
    blind: bool = False
    """Most stations had lost lock in this time, for long enough to miss a wall."""

    def part(self, rows: slice) -> "Course":
        """Cut the course down to some of its samples."""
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
    sites_m, courses = np.reshape([drift.site_m for drift in own], (-1, 3)), []
    for stretch in disturbance.stretches:
        seen, site_m = stretch.seen, stretch.seen.delays.position_m
        near = np.linalg.norm(sites_m - site_m, axis=1) <= 1000 * settings.cluster_radius_km
        drifts = list(compress(own, near))
        if not drifts:
            row = stretch.rows.start + int(np.argmax(np.abs(np.nan_to_num(seen.rate_mm_s[stretch.rows]))))
            lent = pool.lend(disturbance.satellite, float(seen.time_s[row]), site_m, seen.pierce_m[row])
            drifts = [lent] if lent else []
        source, closing = _closing(stretch, drifts, settings)
        side = (np.sign(closing.nominal_m_s) * (closing.least_m_s > 0)).astype(np.int64)
        course = Course(stretch, slopes_along(stretch, closing), side, source, tuple(drifts))
        courses.append(_refined(course, fitted))
    return courses


def parted(courses: Sequence[Course], radius_m: float) -> Iterator[list[Course]]:
    """Group the courses into episodes.

    The slope has no upper bound where the pierce points may keep pace with the drift, or where the stations
    were blind. Such a part becomes an episode of its own, so that the parts before and after it keep theirs.
    """
    edges_s = _blind_edges_s(courses, radius_m)
    by_kind: dict[tuple[int, int], list[Course]] = {}
    for course in courses:
        period = np.searchsorted(edges_s, course.stretch.time_s)  # Odd while they are blind.
        side = course.side * (period % 2 == 0)
        cuts = [0, *(np.flatnonzero(np.diff(side) | np.diff(period)) + 1).tolist(), len(side)]
        for start, stop in pairwise(cuts):
            part = replace(course.part(slice(start, stop)), blind=bool(period[start] % 2))
            by_kind.setdefault((int(period[start]), int(side[start])), []).append(part)
    for parts in by_kind.values():
        for members in linked([part.stretch for part in parts], radius_m):
            yield [parts[index] for index in members]


def _long_gaps(course: Course) -> Bools:
    """The samples that end a gap in which a wall can have passed, where the slope is otherwise bounded."""
    gaps = course.stretch.seen.after_gap[course.stretch.rows]
    return np.asarray(gaps & (course.slopes.spacing_m > _LONGEST_UNSEEN_M) & (course.side != 0))


def _blind_edges_s(courses: Sequence[Course], radius_m: float) -> list[float]:
    """The start and the end of each time in which most stations had a long gap, one after the other."""
    gaps = [
        c.stretch.part(slice(row, row + 1)) for c in courses for row in np.flatnonzero(_long_gaps(c)).tolist()
    ]
    spans_s = []
    for members in linked(gaps, radius_m, pause_s=0.0):
        start_s, end_s = min(gaps[i].start_s for i in members), max(gaps[i].end_s for i in members)
        there = {
            c.stretch.seen.station for c in courses if c.stretch.start_s < end_s and c.stretch.end_s > start_s
        }
        if 2 * len({gaps[i].seen.station for i in members}) >= len(there):
            spans_s.append((start_s, end_s))
    return [edge_s for span_s in joined_s(spans_s, 0.0) for edge_s in span_s]


def _closing(stretch: Stretch, drifts: Sequence[Drift], settings: EstimationSettings) -> tuple[Ints, Closing]:
    seen, rows = stretch.seen, stretch.rows
    if not drifts:
        nowhere = np.zeros(len(stretch.time_s), dtype=np.int64)
        if settings.assumed_drift.given:
            return nowhere, assumed_closing(settings.assumed_drift, seen, rows)
        return nowhere, unknown_closing(settings.fastest_drift_m_s, seen, rows)
    away_m = np.linalg.norm([drift.site_m - seen.delays.position_m for drift in drifts], axis=1)
    away_m[[seen.station in drift.stations for drift in drifts]] = 0
    apart_s = np.abs(stretch.time_s[:, None] - [drift.time_s for drift in drifts])
    source = np.argmin(apart_s / WINDOW_S + away_m / _WINDOW_M, axis=1)
    speeds_m_s: Floats = np.zeros((3, len(source)))
    for index in np.unique(source):
        served = np.flatnonzero(source == index)
        closing = drifts[index].closing(seen, rows.start + served)
        # A normal may point either way; the side is told along the way that the front goes.
        way = np.sign(drifts[index].normals[0] @ drifts[0].normals[0]) or 1
        speeds_m_s[:, served] = way * closing.nominal_m_s, closing.least_m_s, closing.most_m_s
    return source, Closing(*speeds_m_s)


def _refined(course: Course, fitted: Sequence[Analysis]) -> Course:
    """Put a fitted wedge's slope in place of the general one, over the pulse that it was fitted to.

    Three stations refine the estimate alone, since their wedge's range does not cover a bent front.
    """
    stretch = course.stretch
    low, best, high = (each.copy() for each in (course.slopes.low, course.slopes.best, course.slopes.high))
    side = course.side.copy()
    wedges = []
    for analysis in fitted:
        estimate = analysis.measurement.estimate
        if estimate is None or stretch.seen.station not in [each.station for each in estimate.stations]:
            continue
        bend = hidden_bend_share(analysis.pulses, estimate)
        narrow = 1000 * estimate.width_km < _NARROWEST_WEDGE_M
        if narrow or bend > LARGEST_UNCERTAINTY or not shows_its_shape(analysis.pulses, estimate):
            continue
        for pulse in set(analysis.pulses) & set(stretch.pulses):
            within = (stretch.time_s > pulse.start_s) & (stretch.time_s <= pulse.end_s)
            within &= ~stretch.seen.after_gap[stretch.rows]
            rate_mm_s = np.abs(np.nan_to_num(stretch.seen.rate_mm_s[stretch.rows][within]))
            if not rate_mm_s.any():
                continue
            least, slope, most = np.outer(
                [estimate.slope_mm_km_range[0], estimate.slope_mm_km, estimate.slope_mm_km_range[1]],
                rate_mm_s / rate_mm_s.max(),
            )
            if bend:
                least, most = np.minimum(least, low[within]), np.maximum(most, high[within])
            else:
                side[within] = side[within][np.argmax(np.abs(side[within]))] or 1
            low[within], best[within], high[within] = least, slope, most
            wedges.append((estimate, pulse.start_s, pulse.end_s))
    slopes = Slopes(low, best, high, course.slopes.spacing_m)
    return replace(course, slopes=slopes, side=side, wedges=tuple(wedges))
