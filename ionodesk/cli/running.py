"""Building a study from the command line, and running its steps."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from ionodesk.cli.output import TerminalProgress, warn
from ionodesk.jobs.pool import Pool
from ionodesk.study.archive.inputs import Role, gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Outcome, Results, Step

T = TypeVar("T")


def with_paths(study: Study, paths: Iterable[Path], role: Role = "data") -> Study:
    """The study with the files at these paths as inputs."""
    inputs, skipped = gather_inputs(paths, role, TerminalProgress())
    for message in skipped:
        warn(message)
    return study.with_inputs(inputs)


class Runner(Results):
    """`Results` that show progress and print each step's warnings."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        super().__init__(Pool(workers, scheduler), on_outcome=self._print_warnings)
        self._printed: set[str] = set()

    def run(self, step: Step[T], study: Study) -> T:
        """Run a step and return its result."""
        return self.get(step, study, TerminalProgress())

    def _print_warnings(self, step: Step[Any], outcome: Outcome[Any]) -> None:
        """Steps that read the same files meet the same faults."""
        for message in outcome.warnings:
            if message not in self._printed:
                self._printed.add(message)
                warn(message)
