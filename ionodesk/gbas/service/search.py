"""The search for values under which no subset is hazardous, for many periods at once.

Each way of searching only proposes values. They are accepted after every subset has been held against exactly
those values, on their broadcast steps.

Only sigma_pr_gnd is raised, because only it reaches an aircraft at once, with each correction. sigma_vig and
P stay at their nominal values, so an aircraft that still holds the old ones holds the right ones.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.broadcast import MAX_GROUND_M
from ionodesk.gbas.service import ladders
from ionodesk.gbas.service.batch import PeriodBatch
from ionodesk.gbas.service.descent import descend
from ionodesk.gbas.service.hazard import chosen_excess, every_excess
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.sketch import Sketch
from ionodesk.gbas.service.solution import Solution, Tick, cost_of

_STARTS = ((0.7, np.inf), (0.45, 0.1), (0.95, 0.04))
"""A descent can end in a poor valley. So each start has a share by which a runway end may have missed its
limit, and still be tried from there."""
_TOP_TENTHS = 255
_LEAST_SUSPECTS = 4


def search(batch: PeriodBatch, tick: Tick) -> Solution:
    """Find safe values by the case's method. Where they leave a runway end unavailable, try the next way.

    After targeted inflation comes the common one, so it is never less available. Only a service with no
    changeover time raises sigma_vig and P too.
    """
    suspects, nominal = _Suspects(batch, tick), Solution.unsolved(batch)
    every = np.arange(len(batch))
    hazardous = suspects.still_hazardous(
        every, nominal, every[nominal.values.ground_m.max(axis=1) <= MAX_GROUND_M]
    )
    best, levels = nominal.take(every), np.full((len(batch), len(batch.fleet.ends)), np.inf)
    cost, floor = np.full(len(batch), np.inf), worst_levels(batch, nominal.values).by_end

    def open_rows(reach: float = np.inf) -> Ints:
        """Pick the periods that are not yet safe, or in which another runway end could be won."""
        missed = (floor <= 1) & (levels > 1) & (levels < 1 + reach)
        return np.asarray(hazardous[(np.isinf(cost) | missed.any(axis=1))[hazardous]])

    def keep_better(rows: Ints, own: Solution) -> None:
        theirs = worst_levels(batch.take(rows), own.values).by_end
        better = np.where(own.safe, cost_of(theirs) < cost[rows], np.isinf(cost[rows]))
        best.put(rows[better], own.take(better))
        won = better & own.safe
        levels[rows[won]], cost[rows[won]] = theirs[won], cost_of(theirs)[won]

    targeted, at_once = batch.fleet.setup.inflation.method == "targeted", not batch.fleet.service.changeover_s
    for start, reach in _STARTS if targeted else ():
        if len(rows := open_rows(reach)):
            descend(start, batch.take(rows), own := nominal.take(rows), tick)
            keep_better(rows, own)
    ways: list[Callable[[ladders.Judge, PeriodBatch, Solution, Floats, Tick], None]] = [
        *([ladders.greedy] if targeted and at_once else []),
        *([partial(ladders.common, _TOP_TENTHS)] if at_once else []),
        partial(ladders.common, round(10 * batch.nominal.sigma_vig_mm_km[0])),
    ]
    for way in ways:
        if len(rows := open_rows()):
            way(
                partial(suspects.still_hazardous, rows),
                batch.take(rows),
                own := nominal.take(rows),
                cost[rows],
                tick,
            )
            keep_better(rows, own)
    return best


class _Suspects:
    """For each period, the few subsets that are most likely to be hazardous, so that they are tried first."""

    def __init__(self, batch: PeriodBatch, tick: Tick) -> None:
        self._batch, self._tick = batch, tick
        self._count = max(_LEAST_SUSPECTS, len(batch.subsets) // 16)
        self._chosen = self._largest(
            Sketch.of(batch).every_excess(batch.nominal.ground_m, batch.subsets, tick).max(axis=1)
        )

    def still_hazardous(self, periods: Ints, solution: Solution, rows: Ints) -> Ints:
        """Which of these rows of `solution`, a result for `periods`, have a witness. The rest are safe."""
        if not len(rows):
            return rows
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
