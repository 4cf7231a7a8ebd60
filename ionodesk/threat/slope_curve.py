"""The least curve of slope against elevation that holds a set of measured slopes.

A slope at a low elevation shows that such structure exists, so its estimate carries to all higher elevations.
The width of its range comes from that one measurement, and counts only in its own band of elevation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

BAND_DEG = 10.0
_SHOULDER_DEG = 5.0
"""Beside a band the curve falls over this distance, so that it has no step."""


@dataclass(frozen=True)
class SlopeSeen:
    """One slope that the curve must hold."""

    elevation_deg: float
    estimate_mm_km: float
    top_mm_km: float
    number: int
    """Which front it belongs to."""


@dataclass(frozen=True)
class SetCorner:
    """A corner of the curve, with the front that sets it."""

    elevation_deg: float
    slope_mm_km: float
    number: int
    by_top: bool
    """The front's upper bound sets it, and not its estimate."""


def band_deg(elevation_deg: float) -> tuple[float, float]:
    """Give the edges of the band that an elevation lies in."""
    low_deg = BAND_DEG * min(max(elevation_deg // BAND_DEG, 0), 90 / BAND_DEG - 1)
    return low_deg, low_deg + BAND_DEG


def slope_curve(seen: Sequence[SlopeSeen]) -> list[SetCorner]:
    """Draw the ramp over the estimates, and raise it in each band to the upper bounds there."""
    ramp = _ramp(seen)
    ramp_deg, ramp_mm_km = np.array([(each.elevation_deg, each.slope_mm_km) for each in ramp]).T
    highest = {band_deg(each.elevation_deg): each for each in sorted(seen, key=lambda each: each.top_mm_km)}
    raised = {
        band: each
        for band, each in highest.items()
        if each.top_mm_km > np.interp(band[0], ramp_deg, ramp_mm_km) and each.top_mm_km > each.estimate_mm_km
    }
    edges_deg = (at for low, high in raised for at in (low - _SHOULDER_DEG, low, high, high + _SHOULDER_DEG))
    corners = []
    for at_deg in sorted({0.0, 90.0, *ramp_deg.tolist(), *(at for at in edges_deg if 0 < at < 90)}):
        carried = ramp[min(int(np.searchsorted(ramp_deg, at_deg)), len(ramp) - 1)]
        heights = [SetCorner(at_deg, float(np.interp(at_deg, ramp_deg, ramp_mm_km)), carried.number, False)]
        heights += [
            SetCorner(at_deg, each.top_mm_km, each.number, True)
            for (low_deg, high_deg), each in raised.items()
            if low_deg <= at_deg <= high_deg
        ]
        corners.append(max(heights, key=lambda corner: corner.slope_mm_km))
    return [
        corner
        for index, corner in enumerate(corners)
        if index in (0, len(corners) - 1)
        or len({each.slope_mm_km for each in corners[index - 1 : index + 2]}) > 1
    ]


def _ramp(seen: Sequence[SlopeSeen]) -> list[SetCorner]:
    """Draw the least concave, non-falling line over the estimates.

    It is concave so that it does not dip between episodes where there is merely a lack of data.
    """
    # To the left is outward on a rising line.
    highest = {
        float(math.floor(min(max(each.elevation_deg, 0.0), 90.0))): each
        for each in sorted(seen, key=lambda each: each.estimate_mm_km)
    }
    hull: list[SetCorner] = []
    for x, each in sorted(highest.items()):
        y = each.estimate_mm_km
        if hull and y <= hull[-1].slope_mm_km:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = ((corner.elevation_deg, corner.slope_mm_km) for corner in hull[-2:])
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append(SetCorner(x, y, each.number, False))
    return hull
