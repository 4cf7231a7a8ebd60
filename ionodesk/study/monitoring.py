"""Showing, night after night, that an approved threat model still holds.

The approved study is only read, since its report names its hash. The new days go into a second study, the
record, which can be opened, judged and verified like any other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

from ionodesk.errors import FileError, SettingError
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.notices import notify
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import STUDY_SUFFIX, InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.links import with_links
from ionodesk.study.archive.sorting import gather_archive, sort_archive
from ionodesk.study.campaign import filed, needs_by_day, showing
from ionodesk.study.conclusion.episodes import breaches, is_steep
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.document import Study
from ionodesk.study.parts.campaign import CampaignPart, StormDay
from ionodesk.study.reach import reach
from ionodesk.study.registry import with_results
from ionodesk.study.review import Row
from ionodesk.study.step import Results
from ionodesk.study.steps.campaign import CAMPAIGN
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.storage import read_study, write_study
from ionodesk.threat.files import resolve_model
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import counted, listed

_TITLE = "Monitoring record"
_BEGUN = "Began the record of monitoring."
"""The first line of a record's log, by which it is known."""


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
    """Steep and not reviewed, with a lower bound inside the model and no upper bound."""
    unchecked: tuple[str, ...]
    """Why some of the observations were not searched. They are tried again on the next run."""
    cautions: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether nothing calls for an engineer."""
        return not (self.outside or self.unbounded or self.unchecked)

    def summary(self) -> dict[str, object]:
        """What `ionodesk monitor --json` prints."""

        def alerts(found: Iterable[Alert]) -> list[dict[str, object]]:
            return [{**each.row.record(), "model": each.model, "reasons": each.reasons} for each in found]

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


def monitor_on_file(
    approved: Study,
    record: Path,
    paths: Iterable[Path],
    models: Sequence[ThreatModel],
    results: Results,
    progress: Progress = silent,
) -> Monitored:
    """`monitor`, with the record read from this file and written back."""
    saved = read_study(record) if record.exists() else None
    if saved and [entry.text for entry in saved.study.log[:1]] != [_BEGUN]:
        raise FileError(record, "is a study, but no record of monitoring. Name another file for the record")
    found = monitor(approved, saved.study if saved else None, paths, models, results, progress)
    if not saved or found.record != saved.study:
        write_study(record, found.record, over=saved)
    return found


def monitor(
    approved: Study,
    record: Study | None,
    paths: Iterable[Path],
    models: Sequence[ThreatModel],
    results: Results,
    progress: Progress = silent,
) -> Monitored:
    """Search each day on which there are observations that neither study knows, whether quiet or not."""
    files, unopened = gather_archive(paths, stage(progress, 0, 0.05))
    study = _continued(filed(approved, stage(progress, 0.05, 0.1), results.pool), record, files)
    new, others = _new_observations(approved, study, files, results, stage(progress, 0.1, 0.2))
    days, unchecked = _days_of(new, others, study, results, stage(progress, 0.2, 0.5))
    study = study.replace(campaign=study.campaign.adding(days))
    study = showing(study, study.campaign.dates[-1:])
    placed = {file.sha256 for day in days for file in day.files} & {file.sha256 for file in new}
    if days:
        study = study.logging(f"Monitored {listed(str(day.date) for day in days)}.")
    searched = results.get(CAMPAIGN, study, stage(progress, 0.5, 1)) if study.campaign.days else ()
    rows = tuple(row for row in results.get(REVIEW, study).rows if row.decision != "rejected")
    study = with_results(study, results)

    outside, unbounded = [], []
    for row, model in ((row, model) for row in rows for model in models):
        if found := breaches([row.event], model):
            outside.append(Alert(row, model.name, found[0].reasons))
        elif row.decision == "undecided" and not row.event.bounded and is_steep(row.event, model):
            unbounded.append(Alert(row, model.name, ("nothing bounds its slope from above",)))
    cautions = []
    if open_ended := sum(not row.event.bounded for row in rows):
        cautions.append(
            f"The slope has only a lower bound in {open_ended:,} of {counted(len(rows), 'episode')}. "
            "The stations cannot show that such an episode lies inside the model."
        )
    places = {name: place for day in searched for name, place in day.stations.items()}
    cautions += filter(None, [reach(study.airport, places).warning] if study.airport else [])
    cautions += ["The data are synthetic."] * any(day.synthetic for day in searched)
    faults = [f"{day.date} could not be searched. {day.fault}" for day in searched if day.fault]
    return Monitored(
        study,
        tuple(model.name for model in models),
        len(placed),
        tuple(day.date for day in days),
        rows,
        tuple(outside),
        tuple(unbounded),
        (*unopened, *unchecked, *faults),
        tuple(cautions),
    )


def _continued(approved: Study, record: Study | None, files: ArchiveList) -> Study:
    """The approved study's present settings and quiet days, with the record's days and verdicts."""
    record = record or Study().logging(_BEGUN)
    held = record.campaign.files_of(record.campaign.dates)
    # A file that is still being written, or orbits that were completed, come back with other content.
    grown = {old: old.replace(sha256=now.sha256) for old in held if (now := files.at(old.path))}
    gone = (old for old in held if not old.path.exists())
    moved = {old: old.replace(path=now.path) for old in gone if (now := files.holding(old.sha256))}
    record = with_links(record, moved | {old: now for old, now in grown.items() if now != old})
    aside = [file for file in approved.files("data") if file.sha256 in approved.campaign.aside]
    return approved.replace(
        title=f"{_TITLE}: {approved.title}" if approved.title else _TITLE,
        inputs=(*approved.files("quiet"), *aside),
        campaign=CampaignPart(
            days=record.campaign.days, aside=approved.campaign.aside, count_unreviewed=True
        ),
        fronts=approved.fronts.replace(
            spans=record.fronts.spans, verdicts=record.fronts.verdicts, imported=()
        ),
        report=record.report,
        results={name: stored for name, stored in record.results.items() if name == CAMPAIGN.name},
        log=record.log,
    )


def _new_observations(
    approved: Study, record: Study, files: ArchiveList, results: Results, progress: Progress
) -> tuple[list[InputFile], list[InputFile]]:
    """Also gives the files that hold no observations."""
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


def _days_of(
    new: Sequence[InputFile], others: Sequence[InputFile], study: Study, results: Results, progress: Progress
) -> tuple[list[StormDay], list[str]]:
    """The days that the new observations make, and why some of them make none."""
    if not new:
        return [], []
    pool = {file.sha256: file for file in (*study.files("data"), *others, *new)}
    needs, reasons = needs_by_day(study, pool.values(), progress, results.pool)
    wanted = {file.sha256 for file in new}
    days = [
        StormDay(date=day, files=tuple(pool[sha256] for sha256 in hashes))
        for day, hashes in needs.items()
        if hashes & wanted
    ]
    if not (
        left := [file.path.name for file in new if not any(file.sha256 in own for own in needs.values())]
    ):
        return days, []
    return days, [f"No delays came from {listed(sorted(left), 5)}. {reasons}".strip()]
