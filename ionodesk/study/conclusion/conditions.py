"""What the verdicts take for granted, and the work that is left. None of it changes a verdict."""

from collections.abc import Iterator

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.gnss.time import to_date
from ionodesk.study.conclusion.episodes import breaches, is_steep, largest_slope
from ionodesk.study.conclusion.evidence import CaseEvidence, Evidence
from ionodesk.wording import counted

_LONG_BASELINE_KM = 20.0


def study_conditions(evidence: Evidence) -> Iterator[str]:
    """Those of every case."""
    days = sorted({*evidence.days, *(to_date(event.start) for event in evidence.accepted)})
    if days:
        years = f"{days[0].year}" + f" to {days[-1].year}" * (days[0].year != days[-1].year)
        stations = f" at {counted(len(evidence.stations), 'station')}" * bool(evidence.stations)
        yield (
            f"The episodes come from {counted(len(days), 'day')} in {years}{stations}. Other storms may "
            "bring steeper gradients, so the threat model must be checked against new data."
        )
    if evidence.coverage and (missed := evidence.coverage.missed):
        yield (
            f"There are no data for {len(missed):,} of the "
            f"{counted(len(evidence.coverage.storms), 'storm day')} of the assessed period. Those storms "
            "are taken to have brought nothing worse."
        )
    if assumed := [e for e in evidence.accepted if isinstance(e, Episode) and e.basis == "assumed"]:
        yield (
            f"The slope of {counted(len(assumed), 'accepted episode')} rests on an assumed drift. If the "
            "true drift was outside the assumed range, the slope may be steeper."
        )
    if evidence.sigma_vig and evidence.sigma_vig.distances_km[0] >= _LONG_BASELINE_KM:
        yield f"σ_vig was measured {evidence.sigma_vig.scope}. It is taken to hold over a few kilometres too."
    if steep := [event for event in evidence.rejected if is_steep(event)]:
        yield (
            f"The engineer was right to reject {counted(len(steep), 'steep episode')}{largest_slope(steep)}."
        )


def case_conditions(own: CaseEvidence, evidence: Evidence) -> Iterator[str]:
    """Those of one case."""
    case, model = own.case, own.model
    if model:
        yield from model.caveats
        if count := len(breaches(evidence.rejected, model)):
            yield f"The model '{model.name}' does not hold {counted(count, 'rejected episode')}."
    if own.result is None or own.result.service is None:
        return
    yield (
        f"The service is limited to {case.service.covered(case.site.heading_deg)}, and an aircraft may lack "
        f"at most {counted(case.scenario.lost, 'satellite')}."
    )
    if case.scenario.kind != "bound":
        yield "The ground station's monitors detect fast fronts as quickly as the screening assumes."
    if case.span.night_only:
        yield "Only the night was screened. The threat is taken to be absent by day."
    if case.orbits_used.source == "standard":
        yield "The orbits are the standard 24 satellites. Values to broadcast need the real constellation."


def remarks(evidence: Evidence) -> Iterator[str]:
    """Work that is left, though it decides no verdict."""
    if gentle := [event for event in evidence.unreviewed if not is_steep(event)]:
        yield f"Review the {counted(len(gentle), 'gentle episode')} without a decision."
    if bare := [event for event in evidence.rejected if is_steep(event) and not event.note.strip()]:
        yield f"Give the reason for rejecting {counted(len(bare), 'steep episode')}."
    if evidence.unverifiable:
        yield (
            f"Add the data of {counted(evidence.unverifiable, 'accepted episode')}. Without them, the "
            "measurement cannot be verified."
        )
    if evidence.default_thresholds:
        yield (
            f"Add quiet days for {counted(len(evidence.default_thresholds), 'station')} with default "
            "detection thresholds."
        )
    yield "Check the unchecked defaults against your own copy of the standards."
