"""How alike two stations' rates are at each lag. No profile is fitted."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.passes import Pass

_KERNEL = np.array([0.25, 0.5, 0.25])
"""Rounds the peak of a correlation, so that a parabola finds its top."""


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
    known_s = np.concatenate(
        [[0.0], ((clock_s[1:] - clock_s[:-1]) * np.isfinite(seen.rate_mm_s[rows][1:])).cumsum()]
    )
    covered_s, change_mm = (np.interp(edges_s, clock_s, each) for each in (known_s, seen.vertical_mm[rows]))
    inside = (edges_s[:-1] >= clock_s[0]) & (edges_s[1:] <= clock_s[-1])
    known = (inside & (covered_s[1:] - covered_s[:-1] > step_s / 2))[margin:-margin]
    both = np.array([(change_mm[1:] - change_mm[:-1]) / step_s * inside, inside])
    sums = both.cumsum(axis=1)
    total, count = sums[:, 2 * margin :] - sums[:, : -2 * margin] + both[:, : -2 * margin]
    smooth, weight = (np.correlate(each[margin - 1 : 1 - margin], _KERNEL) for each in both)
    return np.where(known, smooth / np.maximum(weight, 1e-9) - total / np.maximum(count, 1), np.nan)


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
