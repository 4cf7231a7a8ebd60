"""The user's table of station positions, which overrides those of the files' headers."""

import re
from collections import Counter, defaultdict

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import FileError
from ionodesk.formats.rinex_header import station_name
from ionodesk.formats.stream import Stream
from ionodesk.formats.table import InputTable, headed_columns, parse_table
from ionodesk.formats.text import decode_text, printable
from ionodesk.gnss.frames import ecef_m, geodetic


def _spellings(words: tuple[str, ...], units: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{word} {unit}" for word in words for unit in ("", *units))


_NAME = {
    "station": (
        "name",
        "station name",
        "station id",
        "site",
        "site name",
        "site id",
        "marker",
        "marker name",
        "id",
        "code",
    )
}
_CARTESIAN = {f"{axis}_m": (axis, f"ecef {axis}", f"{axis} ecef") for axis in "xyz"}
_GEODETIC = {
    "lat_deg": _spellings(("lat", "latitude"), ("deg", "degrees", "n", "deg n")),
    "lon_deg": _spellings(("lon", "long", "lng", "longitude"), ("deg", "degrees", "e", "deg e")),
}
_HEIGHT = {
    "height_m": _spellings(("height", "h", "ellipsoidal height", "alt", "altitude", "elevation"), ("m",))
}
_HEIGHT_RANGE_M = (-1000.0, 10_000.0)
_MOST_APART_M = 200.0
"""More than rounded degrees and a height above sea level, not above the ellipsoid, can explain."""


class StationRows(dict[str, Floats]):
    """Positions by station. Two long names that share their first four characters both stay long."""

    def __init__(self, as_written: dict[str, Floats]) -> None:
        counts = Counter(station_name(name) for name in as_written if station_name(name) != name)
        super().__init__(
            (name if counts[station_name(name)] > 1 else station_name(name), position_m)
            for name, position_m in as_written.items()
        )
        self.as_written = as_written
        """A row for ABCD00USA must not place ABCD00KOR."""


def is_station_table(start: str) -> bool:
    """Whether a text has a heading with a station and part of a position, and is no table of results."""
    results = {"satellite": ("prn",), "samples": ()}
    positions = _CARTESIAN | _GEODETIC
    found = headed_columns(start[: start.rfind("\n") + 1] or start, _NAME, positions | results)
    return bool(found & positions.keys()) and not found & results.keys()


def has_positions(start: str) -> bool:
    """Whether a text seems meant for a station table, whatever else its heading holds."""
    words = set(
        re.findall(r"(?:^|[,;\t])\W{0,3}(lat|lon|[xyz](?![a-z]))", start[:300].casefold(), re.MULTILINE)
    )
    return words >= {"lat", "lon"} or words >= {"x", "y", "z"}


def parse_stations(stream: Stream) -> StationRows:
    """Earth-fixed positions by station, from x, y, z or from latitude, longitude and ellipsoidal height."""
    content = stream.whole()
    if "\ufffd" in content.decode(errors="replace"):
        stream.notes.add("it is not UTF-8, so Windows-1252 is assumed: check the stations' names")
    table = parse_table(decode_text(content), stream.name, _NAME, _CARTESIAN | _GEODETIC | _HEIGHT)
    for warning in table.warnings:
        stream.notes.add(warning)
    if not any(all(column in table for column in columns) for columns in (_CARTESIAN, _GEODETIC)):
        needs = "a station table needs the columns lat_deg and lon_deg, or x_m, y_m and z_m"
        raise FileError(stream.name, "; ".join((needs, *table.warnings)))
    positions_m: dict[str, Floats] = {}
    namesakes: dict[str, set[str]] = defaultdict(set)
    for name, line, position_m in zip(
        table.texts("station"), table.lines, _positions_m(table, stream), strict=True
    ):
        station = printable(name).upper()
        if not station or np.isnan(position_m).any():
            stream.notes.left_out("a row with no station or no whole position is left out", line)
            continue
        if not (
            np.abs(position_m).max() < 1e7
            and _HEIGHT_RANGE_M[0] <= geodetic(position_m)[2] <= _HEIGHT_RANGE_M[1]
        ):
            raise FileError(
                stream.name, f"{station} is not on the ground: positions and heights are in metres", line
            )
        same = namesakes[station_name(station)]
        for other in (
            other for other in same if other == station or station_name(station) in (other, station)
        ):
            if np.linalg.norm(positions_m[other] - position_m) > 0.01:
                raise FileError(stream.name, f"{station} has a second, different position", line)
        same.add(station)
        positions_m.setdefault(station, position_m)
    if not positions_m:
        raise FileError(stream.name, "is a station table with no position in it")
    return StationRows(positions_m)


def _positions_m(table: InputTable, stream: Stream) -> Floats:
    positions_m = np.stack([table.numbers(column) for column in _CARTESIAN], axis=-1)
    wanted = np.isnan(positions_m).any(axis=1)
    lat_deg, lon_deg, height_m = (table.numbers(column) for column in _GEODETIC | _HEIGHT)
    for row in np.flatnonzero((np.abs(lat_deg) > 90) | (lon_deg < -180) | (lon_deg > 360))[:1]:
        cause = "a latitude or longitude is out of range: give decimal degrees"
        raise FileError(table.name, cause, table.lines[row])
    for row in np.flatnonzero(wanted & np.isnan(height_m) & np.isfinite(lat_deg)):
        stream.notes.add("a station has no height (height_m): 0 m is assumed", table.lines[row])
    geodetic_m = ecef_m(lat_deg, lon_deg, np.nan_to_num(height_m))
    for row in np.flatnonzero(np.linalg.norm(geodetic_m - positions_m, axis=-1) > _MOST_APART_M):
        stream.notes.add(
            "x, y, z and lat_deg, lon_deg give different places: x, y, z are used", table.lines[row]
        )
    if wanted.all() and 0 < len(absent := [column for column in _CARTESIAN if column not in table]) < 3:
        stream.notes.add(f"it has no column {', '.join(absent)}, so latitude and longitude are used")
    positions_m[wanted] = geodetic_m[wanted]
    return positions_m
