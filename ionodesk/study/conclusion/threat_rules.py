"""The rules on a threat model: whether it holds every episode, on evidence that could have shown
otherwise."""

from collections.abc import Iterator, Sequence

from ionodesk.fronts.episodes.leaving import leaving_text
from ionodesk.fronts.event import Event
from ionodesk.gnss.time import to_date
from ionodesk.notices import with_code
from ionodesk.study.conclusion.episodes import breaches, how_to_bound, is_steep, largest_slope
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, lacking
from ionodesk.study.conclusion.evidence_rules import days_text, removed, too_little, unexamined, unpaired_days
from ionodesk.study.conclusion.verdicts import Finding, Obstacle
from ionodesk.threat.model import LOWER_BOUNDS, ThreatModel
from ionodesk.wording import counted, listed


def threat_finding(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    """Judge the case's threat model."""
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
    obstacles = [*lacking(*evidence.episode_lacks), *_outside(evidence, model), *_unreviewed(evidence, model)]
    obstacles += _unbounded(evidence, model)
    if (account := evidence.account) is not None:
        obstacles += [*unexamined(evidence, account), *removed(evidence, account)]
        obstacles += [*unpaired_days(own, evidence, account), *too_little(own, evidence, account)]
    return Finding("threat", value, result, tuple(obstacles))


def caveat_beside(model: ThreatModel, caveat: str) -> str:
    """Word a model's caveat so that it can stand alone."""
    return f"The threat model '{model.name}' has a caveat. {caveat}"


def _on_days(events: Sequence[Event]) -> str:
    return days_text(to_date(event.start) for event in events)


def _outside(evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    left_out, total = breaches(evidence.accepted, model), counted(len(evidence.accepted), "accepted episode")
    remedy = f"Screen with a model that holds every episode: propose one, or widen a copy of '{model.name}'."
    if certain := [each for each in left_out if not each.by_bounds_only]:
        text = (
            f"{len(certain)} of {total} {'lies' if len(certain) == 1 else 'lie'} outside the threat model "
            f"'{model.name}' ({certain[0].front.label}: {listed(certain[0].reasons)}). Broadcast values that "
            "rest on this model do not protect against what was seen."
        )
        yield Obstacle("outside", text, remedy, "not met")
    if doubtful := [each for each in left_out if each.by_bounds_only]:
        text = (
            f"For {len(doubtful)} of {total}, an error bound reaches outside the threat model '{model.name}' "
            f"({doubtful[0].front.label}: {doubtful[0].reasons[0]})."
        )
        yield Obstacle("bounds-outside", text, remedy)
    if waiting := breaches(evidence.unreviewed, model):
        yield Obstacle(
            "unreviewed-outside",
            f"{counted(len(waiting), 'unreviewed episode')} {'lies' if len(waiting) == 1 else 'lie'} outside "
            f"the threat model '{model.name}' ({waiting[0].front.label}: {waiting[0].reasons[0]}).",
            _REVIEW,
        )


_REVIEW = "Review the steep episodes: accept or reject each, with a note."


def _unreviewed(evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    if waiting := [event for event in evidence.unreviewed if is_steep(event, model)]:
        text = (
            f"{_steep_ones_have(waiting)} not been reviewed{largest_slope(waiting)}, on {_on_days(waiting)}."
        )
        yield Obstacle("unreviewed", text, _REVIEW)
    if reopened := [row.event for row in evidence.reopened if is_steep(row.event, model)]:
        text = (
            f"The decision on {counted(len(reopened), 'steep episode')} of {_on_days(reopened)} is open "
            "again, because the stations, the basis or the slope have changed."
        )
        yield Obstacle("reopened", text, _REVIEW)


def unbounded_key(event: Event) -> str:
    """Name an episode in a waiver. With other stations, it is another piece of evidence."""
    return f"{event.label} {' '.join(event.stations)}"


def unbounded_covers(evidence: StudyEvidence, model: ThreatModel) -> dict[str, float]:
    """Give each steep episode with no upper bound, with its possible slope over the model's.

    So a waiver ends when the episode proves steeper, or when the model is lowered.
    """
    return {
        unbounded_key(event): round(
            (event.possible_slope_mm_km or 1.0)
            / max(float(model.slant_slope_mm_km(event.elevation_deg)), 1.0),
            4,
        )
        for event in (*evidence.accepted, *evidence.unreviewed)
        if is_steep(event, model) and not event.bounded
    }


def _unbounded(evidence: StudyEvidence, model: ThreatModel) -> Iterator[Obstacle]:
    if covers := unbounded_covers(evidence, model):
        keys = set(evidence.to_name("unbounded", covers))
        events = [
            e
            for e in (*evidence.accepted, *evidence.unreviewed)
            if not e.bounded and unbounded_key(e) in keys
        ]
        worst = max(events, key=lambda event: covers[unbounded_key(event)])
        leaving = f" The worst is {worst.label}. {leaving_text(worst, model)}".rstrip()
        yield Obstacle(
            "unbounded",
            f"{_steep_ones_have(events)} no upper bound on the slope, on {_on_days(events)}.{leaving}",
            f"Bound the slopes of the steep episodes: {how_to_bound(events)}. Or waive them with your "
            "reason.",
            covers=covers,
        )
    if caveats := with_code(LOWER_BOUNDS, model.coded_caveats):
        yield Obstacle(
            "model-from-lower-bounds",
            caveat_beside(model, caveats[0]),
            "Draw the threat model again from bounded slopes, or waive that with your reason.",
            covers={f"{model.name}: {model.source}": 1.0},
        )


def _steep_ones_have(events: Sequence[Event]) -> str:
    """Begin a sentence on steep episodes. Without an upper bound, an episode only "may be" steep."""
    if all(event.bounded for event in events):
        return _episodes_have(events, "steep episode")
    return f"{counted(len(events), 'episode')} that may be steep {'has' if len(events) == 1 else 'have'}"


def _episodes_have(events: Sequence[Event], noun: str) -> str:
    return f"{counted(len(events), noun)} {'has' if len(events) == 1 else 'have'}"
