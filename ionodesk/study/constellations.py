"""The satellites of a study, from the source that the user chose."""

from typing import Any

from ionodesk.errors import InsufficientDataError
from ionodesk.gbas.constellation import Constellations, OrbitSource, standard_galileo
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.orbits import Orbits
from ionodesk.study.step import Run, Step


def orbit_needs(source: OrbitSource) -> list[Step[Any]]:
    """What a step that calls `constellations` must declare."""
    return []


def constellations(source: OrbitSource, run: Run, start_s: float | None = None) -> Constellations:
    """The orbits. `start_s` settles an almanac's 10-bit week."""
    if source.source != "standard":
        raise InsufficientDataError("The study has no orbits.")
    gps = standard_constellation()
    sources: dict[str, Orbits] = {"G": gps, "E": standard_galileo()} if source.galileo else {"G": gps}
    return Constellations(sources, gps.applicability_s, "the standard 24 satellites")
