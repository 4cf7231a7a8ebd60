"""Chapter 1: the verdict on every case with its reasons, then the conditions and what is still open."""

from collections.abc import Sequence

from ionodesk.charts.content import Column, Table
from ionodesk.figures.answer import TONES
from ionodesk.report.blocks import Block, Box, MarkedTable, Ref, items, say
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.conclusion.verdicts import VERDICTS, CaseConclusion, Conclusion
from ionodesk.study.options.adoption import adoption
from ionodesk.wording import listed

_MOST_WITHOUT_TABLE = 2
"""The reasons of more cases could push one of them off the first page, so a table then names them all."""


def chapter(argument: Argument) -> Section:
    """Build the chapter that states the conclusion.

    No figure of the screening stands here unless its case is met, since it may rest on a void model.
    """
    conclusion = argument.conclusion
    many = len(conclusion.cases) > _MOST_WITHOUT_TABLE
    blocks: list[Block] = [_count(conclusion), verdicts_table(conclusion)] if many else []
    told = [
        [f"{text} {remedy}".strip() for text, _, remedy in case.with_remedies] for case in conclusion.cases
    ]
    shared = _shared(
        [own for own, case in zip(told, conclusion.cases, strict=True) if case.verdict != "met"], len(told)
    )
    for case, reasons in zip(conclusion.cases, told, strict=True):
        own = [text for text in reasons if text not in shared]
        own += ["The reasons that hold for every case follow below."] if shared else []
        blocks.append(Box(case.sentence, TONES[case.verdict], own))
    if shared:
        blocks += [say("Reasons that hold for every case", style="label"), *items(shared)]
    if adopted := adoption(argument.study):
        blocks.append(say(" ".join(["The submitted case changes the first design.", *adopted.changes])))
    if conclusion.waived:
        blocks += [say("Waived by the engineer", style="label"), *items(conclusion.waived)]
    blocks.append(say(conclusion.evidence, " The account is in ", Ref("evidence"), "."))
    if conditions := all_conditions(conclusion):
        blocks += [say("Conditions", style="label"), *items(conditions)]
    blocks += [say("Still open", style="label"), *items([each.text for each in conclusion.remarks])]
    blocks.append(
        say(
            "The requirements are stated in ", Ref("requirements"), ", and the limits of this assessment in ",
            Ref("limits"), ".",
        )
    )  # fmt: skip
    return Section("Conclusion", blocks)


def _count(conclusion: Conclusion) -> str:
    met, doubtful, failed = (
        sum(case.verdict == each for case in conclusion.cases) for each in reversed(VERDICTS)
    )
    return (
        f"Of the {len(conclusion.cases)} cases, the requirements are met in {met}, are not met in {failed}, "
        f"and cannot be shown to be met in {doubtful}."
    )


def verdicts_table(conclusion: Conclusion) -> Table:
    """Every case with its verdict and its first reason."""
    rows = [(case.name, case.verdict, _first_reason(case)) for case in conclusion.cases]
    return MarkedTable(
        "The verdict on each case",
        [Column("Case"), Column("Requirements"), Column("First reason")],
        rows,
        tones=[TONES[case.verdict] for case in conclusion.cases],
        marked="Requirements",
    )


def _first_reason(case: CaseConclusion) -> str:
    if case.obstacles:
        return case.obstacles[0].first_sentence
    return " ".join(["This holds under the conditions below.", *case.caveats])


def _shared(reasons: Sequence[Sequence[str]], cases: int) -> list[str]:
    if cases < 2 or len(reasons) < cases:
        return []
    return [text for text in reasons[0] if all(text in own for own in reasons)]


def all_conditions(conclusion: Conclusion) -> list[str]:
    """List the conditions of the study, and then of the cases, which are named unless all share them."""
    owners: dict[str, list[str]] = {}
    for case in conclusion.cases:
        for text in case.conditions:
            owners.setdefault(text, []).append(case.name)
    own = (
        text if len(names) == len(conclusion.cases) else f"{listed(names)}: {text}"
        for text, names in owners.items()
    )
    return [*conclusion.conditions, *own]
