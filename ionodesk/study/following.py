"""Which settings of each analysis follow the airport. `overrides` keeps them in step."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ionodesk.gbas.service.settings import Service
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.settings import declarations
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.approach import ApproachPart
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.study.parts.screening import Case, ScreeningPart

POSITION = "Ground station"


@dataclass(frozen=True)
class Shared:
    """Values that follow the airport together, or not at all."""

    label: str
    values: Mapping[str, object]
    """By their path below the follower."""
    unit: str = ""
    local: bool = False
    """It has no meaning for a follower that stands somewhere else."""


@dataclass(frozen=True)
class Follower:
    """A group of settings that takes values from the airport."""

    path: str
    """Below its part of the study. It is empty for the part itself."""
    title: str
    shared: Callable[[Airport | None], Iterator[Shared]]
    """Lists what an airport gives it, with the position first. No airport gives the defaults."""


def case_followers(part: ScreeningPart) -> list[Follower]:
    """List the screening cases."""
    return [Follower(f"cases.{n}", f"Case '{case.name}'", _for_case) for n, case in enumerate(part.cases)]


def approach_followers(part: ApproachPart) -> list[Follower]:
    """List the approach simulation, which follows the airport as a whole."""
    return [Follower("", "Approach", _for_approach)]


def simulator_followers(part: FrontsPart) -> list[Follower]:
    """List the front simulator, which takes only the position."""
    return [Follower("simulation", "Front simulator", _for_simulator)]


def _for_simulator(airport: Airport | None) -> Iterator[Shared]:
    place = airport.site if airport else SimulationSettings()
    yield Shared(POSITION, {"lat_deg": place.lat_deg, "lon_deg": place.lon_deg})


def _for_approach(airport: Airport | None) -> Iterator[Shared]:
    usual = ApproachPart()
    yield from _station(airport or usual.sky, "sky.", but="smoothing_s")
    first_deg = next(iter(airport.headings_deg if airport else ()), usual.path.heading_deg)
    yield Shared("True heading", {"path.heading_deg": first_deg}, "deg", local=True)
    smoothing_s = (airport or usual.sky).gbas.smoothing_s
    yield Shared("Smoothing time", {"path.smoothing_s": max(smoothing_s, 1.0)}, "s")


def _for_case(airport: Airport | None) -> Iterator[Shared]:
    source = airport or Case()
    yield from _station(source, "")
    others_deg = airport.headings_deg[1:] if airport else ()
    ends = {"site.heading_deg": source.site.heading_deg, "service.other_headings_deg": others_deg}
    yield Shared("True headings", ends, "deg", local=True)
    nearest_km, farthest_km = _distances_km(airport)
    distances = {"service.min_distance_km": nearest_km, "service.max_distance_km": farthest_km}
    yield Shared("Distances to decision height", distances, "km", local=True)


def _station(source: object, within: str, but: str = "") -> Iterator[Shared]:
    """List the position, the mask, the orbits and the equipment of anything that has them."""

    def of(key: str, *names: str) -> dict[str, object]:
        return {f"{within}{key}.{name}": getattr(getattr(source, key), name) for name in names}

    yield Shared(POSITION, of("site", "name", "lat_deg", "lon_deg", "height_m"))
    yield Shared("Elevation mask", of("site", "mask_deg", "mask_sectors"), "deg", local=True)
    yield Shared("Orbits", of("orbits", "source", "galileo", "almanacs"))
    for name, declared in declarations(GbasSettings).items():
        marks = ("synthetic_sigma_vig_mm_km",) if name == "sigma_vig_mm_km" else ()
        if name != but:
            yield Shared(declared.label, of("gbas", name, *marks), declared.unit)
    yield Shared("Ground sigma curve", of("gbas", "ground_curve"))
    yield Shared("Airborne sigma curve", of("gbas", "air_curve"))


def _distances_km(airport: Airport | None) -> tuple[float, float]:
    """The usual range of a service, widened to hold each served runway end. It is never narrowed."""
    usual, most_km = Service(), declarations(Service)["max_distance_km"].high or math.inf
    known = [airport.decision_distance_km(end) for end in airport.served] if airport else []
    known_km = [min(km, most_km) for km in known if km is not None]
    return (
        min([usual.min_distance_km, *(math.floor(10 * km) / 10 for km in known_km)]),
        max([usual.max_distance_km, *(math.ceil(10 * km) / 10 for km in known_km)]),
    )
