"""Stations, pierce-point tracks and fronts on the map."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.spec import (
    LATITUDE,
    LONGITUDE,
    Arrow,
    Chart,
    Colour,
    Line,
    Mark,
    Plot,
    Points,
    Polygon,
    Text,
)
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.figures.airport import airport_mark
from ionodesk.figures.fronts.focus import Focus, rows_within
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.plane import normal_of
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.shell import shell_point_deg
from ionodesk.gnss.time import to_iso
from ionodesk.study.parts.airport import Airport

_NEAR_M = 1.5e6
"""Stations farther than this from the ones on show do not widen the view."""
_MOST_NAMED = 25
_TRACK_POINTS = 300
_TRACK_MARGIN_S = 900.0


def front_map(
    fronts: Fronts, focus: Focus, time_s: float | None = None, airport: Airport | None = None
) -> Chart:
    """A click reports ("station", name) or ("satellite", name).

    The front stands where it was at `time_s`, if that lies within the event, and else where it was steepest.
    """
    event, window_s = focus.event, focus.window_s
    estimate = focus.analysis.measurement.estimate if focus.analysis else None
    if event and estimate and round(estimate.speed_m_s, 2) != event.speed_m_s:
        estimate = None  # The episode's values come from another fit, and the map shows those of the table.
    if event and window_s:
        if time_s is None or not window_s[0] <= time_s <= window_s[1]:
            time_s = event.steepest_s
        window_s = (window_s[0] - _TRACK_MARGIN_S, window_s[1] + _TRACK_MARGIN_S)
    first = fronts.stations[next(iter(focus.tracks))]
    if time_s is None:
        highest = focus.tracks[first.station]
        time_s = float(highest.time_s[np.argmax(highest.elevation_deg)])
    others = _other_satellites(first, focus.satellite, window_s, time_s)
    marks = others[:-1]
    if place := pierce_deg(focus.tracks[first.station], time_s):
        lat_deg, lon_deg, _ = geodetic(first.position_m)
        sight = Line(
            [lon_deg, place[0]], [lat_deg, place[1]], colour="faint", dashed=True, label="Line of sight"
        )
        marks.append(sight)
    if estimate:
        ahead_km = estimate.speed_m_s * (time_s - estimate.time_s) / 1000
        marks += front_marks(
            (estimate.lat_deg, estimate.lon_deg),
            estimate.direction_deg,
            (ahead_km - estimate.width_km / 2, ahead_km + estimate.width_km / 2),
            2 * fronts.settings.cluster_radius_km,
            None if estimate.at_rest else estimate.speed_m_s,
        )
        marks += view_round((estimate.lat_deg, estimate.lon_deg), 1.25 * fronts.settings.cluster_radius_km)
    for index, (name, track) in enumerate(focus.tracks.items()):
        marks.append(Line(*track_deg(track, window_s), colour=index, bold=True, key=("station", name)))
        if place := pierce_deg(track, time_s):
            tips, keys = [f"{focus.satellite} from {name}"], [("station", name)]
            marks.append(Points([place[0]], [place[1]], colour=index, size=6, tips=tips, keys=keys))
    if event and not estimate and event.ipp_lat_deg is not None and event.ipp_lon_deg is not None:
        ring = Points([event.ipp_lon_deg], [event.ipp_lat_deg], size=17, hollow=True, colour="warning")
        marks.append(
            replace(ring, label="No measured drift" if event.speed_m_s is None else "Steepest point")
        )
        if event.speed_m_s is not None and event.direction_deg is not None:
            at_deg, length_km = (event.ipp_lat_deg, event.ipp_lon_deg), 2 * fronts.settings.cluster_radius_km
            marks += front_marks(at_deg, event.direction_deg, (0.0, 0.0), length_km, event.speed_m_s)
        marks += view_round((event.ipp_lat_deg, event.ipp_lon_deg), 400.0)
    positions_m = {name: delays.position_m for name, delays in fronts.stations.items()}
    marks += station_marks(positions_m, {name: index for index, name in enumerate(focus.tracks)})
    marks += [airport_mark(airport, fit=False)] if airport else []
    marks += others[-1:]  # Last, so that the stations have the first claim on room for their names.
    title = f"{focus.satellite} at {to_iso(round(time_s))[11:]}"
    plot = Plot(LONGITUDE, LATITUDE, marks, frame="map", title=title)
    return Chart(f"Stations and pierce points, {focus.label}", [plot])


def station_marks(positions_m: Mapping[str, Floats], colours: Mapping[str, Colour]) -> list[Mark]:
    """Every station: those in `colours` on top, the rest muted."""
    centre_m = positions_m[next(iter(colours or positions_m))]
    rest = [name for name in sorted(positions_m) if name not in colours]
    near = {name for name in rest if np.linalg.norm(positions_m[name] - centre_m) <= _NEAR_M}
    groups: dict[tuple[Colour, bool, float], list[str]] = {}
    for name in rest:
        groups.setdefault(("muted", name in near, 6.0 if len(rest) <= _MOST_NAMED else 4.5), []).append(name)
    for name, colour in colours.items():
        groups.setdefault((colour, True, 9.0), []).append(name)
    marks: list[Mark] = []
    for (colour, fit, size), names in groups.items():
        lat_deg, lon_deg, _ = np.array([geodetic(positions_m[name]) for name in names]).T
        keys = [("station", name) for name in names]
        marks.append(
            Points(
                lon_deg, lat_deg, symbol="triangle", size=size, colour=colour, fit=fit, tips=names, keys=keys
            )
        )
    # One mark writes all the names, so that they keep clear of each other.
    named = [*colours, *rest][: _MOST_NAMED if len(positions_m) <= _MOST_NAMED else min(len(colours), 8)]
    if named:
        named.sort(key=lambda name: -geodetic(positions_m[name])[1])  # So that the first clears its cluster.
        lat_deg, lon_deg, _ = np.array([geodetic(positions_m[name]) for name in named]).T
        marks.insert(0, Points(lon_deg, lat_deg, symbol="triangle", colour="muted", names=named, fit=False))
    return marks


def front_marks(
    origin_deg: tuple[float, float],
    direction_deg: float,
    edges_km: tuple[float, float],
    length_km: float,
    speed_m_s: float | None,
    *,
    written: bool = True,
) -> list[Mark]:
    """A wedge between two distances ahead of a point, with an arrow if it has a speed. It fits no view."""
    along_km = np.linspace(-0.5, 0.5, 9) * length_km

    def lon_lat(ahead_km: Floats, aside_km: Floats) -> tuple[Floats, Floats]:
        offset_km = np.outer(ahead_km, normal_of(direction_deg))
        offset_km += np.outer(aside_km, normal_of(direction_deg + 90))
        lat_deg, lon_deg = shell_point_deg(*origin_deg, 1000 * offset_km)
        return lon_deg, lat_deg

    outline = lon_lat(np.repeat(edges_km, 9), np.append(along_km, along_km[::-1]))
    marks: list[Mark] = [Polygon(*outline, colour="danger", label="Front", fit=False)]
    if speed_m_s is not None:
        ahead_km = edges_km[1] + length_km * np.array([0.0, 0.3, 0.42])
        lon_deg, lat_deg = lon_lat(ahead_km, np.zeros(3))
        marks += [
            Line(outline[0][9:], outline[1][9:], colour="danger", bold=True, fit=False),
            Arrow((lon_deg[0], lon_deg[1]), (lat_deg[0], lat_deg[1]), colour="danger", fit=False),
        ]
        text = Text(
            lon_deg[2], lat_deg[2] - length_km / 2500, f"{speed_m_s:.0f} m/s", colour="danger", fit=False
        )
        if written:
            marks.append(text)
    return marks


def track_deg(track: Track, span_s: tuple[float, float] | None) -> tuple[Floats, Floats]:
    """Longitudes and latitudes of the pierce point, thinned, and broken between passes."""
    rows = rows_within(track, span_s)
    every = max(1, (rows.stop - rows.start) // _TRACK_POINTS)
    rows = slice(rows.start, rows.stop, every)
    steps_s = np.diff(track.time_s[rows])
    usual_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    cuts = np.flatnonzero(steps_s > max(900.0, 3 * usual_s)) + 1
    return np.insert(track.ipp_lon_deg[rows], cuts, np.nan), np.insert(track.ipp_lat_deg[rows], cuts, np.nan)


def pierce_deg(track: Track, time_s: float) -> tuple[float, float] | None:
    """Longitude and latitude of the pierce point at a time, if the satellite was tracked about then."""
    row = min(int(np.searchsorted(track.time_s, time_s)), len(track.time_s) - 1)
    if abs(track.time_s[row] - time_s) > 60:
        return None
    return float(track.ipp_lon_deg[row]), float(track.ipp_lat_deg[row])


def _other_satellites(
    delays: StationDelays, shown: str, span_s: tuple[float, float] | None, time_s: float
) -> list[Mark]:
    marks: list[Mark] = []
    places = {}
    for name, track in delays.tracks.items():
        if name != shown and (place := pierce_deg(track, time_s)):
            places[name] = place
            line_deg = track_deg(track, span_s or (time_s - 1800, time_s + 1800))
            marks.append(Line(*line_deg, colour="faint", key=("satellite", name), fit=False))
    if places:
        lon_deg, lat_deg = np.array(list(places.values())).T
        dots = Points(lon_deg, lat_deg, size=4.5, colour="muted", names=list(places), fit=False)
        marks.append(replace(dots, keys=[("satellite", name) for name in places]))
    return marks


def view_round(centre_deg: tuple[float, float], radius_km: float) -> list[Mark]:
    """Draws nothing, and holds the view open round a point, so that it stays still while a front moves."""
    lat_deg, lon_deg = shell_point_deg(*centre_deg, 1000 * radius_km * normal_of(np.arange(0.0, 360.0, 90.0)))
    return [Points(lon_deg, lat_deg, size=0)]
