"""Delays and episodes as pandas tables and xarray Datasets. Both libraries are slow to load."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.fronts.catalogue_file import (
    COLUMNS,
    EPISODE_COLUMNS,
    NUMBER_COLUMNS,
    TIME_COLUMNS,
    catalogue_cells,
)
from ionodesk.fronts.event import Event
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import GPS_EPOCH

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SAMPLED = (
    "arc", "elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg", "ipp_east_m_s", "ipp_north_m_s",
    "delay_m", "rate_mm_s", "code_delay_m",
)  # fmt: skip
_CALIBRATED = ("vertical_delay_m", "sigma_m")
_UNITS = {"_mm_km": "mm/km", "_mm_s": "mm/s", "_m_s": "m/s", "_deg": "degree", "_km": "km", "_m": "m"}
_LARGEST_DATASET_BYTES = 4e9


def delays_to_dataframe(delays: Mapping[str, StationDelays] | StationDelays) -> "pd.DataFrame":
    """A pandas table of delays, with a row for each station, satellite and time.

    Give it the result of `Assessment.delays`, or one station of that. `time` is a date and time in GPS time,
    and `time_s` is the same in seconds since 1980-01-06. The other columns are the arrays of each `Track`,
    and `synthetic`. Calibrated delays also have `vertical_delay_m` and `sigma_m`. Without calibration,
    `delay_m` still holds the code biases. The arcs of each station and satellite are numbered from 0.
    """
    import pandas as pd

    stations = _stations(delays)
    tracks = [(station, track) for station in stations for track in station.tracks.values()]
    lengths = [len(track.time_s) for _, track in tracks]
    time_s = np.concatenate([track.time_s for _, track in tracks])
    table = {
        "time": _datetimes(time_s),
        "time_s": time_s,
        "station": np.repeat([station.station for station, _ in tracks], lengths),
        "satellite": np.repeat([track.satellite for _, track in tracks], lengths),
        **{name: np.concatenate([_sampled(track, name) for _, track in tracks]) for name in _names(stations)},
        "synthetic": np.repeat([station.synthetic for station, _ in tracks], lengths),
    }
    return pd.DataFrame(table)


def delays_to_dataset(delays: Mapping[str, StationDelays] | StationDelays) -> "xr.Dataset":
    """An xarray Dataset of delays, with the dimensions `station`, `satellite` and `time`.

    The variables are the columns of `delays_to_dataframe`, each with its unit. They are NaN where a station
    has no sample. The Dataset holds every combination of the three dimensions, so it is much larger than the
    table. One of more than 4 GB is refused.
    """
    import xarray as xr

    stations = _stations(delays)
    names = _names(stations)
    satellites = sorted({name for station in stations for name in station.tracks})
    times = np.unique(
        np.concatenate([_datetimes(track.time_s) for each in stations for track in each.tracks.values()])
    )
    shape = (len(names), len(stations), len(satellites), len(times))
    if (size := 8.0 * np.prod(shape, dtype=float)) > _LARGEST_DATASET_BYTES:
        raise SettingError(
            f"This Dataset would take {size / 1e9:,.0f} GB. "
            "Convert one station at a time, or use delays_to_dataframe."
        )
    values = np.full(shape, np.nan)
    for row, station in enumerate(stations):
        for satellite, track in station.tracks.items():
            at = np.searchsorted(times, _datetimes(track.time_s))
            values[:, row, satellites.index(satellite)][:, at] = [_sampled(track, name) for name in names]
    axes = ("station", "satellite", "time")
    return xr.Dataset(
        {name: (axes, each, _units(name)) for name, each in zip(names, values, strict=True)},
        coords={
            "station": [station.station for station in stations],
            "satellite": satellites,
            "time": ("time", times, {"time_system": "GPS"}),
            "synthetic": ("station", [station.synthetic for station in stations]),
        },
    )


def episodes_to_dataframe(episodes: Iterable[Event]) -> "pd.DataFrame":
    """A pandas table with a row for each episode or event, and the columns of the catalogue's CSV file.

    Give it the result of `Assessment.episodes` or `Assessment.events`. Times are dates and times in GPS time.
    Each range has a `_low` and a `_high` column. **`slope_mm_km_high` is infinite where nothing bounds the
    slope**, and `slope_mm_km` is then only a lower bound. A quantity that was not measured is NaN.
    """
    import pandas as pd

    events = list(episodes) if isinstance(episodes, Iterable) else [episodes]
    if not all(isinstance(event, Event) for event in events):
        raise SettingError("Give the episodes or the events of an Assessment.")
    rows = [catalogue_cells(event) for event in events]
    names: tuple[str, ...] = COLUMNS
    if not events or any(event.kind == "episode" for event in events):
        names += EPISODE_COLUMNS
    table: dict[str, Any] = {}
    for name in names:
        cells = [row.get(name) for row in rows]
        if name in TIME_COLUMNS:
            table[name] = np.array(cells, dtype="datetime64[ns]")
        elif name in NUMBER_COLUMNS:
            table[name] = np.array(cells, dtype=float)
        else:
            table[name] = np.array([cell or "" for cell in cells], dtype=str)
    # NaN would drop the most dangerous rows from `max()` and from every comparison.
    unbounded = np.isfinite(table["slope_mm_km_low"]) & np.isnan(table["slope_mm_km_high"])
    table["slope_mm_km_high"][unbounded] = np.inf
    for name in table.keys() & {"synthetic", "lost_lock"}:
        table[name] = table[name] == "yes"
    return pd.DataFrame(table)


def episodes_to_dataset(episodes: Iterable[Event]) -> "xr.Dataset":
    """An xarray Dataset with the columns of `episodes_to_dataframe`, along the dimension `episode`."""
    import xarray as xr

    table = episodes_to_dataframe(episodes)
    return xr.Dataset({name: ("episode", table[name].to_numpy(), _units(name)) for name in table})


def _stations(delays: Mapping[str, StationDelays] | StationDelays) -> list[StationDelays]:
    stations = list(delays.values()) if isinstance(delays, Mapping) else [delays]
    if not all(isinstance(station, StationDelays) for station in stations):
        raise SettingError("Give the result of Assessment.delays(), or one station of it.")
    if not any(station.tracks for station in stations):
        raise InsufficientDataError("There are no delays to convert.")
    return stations


def _names(stations: list[StationDelays]) -> tuple[str, ...]:
    calibrated = any(track.sigma_m is not None for each in stations for track in each.tracks.values())
    return _SAMPLED + _CALIBRATED if calibrated else _SAMPLED


def _sampled(track: Track, name: str) -> Floats:
    if name in _CALIBRATED and track.sigma_m is None:
        return np.full(len(track.time_s), np.nan)
    if name == "vertical_delay_m":
        return track.delay_m / obliquity(track.elevation_deg)
    return np.asarray(getattr(track, name))


def _datetimes(time_s: Floats) -> Any:
    """Rounded to microseconds, which is about what GPS seconds hold."""
    return np.datetime64(GPS_EPOCH, "ns") + np.rint(time_s * 1e6).astype("timedelta64[us]")


def _units(name: str) -> dict[str, str]:
    quantity = name.removesuffix("_low").removesuffix("_high")
    return next(({"units": unit} for ending, unit in _UNITS.items() if quantity.endswith(ending)), {})
