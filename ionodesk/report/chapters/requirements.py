"""Chapter 3: each requirement with its value, its source, the result and a verdict."""

from ionodesk.charts.content import Column, Table
from ionodesk.figures.answer import TONES
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.report.blocks import Block, MarkedTable, Ref, say, warnings
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.verdicts import REQUIREMENTS, CaseConclusion, Finding
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case

_COLUMNS = [Column(label) for label in ("Requirement", "Value", "Source", "Result", "Verdict")]
_SAID_BY_RESULT = ("no-model", "points-only", "sigma-vig-unmeasured", "nothing-checked")
_VOID = "This counts only once the requirements above it are met."


def chapter(argument: Argument) -> Section:
    """A table for each case."""
    blocks: list[Block] = [
        say(
            "Four requirements form a chain. The threat model must hold what was seen. The nominal gradient, "
            "σ_vig, must bound the quiet days. The broadcast values must protect every aircraft against that "
            "model. And the service that is left must be available often enough. A requirement is met only "
            "if those on which it rests are met too. It is not met if a result contradicts it, and it cannot "
            "be shown if the evidence is missing or incomplete. ", Ref("annex-methods"), " gives the rules.",
        )
    ]  # fmt: skip
    for own, conclusion in argument.cases():
        blocks += [requirements_table(argument.study, own.case, conclusion), *warnings(conclusion.caveats)]
    return Section("Requirements", blocks)


def requirements_table(study: Study, case: Case, conclusion: CaseConclusion) -> Table:
    """One case against every requirement."""
    rows = [
        (
            REQUIREMENTS[each.requirement],
            each.value,
            getattr(study.report.sources, each.requirement).strip() or _usual_source(each, case),
            _result(each),
            each.verdict,
        )
        for each in conclusion.findings
    ]
    tones = [TONES[each.verdict] for each in conclusion.findings]
    return MarkedTable(
        f"The requirements in the case {conclusion.name}", _COLUMNS, rows, tones=tones, marked="Verdict"
    )


def _result(finding: Finding) -> str:
    """Word a finding's result with its first obstacle, unless the result says that already."""
    first = next(iter(sorted(finding.obstacles, key=lambda each: each.code == "synthetic")), None)
    if first is None:
        return f"{finding.result} {_VOID}" if finding.void else finding.result
    if first.verdict == "not met" or first.code in _SAID_BY_RESULT:
        return finding.result
    return f"{finding.result} {first.first_sentence}"


def _usual_source(finding: Finding, case: Case) -> str:
    if finding.requirement == "availability":
        return "The provider's target, as set in this study."
    if finding.requirement != "integrity":
        return "The method of Mayer et al. (2009)."
    if (case.points[0].tel_m, case.gbas.fasval_m) != (Point().tel_m, GbasSettings().fasval_m):
        return "Set in this study. No source was given."
    return "Category I limits, as given by Rungruengwajiake (2017), who cites Shively and Niles (2008)."
