"""A chapter or an annex of the report, and its access to results."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeVar

from ionodesk.errors import IonoDeskError
from ionodesk.jobs.progress import Progress, silent
from ionodesk.report.blocks import Block
from ionodesk.study.document import Study
from ionodesk.study.parts.campaign import StormDay
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.campaign import day_alone

T = TypeVar("T")


@dataclass(frozen=True)
class Section:
    """One chapter or annex."""

    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    key: str = ""
    """What a `Ref` calls it."""
    settings: Sequence[str] = ()
    """Dotted paths in the study of the settings that it rests on, for the annex of settings."""
    unused: Sequence[str] = ()
    """Paths below `settings` that play no part in this study."""
    synthetic: bool = False
    """Needed only for synthetic data that comes from the study and not through a step."""


class Sources:
    """A section's access to results. It gives only current ones, and notes synthetic data and warnings."""

    def __init__(self, study: Study, results: Results, progress: Progress = silent) -> None:
        self.study = study
        self.synthetic = False
        self.warnings: list[str] = []
        self.failures: dict[str, str] = {}
        """For each reason why a result is lacking, the title of the first such result."""
        self._results = results
        self._progress = progress

    def get(self, step: Step[T]) -> T:
        """The step's result, computed if need be."""
        outcome = self._results.outcome(step, self.study, self._progress)
        self.synthetic |= outcome.synthetic
        self.warnings += [text for text in outcome.warnings if text not in self.warnings]
        return outcome.value

    def of_day(self, step: Step[T], day: StormDay) -> T | None:
        """A step's result for one day of the campaign, whichever day is on show. None if it has none."""
        apart = Results(self._results.pool, use_cache=self._results.use_cache)
        apart.adopt(self._results)
        try:
            return apart.get(step, day_alone(self.study, day), self._progress)
        except IonoDeskError:
            return None

    def attempt(self, step: Step[T]) -> T | None:
        """Get a step's result.

        If the study cannot give it, note why and return None, so the annex goes on.
        """
        try:
            return self.get(step)
        except IonoDeskError as error:
            self.failures.setdefault(str(error), step.title)
            return None
