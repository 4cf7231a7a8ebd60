"""Which satellites a screening has: their source, the constellations, and outages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import radians
from typing import Literal

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.almanac import Almanac, AlmanacEntry, standard_constellation
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.orbits import Orbits
from ionodesk.gnss.precise import PreciseOrbits
from ionodesk.gnss.time import DAY_S, WEEK_S, to_date
from ionodesk.settings import Stored, setting

_NAMES = {"G": "GPS", "E": "Galileo"}
_LEAST_WHOLE = 20
"""With fewer satellites than this, a source does not hold a whole constellation."""
_SPARES = 3
"""So many satellites of a whole source may be without a record at one time."""
_ALMANAC_LIFE_S = 90 * DAY_S
_UNDATED_WEEK = 1935
"""With no start to go by, a 10-bit week is taken nearest to this one: between 2007 and 2026."""


class OrbitSource(Stored, title="Orbits"):
    """Where the satellites' positions come from."""

    source: Literal["standard", "almanac", "navigation"] = setting(
        "standard", "Orbits",
        help="standard: the built-in 24 satellites. almanac: a YUMA or SEM file among the study's data. "
        "navigation: the study's navigation files, or else its SP3 files.",
    )  # fmt: skip
    galileo: bool = setting(
        False, "With Galileo",
        help="Use Galileo too. Its orbits come from the same source, or else from its standard 24 "
        "satellites.",
    )  # fmt: skip
    almanacs: tuple[str, ...] = ()
    """The SHA-256 of each almanac to use, or of orbit files to derive one from. Empty: all among the data."""
    outages: tuple[SatelliteOutage, ...] = ()


@dataclass(frozen=True)
class _Source:
    orbits: Orbits
    origin: str
    """Empty for a standard constellation."""


@dataclass(frozen=True)
class Constellations:
    """`Orbits` of GPS and perhaps Galileo, each from its own source."""

    sources: Mapping[str, _Source]
    start_s: float
    """Where a span starts unless the user says otherwise."""

    @property
    def satellites(self) -> tuple[str, ...]:
        """The names of the satellites, sorted."""
        return tuple(sorted(name for system, one in self.sources.items() for name in _of(one.orbits, system)))

    @property
    def description(self) -> str:
        """The number and origin of the satellites."""
        return " and ".join(
            f"{len(_of(one.orbits, system))} {'' if one.origin else 'standard '}{_NAMES[system]} "
            f"satellites {one.origin}".strip()
            for system, one in self.sources.items()
        )

    @property
    def nominal(self) -> tuple[str, ...]:
        """The constellations whose orbits are the standard ones, and not those of real satellites."""
        return tuple(_NAMES[system] for system, one in self.sources.items() if not one.origin)

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions; NaN while the satellite is unhealthy or has no orbit."""
        orbits = self.sources[satellite[0]].orbits
        positions_m = orbits.positions_m(satellite, times_s)
        if isinstance(orbits, BroadcastOrbits):
            positions_m[~orbits.healthy(satellite, times_s)] = np.nan
        return positions_m

    def cautions(self, times_s: Floats) -> list[str]:
        """Why these orbits may not give the true sky at these times."""
        said = []
        for system, one in self.sources.items():
            names, orbits = _of(one.orbits, system), one.orbits
            counts = np.full(len(times_s), len(names))
            if not isinstance(orbits, Almanac):
                counts = np.sum(
                    [np.isfinite(orbits.positions_m(name, times_s)[:, 0]) for name in names], axis=0
                )
            elif one.origin and (age_s := np.abs(times_s - orbits.applicability_s).max()) > _ALMANAC_LIFE_S:
                said.append(
                    f"The {_NAMES[system]} almanac is used up to {age_s / DAY_S:,.0f} days from its date, "
                    "so the sky is a likely one and not that of the day."
                )
            if short := int((counts < max(_LEAST_WHOLE, len(names) - _SPARES)).sum()):
                said.append(
                    f"At {short:,} of {len(times_s):,} epochs the orbits hold only part of {_NAMES[system]} "
                    f"(down to {counts.min()} satellites), so the sky may lack some. "
                    "A merged navigation file or a whole almanac has them all."
                )
        return said


def from_almanacs(almanacs: Sequence[Almanac], galileo: bool, start_s: float | None = None) -> Constellations:
    """One almanac for each constellation, or else the standard one. `start_s` dates 10-bit weeks."""
    sources = {}
    for system in "GE" if galileo else "G":
        holding = [almanac for almanac in almanacs if _of(almanac, system)]
        if len(holding) > 1:
            raise InsufficientDataError(f"{len(holding)} almanacs hold {_NAMES[system]}. Choose one of them.")
        sources[system] = _dated(holding[0], start_s) if holding else _standard(system)
    if almanacs and not any(source.origin for source in sources.values()):
        raise InsufficientDataError(
            "The almanac holds no healthy GPS satellite. Screening takes GPS, and Galileo if it is on."
        )
    leading = next((source for source in sources.values() if source.origin), sources["G"]).orbits
    assert isinstance(leading, Almanac)
    return Constellations(sources, leading.applicability_s)


def from_navigation(orbits: BroadcastOrbits | PreciseOrbits, galileo: bool) -> Constellations:
    """Recorded orbits. A span starts with their first day, stray records of the day before aside."""
    if not _of(orbits, "G"):
        raise InsufficientDataError("The navigation files hold no GPS satellite.")
    broadcast = isinstance(orbits, BroadcastOrbits)
    sources = {"G": _Source(orbits, "of the navigation files" if broadcast else "of the SP3 files")}
    if galileo:
        sources["E"] = sources["G"] if _of(orbits, "E") else _standard("E")
    if isinstance(orbits, BroadcastOrbits):
        orbits = BroadcastOrbits({name: orbits.records[name] for name in _of(orbits, "G")})
    times_s = orbits.reference_times_s
    busy_s = np.median(times_s[times_s < times_s[0] + DAY_S])
    return Constellations(sources, float(max(times_s[0], busy_s - busy_s % DAY_S)))


def _of(orbits: Orbits, system: str) -> list[str]:
    return [name for name in orbits.satellites if name[0] == system]


def _standard(system: str) -> _Source:
    return _Source(standard_constellation() if system == "G" else standard_galileo(), "")


def _dated(almanac: Almanac, start_s: float | None) -> _Source:
    week, taken = int(almanac.applicability_s // WEEK_S), "of"
    if week < 1024:
        almanac = almanac.near(_UNDATED_WEEK * WEEK_S if start_s is None else start_s)
        taken = f"of week {week}, taken as"
    return _Source(
        almanac, f"of the {almanac.origin or 'almanac'} {taken} {to_date(almanac.applicability_s)}"
    )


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
