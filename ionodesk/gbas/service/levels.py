"""The all-in-view protection levels of a service's least favoured aircraft."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.levels import project
from ionodesk.gbas.protection import lateral_alert_limit_m, vertical_alert_limit_m
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.sigmas import effective_separation_km


@dataclass(frozen=True, eq=False)
class WorstLevels:
    """[period, zone, end]: the largest level over its alert limit, of any moment and airborne class."""

    vertical: Floats
    lateral: Floats

    @property
    def by_end(self) -> Floats:
        """The largest level over its alert limit, as [period, end]. Up to 1, the approach is available."""
        return np.asarray(np.maximum(self.vertical, self.lateral).max(axis=1))


def worst_levels(batch: PeriodBatch, values: Values, *, gps_alone: bool | None = None) -> WorstLevels:
    """Find the largest of H0, H1 and the ephemeris level, for the farthest and fastest aircraft of each end.

    Unless `gps_alone` is given, the aircraft is the one on which the service is judged.
    """
    fleet, gbas, design = batch.fleet, batch.fleet.setup.gbas, batch.design
    gps_alone = fleet.service.judged_on == "gps" if gps_alone is None else gps_alone
    if gps_alone and 0 < batch.galileo < design.shape[2]:
        design = np.delete(design, 3, axis=3)  # Galileo's clock.
    used = np.arange(design.shape[2]) >= batch.galileo * gps_alone
    heading = np.radians([end.heading_deg for end in fleet.ends])
    along, across = (
        np.stack([np.sin(at), np.cos(at), 0 * at], axis=1) for at in (heading, heading + np.pi / 2)
    )
    axes = np.stack([gbas.glide_slope * along + (0, 0, 1), across], axis=1)
    ground_m, p_value = (each[:, None, None, None] for each in (values.ground_m, values.p_value))
    sigma_vig_mm_km = np.maximum(values.sigma_vig_mm_km, max(batch.held_over_mm_km, default=0))
    gradient_m_km = (batch.obliquity * sigma_vig_mm_km[:, None, None] / 1000)[:, :, None, None]
    ratios = []
    for index, zone in enumerate(fleet.zones):
        far_km = np.array([(zone if index else end).distances_km[1] for end in fleet.ends])
        # Ends at one distance share their weights: they are one row with many axes.
        distances_km = far_km if np.ptp(far_km) else far_km[:1]
        separation_km = distances_km + effective_separation_km(0.0, zone.speeds_m_s[1], gbas.smoothing_s)
        rest_m2 = batch.air_m2 + (values.ground_m[:, None] ** 2 + batch.tropo_m2[:, :, index])[:, :, None]
        # [period, moment, class, distance, satellite]
        weights = used / (rest_m2[:, :, :, None] + (gradient_m_km * separation_km[:, None]) ** 2)
        projected = project(design[:, :, None], weights, axes.reshape(len(distances_km), -1, 3))
        levels_m = projected.levels_m(distances_km[:, None], ground_m[:, None], p_value[:, None], gbas)
        limits_m = [vertical_alert_limit_m(gbas, zone.point), lateral_alert_limit_m(gbas, zone.point)]
        ratios.append(levels_m.max(axis=(1, 2)).max(axis=-1).reshape(len(batch), -1, 2) / limits_m)
    return WorstLevels(*np.stack(ratios, axis=1).transpose(3, 0, 1, 2))
