"""Whether a step is a cycle slip, from its size in four combinations.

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

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gnss.signals import LIGHT_M_S, l1_scale

_PLAIN_SLIP_COST = 12.0  # On one carrier, or equal on both: odds of 1 to 400 at a step that was nominated.
_OTHER_SLIP_COST = 18.0  # Of half a cycle, or of unequal numbers on both carriers.
_ANY_JUMP_COST = 36.0  # Above each cap below, so that it takes two combinations to show a jump.
_BURST_RELIEF = 7.0  # Among other slips, one more is thirty times as likely.
_MOST_FREE_COST = 26.0  # A satellite's clock can jump alone.
_MOST_CODE_COST = 26.0  # So can a code.
_SMOOTHED_CODE_COST = 8.0  # Under the cost of a plain slip, so that the codes alone cannot cut a clean phase.
_MOST_LONE_COST = 20.0  # A front can pass within one long interval.
_DELAY_FREEDOM = 3  # Of Student's t: the ionosphere's own steps have heavy tails,
_NOISE_FREEDOM = 8  # and measurement noise has light ones.
_LOOSE_SHARE = 0.2  # Of the free phase's sigma: how far a step may miss whole cycles when that is poor,
_MOST_LOOSE_M = 0.025  # up to a third of the smallest slip.
_CLEAN_FREE_SIGMA_M = 0.1  # Good enough to see a cycle of one carrier,
_CLEAN_SIGMAS = 3.0  # and showing none.
_LANES_AROUND = 2.0  # Wide-lane cycles to try on each side: code noise seldom reaches 1.7 m.
_FRONT_CROSSING_S = 5.0  # No front passes between two samples that lie closer than this.


@dataclass(frozen=True, eq=False)
class StepSizes:
    """The size of each nominated step in one combination. An infinite sigma means no evidence."""

    size_m: Floats
    sigma_m: Floats

    def cost(self, explained_m: Floats | float, freedom: float) -> Floats:
        """-2 ln(likelihood) of what an explanation leaves over, under Student's t."""
        return (freedom + 1) * np.log1p(((self.size_m - explained_m) / self.sigma_m) ** 2 / freedom)


@dataclass(frozen=True, eq=False)
class SlipEvidence:
    """All that is known of some nominated steps."""

    carriers_hz: Floats
    """Shape (2, n)."""
    delay: StepSizes
    free: StepSizes
    wide_lane: StepSizes
    code: StepSizes
    in_burst: Bools


def is_slip(evidence: SlipEvidence, interval_s: float) -> Bools:
    """Whether whole cycles, half a cycle or an arbitrary jump explain a step better than the ionosphere."""
    delay, free, wide_lane, code = evidence.delay, evidence.free, evidence.wide_lane, evidence.code
    f1, f2 = evidence.carriers_hz
    w1, w2, wide_m = LIGHT_M_S / f1, LIGHT_M_S / f2, LIGHT_M_S / (f1 - f2)
    most_lone_cost = _MOST_LONE_COST if interval_s > _FRONT_CROSSING_S else np.inf

    def effects_m(n1: Floats, n2: Floats) -> tuple[Floats, Floats, Floats]:
        apart_m = w1 * n1 - w2 * n2
        return l1_scale(f1, f2) * apart_m, w1 * n1 + f2**2 / (f1**2 - f2**2) * apart_m, wide_m * (n1 - n2)

    def cost(
        n1: Floats, n2: Floats, shape: StepSizes, most_code_cost: Floats | float = _MOST_CODE_COST
    ) -> Floats:
        delay_m, free_m, wide_lane_m = effects_m(n1, n2)
        return np.asarray(
            np.minimum(shape.cost(delay_m, _DELAY_FREEDOM), most_lone_cost)
            + np.minimum(free.cost(free_m, _NOISE_FREEDOM), _MOST_FREE_COST)
            + np.minimum(
                wide_lane.cost(wide_lane_m, _NOISE_FREEDOM) + code.cost(delay_m, _NOISE_FREEDOM),
                most_code_cost,
            )
        )

    # Without a good free phase, a lone step must not pass for ionosphere just because it misses whole cycles.
    loose = StepSizes(
        delay.size_m, np.maximum(delay.sigma_m, np.minimum(_LOOSE_SHARE * free.sigma_m, _MOST_LOOSE_M))
    )
    # For each likely wide-lane slip, the number of equal cycles that the two phase combinations ask for.
    around = np.arange(-_LANES_AROUND, _LANES_AROUND + 1)[:, None]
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
    odds = np.where((n1 == 0) | (n2 == 0) | (n1 == n2), _PLAIN_SLIP_COST, _OTHER_SLIP_COST)
    whole = np.where((n1 == 0) & (n2 == 0), np.inf, odds + cost(n1, n2, loose)).min(axis=0)
    halves = np.array([[0.5, -0.5, 0.0, 0.0], [0.0, 0.0, 0.5, -0.5]])[..., None]
    half = cost(halves[0], halves[1], delay).min(axis=0)
    best = np.minimum(np.minimum(whole, half + _OTHER_SLIP_COST), _ANY_JUMP_COST)
    # A code that the receiver smooths lags a front, and so mimics a slip. A clean free phase outweighs it.
    clean = (free.sigma_m < _CLEAN_FREE_SIGMA_M) & (np.abs(free.size_m) < _CLEAN_SIGMAS * free.sigma_m)
    no_slip = cost(np.zeros(1), np.zeros(1), delay, np.where(clean, _SMOOTHED_CODE_COST, _MOST_CODE_COST))
    return np.asarray(best - _BURST_RELIEF * evidence.in_burst < no_slip)
