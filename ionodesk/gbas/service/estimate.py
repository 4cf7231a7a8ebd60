"""A quick estimate of a service's availability, from a sample of its periods. It gives no values to send."""

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gbas.service.availability import sample_outages
from ionodesk.gbas.service.station import ServingStation
from ionodesk.jobs.progress import Progress

SAMPLED_PERIODS = 120
_POWER = 5
"""The chance to be drawn grows with this power of the vertical dilution of precision."""


def estimated_availability(station: ServingStation, starts_s: Floats, progress: Progress) -> float:
    """Estimate the availability of the worst runway end, with satellite outages.

    Weak geometries are drawn more often, since the outages lie among them, and count for that much less.
    The sample depends on the sky alone, so two services under one sky are compared on the same periods.
    """
    blocks = list(station.blocks(starts_s))
    sent = np.concatenate([block.sent for block in blocks])
    up, around = (
        np.radians(np.concatenate([getattr(block.tracks, name)[:, 1] for block in blocks]))
        for name in ("elevation_deg", "azimuth_deg")
    )
    out = sample_outages(sent, station.orbits.satellites, station.fleet.service.outage_probabilities)
    periods, left = np.append(np.arange(len(sent)), out.periods), np.concatenate([sent, out.sent])
    weights = np.append(out.untouched / len(sent), out.probability * out.counts / max(out.counts.sum(), 1))
    dilution = _dilution(up[periods], around[periods], left)
    chance = _chances(np.sqrt(weights) * np.minimum(dilution, 3 * np.median(dilution)) ** _POWER)
    order = np.argsort(dilution, kind="stable")
    drawn = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
    available = station.available(
        starts_s[periods[drawn]], progress, "Estimating the availability", left[drawn]
    )
    shares = weights[drawn] / chance[drawn]
    return float(weights.sum() * (shares @ available).min() / shares.sum())


def _dilution(up: Floats, around: Floats, used: Bools) -> Floats:
    sight = [np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up), np.ones_like(up)]
    design = np.where(used[..., None], np.stack(sight, axis=-1), 0.0)
    return np.asarray(np.sqrt(np.linalg.inv(design.swapaxes(1, 2) @ design + 1e-6 * np.eye(4))[:, 2, 2]))


def _chances(sizes: Floats) -> Floats:
    """Give chances in proportion to the sizes, none above 1, that add up to the size of the sample."""
    if len(sizes) <= SAMPLED_PERIODS:
        return np.ones(len(sizes))
    chances = np.zeros(len(sizes))
    for _ in range(10):
        free = chances < 1
        chances[free] = np.minimum(sizes[free] * (SAMPLED_PERIODS - (~free).sum()) / sizes[free].sum(), 1)
    return chances
