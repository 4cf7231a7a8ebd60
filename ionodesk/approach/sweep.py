"""The worst fronts of a threat model in the range domain (Luo et al. 2003, Tables 2 to 5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.approach.detection import CASES, STAND_IN, Case, Detection
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.approach.space import ThreatSpace, threat_spaces
from ionodesk.arrays import Floats
from ionodesk.errors import SettingError
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.settings import Stored, setting
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel

MAX_SPEEDS = 200
_STARTS = 6
_ROUNDS = 9
_BATCH = 64
_RATES_M_S = np.geomspace(1e-4, 10, 20_000)


class SweepSettings(Stored, title="Sweep of the threat model"):
    """Which fronts a sweep covers."""

    threat: str = setting(
        "laas-2003", "Threat model", help="The name of a built-in threat model, or of one in the study."
    )
    relative_direction_deg: float | None = setting(
        None, "Direction to approach", "deg", low=0, high=360, empty="the worst",
        help="At 0 the front comes from behind the aircraft, as in Luo et al. (2003), and at 180 it comes "
        "head on. Leave it empty for the worst direction.",
    )  # fmt: skip
    elevation_deg: float | None = setting(
        None, "Elevation", "deg", low=0, high=90, empty="automatic",
        help="The elevation of the satellite. If it is empty, the worst one is used, or the zenith for a "
        "model of vertical slopes.",
    )  # fmt: skip
    speed_step_m_s: float = setting(
        100.0, "Speed step", "m/s", low=1, high=10_000, advanced=True,
        help="The step in speed between the rows of the tables.",
    )  # fmt: skip


@dataclass(frozen=True)
class WorstFront:
    """A front and the size of the largest error that it causes."""

    error_m: float
    slope_mm_km: float
    width_km: float
    speed_m_s: float
    direction_deg: float
    """Relative to the approach."""
    elevation_deg: float

    def as_front(self, approach: Approach, *, synthetic: bool = False) -> Front:
        """The front as the editor holds it, its direction counted from north."""
        return Front(
            slope_mm_km=self.slope_mm_km,
            width_km=self.width_km,
            speed_m_s=self.speed_m_s,
            direction_deg=round((approach.heading_deg + self.direction_deg) % 360, 6),
            elevation_deg=self.elevation_deg,
            synthetic=synthetic,
        )


def table_speeds_m_s(model: ThreatModel, approach: Approach, step_m_s: float) -> Floats:
    """Multiples of the step, the model's ends and corners, and more about the aircraft's own speed."""
    low, high = model.min_speed_m_s, model.max_speed_m_s
    if (high - low) / step_m_s > MAX_SPEEDS:
        raise SettingError(f"A speed step of {step_m_s:g} m/s makes over {MAX_SPEEDS} rows. Lengthen it.")
    multiples = step_m_s * np.arange(np.ceil(low / step_m_s), high // step_m_s + 1)
    # Slow fronts escape the monitors, and there the error changes fastest.
    slow = 5 * np.round(approach.aircraft_speed_m_s * np.array([0.15, 0.35, 0.55, 0.8, 1.2, 2.15]) / 5)
    special = [low, high, approach.aircraft_speed_m_s, *slow, *(speed for speed, _ in model.slope_by_speed)]
    return np.unique(np.clip([*multiples, *special], low, high))


@dataclass(frozen=True, eq=False)
class ApproachSweep:
    """The worst front at each speed, and at any speed, for each monitoring case."""

    model: ThreatModel
    searches: Sequence["Search"]
    """One for each elevation that was tried."""
    by_speed: Mapping[Case, tuple[WorstFront, ...]]
    worst: Mapping[Case, WorstFront]
    """Its speed may lie between the rows of `by_speed`."""

    def fronts_at(self, case: Case, speed_m_s: float, slopes_mm_km: Floats, widths_km: Floats) -> Floats:
        """[slope, width, field of `WorstFront`] at one speed, the error being NaN outside the model."""
        found = np.array([search.grid(case, speed_m_s, slopes_mm_km, widths_km) for search in self.searches])
        worst = np.nan_to_num(found[..., :1], nan=-1.0).argmax(axis=0)
        return np.asarray(np.take_along_axis(found, worst[None], axis=0)[0])


@dataclass(frozen=True, eq=False)
class Search:
    """A search of one threat space: a grid, then ever finer grids round its best points."""

    space: ThreatSpace
    approach: Approach
    detection: Detection
    direction_deg: float | None

    def directions_deg(self, speed_m_s: float) -> Floats:
        """Every 15 deg, and the direction in which the front keeps pace with the aircraft."""
        if self.direction_deg is not None:
            return np.array([self.direction_deg])
        pace = min(speed_m_s / max(self.approach.aircraft_speed_m_s, 1e-9), 1.0)
        return np.unique([*range(0, 181, 15), round(np.degrees(np.arccos(pace)), 1)])

    def grid(self, case: Case, speed_m_s: float, slopes_mm_km: Floats, widths_km: Floats) -> Floats:
        """`ApproachSweep.fronts_at`, for this elevation."""
        slopes, widths = slopes_mm_km[:, None], widths_km[None, :]
        directions, elevation_deg = self.directions_deg(speed_m_s), self.space.elevation_deg
        encounter = Encounter(self.approach, widths[..., None], speed_m_s, directions)
        size_m = np.abs(encounter.worst(slopes[..., None], case, self.detection, elevation_deg).error_m)
        direction = directions[np.argmax(size_m - 1e-8 * directions, axis=-1)]
        inside = slopes <= self.space.steepest_mm_km(widths, speed_m_s) * (1 + 1e-12)
        error_m = np.where(inside, size_m.max(axis=-1), np.nan)
        return np.stack(
            np.broadcast_arrays(error_m, slopes, widths, speed_m_s, direction, elevation_deg), axis=-1
        )

    def starts(self, speed_m_s: float) -> dict[Case, Floats]:
        """For each case, rows of (error, slope, width, speed, direction): the best of a grid at one speed."""
        space = self.space
        widths = np.geomspace(space.model.min_width_km, space.widest_km(speed_m_s), 15)
        width = self._widths(np.append(widths, space.knee_km(speed_m_s)), speed_m_s)[:, None]
        direction = self.directions_deg(speed_m_s)
        encounter = Encounter(self.approach, width, speed_m_s, direction)
        steepest = space.steepest_mm_km(encounter.air.width_m / 1000, speed_m_s)
        slopes = [*np.geomspace(np.maximum(space.least_slope_mm_km(), steepest / 30), steepest, 14)]
        slope = self._slopes(np.array(slopes), encounter)
        by_case = {}
        for case in CASES:
            error = np.abs(encounter.worst(slope, case, self.detection, space.elevation_deg).error_m)
            rows = np.stack(np.broadcast_arrays(error, slope, width, speed_m_s, direction), axis=-1)
            by_case[case] = _best_of_different(rows.reshape(-1, 5))
        return by_case

    def refined(self, case: Case, rows: Floats, *, any_speed: bool) -> Floats:
        """Each row moved uphill. The error jumps where a monitor stops detecting, so no gradient is used."""
        model, wide, narrow = self.space.model, np.linspace(-1, 1, 5), np.linspace(-1, 1, 3)
        for shrink in 0.5 ** np.arange(_ROUNDS):
            _, slope, width, speed, direction = rows.T[..., None, None, None]
            if any_speed:
                speed = speed + shrink * (5 + 0.25 * speed) * narrow[:, None, None]
                speed = _typable(speed, 1, model.min_speed_m_s, model.max_speed_m_s)
            knee = np.broadcast_to(self.space.knee_km(speed), speed.shape)
            widths = np.broadcast_to(
                width * 1.3 ** (shrink * wide[:, None]), (*speed.shape[:2], len(wide), 1)
            )
            width = self._widths(np.concatenate([widths, knee], axis=2), speed)
            if self.direction_deg is None:
                direction = _typable(direction + 12 * shrink * narrow, 1, 0, 180)
            encounter = Encounter(self.approach, width, speed, direction)
            slope = self._slopes(np.multiply.outer(1.3 ** (shrink * np.linspace(-1, 1, 7)), slope), encounter)
            error = np.abs(encounter.worst(slope, case, self.detection, self.space.elevation_deg).error_m)
            tried = np.array(np.broadcast_arrays(error, slope, width, speed, direction))
            tried = tried.swapaxes(1, 2).reshape(5, len(rows), -1)
            best = tried[:, np.arange(len(rows)), tried[0].argmax(axis=1)].T
            rows = np.where(best[:, :1] > rows[:, :1] + 1e-6, best, rows)
        return rows

    def _widths(self, widths_km: Floats, speed_m_s: ArrayLike) -> Floats:
        return _typable(widths_km, 2, self.space.model.min_width_km, self.space.widest_km(speed_m_s))

    @cached_property
    def _slowest_s(self) -> dict[str, Floats]:
        """By receiver: the longest time to detect each of `_RATES_M_S` or a higher rate."""
        curves = {"ground": self.detection.ground, "air": self.detection.air}
        return {
            name: np.maximum.accumulate(curve.time_s(_RATES_M_S[::-1], self.space.elevation_deg))[::-1]
            for name, curve in curves.items()
        }

    def _slopes(self, slopes_mm_km: Floats, encounter: Encounter) -> Floats:
        """These slopes, the steepest, and those at which the error jumps: just short of each corner of the
        detection curves, and the steepest ramp that is over before it is detected."""
        steepest = self.space.steepest_mm_km(encounter.air.width_m / 1000, encounter.ground.closing_m_s)
        short = []
        for name, slowest_s in self._slowest_s.items():
            receiver, curve = getattr(encounter, name), getattr(self.detection, name)
            closing_m_s = np.maximum(np.abs(receiver.closing_m_s), 1e-9)
            escapes_m_s = _RATES_M_S[np.searchsorted(-slowest_s, -receiver.width_m / closing_m_s) - 1]
            for rate_m_s in (*curve.corners_m_s(self.space.elevation_deg), escapes_m_s):
                short.append((np.ceil(1e7 * rate_m_s / closing_m_s - 1e-6) - 1) / 10)  # The tenth below.
        slopes = np.array(np.broadcast_arrays(steepest, *np.round(slopes_mm_km, 1), *short))
        return np.asarray(np.minimum(np.maximum(slopes, self.space.least_slope_mm_km()), steepest))


def _typable(values: Floats, decimals: int, low: float, high: float | Floats) -> Floats:
    """Clip and round values, so that a row of the tables can be typed in again. Adding 0 removes -0."""
    return np.asarray(np.clip(np.round(values, decimals), low, high) + 0.0)


def _best_of_different(rows: Floats) -> Floats:
    """The best few rows, no two close in slope, width and direction, so that they lie on different hills."""
    # Among equals, prefer the front from behind, and then the narrowest.
    score = rows[:, 0] - 1e-8 * (rows[:, 4] + rows[:, 2] / 100)
    chosen = []
    for _ in range(_STARTS):
        best = rows[score.argmax()]
        chosen.append(best)
        near = (np.abs(rows[:, 4] - best[4]) <= 45) & (np.abs(np.log(rows[:, 1] / best[1])) < 0.3)
        near &= np.abs(np.log(rows[:, 2] / best[2])) < 0.9
        score = np.where(near, score - 1e6, score)
    return np.array(chosen)


def _worst_of(rows: Floats, space: ThreatSpace) -> WorstFront:
    error, slope, width, speed, direction = rows[np.argmax(rows[:, 0] - 1e-8 * rows[:, 4])].tolist()
    return WorstFront(error, slope, width, speed, direction, space.elevation_deg)


def _largest(*fronts: WorstFront) -> WorstFront:
    return max(fronts, key=lambda front: front.error_m)


def sweep_threat(
    model: ThreatModel,
    approach: Approach | None = None,
    settings: SweepSettings | None = None,
    detection: Detection = STAND_IN,
    progress: Progress = silent,
) -> ApproachSweep:
    """Search slope, width, speed and direction for the largest range error at any timing."""
    approach, settings = approach or Approach(), settings or SweepSettings()
    listed = table_speeds_m_s(model, approach, settings.speed_step_m_s)
    spaces = threat_spaces(model, settings.elevation_deg, detection)
    searches = [Search(space, approach, detection, settings.relative_direction_deg) for space in spaces]
    at_speeds = [
        _searched(search, listed, stage(progress, index / len(searches), (index + 1) / len(searches)))
        for index, search in enumerate(searches)
    ]
    rows = {case: tuple(map(_largest, *(each[case] for each in at_speeds))) for case in CASES}
    return ApproachSweep(
        model, searches, {case: rows[case][:-1] for case in CASES}, {case: rows[case][-1] for case in CASES}
    )


def _searched(search: Search, listed: Floats, progress: Progress) -> dict[Case, list[WorstFront]]:
    """The worst front at each listed speed, and last the worst at any."""
    starts = [
        search.starts(speed)
        for speed in tracked(listed.tolist(), stage(progress, 0, 0.4), "Sweeping the model")
    ]
    worst = {}
    for index, case in enumerate(CASES):
        rows = np.concatenate([found[case] for found in starts])
        count = len(rows)
        for first in range(0, count, _BATCH):
            progress(0.4 + 0.15 * (index + first / count), "Refining the worst fronts")
            batch = slice(first, first + _BATCH)
            rows[batch] = search.refined(case, rows[batch], any_speed=False)
        leaders = rows[np.argsort(-rows[:, 0], kind="stable")[: 3 * _STARTS]]
        groups = (*rows.reshape(-1, _STARTS, 5), search.refined(case, leaders, any_speed=True))
        worst[case] = [_worst_of(group, search.space) for group in groups]
    return worst
