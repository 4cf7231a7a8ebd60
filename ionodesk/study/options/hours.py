"""The option to offer the service only outside the hours of plasma bubbles."""

from collections.abc import Iterator, Sequence
from typing import Any

from ionodesk.hours.timetable import NIGHT
from ionodesk.study.document import Study
from ionodesk.study.options.changes import LESS_SERVICE, Bench, Change, Lever
from ionodesk.study.step import Step
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.steps.gradients import SIGMA_VIG, can_measure_sigma_vig
from ionodesk.study.window_fitting import with_proposed_windows
from ionodesk.study.windows import keeps_hours, with_windows


def _offers(bench: Bench) -> Iterator[Change]:
    """Offer to close the night. A case without windows gets the proposed ones first."""
    timed = bench.study
    if _needs_proposal(timed):
        timed, _ = with_proposed_windows(timed, bench.results, bench.progress)
    windows = timed.screening.case.windows
    night = next((window for window in windows if window.name == NIGHT and window.served), None)
    if night is None or not any(window.served for window in windows if window != night):
        return
    closed = [window.replace(served=False) if window == night else window for window in windows]
    yield Change(
        "Hours of service",
        f"The station offers no approach {night.text}, and takes the day's threat model at the other times.",
        lambda study: with_windows(study.replace(threat=timed.threat), closed),
        LESS_SERVICE,
    )


def _needs_proposal(study: Study) -> bool:
    return not study.screening.case.windows and keeps_hours(study.screening.case.site)


def _needs(study: Study) -> Sequence[Step[Any]]:
    if not _needs_proposal(study):
        return ()
    return [REVIEW, *([EXAMINATION] if has_files(study) else [])]


def _reads(study: Study) -> object:
    """σ_vig is named by its fingerprint, since the proposal does without it where it cannot be measured."""
    if not _needs_proposal(study):
        return ()
    return study.hours.proposal, study.threat, can_measure_sigma_vig(study) and SIGMA_VIG.fingerprint(study)


HOURS = Lever("hours", _offers, _reads, _needs)
