"""The first steps of the SBAS assessment: the pierce points, and which stations are the monitors."""

import re

import numpy as np

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.jobs.progress import tracked
from ionodesk.sbas.points import (
    PiercePointNetwork,
    PiercePoints,
    pierce_points,
    separate_sites,
    split_network,
    spread_stations,
)
from ionodesk.sbas.points_file import read_points
from ionodesk.simulation.japan import MONITORS, Soundings, japan_soundings
from ionodesk.study.document import Study
from ionodesk.study.parts.sbas import unchanged
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import CALIBRATED

_WIDE_NETWORK = 4
"""Fewer monitor stations than this seldom give a fit its target of pierce points."""
_REACH_KM = 3000.0
"""Stations further apart share hardly any fit."""
_NEEDED = f"SBAS needs a wide network: {_WIDE_NETWORK} or more stations, hundreds of kilometres apart."


def missing_source(study: Study) -> str:
    """What to do while there are no pierce points; empty if there may be some."""
    if study.sbas.source == "file" and study.sbas.points_file is None:
        return "Choose a CSV file of pierce points, or another source."
    if study.sbas.source == "stations" and not study.files("data"):
        return f"{_NEEDED} Load their observations and orbits, open a CSV of pierce points, or try synthetic."
    return ""


def synthetic_points(made: Soundings) -> PiercePoints:
    """The pierce points of a synthetic network."""
    sites_deg = {station.name: (station.lat_deg, station.lon_deg) for station in made.stations}
    columns = (
        made.time_s,
        made.lat_deg,
        made.lon_deg,
        made.delay_m,
        made.sigma_m,
        made.station,
        made.satellite,
    )
    arc = np.zeros_like(made.station)
    return PiercePoints(
        *columns, arc, tuple(sites_deg), made.satellites, sites_deg, synthetic=True
    ).in_order()


def _points(study: Study, run: Run) -> PiercePoints:
    part = study.sbas
    if advice := missing_source(study):
        raise InsufficientDataError(advice)
    if part.source == "synthetic":
        return synthetic_points(japan_soundings(part.japan, part.step_s, run.progress))
    if part.source == "file" and part.points_file:
        points, warnings = read_points(unchanged(part.points_file), part.step_s)
        run.warnings += warnings
        return points
    data = run.result(CALIBRATED).data
    if data.products.sbas_logs and not data.summaries:
        raise InsufficientDataError(
            "A grid of our own needs RINEX observations. The SBAS logs among the files are shown by the "
            "Broadcast tab, and by `ionodesk sbas broadcast`."
        )
    stations = run.result(CALIBRATED).require()
    return pierce_points(
        tracked(list(stations.values()), run.progress, "Gathering pierce points"), part.step_s
    )


def _source(study: Study) -> object:
    part = study.sbas
    return part.source, part.step_s, {"file": part.points_file, "synthetic": part.japan}.get(part.source)


POINTS = Step(
    "sbas.points",
    "SBAS pierce points",
    _points,
    reads=_source,
    needs=lambda study: [CALIBRATED] if study.sbas.source == "stations" and study.files("data") else [],
    synthetic=lambda points: points.synthetic,
)


def _network(study: Study, run: Run) -> PiercePointNetwork:
    points, names = run.result(POINTS), []
    for item in map(str.strip, re.split("[,;]", study.sbas.monitors)):  # A station's name may hold a blank.
        names += [item] if item and item.upper() in map(str.upper, points.stations) else item.split()
    if len(names) == 1 and names[0].isdecimal() and names[0] not in points.stations:
        if int(names[0]) < 1:
            raise SettingError("The number of monitor stations must be at least 1.")
        names = list(spread_stations(points, int(names[0])))
    elif not names and study.sbas.source == "synthetic":
        names = [station.name for station in MONITORS]
    network = split_network(points, names)
    if separate_sites(network.monitors, _REACH_KM) == 1:
        raise InsufficientDataError(
            f"The monitors ({', '.join(network.monitors.present[:12])}) make no network: no two lie "
            f"100 to {_REACH_KM:,.0f} km apart. {_NEEDED}"
        )
    if caveat := network_caveat(network):
        run.warn(caveat)
    return network


def network_caveat(network: PiercePointNetwork) -> str:
    """What to bear in mind if the monitors are few; else empty."""
    monitors = network.monitors
    count = separate_sites(monitors, _REACH_KM) or len(monitors.present)
    if count >= _WIDE_NETWORK or not any(monitors.present):
        return ""
    sites = f"{count} separate sites" if count > 1 else "one site"
    return f"The monitors stand at only {sites}, so GIVE may be too small. {_NEEDED}"


NETWORK = Step(
    "sbas.network",
    "SBAS monitors and users",
    _network,
    lambda study: study.sbas.monitors,
    lambda _: [POINTS],
)
