"""What a panel or a page can show besides charts: tables, key figures and text. No Qt here."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

from ionodesk.charts.spec import Chart
from ionodesk.gnss.time import to_iso
from ionodesk.settings import Declaration

Tone = Literal["ink", "muted", "accent", "good", "warning", "danger"]
Cell = str | float | int | bool | None


@dataclass(frozen=True)
class Column:
    """A table's column. Cells hold raw values, so that they sort and export as numbers."""

    label: str
    unit: str = ""
    format: str = ".4g"
    """A format for floats, or `time` or `clock` for GPS seconds with or without the date."""
    editable: bool = False

    @property
    def heading(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def text(self, cell: Cell) -> str:
        """A cell as people read it."""
        if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
            return "–"
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, str):
            return cell
        if self.format in ("time", "clock"):
            return to_iso(round(cell)).replace("T", " ")[11 if self.format == "clock" else 0 :]
        if self.format == ".4g" and (not isinstance(cell, float) or abs(cell) >= 9999.5):
            return f"{cell:,.0f}"
        text = format(cell, self.format)
        return text if text.strip("-0.") else text.lstrip("-")

    def exported(self, cell: Cell) -> Cell:
        """A cell as a CSV file holds it: in full precision, times in ISO 8601."""
        if self.format in ("time", "clock") and isinstance(cell, int | float) and math.isfinite(cell):
            return to_iso(cell)
        return cell


@dataclass(frozen=True, eq=False)
class Table:
    """A table to show or export: its columns, and rows of cells."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    keys: Sequence[Hashable] = ()
    """What choosing each row reports; its index if left out."""
    tones: Sequence[Tone] = ()
    """Each row's colour. Say it in words too."""
    selected: Hashable = None
    """The key of the row to highlight."""
    caveats: Sequence[str] = ()
    """Sentences that go wherever its numbers are copied or saved."""

    def is_numeric(self, column: int) -> bool:
        """Whether a column holds quantities, which are set flush right."""
        unknown = 0 if self.columns[column].unit else ""
        first = next((row[column] for row in self.rows[:50] if row[column] is not None), unknown)
        return not isinstance(first, str | bool) and self.columns[column].format not in ("time", "clock")


@dataclass(frozen=True)
class Fact:
    """A key figure, already formatted with its unit."""

    label: str
    value: str
    tone: Tone = "ink"


@dataclass(frozen=True)
class Facts:
    """Key figures side by side, with a sentence below, and then a list of caveats."""

    items: Sequence[Fact]
    note: str = ""
    caveats: Sequence[str] = ()
    """The gravest first. The window shows the first three, and the others on demand."""


@dataclass(frozen=True)
class Heading:
    """A heading within a section of the report."""

    text: str


Content = Chart | Table | Facts | str
"""A plain string is a notice in a panel, and a paragraph in the report. It is never read as markup."""


def setting_text(declared: Declaration, value: object) -> str:
    """A setting's value with its unit, as people read it."""
    if value is None or value == "":
        return declared.empty or "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if declared.is_time and isinstance(value, int | float):
        return to_iso(value)
    return f"{f'{value:.10g}' if isinstance(value, float) else value} {declared.unit}".strip()


def range_text(low: float, high: float, digits: int = 0) -> str:
    """A range of uncertainty. It is never rounded inwards."""
    scale = 10**digits
    if math.isinf(high):
        return f"at least {math.floor(low * scale) / scale:.{digits}f}"
    return f"{math.floor(low * scale) / scale:.{digits}f} to {math.ceil(high * scale) / scale:.{digits}f}"
