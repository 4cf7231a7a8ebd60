"""Detection at one station. A front shows as a pulse in the rate: one sign, from its foot to its top."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.passes import Pass, passes
from ionodesk.fronts.runs import Runs
from ionodesk.fronts.thresholds import AVERAGING_S, FAST_INTERVAL_S, Thresholds

_FLOOR = 0.5
"""A pulse lasts for as long as the smoothed rate stays above this share of the threshold."""
_CORE = 0.35
"""Its core is where it stays above this share of its own peak."""
_VALLEY = 0.4
"""It is two pulses if it dips below this share of the peaks on both sides."""
_FLANK_SHARE, _FLANK_SAMPLES, _FLANK_S = 0.6, 5, 15.0
"""A flank is the longest of these: it must reach past a rounded corner, and hold enough to fit a
background."""
_VALLEY_FLOORS = 2
"""A valley must also be deeper than this many floors, which is one threshold. Noise does not reach that."""
_SHARP_SAMPLES = 5
"""Near a strong pulse the rate is a mean of only so many samples, which tames the noise and keeps the
corners."""
_SHARP_FLOOR = 0.3
"""That shorter mean is noisier, so its floor is at least this share of the threshold on single samples."""
_PRESENT_FLOORS = 1.5
"""An exceedance counts only where the centred rate is so many floors high, and the pulse is still there."""
_LONE_FLOOR_PARTS = 2.5
"""A pulse is lone if, without its largest step, its mean rate is below the floor divided by this."""
_LONE_REST_SHARE = 0.5
"""At fast sampling it is also lone if the other steps add up to less than this share of the largest."""
_BURST_SHARE = 0.5
"""At fast sampling it is a burst of noise if, spread over `AVERAGING_S`, it is below this share of the
floor."""
_EDGE_SAMPLES = 2
"""More than so many samples must lie on each side of a core to show that the pulse began and ended there."""
_FAINT_MM = 500.0
"""Even within 5 km, a smaller change stays below 100 mm/km. Quiet days' thresholds find thousands of them."""


@dataclass(frozen=True, eq=False)
class Pulse:
    """One rise or fall of the delay at one station."""

    seen: Pass
    start_s: float
    end_s: float
    core_s: tuple[float, float]
    height_mm: float
    """The change of slant delay over the core, with its sign."""
    whole: bool
    """The data begin before the core and end after it."""
    lone: bool = False
    """All of it lies in a single sample, as a cycle slip would, or in a brief burst of noise."""
    exceeded_s: float = 0.0
    """The time that it spent beyond a threshold."""
    context_s: tuple[float, float] | None = None
    """The span to correlate, if not just the core with its flanks."""
    neighbours_s: tuple[tuple[float, float], ...] = ()
    """The cores of the pulses just before and after it."""

    @property
    def station(self) -> str:
        """The station's name."""
        return self.seen.station

    @property
    def middle_s(self) -> float:
        """The middle of the core."""
        return (self.core_s[0] + self.core_s[1]) / 2

    @property
    def centroid_s(self) -> float:
        """The mean time of its change. Unlike the core, it is not tied to the samples."""
        seen, rows = self.seen, self.seen.between(self.start_s, self.end_s)
        steps_mm = np.abs(np.diff(seen.change_mm[rows]))
        times_s = (seen.time_s[rows] - seen.step_s[rows] / 2)[1:]
        return float(steps_mm @ times_s / steps_mm.sum()) if steps_mm.any() else self.middle_s

    @property
    def duration_s(self) -> float:
        """The length of the core."""
        return self.core_s[1] - self.core_s[0]

    @property
    def faint(self) -> bool:
        """Whether it is so small that a search spends little on it."""
        return abs(self.height_mm) < _FAINT_MM

    @property
    def change_mm(self) -> float:
        """The change of slant delay from its start to its end, with its sign."""
        before_mm, after_mm = self.seen.change_at_mm([self.start_s, self.end_s]).tolist()
        return float(after_mm - before_mm)

    @property
    def flanked_s(self) -> tuple[float, float]:
        """The core, with enough on either side to show the background."""
        reach_s = flank_s(self.duration_s, self.seen.interval_s)
        return self.core_s[0] - reach_s, self.core_s[1] + reach_s

    @cached_property
    def peak(self) -> tuple[float, float]:
        """The time and the size, in mm/s with its sign, of the largest single rate sample."""
        rows = self.seen.between(self.start_s + self.seen.interval_s / 2, self.end_s)
        rate_mm_s = self.seen.measured_mm_s[rows]
        index = rate_mm_s.argmax() if self.height_mm > 0 else rate_mm_s.argmin()
        return float(self.seen.time_s[rows][index]), float(rate_mm_s[index])


def flank_s(duration_s: float, interval_s: float) -> float:
    """How much data a fit needs on each side of a ramp."""
    return max(_FLANK_SHARE * duration_s, _FLANK_SAMPLES * interval_s, _FLANK_S)


def find_pulses(delays: StationDelays, track: Track, thresholds: Thresholds) -> list[Pulse]:
    """The pulses of one track that exceed its thresholds, in order of time."""
    exceeded = thresholds.exceeded(delays.station, track)
    if not exceeded.any():
        return []
    pulses: list[Pulse] = []
    for seen in passes(delays, track):
        if exceeded[seen.rows].any():
            pulses += _pulses_of(seen, exceeded[seen.rows], thresholds)
    return pulses


def pulses_above(seen: Pass, level_mm_s: Floats, floor_mm_s: Floats, wanted: Bools) -> list[Pulse]:
    """The pulses of a smoothed rate that stand above a floor and hold at least one wanted sample."""
    size_mm_s = np.abs(level_mm_s)
    side = np.sign(level_mm_s) * (size_mm_s > floor_mm_s)
    runs = _parted(side, size_mm_s, floor_mm_s, wanted)
    rated = np.isfinite(seen.rate_mm_s)
    kept = runs.any(wanted & (side != 0)) & runs.any(rated)
    core = size_mm_s >= _CORE * runs.spread(runs.max(size_mm_s))
    first, last = runs.first(core), runs.last(core)
    core = (runs.rows >= runs.spread(first)) & (runs.rows <= runs.spread(last))
    time_s, step_s = seen.time_s, seen.step_s
    from_s, to_s = (time_s - step_s)[first], time_s[last]
    columns = (
        time_s[np.maximum(0, runs.first(rated) - 1)],
        time_s[runs.last(rated)],
        runs.sum(level_mm_s * step_s * core),
        (first > _EDGE_SAMPLES) & (last < len(time_s) - _EDGE_SAMPLES),
        _lone(seen, runs, side, floor_mm_s[runs.starts], to_s - from_s),
        runs.sum(step_s * wanted),
    )
    cores_s = list(zip(from_s[kept].tolist(), to_s[kept].tolist(), strict=True))
    return [
        Pulse(
            seen,
            start_s,
            end_s,
            cores_s[index],
            height_mm,
            whole,
            lone,
            exceeded_s,
            neighbours_s=(*cores_s[max(0, index - 1) : index], *cores_s[index + 1 : index + 2]),
        )
        for index, (start_s, end_s, height_mm, whole, lone, exceeded_s) in enumerate(
            zip(*(column[kept].tolist() for column in columns), strict=True)
        )
    ]


def _pulses_of(seen: Pass, exceeded: Bools, thresholds: Thresholds) -> list[Pulse]:
    elevation_deg = seen.track.elevation_deg[seen.rows]
    averaged_mm_s = thresholds.threshold_mm_s(seen.station, elevation_deg, averaged=True)
    single_mm_s = thresholds.threshold_mm_s(seen.station, elevation_deg)
    level_mm_s = seen.mean_rate_mm_s(0.0)
    floor_mm_s = _FLOOR * np.minimum(averaged_mm_s, single_mm_s)
    if len(thresholds.curves[seen.station]) > 1:
        # Smooth no more than the noise calls for, or the two walls of a fast bubble would cancel.
        sharp_mm_s = seen.mean_rate_mm_s(min(_SHARP_SAMPLES * seen.interval_s, FAST_INTERVAL_S))
        strong = np.cumsum(np.abs(sharp_mm_s) > single_mm_s).astype(float)
        near = seen.at(strong, seen.time_s + AVERAGING_S) > seen.at(strong, seen.time_s - AVERAGING_S)
        level_mm_s = np.where(near, sharp_mm_s, seen.mean_rate_mm_s(AVERAGING_S))
        floor_mm_s = np.where(near, np.maximum(floor_mm_s, _SHARP_FLOOR * single_mm_s), floor_mm_s)
        # The averaged rate looks backwards, so it stays beyond its threshold after the pulse has gone.
        exceeded = exceeded & (np.abs(level_mm_s) > _PRESENT_FLOORS * floor_mm_s)
    return pulses_above(seen, level_mm_s, floor_mm_s, exceeded)


def _parted(side: Floats, size_mm_s: Floats, floor_mm_s: Floats, wanted: Bools) -> Runs:
    """Divide the samples where the side changes, and the wanted runs also at their valleys."""
    runs = Runs.of_equal(side)
    depth_mm_s = _VALLEY_FLOORS * runs.max(floor_mm_s)
    range_mm_s = runs.max(size_mm_s) - runs.min(size_mm_s)
    starts = runs.starts.tolist()
    for index in np.flatnonzero(runs.any(wanted & (side != 0)) & (range_mm_s > depth_mm_s)):
        start, stop = starts[index], starts[index] + runs.lengths[index]
        starts += [start + valley for valley in _valleys(size_mm_s[start:stop], depth_mm_s[index])]
    return Runs(np.unique(starts), len(side))


def _valleys(size_mm_s: Floats, least_depth_mm_s: float) -> list[int]:
    """Where a run of one sign parts into several pulses."""
    valleys, pending = [], [(0, len(size_mm_s))]
    while pending:
        start, stop = pending.pop()
        part = size_mm_s[start:stop]
        rim = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
        depth = np.where(part < _VALLEY * rim, rim - part, 0.0)
        deepest = int(np.argmax(depth))
        if depth[deepest] > least_depth_mm_s:
            valleys.append(start + deepest)
            pending += [(start, start + deepest), (start + deepest, stop)]
    return sorted(valleys)


def _lone(seen: Pass, runs: Runs, side: Floats, floor_mm_s: Floats, duration_s: Floats) -> Bools:
    """Tell for each run whether all of it lies in a single sample, or in a brief burst of noise."""
    total_mm, largest_mm = runs.sum(side * seen.steps_mm), runs.max(side * seen.steps_mm)
    lone = total_mm - largest_mm < floor_mm_s * duration_s / _LONE_FLOOR_PARTS
    if seen.interval_s < FAST_INTERVAL_S:
        lone |= total_mm - largest_mm < _LONE_REST_SHARE * largest_mm
        lone |= total_mm < _BURST_SHARE * floor_mm_s * AVERAGING_S
    return lone
