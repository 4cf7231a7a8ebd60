"""The airport: its values, what overrides them, and where it lies among the stations."""

from collections.abc import Sequence

import numpy as np

from ionodesk.charts.content import Cell, Column, Table, Tone
from ionodesk.charts.spec import Arrow, Axis, Chart, Line, Mark, Plot, Points
from ionodesk.figures.sbas.places import map_axes
from ionodesk.study.overrides import Override
from ionodesk.study.parts.airport import Airport
from ionodesk.study.reach import REACH_KM, Places, reach, reach_circle_deg

_MARGIN_DEG = 0.7
_ARROW_KM = 1.0


def airport_table(airport: Airport) -> Table:
    """Tabulate the airport, with the datum of each height and the north of each heading."""
    return Table("The airport", [Column("Item"), Column("Value")], airport.facts())


def runways_table(airport: Airport) -> Table:
    """The keys are the positions in the airport's list."""
    rows: list[list[Cell]] = [
        [
            end.name or None,
            end.heading_deg,
            end.served,
            end.elevation_m,
            airport.decision_distance_km(end),
            end.source,
        ]
        for end in airport.runway_ends
    ]
    columns = [
        Column("End"),
        Column("Heading", "deg true", ".1f"),
        Column("Served"),
        Column("Elevation", "m above sea level", ".0f"),
        Column("Decision point", "km from the station", ".1f"),
        Column("Source"),
    ]
    tones: list[Tone] = ["ink" if end.served else "muted" for end in airport.runway_ends]
    return Table("Runway ends", columns, rows, tones=tones)


def overrides_table(overrides: Sequence[Override]) -> Table:
    """The keys are the paths of the owners, each with the label of the value."""
    columns = [Column("Where"), Column("Setting"), Column("Its own value"), Column("The airport's value")]
    rows = [[each.owner, each.label, each.own, each.shared] for each in overrides]
    return Table("Values that override the airport", columns, rows, [(o.path, o.label) for o in overrides])


def airport_map(airport: Airport, stations: Places) -> Chart:
    """The airport, the circle within which a station can speak for it, and the stations."""
    in_reach = reach(airport, stations)
    circle_lat_deg, circle_lon_deg = reach_circle_deg(airport)
    marks: list[Mark] = [
        Line(circle_lon_deg, circle_lat_deg, label=f"{REACH_KM:.0f} km", colour="muted", dashed=True)
    ]
    far = [name for name in in_reach.distances_km if name not in in_reach.near]
    for names, near in ((in_reach.near, True), (far, False)):
        if names:
            marks.append(
                Points(
                    [stations[name][1] for name in names],
                    [stations[name][0] for name in names],
                    names=names,
                    tips=[
                        f"{name}: {in_reach.distances_km[name]:,.0f} km from the airport" for name in names
                    ],
                    label="stations within reach" if near else "stations too far away",
                    colour="good" if near else "warning",
                    hollow=not near,
                )
            )
    marks.append(airport_mark(airport))
    # The view holds the circle and the nearest station, however far that is.
    nearest = [stations[name] for name in list(in_reach.distances_km)[:1]]
    lat_deg = np.append(circle_lat_deg, [place[0] for place in nearest])
    lon_deg = np.append(circle_lon_deg, [place[1] for place in nearest])
    plot = Plot(*map_axes(lat_deg, lon_deg, _MARGIN_DEG), marks, frame="map")
    title = f"{airport.label} and the stations" if stations else f"The position of {airport.label}"
    return Chart(title, [plot])


def airport_mark(airport: Airport, *, fit: bool = True) -> Points:
    """The airport, for any map."""
    return Points(
        [airport.lon_deg],
        [airport.lat_deg],
        names=[airport.icao or airport.name],
        tips=[f"{airport.label}. Its position is {airport.position_origin}."],
        label="airport",
        colour="accent",
        symbol="square",
        size=9,
        fit=fit,
    )


def runway_plan(airport: Airport) -> Chart:
    """Each threshold with its approach. An end without a position is drawn at the ground station."""
    marks: list[Mark] = []
    for end in airport.runway_ends:
        east_km, north_km = airport.offset_km(*end.threshold_deg) if end.threshold_deg else (0.0, 0.0)
        course = np.radians(end.heading_deg)
        from_east_km, from_north_km = (
            east_km - _ARROW_KM * np.sin(course),
            north_km - _ARROW_KM * np.cos(course),
        )
        marks += [
            Arrow(
                (from_east_km, east_km),
                (from_north_km, north_km),
                label="served" if end.served else "not served",
                colour="accent" if end.served else "faint",
            ),
            Points(
                [from_east_km],
                [from_north_km],
                names=[end.name or f"{end.heading_deg:g}°"],
                tips=[end.label],
                colour="accent" if end.served else "faint",
                size=3,
            ),
        ]
    marks.append(Points([0.0], [0.0], label="ground station", colour="ink", symbol="triangle", size=9))
    axes = Axis("East", "km", include=(-1, 1)), Axis("True north", "km", include=(-1, 1))
    return Chart(f"Approaches to {airport.title or airport.label}", [Plot(*axes, marks, frame="equal")])
