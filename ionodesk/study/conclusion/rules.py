"""The judge. A requirement is met only on evidence in its favour, and with no obstacle left standing."""

from collections.abc import Sequence
from dataclasses import replace

from ionodesk.study.conclusion.conditions import case_conditions, remarks, study_conditions
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence
from ionodesk.study.conclusion.service_rules import (
    availability_finding,
    integrity_finding,
    service_conditions,
)
from ionodesk.study.conclusion.sigma_vig_rules import sigma_vig_finding
from ionodesk.study.conclusion.threat_rules import caveat_beside, threat_finding
from ionodesk.study.conclusion.verdicts import CaseConclusion, Conclusion, Finding, Obstacle
from ionodesk.study.conclusion.windows import judge_by_window
from ionodesk.study.parts.evidence import Waiver, not_waived
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import percent_down

_SYNTHETIC = Obstacle(
    "synthetic",
    "The data are synthetic, so they are no evidence about the real ionosphere.",
    "Repeat the assessment with real observations.",
)
_NEWER_RULES = {
    "blind": "blind time",
    "damaged-files": "damaged files",
    "days-not-searched": "gradients on days that look quiet",
    "no-storm": "hours in storms",
    "thin-evidence": "every season and hour, at high solar activity too",
    "unpaired": "days with a single station",
    "reopened": "decisions whose evidence has changed",
}
"""What the verdict on a study of format 1 or 2 did not look at."""


def judge(evidence: StudyEvidence) -> Conclusion:
    """Judge every case against every requirement."""
    return Conclusion(
        tuple(judge_by_window(each, evidence, judge_case) for each in evidence.cases),
        tuple(study_conditions(evidence)),
        tuple(remarks(evidence)),
        draft=bool(evidence.unreviewed),
        synthetic=evidence.synthetic or any(each.synthetic for each in evidence.cases),
        evidence=evidence.account.sentence if evidence.account else "",
    )


def judge_case(own: CaseEvidence, evidence: StudyEvidence) -> CaseConclusion:
    """Judge one case. It reads nothing but its two arguments."""
    waivers = evidence.part.waivers
    threat = judge_model(own, evidence)
    findings = [
        threat,
        with_waivers(sigma_vig_finding(own, evidence), waivers),
        with_waivers(integrity_finding(own, evidence), waivers),
        with_waivers(availability_finding(own, threat.verdict == "met"), waivers),
    ]
    findings = [replace(each, figure=figure) for each, figure in zip(findings, _figures(own), strict=True)]
    if evidence.synthetic or own.synthetic:
        findings = [replace(each, obstacles=(_SYNTHETIC, *each.obstacles)) for each in findings]
    # The screening takes the model and sigma_vig as true, and the availability takes the values as safe.
    for index in (2, 3):
        findings[index] = replace(findings[index], void=any(f.verdict != "met" for f in findings[:index]))
    return CaseConclusion(
        own.case.name,
        tuple(findings),
        (*case_conditions(own, evidence), *service_conditions(own)),
        caveats_beside(own.model),
        _why_stricter(threat) if evidence.part.from_earlier_rules else "",
        own.basis,
    )


def _figures(own: CaseEvidence) -> list[str]:
    """Give the key figure of each requirement, or nothing where there is none."""
    served = own.result.service if own.result else None
    return [
        f"{own.model.max_slope_mm_km:.0f} mm/km" if own.model else "",
        f"{own.case.gbas.sigma_vig_mm_km:g} mm/km",
        f"{served.check.hazardous:,} of {served.check.with_approach:,} at risk" if served else "",
        percent_down(served.worst_end[1].weighted) if served else "",
    ]


def judge_model(own: CaseEvidence, evidence: StudyEvidence) -> Finding:
    """Judge a threat model alone. The conclusion, the monitor and the window all ask here."""
    return with_waivers(threat_finding(own, evidence), evidence.part.waivers)


def with_waivers(finding: Finding, waivers: Sequence[Waiver]) -> Finding:
    """Take away the obstacles that the waivers cover wholly, and name every waiver that is in use."""
    standing = (e for e in finding.obstacles if not e.covers or not_waived(e.code, e.covers, waivers))
    in_use = (
        waiver
        for waiver in waivers
        if any(len(not_waived(e.code, e.covers, [waiver])) < len(e.covers) for e in finding.obstacles)
    )
    return replace(finding, obstacles=tuple(standing), waivers=tuple(in_use))


def caveats_beside(model: ThreatModel | None) -> tuple[str, ...]:
    """Word a model's caveats so that each can stand alone."""
    if model is None:
        return ()
    return tuple(caveat_beside(model, text) for text in model.caveats)


def _why_stricter(threat: Finding) -> str:
    if not (topics := [_NEWER_RULES[each.code] for each in threat.obstacles if each.code in _NEWER_RULES]):
        return ""
    return (
        "This verdict is stricter than that of the release which made the study. A verdict now needs "
        f"evidence in its favour, and also looks at: {'; '.join(topics)}."
    )
