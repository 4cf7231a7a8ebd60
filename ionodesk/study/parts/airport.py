"""The one airport of a study."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ionodesk.arrays import Floats
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.sigmas import DECISION_HEIGHT_M, GbasSettings
from ionodesk.gbas.site import MaskSector, Site
from ionodesk.gnss.frames import ecef_m, enu_axes
from ionodesk.gnss.geoid import geoid_height_m
from ionodesk.settings import Stored, setting

MOST_HEADINGS = 16
_CROSSING_HEIGHT_M = 15.0
"""The usual height of the glide path over the threshold."""
FARTHEST_KM = 12.0
"""No airport is so large that two of its places lie farther apart."""


def _both_or_neither(lat_deg: float | None, lon_deg: float | None) -> tuple[float, float] | None:
    return None if lat_deg is None or lon_deg is None else (lat_deg, lon_deg)


def distance_km(first_deg: tuple[float, float], second_deg: tuple[float, float]) -> float:
    """Measure the straight line between two places, each a latitude and a longitude."""
    return math.dist(ecef_m(*first_deg), ecef_m(*second_deg)) / 1000


class RunwayEnd(Stored, title="Runway ends"):
    """One direction in which aircraft land."""

    name: str = setting("", "Runway end", help="The designator, such as 17R.")
    heading_deg: float = setting(
        0.0, "True heading", "deg", low=0, high=360,
        help="The course of the approach, from true north. The designator is magnetic, so do not use it.",
    )  # fmt: skip
    served: bool = setting(True, "Served by GBAS", help="The screening protects approaches to this end.")
    lat_deg: float | None = setting(
        None, "Threshold latitude", "deg", low=-90, high=90, empty="not known",
        help="The WGS-84 latitude of the threshold. North is positive.",
    )  # fmt: skip
    lon_deg: float | None = setting(
        None, "Threshold longitude", "deg", low=-180, high=360, empty="not known",
        help="The WGS-84 longitude of the threshold. East is positive.",
    )  # fmt: skip
    elevation_m: float | None = setting(
        None, "Elevation above sea level", "m", low=-500, high=9000, empty="not known",
        help="The height of the runway end above mean sea level.",
    )  # fmt: skip
    source: Literal["typed", "table", "assumed"] = "typed"
    """An assumed end stands in for runways that are not known."""

    @property
    def label(self) -> str:
        """The name and heading of the runway end, such as `17R (180° true)`."""
        heading = f"{self.heading_deg:g}° true"
        return f"{self.name} ({heading})" if self.name else heading

    @property
    def threshold_deg(self) -> tuple[float, float] | None:
        """Latitude and longitude, if both are known."""
        return _both_or_neither(self.lat_deg, self.lon_deg)


class GroundStation(Stored):
    """The GBAS reference point, and what hides its sky."""

    lat_deg: float | None = setting(
        None, "Latitude", "deg", low=-90, high=90, empty="the airport's",
        help="The WGS-84 latitude of the ground station. North is positive.",
    )  # fmt: skip
    lon_deg: float | None = setting(
        None, "Longitude", "deg", low=-180, high=360, empty="the airport's",
        help="The WGS-84 longitude of the ground station. East is positive.",
    )  # fmt: skip
    height_m: float | None = setting(
        None, "Height above the ellipsoid", "m", low=-500, high=9000, empty="computed",
        help="The height above the WGS-84 ellipsoid. If it is empty, the airport's elevation plus the EGM96 "
        "geoid height is used.",
    )  # fmt: skip
    mask_deg: float = setting(
        5.0, "Elevation mask", "deg", low=0, high=90, help="Satellites below this elevation are not used."
    )
    mask_sectors: tuple[MaskSector, ...] = ()


class ListedPlace(Stored):
    """Where the offline list puts an airport."""

    lat_deg: float = 0.0
    lon_deg: float = 0.0
    elevation_m: float = 0.0


class Airport(Stored):
    """What the screening cases, the approach and the simulator take over, unless they override it."""

    icao: str = setting("", "ICAO code", help="The four letters that name the airport.")
    name: str = setting("", "Name", help="The name of the airport in the report.")
    lat_deg: float = setting(
        0.0, "Latitude", "deg", low=-90, high=90,
        help="The WGS-84 latitude of the airport. North is positive.",
    )  # fmt: skip
    lon_deg: float = setting(
        0.0, "Longitude", "deg", low=-180, high=360,
        help="The WGS-84 longitude of the airport. East is positive.",
    )  # fmt: skip
    elevation_m: float | None = setting(
        None, "Elevation above sea level", "m", low=-430, high=8900, empty="not known",
        help="The airport's height above mean sea level, as charts give it.",
    )  # fmt: skip
    listed: ListedPlace | None = None
    """Kept beside the values in use, which a table of runways or the user may have corrected."""
    runway_ends: tuple[RunwayEnd, ...] = ()
    station: GroundStation = Field(default_factory=GroundStation)
    gbas: GbasSettings = Field(default_factory=GbasSettings)
    """Equipment classes, glide path, smoothing, and the values that are broadcast before any inflation."""
    orbits: OrbitSource = Field(default_factory=OrbitSource)

    @model_validator(mode="after")
    def _can_be_screened(self) -> Self:
        if len(self.headings_deg) > MOST_HEADINGS:
            raise ValueError(f"a ground station can be screened for at most {MOST_HEADINGS} headings")
        return self

    @property
    def title(self) -> str:
        """The code and the name."""
        return f"{self.icao} {self.name}".strip()

    @property
    def label(self) -> str:
        """The code, the name and the coordinates."""
        return Site(name=self.title, lat_deg=self.lat_deg, lon_deg=self.lon_deg).label

    @property
    def served(self) -> tuple[RunwayEnd, ...]:
        """The runway ends that GBAS serves."""
        return tuple(end for end in self.runway_ends if end.served)

    @property
    def headings_deg(self) -> tuple[float, ...]:
        """The headings of the served runway ends, each once."""
        return tuple(dict.fromkeys(end.heading_deg for end in self.served))

    @property
    def site(self) -> Site:
        """The ground station, with its height above the ellipsoid and the first served heading."""
        station = self.station
        lat_deg = self.lat_deg if station.lat_deg is None else station.lat_deg
        lon_deg = self.lon_deg if station.lon_deg is None else station.lon_deg
        height_m = station.height_m
        if height_m is None:
            height_m = round((self.elevation_m or 0.0) + geoid_height_m(lat_deg, lon_deg), 1)
        return Site(
            name=self.title,
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            height_m=max(height_m, -500.0),
            heading_deg=next(iter(self.headings_deg), 0.0),
            mask_deg=station.mask_deg,
            mask_sectors=station.mask_sectors,
        )

    @property
    def position_unconfirmed(self) -> bool:
        """Whether the position rests on the offline list alone."""
        here_deg = (self.lat_deg, self.lon_deg)
        if self.listed is None or (self.listed.lat_deg, self.listed.lon_deg) != here_deg:
            return False
        thresholds_deg = filter(None, (end.threshold_deg for end in self.runway_ends))
        return all(distance_km(place_deg, here_deg) > FARTHEST_KM for place_deg in thresholds_deg)

    @property
    def position_origin(self) -> str:
        """Where the position came from, and whether anything confirms it."""
        if self.listed is None:
            return "as entered, or as an earlier release stored it" if self.icao else "as entered"
        listed_deg, here_deg = (self.listed.lat_deg, self.listed.lon_deg), (self.lat_deg, self.lon_deg)
        if listed_deg != here_deg:
            return f"corrected by {distance_km(listed_deg, here_deg):.0f} km from that of the offline list"
        if not self.position_unconfirmed:
            return "from the offline list of airportsdata, and the runways lie there too"
        return (
            "from the offline list of airportsdata, and no runway confirms it. "
            "The list misplaces some airports by 40 km, so check it against the chart"
        )

    def offset_km(self, lat_deg: float, lon_deg: float) -> tuple[float, float]:
        """East and north of the ground station, for a place near it."""
        site = self.site
        line_m = ecef_m(lat_deg, lon_deg) - ecef_m(site.lat_deg, site.lon_deg)
        east_m, north_m, up_m = enu_axes(site.lat_deg, site.lon_deg) @ line_m
        # Scaled to the whole distance, or a place on the far side of the Earth would seem near.
        scale = math.hypot(east_m, north_m, up_m) / max(math.hypot(east_m, north_m), 1e-9) / 1000
        return float(east_m * scale), float(north_m * scale)

    def decision_point_km(self, end: RunwayEnd, height_m: float = DECISION_HEIGHT_M) -> Floats | None:
        """East and north of the ground station, where an aircraft reaches decision height, if it is known."""
        if end.threshold_deg is None:
            return None
        before_km = (height_m - _CROSSING_HEIGHT_M) / self.gbas.glide_slope / 1000
        course = math.radians(end.heading_deg)
        along = np.array([math.sin(course), math.cos(course)])
        return np.asarray(self.offset_km(*end.threshold_deg) - before_km * along)

    def decision_distance_km(self, end: RunwayEnd, height_m: float = DECISION_HEIGHT_M) -> float | None:
        """Return the distance from the ground station to the decision point; None without a threshold."""
        point_km = self.decision_point_km(end, height_m)
        return None if point_km is None else float(np.linalg.norm(point_km))

    def doubts(self) -> list[str]:
        """What is missing or unlikely, each with what to do."""
        doubts = []
        if not self.served:
            doubts.append("No runway end is served. Load the table of runways, or type a true heading.")
        elif any(end.source == "assumed" for end in self.served):
            doubts.append(
                "The runways are not known, so assumed headings stand in for them. "
                "Load the table of runways, or type the true headings."
            )
        places = {f"The threshold of runway end {end.label}": end.threshold_deg for end in self.served}
        places["The airport's reference point"] = (self.lat_deg, self.lon_deg)
        for what, place in places.items():
            if place and (km := math.hypot(*self.offset_km(*place))) > FARTHEST_KM:
                doubts.append(f"{what} lies {km:,.0f} km from the ground station. Check both positions.")
        return doubts

    def facts(self) -> list[tuple[str, str]]:
        """Labels and values, with the datum of each height and the north of each heading."""
        site, gbas = self.site, self.gbas
        elevation = (
            "not known" if self.elevation_m is None else f"{self.elevation_m:.0f} m above mean sea level"
        )
        origin = "as entered"
        if self.station.height_m is None:
            origin = (
                f"{'sea level' if self.elevation_m is None else 'the elevation'} plus an EGM96 geoid height "
                f"of {geoid_height_m(site.lat_deg, site.lon_deg):.0f} m"
            )
        placed = (self.station.lat_deg, self.station.lon_deg) != (None, None)
        orbits = {
            "standard": "the standard constellation",
            "almanac": "an almanac, as published or derived from orbit files",
            "navigation": "the navigation files of the day on show",
        }
        return [
            ("Airport", f"{self.label}, WGS-84"),
            ("Position", self.position_origin),
            ("Elevation", elevation),
            (
                "Ground station",
                f"{site.lat_deg:.5f}°, {site.lon_deg:.5f}° (WGS-84)"
                + ("" if placed else ", assumed to be at the airport's reference point"),
            ),
            ("Station height", f"{site.height_m:.0f} m above the WGS-84 ellipsoid ({origin})"),
            ("Runway ends served", ", ".join(end.label for end in self.served) or "none"),
            ("Equipment", f"GAD {gbas.gad} with {gbas.receivers} receivers, AAD {gbas.aad}"),
            ("Glide path", f"{gbas.glide_path_deg:g}°"),
            ("Smoothing time", f"{gbas.smoothing_s:g} s"),
            ("Orbits", orbits[self.orbits.source] + (", with Galileo" if self.orbits.galileo else "")),
        ]
