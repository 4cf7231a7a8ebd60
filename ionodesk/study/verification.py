"""Reproducing a study: the same inputs, and the same results when computed afresh."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ionodesk import __version__
from ionodesk.errors import InsufficientDataError, IonoDeskError
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.links import check_inputs, linked_files
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.registry import all_steps
from ionodesk.study.review import review
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.screening import older_rule
from ionodesk.wording import counted, listed

RELATIVE_TOLERANCE = 1e-6
"""Rounding differs between processors and library versions."""
_ABSOLUTE_TOLERANCE = 1e-9
_MOST_LISTED = 50
_DAY_OR_ITS_EPISODES = re.compile(r"(days|episodes)\.[\d-]+(\.episodes|\.stations)?")
"""A later release may add figures to a result. But every release that stored days stored these."""
_FROM_QUIET_HOURS = "now come from the quiet hours alone"
_NEW_IN_0_3 = {
    "sigma_vig": "σ_vig is computed differently since IonoDesk 0.3: from quiet hours, with nearby stations "
    "compared on one satellite, and with its error added. The stored value cannot be reproduced.",
    "thresholds": f"Thresholds {_FROM_QUIET_HOURS}, and are rounded up by at most one per cent.",
    **dict.fromkeys(("calibrated", "quiet_calibrated"), f"Receiver biases {_FROM_QUIET_HOURS}."),
}
"""Why a result that an earlier release stored may differ, by the name of its step."""


@dataclass(frozen=True)
class Verification:
    """What was checked, and what was found."""

    inputs: int
    results: int
    differences: tuple[str, ...]
    notes: tuple[str, ...]
    days: int = 0
    """Of the campaign, each of which was searched again."""
    not_verifiable: tuple[str, ...] = ()
    """The accepted and imported events that none of the study's files gives."""
    skipped: int = 0
    """Results that were not recomputed, because a package came without their inputs."""

    @property
    def verified(self) -> bool:
        """Whether every input and every stored result was reproduced."""
        return not self.differences

    def __str__(self) -> str:
        checked = f"{self.inputs} input files and {self.results} stored results"
        if not self.verified:
            return f"Not verified: {checked} were checked."
        if self.skipped:
            return f"Verified in part: {checked} agree, and {self.skipped} were not recomputed."
        days = f" They cover {counted(self.days, 'disturbed day')}." if self.days else ""
        if self.not_verifiable:
            lost = counted(len(self.not_verifiable), "event")
            return f"Verified in part: {checked} agree.{days} Not verifiable: {lost} of the catalogue."
        return f"Verified: {checked} agree.{days}"


def verify_study(
    study: Study,
    progress: Progress = silent,
    pool: Pool | None = None,
    *,
    absent: Collection[InputFile] = (),
    results: Results | None = None,
) -> Verification:
    """Check the inputs' hashes, recompute each stored result without the cache, and compare.

    The `absent` files are known not to be there, and no stored result may rest on them. `results`, which must
    use no cache, receives what was computed.
    """
    differences, notes = input_faults(study, stage(progress, 0, 0.1), absent), []
    results = results or Results(pool, use_cache=False)
    steps, share = all_steps(study), 0.9 / max(len(study.results), 1)
    for index, (name, stored) in enumerate(study.results.items()):
        if name not in steps:
            differences.append(f"{stored.title}: the study has no step '{name}' that could give this result.")
            continue
        if steps[name].is_summary and stored.fingerprint != steps[name].fingerprint(study):
            notes.append(
                f"{stored.title}: the stored one is of an earlier state of the study, and was not compared."
            )
            continue
        try:
            outcome = results.outcome(
                steps[name], study, stage(progress, 0.1 + share * index, 0.1 + share * (index + 1))
            )
        except IonoDeskError as error:
            differences.append(f"{stored.title}: cannot be computed again. {error}")
            continue
        differences += (own := result_differences(stored, outcome.stored, steps[name]))
        if own and name in _NEW_IN_0_3 and stored.version.startswith(("0.1.", "0.2.")):
            notes.append(f"{_NEW_IN_0_3[name]} Run the study again to renew the result.")
        if mark := older_rule(stored):
            notes.append(f"{stored.title}: {mark} Run the study again to renew the result.")
        elif stored.fingerprint != outcome.fingerprint:
            notes.append(f"{stored.title} was stored for other inputs or settings than the study now has.")
        if stored.version != __version__:
            notes.append(f"Results were stored by IonoDesk {stored.version}; this is {__version__}.")
    if not (study.results or absent):
        notes.append("The study holds no results, so only its inputs were checked.")
    lost = _not_verifiable(study, results) if not (differences or absent) else ()
    if lost:
        notes.append(
            f"No file of the study gives {listed(lost, 5)}. Such an event is not verifiable: "
            "it stays in the catalogue as it was accepted or imported."
        )
    return Verification(
        sum(1 for _ in _distinct_paths(study, absent)),
        len(study.results),
        tuple(differences),
        tuple(dict.fromkeys(notes)),
        len(study.campaign.days) if "campaign" in study.results else 0,
        lost,
    )


def _distinct_paths(study: Study, absent: Collection[InputFile]) -> Iterator[Path]:
    """Yield the path of each linked file that is not absent, once: a file may serve in several roles."""
    linked = linked_files(study)
    own = {file.path for file in linked.own if file not in absent}
    yield from own
    yield from (file.path for file in linked.archive if file.path not in own and file not in absent)


def _not_verifiable(study: Study, results: Results) -> tuple[str, ...]:
    from ionodesk.study.steps.fronts import REVIEW  # Late: it loads all the processing of observations.

    if not (study.fronts.imported or any(each.decision == "accepted" for each in study.fronts.verdicts)):
        return ()
    try:
        reviewed = results.get(REVIEW, study)
    except InsufficientDataError:  # Its data hold no observations.
        reviewed = review({}, study.fronts)
    return tuple(row.event.label for row in reviewed.unverifiable)


def input_faults(study: Study, progress: Progress = silent, absent: Collection[InputFile] = ()) -> list[str]:
    """A sentence for each file that is gone or has changed."""
    check = check_inputs(study, progress)
    changed = (
        f"{old.path}: has changed (SHA-256 {new.sha256[:12]}…, where the study has {old.sha256[:12]}…)"
        for old, new in check.changed.items()
        if old not in absent
    )
    missing = (why for file, why in check.missing.items() if file not in absent)
    return list(dict.fromkeys([*missing, *changed]))  # A file may serve in several roles.


def result_differences(
    stored: StoredResult, fresh: StoredResult | None, step: Step[Any] | None = None
) -> list[str]:
    """Give a sentence for each figure in which a stored and a fresh result differ, or that one of them
    lacks."""
    old, new = (
        step.compared(values) if step else values for values in (stored.values, fresh.values if fresh else {})
    )
    differences = _differences("", dict(old), dict(new), is_earlier=stored.version != __version__)
    lines = [f"{stored.title}: {text}" for text in islice(differences, _MOST_LISTED)]
    if more := sum(1 for _ in differences):
        lines.append(f"{stored.title}: {more} more figures differ.")
    if fresh and fresh.synthetic != stored.synthetic:
        lines.append(
            f"{stored.title}: its data is {'' if fresh.synthetic else 'not '}synthetic, unlike its mark."
        )
    return lines


def _differences(where: str, stored: object, fresh: object, *, is_earlier: bool) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in dict.fromkeys([*stored, *fresh]):
            below = f"{where}.{key}".lstrip(".")
            if key in stored:
                yield from _differences(below, stored[key], fresh.get(key, "absent"), is_earlier=is_earlier)
            elif not is_earlier or _DAY_OR_ITS_EPISODES.fullmatch(below):
                yield f"{below} is missing from the stored result."
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"{where} was stored with {len(stored)} entries, and has {len(fresh)}."
            return
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _differences(f"{where}[{index}]", *pair, is_earlier=is_earlier)
    elif not agree(stored, fresh):
        yield f"{where} was stored as {str(stored)[:80]}, and is {str(fresh)[:80]}."


def agree(stored: object, fresh: object) -> bool:
    """Compare two values, numbers to within the rounding of another processor."""
    if isinstance(fresh, float) and isinstance(stored, int | float):
        return math.isclose(stored, fresh, rel_tol=RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
    return stored == fresh
