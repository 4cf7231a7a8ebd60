"""The airport as a plan: its runways and decision points, and where its station may stand."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from ionodesk.arrays import Bools, Floats, Values
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.frames import ecef_m, enu_axes, geodetic
from ionodesk.study.document import Study
from ionodesk.study.following import served_ends
from ionodesk.study.options.changes import with_case_value
from ionodesk.study.parts.airport import Airport, GroundStation
from ionodesk.wording import listed

NOT_CONSIDERED = "Radio coverage, multipath and obstacles are not considered."
NEARLY_BEST = "The station stands nearly as well as it can. A move may lose as much as it gains."
_WORTH_MOVING_KM = 0.25
"""Below this gain, the headings of the ends matter as much as their distances."""
_MARGIN_KM = 0.8
_SEARCH_CELLS = 300
_IN_LINE_DEG = 3.0
_WIDEST_KM = 50.0
_ADD_POSITIONS = (
    "Load OurAirports' table of runways (--runways), or enter the latitude and longitude of each threshold."
)


def lack_of_layout(study: Study) -> str:
    """Say what must be added before the station of the active case can be sited. Empty if nothing."""
    airport, own = study.airport, study.screening.case.site
    if airport is None:
        return f"The study has no airport. Set it. {_ADD_POSITIONS}"
    if not any(end.threshold_deg for end in airport.served):
        return f"The positions of the runways are not known. {_ADD_POSITIONS}"
    if unknown := [end.label for end in airport.served if not end.threshold_deg]:
        return f"The position of {listed(unknown)} is not known. {_ADD_POSITIONS}"
    if (own.lat_deg, own.lon_deg) != (airport.site.lat_deg, airport.site.lon_deg):
        return "The case has a site of its own. Let it follow the airport."
    if max(airport.decision_distance_km(end) or 0.0 for end in airport.served) > _WIDEST_KM:
        return f"A threshold lies more than {_WIDEST_KM:g} km from the station. Check both positions."
    return ""


def with_own_distances(study: Study) -> Study:
    """Give the active case the runway ends of the airport, each at its own distance."""
    return with_case_value(
        study, "service.ends", served_ends(study.airport, study.screening.case.points[0].height_m)
    )


def with_station_at(study: Study, lat_deg: float, lon_deg: float) -> Study:
    """Move the airport's station, and with it that of the active case."""
    station = study.at("airport.station").replace(lat_deg=lat_deg, lon_deg=lon_deg)
    study = study.with_value("airport.station", station)
    site = study.screening.case.site.replace(lat_deg=lat_deg, lon_deg=lon_deg)
    return with_own_distances(study.with_raw_value(f"screening.cases.{study.screening.active}.site", site))


@dataclass(frozen=True, eq=False)
class Layout:
    """Places in km east and north of the airport's reference point, as arrays [place, east or north]."""

    airport: Airport
    """With its station at the reference point."""
    station_km: tuple[float, float]
    decision_points_km: Floats
    """Of the served ends, in their order."""
    runways_km: Floats
    """[runway, end, east or north]. An end whose opposite is not known is a runway of no length."""
    forbidden_km: Floats
    """[circle, east or north or radius]"""
    clearance_km: float

    @classmethod
    def of(cls, study: Study) -> Self:
        """Lay out the airport of the active case."""
        if (lack := lack_of_layout(study)) or study.airport is None:
            raise InsufficientDataError(lack)
        airport, case = study.airport.replace(station=GroundStation()), study.screening.case
        points_km = [airport.decision_point_km(end, case.points[0].height_m) for end in airport.served]
        circles = [
            (*airport.offset_km(c.lat_deg, c.lon_deg), c.radius_m / 1000) for c in study.options.forbidden
        ]
        return cls(
            airport,
            airport.offset_km(case.site.lat_deg, case.site.lon_deg),
            np.array(points_km),
            _runways_km(airport),
            np.reshape(circles, (-1, 3)),
            study.options.runway_clearance_m / 1000,
        )

    def edges_km(self, cells: int) -> tuple[Floats, Floats]:
        """Give the edges, east and north, of square cells that cover the runways and the decision points."""
        places_km = np.concatenate([self.decision_points_km, self.runways_km.reshape(-1, 2)])
        low_km, high_km = places_km.min(axis=0) - _MARGIN_KM, places_km.max(axis=0) + _MARGIN_KM
        size_km = (high_km - low_km).max() / cells
        east_km, north_km = (
            low + size_km * np.arange(math.ceil((high - low) / size_km) + 1)
            for low, high in zip(low_km, high_km, strict=True)
        )
        return east_km, north_km

    def centres_km(self, cells: int) -> tuple[Floats, Floats]:
        """Give the centres of those cells, as two arrays [row, column]."""
        east_km, north_km = np.meshgrid(*((edges[1:] + edges[:-1]) / 2 for edges in self.edges_km(cells)))
        return east_km, north_km

    def distances_km(self, east_km: Values, north_km: Values) -> Floats:
        """Give the distance of each decision point from a station at these places, along a last axis."""
        points_east_km, points_north_km = self.decision_points_km.T
        return np.asarray(
            np.hypot(np.subtract.outer(east_km, points_east_km), np.subtract.outer(north_km, points_north_km))
        )

    def farthest_km(self, east_km: Values, north_km: Values) -> Values:
        """Give the distance of the farthest decision point, on which the availability depends most."""
        farthest_km: Values = self.distances_km(east_km, north_km).max(axis=-1)
        return farthest_km

    def allowed(self, east_km: Floats, north_km: Floats) -> Bools:
        """Tell whether places are clear of the runways and of what the user has marked."""
        places_km = np.stack([east_km, north_km], axis=-1)
        allowed = np.ones(places_km.shape[:-1], dtype=bool)
        for start_km, end_km in self.runways_km:
            along_km = end_km - start_km
            share = np.clip((places_km - start_km) @ along_km / max(along_km @ along_km, 1e-12), 0, 1)
            allowed &= (
                np.linalg.norm(places_km - start_km - share[..., None] * along_km, axis=-1)
                >= self.clearance_km
            )
        for *centre_km, radius_km in self.forbidden_km:
            allowed &= np.linalg.norm(places_km - centre_km, axis=-1) > radius_km
        return allowed

    def best_km(self) -> tuple[float, float]:
        """Find the allowed place from which the farthest decision point is nearest."""
        east_km, north_km = self.centres_km(_SEARCH_CELLS)
        farthest_km = np.where(self.allowed(east_km, north_km), self.farthest_km(east_km, north_km), np.inf)
        if np.isinf(farthest_km).all():
            raise InsufficientDataError("No place at the airport is allowed for the station. Remove a mark.")
        return float(east_km.flat[farthest_km.argmin()]), float(north_km.flat[farthest_km.argmin()])

    def is_worth_moving(self) -> bool:
        """Tell whether the best place is clearly better than the station's own."""
        return bool(
            self.farthest_km(*self.station_km) - self.farthest_km(*self.best_km()) >= _WORTH_MOVING_KM
        )

    def place_deg(self, east_km: float, north_km: float) -> tuple[float, float]:
        """Give the latitude and the longitude of a place, to a tenth of a metre."""
        origin = self.airport.lat_deg, self.airport.lon_deg
        lat_deg, lon_deg, _ = geodetic(
            ecef_m(*origin) + 1000 * np.array([east_km, north_km, 0]) @ enu_axes(*origin)
        )
        return round(float(lat_deg), 6), round(float(lon_deg), 6)


def _runways_km(airport: Airport) -> Floats:
    """Join each two thresholds that face each other. Runways that are not served count too."""
    ends = [
        (end.heading_deg, np.array(airport.offset_km(*end.threshold_deg)))
        for end in airport.runway_ends
        if end.threshold_deg
    ]
    ends = [(heading_deg, at_km) for heading_deg, at_km in ends if np.linalg.norm(at_km) <= 2 * _WIDEST_KM]
    runways_km = [(at_km, at_km) for _, at_km in ends]
    for (first_deg, first_km), (second_deg, second_km) in combinations(ends, 2):
        course_deg = math.degrees(math.atan2(*(second_km - first_km)))
        turns_deg = np.array([first_deg - course_deg, second_deg - course_deg - 180])
        if (np.abs((turns_deg + 180) % 360 - 180) <= _IN_LINE_DEG).all():
            runways_km.append((first_km, second_km))
    return np.array(runways_km)
