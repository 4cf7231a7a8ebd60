"""What a fit says of one station's ramp, and how far that can be trusted."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.profiles import WEDGE, Profile
from ionodesk.fronts.ramp_fit import RampProblem, Solution, normal_inverse, roughness

_LARGEST_PACE_RATIO = 6.0
_ELSEWHERE = (-4.1, -3.6, -3.1, -2.6, 2.6, 3.1, 3.6, 4.1)
"""In durations from a ramp: clear of it, yet in the same ionosphere."""
_QUARTILE_TO_SIGMA = 2.2
"""Of white noise, from the lower quartile of the size of its changes."""
_TAIL = 0.7
"""How far a pulse may reach beyond its core, as a share of that."""


@dataclass(frozen=True, eq=False)
class Ramp:
    """Heights and rates are vertical. Each `sigma` allows for noise that is correlated in time."""

    middle_s: float
    sigma_middle_s: float
    duration_s: float
    """Its height over its steepest rate."""
    sigma_duration_s: float
    rate_mm_s: float
    sigma_rate_mm_s: float
    looseness: float
    """The rate's sigma from the fit alone, as a share of it: large where the pulse is no ramp."""
    misfit_share: float
    """What the fit leaves unexplained beyond the noise, as a share of the ramp's rate."""
    peak_mm_s: float
    """The size of the largest filtered rate on the ramp, less what noise would add to it."""
    resolved: bool
    """At least two samples lie on the ramp. With fewer, a steeper and shorter one fits as well."""
    whole: bool
    """The data reach beyond both of its corners, and the pierce point did not all but stop on it."""
    profile: Profile
    adjoined: tuple[bool, bool]
    """Another ramp meets its beginning, or its end, so closely that the corner cannot be placed."""
    corners_s: tuple[float, float]
    sigma_corners_s: tuple[float, float]
    pace_ratio: float
    """Of the fastest to the slowest that the pierce point went through it."""
    swayed_s: Floats
    """How far the waves before and after it would have moved its middle; NaN where there are no data."""


def ramp_of(problem: RampProblem, solution: Solution) -> Ramp:
    """What a fit says of the pulse's own ramp."""
    (middle_s, duration_s), height_mm = solution.shape[0], solution.sizes[0]
    bins, own = len(problem.data), solution.shape.size
    residual = solution.residual[:bins]
    gain = normal_inverse(solution.design) @ solution.design
    by_rate = gain[own] / duration_s - gain[1] * height_mm / duration_s**2
    spare = max(1, int(problem.live.sum()) - len(gain))
    noise = min(problem.noise, max(roughness(residual[problem.live]), 1e-5 * abs(height_mm)))
    scatter = max(float(np.sqrt(residual @ residual / spare)), 0.5 * noise)
    sums = (gain[0], gain[1], by_rate, gain[0] - gain[1] / 2, gain[0] + gain[1] / 2)
    sigmas = [_sigma(problem, weights, residual, scatter) for weights in sums]
    looseness = sigmas[2] * duration_s / max(abs(height_mm), 1e-9)
    swayed = _elsewhere(problem, duration_s) @ np.array(sums[:3])[:, :bins].T
    if np.isfinite(swayed).any():
        sigmas[1:3] = np.maximum(sigmas[1:3], np.sqrt(np.nanmean(swayed[:, 1:] ** 2, axis=0))).tolist()
    gaps_s = np.abs(solution.shape[1:, 0] - middle_s) - (solution.shape[1:, 1] + duration_s) / 2
    later = solution.shape[1:, 0][gaps_s < problem.close_s] > middle_s
    if len(later):  # The corner lies somewhere between the samples on either side of it.
        sigmas[:2] = [float(np.clip(sigma, 0.2 * problem.close_s, problem.close_s)) for sigma in sigmas[:2]]

    value, _ = WEDGE((problem.clock_s - middle_s) / duration_s)
    margin = min(0.2, 0.003 + 4 * scatter / max(abs(height_mm), 1e-9))
    linked = np.append(problem.known, False) | np.append(False, problem.known)
    on_ramp = int(np.sum((value > margin) & (value < 1 - margin) & linked))
    pace = (np.diff(problem.clock_s) / np.diff(problem.time_s))[np.diff(value) > 0]
    pace_ratio = float(pace.max() / max(pace.min(), 1e-9)) if len(pace) else 1.0
    # At an uneven pace the middle is only as good as the wedge is a fit.
    step_mm = abs(height_mm) / duration_s * problem.per_bin * problem.pulse.seen.interval_s
    unlike = np.sqrt(max(0.0, scatter**2 - 4 * noise**2)) / max(step_mm, 1e-9)
    uneven_s = 0.5 * duration_s * min(pace_ratio - 1, 10.0) * min(unlike, 1.0)
    middle_at_s, *corners_s = problem.pulse.middle_s + np.interp(
        middle_s + duration_s * np.array([0, -0.5, 0.5]), problem.clock_s, problem.time_s
    )
    if corners_s[1] - corners_s[0] + 2 * problem.close_s < 0.55 * problem.pulse.duration_s:
        # It has settled on a mere piece of the pulse.
        uneven_s = max(uneven_s, problem.pulse.duration_s / 4)
    reach_s = duration_s * (0.52 + solution.profile.rounding / 4)
    # The level beyond a corner is no surer than the fit takes it to be until it fills a bin.
    reach_s = max(reach_s, duration_s / 2 + (problem.per_bin - 1) * problem.pulse.seen.interval_s)
    flanked = problem.clock_s[0] < middle_s - reach_s and problem.clock_s[-1] > middle_s + reach_s
    # The clock kept time where the middle was thought to be, which is not quite where it was found.
    at_middle = float(np.interp(middle_s, problem.clock_s, np.gradient(problem.clock_s, problem.time_s)))
    return Ramp(
        middle_s=float(middle_at_s),
        sigma_middle_s=float(np.hypot(sigmas[0], uneven_s)),
        duration_s=float(duration_s / at_middle),
        sigma_duration_s=sigmas[1],
        rate_mm_s=float(height_mm / duration_s * at_middle),
        sigma_rate_mm_s=sigmas[2],
        looseness=float(looseness),
        misfit_share=_beyond_noise(problem, scatter) / max(step_mm, 1e-9),
        peak_mm_s=_peak_mm_s(problem, solution, noise) * at_middle,
        resolved=on_ramp >= 2,
        profile=solution.profile,
        adjoined=(bool((~later).any()), bool(later.any())),
        corners_s=(float(corners_s[0]), float(corners_s[1])),
        sigma_corners_s=(float(np.hypot(sigmas[3], uneven_s)), float(np.hypot(sigmas[4], uneven_s))),
        pace_ratio=pace_ratio,
        swayed_s=swayed[:, 0],
        whole=bool(flanked and pace_ratio < _LARGEST_PACE_RATIO),
    )


def _beyond_noise(problem: RampProblem, scatter: float) -> float:
    """The noise is taken from the whole pass, since a ragged wall's own roughness passes for it."""
    level_mm = problem.pulse.seen.vertical_mm
    binned_mm = level_mm[: len(level_mm) // problem.per_bin * problem.per_bin].reshape(-1, problem.per_bin)
    changes_mm = np.abs(np.diff(binned_mm.mean(axis=1), 2))
    noise = _QUARTILE_TO_SIGMA * float(np.percentile(changes_mm, 25))
    return float(np.sqrt(max(0.0, scatter**2 - (2 * noise) ** 2)))


def _elsewhere(problem: RampProblem, duration_s: float) -> Floats:
    """The data as they would be before and after the ramp, a row for each of `_ELSEWHERE`; NaN if none.

    A ramp absorbs a wave of its own length and leaves no residual, so only these show what it could do.
    """
    seen, cores_s = problem.pulse.seen, (problem.pulse.core_s, *problem.pulse.neighbours_s)
    steps_mm = np.full((len(_ELSEWHERE), len(problem.known)), np.nan)
    for row, durations in zip(steps_mm, _ELSEWHERE, strict=True):
        shift = round(durations * duration_s / seen.interval_s)
        first, last = problem.rows.start + shift, problem.rows.stop - 1 + shift
        if (
            first >= 0
            and last < len(seen.time_s)
            and all(
                seen.time_s[first] > end_s + _TAIL * (end_s - start_s)
                or seen.time_s[last] < start_s - _TAIL * (end_s - start_s)
                for start_s, end_s in cores_s
            )
        ):
            row[:] = np.diff(seen.change_mm[first : last + 1]) / seen.obliquity[first + 1 : last + 1]
    return problem.filtered(steps_mm)


def _sigma(problem: RampProblem, weights: Floats, residual: Floats, scatter: float) -> float:
    """Of a weighted sum of the data and priors, from the residual's own autocorrelation."""
    bins = len(residual)
    on_data, on_priors = weights[:bins], weights[bins:]
    lags = min(bins // 3, 30)
    taper = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)
    middle = slice(bins - 1 - lags, bins + lags)
    shared = np.correlate(residual, residual, "full")[middle] / max(float(residual @ residual), 1e-30)
    coloured = float(np.sum(np.correlate(on_data, on_data, "full")[middle] * shared * taper))
    white = float(on_data @ on_data)
    return float(
        np.sqrt(scatter**2 * max(coloured, 0.7 * white) + problem.noise**2 * (on_priors @ on_priors))
    )


def _peak_mm_s(problem: RampProblem, solution: Solution, noise: float) -> float:
    own = solution.shape.size
    height_mm, duration_s = solution.sizes[0], solution.shape[0, 1]
    modelled = solution.design[own, : len(problem.data)] * height_mm
    residual = solution.residual[: len(problem.data)]
    pace_s = np.abs(problem.filtered(np.diff(problem.clock_s)[None])[0])
    usable = pace_s > 0.5 * np.median(pace_s)
    on_ramp = usable & (np.abs(modelled) > 0.2 * abs(height_mm) / duration_s * pace_s)
    if not on_ramp.any():
        return 0.0
    beside = residual[usable & ~on_ramp]
    noise = max(noise, 1.4826 * float(np.median(np.abs(beside))) if len(beside) else 0.0)
    rates_mm_s = (np.sign(height_mm) * (modelled + residual)[on_ramp] - 3.5 * noise) / pace_s[on_ramp]
    return max(0.0, float(rates_mm_s.max()))
