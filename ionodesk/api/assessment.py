"""A whole study, for a script or a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Self

from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import SettingError
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import silent
from ionodesk.notices import listening
from ionodesk.study import editing, monitoring, registry, status, storage
from ionodesk.study.airports import find_airport, moved, with_runways
from ionodesk.study.assessment import assess
from ionodesk.study.campaign import on_days, viewing
from ionodesk.study.conclusion import conclude
from ionodesk.study.document import Study
from ionodesk.study.fresh import as_new
from ionodesk.study.options import requests
from ionodesk.study.parts.airport import Airport
from ionodesk.study.plain import plain
from ionodesk.study.step import Outcome, Results, Step
from ionodesk.study.steps import data, fronts, screening
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.options import OPTIONS
from ionodesk.study.verification import verify_study
from ionodesk.study.waiving import with_waiver, without_waivers

_Path = str | PathLike[str]


class Assessment:
    """A study, for a script or a notebook. Results are computed when asked for, and kept until stale.

    Work runs on `workers` cores (all of them by default), or on the Dask cluster at the address `scheduler`.
    """

    def __init__(self, *, workers: int | None = None, scheduler: str | None = None) -> None:
        self.warnings: list[str] = []
        """Skipped files and doubtful results, as they arise."""
        self._study = Study()
        self._set: list[str] | None = []
        """The paths that the script has set in a new study, until its first assessment."""
        self._saved: storage.SavedStudy | None = None
        self._results = Results(Pool(workers, scheduler), on_outcome=self._note)

    @classmethod
    def open(cls, path: _Path, *, workers: int | None = None, scheduler: str | None = None) -> Self:
        """Read a study file."""
        assessment = cls(workers=workers, scheduler=scheduler)
        assessment._saved = storage.read_study(Path(path).absolute())
        assessment._study, assessment._set = assessment._saved.study, None
        return assessment

    def add(self, *paths: _Path, role: editing.Use = "data") -> None:
        """Add files and folders: `data` to analyse together, `quiet` days, or an `archive` to survey.

        The role `days` sorts the files into disturbed days, of which only one at a time is held in memory.
        """
        with listening(self.warnings.append):
            self._study = editing.with_files(self._study, _paths(paths), role, pool=self._results.pool)

    def remove(self, *paths: _Path, days: Iterable[date | str] = ()) -> None:
        """Take files, folders or days out of the study. Verdicts stay, and no file is deleted."""
        study = editing.without_paths(self._results.remembering(self._study), _paths(paths))
        self._study = editing.with_days_removed(study, list(map(_date, days)))

    def set_airport(
        self,
        place: str | tuple[float, float],
        *,
        headings_deg: Sequence[float] = (),
        runways: _Path | None = None,
        ends: Sequence[str] = (),
    ) -> None:
        """Set the airport by its ICAO code, or by its latitude and longitude. Every case follows it.

        `runways` is OurAirports' table. GBAS serves all its open runway ends, unless you choose some by their
        names in `ends` or by their true headings. Use `set` for the rest, such as `airport.gbas.gad`.
        """
        table = Path(runways) if runways else None
        with listening(self.warnings.append):
            if isinstance(place, str):
                new = find_airport(place, table)
            else:
                new = Airport().replace(lat_deg=place[0], lon_deg=place[1])
            airport = with_runways(moved(self._study.airport, new), table, ends, headings_deg)
        self._study = editing.with_airport_set(self._study, airport)

    def assess(self, *paths: _Path, threat: _Path | None = None) -> dict[str, Any]:
        """Run the whole assessment at the study's airport, and give the keys of `ionodesk assess --json`.

        `threat` is the name or the file of a model to check. Without it, a model is proposed. If a stage
        fails, the study keeps the stages before it.

        Until its first assessment, a new `Assessment` screens with the defaults of `ionodesk screen`. From
        then on it screens as every new study does: for a service, in periods of 60 s, with targeted
        inflation. Values that you have set stay.
        """
        study = self._study
        if study.airport is None:
            raise SettingError("The study has no airport. Call set_airport first.")
        model = monitoring.models_to_check(study, str(threat))[0] if threat else None
        airport = study.airport
        if self._set is not None:
            study = self._study = as_new(study, self._set)
            self._set = None

        def keep(so_far: Study) -> None:
            self._study = so_far

        with listening(self.warnings.append):
            assessed = assess(study, _paths(paths), airport, model, self._results, keep=keep)
        return dict(plain(assessed.record()))

    def monitor(self, *paths: _Path, record: _Path, threat: _Path | None = None) -> dict[str, Any]:
        """Check new files against the threat model, and give the keys of `ionodesk monitor --json`.

        This study does not change. The monitored days are kept in a second study, in the file `record`.
        """
        models = monitoring.held_models(self._study, str(threat) if threat else None)
        results = Results(self._results.pool, on_outcome=self._note)
        with listening(self.warnings.append):
            monitored = monitoring.monitor_on_file(self._study, Path(record), _paths(paths), models, results)
        return dict(plain(monitored.summary()))

    def days(self) -> list[dict[str, Any]]:
        """Each day with its counts of verdicts and its steepest episode, as in `ionodesk study days`."""
        return [dict(plain(day.record())) for day in self._results.get(fronts.REVIEW, self._study).days]

    def show(self, day: date | str) -> None:
        """Put one of the study's days on show. `delays` and `events` then describe that day.

        It changes no stored result and no annex.
        """
        with listening(self.warnings.append):
            self._study = viewing(self._study, [_date(day)], self._results.pool)

    def review(self) -> list[dict[str, Any]]:
        """The episodes of every day with their `id` and `decision`, as in `ionodesk study episodes`."""
        return [dict(plain(row.record())) for row in self._results.get(fronts.REVIEW, self._study).rows]

    def status(self) -> list[dict[str, Any]]:
        """Each stage's `name` and `state`, what was `found`, and `advice`. Nothing slow is computed."""
        return [asdict(stage) for stage in status.stages(self._study, self._results)]

    def stale(self) -> list[str]:
        """The names of the results whose inputs or settings have changed."""
        return [step.name for step in registry.stale_steps(registry.with_results(self._study, self._results))]

    def run(self) -> dict[str, str]:
        """Compute all that is stale or missing. For each result that failed, this gives the reason."""
        return status.bring_up_to_date(self._study, self._results)

    def get(self, setting: str) -> Any:
        """The value at a dotted path of the study file, such as `screening.cases.0.threat`, as JSON data."""
        return plain(self._study.at(setting))

    def set(self, setting: str, value: object) -> None:
        """Change the value at a dotted path."""
        study = self._results.remembering(self._study)
        self._study = study.with_value(setting, value).logging(f"Set {setting} to {value} by script.")
        if self._set is not None:
            self._set.append(setting)

    def delays(self, *, calibrated: bool = False) -> Mapping[str, StationDelays]:
        """Slant L1 delays with their geometry, by station."""
        if calibrated:
            return self._results.get(data.CALIBRATED, on_days(self._study)).require()
        return self._results.get(data.DELAYS, on_days(self._study)).require()

    def episodes(self) -> tuple[Episode, ...]:
        """Every disturbed stretch on a satellite, with bounds on its slope. The steepest is first.

        In a study with several days, these are the episodes of all of them.
        """
        if not self._study.campaign.days:
            return tuple(self._results.get(fronts.FRONTS, self._study).episodes)
        rows = self._results.get(fronts.REVIEW, self._study).rows
        return tuple(row.event for row in rows if row.verifiable and isinstance(row.event, Episode))

    def events(self) -> tuple[Event, ...]:
        """Measured fronts and warnings, in order of time."""
        return tuple(self._results.get(fronts.FRONTS, on_days(self._study)).events)

    def judge(self, event: Event | str, decision: Decision, note: str = "") -> None:
        """Mark an episode, or an event inside one, `accepted`, `rejected` or `undecided`.

        An episode may be given by its `id` from `review`.
        """
        review = self._results.get(fronts.REVIEW, self._study)
        judged = review.named(event).event if isinstance(event, str) else event
        self._study = editing.with_verdicts(self._study, review, [judged], decision, note)

    def waive(self, rule: str, note: str) -> None:
        """Accept a gap in the evidence, with your reason. `rule` is one of the conclusion's `rules`.

        The waiver covers what stands today, and nothing that is added later.
        """
        self._study = with_waiver(self._study, conclude(self._study, self._results), rule, note)

    def withdraw(self, rule: str) -> None:
        """Take back the waivers of a rule."""
        self._study = without_waivers(self._study, rule)

    def evidence(self) -> dict[str, Any]:
        """The examined, blind and absent satellite-hours, as under `evidence` in `ionodesk assess --json`."""
        return dict(plain(self._results.get(ACCOUNT, self._study).record()))

    def screening(self) -> dict[str, Any]:
        """The active case, with the keys of `ionodesk screen --json`."""
        return dict(
            plain(
                screening.screening_json(self._results.get(screening.active_step(self._study), self._study))
            )
        )

    def options(self) -> dict[str, Any]:
        """Try what a provider can change, and give the keys of `ionodesk options --json`."""
        return requests.options_record(self._study, self._results.get(OPTIONS, self._study))

    def adopt(self, name: str) -> None:
        """Make one of the `options` the submitted case, on which the report concludes."""
        self._study = requests.adopting(self._study, self._results.get(OPTIONS, self._study).named(name))

    def siting(self) -> dict[str, Any]:
        """Propose and screen the best place for the station, as `ionodesk options --siting --json` does."""
        return requests.proposed_site(self._study, self._results, silent).record()

    def result_names(self) -> list[str]:
        """What `result` can compute for this study."""
        return [name for name, step in registry.all_steps(self._study).items() if step.headline]

    def result(self, name: str) -> dict[str, Any]:
        """A result's headline figures, as the study file holds them."""
        step = registry.all_steps(self._study).get(name)
        study = on_days(self._study) if step and step.describes_a_day(self._study) else self._study
        if not (stored := step and self._results.outcome(step, study).stored):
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

    def conclusion(self) -> dict[str, Any]:
        """The verdict on every case, with its reasons and conditions, as in `ionodesk report --json`."""
        return dict(plain(conclude(self._study, self._results).record()))

    def report(self, path: _Path, *, template: _Path | None = None, since: _Path | None = None) -> None:
        """Write the report: a Word document if the name ends in `.docx`, and otherwise a PDF.

        `template` is your own Word template. `since` is an earlier study, and adds an annex on what has
        changed. Save the study first, so that the report can name its hash.
        """
        from ionodesk.report.writing import write_reports

        word = Path(path).suffix.lower() == ".docx"
        if template and not word:
            raise SettingError("A template is for Word. Give a name that ends in .docx.")
        write_reports(
            self._study,
            self._results,
            pdf=None if word else Path(path),
            docx=Path(path) if word else None,
            template=Path(template) if template else None,
            saved=self._saved,
            earlier=storage.read_study(Path(since)) if since else None,
        )

    def package(self, path: _Path, *, with_inputs: bool = False, template: _Path | None = None) -> None:
        """Write a hand-over package: a zip file if the name ends in `.zip`, and otherwise a new folder."""
        from ionodesk.report.package import write_package

        own = Path(template) if template else None
        write_package(Path(path), self._study, self._results, with_inputs=with_inputs, template=own)

    def changes_since(self, path: _Path) -> dict[str, Any]:
        """What differs from an earlier study, with the keys of `ionodesk compare --json`."""
        from ionodesk.report.changes import changes_between

        earlier = storage.read_study(Path(path)).study
        later = registry.with_results(self._study, self._results)
        return changes_between(earlier, later, (Results(self._results.pool), self._results)).record()

    def _note(self, step: Step[Any], outcome: Outcome[Any]) -> None:
        self.warnings += outcome.warnings


def _paths(paths: Iterable[_Path]) -> list[Path]:
    return list(map(Path, paths))


def _date(day: date | str) -> date:
    try:
        return date.fromisoformat(str(day))
    except ValueError:
        raise SettingError(f"'{day}' is not a date. Write it as 2003-10-30.") from None
