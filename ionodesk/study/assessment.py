"""The whole assessment, from a folder and an airport to a draft conclusion. It accepts no episode."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ionodesk.errors import FileError, InsufficientDataError, IonoDeskError
from ionodesk.fronts.event import Event
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.notices import notify
from ionodesk.study.account import Account
from ionodesk.study.airports import is_same, with_assumed_runways
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.sorting import gather_archive, sort_archive
from ionodesk.study.campaign import filed, following_files, showing, with_days, without_proposed_quiet
from ionodesk.study.conclusion import Conclusion, conclude
from ionodesk.study.conclusion.sufficiency import shortfalls
from ionodesk.study.document import Study
from ionodesk.study.newest_sky import with_newest_sky
from ionodesk.study.nominal import measured_sigma_vig, with_derived_sigma_vig
from ionodesk.study.options.adoption import airport_as_adopted
from ionodesk.study.parts.airport import Airport
from ionodesk.study.proposals import proposed_model, published_for
from ionodesk.study.reach import REACH_KM, Reach, reach
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.review import Review
from ionodesk.study.step import Results
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.examination import EXAMINATION
from ionodesk.study.steps.fronts import CATALOGUE, REVIEW
from ionodesk.study.steps.hours import HoursOfService, hours_step
from ionodesk.study.steps.screening import CaseResult, case_step, with_threat
from ionodesk.study.steps.survey import SURVEY, Survey
from ionodesk.study.steps.threat import THREAT
from ionodesk.study.storage import SavedStudy, read_study
from ionodesk.study.window_fitting import with_fitted_windows, with_proposed_windows
from ionodesk.study.windows import keeps_hours, with_windows
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed

_ENOUGH_DAYS = 10
"""With fewer disturbed days near the airport, a proposal is never less than the published model."""
_MOST_LOG_FILES = 100


@dataclass(frozen=True, eq=False)
class Assessed:
    """A study as the assessment leaves it, and what was found."""

    study: Study
    survey: Survey
    account: Account
    review: Review
    cases: dict[str, CaseResult | None]
    """None for a case that could not be screened. The conclusion says why."""
    conclusion: Conclusion
    hours: HoursOfService | None = None
    """Of the active case, if it could be screened."""
    measured_sigma_vig_mm_km: float | None = None

    @property
    def quiet_days(self) -> list[date]:
        """The days of the archive whose files are in use as quiet days. Only their quiet hours count."""
        quiet, files = {file.sha256 for file in self.study.files("quiet")}, self.survey.files
        return [day.date for day in self.survey.days if all(map(quiet.issuperset, files.under(day.date)))]

    def record(self) -> dict[str, object]:
        """What `ionodesk assess --json` prints."""
        study, levels = self.study, {day.date: day.level for day in self.survey.days}
        stations = {day: sorted(names) for day, names in self.review.search.stations.items()}
        return {
            "airport": study.airport,
            "draft": self.conclusion.draft,
            "days": [
                {**day.record(), "level": levels.get(day.date), "stations": stations.get(day.date, [])}
                for day in self.review.days
            ],
            "quiet_days": self.quiet_days,
            "evidence": self.account.record(),
            "episodes": [row.record() for row in self.review.rows],
            "threat": study.threat_models().get(study.screening.case.threat),
            "sigma_vig_mm_km": study.screening.case.gbas.sigma_vig_mm_km,
            "measured_sigma_vig_mm_km": self.measured_sigma_vig_mm_km,
            "assumptions": study.campaign.assumptions,
            "cases": [
                {
                    "name": name,
                    "availability": None,
                    **(study.results[case_step(name).name].values if done else {}),
                }
                for name, done in self.cases.items()
            ],
            **(self.hours.record(self.window_verdicts) if self.hours else {"windows": []}),
            "conclusion": self.conclusion.record(),
        }

    @property
    def window_verdicts(self) -> Mapping[str, str]:
        """The verdict on each window of the active case."""
        name = self.study.screening.case.name
        return next(case.window_verdicts for case in self.conclusion.cases if case.name == name)


def earlier_work(path: Path, airport: Airport | None) -> SavedStudy | None:
    """The study in this file, if an assessment of this airport can go on from it.

    Another study may be replaced, unless that would lose verdicts.
    """
    if not path.is_file() or not path.stat().st_size:
        return None
    saved = read_study(path)
    earlier = saved.study.airport
    if airport is None or earlier is None or is_same(earlier, airport):
        return saved
    if saved.study.fronts.verdicts or saved.study.evidence.waivers:
        raise FileError(
            path, "is a study of another airport, with verdicts that would be lost. Name another file"
        )
    return None


def assess(
    study: Study,
    paths: Iterable[Path],
    airport: Airport,
    threat: ThreatModel | None,
    results: Results,
    progress: Progress = silent,
    keep: Callable[[Study], object] = lambda study: None,
) -> Assessed:
    """Assess the files at these paths, with those that the study holds. Its verdicts and settings stay.

    `threat` is checked; without it a model is proposed. `keep` receives the study after each stage, so that
    finished work outlives a failure or a cancelled run.
    """
    work = _Work(study, airport, results)
    stages: list[tuple[float, Callable[[Progress], None]]] = [
        (0.02, lambda part: work.gather(paths, threat, part)),
        (0.35, work.choose_days),
        (0.42, work.derive_sigma_vig),
        (0.7, work.find_episodes),
        (0.71, lambda part: work.settle_model(threat, part)),
        (0.72, lambda part: work.settle_windows(threat, part)),
    ]
    for start, (end, run) in zip([0.0, *(end for end, _ in stages)], stages, strict=False):
        run(stage(progress, start, end))
        work.study = with_results(work.study, results)
        keep(work.study)
    conclusion = conclude(work.study, results, stage(progress, 0.72, 1))
    for step in stale_steps(with_results(work.study, results)):  # Those of an earlier run.
        try:
            results.get(step, work.study, stage(progress, 1, 1))
        except IonoDeskError as error:
            notify(f"{step.title} stays stale. {error}")
    said = f"The {'draft ' if conclusion.draft else ''}verdict is '{conclusion.verdict}'."
    study = with_results(work.study, results).logging(f"Ran the whole assessment. {said}")
    keep(study)
    outcomes = {case.name: results.current(case_step(case.name), study) for case in study.screening.concluded}
    cases = {name: outcome.value if outcome else None for name, outcome in outcomes.items()}
    return Assessed(
        study,
        results.get(SURVEY, study),
        results.get(ACCOUNT, study),
        results.get(REVIEW, study),
        cases,
        conclusion,
        hours.value if (hours := results.current(hours_step(study.screening.case.name), study)) else None,
        measured_sigma_vig(study, results),
    )


class _Work:
    """The stages, in their order."""

    def __init__(self, study: Study, airport: Airport, results: Results) -> None:
        self.study, self._airport, self._results = study, airport, results
        self._published = published_for(airport)

    def _assume(self, text: str) -> None:
        self.study = self.study.with_value("campaign.assumptions", (*self.study.campaign.assumptions, text))

    def _reach(self) -> Reach:
        return reach(self._airport, self._results.get(REVIEW, self.study).search.places)

    def gather(self, paths: Iterable[Path], threat: ThreatModel | None, progress: Progress) -> None:
        study, airport = self.study.replace(screening=self.study.screening.at_submitted()), self._airport
        airport = airport_as_adopted(study, airport)
        first = not study.campaign.count_unreviewed
        if first and airport.gbas.sigma_vig_mm_km == Airport().gbas.sigma_vig_mm_km:
            airport = airport.replace(
                gbas=airport.gbas.replace(sigma_vig_mm_km=self._published.sigma_vig_mm_km)
            )
        study = study.with_value("airport", airport if airport.served else with_assumed_runways(airport))
        if first:
            case = study.screening.case
            service = case.service.replace(cover="service", range_errors="simulation")
            named = case.name == Study().screening.case.name
            name = (airport.icao or airport.name) if named and len(study.screening.cases) == 1 else ""
            case = case.replace(name=name.strip() or case.name, service=service)
            study = study.replace(screening=study.screening.with_case(case))
            if self._published.model.eastward and study.front == Study().front:
                study = study.with_value("front.direction_deg", 90)  # Or the editor would open on an alarm.
        if threat:
            part, name = study.threat.adding(threat)
            study = _under(study.replace(threat=part), name)
        files, skipped = gather_archive(paths, progress)
        for text in skipped:
            notify(text)
        self.study = (
            following_files(without_proposed_quiet(study), files)
            .with_inputs(files)
            .replace(title=study.title or f"Ionospheric assessment of {airport.title or airport.label}")
        )
        self.study = self.study.replace(
            campaign=self.study.campaign.replace(count_unreviewed=True, assumptions=())
        )
        for doubt in self.study.airport.doubts() if self.study.airport else ():
            self._assume(doubt)
        self.study, said = with_newest_sky(self.study, first, self._results.pool, stage(progress, 1, 1))
        for text in said:
            self._assume(text)

    def choose_days(self, progress: Progress) -> None:
        """Examine every day. Each that may hold an episode is searched: a limit could hide the worst."""
        results, pool = self._results, self._results.pool
        if not self.study.inputs.archive:
            raise InsufficientDataError("There are no files. Name a folder of RINEX observations and orbits.")
        examined = results.get(EXAMINATION, self.study, stage(progress, 0, 0.85))
        survey = results.get(SURVEY, self.study, stage(progress, 0.85, 0.9))
        study = filed(self.study, stage(progress, 0.9, 0.93), pool)
        in_archive = {day.date for day in survey.days}
        if not study.files("quiet") and (
            calm := [day for day in examined.survey.threshold_days if day in in_archive]
        ):
            study = with_days(study, survey, {"quiet": calm})
            study = study.with_value(
                "campaign.proposed_quiet", [file.sha256 for file in study.files("quiet")]
            )
        wanted = {*study.campaign.dates, *examined.to_search}
        disturbed = [day.date for day in survey.days if day.level != "quiet" or day.date in wanted]
        self.study = with_days(study, survey, {"data": disturbed}, stage(progress, 0.93, 0.97), pool)
        self._keep_logs(stage(progress, 0.97, 1))
        if not study.files("quiet"):
            self._assume(
                "The archive has too few quiet hours, so the detection thresholds are the defaults. "
                "Add quiet days of the same stations."
            )

    def _keep_logs(self, progress: Progress) -> None:
        """An SBAS log joins its day. One of any other day joins the data, with the orbits of that day."""
        study = self.study
        with Ledger() as ledger:
            archive = sort_archive(study.inputs.archive, ledger, self._results.pool, progress)
        placed = {file.sha256 for file in study.campaign.files_of(study.campaign.dates)}
        logs = [(file, days) for file, days in archive.sbas_logs if file.sha256 not in placed]
        if len(logs) > _MOST_LOG_FILES:
            notify(
                f"The archive has {len(logs):,} SBAS logs of days that are not disturbed. The last "
                f"{_MOST_LOG_FILES} were added to the data. Add any other that you want to examine."
            )
        logs = logs[-_MOST_LOG_FILES:]
        files = [each for file, days in logs for each in (file, *archive.geometry(days))]
        aside = sorted({*study.campaign.aside, *(file.sha256 for file in files)})
        study = study.with_inputs(file.replace(role="data") for file in files)
        self.study = study.with_value("campaign.aside", tuple(aside))

    def derive_sigma_vig(self, progress: Progress) -> None:
        self.study, said = with_derived_sigma_vig(self.study, self._published, self._results, progress)
        for text in said:
            self._assume(text)

    def find_episodes(self, progress: Progress) -> None:
        rows = self._results.get(REVIEW, self.study, progress).rows
        if steepest := next((row for row in rows if row.verifiable), None):
            self.study = showing(self.study, [steepest.day])

    def settle_model(self, named: ThreatModel | None, progress: Progress) -> None:
        """Propose a threat model, unless one was named. A named model is only checked, by the conclusion."""
        if named is None:
            self._propose(progress)
        if self.study.campaign.days:
            self._results.get(THREAT, self.study, progress)

    def settle_windows(self, named: ThreatModel | None, progress: Progress) -> None:
        """Fit or propose the time windows.

        A named model is checked at all hours, unless the engineer has set windows.
        """
        if self.study.hours.keep_windows:
            self.study = with_fitted_windows(self.study, self._results, progress)
        elif named is None and keeps_hours(self.study.screening.case.site):
            self.study, reasons = with_proposed_windows(self.study, self._results, progress)
            self._assume(reasons)
        else:
            self.study = with_windows(self.study, ())

    def _propose(self, progress: Progress) -> None:
        published = self._published.model
        events = [e for e in self._results.get(CATALOGUE, self.study, progress) if e.slope_mm_km is not None]
        if not events:
            self._assume(
                f"No episode gives a slope, so the published threat model '{published.name}' is used."
            )
            self.study = _under(self.study, published.name)
            return
        envelope = proposed_model(events, self.study.threat.envelope, None)
        unbounded = sum(not each.bounded for each in events)
        gaps = list(self._gaps_in_evidence(unbounded))
        if gaps:
            self._assume(
                f"The data alone cannot support a threat model: {gaps[0]}. So the proposed model "
                f"holds the published model '{published.name}', and every episode that was not rejected."
            )
        self._doubt_far(max(events, key=lambda event: event.slope_mm_km or 0.0))
        model = proposed_model(events, self.study.threat.envelope, published) if gaps else envelope
        part, name = self.study.threat.adding(model)
        self.study = _under(self.study.replace(threat=part), name)

    def _gaps_in_evidence(self, unbounded: int) -> Iterator[str]:
        """Say why a proposal may not be lower than the published model. No waiver changes that."""
        account, study = self._results.get(ACCOUNT, self.study), self.study
        near = account.near_to(study.screening.case.site)
        if shortfalls(near, study.evidence.limits) or not near.has_pairs:
            yield f"the evidence from near the airport is thin, with {counted(len(near.days), 'day')}"
        close = set(self._reach().near)
        rows = self._results.get(REVIEW, study).rows
        if (days := len({row.day for row in rows if close.intersection(row.event.stations)})) < _ENOUGH_DAYS:
            yield f"a station near the airport recorded only {counted(days, 'disturbed day')}"
        if blind := sum(bool(day.blind_stations) for day in account.days):
            yield f"there is blind time on {counted(blind, 'day')}"
        if unbounded:
            yield f"the slope has no upper bound in {counted(unbounded, 'episode')}"

    def _doubt_far(self, steepest: Event) -> None:
        """Raise a doubt if the steepest episode was seen only far from the airport.

        It counts wherever it was seen. Only the engineer can say that it has no bearing on the airport.
        """
        everyone = self._reach()
        distances_km = [km for name, km in everyone.distances_km.items() if name in steepest.stations]
        if everyone.near and distances_km and distances_km[0] > REACH_KM:
            self._assume(
                f"The steepest episode, {steepest.label} at {listed(steepest.stations, 3)}, was seen "
                f"{distances_km[0]:,.0f} km from the airport, and counts towards the proposed model. If that "
                "region has no bearing on the airport, exclude its stations or reject its episodes."
            )


def _under(study: Study, model: str) -> Study:
    """The study with its active case and the approach's sweep under a threat model."""
    return with_threat(study, model).with_value("approach.sweep.threat", model)
