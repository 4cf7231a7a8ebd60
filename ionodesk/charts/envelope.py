"""Thinning a long curve to what the screen can show, without losing a spike."""

import numpy as np

from ionodesk.arrays import Floats


def envelope(x: Floats, y: Floats, low: float, high: float, columns: int) -> tuple[Floats, Floats]:
    """The part of a curve between two values of its rising x, as the least and greatest y of each column.

    NaN breaks the curve only in a column that holds nothing else, so a spike beside a gap stays.
    """
    edges = np.searchsorted(x, np.linspace(low, high, columns + 1))
    first, last = max(edges[0] - 1, 0), min(edges[-1] + 1, len(x))
    x, y = x[first:last], y[first:last]
    if len(x) <= 2 * columns:
        return x, y
    starts = np.unique(np.clip(np.append(edges - first, 0), 0, len(x) - 1))
    ends = np.append(starts[1:], len(x)) - 1
    least, greatest = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
    falling = y[ends] < y[starts]
    pairs = np.column_stack([np.where(falling, greatest, least), np.where(falling, least, greatest)])
    return np.repeat(x[starts], 2), pairs.ravel()
