"""Proposing the windows of the active case from the data, and fitting their threat models and σ_vig."""

from collections.abc import Sequence
from contextlib import suppress

from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.event import Event
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.hours.proposal import NightProposal, Nights, propose_night
from ionodesk.hours.timetable import NIGHT, day_and_night
from ionodesk.hours.windows import ALL_MONTHS, Window, months_text
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.conclusion.episodes import breaches, is_steep
from ionodesk.study.document import Study
from ionodesk.study.nominal import sigma_vig_to_use
from ionodesk.study.proposals import proposed_model
from ionodesk.study.step import Results
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.steps.gradients import SIGMA_VIG, can_measure_sigma_vig
from ionodesk.study.steps.hourly import near_place
from ionodesk.study.windows import (
    STORM_MODEL,
    hours_in_sight,
    keeps_hours,
    local_span,
    margin_s,
    published_at,
    seen_from,
    with_windows,
)
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted

_DAY_MODEL, _NIGHT_MODEL = "fitted to the day", "fitted to the night"
_ONE_WINDOW = (
    "Plasma bubbles do not reach this airport, and storm fronts come at any hour. So it has one window."
)


def with_proposed_windows(study: Study, results: Results, progress: Progress) -> tuple[Study, str]:
    """Give the active case the windows that the data suggest, with their values. Also give the reasons."""
    if not keeps_hours(study.screening.case.site):
        return with_windows(study, ()), _ONE_WINDOW
    night = _night(study, results, stage(progress, 0, 0.8))
    earlier = {window.name: window for window in study.screening.case.windows}
    windows = [
        earlier.get(window.name, window).replace(from_h=window.from_h, to_h=window.to_h, months=window.months)
        for window in day_and_night(night.from_h, night.to_h, night.months)
    ]
    return with_fitted_windows(with_windows(study, windows), results, stage(progress, 0.8, 1)), _reasons(
        night
    )


def with_fitted_windows(study: Study, results: Results, progress: Progress) -> Study:
    """Fit each window's threat model and σ_vig to the data of its hours. A model that was named stays.

    The windows outside the night share one model, since a storm that was seen in one can come in any.
    """
    case, events = study.screening.case, _episodes(study, results, stage(progress, 0, 0.7))
    calm = [window for window in case.windows if window.name != NIGHT and _is_fitted(window)]
    seen = {
        event: None for each in calm for event in seen_from(each, events, case.site, study.hours.proposal)
    }
    study, day_model = _holding(study, list(seen), STORM_MODEL, _DAY_MODEL)
    models = dict.fromkeys(calm, day_model)
    for night in (window for window in case.windows if window.name == NIGHT and _is_fitted(window)):
        # The night keeps the case's own model, unless that is less steep than the region's.
        floor, models[night] = published_at(case.site).model, ""
        if study.threat_model(case.threat).max_slope_mm_km < floor.max_slope_mm_km:
            study, models[night] = _holding(study, events, floor, _NIGHT_MODEL)
    measured = None
    if can_measure_sigma_vig(study):
        with suppress(InsufficientDataError):
            measured = results.get(SIGMA_VIG, study, stage(progress, 0.7, 1))
    windows = [
        window.replace(
            threat=models.get(window, window.threat),
            sigma_vig_mm_km=_sigma_vig_mm_km(window, study, measured),
        )
        for window in case.windows
    ]
    return with_windows(study, windows)


def _episodes(study: Study, results: Results, progress: Progress) -> list[Event]:
    return [row.event for row in results.get(REVIEW, study, progress).rows if row.decision != "rejected"]


def _night(study: Study, results: Results, progress: Progress) -> NightProposal:
    """Propose the night from the ROTI near the airport, and the episodes that a storm model may not hold."""
    site, settings = study.screening.case.site, study.hours.proposal
    is_near = near_place(site.lat_deg, site.lon_deg)
    every = (
        results.get(EXAMINATION, study, stage(progress, 0, 0.5)).survey.activities if has_files(study) else ()
    )
    steep = (
        each for each in _episodes(study, results, stage(progress, 0.5, 1)) if is_steep(each, STORM_MODEL)
    )
    nights = Nights(
        (each for each in every if is_near(each.station, each.lat_deg, each.lon_deg)),
        filter(
            None, (local_span(each) for each in steep if not each.bounded or breaches([each], STORM_MODEL))
        ),
    )
    return propose_night(nights, margin_s(site, settings), settings)


def _is_fitted(window: Window) -> bool:
    """Tell a model that was fitted from one that the engineer named."""
    floor = "" if window.name == NIGHT else STORM_MODEL.name
    return window.threat.rstrip(" 0123456789") in ("", floor, _DAY_MODEL, _NIGHT_MODEL)


def _holding(study: Study, events: Sequence[Event], floor: ThreatModel, name: str) -> tuple[Study, str]:
    """Choose the published model if it holds these episodes, or else add one that holds both."""
    if not breaches(events, floor):
        return study, floor.name
    model = proposed_model(
        [each for each in events if each.slope_mm_km is not None], study.threat.envelope, floor
    )
    part, name = study.threat.adding(model.replace(name=name))
    return study.replace(threat=part), name


def _sigma_vig_mm_km(window: Window, study: Study, measured: SigmaVig | None) -> float | None:
    """Find a window's own value, or None for the case's. Only the engineer goes below the published one."""
    own = measured and measured.within(window.months, hours_in_sight(window, study.screening.case.site))
    if not own:
        return window.sigma_vig_mm_km
    case_mm_km, published_mm_km = (
        study.screening.case.gbas.sigma_vig_mm_km,
        published_at(study.screening.case.site).sigma_vig_mm_km,
    )
    was_measured = case_mm_km == sigma_vig_to_use(measured, published_mm_km)
    value_mm_km = sigma_vig_to_use(
        own, window.sigma_vig_mm_km or (published_mm_km if was_measured else case_mm_km)
    )
    return None if value_mm_km == case_mm_km else value_mm_km


def _reasons(night: NightProposal) -> str:
    window = Window(from_h=night.from_h, to_h=night.to_h, months=night.months)
    said = [
        f"The night is proposed {window.text}.",
        f"The data show bubbles on {night.bubble_nights:,} of {counted(night.season_nights, 'night')} then.",
    ]
    if not night.measured_hours:
        said.append(
            "It also holds the hours from 18:00 to 06:00 that too few of those nights show to be calm."
        )
    if others := set(ALL_MONTHS) - set(night.months):
        said.append(
            f"The {counted(night.calm_nights, 'examined night')} {months_text(others)} had none, so their "
            f"chance there is below {min(300 / night.calm_nights, 100):.0f} % a night, at 95 % confidence."
        )
    return " ".join(said)
