"""Tables as spreadsheets save them: any encoding, delimiter and decimal mark, under any title rows."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import FileError
from ionodesk.formats.csv_export import FORMULA_STARTS
from ionodesk.formats.text import decode_text
from ionodesk.formats.unpack import unpack

Columns = Mapping[str, Sequence[str]]
"""For each column's name, its other spellings. Case, blanks and punctuation do not count."""

MOST_TITLE_ROWS = 50
_DELIMITERS = ",;\t| "
_BLANKS = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none"))
_UNITS = {"degree": "deg", "degrees": "deg", "metres": "m", "meters": "m"}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
_DECIMAL = {mark: re.compile(rf"[-+]?[\d.,]*[{mark}]\d+(?:[eE][-+]?\d+)?") for mark in ".,"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were asked for and found."""

    name: str
    lines: tuple[int, ...]
    """Each row's line in the file."""
    cells: Mapping[str, Sequence[str]]
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def texts(self, column: str) -> list[str]:
        """A column's cells, without the apostrophe that guards a formula; all empty if it is absent."""
        return [
            cell[1:] if cell.startswith("'") and cell.lstrip(" '").startswith(FORMULA_STARTS) else cell
            for cell in self.cells.get(column, [""] * len(self))
        ]

    def numbers(self, column: str) -> Floats:
        """A column's numbers; NaN where blank or absent. Text, or a number with two readings, is an error."""
        cells = zip(self.texts(column), self.lines, strict=True)
        return np.array([self._number(cell, column, line) for cell, line in cells], dtype=float)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell shows, beyond doubt, to be decimal."""
        cells = {_bare(cell) for column in self.cells.values() for cell in column if cell[-1:].isdigit()}
        return {
            mark
            for mark in ".,"
            if any(
                cell.count(mark) == 1 and _DECIMAL[mark].fullmatch(cell) and not _EITHER.fullmatch(cell)
                for cell in cells
            )
        }

    def _number(self, cell: str, column: str, line: int) -> float:
        if cell.casefold() in _BLANKS:
            return math.nan
        text = _bare(cell)
        if _EITHER.fullmatch(text):
            mark, marks = text[-4], self._decimal_marks
            if not (
                marks == {mark} or (mark == "." and marks != {","}) or (not marks and self.delimiter == ";")
            ):
                if marks != {"."}:
                    cause = f"'{cell}' in column {column} has two readings: save it without thousands marks"
                    raise FileError(self.name, cause, line)
                text = text.replace(mark, "")
        else:
            text = next((text.replace(mark, "") for mark in ".," if _GROUPED[mark].fullmatch(text)), text)
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            raise FileError(self.name, f"'{cell[:40]}' in column {column} is not a number", line)
        return float(text)


def _bare(cell: str) -> str:
    """With a plain minus sign, and without the blanks or apostrophes that group thousands."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").removeprefix("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def _key(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).replace("°", "deg").casefold()))


def read_table(path: Path, columns: Columns, optional: Columns | None = None) -> Table:
    """The table whose heading row names all of `columns`. Other columns are passed over."""
    with closing(unpack(path)) as streams:
        stream = next(streams, FileError(path, "holds no file"))
        if isinstance(stream, FileError):
            raise stream
        if stream.name != str(path) and re.search(
            r"Content_Types|mimetype|Configurations2|META-INF", stream.name
        ):
            raise FileError(path, "is a workbook: save the sheet as CSV")
        text = decode_text(stream.whole())
        if stream.notes.cut:
            raise FileError(path, "is cut off")
    return parse_table(text, str(path), columns, optional)


def parse_table(text: str, name: str, columns: Columns, optional: Columns | None = None) -> Table:
    """`read_table`, for text that is already decoded."""
    if "\x00" in text:
        raise FileError(name, "is not text: save the sheet as CSV")
    delimiter, heading_line, heading, places = _heading(text, name, columns, optional or {})
    lines, rows = [], []
    try:
        for line, row in _rows(text, delimiter):
            if line <= heading_line or row == heading or (row[0].startswith("#") and not any(row[1:])):
                continue
            if any(row[len(heading) :]):
                cause = (
                    f"has {len(row)} cells under {len(heading)} headings: quote cells that hold '{delimiter}'"
                )
                raise FileError(name, cause, line)
            lines.append(line)
            rows.append(row + [""] * (len(heading) - len(row)))
    except csv.Error as error:
        raise FileError(
            name, "has a quotation mark that is not closed", lines[-1] + 1 if lines else None
        ) from error
    if rows and _are_units({column: rows[0][at] for column, at in places.items()}):
        del lines[0], rows[0]
    return Table(
        name, tuple(lines), {column: [row[at] for row in rows] for column, at in places.items()}, delimiter
    )


def _are_units(cells: Mapping[str, str]) -> bool:
    """Whether a row holds just the units that end the columns' names. Other units stay, to be refused."""
    units = {column: _UNITS.get(key, key) for column, cell in cells.items() if (key := _key(cell))}
    return bool(units) and all(
        unit in {"".join(column.split("_")[-count:]) for count in range(1, column.count("_") + 1)}
        for column, unit in units.items()
    )


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, each with its first line."""
    lines = io.StringIO(text)
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter, skipinitialspace=True
    )
    line, last_line, unclosed = 1, text.count("\n"), text.count('"') % 2
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells):
            if unclosed and reader.line_num > line and reader.line_num >= last_line:
                raise csv.Error
            yield line, cells
        line = reader.line_num + 1


def _heading(
    text: str, name: str, columns: Columns, optional: Columns
) -> tuple[str, int, list[str], dict[str, int]]:
    """The delimiter, the heading's line and cells, and the place of each column."""
    spellings = {
        column: [_key(word) for word in (column, *others)]
        for column, others in {**optional, **columns}.items()
    }
    best: tuple[str, int, list[str], dict[str, int]] = (",", 1, [], {})
    best_score = (0, 0)
    for delimiter in _DELIMITERS:
        try:
            for line, row in islice(_rows(text[:100_000], delimiter), MOST_TITLE_ROWS):
                keys = [_key(cell) for cell in row]
                found = {
                    column: next((key for key in words if key in keys), None)
                    for column, words in spellings.items()
                }
                places = {column: keys.index(key) for column, key in found.items() if key is not None}
                score = (len(places.keys() & columns.keys()), len(places))
                if score > best_score:
                    best, best_score = (delimiter, line, row, places), score
        except csv.Error:
            continue
        if best[3] and best_score[0] == len(columns) and delimiter == "|":
            break  # Blanks part columns only where nothing else does.
    _, line, heading, places = best
    if missing := [column for column in columns if column not in places] or (
        [] if places else list(optional)
    ):
        raise FileError(name, f"has no column {', '.join(missing)}", line if places else None)
    keys = [_key(cell) for cell in heading]
    if doubled := [column for column, at in places.items() if keys.count(keys[at]) > 1]:
        raise FileError(name, f"has two columns {doubled[0]}", line)
    return best


def says_synthetic(table: Table) -> bool:
    """Whether the `data` column labels any row synthetic."""
    return any("synthetic" in text.lower() for text in set(table.texts("data")))
