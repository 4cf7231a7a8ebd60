"""The real logs of 15 February 2025, and synthetic observations under them."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from ionodesk.formats.files import read_file, read_navigation
from ionodesk.formats.rinex_writer import write_observations
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.time import from_iso
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.simulation.network import Network, Station

NOON_S = from_iso("2025-02-15T12:00:00")
STATIONS = (
    Station("TOKY", 35.5, 139.75),
    Station("OSAK", 34.5, 135.5),
    Station("SEND", 38.3, 141.0),
    Station("FUKU", 33.6, 130.5),
    Station("SAPP", 42.8, 141.7),
)


def asia(data):
    """The logs, and last the navigation file."""
    folder = data / "sbas" / "asia-2025-046"
    return [*sorted(folder.glob("046*.gz")), folder / "gps-lnav-046.rnx"]


@cache
def asia_log(data):
    return LogShelf.merged(read_file(path)[0].value for path in asia(data)[:-1])


@cache
def as_msas_said(data):
    """An ionosphere that follows the grid of MSAS smoothly, with the nearest value beyond its edge."""
    time_s = NOON_S + np.arange(600.0, 10_800, 600)
    grid, lats, lons = (
        Broadcast(asia_log(data), 137).day().grid.at(time_s),
        np.arange(0, 70, 5),
        np.arange(100, 175, 5),
    )
    monitored = (grid.status == 0).all(axis=0)
    nearest = [[grid.igps.take(monitored).nearest(lat, lon) for lon in lons] for lat in lats]
    field = RegularGridInterpolator(
        (time_s, lats, lons), grid.delay_m[:, monitored][:, nearest], bounds_error=False, fill_value=None
    )
    return lambda *where: field(np.stack(np.broadcast_arrays(*where), axis=-1))


def write_stations(data, folder, ionosphere, stations=STATIONS[:1]):
    """Synthetic RINEX on the real orbits, with a receiver bias and the satellites' real group delays."""
    orbits, paths = read_navigation(asia(data)[-1]), []
    biases_ns = {station.name: 7.0 for station in stations}
    network = Network(stations, NOON_S, 10_800, 30, ionosphere, orbits, receiver_bias_ns=biases_ns)
    for station in stations:
        made = network.observations(station)
        gps, code_m = made.systems["G"], made.systems["G"].values["C2W"].copy()
        for prn in np.unique(gps.prn):
            delay_s = orbits.group_delay_s(f"G{prn:02d}", made.times_s[gps.epoch[gps.prn == prn]])
            code_m[gps.prn == prn] += ((154 / 120) ** 2 - 1) * 299_792_458 * delay_s
        paths.append(folder / f"{station.name}.rnx")
        write_observations(
            paths[-1], replace(made, systems={"G": replace(gps, values={**gps.values, "C2W": code_m})})
        )
    return paths
