"""The conclusion of a study: computed in full, or as far as it is known without any slow work."""

from contextlib import suppress
from dataclasses import replace

from ionodesk.jobs.progress import Progress, silent
from ionodesk.study.conclusion.evidence import CaseEvidence, evidence_steps, gather, gather_ionosphere
from ionodesk.study.conclusion.rules import judge, judge_model, with_waivers
from ionodesk.study.conclusion.stored import CONCLUSION, restored
from ionodesk.study.conclusion.verdicts import CaseConclusion, Conclusion, Finding
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.threat.model import ThreatModel


def conclude(study: Study, results: Results, progress: Progress = silent) -> Conclusion:
    """Judge every case, computing what is needed. A result that cannot be had gives a reason, and no
    error."""
    results.forget(CONCLUSION.name)  # What failed before may succeed now, as when a share is mounted again.
    return results.get(CONCLUSION, study, progress)


def conclusion_so_far(study: Study, results: Results) -> Conclusion:
    """Judge by the results that are at hand or stored. Nothing slow is done."""
    at_hand = results.recalling([*evidence_steps(study), CONCLUSION], study)
    if current := at_hand.current(CONCLUSION, study):
        return current.value
    conclusion = judge(gather(study, at_hand, compute=False))
    earlier: dict[str, CaseConclusion] = {}
    if stored := study.results.get(CONCLUSION.name):
        with suppress(ValueError):
            earlier = {case.name: case for case in restored(stored.values).cases}
    cases = (_recalled(case, earlier.get(case.name), study) for case in conclusion.cases)
    is_complete = not any(
        e.code in ("stale", "not-computed") for case in conclusion.cases for e in case.obstacles
    )
    return replace(conclusion, cases=tuple(cases), is_complete=is_complete)


def _recalled(case: CaseConclusion, earlier: CaseConclusion | None, study: Study) -> CaseConclusion:
    """A decision on an episode leaves the other findings as they were stored, with their results unread.

    The case then stays undecided until it is concluded in full.
    """
    if earlier is None or earlier.basis != case.basis:
        return case
    findings = tuple(
        with_waivers(replace(old, void=True), study.evidence.waivers)
        if new.requirement != "threat" and any(each.code == "not-computed" for each in new.obstacles)
        else new
        for new, old in zip(case.findings, earlier.findings, strict=True)
    )
    windows = tuple(
        replace(new, verdict="not met") if old.fails_whatever_the_episodes else new
        for new, old in zip(case.windows, earlier.windows, strict=True)
    )
    return replace(case, findings=findings, windows=windows)


def model_finding(study: Study, results: Results, model: ThreatModel) -> Finding:
    """Judge any threat model at the active case's airport, as the conclusion would. Nothing slow is done."""
    at_hand = results.recalling(evidence_steps(study), study)
    own = CaseEvidence(study.screening.case.replace(threat=model.name), model, None)
    return judge_model(own, gather_ionosphere(study, at_hand, compute=False))
