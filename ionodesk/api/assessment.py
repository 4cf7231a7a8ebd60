"""A whole study, for a script or a notebook."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import FileError, SettingError
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.jobs.pool import Pool
from ionodesk.study import registry, storage
from ionodesk.study.archive import gather_archive
from ionodesk.study.document import Study
from ionodesk.study.inputs import Role, gather_inputs
from ionodesk.study.plain import plain
from ionodesk.study.step import Outcome, Results, Step
from ionodesk.study.steps import data, fronts, screening
from ionodesk.study.verification import verify_study

_Path = str | PathLike[str]


class Assessment:
    """A study, for a script or a notebook. Results are computed when asked for, and kept until stale."""

    def __init__(self, *, workers: int | None = None) -> None:
        self.warnings: list[str] = []
        """Skipped files and doubtful results, as they arise."""
        self._study = Study()
        self._saved: storage.SavedStudy | None = None
        self._results = Results(Pool(workers), on_outcome=self._note)

    @classmethod
    def open(cls, path: _Path, *, workers: int | None = None) -> Self:
        """Read a study file."""
        assessment = cls(workers=workers)
        assessment._saved = storage.read_study(Path(path).absolute())
        assessment._study = assessment._saved.study
        return assessment

    def add(self, *paths: _Path, role: Role = "data") -> None:
        """Add files and folders: `data` to analyse, `quiet` days, or an `archive` to survey."""
        if absent := [path for path in paths if not Path(path).exists()]:
            raise FileError(absent[0], "does not exist")
        named = map(Path, paths)
        inputs, skipped = gather_archive(named) if role == "archive" else gather_inputs(named, role)
        self.warnings += skipped
        self._study = self._study.with_inputs(inputs)

    def get(self, setting: str) -> Any:
        """The value at a dotted path of the study file, such as `screening.cases.0.threat`, as JSON data."""
        return plain(self._study.at(setting))

    def set(self, setting: str, value: object) -> None:
        """Change the value at a dotted path."""
        self._study = self._study.with_value(setting, value).logging(f"Set {setting} to {value} by script.")

    def delays(self, *, calibrated: bool = False) -> Mapping[str, StationDelays]:
        """Slant L1 delays with their geometry, by station."""
        if calibrated:
            return self._results.get(data.CALIBRATED, self._study).require()
        return self._results.get(data.DELAYS, self._study).require()

    def episodes(self) -> tuple[Episode, ...]:
        """Every disturbed stretch on a satellite, with bounds on its slope. The steepest is first."""
        return tuple(self._results.get(fronts.FRONTS, self._study).episodes)

    def events(self) -> tuple[Event, ...]:
        """Measured fronts and warnings, in order of time."""
        return tuple(self._results.get(fronts.FRONTS, self._study).events)

    def judge(self, event: Event, decision: Decision, note: str = "") -> None:
        """Mark an episode, or an event inside one, `accepted`, `rejected` or `undecided`."""
        part = self._study.fronts.with_verdict(event, decision, note, (*self.episodes(), *self.events()))
        self._study = self._study.replace(fronts=part).logging(
            f"{event.label}: {decision} by script. {note}".strip()
        )

    def screening(self) -> dict[str, Any]:
        """The active case, with the keys of `ionodesk screen --json`."""
        return dict(
            plain(
                screening.screening_json(self._results.get(screening.active_step(self._study), self._study))
            )
        )

    def result_names(self) -> list[str]:
        """What `result` can compute for this study."""
        return [name for name, step in registry.all_steps(self._study).items() if step.headline]

    def result(self, name: str) -> dict[str, Any]:
        """A result's headline figures, as the study file holds them."""
        step = registry.all_steps(self._study).get(name)
        if not (stored := step and self._results.outcome(step, self._study).stored):
            raise SettingError(
                f"There is no result '{name}'. Choose one of: {', '.join(self.result_names())}."
            )
        return dict(plain(stored.values))

    def save(self, path: _Path) -> None:
        """Write the study with its results. One that someone else changed meanwhile is not replaced."""
        target = Path(path).absolute()
        self._study = registry.with_results(self._study, self._results)
        over = self._saved if self._saved and self._saved.path == target else None
        self._saved = storage.write_study(target, self._study, over=over)

    def verify(self) -> list[str]:
        """Check the inputs and recompute the saved results. Returns the differences: none if all agrees."""
        return list(verify_study(self._study, pool=self._results.pool).differences)

    def report(self, path: _Path) -> None:
        """Write the PDF report."""
        from ionodesk.report.pdf import write_report

        write_report(Path(path), self._study, results=self._results)

    def _note(self, step: Step[Any], outcome: Outcome[Any]) -> None:
        self.warnings += outcome.warnings
