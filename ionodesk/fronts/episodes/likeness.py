"""How alike two stations' rates are at each lag. No profile is fitted."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.passes import Pass

_KERNEL = np.array([0.25, 0.5, 0.25])
"""Rounds the peak of a correlation, so that a parabola finds its top."""
_LEAST_OVERLAP = 0.6
"""A lag counts only if both stations have data over this share of the window."""


@dataclass(frozen=True, eq=False)
class LagCurve:
    """Pearson's coefficient of one station with the reference, against the lag behind it."""

    station: str
    lags_s: Floats
    coefficients: Floats

    def peaks(self, count: int) -> tuple[Floats, Floats]:
        """The lags and heights of the highest peaks, finer than a step. Missing ones have a height of 0."""
        before, top, after = self.coefficients[:-2], self.coefficients[1:-1], self.coefficients[2:]
        rows = np.flatnonzero((top > before) & (top >= after) & (before != 0) & (after != 0) & (top > 0))
        rows = rows[np.argsort(-top[rows], kind="stable")[:count]]
        bend = 2 * top[rows] - before[rows] - after[rows]
        shift = (after[rows] - before[rows]) / (2 * bend)
        lags_s, heights = np.zeros((2, count))
        lags_s[: len(rows)] = self.lags_s[rows + 1] + shift * (self.lags_s[1] - self.lags_s[0])
        heights[: len(rows)] = np.minimum(top[rows] + bend * shift**2 / 2, 1.0)
        return lags_s, heights


def pattern(seen: Pass, clock_s: Floats, rows: slice, grid_s: Floats, width: int) -> Floats:
    """The vertical rate at evenly spaced readings of a clock, less its mean over `width` steps.

    `clock_s` has a rising reading for each of `rows`. Where there are no data the result is NaN. Taking out
    the running mean removes the quiet ionosphere's own trend, which would swamp a weak wave.
    """
    step_s, margin = grid_s[1] - grid_s[0], width // 2 + 1
    edges_s = grid_s[0] + step_s * (np.arange(-margin, len(grid_s) + margin + 1) - 0.5)
    known_s = np.cumsum(np.diff(clock_s, prepend=clock_s[0]) * np.isfinite(seen.rate_mm_s[rows]))
    known = np.diff(np.interp(edges_s, clock_s, known_s)) > step_s / 2
    inside = (edges_s[:-1] >= clock_s[0]) & (edges_s[1:] <= clock_s[-1])
    rate = np.diff(np.interp(edges_s, clock_s, seen.vertical_mm[rows])) / step_s * inside
    box = np.ones(2 * margin + 1)
    mean = np.convolve(rate, box, "valid") / np.maximum(np.convolve(inside, box, "valid"), 1)
    smooth = np.convolve(rate, _KERNEL, "same") / np.maximum(np.convolve(inside, _KERNEL, "same"), 1e-9)
    return np.where((known & inside)[margin:-margin], smooth[margin:-margin] - mean, np.nan)


def sliding_pearson(window: Floats, longer: Floats) -> Floats:
    """The coefficient of `window` with each stretch of `longer`; 0 where they overlap too little."""
    here, there = np.isfinite(window).astype(float), np.isfinite(longer).astype(float)
    x, y = np.where(here, window, 0.0), np.where(there, longer, 0.0)
    count = np.correlate(there, here)
    safe = np.maximum(count, 1)
    sum_x, sum_y = np.correlate(there, x), np.correlate(y, here)
    power = (np.correlate(there, x * x) - sum_x**2 / safe) * (np.correlate(y * y, here) - sum_y**2 / safe)
    usable = (count >= max(_LEAST_OVERLAP * here.sum(), len(_KERNEL) + 1)) & (power > 0)
    shared = np.correlate(y, x) - sum_x * sum_y / safe
    return np.where(usable, shared / np.sqrt(np.where(usable, power, 1.0)), 0.0)


def independent_samples(window: Floats) -> float:
    """How many independent values a window holds, from its own autocorrelation (Bartlett's formula)."""
    known = np.isfinite(window)
    centred = np.where(known, window - window[known].mean(), 0.0)
    own = np.correlate(centred, centred, "full") / max(float(centred @ centred), 1e-30)
    return float(known.sum() / max(float(own @ own), 1.0))


def feature_row(window: Floats) -> float:
    """Where in a window the lags are set: the centre of its sharp changes, and not its middle."""
    weight = np.nan_to_num(np.gradient(window)) ** 2
    return float(weight @ np.arange(len(window)) / weight.sum()) if weight.any() else len(window) / 2


def period_steps(own: Floats) -> float | None:
    """After how many steps a pattern repeats: twice the lag at which it is first its opposite."""
    values = np.nan_to_num(own)
    sums = np.correlate(values, values, "full")[len(values) - 1 :]
    below = sums < 0
    if not below.any():
        return None
    first = int(np.argmax(below))
    stop = first + int(np.argmin(np.append(below[first:], False)))
    return 2.0 * (first + int(np.argmin(sums[first:stop])))
