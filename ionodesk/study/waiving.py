"""Giving and withdrawing waivers."""

from ionodesk.errors import IonoDeskError, SettingError
from ionodesk.study.conclusion.verdicts import Conclusion
from ionodesk.study.document import Study
from ionodesk.study.parts.evidence import Waiver, not_waived
from ionodesk.wording import listed


class WaiverError(IonoDeskError):
    """The rule does not stand, or is not one that judgement can settle."""


def with_waiver(study: Study, conclusion: Conclusion, rule: str, note: str) -> Study:
    """Waive what a rule says of the present evidence, in every case. Nothing that comes later is covered."""
    standing = [each for case in conclusion.cases for each in case.obstacles]
    if not (obstacles := [each for each in standing if each.code == rule]):
        names = listed(dict.fromkeys(each.code for each in standing if each.covers)) or "none"
        raise WaiverError(f"The rule '{rule}' does not stand. These rules can be waived now: {names}.")
    if fixed := [each for each in obstacles if not each.covers]:
        raise WaiverError(
            f"The rule '{rule}' cannot be waived, because it is no gap in the evidence. {fixed[0].text} "
            f"{fixed[0].remedy}".strip()
        )
    if not note.strip():
        raise SettingError("A waiver needs a note that gives your reason. It will stand on page 1.")
    covers: dict[str, float] = {}
    for each in obstacles:
        for key in not_waived(rule, each.covers, study.evidence.waivers):
            covers[key] = max(each.covers[key], covers.get(key, 0.0))
    text = " ".join(dict.fromkeys(each.text for each in obstacles))
    study = study.logging(f"Waived '{rule}': {note.strip()} The obstacle was: {text}")
    waiver = Waiver(rule=rule, note=note, time=study.log[-1].time, text=text, covers=covers)
    return study.with_value("evidence.waivers", (*study.evidence.waivers, waiver))


def without_waivers(study: Study, rule: str) -> Study:
    """Withdraw every waiver of a rule."""
    kept = tuple(each for each in study.evidence.waivers if each.rule != rule)
    if len(kept) == len(study.evidence.waivers):
        raise WaiverError(f"The study has no waiver of the rule '{rule}'.")
    return study.with_value("evidence.waivers", kept).logging(f"Withdrew the waivers of '{rule}'.")
