"""Gradients between stations: sigma_vig, station pairs, and the cross-check of the fronts' slopes."""

import math
from typing import Any

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.event import Span
from ionodesk.gradients.pairs import Exceedance, PairGradients, pair_gradients
from ionodesk.gradients.sigma_vig import SigmaVig, sigma_vig
from ionodesk.gradients.slope_check import MeasuredCrossing, SlopeCheck, check_slope
from ionodesk.jobs.progress import tracked
from ionodesk.study.archive.dataset import CalibratedSet
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import CALIBRATED, DELAYS, QUIET_CALIBRATED
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.screening import with_sigma_vig
from ionodesk.study.steps.threat import measured_front

_AROUND_S = 180.0


def _nominal_days(study: Study) -> Step[Any]:
    return QUIET_CALIBRATED if "quiet" in study.inputs.roles else CALIBRATED


def _sigma_vig(study: Study, run: Run) -> SigmaVig:
    stations = run.result(_nominal_days(study)).require()
    found = sigma_vig(list(stations.values()), study.survey.sigma_vig, run.progress)
    for notice in found.notices:
        run.warn(notice)
    return found


SIGMA_VIG: Step[SigmaVig] = Step(
    "sigma_vig",
    "Nominal gradients",
    _sigma_vig,
    reads=lambda study: study.survey.sigma_vig,
    needs=lambda study: [_nominal_days(study)],
    headline=lambda found: {
        "sigma_vig_mm_km": found.sigma_vig_mm_km,
        "samples": found.used.samples,
        "days": found.days,
        "rms_mm_km": found.used.rms_mm_km,
        "error_mm_km": found.used.error_mm_km,
    },
)
"""From the quiet days, or from the data if the study has none."""


def pair_stations(calibrated: CalibratedSet) -> dict[str, StationDelays]:
    """Every station with delays, calibrated where it could be."""
    return {**calibrated.data.require(), **calibrated.stations}


def _pairs(study: Study, run: Run) -> PairGradients:
    calibrated = run.result(CALIBRATED)
    stations = pair_stations(calibrated)
    found = pair_gradients(list(stations.values()), study.survey.pairs, run.progress)
    if raw := sorted({name for pair in found.pairs for name in pair.stations} - calibrated.stations.keys()):
        run.warn(
            f"Pairs with {', '.join(raw)} are not calibrated. Their gradients are changes from each "
            "arc's median, so a steady one is missed."
        )
    return found


PAIRS: Step[PairGradients] = Step(
    "pairs",
    "Station-pair gradients",
    _pairs,
    reads=lambda study: study.survey.pairs,
    needs=lambda study: [CALIBRATED],
    headline=lambda found: {
        "pairs": len(found.pairs),
        "candidates": len(found.candidates),
        "false_alarms": len(found.false_alarms),
        "max_gradient_mm_km": max((abs(each.gradient_mm_km) for each in found.candidates), default=None),
    },
)


def candidate_span(candidate: Exceedance) -> Span:
    """The span, at all stations, in which to measure the front that gave a candidate."""
    return Span(
        satellite=candidate.satellite, start=candidate.start_s - _AROUND_S, end=candidate.end_s + _AROUND_S
    )


def _slope_checks(study: Study, run: Run) -> tuple[SlopeCheck, ...]:
    stations = list(run.result(DELAYS).stations.values())
    checks = []
    for event in tracked(run.result(FRONTS).events, run.progress, "Checking slopes"):
        if event.status == "estimated":
            low, high = event.direction_deg_range or (0.0, 0.0)
            crossing = MeasuredCrossing(
                measured_front(event),
                event.satellite,
                event.stations,
                event.start,
                event.end,
                (high - low) / 2,
            )
            checks.append(check_slope(crossing, stations, study.survey.pairs))
    return tuple(checks)


SLOPE_CHECKS: Step[tuple[SlopeCheck, ...]] = Step(
    "slope_checks",
    "Slopes against station pairs",
    _slope_checks,
    reads=lambda study: study.survey.pairs,
    needs=lambda study: [DELAYS, FRONTS],
    headline=lambda checks: {
        "fronts": len(checks),
        "agreeing": sum(check.verdict == "agrees" for check in checks),
    },
)


def with_measured_sigma_vig(study: Study, found: SigmaVig) -> Study:
    """The study with this sigma_vig in its active screening case, rounded up to the broadcast step."""
    return with_sigma_vig(study, math.ceil(found.sigma_vig_mm_km * 10 - 1e-9) / 10, synthetic=found.synthetic)
