"""The all-in-view protection levels of a service's least favoured aircraft."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.protection import lateral_alert_limit_m, vertical_alert_limit_m
from ionodesk.gbas.service.batch import PeriodBatch, Values
from ionodesk.gbas.sigmas import sigma_air_m, sigma_tropo_m

_RIDGE = 1e-12
"""Keeps a singular geometry invertible. Its levels are then kilometres."""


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
    axes = np.pad(axes, ((0, 0), (0, design.shape[3] - 3))).T
    air_m = np.array([sigma_air_m(batch.elevation_deg, one) for one in fleet.classes.values()])
    ground_m2, found = values.ground_m[:, None] ** 2, []
    for zone in fleet.zones:
        point = zone.farthest
        iono_m = batch.obliquity * values.sigma_vig_mm_km[:, None, None] * point.separation_km(gbas) / 1000
        variance_m2 = air_m**2 + ground_m2 + sigma_tropo_m(batch.elevation_deg, gbas, point) ** 2 + iono_m**2
        weighted = design * (used / variance_m2)[..., None]
        normal = weighted.swapaxes(-1, -2) @ design + _RIDGE * np.eye(len(axes))
        solved = np.linalg.solve(normal, axes)
        size = np.abs(weighted @ solved)
        sigma_m = np.sqrt(np.abs(np.sum(solved * axes, axis=-2)))
        faulted_m2 = sigma_m**2 + (ground_m2[:, :, None] @ size**2)[..., 0, :] / (gbas.receivers - 1)
        lever = (size * values.p_value[:, None, :, None]).max(axis=-2)
        levels_m = [
            gbas.h0_multiplier * sigma_m,
            gbas.b_value_m * size.sum(axis=-2) + gbas.h1_multiplier * np.sqrt(faulted_m2),
            1000 * point.distance_km * lever + gbas.k_md_e * sigma_m,
        ]
        limits_m = [vertical_alert_limit_m(gbas, point), lateral_alert_limit_m(gbas, point)]
        found.append(np.max(levels_m, axis=(0, 1, 3)) / np.repeat(limits_m, len(heading)))
    return WorstLevels(*np.split(np.stack(found, axis=1), 2, axis=2))
