"""From a network's delays to its events, each with its measurement and its evidence."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.event import PARAMETERS, Event, Span
from ionodesk.fronts.evidence import Evidence, gather_evidence, station_evidence
from ionodesk.fronts.grouping import Group, group_pulses
from ionodesk.fronts.marked import marked_pulses
from ionodesk.fronts.measure import Measurement, measure
from ionodesk.fronts.pulses import Pulse, find_pulses
from ionodesk.fronts.review import MarkedSpan, pair_up
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.gnss.frames import lat_lon_deg
from ionodesk.jobs.progress import Progress, silent, stage, tracked

SAME_EPISODE_S = 300.0
"""Small pulses that cannot be matched across stations make one warning while they follow this closely."""
SMALL_MM = 2000.0


@dataclass(frozen=True, eq=False)
class Analysis:
    """One event, with all that lies behind it."""

    event: Event
    pulses: tuple[Pulse, ...]
    measurement: Measurement
    evidence: Evidence


@dataclass(frozen=True, eq=False)
class Fronts:
    """The events of a network, in order of time."""

    analyses: tuple[Analysis, ...]
    stations: Mapping[str, StationDelays]
    thresholds: Thresholds
    settings: EstimationSettings
    pulses: Mapping[str, Sequence[Pulse]]
    """All that exceeded a threshold, by station."""
    lone_samples: int = 0
    """Exceedances of one sample that nothing bore out. They may be slips, and make no event."""
    unused_spans: tuple[Span, ...] = ()
    """Marked spans for which no data are loaded."""

    @property
    def events(self) -> tuple[Event, ...]:
        """The events alone."""
        return tuple(analysis.event for analysis in self.analyses)

    def analysis_of(self, event: Span) -> Analysis | None:
        """What lies behind an event, or behind the one most like it."""
        found = pair_up([event], self.events)
        return self.analyses[found[0]] if found else None


def find_fronts(
    stations: Mapping[str, StationDelays],
    thresholds: Thresholds | None = None,
    settings: EstimationSettings | None = None,
    progress: Progress = silent,
) -> Fronts:
    """Detect, group by satellite across stations, and measure. Without thresholds, the default serves."""
    thresholds = thresholds or network_thresholds(stations, progress=stage(progress, 0.0, 0.1))
    pulses: dict[str, list[Pulse]] = defaultdict(list)
    by_satellite: dict[str, list[Pulse]] = defaultdict(list)
    tracks = [
        (stations[name], track)
        for name in sorted(stations)
        for _, track in sorted(stations[name].tracks.items())
    ]
    for delays, track in tracked(tracks, stage(progress, 0.1, 0.3), "Detecting"):
        for pulse in find_pulses(delays, track, thresholds):
            pulses[delays.station].append(pulse)
            by_satellite[track.satellite].append(pulse)

    fronts = Fronts((), stations, thresholds, settings or EstimationSettings(), dict(pulses))
    total, done, lone = sum(map(len, by_satellite.values())), 0, 0
    analyses = []
    for satellite, own in sorted(by_satellite.items()):
        measured = []
        for group in group_pulses(own, 1000 * fronts.settings.cluster_radius_km):
            progress(0.3 + 0.7 * done / total, f"Measuring fronts on {satellite}")
            measured.append((group.pulses, measure(group, fronts.settings)))
        for members, measurement in _episodes(measured):
            progress(0.3 + 0.7 * done / total, f"Measuring fronts on {satellite}")
            if _only_slips(members):
                lone += len(members)
            else:
                analyses.append(_analysis(members, measurement, fronts))
        done += len(own)
    return replace(fronts, analyses=_in_order(analyses), lone_samples=lone)


def with_spans(fronts: Fronts, marks: Sequence[MarkedSpan], progress: Progress = silent) -> Fronts:
    """The fronts with the engineer's own spans measured, in place of the events that they change."""
    replaced = set(pair_up([mark.replaces for mark in marks if mark.replaces], fronts.events).values())
    analyses = [analysis for index, analysis in enumerate(fronts.analyses) if index not in replaced]
    unused = []
    for mark in tracked(marks, progress, "Measuring marked spans"):
        pulses = tuple(marked_pulses(mark.span, fronts.stations, 1000 * fronts.settings.cluster_radius_km))
        if not pulses:
            unused.append(mark.span)
            continue
        analysis = _analysis(pulses, measure(Group(pulses), fronts.settings), fronts, marked=True)
        event = analysis.event.replace(
            start=mark.span.start, end=mark.span.end, origin="edited" if mark.replaces else "marked"
        )
        analyses.append(replace(analysis, event=event))
    return replace(fronts, analyses=_in_order(analyses), unused_spans=tuple(unused))


def _only_slips(pulses: Sequence[Pulse]) -> bool:
    if len(pulses) >= 3 or not all(pulse.lone for pulse in pulses):
        return False
    return not any(station_evidence(pulse).code.finding == "agrees" for pulse in pulses)


def _episodes(
    measured: Sequence[tuple[tuple[Pulse, ...], Measurement]],
) -> list[tuple[tuple[Pulse, ...], Measurement]]:
    """Join small, unmatched groups that follow each other at a station. The first, and strongest, speaks."""
    leader = list(range(len(measured)))

    def lead(index: int) -> int:
        while leader[index] != index:
            index = leader[index]
        return index

    loose = sorted(
        (pulse.station, pulse.start_s, pulse.end_s, index)
        for index, (pulses, measurement) in enumerate(measured)
        if not measurement.matched and max(abs(pulse.height_mm) for pulse in pulses) < SMALL_MM
        for pulse in pulses
    )
    for (station, _, end_s, earlier), (same, start_s, _, later) in pairwise(loose):
        if station == same and start_s - end_s <= SAME_EPISODE_S:
            stronger, weaker = sorted((lead(earlier), lead(later)))
            leader[weaker] = stronger
    joined: dict[int, list[Pulse]] = defaultdict(list)
    for index, (pulses, _) in enumerate(measured):
        joined[lead(index)] += pulses
    episodes = []
    for index, members in joined.items():
        first, measurement = measured[index]
        if {pulse.station for pulse in members} != {pulse.station for pulse in first}:
            measurement = replace(
                measurement, reason="Irregular: the stations saw no one shape that could be timed."
            )
        episodes.append((tuple(members), measurement))
    return episodes


def _analysis(
    pulses: tuple[Pulse, ...], measurement: Measurement, fronts: Fronts, *, marked: bool = False
) -> Analysis:
    radius_m = 1000 * fronts.settings.cluster_radius_km
    evidence = gather_evidence(pulses, fronts.stations, fronts.pulses, radius_m, measurement.simultaneous)
    if measurement.estimate and len(pulses) == 3 <= len(evidence.silent_stations) and not marked:
        # Among many stations in an irregular ionosphere, some three will match by chance.
        reason = f"Three stations saw it, and {len(evidence.silent_stations)} around them did not."
        measurement = replace(measurement, estimate=None, reason=reason)
    (peak_s, peak_mm_s), main = max(
        ((pulse.peak(), pulse) for pulse in pulses), key=lambda each: abs(each[0][1])
    )
    lat_deg, lon_deg = lat_lon_deg(main.seen.pierce_vector(peak_s))
    place = (main.seen.elevation_deg(peak_s), float(lat_deg), float(lon_deg))
    values: dict[str, Any] = {}
    if estimate := measurement.estimate:
        place = (estimate.elevation_deg, estimate.lat_deg, estimate.lon_deg)
        for name in PARAMETERS:
            low, high = getattr(estimate, f"{name}_range")
            values[name] = round(getattr(estimate, name), 2)
            values[f"{name}_range"] = (math.floor(100 * low) / 100, math.ceil(100 * high) / 100)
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


def _in_order(analyses: Iterable[Analysis]) -> tuple[Analysis, ...]:
    return tuple(
        sorted(analyses, key=lambda each: (each.event.start, each.event.satellite, each.event.stations))
    )
