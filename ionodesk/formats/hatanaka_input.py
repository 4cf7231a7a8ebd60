"""Compact RINEX made fit for `crx2rnx`, which knows only formats 1.0 and 3.0 and needs whole lines."""

import re
from collections.abc import Iterator
from itertools import chain

from ionodesk.formats.stream import CHUNK_BYTES, RefusedError, Stream

_TYPE_COUNTS = re.compile(rb"(?m)^[A-Z ] {0,4}(\d{1,3}) .{53}(?:SYS / # / OBS TYPES|# / TYPES OF OBSERV)")
_VALUE = re.compile(rb"(\d&)?-?\d*")
_FLAG, _COUNT = slice(31, 32), slice(32, 35)


def fit_for_expanding(stream: Stream, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Prepare one file's text for the expanding program, from its blocks of whole lines."""
    blocks = map(_without_end_marks, blocks)
    first = next(blocks, b"")
    if first.startswith(b"3.1"):
        return _ended_well(stream, _without_picoseconds(chain([b"3.0" + first[3:]], blocks)))
    if re.match(rb"\d\.\d+ ", first) and not first.startswith((b"1.0", b"3.0")):
        version = first.split(maxsplit=1)[0].decode()
        raise RefusedError(
            stream.name,
            f"is Compact RINEX of version {version}, and only 1.0, 3.0 and 3.1 can be read: expand it first, "
            "with a newer CRX2RNX",
        )
    return _ended_well(stream, chain([first], blocks))


def _without_end_marks(block: bytes) -> bytes:
    """Remove the end-of-file marks of DOS.

    At such a mark the expanding program stops in silence: on Windows, even within a line.
    """
    return re.sub(rb"(?m)^\x1a+\n?", b"", block).replace(b"\x1a", b"?") if b"\x1a" in block else block


def _without_picoseconds(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Rewrite Compact RINEX 3.1 as 3.0, by dropping the picoseconds.

    Its one addition is for RINEX 4.02: five more digits of an epoch's seconds may follow the clock offset,
    after a blank. They come to less than 100 ns, which our times do not resolve.
    """
    in_header, at_clock, ahead, epoch = True, False, 0, b""
    for block in blocks:
        lines, at = block.splitlines(keepends=True), 0
        while (at := at + ahead) < len(lines):
            line, ahead = lines[at], 1
            if in_header:
                in_header = b"END OF HEADER" not in line[60:]
            elif at_clock:
                lines[at] = line.rstrip(b"\n").partition(b" ")[0] + b"\n"
                at_clock, ahead = False, 1 + int(epoch[_COUNT])
            elif not line.startswith((b"&", b"\x1a")):  # The first marks a line that is no part of the data.
                epoch = _next_epoch(epoch, line.rstrip(b"\n"))
                if epoch[_COUNT].strip().isdigit():  # Or else it is damaged, and the program will say so.
                    at_clock = epoch[_FLAG] in b"01"
                    ahead += 0 if at_clock else int(epoch[_COUNT])
        ahead = at - len(lines)
        yield b"".join(lines)


def _next_epoch(before: bytes, line: bytes) -> bytes:
    """The start of an epoch's line, which is written whole or as the characters that have changed."""
    if line.startswith(b">"):
        return line[: _COUNT.stop]
    changes = zip(before.ljust(_COUNT.stop), line.ljust(_COUNT.stop), strict=False)
    return bytes(old if new == ord(" ") else new for old, new in changes).replace(b"&", b" ")


def _ended_well(stream: Stream, blocks: Iterator[bytes]) -> Iterator[bytes]:
    blank = b""  # Held back, since blank lines at the very end would be taken for the start of an epoch.
    most_types = 0
    for block in blocks:
        if not block or block.isspace():
            blank = (blank + block)[:CHUNK_BYTES]
            continue
        if (declared := block.rfind(b"#")) >= 0:  # Only headers and events hold that character.
            most_types = max([most_types, *map(int, _TYPE_COUNTS.findall(block, 0, declared + 20))])
        if not block.endswith(b"\n"):
            start = block.rfind(b"\n") + 1
            block = block[:start] + _trusted_part(stream, block[start:], most_types) + b"\n"
        end = block.index(b"\n", len(block.rstrip())) + 1
        yield blank + block[:end]
        blank = block[end:]


def _trusted_part(stream: Stream, line: bytes, most_types: int) -> bytes:
    """Give the part that can be trusted of a last line that has no end.

    Values are differences of any length, so one that has lost digits looks like any other. A value is
    known to be whole only if something follows it: a blank, or the flags, which come after all the values.
    """
    before, blank, last = line.rpartition(b" ")
    if not last or 0 < most_types <= line.count(b" ") or not _VALUE.fullmatch(last):
        return line
    stream.notes.left_out("the last line has no end: its last value may be cut short, and is left out")
    return before + blank
