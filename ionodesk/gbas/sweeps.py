"""The same skies screened again with one thing changed: satellites lost, the slope, the distance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.screening import Screening, screen
from ionodesk.gbas.service.screening import ServiceScreening, availability_with
from ionodesk.gbas.service.settings import ServedEnd, Service, ServiceThreat
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.threat.model import ThreatModel

_SLOPES_MM_KM = (100.0, 200.0, 300.0, 400.0, 500.0, 600.0, 800.0, 1000.0)
_DISTANCES_KM = (1.0, 2.0, 4.0, 6.0, 8.0, 10.0, 15.0)

ThreatOf = Callable[[ThreatModel, Service, Progress], ServiceThreat]
"""Gives a model its range errors for a service."""


@dataclass(frozen=True)
class AvailabilitySweep:
    """Availability against one quantity."""

    values: tuple[float, ...]
    availability: tuple[float, ...]
    own: float
    """The case's own value, which is among the others."""
    service: bool = False
    """Whether it was screened for a service, and not at the points only."""


@dataclass(frozen=True, eq=False)
class Factors:
    """Common inflation through time, for one number of satellites lost. NaN where nothing is safe."""

    lost: int
    times_s: Floats
    sigma_vig_factor: Floats
    ground_factor: Floats
    availability: float

    @property
    def shares(self) -> tuple[float, float]:
        """The shares of the epochs that inflate sigma_vig, and that inflate sigma_pr_gnd."""
        return float(np.mean(self.sigma_vig_factor > 1)), float(np.mean(self.ground_factor > 1))


def steepest_mm_km(threat: ThreatModel) -> float:
    """A model's largest slant slope at any elevation and speed."""
    elevations_deg = [*range(91), *(elevation for elevation, _ in threat.slope_by_elevation)]
    return float(threat.slant_slope_mm_km(elevations_deg).max())


def factors_by_lost(base: Screening, progress: Progress = silent) -> list[Factors]:
    """Give the inflation of sigma_vig and sigma_pr_gnd with one, two and three satellites lost.

    It follows Rungruengwajiake (2017), Figure 5.
    """
    setup = base.setup.replace(inflation=base.setup.inflation.replace(method="common"))
    by_lost = []
    for lost in (1, 2, 3):
        changed = setup.replace(scenario=setup.scenario.replace(lost=lost))
        again = _again(base, changed, base.threat, stage(progress, (lost - 1) / 3, lost / 3), monitored=True)
        factors = again.sigma_vig_factor, again.ground_factor
        by_lost.append(Factors(lost, again.times_s, *factors, again.availability))
    return by_lost


def availability_by_slope(base: Screening, progress: Progress = silent) -> AvailabilitySweep:
    """Sweep the availability over the model's steepest slope.

    The model's slopes and its largest delay are scaled together.
    """
    own = steepest_mm_km(base.threat)
    slopes = sorted({*_SLOPES_MM_KM, own})
    changes = [(base.setup, _scaled(base.threat, slope / own)) for slope in slopes]
    return AvailabilitySweep(tuple(slopes), _availabilities(base, changes, progress), own)


def availability_by_distance(base: Screening, progress: Progress = silent) -> AvailabilitySweep:
    """Sweep the availability over the distance from the ground station.

    Only the first point is used, at its own height and TEL.
    """
    point = base.setup.points[0]
    distances = sorted({*_DISTANCES_KM, point.distance_km})
    changes = [(base.setup.replace(points=(point.replace(distance_km=km),)), base.threat) for km in distances]
    return AvailabilitySweep(
        tuple(distances), _availabilities(base, changes, progress, monitored=True), point.distance_km
    )


def service_by_slope(
    base: ServiceScreening, threat_of: ThreatOf, progress: Progress = silent
) -> AvailabilitySweep:
    """Sweep a service's availability over the steepest slope, as `availability_by_slope` does."""
    model = base.screening.threat
    own = steepest_mm_km(model)
    changes = {slope: (_scaled(model, slope / own), base.service) for slope in sorted({*_SLOPES_MM_KM, own})}
    return _service_sweep(base, changes, own, threat_of, progress)


def service_by_distance(
    base: ServiceScreening, threat_of: ThreatOf, progress: Progress = silent
) -> AvailabilitySweep:
    """Screen every heading from the nearest distance to each of several. The case's own point is as it is."""
    headings_deg = base.fleet.headings_deg
    near_km, far_km = base.service.distances_km
    service = base.service.replace(
        ends=tuple(ServedEnd(heading_deg=deg) for deg in headings_deg) if base.service.ends else ()
    )
    changes = {
        km: (base.screening.threat, service.replace(min_distance_km=near_km, max_distance_km=km))
        for km in _DISTANCES_KM
        if km > near_km
    }
    changes[far_km] = base.screening.threat, base.service
    return _service_sweep(base, dict(sorted(changes.items())), far_km, threat_of, progress)


def _service_sweep(
    base: ServiceScreening,
    changes: dict[float, tuple[ThreatModel, Service]],
    own: float,
    threat_of: ThreatOf,
    progress: Progress,
) -> AvailabilitySweep:
    shares = []
    for index, (value, (model, service)) in enumerate(changes.items()):
        part = stage(progress, index / len(changes), (index + 1) / len(changes))
        if value == own:
            shares.append(base.overall.all_in_view)
        else:
            threat = threat_of(model, service, stage(part, 0, 0.1))
            shares.append(availability_with(base, service, threat, stage(part, 0.1, 1)))
    return AvailabilitySweep(tuple(changes), tuple(shares), own, service=True)


def _availabilities(
    base: Screening, changes: Sequence[tuple[Setup, ThreatModel]], progress: Progress, monitored: bool = False
) -> tuple[float, ...]:
    count = len(changes)
    return tuple(
        _again(base, *change, stage(progress, index / count, (index + 1) / count), monitored).availability
        for index, change in enumerate(changes)
    )


def _again(
    base: Screening, setup: Setup, threat: ThreatModel, progress: Progress, monitored: bool
) -> Screening:
    slopes = {e.sky.time_s: e.slopes_mm_km for e in base.epochs if e.slopes_mm_km is not None}
    if setup == base.setup and threat == base.threat and (monitored or not slopes):
        return base
    skies = [epoch.sky for epoch in base.epochs]
    return screen(
        skies,
        base.step_s,
        setup,
        threat,
        (lambda sky: slopes.get(sky.time_s)) if monitored else None,
        progress,
    )


def _scaled(threat: ThreatModel, ratio: float) -> ThreatModel:
    # Copied without validation: the scaled delay may pass the range that the form allows.
    return threat.model_copy(
        update={
            "slope_by_elevation": tuple((at, slope * ratio) for at, slope in threat.slope_by_elevation),
            "slope_by_speed": tuple((at, slope * ratio) for at, slope in threat.slope_by_speed),
            "max_delay_m": threat.max_delay_m * ratio,
        }
    )
