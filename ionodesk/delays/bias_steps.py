"""Steps in a receiver's code bias that no header announces, as after a reset or an unrecorded swap.

The ionosphere moves the code delay and the phase delay alike. A receiver's bias moves the code delay alone,
and by the same amount on all satellites of a constellation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.batch import sort_rows
from ionodesk.delays.levelling import levelled_m, levelling_weights
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.shell import obliquity

_WINDOW_S = 1200.0  # On each side of a step: twice as long as multipath lasts.
_LEAST_SAMPLES = 5  # In each window, together with a quarter of those that it could hold.
_LEAST_COVERAGE = 0.25
_GRID_S = 30.0  # Faster data are tested no more often. An arc's level hardly depends on a few seconds.
_BRIDGED_S = 1800.0  # Across a longer gap, the rates beside it do not tell what the ionosphere did.
_LEAST_ELEVATION_DEG = 15.0  # Lower down, multipath is as large as the step that is sought.
_LEAST_SATELLITES = 4  # So that one stray satellite neither makes a step nor hides one.
_LEAST_STEP_M = 0.7  # Of delay, about 1.5 ns. Steady receivers stay below it, in storms too.
_SPREAD_M = 0.3  # What multipath alone puts between the satellites' steps.
_SPREAD_SHARE = 0.15  # Of the step. The ionosphere's own steps grow with obliquity, and so differ by more.
_MARGIN_STEPS = 2  # An arc that reaches no further past a step is not cut: the step's time is no better.


class BiasStep(NamedTuple):
    """The first time with the new bias, and what the change adds to the delays."""

    time_s: float
    step_m: float


def bias_steps(delays: StationDelays) -> list[BiasStep]:
    """Steps that three quarters of a constellation's satellites show, away from known changes, by time."""
    if not delays.tracks:
        return []
    times_s = np.unique(np.concatenate([track.time_s for track in delays.tracks.values()]))
    times_s = times_s[np.diff(times_s // _GRID_S, prepend=-1) > 0] if delays.interval_s < _GRID_S else times_s
    least = max(_LEAST_SAMPLES, _LEAST_COVERAGE * _WINDOW_S / delays.interval_s)
    shared_m, middle_m = np.zeros(len(times_s)), np.zeros(len(times_s))
    for _, names in groupby(sorted(delays.tracks), key=lambda name: name[0]):
        steps_m = np.column_stack([_steps_m(delays.tracks[name], times_s, least) for name in names])
        count = sort_rows(steps_m)
        rows, stray = np.arange(len(times_s)), count // _LEAST_SATELLITES
        low_m, high_m = steps_m[rows, stray], steps_m[rows, count - 1 - stray]
        alike = high_m - low_m < _SPREAD_M + _SPREAD_SHARE * np.abs(low_m + high_m) / 2
        own_m = np.where(alike & (count >= _LEAST_SATELLITES), np.fmax(np.fmax(low_m, -high_m), 0), 0)
        middle_m = np.where(own_m > shared_m, (low_m + high_m) / 2, middle_m)
        shared_m = np.maximum(shared_m, own_m)
    for equipment in delays.equipment[1:]:
        shared_m[_near(times_s, equipment.start_s)] = 0
    accepted = []
    while shared_m.max() > _LEAST_STEP_M:
        at = np.argmax(np.abs(middle_m) * (shared_m > _LEAST_STEP_M))
        if not _is_ionosphere(delays, times_s[at], least):
            accepted.append(BiasStep(float(times_s[at]), float(middle_m[at])))
        shared_m[_near(times_s, times_s[at])] = 0
    return sorted(accepted)


def _is_ionosphere(delays: StationDelays, at_s: float, least: float) -> bool:
    """A solar flare breaks every arc, and raises the delays meanwhile. Its step grows with the obliquity."""
    broken = []
    for track in delays.tracks.values():
        (step_m,) = _steps_m(track, np.array([at_s]), least)
        if np.isfinite(step_m) and np.ptp(track.arc[_near(track.time_s, at_s)]) > 0:
            broken.append((step_m, step_m / obliquity(np.interp(at_s, track.time_s, track.elevation_deg))))
    if len(broken) < _LEAST_SATELLITES:
        return False
    middle_m = np.median(broken, axis=0)
    slant, vertical = np.abs(np.array(broken) - middle_m).mean(axis=0) * np.abs(middle_m[::-1])
    return bool(vertical < slant)  # Each scatter over its own median, without the division.


def _near(times_s: Floats, step_s: float) -> Bools:
    """The times whose windows reach a step. Windows count from the samples beside any gap."""
    before_s, after_s = times_s.take(np.searchsorted(times_s, step_s) - np.array([1, 0]), mode="clip")
    return np.asarray((times_s >= before_s - _WINDOW_S) & (times_s <= after_s + _WINDOW_S))


def cut_at(track: Track, steps: Sequence[BiasStep], interval_s: float) -> Track:
    """Start a new arc at each bias step, and level each arc to its own codes."""
    margin_s = _MARGIN_STEPS * max(interval_s, _GRID_S)
    starts = np.diff(track.arc, prepend=-1) != 0
    for step in steps:
        before, at, after = np.searchsorted(track.time_s, step.time_s + np.array([-margin_s, 0, margin_s]))
        if before > 0 and after < len(starts) and track.arc[before - 1] == track.arc[after]:
            starts[at] = True
    if np.count_nonzero(starts) == len(track.signals):
        return track
    arc = np.cumsum(starts) - 1
    level_m = levelled_m(track.delay_m, track.code_delay_m, levelling_weights(track.elevation_deg), arc)
    moved_m = np.nan_to_num(level_m - track.delay_m)
    return replace(
        track,
        arc=arc,
        delay_m=track.delay_m + moved_m,
        cmc_delay_m=track.cmc_delay_m + moved_m,
        rate_mm_s=np.where(starts, np.nan, track.rate_mm_s),
        signals={number: track.signals[old] for number, old in enumerate(track.arc[starts].tolist())},
    )


def _steps_m(track: Track, times_s: Floats, least: float) -> Floats:
    """At each time, the mean of code less phase after it, less the mean before; NaN with too few samples."""
    steps_m = np.full(len(times_s), np.nan)
    for time_s, offset_m in _offsets_m(track):
        inside = slice(*np.searchsorted(times_s, time_s[[0, -1]], side="right"))
        at = np.searchsorted(time_s, times_s[inside])
        first = np.searchsorted(time_s, time_s[at - 1] - _WINDOW_S, side="right")
        end = np.searchsorted(time_s, time_s[at] + _WINDOW_S)
        sums_m = np.append(0.0, np.cumsum(offset_m))
        before, after = (np.where(count >= least, count, np.nan) for count in (at - first, end - at))
        steps_m[inside] = (sums_m[end] - sums_m[at]) / after - (sums_m[at] - sums_m[first]) / before
    return steps_m


def _offsets_m(track: Track) -> Iterator[tuple[Floats, Floats]]:
    """Times and code less phase, for each stretch over which the phase can be carried on at its own rate."""
    time_s, jumps_m, edges = track.time_s, np.zeros(len(track.time_s)), [0]
    for at in (np.flatnonzero(np.diff(track.arc)) + 1).tolist():
        gap_s = time_s[at] - time_s[at - 1]
        near = slice(*np.searchsorted(time_s, [time_s[at - 1] - gap_s, time_s[at] + gap_s], side="right"))
        rates_mm_s = track.rate_mm_s[near][np.isfinite(track.rate_mm_s[near])]
        before, after = (track.signals[number].codes for number in track.arc[at - 1 : at + 1])
        if gap_s <= _BRIDGED_S and before == after and len(rates_mm_s):
            jumps_m[at] = track.delay_m[at] - track.delay_m[at - 1] - gap_s * rates_mm_s.mean() / 1000
        else:
            edges.append(at)
    offset_m = track.code_delay_m - track.delay_m + np.cumsum(jumps_m)
    usable = np.isfinite(offset_m) & (track.elevation_deg >= _LEAST_ELEVATION_DEG)
    for first, end in pairwise([*edges, len(time_s)]):
        if len(rows := first + np.flatnonzero(usable[first:end])):
            yield time_s[rows], offset_m[rows]
