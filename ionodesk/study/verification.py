"""Reproducing a study: the same inputs, and the same results when computed afresh."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ionodesk import __version__
from ionodesk.errors import IonoDeskError
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.links import check_inputs, linked_files
from ionodesk.study.registry import all_steps
from ionodesk.study.step import Results

RELATIVE_TOLERANCE = 1e-6
"""Rounding differs between processors and library versions."""
_ABSOLUTE_TOLERANCE = 1e-9
_MOST_LISTED = 50


@dataclass(frozen=True)
class Verification:
    """What was checked, and what was found."""

    inputs: int
    results: int
    differences: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def verified(self) -> bool:
        """Whether every input and every stored result was reproduced."""
        return not self.differences

    def __str__(self) -> str:
        checked = f"{self.inputs} input files and {self.results} stored results"
        return f"Verified: {checked} agree." if self.verified else f"Not verified: {checked} were checked."


def verify_study(study: Study, progress: Progress = silent, pool: Pool | None = None) -> Verification:
    """Check the inputs' hashes, recompute each stored result without the cache, and compare."""
    differences, notes = input_faults(study, stage(progress, 0, 0.1)), []
    steps, results, share = all_steps(study), Results(pool, use_cache=False), 0.9 / max(len(study.results), 1)
    for index, (name, stored) in enumerate(study.results.items()):
        if name not in steps:
            differences.append(f"{stored.title}: the study has no step '{name}' that could give this result.")
            continue
        try:
            outcome = results.outcome(
                steps[name], study, stage(progress, 0.1 + share * index, 0.1 + share * (index + 1))
            )
        except IonoDeskError as error:
            differences.append(f"{stored.title}: cannot be computed again. {error}")
            continue
        differences += result_differences(stored, outcome.stored)
        if stored.fingerprint != outcome.fingerprint:
            notes.append(f"{stored.title} was stored for other inputs or settings than the study now has.")
        if stored.version != __version__:
            notes.append(f"Results were stored by IonoDesk {stored.version}; this is {__version__}.")
    if not study.results:
        notes.append("The study holds no results, so only its inputs were checked.")
    return Verification(
        len(linked_files(study)), len(study.results), tuple(differences), tuple(dict.fromkeys(notes))
    )


def input_faults(study: Study, progress: Progress = silent) -> list[str]:
    """A sentence for each file that is gone or has changed."""
    found = check_inputs(study, progress)
    changed = (
        f"{old.path}: has changed (SHA-256 {new.sha256[:12]}…, where the study has {old.sha256[:12]}…)"
        for old, new in found.changed.items()
    )
    return [*found.missing.values(), *changed]


def result_differences(stored: StoredResult, fresh: StoredResult | None) -> list[str]:
    """A sentence for each stored figure that a fresh result does not bear out."""
    found = _differences("", stored.values, fresh.values if fresh else {})
    listed = [f"{stored.title}: {text}" for text in islice(found, _MOST_LISTED)]
    if more := sum(1 for _ in found):
        listed.append(f"{stored.title}: {more} more figures differ.")
    if fresh and fresh.synthetic != stored.synthetic:
        listed.append(
            f"{stored.title}: its data is {'' if fresh.synthetic else 'not '}synthetic, unlike its mark."
        )
    return listed


def _differences(where: str, stored: object, fresh: object) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        # A later release may add figures to a headline; those that were stored must stand.
        for key, value in stored.items():
            yield from _differences(f"{where}.{key}".lstrip("."), value, fresh.get(key, "absent"))
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"{where} was stored with {len(stored)} entries, and has {len(fresh)}."
            return
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _differences(f"{where}[{index}]", *pair)
    elif not _agree(stored, fresh):
        yield f"{where} was stored as {str(stored)[:80]}, and is {str(fresh)[:80]}."


def _agree(stored: object, fresh: object) -> bool:
    if isinstance(fresh, float) and isinstance(stored, int | float):
        return math.isclose(stored, fresh, rel_tol=RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
    return stored == fresh
