"""Gradients between stations: sigma_vig, station pairs, and the cross-check of the fronts' slopes."""

import math
from collections.abc import Iterable
from typing import Any

from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.event import Span
from ionodesk.gradients.nominal import gradient_sums
from ionodesk.gradients.pairs import Exceedance, PairGradients, pair_gradients
from ionodesk.gradients.sigma_vig import SigmaVig, sigma_vig
from ionodesk.gradients.slope_check import MeasuredCrossing, SlopeCheck, check_slope
from ionodesk.gradients.sums import GradientSums, periods_of
from ionodesk.jobs.progress import tracked
from ionodesk.study.archive.dataset import CalibratedSet, DataSet
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import CALIBRATED, DELAYS, QUIET_CALIBRATED
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.fronts import FRONTS
from ionodesk.study.steps.screening import with_sigma_vig
from ionodesk.study.steps.threat import measured_front

_AROUND_S = 180.0


def _nominal_days(study: Study) -> Step[Any]:
    if study.survey.sigma_vig.days == "all":
        return EXAMINATION
    return QUIET_CALIBRATED if "quiet" in study.inputs.roles else CALIBRATED


def can_measure_sigma_vig(study: Study) -> bool:
    """Whether the study has files of the days that sigma_vig is taken from."""
    return has_files(study) if study.survey.sigma_vig.days == "all" else "quiet" in study.inputs.roles


def _daily_sums(study: Study, run: Run) -> Iterable[GradientSums]:
    if study.survey.sigma_vig.days == "quiet":
        data: DataSet = run.result(_nominal_days(study)).data
        biases = SatelliteBiases(data.products.biases, data.products.broadcast)
        return gradient_sums(data.require().values(), study.survey.sigma_vig, biases, progress=run.progress)
    examination = run.result(EXAMINATION)
    if not (dates := {day.date for day in examination.survey.days}):
        raise InsufficientDataError("No file gave delays. Add RINEX observation files, with their orbits.")
    days = tracked(examination.days, run.progress, "Adding up the gradients")
    return (sums for day in days for sums in day.gradients if sums.dates[0] in dates)


def _sigma_vig(study: Study, run: Run) -> SigmaVig:
    settings = study.survey.sigma_vig
    result = sigma_vig(periods_of(_daily_sums(study, run), settings.period_gap_days), settings)
    for notice in result.notices:
        run.warn(notice)
    return result


SIGMA_VIG: Step[SigmaVig] = Step(
    "sigma_vig",
    "Nominal gradients",
    _sigma_vig,
    # The days show in what it needs. Left out here, they keep the fingerprints of earlier releases.
    reads=lambda study: study.survey.sigma_vig.replace(days="all"),
    needs=lambda study: [_nominal_days(study)],
    headline=lambda found: {
        "sigma_vig_mm_km": found.sigma_vig_mm_km,
        "hidden": found.hidden,
        "by_day_mm_km": found.by_day_mm_km,
        "by_night_mm_km": found.by_night_mm_km,
        "samples": found.used.samples,
        "days": found.days,
        "rms_mm_km": found.used.rms_mm_km,
        "error_mm_km": found.used.error_mm_km,
    },
)
"""From the quiet hours of every day, unless the settings keep to the quiet days."""


def pair_stations(calibrated: CalibratedSet) -> dict[str, StationDelays]:
    """Every station with delays, calibrated where it could be."""
    return {**calibrated.data.require(), **calibrated.stations}


def _pairs(study: Study, run: Run) -> PairGradients:
    calibrated = run.result(CALIBRATED)
    stations = pair_stations(calibrated)
    gradients = pair_gradients(list(stations.values()), study.survey.pairs, run.progress)
    if raw := sorted(
        {name for pair in gradients.pairs for name in pair.stations} - calibrated.stations.keys()
    ):
        run.warn(
            f"Pairs with {', '.join(raw)} are not calibrated. Their gradients are changes from each "
            "arc's median, so a steady one is missed."
        )
    return gradients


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


def rounded_up_mm_km(value_mm_km: float) -> float:
    """Round a sigma_vig up to the step of the broadcast."""
    return math.ceil(value_mm_km * 10 - 1e-9) / 10


def with_measured_sigma_vig(study: Study, sigma_vig: SigmaVig) -> Study:
    """The study with this sigma_vig in its active screening case, rounded up to the broadcast step."""
    return with_sigma_vig(study, rounded_up_mm_km(sigma_vig.sigma_vig_mm_km), synthetic=sigma_vig.synthetic)
