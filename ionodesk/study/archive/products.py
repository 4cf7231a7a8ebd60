"""Sorting a study's files by kind, and reading all but the observations."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from ionodesk.errors import FileError, InsufficientDataError
from ionodesk.formats.biases import CodeBiases
from ionodesk.formats.files import Content, identify, member_name, read_file
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.formats.stream import CUT_OFF, LEFT_OUT, RefusedError
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.orbits import FirstOf, Orbits
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.notices import with_code
from ionodesk.study.archive.conflicts import joined_tables, precise_conflicts
from ionodesk.study.archive.dataset import FileRecord, Products
from ionodesk.study.archive.faults import record_fault
from ionodesk.study.archive.inputs import InputFile, file_sha256

OBSERVATIONS = "observations"
UNAVAILABLE = "unavailable"
"""The kind of a file that is gone, has changed, or met a fault of the program."""
_PRODUCT_KINDS = ("navigation", "sp3", "almanac", "bias", "ionex", "stations", "sbas")
_MIDNIGHT_S = 3 * 3600.0  # Orbit files reach a little into the days beside their own.


def load_products(
    files: Sequence[InputFile], pool: Pool | None = None, progress: Progress = silent
) -> Products:
    """Orbits, almanacs, biases and station tables. Of observation files only the headers are read."""
    sorted_files = list(
        map_tasks(_sort, files, pool or Pool(), progress, "Reading orbits", task_s=0.02, threads=True)
    )
    values: dict[str, list[Any]] = defaultdict(list)
    almanacs = {}
    by_station: dict[str, list[InputFile]] = defaultdict(list)
    members: dict[tuple[str, str], set[str]] = defaultdict(set)
    for file, sorted_file in zip(files, sorted_files, strict=True):
        for station in sorted({station for station, _ in sorted_file.stations}):
            by_station[station].append(file)
        for station, name in sorted_file.stations:
            members[station, file.sha256].add(member_name(file.path, name))
        for record, value in sorted_file.contents:
            if value is not None:
                values[record.kind].append(value)
                if record.kind == "almanac":
                    almanacs[file.sha256 + record.member] = value
    broadcast = BroadcastOrbits.merged(values["navigation"]) if values["navigation"] else None
    precise = PreciseOrbits.merged(values["sp3"]) if values["sp3"] else None
    orbits: Orbits | None = FirstOf((precise, broadcast)) if precise and broadcast else precise or broadcast
    biases = values["bias"] + values["ionex"]
    positions_m, conflicts = joined_tables([table.as_written for table in values["stations"]])
    return Products(
        orbits=orbits,
        broadcast=broadcast,
        almanacs=almanacs,
        biases=CodeBiases.merged(biases) if biases else None,
        positions_m=positions_m,
        files=tuple(record for sorted_file in sorted_files for record, _ in sorted_file.contents),
        observation_files={station: tuple(by_station[station]) for station in sorted(by_station)},
        conflicts=(*conflicts, *precise_conflicts(values["sp3"])),
        members=dict(members),
        sbas_logs=tuple(values["sbas"]),
    )


def refusal(file: InputFile) -> FileRecord | None:
    """The record of a file that is gone, or whose bytes are no longer those that the study names."""
    try:
        if file_sha256(file.path) == file.sha256:
            return None
        cause = "has changed since it was added to the study. Add it again to use it as it is now"
    except FileError as error:
        cause = error.cause
    return FileRecord(file.path, file.sha256, UNAVAILABLE, error=cause, lost=True)


def require_all(records: Iterable[FileRecord | None]) -> None:
    """Refuse to go on without a lost file: the result would pass for that of the whole study."""
    lost = (record for record in records if record and record.lost)
    if first := next(lost, None):
        more = sum(1 for _ in lost)
        others = f" So it is with {more} more of the study's files." if more > 0 else ""
        raise InsufficientDataError(f"{first.name}: {first.error}.{others} Relink or remove what is lost.")


def fault_record(file: InputFile, error: Exception) -> FileRecord:
    """The record of a file on which the program itself failed."""
    return FileRecord(file.path, file.sha256, UNAVAILABLE, error=record_fault(error))


def record_of(
    file: InputFile, content: Content, station: str = "", days: tuple[date, ...] = ()
) -> FileRecord:
    """The account of something read from a file."""
    error = content.error
    first_s, last_s = getattr(content.value, "span_s", (np.nan, np.nan))
    is_cut = bool(with_code(CUT_OFF, content.warnings))
    is_observed = content.kind == OBSERVATIONS
    # Damage to the packing hides what kind of file it is.
    is_sealed = content.kind == "unknown" and isinstance(error, RefusedError)
    return FileRecord(
        file.path,
        file.sha256,
        content.kind,
        station,
        days,
        content.warnings,
        error.cause if error else "",
        error.line if error else None,
        member_name(file.path, content.name),
        span_s=None if np.isnan(first_s) else (first_s, last_s),
        satellites=tuple(getattr(content.value, "satellites", ())),
        lossy=is_cut or bool(with_code(LEFT_OUT, content.warnings)),
        damaged=is_sealed or (is_observed and (is_cut or error is not None)),
    )


@dataclass(frozen=True)
class _Sorted:
    stations: tuple[tuple[str, str], ...]
    """Of the observations in the file, each with the name of its content."""
    contents: tuple[tuple[FileRecord, Any], ...]
    """Of all else in it."""


def _sort(file: InputFile) -> _Sorted:
    try:
        return _sorted(file)
    except Exception as error:  # One file must not cost the user all the others.
        return _Sorted((), ((fault_record(file, error), None),))


def _sorted(file: InputFile) -> _Sorted:
    members = identify(file.path)
    stations = [(m.station, m.name) for m in members if m.kind == OBSERVATIONS and m.station and not m.error]
    if members and len(stations) == len(members):
        return _Sorted(tuple(stations), ())
    # An observation file whose header was refused may still yield to the second reader.
    contents = read_file(file.path, lambda system, kinds: (), task_progress)
    if refused := refusal(file):
        return _Sorted((), ((refused, None),))
    readable = [content for content in contents if content.kind == OBSERVATIONS and not content.error]
    others = [content for content in contents if content.kind != OBSERVATIONS or content.error]
    return _Sorted(
        tuple((content.value.station, content.name) for content in readable),
        tuple(
            (record_of(file, c, days=days_held(c.value)), c.value if c.kind in _PRODUCT_KINDS else None)
            for c in others
        ),
    )


def days_held(value: object) -> tuple[date, ...]:
    """List the days of orbits or of an SBAS log."""
    if isinstance(value, LogShelf):
        return tuple(to_date(day * DAY_S) for day in value.tagged_days)
    if not isinstance(value, BroadcastOrbits | PreciseOrbits) or not np.isfinite(value.span_s[0]):
        return ()
    first_s, last_s = value.span_s
    margin_s = min(_MIDNIGHT_S, (last_s - first_s) / 2)
    first, last = int((first_s + margin_s) // DAY_S), int((last_s - margin_s) // DAY_S)
    if isinstance(value, BroadcastOrbits) and last - first > 1:  # Stray old records are common.
        days, counts = np.unique(value.reference_times_s // DAY_S, return_counts=True)
        return tuple(to_date(day * DAY_S) for day in days[counts > counts.max() / 4])
    return tuple(to_date(day * DAY_S) for day in range(first, last + 1))
