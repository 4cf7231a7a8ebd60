"""The episodes of every day of the campaign. One day's delays at a time are in memory, on each worker."""

import datetime
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ionodesk import __version__
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import to_date
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import stage, tracked
from ionodesk.settings import Stored
from ionodesk.study.archive.input_list import Inputs
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.document import StoredResult, Study
from ionodesk.study.parts.campaign import CampaignPart, StormDay
from ionodesk.study.step import Outcome, Results, Run, Step
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.detection import FRONTS, spans_of
from ionodesk.study.steps.quiet_thresholds import QuietThresholds, curves_for_workers, given_as
from ionodesk.wording import counted

_CPU_S_PER_FILE = 0.15


class DayResult(Stored):
    """What one day holds. The study keeps it, so that opening a campaign computes nothing."""

    date: datetime.date
    fingerprint: str
    """Of this day's files and settings alone, so that a change to another day leaves it current."""
    stations: dict[str, tuple[float, float]] = {}  # noqa: RUF012 (pydantic copies it)
    """Latitude and longitude of those that gave delays."""
    without_delays: tuple[str, ...] = ()
    """The stations that have files, and gave none."""
    default_thresholds: tuple[str, ...] = ()
    """The stations whose thresholds rest on no quiet days."""
    episodes: tuple[Episode, ...] = ()
    events: tuple[Event, ...] | None = None
    """The wedges inside them. They are many, so only a day with a verdict on one of them keeps them."""
    synthetic: bool = False
    fault: str = ""
    """Why the day could not be searched at all."""


_DAY = TypeAdapter(DayResult)
_PLACES = TypeAdapter(dict[str, tuple[float, float]])


def day_alone(study: Study, day: StormDay | None) -> Study:
    """A small study that holds just what the search of one day reads; with None, what all days read."""
    days = (day,) if day else ()
    spans = spans_of(study, [day.date]) if day else study.fronts.spans
    return Study(
        inputs=Inputs.of((*study.files("quiet"), *(day.files if day else ()))),
        data=study.data,
        survey=study.survey,
        fronts=study.fronts.replace(spans=spans, verdicts=(), imported=()),
        campaign=CampaignPart(days=days, shown=tuple(each.date for each in days)),
    )


@dataclass(frozen=True)
class _Searcher:
    """Runs the very steps that the window runs for the day on show."""

    workers: int
    use_cache: bool
    quiet: QuietThresholds | None
    """The curves of the quiet days, so that no worker reads those."""

    def __call__(self, alone: Study) -> tuple[DayResult, list[str], bool]:
        """Search one day. Return the result, the warnings, and whether the result is fit for the cache."""
        warnings: list[str] = []

        def heard(step: Step[Any], outcome: Outcome[Any]) -> None:
            warnings.extend(outcome.warnings)

        results = Results(Pool(self.workers), use_cache=self.use_cache, on_outcome=heard)
        if self.quiet:
            results.get(given_as(self.quiet), alone)
        data = results.get(DELAYS, alone, stage(task_progress, 0, 0.5))
        places = {name: geodetic(each.position_m) for name, each in data.stations.items()}
        day_result = DayResult(
            date=alone.campaign.shown[0],
            fingerprint=FRONTS.fingerprint(alone),
            stations={name: (round(lat, 4), round(lon, 4)) for name, (lat, lon, _) in places.items()},
            without_delays=tuple(sorted(data.summaries.keys() - data.stations.keys())),
        )
        try:
            data.require()
        except InsufficientDataError as error:
            return day_result.replace(fault=str(error)), warnings, False
        searched = results.outcome(FRONTS, alone, stage(task_progress, 0.5, 1))
        fronts = searched.value
        day_result = day_result.replace(
            default_thresholds=fronts.thresholds.default_stations,
            episodes=fronts.episodes,
            events=tuple(each for each in fronts.judged if each.kind == "event"),
            synthetic=searched.synthetic,
        )
        lasting = not (day_result.without_delays or any(record.error for record in data.files))
        # As it will come back from the study file, where times are rounded.
        return _DAY.validate_json(_DAY.dump_json(day_result)), warnings, lasting


def stored_days(study: Study) -> dict[datetime.date, DayResult]:
    """The days that the study holds results for, whether or not they are still current."""
    stored = study.results.get(CAMPAIGN.name)
    days = stored.values.get("days") if stored and stored.version == __version__ else None
    by_date = {}
    for values in days.values() if isinstance(days, dict) else ():
        with suppress(ValidationError):
            day = _DAY.validate_python(values)
            by_date[day.date] = day
    return by_date


def stored_places(study: Study, stored: StoredResult | None) -> dict[str, tuple[float, float]]:
    """The stations of the study's days, from a result of this step. It reads no episode, for speed."""
    days = stored.values.get("days") if stored else None
    places: dict[str, tuple[float, float]] = {}
    for date in study.campaign.dates:
        with suppress(ValidationError):
            if isinstance(days, dict) and isinstance(day := days.get(str(date)), dict):
                places |= _PLACES.validate_python(day.get("stations", {}))
    return places


def _days_with_judged_wedges(study: Study) -> list[datetime.date]:
    """List the days that have a judged wedge, and their neighbours, since a file may reach past midnight."""
    judged = {to_date(each.event.start) for each in study.fronts.verdicts if each.event.kind == "event"}
    near = {day + datetime.timedelta(offset) for day in judged for offset in (-1, 0, 1)}
    return [day for day in study.campaign.dates if day in near]


def _campaign(study: Study, run: Run) -> tuple[DayResult, ...]:
    stored = stored_days(study) if run.use_cache else {}
    done, waiting, with_wedges = {}, [], _days_with_judged_wedges(study)

    def take(day_result: DayResult) -> None:
        done[day_result.date] = (
            day_result if day_result.date in with_wedges else day_result.replace(events=None)
        )

    with Ledger(enabled=run.use_cache) as ledger:
        for day in tracked(study.campaign.days, stage(run.progress, 0, 0.02), "Looking up the days"):
            fingerprint, known = FRONTS.fingerprint(day_alone(study, day)), stored.get(day.date)
            whole = known and not known.fault and (known.events is not None or day.date not in with_wedges)
            if not (known and whole and known.fingerprint == fingerprint):
                known = ledger.get(f"day {day.date} {fingerprint}", _DAY)
            if known:
                take(known)
            else:
                waiting.append(day)
        quiet = None
        if waiting and study.files("quiet"):
            quiet = curves_for_workers(day_alone(study, None), run, stage(run.progress, 0.02, 0.1))
        searches = map_tasks(
            _Searcher(max(1, run.pool.size // max(1, len(waiting))), run.use_cache, quiet),
            (day_alone(study, day) for day in waiting),
            run.pool,
            stage(run.progress, 0.1, 1),
            f"Searching {counted(len(waiting), 'day')} for episodes"
            + (f", {len(done)} done before" if done else ""),
            task_s=_CPU_S_PER_FILE * max((len(day.files) for day in waiting), default=0),
            count=len(waiting),
        )
        for day_result, warnings, lasting in searches:
            take(day_result)
            if lasting:
                ledger.put(f"day {day_result.date} {day_result.fingerprint}", _DAY, day_result)
            for text in warnings:
                run.warn(text if str(day_result.date) in text else f"{day_result.date}: {text}")
    for day_result in done.values():
        if day_result.fault:
            run.warn(f"{day_result.date} could not be searched for episodes. {day_result.fault}")
    return tuple(done[day] for day in study.campaign.dates)


def _headline(days: Sequence[DayResult]) -> Mapping[str, object]:
    return {
        "dates": [day.date for day in days],
        "episodes": {day.date: len(day.episodes) for day in days},
        "days": {day.date: day.model_dump(mode="json", exclude_defaults=True) for day in days},
    }


CAMPAIGN: Step[tuple[DayResult, ...]] = Step(
    "campaign",
    "Episodes of every day",
    _campaign,
    reads=lambda study: (
        [(day.date, sorted(file.sha256 for file in day.files)) for day in study.campaign.days],
        FRONTS.fingerprint(day_alone(study, None)),
        _days_with_judged_wedges(study),
    ),
    headline=_headline,
    restore=lambda values: tuple(_DAY.validate_python(values["days"][day]) for day in values["dates"]),
    synthetic=lambda days: any(day.synthetic for day in days),
)
"""It takes each day that is still current from the study or the cache. Verification uses neither."""
