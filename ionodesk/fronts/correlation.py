"""Lags between stations by cross-correlation of their rates (Mayer 2009; Caamano 2021, section 4.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.plane import LEAST_STATIONS, TINY
from ionodesk.fronts.pulses import Pulse

_STEPS_PER_SIGMA = 3
"""The rates are resampled so finely that a parabola through three steps fits the top of the peak."""
_REACH = 3 * _STEPS_PER_SIGMA
"""The Gaussian is cut at three sigmas, where it has fallen to 1 %."""
_KERNEL = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _STEPS_PER_SIGMA) ** 2)
_KERNEL /= _KERNEL.sum()
_STEPS_PER_INDEPENDENT = 5 * _STEPS_PER_SIGMA
"""Smoothed values five sigmas apart share next to no noise."""
_MOST_STEPS = 400
"""Bounds the cost of a long span, which is then resampled more coarsely."""
_FLANK_SHARE = 0.8
"""So much of a pulse's duration is correlated on each side of it, since the corners carry the timing."""
_LEAST_INTERVALS = 3
"""A flank, and the search for the lag, cover at least so many samples, however brief the pulse."""
_PULSE_PARTS, _SPAN_PARTS = 8, 16
"""The Gaussian's sigma is the duration over this. A marked span has more data, and needs less smoothing."""
_LEAST_SMOOTHING_INTERVALS = 0.7
"""With a narrower Gaussian the samples show as steps, which pull the lag to a whole interval."""
_SAMPLING_PARTS = 8
"""A straight line between two samples misses a parabola by an eighth of the interval squared."""
_UNIFORM_PARTS = np.sqrt(12)
"""The width of a uniform distribution over its sigma."""
_STEP_INTERVALS = 2
"""A pulse this brief may be one step, which may lie anywhere within one interval."""
_PARABOLA_STEPS = 0.02
"""The peak is not quite a parabola, so its top is never surer than this share of a step."""
_LEAST_VALUES = 3
"""Any two values lie on a line, and so have a perfect trend and a perfect coefficient."""


@dataclass(frozen=True, eq=False)
class Correlation:
    """One station against the reference."""

    station: str
    lags_s: Floats
    coefficients: Floats
    """Pearson's, at each lag."""
    lag_s: float
    """At the peak, finer than a sample. Positive when this station comes later."""
    coefficient: float
    noise_s: float
    """The lag's sigma from what the two rates do not share."""
    sampling_s: float = 0.0
    """Its sigma from sampling, if the corners are sharp."""

    @property
    def sigma_s(self) -> float:
        """The lag's standard deviation, from noise and sampling together."""
        return float(np.hypot(self.noise_s, self.sampling_s))


def correlate(reference: Pulse, other: Pulse) -> Correlation:
    """Slide the other station's rate along the reference's, about the lag between the two pulses.

    Both are smoothed by a Gaussian of an eighth of the pulse, and of at least most of a sample. That rounds
    the peak, so that a parabola finds its top, and puts stations at different rates on an equal footing.
    """
    interval_s = max(reference.seen.interval_s, other.seen.interval_s)
    duration_s = max(reference.duration_s, interval_s)
    flank_s = max(_FLANK_SHARE * duration_s, _LEAST_INTERVALS * interval_s)
    start_s, end_s = reference.context_s or (reference.core_s[0] - flank_s, reference.core_s[1] + flank_s)
    smoothing_s = duration_s / (_SPAN_PARTS if reference.context_s else _PULSE_PARTS)
    step_s = max(
        max(smoothing_s, _LEAST_SMOOTHING_INTERVALS * interval_s) / _STEPS_PER_SIGMA,
        (end_s - start_s) / _MOST_STEPS,
    )
    count = max(_LEAST_VALUES, round((end_s - start_s) / step_s))
    reach = int(np.clip(max(duration_s, _LEAST_INTERVALS * interval_s) / step_s, _LEAST_VALUES, _MOST_STEPS))
    guess_s = other.middle_s - reference.middle_s
    own = _smoothed(reference.seen, start_s, step_s, count)
    theirs = _smoothed(other.seen, start_s + guess_s - reach * step_s, step_s, count + 2 * reach)
    if reference.context_s:  # Over a long span the quiet ionosphere's own drift would swamp a weak wave.
        own, theirs = _detrended(own), _detrended(theirs)
    coefficients = sliding_pearson(own, theirs)
    lags_s = guess_s + step_s * np.arange(-reach, reach + 1)

    best = int(np.argmax(coefficients))
    if not 0 < best < 2 * reach or coefficients[best] <= 0:  # No peak within reach.
        return Correlation(other.station, lags_s, coefficients, float(lags_s[best]), 0.0, duration_s)
    before, top, after = coefficients[best - 1 : best + 2]
    bend = max(2 * top - before - after, TINY)
    shift = (after - before) / (2 * bend)
    peak = float(np.clip(top + bend * shift**2 / 2, TINY, 1.0))
    noise_s = step_s * np.sqrt((1 - peak**2) / peak / bend * min(1.0, _STEPS_PER_INDEPENDENT / count))
    sampling_s = min(interval_s**2 / (_SAMPLING_PARTS * duration_s), interval_s / _UNIFORM_PARTS)
    if duration_s <= _STEP_INTERVALS * interval_s:
        sampling_s = interval_s / _UNIFORM_PARTS
    lag_s, noise_s = float(lags_s[best] + shift * step_s), float(np.hypot(noise_s, _PARABOLA_STEPS * step_s))
    return Correlation(other.station, lags_s, coefficients, lag_s, peak, noise_s, float(sampling_s))


def choose_reference(pulses: Sequence[Pulse], needed: float) -> tuple[Pulse, list[Correlation], bool]:
    """The first station hit that correlates with two others as well as `needed`, and its correlations.

    They come in the order of `pulses`, its own among them. Where no station qualifies, the one that came
    nearest is returned with False.
    """
    tried, lags = [], LEAST_STATIONS - 1
    for candidate in sorted(pulses, key=lambda pulse: (pulse.centroid_s, pulse.station)):
        correlations = [correlate(candidate, pulse) for pulse in pulses]
        others = sorted(each.coefficient for each in correlations if each.station != candidate.station)
        if len(others) >= lags and others[-lags] >= needed:
            return candidate, correlations, True
        tried.append((min(others[-lags:], default=0.0), candidate, correlations))
    _, candidate, correlations = max(tried, key=lambda attempt: attempt[0])
    return candidate, correlations, False


def _smoothed(seen: Pass, start_s: float, step_s: float, count: int) -> Floats:
    """The smoothed rate at evenly spaced times; NaN outside the pass."""
    edges_s = start_s + step_s * (np.arange(-_REACH, count + _REACH + 1) - 0.5)
    covered_s = np.diff(np.clip(edges_s, seen.time_s[0], seen.time_s[-1]))
    total_mm = np.convolve(np.diff(seen.change_at_mm(edges_s)), _KERNEL, "valid")
    weight_s = np.convolve(covered_s, _KERNEL, "valid")
    return np.asarray(total_mm / np.where(weight_s > step_s / 2, weight_s, np.nan))


def _detrended(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _LEAST_VALUES:
        return values
    return np.asarray(values - np.polyval(np.polyfit(known, values[known], 1), np.arange(len(values))))


def sliding_pearson(window: Floats, longer: Floats, least_overlap: float = 0.5) -> Floats:
    """Give Pearson's coefficient of `window` with each stretch of `longer`. Either may have gaps, as NaN.

    It is 0 where they share less than `least_overlap` of the window's values.
    """
    here, there = np.isfinite(window).astype(float), np.isfinite(longer).astype(float)
    x, y = np.where(here, window, 0.0), np.where(there, longer, 0.0)
    count = np.correlate(there, here)
    safe = np.maximum(count, 1)
    sum_x, sum_y = np.correlate(there, x), np.correlate(y, here)
    power = (np.correlate(there, x * x) - sum_x**2 / safe) * (np.correlate(y * y, here) - sum_y**2 / safe)
    usable = (count >= max(least_overlap * here.sum(), _LEAST_VALUES + 1)) & (power > 0)
    shared = np.correlate(y, x) - sum_x * sum_y / safe
    return np.where(usable, shared / np.sqrt(np.where(usable, power, 1.0)), 0.0)
