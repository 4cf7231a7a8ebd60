"""Slant delays levelled in real time: the phase, tied to the mean of the code so far."""

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats
from ionodesk.fronts.replay.feed import FeedEpoch, Layout
from ionodesk.fronts.replay.slips import Steps

MULTIPATH_S = 120.0
"""The code's errors are taken as independent only after this time, however fast a station samples."""
SETTLING_S = 300.0
"""A level counts once it holds this much code. A shorter mean may hold one swing of multipath and no more."""
_ZENITH_CODE_M, _HORIZON_EXCESS, _DECAY_DEG = 0.45, 4.0, 14.0
"""The error of the delay from the two codes of a fair receiver: 0.45 m at the zenith, 1.7 m at 5 degrees."""
_FLOOR_M = 0.07
"""What no averaging removes: standing multipath, and code biases that differ between receivers."""
_FAULTY_CODE_SIGMAS = 30.0
"""A code that is further than this from a settled level is faulty, and is left out."""


def code_sigma_m(elevation_deg: ArrayLike) -> Floats:
    """Give the assumed error of one sample of the delay from the codes."""
    return np.asarray(_ZENITH_CODE_M * (1 + _HORIZON_EXCESS * np.exp(-np.divide(elevation_deg, _DECAY_DEG))))


def code_weight(elevation_deg: ArrayLike, interval_s: ArrayLike) -> Floats:
    """Give the weight, in 1/m², that the code of so many seconds adds to a level."""
    return np.asarray(np.minimum(np.divide(interval_s, MULTIPATH_S), 1) / code_sigma_m(elevation_deg) ** 2)


def level_sigma_m(weight: Floats) -> Floats:
    """Give the error of a level whose codes have this weight in all."""
    return np.asarray(np.sqrt(_FLOOR_M**2 + 1 / np.maximum(weight, 1e-12)))


class Leveller:
    """The levels of every channel of a network. A gap or a slip starts a level anew."""

    def __init__(self, layout: Layout) -> None:
        self._interval_s = layout.intervals_s
        self._offset_m, self._weight, self._held_s = np.zeros((3, layout.channels))

    def step(self, epoch: FeedEpoch, steps: Steps) -> tuple[Floats, Floats]:
        """Give the delay of each channel of the epoch and its sigma. They are NaN until it has settled."""
        channel, interval_s = epoch.channel, self._interval_s[epoch.channel]
        offset_m, weight, held_s = (
            np.where(steps.sound, each[channel], 0.0) for each in (self._offset_m, self._weight, self._held_s)
        )
        surprise_m = epoch.code_delay_m - epoch.phase_delay_m - offset_m
        faulty = np.abs(surprise_m) > _FAULTY_CODE_SIGMAS * code_sigma_m(epoch.elevation_deg)
        usable = np.isfinite(surprise_m) & ~(faulty & (held_s >= SETTLING_S))
        added = np.where(usable, code_weight(epoch.elevation_deg, interval_s), 0.0)
        weight += added
        held_s += np.where(usable, interval_s, 0.0)
        offset_m += np.where(usable, surprise_m, 0.0) * added / np.maximum(weight, 1e-12)
        self._offset_m[channel], self._weight[channel], self._held_s[channel] = offset_m, weight, held_s
        settled = np.where(held_s > SETTLING_S, 1.0, np.nan)
        return settled * (epoch.phase_delay_m + offset_m), settled * level_sigma_m(weight)
