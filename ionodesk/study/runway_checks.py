"""Each row of the table of runways, held against itself. Volunteers keep it, and any cell may be wrong.

A row tells its direction up to four times: by the heading of each end, by the positions of the ends, and
roughly by the designators, which are magnetic. Its length tells whether the positions can be right.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ionodesk.formats.runways import ListedEnd, ListedRunway
from ionodesk.gbas.magnetic import declination_deg
from ionodesk.gnss.frames import ecef_m, elevation_azimuth_deg
from ionodesk.notices import Notice, notify
from ionodesk.study.parts.airport import FARTHEST_KM, RunwayEnd, distance_km

Place = tuple[float, float]
"""Latitude and longitude, in degrees."""
Unusable = dict[str, tuple[str, float | None]]
"""By the name of an end: why it cannot be served, and its heading."""

_SAME_HEADING_DEG = 3.0
_DESIGNATOR_DEG = 30.0
"""Designators are rounded, are renamed late as the pole drifts, and step aside for parallel runways."""
_DESIGNATOR_DAY = date(2020, 1, 1)
_POLAR_DEG = 70.0
"""Nearer the poles, runways are named by true or by grid north."""
_LENGTH_SHARE = 0.2
"""The share by which the ends' distance may miss the length, which may count overruns or an extension."""
_SHORTEST_BASE_M = 300.0
"""The table rounds positions, so ends that lie closer together give no heading."""
_LONGEST_M = 6000.0
_TORN_M = 2000.0
"""Ends that lie so much farther apart than the runway is long cannot both be on it."""
_SHORTEST_M = 150.0
_STRIP_M = 800.0
_STEEPEST = 0.2
_METRES_PER_DEG = 111_200.0
_UNPAVED = re.compile(r"gra[sv]|grs|grv|gvl|^gre|turf|sod|dirt|earth|soil|clay|^san|snow|^ice", re.IGNORECASE)
_PAVED = re.compile(r"asp|con|bit|pem|tar|mac", re.IGNORECASE)
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def is_near(first_deg: float, second_deg: float, within_deg: float = _SAME_HEADING_DEG) -> bool:
    """Tell whether two headings are the same."""
    return abs((first_deg - second_deg + 180) % 360 - 180) <= within_deg


def why_no_runway(runway: ListedRunway) -> str:
    """Say why no aircraft flies an approach to this row, or nothing if one may."""
    if runway.closed:
        return "is closed, according to the table"
    if any(re.fullmatch(r"H.*|\d+H", end.name) for end in runway.ends):
        return "is a helipad"
    named_water = all(re.fullmatch(r"\d+W", end.name) for end in runway.ends) and not runway.surface
    if named_water or runway.surface.casefold().startswith("wat"):
        return "is on water"
    if runway.length_m and runway.length_m < _SHORTEST_M and not _span_m(runway) >= _SHORTEST_BASE_M:
        return f"is only {runway.length_m:.0f} m long"
    return ""


def trusted_places(runway: ListedRunway) -> list[Place]:
    """Give the positions of both ends, if they lie as far apart as the runway is long."""
    span_m = _span_m(runway)
    if runway.length_m:
        fits = abs(span_m - runway.length_m) <= max(_LENGTH_SHARE * runway.length_m, 100.0)
    else:
        fits = 0 < span_m <= _LONGEST_M
    return [end.place_deg for end in runway.ends if end.place_deg] if fits else []


def checked_ends(runways: Sequence[ListedRunway], airport_deg: Place) -> tuple[list[RunwayEnd], Unusable]:
    """Sort an airport's runway ends into those that GBAS can serve and the rest, and tell of each doubt."""
    ends: list[RunwayEnd] = []
    unusable: Unusable = {}
    has_main = any(not why_no_runway(runway) and not _why_minor(runway) for runway in runways)
    for listed in runways:
        if why := why_no_runway(listed):
            for end in listed.ends:
                unusable[end.name] = (f"{listed.title} {why}.", end.heading_deg if listed.closed else None)
            continue
        runway = _without_impossible_values(listed, airport_deg)
        if minor := has_main and _why_minor(runway):
            _doubt(runway, f"{minor}, so it is served only if you choose it")
        for end, heading_deg in zip(runway.ends, _headings_deg(runway, airport_deg), strict=True):
            if heading_deg is None:
                advice = "Its designator is magnetic, so take the true heading from the chart and give that."
                why = "has no true heading in the table that can be right"
                unusable[end.name] = (f"{runway.title} {why}. {advice}", None)
            elif end.name:
                ends.append(_runway_end(end, heading_deg).replace(served=not minor))
    unusable.pop("", None)
    return sorted(dict.fromkeys(ends), key=lambda end: not end.served), unusable


def _doubt(runway: ListedRunway, text: str) -> None:
    notify(Notice("runway-row", f"{runway.title} {text}."))


def _span_m(runway: ListedRunway) -> float:
    low, high = (end.place_deg for end in runway.ends)
    return 1000 * distance_km(low, high) if low and high else math.nan


def _why_minor(runway: ListedRunway) -> str:
    """Say why instrument approaches would use another runway of the airport."""
    if all(re.fullmatch(r"\d+(G|GL|U)", end.name) for end in runway.ends):
        return "is for gliders or ultralights"
    if _UNPAVED.search(runway.surface) and not _PAVED.search(runway.surface):
        return "is not paved"
    if runway.length_m and runway.length_m < _STRIP_M and not _span_m(runway) >= _STRIP_M:
        return f"is only {runway.length_m:.0f} m long"
    return ""


def _without_impossible_values(runway: ListedRunway, airport_deg: Place) -> ListedRunway:
    ends = []
    length_m = runway.length_m or _LONGEST_M
    away_km = [distance_km(end.place_deg, airport_deg) if end.place_deg else 0.0 for end in runway.ends]
    torn = _span_m(runway) > length_m + _TORN_M
    for end, km in zip(runway.ends, away_km, strict=True):
        if km > FARTHEST_KM or (torn and km == max(away_km)):
            where = f"{km:,.1f} km from the airport"
            _doubt(runway, f"has its end {end.name} {where}, so that position is not used")
            end = replace(end, lat_deg=None, lon_deg=None)
        if end.displaced_threshold_m and end.displaced_threshold_m >= length_m:
            _doubt(runway, f"has its threshold {end.name} displaced beyond its other end, which is ignored")
            end = replace(end, displaced_threshold_m=None)
        ends.append(end)
    low_m, high_m = (end.elevation_m for end in ends)
    if low_m is not None and high_m is not None and abs(high_m - low_m) > min(_STEEPEST * length_m, 150.0):
        _doubt(runway, f"has its ends at {low_m:.0f} m and {high_m:.0f} m, so neither elevation is used")
        ends = [replace(end, elevation_m=None) for end in ends]
    return replace(runway, ends=(ends[0], ends[1]))


def _headings_deg(runway: ListedRunway, airport_deg: Place) -> list[float | None]:
    """Choose each end's heading: that of sound positions, or its own, or the opposite of the other end's."""
    headings_deg, changes = [], []
    sound, span_m = bool(trusted_places(runway)), _span_m(runway)
    for end, other in (runway.ends, runway.ends[::-1]):
        own_deg = end.heading_deg
        opposite_deg = None if other.heading_deg is None else round((other.heading_deg + 180) % 360, 1)
        drawn_deg = _drawn_deg(end, other) if span_m >= _SHORTEST_BASE_M else None
        # Some have entered magnetic headings, which sound positions show.
        confirmed = own_deg is not None and drawn_deg is not None and is_near(own_deg, drawn_deg)
        offers = {
            "the positions of its ends": drawn_deg if sound and not confirmed else None,
            "": own_deg,
            "its other end": opposite_deg,
            "the positions of its ends, although they miss its length": None if sound else drawn_deg,
        }
        source, heading_deg = next(
            (
                (source, deg)
                for source, deg in offers.items()
                if deg is not None and ((confirmed and sound) or _fits_name(deg, end.name, airport_deg))
            ),
            ("", None),
        )
        filled_in = own_deg is None and (sound or opposite_deg is not None)
        if heading_deg is not None and source and not filled_in:
            listed = "no true heading" if own_deg is None else f"a true heading of {own_deg:g}°"
            changes.append(f"{listed} at {end.name}, but {heading_deg:g}° follows from {source}, and is used")
        elif heading_deg is not None and drawn_deg is not None and not is_near(heading_deg, drawn_deg):
            why = "contradicts the designator" if sound else f"rests on ends that lie {span_m:,.0f} m apart"
            why += f" on a length of {runway.length_m:,.0f} m" if runway.length_m and not sound else ""
            changes.append(
                f"a true heading of {heading_deg:g}° at {end.name}, which is used. The positions of its ends "
                f"give {drawn_deg:g}°, but that {why}"
            )
        headings_deg.append(heading_deg)
    low_deg, high_deg = headings_deg
    if low_deg is not None and high_deg is not None and not is_near(low_deg + 180, high_deg, 6.0):
        changes.append(f"true headings of {low_deg:g}° and {high_deg:g}°, which are not opposite")
    if changes:
        _doubt(runway, f"has {changes[0]}. Check both ends against the chart")
    return headings_deg


def _drawn_deg(end: ListedEnd, other: ListedEnd) -> float | None:
    if not (end.place_deg and other.place_deg):
        return None
    return round(float(elevation_azimuth_deg(ecef_m(*end.place_deg), ecef_m(*other.place_deg))[1]) % 360, 1)


def _fits_name(heading_deg: float, name: str, airport_deg: Place) -> bool:
    """Tell whether a true heading can belong to a designator. One that names no direction allows any."""
    if name in _COMPASS:
        return is_near(heading_deg, 45.0 * _COMPASS.index(name), 2 * _DESIGNATOR_DEG)
    number = re.fullmatch(r"(\d\d)[A-Z]*", name)
    if not number or int(number[1]) > 36 or abs(airport_deg[0]) > _POLAR_DEG:
        return True
    named_deg = 10.0 * int(number[1])
    # The model of the field is slow to load, so ask it last.
    return is_near(heading_deg, named_deg, _DESIGNATOR_DEG) or is_near(
        heading_deg, named_deg + declination_deg(*airport_deg, _DESIGNATOR_DAY), _DESIGNATOR_DEG
    )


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
