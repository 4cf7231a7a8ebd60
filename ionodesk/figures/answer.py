"""The answer so far, and what stands in its way."""

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone
from ionodesk.study.conclusion import Conclusion
from ionodesk.study.conclusion.verdicts import REQUIREMENTS, Finding, Verdict, worst

TONES: dict[Verdict, Tone] = {"met": "good", "cannot be shown": "warning", "not met": "danger"}
_SO_FAR: Tone = "accent"
_NOT_COMPUTED = ("stale", "not-computed")
_REST_ON_MODEL = ("integrity", "availability")


def answer_facts(conclusion: Conclusion) -> Facts:
    """Give the state of each requirement, and the verdict as a sentence."""
    findings = [finding for case in conclusion.cases for finding in case.findings]
    refuted = any(f.requirement == "threat" and f.verdict == "not met" for f in findings)
    facts = [
        _fact(label, [f for f in findings if f.requirement == name], refuted and name in _REST_ON_MODEL)
        for name, label in REQUIREMENTS.items()
    ]
    if not conclusion.is_complete:
        return Facts(facts, "There is no verdict until the results are up to date.")
    said = [case.sentence for case in conclusion.cases]
    if conclusion.only_synthetic:
        said = ["Every requirement holds. But the data are synthetic, so the verdict cannot be 'met'."]
    if conclusion.draft:
        said.append("This is a draft, because some episodes have not been reviewed.")
    return Facts(facts, " ".join(said))


def _fact(label: str, findings: list[Finding], model_refuted: bool) -> Fact:
    """A requirement that fails only because it rests on another, or on synthetic data, holds in itself."""
    own = [each for finding in findings for each in finding.obstacles if each.code != "synthetic"]
    if any(each.code in _NOT_COMPUTED for each in own):
        return Fact(label, "Not computed", "muted")
    verdict = worst(finding.verdict for finding in findings)
    state, tone = str(verdict), TONES[verdict]
    if verdict != "met" and not own:
        state, tone = ("needs another model", "muted") if model_refuted else ("holds so far", _SO_FAR)
    if len(findings) == 1 and findings[0].figure:
        return Fact(f"{label}: {state}", findings[0].figure, tone)
    return Fact(label, state.capitalize(), tone)


def obstacles_table(conclusion: Conclusion) -> Table:
    """List each obstacle once, the gravest first, then the waivers. The keys are the rules' codes."""
    lines: list[tuple[str, list[Cell], Tone]] = []
    for each in dict.fromkeys(obstacle for case in conclusion.cases for obstacle in case.obstacles):
        kind = "Gap" if each.covers else "Not met" if each.verdict == "not met" else "Open"
        lines.append(
            (
                each.code,
                [kind, f"{each.text}\n{each.remedy}".strip()],
                "danger" if each.verdict == "not met" else "ink",
            )
        )
    notes = (text for case in conclusion.cases for text in case.further_caveats)
    lines += [("", ["Caveat", text], "warning") for text in dict.fromkeys(notes)]
    for case in conclusion.cases:
        lines += [(e.rule, ["Waived", f"{e.text}\nYour reason: {e.note}"], "muted") for e in case.waivers]
    if not any(case.obstacles for case in conclusion.cases):
        lines[:0] = [("", ["Met", f.result], "good") for case in conclusion.cases for f in case.findings]
    keys = [(code, at) for at, (code, _, _) in enumerate(lines)]
    columns = [Column("State"), Column("What is known, and what to do")]
    return Table(
        "What stands in the way", columns, [line[1] for line in lines], keys, [line[2] for line in lines]
    )
