"""The examination of every file of a study, whatever its role: the survey, with the tests for gradients."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import chain

from ionodesk.study.archive.examining import ExaminationSettings, ExaminedDay, Examiner
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.spool import Spool
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.survey import Survey, survey_of
from ionodesk.survey.ranking import SurveyScope


@dataclass(frozen=True, eq=False)
class Examination:
    """The survey of all files, which may have no day, and what the tests found."""

    survey: Survey
    days: Spool[ExaminedDay]
    to_search: frozenset[date]
    """The days that may hold an episode."""


def _beside_archive(study: Study) -> list[InputFile]:
    """List the files of the study that its archive lacks, each content once."""
    own = (*study.inputs.own, *study.campaign.files_of(study.campaign.dates))
    extra = {file.sha256: file for file in own if not study.inputs.archive.holding(file.sha256)}
    return [extra[sha256] for sha256 in sorted(extra)]


def has_files(study: Study) -> bool:
    """Whether there is anything to examine."""
    return bool(study.inputs or study.campaign.days)


def _settings(study: Study) -> ExaminationSettings:
    return ExaminationSettings(
        delays=study.data,
        indices=study.survey.indices,
        thresholds=study.fronts.thresholds,
        pairs=study.survey.pairs,
        sigma_vig=study.survey.sigma_vig.of_one_day(),
    )


def scope_of(study: Study) -> SurveyScope:
    """The part of the files that is examined. The survey's scope is meant for an archive alone."""
    return study.survey.scope if study.inputs.archive else SurveyScope()


def _examine(study: Study, run: Run) -> Examination:
    extra, archive = _beside_archive(study), study.inputs.archive
    files = ArchiveList(chain(archive, extra)) if extra else archive
    survey, examiner = survey_of(
        files,
        scope_of(study),
        study.survey.ranking,
        lambda sorted_files, ledger: Examiner(sorted_files, _settings(study), ledger, run.pool),
        run,
    )
    fired = examiner.fired()
    # Stations whose files began on different days were not compared with each other.
    groups = Counter(day for examined in examiner.days for day in examined.dates)
    to_search = (
        day.date for day in survey.days if day.date in fired or groups[day.date] > 1 or day.level == "active"
    )
    return Examination(survey, examiner.days, frozenset(to_search))


EXAMINATION: Step[Examination] = Step(
    "examination",
    "Examination of every day",
    _examine,
    reads=lambda study: (
        study.inputs.archive.digest, [file.sha256 for file in _beside_archive(study)],
        _settings(study), scope_of(study), study.survey.ranking,
    ),
    synthetic=lambda examination: examination.survey.synthetic,
)  # fmt: skip
