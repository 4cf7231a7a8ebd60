"""How a topic contributes to the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from ionodesk.jobs.progress import Progress, silent
from ionodesk.report.content import Content, Fact, Heading
from ionodesk.study.document import Study
from ionodesk.study.step import Results, Step

T = TypeVar("T")


@dataclass(frozen=True)
class Section:
    """One chapter of the report."""

    title: str
    blocks: Sequence[Heading | Content]
    summary: Sequence[Fact] = ()
    """A few figures for the summary page."""
    settings: Sequence[str] = ()
    """Dotted paths in the study of the settings that it rests on, for the list of assumptions."""
    synthetic: bool = False
    """Needed only for synthetic data that comes from the study and not through a step."""
    unused: Sequence[str] = ()
    """Paths below `settings` that play no part in this study."""


class Sources:
    """A section's access to results. It gives only current ones, and notes synthetic data and warnings."""

    def __init__(self, study: Study, results: Results, progress: Progress = silent) -> None:
        self.study = study
        self.synthetic = False
        self.warnings: list[str] = []
        self._results = results
        self._progress = progress

    def apart(self) -> "Sources":
        """The same results, with notes of its own."""
        return Sources(self.study, self._results, self._progress)

    def if_run(self, step: Step[T]) -> T | None:
        """The step's result, recomputed if it is stale; None if the user never ran it."""
        was_run = step.name in self.study.results or self._results.latest(step) is not None
        return self.get(step) if was_run else None

    def get(self, step: Step[T]) -> T:
        """The step's result, computed if need be."""
        outcome = self._results.outcome(step, self.study, self._progress)
        self.synthetic |= outcome.synthetic
        self.warnings += [text for text in outcome.warnings if text not in self.warnings]
        return outcome.value
