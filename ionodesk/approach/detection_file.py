"""The user's table of times to detect, as a spreadsheet saves it."""

import math
from dataclasses import replace
from pathlib import Path

from ionodesk.approach.detection import DetectionRow
from ionodesk.errors import FileError, SettingError
from ionodesk.formats.csv_export import write_csv
from ionodesk.formats.table import read_table, says_synthetic
from ionodesk.settings import declarations

_SPELLINGS = {
    "rate_m_s": ("delay rate m/s",),
    "ground_s": ("lgf_s", "time to detect ground s"),
    "air_s": ("airborne_s", "time to detect air s", "time to detect airborne s"),
    "elevation_deg": ("elevation", "from elevation deg", "satellite elevation"),
}
_VITAL = {
    "ground_s": "the ground monitor never detects",
    "air_s": "the airborne monitor never detects",
    "elevation_deg": "its times are taken to hold at every elevation",
}
_NEVER = ("never", "inf", "infinity", "∞")
_MOST_ROWS = 2000
_MOST_ELEVATIONS = 20


def read_detection_table(path: Path) -> tuple[DetectionRow, ...]:
    """Columns `rate_m_s` (or `rate_mm_s`), `ground_s` and `air_s` (or one of them), and optionally
    `elevation_deg`. A time that is empty or `never` means that the rate is not detected."""
    table = read_table(path, {"rate_m_s": _SPELLINGS["rate_m_s"]}, _SPELLINGS, vital=_VITAL)
    if "ground_s" not in table and "air_s" not in table:
        raise FileError(path, "has no column ground_s or air_s")
    if not 0 < len(table) <= _MOST_ROWS:
        raise FileError(path, f"has {len(table)} rows: a table of times to detect needs 1 to {_MOST_ROWS}")
    cells = {
        name: ["" if cell.casefold() in _NEVER else cell for cell in column]
        for name, column in table.cells.items()
    }
    table = replace(table, cells=cells)
    columns = {name: table.numbers(name) for name in _SPELLINGS if name in table}
    rows, synthetic = [], says_synthetic(table)
    for index, line in enumerate(table.lines):
        values = {
            name: float(column[index]) for name, column in columns.items() if not math.isnan(column[index])
        }
        if blank := [
            name for name in ("rate_m_s", "elevation_deg") if name in columns and name not in values
        ]:
            raise FileError(path, f"gives no {blank[0].partition('_')[0]}", line)
        try:
            rows.append(DetectionRow(**values, synthetic=synthetic))
        except SettingError as error:
            raise FileError(path, str(error), line) from None
    if len({row.elevation_deg for row in rows}) > _MOST_ELEVATIONS:
        raise FileError(path, f"has over {_MOST_ELEVATIONS} elevations: group them into bands")
    return tuple(rows)


def write_detection_table(path: Path, rows: tuple[DetectionRow, ...]) -> None:
    """Write what `read_detection_table` reads."""
    names = list(declarations(DetectionRow))
    cells = ([getattr(row, name) for name in names] for row in rows)
    write_csv(path, names, cells, synthetic=any(row.synthetic for row in rows))
