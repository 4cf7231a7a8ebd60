"""Cycle slips, told from fronts by evidence that the ionosphere cannot produce.

A step that stands out in any combination is only nominated. Its size is then measured in four:

| Combination | Slip of n1, n2 cycles | Ionosphere |
|---|---|---|
| delay, against the neighbouring rates | k (w1 n1 - w2 n2) | anything, but seldom in one lone sample |
| ionosphere-free phase | (f1^2 w1 n1 - f2^2 w2 n2) / (f1^2 - f2^2) | 0 |
| Melbourne-Wuebbena | c (n1 - n2) / (f1 - f2) | 0 |
| phase delay less code delay | k (w1 n1 - w2 n2) | 0 |

Here w is a wavelength and k scales to L1. Each explanation costs -2 ln(likelihood) under Student's t, in
units of the noise found nearby, and the cheapest wins. Costs are capped so that no single combination can
cut an arc: a satellite's clock or a code can jump on its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.receiver_clock import ReceiverClock
from ionodesk.delays.series import Series, steps
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.gnss.signals import LIGHT_M_S

# The smallest slip, one cycle on L1 and L2 alike, moves the delay 83 mm and the free phase 107 mm.
_NOMINAL_DELAY_M = 0.03
_NOMINAL_FREE_M = 0.06
_NOMINAL_WIDE_LANE_M = 2.5
_NOMINAL_SIGMAS = 3.5
_NOISE_SAMPLES = 12  # On each side.
_CODE_SAMPLES = 8
_FARTHEST_NEIGHBOUR = 6
_BURST_SAMPLES = 10
_MOST_PASSES = 8
_GROSS_M = 3.0

_WHOLE_CYCLES_COST = 12.0  # Odds of 1 to 400 for any one slip at a step that was nominated.
_HALF_CYCLE_COST = 18.0
_ANY_JUMP_COST = 36.0
_BURST_RELIEF = 7.0  # Among other slips, one more is thirty times as likely.
_MOST_FREE_COST = 26.0
_MOST_CODE_COST = 26.0
_MOST_LONE_COST = 20.0
_FRONT_CROSSING_S = 5.0  # No front passes between two samples that lie closer than this.


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Indices of samples of a series."""

    slips: Ints
    """The first sample after each slip that the receiver did not flag."""
    lone_steps: Ints
    """Samples after a step of the delay that stands alone, whatever the verdict on it."""


@dataclass(frozen=True, eq=False)
class _Step:
    """The size of each nominated step in one combination. An infinite sigma means no evidence."""

    size_m: Floats
    sigma_m: Floats

    def cost(self, explained_m: Floats | float, freedom: float) -> Floats:
        return (freedom + 1) * np.log1p(((self.size_m - explained_m) / self.sigma_m) ** 2 / freedom)


def find_slips(series: Series, clock: ReceiverClock, interval_s: float) -> Verdicts:
    """Test every step of a series that no gap or flag has cut already.

    Slips come in bursts, and each spoils the tests of its neighbours. So the steps that are left are tested
    again, until no more go.
    """
    linked = series.linked & ~_gross_steps(series, clock, interval_s)
    wide_lane_m = series.wide_lane_m - clock.code_lag_m[series.epoch]
    lone_steps = np.zeros(len(linked), dtype=bool)
    for _ in range(_MOST_PASSES):
        verdicts = _test_steps(series, linked, wide_lane_m, clock, interval_s)
        lone_steps[verdicts.lone_steps] = True
        linked[verdicts.slips] = False
        if not len(verdicts.slips):
            break
    return Verdicts(np.flatnonzero(series.linked & ~linked), np.flatnonzero(lone_steps))


def _gross_steps(series: Series, clock: ReceiverClock, interval_s: float) -> Bools:
    """Steps that are metres off in the free phase. A phase that runs away has no sound neighbours."""
    error_m = series.free_step_m - clock.rough_step_m[series.epoch]
    known = series.linked & np.isfinite(error_m)
    if np.count_nonzero(known) < 2 * _NOISE_SAMPLES:
        usual_m = np.zeros(2)
    else:
        centre_m = _quantile(error_m[known], 0.5)
        usual_m = np.array([centre_m, _quantile(np.abs(error_m[known] - centre_m), 0.5)])
    doubt_m = np.maximum(series.orbit_doubt_m, clock.rough_doubt_m[series.epoch])
    limit_m = _GROSS_M * max(1.0, interval_s / 30) + 10 * (usual_m[1] + doubt_m)
    return known & (np.abs(error_m - usual_m[0]) > limit_m)


def _test_steps(
    series: Series, linked: Bools, wide_lane_m: Floats, clock: ReceiverClock, interval_s: float
) -> Verdicts:
    rows = np.flatnonzero(linked)
    if not len(rows):
        return Verdicts(rows, rows)
    epoch = series.epoch[rows]
    runs = np.cumsum(~series.follows)[rows] + np.cumsum(np.diff(rows, prepend=0) > _FARTHEST_NEIGHBOUR)
    neighbours = _neighbours(runs)
    wide_step_m = steps(wide_lane_m)[rows]
    delay_m, unsteady_m = _against_neighbours(steps(series.phase_delay_m)[rows], neighbours)
    free_m, _ = _against_neighbours(series.free_step_m[rows] - clock.step_m[epoch], neighbours)

    at = np.flatnonzero(
        (np.abs(delay_m) > _NOMINAL_DELAY_M)
        | (np.abs(free_m) > _NOMINAL_FREE_M)
        | (np.abs(wide_step_m) > _NOMINAL_WIDE_LANE_M)
    )
    if not len(at):
        return Verdicts(at, at)
    delay_sigma_m = np.maximum(_noise_m(delay_m, at), 0.003)
    # Bounded, or a burst of slips would pass for noise. Only a poor satellite clock lifts the bound.
    free_sigma_m = np.clip(_noise_m(free_m, at), 0.006, max(0.05, 1.5 * _quiet_noise_m(free_m)))
    free_sigma_m = np.max([free_sigma_m, clock.doubt_m[epoch[at]], series.orbit_doubt_m[rows[at]]], axis=0)
    wide_sigma_m = np.minimum(_noise_m(wide_step_m, at), 5 * _quiet_noise_m(wide_step_m))
    stands_out = (
        (np.abs(delay_m[at]) > _NOMINAL_SIGMAS * delay_sigma_m)
        | (np.abs(free_m[at]) > _NOMINAL_SIGMAS * free_sigma_m)
        | (np.abs(wide_step_m[at]) > _NOMINAL_SIGMAS * wide_sigma_m)
    )
    at = at[stands_out]
    if not len(at):
        return Verdicts(at, at)

    # A front persists: the rate beside it is unsteady, or departs in the same sense.
    beside_m = np.zeros(len(at))
    for side in (-1, 1):
        next_to = np.clip(at + side, 0, len(rows) - 1)
        departure_m = delay_m[next_to] * np.sign(delay_m[at])
        beside_m = np.maximum(beside_m, np.where(rows[next_to] == rows[at] + side, departure_m, 0))
    delay = _Step(delay_m[at], np.max([delay_sigma_m[stands_out], unsteady_m[at], 0.4 * beside_m], axis=0))
    # Where the rate is unsteady a slip of one cycle on both carriers does no harm, and a needless cut does.
    free = _Step(free_m[at], np.maximum(free_sigma_m[stands_out], np.minimum(delay.sigma_m / 2, 0.04)))
    cuts = ~linked
    cuts[rows[at]] = True
    divergence_m = series.phase_delay_m - series.code_delay_m
    wide_lane = _level_change(wide_lane_m, cuts, rows[at], wide_sigma_m[stands_out], 0.1)
    code_step_m = steps(divergence_m)[rows]
    code_sigma_m = np.minimum(_noise_m(code_step_m, at), 5 * _quiet_noise_m(code_step_m))
    code = _level_change(divergence_m, cuts, rows[at], code_sigma_m, 0.4)

    lost = np.flatnonzero(series.follows & ~linked)
    nearby = np.searchsorted(lost, rows[at] + _BURST_SAMPLES) - np.searchsorted(
        lost, rows[at] - _BURST_SAMPLES
    )
    slipped = _is_slip(series.signals, delay, free, wide_lane, code, nearby >= 2, interval_s)
    return Verdicts(rows[at[slipped]], rows[at[np.abs(delay.size_m) > 6 * delay.sigma_m]])


def receiver_jumps(all_series: Sequence[Series], verdicts: Sequence[Verdicts], epochs: int) -> Bools:
    """Epochs at which the delay of nearly every satellite makes a lone step. No front does that.

    The same slip on all satellites passes for the receiver's clock, so `find_slips` cannot see it.
    """
    tracked, stepped = np.zeros(epochs), np.zeros(epochs)
    for series, verdict in zip(all_series, verdicts, strict=True):
        tracked[series.epoch[series.linked]] += 1
        stepped[series.epoch[verdict.lone_steps]] += 1
    return (stepped >= 4) & (stepped >= 0.6 * tracked)


def _is_slip(
    signals: SignalPair,
    delay: _Step,
    free: _Step,
    wide_lane: _Step,
    code: _Step,
    in_burst: Bools,
    interval_s: float,
) -> Bools:
    f1, f2 = signals.carriers_hz
    w1, w2, wide_m = LIGHT_M_S / f1, LIGHT_M_S / f2, LIGHT_M_S / (f1 - f2)
    most_lone_cost = _MOST_LONE_COST if interval_s > _FRONT_CROSSING_S else np.inf

    def effects_m(n1: Floats, n2: Floats) -> tuple[Floats, Floats, Floats]:
        apart_m = w1 * n1 - w2 * n2
        return signals.to_l1 * apart_m, w1 * n1 + f2**2 / (f1**2 - f2**2) * apart_m, wide_m * (n1 - n2)

    def cost(n1: Floats, n2: Floats, shape: _Step) -> Floats:
        delay_m, free_m, wide_lane_m = effects_m(n1, n2)
        return np.asarray(
            np.minimum(shape.cost(delay_m, 3), most_lone_cost)
            + np.minimum(free.cost(free_m, 8), _MOST_FREE_COST)
            + np.minimum(wide_lane.cost(wide_lane_m, 8) + code.cost(delay_m, 8), _MOST_CODE_COST)
        )

    # Without a good free phase, a lone step must not pass for ionosphere just because it misses whole cycles.
    loose = _Step(delay.size_m, np.maximum(delay.sigma_m, np.minimum(free.sigma_m / 5, 0.025)))
    # For each likely wide-lane slip, the number of equal cycles that the two phase combinations ask for.
    around = np.arange(-2.0, 3.0)[:, None]
    lanes = np.concatenate(
        [np.round(wide_lane.size_m / wide_m) + around, around + np.zeros_like(loose.size_m)]
    )
    lane_delay_m, lane_free_m, _ = effects_m(lanes, np.zeros(1))
    equal_delay_m, equal_free_m, _ = effects_m(np.ones(1), np.ones(1))
    delay_weight, free_weight = equal_delay_m / loose.sigma_m**2, equal_free_m / free.sigma_m**2
    equal = (delay_weight * (loose.size_m - lane_delay_m) + free_weight * (free.size_m - lane_free_m)) / (
        delay_weight * equal_delay_m + free_weight * equal_free_m
    )
    n2 = np.concatenate([np.floor(equal), np.floor(equal) + 1])
    n1 = n2 + np.concatenate([lanes, lanes])
    whole = np.where((n1 == 0) & (n2 == 0), np.inf, cost(n1, n2, loose)).min(axis=0)
    halves = np.array([[0.5, -0.5, 0.0, 0.0], [0.0, 0.0, 0.5, -0.5]])[..., None]
    half = cost(halves[0], halves[1], delay).min(axis=0)
    best = np.minimum(np.minimum(whole + _WHOLE_CYCLES_COST, half + _HALF_CYCLE_COST), _ANY_JUMP_COST)
    return np.asarray(best - _BURST_RELIEF * in_burst < cost(np.zeros(1), np.zeros(1), delay))


def _neighbours(run: Ints) -> Ints:
    """For each value the four nearest of its run, shape (4, n). A short run repeats some."""
    at = np.arange(len(run))
    neighbours = at + np.array([-2, -1, 1, 2])[:, None]
    edges = np.flatnonzero(np.diff(run, prepend=-1, append=-1))
    lengths = np.diff(edges)
    first, length = np.repeat(edges[:-1], lengths), np.repeat(lengths, lengths)
    near_end = np.flatnonzero((at < first + 2) | (at >= first + length - 2))
    at, first, length = at[near_end], first[near_end], length[near_end]
    size = np.minimum(length, 5)
    start = np.clip(at - 2, first, first + length - size)
    turn = 1 + np.arange(4)[:, None] % np.maximum(size - 1, 1)
    neighbours[:, near_end] = start + (at - start + turn) % size
    return neighbours


def _against_neighbours(values: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
    """Each value less the median of its neighbours, and half the distance between the middle two."""
    a, b, c, d = values[neighbours]
    low = np.maximum(np.minimum(a, b), np.minimum(c, d))
    high = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return values - (low + high) / 2, np.abs(high - low) / 2


def _noise_m(values: Floats, at: Ints) -> Floats:
    """The robust standard deviation near some of the values; infinite where too many are missing."""
    sizes = np.abs(values)
    finite = np.isfinite(sizes)
    if not finite.any():
        return np.full(len(at), np.inf)
    width = min(2 * _NOISE_SAMPLES + 1, len(sizes))
    window = np.clip(at - _NOISE_SAMPLES, 0, len(sizes) - width)[:, None] + np.arange(width)
    count = np.count_nonzero(finite[window], axis=1)
    # A quantile above the median, so that the noisy side counts where the noise changes.
    noise_m = np.sort(sizes[window], axis=1)[np.arange(len(at)), (count - 1) * 2 // 3] / 0.967
    return np.where(count >= 3, noise_m, np.inf)


def _quiet_noise_m(values: Floats) -> float:
    """The standard deviation of a whole series from its lower quartile, which even many slips leave alone."""
    sizes = np.abs(values[np.isfinite(values)])
    return max(_quantile(sizes, 0.25) / 0.319, 0.01) if len(sizes) >= 3 else np.inf


def _quantile(values: Floats, share: float) -> float:
    sample = values[:: 1 + len(values) // 4000]
    place = int(share * len(sample))
    return float(np.partition(sample, place)[place])


def _level_change(values_m: Floats, cuts: Bools, at: Ints, step_sigma_m: Floats, floor_m: float) -> _Step:
    """The mean of a code combination after each sample `at`, less the mean before, up to the nearest cuts."""
    edges = np.append(np.flatnonzero(cuts), len(cuts))
    place = np.searchsorted(edges, at)
    reach = np.arange(_CODE_SAMPLES)
    means_m, shares = [], []
    for window, inside in (
        (at[:, None] + reach, at[:, None] + reach < edges[place + 1, None]),
        (at[:, None] - 1 - reach, at[:, None] - 1 - reach >= edges[place - 1, None]),
    ):
        held_m = values_m[np.clip(window, 0, len(cuts) - 1)]
        inside &= np.isfinite(held_m)
        count = np.count_nonzero(inside, axis=1)
        means_m.append(np.where(inside, held_m, 0).sum(axis=1) / np.maximum(count, 1))
        shares.append(np.where(count > 0, 1 / np.maximum(count, 1), np.inf))
    share = shares[0] + shares[1]
    # Multipath is slow, so averaging gains less than it would on white noise: hence 1.5 and the floor.
    sigma_m = np.hypot(1.5 * np.maximum(step_sigma_m, 1e-3) * np.sqrt(share / 2), floor_m)
    return _Step(np.where(np.isfinite(share), means_m[0] - means_m[1], 0.0), sigma_m)
