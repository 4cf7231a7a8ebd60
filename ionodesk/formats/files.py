"""Reading any file that a user brings: unpack it, tell its kind, and hand it to its reader."""

from collections.abc import Callable, Collection, Generator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ionodesk.errors import FileError
from ionodesk.formats.almanac_files import parse_almanac
from ionodesk.formats.biases import parse_bias_sinex, parse_dcb
from ionodesk.formats.indices import parse_indices
from ionodesk.formats.ionex import parse_ionex
from ionodesk.formats.ismr import parse_ismr
from ionodesk.formats.kinds import (
    HEAD_BYTES,
    LEAD_BYTES,
    NETCDF,
    UNUSED_KINDS,
    Kind,
    kind_after_lead,
    kind_of,
)
from ionodesk.formats.netcdf import netcdf_observations
from ionodesk.formats.observations import Choose, Observations
from ionodesk.formats.rinex_epoch_lines import first_epoch_s
from ionodesk.formats.rinex_header import ObservationHeader, read_observation_header
from ionodesk.formats.rinex_navigation import parse_navigation
from ionodesk.formats.rinex_observations import parse_observations
from ionodesk.formats.sbas_text import EMS, RINEX_B, WEEK_AND_SECOND, parse_rinex_b, parse_sbas_lines
from ionodesk.formats.second_reader import fallback_observations
from ionodesk.formats.sp3 import parse_sp3
from ionodesk.formats.station_table import parse_stations
from ionodesk.formats.stream import RefusedError, Stream
from ionodesk.formats.text import decode_text
from ionodesk.formats.ublox import UBLOX, parse_ublox
from ionodesk.formats.unpack import unpack
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.jobs.progress import Progress, silent

_PARSERS: dict[str, Callable[[Stream], object]] = {
    "navigation": parse_navigation,
    "sp3": parse_sp3,
    "almanac": parse_almanac,
    "Bias-SINEX": parse_bias_sinex,
    "CODE DCB": parse_dcb,
    "ionex": parse_ionex,
    "stations": parse_stations,
    "ismr": parse_ismr,
    EMS: lambda stream: parse_sbas_lines(stream, EMS),
    WEEK_AND_SECOND: lambda stream: parse_sbas_lines(stream, WEEK_AND_SECOND),
    RINEX_B: parse_rinex_b,
    UBLOX: parse_ublox,
    "indices": lambda stream: parse_indices(decode_text(stream.whole()), stream.name),
}


@dataclass(frozen=True, eq=False)
class Content:
    """What one file, or one member of an archive, holds."""

    name: str
    """The path; for a member, the archive's path and then the member's."""
    kind: str
    version: str = ""
    value: Any = None
    """By kind: `Observations`, `BroadcastOrbits` (navigation), `PreciseOrbits` (sp3), `Almanac`, `CodeBiases`
    (bias), `Ionex`, positions by station (stations), `Geomagnetic` (indices), `LogShelf` (sbas) or
    `ScintillationLog` (ismr). None if it was not read."""
    warnings: tuple[str, ...] = ()
    error: FileError | None = None


@dataclass(frozen=True)
class Identity:
    """What the start of a file says of it."""

    name: str
    kind: str
    version: str = ""
    station: str = ""
    first_time_s: float | None = None
    """Of observations: the first epoch, in GPS time."""
    error: FileError | None = None
    position_m: tuple[float, float, float] | None = None
    """The header's, unchecked."""


T = TypeVar("T", Content, Identity)


def read_file(
    path: Path,
    choose: Choose | None = None,
    progress: Progress = silent,
    kinds: Collection[str] | None = None,
    members: Collection[str] | None = None,
) -> list[Content]:
    """Each content of a file, or why it cannot be read; at least one. Kinds not in `kinds` are only named.

    `members` keeps to these members of an archive, named as by `member_name`.
    """

    def read(stream: Stream, kind: Kind) -> Content:
        value = _parsed(path, stream, kind, choose, progress) if kinds is None or kind.kind in kinds else None
        # Observations may come from the second reader, and so from another stream.
        notes = () if isinstance(value, Observations) else stream.notes.messages
        return Content(
            stream.name, *kind, value, tuple(dict.fromkeys((*getattr(value, "warnings", ()), *notes)))
        )

    return _each(path, unpack(path, progress), read, Content, members)


def member_name(path: Path, name: str) -> str:
    """What follows the path in the name of a content; empty unless it is an archive's member."""
    return name.removeprefix(str(path))


def _each(
    path: Path,
    streams: Generator[Stream | FileError, None, None],
    read: Callable[[Stream, Kind], T],
    refused: type[T],
    members: Collection[str] | None = None,
) -> list[T]:
    """Call `read` on each stream of a usable kind, or `refused` with the error."""
    results = []
    with closing(streams):
        for stream in streams:
            if isinstance(stream, FileError):
                results.append(refused(stream.path, "unknown", error=stream))
                continue
            if members is not None and member_name(path, stream.name) not in members:
                continue
            kind = Kind("unknown")
            try:
                kind = kind_of(stream.peek(HEAD_BYTES))
                if kind.kind == "text":
                    kind = kind_after_lead(stream.peek(LEAD_BYTES))
                if kind.kind in UNUSED_KINDS:
                    raise _unused(stream, kind)
                results.append(read(stream, kind))
            except FileError as error:
                # Without its traceback, which would keep the file's buffers alive.
                bare = FileError(error.path, error.cause, error.line)
                results.append(refused(stream.name, *kind, error=bare))
    return results or [refused(str(path), "empty", error=FileError(path, UNUSED_KINDS["empty"]))]


def _unused(stream: Stream, kind: Kind) -> FileError:
    if stream.notes.cut:  # Too little came out to tell what it was.
        return FileError(stream.name, f"holds nothing that can be read: {stream.notes.messages[0]}")
    return FileError(stream.name, UNUSED_KINDS[kind.kind])


def _parsed(path: Path, stream: Stream, kind: Kind, choose: Choose | None, progress: Progress) -> object:
    if kind.kind != "observations":
        return _PARSERS[kind.version if kind.kind in ("bias", "sbas") else kind.kind](stream)
    if kind.version == NETCDF:
        return netcdf_observations(stream, choose, progress)
    try:
        return parse_observations(stream, choose)
    except RefusedError:
        raise
    except FileError as refusal:
        return fallback_observations(path, refusal, choose, progress)


def identify(path: Path) -> list[Identity]:
    """Each content of a file, from its header alone; at least one. For sorting an archive."""
    return _each(path, unpack(path, heads_only=True), _identity, Identity)


def holds_data(path: Path) -> bool:
    """Whether there is a file here of a kind that is read, even a damaged one."""
    return any(member.kind not in UNUSED_KINDS for member in identify(path))


def _identity(stream: Stream, kind: Kind) -> Identity:
    if kind.kind != "observations":
        return Identity(stream.name, *kind)
    source: Observations | ObservationHeader
    if kind.version == NETCDF:
        source = netcdf_observations(stream, lambda system, types: ())
        first_s: float | None = float(source.times_s[0])
    else:
        source, _ = read_observation_header(stream)
        # The header's first time is often left as it was when a file is cut up.
        written_s = first_epoch_s(stream.peek(HEAD_BYTES), source.modern) or source.first_time_s
        first_s = None if written_s is None else source.in_gps_time(written_s)
    position_m = None if source.position_m is None else tuple(source.position_m.tolist())
    return Identity(stream.name, *kind, source.station, first_s, position_m=position_m)


def _only(path: Path, kind: str, contents: list[Content]) -> list[Any]:
    values = [content.value for content in contents if content.kind == kind and content.value is not None]
    if values:
        return values
    content = next((content for content in contents if content.kind == kind), contents[0])
    raise content.error or FileError(path, f"holds no {kind}: its kind is '{content.kind}'")


def read_observations(path: Path, choose: Choose | None = None, progress: Progress = silent) -> Observations:
    """The observations of a file that holds one set of them. Raises `FileError` for any other."""
    values: list[Observations] = _only(
        path, "observations", read_file(path, choose, progress, ("observations",))
    )
    if len(values) > 1:
        raise FileError(path, f"holds {len(values)} observation files, where one is needed: unpack it")
    return values[0]


def read_navigation(path: Path) -> BroadcastOrbits:
    """The broadcast orbits in a file. Raises `FileError` if it has none."""
    values: list[BroadcastOrbits] = _only(path, "navigation", read_file(path, kinds=("navigation",)))
    return values[0] if len(values) == 1 else BroadcastOrbits.merged(values)
