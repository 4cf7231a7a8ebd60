"""The threat that a service is screened for, with the range errors of the approach simulation."""

from typing import Any

import numpy as np

from ionodesk.gbas.service.settings import Threat, zones
from ionodesk.gbas.service.strikes import table_error_m
from ionodesk.jobs.progress import stage
from ionodesk.simulation.approach.detection import Detection
from ionodesk.simulation.approach.range_errors import RangeErrors, simulate_range_errors
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step

_TOLERANCE = 1.05
"""The simulation's own allowance and steps add about this much."""


def threat_needs(case: Case) -> list[Step[Any]]:
    """What a step that calls `service_threat` must declare."""
    simulates = case.service.simulates(case.scenario.kind) or case.scenario.kind != "bound"
    return [_errors_step(case.name)] if simulates else []


def service_threat(case: Case, study: Study, run: Run) -> tuple[Threat, list[str]]:
    """The threat, and a notice if the case keeps the paper's table where the simulation exceeds it."""
    model, nothing = study.threat_model(case.threat), [None] * len(case.points)
    if not threat_needs(case):
        return Threat(model, case.scenario, nothing), []
    simulated = run.result(_errors_step(case.name))
    if case.service.simulates(case.scenario.kind):
        return Threat(model, case.scenario, simulated), []
    return Threat(model, case.scenario, nothing), _table_notices(case, simulated)


def _table_notices(case: Case, simulated: list[RangeErrors | None]) -> list[str]:
    notices = []
    for zone, errors in zip(zones(case.setup, case.service), simulated, strict=True):
        if errors is None:
            continue
        slope_mm_km, separation_km = errors.slopes_mm_km[-1], zone.farthest.separation_km(case.gbas)
        table_m = table_error_m(slope_mm_km, errors.speeds_m_s, separation_km, case.scenario)
        simulated_m = errors.table_mm_km[-1] * separation_km / 1000
        at = int(np.argmax(simulated_m - _TOLERANCE * table_m))
        if simulated_m[at] > _TOLERANCE * table_m[at]:
            notices.append(
                f"The table of range errors is no bound for this case. At {zone.farthest.label}, for a front "
                f"that passes at {errors.speeds_m_s[at]:.0f} m/s, it gives {table_m[at]:.1f} m, and the "
                f"approach simulation up to {simulated_m[at]:.1f} m. Take the errors from the simulation."
            )
    return notices


def _detection_step() -> Step[Detection]:
    from ionodesk.study.steps.approach import DETECTION  # Late: it loads all the processing of observations.

    return DETECTION


def _errors_step(name: str) -> Step[list[RangeErrors | None]]:
    """A step of its own, since a change of site, orbits or inflation leaves it as it is."""

    def reads(study: Study) -> object:
        case = study.screening.named(name)
        settings = case.service.monitors, case.gbas.smoothing_s, case.site.mask_deg
        return study.threat_models().get(case.threat), zones(case.setup, case.service), settings

    def compute(study: Study, run: Run) -> list[RangeErrors | None]:
        case, detection = study.screening.named(name), run.result(_detection_step())
        model, every = study.threat_model(case.threat), zones(case.setup, case.service)
        return [
            None
            if zone.point.tel_m is None
            else simulate_range_errors(
                model, zone.distances_km, zone.speeds_m_s, case.gbas.smoothing_s, case.service.monitors,
                detection, case.site.mask_deg,
                stage(run.progress, index / len(every), (index + 1) / len(every)),
            )
            for index, zone in enumerate(every)
        ]  # fmt: skip

    return Step(
        f"screening-errors/{name}", f"Range errors: {name}", compute, reads, lambda study: [_detection_step()]
    )
