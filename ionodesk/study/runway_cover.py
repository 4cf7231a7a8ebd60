"""Whether a service's screening reaches every runway end that the airport serves."""

from ionodesk.gbas.service.settings import CoveredEnd
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.screening import Case
from ionodesk.study.reach import ground_km
from ionodesk.wording import listed

_SAME_AIRPORT_KM = 10.0
_SAME_HEADING_DEG = 3.0
_ROUNDING_KM = 0.01


def uncovered_ends(case: Case, airport: Airport | None) -> str:
    """Name the served ends that the case does not screen, in a sentence. It is empty if there are none.

    A case at another airport has none. Distances are taken from the case's own ground station.
    """
    site = case.site
    if airport is None or not case.serves:
        return ""
    away_km = ground_km(site.lat_deg, site.lon_deg, airport.lat_deg, airport.lon_deg)
    if away_km > _SAME_AIRPORT_KM and not (site.name and site.name == airport.title):
        return ""
    station = airport.station.replace(lat_deg=site.lat_deg, lon_deg=site.lon_deg)
    airport, covered = (
        airport.replace(station=station, gbas=case.gbas),
        case.service.covered_ends(site.heading_deg),
    )
    missed = []
    for end in airport.served:
        km = airport.decision_distance_km(end, case.points[0].height_m)
        if end.source != "assumed" and not any(_holds(own, end.heading_deg, km) for own in covered):
            name = end.name or f"{end.heading_deg:g}°"
            missed.append(name if km is None else f"{name} at {km:.1f} km")
    if not missed:
        return ""
    subject, verb = ("end", "lies") if len(missed) == 1 else ("ends", "lie")
    return (
        f"The served runway {subject} {listed(missed, 4)} {verb} outside the headings and distances "
        "that were screened. The values do not protect an approach there."
    )


def _holds(covered: CoveredEnd, heading_deg: float, distance_km: float | None) -> bool:
    near_km, far_km = covered.distances_km
    return abs((covered.heading_deg - heading_deg + 180) % 360 - 180) <= _SAME_HEADING_DEG and (
        distance_km is None or near_km - _ROUNDING_KM <= distance_km <= far_km + _ROUNDING_KM
    )
