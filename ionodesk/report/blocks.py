"""What a report holds besides the content of panels. Both formats are made from these. No Qt here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ionodesk.charts.content import Content, Facts, Heading, Table, Tone
from ionodesk.charts.spec import Chart

TextStyle = Literal["body", "note", "label", "item", "equation"]


@dataclass(frozen=True)
class Ref:
    """A cross-reference to the chapter, annex, heading, table or figure that has this key."""

    key: str


@dataclass(frozen=True)
class Link:
    """A cross-reference once it is resolved: its words, and the anchor that it leads to."""

    text: str
    anchor: str


@dataclass(frozen=True)
class Prose:
    """A paragraph. Its strings are never read as markup."""

    parts: Sequence[str | Ref | Link]
    style: TextStyle = "body"
    tone: Tone = "ink"

    @property
    def plain(self) -> str:
        """The paragraph as plain text, without the references that are not resolved yet."""
        return "".join(p if isinstance(p, str) else p.text if isinstance(p, Link) else "" for p in self.parts)


@dataclass(frozen=True)
class Box:
    """A statement that must not be missed, with its reasons as a list."""

    title: str
    tone: Tone
    items: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class MarkedTable(Table):
    """A table in which each row's tone colours one cell. Whole coloured sentences are hard to read."""

    marked: str = ""
    """The label of that cell's column."""


@dataclass(frozen=True)
class Keyed:
    """A table or figure to which the text refers."""

    key: str
    content: Table | Chart


Block = Heading | Content | Prose | Box | Keyed


def say(*parts: str | Ref, style: TextStyle = "body", tone: Tone = "ink") -> Prose:
    """A paragraph from its pieces."""
    return Prose(parts, style, tone)


def items(texts: Sequence[str]) -> list[Prose]:
    """A list with bullets."""
    return [say(text, style="item") for text in texts]


def warnings(texts: Sequence[str]) -> list[Prose]:
    """A paragraph for each, in the colour of a warning."""
    return [say(text, tone="warning") for text in texts]


def cell_tones(table: Table, row: int) -> list[Tone]:
    """The colour of each cell of a row."""
    tone = table.tones[row] if len(table.tones) else "ink"
    marked = table.marked if isinstance(table, MarkedTable) else ""
    return [tone if marked in ("", column.label) else "ink" for column in table.columns]


def words_of(block: Block) -> Iterator[str]:
    """All the text that a block shows, but for a chart's names of points."""
    match block:
        case Keyed():
            yield from words_of(block.content)
        case Table():
            yield from (block.title, *(column.heading for column in block.columns))
            yield from (cell for row in block.rows for cell in row if isinstance(cell, str))
        case Chart():
            yield block.title
            for plot in block.plots:
                yield from (plot.title, plot.x.heading, plot.y.heading, *(mark.label for mark in plot.marks))
        case Facts():
            yield from (block.note, *block.caveats, *(f"{fact.label} {fact.value}" for fact in block.items))
        case Box():
            yield from (block.title, *block.items)
        case Prose():
            yield block.plain
        case Heading():
            yield block.text
        case _:
            yield block


def printed(table: Table) -> tuple[Table, list[list[str]]]:
    """A table without its empty columns, which on paper only take room; and the text of its cells."""
    rows = [
        [column.text(cell) for column, cell in zip(table.columns, row, strict=True)] for row in table.rows
    ]
    kept = [at for at in range(len(table.columns)) if any(row[at] not in ("", "–") for row in rows)] or [0]
    cells = [[row[at] for at in kept] for row in table.rows]
    narrowed = replace(table, columns=[table.columns[at] for at in kept], rows=cells)
    return narrowed, [[row[at] for at in kept] for row in rows]
