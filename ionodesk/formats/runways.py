"""OurAirports' table of runways, `runways.csv`: a row for each runway, with columns for each of its ends."""

import math
import unicodedata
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
_OPTIONAL = {
    "length_m": (),
    "surface": (),
    **{f"{side}_{name}": () for side in _SIDES for name in _LIMITS if name != "heading_deg"},
}
_IGNORED = ("id", "airport_ref", "width_ft", "lighted")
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

    @property
    def place_deg(self) -> tuple[float, float] | None:
        """Latitude and longitude, if both are given."""
        return None if self.lat_deg is None or self.lon_deg is None else (self.lat_deg, self.lon_deg)


@dataclass(frozen=True)
class ListedRunway:
    """A row of the table."""

    airport: str
    ends: tuple[ListedEnd, ListedEnd]
    closed: bool
    length_m: float | None
    surface: str
    """Free text, such as `ASP` or `GRASS`."""

    @property
    def title(self) -> str:
        """The runway's title, such as `Runway 08/26 of KRNO`."""
        return f"Runway {'/'.join(end.name for end in self.ends if end.name)} of {self.airport}"


class RunwayTable:
    """The whole table. Rows are read on demand, so a fault at another airport does not matter."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = read_table(path, _NEEDED, _OPTIONAL, ignored=_IGNORED)
        if absent := [column for column in _OPTIONAL if column not in self._table]:
            notify(f"{path}: it has no column {', '.join(absent)}, so these values are taken as unknown.")
        self._rows: dict[str, list[int]] = {}
        for row, code in enumerate(self._table.texts("airport_ident")):
            self._rows.setdefault(_plain(code), []).append(row)

    @property
    def codes(self) -> list[str]:
        """The codes of all its airports."""
        return list(self._rows)

    def runways(self, airport: str) -> list[ListedRunway]:
        """Read the runways of one airport."""
        code = _plain(airport)
        table = self._part(self._rows.get(code, []))
        runways = []
        for low, high, closed, length_m, surface, line in zip(
            _ends(table, "le"), _ends(table, "he"), table.texts("closed"),
            table.numbers("length_m").tolist(), table.texts("surface"), table.lines, strict=True,
        ):  # fmt: skip
            if (is_closed := _CLOSED.get(closed.casefold().removesuffix(".0"))) is None:
                raise FileError(self.path, f"'{closed[:40]}' in column closed is neither 0 nor 1", line)
            known_m = length_m if length_m > 0 else None
            runways.append(ListedRunway(code, (low, high), is_closed, known_m, _plain(surface)))
        return runways

    def codes_near(self, lat_deg: float, lon_deg: float, within_deg: float) -> list[str]:
        """List the airports that have a runway end within this arc of a place."""
        codes, near = self._table.texts("airport_ident"), []
        columns = (self._table.texts(f"le_{name}") for name in ("lat_deg", "lon_deg"))
        for code, *cells in zip(codes, *columns, strict=True):
            try:
                end_lat_deg, end_lon_deg = (float(cell.replace(",", ".")) for cell in cells)
            except ValueError:
                continue
            east_deg = ((end_lon_deg - lon_deg + 180) % 360 - 180) * math.cos(math.radians(lat_deg))
            if math.hypot(end_lat_deg - lat_deg, east_deg) <= within_deg:
                near.append(_plain(code))
        return list(dict.fromkeys(near))

    def _part(self, rows: list[int]) -> InputTable:
        whole = self._table
        return replace(
            whole,
            lines=tuple(whole.lines[row] for row in rows),
            cells={column: [cells[row] for row in rows] for column, cells in whole.cells.items()},
        )


def _ends(table: InputTable, side: str) -> list[ListedEnd]:
    columns = {name: table.numbers(f"{side}_{name}").tolist() for name in _LIMITS}
    ends = []
    for row, (designator, line) in enumerate(zip(table.texts(f"{side}_ident"), table.lines, strict=True)):
        values = {name: None if math.isnan(column[row]) else column[row] for name, column in columns.items()}
        for name, (low, high) in _LIMITS.items():
            if (value := values[name]) is not None and not low <= value <= high:
                notify(
                    f"{table.name}, line {line}: {side}_{name} is {value:g}, and not from {low} to {high}, "
                    "so it is taken as unknown."
                )
                values[name] = None
        ends.append(ListedEnd(runway_name(designator), **values))
    return ends


def _plain(text: str) -> str:
    """Write a code in plain capitals, without the marks that typing may leave around it."""
    return unicodedata.normalize("NFKC", text).strip(" .,;:").upper()


def runway_name(designator: str) -> str:
    """Write a designator in full, such as `08L`. Spreadsheets and American charts drop the leading zero."""
    name = _plain(designator)
    return f"0{name}" if name[:1].isdigit() and not name[1:2].isdigit() else name
