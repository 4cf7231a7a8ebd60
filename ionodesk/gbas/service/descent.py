"""Targeted inflation: the safe values of sigma_pr_gnd with the lowest all-in-view level that can be found.

A subset can be screened out, or be made harmless by trusting its struck satellites less, and each value acts
on every subset. So all values move together, down the gradient of the level plus a price on each subset's
excess (an augmented Lagrangian). The steps are taken on the sketch. After each round, the true bounds hold
every subset against the rounded values. They alone accept them, and they correct the sketch.

The constants decide only how soon good values are found. None of them can make unsafe values pass.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gbas.broadcast import GROUND_STEP_M, MAX_GROUND_M, rounded_up
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.service.hazard import every_excess
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.sketch import Sketch
from ionodesk.gbas.service.solution import Solution, Tick, cost_of

_APPROACH = (0.12, 0.08)
_ROUNDS = ((0.05, 0.025), (0.03, 0.015), (0.015, 0.008), (0.015, 0.008), (0.01,), (0.01,), (0.01,))
"""The length of a step in each stage, as a share of the harmless sigma_pr_gnd."""
_POLISHING_ROUNDS = 3
"""Later rounds are only for periods that have no safe values yet."""
_STEPS = 5
_FOLLOWED = 20
"""A stage takes its steps with so many subsets, or an eighth of all: those that were nearest to a hazard."""
_STIFFNESS, _LEARNING, _MOMENTUM = 100.0, 0.2, 0.4
_LEVEL_FOR_EXCESS = 3.0
"""To lower the excess by 1 % raises the level by about so many."""
_SLACK = 0.002, 0.02
"""How far below zero the excess is aimed: by the first for each failed round, and up to the second where the
level has room. That lets most periods pass at once, in spite of the sketch's error."""
_WITHIN_REACH = 0.03
_LEAP = 0.03
"""Values that stay unsafe leap by this for each round, besides what their excess asks for."""
_DECIMALS = 3
"""Each step ends on a whole millimetre. Otherwise the last bits, which differ between processors, would grow
from step to step, and another machine would find other values. Single precision would do the same."""
_FAR = 0.3
"""Of a subset so far from a hazard, the true excess is too loose to correct the sketch."""


def descend(start: float, batch: PeriodBatch, solution: Solution, tick: Tick) -> None:
    """Solve periods whose nominal values are hazardous, from this share of the harmless sigma_pr_gnd."""
    walk, rows, cost = _Walk.of(batch, start), np.arange(len(batch)), np.full(len(batch), np.inf)
    for length in _APPROACH:
        walk.stage(length, np.zeros(len(batch)), tick)
    levels = worst_levels(batch, walk.values).by_end
    for turn, lengths in enumerate(_ROUNDS):
        room = (1 - levels.max(axis=1)) / (2 * _LEVEL_FOR_EXCESS)
        for length in lengths:
            walk.stage(length, np.clip(room, _SLACK[0] * turn, _SLACK[1]), tick)
        values = walk.values
        excess, levels = every_excess(walk.batch, values, tick), worst_levels(walk.batch, values).by_end
        worst = excess.max(axis=1)
        better = (worst <= 0) & (cost_of(levels) < cost[rows])
        won, cost[rows[better]] = rows[better], cost_of(levels)[better]
        solution.values.put(won, values.take(better))
        solution.tightest.put(won, values.take(better))
        solution.safe[won], solution.witness[won] = True, excess[better].argmax(axis=1)
        could_fall = _WITHIN_REACH - _LEVEL_FOR_EXCESS * np.minimum(worst, 0)[:, None]
        gainable = ((levels > 1) & (levels < 1 + could_fall)).any(axis=1)
        going = (
            ((worst > 0) | gainable) & (cost[rows] > 1) if turn < _POLISHING_ROUNDS else np.isinf(cost[rows])
        )
        if not going.any():
            break
        walk, rows, levels = walk.take(going), rows[going], levels[going]
        walk.correct(excess[going], turn)
    solution.mark_targeted(batch)


@dataclass(eq=False)
class _Walk:
    """Where the descent of some periods stands."""

    batch: PeriodBatch
    sketch: Sketch
    ground_m: Floats
    pace: Floats
    prices: Floats
    """[period, view, subset]"""
    offset: Floats
    """[period, 1, subset]: the true excess less the sketched one."""

    @classmethod
    def of(cls, batch: PeriodBatch, start: float) -> Self:
        sketch = Sketch.of(batch)
        ground_m = np.clip(start * sketch.harmless_m, batch.nominal.ground_m, MAX_GROUND_M)
        prices = np.zeros((len(batch), sketch.design.shape[1], len(batch.subsets)))
        return cls(batch, sketch, ground_m, np.zeros(ground_m.shape), prices, prices[:, :1].copy())

    def take(self, rows: Bools) -> Self:
        arrays = (each[rows] for each in (self.ground_m, self.pace, self.prices, self.offset))
        return type(self)(self.batch.take(rows), self.sketch.take(rows), *arrays)

    @property
    def values(self) -> Values:
        """The values on the nearest step of the message."""
        nominal, nearest_m = self.batch.nominal, rounded_up(self.ground_m - GROUND_STEP_M / 2, GROUND_STEP_M)
        return Values(nominal.sigma_vig_mm_km, np.maximum(nominal.ground_m, nearest_m), nominal.p_value)

    def stage(self, length: float, slack: Floats, tick: Tick) -> None:
        """Take some steps of this length, towards an excess that lies `slack` below zero."""
        batch, subsets, least_m = self.batch, self.batch.subsets, self.batch.nominal.ground_m
        aim, step_m = self.offset + slack[:, None, None], length * self._size_m
        nearness = self.sketch.every_excess(self.ground_m, subsets, tick) + aim + self.prices / _STIFFNESS
        nearness = nearness.max(axis=1)
        used = np.arange(subsets.shape[1]) >= batch.galileo * (batch.fleet.service.judged_on == "gps")
        nearness[:, np.abs(subsets - used).sum(axis=1).argmin()] = np.inf  # The first gives the level.
        followed = np.argsort(-nearness, axis=1, kind="stable")[:, None, : max(_FOLLOWED, len(subsets) // 8)]
        kept = np.ascontiguousarray(subsets[followed[:, 0]].swapaxes(1, 2))
        prices, aim = (np.take_along_axis(each, followed, 2) for each in (self.prices, aim))
        for _ in range(_STEPS):
            tick()
            sketched = self.sketch.at(self.ground_m, kept)
            due = np.maximum(prices + _STIFFNESS * (sketched.excess + aim), 0)
            prices += _LEARNING * (due - prices)
            slope = sketched.gradient(due) * self.ground_m
            slope *= (self.ground_m > least_m) | (slope < 0)
            slope /= np.sqrt(np.mean(slope**2, axis=1, keepdims=True)) + 1e-12
            self.pace += (1 - _MOMENTUM) * (slope - self.pace)
            self.ground_m = np.clip(
                np.round(self.ground_m - step_m * self.pace, _DECIMALS), least_m, MAX_GROUND_M
            )
        self.prices[:] = 0
        np.put_along_axis(self.prices, followed, prices, 2)

    def correct(self, excess: Floats, turn: int) -> None:
        """Learn from the true excess of the present values. Unsafe ones leap towards the harmless ones."""
        sketched = self.sketch.every_excess(self.values.ground_m, self.batch.subsets).max(axis=1)
        self.offset[:, 0] = np.where(excess > -_FAR, np.clip(excess - sketched, -_FAR, _FAR), 0)
        worst = np.minimum(excess.max(axis=1, keepdims=True), _FAR / 2)
        leap = (worst > 0) * (_LEVEL_FOR_EXCESS * worst + _LEAP * turn)
        self.ground_m = np.minimum(self.ground_m + leap * self._size_m, MAX_GROUND_M)
        self.pace[:] = 0

    @property
    def _size_m(self) -> Floats:
        return np.asarray(self.sketch.harmless_m.mean(axis=1, keepdims=True))
