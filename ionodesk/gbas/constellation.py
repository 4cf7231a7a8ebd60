"""Which satellites a screening has: their source, the constellations, and outages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import radians
from typing import Literal

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.almanac import Almanac, AlmanacEntry
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.time import WEEK_S
from ionodesk.settings import Stored, setting

SYSTEM_NAMES = {"G": "GPS", "E": "Galileo"}


class OrbitSource(Stored):
    """Where the satellites' positions come from."""

    source: Literal["standard", "almanac", "navigation"] = setting(
        "standard", "Orbits",
        help="standard: the built-in 24 satellites. almanac: a YUMA or SEM file among the study's data. "
        "navigation: the study's navigation files.",
    )  # fmt: skip
    galileo: bool = setting(
        False, "With Galileo", help="Add Galileo: from the same source, or else its standard 24 satellites."
    )
    almanacs: tuple[str, ...] = ()
    """The SHA-256 of each almanac to use. Empty: all among the study's data."""
    outages: tuple[SatelliteOutage, ...] = ()


@dataclass(frozen=True)
class Constellations:
    """`Orbits` of whole constellations, each from its own source."""

    sources: Mapping[str, Orbits]
    """By the constellation's letter."""
    start_s: float
    """Where a span starts unless the user says otherwise."""
    description: str
    notices: Sequence[str] = ()

    @property
    def satellites(self) -> tuple[str, ...]:
        """Sorted names."""
        return tuple(
            sorted(name for system, orbits in self.sources.items() for name in of_system(orbits, system))
        )

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions."""
        return self.sources[satellite[0]].positions_m(satellite, times_s)


def of_system(orbits: Orbits, system: str) -> list[str]:
    """The satellites of one constellation."""
    return [name for name in orbits.satellites if name[0] == system]


def only_one(almanacs: Sequence[Almanac], system: str) -> Almanac | None:
    """The almanac that holds a constellation, if one does."""
    holding = [almanac for almanac in almanacs if of_system(almanac, system)]
    if len(holding) > 1:
        raise InsufficientDataError(
            f"{len(holding)} almanacs hold {SYSTEM_NAMES[system]}. Choose one of them."
        )
    return holding[0] if holding else None


def standard_galileo() -> Almanac:
    """Galileo's nominal Walker 24/3/1 constellation, at its epoch of 1 January 2017."""
    return Almanac(
        {
            f"E{8 * plane + slot + 1:02d}": AlmanacEntry(
                applicability_s=1930 * WEEK_S,
                eccentricity=0.0,
                inclination_rad=radians(56.0),
                sqrt_a_sqrt_m=29_599_801.0**0.5,
                node_rad=radians(215.734 + 120 * plane),
                node_rate_rad_s=-5.5841809418e-9,
                perigee_rad=0.0,
                mean_anomaly_rad=radians(142.66 + 15 * plane + 45 * slot),
            )
            for plane in range(3)
            for slot in range(8)
        }
    )
