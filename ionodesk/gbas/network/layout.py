"""What is wrong with a layout of stations, and where some stations would do most."""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.network.guarantee import Guarantee
from ionodesk.gbas.network.planned import PlannedNetwork
from ionodesk.gbas.network.settings import FARTHEST_KM, ring_km
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.notices import Notice
from ionodesk.wording import counted

RADII_KM = (10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0)
"""Of the rings that are tried."""
_ELEVATIONS_DEG: Floats = np.array([15.0, 20, 25, 30, 40, 50, 65, 80])
"""About as satellites are spread over the sky."""
_NEARLY_AS_GOOD = 1.03
"""The smallest ring within this factor of the best is proposed, since less can hide between its stations."""
_LINE_KM = 2.0
"""Stations that stray less than this from one line are in a line, and span too little of a front along it."""
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def weakest_side(offsets_km: Floats) -> tuple[float, str]:
    """Give how far the stations reach in the direction in which they reach least, and that direction."""
    bearings_deg = np.arange(360.0)
    reach_km = (offsets_km @ [np.sin(np.radians(bearings_deg)), np.cos(np.radians(bearings_deg))]).max(axis=0)
    weakest = int(np.argmin(np.round(reach_km, 6)))
    return float(reach_km[weakest]), _POINTS[round(weakest / 45) % 8]


def layout_fault(guarantee: Guarantee) -> Notice | None:
    """Say why these stations cannot see every slow front, if they cannot."""
    offsets_km, harm = guarantee.offsets_km, guarantee.defences.harm
    nothing = "so the network earns nothing"
    if not len(offsets_km):
        return Notice("network-far", f"No station lies within {FARTHEST_KM:g} km of the airport, {nothing}.")
    if len(offsets_km) < 3:
        return Notice(
            "network-few",
            f"With {counted(len(offsets_km), 'station')} near the airport, a front that keeps pace with a "
            f"pierce point can go unseen, {nothing}. It needs three or more stations around the airport.",
        )
    centred_km = offsets_km - offsets_km.mean(axis=0)
    if np.ptp(centred_km @ np.linalg.svd(centred_km)[2][-1]) < _LINE_KM:
        return Notice(
            "network-line",
            f"The stations stand in a line. They cannot see a slow front that lies along it, {nothing}.",
        )
    reach_km, side = weakest_side(offsets_km)
    if reach_km < harm.reach_km + _LINE_KM:
        return Notice(
            "network-side",
            f"The stations do not reach well beyond the aircraft, at {harm.reach_km:g} km, towards the "
            f"{side}. A slow front can come from there unseen, so the network earns little or nothing. "
            "Add a station on that side.",
        )
    shares = guarantee.bubble_share(np.ones(len(offsets_km), dtype=bool))
    if len(shares) < harm.cells_between:
        return Notice(
            "network-apart",
            f"The stations are too far apart to be compared across the airport, {nothing}. Move them closer.",
        )
    if shares[: harm.cells_between].min() < 0.25:
        return Notice(
            "network-bubble",
            "A bubble can lie over the airport with all stations equally deep in its walls, or outside them, "
            "so the network earns little or nothing. Add a station at the airport, or between the others.",
        )
    return None


def proposed_km(design: PlannedNetwork, count: int, progress: Progress = silent) -> Floats:
    """Lay out stations on a ring, with or without one at the airport, so that the mean slope is least."""
    layouts = [ring_km(count, radius_km) for radius_km in RADII_KM]
    if count > 3:
        layouts += [np.vstack([np.zeros(2), ring_km(count - 1, radius_km)]) for radius_km in RADII_KM]
    layouts.sort(key=lambda offsets_km: round(float(np.hypot(*offsets_km.T).max())))
    means_mm_km = []
    for offsets_km in tracked(layouts, progress, f"Laying out {counted(count, 'station')}"):
        tried = design.placed(offsets_km)
        means_mm_km.append(tried.guarantee.screening_mm_km(tried.rising(_ELEVATIONS_DEG)).mean())
    if min(means_mm_km) >= design.model.slant_slope_mm_km(_ELEVATIONS_DEG).mean():
        return ring_km(count, RADII_KM[len(RADII_KM) // 2])  # None earns anything.
    return layouts[int(np.argmax(np.array(means_mm_km) <= _NEARLY_AS_GOOD * min(means_mm_km)))]
