"""The one thing to do next, read from the conclusion."""

from dataclasses import dataclass
from typing import Literal

from ionodesk.study.conclusion import Conclusion
from ionodesk.study.conclusion.verdicts import Requirement
from ionodesk.study.document import Study
from ionodesk.study.steps.examination import has_files

Action = Literal[
    "assess", "update", "review", "waive", "threat", "sigma_vig", "screening", "options", "report"
]
_LABELS: dict[Action, str] = {
    "assess": "Run the whole assessment…",
    "update": "Bring up to date",
    "review": "Review the episodes",
    "threat": "Open the threat model",
    "sigma_vig": "Open the nominal gradient",
    "screening": "Open the screening",
    "options": "Find what would make it work",
    "waive": "Settle a gap in the evidence…",
    "report": "Write the report…",
}
"""In the order of the work. A later step may have to be repeated after an earlier one."""
_OF_RULE: dict[str, Action] = {
    **dict.fromkeys(("no-airport", "default-site", "days-not-searched"), "assess"),
    **dict.fromkeys(("unreviewed", "unreviewed-outside", "reopened"), "review"),
    "synthetic": "report",
}
_OF_REQUIREMENT: dict[Requirement, Action] = {
    "threat": "threat", "sigma_vig": "sigma_vig", "integrity": "screening", "availability": "options",
}  # fmt: skip


@dataclass(frozen=True)
class NextStep:
    """What to do, and why."""

    action: Action
    why: str
    rule: str = ""

    @property
    def label(self) -> str:
        """The text of its button."""
        return _LABELS[self.action]


def next_step(study: Study, conclusion: Conclusion, *, options_fail: bool = False) -> NextStep:
    """Choose the earliest piece of work that is left. If the `options_fail`, they are not offered again."""
    if not (has_files(study) or study.airport):
        return NextStep("assess", "Name a folder of observations and an airport.")
    if not conclusion.is_complete:
        return NextStep("update", "Some results are stale, or have not been computed.")
    steps = [
        NextStep(
            _OF_RULE.get(e.code) or ("waive" if e.covers else _OF_REQUIREMENT[f.requirement]), e.text, e.code
        )
        for case in conclusion.cases
        for f in case.findings
        for e in f.obstacles
    ]
    if options_fail and any(step.action == "options" for step in steps):
        why = "No option that was tried meets the target. The report says how near each one comes."
        steps = [NextStep("report", why), *(step for step in steps if step.action != "options")]
    if conclusion.draft:
        steps.append(NextStep("review", "The result is a draft until every episode has a decision."))
    elif any(each.code == "outdated-proposal" for each in conclusion.remarks):
        steps.append(NextStep("assess", "The threat model was proposed from other episodes than count now."))
    steps.append(NextStep("report", "Nothing stands in the way."))
    return min(steps, key=lambda step: list(_LABELS).index(step.action))
