"""The epochs of a RINEX observation file: which lines hold whose observations, and when."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Bools, Bytes, Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.equipment import Equipment
from ionodesk.formats.rinex_epoch_lines import CLASSIC_EPOCH, MODERN_EPOCH, first_epoch_s, plain_epochs
from ionodesk.formats.rinex_fields import FIELD_BYTES, Lines
from ionodesk.formats.rinex_header import FIRST_LABEL, ObservationHeader, labelled
from ionodesk.formats.rinex_joins import LABEL_COLUMN, has_joined_headers, with_headers_apart
from ionodesk.formats.stream import RefusedError
from ionodesk.gnss.time import calendar_seconds

MOST_EPOCHS = 10_000_000
_MOST_EPOCH_LINES = 50_000
_MOST_EVENT_LINES = 200_000
_MOST_STRAYS = 20_000
_SLIPS = 6

_EVENT = re.compile(rb"(?:>[ \d.]{28}|[ \d.]{26})  ([2-5])([ \d]{0,3})")
_LAYOUT_LABEL = re.compile("VERSION|TYPES|SCALE|TIME OF")  # Those that change how epochs are read.
_NAME = re.compile(rb"[A-Z ][ \d]\d")


@dataclass(frozen=True, eq=False)
class Records:
    """Satellites' records in a block of lines, all under the same observation types."""

    lines: Lines
    first_line: int
    """The number in the file of the block's first line."""
    line: Ints
    epoch: Ints
    """Counted through the file, in the order written."""
    system: Bytes
    prn: Ints
    slip: Bools
    """The record gives slips, not observations."""


@dataclass
class Epochs:
    """Walks through the blocks of a file. Lists hold a value for each epoch or slip record, as written."""

    header: ObservationHeader
    next_line: int
    times_s: list[float] = field(default_factory=list)
    slips: list[int] = field(default_factory=list)
    """The epochs that are slip records."""
    breaks: list[int] = field(default_factory=list)
    equipment: dict[int, Equipment] = field(default_factory=dict)
    """By the epoch from which it is in use."""
    cut_at_line: int | None = None
    ended: bool = False
    _strays: int = 0
    _event_lines: int = 0
    _held: bytes = b""
    _minutes_s: dict[bytes, float] = field(default_factory=dict)
    _found: list[Ints] = field(default_factory=list)
    """Epoch number, epoch line, first record's line and count of the epochs not yet handed on, as rows."""
    _layout: tuple[object, ...] = ()
    _plain: tuple[Floats, Ints, list[int]] | None = None
    """For the marks of this block: their times, the rest of `_found`, and where each plain run ends."""

    def __post_init__(self) -> None:
        self._follow_header()

    def _follow_header(self) -> None:
        """Take from the header what every epoch needs, so that it is worked out only once."""
        self._modern = self.header.modern
        self._lines_each = 1 if self._modern else -(-len(self.header.types("G")) // 5)
        self._minutes_s.clear()
        layout = (self._lines_each, self.header.system, self.header.time_system)
        if layout != self._layout:
            self._layout, self._plain = layout, None
        self.equipment[len(self.times_s)] = self.header.equipment

    def records(self, block: bytes, last: bool = False) -> Iterator[Records]:
        """Use each result before asking for the next: header records in between change `header`."""
        lines = self._lines(block, last)
        marks = [*self._marks(lines), len(lines)]
        done, index, self._plain = 0, -1, None
        while (index := bisect_left(marks, done, index + 1)) < len(marks) - 1:
            line = marks[index]
            if done < line:
                self._skip(lines, done, line)
                done = line
            final = index == len(marks) - 2
            if final and not last:
                break  # Only the next epoch shows where this one ends.
            if (done := marks[self._take_plain_epochs(lines, marks, index)]) > line:
                continue
            found = (MODERN_EPOCH if self._modern else CLASSIC_EPOCH).match(lines.text, lines.starts[line])
            if found and found[3] in b"016":
                done = self._take_epoch(lines, line, marks[index + 1], found, final)
                continue
            if not (event := self._event(lines, line, last)):
                break
            start, flag, records = event
            if any(_LAYOUT_LABEL.search(labelled(record)[0]) for record in records):
                yield from self._flush(lines)
            if flag:
                self._event_lines += 1 + len(records)
                self._apply(records, flag, self.next_line + start, another_file=start == line)
            done = start + len(records)
            if self.ended:
                break
        yield from self._flush(lines)
        if self.ended:
            return
        if last or len(marks) == 1:
            self._skip(lines, done, len(lines))
            done = len(lines)
        self._check_limits(len(lines) - done)
        self._held = lines.since(done)
        self.next_line += done

    def _lines(self, block: bytes, last: bool) -> Lines:
        """Split into lines the text that was held back, followed by the new block."""
        if block and not block.endswith(b"\n"):
            lines = Lines(self._with_last_line_ended(self._held + block))
        else:
            lines = Lines(self._held, block)
        if has_joined_headers(lines):
            lines = Lines(with_headers_apart(lines.since(0)))
        if last and (lost := self._trimmed_lines(lines)):
            lines = Lines(lines.since(0), b"\n" * lost)
        return lines

    def _check_limits(self, held_lines: int) -> None:
        recent_s = self.times_s[-_MOST_STRAYS:]
        for past, limit in (
            (len(self.times_s) > MOST_EPOCHS, f"{MOST_EPOCHS:,} epochs"),
            (held_lines > _MOST_EPOCH_LINES, f"{_MOST_EPOCH_LINES:,} lines in an epoch"),
            (self._event_lines > _MOST_EVENT_LINES, f"{_MOST_EVENT_LINES:,} lines of events"),
            (
                len(recent_s) == _MOST_STRAYS and len(set(recent_s)) < _MOST_STRAYS / 100,
                "100 copies of each epoch",
            ),
        ):
            if past:
                raise RefusedError(self.header.name, f"is past the limit of {limit}", self.next_line)

    def _with_last_line_ended(self, text: bytes) -> bytes:
        """A last line that stops where a field does is whole. Any other was cut, and goes."""
        start = text.rfind(b"\n") + 1
        line = text[start:]
        width = len(line) - (3 if self._modern else 0)
        if width % FIELD_BYTES in (0, 14, 15) or labelled(line)[0] or _EVENT.fullmatch(line.rstrip()):
            return text + b"\n"
        if line.strip():
            self.cut_at_line = self.next_line + text.count(b"\n")
        return text[:start]

    def _trimmed_lines(self, lines: Lines) -> int:
        """The blank lines that an editor took off the end: ones that the epoch's other records have."""
        marks, each = self._marks(lines), self._lines_each
        if not marks or each == 1 or self.cut_at_line or self.header.notes.cut:
            return 0
        first, end = self._extent(marks[-1], self._listed(lines, marks[-1], len(lines)))
        lost = end - len(lines)
        usual = 0 < lost < each and any(
            not b"".join(lines[row] for row in range(after - lost, after)).strip()
            for after in range(first + each, end, each)
        )
        return lost if usual else 0

    def _marks(self, lines: Lines) -> list[int]:
        """The lines that start an epoch, an event or another file's header."""
        every = slice(None)
        if self._modern:
            marked = lines.characters(every, 0) == ord(">")
        else:  # A record's second value has its point at column 26, where an epoch has a blank.
            marked = (lines.lengths > 28) & (lines.characters(every, 26) == ord(" "))
            few = np.flatnonzero(marked)
            marked[few] = (lines.characters(few, 27) == ord(" ")) & (lines.characters(few, 28) - ord("0") < 7)
        headers = np.flatnonzero(lines.characters(every, LABEL_COLUMN) == FIRST_LABEL[0])
        marked[[line for line in headers.tolist() if FIRST_LABEL in lines[line]]] = True
        return list(np.flatnonzero(marked).tolist())

    def _skip(self, lines: Lines, start: int, end: int) -> None:
        if start < end and (stray := lines.text[lines.starts[start] : lines.starts[end]]).strip(
            b" \t\n\x00\x1a"
        ):
            self._strays += 1
            if self._strays > _MOST_STRAYS:
                cause = f"is damaged in more than the limit of {_MOST_STRAYS:,} places"
                raise RefusedError(self.header.name, cause, self.next_line + start)
            blank = stray[: len(stray) - len(stray.lstrip())].count(b"\n")
            self.header.notes.left_out(
                "lines that belong to no epoch are skipped", self.next_line + start + blank
            )

    def _take_plain_epochs(self, lines: Lines, marks: list[int], index: int) -> int:
        """Note the sound epochs from this mark on, and return the index of the first mark that is none."""
        if not self._plain:
            at = np.array(marks)
            times_s, counts = plain_epochs(lines, at[:-1], self._modern, self.header.in_gps_time)
            firsts = at[:-1] + (1 if self._modern else np.maximum(1, -(-counts // 12)))
            sound = np.isfinite(times_s) & (firsts + counts * self._lines_each == at[1:])
            sound[-1] = False  # Only the next epoch shows where it ends.
            stops = np.flatnonzero(~sound)
            ends = np.repeat(stops, np.diff(stops, prepend=-1))
            self._plain = times_s, np.column_stack([at[:-1], firsts, counts]), ends.tolist()
        times_s, rows, ends_at = self._plain
        if (end := ends_at[index]) > index:
            self._found.append(np.column_stack([len(self.times_s) + np.arange(end - index), rows[index:end]]))
            self.times_s += times_s[index:end].tolist()
        return end

    def _take_epoch(self, lines: Lines, line: int, limit: int, match: re.Match[bytes], final: bool) -> int:
        """Note an epoch that may reach up to line `limit`, and return the line after it."""
        minute, second, flag, declared = match.groups()
        try:
            if minute not in self._minutes_s:
                year, month, day, hour, minutes = map(int, minute.split())
                self._minutes_s[minute] = self.header.in_gps_time(
                    calendar_seconds(year, month, day, hour, minutes)
                )
            second_s, count = float(second), int(declared or 0)
            if second_s >= 61:
                raise ValueError
        except ValueError:
            self.header.notes.left_out("an epoch with an impossible time is left out", self.next_line + line)
            return limit
        first, end = self._extent(line, count)
        if end != limit:
            if final and end > limit and not self._listed_fewer(lines, line, limit):
                self.cut_at_line = self.next_line + line
                return limit
            count = self._true_count(lines, line, limit, count)
            if count < 0:
                self.header.notes.left_out(
                    "an epoch with too many or too few lines is left out", self.next_line + line
                )
                return limit
            first, end = self._extent(line, count)
        number = len(self.times_s)
        self.times_s.append(self._minutes_s[minute] + second_s)
        self._found.append(np.array([[number, line, first, count]]))
        if flag != b"0":
            (self.slips if int(flag) == _SLIPS else self.breaks).append(number)
        return end

    def _extent(self, line: int, count: int) -> tuple[int, int]:
        """The first line of an epoch's records, and the line after them."""
        if self._modern:
            return line + 1, line + 1 + count
        first = line + max(1, -(-count // 12))
        return first, first + count * self._lines_each

    def _listed(self, lines: Lines, line: int, limit: int) -> int:
        """The number of satellites that a RINEX 2 epoch names."""
        count = 0
        for row in range(line, limit):
            text = lines[row]
            if row > line and text[:32].strip():
                break
            names = sum(bool(_NAME.fullmatch(text[at : at + 3])) for at in range(32, 68, 3))
            count += names
            if names < 12:
                break
        return count

    def _listed_fewer(self, lines: Lines, line: int, limit: int) -> bool:
        return (
            not self._modern and self._extent(line, self._listed(lines, line, limit))[1] == limit > line + 1
        )

    def _true_count(self, lines: Lines, line: int, limit: int, declared: int) -> int:
        """The number of records where the lines do not fit the declared one; -1 if that cannot be known."""
        filled = (
            line
            + 1
            + lines.text[lines.starts[line] : lines.starts[limit]].rstrip(b" \t\n\x00\x1a").count(b"\n")
        )
        if self._modern:
            names = [lines[row][:3] for row in range(line + 1, min(filled, line + 1000))]
            named = [name for name in names if _NAME.fullmatch(name)]
            sound = len(named) == sum(bool(name.strip()) for name in names)
            count = len(names) if sound else declared
            # Where a stretch of the file is lost, the records after it are a later epoch's.
            spliced = (count != declared or not sound) and self._gap_follows(lines, line, limit)
            if spliced or len(set(named)) < len(named) or len(names) < count:
                return -1
        else:  # Records are known only by their order, so every line must be accounted for.
            count = self._listed(lines, line, limit)
            end = self._extent(line, count)[1]
            if end > limit or any(b"." in lines[row][10::FIELD_BYTES] for row in range(end, filled)):
                return -1
        if count != declared:
            self.header.notes.add(
                "an epoch's count differs from its satellites: these are used", self.next_line + line
            )
        return count

    def _gap_follows(self, lines: Lines, line: int, limit: int) -> bool:
        if limit == len(lines) or len(self.times_s) < 2:
            return False
        this_s, next_s = (first_epoch_s(lines[row] + b"\n", self._modern) for row in (line, limit))
        return bool(this_s and next_s and next_s - this_s > 1.5 * abs(self.times_s[-1] - self.times_s[-2]))

    def _event(self, lines: Lines, line: int, last: bool) -> tuple[int, bytes, list[bytes]] | None:
        """The first record's line, flag and records of an event or another file's header; None to wait."""
        text = lines[line]
        event = _EVENT.match(text)
        if FIRST_LABEL in text:
            start, most, flag = line, _MOST_EPOCH_LINES, b"4"
        elif event:
            start, most, flag = line + 1, int(event[2].replace(b" ", b"") or 0), event[1]
        elif found := MODERN_EPOCH.match(text + b"\n"):
            start, most, flag = line + 1, int(found[4]), found[3]
        else:
            return line, b"", []  # No epoch after all: skipped with what follows.
        records: list[bytes] = []
        pattern = MODERN_EPOCH if self._modern else CLASSIC_EPOCH
        while len(records) < most:
            if start + len(records) == len(lines):
                if last:
                    break
                return None
            record = lines[start + len(records)]
            label = labelled(record)[0]
            if not label and pattern.match(record + b"\n"):
                break  # The count was too high.
            records.append(record)
            if label == "END OF HEADER" and start == line:
                break
        return start, flag, records

    def _apply(self, records: list[bytes], flag: bytes, number: int, another_file: bool) -> None:
        header = self.header
        name, moved = header.site_change(records) if self.times_s else ("", False)
        if name and (another_file or moved):
            # Under the first station's name and position, another's data would be a false gradient.
            header.notes.left_out(
                f"the data of another station, {name}, start here and are left out: split the file", number
            )
            self.ended = True
            return
        if flag == b"2" or (flag == b"3" and (name or moved)):
            change = "the antenna starts to move" if flag == b"2" else "a new site is occupied"
            header.notes.add(f"{change}: the station's position does not hold from here", number - 1)
        header.apply(records, number)
        if header.modern != self._modern:
            raise FileError(
                header.name, "files of different RINEX versions are joined here: split them", number
            )
        self._follow_header()
        if flag in b"23":
            self.breaks.append(len(self.times_s))

    def _flush(self, lines: Lines) -> Iterator[Records]:
        if not self._found:
            return
        numbers, epoch_lines, firsts, counts = np.concatenate(self._found).T
        self._found.clear()
        epoch = np.repeat(numbers, counts)
        place = np.arange(len(epoch)) - np.repeat(np.cumsum(counts) - counts, counts)
        line = np.repeat(firsts, counts) + place * self._lines_each
        own = self.header.system if self.header.system in "RECJ" else "G"
        if self._modern:
            system, prn = lines.satellites(line, 0, own)
        else:
            system, prn = lines.satellites(
                np.repeat(epoch_lines, counts) + place // 12, 32 + place % 12 * 3, own
            )
        sound = self._noted(prn > 0, line, "a record with no satellite name is left out")
        sound &= self._noted(
            _once(epoch, system, prn) | ~sound,
            line,
            "a satellite that an epoch names twice is left out of it",
        )
        slip = np.isin(epoch[sound], self.slips[-len(numbers) :])
        yield Records(lines, self.next_line, line[sound], epoch[sound], system[sound], prn[sound], slip)

    def _noted(self, sound: Bools, line: Ints, fault: str) -> Bools:
        if not sound.all():
            self.header.notes.left_out(
                fault, self.next_line + int(line[np.argmin(sound)]), int(np.sum(~sound))
            )
        return sound


def _once(epoch: Ints, system: Bytes, prn: Ints) -> Bools:
    """False for the records of a satellite that an epoch names twice: either may be another's."""
    key = (epoch * 256 + system) * 100 + prn
    ordered = np.sort(key)
    return ~np.isin(key, ordered[1:][ordered[1:] == ordered[:-1]])
