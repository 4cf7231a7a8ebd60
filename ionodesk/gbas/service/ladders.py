"""Ladders of values, which are climbed until one hazardous subset, the witness, has just become safe.

More inflation is not always safer, since the weights change S_vert. So a ladder only proposes values, and the
judge then holds every subset against them.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.broadcast import GROUND_STEP_M, MAX_GROUND_M, MAX_P, P_STEP, rounded_up
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.service.hazard import bounds, chosen_excess
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.solution import Solution, Tick, cost_of

_FACTORS = np.unique(np.round(1.02 ** np.arange(316), 2))
"""On sigma_pr_gnd, from 1 to what takes the smallest sigma to its maximum."""
_FIRST_STRIDE = 10
_TRUSTED_TRIES = 5
_GREEDY_ROUNDS = 24
_PAIR = 2

Judge = Callable[[Solution, Ints], Ints]
"""Marks the safe ones among these rows of a solution, and gives the others with their witnesses."""


def _climbed(
    batch: PeriodBatch,
    witness: Ints,
    ladder: Callable[[Ints], Values],
    low: Ints,
    beyond: Ints,
    excess_at_low: Floats,
    tick: Tick,
) -> Ints:
    """A rung above `low` at which each witness has just become safe; `beyond` if none below it was found.

    The excess falls smoothly, so a line through the last two tries finds that rung in about four.
    """
    low, high, stride = low.copy(), beyond.copy(), np.full(len(low), _FIRST_STRIDE)
    rung, score, guess = low.copy(), excess_at_low.copy(), low + stride
    for attempt in count():
        if not len(rows := np.flatnonzero(high - low > 1)):
            break
        before, score_before, rung = rung, score.copy(), np.clip(guess, low + 1, high - 1)
        score[rows] = chosen_excess(batch.take(rows), ladder(rung).take(rows), witness[rows, None], tick)[
            :, 0
        ]
        safe = score[rows] <= 0
        high[rows[safe]], low[rows[~safe]] = rung[rows[safe]], rung[rows[~safe]]
        with np.errstate(all="ignore"):
            slope = (score - score_before) / (rung - before)
            crossing = np.where(slope < 0, np.ceil(rung - score / slope), np.inf)
        stride *= 2
        trusted = (crossing >= low) & (crossing <= high) & (attempt < _TRUSTED_TRIES)
        fallback = np.where(high < beyond, (low + high) // 2, low + stride)
        guess = np.where(trusted, np.minimum(crossing, low + stride), fallback).astype(np.int64)
        stride = np.minimum(stride, beyond)
    return high


def common(
    top_tenths: int, judge: Judge, batch: PeriodBatch, solution: Solution, to_beat: Floats, tick: Tick
) -> None:
    """Raise sigma_vig to so many tenths of a mm/km, and then one factor on every sigma_pr_gnd.

    A period is given up once it has lost as many runway ends as the cost `to_beat` says.
    """
    rung = np.rint(10 * solution.values.sigma_vig_mm_km).astype(np.int64)
    fits = rounded_up(batch.ground_m.max(axis=1)[:, None] * _FACTORS, GROUND_STEP_M) <= MAX_GROUND_M
    beyond, rows = top_tenths + fits.sum(axis=1), np.arange(len(batch))
    while len(rows):
        some = batch.take(rows)

        def ladder(rungs: Ints, some: PeriodBatch = some) -> Values:
            ground_m = rounded_up(
                _FACTORS.take(rungs - top_tenths, mode="clip")[:, None] * some.ground_m, GROUND_STEP_M
            )
            return Values(np.minimum(rungs, top_tenths) / 10, ground_m, some.nominal.p_value)

        rung[rows] = _climbed(
            some, solution.witness[rows], ladder, rung[rows], beyond[rows], solution.excess[rows], tick
        )
        solution.values.put(rows, ladder(rung[rows]))
        solution.tightest.put(rows, ladder(rung[rows] - 1))
        going = rung[rows] < beyond[rows]
        if np.isfinite(to_beat[rows]).any():
            going &= _cost(some, ladder(rung[rows])) < np.floor(to_beat[rows])
        rows = judge(solution, rows[going])
    solution.factor[:] = _FACTORS.take(rung - top_tenths, mode="clip")


def greedy(judge: Judge, batch: PeriodBatch, solution: Solution, to_beat: Floats, tick: Tick) -> None:
    """Screen each witness out by the two satellites that add most to its error.

    It raises sigma_pr_gnd of both, or P of the first, whichever costs less. So it is only for a service with
    no changeover time. A period is given up as in `common`.
    """
    rows = np.arange(len(batch))
    for _ in range(_GREEDY_ROUNDS):
        if not len(rows):
            break
        some, now, kept = batch.take(rows), solution.values.take(rows), batch.subsets[solution.witness[rows]]
        rank = np.argsort(np.argsort(-_shares_m(some, now, kept), axis=1, kind="stable"), axis=1)

        def by_ground(rungs: Ints, now: Values = now, struck: Bools = rank < _PAIR) -> Values:
            floor_m = struck * rounded_up(rungs[:, None] * GROUND_STEP_M, GROUND_STEP_M)
            return Values(now.sigma_vig_mm_km, np.maximum(now.ground_m, floor_m), now.p_value)

        def by_p(rungs: Ints, now: Values = now, struck: Bools = rank < 1) -> Values:
            floor = struck * rounded_up(rungs[:, None] * P_STEP, P_STEP)
            return Values(now.sigma_vig_mm_km, now.ground_m, np.maximum(now.p_value, floor))

        # Each move, the present values that it may raise, their step, and their maximum.
        moves: list[tuple[Callable[[Ints], Values], Floats, float, float]] = [
            (by_ground, np.where(rank < _PAIR, now.ground_m, np.inf), GROUND_STEP_M, MAX_GROUND_M),
            (by_p, np.where(rank < 1, now.p_value, np.inf), P_STEP, MAX_P),
        ]
        hopeless = np.floor(np.minimum(to_beat[rows], len(batch.fleet.ends)))
        best = hopeless.copy()
        for ladder, present, step, most in moves:
            low, beyond = np.rint(present.min(axis=1) / step).astype(np.int64), round(most / step) + 1
            rung = _climbed(
                some,
                solution.witness[rows],
                ladder,
                low,
                np.full(len(rows), beyond),
                solution.excess[rows],
                tick,
            )
            cost = np.where(rung < beyond, _cost(some, ladder(rung)), np.inf)
            better, best = cost < best, np.minimum(cost, best)
            solution.values.put(rows[better], ladder(rung).take(better))
            solution.tightest.put(rows[better], ladder(rung - 1).take(better))
        rows = judge(solution, rows[best < hopeless])
    solution.mark_targeted(batch)


def _cost(batch: PeriodBatch, values: Values) -> Floats:
    return cost_of(worst_levels(batch, values).by_end)


def _shares_m(batch: PeriodBatch, values: Values, kept: Floats) -> Floats:
    """[period, satellite]: what each satellite can add to a subset's vertical error, at its worst."""
    limits = bounds(batch, values, kept[..., None])
    size = np.maximum(limits.high, -limits.low).max(axis=(1, 3, 4, 6))
    return np.asarray((size * batch.full_m).max(axis=2))
