"""SBAS messages of any length. They lie in a temporary file, and come into memory a day at a time."""

import tempfile
import threading
import weakref
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.sbas_frames import DATA_BYTES, LogAccount, SbasLog
from ionodesk.gnss.time import DAY_S, WEEK_S

_FILE_BYTES = 64 << 20
"""A file goes when nothing in it is needed any more. So a full one is left for a new one."""


class _File:
    def __init__(self) -> None:
        self.handle, self.size = tempfile.TemporaryFile(prefix="ionodesk-"), 0  # noqa: SIM115
        weakref.finalize(self, self.handle.close)


class _Stored:
    """Some bytes in a temporary file."""

    _lock = threading.Lock()
    _open: Callable[[], _File | None] = staticmethod(lambda: None)

    def __init__(self, content: bytes) -> None:
        with self._lock:
            try:
                if (file := _Stored._open()) is None or file.size > _FILE_BYTES:
                    _Stored._open = weakref.ref(file := _File())
                file.handle.seek(file.size)
                file.handle.write(content)
                file.handle.flush()
            except OSError as error:
                cause = f"cannot take the SBAS messages ({error.strerror}). Make room there"
                raise FileError(tempfile.gettempdir(), cause) from None
            self._file, self._at, self._size = file, file.size, len(content)
            file.size += len(content)

    def read(self) -> bytes:
        with self._lock:
            self._file.handle.seek(self._at)
            return self._file.handle.read(self._size)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Stored, (self.read(),)


@dataclass(frozen=True, eq=False)
class _Piece:
    """Messages of one GEO that start on one day, in order of time."""

    prn: int
    first_s: float
    last_s: float
    tags_s: tuple[float, float]
    """The first and last time that the log gives."""
    type_counts: Ints
    checked: bool
    """Whether the log held at least a part of each CRC."""
    stored: _Stored

    @staticmethod
    def of(log: SbasLog) -> "_Piece":
        times_s = np.array([np.diff(log.start_s, prepend=0), log.tag_s - log.start_s])  # These pack well.
        content = times_s.tobytes() + log.crc_bits.astype(np.uint8).tobytes() + log.frames.tobytes()
        tags_s = (float(log.tag_s.min()), float(log.tag_s.max()))
        return _Piece(
            log.prn.item(0),
            log.start_s.item(0),
            log.start_s.item(-1),
            tags_s,
            np.bincount(log.types, minlength=64),
            bool(log.crc_bits.all()),
            _Stored(zlib.compress(content, 1)),
        )

    @property
    def day(self) -> int:
        return int(self.first_s // DAY_S)

    def __len__(self) -> int:
        return int(self.type_counts.sum())

    def loaded(self) -> SbasLog:
        count, content = len(self), np.frombuffer(zlib.decompress(self.stored.read()), np.uint8)
        steps_s, lags_s = content[: 16 * count].view(np.float64).reshape(2, -1)
        start_s, crc_bits = np.cumsum(steps_s), content[16 * count : 17 * count].astype(np.int64)
        frames = content[17 * count :].reshape(-1, DATA_BYTES)
        return SbasLog(np.full(count, self.prn), start_s, start_s + lags_s, frames, crc_bits)


@dataclass(frozen=True, eq=False)
class LogShelf:
    """At most one sound L1 message for each GEO and second."""

    pieces: tuple[_Piece, ...]
    """By GEO and time. No two overlap."""
    skipped: Mapping[str, int] = field(default_factory=dict)
    """Counts by the keys of `SKIPS`."""
    accounts: tuple[LogAccount, ...] = ()

    @staticmethod
    def of(log: SbasLog) -> "LogShelf":
        """Put away messages that are in memory."""
        breaks = np.flatnonzero((np.diff(log.prn) != 0) | (np.diff(log.start_s // DAY_S) != 0)) + 1
        parts = np.split(np.arange(len(log)), breaks) if len(log) else []
        return LogShelf(tuple(_Piece.of(log.take(rows)) for rows in parts), log.skipped)

    @staticmethod
    def merged(shelves: Iterable["LogShelf"]) -> "LogShelf":
        """Join several logs. Where two disagree, the one with more of the CRC is right."""
        skipped, accounts = Counter[str](), list[LogAccount]()
        by_day: dict[tuple[int, int], list[_Piece]] = defaultdict(list)
        for shelf in shelves:
            skipped.update(shelf.skipped)
            accounts += shelf.accounts
            for piece in shelf.pieces:
                by_day[piece.prn, piece.day].append(piece)
        pieces: list[_Piece] = []
        for key in sorted(by_day):
            own = sorted(by_day[key], key=lambda piece: piece.first_s)
            if any(earlier.last_s >= later.first_s for earlier, later in pairwise(own)):
                joined = LogShelf.of(SbasLog.merged(piece.loaded() for piece in own))
                own = list(joined.pieces)
                skipped.update(joined.skipped)
            pieces += own
        return LogShelf(tuple(pieces), dict(+skipped), tuple(sorted(accounts, key=lambda one: one.name)))

    def dated(self) -> "LogShelf":
        """Drop the messages of week 0, which a receiver writes before its first fix, if there are others."""
        kept = replace(self, pieces=tuple(piece for piece in self.pieces if piece.first_s >= WEEK_S))
        if not len(kept):
            return self
        return replace(kept, skipped=dict(Counter(self.skipped) + Counter(untimed=len(self) - len(kept))))

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    @cached_property
    def prns(self) -> tuple[int, ...]:
        """The PRNs of the geostationary satellites in the log."""
        return tuple(sorted({piece.prn for piece in self.pieces}))

    @property
    def satellites(self) -> tuple[str, ...]:
        """The GEOs as RINEX names them."""
        return tuple(f"S{prn - 100}" for prn in self.prns)

    @property
    def tagged_days(self) -> list[int]:
        """The days of the times that the logs give, counted in GPS time."""
        return sorted({int(tag_s // DAY_S) for piece in self.pieces for tag_s in piece.tags_s})

    def tags_s(self) -> Iterator[Floats]:
        """Give the distinct times in the logs, a day at a time."""
        for day in self.tagged_days:
            tag_s = self.loaded(None, day * DAY_S - 5, (day + 1) * DAY_S + 5).tag_s
            yield np.unique(tag_s[tag_s // DAY_S == day])

    def days(self, prn: int) -> list[int]:
        """List the days, counted in GPS time, on which a GEO has messages."""
        return sorted({piece.day for piece in self.pieces if piece.prn == prn})

    def type_counts(self, prn: int) -> Ints:
        """Count a GEO's messages of each of the 64 types."""
        return sum((piece.type_counts for piece in self.pieces if piece.prn == prn), np.zeros(64, np.int64))

    def checked(self, prn: int) -> bool:
        """Tell whether the logs held a CRC, or a part of one, for every message of a GEO."""
        return all(piece.checked for piece in self.pieces if piece.prn == prn)

    def loaded(self, prn: int | None = None, from_s: float = -np.inf, until_s: float = np.inf) -> SbasLog:
        """Bring into memory the messages that start from one time and before another, of a GEO or of all."""
        parts = [
            log.take((log.start_s >= from_s) & (log.start_s < until_s))
            for piece in self.pieces
            if prn in (None, piece.prn) and piece.last_s >= from_s and piece.first_s < until_s
            for log in [piece.loaded()]
        ]
        return SbasLog.joined(parts)
