"""The survey of the archive, and taking its days into the study."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ionodesk.errors import InsufficientDataError
from ionodesk.formats.files import identify, read_file
from ionodesk.formats.indices import Geomagnetic
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.study.archive import Archive, day_of, sort_archive
from ionodesk.study.dataset import grouped
from ionodesk.study.document import Study
from ionodesk.study.inputs import InputFile, Role
from ionodesk.study.ledger import Ledger
from ionodesk.study.products import OBSERVATIONS, refusal, require_all
from ionodesk.study.scanning import Scan, Scanner, Task
from ionodesk.study.step import Run, Step
from ionodesk.threat.survey import (
    Day,
    IndexSettings,
    RankSettings,
    StationDay,
    SurveyScope,
    ranked_days,
    stormy,
)

_MOST_MESSAGES = 200
_MOST_REASONS = 3
_POOR = 0.25
_HEADLINE_DAYS = 10


@dataclass(frozen=True, eq=False)
class Survey:
    """The days of an archive, in the order of the calendar; at least one."""

    days: tuple[Day, ...]
    settings: IndexSettings
    notices: tuple[str, ...]
    files: Mapping[date, Sequence[str]]
    """The hashes of the files that an analysis of each day needs."""
    files_read: int
    """Observation files that were not in the cache."""

    @property
    def station_days(self) -> int:
        """Summed over the days."""
        return sum(len(day.stations) for day in self.days)

    @property
    def quiet_days(self) -> list[date]:
        """Those proposed for thresholds and sigma_vig."""
        return [day.date for day in self.days if day.proposed_quiet]

    @property
    def synthetic(self) -> bool:
        """Whether any station's data are."""
        return any(station.synthetic for day in self.days for station in day.stations)


def _survey(study: Study, run: Run) -> Survey:
    part = study.survey
    require_all(refusal(file) for file in study.files("archive") if not file.path.exists())
    with Ledger(enabled=run.use_cache) as ledger:
        archive = sort_archive(study.files("archive"), ledger, run.pool, stage(run.progress, 0, 0.05))
        scanner = Scanner(study.data, part.indices, ledger, run.pool)
        done = scanner.survey(archive, part.scope, stage(run.progress, 0.05, 0.99))
    done = [(task, found) for task, found in done if _bears_on(part.scope, task, found)]
    indices = _indices(archive)
    kept = [(task, day) for task, found in done for day in found.days if _within(part.scope, day)]
    messages = [*filter(None, [ledger.fault]), *_messages(done), *archive.messages, *_doubts(done)]
    if not kept:
        raise InsufficientDataError(_why_nothing(archive, messages, run))
    for message in messages[:_MOST_MESSAGES]:
        run.warn(message)
    if len(messages) > _MOST_MESSAGES:
        run.warn(f"There are {len(messages) - _MOST_MESSAGES} more such messages.")
    days = ranked_days((day for _, day in kept), indices, part.ranking)
    notices = _notices(days, sum(not found.days for _, found in done), part.ranking)
    for notice in notices:
        run.warn(notice)
    return Survey(days, part.indices, notices, _files_by_day(kept, archive), len(scanner.files_read))


def _within(scope: SurveyScope, day: StationDay) -> bool:
    return scope.meets(day.date, day.date) and scope.holds(day.lat_deg, day.lon_deg)


def _bears_on(scope: SurveyScope, task: Task, found: Scan) -> bool:
    if found.days:
        return any(_within(scope, day) for day in found.days)
    if found.span_s:
        idle = task.after_s is not None and task.after_s >= found.span_s[1]  # It only repeats other files.
        return not idle and scope.meets(day_of(found.span_s[0]), day_of(found.span_s[1] - 1))
    return task.day is None or scope.meets(task.day, task.day)


def _indices(archive: Archive) -> Geomagnetic:
    parts = []
    for file in archive.by_kind["indices"]:
        if refused := refusal(file):
            archive.messages += refused.messages
        else:
            parts += [content.value for content in read_file(file.path, kinds=("indices",)) if content.value]
    return Geomagnetic.merged(parts)


def _messages(done: Sequence[tuple[Task, Scan]]) -> list[str]:
    """What several stations lack alike is said once."""
    lacking: dict[str, dict[str, None]] = defaultdict(dict)
    messages: dict[str, None] = {}
    for task, found in done:
        files = {file.sha256: file for file in (*task.observations, *task.geometry)}
        messages |= {text: None for remark in found.remarks for text in remark.messages(files[remark.sha256])}
        lacking[task.station] |= dict.fromkeys(found.missing)
    return [*grouped({station: tuple(lacking[station]) for station in sorted(lacking)}), *messages]


def _doubts(done: Sequence[tuple[Task, Scan]]) -> list[str]:
    """A station's notices recur day after day with other figures, so each is said once, of its first day."""
    first: dict[tuple[str, str], str] = {}
    for task, found in done:
        for notice in found.notices:
            when = f"On {task.day}, " * bool(task.day)
            first.setdefault((task.station, re.sub(r"\d+", "", notice)), f"{when}{task.station} {notice}")
    return list(first.values())


def _why_nothing(archive: Archive, messages: Sequence[str], run: Run) -> str:
    if not archive.recordings:
        lead = "The archive holds no observations that can be read."
    elif not messages or messages == archive.messages:
        return "No station of the archive has delays within the region and the dates."
    else:
        lead = "No station-day gave delays."
    workers = " A cluster's workers must see the files at these same paths." * bool(run.pool.scheduler)
    return " ".join([lead, *(text.rstrip(".") + "." for text in messages[:_MOST_REASONS])]) + workers


def _notices(days: Sequence[Day], barren: int, ranking: RankSettings) -> tuple[str, ...]:
    notices = []
    if barren:
        notices.append(f"Station-days left out because they gave no delays: {barren}. The messages say why.")
    poor = [
        f"{s.station} {s.date}" for day in days for s in day.stations if s.bad_samples > _POOR * s.samples
    ]
    if poor:
        notices.append(
            f"Over {_POOR:.0%} of the samples are bad, so the indices may show a receiver's faults or miss a "
            f"storm: {', '.join(poor[:_MOST_REASONS])}"
            + f" and {len(poor) - _MOST_REASONS} more" * (len(poor) > _MOST_REASONS)
            + "."
        )
    if any(day.proposed_quiet and stormy(day, ranking) for day in days):
        notices.append(
            "The proposed days are quiet at these stations, but their Kp or Dst is beyond its limit."
        )
    if not any(day.proposed_quiet for day in days):
        known = [day for day in days if day.max_aatr_tecu_min is not None]
        calmest = max(known, key=lambda day: day.rank, default=None)
        notices.append(
            f"No day is quiet (AATR below {ranking.quiet_aatr_tecu_min:g} TECU/min at every station, and no "
            "gradient over the limit)."
            + (
                f" The calmest is {calmest.date}, at {calmest.max_aatr_tecu_min:.2f} TECU/min."
                if calmest
                else ""
            )
        )
    return tuple(notices)


def _files_by_day(kept: Iterable[tuple[Task, StationDay]], archive: Archive) -> dict[date, tuple[str, ...]]:
    files: dict[date, set[str]] = defaultdict(set)
    for task, day in kept:
        files[day.date].update(file.sha256 for file in (*task.observations, *task.geometry))
    for day_date, hashes in files.items():
        hashes.update(file.sha256 for first, last, file in archive.biases if first <= day_date <= last)
    return {day_date: tuple(hashes) for day_date, hashes in files.items()}


_digested: tuple[object, str] = (None, "")


def _archive_digest(study: Study) -> str:
    """The window asks whether the survey is stale many times between edits, and an archive is long."""
    global _digested
    inputs, digest = _digested
    if inputs is not study.inputs:
        hashes = sorted({file.sha256 for file in study.inputs if file.role == "archive"})
        digest = hashlib.sha256("".join(hashes).encode()).hexdigest()
        _digested = (study.inputs, digest)
    return digest


def _headline(survey: Survey) -> dict[str, object]:
    top = sorted(survey.days, key=lambda day: day.rank)[:_HEADLINE_DAYS]
    return {
        "days": len(survey.days),
        "station_days": survey.station_days,
        **{
            name: sum(getattr(day, name) for day in survey.days)
            for name in ("samples", "bad_samples", "samples_over_limit")
        },
        "max_aatr_tecu_min": {str(day.date): day.max_aatr_tecu_min for day in top},
        "quiet_days": survey.quiet_days,
    }


SURVEY: Step[Survey] = Step(
    "survey",
    "Survey of the archive",
    _survey,
    reads=lambda study: (
        _archive_digest(study), study.data, study.survey.scope, study.survey.indices, study.survey.ranking,
    ),
    headline=_headline,
    synthetic=lambda survey: survey.synthetic,
)  # fmt: skip


def with_days(
    study: Study, survey: Survey, days: Mapping[Role, Sequence[date]], progress: Progress = silent
) -> Study:
    """The study with surveyed days as its data or its quiet days.

    They replace the observations in that role, and what came with them from the archive. The user's own
    orbits, biases and tables stay.
    """
    archive = {file.sha256: file for file in study.files("archive")}

    def replaced(file: InputFile) -> bool:
        return file.sha256 in archive or any(member.kind == OBSERVATIONS for member in identify(file.path))

    others = [file for file in study.inputs if file.role not in days]
    stay = [
        file
        for file in tracked([f for f in study.inputs if f.role in days], progress, "Choosing files")
        if not replaced(file)
    ]
    taken = [
        archive[sha256].replace(role=role)
        for role, dates in days.items()
        for day in dates
        for sha256 in survey.files[day]
    ]
    return study.replace(inputs=others).with_inputs([*stay, *taken])


def steps(study: Study) -> Sequence[Step[Any]]:
    """All that can be computed for this study."""
    # Here, since they bring in the fronts and the screening, which a survey does without.
    from ionodesk.study.steps.gradients import PAIRS, SIGMA_VIG, SLOPE_CHECKS

    roles = {file.role for file in study.inputs}
    fed_by: dict[Step[Any], set[Role]] = {
        SURVEY: {"archive"},
        PAIRS: {"data"},
        SLOPE_CHECKS: {"data"},
        SIGMA_VIG: {"data", "quiet"},
    }
    return [step for step, wanted in fed_by.items() if wanted & roles]
