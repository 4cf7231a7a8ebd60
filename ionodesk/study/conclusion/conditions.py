"""What the verdicts take for granted, and the work that is left. None of it changes a verdict."""

from collections.abc import Iterator

from ionodesk.gnss.time import to_date
from ionodesk.study.conclusion.episodes import breaches, is_steep, largest_slope
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence
from ionodesk.study.conclusion.evidence_rules import days_text
from ionodesk.study.conclusion.verdicts import Reminder
from ionodesk.study.reach import REACH_KM
from ionodesk.survey.ranking import SurveyScope
from ionodesk.wording import counted, listed

FARTHEST_PAIR_KM = 100.0
"""A sigma_vig that was measured only beyond this distance says too little of the few km that matter."""
_LONG_BASELINE_KM = 20.0


def study_conditions(evidence: StudyEvidence) -> Iterator[str]:
    """Yield the conditions that apply to every case of the study."""
    examined = {day.date for day in evidence.account.days if day.examined_h} if evidence.account else set()
    if days := sorted({*examined, *(to_date(event.start) for event in evidence.accepted)}):
        years = " to ".join(dict.fromkeys(str(day.year) for day in (days[0], days[-1])))
        yield (
            f"The evidence comes from {counted(len(days), 'day')} in {years}. Other storms may bring steeper "
            "gradients, so the threat model must be checked against new data."
        )
    if evidence.scope != SurveyScope():
        yield "The survey is limited to some dates or to a region. Files outside these were not examined."
    if evidence.coverage and (missed := evidence.coverage.missed):
        yield (
            f"There are no data from near the airport for {len(missed):,} of the "
            f"{counted(len(evidence.coverage.storms), 'storm day')} of the assessed period: "
            f"{days_text(storm.date for storm in missed)}. Those storms are taken to have brought nothing "
            "worse."
        )
    if assumed := [e for e in evidence.accepted if e.drift_basis == "assumed"]:
        yield (
            f"The slope of {counted(len(assumed), 'accepted episode')} rests on an assumed drift. If the "
            "true drift was outside the assumed range, the slope may be steeper."
        )
    if open_ended := [
        e for e in (*evidence.accepted, *evidence.unreviewed) if not (e.bounded or is_steep(e))
    ]:
        yield (
            f"The slope has no upper bound for {counted(len(open_ended), 'gentle episode')}. Since the delay "
            "changed slowly there, the slope is taken to lie inside the threat model."
        )
    if evidence.sigma_vig and _LONG_BASELINE_KM <= evidence.sigma_vig.distances_km[0] < FARTHEST_PAIR_KM:
        yield f"σ_vig was measured {evidence.sigma_vig.scope}. It is taken to hold over a few kilometres too."
    if steep := [event for event in evidence.rejected if is_steep(event)]:
        yield (
            f"The engineer has rejected {counted(len(steep), 'steep episode')}{largest_slope(steep)}. "
            "The verdicts hold only if that decision is right."
        )
    decided = (*evidence.accepted, *evidence.rejected)
    bare = [event for event in decided if not event.note.strip() and event.origin != "imported"]
    how = [f"{len(evidence.in_bulk):,} in bulk"] if evidence.in_bulk else []
    how += [f"{len(bare):,} without a note"] if bare else []
    if how:
        yield (
            f"The engineer made {counted(len(decided), 'decision')} on episodes: {listed(how)}. The list of "
            "episodes marks them."
        )


def case_conditions(own: CaseEvidence, evidence: StudyEvidence) -> Iterator[str]:
    """Yield the conditions that apply to one case alone."""
    model = own.model
    yield from _distance(own, evidence)
    if model and (count := len(breaches(evidence.rejected, model))):
        yield f"The model '{model.name}' does not hold {counted(count, 'rejected episode')}."


def _distance(own: CaseEvidence, evidence: StudyEvidence) -> Iterator[str]:
    """A count of all stations would overstate the evidence, where some are far away."""
    close = [station for station in evidence.stations if station.distance_km(own.case.site) <= REACH_KM]
    if evidence.account is None or not 0 < len(close) < len(evidence.stations):
        return
    text = (
        f"Only {len(close):,} of the {len(evidence.stations):,} stations "
        f"{'lies' if len(close) == 1 else 'lie'} within {REACH_KM:.0f} km of the airport, with "
        f"{counted(len(evidence.account.near_to(own.case.site).days), 'day')}."
    )
    events = (*evidence.accepted, *evidence.unreviewed)
    steepest = max(events, key=lambda event: event.slope_mm_km or 0.0, default=None)
    seen = [station for station in evidence.stations if steepest and station.name in steepest.stations]
    if seen and not any(station in close for station in seen):
        away_km = seen[0].distance_km(own.case.site)
        text += f" The steepest episode is from {seen[0].name}, {away_km:,.0f} km away."
    yield text


def remarks(evidence: StudyEvidence) -> Iterator[Reminder]:
    """List the work that is left, though it decides no verdict."""
    if evidence.outdated_proposals:
        yield Reminder("outdated-proposal", "Run the whole assessment again.")
    if gentle := [event for event in evidence.unreviewed if not is_steep(event)]:
        yield Reminder(
            "gentle-unreviewed", f"Review the {counted(len(gentle), 'gentle episode')} without a decision."
        )
    if bare := [event for event in evidence.rejected if is_steep(event) and not event.note.strip()]:
        yield Reminder("no-note", f"Give the reason for rejecting {counted(len(bare), 'steep episode')}.")
    if evidence.unverifiable:
        yield Reminder(
            "unverifiable",
            f"Add the data of {counted(evidence.unverifiable, 'accepted episode')}. Without them, the "
            "measurement cannot be verified.",
        )
    if stations := evidence.search.default_thresholds:
        yield Reminder(
            "default-thresholds",
            f"Add quiet days of {listed(stations, 4)}, whose detection thresholds are defaults.",
        )
    yield Reminder("unchecked", "Check the unchecked defaults against your own copy of the standards.")
