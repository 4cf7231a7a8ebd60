"""SBAS logs in text: EMS, RINEX-B, and those that give a GPS week and second, such as RTKLIB's."""

import re
from collections.abc import Iterator
from functools import lru_cache

from ionodesk.formats.rinex_header import read_header_lines
from ionodesk.formats.sbas_checks import RawFrames
from ionodesk.formats.sbas_frames import DATA_BYTES, FRAME_BYTES
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.formats.stream import Stream
from ionodesk.gnss.time import WEEK_S, calendar_seconds

EMS, WEEK_AND_SECOND, RINEX_B = "EMS", "week and second", "RINEX-B"

_SECONDS = rb"(\d{1,6}(?:\.\d{0,12})?)"
_CALENDAR = rb"(\d{1,3}) +(\d{1,4} +\d\d? +\d\d? +\d\d? +\d\d?) +" + _SECONDS
_HEX = rb"([0-9A-Fa-f]{12,})"
_WHOLE_DIGITS = (58, 63, 64)
_EMS = re.compile(_CALENDAR + rb" +(?:([A-Z]\d) +[0-9A-Fa-f]{1,4} +)?(\d\d?) +" + _HEX)
# After the PRN comes the type and a colon, or else a band (0 for L1) and the number of bytes.
_WEEK = re.compile(rb"(\d{1,4}) +" + _SECONDS + rb" +(\d{1,3}) +(?:(\d\d?) *: *|(\d) +\d{1,3} +)" + _HEX)
_RECORD = re.compile(_CALENDAR + rb" +([A-Z]\d) +(\d{1,3}) +\d{1,3} +(\w{3})")
_BYTES = re.compile(rb"[0-9A-Fa-f]{1,2}(?: +[0-9A-Fa-f]{2})*")
_L1 = (None, b"0", b"L1")
_COMMENT = (b"#", b"%")


def sbas_text_format(start: str) -> str:
    """Tell from a file's start whether its records are `EMS` or `WEEK_AND_SECOND`; else empty."""
    for line in start.encode("ascii", "replace").replace(b"\t", b" ").split(b"\n"):
        for name, pattern in ((EMS, _EMS), (WEEK_AND_SECOND, _WEEK)):
            if pattern.fullmatch(line.partition(b";")[0].strip()):
                return name
    return ""


def _lines(stream: Stream, first: int = 1) -> Iterator[tuple[int, bytes]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for block in stream.blocks():
        lines = block.replace(b"\t", b" ").replace("\xa0".encode(), b" ").removesuffix(b"\n").split(b"\n")
        for number, line in enumerate(lines, first):
            if (line := line.partition(b";")[0].strip()) and not line.startswith(_COMMENT):
                yield number, line
        first += len(lines)


@lru_cache(maxsize=64)
def _minute_s(text: bytes) -> float:
    year, month, day, hour, minute = map(int, text.split())
    return calendar_seconds(year, month, day, hour, minute)


def _calendar_s(minute: bytes, second: bytes) -> float:
    if float(second) >= 61:
        raise ValueError("no such second")
    return _minute_s(minute) + float(second)


def parse_sbas_lines(stream: Stream, format: str) -> LogShelf:
    """Read a log that has one message on each line."""
    raw = RawFrames()
    for number, line in _lines(stream):
        try:
            if format == EMS and (match := _EMS.fullmatch(line)):
                prn, minute, second, band, kind, digits = match.groups()
                tag_s = _calendar_s(minute, second)
            elif (match := _WEEK.fullmatch(line)) and float(match[2]) <= WEEK_S:
                week, second, prn, kind, band, digits = match.groups()
                tag_s = int(week) * WEEK_S + float(second)
            else:
                raise ValueError("no record")
            if len(digits) not in _WHOLE_DIGITS:
                raise ValueError("no whole frame")
        except ValueError:
            raw.unreadable(number)
            continue
        if band in _L1:
            frame = bytes.fromhex(digits.decode() + "0" * (len(digits) % 2))
            raw.add(int(prn), tag_s, frame, int(kind or -1))
        else:
            raw.skipped["l5"] += 1
    return raw.checked(stream, format)


def parse_rinex_b(stream: Stream) -> LogShelf:
    """A RINEX file of GEO broadcasts: a record line, then the type and the message's bytes."""
    raw, record, words, first = RawFrames(), None, list[bytes](), 0
    for number, line in _lines(stream, len(read_header_lines(stream)) + 1):
        if record and _BYTES.fullmatch(line) and len(words) <= int(record[5]):
            words += line.split()
            continue
        if first:
            _add_record(raw, record, words, first)
        following = _RECORD.fullmatch(line)
        # The lines of bytes after a damaged record line belong to it, and are not counted again.
        first = number if following or not _BYTES.fullmatch(line) else 0
        record, words = following, []
    if first:
        _add_record(raw, record, words, first)
    return raw.checked(stream, RINEX_B)


def _add_record(raw: RawFrames, record: re.Match[bytes] | None, words: list[bytes], line: int) -> None:
    try:
        if record is None or len(words) - 1 < max(min(int(record[5]), FRAME_BYTES), DATA_BYTES):
            raise ValueError("no whole record")
        tag_s, kind = _calendar_s(record[2], record[3]), int(words[0])
        frame = bytes.fromhex(b" ".join(words[1 : FRAME_BYTES + 1]).decode())
    except ValueError:
        raw.unreadable(line)
        return
    if record[6] not in (b"SBA", b"SNT", b"000"):  # From a GEO, over the internet, or of unknown source.
        raw.skipped["not_sbas"] += 1
    elif record[4] != b"L1":
        raw.skipped["l5"] += 1
    else:
        raw.add(int(record[1]), tag_s, frame, kind)
