"""Which settings of each analysis follow the airport. `overrides` keeps them in step."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from ionodesk.gbas.service.settings import ServedEnd, Service
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.settings import declarations
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.study.parts.airport import Airport
from ionodesk.study.parts.approach import ApproachPart
from ionodesk.study.parts.fronts import FrontsPart
from ionodesk.study.parts.screening import Case, ScreeningPart

POSITION = "Ground station"
_HEADINGS, _DISTANCES = "True headings", "Distances to decision height"
_RANGE_SETTINGS = ("min_distance_km", "max_distance_km", "other_headings_deg", "both_ends")


@dataclass(frozen=True)
class Shared:
    """Values that follow the airport together, or not at all."""

    label: str
    values: Mapping[str, object]
    """By their path below the follower."""
    unit: str = ""
    local: bool = False
    """It has no meaning for a follower that stands somewhere else."""
    after: tuple[str, ...] = ()
    """It follows only if the values with these labels do."""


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
    return [
        Follower(f"cases.{index}", f"Case '{case.name}'", partial(_for_case, case.points[0].height_m))
        for index, case in enumerate(part.cases)
    ]


def served_ends(airport: Airport | None, height_m: float) -> tuple[ServedEnd, ...]:
    """List the served runway ends at their own distances. If no threshold is known, there are none."""
    if airport is None or not any(end.threshold_deg for end in airport.served):
        return ()
    most_km, ends = declarations(ServedEnd)["distance_km"].high or math.inf, []
    for end in airport.served:
        km = airport.decision_distance_km(end, height_m)
        km = None if km is None else min(round(km, 3), most_km)
        ends.append(ServedEnd(name=end.name, heading_deg=end.heading_deg, distance_km=km))
    return tuple(ends)


def with_ends_kept(before: Case, after: Case, airport: Airport | None) -> Case:
    """Keep the runway ends that a case has from its airport true to an edit of that case.

    They move with the decision height. They give way to headings or a range of distances that the user sets.
    """
    ends = after.service.ends
    if not ends or not ends == before.service.ends == served_ends(airport, before.points[0].height_m):
        return after
    by_hand = before.site.heading_deg != after.site.heading_deg or any(
        getattr(before.service, name) != getattr(after.service, name) for name in _RANGE_SETTINGS
    )
    ends = () if by_hand else served_ends(airport, after.points[0].height_m)
    return after.replace(service=after.service.replace(ends=ends))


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


def _for_case(height_m: float, airport: Airport | None) -> Iterator[Shared]:
    source = airport or Case()
    yield from _station(source, "")
    others_deg = airport.headings_deg[1:] if airport else ()
    ends = {"site.heading_deg": source.site.heading_deg, "service.other_headings_deg": others_deg}
    yield Shared(_HEADINGS, ends, "deg", local=True)
    nearest_km, farthest_km = _distances_km(airport)
    distances = {"service.min_distance_km": nearest_km, "service.max_distance_km": farthest_km}
    yield Shared(_DISTANCES, distances, "km", local=True)
    own = {"service.ends": served_ends(airport, height_m)}
    yield Shared("Runway ends", own, local=True, after=(_HEADINGS, _DISTANCES))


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
