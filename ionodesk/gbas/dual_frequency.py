"""A dual-frequency service, as a study: no gradient to screen against, more noise, and fewer satellites."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from ionodesk.gbas.broadcast import MAX_GROUND_M
from ionodesk.gbas.service.settings import airborne_classes
from ionodesk.gbas.service.standing import Departure
from ionodesk.gbas.sigmas import GbasSettings, sigma_air_m, sigma_pr_gnd_m
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.threat.model import ThreatModel

_SQUARED_RATIO = (1575.42 / 1176.45) ** 2
NOISE_FACTOR = hypot(_SQUARED_RATIO, 1) / (_SQUARED_RATIO - 1)
"""By which equal, independent errors on L1 and L5 grow in their ionosphere-free combination."""
L5_PRNS = (1, 3, 4, 6, 8, 9, 10, 11, 14, 18, 23, 24, 25, 26, 27, 28, 30, 32)
"""The GPS satellites of blocks IIF and III, as they were numbered in 2023. The list is unchecked."""
NO_GRADIENT = ThreatModel(name="none: ionosphere-free ranges", slope_by_elevation=((0.0, 1e-3),))
NO_STANDARD = Departure(
    "dual-frequency",
    "study",
    "This is a study of ionosphere-free ranges, for which no standard is validated. No gradient is screened, "
    f"the sigmas are {NOISE_FACTOR:.3f} times as large, and of GPS only the {len(L5_PRNS)} satellites that "
    "sent L5 in 2023 are used.",
    "Turn dual frequency off.",
)
_CORNERS_DEG = np.array([*range(0, 35, 2), 35, 35.01, *range(40, 91, 5)], dtype=float)


def ionosphere_free(gbas: GbasSettings) -> GbasSettings:
    """Give the station's and the aircraft's errors in the ionosphere-free combination."""
    ground_m = sigma_pr_gnd_m(_CORNERS_DEG, gbas)
    air_m = np.max([sigma_air_m(_CORNERS_DEG, each) for each in airborne_classes(gbas).values()], axis=0)
    ground, air = (
        tuple(
            zip(_CORNERS_DEG.tolist(), np.minimum(NOISE_FACTOR * each_m, MAX_GROUND_M).tolist(), strict=True)
        )
        for each_m in (ground_m, air_m)
    )
    return gbas.replace(ground_curve=ground, air_curve=air, sigma_vig_mm_km=0.1)


def without_l5(satellites: Sequence[str]) -> tuple[SatelliteOutage, ...]:
    """Take the GPS satellites that send no L5 out of service."""
    return tuple(
        SatelliteOutage(satellite=name)
        for name in satellites
        if name[0] == "G" and int(name[1:]) not in L5_PRNS
    )
