"""Results to standard output; progress and warnings to standard error."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence

import click

from ionodesk.study.plain import plain


def print_json(document: Mapping[str, object]) -> None:
    """One JSON document, with null in place of NaN. An iterator is printed as a list, an item at a time."""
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


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns, with a dash for a missing value."""
    lines = [list(header), *([_cell(value) for value in plain(list(row))] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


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


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return _printable(str(value))


def _printable(text: str) -> str:
    """Text from a file must not send control sequences to the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
