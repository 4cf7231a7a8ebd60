"""All that the conclusion rests on, gathered from a study. What was viewed in the window plays no part."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeVar

from ionodesk.errors import IonoDeskError
from ionodesk.formats.indices import Geomagnetic
from ionodesk.fronts.event import Event
from ionodesk.fronts.review import Decision
from ionodesk.gbas.site import Site
from ionodesk.gnss.frames import geodetic
from ionodesk.gradients.sigma_vig import SigmaVig
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.conclusion.coverage import Coverage, coverage
from ionodesk.study.conclusion.verdicts import Obstacle
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.study.review import Review, review
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.campaign import CAMPAIGN
from ionodesk.study.steps.data import DELAYS, QUIET_DELAYS
from ionodesk.study.steps.fronts import FRONTS, REVIEW
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.steps.screening import CaseResult, case_step
from ionodesk.study.steps.survey import SURVEY, Survey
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
        """Along the ground."""
        return ground_km(self.lat_deg, self.lon_deg, other.lat_deg, other.lon_deg)


def near(stations: Iterable[StationCoverage], site: Site) -> list[StationCoverage]:
    """Those that can speak for an airport."""
    return [station for station in stations if station.distance_km(site) <= REACH_KM]


def days_of(stations: Iterable[StationCoverage]) -> set[date]:
    """The days on which any of them has data."""
    return {day for station in stations for day in station.days}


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
    surveyed_near: frozenset[date] = frozenset()
    """The surveyed days with a station that can speak for its airport."""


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
    stations: Sequence[StationCoverage] = ()
    default_thresholds: Sequence[str] = ()
    """The stations whose thresholds rest on no quiet days."""
    survey: Survey | None = None
    coverage: Coverage | None = None
    episode_lacks: Sequence[Lack] = ()
    sigma_vig: SigmaVig | None = None
    sigma_vig_lack: Lack | None = None
    synthetic: bool = False
    """Whether any of the observations or episodes are."""
    warnings: Sequence[str] = ()
    quiet_stations: Sequence[StationCoverage] = ()
    """Those behind sigma_vig."""

    @property
    def days(self) -> list[date]:
        """Those that were searched for episodes."""
        return sorted(days_of(self.stations))

    @property
    def days_not_searched(self) -> list[date]:
        """The days that the survey calls active, and that were not searched for episodes."""
        searched, surveyed = set(self.days), self.survey.days if self.survey else ()
        return [day.date for day in surveyed if day.level == "active" and day.date not in searched]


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
        return Lack(f"{what} has not been computed since the study was opened.", remedy, "not-computed")


def gather(
    study: Study, results: Results, progress: Progress = silent, *, compute: bool = True
) -> StudyEvidence:
    """With `compute`, whatever is stale or missing is computed first. Every day of the campaign counts."""
    asker, roles = _Asker(study, results, compute), study.inputs.roles
    survey = asker.get(SURVEY, "The survey", stage(progress, 0, 0.2)) if "archive" in roles else None
    search = _search(asker, stage(progress, 0.2, 0.5))
    episode_lacks = (*dict.fromkeys(asker.lacks.values()), *search.faults)
    # Measured on disturbed days it would be no nominal value, so only quiet days count.
    nominal = asker.get(SIGMA_VIG, "σ_vig", stage(progress, 0.5, 0.6)) if "quiet" in roles else None
    quiet = asker.get(QUIET_DELAYS, "σ_vig", silent) if nominal else None
    synthetic = bool(asker.synthetic) or any(row.event.synthetic for row in search.review.rows)
    cases, count = [], len(study.screening.concluded)
    for index, case in enumerate(study.screening.concluded):
        share = stage(progress, 0.6 + 0.4 * index / count, 0.6 + 0.4 * (index + 1) / count)
        cases.append(replace(_case(case, asker, share), surveyed_near=_surveyed_near(survey, case.site)))
    return StudyEvidence(
        cases,
        search.judged("accepted"),
        search.judged("undecided"),
        search.judged("rejected"),
        len(search.review.unverifiable) if search.whole else 0,
        search.stations,
        search.default_thresholds,
        survey,
        _coverage(study, cases, search.stations, survey),
        episode_lacks,
        nominal,
        asker.lacks.get(SIGMA_VIG.name),
        synthetic,
        tuple(dict.fromkeys(asker.warnings)),
        _stations(quiet) if quiet else (),
    )


def _surveyed_near(survey: Survey | None, site: Site) -> frozenset[date]:
    return frozenset(
        day.date
        for day in (survey.days if survey else ())
        if any(ground_km(s.lat_deg, s.lon_deg, site.lat_deg, site.lon_deg) <= REACH_KM for s in day.stations)
    )


def _coverage(
    study: Study, cases: Sequence[CaseEvidence], stations: Sequence[StationCoverage], survey: Survey | None
) -> Coverage | None:
    searched, surveyed = days_of(stations), {day.date for day in survey.days} if survey else set()
    # A storm is covered only if it is so for every airport.
    distant = {
        day
        for own in cases
        if is_set_up(own.case)
        for day in (searched | surveyed) - own.surveyed_near - days_of(near(stations, own.case.site))
    }
    return coverage(
        study.report.period, searched, surveyed, distant, survey.indices if survey else Geomagnetic()
    )


def _stations(data: DataSet) -> list[StationCoverage]:
    return [
        StationCoverage(
            name,
            *geodetic(data.stations[name].position_m)[:2],
            tuple(day.date for day in data.summaries[name].days if day.samples),
        )
        for name in sorted(data.stations)
    ]


@dataclass(frozen=True)
class _Search:
    review: Review
    whole: bool
    """If the search is not at hand, the review holds only what the study's verdicts remember."""
    stations: Sequence[StationCoverage]
    default_thresholds: Sequence[str]
    faults: Sequence[Lack]

    def judged(self, decision: Decision) -> list[Event]:
        return [row.event.replace(note=row.note) for row in self.review.rows if row.decision == decision]


def _search(asker: _Asker, progress: Progress) -> _Search:
    """The days of the campaign, and the data that belong to no day yet."""
    study, what = asker.study, "The search for episodes"
    places: dict[str, tuple[float, float]] = {}
    days: dict[str, set[date]] = defaultdict(set)
    defaults, faults = set[str](), []
    campaign = asker.get(CAMPAIGN, what, stage(progress, 0, 0.7)) if study.campaign.days else None
    for day in campaign or ():
        if day.fault:
            text = f"The disturbed day {day.date} could not be searched for episodes. {day.fault}"
            faults.append(Lack(text, "Add the files that each disturbed day lacks.", "day-failed"))
            continue
        places |= day.stations
        defaults.update(day.default_thresholds)
        for name in day.stations:
            days[name].add(day.date)
    fronts = asker.get(FRONTS, what, stage(progress, 0.7, 1)) if study.unfiled() else None
    if fronts and (data := asker.get(DELAYS, what, silent)):
        defaults.update(fronts.thresholds.default_stations)
        for station in _stations(data):
            places[station.name] = station.lat_deg, station.lon_deg
            days[station.name].update(station.days)
    whole = asker.lacks.keys().isdisjoint((CAMPAIGN.name, FRONTS.name, DELAYS.name))
    return _Search(
        asker.results.get(REVIEW, study) if whole else review({}, study.fronts),
        whole,
        [StationCoverage(name, *places[name], tuple(sorted(days[name]))) for name in sorted(places)],
        sorted(defaults),
        faults,
    )


def _case(case: Case, asker: _Asker, progress: Progress) -> CaseEvidence:
    model = asker.study.threat_models().get(case.threat)
    if not is_set_up(case):
        lack = Lack("No airport has been set, so nothing was screened.", "Set the airport.", "no-airport")
        return CaseEvidence(case, model, None, lack)
    step = case_step(case.name)
    result = asker.get(step, "The screening", progress)
    return CaseEvidence(case, model, result, asker.lacks.get(step.name), step.name in asker.synthetic)
