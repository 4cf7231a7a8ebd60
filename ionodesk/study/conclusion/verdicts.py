"""A conclusion as data: verdicts with their reasons, the conditions, and what is still open."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["not met", "cannot be shown", "met"]
VERDICTS: tuple[Verdict, ...] = ("not met", "cannot be shown", "met")
"""The worst first."""
Requirement = Literal["threat", "sigma_vig", "integrity", "availability"]
REQUIREMENTS: dict[Requirement, str] = {
    "threat": "Threat model",
    "sigma_vig": "Nominal gradient",
    "integrity": "Integrity",
    "availability": "Availability",
}
STANDING = (
    "The verdicts are computed by fixed rules. They support an engineer's judgement and do not replace it. "
    "IonoDesk is not certified ground-station software."
)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Met only if all are."""
    return min(verdicts, key=VERDICTS.index, default=VERDICTS[-1])


@dataclass(frozen=True)
class Obstacle:
    """One reason why a requirement is not met, or cannot be shown to be."""

    code: str
    """The rule's name, for scripts."""
    text: str
    remedy: str = ""
    """What to do about it."""
    verdict: Verdict = "cannot be shown"

    @property
    def first_sentence(self) -> str:
        """The reason in short, for a table's cell or a summary."""
        return self.text.partition(". ")[0].rstrip(".") + "."


@dataclass(frozen=True)
class Finding:
    """One requirement in one case."""

    requirement: Requirement
    value: str
    """What is required."""
    result: str
    """What was found."""
    obstacles: tuple[Obstacle, ...] = ()
    void: bool = False
    """It rests on another requirement, and that one is not shown to be met."""

    @property
    def verdict(self) -> Verdict:
        """The worst that any obstacle gives."""
        return worst([*(each.verdict for each in self.obstacles), VERDICTS[1 if self.void else 2]])


@dataclass(frozen=True)
class CaseConclusion:
    """One case against every requirement."""

    name: str
    findings: tuple[Finding, ...]
    conditions: tuple[str, ...]
    """What the verdict takes for granted in this case."""
    caveats: tuple[str, ...] = ()
    """Why its threat model may be too low. They stand beside every result of the case."""

    @property
    def verdict(self) -> Verdict:
        """The worst of its findings."""
        return worst(finding.verdict for finding in self.findings)

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Each once. Those that decide the verdict come first."""
        every = dict.fromkeys(each for finding in self.findings for each in finding.obstacles)
        return tuple(sorted(every, key=lambda each: VERDICTS.index(each.verdict)))

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why it has its verdict, in sentences, and then the caveats."""
        why = [each.text for each in self.obstacles] or [each.result for each in self.findings]
        return (*why, *self.caveats)

    @property
    def sentence(self) -> str:
        """The case's name with its verdict."""
        said = {
            "met": "the requirements are met, under the stated conditions",
            "not met": "the requirements are not met",
            "cannot be shown": "it cannot be shown that the requirements are met",
        }
        return f"{self.name}: {said[self.verdict]}."


@dataclass(frozen=True)
class Conclusion:
    """Every case of a study."""

    cases: tuple[CaseConclusion, ...]
    conditions: tuple[str, ...]
    """What every verdict takes for granted."""
    remarks: tuple[str, ...]
    """Work that is left, though it decides no verdict."""
    draft: bool
    """Some episodes have not been reviewed."""
    synthetic: bool

    @property
    def verdict(self) -> Verdict:
        """The worst of any case."""
        return worst(case.verdict for case in self.cases)

    @property
    def open_items(self) -> tuple[str, ...]:
        """What to do next, each once."""
        remedies = (each.remedy for case in self.cases for each in case.obstacles if each.remedy)
        return tuple(dict.fromkeys([*remedies, *self.remarks]))

    def lines(self) -> list[str]:
        """For a terminal."""
        lines = [line for case in self.cases for line in (case.sentence, *(f"  {r}" for r in case.reasons))]
        conditions = [*self.conditions, *dict.fromkeys(c for case in self.cases for c in case.conditions)]
        if any(case.verdict == "met" for case in self.cases):
            lines += ["Conditions:", *(f"  {text}" for text in conditions)]
        if self.open_items:
            lines += ["Still open:", *(f"  {text}" for text in self.open_items)]
        return [*lines, STANDING]

    def record(self) -> dict[str, object]:
        """For JSON."""
        return {
            "verdict": self.verdict,
            "draft": self.draft,
            "synthetic": self.synthetic,
            "cases": [_case_record(case) for case in self.cases],
            "conditions": list(self.conditions),
            "open": list(self.open_items),
        }


def _case_record(case: CaseConclusion) -> dict[str, object]:
    return {
        "name": case.name,
        "verdict": case.verdict,
        "reasons": list(case.reasons),
        "rules": [each.code for each in case.obstacles],
        "caveats": list(case.caveats),
        "conditions": list(case.conditions),
        "requirements": [
            {"name": each.requirement, "value": each.value, "result": each.result, "verdict": each.verdict}
            for each in case.findings
        ],
    }
