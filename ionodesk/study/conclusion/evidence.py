"""All that the conclusion rests on, gathered from a study. What was viewed in the window plays no part."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from ionodesk.errors import IonoDeskError
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.gbas.site import Site
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.hours.proposal import WindowSettings
from ionodesk.hours.windows import Window
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.account import Account, AccountedStation, DamagedFile
from ionodesk.study.conclusion.coverage import Coverage, coverage
from ionodesk.study.conclusion.sufficiency import ALL_HOURS, ALL_MONTHS
from ionodesk.study.conclusion.verdicts import Obstacle
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.evidence import EvidencePart, not_waived
from ionodesk.study.parts.screening import Case
from ionodesk.study.proposals import is_outdated_proposal
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.study.review import Row, Search, review
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.examination import EXAMINATION, has_files, scope_of
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.steps.gradients import SIGMA_VIG, can_measure_sigma_vig
from ionodesk.study.steps.hours import HoursOfService, case_steps, hours_step
from ionodesk.study.steps.screening import CaseResult, case_step
from ionodesk.study.steps.window_changes import WindowChanges, changes_step, has_changes
from ionodesk.survey.ranking import SurveyScope
from ionodesk.threat.model import ThreatModel

T = TypeVar("T")


@dataclass(frozen=True)
class StationCoverage:
    """A station, with the days of its data that were used."""

    name: str
    lat_deg: float
    lon_deg: float
    days: tuple[date, ...]

    def distance_km(self, other: "StationCoverage | Site") -> float:
        """Return the distance to another place, along the ground."""
        return ground_km(self.lat_deg, self.lon_deg, other.lat_deg, other.lon_deg)


def near(stations: Iterable[StationCoverage], site: Site) -> list[StationCoverage]:
    """Select the stations that are near enough to speak for an airport."""
    return [station for station in stations if station.distance_km(site) <= REACH_KM]


@dataclass(frozen=True)
class Lack:
    """A result that is needed, and is not there."""

    text: str
    remedy: str
    code: str = "failed"


def lacking(*lacks: Lack | None) -> tuple[Obstacle, ...]:
    """Turn each missing result into an obstacle."""
    return tuple(Obstacle(lack.code, lack.text, lack.remedy) for lack in lacks if lack)


@dataclass(frozen=True, eq=False)
class CaseEvidence:
    """A case, with its model and its screening as far as they exist."""

    case: Case
    model: ThreatModel | None
    result: CaseResult | None
    lack: Lack | None = None
    synthetic: bool = False
    basis: str = ""
    """See `CaseConclusion.basis`."""
    windows: "Sequence[tuple[Window, CaseEvidence]]" = ()
    """Each of its windows, with the case that screens it."""
    hours: HoursOfService | None = None
    changes: WindowChanges | None = None
    changes_lack: Lack | None = None

    @property
    def results_by_window(self) -> list[CaseResult]:
        """The screening of each window of its timetable. Empty if any is missing."""
        every = [its.result for _, its in self.windows] or [self.result]
        return [] if None in every else list(filter(None, every))


@dataclass(frozen=True, eq=False)
class StudyEvidence:
    """The episodes by their review, the stations, the measured sigma_vig, and each case."""

    cases: Sequence[CaseEvidence]
    accepted: Sequence[Event] = ()
    unreviewed: Sequence[Event] = ()
    rejected: Sequence[Event] = ()
    """Like the two before, each carries the engineer's note."""
    unverifiable: int = 0
    """How many of the accepted ones have no data in the study."""
    reopened: Sequence[Row] = ()
    """The unreviewed ones that had a decision before their evidence changed."""
    in_bulk: Sequence[Event] = ()
    """Those that were accepted or rejected together with others."""
    search: Search = field(default_factory=Search)
    account: Account | None = field(default_factory=Account)
    """None if it is not at hand. `episode_lacks` then says why."""
    part: EvidencePart = field(default_factory=EvidencePart)
    file_names: Mapping[str, str] = field(default_factory=dict)
    """Of the damaged files, by their hashes."""
    scope: SurveyScope = field(default_factory=SurveyScope)
    months: Collection[int] = ALL_MONTHS
    local_hours: Collection[int] = ALL_HOURS
    window: str = ""
    """The months and hours for which the evidence must speak, and their name if they are not all."""
    window_settings: WindowSettings = field(default_factory=WindowSettings)
    outdated_proposals: Sequence[str] = ()
    """The models in use that were proposed from other episodes than those that count now."""
    coverage: Coverage | None = None
    episode_lacks: Sequence[Lack] = ()
    sigma_vig: SigmaVig | None = None
    sigma_vig_lack: Lack | None = None
    synthetic: bool = False
    """Whether any of the observations or episodes are."""
    warnings: Sequence[str] = ()
    airport: Airport | None = None

    @property
    def stations(self) -> Sequence[AccountedStation]:
        """The stations that gave any evidence."""
        return [station for station in self.account.stations if station.examined_h] if self.account else []

    @property
    def days_not_searched(self) -> list[date]:
        """The days that may hold an episode, and that were not searched for episodes."""
        if self.account is None or self.episode_lacks:
            return []
        tried = {*self.search.stations, *self.search.faults}
        return [day.date for day in self.account.days if day.to_search and day.date not in tried]

    def to_name(self, rule: str, covers: Mapping[str, float]) -> list[str]:
        """Pick what an obstacle's sentence should name: that which no waiver covers, or else everything."""
        return not_waived(rule, covers, self.part.waivers) or list(covers)


def is_set_up(case: Case) -> bool:
    """Whether the user has changed anything in a case. Every new study has one that nobody asked for."""
    return case not in (Case(), Case().for_service(), Case().as_a_station())


@dataclass
class _Asker:
    """Gets results, and turns each failure into a sentence."""

    study: Study
    results: Results
    compute: bool
    synthetic: set[str] = field(default_factory=set)
    lacks: dict[str, Lack] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def get(self, step: Step[T], what: str, progress: Progress) -> T | None:
        try:
            outcome = self.results.current(step, self.study)
            if outcome is None and self.compute:
                outcome = self.results.outcome(step, self.study, progress)
            if outcome is None:
                self.lacks[step.name] = self._not_at_hand(step, what)
                return None
        except IonoDeskError as error:
            self.lacks[step.name] = Lack(
                f"{what} cannot be computed. {error}", f"{what} must be computed. See the reason above."
            )
            return None
        self.synthetic |= {step.name} if outcome.synthetic else set()
        self.warnings += outcome.warnings
        return outcome.value

    def _not_at_hand(self, step: Step[Any], what: str) -> Lack:
        known = self.results.latest(step) or self.study.results.get(step.name)
        remedy = "Compute the results that are stale or missing."
        if known and known.fingerprint != step.fingerprint(self.study):
            return Lack(f"{what} is stale: its inputs or settings have changed.", remedy, "stale")
        when = "since the study was opened" if known else "yet"
        return Lack(f"{what} has not been computed {when}.", remedy, "not-computed")


def evidence_steps(study: Study) -> list[Step[Any]]:
    """List the steps on which the conclusion rests, in the order of the work."""
    cases = [step for case in study.screening.concluded if is_set_up(case) for step in case_steps(case)]
    account = [ACCOUNT] if has_files(study) else []
    return [*account, *_nominal_steps(study), *REVIEW.needs(study), REVIEW, *cases]


def _nominal_steps(study: Study) -> list[Step[Any]]:
    return [SIGMA_VIG] if can_measure_sigma_vig(study) else []


def gather(
    study: Study, results: Results, progress: Progress = silent, *, compute: bool = True
) -> StudyEvidence:
    """Gather all that the conclusion rests on. With `compute`, what is stale or missing is computed first."""
    evidence = gather_ionosphere(study, results, stage(progress, 0, 0.5), compute=compute)
    asker = _Asker(study, results, compute)
    nominal = asker.get(SIGMA_VIG, "σ_vig", stage(progress, 0.5, 0.6)) if _nominal_steps(study) else None
    synthetic = evidence.synthetic or bool(asker.synthetic)
    cases, count = [], len(study.screening.concluded)
    for index, case in enumerate(study.screening.concluded):
        share = stage(progress, 0.6 + 0.4 * index / count, 0.6 + 0.4 * (index + 1) / count)
        cases.append(_case_with_windows(case, asker, share))
    episodes = (*evidence.accepted, *evidence.unreviewed)
    models = {own.model.name: own.model for own in cases if own.model and not evidence.episode_lacks}
    return replace(
        evidence,
        cases=cases,
        coverage=_coverage(study, evidence),
        outdated_proposals=[
            n for n, m in models.items() if is_outdated_proposal(m, episodes, study.threat.envelope)
        ],
        sigma_vig=nominal,
        sigma_vig_lack=asker.lacks.get(SIGMA_VIG.name),
        synthetic=synthetic,
        warnings=tuple(dict.fromkeys([*evidence.warnings, *asker.warnings])),
    )


def gather_ionosphere(
    study: Study,
    results: Results,
    progress: Progress = silent,
    *,
    compute: bool = True,
    account: Account | None = None,
) -> StudyEvidence:
    """Gather the part that a threat model is judged by: the account of the evidence, and the episodes."""
    asker = _Asker(study, results, compute)
    if not has_files(study):
        account = Account()
    elif account is None:
        account = asker.get(ACCOUNT, "The examination of the files", stage(progress, 0, 0.5))
        if examined := results.current(EXAMINATION, study):
            asker.warnings += examined.warnings
    sources = [
        asker.get(step, "The search for episodes", stage(progress, 0.5, 1)) for step in REVIEW.needs(study)
    ]
    is_whole = all(source is not None for source in sources)
    # If the search is not at hand, the review holds only what the study's verdicts remember.
    reviewed = results.get(REVIEW, study) if is_whole else review({}, study.fronts)

    def judged(decision: Decision) -> list[Event]:
        return [row.noted for row in reviewed.rows if row.decision == decision]

    return StudyEvidence(
        (),
        judged("accepted"),
        judged("undecided"),
        judged("rejected"),
        unverifiable=len(reviewed.unverifiable) if is_whole else 0,
        reopened=[row for row in reviewed.rows if row.reopened],
        in_bulk=[row.noted for row in reviewed.rows if row.in_bulk and row.decision != "undecided"],
        search=reviewed.search,
        account=account,
        part=results.remembering(study).evidence,
        file_names=_file_names(study, account.damaged if account else ()),
        scope=scope_of(study),
        airport=study.airport,
        window_settings=study.hours.proposal,
        episode_lacks=tuple(dict.fromkeys(asker.lacks.values())),
        synthetic=bool(asker.synthetic) or any(row.event.synthetic for row in reviewed.rows),
        warnings=tuple(dict.fromkeys(asker.warnings)),
    )


def _file_names(study: Study, damaged: Sequence[DamagedFile]) -> dict[str, str]:
    own = {file.sha256: file for file in (*study.inputs.own, *study.campaign.files_of(study.campaign.dates))}
    files = (study.inputs.archive.holding(each.sha256) or own.get(each.sha256) for each in damaged)
    return {file.sha256: file.path.name for file in files if file}


def _coverage(study: Study, evidence: StudyEvidence) -> Coverage | None:
    if (account := evidence.account) is None:
        return None
    # A storm is covered only if it is so for every airport.
    sites = [case.site for case in study.screening.concluded if is_set_up(case)]
    distant = {day for site in sites for day in account.station_hours.keys() - account.near_to(site).days}
    return coverage(study.report.period, account, set(evidence.search.stations), distant)


def _case(case: Case, asker: _Asker, progress: Progress) -> CaseEvidence:
    model = asker.study.threat_models().get(case.threat)
    if not is_set_up(case):
        lack = Lack("No airport has been set, so nothing was screened.", "Set the airport.", "no-airport")
        return CaseEvidence(case, model, None, lack)
    step = case_step(case.name)
    result = asker.get(step, "The screening", progress)
    prints = [each.fingerprint(asker.study) for each in (*case_steps(case), *_nominal_steps(asker.study))]
    basis = hashlib.sha256(
        f"{prints} {case.model_dump_json(context={'fingerprint': True})}".encode()
    ).hexdigest()
    return CaseEvidence(case, model, result, asker.lacks.get(step.name), step.name in asker.synthetic, basis)


def _case_with_windows(case: Case, asker: _Asker, progress: Progress) -> CaseEvidence:
    count = len(case.windows) + 2
    parts = [stage(progress, at / count, (at + 1) / count) for at in range(count)]
    own = _case(case, asker, parts[0])
    if not is_set_up(case):
        return own
    windows = [
        (each, _case(case.in_window(each), asker, parts[at])) for at, each in enumerate(case.windows, 1)
    ]
    own = replace(own, windows=windows, synthetic=own.synthetic or any(its.synthetic for _, its in windows))
    if any(its.result is None for its in [its for _, its in windows] or [own]):
        asker = replace(asker, compute=False)  # The screening would only fail again.
    own = replace(own, hours=asker.get(hours_step(case.name), "The hours of service", parts[-1]))
    if not has_changes(case):
        return own
    changes = asker.get(step := changes_step(case.name), "The change between windows", stage(progress, 1, 1))
    return replace(own, changes=changes, changes_lack=asker.lacks.get(step.name))
