"""Delays as rows of a table."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import to_iso

_DECIMALS = {
    "elevation_deg": 4, "azimuth_deg": 4, "ipp_lat_deg": 6, "ipp_lon_deg": 6, "delay_m": 5, "rate_mm_s": 4,
}  # fmt: skip


def delay_columns(calibrated: bool) -> list[str]:
    """The header for `delay_rows`."""
    extra = ["vertical_delay_m", "sigma_m"] if calibrated else []
    return ["time", "station", "satellite", "arc", *_DECIMALS, *extra]


def delay_rows(stations: Iterable[StationDelays]) -> Iterator[tuple[object, ...]]:
    """Yield the delays as rows, by station, satellite and time.

    Arcs are numbered from 1 through each station's satellites.
    """
    for station in stations:
        times_s = np.unique(np.concatenate([track.time_s for track in station.tracks.values()]))
        stamps = np.array([to_iso(time_s) for time_s in times_s], dtype=object)
        first_arc = 1
        for track in station.tracks.values():
            columns = [np.round(getattr(track, name), decimals) for name, decimals in _DECIMALS.items()]
            if track.sigma_m is not None:
                columns += [
                    np.round(track.delay_m / obliquity(track.elevation_deg), 5),
                    np.round(track.sigma_m, 3),
                ]
            yield from zip(
                stamps[np.searchsorted(times_s, track.time_s)],
                repeat(station.station),
                repeat(track.satellite),
                (track.arc + first_arc).tolist(),
                *(column.tolist() for column in columns),
                strict=False,
            )
            first_arc += int(track.arc[-1]) + 1
