"""The last word on an epoch: every subset once more, under the values that would be broadcast.

It takes nothing from the search but those values, and works from the definitions: the variances anew, the
whole inverse, sigma as a sum over the ranges.
"""

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.protection import projection
from ionodesk.gbas.sigmas import range_variance_m2
from ionodesk.gbas.subsets import Aircraft, blocks


def usable_mievs_m(aircraft: Aircraft, kept: Floats, broadcast: BroadcastValues) -> Floats:
    """The MIEV of each subset that the broadcast leaves usable."""
    gbas, point = aircraft.gbas, aircraft.point
    variance_m2 = range_variance_m2(
        aircraft.elevation_deg, gbas, point, broadcast.sigma_vig_mm_km, broadcast.sigma_pr_gnd_m
    )
    mievs_m = []
    for rows in blocks(len(kept)):
        aircraft.tick()
        s_vert, _ = projection(aircraft.geometry, kept[rows] / variance_m2, gbas)
        sigma_m = np.sqrt(s_vert**2 @ variance_m2)
        ephemeris_m = np.abs(s_vert * broadcast.p_value).max(axis=1) * point.distance_km * 1000
        excluded = (gbas.h0_multiplier * sigma_m > aircraft.val_m) | (
            ephemeris_m + gbas.k_md_e * sigma_m > aircraft.val_m
        )
        mievs_m.append(aircraft.impacts.miev_m(s_vert[~excluded]))
    return np.concatenate(mievs_m)
