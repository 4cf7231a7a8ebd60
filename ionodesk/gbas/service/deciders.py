"""The aircraft that explains each period's values."""

from dataclasses import dataclass

import numpy as np

from ionodesk.gbas.service.batch import PeriodBatch
from ionodesk.gbas.service.hazard import bounds, excess
from ionodesk.gbas.service.solution import Solution


@dataclass(frozen=True)
class Decider:
    """The aircraft and moment that set a period's values: the nearest to a hazard."""

    offset_s: float
    distance_km: float
    speed_m_s: float
    heading_deg: float
    airborne: str
    missing: tuple[int, ...]
    """The satellites that its subset lacks, by their place in the batch."""


def deciders(batch: PeriodBatch, solution: Solution) -> list[Decider | None]:
    """Find the aircraft that sets each period's values; None for a period that needed no inflation."""
    fleet, kept = batch.fleet, batch.subsets[solution.witness]
    held = bounds(batch, solution.tightest, kept[..., None])
    cells, places = (each[..., 0] for each in excess(batch, solution.tightest, held, thorough=True))
    memory_s, made = 2 * fleet.setup.gbas.smoothing_s, list[Decider | None]()
    for row, witness in enumerate(solution.witness):
        if witness < 0:
            made.append(None)
            continue
        window, end, kind, cell = at = np.unravel_index(cells[row].argmax(), cells.shape[1:])
        first, place = fleet.cells[cell], places[row][at]
        separation_km, distance_km = (
            float(km[first] + place * (km[first + 1] - km[first]))
            for km in (fleet.separation_km, fleet.distance_km[end])
        )
        speed_m_s = fleet.zones[fleet.zone[first]].speeds_m_s[1]
        if memory_s:
            distance_km = max(distance_km, separation_km - memory_s * speed_m_s / 1000)
            speed_m_s = 1000 * (separation_km - distance_km) / memory_s
        # Of the window's three moments, the one at which the subset is hardest to screen out.
        three_m2 = held.sampled_m2[row, 2 * window : 2 * window + 3, fleet.heading[end], kind, first]
        names = fleet.ends[end].heading_deg, list(fleet.classes)[kind % len(fleet.classes)]
        missing = tuple(np.flatnonzero(kept[row] == 0).tolist())
        offset_s = float(fleet.moments_s[2 * window + three_m2.argmin()])
        made.append(Decider(offset_s, distance_km, speed_m_s, *names, missing))
    return made
