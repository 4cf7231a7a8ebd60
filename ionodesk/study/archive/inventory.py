"""What each of a set of files is and holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.formats.biases import CodeBiases
from ionodesk.formats.files import Content, read_file
from ionodesk.formats.ionex import Ionex
from ionodesk.formats.ismr import ScintillationLog
from ionodesk.formats.observations import Observations, usual_step_s
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import WEEK_S, to_iso
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.study.archive.inputs import find_files


@dataclass(frozen=True)
class FileFacts:
    """One file, or one member of an archive. The names are the keys of `ionodesk info --json`."""

    path: str
    kind: str
    version: str | None = None
    station: str | None = None
    epochs: int | None = None
    first_epoch: str | None = None
    last_epoch: str | None = None
    interval_s: float | None = None
    satellites: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = None


def describe_files(
    paths: Iterable[Path], pool: Pool | None = None, progress: Progress = silent
) -> list[FileFacts]:
    """The facts of the files at these paths, and below those that are folders."""
    results = map_tasks(
        _describe, find_files(paths), pool or Pool(), progress, "Reading files", task_s=0.05, threads=True
    )
    return [facts for result in results for facts in result]


def _describe(path: Path) -> list[FileFacts]:
    # Phases and codes are read, so that damage to them is reported.
    contents = read_file(path, lambda _, types: [name for name in types if name[0] in "LCP"], task_progress)
    return [_facts(content) for content in contents]


def _facts(content: Content) -> FileFacts:
    value = content.value
    facts = FileFacts(
        content.name,
        content.kind,
        content.version or None,
        satellites=tuple(getattr(value, "satellites", ())),
        warnings=content.warnings,
        error=str(content.error) if content.error else None,
    )
    if isinstance(value, Observations):
        return replace(_timed(facts, value.times_s), station=value.station)
    if isinstance(value, BroadcastOrbits):
        return replace(_timed(facts, value.reference_times_s), interval_s=None)
    if isinstance(value, PreciseOrbits):
        return _timed(facts, value.reference_times_s)
    if isinstance(value, Ionex):
        return _timed(facts, value.times_s)
    if isinstance(value, LogShelf):
        days = [_timed(facts, tags_s) for tags_s in value.tags_s()]
        epochs = sum(day.epochs or 0 for day in days)
        fullest = max(days, key=lambda day: day.epochs or 0)
        return replace(
            fullest, epochs=epochs, first_epoch=days[0].first_epoch, last_epoch=days[-1].last_epoch
        )
    if isinstance(value, ScintillationLog):
        return _timed(facts, np.unique(value.time_s))
    if isinstance(value, CodeBiases):
        first, last = (to_iso(time_s) if np.isfinite(time_s) else None for time_s in value.span_s)
        return replace(facts, first_epoch=first, last_epoch=last)
    return _almanac_facts(facts, value) if isinstance(value, Almanac) else facts


def _timed(facts: FileFacts, times_s: Floats) -> FileFacts:
    if not len(times_s):
        return facts
    first, last = to_iso(times_s[0]), to_iso(times_s[-1])
    return replace(
        facts, epochs=len(times_s), first_epoch=first, last_epoch=last, interval_s=usual_step_s(times_s)
    )


def _almanac_facts(facts: FileFacts, almanac: Almanac) -> FileFacts:
    notes = []
    week = int(almanac.applicability_s // WEEK_S)
    if week < 1024:
        dates = ", ".join(to_iso(almanac.applicability_s + cycle * 1024 * WEEK_S)[:10] for cycle in range(3))
        notes.append(f"week {week} counts modulo 1024 ({dates}): the one nearest the study's date is used")
    else:
        facts = _timed(facts, np.array([almanac.applicability_s]))
    if unhealthy := [name for name, entry in almanac.entries.items() if not entry.healthy]:
        notes.append(f"unhealthy, and not used: {', '.join(unhealthy)}")
    return replace(facts, satellites=tuple(almanac.entries), warnings=(*facts.warnings, *notes))
