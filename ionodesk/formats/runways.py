"""OurAirports' table of runways, `runways.csv`: a row for each runway, with columns for each of its ends."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

from ionodesk.errors import FileError
from ionodesk.formats.table import InputTable, read_table
from ionodesk.notices import notify

_SIDES = ("le", "he")
_NEEDED = {
    "airport_ident": (),
    "closed": (),
    **{f"{side}_ident": () for side in _SIDES},
    **{f"{side}_heading_deg": (f"{side}_heading_degT",) for side in _SIDES},
}
_LIMITS = {
    "heading_deg": (0, 360),
    "lat_deg": (-90, 90),
    "lon_deg": (-180, 180),
    "elevation_m": (-500, 9000),
    "displaced_threshold_m": (0, 10_000),
}
_OPTIONAL = {f"{side}_{name}": () for side in _SIDES for name in _LIMITS if name != "heading_deg"}
_IGNORED = ("id", "airport_ref", "length_ft", "width_ft", "surface", "lighted")
_CLOSED = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}


@dataclass(frozen=True)
class ListedEnd:
    """One end of a runway. What the table leaves blank is None."""

    name: str
    heading_deg: float | None
    """From true north."""
    lat_deg: float | None
    lon_deg: float | None
    elevation_m: float | None
    """Above mean sea level."""
    displaced_threshold_m: float | None


@dataclass(frozen=True)
class ListedRunway:
    """A row of the table."""

    ends: tuple[ListedEnd, ListedEnd]
    closed: bool


def read_runways(path: Path, airport: str) -> list[ListedRunway]:
    """The runways of one airport. A fault in the rows of another airport does not matter."""
    whole = read_table(path, _NEEDED, _OPTIONAL, ignored=_IGNORED)
    if absent := [column for column in _OPTIONAL if column not in whole]:
        notify(f"{path}: it has no column {', '.join(absent)}, so these values are taken as unknown.")
    rows = [row for row, code in enumerate(whole.texts("airport_ident")) if code.upper() == airport.upper()]
    table = replace(
        whole,
        lines=tuple(whole.lines[row] for row in rows),
        cells={column: [cells[row] for row in rows] for column, cells in whole.cells.items()},
    )
    runways = []
    for low, high, closed, line in zip(
        _ends(table, "le"), _ends(table, "he"), table.texts("closed"), table.lines, strict=True
    ):
        if (is_closed := _CLOSED.get(closed.casefold().removesuffix(".0"))) is None:
            raise FileError(path, f"'{closed[:40]}' in column closed is neither 0 nor 1", line)
        runways.append(ListedRunway((low, high), is_closed))
    return runways


def _ends(table: InputTable, side: str) -> list[ListedEnd]:
    columns = {name: table.numbers(f"{side}_{name}").tolist() for name in _LIMITS}
    ends = []
    for row, (designator, line) in enumerate(zip(table.texts(f"{side}_ident"), table.lines, strict=True)):
        values = {name: None if math.isnan(column[row]) else column[row] for name, column in columns.items()}
        for name, (low, high) in _LIMITS.items():
            if (value := values[name]) is not None and not low <= value <= high:
                raise FileError(table.name, f"{side}_{name} is {value:g}, and not from {low} to {high}", line)
        ends.append(ListedEnd(runway_name(designator), **values))
    return ends


def runway_name(designator: str) -> str:
    """Such as `08L`. Spreadsheets and American charts drop the leading zero."""
    name = designator.strip().upper()
    return f"0{name}" if name[:1].isdigit() and not name[1:2].isdigit() else name
