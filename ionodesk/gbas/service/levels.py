"""The all-in-view protection levels of a service's least favoured aircraft."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.levels import project
from ionodesk.gbas.protection import lateral_alert_limit_m, vertical_alert_limit_m
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.sigmas import sigma_air_m, sigma_tropo_m


@dataclass(frozen=True, eq=False)
class WorstLevels:
    """[period, zone, heading]: the largest level over its alert limit, of any moment and airborne class."""

    vertical: Floats
    lateral: Floats

    @property
    def by_heading(self) -> Floats:
        """[period, heading]. Up to 1, the approach is available."""
        return np.asarray(np.maximum(self.vertical, self.lateral).max(axis=1))


def worst_levels(batch: PeriodBatch, values: Values, *, gps_alone: bool = False) -> WorstLevels:
    """The largest of H0, H1 and the ephemeris level, for the farthest and fastest aircraft of each zone."""
    fleet, gbas, design = batch.fleet, batch.fleet.setup.gbas, batch.design
    used = np.arange(design.shape[2]) >= batch.galileo * gps_alone
    heading = np.radians(fleet.headings_deg)
    along, across = (
        np.stack([np.sin(at), np.cos(at), 0 * at], axis=1) for at in (heading, heading + np.pi / 2)
    )
    axes = np.concatenate([gbas.glide_slope * along + (0, 0, 1), across])
    air_m = np.stack([sigma_air_m(batch.elevation_deg, one) for one in fleet.classes.values()], axis=2)
    ground_m, p_value = (each[:, None, None, None] for each in (values.ground_m, values.p_value))
    ratios = []
    for zone in fleet.zones:
        point = zone.farthest
        iono_m = batch.obliquity * values.sigma_vig_mm_km[:, None, None] * point.separation_km(gbas) / 1000
        shared_m2 = values.ground_m[:, None] ** 2 + sigma_tropo_m(batch.elevation_deg, gbas, point) ** 2
        weights = used / (air_m**2 + (shared_m2 + iono_m**2)[:, :, None])
        levels_m = project(design, weights, axes).levels_m(point.distance_km, ground_m, p_value, gbas)
        limits_m = [vertical_alert_limit_m(gbas, point), lateral_alert_limit_m(gbas, point)]
        ratios.append(levels_m.max(axis=(1, 2, 4)) / np.repeat(limits_m, len(heading)))
    return WorstLevels(*np.split(np.stack(ratios, axis=1), 2, axis=2))
