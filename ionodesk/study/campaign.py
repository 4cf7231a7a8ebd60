"""Adding days to a study's campaign, and choosing the one that a step describes."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from itertools import chain

from ionodesk.errors import InsufficientDataError
from ionodesk.formats.files import identify
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.notices import notify
from ionodesk.study.archive.input_list import ArchiveList
from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.study.archive.links import with_links
from ionodesk.study.archive.products import OBSERVATIONS, refusal, require_all
from ionodesk.study.document import Study
from ionodesk.study.parts.campaign import StormDay
from ionodesk.study.step import Results
from ionodesk.study.steps.survey import SURVEY, Survey
from ionodesk.wording import listed

VIEW_RESULTS = (
    "orbits", "delays", "calibrated", "thresholds", "detection", "fronts", "pairs", "slope_checks", "replay",
)  # fmt: skip
"""The steps that only describe the reference day. They leave with that day, instead of going stale."""
_MOST_REASONS = 3
_STAYING_KINDS = {"almanac", "stations"}


def showing(study: Study, dates: Collection[date]) -> Study:
    """Give the study with these days as its data, and so as its reference day. Data of no day stay."""
    part = study.campaign
    wanted, before = part.files_of(dates), set(part.files_of(part.shown))
    leaving = [file for file in before if file.sha256 not in part.aside]
    changed = study.replace(
        inputs=study.inputs.without(leaving).joined(wanted), campaign=part.replace(shown=tuple(sorted(dates)))
    )
    if changed.files("data") == study.files("data"):
        return changed
    return changed.replace(results={k: v for k, v in study.results.items() if k not in VIEW_RESULTS})


def on_days(study: Study, dates: Collection[date] = ()) -> Study:
    """Give the study on which a step describes these days, or those on show. It is never stored."""
    wanted = study.campaign.on_show(dates)
    return study if wanted == study.campaign.shown else showing(study, wanted)


def viewing(study: Study, dates: Collection[date], pool: Pool | None = None) -> Study:
    """Select days for a script. Loose data are first sorted into days, so that they can be selected."""
    study = filed(study, pool=pool)
    study.campaign.files_of(dates)
    return study.with_value("campaign.viewed", tuple(sorted(dates)))


def without_days(study: Study, dates: Collection[date]) -> Study:
    """The study without these days. Its verdicts stay, so an accepted episode becomes not verifiable."""
    part = study.campaign
    part.files_of(dates)
    kept = tuple(day for day in part.days if day.date not in dates)
    study = showing(study, [day for day in part.shown if day not in dates] or [d.date for d in kept[:1]])
    return study.with_campaign(study.campaign.replace(days=kept))


def without_proposed_quiet(study: Study) -> Study:
    """Take out the quiet days that an assessment chose, so that they are chosen again. The user's stay."""
    if {file.sha256 for file in study.files("quiet")} != set(study.campaign.proposed_quiet):
        return study
    inputs = study.inputs.without(file for file in study.inputs.own if file.role == "quiet")
    return study.replace(inputs=inputs, campaign=study.campaign.replace(proposed_quiet=()))


def following_files(study: Study, files: ArchiveList) -> Study:
    """Let the study follow those of its files that have moved or changed in place, as this listing shows."""
    own = dict.fromkeys((*study.inputs.own, *study.campaign.files_of(study.campaign.dates)))
    links = {
        old: old.replace(sha256=now.sha256)
        for old in own
        if (now := files.at(old.path)) and now.sha256 != old.sha256
    }
    if links:
        names = listed(sorted({file.path.name for file in links}), 3)
        notify(f"These files have changed, and are used as they now are: {names}.")
    gone = (old for old in chain(study.inputs.archive, own) if not old.path.exists())
    links |= {old: old.replace(path=now.path) for old in gone if (now := files.holding(old.sha256))}
    return with_links(study, links) if links else study


def with_days(
    study: Study,
    survey: Survey,
    days: Mapping[Role, Sequence[date]],
    progress: Progress = silent,
    pool: Pool | None = None,
) -> Study:
    """The study with surveyed days as its quiet days, or added to its campaign (`data`).

    The first of the added days becomes the reference day. Quiet days replace the earlier ones.
    """
    archive = study.inputs.archive
    if "quiet" in days:
        quiet = tracked(
            [file for file in study.inputs.own if file.role == "quiet"], progress, "Choosing files"
        )
        gone = [file for file in quiet if archive.holding(file.sha256) or OBSERVATIONS in _kinds(file)]
        taken = [file.replace(role="quiet") for day in days["quiet"] for file in _files(survey, archive, day)]
        aside = (file for file in study.files("data") if file.sha256 in study.campaign.aside)
        taken += [file.replace(role="quiet") for file in aside if "stations" in _kinds(file)]
        study = study.replace(inputs=study.inputs.without(gone).joined(taken))
    if not (dates := days.get("data")):
        return study
    added = (StormDay(date=day, files=_files(survey, archive, day)) for day in dates)
    study = study.replace(campaign=study.campaign.adding(added))
    return showing(filed(study, stage(progress, 0.1, 1), pool, dates), dates[:1])


def filed(
    study: Study, progress: Progress = silent, pool: Pool | None = None, new: Collection[date] = ()
) -> Study:
    """The study with the data that belong to no day sorted into days, so that showing another loses nothing.

    Orbits and tables join each day that they serve. The `new` days also receive those that were set aside.
    """
    part, unfiled = study.campaign, study.unfiled()
    loose = [*unfiled, *(file for file in study.files("data") if file.sha256 in part.aside)]
    if not (unfiled or (loose and new)):
        return study
    known = part.files_of(part.dates if unfiled else new)
    quiet = study.files("quiet") if unfiled else ()
    kinds = {file.sha256: _kinds(file) for file in tracked(loose, stage(progress, 0, 0.1), "Sorting files")}
    observed = {sha256 for sha256, own in kinds.items() if OBSERVATIONS in own}
    ours = {file.sha256: file for file in (*known, *loose)}
    days, lent = [], []
    needs, reasons = needs_by_day(study, [*quiet, *known, *loose], stage(progress, 0.1, 1), pool)
    for day, hashes in needs.items():
        if day in part.dates or hashes & observed:
            days.append(StormDay(date=day, files=tuple(ours[each] for each in sorted(hashes & ours.keys()))))
        if any(file.sha256 in hashes and file.sha256 not in ours for file in quiet):
            lent += [ours[each].replace(role="quiet") for each in hashes & (kinds.keys() - observed)]
    claimed = {file.sha256 for day in days for file in day.files}
    if idle := sorted(file.path.name for file in unfiled if file.sha256 in observed - claimed):
        notify(f"No delays came from {listed(idle, 5)}, so no day holds them yet. {reasons}".strip())
    aside = sorted(each for each, own in kinds.items() if each not in claimed or own & _STAYING_KINDS)
    loaded = {day.date for day in days if observed.intersection(file.sha256 for file in day.files)}
    part = part.adding(days).replace(aside=tuple(aside))
    # What a day has claimed is among the data only while that day is on show.
    taken = [file for file in study.inputs.own if file.role == "data" and file.sha256 in claimed - set(aside)]
    study = study.replace(inputs=study.inputs.without(taken).joined(lent), campaign=part)
    return showing(study, {*part.shown, *loaded})


def needs_by_day(
    study: Study, files: Iterable[InputFile], progress: Progress, pool: Pool | None
) -> tuple[dict[date, set[str]], str]:
    """The hashes of the files that each day needs, and the first reasons why a file may serve no day.

    Only reading tells where a file ends, so this is a survey, and as quick to repeat.
    """
    archive = ArchiveList(files)
    require_all(refusal(file) for file in archive if not file.path.exists())
    # An excluded station keeps its files, since the exclusion may be lifted.
    trial = Study().replace(inputs=archive, data=study.data.replace(exclusions=()))
    try:
        done = Results(pool).outcome(SURVEY, trial, progress)
    except InsufficientDataError as error:
        return {}, str(error)
    needs = {day.date: set(chain.from_iterable(done.value.files.under(day.date))) for day in done.value.days}
    reasons = [text for text in done.warnings if text not in done.value.notices]
    return needs, " ".join(text.rstrip(".") + "." for text in reasons[:_MOST_REASONS])


def _files(survey: Survey, archive: ArchiveList, day: date) -> tuple[InputFile, ...]:
    return tuple(filter(None, map(archive.holding, chain.from_iterable(survey.files.under(day)))))


def _kinds(file: InputFile) -> set[str]:
    return {member.kind for member in identify(file.path)}
