"""The survey of the archive."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, islice
from typing import Any, TypeVar

from ionodesk.errors import InsufficientDataError
from ionodesk.formats.files import read_file
from ionodesk.formats.indices import Geomagnetic
from ionodesk.hours.activity import DayActivity
from ionodesk.jobs.progress import Progress, stage, tracked
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import Role
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.products import refusal, require_all
from ionodesk.study.archive.scanning import Scanner
from ionodesk.study.archive.sorting import Archive, sort_archive
from ionodesk.study.archive.spool import Spool
from ionodesk.study.archive.survey_tally import FailedFiles, Tally
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.survey.account import DayAccount
from ionodesk.survey.ranking import Day, IndexSettings, RankSettings, SurveyScope, ranked_days, stormy

_MOST_MESSAGES = 200
_MOST_REASONS = 3
_POOR = 0.25
_HEADLINE_DAYS = 10
_SUMMING = "Summing up"
AnyScanner = TypeVar("AnyScanner", bound=Scanner)


@dataclass(frozen=True, eq=False)
class Survey:
    """The days of an archive, in the order of the calendar."""

    days: tuple[Day, ...]
    settings: IndexSettings
    notices: tuple[str, ...]
    files: Spool[tuple[str, ...]]
    """By day, the hashes of the files that its analysis needs."""
    files_read: int
    """Observation files that were not in the cache."""
    synthetic: bool
    """Whether any station's data are."""
    indices: Geomagnetic = field(default_factory=Geomagnetic)
    """Of every day that the archive's index files hold, with observations or without."""
    accounts: Spool[DayAccount] = field(default_factory=Spool)
    """By day, those of every station that was recording. A station's day may come in several parts."""
    failures: Spool[FailedFiles] = field(default_factory=Spool)
    why_empty: str = ""
    """Why there is no day. The step `SURVEY` then fails instead."""
    activities: Spool[DayActivity] = field(default_factory=Spool)
    """By day, the ROTI and the losses of lock of each station, by local hour."""

    @property
    def station_days(self) -> int:
        """The number of stations, summed over the days."""
        return sum(len(day.stations) for day in self.days)

    @property
    def quiet_days(self) -> list[date]:
        """The days that are proposed as quiet."""
        return [day.date for day in self.days if day.proposed_quiet]

    @property
    def threshold_days(self) -> list[date]:
        """The days to give the role "quiet": quiet days, and days with quiet hours for stations they lack."""
        return [day.date for day in self.days if day.for_thresholds]


def _survey(study: Study, run: Run) -> Survey:
    part = study.survey
    survey, _ = survey_of(
        study.inputs.archive,
        part.scope,
        part.ranking,
        lambda archive, ledger: Scanner(archive, study.data, part.indices, ledger, run.pool),
        run,
    )
    if survey.why_empty:
        raise InsufficientDataError(survey.why_empty)
    return survey


def survey_of(
    files: ArchiveList,
    scope: SurveyScope,
    ranking: RankSettings,
    scanner_for: Callable[[Archive, Ledger], AnyScanner],
    run: Run,
) -> tuple[Survey, AnyScanner]:
    """Sort the files, scan them, and rank their days. Also gives the scanner that did the work."""
    each = tracked(files, stage(run.progress, 0, 0.01), "Looking for the files")
    require_all(
        refusal(file) for file in each if not file.path.exists() and files.holding(file.sha256) == file
    )
    tally = Tally(scope)
    with Ledger(enabled=run.use_cache) as ledger:
        archive = sort_archive(files, ledger, run.pool, stage(run.progress, 0.01, 0.05))
        scanner = scanner_for(archive, ledger)
        for task, scanned in scanner.survey(scope, stage(run.progress, 0.05, 0.99)):
            run.progress(0.99, _SUMMING)
            tally.add(task, scanned)
    tally.add_biases(archive.biases)
    for file in archive.damaged:
        tally.failures.add(date.max, FailedFiles(None, (file,)))
    indices = Geomagnetic.merged(_indices(archive))
    general = [ledger.fault, *(f"In the archive, {warning}." for warning in indices.warnings)]
    messages = chain(filter(None, general), tally.faults(), archive.messages, tally.doubts())
    days = ranked_days(
        tracked(tally, stage(run.progress, 0.99, 0.995), _SUMMING), indices, ranking, scanner.fired()
    )
    notices, why_empty = tuple[str, ...](), ""
    if days:
        messages = chain(indices.unmatched([day.date for day in days]), messages)
        first, more = _first(messages, _MOST_MESSAGES)
        notices = _notices(days, tally.barren, ranking, stage(run.progress, 0.995, 1))
        for message in (*first, *([f"There are {more} more such messages."] if more else []), *notices):
            run.warn(message)
    else:
        explained = bool(ledger.fault) or any(chain(tally.faults(), tally.doubts()))
        why_empty = _why_nothing(archive, explained, messages, run)
    survey = Survey(
        days, scanner.settings, notices, tally.files, scanner.files_read, tally.synthetic, indices,
        tally.accounts, tally.failures, why_empty, tally.activities,
    )  # fmt: skip
    return survey, scanner


def _first(texts: Iterator[str], most: int) -> tuple[list[str], int]:
    """The first few, and the number of the others."""
    return list(islice(texts, most)), sum(1 for _ in texts)


def _indices(archive: Archive) -> Iterator[Geomagnetic]:
    for file in archive.by_kind.under("indices"):
        if refused := refusal(file):
            for message in refused.messages:
                archive.messages.add(file.sha256, message)
        else:
            yield from (
                content.value for content in read_file(file.path, kinds=("indices",)) if content.value
            )


def _why_nothing(archive: Archive, explained: bool, messages: Iterator[str], run: Run) -> str:
    if not archive.stations:
        lead = "The archive holds no observations that can be read. Add RINEX observation files."
    elif not explained:
        return "No station of the archive has delays within the region and the dates."
    else:
        lead = "No station-day gave delays."
    workers = " A cluster's workers must see the files at these same paths." if run.pool.scheduler else ""
    return " ".join([lead, *(text.rstrip(".") + "." for text in islice(messages, _MOST_REASONS))]) + workers


def _notices(days: Sequence[Day], barren: int, ranking: RankSettings, progress: Progress) -> tuple[str, ...]:
    notices = []
    if barren:
        notices.append(f"Station-days left out because they gave no delays: {barren}. The messages say why.")
    stations = (station for day in tracked(days, progress, _SUMMING) for station in day.stations)
    poor, more = _first(
        (f"{s.station} {s.date}" for s in stations if s.bad_samples > _POOR * s.samples), _MOST_REASONS
    )
    if poor:
        notices.append(
            f"Over {_POOR:.0%} of the samples are bad, so the indices may show a receiver's faults or miss a "
            f"storm: {', '.join(poor)}{f' and {more} more' if more > 0 else ''}."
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
            + (" Thresholds can come from the quiet hours." if any(d.for_thresholds for d in days) else "")
        )
    return tuple(notices)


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
        study.inputs.archive.digest, study.data,
        study.survey.scope, study.survey.indices, study.survey.ranking,
    ),
    headline=_headline,
    synthetic=lambda survey: survey.synthetic,
)  # fmt: skip


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the survey steps that this study can compute."""
    # Here, since they bring in the fronts and the screening, which a survey does without.
    from ionodesk.study.steps.gradients import PAIRS, SIGMA_VIG, SLOPE_CHECKS

    fed_by: dict[Step[Any], set[Role]] = {
        SURVEY: {"archive"},
        PAIRS: {"data"},
        SLOPE_CHECKS: {"data"},
        SIGMA_VIG: {"archive", "data", "quiet"},
    }
    return [step for step, wanted in fed_by.items() if wanted & study.inputs.roles]
