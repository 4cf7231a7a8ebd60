"""The disturbed stretches of each station's track, and which of them are one disturbance."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.level_steps import PAUSE_S
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.pulses import Pulse

_NARROWEST_M = 10e3
_SLOWEST_M_S = 15.0
"""A front as narrow or as slow as these takes the longest to get from one station to the next."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Some samples of a pass. Each sample stands for the interval that ends at it."""

    seen: Pass
    rows: slice
    pulses: tuple[Pulse, ...] = ()
    by_rate_alone: bool = True
    """Neither a nearby station nor a step across a loss of lock shows a wall in it."""

    @property
    def time_s(self) -> Floats:
        """The samples' epochs."""
        return self.seen.time_s[self.rows]

    @property
    def start_s(self) -> float:
        """The start of the first interval."""
        return float(self.seen.time_s[self.rows.start - 1])

    @property
    def end_s(self) -> float:
        """The last epoch."""
        return float(self.seen.time_s[self.rows.stop - 1])

    def part(self, rows: slice) -> "Stretch":
        """Cut the stretch down to some samples, counted within it, and the pulses that peak there."""
        rows = slice(self.rows.start + rows.start, self.rows.start + rows.stop)
        start_s, end_s = self.seen.time_s[[rows.start - 1, rows.stop - 1]]
        return Stretch(self.seen, rows, tuple(p for p in self.pulses if start_s < p.peak[0] <= end_s))


def stretch_over(seen: Pass, start_s: float, end_s: float, pulses: Sequence[Pulse] = ()) -> Stretch | None:
    """Take the intervals of a pass that lie in a span; None if there is none."""
    first, stop = np.searchsorted(seen.time_s, [start_s, end_s], "right").tolist()
    rows = slice(max(1, first), stop)
    if rows.stop <= rows.start:
        return None
    return Stretch(seen, rows, tuple(p for p in pulses if p.end_s > start_s and p.start_s < end_s))


def joined_s(spans_s: Iterable[tuple[float, float]], pause_s: float) -> list[tuple[float, float]]:
    """The spans in order, with those joined that lie no farther apart than a pause."""
    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans_s):
        if joined and start_s - joined[-1][1] <= pause_s:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_s)
        else:
            joined.append((start_s, end_s))
    return joined


def linked(stretches: Sequence[Stretch], radius_m: float, pause_s: float = PAUSE_S) -> list[list[int]]:
    """The stretches of one satellite in groups: those near each other in place and time, and so on."""
    if not stretches:
        return []
    site_m, site = np.unique([each.seen.delays.position_m for each in stretches], axis=0, return_inverse=True)
    start_s, end_s = np.array([(stretch.start_s, stretch.end_s) for stretch in stretches]).T
    apart_m = np.linalg.norm(site_m[:, None] - site_m, axis=-1)[np.ix_(site.ravel(), site.ravel())]
    pace_s_m = np.minimum((end_s - start_s) / _NARROWEST_M, 1 / _SLOWEST_M_S)
    reach_s = np.maximum(pause_s, apart_m * np.minimum.outer(pace_s_m, pace_s_m))
    near = (apart_m <= radius_m) & (
        np.maximum.outer(start_s, start_s) - np.minimum.outer(end_s, end_s) <= reach_s
    )
    label = np.arange(len(stretches))
    while not np.array_equal(label, least := np.where(near, label, len(label)).min(axis=1)):
        label = least
    return [np.flatnonzero(label == each).tolist() for each in np.unique(label)]
