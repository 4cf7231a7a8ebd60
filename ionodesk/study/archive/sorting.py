"""Finding an archive's files, and what each holds for which days, without reading any of them twice."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from ionodesk.delays.indices import EARLY_S
from ionodesk.delays.orbit_sources import ALMANAC_REACH_S
from ionodesk.formats.files import identify, member_name
from ionodesk.gnss.almanac import Almanac
from ionodesk.gnss.time import DAY_S, WEEK_S, day_start_s, to_date
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.study.archive.dataset import FileRecord
from ionodesk.study.archive.input_list import ArchiveList, Entry
from ionodesk.study.archive.inputs import InputFile, file_sha256, file_status, hashed, walk_files
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.products import OBSERVATIONS, load_products, refusal
from ionodesk.study.archive.spool import Spool

_TEXT = TypeAdapter(str)
_SETTLED_S = 2.0
"""Some file systems keep times this coarsely, so a file just written could change again unnoticed."""
_LAST_S = 1e10


def gather_archive(paths: Iterable[Path], progress: Progress = silent) -> tuple[ArchiveList, tuple[str, ...]]:
    """Find and hash an archive's files. A file of the same size and times as before is not hashed again."""
    unique_paths: Spool[str] = Spool()
    for path in walk_files(paths):
        progress(0.0, "Finding files")
        unique_paths.add_first(str(path), str(path))
    skipped: list[str] = []
    with Ledger() as ledger:
        each = map(Path, tracked(unique_paths, progress, "Finding files"))
        files = ArchiveList(hashed(each, "archive", lambda path: remembered_sha256(path, ledger), skipped))
    return files, tuple(skipped)


def remembered_sha256(path: Path, ledger: Ledger) -> str:
    """The hash that a file had when it last had this size and these times; or else a fresh one."""
    status = file_status(path)
    key = f"hash {path.absolute()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    if known := ledger.get(key, _TEXT):
        return known
    settled = abs(time.time() - status.st_mtime) > _SETTLED_S
    sha256 = file_sha256(path)
    if settled:
        ledger.put(key, _TEXT, sha256)
    return sha256


@dataclass(frozen=True, slots=True)
class ObservationSpan:
    """Observations of one station, as their header gives them."""

    station: str
    day: date | None
    position_m: tuple[float, float, float] | None = None
    member: str = ""


@dataclass(frozen=True, slots=True)
class Remark:
    """Something to be said of a file. It holds no path, as the same bytes may come back under another."""

    sha256: str
    member: str
    warnings: tuple[str, ...]
    error: str
    line: int | None
    damaged: bool = False

    @staticmethod
    def on(records: Iterable[FileRecord]) -> tuple["Remark", ...]:
        """One for each record with an error or a warning."""
        return tuple(
            Remark(r.sha256, r.member, r.warnings, r.error, r.line, r.damaged) for r in records if r.messages
        )

    def messages(self, file: InputFile) -> tuple[str, ...]:
        """Word the error and the warnings with the file's present name."""
        record = FileRecord(
            file.path, self.sha256, "", "", (), self.warnings, self.error, self.line, self.member
        )
        return record.messages


@dataclass(frozen=True, slots=True)
class _Listing:
    recordings: tuple[ObservationSpan, ...] = ()
    kinds: tuple[str, ...] = ()
    orbit_days: tuple[date, ...] = ()
    almanac_days: tuple[int, ...] = ()
    """The days that an almanac may serve, as `_cycle_day` counts them."""
    bias_days: tuple[date, date] | None = None
    remarks: tuple[Remark, ...] = ()
    lasting: bool = True


_LISTING = TypeAdapter(_Listing)


class Recorded(NamedTuple):
    """The files that one station began on one day."""

    station: str
    day: date | None
    files: tuple[Entry, ...]
    members: tuple[tuple[str, tuple[str, ...]], ...]
    """Where they lie within each zip or tar file, by its hash."""
    position_m: tuple[float, float, float] | None
    """None where the headers lack one, or differ."""

    @property
    def order(self) -> str:
        """The key that sorts files by day and station. Files of no known day come last."""
        return f"{self.day or 'unknown'} {self.station}"


class Archive:
    """An archive's files, sorted by what they hold. Only its stations' names are kept in memory."""

    def __init__(self) -> None:
        self.stations: set[str] = set()
        self.biases: Spool[tuple[date, date, str]] = Spool()
        """The first and last day, and the hash, of each file of biases."""
        self.by_kind: Spool[InputFile] = Spool()
        """Station tables, indices and almanacs, which serve every day; and ISMR files."""
        self.orbit_days: set[date] = set()
        self.sbas_logs: Spool[tuple[InputFile, tuple[date, ...]]] = Spool()
        """Each with its days, in their order."""
        self.messages: Spool[str] = Spool()
        self.damaged: Spool[InputFile] = Spool()
        """Files that may hold observations, and whose start cannot be read."""
        self._recorded: Spool[Recorded] = Spool()
        self._orbits: Spool[InputFile] = Spool()
        self._almanacs: Spool[InputFile] = Spool()

    def recorded(self) -> Iterator[Recorded]:
        """Each station's days, in their order."""
        for _, group in groupby(self._recorded, key=lambda part: part.order):
            parts = sorted(group, key=lambda part: part.files[0][1])
            positions_m = {part.position_m for part in parts}
            yield parts[0]._replace(
                files=tuple(part.files[0] for part in parts),
                members=tuple(members for part in parts for members in part.members),
                position_m=positions_m.pop() if len(positions_m) == 1 else None,
            )

    def geometry(self, days: Sequence[date]) -> tuple[InputFile, ...]:
        """The orbits and station tables for these days, in an order that names do not affect."""
        orbits = [file for day in days for file in self._orbits.under(day)] or [
            file for day in days for file in self._almanacs.under(_cycle_day(day_start_s(day)))
        ]
        by_content = {file.sha256: file for file in (*orbits, *self.by_kind.under("stations"))}
        return tuple(by_content[sha256] for sha256 in sorted(by_content))

    def _add(self, file: InputFile, listing: _Listing) -> None:
        by_day: dict[tuple[str, date | None], list[ObservationSpan]] = defaultdict(list)
        for recording in listing.recordings:
            by_day[recording.station, recording.day].append(recording)
        for (station, start), recordings in by_day.items():
            names = tuple(recording.member for recording in recordings if recording.member)
            members = ((file.sha256, names),) if names else ()
            recorded = Recorded(
                station, start, ((str(file.path), file.sha256),), members, recordings[-1].position_m
            )
            self._recorded.add(recorded.order, recorded)
            self.stations.add(station)
        self.orbit_days.update(listing.orbit_days)
        for day in listing.orbit_days:
            self._orbits.add(day, file)
        for cycle_day in listing.almanac_days:
            self._almanacs.add(cycle_day, file)
        if listing.bias_days:
            self.biases.add(file.sha256, (*listing.bias_days, file.sha256))
        for kind in {"stations", "indices", "almanac", "ismr"}.intersection(listing.kinds):
            self.by_kind.add(kind, file)
        if "sbas" in listing.kinds:
            self.sbas_logs.add(max(listing.orbit_days, default=date.min), (file, listing.orbit_days))
        if any(remark.damaged for remark in listing.remarks):
            self.damaged.add(file.sha256, file)
        for message in (message for remark in listing.remarks for message in remark.messages(file)):
            self.messages.add(file.sha256, message)


def sort_archive(files: ArchiveList, ledger: Ledger, pool: Pool, progress: Progress = silent) -> Archive:
    """Look into each file that the ledger does not know."""
    archive, new, text = Archive(), Spool[InputFile](), "Sorting the archive"
    for index, file in enumerate(files.distinct()):
        progress(0.2 * index / len(files), text)
        if known := ledger.get(f"listing {file.sha256}", _LISTING):
            archive._add(file, known)
        else:
            new.add(file.sha256, file)
    listed = map_tasks(_list, new, Pool(pool.workers), stage(progress, 0.2, 1), text, task_s=0.005)
    for file, listing in zip(new, listed, strict=True):
        archive._add(file, listing)
        if listing.lasting:
            ledger.put(f"listing {file.sha256}", _LISTING, listing)
    return archive


def day_of(time_s: float) -> date:
    """The day to which an epoch belongs."""
    return to_date(min(max(time_s + EARLY_S, 0.0), _LAST_S))


def _list(file: InputFile) -> _Listing:
    members = identify(file.path)
    if refused := refusal(file):
        return _Listing(remarks=Remark.on([refused]), lasting=False)
    recordings = [
        ObservationSpan(
            member.station,
            None if member.first_time_s is None else day_of(member.first_time_s),
            member.position_m,
            member_name(file.path, member.name),
        )
        for member in members
        if member.kind == OBSERVATIONS and member.station and not member.error
    ]
    if len(recordings) == len(members):
        return _Listing(tuple(recordings))
    products = load_products([file], Pool(1))
    named = {recording.station for recording in recordings}
    recordings += [
        ObservationSpan(station, None) for station in products.observation_files if station not in named
    ]
    span_s = products.biases.span_s if products.biases else None
    return _Listing(
        tuple(recordings),
        tuple(record.kind for record in products.files if not record.error),
        tuple(sorted({day for record in products.files for day in record.days})),
        tuple(sorted({day for almanac in products.almanacs.values() for day in _served_days(almanac)})),
        (day_of(span_s[0]), day_of(span_s[1] - 1)) if span_s and span_s[0] <= span_s[1] else None,
        Remark.on(products.files),
        all(record.kind != "unavailable" for record in products.files),
    )


def _served_days(almanac: Almanac) -> Iterator[int]:
    """Yield the days that an almanac serves, and one more on either side, since files may overrun a day."""
    reach = math.ceil(ALMANAC_REACH_S / DAY_S) + 1
    return (_cycle_day(almanac.applicability_s + days * DAY_S) for days in range(-reach, reach + 1))


def _cycle_day(time_s: float) -> int:
    """An almanac gives its week modulo 1024."""
    return int(time_s % (1024 * WEEK_S) // DAY_S)
