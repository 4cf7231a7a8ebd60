"""The survey's tasks: the files that one station began on one day, reduced to a few figures."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import groupby

import numpy as np
from pydantic import TypeAdapter

from ionodesk.delays.indices import EARLY_S
from ionodesk.delays.settings import DelaySettings
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import DAY_S
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, stage, tracked
from ionodesk.study.archive import Archive, Remark, day_of
from ionodesk.study.dataset import Products
from ionodesk.study.inputs import InputFile
from ionodesk.study.ledger import Ledger
from ionodesk.study.loading import load_delays
from ionodesk.study.products import load_products
from ionodesk.threat.survey import IndexSettings, StationDay, SurveyScope, station_days

CPU_S_PER_MB = 0.25
"""Of packed observations, roughly."""
_SIZED = 8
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

    days: tuple[StationDay, ...] = ()
    span_s: tuple[float, float] | None = None
    """Of the observations, whether or not they gave delays."""
    remarks: tuple[Remark, ...] = ()
    missing: tuple[str, ...] = ()
    """Why observations gave no delays. Each reads on from the station's name."""
    notices: tuple[str, ...] = ()
    """Doubts about the delays, in the same form."""
    lasting: bool = True
    """False if the cause may pass, as when a share is not mounted."""


_SCAN = TypeAdapter(Scan)
_LOST = Scan(
    missing=("was skipped: every worker that read it died, perhaps for lack of memory.",), lasting=False
)


@lru_cache(maxsize=2)
def _products(files: tuple[InputFile, ...]) -> Products:
    """Tasks come in the order of their days, so a worker reads each day's orbits once."""
    return load_products(files, Pool(1))


def scan(delay_settings: DelaySettings, settings: IndexSettings, task: Task) -> Scan:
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
    data = load_delays(task.observations, products, delay_settings, Pool(1), task_progress, use_cache=False)
    after_s = -np.inf if task.after_s is None else task.after_s
    days = [
        day
        for name, delays in data.stations.items()
        for day in station_days(delays, settings, after_s, data.summaries[name].dropped_samples)
    ]
    spans_s = [spans for summary in data.summaries.values() for spans in summary.visibility.values()]
    faulted = any(not summary.days for summary in data.summaries.values())
    return Scan(
        tuple(days),
        (min(float(s.min()) for s in spans_s), max(float(s.max()) for s in spans_s)) if spans_s else None,
        Remark.on([*gone, *data.files]),
        tuple(sentence for summary in data.summaries.values() for sentence in summary.missing),
        tuple(sentence for summary in data.summaries.values() for sentence in summary.notices),
        not (gone or faulted or any(record.error for record in data.files)),
    )


class Scanner:
    """Runs the tasks that the ledger does not hold, and enters each as it ends."""

    def __init__(
        self, delay_settings: DelaySettings, settings: IndexSettings, ledger: Ledger, pool: Pool
    ) -> None:
        self.files_read: set[str] = set()
        self._delay_settings, self._settings = delay_settings, settings
        self._ledger, self._pool = ledger, pool
        self._settings_text: dict[str, str] = {}

    def survey(self, archive: Archive, scope: SurveyScope, progress: Progress) -> list[tuple[Task, Scan]]:
        """Every task that may bear on the scope, with what it found."""
        tasks = self._in_region(list(_tasks(archive, scope)), archive, scope, stage(progress, 0, 0.02))
        done = list(zip(tasks, self._run(tasks, stage(progress, 0.02, 0.98)), strict=True))
        again = dict(_corrections(done, archive))
        for (at, task), found in zip(
            again.items(), self._run([*again.values()], stage(progress, 0.98, 1)), strict=True
        ):
            done[at] = (task, found)
        return done

    def _in_region(
        self, tasks: list[Task], archive: Archive, scope: SurveyScope, progress: Progress
    ) -> list[Task]:
        """A header may be wrong, so one day is processed to confirm it before its like are passed over."""
        afar: dict[object, list[int]] = {}
        for at, task in enumerate(tasks):
            position_m = archive.header_positions_m[task.station, task.day]
            if position_m and not scope.holds(*geodetic(np.array(position_m))[:2]):
                afar.setdefault((task.station, position_m), []).append(at)
        probes = self._run([tasks[places[0]] for places in afar.values()], progress)
        outside = {
            at
            for places, found in zip(afar.values(), probes, strict=True)
            if found.days and not any(scope.holds(day.lat_deg, day.lon_deg) for day in found.days)
            for at in places
        }
        return [task for at, task in enumerate(tasks) if at not in outside]

    def _run(self, tasks: Sequence[Task], progress: Progress) -> list[Scan]:
        kept = [
            self._ledger.get(self._key(t), _SCAN) for t in tracked(tasks, stage(progress, 0, 0), "Looking up")
        ]
        new = [at for at, found in enumerate(kept) if found is None]
        text = f"Surveying {len(new):,} station-days" + f", {len(tasks) - len(new):,} done before" * (
            len(new) < len(tasks)
        )
        function = partial(scan, self._delay_settings, self._settings)
        scans = map_tasks(
            function,
            [tasks[at] for at in new],
            self._pool,
            progress,
            text,
            task_s=_task_s([tasks[at] for at in new[:_SIZED]]),
            lost=lambda _: _LOST,
        )
        for at, found in zip(new, scans, strict=True):
            kept[at] = found
            self.files_read.update(file.sha256 for file in tasks[at].observations)
            if found.lasting:
                self._ledger.put(self._key(tasks[at]), _SCAN, found)
        return [found for found in kept if found]

    def _key(self, task: Task) -> str:
        if task.station not in self._settings_text:
            # By prefix, since one name may turn out to stand for several sites.
            rules = self._delay_settings.exclusions
            own = [
                rule.replace(note="") for rule in rules if task.station.startswith(rule.station.upper()[:4])
            ]
            settings = (self._delay_settings.replace(exclusions=own), self._settings)
            self._settings_text[task.station] = "".join(each.model_dump_json() for each in settings)
        hashes = " ".join(file.sha256 for file in (*task.observations, *task.geometry))
        which = (task.station, task.after_s, task.members, len(task.namesakes) > 1)
        return f"scan {which} {hashes} {self._settings_text[task.station]}"


def _task_s(tasks: Sequence[Task]) -> float:
    """A guess from the sizes of a few, so that a small archive starts no processes."""
    size_mb = 0.0
    for file in (file for task in tasks for file in task.observations):
        with suppress(OSError):
            size_mb += file.path.stat().st_size / 1e6
    return 0.03 + CPU_S_PER_MB * size_mb / max(len(tasks), 1)


def _tasks(archive: Archive, scope: SurveyScope) -> Iterator[Task]:
    """In the order of the days. A station's last files before the range may reach into it."""
    keys = sorted(archive.recordings, key=lambda key: (key[1] or date.max, key[0]))
    before = {station: day for station, day in keys if day and day.isoformat() < scope.first_day}
    geometry = lru_cache(maxsize=1)(lambda day: archive.geometry([day] if day else []))
    stations = sorted({station for station, _ in keys})
    namesakes = {start: tuple(names) for start, names in groupby(stations, key=lambda name: name[:4])}
    for station, day in keys:
        if day is None or scope.meets(day, day) or before.get(station) == day:
            files = tuple(archive.recordings[station, day])
            members = tuple(
                (file.sha256, tuple(names))
                for file in files
                if (names := archive.members.get((station, day, file.sha256)))
            )
            yield Task(station, day, files, geometry(day), members, namesakes[station[:4]])


def _corrections(done: Sequence[tuple[Task, Scan]], archive: Archive) -> Iterator[tuple[int, Task]]:
    """Only reading tells where a file ends. Tasks that turn out to span days, or to overlap an earlier one,
    run again with those days' orbits and without the samples already counted."""
    ended_s: dict[str, float] = {}
    spans = [(found.span_s, at) for at, (_, found) in enumerate(done) if found.span_s]
    for (first_s, last_s), at in sorted(spans):
        task = done[at][0]
        first, last = day_of(first_s), day_of(max(first_s, last_s - SPILL_S))
        geometry = archive.geometry(first + timedelta(days) for days in range((last - first).days + 1))
        before_s = ended_s.get(task.station, -np.inf)
        overlaps = first_s < before_s - EARLY_S or (
            first_s < before_s + EARLY_S and (first_s + EARLY_S) % DAY_S > 1
        )
        ended_s[task.station] = max(before_s, last_s)
        if overlaps or geometry != task.geometry:
            yield at, replace(task, geometry=geometry, after_s=before_s if overlaps else None)
