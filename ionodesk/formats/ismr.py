"""Scintillation records in ISMR files: Septentrio's 62 columns, and NovAtel's 28, which begin alike.

A row is one satellite over one minute. The file has no header, and names neither a station nor a position.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import isinf, isnan
from pathlib import PurePath

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import decode_text
from ionodesk.gnss.time import WEEK_S

_MAKERS = {62: "Septentrio", 28: "NovAtel"}
_LEAST_COLUMNS = 25
_ROW = re.compile(
    r'\s*"?\d{3,4}"?\s*([,;\t])\s*"?\d{1,6}(?:[.,]0*)?"?\s*\1[\s"]*\d{1,3}"?\s*\1\s*"?[\w.+]+"?\s*\1'
)
_WEEKS = (1024, 4096)
"""These receivers write the full GPS week, and came after its first rollover."""
_MOST_S4 = 5.0
"""S4 saturates near 1, and focusing takes it a little higher."""
_NUMBERS = (
    ("G", 1, 37, 0), ("R", 38, 62, 37), ("R", 63, 68, 38), ("E", 71, 106, 70), ("S", 120, 140, 100),
    ("C", 141, 180, 140), ("J", 181, 190, 180), ("I", 191, 197, 190), ("S", 198, 215, 157),
    ("I", 216, 222, 208), ("C", 223, 245, 182),
)  # fmt: skip
"""Each range of satellite numbers: its letter, its first and last number, and what to subtract."""
_NAMES = {
    number: f"{letter}{number - offset:02d}"
    for letter, first, last, offset in _NUMBERS
    for number in range(first, last + 1)
}


@dataclass(frozen=True, eq=False)
class ScintillationLog:
    """The rows of one file, in the order of their times. A missing value is NaN."""

    time_s: Floats
    """The end of each row's minute."""
    number: Ints
    """The satellite, as the receiver numbers it."""
    elevation_deg: Floats
    s4: Floats
    """On the first signal, without the part that the receiver puts down to noise."""

    @property
    def satellites(self) -> list[str]:
        """The names of the satellites in the file."""
        return sorted({_NAMES[number] for number in np.unique(self.number).tolist()})


def ismr_format(start: str) -> str:
    """Name the kind of ISMR that a text begins with. Empty if it is none."""
    layout = _layout(start.splitlines())
    return _MAKERS.get(layout[1], f"{layout[1]} columns") if layout else ""


def station_of_log(name: str, stations: Iterable[str]) -> str | None:
    """Find the station with whose name a file's name begins. The longest such name wins."""
    stem = PurePath(name.replace("\\", "/")).name.upper()
    return max((each for each in stations if each and stem.startswith(each.upper())), key=len, default=None)


def parse_ismr(stream: Stream) -> ScintillationLog:
    """Read every sound row. Each kind of damage is counted, and named with its first line."""
    lines = decode_text(stream.whole()).splitlines()
    if not (layout := _layout(lines[:200])):
        raise FileError(stream.name, "holds no row of an ISMR file")
    rows: dict[tuple[float, float], tuple[float, ...]] = {}
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"'):
            continue
        try:
            row = _row(line, *layout)
        except ValueError as error:
            stream.notes.add(f"a row is left out, because {error}", number)
            continue
        if rows.setdefault((row[0], row[1]), row) is not row:
            stream.notes.add("a row is left out, because it repeats a satellite and a time", number)
    if not rows:
        raise FileError(stream.name, f"is an ISMR file with no sound row: {'; '.join(stream.notes.messages)}")
    time_s, satellite, elevation_deg, total, correction = np.array([rows[key] for key in sorted(rows)]).T
    s4 = np.sqrt(np.maximum(total**2 - np.nan_to_num(correction) ** 2, 0.0))
    return ScintillationLog(time_s, satellite.astype(np.int64), elevation_deg, s4)


def _layout(lines: Iterable[str]) -> tuple[str, int] | None:
    """Find the separator and the number of columns that most of the rows have."""
    rows = ((match[1], line) for line in lines if (match := _ROW.match(line)))
    layouts = Counter((separator, line.count(separator) + 1) for separator, line in rows)
    return next((layout for layout, _ in layouts.most_common() if layout[1] >= _LEAST_COLUMNS), None)


def _row(line: str, separator: str, columns: int) -> tuple[float, ...]:
    """Read the time, the satellite, the elevation, the total S4 and its correction."""
    cells = line.split(separator)
    if len(cells) != columns:
        raise ValueError(f"it does not have the {columns} columns of the other rows")
    week, second, number, elevation_deg, total, correction = (_number(cells[at]) for at in (0, 1, 2, 5, 7, 8))
    if not (_WEEKS[0] <= week < _WEEKS[1] and week.is_integer() and 0 <= second <= WEEK_S):
        raise ValueError("its GPS week or second is no time since 1999")
    if number not in _NAMES:
        raise ValueError("its satellite number is not known")
    if abs(elevation_deg) > 90:
        raise ValueError("its elevation lies beyond 90 deg")
    if not all(isnan(value) or 0 <= value <= _MOST_S4 for value in (total, correction)):
        raise ValueError(f"its S4 does not lie between 0 and {_MOST_S4:g}")
    return week * WEEK_S + second, number, elevation_deg, total, correction


def _number(cell: str) -> float:
    try:
        value = float(cell.strip(' "').replace(",", ".").replace("_", "?") or "nan")
    except ValueError:
        value = float("inf")
    if isinf(value):
        raise ValueError("it holds text where a number belongs")
    return value
