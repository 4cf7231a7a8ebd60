"""The main part of the report: the argument, from the conclusion to its limits."""

from dataclasses import replace

from ionodesk.report.blocks import say
from ionodesk.report.chapters import broadcast, conclusion, evidence, limits, requirements, scope, threat
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section

_CHAPTERS = {
    "conclusion": conclusion.chapter,
    "scope": scope.chapter,
    "requirements": requirements.chapter,
    "evidence": evidence.chapter,
    "threat": threat.chapter,
    "broadcast": broadcast.chapter,
    "limits": limits.chapter,
}
"""By their keys, which are also the names of the user's remarks."""


def main_part(argument: Argument) -> list[Section]:
    """Build the chapters of the report's main part.

    Each chapter ends with the user's own text, marked so that nobody takes it for a computed result.
    """
    chapters = []
    for key, make in _CHAPTERS.items():
        made, remark = make(argument), getattr(argument.study.report.remarks, key).strip()
        own = [say("The author's remarks", style="label"), remark] if remark else []
        chapters.append(replace(made, key=key, blocks=[*made.blocks, *own]))
    return chapters
