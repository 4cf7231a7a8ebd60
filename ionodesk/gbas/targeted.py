"""Targeted inflation: P and sigma_pr_gnd of single satellites, with sigma_vig left as it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import GROUND_STEP_M, MAX_GROUND_M, MAX_P, P_STEP, BroadcastValues, rounded_up
from ionodesk.gbas.inflation import Inflated
from ionodesk.gbas.subsets import Aircraft, alert_ratio

_CLEARANCE_M = 1e-3
"""By how much a screened subset's level passes the alert limit, so that no rounding error brings it back."""
_ROUNDS = 6
_SUSPECTS = 2
_GROWTH = (1.5, 3.0)
"""Trials for a suspect: its whole range sigma times these."""


def targeted_inflation(
    aircraft: Sequence[Aircraft],
    kept: Floats,
    nominal: BroadcastValues,
    rounding: bool,
    common: Inflated | None,
) -> Inflated | None:
    """Safe values, never worse than the `common` ones, which are returned where they do better.

    P is raised first. While that leaves the approach unavailable, sigma_pr_gnd of the satellites on which
    the position leans most is raised too, which takes weight off them, and P is found anew. That part is a
    greedy search: its result is safe, but need not be the best there is.
    """
    if common is not None and common.method == "none":
        return common
    start = nominal.rounded() if rounding else nominal
    base, (score, best) = start, _with_p(aircraft, kept, start, rounding)
    for _ in range(_ROUNDS):
        if score <= 1:
            break
        trials = [(*_with_p(aircraft, kept, t, rounding), t) for t in _trials(aircraft, kept, base, rounding)]
        if not trials or (better := min(trials, key=lambda trial: trial[0]))[0] >= score:
            break
        score, best, base = better
    if best is None:
        return common
    own = Inflated("targeted", best, best, float((best.sigma_pr_gnd_m / start.sigma_pr_gnd_m).max()))
    if common is None:
        return own
    return min(
        (common, own),
        key=lambda found: (
            alert_ratio(aircraft, found.broadcast) > 1,
            aircraft[0].levels(found.chosen)[0].largest_m,
        ),
    )


def _with_p(
    aircraft: Sequence[Aircraft], kept: Floats, values: BroadcastValues, rounding: bool
) -> tuple[float, BroadcastValues | None]:
    """The P that screens out every hazardous subset at the least all-in-view level, and the alert ratio.

    P does not enter S. A subset goes once |S_k| x_air P_k + K_md_e sigma passes VAL for any one k, and the
    all-in-view level is the largest of one term for each satellite. So each subset is given to the satellite
    whose term it raises least, and the linear programme that remains has the solution P_k = the largest
    value asked of k. If some subset is beyond every P, the score is above any ratio and there are no values.
    """
    by_aircraft = [one.judge_subsets(kept, values) for one in aircraft]
    needs = []
    for one, verdicts in zip(aircraft, by_aircraft, strict=True):
        lever_m = 1000 * one.point.distance_km * np.abs(verdicts.s_vert[verdicts.hazardous])
        short_m = one.val_m + _CLEARANCE_M - one.gbas.k_md_e * verdicts.sigma_m[verdicts.hazardous]
        needs.append(short_m[:, None] / np.maximum(lever_m, 1e-9))
    needed = rounded_up(np.concatenate(needs), P_STEP) if rounding else np.concatenate(needs)
    cost = np.max(
        [
            (1000 * one.point.distance_km * np.abs(v.s_vert[0]) * needed + one.gbas.k_md_e * v.sigma_m[0])
            / one.val_m
            for one, v in zip(aircraft, by_aircraft, strict=True)
        ],
        axis=0,
    )
    cost[needed > MAX_P] = np.inf
    if beyond := int(np.isinf(cost).all(axis=1).sum()):
        return 1e6 + beyond, None
    cheapest = cost.argmin(axis=1)
    p_value = values.p_value.copy()
    # The dearest first: many of the others are then gone already, and raise no further P.
    for row in np.argsort(-cost.min(axis=1), kind="stable"):
        if not (needed[row] <= p_value).any():
            p_value[cheapest[row]] = needed[row, cheapest[row]]
    safe = replace(values, p_value=p_value)
    return alert_ratio(aircraft, safe), safe


def _trials(
    aircraft: Sequence[Aircraft], kept: Floats, values: BroadcastValues, rounding: bool
) -> list[BroadcastValues]:
    """The values with sigma_pr_gnd raised on one of the satellites behind the strongest hazardous subset."""
    for one in aircraft:
        verdicts = one.judge_subsets(kept, values)
        if verdicts.hazardous.any():
            break
    else:
        return []
    leaning = np.abs(verdicts.s_vert[np.where(verdicts.hazardous, verdicts.vpl_m, np.inf).argmin()])
    variance_m2 = 1 / one.weights(values.sigma_vig_mm_km, values.sigma_pr_gnd_m)
    trials = []
    for suspect in np.argsort(-leaning)[:_SUSPECTS]:
        for growth in _GROWTH:
            ground_m = values.sigma_pr_gnd_m.copy()
            raised_m = np.sqrt(ground_m[suspect] ** 2 + (growth**2 - 1) * variance_m2[suspect])
            ground_m[suspect] = min(
                rounded_up(raised_m, GROUND_STEP_M) if rounding else raised_m, MAX_GROUND_M
            )
            trials.append(replace(values, sigma_pr_gnd_m=ground_m))
    return trials
