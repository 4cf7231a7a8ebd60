"""How far an assessment has come: each stage, whether it is done, and what to do next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ionodesk import __version__
from ionodesk.errors import IonoDeskError
from ionodesk.gnss.frames import geodetic
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.conclusion import conclude
from ionodesk.study.conclusion.episodes import breaches, how_to_bound
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.conclusion.sigma_vig_rules import LEAST_QUIET_DAYS
from ionodesk.study.document import Study
from ionodesk.study.overrides import overrides
from ionodesk.study.proposals import is_outdated_proposal
from ionodesk.study.reach import Places, reach
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.review import Review
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.campaign import CAMPAIGN, stored_days, stored_places
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.fronts import CATALOGUE, FRONTS, REVIEW, has_catalogue
from ionodesk.study.steps.gradients import SIGMA_VIG
from ionodesk.study.steps.screening import case_step
from ionodesk.study.steps.survey import SURVEY
from ionodesk.study.steps.threat import THREAT
from ionodesk.wording import counted, listed, percent_down

State = Literal["done", "stale", "not run", "lacking data", "to do"]
"""`to do` needs the engineer, where `stale` and `not run` only need computing."""
_COMPUTE = "Bring the study up to date."


@dataclass(frozen=True)
class Stage:
    """One line of the status page."""

    name: str
    state: State
    found: str
    advice: str = ""
    workspace: str = ""
    """Where in the window the work is done."""


def assessment_steps(study: Study) -> list[Step[Any]]:
    """The steps on which the conclusion rests, in the order of the work."""
    wanted: dict[Step[Any], object] = {
        SURVEY: study.inputs.archive,
        SIGMA_VIG: study.files("quiet"),
        CAMPAIGN: study.campaign.days,
        FRONTS: study.unfiled(),
        CATALOGUE: has_catalogue(study),
        THREAT: has_catalogue(study),
    }
    cases = [case_step(case.name) for case in study.screening.concluded if is_set_up(case)]
    return [*(step for step, given in wanted.items() if given), *cases]


def bring_up_to_date(study: Study, results: Results, progress: Progress = silent) -> dict[str, str]:
    """Compute the assessment's steps that have no current result, and any other that is stale.

    Returns, by the step's name, why each of those failed that did.
    """
    known = with_results(study, results)
    due = {step.name: step for step in assessment_steps(study) if step.name not in known.results}
    due |= {step.name: step for step in stale_steps(known)}
    faults = {}
    for index, step in enumerate(due.values()):
        try:
            results.get(step, study, stage(progress, index / len(due), (index + 1) / len(due)))
        except IonoDeskError as error:
            faults[step.name] = f"{step.title}: {error}"
    return faults


def stages(study: Study, results: Results, faults: dict[str, str] | None = None) -> list[Stage]:
    """From the results that are stored or at hand. Nothing slow is computed."""
    view = _View(with_results(study, results), results, faults or {})
    found = [*view.files(), view.airport(), view.survey(), view.quiet_days(), view.sigma_vig(), view.days()]
    return [*found, view.review(), view.model(), *view.cases(), *view.others(), *view.conclusion()]


class _View:
    def __init__(self, study: Study, results: Results, faults: dict[str, str]) -> None:
        self._study, self._results, self._faults = study, results, faults
        self._stale = {step.name: step for step in stale_steps(study)}
        self._review = self._review_at_hand()

    def _review_at_hand(self) -> Review | None:
        study = self._study
        stored = study.results.get(CAMPAIGN.name)
        kept = stored and stored.version == __version__ and CAMPAIGN.name not in self._stale
        for step in REVIEW.needs(study):
            if not self._results.current(step, study) and not (step is CAMPAIGN and kept):
                return None
        try:
            return self._results.get(REVIEW, study)
        except IonoDeskError:
            return None

    def _pending(self, name: str, step: Step[Any], workspace: str) -> Stage | None:
        """The line of a stage whose step has no current result."""
        if step.name in self._study.results and step.name not in self._stale:
            return None
        if step.name in self._faults:
            return Stage(name, "lacking data", self._faults[step.name], "Add what is missing.", workspace)
        if step.name in self._stale:
            return Stage(name, "stale", "Its inputs or settings have changed.", _COMPUTE, workspace)
        return Stage(name, "not run", "It has not been computed.", _COMPUTE, workspace)

    def _values(self, step: Step[Any]) -> dict[str, Any]:
        return self._study.results[step.name].values

    def files(self) -> Sequence[Stage]:
        """Only whether they are there. The archive's may be too many to look for."""
        study = self._study
        files = (*study.inputs.own, *study.campaign.files_of(study.campaign.dates))
        gone = sorted({file.path.name for file in files if not file.path.exists()})
        advice = "Put the files back, relink them, or remove them from the study."
        return [Stage("Files", "lacking data", f"Missing: {listed(gone, 3)}.", advice, "data")] * bool(gone)

    def airport(self) -> Stage:
        if (airport := self._study.airport) is None:
            return Stage(
                "Airport", "lacking data", "The study has no airport.", "Set the airport.", "airport"
            )
        if doubts := airport.doubts():
            return Stage("Airport", "lacking data", f"{airport.label}.", doubts[0], "airport")
        owners = dict.fromkeys(each.owner for each in overrides(self._study))
        found = f"{airport.title or airport.label}, with {counted(len(airport.served), 'runway end')}."
        return Stage(
            "Airport", "done", found + f" Overridden in: {listed(owners)}." * bool(owners), "", "airport"
        )

    def survey(self) -> Stage:
        if not self._study.inputs.archive:
            advice = "Add a folder of observations and orbits as the archive."
            return Stage("Survey", "lacking data", "There is no archive.", advice, "survey")
        if pending := self._pending("Survey", SURVEY, "survey"):
            return pending
        values = self._values(SURVEY)
        found = f"{counted(values['days'], 'day')}, {counted(values['station_days'], 'station-day')}."
        return Stage("Survey", "done", found, "", "survey")

    def quiet_days(self) -> Stage:
        name, quiet = "Thresholds", self._study.files("quiet")
        if not (quiet or self._study.fronts.saved_thresholds):
            found = "There are no quiet days, so the default thresholds are used."
            return Stage(name, "lacking data", found, "Add quiet days of the same stations.", "survey")
        bare = sorted({each for day in stored_days(self._study).values() for each in day.default_thresholds})
        if bare and CAMPAIGN.name not in self._stale:
            found = f"The default thresholds are used for {listed(bare, 4)}."
            return Stage(name, "lacking data", found, "Add quiet days of these stations.", "survey")
        return Stage(
            name, "done", f"They come from {'quiet days' if quiet else 'a saved file'}.", "", "fronts"
        )

    def sigma_vig(self) -> Stage:
        name, used_mm_km = "σ_vig", self._study.screening.case.gbas.sigma_vig_mm_km
        if not self._study.files("quiet"):
            found = f"There are no quiet days, so {used_mm_km:g} mm/km is assumed."
            return Stage(name, "lacking data", found, "Add quiet days.", "survey")
        if pending := self._pending(name, SIGMA_VIG, "survey"):
            return pending
        measured_mm_km = self._values(SIGMA_VIG)["sigma_vig_mm_km"]
        found = f"{measured_mm_km:.2f} mm/km was measured, and {used_mm_km:g} mm/km is in use."
        if measured_mm_km > used_mm_km:
            return Stage(name, "to do", found, "Use the measured value in the screening.", "survey")
        if (days := self._values(SIGMA_VIG).get("days", LEAST_QUIET_DAYS)) < LEAST_QUIET_DAYS:
            found += f" It rests on only {counted(days, 'day')}."
            return Stage(name, "lacking data", found, "Add more quiet days.", "survey")
        return Stage(name, "done", found, "", "survey")

    def days(self) -> Stage:
        name, study = "Episodes", self._study
        if not (needs := REVIEW.needs(study)):
            return Stage(
                name, "lacking data", "There is no disturbed day.", "Add days from the survey.", "survey"
            )
        for step in needs:
            if pending := self._pending(name, step, "days"):
                return pending
        searched = list(stored_days(study).values())
        if fault := next((day for day in searched if day.fault), None):
            return Stage(name, "lacking data", f"{fault.date} could not be searched.", fault.fault, "days")
        count = sum(len(day.episodes) for day in searched)
        found = f"{counted(count, 'episode')} on {counted(len(searched), 'day')}."
        if study.unfiled():
            found = f"{found} " * bool(searched) + "Some loaded files belong to no day yet."
            return Stage(name, "to do", found, "Add the loaded files to the study's days.", "days")
        if study.airport and (far := reach(study.airport, station_places(study, self._results)).warning):
            return Stage(name, "lacking data", found, far, "airport")
        survey = self._results.current(SURVEY, study)
        active = {day.date for day in survey.value.days if day.level == "active"} if survey else set()
        if left := sorted(active.difference(study.campaign.dates)):
            return Stage(name, "to do", found, f"Add the active days {listed(map(str, left), 3)}.", "survey")
        return Stage(name, "done", found, "", "days")

    def review(self) -> Stage:
        if (review := self._review) is None:
            return Stage("Review", "not run", "The episodes are not known yet.", _COMPUTE, "days")
        if not review.rows:
            return Stage("Review", "lacking data", "There is no episode to review.", "", "days")
        waiting, lost = len(review.unreviewed), len(review.unverifiable)
        found = f"{len(review.rows) - waiting:,} of {len(review.rows):,} have a verdict."
        if waiting:
            return Stage(
                "Review", "to do", found, "Accept or reject each episode, the steepest first.", "days"
            )
        if lost:
            found += f" Not verifiable: {lost:,}."
            return Stage("Review", "lacking data", found, "Add the files of those days again.", "days")
        return Stage("Review", "done", found, "", "days")

    def model(self) -> Stage:
        name, chosen = "Threat model", self._study.screening.case.threat
        if (model := self._study.threat_models().get(chosen)) is None:
            return Stage(name, "to do", f"There is no model '{chosen}'.", "Choose a model.", "screening")
        if self._review is None:
            return Stage(name, "not run", f"'{chosen}' has not been checked.", _COMPUTE, "threat")
        if not (events := [row.event for row in self._review.rows if row.decision != "rejected"]):
            found = f"There is no episode to check '{chosen}' against."
            return Stage(name, "lacking data", found, "Add disturbed days.", "threat")
        total = counted(len(events), "episode")
        if outside := breaches(events, model):
            advice = "Widen the model, or reject the episodes that are not real."
            return Stage(
                name, "to do", f"'{chosen}' leaves out {len(outside):,} of {total}.", advice, "threat"
            )
        if is_outdated_proposal(model, events, self._study.threat.envelope):
            found = f"'{chosen}' was proposed from other episodes than the {total} that count now."
            return Stage(name, "to do", found, "Run the whole assessment again.", "threat")
        if open_ended := [event for event in events if not event.bounded]:
            found = f"No episode is known to lie outside '{chosen}'. "
            found += f"The slope has no upper bound in {len(open_ended):,} of {total}."
            return Stage(name, "lacking data", found, f"{how_to_bound(open_ended).capitalize()}.", "fronts")
        return Stage(name, "done", f"'{chosen}' holds {total}.", "", "threat")

    def cases(self) -> Iterator[Stage]:
        for case in self._study.screening.concluded:
            name, step = f"Screening: {case.name}", case_step(case.name)
            if not is_set_up(case):
                yield Stage(name, "lacking data", "The case has no airport.", "Set the airport.", "airport")
            elif pending := self._pending(name, step, "screening"):
                yield pending
            elif not case.serves:
                found = "Only single points were screened. The values must not be broadcast."
                yield Stage(name, "to do", found, "Choose the service cover.", "screening")
            else:
                values = self._values(step)
                share = percent_down(min(end["availability_weighted"] for end in values["runway_ends"]))
                found = f"With satellite outages, the availability is {share}."
                if values["fit_to_broadcast"] and values["meets_target"]:
                    yield Stage(name, "done", found, "", "screening")
                elif values["fit_to_broadcast"]:
                    advice = "It misses the target. See under Options what would reach it."
                    yield Stage(name, "to do", found, advice, "screening")
                else:
                    yield Stage(
                        name, "to do", "It gave no values that can be broadcast.", "See why.", "screening"
                    )

    def others(self) -> Sequence[Stage]:
        shown = {step.name for step in assessment_steps(self._study)} - {CATALOGUE.name, THREAT.name}
        titles = [step.title for name, step in self._stale.items() if name not in shown]
        return [Stage("Other results", "stale", f"{listed(titles, 4)}.", _COMPUTE, "report")] * bool(titles)

    def conclusion(self) -> Iterator[Stage]:
        """The study stores no conclusion, so there is one only while the results are at hand."""
        steps = [step for step in assessment_steps(self._study) if step not in (CATALOGUE, THREAT)]
        if steps and all(self._results.current(step, self._study) for step in steps):
            found = conclude(self._study, self._results, compute=False)
            said = f"The {'draft ' * found.draft}verdict is '{found.verdict}'."
            if found.verdict == "met" and not found.draft:
                yield Stage("Conclusion", "done", said, "Verify the study, and write the report.", "report")
            else:
                yield Stage("Conclusion", "to do", said, next(iter(found.open_items), ""), "report")


def station_places(study: Study, results: Results) -> Places:
    """The stations of every day that was searched, and those of the loaded data."""
    latest = results.latest(CAMPAIGN)
    places = stored_places(study, latest.stored if latest else study.results.get(CAMPAIGN.name))
    if loaded := results.current(DELAYS, study):
        places |= {name: geodetic(each.position_m)[:2] for name, each in loaded.value.stations.items()}
    return places
