"""The availability that is left to an aircraft which has lost some satellites."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.epoch import ScreenedEpoch
from ionodesk.gbas.levels import approach_axes, project
from ionodesk.gbas.protection import geometry_matrix, lateral_alert_limit_m, vertical_alert_limit_m
from ionodesk.gbas.service.fleet import Fleet
from ionodesk.gbas.service.screening import ServiceScreening
from ionodesk.gbas.sigmas import Point, range_variance_m2
from ionodesk.gbas.subsets import subset_masks
from ionodesk.jobs.progress import Progress, silent, tracked

_MOST_PERIODS = 240


def availability_by_lost(served: ServiceScreening, most: int, progress: Progress = silent) -> Floats:
    """Find the availability of all runway ends at once with 0 to `most` GPS satellites lost, any of them.

    An aircraft that lacks more than the case assumes is not protected, so it counts as having no approach.
    """
    available = [epoch for epoch in served.screening.epochs if not epoch.outage]
    sample, kept = available[:: len(available) // _MOST_PERIODS + 1], np.zeros(most + 1)
    aircraft = list(_farthest_aircraft(served.fleet))
    for epoch in tracked(sample, progress, "Finding the availability with lost satellites"):
        kept += _usable_shares(epoch, served, aircraft, most)
    kept[0] = len(sample)
    return served.overall.all_in_view * kept / max(len(sample), 1)


def _farthest_aircraft(fleet: Fleet) -> Iterator[tuple[Point, Floats]]:
    """Yield an aircraft for each distance, with the two axes of each end there, in the frame of heading 0."""
    axes_by_km = defaultdict(list)
    for end in fleet.ends:
        cos, sin = np.cos(np.radians(end.heading_deg)), np.sin(np.radians(end.heading_deg))
        turned = approach_axes(fleet.setup.gbas) @ [(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)]
        axes_by_km[end.distances_km[1]].append(turned)
    for distance_km, axes in axes_by_km.items():
        yield fleet.zones[0].farthest.replace(distance_km=distance_km), np.concatenate(axes)


def _usable_shares(
    epoch: ScreenedEpoch, served: ServiceScreening, aircraft: Sequence[tuple[Point, Floats]], most: int
) -> Floats:
    """Give, for each count, the share of its subsets that the least favoured aircraft of each end can use."""
    assert epoch.inflated is not None  # The period is available.
    fleet, sky, sent = served.fleet, epoch.sky, epoch.inflated.broadcast
    gbas, is_gps = fleet.setup.gbas, np.array([name[0] == "G" for name in sky.satellites])
    subsets = subset_masks(int(is_gps.sum()), min(fleet.setup.scenario.lost, most))
    kept = np.full((len(subsets), len(is_gps)), float(served.service.judged_on == "galileo"))
    kept[:, is_gps] = subsets
    geometry = geometry_matrix(sky.elevation_deg, sky.azimuth_deg, 0.0, sky.satellites)
    usable, ground_m = np.ones(len(kept), dtype=bool), sent.sigma_pr_gnd_m
    for point, axes in aircraft:
        limits_m = [vertical_alert_limit_m(gbas, point), lateral_alert_limit_m(gbas, point)]
        for airborne in fleet.classes.values():
            variance_m2 = range_variance_m2(
                sky.elevation_deg, airborne, point, sent.sigma_vig_mm_km, ground_m
            )
            levels_m = project(geometry, kept / variance_m2, axes).levels_m(
                point.distance_km, ground_m, sent.p_value, gbas
            )
            usable &= (levels_m.max(axis=-1).reshape(len(kept), -1, 2) <= limits_m).all(axis=(1, 2))
    lost = (1 - subsets).sum(axis=1).astype(np.int64)
    return np.asarray(np.bincount(lost, usable, most + 1) / np.maximum(np.bincount(lost, None, most + 1), 1))
