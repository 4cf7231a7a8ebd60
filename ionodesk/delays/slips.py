"""Cycle slips, told from fronts by evidence that the ionosphere cannot produce.

A step that stands out in any combination is only nominated. It is then measured in all of them, against
the noise found nearby, and `slip_verdict` decides.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.batch import SeriesBatch, quantiles, sort_rows, windows
from ionodesk.delays.receiver_clock import ReceiverClock
from ionodesk.delays.series import steps
from ionodesk.delays.slip_verdict import SlipEvidence, StepSizes, is_slip

# The smallest slip, one cycle on L1 and L2 alike, moves the delay 83 mm and the free phase 107 mm.
_NOMINAL_M = np.array([[0.03], [0.06], [2.5]])  # Delay, free phase, Melbourne-Wuebbena.
_NOMINAL_SIGMAS = 3.5  # Noise alone nominates about one step in 2,000, and the verdict then clears it.
_LONE_SIGMAS = 6.0  # A step that no noise explains.
_NOISE_SAMPLES = 12  # On each side: enough for a quantile, and short beside a change of elevation.
_CODE_SAMPLES = 12  # On each side. More would average no more multipath away.
_FARTHEST_NEIGHBOUR = 6  # Samples. A rate from further off says little of this one.
_BURST_SAMPLES = 10  # Two slips within this many samples mean that the receiver is struggling.
_MOST_PASSES = 8  # It bounds the time; sound data need two or three.
_LEAST_JUMPING = 4  # Satellites that must jump together before it is put down to the receiver,
_JUMPING_SHARE = 0.6  # and their share of all: one front does not meet most lines of sight in one epoch.

# Gross steps.
_GROSS_M = 3.0  # Far beyond what orbits, clocks and troposphere leave in the free phase,
_GROSS_INTERVAL_S = 30.0  # over this interval or a shorter one.
_GROSS_FACTOR = 10.0  # Times the satellite's usual error. A limit ten times too wide vouches for nothing.
_LEAST_USUAL_SAMPLES = 24  # For the median of a satellite's errors.
_CODE_STEP_NOISE_M = 15.0  # What the code delay of an old receiver may jump at the horizon.
_LARGEST_STEP_M = 200.0  # More than the whole ionosphere ever delays L1.

# Stretches with no free phase.
_BLIND_M = 1.0  # With this doubt on the receiver's clock, the free phase tells nothing.
_BLIND_SHARE = 0.25  # Of a stretch: with less, the free phase still finds the slips.
_WIDE_LANE_PER_DELAY = 2.5  # A slip of L1 alone gives 2.9, and one of L2 alone 2.3.
_WIDE_LANE_TOLERANCE = 0.4  # It covers both, with code noise.
_SUSPECT_STEP_M = 0.1  # Just above the smallest slip.
_SURE_STEP_M = 0.5  # Over a cycle of one carrier, so that one such step is enough.
_SUSPECT_SHARE = 0.45  # Twice what noise gives by chance,
_LEAST_SUSPECTS = 3  # and never on one or two steps.

# Noise.
_LEAST_NOISE_SAMPLES = 3  # For any quantile.
_SIGMAS_AT_TWO_THIRDS = 0.967  # Quantiles of the size of a Gaussian value.
_SIGMAS_AT_QUARTILE = 0.319
_LEAST_DELAY_SIGMA_M = 0.003  # Phase noise of a millimetre or so, as the two combinations magnify it.
_LEAST_FREE_SIGMA_M = 0.006
_LEAST_QUIET_SIGMA_M = 0.01  # So that a very clean series does not make its own horizon look like slips.
_MOST_FREE_SIGMA_M = 0.05  # Half of what the smallest slip does to the free phase,
_POOR_CLOCK_FACTOR = 1.5  # unless the whole series is nearly that noisy.
_HARMLESS_FREE_SIGMA_M = 0.04  # With this doubt, one cycle on both carriers no longer stands out.
_PERSISTENCE = 0.4  # Of the departure beside a step. At this weight, a step like its neighbour is 2.5 sigma.
_HORIZON_FACTOR = 5.0  # How much noisier a code is at the horizon than at its best.
_MULTIPATH_FACTOR = 1.5  # Multipath is slow, so averaging gains less than it would on white noise,
_WIDE_LANE_FLOOR_M = 0.1  # and never gets below these.
_DIVERGENCE_FLOOR_M = 0.4
_LEAST_CODE_SIGMA_M = 1e-3  # RINEX's last digit. It keeps noiseless data from giving zero times infinity.


@dataclass(frozen=True, eq=False)
class SlipVerdicts:
    """For each sample of a batch, on the step that leads to it."""

    slipped: Bools
    """A slip, whether found or flagged by the receiver."""
    lone: Bools
    """The delay makes a step that stands alone, whatever the verdict on it."""


def find_slips(batch: SeriesBatch, clock: ReceiverClock, interval_s: float) -> SlipVerdicts:
    """Test every step that no gap or flag has cut already.

    Slips come in bursts, and each spoils the tests of its neighbours. So the steps that are left are tested
    again, until no more go.
    """
    tests = _Tests(batch, clock)
    linked = batch.linked & ~_gross_steps(batch, clock, interval_s) & ~_wandering(batch, clock)
    lone = np.zeros(len(linked), dtype=bool)
    rows = np.flatnonzero(linked)
    for _ in range(_MOST_PASSES):
        if not (measured := tests.nominate(rows, linked)):
            break
        at, evidence = measured
        lone[at] |= np.abs(evidence.delay.size_m) > _LONE_SIGMAS * evidence.delay.sigma_m
        slips = at[is_slip(evidence, interval_s)]
        linked[slips] = False
        again = np.bincount(batch.owner[slips], minlength=len(batch.members)) > 0
        rows = np.flatnonzero(linked & again[batch.owner])
    return SlipVerdicts(batch.follows & ~linked, lone)


def receiver_jumps(tested: Ints, lone: Ints) -> Bools:
    """Mark the epochs at which most satellites' delays make a lone step. No front does that.

    The same slip on all satellites passes for the receiver's clock, so `find_slips` cannot see it.
    """
    return (lone >= _LEAST_JUMPING) & (lone >= _JUMPING_SHARE * tested)


def _gross_steps(batch: SeriesBatch, clock: ReceiverClock, interval_s: float) -> Bools:
    """Steps that are metres off: a phase that runs away has no sound ones."""
    error_m = np.where(batch.linked, batch.column("free_step_m") - clock.rough_step_m[batch.epoch], np.nan)
    error_m = np.abs(
        error_m - np.nan_to_num(quantiles(error_m, batch.edges, 0.5, _LEAST_USUAL_SAMPLES))[batch.owner]
    )
    usual_m = np.nan_to_num(quantiles(error_m, batch.edges, 0.5, _LEAST_USUAL_SAMPLES))[batch.owner]
    doubt_m = np.maximum(batch.column("orbit_doubt_m"), clock.rough_doubt_m[batch.epoch])
    gross_m = _GROSS_M * max(1.0, interval_s / _GROSS_INTERVAL_S)
    limit_m = gross_m + _GROSS_FACTOR * (usual_m + doubt_m)
    # Where the free phase cannot vouch for a large step, the code must.
    step_m = steps(batch.column("phase_delay_m"))
    disagreement_m = np.abs(step_m - steps(batch.column("code_delay_m")))
    vouched = (np.isfinite(error_m) & (limit_m < _GROSS_FACTOR * gross_m)) | (
        disagreement_m < np.abs(step_m) / 2 + _CODE_STEP_NOISE_M
    )
    return (error_m > limit_m) | ((np.abs(step_m) > gross_m) & ~vouched) | (np.abs(step_m) > _LARGEST_STEP_M)


def _wandering(batch: SeriesBatch, clock: ReceiverClock) -> Bools:
    """Stretches in which one phase slips at most epochs, while too few satellites give a free phase.

    An error of one phase moves Melbourne-Wuebbena 2 to 3 times as far as the delay. Noise does that by
    chance in a fifth of the steps at most.
    """
    blind = batch.linked & (clock.doubt_m[batch.epoch] > _BLIND_M)
    if not blind.any():
        return blind
    delay_m, wide_m = steps(batch.column("phase_delay_m")), steps(batch.column("wide_lane_m"))
    suspect = batch.linked & (np.abs(delay_m) > _SUSPECT_STEP_M)
    suspect &= np.abs(wide_m - _WIDE_LANE_PER_DELAY * delay_m) < _WIDE_LANE_TOLERANCE * np.abs(wide_m)
    suspects, blinds, tested = (
        np.convolve(flags, np.ones(2 * _NOISE_SAMPLES + 1))[_NOISE_SAMPLES:-_NOISE_SAMPLES]
        for flags in (suspect, blind, batch.linked)
    )
    stretch = (blinds >= _BLIND_SHARE * tested) & (
        suspects >= np.maximum(_SUSPECT_SHARE * tested, _LEAST_SUSPECTS)
    )
    alone = np.isinf(clock.doubt_m[batch.epoch])
    return stretch | (alone & suspect & (np.abs(delay_m) > _SURE_STEP_M))


class _Tests:
    """The combinations of a batch, ready to be measured."""

    def __init__(self, batch: SeriesBatch, clock: ReceiverClock) -> None:
        self._batch = batch
        self._carriers_hz = np.array([series.signals.carriers_hz for series in batch.members]).T
        self._run = np.cumsum(~batch.follows)
        phase_m = batch.column("phase_delay_m")
        self._delay_step_m = steps(phase_m)
        self._free_step_m = batch.column("free_step_m") - clock.step_m[batch.epoch]
        self._free_doubt_m = np.maximum(clock.doubt_m[batch.epoch], batch.column("orbit_doubt_m"))
        self._wide_lane_m = batch.column("wide_lane_m") - clock.code_lag_m[batch.epoch]
        self._wide_step_m = steps(self._wide_lane_m)
        self._divergence_m = phase_m - batch.column("code_delay_m")
        self._code_step_m = steps(self._divergence_m)

    def nominate(self, rows: Ints, linked: Bools) -> tuple[Ints, SlipEvidence] | None:
        """Select the `rows` whose steps stand out, with their sizes; None if there are none."""
        if not len(rows):
            return None
        neighbours = _Neighbours((steps(self._run[rows], 1) > 0) | (steps(rows, 0) > _FARTHEST_NEIGHBOUR))
        delay_m, unsteady_m = neighbours.departures(self._delay_step_m[rows])
        free_m, _ = neighbours.departures(self._free_step_m[rows])
        wide_m = self._wide_step_m[rows]
        sizes_m = np.abs([delay_m, free_m, wide_m])
        at = np.flatnonzero((sizes_m > _NOMINAL_M).any(axis=0))
        if not len(at):
            return None

        # Noise is bounded, or a burst of slips would pass for it. A poor satellite clock lifts the bound.
        noise = _Noise(np.searchsorted(rows, self._batch.edges), at)
        free_sigma_m = np.clip(
            noise.near(sizes_m[1]),
            _LEAST_FREE_SIGMA_M,
            np.maximum(_MOST_FREE_SIGMA_M, _POOR_CLOCK_FACTOR * noise.quiet(sizes_m[1])),
        )
        sigmas_m = np.array(
            [
                np.maximum(noise.near(sizes_m[0]), _LEAST_DELAY_SIGMA_M),
                np.maximum(free_sigma_m, self._free_doubt_m[rows[at]]),
                noise.of_code(sizes_m[2]),
            ]
        )
        stands_out = (sizes_m[:, at] > _NOMINAL_SIGMAS * sigmas_m).any(axis=0)
        at, (delay_sigma_m, free_sigma_m, wide_sigma_m) = at[stands_out], sigmas_m[:, stands_out]
        if not len(at):
            return None

        # A front persists: the rate beside it is unsteady, or departs in the same sense.
        delay_sigma_m = np.max(
            [delay_sigma_m, unsteady_m[at] / 2, _PERSISTENCE * _beside_m(delay_m, rows, at)], axis=0
        )
        # Where the rate is unsteady, one cycle on both carriers does no harm, and a needless cut does.
        free_sigma_m = np.maximum(free_sigma_m, np.minimum(delay_sigma_m / 2, _HARMLESS_FREE_SIGMA_M))
        code_sigma_m = _Noise(noise.edges, at).of_code(np.abs(self._code_step_m[rows]))
        nominated = rows[at]
        cuts = ~linked
        cuts[nominated] = True
        lost = np.flatnonzero(self._batch.follows & ~linked)
        first, last = (np.searchsorted(lost, nominated + side * _BURST_SAMPLES) for side in (-1, 1))
        return nominated, SlipEvidence(
            self._carriers_hz[:, self._batch.owner[nominated]],
            StepSizes(delay_m[at], delay_sigma_m),
            StepSizes(free_m[at], free_sigma_m),
            _level_change(self._wide_lane_m, cuts, nominated, wide_sigma_m, _WIDE_LANE_FLOOR_M),
            _level_change(self._divergence_m, cuts, nominated, code_sigma_m, _DIVERGENCE_FLOOR_M),
            in_burst=last - first >= 2,
        )


class _Noise:
    """Robust standard deviations at some places in a batch. Infinite where too many values are missing."""

    def __init__(self, edges: Ints, at: Ints) -> None:
        self.edges = edges
        self._owner = np.searchsorted(edges, at, side="right") - 1
        first, end = edges[self._owner], edges[self._owner + 1]
        width = 2 * _NOISE_SAMPLES + 1
        self._start = np.maximum(np.minimum(at - _NOISE_SAMPLES, end - width), first)
        self._short = np.flatnonzero(end - first < width)
        self._past_end = np.arange(width) >= (end - first)[self._short, None]

    def near(self, sizes_m: Floats) -> Floats:
        """Estimate the noise near each sample.

        A quantile above the median is used, so that the noisy side counts where the noise changes.
        """
        nearby_m = windows(sizes_m, self._start, 2 * _NOISE_SAMPLES + 1)
        nearby_m[self._short] = np.where(self._past_end, np.nan, nearby_m[self._short])
        count = sort_rows(nearby_m)
        return np.where(
            count >= _LEAST_NOISE_SAMPLES,
            nearby_m[np.arange(len(count)), (count - 1) * 2 // 3] / _SIGMAS_AT_TWO_THIRDS,
            np.inf,
        )

    def quiet(self, sizes_m: Floats) -> Floats:
        """Estimate the whole series' noise from its lower quartile, which even many slips leave alone."""
        quiet_m = np.maximum(
            quantiles(sizes_m, self.edges, 0.25, _LEAST_NOISE_SAMPLES) / _SIGMAS_AT_QUARTILE,
            _LEAST_QUIET_SIGMA_M,
        )
        return np.where(np.isnan(quiet_m), np.inf, quiet_m)[self._owner]

    def of_code(self, sizes_m: Floats) -> Floats:
        """Estimate a code's noise as `near` does, but no higher than the horizon can make it."""
        return np.minimum(self.near(sizes_m), _HORIZON_FACTOR * self.quiet(sizes_m))


def _beside_m(departures_m: Floats, rows: Ints, at: Ints) -> Floats:
    """How far the steps just before and after depart in the same sense."""
    beside_m = np.zeros(len(at))
    for side in (-1, 1):
        next_to = np.clip(at + side, 0, len(rows) - 1)
        departure_m = departures_m[next_to] * np.sign(departures_m[at])
        beside_m = np.maximum(beside_m, np.where(rows[next_to] == rows[at] + side, departure_m, 0))
    return beside_m


class _Neighbours:
    """For each value the four nearest of its run: two on each side, but for those near its ends."""

    def __init__(self, starts: Bools) -> None:
        edges = np.append(np.flatnonzero(starts), len(starts))
        first, end = edges[:-1, None], edges[1:, None]
        self._at = np.clip(np.hstack([first, first + 1, end - 2, end - 1]), first, end - 1).ravel()
        first, length = np.repeat(first, 4), np.repeat(end - first, 4)
        size = np.minimum(length, 5)
        start = np.clip(self._at - 2, first, first + length - size)
        turn = 1 + np.arange(4)[:, None] % np.maximum(size - 1, 1)  # A short run repeats some.
        self._others = start + (self._at - start + turn) % size

    def departures(self, values: Floats) -> tuple[Floats, Floats]:
        """Each value less the median of its neighbours, and the distance between the middle two."""
        low, high = np.empty(len(values)), np.empty(len(values))
        less, more = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
        np.maximum(less[:-3], less[3:], out=low[2:-2])
        np.minimum(more[:-3], more[3:], out=high[2:-2])
        a, b, c, d = values[self._others]
        low[self._at] = np.maximum(np.minimum(a, b), np.minimum(c, d))
        high[self._at] = np.minimum(np.maximum(a, b), np.maximum(c, d))
        return values - (low + high) / 2, np.abs(high - low)


def _level_change(values_m: Floats, cuts: Bools, at: Ints, step_sigma_m: Floats, floor_m: float) -> StepSizes:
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
    sigma_m = np.hypot(
        _MULTIPATH_FACTOR * np.maximum(step_sigma_m, _LEAST_CODE_SIGMA_M) * np.sqrt(share / 2), floor_m
    )
    return StepSizes(np.where(np.isfinite(share), means_m[0] - means_m[1], 0.0), sigma_m)
