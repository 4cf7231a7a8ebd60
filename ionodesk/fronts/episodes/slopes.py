"""The slope along one track: the change of delay over the distance that the pattern moved past it."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.episodes.episode import SCALE_M
from ionodesk.fronts.episodes.stretches import Stretch
from ionodesk.fronts.episodes.velocity import Closing

UNEVEN = 1.2
"""A track shows one component of the gradient. The whole of it may be this many times as steep."""
_CHANGING = 1.1
"""A rate may be this many times what the drift alone makes, since the pattern also changes with time."""
_ROUGHER = 0.1
"""Between samples the delay may be rougher than the samples show, by this much in the exponent of scale."""
_NOISE_SIGMAS = 3.5
"""The largest of the few hundred samples of a stretch reaches about this many sigmas of noise."""
_LOUDEST_NOISE_MM = 20.0
"""Of a change of vertical delay. A pass that scatters more is disturbed throughout, and not noisy."""
_BIAS_MM = 3000.0
"""A usual code bias. Delays are not calibrated, so it makes a false rate as the obliquity changes."""
_BACKGROUND_MM_S = 0.3
"""The quiet ionosphere's own vertical rate, as it builds up and decays."""
_LEVEL_SIGMAS = 2.0
"""The upper bound allows for a step at a slip when the levels differ by this many sigmas."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """The slant slope round each sample of a stretch, in mm/km."""

    low: Floats
    best: Floats
    high: Floats
    """Infinite where nothing bounds it. `best` is then `low`."""
    spacing_m: Floats
    """How far the pattern moved past the pierce point in each interval."""


def slopes_along(stretch: Stretch, closing: Closing) -> Slopes:
    """Rate over closing speed, sample by sample."""
    seen, rows = stretch.seen, stretch.rows
    step_s, slant = seen.step_s[rows], seen.obliquity[rows]
    steps_mm = seen.steps_mm[rows]
    noise_mm = _NOISE_SIGMAS * min(seen.jitter_mm, _LOUDEST_NOISE_MM) * slant
    doubt_mm_s = _BIAS_MM * np.abs(seen.growth_per_s[rows]) + _BACKGROUND_MM_S * slant

    def over(speed_m_s: Floats) -> tuple[Floats, Floats]:
        """The slope at this speed, and how much of it need not be a gradient."""
        length_m = np.maximum(speed_m_s * step_s, SCALE_M)
        slope = _steepest_mm_km(steps_mm, speed_m_s * step_s)
        return slope, 1000 * (noise_mm / length_m + doubt_mm_s / speed_m_s)

    slope, doubt = over(closing.most_m_s)
    passed_m = closing.most_m_s * seen.steps.unseen_s[rows]
    across_gap = 1e6 * seen.steps.sure_m[rows] / np.maximum(passed_m, SCALE_M)
    low = np.maximum(np.maximum(slope, across_gap) - doubt, 0) / _CHANGING
    bounded = closing.least_m_s > 0
    nominal_m_s = np.where(bounded, np.abs(closing.nominal_m_s), closing.most_m_s)
    if not bounded.any():
        return Slopes(low, low, np.full(len(low), np.inf), nominal_m_s * step_s)
    least_m_s = np.where(bounded, closing.least_m_s, closing.most_m_s)
    best = np.maximum(over(nominal_m_s)[0], low)
    slope, doubt = over(least_m_s)
    coarse = np.maximum(least_m_s * step_s / SCALE_M, 1) ** _roughness(steps_mm)
    high = UNEVEN * (np.maximum(slope * coarse, best) + doubt)
    high = np.maximum(high, 1e6 * _unseen_change_m(stretch) / SCALE_M)
    return Slopes(low, np.where(bounded, best, low), np.where(bounded, high, np.inf), nominal_m_s * step_s)


def _steepest_mm_km(steps_mm: Floats, spacing_m: Floats) -> Floats:
    """Give the slope over the 5 km that start or that end with each interval, whichever is steeper."""
    path_m, change_mm = (np.concatenate([[0.0], np.cumsum(each)]) for each in (spacing_m, steps_mm))
    onward_mm = np.interp(path_m[:-1] + SCALE_M, path_m, change_mm) - change_mm[:-1]
    behind_mm = change_mm[1:] - np.interp(path_m[1:] - SCALE_M, path_m, change_mm)
    return np.asarray(1000 * np.maximum(np.abs(onward_mm), np.abs(behind_mm)) / SCALE_M)


def _roughness(steps_mm: Floats) -> Floats:
    """The power of distance by which the slope grows from three samples to one: 0 on a ramp, 1 at a step.

    It is taken to go on growing so below one sample. At 1, all of a sample's change may lie within 5 km.
    """
    size_mm = np.maximum(np.abs(steps_mm), 1e-9)
    powers = []
    for count in (2, 3):
        means_mm = np.abs(np.convolve(steps_mm, np.full(count, 1 / count)))
        steepest_mm = np.max([means_mm[shift : shift + len(steps_mm)] for shift in range(count)], axis=0)
        powers.append(np.log(size_mm / np.maximum(steepest_mm, 1e-9)) / np.log(count))
    return np.asarray(np.clip(np.max(powers, axis=0) + _ROUGHER, 0, 1))


def _unseen_change_m(stretch: Stretch) -> Floats:
    """How much the delay may have changed where lock was lost, from the levels of the arcs on either side.

    Receivers lose lock at the steepest walls, so a gap is never taken as harmless. A slip without a gap
    counts only if the levels show a change there.
    """
    size_m, sigma_m = stretch.seen.steps.size_m[stretch.rows], stretch.seen.steps.sigma_m[stretch.rows]
    counts = stretch.seen.after_gap[stretch.rows] | (size_m > _LEVEL_SIGMAS * sigma_m)
    return np.asarray(counts * (size_m + sigma_m))
