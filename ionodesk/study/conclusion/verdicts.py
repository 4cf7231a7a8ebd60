"""A conclusion as data: verdicts with their reasons, the conditions, and what is still open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ionodesk.hours.windows import Window
from ionodesk.study.parts.evidence import Waiver
from ionodesk.wording import counted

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
    """Return the worst of the verdicts, which is "met" only if all are."""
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
    covers: dict[str, float] = field(default_factory=dict, compare=False)
    """For a gap in the evidence, which alone can be waived: each thing that it stands for, and how bad it
    is."""

    @property
    def gravity(self) -> int:
        """A key for sorting: what refutes comes before what only leaves a doubt."""
        return VERDICTS.index(self.verdict)

    @property
    def first_sentence(self) -> str:
        """The reason in short, for a table's cell or a summary."""
        return self.text.partition(". ")[0].rstrip(".") + "."


@dataclass(frozen=True)
class Reminder:
    """Work that is left, though it decides no verdict."""

    code: str
    text: str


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
    waivers: tuple[Waiver, ...] = ()
    """Those that cover any of what would stand against it."""
    figure: str = ""
    """Its one key figure, with the unit."""

    @property
    def verdict(self) -> Verdict:
        """The worst that any obstacle gives."""
        return worst([*(each.verdict for each in self.obstacles), VERDICTS[1 if self.void else 2]])


@dataclass(frozen=True)
class WindowVerdict:
    """The verdict on one window, whether or not a service is offered in it."""

    window: Window
    verdict: Verdict
    fails_whatever_the_episodes: bool = False
    """A requirement other than the threat model's is not met."""


@dataclass(frozen=True)
class CaseConclusion:
    """One case against every requirement."""

    name: str
    findings: tuple[Finding, ...]
    conditions: tuple[str, ...]
    """What the verdict takes for granted in this case."""
    caveats: tuple[str, ...] = ()
    """Why its threat model may be too low. They stand beside every result of the case."""
    stricter: str = ""
    """Why the verdict on a study of an earlier release has changed."""
    basis: str = ""
    """A hash of all that its findings rest on, apart from the episodes and the waivers."""
    windows: tuple[WindowVerdict, ...] = ()
    """If it has windows. Its findings are then those of the windows that are served."""

    @property
    def window_verdicts(self) -> dict[str, Verdict]:
        """The verdict on each window, by its name. A case without windows has one, of all hours."""
        return {each.window.name: each.verdict for each in self.windows} or {Window().name: self.verdict}

    @property
    def verdict(self) -> Verdict:
        """The worst of its findings."""
        return worst(finding.verdict for finding in self.findings)

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Each once, the gravest first: what refutes, and then the others in the order of the
        requirements."""
        every = dict.fromkeys(each for finding in self.findings for each in finding.obstacles)
        return tuple(sorted(every, key=lambda each: each.gravity))

    @property
    def waivers(self) -> tuple[Waiver, ...]:
        """The waivers that the findings use, each once."""
        return tuple({(e.rule, e.time, e.text): e for f in self.findings for e in f.waivers}.values())

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why it has its verdict, in sentences, and then the caveats."""
        why = [each.text for each in self.obstacles] or [each.result for each in self.findings]
        return (*why, *self.further_caveats)

    @property
    def further_caveats(self) -> tuple[str, ...]:
        """What must stand beside the verdict, unless an obstacle quotes it already."""
        every = filter(None, (*self.caveats, self.stricter))
        return tuple(text for text in every if not any(text in each.text for each in self.obstacles))

    @property
    def with_remedies(self) -> list[tuple[str, str, str]]:
        """Each reason with its rule and its remedy. A remedy that several share follows the last of them."""
        last_with = {each.remedy: each for each in self.obstacles}
        told = [(e.text, e.code, e.remedy if last_with[e.remedy] is e else "") for e in self.obstacles]
        return [*told, *((text, "", "") for text in self.reasons[len(told) :])]

    @property
    def sentence(self) -> str:
        """The case's name with its verdict."""
        waived = f" and with {counted(len(self.waivers), 'waiver')}" if self.waivers else ""
        if self.windows:
            met = any(each.window.served and each.verdict == "met" for each in self.windows)
            conditions = f" The stated conditions apply{waived.replace(' and', ',')}." if met else ""
            return f"{self.name}: {_hours_sentence(self.windows)}.{conditions}"
        said = {
            "met": f"the requirements are met, under the stated conditions{waived}",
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
    remarks: tuple[Reminder, ...]
    """Work that is left, though it decides no verdict."""
    draft: bool
    """Some episodes have not been reviewed."""
    synthetic: bool
    evidence: str = ""
    """The account of the evidence, in one line."""
    is_complete: bool = True
    """False while a result that it needs is stale, or has not been computed."""

    @property
    def verdict(self) -> Verdict:
        """The worst of any case."""
        return worst(case.verdict for case in self.cases)

    @property
    def only_synthetic(self) -> bool:
        """Whether the synthetic data are all that stands against it."""
        return {each.code for case in self.cases for each in case.obstacles} == {"synthetic"}

    @property
    def open_items(self) -> tuple[str, ...]:
        """What to do next, each once."""
        remedies = (each.remedy for case in self.cases for each in case.obstacles if each.remedy)
        return tuple(dict.fromkeys([*remedies, *(each.text for each in self.remarks)]))

    @property
    def waived(self) -> tuple[str, ...]:
        """A sentence for each waiver that is in use."""
        waivers = (each for case in self.cases for each in case.waivers)
        return tuple(
            dict.fromkeys(
                f"Waived on {e.time[:10]}: {e.text} The engineer's reason: {e.note}" for e in waivers
            )
        )

    def lines(self) -> list[str]:
        """Write it out for a terminal. Each obstacle stands once, with its rule and its remedy."""
        lines = []
        for case in self.cases:
            lines.append(case.sentence)
            for text, rule, remedy in case.with_remedies:
                lines.append(f"- {text} [{rule}]" if rule else f"- {text}")
                lines += [f"  To do: {remedy}"] if remedy else []
        lines += filter(None, [self.evidence, *self.waived])
        if any(case.verdict == "met" for case in self.cases):
            conditions = dict.fromkeys(
                [*self.conditions, *(c for case in self.cases for c in case.conditions)]
            )
            lines += ["Conditions:", *(f"- {text}" for text in conditions)]
            lines += ["Still open:", *(f"- {each.text}" for each in self.remarks)]
        return [*lines, STANDING]

    def record(self) -> dict[str, object]:
        """Return the conclusion as plain values for JSON."""
        return {
            "verdict": self.verdict,
            "draft": self.draft,
            "synthetic": self.synthetic,
            "cases": [_case_record(case) for case in self.cases],
            "evidence": self.evidence,
            "conditions": list(self.conditions),
            "open": list(self.open_items),
        }


def _hours_sentence(windows: Sequence[WindowVerdict]) -> str:
    """Say the verdict by hours and months, the best first."""
    words = {"met": "met", "cannot be shown": "not shown to be met", "not met": "not met"}

    def when(chosen: Iterable[WindowVerdict]) -> str:
        texts = [each.window.text for each in chosen]
        return "at all hours, all year" if len(texts) == len(windows) else ", and ".join(texts)

    by_verdict = {v: when(e for e in windows if e.window.served and e.verdict == v) for v in words}
    served = "; ".join(f"{words[verdict]} {text}" for verdict, text in by_verdict.items() if text)
    closed = when(each for each in windows if not each.window.served)
    parts = (served and f"the requirements are {served}", closed and f"no service is offered {closed}")
    return "; ".join(filter(None, parts))


def _case_record(case: CaseConclusion) -> dict[str, object]:
    return {
        "name": case.name,
        "verdict": case.verdict,
        "sentence": case.sentence,
        "reasons": list(case.reasons),
        "rules": [each.code for each in case.obstacles],
        "obstacles": [
            {"rule": e.code, "text": e.text, "remedy": e.remedy, "can_be_waived": bool(e.covers)}
            for e in case.obstacles
        ],
        "waivers": [each.model_dump(exclude={"covers"}) for each in case.waivers],
        "caveats": list(case.caveats),
        "conditions": list(case.conditions),
        "requirements": [
            {"name": each.requirement, "value": each.value, "result": each.result, "verdict": each.verdict}
            for each in case.findings
        ],
    }
