"""A ramp fitted to one station's delay: when it passed, for how long, how high.

The fit is on the filtered rate, so it needs no levelling and steps over slips. The model goes through the
same sampling and filter as the data, which is why it times a corner far finer than one sample.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.fronts.profiles import WEDGE, Profile
from ionodesk.fronts.pulses import Pulse

_BINS_ON_RAMP = 16
"""Fast samples are averaged into about so many bins on a ramp: enough for its shape, with less noise."""
_LONGEST_BIN_S = 10.0
"""On a slow ramp, longer bins would hide a short steep part."""
_BACKGROUND_MM_S = 3.0
"""What is expected of the vertical rate around a front. It matters only when the flanks are hidden."""
_BLURS = (0.2, 0.01)
"""In sampling intervals: how far a sharp corner is felt while it is sought."""
_HOPS = (-2.5, -1.5, -1.0, -0.5, 0.5, 1.0, 1.5, 2.5)
"""In bins: where else a corner is tried."""
_MOST_HOPS = 5
"""Bounds the work of freeing one corner."""
_AGAINST_SIGMAS = 3.5
"""A corner stays in the middle of a gap unless that fits worse by so many sigmas."""
_MOST_BINS_ON_RAMP = 100
"""Bounds the cost of a very slow ramp, whose bins may then be longer than `_LONGEST_BIN_S`."""
_LEAST_BINS = 12
"""Over the whole window: more than twice the unknowns of one ramp and its background."""
LEAST_NOISE_SHARE = 1e-5
"""Of a ramp's height. It keeps the priors and the sigmas above zero in data without noise."""
_CLOSE_BINS = 1.5
"""Two ramps within so many bins of each other have no level bin between them to place their corners."""
_SMOOTHED_SAMPLES, _SMOOTHED_S = 5, 5.0
"""For that test, a bin counts as at least the shorter of these, since pulses are found on a smoothed rate."""
_FREE_HEIGHT_MM = 1e7
"""The sigma of the prior on a height: so wide that it says nothing."""
_FINE_BIN_SAMPLES = 2
"""With bins no longer than this, single samples catch a corner, and one gap is as long as a bin."""
_CORNER_BINS = 4
"""The residual is examined so far round a corner, which covers all of `_HOPS`."""
_STUCK_SIGMAS = 2.5
"""A residual this large beside a corner suggests that the corner is stuck. Trying again costs only time."""
_GAP_SIGMA_SHARE = 0.3
"""The sigma of a corner that may lie anywhere in a gap, as a share of the gap: about 1 / sqrt(12)."""
_SHORTEST_INTERVALS = 0.2
"""Shorter ramps all give the same samples, so the fit does not go below this."""
_MOST_ITERATIONS, _MOST_CUTS, _CUT = 25, 5, 3
"""These bound the work of a fit. A step that does not help is divided by the last, at most so many times."""
_LARGEST_STEP_SHARE = 0.3
"""Of a ramp's duration. The model is far from linear over a longer step."""
_LEAST_PROMISE, _LEAST_GAIN = 0.02, 1e-4
"""A fit ends when a step promises this share of one bin's variance, or gains this share of the cost."""
_CLEAR_SAMPLES, _CLEAR_SHARE, _CLEAR_S = 1.5, 0.4, 5.0
"""A window ends the longest of these short of a neighbour's core, to stay clear of its tail."""
_ROOM_SAMPLES, _ROOM_SHARE = 2.5, 0.3
"""The longer of these must then remain as a flank. Otherwise the neighbour is fitted too."""
_CHANGE_TO_SIGMA = 1.05
"""Of white noise, from the median size of its changes: 1.4826 / sqrt(2)."""
_RIDGE = 1e-13
"""Just above the rounding error, so that a parameter which the data leave open makes no singular matrix."""


@dataclass(frozen=True, eq=False)
class Clock:
    """Depth into the front, as a time. It stands in for time where a crossing's pace is not steady."""

    rows: slice
    """The samples of the pass to fit."""
    reading_s: Floats
    """Rising, and running at the pace of time in the middle of the ramp."""
    core_s: tuple[float, float]
    """The readings at which the ramp is thought to begin and end."""


@dataclass(frozen=True, eq=False)
class Solution:
    """One fit of a `RampProblem`."""

    shape: Floats
    """Middle and duration of each ramp, a row each; the pulse's own first."""
    profile: Profile
    sizes: Floats
    """The height of each ramp, then the background rate and its change."""
    residual: Floats
    """Of each bin, then of each prior."""
    design: Floats
    """Derivatives by `shape`, then by `sizes`."""

    @property
    def cost(self) -> float:
        """The squared residual."""
        return float(self.residual @ self.residual)


class RampProblem:
    """One pulse and its close neighbours as ramps, over a background that changes steadily."""

    def __init__(self, pulse: Pulse, clock: Clock | None) -> None:
        if clock is None:
            rows = pulse.seen.between(*pulse.flanked_s)
            clock = Clock(rows, pulse.seen.time_s[rows], pulse.core_s)
        clock, neighbours_s = _clear_of_neighbours(pulse, clock)
        seen, rows = pulse.seen, clock.rows
        self.pulse, self.rows = pulse, rows
        self.time_s = seen.time_s[rows] - pulse.middle_s
        self.clock_s = clock.reading_s - pulse.middle_s
        first_s, last_s = seen.time_s[rows][[0, -1]]
        steps_mm = (seen.rate_mm_s[rows] * seen.step_s[rows] / seen.obliquity[rows])[1:]
        self.known: Bools = np.isfinite(steps_mm)
        bin_s = max(
            min(pulse.duration_s / _BINS_ON_RAMP, _LONGEST_BIN_S), pulse.duration_s / _MOST_BINS_ON_RAMP
        )
        self.per_bin = int(np.clip(bin_s / seen.interval_s, 1, max(1, len(self.time_s) // _LEAST_BINS)))
        self.data = self.filtered(np.nan_to_num(steps_mm)[None])[0]
        trend = np.stack([self.time_s, self.time_s**2 / (last_s - first_s)])
        self.background = self.filtered(np.diff(trend))
        self.live: Bools = self.background[0] > 0
        self.noise = max(roughness(self.data[self.live]), LEAST_NOISE_SHARE * abs(pulse.height_mm))

        cores_s = [clock.core_s]
        for start_s, end_s in neighbours_s:
            ahead_s = np.interp([start_s, end_s], seen.time_s[rows], clock.reading_s - seen.time_s[rows])
            core_s = (start_s + ahead_s[0], end_s + ahead_s[1])
            # One that lies on the ramp is a piece of it.
            if (
                end_s > first_s
                and start_s < last_s
                and not clock.core_s[0] < sum(core_s) / 2 < clock.core_s[1]
            ):
                cores_s.append(core_s)
        self.start = np.array([[(a + b) / 2 - pulse.middle_s, b - a] for a, b in cores_s])
        smoothed_s = min(_SMOOTHED_SAMPLES * seen.interval_s, _SMOOTHED_S)
        self.close_s = _CLOSE_BINS * max(self.per_bin * seen.interval_s, smoothed_s)
        # Priors so weak that they only stop what the data leave open from passing as exact.
        self.prior, self.held = self.start.copy(), False
        spread = np.repeat(self.start[:, 1:], 2, axis=1)
        self.pull = self.noise / np.concatenate(
            [spread.ravel(), np.full(len(cores_s), _FREE_HEIGHT_MM), [_BACKGROUND_MM_S] * 2]
        )

    def with_duration(self, duration_s: float, sigma_s: float) -> "RampProblem":
        """Copy the problem, with the duration that other stations give as a prior."""
        held = copy(self)
        held.prior, held.pull, held.held = self.prior.copy(), self.pull.copy(), True
        held.prior[0, 1], held.pull[1] = duration_s, self.noise / sigma_s
        return held

    def filtered(self, steps: Floats) -> Floats:
        """Rows of changes from sample to sample, as changes between the means of consecutive bins."""
        steps = steps * self.known
        if self.per_bin == 1:
            return steps
        level = np.cumsum(steps, axis=1)
        bins = level.shape[1] // self.per_bin
        sums = level[:, : bins * self.per_bin].reshape(len(level), bins, -1).sum(axis=2)
        return np.asarray(np.diff(sums) / self.per_bin)

    def _evaluate(self, shape: Floats, profile: Profile, blur: float) -> Solution:
        count = len(shape)
        place = (self.clock_s - shape[:, :1]) / shape[:, 1:]
        value, steepness = profile(place)
        # A corner on a sample must feel the intervals on both sides, or it sticks there.
        if profile == WEDGE:
            steepness = np.clip(
                (0.5 - np.abs(place)) * shape[:, 1:] / (blur * self.pulse.seen.interval_s) + 0.5, 0, 1
            )
        by_middle = -steepness / shape[:, 1:]
        columns = self.filtered(np.diff(np.concatenate([value, by_middle, by_middle * place])))
        linear = np.concatenate([columns[:count], self.background])
        sizes = np.linalg.solve(linear @ linear.T + np.diag(self.pull[2 * count :] ** 2), linear @ self.data)
        by_shape = (columns[count:].reshape(2, count, -1) * sizes[:count, None]).swapaxes(0, 1)
        design = np.concatenate([by_shape.reshape(2 * count, -1), linear])
        priors = self.pull * np.concatenate([(self.prior - shape).ravel(), -sizes])
        residual = np.concatenate([self.data - sizes @ linear, priors])
        return Solution(shape, profile, sizes, residual, np.hstack([design, np.diag(self.pull)]))

    def solve(self, shape: Floats, profile: Profile) -> Solution:
        """The best fit near this start."""
        if profile != WEDGE:
            return self._descend(shape, profile, _BLURS[-1])
        best = self._wedge(shape)
        for side in (-1, 1):
            best = self._with_corner_by_gap(self._with_corner_freed(best, side), side)
        return best

    def _wedge(self, shape: Floats) -> Solution:
        if self.per_bin <= _FINE_BIN_SAMPLES:
            shape = self._descend(shape, WEDGE, _BLURS[0]).shape
        return self._descend(shape, WEDGE, _BLURS[-1])

    def _with_corner_freed(self, best: Solution, side: int) -> Solution:
        """A corner can come to rest on a noisy sample short of its place. The residual beside it tells."""
        bin_s, bins = self.per_bin * self.pulse.seen.interval_s, len(self.data)
        for _ in range(_MOST_HOPS):
            corner_s = best.shape[0, 0] + side * best.shape[0, 1] / 2
            at = int(np.searchsorted(self.clock_s, corner_s)) // self.per_bin
            beside = best.residual[:bins][max(0, at - _CORNER_BINS) : at + _CORNER_BINS - 1]
            if np.abs(beside).max(initial=0) < _STUCK_SIGMAS * min(self.noise, np.sqrt(best.cost / bins)):
                break
            shapes = [_with_corner(best.shape, side, corner_s + hop * bin_s) for hop in _HOPS]
            hopped = min(
                (self._evaluate(each, WEDGE, _BLURS[-1]) for each in shapes), key=lambda each: each.cost
            )
            if hopped.cost >= best.cost:
                break
            best = self._descend(hopped.shape, WEDGE, _BLURS[-1])
        return best

    def _with_corner_by_gap(self, best: Solution, side: int) -> Solution:
        """A corner cannot find its way across a slip or a gap, and at the edge of one it seems to be known.

        So it is tried on both sides, and put in the middle unless the data speak against that.
        """
        interval_s = self.pulse.seen.interval_s
        corner_s = best.shape[0, 0] + side * best.shape[0, 1] / 2
        edges_s = self.clock_s[np.flatnonzero(np.diff(~self.known, prepend=False, append=False))]
        for start_s, end_s in edges_s.reshape(-1, 2):
            if not start_s - interval_s / 2 < corner_s < end_s + interval_s / 2:
                continue
            tried = [
                self._wedge(_with_corner(best.shape, side, at_s))
                for at_s in (start_s - interval_s / 2, end_s + interval_s / 2)
            ]
            best = min(best, *tried, key=lambda each: each.cost)
            if self.held:
                continue
            within = _with_corner(best.shape, side, (start_s + end_s) / 2)
            # A gap that is short beside the ramp places the corner better than other stations could.
            sigma_s = _GAP_SIGMA_SHARE * (end_s - start_s)
            bounded = self.with_duration(within[0, 1], sigma_s) if self.per_bin > _FINE_BIN_SAMPLES else self
            hidden = bounded._evaluate(within, WEDGE, _BLURS[-1])
            variance = max(best.cost / len(self.data), self.noise**2)
            if hidden.cost < best.cost + _AGAINST_SIGMAS**2 * variance:
                return hidden
        return best

    def _descend(self, shape: Floats, profile: Profile, blur: float) -> Solution:
        """Improve a fit by Gauss-Newton, with the step cut back until it helps."""
        shortest_s = _SHORTEST_INTERVALS * self.pulse.seen.interval_s
        best = self._evaluate(_kept_apart(shape, shortest_s), profile, blur)
        for _ in range(_MOST_ITERATIONS):
            step = (normal_inverse(best.design) @ (best.design @ best.residual))[: shape.size].reshape(
                shape.shape
            )
            promise = step.ravel() @ (best.design[: shape.size] @ best.residual)
            if promise < _LEAST_PROMISE * best.cost / len(self.data):
                break
            step /= max(1.0, float(np.max(np.abs(step) / best.shape[:, 1:])) / _LARGEST_STEP_SHARE)
            for _ in range(_MOST_CUTS):
                moved = best.shape + step
                moved[:, 1] = np.maximum(moved[:, 1], shortest_s)
                trial = self._evaluate(_kept_apart(moved, shortest_s), profile, blur)
                if trial.cost < best.cost:
                    break
                step /= _CUT
            else:
                break
            gain, best = 1 - trial.cost / best.cost, trial
            if gain < _LEAST_GAIN:
                break
        return best


def _clear_of_neighbours(pulse: Pulse, clock: Clock) -> tuple[Clock, list[tuple[float, float]]]:
    """The window cut short of the pulses that stand well apart, and the others, which must be fitted too."""
    time_s, interval_s = pulse.seen.time_s[clock.rows], pulse.seen.interval_s
    own_s = np.interp(clock.core_s, clock.reading_s, time_s)
    first, stop, close = 0, len(time_s), []
    for start_s, end_s in pulse.neighbours_s:
        clearance_s = max(_CLEAR_SAMPLES * interval_s, _CLEAR_SHARE * (end_s - start_s), _CLEAR_S)
        room_s = clearance_s + max(_ROOM_SAMPLES * interval_s, _ROOM_SHARE * pulse.duration_s)
        if start_s - own_s[1] > room_s:
            stop = int(np.searchsorted(time_s, start_s - clearance_s))
        elif own_s[0] - end_s > room_s:
            first = int(np.searchsorted(time_s, end_s + clearance_s))
        else:
            close.append((start_s, end_s))
    rows = slice(clock.rows.start + first, clock.rows.start + stop)
    return Clock(rows, clock.reading_s[first:stop], clock.core_s), close


def roughness(values: Floats) -> float:
    """The sigma of white noise, from the median change between neighbours."""
    return _CHANGE_TO_SIGMA * float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0


def _with_corner(shape: Floats, side: int, at_s: float) -> Floats:
    """Move the first (-1) or the last (1) corner of the pulse's own ramp."""
    shape = shape.copy()
    other_s = shape[0, 0] - side * shape[0, 1] / 2
    if side * (at_s - other_s) > 0:
        shape[0] = (at_s + other_s) / 2, abs(at_s - other_s)
    return shape


def _kept_apart(shape: Floats, shortest_s: float) -> Floats:
    """Cut back each neighbour that overlaps the pulse's own ramp, so that the two meet."""
    shape = shape.copy()
    for other in shape[1:]:
        side = 1.0 if other[0] > shape[0, 0] else -1.0
        overlap_s = min((other[1] + shape[0, 1]) / 2 - side * (other[0] - shape[0, 0]), other[1] - shortest_s)
        if overlap_s > 0:
            other += (side * overlap_s / 2, -overlap_s)
    return shape


def normal_inverse(design: Floats) -> Floats:
    """Invert the normal matrix, scaled first since its columns differ by many orders of magnitude."""
    normal = design @ design.T
    scale = 1 / np.sqrt(np.diag(normal))
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(normal * scales + _RIDGE * np.eye(len(normal))) * scales)
