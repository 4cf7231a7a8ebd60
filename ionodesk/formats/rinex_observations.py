"""RINEX 2, 3 and 4 observation files, read a block at a time with NumPy."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.equipment import periods
from ionodesk.formats.observations import Choose, Observations, SystemObservations
from ionodesk.formats.rinex_epochs import Epochs, Records
from ionodesk.formats.rinex_fields import FIELD_BYTES
from ionodesk.formats.rinex_header import SYSTEMS, ObservationHeader, read_observation_header
from ionodesk.formats.stream import RefusedError, Stream
from ionodesk.gnss.time import to_iso

_WILD_S = 3000.0
MOST_VALUES = 500_000_000
"""Held in memory from one file: 4 GB."""


def parse_observations(stream: Stream, choose: Choose | None = None) -> Observations:
    """The whole epochs of a file. What had to be left out is in the warnings."""
    header, header_lines = read_observation_header(stream)
    epochs = Epochs(header, len(header_lines) + 1)
    collector = _Collector(header, choose)
    tail = b""
    for block in stream.blocks():
        if not block.endswith(b"\n"):
            tail = block
            continue
        for records in epochs.records(block):
            collector.take(records)
        if epochs.ended:
            break
    else:
        for records in epochs.records(tail, last=True):
            collector.take(records)
    return collector.finished(epochs)


class _Growing:
    """An array that grows in place, so that a large file is never held twice."""

    def __init__(self, dtype: type, missing: float) -> None:
        self._dtype: np.dtype[Any] = np.dtype(dtype)
        self._missing = missing
        self._bytes = bytearray()

    def put(self, start: int, values: NDArray[Any]) -> None:
        """Append values at row `start`; the rows since the last ones are missing."""
        gap = start - len(self._bytes) // self._dtype.itemsize
        if gap:
            self._bytes += np.full(gap, self._missing, self._dtype).data
        self._bytes += np.ascontiguousarray(values, self._dtype).data

    def array(self, rows: int) -> NDArray[Any]:
        self.put(rows, np.empty(0))
        return np.frombuffer(self._bytes, self._dtype)


class _System:
    def __init__(self) -> None:
        self.rows = 0
        self.epoch, self.prn = _Growing(np.int64, 0), _Growing(np.int64, 0)
        self.values: dict[str, _Growing] = {}
        self.loss_of_lock: dict[str, _Growing] = {}

    def arrays(self) -> SystemObservations:
        return SystemObservations(
            self.epoch.array(self.rows),
            self.prn.array(self.rows),
            {name: column.array(self.rows) for name, column in self.values.items()},
            {name: column.array(self.rows) for name, column in self.loss_of_lock.items()},
        )


class _Collector:
    def __init__(self, header: ObservationHeader, choose: Choose | None) -> None:
        self._header, self._choose = header, choose
        self._systems: dict[str, _System] = {}
        self._chosen: dict[tuple[str, tuple[str, ...]], list[int]] = {}
        self._seen = np.zeros((256, 100), bool)
        self._read = self._damaged = 0
        self._first_damaged_line: int | None = None

    def take(self, records: Records) -> None:
        header = self._header
        for code in np.flatnonzero(np.bincount(records.system)).tolist():
            letter, rows = chr(code), np.flatnonzero(records.system == code)
            types = header.types(letter)
            if letter not in SYSTEMS or not types:
                line = records.first_line + int(records.line[rows[0]])
                header.notes.left_out(
                    f"a record of constellation {letter}, which has no observation types, is left out",
                    line,
                    len(rows),
                )
                continue
            self._seen[code, records.prn[rows]] = True
            if (letter, types) not in self._chosen:
                wanted = set(types if self._choose is None else self._choose(letter, types))
                self._chosen[letter, types] = sorted(types.index(name) for name in wanted if name in types)
            if columns := self._chosen[letter, types]:
                self._take_system(letter, records, rows, columns)
        if sum(system.rows * (len(system.values) + 2) for system in self._systems.values()) > MOST_VALUES:
            raise RefusedError(header.name, f"holds more than the limit of {MOST_VALUES:,} values: split it")

    def _take_system(self, letter: str, records: Records, rows: Ints, columns: list[int]) -> None:
        header, line = self._header, records.line[rows]
        below, place = np.divmod(np.array(columns), 1000 if header.modern else 5)
        starts = np.repeat(place * FIELD_BYTES + 3 * header.modern, len(rows))
        fields = records.lines.values((below[:, None] + line).ravel(), starts)
        shape = (len(columns), len(rows))
        table, digits, malformed = (
            fields[0].reshape(shape),
            fields[1].reshape(shape),
            fields[2].reshape(shape),
        )
        if (slip := records.slip[rows]).any():  # A slip counts however its size is written.
            table[malformed & slip], malformed[:, slip] = 1.0, False
        damaged = malformed.any(axis=0)
        self._read += len(rows)
        if damaged.any():
            number = records.first_line + int(line[np.argmax(damaged)])
            table[:, damaged] = np.nan
            self._damaged += int(damaged.sum())
            self._first_damaged_line = self._first_damaged_line or number
            header.notes.left_out("a record with a malformed value is left out", number, int(damaged.sum()))
        system = self._systems.setdefault(letter, _System())
        system.epoch.put(system.rows, records.epoch[rows])
        system.prn.put(system.rows, records.prn[rows])
        types = header.types(letter)
        for column, values, loss_of_lock in zip(columns, table, digits, strict=True):
            name, scale = types[column], header.scale(letter, column)
            system.values.setdefault(name, _Growing(np.float64, np.nan)).put(
                system.rows, values if scale == 1 else values / scale
            )
            if name[0] == "L":
                system.loss_of_lock.setdefault(name, _Growing(np.uint8, 0)).put(system.rows, loss_of_lock)
        system.rows += len(rows)

    def finished(self, epochs: Epochs) -> Observations:
        header = self._header
        written_s = np.array(epochs.times_s)
        is_slip = np.zeros(len(written_s), bool)
        is_slip[epochs.slips] = True
        if is_slip.all():
            causes = "".join(f"; {message}" for message in header.notes.messages)
            fault = "holds no whole epoch of observations" + causes
            raise (RefusedError if epochs.cut_at_line or not causes else FileError)(
                header.name, fault, epochs.cut_at_line
            )
        if self._damaged > self._read / 2:
            raise FileError(
                header.name, "its values do not stand in RINEX's columns", self._first_damaged_line
            )
        kept = _in_order(written_s, np.flatnonzero(~is_slip), header)
        times_s = written_s[kept]
        self._note_end(epochs, times_s)

        breaks = np.zeros(len(times_s) + 1, bool)
        following = np.flatnonzero(~is_slip)
        following_s = np.append(written_s[following], np.inf)
        starts_s = following_s[np.searchsorted(following, list(epochs.equipment))].tolist()
        by_start = dict(zip(starts_s, epochs.equipment.values(), strict=True))
        timeline = periods(replace(by_start[s], start_s=s) for s in sorted(by_start) if s <= times_s[-1])
        breaks[np.searchsorted(times_s, following_s[np.searchsorted(following, epochs.breaks)])] = True
        breaks[np.searchsorted(times_s, [equipment.start_s for equipment in timeline[1:]])] = True

        place = np.full(len(written_s), -1)
        place[kept] = np.arange(len(kept))
        as_written = np.array_equal(place, np.arange(len(place)))
        systems = {}
        for letter in sorted(self._systems, key=SYSTEMS.index):
            system = self._systems.pop(letter).arrays()
            systems[letter] = (
                system if as_written else _tidied(system, place, is_slip, np.searchsorted(times_s, written_s))
            )
        satellites = tuple(f"{chr(code)}{prn:02d}" for code, prn in np.argwhere(self._seen).tolist())
        return header.observations(times_s, breaks[:-1], systems, satellites, timeline)

    def _note_end(self, epochs: Epochs, times_s: Floats) -> None:
        header, last = self._header, to_iso(times_s[-1])
        if epochs.cut_at_line or header.notes.cut:
            header.notes.cut_off(f"the file is cut off: its last whole epoch is {last}", epochs.cut_at_line)
        elif header.last_time_s is not None and len(times_s) > 1:
            promised_s = header.in_gps_time(header.last_time_s)
            if promised_s - times_s[-1] > 1.5 * np.median(np.diff(times_s)):
                header.notes.cut_off(f"the data end at {last}, though the header says {to_iso(promised_s)}")


def _in_order(written_s: Floats, epochs: Ints, header: ObservationHeader) -> Ints:
    """The epochs to keep, by time. Of two at one time, one that lies between its neighbours comes first."""
    times_s = written_s[epochs]
    steps_s = np.diff(times_s)
    if np.all(steps_s > 0):
        return epochs
    # One epoch far from two neighbours that follow each other has a damaged date.
    wild = (steps_s[:-1] * steps_s[1:] < 0) & (np.minimum(abs(steps_s[:-1]), abs(steps_s[1:])) > _WILD_S)
    wild &= np.abs(steps_s[:-1] + steps_s[1:] - _WILD_S / 2) < _WILD_S / 2
    if wild.any():
        header.notes.left_out("an epoch dated far from its neighbours is left out", count=int(wild.sum()))
        epochs = epochs[~np.r_[False, wild, False]]
        times_s = written_s[epochs]
        steps_s = np.diff(times_s)
    astray = np.r_[False, steps_s < 0] | np.r_[steps_s < 0, False]
    order = np.lexsort((astray, times_s))
    first = np.r_[True, np.diff(times_s[order]) > 0]
    if not first.all():
        header.notes.left_out("a duplicate epoch is left out", count=int(np.sum(~first)))
    if backward := int(np.sum(np.diff(order[first]) < 0)):
        header.notes.add("an epoch out of time order is put in its place", count=backward)
    return epochs[order[first]]


def _tidied(system: SystemObservations, place: Ints, is_slip: Bools, due: Ints) -> SystemObservations:
    """Rows in time order, without those of dropped epochs, and with slip records as loss of lock.

    For each epoch as written, `place` is its index if it is kept, and `due` the first kept one not before it.
    """
    rows = np.flatnonzero(place[system.epoch] >= 0)
    rows = rows[np.argsort(place[system.epoch[rows]], kind="stable")]
    epoch, prn = place[system.epoch[rows]], system.prn[rows]
    loss_of_lock = {name: digits[rows] for name, digits in system.loss_of_lock.items()}
    slips = np.flatnonzero(is_slip[system.epoch])
    for number in np.unique(system.prn[slips]):
        own, own_slips = np.flatnonzero(prn == number), slips[system.prn[slips] == number]
        for name, digits in loss_of_lock.items():
            slipped = own_slips[np.isfinite(system.values[name][own_slips])]
            after = np.searchsorted(epoch[own], due[system.epoch[slipped]])
            digits[own[after[after < len(own)]]] |= 1
    for column in system.values.values():  # In place, so that a large file is never held twice.
        column[: len(rows)] = column[rows]
    values = {name: column[: len(rows)] for name, column in system.values.items()}
    return SystemObservations(epoch, prn, values, loss_of_lock)
