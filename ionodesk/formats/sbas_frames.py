"""SBAS L1 frames from any log: their CRC, the second in which each was sent, and repeats."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Bytes, Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.stream import Stream
from ionodesk.gnss.time import WEEK_S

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
_FAULTS = ("unreadable", "bad_crc", "damaged", "untimed", "contradictory")
_L5_PREAMBLES = (0x5, 0xC, 0x6, 0x9, 0x3, 0xA)
_TAGS = {0: "start of the message", 1: "end of the message", 2: "one second after the message"}
_ASSUMED = "assumed to be the end of the message"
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
    accounts: tuple[LogAccount, ...] = ()

    def __len__(self) -> int:
        return len(self.prn)

    @property
    def types(self) -> Ints:
        """The message types."""
        return (self.frames[:, 1] >> 2).astype(np.int64)

    @property
    def prns(self) -> tuple[int, ...]:
        """The GEOs."""
        return tuple(np.unique(self.prn).tolist())

    @property
    def satellites(self) -> tuple[str, ...]:
        """The GEOs as RINEX names them."""
        return tuple(f"S{prn - 100}" for prn in self.prns)

    def take(self, rows: Ints | Bools) -> "SbasLog":
        """Some of the messages."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _COLUMNS})

    @staticmethod
    def merged(logs: Iterable["SbasLog"]) -> "SbasLog":
        """The messages of several logs. Where two disagree, the one with more of the CRC is right."""
        parts = list(logs)
        prn, start_s, tag_s, frames, crc_bits = (
            np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS
        )
        skipped = sum((Counter(part.skipped) for part in parts), Counter[str]())
        accounts = sorted((one for part in parts for one in part.accounts), key=lambda one: one.name)
        return _distinct(SbasLog(prn, start_s, tag_s, frames, crc_bits, skipped, tuple(accounts)), crc_bits)


class RawFrames:
    """What a reader has found, before any check."""

    def __init__(self) -> None:
        self.skipped = Counter[str]()
        self.first_bad_line: int | None = None
        self._rows: list[tuple[int, float, int, int]] = []
        self._bytes = bytearray()

    def add(self, prn: int, tag_s: float, frame: bytes, labelled_type: int = -1) -> None:
        """A frame of 29 bytes or more, with the type that the log writes beside it."""
        if prn not in GEO_PRNS:
            self.skipped["not_sbas"] += 1
            return
        self._rows.append((prn, tag_s, len(frame), labelled_type))
        self._bytes += frame[:FRAME_BYTES].ljust(FRAME_BYTES, b"\0")

    def unreadable(self, line: int | None = None) -> None:
        """Count a record that gives no frame."""
        self.skipped["unreadable"] += 1
        self.first_bad_line = self.first_bad_line or line

    def checked(self, stream: Stream, format: str) -> SbasLog:
        """The sound L1 messages. Raises `FileError` if there are none."""
        prn, tag_s, length, labelled = np.array(self._rows, dtype=float).reshape(-1, 4).T
        frames = np.frombuffer(self._bytes, np.uint8).reshape(-1, FRAME_BYTES)
        crc_bits, sound = _crc_check(frames, length >= FRAME_BYTES)
        data = frames[:, :DATA_BYTES].copy()
        data[:, -1] &= 0xC0
        log, skipped = SbasLog(prn.astype(np.int64), tag_s, tag_s, data, crc_bits), self.skipped.copy()

        def keep(good: Bools, reason: str) -> None:
            skipped[reason] += int(np.count_nonzero(kept & ~good))
            kept[~good] = False

        kept = np.ones(len(log), dtype=bool)
        keep(sound, "bad_crc")
        l5_type = (data[:, 0] & 0xF) << 2 | data[:, 1] >> 6  # Some logs label every frame in L5's layout.
        keep((crc_bits > 0) | (labelled < 0) | (labelled == log.types) | (labelled == l5_type), "damaged")
        dated = tag_s >= WEEK_S  # A receiver with no fix writes week 0.
        keep(dated | ~dated[kept].any(), "untimed")
        start_s, in_step, meanings = tag_s.copy(), kept.copy(), Counter[str]()
        for geo in np.unique(log.prn[kept]):
            own = kept & (log.prn == geo)
            start_s[own], in_step[own], l5, meaning = _timed(tag_s[own], data[own, 0], crc_bits[own] > 0)
            keep(~np.isin(np.arange(len(log)), np.flatnonzero(own)[l5]), "l5")
            meanings[meaning] += int(np.count_nonzero(own & kept))
        keep(np.isin(data[:, 0], PREAMBLES), "damaged")
        log = replace(log, start_s=start_s, skipped=skipped).take(kept)
        log = _distinct(log, 2 * log.crc_bits + in_step[kept])
        if not len(log):
            found = skips_text(log.skipped)
            cause = f"It has only {found}" if found else "It ends before its first whole message"
            raise FileError(stream.name, f"holds no usable SBAS L1 message. {cause}")
        meaning = meanings.most_common(1)[0][0]
        self._note(stream, log, meaning)
        account = LogAccount(stream.name, format, len(log), meaning, int(np.median(log.crc_bits)))
        return replace(log, accounts=(account,))

    def _note(self, stream: Stream, log: SbasLog, meaning: str) -> None:
        if faults := skips_text({key: log.skipped.get(key, 0) for key in _FAULTS}):
            where = f"; the first unreadable line is {self.first_bad_line}" if self.first_bad_line else ""
            stream.notes.left_out(f"the log is damaged, and these were skipped: {faults}{where}")
        if meaning == _ASSUMED:
            stream.notes.add(f"its preambles do not follow its seconds, so each time tag is {_ASSUMED}")
        if log.tag_s.max() < WEEK_S:
            stream.notes.add("its GPS week is 0: the receiver had no fix, so its times are not real ones")


def skips_text(skipped: Mapping[str, int]) -> str:
    """Such as `L5 frames (1,200), repeats (3)`."""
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


def _crc_check(frames: Bytes, whole: Bools) -> tuple[Ints, Bools]:
    """How many bits of each frame's CRC can be checked, and whether they agree.

    A frame that was cut to 29 bytes ends in six bits of the CRC, unless the log clears them. A log may also
    pad its frames with zeros in place of the CRC. Both are judged over the whole file.
    """
    written = np.ascontiguousarray(frames[:, -4:]).view(">u4")[:, 0].astype(np.int64) >> 6 & 0xFFFFFF
    wrong = written ^ crc24q(frames)
    bits = np.zeros(len(frames), np.int64)
    if whole.any() and np.mean(written[whole] & 0x3FFFF != 0) > 0.5:
        bits[whole] = 24
    rest = bits == 0
    if rest.any() and np.mean((wrong[rest] >> 18 == 0) & (written[rest] != 0)) > 0.5:
        bits[rest] = 6
    return bits, wrong >> (24 - bits) == 0


def _timed(tag_s: Floats, first_byte: Bytes, has_crc: Bools) -> tuple[Floats, Bools, Bools, str]:
    """One GEO's start times, which frames fit their tags, which are L5's, and what the tags mean."""
    phase = np.argmax(first_byte[:, None] == PREAMBLES, axis=1)
    like_l1 = np.isin(first_byte, PREAMBLES)
    like_l5 = ~like_l1 & np.isin(first_byte >> 4, _L5_PREAMBLES)
    mixed = like_l5.mean() > 0.1
    if mixed and like_l1.mean() < 0.25:  # L5 alone: one frame in six may start like L1's by chance.
        return tag_s, like_l1, like_l1 | like_l5, _ASSUMED
    lags_s = (tag_s - phase + 0.25) % 3 - 0.25
    tenths, counts = np.unique(np.round(lags_s[like_l1], 1), return_counts=True)
    lag_s = float(tenths[counts.argmax()]) if len(counts) else 1.0
    off_s = (lags_s - lag_s + 1.5) % 3 - 1.5
    in_step = like_l1 & (np.abs(off_s) < 0.5)
    l5 = like_l5 & (mixed | has_crc)
    if np.count_nonzero(in_step) < 0.7 * np.count_nonzero(like_l1):
        return np.round(tag_s) - 1, like_l1, l5, _ASSUMED
    # A frame out of step is L5's where the log has those. Otherwise its tag has slipped by a second.
    return (
        np.round(tag_s - lag_s - off_s),
        in_step,
        l5 | (mixed & like_l1 & ~in_step),
        _TAGS[int(lag_s + 0.25) % 3],
    )


def _distinct(log: SbasLog, rank: Ints) -> SbasLog:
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
