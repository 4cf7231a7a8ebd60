"""The sampled aircraft against which the search holds its values, and the margin for those between them.

Distance x and speed v act on the weights and on the range errors only through the separation x + 2 tau v.
Distance alone enters the ephemeris level, which grows with it. So among the aircraft of one separation the
nearest can use every subset that another can, and one line of samples stands for both ranges. The runway
ends share that line, and each is held against its own stretch of it.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.protection import vertical_alert_limit_m
from ionodesk.gbas.service.periods import moments_s
from ionodesk.gbas.service.settings import CoveredEnd, Service, Zone, airborne_classes, zones
from ionodesk.gbas.sigmas import GbasSettings

_RATIO = 1.25
"""The largest ratio of two neighbouring separations."""
_SMALLEST_KM = 0.5
"""Below this separation the samples are evenly spaced, since a ratio would never reach zero."""
_NARROW_KM = 1.0
_TURN_RAD_S = 2e-4
"""No line of sight to a GPS or Galileo satellite turns faster."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """The arrays have an item for each sample. A cell is the aircraft between two neighbouring samples."""

    setup: Setup
    service: Service
    ends: tuple[CoveredEnd, ...]
    headings_deg: tuple[float, ...]
    """Each once: parallel runways share their projection."""
    heading: Ints
    """[end]: its place among the headings."""
    classes: dict[str, GbasSettings]
    zones: tuple[Zone, ...]
    zone: Ints
    separation_km: Floats
    distance_km: Floats
    """[end, sample]: no aircraft of that end and separation is nearer than the line through these."""
    val_m: Floats
    tel_m: Floats
    cells: Ints
    """The first sample of each cell."""
    stretch: Floats
    """[start or finish, end, cell]: the part of the cell that holds aircraft of that end, from 0 to 1."""
    reached: Bools
    """[end, cell]: whether it holds any."""
    moments_s: Floats
    margin: float
    """The share by which a subset must exceed VAL, or stay below TEL."""


def sampled_fleet(setup: Setup, service: Service, step_s: float) -> Fleet:
    """Samples of every zone that has a TEL.

    A straight line between samples h apart, in the logarithm of the separation, misses a function f by at
    most h^2 / 8 times f'' / f. That ratio is at most 1/4 for sigma_vert, and is taken as 2 for both
    sigma_vert and the MIEV. The change within a window of time is bounded subset by subset (`hazard.py`).
    What remains is of second order in the turn of a line of sight between samples; the whole turn is added.
    """
    every, ends = zones(setup, service), service.covered_ends(setup.site.heading_deg)
    slow_km, fast_km = np.array(every[0].speeds_m_s) * 2 * setup.gbas.smoothing_s / 1000
    # [zone, near or far, end]
    ranges_km = np.array(
        [
            [zone.distances_km if index else end.distances_km for end in ends]
            for index, zone in enumerate(every)
        ]
    ).transpose(0, 2, 1)
    rows: list[tuple[float, ...]] = []
    distances_km = []
    for index, (zone, (near_km, far_km)) in enumerate(zip(every, ranges_km, strict=True)):
        if zone.point.tel_m is None:
            continue
        # The nearest distance has a corner. A narrow range does without it, and keeps its least distance.
        wide = (far_km - near_km > _NARROW_KM) | (not service.ends) | (index > 0)
        limits_m = vertical_alert_limit_m(setup.gbas, zone.point), zone.point.tel_m
        for km in _spaced([near_km.min() + slow_km, *(near_km[wide] + fast_km), far_km.max() + fast_km]):
            rows.append((index, km, *limits_m))
            distances_km.append(np.where(wide, np.maximum(near_km, km - fast_km), near_km))
    which, separation_km, val_m, tel_m = np.array(rows).T
    which, cells = which.astype(np.int64), np.flatnonzero(np.diff(which) == 0)
    own_km = (ranges_km[which[cells]] + [[slow_km], [fast_km]]).transpose(1, 2, 0)
    start_km, finish_km = separation_km[cells], separation_km[cells + 1]
    stretch = np.clip((own_km - start_km) / np.maximum(finish_km - start_km, 1e-12), 0, 1)
    reached = (own_km[0] <= finish_km + 1e-9) & (own_km[1] >= start_km - 1e-9)
    spacing = np.diff(np.log(np.maximum(separation_km, _SMALLEST_KM)))[cells].max()
    offsets_s = moments_s(step_s)
    margin = float(spacing**2 / 4 + _TURN_RAD_S * offsets_s[1])
    headings_deg = service.headings_deg(setup.site.heading_deg)
    heading = np.array([headings_deg.index(end.heading_deg) for end in ends])
    return Fleet(
        setup, service, ends, headings_deg, heading, airborne_classes(setup.gbas), every, which,
        separation_km, np.array(distances_km).T, val_m, tel_m, cells, stretch, reached, offsets_s, margin,
    )  # fmt: skip


def _spaced(corners_km: list[float]) -> list[float]:
    """Place at least two samples along the distance, with every corner among them."""
    inner_km = np.clip(np.linspace(0, _SMALLEST_KM, 5), corners_km[0], corners_km[-1]).tolist()
    samples_km = [corners_km[0]]
    for low, high in pairwise(sorted({*corners_km, *inner_km})):
        if low < _SMALLEST_KM:
            samples_km.append(high)
        else:
            samples_km += np.geomspace(low, high, ceil(log(high / low) / log(_RATIO)) + 1)[1:].tolist()
    return samples_km if len(samples_km) > 1 else samples_km * 2
