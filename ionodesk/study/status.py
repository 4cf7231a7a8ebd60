"""How far an assessment has come. Each stage shows the conclusion's own findings, so the two cannot
disagree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ionodesk.errors import IonoDeskError
from ionodesk.gnss.frames import geodetic
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.conclusion import Conclusion, conclude, conclusion_so_far
from ionodesk.study.conclusion.evidence import evidence_steps
from ionodesk.study.conclusion.verdicts import Finding, Obstacle, Reminder
from ionodesk.study.document import Study
from ionodesk.study.overrides import overrides
from ionodesk.study.reach import Places
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.review import Review
from ionodesk.study.step import Results, Step
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.campaign import CAMPAIGN, stored_places
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.examination import has_files
from ionodesk.study.steps.fronts import CATALOGUE, REVIEW, has_catalogue
from ionodesk.study.steps.screening import case_step, older_rule
from ionodesk.study.steps.survey import SURVEY
from ionodesk.study.steps.threat import THREAT
from ionodesk.wording import counted, listed

State = Literal["done", "stale", "not run", "lacking data", "to do"]
"""`to do` needs the engineer, where `stale` and `not run` only need computing."""
COMPUTE = "Bring the study up to date."
_STATES: dict[str, State] = {"stale": "stale", "not-computed": "not run", "failed": "lacking data"}
STAGE_OF = {
    **dict.fromkeys(("no-airport", "default-site"), "Airport"),
    **dict.fromkeys(("blind", "damaged-files", "days-removed", "unpaired"), "Evidence"),
    **dict.fromkeys(("far-stations", "no-storm", "thin-evidence"), "Evidence"),
    "default-thresholds": "Thresholds",
    **dict.fromkeys(("day-failed", "days-not-searched"), "Episodes"),
    **dict.fromkeys(("unreviewed", "reopened", "gentle-unreviewed", "no-note", "unverifiable"), "Review"),
    "outdated-proposal": "Threat model",
    "synthetic": "Conclusion",
}
"""Where a rule is settled, if that is not the stage of its requirement."""


@dataclass(frozen=True)
class Stage:
    """One line of the status page."""

    name: str
    state: State
    found: str
    advice: str = ""
    workspace: str = ""
    """Where in the window the work is done."""
    rules: tuple[str, ...] = ()
    """The codes of the conclusion's obstacles that belong to it."""


def assessment_steps(study: Study) -> list[Step[Any]]:
    """List the stored results of a whole assessment, in the order of the work."""
    steps = [step for step in evidence_steps(study) if step.headline]
    # The examination reads the files for the survey too, so it comes first.
    steps += [SURVEY] if study.inputs.archive else []
    return [*steps, CATALOGUE, THREAT] if has_catalogue(study) else steps


def bring_up_to_date(study: Study, results: Results, progress: Progress = silent) -> dict[str, str]:
    """Compute what the assessment lacks, any other result that is stale, and the conclusion.

    Returns, by the step's name, why each of those failed that did.
    """
    known = with_results(study, results)
    due = {step.name: step for step in assessment_steps(study) if step.name not in known.results}
    due |= {step.name: step for step in stale_steps(known)}
    faults = {}
    for index, step in enumerate(due.values()):
        try:
            results.get(step, study, stage(progress, 0.8 * index / len(due), 0.8 * (index + 1) / len(due)))
        except IonoDeskError as error:
            faults[step.name] = f"{step.title}: {error}"
    conclude(study, results, stage(progress, 0.8, 1))
    return faults


def stages(study: Study, results: Results, faults: dict[str, str] | None = None) -> list[Stage]:
    """Describe each stage, from the results that are stored or at hand. Nothing slow is computed."""
    study = with_results(study, results)
    return list(_View(study, results, conclusion_so_far(study, results), faults or {}).stages())


class _View:
    def __init__(
        self, study: Study, results: Results, conclusion: Conclusion, faults: dict[str, str]
    ) -> None:
        self._study, self._conclusion, self._faults = study, conclusion, faults
        self._stale = {step.name: step for step in stale_steps(study)}
        at_hand = results.recalling(REVIEW.needs(study), study)
        is_known = all(at_hand.current(step, study) for step in REVIEW.needs(study))
        self._review: Review | None = at_hand.get(REVIEW, study) if is_known else None

    def stages(self) -> Iterator[Stage]:
        cases = self._conclusion.cases
        active = next((case for case in cases if case.name == self._study.screening.case.name), cases[0])
        threat, sigma_vig = active.findings[:2]
        yield from self._files()
        yield self._airport()
        yield self._survey()
        yield self._evidence()
        yield self._thresholds()
        yield self._stage("σ_vig", sigma_vig.result, "survey", self._own([sigma_vig]))
        yield self._episodes()
        yield self._reviewed()
        yield self._stage("Threat model", threat.result, "threat", self._own([c.findings[0] for c in cases]))
        for case in cases:
            if (stored := self._study.results.get(case_step(case.name).name)) and (
                mark := older_rule(stored)
            ):
                yield Stage(f"Screening: {case.name}", "stale", mark, COMPUTE, "screening")
                continue
            own = [
                *self._own(case.findings[2:]),
                *(e for e in case.obstacles if STAGE_OF.get(e.code) == "Airport"),
            ]
            yield self._stage(f"Screening: {case.name}", case.findings[-1].result, "screening", own)
        shown = {step.name for step in assessment_steps(self._study)} - {CATALOGUE.name, THREAT.name}
        if titles := [step.title for name, step in self._stale.items() if name not in shown]:
            yield Stage("Other results", "stale", f"{listed(titles, 4)}.", COMPUTE, "report")
        yield from self._concluded()

    @staticmethod
    def _own(findings: Sequence[Finding]) -> list[Obstacle]:
        return [each for finding in findings for each in finding.obstacles if each.code not in STAGE_OF]

    def _stage(self, name: str, known: str, workspace: str, own: Sequence[Obstacle] = ()) -> Stage:
        """Make a stage's line from its obstacles, or else from what is known and any work that is left."""
        moved = (
            each
            for case in self._conclusion.cases
            for each in case.obstacles
            if STAGE_OF.get(each.code) == name
        )
        if obstacles := sorted(dict.fromkeys([*own, *moved]), key=lambda each: each.gravity):
            first, rules = obstacles[0], tuple(dict.fromkeys(each.code for each in obstacles))
            state = _STATES.get(first.code) or ("lacking data" if first.covers else "to do")
            advice = COMPUTE if state in ("stale", "not run") else first.remedy
            return Stage(name, state, first.text, advice, workspace, rules)
        if reminders := self._reminders(name):
            lacks_data = reminders[0].code in ("unverifiable", "default-thresholds")
            return Stage(name, "lacking data" if lacks_data else "to do", known, reminders[0].text, workspace)
        return Stage(name, "done", known, "", workspace)

    def _reminders(self, name: str) -> list[Reminder]:
        return [each for each in self._conclusion.remarks if STAGE_OF.get(each.code) == name]

    def _pending(self, name: str, steps: Sequence[Step[Any]], workspace: str) -> Stage | None:
        """Make the line of a stage that has a step without a current result."""
        for step in steps:
            if step.name in self._faults:
                return Stage(name, "lacking data", self._faults[step.name], "Add what is missing.", workspace)
            if step.name in self._stale:
                return Stage(name, "stale", "Its inputs or settings have changed.", COMPUTE, workspace)
            if step.name not in self._study.results:
                return Stage(name, "not run", "It has not been computed.", COMPUTE, workspace)
        return None

    def _files(self) -> Iterator[Stage]:
        """Look only for the study's own files. The archive's may be too many."""
        study = self._study
        files = (*study.inputs.own, *study.campaign.files_of(study.campaign.dates))
        if gone := sorted({file.path.name for file in files if not file.path.exists()}):
            advice = "Put the files back, relink them, or remove them from the study."
            yield Stage("Files", "lacking data", f"Missing: {listed(gone, 3)}.", advice, "data")

    def _airport(self) -> Stage:
        if (airport := self._study.airport) is None:
            return Stage(
                "Airport", "lacking data", "The study has no airport.", "Set the airport.", "airport"
            )
        if doubts := airport.doubts():
            return Stage("Airport", "lacking data", f"{airport.label}.", doubts[0], "airport")
        known = f"{airport.title or airport.label}, with {counted(len(airport.served), 'runway end')}."
        if owners := dict.fromkeys(each.owner for each in overrides(self._study)):
            known += f" Overridden in: {listed(owners)}."
        return self._stage("Airport", known, "airport")

    def _survey(self) -> Stage:
        if not self._study.inputs.archive:
            advice = "Add a folder of observations and orbits as the archive."
            return Stage("Survey", "lacking data", "There is no archive.", advice, "survey")
        if pending := self._pending("Survey", [SURVEY], "survey"):
            return pending
        values: dict[str, Any] = self._study.results[SURVEY.name].values
        known = f"{counted(values['days'], 'day')}, {counted(values['station_days'], 'station-day')}."
        return Stage("Survey", "done", known, "", "survey")

    def _evidence(self) -> Stage:
        pending = self._pending("Evidence", [ACCOUNT] if has_files(self._study) else [], "evidence")
        return pending or self._stage("Evidence", self._conclusion.evidence, "evidence")

    def _thresholds(self) -> Stage:
        name, quiet = "Thresholds", self._study.files("quiet")
        if not (quiet or self._study.fronts.saved_thresholds):
            known = "There are no quiet days, so the default thresholds are used."
            return Stage(name, "lacking data", known, "Add quiet days of the same stations.", "survey")
        return self._stage(name, f"They come from {'quiet days' if quiet else 'a saved file'}.", "fronts")

    def _episodes(self) -> Stage:
        name = "Episodes"
        if pending := self._pending(name, REVIEW.needs(self._study), "days"):
            return pending
        if (review := self._review) is None:
            return Stage(
                name, "not run", "It has not been computed since the study was opened.", COMPUTE, "days"
            )
        count = sum(row.verifiable for row in review.rows)
        return self._stage(
            name, f"{counted(count, 'episode')} on {counted(len(review.found), 'day')}.", "days"
        )

    def _reviewed(self) -> Stage:
        if (review := self._review) is None:
            return Stage("Review", "not run", "The episodes are not known yet.", COMPUTE, "days")
        known = f"{len(review.rows) - len(review.unreviewed):,} of {len(review.rows):,} have a verdict."
        return self._stage("Review", known if review.rows else "There is no episode to review.", "review")

    def _concluded(self) -> Iterator[Stage]:
        conclusion = self._conclusion
        if not conclusion.is_complete:
            yield Stage(
                "Conclusion",
                "not run",
                "It has not been drawn from the study as it now is.",
                COMPUTE,
                "report",
            )
            return
        said = f"The {'draft ' if conclusion.draft else ''}verdict is '{conclusion.verdict}'."
        if conclusion.verdict == "met" and not conclusion.draft:
            yield Stage("Conclusion", "done", said, "Verify the study, and write the report.", "report")
        else:
            rules = tuple(dict.fromkeys(each.code for case in conclusion.cases for each in case.obstacles))
            yield Stage("Conclusion", "to do", said, conclusion.open_items[0], "report", rules)


def station_places(study: Study, results: Results) -> Places:
    """Give the stations of every day that was searched, and those of the loaded data."""
    latest = results.latest(CAMPAIGN)
    places = stored_places(study, latest.stored if latest else study.results.get(CAMPAIGN.name))
    if loaded := results.current(DELAYS, study):
        places |= {name: geodetic(each.position_m)[:2] for name, each in loaded.value.stations.items()}
    return places
