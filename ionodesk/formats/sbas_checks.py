"""The checks of the frames in any SBAS log: their CRC, their band, and the second in which each was sent."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Bools, Bytes, Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.sbas_frames import (
    DATA_BYTES,
    FRAME_BYTES,
    GEO_PRNS,
    PREAMBLES,
    LogAccount,
    SbasLog,
    crc24q,
    distinct,
    skips_text,
)
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.formats.stream import Stream
from ionodesk.gnss.time import WEEK_S

_BATCH = 30_000
_FAULTS = ("unreadable", "bad_crc", "damaged", "untimed", "contradictory")
_L5_PREAMBLES = (0x5, 0xC, 0x6, 0x9, 0x3, 0xA)
_TAGS = {0: "start of the message", 1: "end of the message", 2: "one second after the message"}
_ASSUMED = "assumed to be the end of the message"


class RawFrames:
    """What a reader has found. It is checked and shelved in batches, so that a log may have any length."""

    def __init__(self) -> None:
        self.skipped = Counter[str]()
        self.first_bad_line: int | None = None
        self._rows: list[tuple[int, float, int, int]] = []
        self._bytes = bytearray()
        self._shelves: list[LogShelf] = []
        self._meanings = Counter[str]()
        self._crc_bits = Counter[int]()

    def add(self, prn: int, tag_s: float, frame: bytes, labelled_type: int = -1) -> None:
        """A frame of 29 bytes or more, with the type that the log writes beside it."""
        if prn not in GEO_PRNS:
            self.skipped["not_sbas"] += 1
            return
        self._rows.append((prn, tag_s, len(frame), labelled_type))
        self._bytes += frame[:FRAME_BYTES].ljust(FRAME_BYTES, b"\0")
        if len(self._rows) >= 2 * _BATCH:  # So the last batch is never too small to judge its tags and CRC.
            self._shelve(_BATCH)

    def unreadable(self, line: int | None = None) -> None:
        """Count a record that gives no frame."""
        self.skipped["unreadable"] += 1
        self.first_bad_line = self.first_bad_line or line

    def checked(self, stream: Stream, format: str) -> LogShelf:
        """Give the sound L1 messages. Raises `FileError` if there are none."""
        self._shelve(len(self._rows))
        shelf = LogShelf.merged(self._shelves).dated()
        shelf = replace(shelf, skipped=dict(self.skipped + Counter(shelf.skipped)))
        if not len(shelf):
            skips = skips_text(shelf.skipped)
            cause = f"It has only {skips}" if skips else "It ends before its first whole message"
            raise FileError(stream.name, f"holds no usable SBAS L1 message. {cause}")
        meaning, crc_bits = self._meanings.most_common(1)[0][0], self._crc_bits.most_common(1)[0][0]
        self._note(stream, shelf, meaning)
        return replace(shelf, accounts=(LogAccount(stream.name, format, len(shelf), meaning, crc_bits),))

    def _shelve(self, count: int) -> None:
        """Check the first frames, and take them out of memory."""
        prn, tag_s, length, labelled = np.array(self._rows[:count], dtype=float).reshape(-1, 4).T
        frames = np.frombuffer(self._bytes[: count * FRAME_BYTES], np.uint8).reshape(-1, FRAME_BYTES)
        del self._rows[:count], self._bytes[: count * FRAME_BYTES]
        crc_bits, sound = _crc_check(frames, length >= FRAME_BYTES)
        data = frames[:, :DATA_BYTES].copy()
        data[:, -1] &= 0xC0
        log, skipped = SbasLog(prn.astype(np.int64), tag_s, tag_s, data, crc_bits), Counter[str]()

        def keep(good: Bools, reason: str) -> None:
            skipped[reason] += int(np.count_nonzero(kept & ~good))
            kept[~good] = False

        kept = np.ones(len(log), dtype=bool)
        keep(sound, "bad_crc")
        l5_type = (data[:, 0] & 0xF) << 2 | data[:, 1] >> 6  # Some logs label every frame in L5's layout.
        keep((crc_bits > 0) | (labelled < 0) | (labelled == log.types) | (labelled == l5_type), "damaged")
        dated = tag_s >= WEEK_S  # A receiver with no fix writes week 0.
        keep(dated | ~dated[kept].any(), "untimed")
        start_s, in_step = tag_s.copy(), kept.copy()
        for geo in np.unique(log.prn[kept]):
            own = kept & (log.prn == geo)
            start_s[own], in_step[own], l5, meaning = _timed(tag_s[own], data[own, 0], crc_bits[own] > 0)
            keep(~np.isin(np.arange(len(log)), np.flatnonzero(own)[l5]), "l5")
            self._meanings[meaning] += int(np.count_nonzero(own & kept))
        keep(np.isin(data[:, 0], PREAMBLES), "damaged")
        log = replace(log, start_s=start_s, skipped=skipped).take(kept)
        log = distinct(log, 2 * log.crc_bits + in_step[kept])
        self._crc_bits.update(dict(enumerate(np.bincount(log.crc_bits).tolist())))
        self._shelves.append(LogShelf.of(log))

    def _note(self, stream: Stream, log: LogShelf, meaning: str) -> None:
        if faults := skips_text({key: log.skipped.get(key, 0) for key in _FAULTS}):
            where = f"; the first unreadable line is {self.first_bad_line}" if self.first_bad_line else ""
            stream.notes.left_out(f"the log is damaged, and these were skipped: {faults}{where}")
        if meaning == _ASSUMED:
            stream.notes.add(f"its preambles do not follow its seconds, so each time tag is {_ASSUMED}")
        if log.tagged_days[-1] < 7:
            stream.notes.add("its GPS week is 0: the receiver had no fix, so its times are not real ones")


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
