"""Finding an archive's files, and what each holds for which days, without reading any of them twice."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from pydantic import TypeAdapter

from ionodesk.delays.indices import EARLY_S
from ionodesk.errors import FileError
from ionodesk.formats.files import identify, member_name
from ionodesk.gnss.time import to_date
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage, tracked
from ionodesk.study.dataset import FileRecord
from ionodesk.study.inputs import InputFile, file_sha256, gather_inputs
from ionodesk.study.ledger import Ledger
from ionodesk.study.products import OBSERVATIONS, load_products, refusal

_TEXT = TypeAdapter(str)
_SETTLED_S = 2.0
"""Some file systems keep times this coarsely, so a file just written could change again unnoticed."""
_LAST_S = 1e10


def gather_archive(
    paths: Iterable[Path], progress: Progress = silent
) -> tuple[tuple[InputFile, ...], tuple[str, ...]]:
    """As `gather_inputs` for an archive. A file of the same size and times as before is not hashed again."""
    with Ledger() as ledger:
        return gather_inputs(paths, "archive", progress, lambda path: _sha256(path, ledger))


def _sha256(path: Path, ledger: Ledger) -> str:
    try:
        status = path.stat()
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    key = f"hash {path.absolute()} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    if known := ledger.get(key, _TEXT):
        return known
    settled = abs(time.time() - status.st_mtime) > _SETTLED_S
    sha256 = file_sha256(path)
    if settled:
        ledger.put(key, _TEXT, sha256)
    return sha256


@dataclass(frozen=True, slots=True)
class Recording:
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

    @staticmethod
    def on(records: Iterable[FileRecord]) -> tuple["Remark", ...]:
        """One for each record with an error or a warning."""
        return tuple(Remark(r.sha256, r.member, r.warnings, r.error, r.line) for r in records if r.messages)

    def messages(self, file: InputFile) -> tuple[str, ...]:
        """With the file's present name."""
        record = FileRecord(
            file.path, self.sha256, "", "", (), self.warnings, self.error, self.line, self.member
        )
        return record.messages


@dataclass(frozen=True, slots=True)
class _Listing:
    recordings: tuple[Recording, ...] = ()
    kinds: tuple[str, ...] = ()
    orbit_days: tuple[date, ...] = ()
    bias_days: tuple[date, date] | None = None
    remarks: tuple[Remark, ...] = ()
    lasting: bool = True


_LISTING = TypeAdapter(_Listing)


@dataclass
class Archive:
    """An archive's files, sorted by what they hold."""

    recordings: dict[tuple[str, date | None], list[InputFile]] = field(
        default_factory=lambda: defaultdict(list)
    )
    """By station and the day on which they start."""
    header_positions_m: dict[tuple[str, date | None], tuple[float, float, float] | None] = field(
        default_factory=dict
    )
    """None where the day's headers lack one, or differ."""
    members: dict[tuple[str, date | None, str], list[str]] = field(default_factory=dict)
    """Where they lie within zip and tar files: by station, day and the file's hash."""
    orbits: dict[date, list[InputFile]] = field(default_factory=lambda: defaultdict(list))
    biases: list[tuple[date, date, InputFile]] = field(default_factory=list)
    by_kind: dict[str, list[InputFile]] = field(default_factory=lambda: defaultdict(list))
    """Station tables, almanacs and indices, which serve every day."""
    messages: list[str] = field(default_factory=list)

    def geometry(self, days: Iterable[date]) -> tuple[InputFile, ...]:
        """The orbits and station tables for these days, in an order that names do not affect."""
        orbits = [file for day in days for file in self.orbits.get(day, ())] or self.by_kind["almanac"]
        by_content = {file.sha256: file for file in (*orbits, *self.by_kind["stations"])}
        return tuple(by_content[sha256] for sha256 in sorted(by_content))

    def _add(self, file: InputFile, listing: _Listing) -> None:
        for key, position_m in {(r.station, r.day): r.position_m for r in listing.recordings}.items():
            self.recordings[key].append(file)
            if self.header_positions_m.setdefault(key, position_m) != position_m:
                self.header_positions_m[key] = None
        for each in listing.recordings:
            if each.member:
                self.members.setdefault((each.station, each.day, file.sha256), []).append(each.member)
        for day in listing.orbit_days:
            self.orbits[day].append(file)
        if listing.bias_days:
            self.biases.append((*listing.bias_days, file))
        for kind in {"stations", "almanac", "indices"}.intersection(listing.kinds):
            self.by_kind[kind].append(file)
        self.messages += [message for remark in listing.remarks for message in remark.messages(file)]


def sort_archive(
    files: Sequence[InputFile], ledger: Ledger, pool: Pool, progress: Progress = silent
) -> Archive:
    """Look into each file that the ledger does not know."""
    known = [
        ledger.get(f"listing {file.sha256}", _LISTING)
        for file in tracked(files, stage(progress, 0, 0.2), "Sorting the archive")
    ]
    new = [at for at, listing in enumerate(known) if listing is None]
    listed = map_tasks(
        _list,
        [files[at] for at in new],
        Pool(pool.workers),
        stage(progress, 0.2, 1),
        "Sorting the archive",
        task_s=0.005,
    )
    for at, fresh in zip(new, listed, strict=True):
        known[at] = fresh
        if fresh.lasting:
            ledger.put(f"listing {files[at].sha256}", _LISTING, fresh)
    archive = Archive()
    for file, listing in zip(files, known, strict=True):
        archive._add(file, listing or _Listing())
    return archive


def day_of(time_s: float) -> date:
    """The day to which an epoch belongs."""
    return to_date(min(max(time_s + EARLY_S, 0.0), _LAST_S))


def _list(file: InputFile) -> _Listing:
    members = identify(file.path)
    if refused := refusal(file):
        return _Listing(remarks=Remark.on([refused]), lasting=False)
    recordings = [
        Recording(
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
    recordings += [Recording(station, None) for station in products.observation_files if station not in named]
    span_s = products.biases.span_s if products.biases else None
    return _Listing(
        tuple(recordings),
        tuple(record.kind for record in products.files if not record.error),
        tuple(sorted({day for record in products.files for day in record.days})),
        (day_of(span_s[0]), day_of(span_s[1] - 1)) if span_s and span_s[0] <= span_s[1] else None,
        Remark.on(products.files),
        all(record.kind != "unavailable" for record in products.files),
    )
