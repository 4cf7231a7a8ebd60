"""Writing RINEX 3 observation files. The same observations always give the same bytes."""

import textwrap
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from ionodesk.arrays import Bytes, Floats, Ints
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.formats.atomic import replacing
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.time import to_datetime
from ionodesk.jobs.progress import Progress, silent

VERSION = "3.04"
SYNTHETIC_COMMENT = "SYNTHETIC DATA: SIMULATED, NOT A MEASUREMENT"
_EPOCHS_PER_BLOCK = 1000
_EPOCH_LINE = 35
_BLANK, _ZERO = ord(" "), ord("0")


def header_line(content: str, label: str) -> str:
    """One line of a header, in printable ASCII."""
    printable = "".join(letter if " " <= letter <= "~" else "?" for letter in content)
    return f"{printable:<60.60}{label}\n"


def opening_lines(kind: str, system: str, date_s: float, comments: Sequence[str]) -> list[str]:
    """The version, the program and the comments. The file is dated by its data, not by the clock."""
    return [
        header_line(f"{VERSION:>9}{'':11}{kind:<20}{system}", "RINEX VERSION / TYPE"),
        header_line(f"{'IonoDesk':<40}{to_datetime(date_s):%Y%m%d %H%M%S} GPS", "PGM / RUN BY / DATE"),
        *(header_line(line, "COMMENT") for comment in comments for line in textwrap.wrap(comment, 60)),
    ]


def observation_bytes(
    observations: Observations, comments: Sequence[str] = (), progress: Progress = silent
) -> bytes:
    """The whole file. RINEX 2 types take their usual RINEX 3 names; a break becomes epoch flag 1."""
    return b"".join(_blocks(observations, comments, progress))


def write_observations(
    path: Path, observations: Observations, comments: Sequence[str] = (), progress: Progress = silent
) -> None:
    """Write `observation_bytes` atomically, a block at a time."""
    with replacing(path) as draft, draft.open("wb") as file:
        for block in _blocks(observations, comments, progress):
            file.write(block)


def _blocks(observations: Observations, comments: Sequence[str], progress: Progress) -> Iterator[bytes]:
    count = len(observations.times_s)
    if not count:
        raise InsufficientDataError(f"{observations.station} has no epochs to write")
    systems = {letter: system for letter, system in sorted(observations.systems.items()) if system.values}
    yield "".join(_header(observations, systems, comments)).encode("ascii")
    for first in range(0, count, _EPOCHS_PER_BLOCK):
        progress(first / count, f"Writing {observations.station}")
        yield _records(observations, systems, first, min(first + _EPOCHS_PER_BLOCK, count))


def _rinex3_type(system: str, name: str) -> str:
    """RINEX 2 does not record the tracking mode, so this takes the commonest."""
    if len(name) == 3:
        return name
    kind, band = name[0], name[1]
    precise = "P" if system == "R" else "W"
    if kind == "P":
        return f"C{band}{precise}"
    if band == "2" and system in "GR":
        return name + (precise if kind != "C" else "C" if system == "R" else "X")
    return name + ("I" if system == "C" else "C" if band == "1" and system != "E" else "X")


def _header(
    observations: Observations, systems: dict[str, SystemObservations], comments: Sequence[str]
) -> Iterator[str]:
    times_s = observations.times_s
    notes = [SYNTHETIC_COMMENT, *comments] if observations.synthetic else comments
    yield from opening_lines(
        "OBSERVATION DATA", "".join(systems) if len(systems) == 1 else "M", times_s[0], notes
    )
    yield header_line(observations.station, "MARKER NAME")
    yield header_line("", "OBSERVER / AGENCY")
    yield header_line(f"{'':20}{observations.receiver:.20}", "REC # / TYPE / VERS")
    yield header_line("", "ANT # / TYPE")
    position_m = np.zeros(3) if observations.position_m is None else observations.position_m
    yield header_line("".join(f"{value:14.4f}" for value in position_m), "APPROX POSITION XYZ")
    yield header_line(f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N")
    for letter, system in systems.items():
        types = [f" {_rinex3_type(letter, name)}" for name in system.values]
        yield from _continued(f"{letter}{len(types):5d}", types, 13, "SYS / # / OBS TYPES")
    if len(times_s) > 1:
        yield header_line(f"{np.median(np.diff(times_s)):10.3f}", "INTERVAL")
    for time_s, label in ((times_s[0], "TIME OF FIRST OBS"), (times_s[-1], "TIME OF LAST OBS")):
        moment = to_datetime(time_s)
        fields = "".join(f"{value:6d}" for value in moment.timetuple()[:5])
        yield header_line(f"{fields}{_seconds(moment):13.7f}     GPS", label)
    for letter in systems:
        yield header_line(letter, "SYS / PHASE SHIFT")
    if channels := observations.glonass_channels:
        slots = [f"{name} {channel:2d} " for name, channel in sorted(channels.items())]
        yield from _continued(f"{len(slots):3d} ", slots, 8, "GLONASS SLOT / FRQ #")
    yield header_line("", "END OF HEADER")


def _continued(lead: str, items: list[str], per_line: int, label: str) -> Iterator[str]:
    for first in range(0, len(items), per_line):
        yield header_line(
            (" " * len(lead) if first else lead) + "".join(items[first : first + per_line]), label
        )


def _seconds(moment: datetime) -> float:
    return moment.second + moment.microsecond / 1e6


def _records(
    observations: Observations, systems: dict[str, SystemObservations], first: int, end: int
) -> bytes:
    """Lays every line out as a row of one matrix, sorts the rows by epoch, and drops trailing blanks."""
    width = max([_EPOCH_LINE, *(3 + 16 * len(system.values) for system in systems.values())]) + 1
    epochs: list[Ints] = [np.arange(first, end)]
    lines = [np.full((end - first, width), _BLANK, dtype=np.uint8)]
    for letter, system in systems.items():
        rows = slice(*np.searchsorted(system.epoch, (first, end)))
        epochs.append(system.epoch[rows])
        lines.append(_satellite_lines(letter, system, rows, width))
    epoch = np.concatenate(epochs)
    heads = zip(
        map(to_datetime, observations.times_s[first:end]),
        observations.breaks[first:end].tolist(),
        (np.bincount(epoch - first) - 1).tolist(),
        strict=True,
    )
    text = "".join(
        f"> {at:%Y %m %d %H %M}{_seconds(at):11.7f}{flag:3d}{count:3d}" for at, flag, count in heads
    )
    lines[0][:, :_EPOCH_LINE] = np.frombuffer(text.encode("ascii"), dtype=np.uint8).reshape(-1, _EPOCH_LINE)
    page = np.concatenate(lines)[np.argsort(epoch, kind="stable")]
    length = width - np.argmax(page[:, ::-1] != _BLANK, axis=1)
    page[np.arange(len(page)), length] = ord("\n")
    return bytes(page[np.arange(width) <= length[:, None]])


def _satellite_lines(letter: str, system: SystemObservations, rows: slice, width: int) -> Bytes:
    prn = system.prn[rows]
    lines = np.full((len(prn), width), _BLANK, dtype=np.uint8)
    lines[:, 0], lines[:, 1], lines[:, 2] = ord(letter), _ZERO + prn // 10 % 10, _ZERO + prn % 10
    for index, (name, values) in enumerate(system.values.items()):
        column = 3 + 16 * index
        lines[:, column : column + 14] = _fixed_point(values[rows], name)
        if name in system.loss_of_lock:
            digit = system.loss_of_lock[name][rows]
            lines[:, column + 14] = np.where(digit > 0, _ZERO + (digit & 7), _BLANK)
    return lines


def _fixed_point(values: Floats, name: str) -> Bytes:
    """Fortran's F14.3 for each value; blanks for a missing one."""
    missing = ~np.isfinite(values)
    thousandths = np.rint(np.where(missing, 0.0, values) * 1000)
    if np.any((thousandths >= 1e13) | (thousandths <= -1e12)):
        raise SettingError(f"a value of {name} is too large for the 14 columns that RINEX gives it")
    rest = np.abs(thousandths).astype(np.int64)
    text = np.full((14, len(values)), ord("."), dtype=np.uint8)
    for column in (13, 12, 11, *range(9, -1, -1)):
        higher = rest // 10
        digit = _ZERO + rest - 10 * higher
        text[column] = digit if column >= 9 else np.where(rest > 0, digit, _BLANK)
        rest = higher
    negative = np.flatnonzero(thousandths < 0)
    text[np.argmax(text[:, negative] != _BLANK, axis=0) - 1, negative] = ord("-")
    text[:, missing] = _BLANK
    return text.T
