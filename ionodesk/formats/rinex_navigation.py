"""RINEX 2, 3 and 4 navigation files."""

import math
import re
from collections.abc import Iterator

import numpy as np

from ionodesk.errors import FileError
from ionodesk.formats.rinex_header import declares_synthetic, labelled, read_header_lines, version_of
from ionodesk.formats.stream import Stream
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.time import WEEK_S, calendar_seconds, in_gps_time

_WIDTH = 19
_LEGACY_MESSAGES = (b"", b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA")
_CIVIL_MESSAGES = (b"CNAV", b"CNV1", b"CNV2", b"CNV3")
_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_START = re.compile(rb"([A-Z ]?)([ \d]\d) +(\d+) +(\d+) +(\d+) +(\d+) +(\d+) +(\d+\.?\d*) *")
_SQRT_A_RANGE = (4800.0, 6700.0)


def parse_navigation(stream: Stream) -> BroadcastOrbits:
    """Every sound ephemeris. SBAS records, and RINEX 4's time and ionosphere records, are passed over."""
    header = [labelled(line) for line in read_header_lines(stream)]
    first = next((content for label, content in header if label.startswith("RINEX")), "")
    version = version_of(first)
    if not "1" <= version < "5":
        raise FileError(stream.name, f"is RINEX of version '{version}': versions 2 to 4 can be read", 1)
    indent = 4 if version >= "3" else 3
    own_system = _own_system(first.upper(), version)
    lines = stream.whole().translate(_EXPONENTS).rstrip(b"\x1a\x00 \t\n").split(b"\n")

    legacy: dict[str, list[list[float]]] = {}
    civil: dict[str, list[list[float]]] = {}
    passed_over = False
    for index, message, record in _records(lines):
        if own_system == "S" or record[0].startswith(b"S"):
            passed_over = True
            continue
        try:
            satellite, row = _ephemeris(record, indent, own_system, message in _CIVIL_MESSAGES)
        except (ValueError, IndexError, OverflowError):
            stream.notes.add("a damaged or impossible record is left out", len(header) + index + 1)
        else:
            (civil if message in _CIVIL_MESSAGES else legacy).setdefault(satellite, []).append(row)
    tables = civil | legacy
    if not tables:
        others = " other than SBAS's, which is not used" if passed_over else ""
        causes = "".join(f"; {message}" for message in stream.notes.messages)
        raise FileError(stream.name, f"is a navigation file with no ephemeris{others}{causes}")
    return BroadcastOrbits(
        {name: np.array(tables[name]) for name in sorted(tables)},
        any(declares_synthetic(*line) for line in header),
        stream.notes.messages,
    )


def _own_system(first_line: str, version: str) -> str:
    """The constellation of records that name none."""
    if version >= "3":
        return first_line[40:41] if first_line[40:41] in tuple("RECJI") else "G"
    for word, system in (
        ("GLONASS", "R"),
        ("GALILEO", "E"),
        ("QZSS", "J"),
        ("BEIDOU", "C"),
        ("COMPASS", "C"),
    ):
        if word in first_line:
            return system
    return {"G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "C": "C"}.get(first_line[20:21], "G")


def _records(lines: list[bytes]) -> Iterator[tuple[int, bytes, list[bytes]]]:
    """Each ephemeris: the index of its first line, its RINEX 4 message type, and its lines.

    A record runs to the next line that is not indented, so spare and extra lines need no counting.
    """
    starts = [index for index, line in enumerate(lines) if line[:3].strip()]
    wanted = {message.translate(_EXPONENTS): message for message in _LEGACY_MESSAGES + _CIVIL_MESSAGES}
    message: bytes | None = b""
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        if lines[start].startswith(b">"):
            words = lines[start].split()
            message = wanted.get(words[-1]) if words[1:2] == [b"EPH"] else None
            continue
        if message is not None and not lines[start][60:61].isalpha():  # Not the header of a joined file.
            yield start, message, [line for line in lines[start:end] if line.strip()]
        message = b""


def _fields(record: list[bytes], indent: int, lines: int) -> list[float]:
    """The numbers of the first lines by column, four to a line, with NaN for a blank and for the epoch."""
    values = []
    for row, line in enumerate(record[:lines]):
        line = line.rstrip()
        # A line that has slid, or was cut, ends within a field: its numbers would parse, and be wrong.
        if (len(line) - indent) % _WIDTH:
            line = (
                line[: len(line) - (len(line) - indent) % _WIDTH] if len(line) < indent + 4 * _WIDTH else b""
            )
        for start in range(indent, indent + 4 * _WIDTH, _WIDTH):
            text = line[start : start + _WIDTH]
            values.append(float(text) if text[-1:].isdigit() and (row or start > indent) else math.nan)
    return values


def _ephemeris(record: list[bytes], indent: int, own_system: str, civil: bool) -> tuple[str, list[float]]:
    """The satellite, and a row of its table in `BroadcastOrbits`."""
    start = _START.fullmatch(record[0][: indent + _WIDTH])
    if not start or not int(start[2]):
        raise ValueError
    system = start[1].strip().decode() or own_system
    year, month, day, hour, minute = map(int, start.groups()[2:7])
    written_s = calendar_seconds(year, month, day, hour, minute, float(start[8]))
    if system == "R":
        row = _glonass(record, indent, in_gps_time(written_s, "UTC"))
    elif system in "GECJI":
        row = _keplerian(record, indent, system, written_s, civil)
    else:
        raise ValueError
    if not math.isfinite(sum(row[:6]) + sum(row[7:])) or abs(row[3]) > 0.1 or max(map(abs, row[4:6])) > 1e-6:
        raise ValueError
    return f"{system}{int(start[2]):02d}", row


def _keplerian(record: list[bytes], indent: int, system: str, toc_s: float, civil: bool) -> list[float]:
    if len(record) < 8 or (
        len(record) > 8 and not civil
    ):  # With a line lost or gained, the rest is misplaced.
        raise ValueError
    values = _fields(record, indent, 9 if civil else 7)
    health, group_delay_s, rates = values[25], values[26], [0.0, 0.0]
    # The week's field is often wrong at its boundary, or modulo 1024: the clock's epoch gives the week.
    toe_s = toc_s + (values[12] - toc_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    if civil:
        toe_s, rates = toc_s, [values[4], values[21]]
        if system == "C":
            health, group_delay_s = values[33 if len(record) > 9 else 29], math.nan
    elif system == "J" and math.isfinite(health):
        health = float(int(health) & 0b100000)  # The lower bits concern single signals, some never sent.
    eccentricity, sqrt_a = values[9], values[11]
    harmonics = max(abs(values[index]) for index in (8, 10, 13, 15))
    motions = max(abs(value) for value in (values[6], values[19], values[20], rates[1]))
    if not (
        0 <= eccentricity < 0.5
        and _SQRT_A_RANGE[0] < sqrt_a < _SQRT_A_RANGE[1]
        and abs(toe_s - toc_s) <= 86_400
        and max(abs(values[5]), abs(values[17]), abs(rates[0]) * 1e3) < 1e5
        and max(abs(values[index]) for index in (7, 14, 16, 18)) < 1e6
        and harmonics < 1e-2
        and motions < 1e-5
    ):
        raise ValueError
    toe_s, toc_s = (in_gps_time(time_s, "BDT" if system == "C" else "GPS") for time_s in (toe_s, toc_s))
    group_delay_s = group_delay_s if abs(group_delay_s) < 1e-6 else math.nan
    return [toe_s, health, toc_s, *values[1:4], group_delay_s, *values[5:12], *values[13:21], *rates]


def _glonass(record: list[bytes], indent: int, time_s: float) -> list[float]:
    if len(record) not in (4, 5):
        raise ValueError
    values = _fields(record, indent, 4)
    state = [values[line + part] * 1e3 for part in range(3) for line in (4, 8, 12)]
    channel = values[11] - 256 if values[11] > 128 else values[11]  # Some write it as an unsigned byte.
    radius_m, speed_m_s, pull_m_s2 = (math.hypot(*state[start : start + 3]) for start in (0, 3, 6))
    if not (
        2.4e7 < radius_m < 2.7e7 and 2000 < speed_m_s < 6000 and pull_m_s2 < 1e-3 and -7 <= channel <= 24
    ):
        raise ValueError
    return [time_s, values[7], time_s, values[1], values[2], 0.0, math.nan, *state, channel]
