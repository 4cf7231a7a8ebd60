"""The ramps of one front at all of its stations. They share a profile and a width."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.passes import SAME_INTERVAL_SHARE
from ionodesk.fronts.profiles import HALF_WAVE, SMOOTHED, WEDGE, Profile
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.ramp import Ramp, ramp_of
from ionodesk.fronts.ramp_fit import Clock, RampProblem, Solution

_JUDGES = 3
"""So many stations, the fastest sampled, choose the profile for all. Trying it at every one costs more
time."""
_CLEARLY_BETTER = 0.1
"""In the logarithm of the squared residual. Noise alone lets a rounded profile fit a wedge a little
better."""
_BRIEF_SAMPLES = 3.0
"""With fewer samples on the ramp, every profile fits at one station."""
_RULED_OUT = 2.0
"""A shape is, when it leaves this many times the squared residual of the best."""
_SAME_WIDTH = 0.02
"""As a share: how closely the stations are taken to see one width."""
_CLEARLY_WORSE = 3 * _CLEARLY_BETTER
"""Once a profile fits so much worse than the best, rounder ones are not tried."""
_CLOSEST_WIDTH = _SAME_WIDTH / 4
"""However well a few measured widths agree, they may do so by chance."""
_WIDTH_SIGMAS = 2
"""Another station's width is taken to lie within so many sigmas of those measured."""
_REFIT_RATIO = 1.5
"""A ramp is fitted again if the widths scatter by this much more than the fit assumed."""


def fit_ramps(
    pulses: Sequence[Pulse], clocks: Sequence[Clock | None] | None = None, closing_m_s: Floats | None = None
) -> list[Ramp]:
    """Each station's ramp. `closing_m_s` is how fast the front passes each pierce point, once known."""
    pairs = zip(pulses, clocks or [None] * len(pulses), strict=True)
    problems = [RampProblem(pulse, clock) for pulse, clock in pairs]
    wedges = [problem.solve(problem.start, WEDGE) for problem in problems]
    if is_brief(pulses, [wedge.shape[0, 1] for wedge in wedges]):
        return _brief_ramps(problems, wedges, np.ones(len(pulses)) if closing_m_s is None else closing_m_s)

    judges = sorted(range(len(pulses)), key=lambda index: pulses[index].seen.interval_s)[:_JUDGES]
    best = _best_profile([problems[index] for index in judges], [wedges[index] for index in judges])
    profile = best[0].profile
    known = dict(enumerate(wedges)) if profile == WEDGE else dict(zip(judges, best, strict=True))
    return [
        ramp_of(each, known.get(i) or each.solve(wedges[i].shape, profile)) for i, each in enumerate(problems)
    ]


def trial_misfit_share(pulses: Sequence[Pulse]) -> float:
    """Tell what a plain ramp leaves unexplained at three stations, at a small part of the cost of a fit."""
    shares = []
    for problem in (RampProblem(pulse, None) for pulse in pulses[:_JUDGES]):
        wedge = problem.solve(problem.start, WEDGE)
        rounded = problem.solve(wedge.shape, SMOOTHED[len(SMOOTHED) // 2])
        shares.append(min(ramp_of(problem, each).misfit_share for each in (wedge, rounded)))
    return float(np.median(shares))


def _best_profile(problems: Sequence[RampProblem], wedges: list[Solution]) -> list[Solution]:
    """The stations' fits with the one profile that suits them best; the wedge unless another clearly does."""

    def loss(solutions: Sequence[Solution]) -> float:
        bonus = _CLEARLY_BETTER * (solutions[0].profile == WEDGE)
        return float(np.mean(np.log([each.cost for each in solutions]))) - bonus

    tried = [wedges]
    for profile in SMOOTHED:
        tried.append(_refits(problems, tried[-1], profile))
        if loss(tried[-1]) > min(map(loss, tried)) + _CLEARLY_WORSE:
            break
    if len(tried) > 2:  # The first rounding was not clearly worse than the wedge.
        tried.append(_refits(problems, wedges, HALF_WAVE))
    return min(tried, key=loss)


def _refits(problems: Sequence[RampProblem], starts: Sequence[Solution], profile: Profile) -> list[Solution]:
    return [problem.solve(start.shape, profile) for problem, start in zip(problems, starts, strict=True)]


def width_share(widths_m: Floats) -> float:
    """How far another station's width may lie from those measured: less than usual where they agree."""
    if len(widths_m) < 2:
        return _SAME_WIDTH
    return float(np.clip(_WIDTH_SIGMAS * widths_m.std(ddof=1) / widths_m.mean(), _CLOSEST_WIDTH, _SAME_WIDTH))


def is_brief(pulses: Sequence[Pulse], durations_s: Sequence[float]) -> bool:
    """Whether too few samples lie on the ramp for a station to tell its shape alone."""
    interval_s = np.array([pulse.seen.interval_s for pulse in pulses])
    fastest = interval_s <= (1 + SAME_INTERVAL_SHARE) * interval_s.min()
    return bool(np.median(np.array(durations_s)[fastest]) < _BRIEF_SAMPLES * interval_s.min())


def refit_ramp(
    pulse: Pulse, clock: Clock, profile: Profile, duration_s: tuple[float, float] | None = None
) -> Ramp:
    """One station's ramp again. `duration_s` is a value and its sigma from the other stations."""
    problem = RampProblem(pulse, clock)
    if duration_s:
        problem = problem.with_duration(*duration_s)
    return ramp_of(problem, problem.solve(problem.start, profile))


def _brief_ramps(problems: Sequence[RampProblem], wedges: list[Solution], closing_m_s: Floats) -> list[Ramp]:
    """Two samples fit any shape, but each station samples the ramp at other places, and few shapes give
    them all one width. The sharpest of those is taken, with sigmas that reach the roundest."""
    alone = [wedges]
    for profile in SMOOTHED:
        alone.append(_refits(problems, alone[-1], profile))
    alone.append(_refits(problems, wedges, HALF_WAVE))
    alone.sort(key=lambda solutions: solutions[0].profile.rounding)
    shared = [_of_one_width(problems, solutions, closing_m_s) for solutions in alone]
    noise = np.min([[each.cost for each in solutions] for solutions in alone], axis=0)
    costs = np.array([cost for cost, _ in shared]) @ (1 / noise)
    sharpest, roundest = np.flatnonzero(costs <= _RULED_OUT * costs.min())[[0, -1]]
    return list(map(_or_else, shared[sharpest][1], shared[roundest][1]))


def _of_one_width(
    problems: Sequence[RampProblem], solutions: Sequence[Solution], closing_m_s: Floats
) -> tuple[list[float], list[Ramp]]:
    """Each station's cost and ramp when it is held to the width that they give together."""
    alone = [ramp_of(problem, solution) for problem, solution in zip(problems, solutions, strict=True)]
    resolved = np.array([ramp.resolved for ramp in alone])
    if not resolved.any() and solutions[0].profile == WEDGE:
        return [solution.cost for solution in solutions], alone
    width_m, sigma_m = np.array([(ramp.duration_s, ramp.sigma_duration_s) for ramp in alone]).T * closing_m_s
    share = width_share(width_m[resolved])
    weight = 1 / (sigma_m**2 + (share * np.median(width_m)) ** 2)
    if solutions[0].profile == WEDGE:  # A wedge with its corner on a sample only seems to know its width.
        weight *= resolved
    common_m = float(np.average(width_m, weights=weight))
    scatter_m = float(np.sqrt(np.average((width_m - common_m) ** 2, weights=weight)))
    costs, ramps = [], []
    for problem, solution, own, speed_m_s in zip(problems, solutions, alone, closing_m_s, strict=True):
        duration_s, least_s = common_m / speed_m_s, share * common_m / speed_m_s
        start = solution.shape.copy()
        start[0, 1] = duration_s
        held = problem.with_duration(duration_s, least_s)
        refit = held.solve(start, solution.profile)
        costs.append(refit.cost)
        if (spread_s := np.hypot(scatter_m, weight.sum() ** -0.5) / speed_m_s) > _REFIT_RATIO * least_s:
            held = problem.with_duration(duration_s, spread_s)
            refit = held.solve(refit.shape, solution.profile)
        ramps.append(replace(ramp_of(held, refit), resolved=own.resolved))
    return costs, ramps


def _or_else(ramp: Ramp, rival: Ramp) -> Ramp:
    """Widen a ramp's sigmas to reach a rival that fits as well."""
    return replace(
        ramp,
        sigma_middle_s=float(np.hypot(ramp.sigma_middle_s, (rival.middle_s - ramp.middle_s) / 2)),
        sigma_duration_s=float(np.hypot(ramp.sigma_duration_s, (rival.duration_s - ramp.duration_s) / 2)),
        sigma_rate_mm_s=float(np.hypot(ramp.sigma_rate_mm_s, (rival.rate_mm_s - ramp.rate_mm_s) / 2)),
    )
