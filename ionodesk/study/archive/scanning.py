"""The survey's tasks: the files that one station began on one day, reduced to a few figures."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import groupby, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from ionodesk.delays.indices import EARLY_S
from ionodesk.delays.settings import DelaySettings
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.shared_orbits import SharedOrbits
from ionodesk.gnss.time import DAY_S
from ionodesk.hours.activity import DayActivity, day_activities
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage
from ionodesk.study.archive.cache import HeldBack
from ionodesk.study.archive.dataset import DataSet, Products
from ionodesk.study.archive.input_list import archive_file
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.loading import load_delays
from ionodesk.study.archive.products import load_products
from ionodesk.study.archive.sorting import Archive, Recorded, Remark, day_of
from ionodesk.study.archive.spool import Spool
from ionodesk.survey.account import DayAccount, day_accounts
from ionodesk.survey.ranking import IndexSettings, SurveyedStationDay, SurveyScope, station_days

CPU_S_PER_MB = 0.25
"""Of packed observations, roughly."""
_SIZED = 8
_TASK_BYTES = 32 << 20  # What a station-day at 30 s needs at its peak.
SPILL_S = 3600.0
"""Observations that reach no further into the next day do not call for its orbits."""


@dataclass(frozen=True, slots=True)
class Task:
    """Names its files and carries none of their bytes: a worker reads them itself."""

    station: str
    day: date | None
    observations: tuple[InputFile, ...]
    geometry: tuple[InputFile, ...]
    members: tuple[tuple[str, tuple[str, ...]], ...]
    """The day's members of each zip or tar file, by its hash."""
    namesakes: tuple[str, ...]
    """The archive's stations that begin with the same four characters, and so compete for a table's row."""
    after_s: float | None = None
    """Up to here the station's samples belong to an earlier task."""


@dataclass(frozen=True, slots=True)
class Scan:
    """What a task found."""

    days: tuple[SurveyedStationDay, ...] = ()
    span_s: tuple[float, float] | None = None
    """Of the observations, whether or not they gave delays."""
    remarks: tuple[Remark, ...] = ()
    missing: tuple[str, ...] = ()
    """Why observations gave no delays. Each reads on from the station's name."""
    notices: tuple[str, ...] = ()
    """Doubts about the delays, in the same form."""
    lasting: bool = True
    """False if the cause may pass, as when a share is not mounted."""
    accounts: tuple[DayAccount, ...] = ()
    activities: tuple[DayActivity, ...] = ()


_SCAN = TypeAdapter(Scan)
LOST = Scan(
    missing=("was skipped: every worker that read it died, perhaps for lack of memory.",), lasting=False
)


@lru_cache(maxsize=2)
def _products(files: tuple[InputFile, ...]) -> Products:
    """Tasks come in the order of their days, so a worker reads each day's orbits once."""
    _keep_freed_memory()
    products = load_products(files, Pool(1))
    return replace(products, orbits=products.orbits and SharedOrbits(products.orbits))


def _keep_freed_memory() -> None:
    """Make the allocator keep freed memory between tasks.

    glibc keeps twice its largest freed block for reuse. Otherwise each task asks for its pages anew.
    """
    np.empty(_TASK_BYTES // 2, np.uint8)


def scan(delay_settings: DelaySettings, settings: IndexSettings, task: Task) -> Scan:
    """Reduce one task's files to their figures."""
    return scan_with_data(delay_settings, settings, task, None, brief=True)[0]


def scan_with_data(
    delay_settings: DelaySettings, settings: IndexSettings, task: Task, held: HeldBack | None, *, brief: bool
) -> tuple[Scan, DataSet]:
    """Read and process one task's files just as the analysis of that day would."""
    products = _products(task.geometry)
    gone = [record for record in products.files if record.kind == "unavailable"]
    if gone:
        _products.cache_clear()
    products = replace(
        products,
        observation_files=dict.fromkeys(task.namesakes, ()) | {task.station: task.observations},
        members={(task.station, sha256): names for sha256, names in task.members},
    )
    data = load_delays(
        task.observations, products, delay_settings, Pool(1), task_progress, cache=held, brief=brief
    )
    after_s = -np.inf if task.after_s is None else task.after_s
    days = [
        day
        for name, delays in data.stations.items()
        for day in station_days(delays, settings, after_s, data.summaries[name].dropped_samples)
    ]
    spans_s = [spans for summary in data.summaries.values() for spans in summary.visibility.values()]

    def told(name: str, text: str) -> str:
        """The sentence will follow the task's name, which may stand for several sites."""
        return text if name == task.station else f"(here {name}) {text}"

    scanned = Scan(
        tuple(days),
        (min(float(s.min()) for s in spans_s), max(float(s.max()) for s in spans_s)) if spans_s else None,
        Remark.on([*gone, *data.files]),
        tuple(told(name, text) for name, summary in data.summaries.items() for text in summary.missing),
        tuple(told(name, text) for name, summary in data.summaries.items() for text in summary.notices),
        not (gone or data.faulted),
        tuple(_accounts(data, delay_settings, after_s)),
        tuple(day for delays in data.stations.values() for day in day_activities(delays, after_s)),
    )
    return scanned, data


def _accounts(data: DataSet, settings: DelaySettings, after_s: float) -> Iterator[DayAccount]:
    for name, summary in data.summaries.items():
        spans_s = [record.span_s for record in data.files if record.station == name and record.span_s]
        own = settings.for_station(name)
        yield from day_accounts(summary, data.stations.get(name), data.orbits, own, spans_s, after_s)


class Plan(NamedTuple):
    """A task without its orbits, which all of a day's stations share."""

    recorded: Recorded
    orbit_days: tuple[date, ...]
    after_s: float | None = None


class Scanner:
    """Runs the tasks that the ledger does not hold, and enters each as it ends."""

    def __init__(
        self,
        archive: Archive,
        delay_settings: DelaySettings,
        settings: IndexSettings,
        ledger: Ledger,
        pool: Pool,
    ) -> None:
        self._archive, self._delay_settings, self.settings = archive, delay_settings, settings
        self._ledger, self._pool = ledger, pool
        self._geometry = lru_cache(maxsize=2)(archive.geometry)
        by_start = groupby(sorted(archive.stations), key=lambda name: name[:4])
        self._namesakes = {start: tuple(names) for start, names in by_start}
        self._settings_text: dict[str, str] = {}
        self._read: Spool[None] = Spool()

    @property
    def files_read(self) -> int:
        """How many observation files the ledger could not stand in for."""
        return len(self._read)

    def fired(self) -> set[date]:
        """List the days on which a test for gradients fired. A survey alone runs none."""
        return set()

    def survey(self, scope: SurveyScope, progress: Progress) -> Iterator[tuple[Task, Scan]]:
        """Runs every task that may bear on the scope. Then yields each with what it found, by day."""
        outside = self._outside(scope, stage(progress, 0, 0.02))
        plans = (plan for plan in _plans(self._archive, scope) if _site(plan) not in outside)
        return ((self._task(plan), scanned) for plan, scanned in self._run_all(plans, progress))

    def _run_all(self, plans: Iterable[Plan], progress: Progress) -> Spool[tuple[Plan, Scan]]:
        done = self._run(plans, stage(progress, 0.02, 0.98))
        again = self._corrections(done, stage(progress, 0.98, 0.98))
        for plan, scanned in self._run(again, stage(progress, 0.98, 1)):
            done.put(plan.recorded.order, (plan, scanned))
        return done

    def _task(self, plan: Plan) -> Task:
        own, geometry = plan.recorded, self._geometry(plan.orbit_days)
        files, namesakes = tuple(map(archive_file, own.files)), self._namesakes[own.station[:4]]
        return Task(own.station, own.day, files, geometry, own.members, namesakes, plan.after_s)

    def _outside(self, scope: SurveyScope, progress: Progress) -> Spool[None]:
        """The sites beyond the region. A header may be wrong, so one day of each is read to confirm it."""
        met, outside = Spool[None](), Spool[None]()

        def probes() -> Iterator[Plan]:
            for plan in _plans(self._archive, scope):
                progress(0.0, "Looking up")
                position_m = plan.recorded.position_m
                is_new = position_m and met.add_first(_site(plan), None)
                if is_new and not scope.holds(*geodetic(np.array(position_m))[:2]):
                    yield plan

        for plan, scan in self._run(probes(), progress):
            if scan.days and not any(scope.holds(day.lat_deg, day.lon_deg) for day in scan.days):
                outside.add(_site(plan), None)
        return outside

    def _run(self, plans: Iterable[Plan], progress: Progress) -> Spool[tuple[Plan, Scan]]:
        done, new = Spool[tuple[Plan, Scan]](), Spool[Plan]()
        for plan in plans:
            progress(0.0, "Looking up")
            if kept := self._kept(plan):
                done.add(plan.recorded.order, (plan, kept))
            else:
                new.add(plan.recorded.order, plan)
        scans = map_tasks(
            partial(scan, self._delay_settings, self.settings),
            map(self._task, new),
            self._pool,
            progress,
            f"Surveying {len(new):,} station-days" + (f", {len(done):,} done before" if done else ""),
            task_s=task_cost_s([plan.recorded for plan in islice(new, _SIZED)]),
            count=len(new),
            lost=lambda _: LOST,
        )
        for plan, scanned in zip(new, scans, strict=True):
            done.add(plan.recorded.order, (plan, scanned))
            self._enter(plan, scanned)
        return done

    def _kept(self, plan: Plan) -> Scan | None:
        return self._ledger.get(self._key(self._task(plan)), _SCAN)

    def _enter(self, plan: Plan, scanned: Scan) -> None:
        for _, sha256 in plan.recorded.files:
            self._read.add_first(sha256, None)
        if scanned.lasting:
            self._ledger.put(self._key(self._task(plan)), _SCAN, scanned)

    def _corrections(self, done: Iterable[tuple[Plan, Scan]], progress: Progress) -> Iterator[Plan]:
        """Yield the tasks that must run again, since only reading tells where a file ends.

        Tasks that turn out to span days, or to overlap an earlier one, run again with those days' orbits and
        without the samples already counted.
        """
        ended_s: dict[str, float] = {}
        for (first_s, last_s), plan in _by_span(done, progress):
            first, last = day_of(first_s), day_of(max(first_s, last_s - SPILL_S))
            days = tuple(first + timedelta(days) for days in range((last - first).days + 1))
            before_s = ended_s.get(plan.recorded.station, -np.inf)
            overlaps = first_s < before_s - EARLY_S or (
                first_s < before_s + EARLY_S and (first_s + EARLY_S) % DAY_S > 1
            )
            ended_s[plan.recorded.station] = max(before_s, last_s)
            if overlaps or self._geometry(days) != self._geometry(plan.orbit_days):
                yield Plan(plan.recorded, days, before_s if overlaps else None)

    def _key(self, task: Task) -> str:
        if task.station not in self._settings_text:
            # By prefix, since one name may turn out to stand for several sites.
            rules = self._delay_settings.exclusions
            own = [
                rule.replace(note="") for rule in rules if task.station.startswith(rule.station.upper()[:4])
            ]
            settings = (self._delay_settings.replace(exclusions=own), self.settings)
            self._settings_text[task.station] = "".join(each.model_dump_json() for each in settings)
        hashes = " ".join(file.sha256 for file in (*task.observations, *task.geometry))
        which = (task.station, task.after_s, task.members, len(task.namesakes) > 1)
        return f"scan {which} {hashes} {self._settings_text[task.station]}"


def task_cost_s(few: Sequence[Recorded]) -> float:
    """A guess from the sizes of a few, so that a small archive starts no processes."""
    size_mb = 0.0
    for path, _ in (entry for recorded in few for entry in recorded.files):
        with suppress(OSError):
            size_mb += Path(path).stat().st_size / 1e6
    return 0.03 + CPU_S_PER_MB * size_mb / max(len(few), 1)


def _plans(archive: Archive, scope: SurveyScope) -> Iterator[Plan]:
    """Plan the tasks of the scope. A station's last files before the range may reach into it."""

    def early(recorded: Recorded) -> bool:
        return recorded.day is not None and recorded.day.isoformat() < scope.first_day

    for is_early, group in groupby(archive.recorded(), key=early):
        if is_early:
            wanted: Iterable[Recorded] = {recorded.station: recorded for recorded in group}.values()
            wanted = sorted(wanted, key=lambda recorded: recorded.order)
        else:
            wanted = (each for each in group if each.day is None or scope.meets(each.day, each.day))
        yield from (Plan(recorded, (recorded.day,) if recorded.day else ()) for recorded in wanted)


def _site(plan: Plan) -> str:
    return f"{plan.recorded.station} {plan.recorded.position_m}"


def _by_span(
    done: Iterable[tuple[Plan, Scan]], progress: Progress
) -> Iterator[tuple[tuple[float, float], Plan]]:
    """Yield the tasks with their spans, in the order of their first samples and then of their last."""
    by_start: Spool[tuple[tuple[float, float], Plan]] = Spool()
    for plan, scan in done:
        progress(0.0, "Looking for overlaps")
        if scan.span_s:
            by_start.add(scan.span_s[0], (scan.span_s, plan))
    for _, together in groupby(by_start, key=lambda entry: entry[0][0]):
        progress(0.0, "Looking for overlaps")
        yield from sorted(together, key=lambda entry: entry[0])
