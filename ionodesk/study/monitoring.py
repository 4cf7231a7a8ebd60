"""Showing, night after night, that an approved threat model still holds.

The approved study is only read, since its report names its hash. The new days go into a second study, the
record, which can be opened, judged and verified like any other.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

from ionodesk.errors import FileError, SettingError
from ionodesk.fronts.episodes.leaving import leaving_text
from ionodesk.gbas.site import Site
from ionodesk.hours.windows import Window
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.notices import listening, notify
from ionodesk.study.account import Account
from ionodesk.study.archive.input_list import ArchiveList, Inputs
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.sorting import gather_archive, sort_archive
from ionodesk.study.campaign import filed, following_files, showing
from ionodesk.study.conclusion.episodes import breaches
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence, gather_ionosphere, is_set_up
from ionodesk.study.conclusion.evidence_rules import unexamined
from ionodesk.study.conclusion.rules import judge_model
from ionodesk.study.conclusion.threat_rules import unbounded_covers, unbounded_key
from ionodesk.study.conclusion.verdicts import Obstacle
from ionodesk.study.conclusion.windows import evidence_within
from ionodesk.study.document import Study
from ionodesk.study.parts.campaign import CampaignPart, StormDay
from ionodesk.study.parts.evidence import EvidencePart, not_waived
from ionodesk.study.reach import reach
from ionodesk.study.registry import with_results
from ionodesk.study.review import Row
from ionodesk.study.step import Results
from ionodesk.study.steps.account import ACCOUNT
from ionodesk.study.steps.campaign import CAMPAIGN
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.storage import read_study, write_study
from ionodesk.study.windows import seen_from
from ionodesk.survey.ranking import SurveyScope
from ionodesk.threat.files import resolve_model
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed

_TITLE = "Monitoring record"
_BEGUN = "Began the record of monitoring."
"""The first line of a record's log, by which it is known."""
_ON_EPISODES = {"outside", "bounds-outside", "unreviewed-outside", "unbounded"}
_ON_THE_WHOLE_STUDY = {
    "far-stations", "no-storm", "thin-evidence", "model-from-lower-bounds", "days-removed",
    "days-not-searched", "unreviewed", "reopened",
}  # fmt: skip
"""These rules ask whether a study is complete. The approval settled that, and a few new days cannot."""


@dataclass(frozen=True)
class HeldModel:
    """A threat model, and the window of an airport in which it must hold. Without one, it always must."""

    model: ThreatModel
    site: Site
    window: Window | None = None


@dataclass(frozen=True)
class Alert:
    """An episode that a model does not hold, or cannot be shown to hold."""

    row: Row
    model: str
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Monitored:
    """The record after a run. An episode stays outside until it is rejected or the model is widened."""

    record: Study
    models: tuple[str, ...]
    new_files: int
    """Observation files that this run added."""
    new_days: tuple[date, ...]
    episodes: tuple[Row, ...]
    """Of all monitored days, less those that were rejected."""
    outside: tuple[Alert, ...]
    unbounded: tuple[Alert, ...]
    """Steep and not waived, with a lower bound inside the model and no upper bound."""
    obstacles: tuple[Obstacle, ...]
    """The conclusion's findings on the monitored days. They alone decide whether the run passes."""
    unopened: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether nothing calls for an engineer."""
        return not (self.obstacles or self.unopened)

    @property
    def unchecked(self) -> tuple[str, ...]:
        """Why some of the observations were not examined. They are tried again on the next run."""
        return (
            *self.unopened,
            *(f"{each.text} {each.remedy}" for each in self.obstacles if each.code not in _ON_EPISODES),
        )

    def summary(self) -> dict[str, object]:
        """What `ionodesk monitor --json` prints."""

        def alerts(selected: Iterable[Alert]) -> list[dict[str, object]]:
            return [{**each.row.record(), "model": each.model, "reasons": each.reasons} for each in selected]

        return {
            "passed": self.passed,
            "models": self.models,
            "new_files": self.new_files,
            "new_days": self.new_days,
            "days": self.record.campaign.dates,
            "episodes": len(self.episodes),
            "outside": alerts(self.outside),
            "unbounded": alerts(self.unbounded),
            "unchecked": self.unchecked,
            "rules": list(dict.fromkeys(each.code for each in self.obstacles)),
            "cautions": self.cautions,
        }


def record_path(study: Path) -> Path:
    """Where the record of a study is kept unless the user names a place."""
    return study.with_name(f"{study.stem}-monitoring{STUDY_SUFFIX}")


def models_to_check(study: Study, named: str | None = None) -> list[ThreatModel]:
    """The model of this name or file, or else those under which the study's cases are screened."""
    if named:
        return [study.threat_models().get(named) or resolve_model(named)]
    if not (names := dict.fromkeys(case.threat for case in study.screening.concluded if is_set_up(case))):
        raise SettingError(
            "The study has no screening case that names a threat model. Name the model to check."
        )
    return [study.threat_model(name) for name in names]


def held_models(study: Study, named: str | None = None) -> list[HeldModel]:
    """List what new episodes are held against: a named model at all hours, or that of each served window."""
    models, site = models_to_check(study, named), study.screening.case.site
    if named:
        return [HeldModel(models[0], site)]
    held = (
        HeldModel(study.threat_model(case.in_window(window).threat), case.site, window)
        if case.windows
        else HeldModel(study.threat_model(case.threat), site)
        for case in filter(is_set_up, study.screening.concluded)
        for window in case.timetable
        if window.served
    )
    if not (every := list(dict.fromkeys(held))):
        raise SettingError("The study offers no service in any window. Name the model to check.")
    return every


def monitor_on_file(
    approved: Study,
    record: Path,
    paths: Iterable[Path],
    models: Sequence[HeldModel],
    results: Results,
    progress: Progress = silent,
) -> Monitored:
    """`monitor`, with the record read from this file and written back."""
    saved = read_study(record) if record.exists() else None
    if saved and [entry.text for entry in saved.study.log[:1]] != [_BEGUN]:
        raise FileError(record, "is a study, but no record of monitoring. Name another file for the record")
    monitored = monitor(approved, saved.study if saved else None, paths, models, results, progress)
    if not saved or monitored.record != saved.study:
        write_study(record, monitored.record, over=saved)
    return monitored


def monitor(
    approved: Study,
    record: Study | None,
    paths: Iterable[Path],
    models: Sequence[HeldModel],
    results: Results,
    progress: Progress = silent,
) -> Monitored:
    """Search each day on which there are observations that neither study knows, whether quiet or not."""
    files, unopened = gather_archive(paths, stage(progress, 0, 0.05))
    study = _continued(filed(approved, stage(progress, 0.05, 0.1), results.pool), record, files)
    new, others = _new_observations(approved, study, files, results, stage(progress, 0.1, 0.15))
    before = {file.sha256 for file in study.campaign.files_of(study.campaign.dates)}
    study = study.with_inputs(chain(new, others))
    present = _without_settled_losses(study)
    days = _days_of(new, present, results, stage(progress, 0.15, 0.5))
    study = study.replace(
        inputs=study.inputs.without(set(study.inputs.archive).difference(present.inputs.archive))
    )
    study = study.replace(campaign=study.campaign.adding(days))
    study = showing(study, study.campaign.dates[-1:])
    placed = ({file.sha256 for day in days for file in day.files} & {file.sha256 for file in new}) - before
    if days:
        study = study.logging(f"Monitored {listed(str(day.date) for day in days)}.")
    account = results.get(ACCOUNT, present) if has_files(present) else Account()
    rows = tuple(
        r for r in results.get(REVIEW, study, stage(progress, 0.5, 1)).rows if r.decision != "rejected"
    )
    whole = gather_ionosphere(study, results, account=account)
    study = with_results(study, results)

    obstacles, outside, unbounded = [], [], []
    for held in models:
        model, window, evidence, own_rows = held.model, held.window, whole, rows
        if window:
            evidence = evidence_within(window, held.site, whole)
            own_rows = tuple(r for r in rows if seen_from(window, [r.event], held.site, study.hours.proposal))
        finding = judge_model(
            CaseEvidence(study.screening.case.replace(threat=model.name), model, None), evidence
        )
        obstacles += [each for each in finding.obstacles if each.code not in _ON_THE_WHOLE_STUDY]
        open_keys = set(not_waived("unbounded", unbounded_covers(evidence, model), study.evidence.waivers))
        for row in own_rows:
            if left_out := breaches([row.event], model):
                outside.append(Alert(row, model.name, left_out[0].reasons))
            elif unbounded_key(row.event) in open_keys:
                leaving = list(filter(None, [leaving_text(row.event, model)]))
                unbounded.append(Alert(row, model.name, ("nothing bounds its slope from above", *leaving)))
    return Monitored(
        study,
        tuple(dict.fromkeys(held.model.name for held in models)),
        len(placed),
        tuple(day.date for day in days),
        rows,
        tuple(dict.fromkeys(outside)),
        tuple(dict.fromkeys(unbounded)),
        tuple(dict.fromkeys(obstacles)),
        unopened,
        tuple(_cautions(study, rows, whole)),
    )


def _cautions(study: Study, rows: Sequence[Row], evidence: StudyEvidence) -> Iterator[str]:
    if open_ended := sum(not row.event.bounded for row in rows):
        yield (
            f"The slope has only a lower bound in {open_ended:,} of {counted(len(rows), 'episode')}. "
            "The stations cannot show that such an episode lies inside the model."
        )
    if study.airport and (warning := reach(study.airport, evidence.search.places).warning):
        yield warning
    if evidence.synthetic:
        yield "The data are synthetic."


def _continued(approved: Study, record: Study | None, files: ArchiveList) -> Study:
    """Join the approved study's present settings and quiet days with the record's days and decisions."""
    # A file that is still being written, or orbits that were completed, come back with other content.
    with listening(lambda text: None):
        record = following_files(record or Study().logging(_BEGUN), files)
    aside = [file for file in approved.files("data") if file.sha256 in approved.campaign.aside]
    waivers = [
        *approved.evidence.waivers,
        *(e for e in record.evidence.waivers if e not in approved.evidence.waivers),
    ]
    return approved.replace(
        title=f"{_TITLE}: {approved.title}" if approved.title else _TITLE,
        inputs=Inputs(record.inputs.archive, (*approved.files("quiet"), *aside)),
        survey=approved.survey.replace(scope=SurveyScope()),
        campaign=CampaignPart(
            days=record.campaign.days, aside=approved.campaign.aside, count_unreviewed=True
        ),
        fronts=approved.fronts.replace(
            spans=record.fronts.spans, verdicts=record.fronts.verdicts, imported=()
        ),
        evidence=EvidencePart(limits=approved.evidence.limits, waivers=tuple(waivers)),
        report=record.report,
        results={
            name: stored for name, stored in record.results.items() if name in (CAMPAIGN.name, ACCOUNT.name)
        },
        log=record.log,
    )


def _without_settled_losses(record: Study) -> Study:
    """Leave out the files that are gone, since users clear the folder of past nights.

    While blind time stands, they stay in and fail the run. Otherwise deleting a file would settle its day.
    """
    stored = record.results.get(ACCOUNT.name)
    evidence = StudyEvidence((), part=record.evidence)
    standing = unexamined(evidence, Account.model_validate(stored.values)) if stored else ()
    if any(not_waived(each.code, each.covers, record.evidence.waivers) for each in standing):
        return record
    held = chain(record.inputs.archive, record.campaign.files_of(record.campaign.dates))
    gone = {file.sha256 for file in held if not file.path.exists()}
    # Without its orbits, what is left of a day would count as blind.
    days = [day for day in record.campaign.days if any(file.sha256 in gone for file in day.files)]
    kept = [day for day in record.campaign.days if day not in days]
    gone |= {f.sha256 for day in days for f in day.files} - {f.sha256 for day in kept for f in day.files}
    return record.replace(
        inputs=record.inputs.without(file for file in record.inputs.archive if file.sha256 in gone),
        campaign=record.campaign.replace(days=kept),
    )


def _new_observations(
    approved: Study, record: Study, files: ArchiveList, results: Results, progress: Progress
) -> tuple[list[InputFile], list[InputFile]]:
    """Return the files of new observations, and the files that hold no observations."""
    with Ledger() as ledger:
        archive = sort_archive(files, ledger, results.pool, progress)
    observed = {sha256 for recorded in archive.recorded() for _, sha256 in recorded.files}
    held = (each.campaign.files_of(each.campaign.dates) for each in (approved, record))
    known = {file.sha256 for file in chain(approved.inputs.own, *held)}
    unknown = [
        f for f in files.distinct() if f.sha256 not in known and not approved.inputs.archive.holding(f.sha256)
    ]
    for text in (text for file in unknown for text in archive.messages.under(file.sha256)):
        notify(text)
    return [f for f in unknown if f.sha256 in observed], [f for f in files if f.sha256 not in observed]


def _days_of(new: Sequence[InputFile], study: Study, results: Results, progress: Progress) -> list[StormDay]:
    """Sort new observations into days. Those that give no delays make none, and count as blind time."""
    if not new:
        return []
    survey, wanted = results.get(EXAMINATION, study, progress).survey, {file.sha256 for file in new}
    own = {file.sha256: file for file in (*study.inputs.own, *study.campaign.files_of(study.campaign.dates))}
    needs = {day.date: set(chain.from_iterable(survey.files.under(day.date))) for day in survey.days}
    return [
        StormDay(
            date=day, files=tuple(study.inputs.archive.holding(each) or own[each] for each in sorted(hashes))
        )
        for day, hashes in needs.items()
        if hashes & wanted
    ]
