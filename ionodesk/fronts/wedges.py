"""The events of a disturbance: its rises and falls, fitted as wedges where the shape bears that out."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.estimate import Estimate
from ionodesk.fronts.event import PARAMETERS, Event, rounded_outward
from ionodesk.fronts.evidence import EventEvidence, gather_evidence, station_evidence
from ionodesk.fronts.grouping import group_pulses
from ionodesk.fronts.measure import Measurement, measure
from ionodesk.fronts.plane import BEND_OF_THREE, LARGEST_UNCERTAINTY, LEAST_STATIONS
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.gnss.frames import lat_lon_deg

_JOINED_S = 300.0
_SMALL_MM = 2000.0
"""Unmatched pulses below this height make one event while they follow each other within `_JOINED_S`."""
_MOST_WALLS = 6
"""Where most stations see more pulses than this, the disturbance is ragged, and no wedge is tried."""
_SHAPE_SAMPLES = 5
"""With fewer samples across it, any wall looks like a wedge."""
_RIPPLE = "It is too small and too brief for a wedge to be fitted. Mark its span to try one."

Measured = tuple[tuple[Pulse, ...], Measurement]


@dataclass(frozen=True, eq=False)
class Analysis:
    """One event, with all that lies behind it."""

    event: Event
    pulses: tuple[Pulse, ...]
    measurement: Measurement
    evidence: EventEvidence


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What an event is held against."""

    stations: Mapping[str, StationDelays]
    pulses: Mapping[str, Sequence[Pulse]]
    settings: EstimationSettings

    @property
    def radius_m(self) -> float:
        """The cluster radius."""
        return 1000 * self.settings.cluster_radius_km


def fit_wedges(
    pulses: Sequence[Pulse], around: Surroundings, tick: Callable[[], None]
) -> list[Measured] | None:
    """Each group of like pulses with its measurement; None if a network saw a ragged disturbance.

    The strongest groups come first. Once more of them are ragged than are wedges, the rest are not tried.
    """
    counts: dict[str, int] = defaultdict(int)
    for pulse in pulses:
        counts[pulse.station] += not pulse.lone
    if len(counts) >= 3 and 2 * sum(count > _MOST_WALLS for count in counts.values()) > len(counts):
        return None
    largest = {pulse.station: pulse for pulse in sorted(pulses, key=lambda pulse: abs(pulse.height_mm))}
    # At a few stations they may be cycle slips, which only the groups can tell.
    if len(largest) > 2 * LEAST_STATIONS and _is_ripple(largest.values()):
        return None
    measured: list[Measured] = []
    for group in group_pulses(pulses, around.radius_m) if pulses else ():
        tick()
        measurement = (
            Measurement(reason=_RIPPLE) if _is_ripple(group.pulses) else measure(group, around.settings)
        )
        measured.append((group.pulses, measurement))
        if sum(each.ragged for _, each in measured) > sum(bool(each.estimate) for _, each in measured):
            return None
    return _joined(measured)


def _is_ripple(pulses: Collection[Pulse]) -> bool:
    """Tell whether a network's pulses are too faint and too brief for a fit to time them."""
    return (
        len(pulses) >= LEAST_STATIONS
        and all(pulse.faint for pulse in pulses)
        and median(pulse.duration_s / pulse.seen.interval_s for pulse in pulses) < _SHAPE_SAMPLES
    )


def shows_its_shape(pulses: Sequence[Pulse], estimate: Estimate) -> bool:
    """Whether enough samples lie on a fitted ramp to tell it from another shape."""
    spacing_m = abs(estimate.relative_speed_m_s) * min(pulse.seen.interval_s for pulse in pulses)
    return 1000 * estimate.width_km >= _SHAPE_SAMPLES * spacing_m


def hidden_bend_share(pulses: Sequence[Pulse], estimate: Estimate) -> float:
    """How far a bend could put the closing speed out, unseen. A fourth station would show the bend."""
    if len(estimate.stations) > 3:
        return 0.0
    places_m = {pulse.station: pulse.seen.delays.position_m for pulse in pulses}
    site_m = np.array([places_m[each.station] for each in estimate.stations])
    sizes_m = np.linalg.svd(site_m - site_m.mean(axis=0), compute_uv=False)
    return float(BEND_OF_THREE * np.sqrt(sizes_m @ sizes_m / 3) / sizes_m[1])


def _doubt(pulses: Sequence[Pulse], estimate: Estimate, evidence: EventEvidence, *, marked: bool) -> str:
    """Why three stations' estimate is not to be given."""
    if len(pulses) == 3 <= len(evidence.silent_stations) and not marked:
        # Among many stations in an irregular ionosphere, some three will match by chance.
        return f"Three stations saw it, and {len(evidence.silent_stations)} around them did not."
    if hidden_bend_share(pulses, estimate) > LARGEST_UNCERTAINTY and not shows_its_shape(pulses, estimate):
        return "Three stations in a thin triangle, with few samples, cannot tell a bend from a speed."
    return ""


def only_slips(pulses: Sequence[Pulse]) -> bool:
    """Whether these are one or two lone samples that the code does not bear out."""
    if len(pulses) >= 3 or not all(pulse.lone for pulse in pulses):
        return False
    return not any(station_evidence(pulse).code.finding == "agrees" for pulse in pulses)


def _joined(measured: Sequence[Measured]) -> list[Measured]:
    """Join small, unmatched groups that follow each other at a station. The first, and strongest, speaks."""
    leader = list(range(len(measured)))

    def lead(index: int) -> int:
        while leader[index] != index:
            index = leader[index]
        return index

    loose = sorted(
        (pulse.station, pulse.start_s, pulse.end_s, index)
        for index, (pulses, measurement) in enumerate(measured)
        if not measurement.matched and max(abs(pulse.height_mm) for pulse in pulses) < _SMALL_MM
        for pulse in pulses
    )
    for (station, _, end_s, earlier), (same, start_s, _, later) in pairwise(loose):
        if station == same and start_s - end_s <= _JOINED_S:
            stronger, weaker = sorted((lead(earlier), lead(later)))
            leader[weaker] = stronger
    joined: dict[int, list[Pulse]] = defaultdict(list)
    for index, (pulses, _) in enumerate(measured):
        joined[lead(index)] += pulses
    measured_groups = []
    for index, members in joined.items():
        first, measurement = measured[index]
        if {pulse.station for pulse in members} != {pulse.station for pulse in first}:
            measurement = replace(
                measurement, reason="Irregular: the stations saw no one shape that could be timed."
            )
        measured_groups.append((tuple(members), measurement))
    return measured_groups


def analyse(
    pulses: tuple[Pulse, ...], measurement: Measurement, around: Surroundings, *, marked: bool = False
) -> Analysis:
    """The event that some pulses make, with its evidence."""
    evidence = gather_evidence(
        pulses, around.stations, around.pulses, around.radius_m, measurement.simultaneous
    )
    if measurement.estimate and (reason := _doubt(pulses, measurement.estimate, evidence, marked=marked)):
        measurement = replace(measurement, estimate=None, reason=reason)
    (peak_s, peak_mm_s), main = max(
        ((pulse.peak, pulse) for pulse in pulses), key=lambda each: abs(each[0][1])
    )
    lat_deg, lon_deg = lat_lon_deg(main.seen.pierce_vector(peak_s))
    place = (main.seen.elevation_deg(peak_s), float(lat_deg), float(lon_deg))
    values: dict[str, Any] = {}
    if estimate := measurement.estimate:
        place = (estimate.elevation_deg, estimate.lat_deg, estimate.lon_deg)
        for name in PARAMETERS:
            values[name] = round(getattr(estimate, name), 2)
            values[f"{name}_range"] = rounded_outward(*getattr(estimate, f"{name}_range"))
    event = Event(
        satellite=main.seen.track.satellite,
        start=min(pulse.start_s for pulse in pulses),
        end=max(pulse.end_s for pulse in pulses),
        stations=tuple(sorted({pulse.station for pulse in pulses})),
        peak_rate_mm_s=round(peak_mm_s, 2),
        peak_time=peak_s,
        elevation_deg=round(max(0.0, place[0]), 2),
        ipp_lat_deg=round(place[1], 3),
        ipp_lon_deg=round(place[2], 3),
        status="estimated" if estimate else "warning",
        reason=measurement.reason,
        artefact=evidence.artefact,
        synthetic=any(pulse.seen.delays.synthetic for pulse in pulses),
        **values,
    )
    return Analysis(event, pulses, measurement, evidence)
