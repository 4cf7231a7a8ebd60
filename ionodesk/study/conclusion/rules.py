"""The rules that give each case its verdict. A requirement is met only if no rule speaks against it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ionodesk.fronts.event import Event
from ionodesk.gbas.site import Site
from ionodesk.study.conclusion.conditions import case_conditions, remarks, study_conditions
from ionodesk.study.conclusion.episodes import breaches, how_to_bound, is_steep, largest_slope
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, lacking, near
from ionodesk.study.conclusion.service_rules import (
    availability_finding,
    integrity_finding,
    service_conditions,
)
from ionodesk.study.conclusion.sigma_vig_rules import sigma_vig_finding
from ionodesk.study.conclusion.verdicts import CaseConclusion, Conclusion, Finding, Obstacle
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed

LONG_SURVEY_DAYS = 365
"""A record this long counts as evidence even if it holds no steep episode."""
_SHELL_KM = 350.0
_SYNTHETIC = Obstacle(
    "synthetic",
    "The data are synthetic, so they are no evidence about the real ionosphere.",
    "Repeat the assessment with real observations.",
)


def judge(evidence: StudyEvidence) -> Conclusion:
    """Every case against every requirement."""
    return Conclusion(
        tuple(_case(each, evidence) for each in evidence.cases),
        tuple(study_conditions(evidence)),
        tuple(remarks(evidence)),
        draft=bool(evidence.unreviewed),
        synthetic=evidence.synthetic or any(each.synthetic for each in evidence.cases),
    )


def _case(own: CaseEvidence, evidence: StudyEvidence) -> CaseConclusion:
    threat = _threat(own, evidence)
    findings = [
        threat,
        sigma_vig_finding(own, evidence),
        integrity_finding(own),
        availability_finding(own, threat.verdict == "met"),
    ]
    if evidence.synthetic or own.synthetic:
        findings = [replace(each, obstacles=(_SYNTHETIC, *each.obstacles)) for each in findings]
    # The screening takes the model and sigma_vig as true, and the availability takes the values as safe.
    for index in (2, 3):
        findings[index] = replace(findings[index], void=any(f.verdict != "met" for f in findings[:index]))
    conditions = (*case_conditions(own, evidence), *service_conditions(own))
    return CaseConclusion(own.case.name, tuple(findings), conditions, caveats_beside(own.model))


def caveats_beside(model: ThreatModel | None) -> tuple[str, ...]:
    """A model's caveats, worded so that each can stand alone."""
    return (
        tuple(f"The threat model '{model.name}' has a caveat. {text}" for text in model.caveats)
        if model
        else ()
    )


def _threat(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    model, accepted = own.model, evidence.accepted
    value = f"The threat model '{own.case.threat}' holds every episode that was seen, with its error bounds."
    if model is None:
        text = f"The study has no threat model '{own.case.threat}'."
        return Finding("threat", value, text, (Obstacle("no-model", text, "Choose a threat model."),))
    measured = sum(event.slope_mm_km is not None for event in accepted)
    result = (
        f"The model '{model.name}' holds {measured - len(breaches(accepted, model))} of "
        f"{counted(len(accepted), 'accepted episode')}."
        if accepted
        else "No episode has been accepted."
    )
    if evidence.unreviewed:
        result += f" {_episodes_have(evidence.unreviewed, 'episode')} not been reviewed."
    obstacles = (
        *lacking(*evidence.episode_lacks),
        *_outside(evidence, model),
        *_unsettled(evidence, model),
        *(() if evidence.episode_lacks else _too_little(own, evidence, model)),
    )
    return Finding("threat", value, result, obstacles)


def _outside(evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    found, total = breaches(evidence.accepted, model), counted(len(evidence.accepted), "accepted episode")
    remedy = f"Widen the threat model '{model.name}', or choose one that holds every episode."
    if certain := [each for each in found if not each.by_bounds_only]:
        first = certain[0]
        text = (
            f"{len(certain)} of {total} {'lies' if len(certain) == 1 else 'lie'} outside the threat model "
            f"'{model.name}' ({first.front.label}: {first.reasons[0]}). Broadcast values that rest on this "
            "model do not protect against what was seen."
        )
        yield Obstacle("outside", text, remedy, "not met")
    if doubtful := len(found) - len(certain):
        text = f"For {doubtful} of {total}, an error bound reaches outside the threat model '{model.name}'."
        yield Obstacle("bounds-outside", text, remedy)
    if any("lower bound" in caveat for caveat in model.caveats):
        text = f"The threat model '{model.name}' rests on lower bounds, so it may be too low."
        yield Obstacle("model-from-lower-bounds", text, "Draw the threat model again from bounded slopes.")


def _unsettled(evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    left_out = {each.front.label for each in breaches(evidence.unreviewed, model)}
    if waiting := [e for e in evidence.unreviewed if e.label in left_out or is_steep(e, model)]:
        text = f"{_steep_ones_have(waiting)} not been reviewed{largest_slope(waiting)}."
        if left_out:
            verb = "lies" if len(left_out) == 1 else "lie"
            text += f" Of these, {len(left_out):,} {verb} outside the threat model '{model.name}'."
        yield Obstacle("unreviewed", text, "Review the steep episodes: accept or reject each, with a note.")
    every = (*evidence.accepted, *evidence.unreviewed)
    if open_ended := [event for event in every if is_steep(event, model) and not event.bounded]:
        yield Obstacle(
            "unbounded",
            f"{_steep_ones_have(open_ended)} no upper bound on the slope"
            f"{largest_slope(open_ended) * (open_ended != waiting)}. No model can be shown to hold such an "
            "episode.",
            f"Bound the slopes of the steep episodes: {how_to_bound(open_ended)}.",
        )


def _steep_ones_have(events: Sequence[Event]) -> str:
    """Without an upper bound, it is not known that an episode is steep."""
    if all(event.bounded for event in events):
        return _episodes_have(events, "steep episode")
    return f"{counted(len(events), 'episode')} that may be steep {'has' if len(events) == 1 else 'have'}"


def _episodes_have(events: Sequence[Event], noun: str) -> str:
    return f"{counted(len(events), noun)} {'has' if len(events) == 1 else 'have'}"


def _seen_near(event: Event, evidence: StudyEvidence, site: Site) -> bool:
    """By its stations. If the study does not know them, by whether its pierce point lies in their sky."""
    if own := [station for station in evidence.stations if station.name in event.stations]:
        return bool(near(own, site))
    if event.ipp_lat_deg is None or event.ipp_lon_deg is None:
        return False
    aside_km = _SHELL_KM / math.tan(math.radians(max(event.elevation_deg, 15.0)))
    return ground_km(event.ipp_lat_deg, event.ipp_lon_deg, site.lat_deg, site.lon_deg) <= REACH_KM + aside_km


def _too_little(own: CaseEvidence, evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    site, events = own.case.site, (*evidence.accepted, *evidence.unreviewed)
    nearest_km = min((station.distance_km(site) for station in evidence.stations), default=0.0)
    seen = any(is_steep(event, model) and _seen_near(event, evidence, site) for event in events)
    if nearest_km > REACH_KM:
        yield Obstacle(
            "far-stations",
            f"The nearest station is {nearest_km:,.0f} km from the airport, which is too far to show the "
            "ionosphere there.",
            f"Add observations from a station within {REACH_KM:.0f} km of the airport.",
        )
    elif not seen and len(own.surveyed_near) < LONG_SURVEY_DAYS:
        said = "The evidence from near the airport holds no steep episode, and covers less than a year"
        said = said if evidence.stations or events else "No observations were searched for episodes"
        yield Obstacle(
            "no-storm",
            f"{said}. So nothing shows that the threat model holds in a storm at this airport.",
            "Add observations of disturbed days from stations near the airport.",
        )
    if days := evidence.days_not_searched:
        yield Obstacle(
            "days-not-searched",
            f"The survey found {counted(len(days), 'active day')} on which no search for episodes was made: "
            f"{listed(map(str, days), 3)}.",
            "Search every active day for episodes.",
        )
