"""The range error that a straight front leaves on an aircraft, by the front's place and closing speed.

An aircraft's smoothing filter remembers a front through which it flew, so a front can do harm from outside
the network. Everything is measured on the ground, along the front's normal. A front of any width is
represented by its part of minimum width that lies nearest to the GBAS station. No test sees less of the
whole front than of that part. The place of a front is the distance from the station to that part's middle.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.arrays import Floats

SPEEDS_M_S: Floats = np.array(
    [0.0, 5, 10, 15, 20, 30, 40, 50, 60, 75, 90, 110, 135, 165, 200, 250, 300, 400, 550, 750, 1000, 1500]
)
"""The edges of the bands of closing speed. A network earns nothing against a faster front."""
ALLOWANCE = 1.03
"""For the aircraft, directions and widths between those that are tried."""
_FINE_KM, _FINE_STEPS, _GROWTH, _FARTHEST_KM = 0.25, 16, 1.04, 1500.0
_DIRECTIONS_DEG = (0.0, 30.0, 60.0, 90.0, 120.0, 150.0, 180.0)
_WIDTHS = (1.0, 2.0, 4.0, 1000.0)
"""In multiples of the minimum."""

Ranges = tuple[tuple[float, float], tuple[float, float]]
"""The distances in km, and the speeds in m/s, of some aircraft."""


@dataclass(frozen=True, eq=False)
class HarmTable:
    """The largest error over the aircraft's separation, as a share of the front's slope."""

    width_km: float
    reach_km: float
    """The distance of the farthest aircraft."""
    places_km: Floats
    """The edges of the cells of place."""
    share: Floats
    """[side, band of speed, cell of place]. Side 0 comes nearer, and side 1 moves away."""

    @property
    def cells_between(self) -> int:
        """How many of the first cells hold a front that lies partly between the station and an aircraft."""
        return int(np.searchsorted(self.places_km, self.width_km / 2 + self.reach_km - 1e-9))


@lru_cache(maxsize=8)
def harm_table(aircraft: tuple[Ranges, ...], smoothing_s: float, width_km: float) -> HarmTable:
    """Fly these aircraft through fronts of this width or more, with no monitor at all."""
    reach_km = max(distances_km[1] for distances_km, _ in aircraft)
    places_km = _places_km(width_km / 2, reach_km)
    widths_km = width_km * np.array(_WIDTHS)[:, None, None, None]
    near_km = places_km - width_km / 2
    edges_m = 1000 * np.array(np.broadcast_arrays(-near_km, widths_km + near_km))
    share = np.zeros((2, len(SPEEDS_M_S), len(places_km)))
    for distances_km, speeds_m_s in aircraft:
        for distance_km, speed_m_s in product(np.unique(np.linspace(*distances_km, 3)), set(speeds_m_s)):
            approach = Approach(
                distance_km=distance_km, aircraft_speed_m_s=speed_m_s, smoothing_s=max(smoothing_s, 1)
            )
            encounter = Encounter(
                approach, widths_km, SPEEDS_M_S[:, None], np.array(_DIRECTIONS_DEG)[:, None, None]
            )
            separation_km = max(distance_km + 2 * smoothing_s * speed_m_s / 1000, 1e-3)
            share = np.maximum(
                share, np.abs(encounter.error_m(1000, edges_m)).max(axis=(1, 2)) / separation_km
            )
    share = np.maximum(share[:, 1:], share[:, :-1])
    share = np.maximum(share[..., 1:], share[..., :-1])
    # These cells also stand for every wider front that covers the station.
    share[..., near_km[:-1] <= 0] = np.maximum(share[..., near_km[:-1] <= 0], 1.0)
    return HarmTable(width_km, reach_km, places_km, ALLOWANCE * share)


def _places_km(half_km: float, reach_km: float) -> Floats:
    """Space the cells most finely where the front's near edge passes the farthest aircraft."""
    within_km = np.linspace(0, half_km + reach_km, _FINE_STEPS + 1)
    count = np.ceil(np.log1p(_FARTHEST_KM * (_GROWTH - 1) / _FINE_KM) / np.log(_GROWTH))
    beyond_km = within_km[-1] + np.cumsum(_FINE_KM * _GROWTH ** np.arange(count))
    return np.concatenate([within_km, beyond_km])
