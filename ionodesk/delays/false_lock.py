"""Arcs levelled to a code that is wrong by whole chips.

A receiver that locks on the wrong peak of a P code moves the code delay by 45 m a chip, and scatters no more
than usual. Only the size of the calibrated delay gives it away.
"""

from collections.abc import Mapping

import numpy as np

from ionodesk.delays.receiver_bias import LevelledArc
from ionodesk.gnss.shell import obliquity

Corrections = Mapping[LevelledArc, tuple[float, float]]
"""What to add to each arc's delays, and their sigma."""

_MOST_VERTICAL_M = 65.0  # 400 TECU.
_SIGMAS = 5.0  # A sound arc must practically never be left out.
_SLACK_M = 2.0  # For errors that the sigma does not hold.
_NEARLY_A_CHIP_M = 35.0  # A chip's 45 m, less what the ionosphere may differ by across the sky.
_LEAST_OTHERS = 3  # With fewer satellites in view, the highest of them says little.


def impossible(corrections: Corrections) -> list[LevelledArc]:
    """The arcs that are negative, or larger than any ionosphere, by more than their error explains."""
    suspects = []
    for arc, (add_m, sigma_m) in corrections.items():
        slant_m, room_m = arc.track.delay_m[arc.rows] + add_m, _SIGMAS * sigma_m + _SLACK_M
        most_m = _MOST_VERTICAL_M * obliquity(arc.track.elevation_deg[arc.rows])
        if slant_m.max() < -room_m or (slant_m - most_m).min() > room_m:
            suspects.append(arc)
    return suspects


def outstanding(corrections: Corrections) -> list[LevelledArc]:
    """The arcs that stand, from end to end, about a chip above every other satellite then in view.

    A storm could do that too, so they are for the engineer to judge.
    """
    arcs = list(corrections)
    factors = [obliquity(arc.track.elevation_deg[arc.rows]) for arc in arcs]
    slants_m = [arc.track.delay_m[arc.rows] + corrections[arc][0] for arc in arcs]
    suspects = []
    for arc, slant_m, factor in zip(arcs, slants_m, factors, strict=True):
        if slant_m.min() < _NEARLY_A_CHIP_M:
            continue
        others_m = [
            (own_m[during] / own[during]).max()
            for other, own_m, own in zip(arcs, slants_m, factors, strict=True)
            if other.track is not arc.track
            and (during := slice(*np.searchsorted(other.time_s, arc.time_s[[0, -1]]))).stop > during.start
        ]
        if len(others_m) >= _LEAST_OTHERS and (slant_m - max(others_m) * factor).min() > _NEARLY_A_CHIP_M:
            suspects.append(arc)
    return suspects
