"""RINEX 2, 3 and 4 navigation files."""

import math
import re
from functools import lru_cache

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.rinex_fields import Lines
from ionodesk.formats.rinex_header import declares_synthetic, labelled, read_header_lines, version_of
from ionodesk.formats.stream import Stream
from ionodesk.gnss.broadcast import AF0, AF1, AF2, GROUP_DELAY, TOE, BroadcastOrbits
from ionodesk.gnss.time import BEIDOU_BEHIND_GPS_S, WEEK_S, calendar_seconds, in_gps_time

_WIDTH = 19
_LEGACY_MESSAGES = (b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA")
_CIVIL_MESSAGES = (b"CNAV", b"CNV1", b"CNV2", b"CNV3")
_SQRT_A_RANGE = (4800.0, 6700.0)


def parse_navigation(stream: Stream) -> BroadcastOrbits:
    """Every sound ephemeris. SBAS records, and RINEX 4's time and ionosphere records, are passed over.

    A satellite's civil messages (CNAV and the like) are used only where it has no legacy ones.
    """
    header = [labelled(line) for line in read_header_lines(stream)]
    first = next((content for label, content in header if label.startswith("RINEX")), "")
    version = version_of(first)
    if not "1" <= version < "5":
        raise FileError(stream.name, f"is RINEX of version '{version}': versions 2 to 4 can be read", 1)
    text = stream.whole()
    if not re.search(rb"\d *\n\Z", text[-82:]):  # Most need no copy.
        text = text.rstrip(b"\x1a\x00 \t\n") + b"\n"
    body = _Body(text, version, _own_system(first.upper(), version))

    tables: dict[str, Floats] = {}
    issues: dict[str, Floats] = {}
    bad = body.system != ord("S")
    with np.errstate(all="ignore"):  # What overflows is then found to be impossible.
        for civil in (True, False):
            for system in "GRECJI":
                own = np.flatnonzero((body.system == ord(system)) & (body.civil == civil) & (body.prn > 0))
                if len(own):
                    rows, sound = (
                        _glonass(body, own) if system == "R" else _keplerian(body, own, system, civil)
                    )
                    sound &= np.isfinite(np.delete(rows, GROUP_DELAY, axis=1)).all(axis=1)
                    sound &= np.all(np.abs(rows[:, [AF0, AF1, AF2]]) < (0.1, 1e-6, 1e-6), axis=1)
                    bad[own[sound]] = False
                    prns = np.where(sound, body.prn[own], 0)
                    tables |= {f"{system}{prn:02d}": rows[prns == prn] for prn in np.unique(prns) if prn}
                    if system == "G" and not civil:
                        named = np.column_stack([rows[:, TOE], body.field(own, 4)])
                        issues = {f"G{prn:02d}": named[prns == prn] for prn in np.unique(prns) if prn}
    if bad.any():
        line = len(header) + 1 + int(body.first_lines[np.argmax(bad)])
        stream.notes.left_out("a damaged or impossible record is left out", line, int(bad.sum()))
    if not tables:
        others = " other than SBAS's, which is not used" if np.any(body.system == ord("S")) else ""
        causes = "".join(f"; {message}" for message in stream.notes.messages)
        raise FileError(stream.name, f"is a navigation file with no ephemeris{others}{causes}")
    synthetic = any(declares_synthetic(*line) for line in header)
    return BroadcastOrbits(dict(sorted(tables.items())), synthetic, stream.notes.messages, issues)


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


class _Body:
    """The ephemerides in a file's lines. Each runs to the next line that is not indented."""

    def __init__(self, text: bytes, version: str, own_system: str) -> None:
        self._lines = lines = Lines(text)
        self._indent = 4 if version >= "3" else 3
        self._filled = np.flatnonzero(
            np.maximum.reduceat(lines.bytes[: len(text)], lines.starts[:-1]) > ord(" ")
        )
        leads = [lines.characters(self._filled, column) for column in range(3)]
        joined_header = lines.characters(self._filled, 60) - ord("A") < 26
        starts = np.flatnonzero((np.maximum.reduce(leads) > ord(" ")) | joined_header)
        wanted = (leads[0][starts] != ord(">")) & ~joined_header[starts]
        civil = np.zeros(len(starts), bool)
        for index in np.flatnonzero(leads[0][starts[:-1]] == ord(">")):  # RINEX 4 announces each record.
            words = lines[self._filled[starts[index]]].split()
            civil[index + 1] = words[-1] in _CIVIL_MESSAGES
            wanted[index + 1] &= words[1:2] == [b"EPH"] and words[-1] in _LEGACY_MESSAGES + _CIVIL_MESSAGES
        self._starts = starts[wanted]
        self.civil = civil[wanted]
        self.line_counts = np.diff(starts, append=len(self._filled))[wanted]
        self.first_lines = self._filled[self._starts]
        if self._indent == 4:
            self.system, self.prn = lines.satellites(self.first_lines, 0, own_system)
        else:
            self.system = np.full(len(self._starts), ord(own_system), np.uint8)
            self.prn = lines.numbers(self.first_lines, 0)

    def times_s(self, records: Ints, time_system: str) -> Floats:
        """The records' epochs; NaN for what is none."""
        starts = (self._lines.starts[self.first_lines[records]] + self._indent - 1).tolist()
        return np.array([_epoch_s(self._lines.text[at : at + _WIDTH + 1], time_system) for at in starts])

    def field(self, records: Ints, index: int) -> Floats:
        """A field of each record, counted four to a line from the epoch's."""
        row, place = divmod(index, 4)
        lines = self._filled[np.minimum(self._starts[records] + row, len(self._filled) - 1)]
        values = self._lines.exponentials(lines, self._indent + place * _WIDTH)
        return np.where(row < self.line_counts[records], values, np.nan)


@lru_cache(maxsize=4096)
def _epoch_s(text: bytes, time_system: str) -> float:
    try:
        *whole, second = text.split()
        year, month, day, hour, minute = map(int, whole)
        return in_gps_time(calendar_seconds(year, month, day, hour, minute, float(second)), time_system)
    except (ValueError, OverflowError):
        return math.nan


def _keplerian(body: _Body, records: Ints, system: str, civil: bool) -> tuple[Floats, Bools]:
    """Rows of the tables of `BroadcastOrbits`, and which are plausible."""
    values = np.array([body.times_s(records, "GPS"), *(body.field(records, index) for index in range(1, 21))])
    toc_s, lines = values[0], body.line_counts[records]
    health, group_delay_s = body.field(records, 25), body.field(records, 26)
    # The week's field is often wrong at its boundary, or modulo 1024: the clock's epoch gives the week.
    toe_s = toc_s + (values[12] - toc_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    rates = np.zeros((2, len(records)))
    if civil:
        toe_s, rates = toc_s, np.array([values[4], body.field(records, 21)])
    if civil and system == "C":
        health = np.where(lines > 9, body.field(records, 33), body.field(records, 29))
        group_delay_s = np.full(len(records), np.nan)
    elif civil or system == "J":  # The lowest bits are of signals that not every satellite sends.
        health = health // (2 if civil else 32)

    def below(limit: float, *columns: Floats) -> Bools:
        return np.asarray(np.abs(columns).max(axis=0) < limit)

    sound = lines >= 8 if civil else lines == 8  # With a line lost or gained, the rest is misplaced.
    sound &= (
        (values[9] >= 0)
        & (values[9] < 0.5)
        & (values[11] > _SQRT_A_RANGE[0])
        & (values[11] < _SQRT_A_RANGE[1])
    )
    sound &= below(86_400, toe_s - toc_s) & below(1e5, values[5], values[17], rates[0] * 1e3)
    sound &= below(1e6, *values[[7, 14, 16, 18]]) & below(1e-2, *values[[8, 10, 13, 15]])
    sound &= below(1e-5, *values[[6, 19, 20]], rates[1])
    behind_s = BEIDOU_BEHIND_GPS_S if system == "C" else 0.0
    group_delay_s[~below(1e-6, group_delay_s)] = np.nan
    head = [toe_s + behind_s, health, toc_s + behind_s, *values[1:4], group_delay_s]
    return np.stack([*head, *values[5:12], *values[13:21], *rates], axis=1), sound


def _glonass(body: _Body, records: Ints) -> tuple[Floats, Bools]:
    """Read the numbers of GLONASS records, which have a fifth line from version 3.05 on."""
    time_s = body.times_s(records, "UTC")
    state = np.array([body.field(records, line + part) * 1e3 for part in range(3) for line in (4, 8, 12)])
    channel = body.field(records, 11)
    channel[channel > 128] -= 256  # Some write it as an unsigned byte.
    radius_m, speed_m_s, pull_m_s2 = np.linalg.norm(state.reshape(3, 3, -1), axis=1)
    sound = np.isin(body.line_counts[records], (4, 5)) & (channel >= -7) & (channel <= 24)
    sound &= (np.abs(radius_m - 2.55e7) < 1.5e6) & (np.abs(speed_m_s - 4000) < 2000) & (pull_m_s2 < 1e-3)
    clock = [body.field(records, 1), body.field(records, 2), np.zeros(len(records))]
    head = [time_s, body.field(records, 7), time_s, *clock, np.full(len(records), np.nan)]
    return np.stack([*head, *state, channel], axis=1), sound
