"""What a fit says of one station's ramp, and how far that can be trusted."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.fronts.plane import TINY
from ionodesk.fronts.profiles import WEDGE, Profile
from ionodesk.fronts.ramp_fit import LEAST_NOISE_SHARE, RampProblem, Solution, normal_inverse, roughness

_LARGEST_PACE_RATIO = 6.0
"""Where the pace varies more, the pierce point all but stopped on the ramp, and cannot time it."""
_ELSEWHERE = (-4.1, -3.6, -3.1, -2.6, 2.6, 3.1, 3.6, 4.1)
"""In durations from a ramp: clear of it, yet in the same ionosphere."""
_QUARTILE_TO_SIGMA = 2.2
"""Of white noise, from the lower quartile of the size of its changes."""
_TAIL = 0.7
"""How far a pulse may reach beyond its core, as a share of that."""
_LEAST_SCATTER_SHARE = 0.5
"""Few bins can fit far better than the noise by chance, so the scatter is at least this share of it."""
_NOISE_REACH = 2
"""Only scatter beyond so many times the noise counts as a wrong shape, since the noise is itself
estimated."""
_ADJOINED_SIGMA_SHARE = 0.2
"""An adjoined corner lies somewhere within `close_s`, so its sigma is at least this share of that."""
_MARGIN_SIGMAS, _LEAST_MARGIN, _LARGEST_MARGIN = 4, 0.003, 0.2
"""A sample is on the ramp if it is clear of both levels by so many sigmas, within these shares of the
height."""
_LEAST_ON_RAMP = 2
"""Two samples give a slope. One fits a steeper and shorter ramp as well."""
_PIECE_SHARE, _PIECE_SIGMA_PARTS = 0.55, 4
"""A ramp shorter than this share of its pulse is a mere piece of it, and may be off by a quarter of the
pulse."""
_CORNER_REACH, _ROUNDING_PARTS = 0.52, 4
"""The data must reach just past a sharp corner, in durations from the middle, and a quarter more for a
tanh."""
_BINS_PER_LAG, _MOST_LAGS = 3, 30
"""The residual's autocorrelation is summed only over lags that many pairs of bins support."""
_LEAST_WHITE_SHARE = 0.7
"""A fit takes slow noise out of its residual, which then seems to cancel. It is trusted only this far."""
_USABLE_PACE_SHARE = 0.5
"""A bin that spans less than this share of the usual depth gives too noisy a rate."""
_ON_RAMP_SHARE = 0.2
"""The peak is sought where the fitted rate is above this share of its top. The other bins show the noise."""
_PEAK_SIGMAS = 3.5
"""Taken off the largest rate, since noise alone seldom adds more to any of the bins on a ramp."""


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
    """Read the pulse's own ramp, with its sigmas, from a fit."""
    (middle_s, duration_s), height_mm = solution.shape[0], solution.sizes[0]
    bins, own = len(problem.data), solution.shape.size
    residual = solution.residual[:bins]
    gain = normal_inverse(solution.design) @ solution.design
    by_rate = gain[own] / duration_s - gain[1] * height_mm / duration_s**2
    spare = max(1, int(problem.live.sum()) - len(gain))
    noise = min(problem.noise, max(roughness(residual[problem.live]), LEAST_NOISE_SHARE * abs(height_mm)))
    scatter = max(float(np.sqrt(residual @ residual / spare)), _LEAST_SCATTER_SHARE * noise)
    sums = (gain[0], gain[1], by_rate, gain[0] - gain[1] / 2, gain[0] + gain[1] / 2)
    sigmas = [_sigma(problem, weights, residual, scatter) for weights in sums]
    looseness = sigmas[2] * duration_s / max(abs(height_mm), TINY)
    swayed = _elsewhere(problem, duration_s) @ np.array(sums[:3])[:, :bins].T
    if np.isfinite(swayed).any():
        sigmas[1:3] = np.maximum(sigmas[1:3], np.sqrt(np.nanmean(swayed[:, 1:] ** 2, axis=0))).tolist()
    gaps_s = np.abs(solution.shape[1:, 0] - middle_s) - (solution.shape[1:, 1] + duration_s) / 2
    later = solution.shape[1:, 0][gaps_s < problem.close_s] > middle_s
    if len(later):  # The corner lies somewhere between the samples on either side of it.
        sigmas[:2] = np.clip(sigmas[:2], _ADJOINED_SIGMA_SHARE * problem.close_s, problem.close_s).tolist()

    value, _ = WEDGE((problem.clock_s - middle_s) / duration_s)
    margin = min(_LARGEST_MARGIN, _LEAST_MARGIN + _MARGIN_SIGMAS * scatter / max(abs(height_mm), TINY))
    linked = np.append(problem.known, False) | np.append(False, problem.known)
    on_ramp = int(np.sum((value > margin) & (value < 1 - margin) & linked))
    pace = (np.diff(problem.clock_s) / np.diff(problem.time_s))[np.diff(value) > 0]
    pace_ratio = float(pace.max() / max(pace.min(), TINY)) if len(pace) else 1.0
    # At an uneven pace the middle is only as good as the wedge is a fit.
    step_mm = abs(height_mm) / duration_s * problem.per_bin * problem.pulse.seen.interval_s
    unlike = np.sqrt(max(0.0, scatter**2 - _NOISE_REACH**2 * noise**2)) / max(step_mm, TINY)
    uneven_s = 0.5 * duration_s * (min(pace_ratio, 2 * _LARGEST_PACE_RATIO) - 1) * min(unlike, 1.0)
    middle_at_s, *corners_s = problem.pulse.middle_s + np.interp(
        middle_s + duration_s * np.array([0, -0.5, 0.5]), problem.clock_s, problem.time_s
    )
    if corners_s[1] - corners_s[0] + 2 * problem.close_s < _PIECE_SHARE * problem.pulse.duration_s:
        uneven_s = max(uneven_s, problem.pulse.duration_s / _PIECE_SIGMA_PARTS)
    reach_s = duration_s * (_CORNER_REACH + solution.profile.rounding / _ROUNDING_PARTS)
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
        misfit_share=_beyond_noise(problem, scatter) / max(step_mm, TINY),
        peak_mm_s=_peak_mm_s(problem, solution, noise) * at_middle,
        resolved=on_ramp >= _LEAST_ON_RAMP,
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
    return float(np.sqrt(max(0.0, scatter**2 - (_NOISE_REACH * noise) ** 2)))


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
    """Give the sigma of a weighted sum of the data and priors, from the residual's autocorrelation."""
    bins = len(residual)
    on_data, on_priors = weights[:bins], weights[bins:]
    lags = min(bins // _BINS_PER_LAG, _MOST_LAGS)
    taper = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)
    middle = slice(bins - 1 - lags, bins + lags)
    shared = np.correlate(residual, residual, "full")[middle] / max(float(residual @ residual), TINY)
    coloured = float(np.sum(np.correlate(on_data, on_data, "full")[middle] * shared * taper))
    white = float(on_data @ on_data)
    return float(
        np.sqrt(
            scatter**2 * max(coloured, _LEAST_WHITE_SHARE * white)
            + problem.noise**2 * (on_priors @ on_priors)
        )
    )


def _peak_mm_s(problem: RampProblem, solution: Solution, noise: float) -> float:
    own = solution.shape.size
    height_mm, duration_s = solution.sizes[0], solution.shape[0, 1]
    modelled = solution.design[own, : len(problem.data)] * height_mm
    residual = solution.residual[: len(problem.data)]
    pace_s = np.abs(problem.filtered(np.diff(problem.clock_s)[None])[0])
    usable = pace_s > _USABLE_PACE_SHARE * np.median(pace_s)
    on_ramp = usable & (np.abs(modelled) > _ON_RAMP_SHARE * abs(height_mm) / duration_s * pace_s)
    if not on_ramp.any():
        return 0.0
    beside = residual[usable & ~on_ramp]
    noise = max(noise, SIGMAS_PER_MAD * float(np.median(np.abs(beside))) if len(beside) else 0.0)
    rates_mm_s = (np.sign(height_mm) * (modelled + residual)[on_ramp] - _PEAK_SIGMAS * noise) / pace_s[
        on_ramp
    ]
    return max(0.0, float(rates_mm_s.max()))
