"""How the airport reaches the screening cases, the approach and the simulator.

Each of them holds a full set of values. One that equals the airport's follows when the airport changes. One
that differs is an override, and stays. So nothing but the values is stored, and no step needs to know.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ionodesk.gbas.service.settings import Service
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.settings import declarations
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.study.parts.airport import Airport, GroundStation, RunwayEnd
from ionodesk.study.parts.approach import ApproachPart
from ionodesk.study.parts.screening import Case

if TYPE_CHECKING:
    from ionodesk.study.document import Study

APPROACH, SIMULATOR = "approach", "fronts.simulation"
_POSITION = "Ground station"


@dataclass(frozen=True)
class _Shared:
    """Values that follow the airport together, or not at all."""

    label: str
    values: Mapping[str, object]
    """By their path below the owner."""
    unit: str = ""
    local: bool = False
    """It has no meaning for an owner that stands somewhere else."""


@dataclass(frozen=True)
class Override:
    """A value that is not the airport's."""

    path: str
    """Of its owner in the study."""
    owner: str
    label: str
    own: str
    shared: str

    def __str__(self) -> str:
        return f"{self.label}: {self.own}, where the airport has {self.shared}."


def overrides(study: "Study", path: str = "") -> list[Override]:
    """Where the study departs from its airport: anywhere, or in the owner at this path."""
    found = []
    for at, owner in _owners(study).items():
        for shared in _shared(study.airport, at) if study.airport and path in ("", at) else ():
            if (own := _values(study, at, shared)) != shared.values:
                texts = (_text(values, shared) for values in (own, shared.values))
                found.append(Override(at, owner, shared.label, *texts))
    return found


def with_airport(study: "Study", airport: Airport | None) -> "Study":
    """The study at this airport. Without an airport so far, the values that follow are the defaults."""
    before, study = study.airport, study.replace(airport=airport)
    for at in _owners(study) if airport else ():
        here = True
        for old, new in zip(_shared(before, at), _shared(airport, at), strict=True):
            follows = _values(study, at, old) in (old.values, new.values)
            here = follows if old.label == _POSITION else here
            if follows and (here or not old.local):
                study = _with_values(study, at, new)
    return study


def without_overrides(study: "Study", path: str) -> "Study":
    """The study with all of the airport's values in the owner at this path."""
    for shared in _shared(study.airport, path) if study.airport else ():
        study = _with_values(study, path, shared)
    return study


def airport_of_case(case: Case) -> Airport:
    """The airport whose values are those of a case."""
    site = case.site
    return Airport(
        name=site.name,
        lat_deg=site.lat_deg,
        lon_deg=site.lon_deg,
        runway_ends=tuple(
            RunwayEnd(heading_deg=deg) for deg in (site.heading_deg, *case.service.other_headings_deg)
        ),
        station=GroundStation(height_m=site.height_m, mask_deg=site.mask_deg, mask_sectors=site.mask_sectors),
        gbas=case.gbas,
        orbits=case.orbits.replace(outages=()),
    )


def _owners(study: "Study") -> dict[str, str]:
    cases = {f"screening.cases.{n}": f"Case '{case.name}'" for n, case in enumerate(study.screening.cases)}
    return {**cases, APPROACH: "Approach", SIMULATOR: "Front simulator"}


def _shared(airport: Airport | None, path: str) -> Iterator[_Shared]:
    """What the airport gives to the owner at a path, with the position first. No airport gives defaults."""
    if path == SIMULATOR:
        place = airport.site if airport else SimulationSettings()
        yield _Shared(_POSITION, {"lat_deg": place.lat_deg, "lon_deg": place.lon_deg})
        return
    usual, within = (ApproachPart().sky, "sky.") if path == APPROACH else (Case(), "")
    site, gbas, orbits = (getattr(airport or usual, name) for name in ("site", "gbas", "orbits"))

    def of(key: str, holder: object, *names: str) -> dict[str, object]:
        return {f"{within}{key}.{name}": getattr(holder, name) for name in names}

    yield _Shared(_POSITION, of("site", site, "name", "lat_deg", "lon_deg", "height_m"))
    yield _Shared("Elevation mask", of("site", site, "mask_deg", "mask_sectors"), "deg", local=True)
    yield _Shared("Orbits", of("orbits", orbits, "source", "galileo", "almanacs"))
    for name, declared in declarations(GbasSettings).items():
        marks = ("synthetic_sigma_vig_mm_km",) * (name == "sigma_vig_mm_km")
        if (path, name) != (APPROACH, "smoothing_s"):
            yield _Shared(declared.label, of("gbas", gbas, name, *marks), declared.unit)
    yield _Shared("Ground sigma curve", of("gbas", gbas, "ground_curve"))
    yield _Shared("Airborne sigma curve", of("gbas", gbas, "air_curve"))
    headings_deg = airport.headings_deg if airport else ()
    if path == APPROACH:
        first_deg = next(iter(headings_deg), ApproachPart().path.heading_deg)
        yield _Shared("True heading", {"path.heading_deg": first_deg}, "deg", local=True)
        yield _Shared("Smoothing time", {"path.smoothing_s": max(gbas.smoothing_s, 1.0)}, "s")
        return
    ends = {"site.heading_deg": site.heading_deg, "service.other_headings_deg": headings_deg[1:]}
    yield _Shared("True headings", ends, "deg", local=True)
    nearest_km, farthest_km = _distances_km(airport)
    distances = {"service.min_distance_km": nearest_km, "service.max_distance_km": farthest_km}
    yield _Shared("Distances to decision height", distances, "km", local=True)


def _distances_km(airport: Airport | None) -> tuple[float, float]:
    """The usual range of a service, widened to hold each served runway end. It is never narrowed."""
    usual, most_km = Service(), declarations(Service)["max_distance_km"].high or math.inf
    known = [airport.decision_distance_km(end) for end in airport.served] if airport else []
    known_km = [min(km, most_km) for km in known if km is not None]
    return (
        min([usual.min_distance_km, *(math.floor(10 * km) / 10 for km in known_km)]),
        max([usual.max_distance_km, *(math.ceil(10 * km) / 10 for km in known_km)]),
    )


def _values(study: "Study", path: str, shared: _Shared) -> dict[str, object]:
    return {key: study.at(f"{path}.{key}") for key in shared.values}


def _with_values(study: "Study", path: str, shared: _Shared) -> "Study":
    """A holder takes its values at once, since one of them alone may not be valid beside the old others."""
    if _values(study, path, shared) == shared.values:
        return study
    by_holder: dict[str, dict[str, object]] = {}
    for key, value in shared.values.items():
        holder, _, name = f"{path}.{key}".rpartition(".")
        by_holder.setdefault(holder, {})[name] = value
    for holder, values in by_holder.items():
        study = study.with_value(holder, study.at(holder).replace(**values))
    return study


def _text(values: Mapping[str, Any], shared: _Shared) -> str:
    named = {key.rpartition(".")[2]: value for key, value in values.items()}
    if "lat_deg" in named:
        height = f", {named['height_m']:g} m above the ellipsoid" if "height_m" in named else ""
        return f"{named.get('name', '')} at {named['lat_deg']:g}°, {named['lon_deg']:g}°{height}".strip()
    if "source" in named:
        return (
            str(named["source"])
            + " (chosen)" * bool(named["almanacs"])
            + " with Galileo" * bool(named["galileo"])
        )
    if "mask_deg" in named:
        return f"{named['mask_deg']:g} deg" + " with sectors" * bool(named["mask_sectors"])
    if "min_distance_km" in named:
        return "{min_distance_km:g} to {max_distance_km:g} km".format(**named)
    if "other_headings_deg" in named:
        return ", ".join(f"{deg:g}°" for deg in (named["heading_deg"], *named["other_headings_deg"]))
    value = next(iter(named.values()))
    if isinstance(value, tuple):
        return f"a curve of {len(value)} points" if value else "no curve"
    if value is None:
        return "the usual value"
    return f"{f'{value:g}' if isinstance(value, float) else value} {shared.unit}".strip()
