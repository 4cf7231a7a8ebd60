"""The search for values under which no subset is hazardous, for many periods at once.

More inflation is not always safer, since the weights change S_vert. So a ladder only proposes values: those
at which one hazardous subset, the witness, has just become safe. Values are accepted only after every subset
has been held against exactly those values, on their broadcast steps.

Only sigma_pr_gnd is raised, because only it reaches an aircraft at once, with each correction. sigma_vig and
P stay at their nominal values, so an aircraft that still holds the old ones holds the right ones.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.broadcast import GROUND_STEP_M, MAX_GROUND_M, MAX_P, P_STEP, rounded_up
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.service.hazard import bounds, chosen_excess, every_excess, excess, rough_excess
from ionodesk.gbas.service.levels import worst_levels

_FACTORS = np.unique(np.round(1.02 ** np.arange(316), 2))
"""On sigma_pr_gnd, from 1 to what takes the smallest sigma to its maximum."""
_TOP_TENTHS = 255
_LEAST_SUSPECTS = 4
_FIRST_STRIDE = 10
_TRUSTED_TRIES = 5
_TARGETED_ROUNDS = 24
_TARGETED_WIDTHS = 2, 3
"""How many satellites a targeted move raises: first the pair that a front strikes, and else one more."""

Tick = Callable[[], None]
Judge = Callable[["Solution", Ints], Ints]


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome for each period of a batch."""

    values: Values
    safe: Bools
    targeted: Bools
    factor: Floats
    """On sigma_pr_gnd: the common one, or the largest of any satellite."""
    witness: Ints
    """The subset that last raised the values; -1 if none did."""
    refused: Values
    """The last values under which that subset was still hazardous."""
    excess: Floats
    """That subset's excess under `values`, while the period is not safe."""


def search(batch: PeriodBatch, tick: Tick) -> Solution:
    """Find safe values by the case's method. Where they leave a runway end unavailable, try the next way.

    After targeted inflation comes the common one, so it is never less available. Only a service with no
    changeover time raises sigma_vig and P too.
    """
    ways: list[Callable[[PeriodBatch, Judge, Tick], Solution]] = [
        partial(_common, round(10 * batch.nominal.sigma_vig_mm_km[0]))
    ]
    if not batch.fleet.service.changeover_s:
        ways.insert(0, partial(_common, _TOP_TENTHS))
    if batch.fleet.setup.inflation.method == "targeted":
        ways[:0] = [partial(_targeted, width) for width in _TARGETED_WIDTHS]
    suspects, solution = _Suspects(batch, tick), _unsolved(batch)
    rows, cost = np.arange(len(batch)), np.full(len(batch), np.inf)
    for way in ways:
        some = batch.take(rows)
        own = way(some, partial(suspects.still_hazardous, rows), tick)
        theirs = np.where(own.safe, _cost(some, own.values), np.inf)
        better = (theirs < cost[rows]) | np.isinf(cost[rows])
        solution.values.put(rows[better], own.values.take(better))
        solution.refused.put(rows[better], own.refused.take(better))
        for name in ("safe", "targeted", "witness", "factor"):
            getattr(solution, name)[rows[better]] = getattr(own, name)[better]
        cost[rows[better]] = theirs[better]
        if not len(rows := np.flatnonzero((solution.witness >= 0) & (cost > 1))):
            break
    return solution


def _unsolved(batch: PeriodBatch) -> Solution:
    safe, witness = np.zeros(len(batch), dtype=bool), np.full(len(batch), -1)
    return Solution(
        batch.nominal, safe, safe.copy(), np.ones(len(batch)), witness, batch.nominal, np.zeros(len(batch))
    )


class _Suspects:
    """For each period, the few subsets that are most likely to be hazardous, so that they are tried first."""

    def __init__(self, batch: PeriodBatch, tick: Tick) -> None:
        self._batch, self._tick = batch, tick
        self._count = max(_LEAST_SUSPECTS, len(batch.subsets) // 16)
        self._chosen = self._largest(rough_excess(batch, batch.nominal, tick))

    def still_hazardous(self, periods: Ints, solution: Solution, rows: Ints) -> Ints:
        """Which of these rows of `solution`, a result for `periods`, have a witness. The rest are safe."""
        some, values, chosen = (
            self._batch.take(periods[rows]),
            solution.values.take(rows),
            self._chosen[periods[rows]],
        )
        scores = chosen_excess(some, values, chosen, self._tick)
        witness, worst = chosen[np.arange(len(rows)), scores.argmax(axis=1)], scores.max(axis=1)
        if (passed := worst <= 0).any():
            every = every_excess(some.take(passed), values.take(passed), self._tick)
            self._chosen[periods[rows[passed]]] = self._largest(every)
            witness[passed], worst[passed] = every.argmax(axis=1), every.max(axis=1)
        failed = worst > 0
        solution.safe[rows], solution.excess[rows], solution.witness[rows[failed]] = (
            ~failed,
            worst,
            witness[failed],
        )
        return np.asarray(rows[failed])

    def _largest(self, scores: Floats) -> Ints:
        return np.argsort(-scores, axis=1, kind="stable")[:, : self._count]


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


def _common(top_tenths: int, batch: PeriodBatch, judge: Judge, tick: Tick) -> Solution:
    """sigma_vig rises to so many tenths of a mm/km, and then one factor on every sigma_pr_gnd."""
    solution = _unsolved(batch)
    rung = np.rint(10 * solution.values.sigma_vig_mm_km).astype(np.int64)
    fits = rounded_up(batch.ground_m.max(axis=1)[:, None] * _FACTORS, GROUND_STEP_M) <= MAX_GROUND_M
    beyond = top_tenths + fits.sum(axis=1)
    rows = np.flatnonzero(fits[:, 0])
    while len(rows) and len(rows := judge(solution, rows)):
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
        solution.refused.put(rows, ladder(rung[rows] - 1))
        rows = rows[rung[rows] < beyond[rows]]
    solution.factor[:] = _FACTORS.take(rung - top_tenths, mode="clip")
    return solution


def _targeted(width: int, batch: PeriodBatch, judge: Judge, tick: Tick) -> Solution:
    """Screen each witness out by raising sigma_pr_gnd of the `width` satellites that add most to its error.

    With no changeover time, P of the first of them is raised instead where that costs less. The search is
    greedy, and gives up a period once no runway end is available.
    """
    hopeless = len(batch.fleet.ends)
    solution = _unsolved(batch)
    rows = np.flatnonzero(solution.values.ground_m.max(axis=1) <= MAX_GROUND_M)
    for _ in range(_TARGETED_ROUNDS):
        if not len(rows) or not len(rows := judge(solution, rows)):
            break
        some, now, kept = batch.take(rows), solution.values.take(rows), batch.subsets[solution.witness[rows]]
        rank = np.argsort(np.argsort(-_shares_m(some, now, kept), axis=1, kind="stable"), axis=1)

        def by_ground(rungs: Ints, now: Values = now, struck: Bools = rank < width) -> Values:
            floor_m = struck * rounded_up(rungs[:, None] * GROUND_STEP_M, GROUND_STEP_M)
            return Values(now.sigma_vig_mm_km, np.maximum(now.ground_m, floor_m), now.p_value)

        def by_p(rungs: Ints, now: Values = now, struck: Bools = rank < 1) -> Values:
            floor = struck * rounded_up(rungs[:, None] * P_STEP, P_STEP)
            return Values(now.sigma_vig_mm_km, now.ground_m, np.maximum(now.p_value, floor))

        # Each move, the present values that it may raise, their step, and their maximum.
        moves: list[tuple[Callable[[Ints], Values], Floats, float, float]] = [
            (by_ground, np.where(rank < width, now.ground_m, np.inf), GROUND_STEP_M, MAX_GROUND_M)
        ]
        if not batch.fleet.service.changeover_s:
            moves.append((by_p, np.where(rank < 1, now.p_value, np.inf), P_STEP, MAX_P))
        best = np.full(len(rows), float(hopeless))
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
            solution.refused.put(rows[better], ladder(rung - 1).take(better))
        rows = rows[best < hopeless]
    solution.targeted[:] = solution.witness >= 0
    solution.factor[:] = (solution.values.ground_m / batch.nominal.ground_m).max(axis=1)
    return solution


def _cost(batch: PeriodBatch, values: Values) -> Floats:
    """The number of runway ends that are unavailable, plus a fraction that grows with the largest level."""
    ratios = worst_levels(batch, values).by_end
    largest = ratios.max(axis=1)
    return np.asarray((ratios > 1).sum(axis=1) + largest / (1 + largest))


def _shares_m(batch: PeriodBatch, values: Values, kept: Floats) -> Floats:
    """[period, satellite]: what each satellite can add to a subset's vertical error, at its worst."""
    limits = bounds(batch, values, kept[..., None])
    size = np.maximum(limits.high, -limits.low).max(axis=(1, 3, 4, 6))
    return np.asarray((size * batch.full_m).max(axis=2))


@dataclass(frozen=True)
class Decider:
    """The aircraft and moment that set a period's values: with one step less, it would not be protected."""

    offset_s: float
    distance_km: float
    speed_m_s: float
    heading_deg: float
    airborne: str
    missing: tuple[int, ...]
    """The satellites that its subset lacks, by their place in the batch."""


def deciders(batch: PeriodBatch, solution: Solution) -> list[Decider | None]:
    """Find the aircraft that sets each period's values; None for a period that needed no inflation."""
    fleet, kept = batch.fleet, batch.subsets[solution.witness]
    held = bounds(batch, solution.refused, kept[..., None])
    cells, places = (each[..., 0] for each in excess(batch, solution.refused, held, thorough=True))
    memory_s, made = 2 * fleet.setup.gbas.smoothing_s, list[Decider | None]()
    for row, witness in enumerate(solution.witness):
        if witness < 0:
            made.append(None)
            continue
        window, end, kind, cell = at = np.unravel_index(cells[row].argmax(), cells.shape[1:])
        first, place = fleet.cells[cell], places[row][at]
        separation_km, distance_km = (
            float(km[first] + place * (km[first + 1] - km[first]))
            for km in (fleet.separation_km, fleet.distance_km[end])
        )
        speed_m_s = fleet.zones[fleet.zone[first]].speeds_m_s[1]
        if memory_s:
            distance_km = max(distance_km, separation_km - memory_s * speed_m_s / 1000)
            speed_m_s = 1000 * (separation_km - distance_km) / memory_s
        # Of the window's three moments, the one at which the subset is hardest to screen out.
        three_m2 = held.sampled_m2[row, 2 * window : 2 * window + 3, fleet.heading[end], kind, first]
        names = fleet.ends[end].heading_deg, list(fleet.classes)[kind % len(fleet.classes)]
        missing = tuple(np.flatnonzero(kept[row] == 0).tolist())
        offset_s = float(fleet.moments_s[2 * window + three_m2.argmin()])
        made.append(Decider(offset_s, distance_km, speed_m_s, *names, missing))
    return made
