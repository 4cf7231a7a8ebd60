"""SBAS L1 frames in memory, their CRC, and repeats."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Bytes, Floats, Ints

PREAMBLES = (0x53, 0x9A, 0xC6)
"""Of a message that starts at a GPS second of 0, 1 and 2 modulo 3."""
FRAME_BYTES, DATA_BYTES = 32, 29
GEO_PRNS = range(120, 159)
SKIPS = {
    "unreadable": "records that are cut off or cannot be read",
    "bad_crc": "frames that fail the CRC",
    "damaged": "frames with a wrong preamble or type",
    "untimed": "frames without a time",
    "contradictory": "frames that contradict another of the same second",
    "l5": "L5 frames",
    "repeats": "repeats",
    "not_sbas": "frames of satellites that are no SBAS GEO",
}
"""Why a frame is left out: the key in JSON, and the words for people."""
_COLUMNS = ("prn", "start_s", "tag_s", "frames", "crc_bits")


@dataclass(frozen=True)
class LogAccount:
    """How one file was read."""

    name: str
    format: str
    messages: int
    tags: str
    """What its time tags turned out to mean."""
    crc_bits: int
    """How many of the CRC's 24 bits the file holds."""


@dataclass(frozen=True, eq=False)
class SbasLog:
    """At most one sound L1 message for each GEO and second, sorted by GEO and time."""

    prn: Ints
    start_s: Floats
    """The whole GPS second in which the transmission started."""
    tag_s: Floats
    """The time that the log gives."""
    frames: Bytes
    """Shape (messages, 29): the 226 bits before the CRC."""
    crc_bits: Ints
    skipped: Mapping[str, int] = field(default_factory=dict)
    """Counts by the keys of `SKIPS`."""

    def __len__(self) -> int:
        return len(self.prn)

    @property
    def types(self) -> Ints:
        """The message types."""
        return (self.frames[:, 1] >> 2).astype(np.int64)

    def take(self, rows: Ints | Bools) -> "SbasLog":
        """Select messages by their rows."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    @staticmethod
    def joined(parts: Sequence["SbasLog"]) -> "SbasLog":
        """Put logs one after another."""
        whole, real = np.empty(0, np.int64), np.empty(0)
        none = SbasLog(whole, real, real, np.empty((0, DATA_BYTES), np.uint8), whole)
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(p, name) for p in (none, *parts)]) for name in _COLUMNS
        }
        return SbasLog(**columns)

    @staticmethod
    def merged(parts: Iterable["SbasLog"]) -> "SbasLog":
        """Join logs that may overlap. Where two disagree, the one with more of the CRC is right."""
        log = SbasLog.joined(list(parts))
        return distinct(log, log.crc_bits)


def skips_text(skipped: Mapping[str, int]) -> str:
    """Count what was skipped in words, such as `L5 frames (1,200), repeats (3)`."""
    return ", ".join(f"{words} ({skipped[key]:,})" for key, words in SKIPS.items() if skipped.get(key))


@cache
def _crc_table() -> NDArray[np.uint32]:
    table = np.arange(256) << 16
    for _ in range(8):
        table = table << 1 ^ (table >> 23) * 0x1864CFB
    return table.astype(np.uint32)


def crc24q(frames: Bytes) -> Ints:
    """The CRC-24Q of the first 226 bits of each row."""
    crc, before = np.zeros(len(frames), np.uint32), np.zeros(len(frames), np.uint8)
    for byte in frames.T[:DATA_BYTES]:  # Six zero bits in front make whole bytes, and change nothing.
        crc = (crc & 0xFFFF) << 8 ^ _crc_table()[crc >> 16 ^ (before << 2 | byte >> 6)]
        before = byte
    return crc.astype(np.int64)


def distinct(log: SbasLog, rank: Ints) -> SbasLog:
    """One message for each GEO and second: that of the highest rank, or none if two of that rank differ."""
    order = np.lexsort((-log.tag_s, -rank, log.start_s, log.prn))
    log, rank = log.take(order), rank[order]
    first = np.ones(len(log), dtype=bool)
    first[1:] = (np.diff(log.prn) != 0) | (np.diff(log.start_s) != 0)
    leader = np.flatnonzero(first)[np.cumsum(first) - 1]
    differs = (log.frames != log.frames[leader]).any(axis=1)
    undecided = np.isin(leader, leader[differs & (rank == rank[leader])])
    skipped = Counter(log.skipped) + Counter(
        contradictory=int(np.count_nonzero(differs | undecided)),
        repeats=int(np.count_nonzero(~first & ~differs & ~undecided)),
    )
    return replace(log.take(first & ~undecided), skipped=dict(skipped))
