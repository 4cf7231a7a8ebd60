"""The conclusion as a stored result, so that the status can show it and verification can compare it."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from ionodesk.study.conclusion.evidence import evidence_steps, gather
from ionodesk.study.conclusion.rules import judge
from ionodesk.study.conclusion.verdicts import Conclusion
from ionodesk.study.document import Study
from ionodesk.study.step import Step

_WHOLE = TypeAdapter(Conclusion)


def _outline(conclusion: Conclusion) -> dict[str, object]:
    """Give the verdicts and their rules, without a sentence."""
    return {
        "verdict": conclusion.verdict,
        "draft": conclusion.draft,
        "cases": {
            case.name: {
                "verdict": case.verdict,
                "rules": sorted(each.code for each in case.obstacles),
                "waived": sorted(each.rule for each in case.waivers),
                "windows": case.window_verdicts,
            }
            for case in conclusion.cases
        },
    }


def restored(values: Mapping[str, Any]) -> Conclusion:
    """Make the conclusion again from its headline. Raises `ValueError` if that was damaged."""
    return _WHOLE.validate_python(values.get("whole"))


def _compared(values: Mapping[str, Any]) -> Mapping[str, Any]:
    try:
        return {**values, "whole": _outline(restored(values))}
    except ValueError:
        return {**values, "whole": "damaged"}


def _reads(study: Study) -> object:
    """The known hours grow only by what the account holds, so they never change a current conclusion."""
    return (
        [step.fingerprint(study) for step in evidence_steps(study)],
        study.evidence.replace(known_hours={}),
        study.screening.concluded,
        study.airport,
        study.hours,
        study.hours.proposal,
        study.threat,
        [study.threat_models().get(case.threat) for case in study.screening.concluded],
    )


CONCLUSION: Step[Conclusion] = Step(
    "conclusion",
    "Conclusion",
    lambda study, run: judge(gather(study, run.results, run.progress)),
    reads=_reads,
    headline=lambda conclusion: {
        **_outline(conclusion),
        "whole": _WHOLE.dump_python(conclusion, mode="json"),
    },
    synthetic=lambda conclusion: conclusion.synthetic,
    restore=restored,
    compared=_compared,
    is_summary=True,
)
