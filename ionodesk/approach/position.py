"""A threat model swept across a day's skies: the worst vertical errors and their exceedance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.approach.crossing import BLOCK, Geometry, Skies, SkyCrossing, WorstPosition, largest
from ionodesk.approach.detection import CASES, STAND_IN, Case, Detection
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.approach.space import ThreatSpace, steepest_elevation_deg
from ionodesk.approach.sweep import SweepSettings, table_speeds_m_s
from ionodesk.arrays import Floats
from ionodesk.gnss.shell import obliquity
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.threat.model import ThreatModel

_WIDTHS, _SLOPES = 6, 6
_LEVELS_PER_M = 10
_LEADERS = 8
_ROUNDS = 8
_SKY_S = 0.005  # Rough time for one sky at one speed.


@dataclass(frozen=True, eq=False)
class PositionSweep:
    """Vertical errors over a threat space (Luo's Figures 34 and 35)."""

    model: ThreatModel
    direction_deg: float
    """Relative to the approach."""
    speeds_m_s: Floats
    by_speed: Mapping[Case, tuple[WorstPosition, ...]]
    worst: Mapping[Case, WorstPosition]
    """Its speed may lie between `speeds_m_s`."""
    levels_m: Floats
    exceedance: Mapping[Case, Floats]
    """The share of all fronts, skies and positions whose error reaches each level, were fronts spread evenly
    over the model's slopes, widths and speeds. It is no probability of the real ionosphere."""
    geometries: int
    detection: Detection


@dataclass(frozen=True, eq=False)
class _AtSpeed:
    """What one speed gives for one case."""

    worst: WorstPosition
    leaders: Floats
    """Rows of (error, slope, width, speed, index of the sky), for the skies with the largest errors."""
    histogram: Floats


def _shares(points: Floats) -> Floats:
    """How much of their range each of some rising points stands for."""
    spans = np.diff(np.concatenate([points[:1], (points[:-1] + points[1:]) / 2, points[-1:]]))
    return spans / spans.sum() if spans.sum() > 0 else np.full(len(points), 1 / len(points))


def _added(first: Floats, second: Floats) -> Floats:
    short, total = sorted((first, second), key=len)
    return np.asarray(total + np.pad(short, (0, len(total) - len(short))))


@dataclass(frozen=True, eq=False)
class _Search:
    """A grid of fronts at each speed; then, in the worst skies, ever finer grids round their worst fronts.

    Slopes here are in the model's own measure, vertical or slant.
    """

    model: ThreatModel
    geometries: Sequence[Geometry]
    approach: Approach
    direction_deg: float
    detection: Detection

    @cached_property
    def _space(self) -> ThreatSpace:
        return ThreatSpace(self.model.replace(vertical=False), steepest_elevation_deg(self.model, 0, 90))

    def at_speed(self, speed_m_s: float) -> dict[Case, _AtSpeed]:
        """Try the grid of fronts at one speed on every satellite geometry."""
        count = len(self.geometries)
        best = {case: np.zeros((count, 5)) for case in CASES}
        histograms = {case: np.zeros(1) for case in CASES}
        for first in range(0, count, BLOCK):
            rows = np.arange(first, min(first + BLOCK, count))
            for width_km, slopes, weights in self._fronts(speed_m_s):
                crossing = self._crossing(rows, width_km, speed_m_s)
                for slope, weight in zip(slopes, weights, strict=True):
                    task_progress(0.0, "")
                    slant = self._slant_mm_km(slope, speed_m_s, crossing.skies)
                    front = np.stack(np.broadcast_arrays(0, slope, width_km, speed_m_s, rows), axis=1)
                    for case in CASES:
                        grid_m = crossing.grid_m(slant, case)
                        levels = (grid_m * _LEVELS_PER_M).astype(np.int64).ravel()
                        histograms[case] = _added(histograms[case], weight * np.bincount(levels))
                        front[:, 0] = np.maximum(
                            grid_m.max(axis=1), crossing.peaks_m(slant, case)[1].max(axis=1)
                        )
                        better = front[:, 0] >= best[case][rows, 0]
                        best[case][rows[better]] = front[better]
        by_case = {}
        for case in CASES:
            task_progress(0.0, "")
            leaders = self.refined(case, best[case], any_speed=False)
            by_case[case] = _AtSpeed(
                self.worst_of(case, leaders), leaders, histograms[case] / histograms[case].sum()
            )
        return by_case

    def refined(self, case: Case, rows: Floats, *, any_speed: bool) -> Floats:
        """The leading rows, each moved uphill in its own sky; the best first."""
        rows, space, model = _leading(rows, 2 * _LEADERS if any_speed else _LEADERS), self._space, self.model
        axes = np.meshgrid(np.linspace(-1, 1, 7), (-1, 0, 1), (-1, 0, 1) if any_speed else (0,))
        to_slope, to_width, to_speed = (axis.reshape(-1, 1, 1, 1) for axis in axes)
        for shrink in 0.55 ** np.arange(_ROUNDS):
            _, slope, width, speed, sky = rows.T[..., None, None]
            speed = (
                np.round(speed + shrink * to_speed * (5 + 0.2 * speed), 1) if any_speed else speed + to_speed
            )
            speed = np.clip(speed, model.min_speed_m_s, model.max_speed_m_s)
            width = np.clip(width * 1.3 ** (shrink * to_width), model.min_width_km, space.widest_km(speed))
            slope = np.maximum(slope * 1.6 ** (shrink * to_slope), space.least_slope_mm_km())
            slope = np.minimum(slope, space.steepest_mm_km(width, speed))
            crossing = self._crossing(rows[:, 4], width, speed)
            error = crossing.peaks_m(self._slant_mm_km(slope, speed, crossing.skies), case)[1].max(axis=-1)
            tried = np.stack(np.broadcast_arrays(error[..., None, None], slope, width, speed, sky), axis=-1)
            best = tried[error.argmax(axis=0), np.arange(len(rows)), 0, 0]
            rows = np.where(best[:, :1] > rows[:, :1] + 1e-6, best, rows)
        return _leading(rows, len(rows))

    def worst_of(self, case: Case, leaders: Floats) -> WorstPosition:
        """The exact worst of the first few."""
        candidates = []
        for _, slope, width_km, speed_m_s, sky in leaders[:2]:
            crossing = self._crossing([sky], width_km, speed_m_s)
            candidates.append(crossing.worst(self._slant_mm_km(slope, speed_m_s, crossing.skies), case))
        return largest(*candidates)

    def _fronts(self, speed_m_s: float) -> Iterator[tuple[float, Floats, Floats]]:
        """Each width, with its slopes up to the limit and the part of the space that each stands for."""
        space = self._space
        ends_km = (self.model.min_width_km, float(space.widest_km(speed_m_s)))
        widths_km = np.unique(np.clip([*np.geomspace(*ends_km, _WIDTHS), space.knee_km(speed_m_s)], *ends_km))
        for width_km, share in zip(widths_km.tolist(), _shares(widths_km), strict=True):
            steepest = float(space.steepest_mm_km(width_km, speed_m_s))
            least = min(space.least_slope_mm_km(), steepest)
            slopes = np.unique(least + (steepest - least) * np.linspace(0, 1, _SLOPES) ** 1.5)
            yield width_km, slopes, share * max(steepest - least, 1e-6) * _shares(slopes)

    def _crossing(self, rows: ArrayLike, width_km: ArrayLike, speed_m_s: ArrayLike) -> SkyCrossing:
        skies = Skies(
            [self.geometries[int(row)] for row in np.asarray(rows)],
            self.approach.heading_deg + self.direction_deg,
        )
        return SkyCrossing(
            skies, Encounter(self.approach, width_km, speed_m_s, self.direction_deg), self.detection
        )

    def _slant_mm_km(self, slope_mm_km: Floats, speed_m_s: ArrayLike, skies: Skies) -> Floats:
        """What each satellite sees of a front, within the model's limit at its elevation."""
        slant = slope_mm_km * obliquity(skies.elevation_deg) if self.model.vertical else slope_mm_km
        return np.minimum(slant, self.model.slant_slope_mm_km(skies.elevation_deg, speed_m_s))


def _leading(rows: Floats, count: int) -> Floats:
    return rows[np.argsort(-rows[:, 0], kind="stable")[:count]]


def sweep_position(
    model: ThreatModel,
    geometries: Sequence[Geometry],
    approach: Approach,
    settings: SweepSettings | None = None,
    detection: Detection = STAND_IN,
    pool: Pool | None = None,
    progress: Progress = silent,
) -> PositionSweep:
    """Sweep the model's fronts across every sky: from behind the aircraft, unless a direction is set."""
    settings = settings or SweepSettings()
    search = _Search(model, geometries, approach, settings.relative_direction_deg or 0.0, detection)
    speeds_m_s = table_speeds_m_s(model, approach, settings.speed_step_m_s)
    text, task_s = "Sweeping the model across the sky", _SKY_S * len(geometries)
    at_speeds = list(
        map_tasks(
            search.at_speed,
            speeds_m_s.tolist(),
            pool or Pool(1),
            stage(progress, 0, 0.95),
            text,
            task_s=task_s,
        )
    )
    size = 1 + max(len(each[case].histogram) for each in at_speeds for case in CASES)
    by_speed, worst, exceedance = {}, {}, {}
    for case in tracked(CASES, stage(progress, 0.95, 1), text):
        by_speed[case] = tuple(each[case].worst for each in at_speeds)
        leaders = search.refined(
            case, np.concatenate([each[case].leaders for each in at_speeds]), any_speed=True
        )
        worst[case] = largest(*by_speed[case], search.worst_of(case, leaders))
        histogram = _shares(speeds_m_s) @ np.array(
            [_added(np.zeros(size), each[case].histogram) for each in at_speeds]
        )
        exceedance[case] = np.minimum(np.cumsum(histogram[::-1])[::-1], 1.0)
    levels_m = np.arange(size) / _LEVELS_PER_M
    return PositionSweep(
        model,
        search.direction_deg,
        speeds_m_s,
        by_speed,
        worst,
        levels_m,
        exceedance,
        len(geometries),
        detection,
    )
