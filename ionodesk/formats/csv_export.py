"""CSV that is safe to open in a spreadsheet."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from ionodesk.formats.atomic import replacing

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_cell(value: object) -> object:
    """Prepare a value for a CSV cell.

    A missing value is empty. Text that a spreadsheet would run gets an apostrophe before it.
    """
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if isinstance(value, str) and value.lstrip(" '").startswith(FORMULA_STARTS):
        return "'" + value
    return value


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, synthetic: bool = False
) -> None:
    """Write UTF-8, atomically. Numbers must come as numbers, or a minus sign is taken for a formula.

    Synthetic rows say so in a last column, `data`.
    """
    if synthetic:
        header, rows = [*header, "data"], ([*row, "synthetic"] for row in rows)
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(csv_cell, header))
        writer.writerows(map(csv_cell, row) for row in rows)
