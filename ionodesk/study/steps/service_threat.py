"""The threat that a service is screened for, with the range errors of the approach simulation."""

from math import ceil
from typing import Any

import numpy as np

from ionodesk.approach.detection import Detection
from ionodesk.approach.range_errors import ALLOWANCE, RangeErrors, simulate_range_errors
from ionodesk.gbas.service.settings import Service, ServiceThreat, zones
from ionodesk.gbas.service.standing import Departure
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Run, Step
from ionodesk.threat.model import ThreatModel


def errors_step(name: str) -> Step[list[RangeErrors | None]]:
    """The simulated range errors of each zone of a case. They do not depend on the site's place."""

    def reads(study: Study) -> object:
        case = study.screening.named(name)
        settings = case.service.monitors, case.gbas.smoothing_s, case.site.mask_deg
        return study.threat_models().get(case.threat), zones(case.setup, case.service), settings

    def compute(study: Study, run: Run) -> list[RangeErrors | None]:
        case = study.screening.named(name)
        return _simulated(case, study.threat_model(case.threat), run.result(_detection_step()), run.progress)

    return Step(
        f"screening-errors/{name}", f"Range errors: {name}", compute, reads, lambda _: [_detection_step()]
    )


def service_threat(case: Case, study: Study, run: Run) -> tuple[ServiceThreat, list[Departure]]:
    """The threat, and a departure if the case keeps the paper's table where the simulation exceeds it.

    The step that calls it must need `errors_step`.
    """
    model, simulated = study.threat_model(case.threat), run.result(errors_step(case.name))
    if case.service.simulates:
        return ServiceThreat(model, case.scenario, simulated), []
    return ServiceThreat(model, case.scenario, [None] * len(simulated)), _table_departures(case, simulated)


def varied_needs(case: Case) -> list[Step[Any]]:
    """What a step that calls `varied_threat` must declare."""
    return [_detection_step()] if case.service.simulates else []


def varied_threat(
    case: Case, run: Run, model: ThreatModel, service: Service, progress: Progress
) -> ServiceThreat:
    """The case's threat with another model or other ranges, for a sweep."""
    if not varied_needs(case):
        return ServiceThreat(model, case.scenario, [None] * len(case.points))
    return ServiceThreat(
        model,
        case.scenario,
        _simulated(case.replace(service=service), model, run.result(_detection_step()), progress),
    )


def _simulated(
    case: Case, model: ThreatModel, detection: Detection, progress: Progress
) -> list[RangeErrors | None]:
    every = zones(case.setup, case.service)
    return [
        None
        if zone.point.tel_m is None
        else simulate_range_errors(
            model, zone.distances_km, zone.speeds_m_s, case.gbas.smoothing_s, case.service.monitors,
            detection, case.site.mask_deg, stage(progress, index / len(every), (index + 1) / len(every)),
        )
        for index, zone in enumerate(every)
    ]  # fmt: skip


def _table_departures(case: Case, simulated: list[RangeErrors | None]) -> list[Departure]:
    """The `bound` scenario takes the table's largest error at every speed."""
    shares = []
    for zone, errors in zip(zones(case.setup, case.service), simulated, strict=True):
        if errors is not None:
            separation_km = zone.farthest.separation_km(case.gbas)
            speeds_m_s = errors.speeds_m_s * (case.scenario.kind != "bound")
            table_m = case.scenario.rule(gentler=True).error_m(
                errors.slopes_mm_km[-1], speeds_m_s, separation_km
            )
            simulated_m = errors.table_mm_km[-1] / ALLOWANCE * separation_km / 1000
            shares.append(np.max(simulated_m / np.maximum(table_m, 1e-3)) - 1)
    text = (
        f"The table of range errors is no bound here: the approach simulation gives up to "
        f"{ceil(100 * max(shares))} % more. Values from the table must not be broadcast."
    )
    remedy = "Take the range errors from the approach simulation."
    return [Departure("range-errors", "unsafe", text, remedy)] if max(shares) > 1e-6 else []


def _detection_step() -> Step[Detection]:
    from ionodesk.study.steps.approach import DETECTION  # Late: it loads all the processing of observations.

    return DETECTION
