"""Results to standard output; progress and warnings to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import click

from ionodesk.charts.content import Column, Content, Facts, Table
from ionodesk.study.plain import plain

_LONGEST_REMARK, _MOST_COLUMNS_WITH_REMARKS = 50, 5


def print_json(document: Mapping[str, object]) -> None:
    """Print one JSON document, with null in place of NaN.

    An iterator is printed as a list, an item at a time.
    """
    if not any(isinstance(value, Iterator) for value in document.values()):
        click.echo(_json(document, 0))
        return
    for index, (key, value) in enumerate(document.items()):
        click.echo(f"{',' if index else '{'}\n {_json(key, 1)}: ", nl=False)
        if isinstance(value, Iterator):
            count = 0
            for count, item in enumerate(value, 1):
                click.echo(f"{',' if count > 1 else '['}\n  {_json(item, 2)}", nl=False)
            click.echo("\n ]" if count else "[]", nl=False)
        else:
            click.echo(_json(value, 1), nl=False)
    click.echo("\n}")


def _json(value: object, depth: int) -> str:
    return json.dumps(plain(value), indent=1, allow_nan=False).replace("\n", "\n" + " " * depth)


def print_content(*contents: Content | None) -> None:
    """Print the tables, key figures and sentences of `figures`, with an empty line between two of them.

    A chart has no form as text and is left out, as are None and a table without rows.
    """
    blocks = [lines for content in contents if (lines := content_lines(content))]
    for index, lines in enumerate(blocks):
        print_lines(["", *lines] if index else lines)


def content_lines(content: Content | None) -> list[str]:
    """Set out a table, key figures or a sentence as lines of text."""
    if isinstance(content, Table):
        table, notes = _with_notes(content)
        lines = (table.title, *_table_lines(table), *notes, *table.caveats) if table.rows else ()
        return [line for line in lines if line]
    if isinstance(content, Facts):
        figures = (f"{fact.label}: {fact.value}" for fact in content.items)
        return [*figures, *content.note.splitlines(), *(f"- {text}" for text in content.caveats)]
    return content.splitlines() if isinstance(content, str) else []


def first_rows(table: Table | str, most: int) -> Table | str:
    """Cut a long table short, and say so below it."""
    if isinstance(table, str) or len(table.rows) <= most:
        return table
    more = f"There are {len(table.rows) - most:,} more rows. --json lists them all."
    return replace(table, rows=table.rows[:most], caveats=(more, *table.caveats))


def with_names(table: Table, label: str, names: Sequence[str]) -> Table:
    """Put a name before each row, where the window lets the user point at it."""
    rows = [[name, *row] for name, row in zip(names, table.rows, strict=True)]
    return replace(table, columns=[Column(label), *table.columns], rows=rows)


def synthetic_note(synthetic: bool) -> str:
    """Give the line that marks a result of synthetic data, and otherwise nothing."""
    return "SYNTHETIC DATA: this result rests on synthetic data." if synthetic else ""


def _with_notes(table: Table) -> tuple[Table, list[str]]:
    """Move long remarks out of the last column of a wide table. Each stands once below it, by number."""
    remarks = dict.fromkeys(row[-1] for row in table.rows if len(str(row[-1])) > _LONGEST_REMARK)
    if len(table.columns) <= _MOST_COLUMNS_WITH_REMARKS:
        return table, []
    numbers = {text: f"note {number}" for number, text in enumerate(remarks, 1)}
    rows = [[*row[:-1], numbers.get(row[-1], row[-1])] for row in table.rows]
    return replace(table, rows=rows), [f"{number.capitalize()}: {text}" for text, number in numbers.items()]


def _table_lines(table: Table) -> list[str]:
    """Align the cells. Units have a line of their own, which keeps the columns narrow."""
    columns = []
    for index, column in enumerate(table.columns):
        unit = f"({column.unit})" if column.unit else ""
        cells = [column.label, unit, *(column.text(row[index]) for row in table.rows)]
        align, width = str.rjust if table.is_numeric(index) else str.ljust, max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def print_lines(lines: Iterable[str]) -> None:
    """Sentences that may hold text from files."""
    for line in lines:
        click.echo(_printable(line))


def warn(text: str) -> None:
    """A warning, on a line of its own."""
    click.echo(f"Warning: {_printable(text)}", err=True)


class TerminalProgress:
    """A `Progress` that rewrites one line, and is silent unless a person is watching."""

    def __init__(self) -> None:
        self._shown_at_s = time.monotonic()

    def __call__(self, fraction: float, text: str) -> None:
        if not sys.stderr.isatty():
            return
        if fraction >= 1:
            click.echo(" " * 78 + "\r", err=True, nl=False)
        elif time.monotonic() - self._shown_at_s > 0.2:
            self._shown_at_s = time.monotonic()
            click.echo(f"{fraction:4.0%} {_printable(text)}"[:78].ljust(78) + "\r", err=True, nl=False)


def _printable(text: str) -> str:
    """Text from a file must not send control sequences to the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
