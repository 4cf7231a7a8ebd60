"""Episodes and events as CSV."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ionodesk.errors import FileError, SettingError
from ionodesk.formats.csv_export import write_csv
from ionodesk.formats.table import read_table, says_synthetic
from ionodesk.fronts.episodes.episode import BASES, Episode
from ionodesk.fronts.event import PARAMETERS, Event
from ionodesk.notices import notify

_BOUNDS = tuple(f"{name}{end}" for name in PARAMETERS for end in ("", "_low", "_high"))
_NUMBERS = ("peak_rate_mm_s", "elevation_deg", *_BOUNDS, "ipp_lat_deg", "ipp_lon_deg")
COLUMNS = (
    "satellite", "start", "end", "stations", "status", *_NUMBERS,
    "peak_time", "reason", "artefact", "synthetic", "note",
)  # fmt: skip
EPISODE_COLUMNS = (
    "basis", "lenders", "steepest_station", "steepest_time", "scale_km", "change_m", "slope_by_elevation",
    "lost_lock", "wall_m",
)  # fmt: skip
"""They follow the others. A row with a basis is an episode."""
NUMBER_COLUMNS = (*_NUMBERS, "scale_km", "change_m", "wall_m")
TIME_COLUMNS = ("start", "end", "peak_time", "steepest_time")
_CORNER = r"(\d+(?:\.\d+)?)\s+at\s+(\d+(?:\.\d+)?)"
_REQUIRED = {
    "satellite": (),
    "start": ("start time", "time", "date"),
    "elevation_deg": ("elevation", "satellite elevation"),
    "slope_mm_km": ("slope", "slant slope"),
}
_OTHER_NAMES = {
    "end": ("end time",),
    "speed_m_s": ("speed", "propagation speed"),
    "direction_deg": ("direction",),
    "width_km": ("width",),
    "stations": ("station",),
    "note": ("notes", "comment"),
}
_VITAL = {
    "speed_m_s": "no event's speed can be compared with a threat model",
    "width_km": "no event's width can be compared with a threat model",
    "slope_mm_km_high": "",
    "change_m": "",
}


def write_catalogue(path: Path, events: Sequence[Event], *, episodes: bool = False) -> None:
    """A row for each; each range as a `_low` and a `_high` column, which is empty where nothing bounds it.

    With `episodes`, their columns are written even if there is none.
    """
    columns: Sequence[str] = COLUMNS
    if episodes or any(event.kind == "episode" for event in events):
        columns = (*COLUMNS, *EPISODE_COLUMNS)
    write_csv(
        path, columns, ([cells.get(name) for name in columns] for cells in map(catalogue_cells, events))
    )


def read_catalogue(path: Path) -> tuple[Event, ...]:
    """Episodes and events from any CSV file. It needs only satellite, start, elevation and slope."""
    optional = {
        name: _OTHER_NAMES.get(name, ()) for name in (*COLUMNS, *EPISODE_COLUMNS) if name not in _REQUIRED
    }
    table = read_table(path, _REQUIRED, optional, vital=_VITAL)
    for name in PARAMETERS:
        if len(absent := [end for end in (f"{name}_low", f"{name}_high") if end not in table]) == 1:
            notify(f"{path}: it has no column {absent[0]}, so the range of {name} is not complete.")
    numbers = {name: table.numbers(name).tolist() for name in NUMBER_COLUMNS}
    numbers |= {name: table.times(name).tolist() for name in TIME_COLUMNS}
    texts = {name: table.texts(name) for name in (*COLUMNS, *EPISODE_COLUMNS) if name not in numbers}
    if says_synthetic(table):
        texts["synthetic"] = ["yes"] * len(table)
    events = []
    for index, line in enumerate(table.lines):
        given = {name: column[index] for name, column in numbers.items() if not math.isnan(column[index])}
        try:
            events.append(_event({name: column[index] for name, column in texts.items()}, given))
        except SettingError as error:
            raise FileError(path, str(error), line) from error
    if not events:
        raise FileError(path, "holds no events")
    if "slope_by_elevation" not in table and any(event.kind == "episode" for event in events):
        notify(
            f"{path}: it has no column slope_by_elevation, so each episode counts only at the elevation of "
            "its steepest point. It may be as steep at another, and an envelope may be too low there."
        )
    return tuple(events)


def catalogue_cells(event: Event) -> dict[str, object]:
    """An event's values, by the name of their column."""
    values = event.model_dump(mode="json")
    values |= {"stations": " ".join(event.stations), "synthetic": "yes" if event.synthetic else "no"}
    for name in PARAMETERS:
        values[f"{name}_low"], values[f"{name}_high"] = values[f"{name}_range"] or (None, None)
    if isinstance(event, Episode):
        values |= {"lenders": " ".join(event.lenders), "lost_lock": "yes" if event.lost_lock else "no"}
        values["slope_by_elevation"] = " ".join(f"{slope} at {at}" for at, slope in event.slope_by_elevation)
    return values


def _event(texts: Mapping[str, str], numbers: dict[str, float]) -> Event:
    values: dict[str, Any] = {name: texts[name] for name in ("reason", "artefact", "note")}
    kind: type[Event] = Event
    if any(texts.get(name) or name in numbers for name in EPISODE_COLUMNS):
        kind, values = Episode, values | _episode_values(texts, numbers)
    for name in PARAMETERS:
        low, high = numbers.pop(f"{name}_low", None), numbers.pop(f"{name}_high", None)
        if high is not None:  # Without one, the value must not pass for its own upper bound.
            if name not in numbers:
                raise SettingError(f"{name} has a range but no value")
            values[f"{name}_range"] = (numbers[name] if low is None else low, high)
    if numbers.get("slope_mm_km", 0.0) < 0 and "slope_mm_km_range" not in values:  # A depletion.
        numbers["slope_mm_km"] *= -1
    measured = values["slope_mm_km_range"][1] is not None if kind is Episode else "slope_mm_km" in numbers
    values["status"] = texts["status"].casefold() or ("estimated" if measured else "warning")
    if "start" not in numbers:
        raise SettingError("the event has no start time")
    values |= {"end": numbers["start"], **numbers}
    return kind(
        satellite=_satellite(texts["satellite"]),
        stations=tuple(re.findall(r"[^\s,;]+", texts["stations"])),
        synthetic=_is_yes(texts, "synthetic"),
        origin="imported",
        **values,
    )


def _episode_values(texts: Mapping[str, str], numbers: Mapping[str, float]) -> dict[str, Any]:
    """What an episode has beyond an event. Its range has no top unless the row gives one."""
    if (basis := texts["basis"].casefold()) not in BASES:
        found = f"is '{texts['basis'][:40]}'" if basis else "is missing"
        raise SettingError(f"the basis of an episode must be one of {', '.join(BASES)}, but {found}")
    if "slope_mm_km" not in numbers:
        raise SettingError(
            "an episode needs a value in slope_mm_km. If it has no estimate, give its lower bound"
        )
    text = texts["slope_by_elevation"].replace(",", ".")
    if re.sub(_CORNER, "", text).strip():
        raise SettingError(
            f"slope_by_elevation should list slopes with their elevations, such as '310.5 at 22 280 at 31', "
            f"but is '{text[:40]}'"
        )
    return {
        "basis": basis,
        "slope_mm_km_range": (numbers.get("slope_mm_km_low", numbers["slope_mm_km"]), None),
        "lenders": tuple(map(_satellite, re.findall(r"[^\s,;]+", texts["lenders"]))),
        "lost_lock": _is_yes(texts, "lost_lock"),
        "steepest_station": texts["steepest_station"],
        "slope_by_elevation": tuple((float(at), float(slope)) for slope, at in re.findall(_CORNER, text)),
    }


def _is_yes(texts: Mapping[str, str], column: str) -> bool:
    text = texts[column].casefold()
    if text not in ("", "yes", "no", "true", "false", "1", "0"):
        raise SettingError(f"{column} should be yes or no (found {text[:40]})")
    return text in ("yes", "true", "1")


def _satellite(text: str) -> str:
    """Write a satellite's name in full: `G05` from `g5`, `PRN 5` or `5`."""
    found = re.fullmatch(r"(?:PRN|([A-Z]))?\s*([0-9]{1,3})", text.upper())
    if not found:
        raise SettingError(f"'{text[:40]}' is not a satellite like G05")
    return f"{found[1] or 'G'}{int(found[2]):02d}"
