"""Matching the epochs of different receivers."""

import numpy as np

from ionodesk.arrays import Floats, Ints


def matching(times_s: Floats, wanted_s: Floats, tolerance_s: float) -> tuple[Ints, Ints]:
    """Indices into both of the wanted times that have a sample this near. Both must rise."""
    if not len(times_s):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
    found = np.flatnonzero(np.abs(times_s[nearest] - wanted_s) <= tolerance_s)
    return nearest[found], found
