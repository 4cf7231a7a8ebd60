"""Finding an airport by its code, holding it against its runways, and choosing the ends that GBAS serves."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.errors import FileError, SettingError
from ionodesk.formats.runways import ListedRunway, RunwayTable, runway_name
from ionodesk.gbas.site import listed_airport
from ionodesk.notices import Notice, listening, notify
from ionodesk.study.parts.airport import FARTHEST_KM, Airport, ListedPlace, RunwayEnd, distance_km
from ionodesk.study.runway_checks import Place, Unusable, checked_ends, is_near, trusted_places, why_no_runway

_SAME_PLACE_KM = 5.0
_ASSUMED_STEP_DEG = 30
_BESIDE_KM = 3.0
"""A reference point lies at most this far from the nearest runway end, or from a runway's middle."""
_MISPLACED_KM = 70.0
"""Minutes that were typed as hundredths of a degree move a place by less. Beyond, it is another airport."""
_SAME_ELEVATION_M = 100.0


def find_airport(icao: str, table: Path | None = None) -> Airport:
    """Look up a code in the offline list, or else in a table of runways. The airport has no runways yet."""
    try:
        code, name, lat_deg, lon_deg, elevation_m = listed_airport(icao)
    except SettingError:
        with listening(lambda text: None):  # `with_runways` reads the table again, and tells of its faults.
            places = _places(RunwayTable(table).runways(icao)) if table else []
        if not places:
            raise
        return _under_another_code(icao.strip().upper(), places)
    place: dict[str, Any] = {"lat_deg": lat_deg, "lon_deg": lon_deg, "elevation_m": elevation_m}
    return Airport(icao=code, name=name, listed=ListedPlace(**place), **place)


def is_same(first: Airport, second: Airport) -> bool:
    """Compare two airports by their codes if both have one, and otherwise by their places."""
    if first.icao and second.icao:
        return first.icao == second.icao
    return math.hypot(*first.offset_km(second.lat_deg, second.lon_deg)) < _SAME_PLACE_KM


def moved(airport: Airport | None, new: Airport) -> Airport:
    """Give the new airport the equipment and orbits of the earlier one.

    Runways and ground station are kept only if it is the same airport. Naming its code again does not undo
    a correction of its position.
    """
    if airport is None:
        return new
    if not is_same(airport, new):
        return new.replace(gbas=airport.gbas, orbits=airport.orbits)
    placed = airport if airport.icao and new.icao else new
    return airport.replace(
        icao=airport.icao or new.icao,
        name=new.name if new.icao and not airport.icao else airport.name,
        lat_deg=placed.lat_deg,
        lon_deg=placed.lon_deg,
        elevation_m=new.elevation_m if airport.elevation_m is None else airport.elevation_m,
        listed=airport.listed or new.listed,
    )


def with_runways(
    airport: Airport,
    table: Path | RunwayTable | None = None,
    names: Sequence[str] = (),
    headings_deg: Sequence[float] = (),
) -> Airport:
    """Give the airport the runway ends of OurAirports' table, if there is one, which may correct its place.

    It serves the ends of these names and true headings. With none of either, it serves every usable end.
    """
    ends, unusable = list(airport.runway_ends), Unusable()
    table = RunwayTable(table) if isinstance(table, Path) else table
    if table:
        runways = _runways_of(airport, table)
        airport = _placed_by(airport, runways)
        ends, unusable = checked_ends(runways, (airport.lat_deg, airport.lon_deg))
        airport = _raised_to(airport, ends)
    if not (names or headings_deg):
        for reason in dict.fromkeys(reason for reason, _ in unusable.values()):
            notify(f"{reason} It is left out.")
        if table and not ends:
            raise FileError(
                table.path,
                f"has no open runway with a heading at {airport.icao or airport.label}. "
                "Give the true heading yourself",
            )
        return airport.replace(runway_ends=tuple(ends))
    ends = [end for end in ends if end.source != "assumed"]
    chosen = [_named(runway_name(name), ends, unusable, airport) for name in names]
    for heading_deg in headings_deg:
        # A typed end has no position to lend, and the user may be correcting its heading.
        alike = [e for e in ends if e.source == "table" and is_near(e.heading_deg, heading_deg)]
        alike = alike or [end for end in ends if end.heading_deg == heading_deg]
        if not alike and (unusable or any(end.source == "table" for end in ends)):
            closed = [why for why, deg in unusable.values() if deg is not None and is_near(deg, heading_deg)]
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


@cache
def _offline_list() -> dict[str, Any]:
    import airportsdata

    return dict(airportsdata.load("ICAO"))


def _places(runways: Sequence[ListedRunway]) -> list[Place]:
    """Collect the positions of the runway ends that can say where an airport is."""
    real = [runway for runway in runways if not why_no_runway(runway)]
    trusted = [place for runway in real for place in trusted_places(runway)]
    return trusted or [end.place_deg for runway in real for end in runway.ends if end.place_deg]


def _middle(places: Sequence[Place]) -> Place:
    """Average the places of the largest cluster, so that a stray one has no say."""
    near = max(([p for p in places if distance_km(p, one) <= FARTHEST_KM] for one in places), key=len)
    lat_deg, lon_deg = np.array(near).T
    east_deg = (lon_deg - lon_deg[0] + 180) % 360 - 180
    mean_lon_deg = (lon_deg[0] + east_deg.mean() + 180) % 360 - 180
    return round(float(lat_deg.mean()), 4), round(float(mean_lon_deg), 4)


def _gap_km(here: Place, places: Sequence[Place]) -> float:
    return min(distance_km(here, place) for place in (*places, _middle(places))) if places else math.inf


def _under_another_code(code: str, places: Sequence[Place]) -> Airport:
    """Make the airport of a code that only the table has. The list may know it under a newer or older one."""
    lat_deg, lon_deg = middle = _middle(places)
    gaps_km = {
        other: distance_km(middle, (known["lat"], known["lon"]))
        for other, known in _offline_list().items()
        if abs(known["lat"] - lat_deg) < 0.1
    }
    if not gaps_km or gaps_km[other := min(gaps_km, key=gaps_km.__getitem__)] > _BESIDE_KM / 2:
        notify(f"The offline list has no airport {code}, so it is placed in the middle of its runways.")
        return Airport(icao=code, lat_deg=lat_deg, lon_deg=lon_deg)
    airport = find_airport(other)
    text = f"The offline list has no airport {code}. Its runways lie at {airport.title}, which is used."
    notify(Notice("airport-code", text))
    return airport


def _runways_of(airport: Airport, table: RunwayTable) -> list[ListedRunway]:
    """Find the airport's rows by its code. Codes change and are given again, so its place has a say too."""
    here = (airport.lat_deg, airport.lon_deg)
    own = table.runways(airport.icao) if airport.icao else []
    places = _places(own)
    # A lost minus sign mirrors a place. Such rows are this airport's, and only their positions are wrong.
    mirrors = [(here[0], -here[1]), (-here[0], here[1]), (-here[0], -here[1])]
    elsewhere = places and (
        _gap_km(here, places) > _MISPLACED_KM and all(_gap_km(m, places) > FARTHEST_KM for m in mirrors)
    )
    if not elsewhere and not all(runway.closed for runway in own):
        return own
    if code := _code_at(airport, table):
        text = f"The table lists the runways at {airport.label} under the code {code}, and they are used."
        notify(Notice("airport-code", text))
        return table.runways(code)
    if elsewhere:
        lat_deg, lon_deg = _middle(places)
        raise FileError(
            table.path,
            f"puts the runways of {airport.icao} at {lat_deg:g}°, {lon_deg:g}°, which is "
            f"{_gap_km(here, places):,.0f} km from {airport.label}. The code may have passed to another "
            "airport. Give the position in place of the code, or give the true heading without the table",
        )
    if not own:
        where = airport.icao or airport.label
        raise FileError(table.path, f"lists no runway at {where}. Check it, or give the true heading")
    return own


def _code_at(airport: Airport, table: RunwayTable) -> str | None:
    """Find the code under which the table has runways at the airport's place."""
    here, gaps_km = (airport.lat_deg, airport.lon_deg), {}
    for code in table.codes_near(*here, within_deg=0.06):
        known = _offline_list().get(code) if airport.icao else None
        if known and _BESIDE_KM / 2 < distance_km(here, (known["lat"], known["lon"])) < FARTHEST_KM:
            continue  # The list knows it as a neighbour.
        with listening(lambda text: None):
            gaps_km[code] = _gap_km(here, _places(table.runways(code)))
    nearest = min(gaps_km, key=gaps_km.__getitem__, default=None)
    return nearest if nearest and gaps_km[nearest] <= _BESIDE_KM / 2 else None


def _listed_place(airport: Airport) -> ListedPlace | None:
    """Give the list's values, which studies of earlier releases did not keep."""
    return airport.listed or (find_airport(airport.icao).listed if airport.icao in _offline_list() else None)


def _placed_by(airport: Airport, runways: Sequence[ListedRunway]) -> Airport:
    """Move an airport that the list has misplaced to its runways. A position that the user gave stays."""
    here, places = (airport.lat_deg, airport.lon_deg), _places(runways)
    # The reference point may lie beside a runway whose position the table lacks.
    complete = all(runway.ends[0].place_deg or why_no_runway(runway) for runway in runways)
    if not (_BESIDE_KM if complete else 2 * _BESIDE_KM) < _gap_km(here, places) <= _MISPLACED_KM:
        return airport
    middle, listed = _middle(places), _listed_place(airport)
    apart = f"{distance_km(here, middle):.0f} km from the middle of its runways in the table"
    if listed is None or (listed.lat_deg, listed.lon_deg) != here:
        notify(Notice("airport-position", f"{airport.label} lies {apart}. Check both against the chart."))
        return airport
    airport = airport.replace(lat_deg=middle[0], lon_deg=middle[1], listed=listed)
    text = (
        f"The offline list puts {airport.icao} {apart}. The runways' position is used: {airport.label}. "
        "Check it against the chart."
    )
    notify(Notice("airport-position", text))
    return airport


def _raised_to(airport: Airport, ends: Sequence[RunwayEnd]) -> Airport:
    """Take the elevation of the runways where the list has none, or another. Both write 0 for unknown."""
    known_m = sorted(end.elevation_m for end in ends if end.elevation_m)
    if not known_m:
        return airport
    usual_m = known_m[len(known_m) // 2]
    if airport.elevation_m is None:
        return airport.replace(elevation_m=usual_m)
    if any(abs(airport.elevation_m - each_m) <= _SAME_ELEVATION_M for each_m in known_m):
        return airport
    listed = _listed_place(airport)
    from_list = listed is not None and listed.elevation_m == airport.elevation_m
    text = (
        f"The elevation of {airport.title or airport.label} is {airport.elevation_m:.0f} m "
        f"{'in the offline list' if from_list else 'as entered'}, but the table puts its runways at "
        f"{usual_m:.0f} m{', which is used' if from_list else ''}. Check it against the chart."
    )
    notify(Notice("airport-elevation", text))
    return airport.replace(elevation_m=usual_m) if from_list else airport


def _named(name: str, ends: Sequence[RunwayEnd], unusable: Unusable, airport: Airport) -> RunwayEnd:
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
