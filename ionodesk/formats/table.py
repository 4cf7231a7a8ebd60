"""The one way to read a table: any encoding, delimiter, decimal mark and unit, under any title rows.

Whatever is passed over is named in a warning. Where that could make a result less safe, the table is refused.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import FileError
from ionodesk.formats import table_cells
from ionodesk.formats.csv_export import FORMULA_STARTS
from ionodesk.formats.table_headings import (
    UTC,
    Columns,
    HeadingUnit,
    Vocabulary,
    fits,
    meaning,
    nearest,
    resembles,
    squeezed,
    unit_named,
)
from ionodesk.formats.text import decode_text
from ionodesk.formats.unpack import unpack
from ionodesk.gnss.time import in_gps_time
from ionodesk.notices import notify
from ionodesk.wording import counted

__all__ = ["Columns", "InputTable", "headed_columns", "parse_table", "read_table", "says_synthetic"]

MOST_TITLE_ROWS = 50
_DELIMITERS = ",;\t| "
_MOST_NAMED = 12
_PROBED_ROWS = 2  # A row of units may come before the first values.
_NUMERIC = re.compile(r"\W{0,2}\d")


@dataclass(frozen=True, eq=False)
class InputTable:
    """The columns that were asked for and found."""

    name: str
    lines: tuple[int, ...]
    """Each row's line in the file."""
    cells: Mapping[str, Sequence[str]]
    delimiter: str
    units: Mapping[str, HeadingUnit | None] = field(default_factory=dict)
    """As the file gives them."""
    warnings: tuple[str, ...] = ()
    """What was passed over, without the file's name."""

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
        """A column's numbers, in the unit that ends its name; NaN where blank or absent."""
        values = []
        for cell, line in zip(self.texts(column), self.lines, strict=True):
            marks = self._decimal_marks if table_cells.has_two_readings(cell) else set()
            try:
                values.append(table_cells.number_in(cell, marks, self.delimiter))
            except ValueError as error:
                raise FileError(self.name, f"'{cell[:40]}' in column {column} {error}", line) from None
        given, own = self.units.get(column), meaning(column).unit
        numerator, denominator = (given.size / own.size).as_integer_ratio() if given and own else (1, 1)
        with np.errstate(over="ignore"):
            return np.asarray(np.array(values) * float(numerator) / float(denominator), dtype=float)

    def times(self, column: str) -> Floats:
        """A column's times in GPS seconds; NaN where blank or absent. A heading may say that they are UTC."""
        texts, times_s = self.texts(column), {}
        places = table_cells.day_places(set(texts))
        for text, line in zip(texts, self.lines, strict=True):
            if text not in times_s:
                try:
                    time_s = table_cells.time_in(text[:80], places)
                except ValueError as error:
                    raise FileError(self.name, f"{error} (column {column})", line) from None
                times_s[text] = in_gps_time(time_s, "UTC" if self.units.get(column) == UTC else "GPS")
        return np.array([times_s[text] for text in texts], dtype=float)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return table_cells.decimal_marks(chain.from_iterable(self.cells.values()))


class _Heading(NamedTuple):
    delimiter: str
    line: int
    cells: list[str]


def read_table(
    path: Path,
    columns: Columns,
    optional: Columns | None = None,
    *,
    vital: Mapping[str, str] | None = None,
    ignored: Collection[str] = (),
) -> InputTable:
    """The table whose heading row names all of `columns`. Its warnings go to the user as notices.

    `vital` names the optional columns without which a result could be less safe, each with what follows from
    its absence, as in "has no column X, so ...". Its absence is then a warning, and the table is refused if
    an unknown column of numbers could be it. Give "" for a column that is usually absent: then only a
    heading that resembles it is refused. `ignored` are the headings that belong to the format and are not
    needed.
    """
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
        if next(streams, None) is not None:
            raise FileError(path, "holds several files, where one table is needed: unpack it")
    table = parse_table(text, str(path), columns, optional, vital=vital, ignored=ignored)
    for warning in table.warnings:
        notify(f"{path}: {warning}.")
    return table


def parse_table(
    text: str,
    name: str,
    columns: Columns,
    optional: Columns | None = None,
    *,
    vital: Mapping[str, str] | None = None,
    ignored: Collection[str] = (),
) -> InputTable:
    """Read a table as `read_table` does, from decoded text. The caller shows the table's warnings."""
    if "\x00" in text:
        raise FileError(name, "is not text: save the sheet as CSV")
    known, vital = {"data": (), **(optional or {}), **columns}, vital or {}
    vocabulary = Vocabulary(known)
    heading = _find_heading(text, name, vocabulary, columns, optional or {})
    lines, rows, warnings = _body(text, name, heading)
    under = [[row[at] for row in rows] for at in range(len(heading.cells))]
    places, units = _places(name, heading, under, vocabulary, {*columns, *vital}, warnings)
    if rows and _take_units(rows[0], places, units):
        lines, under = lines[1:], [cells[1:] for cells in under]
    harmless = {squeezed(cell) for cell in ignored}
    unused = [
        (cell, under[at])
        for at, cell in enumerate(heading.cells)
        if not vocabulary.match(cell) and squeezed(cell) not in harmless and any(under[at])
    ]
    for column, consequence in vital.items():
        if column not in places:
            _refuse_lookalikes(name, heading.line, column, unused, suspect_any=bool(consequence))
            if consequence:
                warnings.append(f"it has no column {column}, so {consequence}")
    if unused:
        warnings.append(_unused_warning([cell for cell, _ in unused], known.keys() - {"data"}, places))
    cells = {column: under[at] for column, at in places.items()}
    return InputTable(name, tuple(lines), cells, heading.delimiter, units, tuple(warnings))


def headed_columns(text: str, columns: Columns, optional: Columns) -> set[str]:
    """The columns that the text's heading names; none if it is no table with all of `columns`.

    Faults in the rows do not count: a table with a fault is still one, and its reader names the fault.
    """
    vocabulary = Vocabulary({**optional, **columns})
    try:
        heading = _find_heading(text.replace("\x00", ""), "", vocabulary, columns, optional)
        rows = (row for line, row in _rows(text, heading.delimiter) if line > heading.line)
        below = list(islice(rows, _PROBED_ROWS))
    except FileError:
        return set()
    except csv.Error:
        below = []
    places = {at: match[0] for at, cell in enumerate(heading.cells) if (match := vocabulary.match(cell))}
    # A sentence splits at blanks too, and may hold the right words. But it holds many more, over no numbers.
    mostly_known = 2 * len(places) > sum(map(bool, heading.cells))
    over_numbers = any(_NUMERIC.match(row[at]) for row in below for at in places if at < len(row))
    return set(places.values()) if mostly_known or over_numbers else set()


def says_synthetic(table: InputTable) -> bool:
    """Whether the `data` column, which any table may have, labels any row synthetic."""
    return any("synthetic" in text.lower() for text in set(table.texts("data")))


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


def _find_heading(
    text: str, name: str, vocabulary: Vocabulary, columns: Columns, optional: Columns
) -> _Heading:
    """The row, under any delimiter, that names the most columns."""
    best, best_found, best_score = _Heading(",", 1, []), set[str](), (0, 0)
    for delimiter in _DELIMITERS:
        try:
            for line, row in islice(_rows(text[:100_000], delimiter), MOST_TITLE_ROWS):
                matches = (
                    vocabulary.match(cell) for cell in row if not _NUMERIC.match(cell) and len(cell) < 80
                )
                found = {match[0] for match in matches if match}
                if (score := (len(found & columns.keys()), len(found))) > best_score:
                    best, best_found, best_score = _Heading(delimiter, line, row), found, score
        except csv.Error:
            continue
        if best_found and best_score[0] == len(columns) and delimiter == "|":
            break  # Blanks part columns only where nothing else does.
    missing = [column for column in columns if column not in best_found] or (
        [] if best_found else [*optional]
    )
    if not missing:
        return best
    if other := re.match(r'\s*(?://.*\n\s*)*(?:(<[?!a-zA-Z])|\[?\s*\{\s*")', text):
        raise FileError(name, f"is not a table but {'XML or HTML' if other[1] else 'JSON'}: give it as CSV")
    unknown = [cell for cell in best.cells if cell and not vocabulary.match(cell)][:_MOST_NAMED]
    hints = [
        f". If '{cell[:40]}' is that, head it {near}{_in_unit(near)}"
        for cell in unknown
        if (near := nearest(cell, missing))
    ]
    cause = f"has no column {', '.join(missing)}{''.join(hints)}"
    if unknown and not hints:
        cause += f". These headings are not known: {', '.join(repr(cell[:40]) for cell in unknown)}"
    raise FileError(name, cause, best.line if best_found else None)


def _body(text: str, name: str, heading: _Heading) -> tuple[list[int], list[list[str]], list[str]]:
    """The rows under the heading, each once and at full width, with their lines, and warnings."""
    width, line = len(heading.cells), heading.line
    first_lines: dict[tuple[str, ...], int] = {}
    repeated, short = [], []
    try:
        for line, row in _rows(text, heading.delimiter):
            if row == heading.cells or (row[0].startswith("#") and not any(row[1:])):
                continue
            if line < heading.line:  # Sorting a sheet can move its heading down among the rows.
                if len(row) == width and 2 * sum(bool(_NUMERIC.match(cell)) for cell in row) > width:
                    raise FileError(
                        name, f"has a row of values above its heading in line {heading.line}", line
                    )
                continue
            if any(row[width:]):
                cure = f"quote cells that hold '{heading.delimiter}'"
                raise FileError(name, f"has {len(row)} cells under {width} headings: {cure}", line)
            if len(row) < width:
                short.append(line)
            if first_lines.setdefault((*row[:width], *[""] * (width - len(row))), line) != line:
                repeated.append(line)
    except csv.Error as error:
        raise FileError(name, "has a quotation mark that is not closed", line + 1) from error
    warnings = []
    if repeated:
        count = counted(len(repeated), "row")
        warnings.append(f"rows that repeat another are left out: {count}, the first in line {repeated[0]}")
    if short and heading.delimiter == " ":
        warnings.append(f"line {short[0]} has fewer cells than headings: its last columns are taken as empty")
    elif short and short[-1] == line and not text.endswith("\n"):
        warnings.append(f"line {line} has fewer cells than headings: the file may be cut off")
    return list(first_lines.values()), list(map(list, first_lines)), warnings


def _places(
    name: str,
    heading: _Heading,
    under: Sequence[Sequence[str]],
    vocabulary: Vocabulary,
    needed: Collection[str],
    warnings: list[str],
) -> tuple[dict[str, int], dict[str, HeadingUnit | None]]:
    """Each column's place and unit. Of two headings for one column, the spelling listed first is used."""
    places: dict[str, int] = {}
    units: dict[str, HeadingUnit | None] = {}
    matches = [(match, at) for at, cell in enumerate(heading.cells) if (match := vocabulary.match(cell))]
    for (column, _, unit), at in sorted(matches, key=lambda each: each[0][1]):
        if (first := places.setdefault(column, at)) == at:
            units[column] = unit
            continue
        one, other, own = heading.cells[first], heading.cells[at], meaning(column).unit
        differ = under[at] != under[first] or (unit or own) != (units[column] or own)
        if differ and (squeezed(one) == squeezed(other) or (column in needed and own)):
            cause = f"has two columns {column} that differ, '{one}' and '{other}': keep one"
            raise FileError(name, cause, heading.line)
        warnings.append(f"the column '{other}' is not used, because '{one}' already gives {column}")
    return places, units


def _take_units(row: Sequence[str], places: Mapping[str, int], units: dict[str, HeadingUnit | None]) -> bool:
    """Take in a row of units. One that contradicts the headings stays a row, to be refused."""
    given = {column: unit_named(row[at]) for column, at in places.items() if squeezed(row[at])}
    if given and all(
        unit and fits(unit, column) and units[column] in (None, unit) for column, unit in given.items()
    ):
        units.update(given)
        return True
    return False


def _refuse_lookalikes(
    name: str, line: int, column: str, unused: Sequence[tuple[str, Sequence[str]]], *, suspect_any: bool
) -> None:
    """Refuse the table if one of its unknown columns could be this absent one."""
    for cell, values in unused:
        numeric = any(_NUMERIC.match(value) for value in values)
        counts_rows = (
            len(values) > 1 and values[0] in "01" and values[-1] == str(len(values) - (values[0] == "0"))
        )
        unnamed_quantity = meaning(cell).unit is None and meaning(column).unit and not counts_rows
        if numeric and (resembles(cell, column) or (suspect_any and unnamed_quantity)):
            raise FileError(
                name,
                f"has no column {column}, and {_called(cell)} is not known. If that is the same, head it "
                f"{column}{_in_unit(column)}. If not, delete it, or add an empty column {column}",
                line,
            )


def _in_unit(column: str) -> str:
    return ", with its values in that unit" if meaning(column).unit else ""


def _called(cell: str) -> str:
    return f"the column '{cell[:40]}'" if cell else "a column without a heading"


def _unused_warning(cells: Sequence[str], known: Collection[str], present: Collection[str]) -> str:
    named = []
    for cell in cells[:_MOST_NAMED]:
        near = nearest(cell, sorted(set(known) - set(present))) or nearest(cell, sorted(known))
        named.append(_called(cell) + (f" (the nearest known heading is {near})" if near else ""))
    more = f" and {len(cells) - _MOST_NAMED} more" if len(cells) > _MOST_NAMED else ""
    return f"{', '.join(named)}{more} {'is' if len(cells) == 1 else 'are'} not used"
