"""How the airport reaches the screening cases, the approach and the simulator.

Each of them holds a full set of values. One that equals the airport's follows when the airport changes. One
that differs is an override, and stays. So nothing but the values is stored, and no step needs to know.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ionodesk.study.analyses import analyses
from ionodesk.study.following import POSITION, Follower, Shared
from ionodesk.study.parts.airport import Airport, GroundStation, RunwayEnd
from ionodesk.study.parts.screening import Case

if TYPE_CHECKING:
    from ionodesk.study.document import Study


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
    departures = []
    for at, follower in _followers(study).items():
        for shared in follower.shared(study.airport) if study.airport and path in ("", at) else ():
            if (own := _values(study, at, shared)) != shared.values:
                texts = (_text(values, shared) for values in (own, shared.values))
                departures.append(Override(at, follower.title, shared.label, *texts))
    return departures


def with_airport(study: "Study", airport: Airport | None) -> "Study":
    """The study at this airport. Without an airport so far, the values that follow are the defaults."""
    before, study = study.airport, study.replace(airport=airport)
    for at, follower in _followers(study).items() if airport else ():
        followed: set[str] = set()
        for old, new in zip(follower.shared(before), follower.shared(airport), strict=True):
            required = {*old.after, POSITION} if old.local else set(old.after)
            if _values(study, at, old) in (old.values, new.values) and required <= followed:
                study = _with_values(study, at, new)
                followed.add(old.label)
    return study


def without_overrides(study: "Study", path: str) -> "Study":
    """The study with all of the airport's values in the owner at this path."""
    for shared in _followers(study)[path].shared(study.airport) if study.airport else ():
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


def _followers(study: "Study") -> dict[str, Follower]:
    """List what follows the airport, by its path in the study."""
    return {
        f"{name}.{follower.path}".rstrip("."): follower
        for name, declared in analyses(study).items()
        for follower in declared.followers(study.at(name))
    }


def _values(study: "Study", path: str, shared: Shared) -> dict[str, object]:
    return {key: study.at(f"{path}.{key}") for key in shared.values}


def _with_values(study: "Study", path: str, shared: Shared) -> "Study":
    """Set the shared values at a path of the study.

    A holder takes its values at once, since one of them alone may not be valid beside the old others.
    """
    if _values(study, path, shared) == shared.values:
        return study
    by_holder: dict[str, dict[str, object]] = {}
    for key, value in shared.values.items():
        holder, _, name = f"{path}.{key}".rpartition(".")
        by_holder.setdefault(holder, {})[name] = value
    for holder, values in by_holder.items():
        study = study.with_raw_value(holder, study.at(holder).replace(**values))
    return study


def _text(values: Mapping[str, Any], shared: Shared) -> str:
    named = {key.rpartition(".")[2]: value for key, value in values.items()}
    if "lat_deg" in named:
        height = f", {named['height_m']:g} m above the ellipsoid" if "height_m" in named else ""
        return f"{named.get('name', '')} at {named['lat_deg']:g}°, {named['lon_deg']:g}°{height}".strip()
    if "source" in named:
        chosen, galileo = (
            " (chosen)" if named["almanacs"] else "",
            " with Galileo" if named["galileo"] else "",
        )
        return f"{named['source']}{chosen}{galileo}"
    if "ends" in named:
        ends = (
            f"{end.name or f'{end.heading_deg:g}°'} at {_distance(end.distance_km)}" for end in named["ends"]
        )
        return ", ".join(ends) or "one range of distances for all"
    if "mask_deg" in named:
        return f"{named['mask_deg']:g} deg{' with sectors' if named['mask_sectors'] else ''}"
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


def _distance(km: float | None) -> str:
    return "any distance" if km is None else f"{km:.2f} km"
