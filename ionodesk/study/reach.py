"""Whether the stations lie near enough to an airport to speak for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.frames import enu_axes, lat_lon_deg, unit_vector
from ionodesk.study.parts.airport import Airport

REACH_KM = 200.0
"""A network's clusters have this radius (Caamano et al. 2021). Beyond it, a station sees other fronts."""
_EARTH_RADIUS_KM = 6371.0

Places = Mapping[str, tuple[float, float]]
"""Latitude and longitude in degrees, by station."""


@dataclass(frozen=True)
class Reach:
    """How far the stations are from the airport."""

    distances_km: Mapping[str, float]
    """Along the ground, with the nearest first."""

    @property
    def nearest_km(self) -> float | None:
        """The distance from the airport to the nearest station; None without stations."""
        return next(iter(self.distances_km.values()), None)

    @property
    def near(self) -> list[str]:
        """The stations that can speak for the airport."""
        return [name for name, km in self.distances_km.items() if km <= REACH_KM]

    @property
    def warning(self) -> str:
        """The warning that every station is far away.

        It is empty if one is within reach, or there is none.
        """
        if self.near or not self.distances_km:
            return ""
        return (
            f"The nearest station, {next(iter(self.distances_km))}, is {self.nearest_km:,.0f} km from the "
            f"airport. Stations more than {REACH_KM:.0f} km away cannot show the ionosphere there. "
            "Add data from nearer stations."
        )


@lru_cache(maxsize=4096)
def ground_km(lat_deg: float, lon_deg: float, other_lat_deg: float, other_lon_deg: float) -> float:
    """The distance between two places. A long survey asks for the same few very often."""
    chord = unit_vector(lat_deg, lon_deg) - unit_vector(other_lat_deg, other_lon_deg)
    return float(2 * _EARTH_RADIUS_KM * np.arcsin(min(float(np.linalg.norm(chord)) / 2, 1.0)))


def reach_circle_deg(airport: Airport) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of the circle within which a station can speak for the airport."""
    angle, round_rad = REACH_KM / _EARTH_RADIUS_KM, np.linspace(0, 2 * np.pi, 73)[:, None]
    east, north, _ = enu_axes(airport.lat_deg, airport.lon_deg)
    outward = np.sin(round_rad) * east + np.cos(round_rad) * north
    return lat_lon_deg(
        np.cos(angle) * unit_vector(airport.lat_deg, airport.lon_deg) + np.sin(angle) * outward
    )


def reach(airport: Airport, stations: Places) -> Reach:
    """The stations' distances from the airport."""
    distances_km = {
        name: ground_km(*place, airport.lat_deg, airport.lon_deg) for name, place in stations.items()
    }
    return Reach(dict(sorted(distances_km.items(), key=lambda item: (item[1], item[0]))))
