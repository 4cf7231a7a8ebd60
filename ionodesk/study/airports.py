"""Finding an airport by its code, and choosing the runway ends that GBAS serves."""

import math
from collections.abc import Sequence
from pathlib import Path

from ionodesk.errors import FileError, SettingError
from ionodesk.formats.runways import ListedEnd, read_runways, runway_name
from ionodesk.gbas.site import listed_airport
from ionodesk.gnss.frames import ecef_m, elevation_azimuth_deg
from ionodesk.notices import notify
from ionodesk.study.parts.airport import Airport, RunwayEnd

_SAME_PLACE_KM = 5.0
_SAME_HEADING_DEG = 3.0
_SHORTEST_BASE_M = 300.0
"""The table rounds positions, so ends that lie closer together give no heading."""
_ASSUMED_STEP_DEG = 30
_METRES_PER_DEG = 111_200.0


def find_airport(icao: str) -> Airport:
    """The airport of this code, from the offline list. It has no runways."""
    code, name, lat_deg, lon_deg, elevation_m = listed_airport(icao)
    return Airport(icao=code, name=name, lat_deg=lat_deg, lon_deg=lon_deg, elevation_m=elevation_m)


def is_same(first: Airport, second: Airport) -> bool:
    """By their codes if both have one, and otherwise by their places."""
    if first.icao and second.icao:
        return first.icao == second.icao
    return math.hypot(*first.offset_km(second.lat_deg, second.lon_deg)) < _SAME_PLACE_KM


def moved(airport: Airport | None, found: Airport) -> Airport:
    """The airport that was found, with the equipment and orbits of the earlier one.

    Runways and ground station are kept only if it is the same airport.
    """
    if airport is None:
        return found
    if is_same(airport, found):
        return airport.replace(
            icao=airport.icao or found.icao,
            name=found.name if found.icao and not airport.icao else airport.name,
            lat_deg=found.lat_deg,
            lon_deg=found.lon_deg,
            elevation_m=found.elevation_m if airport.elevation_m is None else airport.elevation_m,
        )
    return found.replace(gbas=airport.gbas, orbits=airport.orbits)


def with_runways(
    airport: Airport,
    table: Path | None = None,
    names: Sequence[str] = (),
    headings_deg: Sequence[float] = (),
) -> Airport:
    """The airport with the runway ends of OurAirports' table, if one is given.

    It serves the ends of these names and true headings. With none of either, it serves every usable end.
    """
    ends, unusable = _listed(airport, table) if table else (list(airport.runway_ends), {})
    if not (names or headings_deg):
        for reason in dict.fromkeys(reason for reason, _ in unusable.values()):
            notify(f"{reason} It is left out.")
        if table and not ends:
            raise FileError(
                table, f"has no open runway with a heading at {airport.icao}. Give the true heading yourself"
            )
        return airport.replace(runway_ends=tuple(ends))
    ends = [end for end in ends if end.source != "assumed"]
    chosen = [_named(runway_name(name), ends, unusable, airport) for name in names]
    for heading_deg in headings_deg:
        # A typed end has no position to lend, and the user may be correcting its heading.
        alike = [e for e in ends if e.source == "table" and _is_near(e.heading_deg, heading_deg)]
        alike = alike or [end for end in ends if end.heading_deg == heading_deg]
        if not alike and (unusable or any(end.source == "table" for end in ends)):
            closed = [why for why, deg in unusable.values() if deg is not None and _is_near(deg, heading_deg)]
            notify(
                f"No open runway of {airport.title} has the true heading {heading_deg:g}°. "
                f"{closed[0] if closed else _offered(ends)} The heading is used as it was given: "
                "check that it is not a magnetic one."
            )
        chosen += alike or [RunwayEnd(heading_deg=heading_deg)]
    served = [end.replace(served=True) for end in dict.fromkeys(chosen)]
    return airport.replace(runway_ends=(*served, *(e.replace(served=False) for e in ends if e not in chosen)))


def with_assumed_runways(airport: Airport) -> Airport:
    """The airport with approaches from all round, for want of its real runways."""
    ends = (RunwayEnd(heading_deg=deg, source="assumed") for deg in range(0, 360, _ASSUMED_STEP_DEG))
    return airport.replace(runway_ends=(*airport.runway_ends, *ends))


_Unusable = dict[str, tuple[str, float | None]]
"""By the name of an end: why it cannot be served, and its heading."""


def _listed(airport: Airport, table: Path) -> tuple[list[RunwayEnd], _Unusable]:
    if not airport.icao:
        raise SettingError("The table lists runways by airport code. Give the airport's ICAO code first.")
    if not (runways := read_runways(table, airport.icao)):
        raise FileError(
            table, f"lists no runway at {airport.icao}. Check the code, or give the true heading yourself"
        )
    ends: list[RunwayEnd] = []
    unusable: _Unusable = {}
    for runway in runways:
        title = f"Runway {'/'.join(end.name for end in runway.ends if end.name)} of {airport.icao}"
        for end, other in (runway.ends, runway.ends[::-1]):
            if not end.name:
                continue
            if runway.closed:
                unusable[end.name] = (f"{title} is closed, according to the table.", end.heading_deg)
            elif end.name.startswith("H"):
                unusable[end.name] = (f"{title} is a helipad.", None)
            elif (heading_deg := _heading_deg(end, other, airport)) is None:
                why = "Its designator is magnetic, so take the true heading from the chart and give that."
                unusable[end.name] = (f"{title} has no true heading in the table. {why}", None)
            else:
                ends.append(_runway_end(end, heading_deg))
    return ends, unusable


def _heading_deg(end: ListedEnd, other: ListedEnd, airport: Airport) -> float | None:
    """Volunteers keep the table, and some have entered magnetic headings. The ends' positions show that."""
    listed_deg = end.heading_deg
    if listed_deg is None and other.heading_deg is not None:
        listed_deg = round((other.heading_deg + 180) % 360, 1)
    if end.lat_deg is None or end.lon_deg is None or other.lat_deg is None or other.lon_deg is None:
        return listed_deg
    here_m, there_m = ecef_m(end.lat_deg, end.lon_deg), ecef_m(other.lat_deg, other.lon_deg)
    if math.dist(here_m, there_m) < _SHORTEST_BASE_M:
        return listed_deg
    drawn_deg = round(float(elevation_azimuth_deg(here_m, there_m)[1]) % 360, 1)
    if listed_deg is not None and not _is_near(listed_deg, drawn_deg):
        notify(
            f"The table gives runway end {end.name} of {airport.icao} a true heading of {listed_deg:g}°, but "
            f"the positions of its ends give {drawn_deg:g}°, which is used. Check it against the chart."
        )
        return drawn_deg
    return drawn_deg if listed_deg is None else listed_deg


def _runway_end(end: ListedEnd, heading_deg: float) -> RunwayEnd:
    """The table places the end of the pavement. Aircraft aim at the threshold, which may be displaced."""
    lat_deg, lon_deg = end.lat_deg, end.lon_deg
    if lat_deg is not None and lon_deg is not None and end.displaced_threshold_m:
        along_deg, course = end.displaced_threshold_m / _METRES_PER_DEG, math.radians(heading_deg)
        lon_deg = (lon_deg + along_deg * math.sin(course) / math.cos(math.radians(lat_deg)) + 180) % 360 - 180
        lat_deg += along_deg * math.cos(course)
    return RunwayEnd(
        name=end.name,
        heading_deg=heading_deg,
        lat_deg=lat_deg and round(lat_deg, 6),
        lon_deg=lon_deg and round(lon_deg, 6),
        elevation_m=end.elevation_m and round(end.elevation_m, 1),
        source="table",
    )


def _named(name: str, ends: Sequence[RunwayEnd], unusable: _Unusable, airport: Airport) -> RunwayEnd:
    for end in ends:
        if end.name == name:
            return end
    if name in unusable:
        raise SettingError(f"{unusable[name][0]} Choose another runway end, or give a true heading.")
    if not ends:
        raise SettingError(
            f"No runway of {airport.title} is known. Load OurAirports' runways.csv, or give a true heading."
        )
    raise SettingError(f"{airport.title} has no runway end '{name}'. {_offered(ends)}")


def _offered(ends: Sequence[RunwayEnd]) -> str:
    return f"Its runway ends are {', '.join(end.label for end in ends) or 'not known'}."


def _is_near(first_deg: float, second_deg: float) -> bool:
    return abs((first_deg - second_deg + 180) % 360 - 180) <= _SAME_HEADING_DEG
