"""The sampled aircraft against which the search holds its values, and the margin for those between them.

Distance x and speed v act on the weights and on the range errors only through the separation x + 2 tau v.
Distance alone enters the ephemeris level, which grows with it. So among the aircraft of one separation the
nearest can use every subset that another can, and one line of samples stands for both ranges.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.protection import vertical_alert_limit_m
from ionodesk.gbas.service.periods import moments_s
from ionodesk.gbas.service.settings import Service, Zone, airborne_classes, zones
from ionodesk.gbas.sigmas import GbasSettings

_RATIO = 1.25
"""The largest ratio of two neighbouring separations."""
_SMALLEST_KM = 0.5
"""Below this separation the samples are evenly spaced, since a ratio would never reach zero."""
_TURN_RAD_S = 2e-4
"""No line of sight to a GPS or Galileo satellite turns faster."""


@dataclass(frozen=True, eq=False)
class Fleet:
    """The arrays have an item for each sample. A cell is the aircraft between two neighbouring samples."""

    setup: Setup
    headings_deg: tuple[float, ...]
    classes: dict[str, GbasSettings]
    zones: tuple[Zone, ...]
    zone: Ints
    separation_km: Floats
    distance_km: Floats
    val_m: Floats
    tel_m: Floats
    cells: Ints
    """The first sample of each cell."""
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
    every, memory_s = zones(setup, service), 2 * setup.gbas.smoothing_s
    rows: list[tuple[float, ...]] = []
    for index, zone in enumerate(every):
        if zone.point.tel_m is None:
            continue
        (near_km, far_km), (slow_km, fast_km) = zone.distances_km, np.array(zone.speeds_m_s) * memory_s / 1000
        limits_m = vertical_alert_limit_m(setup.gbas, zone.point), zone.point.tel_m
        for km in _spaced([near_km + slow_km, near_km + fast_km, far_km + fast_km]):
            rows.append((index, km, max(near_km, km - fast_km), *limits_m))
    which, separation_km, *rest = np.array(rows).T
    cells = np.flatnonzero(np.diff(which) == 0)
    spacing = np.diff(np.log(np.maximum(separation_km, _SMALLEST_KM)))[cells].max()
    offsets_s = moments_s(step_s)
    margin = float(spacing**2 / 4 + _TURN_RAD_S * offsets_s[1])
    headings_deg, classes = service.headings_deg(setup.site.heading_deg), airborne_classes(setup.gbas)
    distance_km, val_m, tel_m = rest
    return Fleet(
        setup, headings_deg, classes, every, which.astype(np.int64), separation_km, distance_km, val_m, tel_m,
        cells, offsets_s, margin,
    )  # fmt: skip


def _spaced(corners_km: list[float]) -> list[float]:
    """At least two samples, with every corner among them."""
    inner_km = np.clip(np.linspace(0, _SMALLEST_KM, 5), corners_km[0], corners_km[-1]).tolist()
    samples_km = [corners_km[0]]
    for low, high in pairwise(sorted({*corners_km, *inner_km})):
        if low < _SMALLEST_KM:
            samples_km.append(high)
        else:
            samples_km += np.geomspace(low, high, ceil(log(high / low) / log(_RATIO)) + 1)[1:].tolist()
    return samples_km if len(samples_km) > 1 else samples_km * 2
