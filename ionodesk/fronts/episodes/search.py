"""The search for disturbed stretches, by three tests of which each is blind where another sees.

They are the rate, the difference between nearby stations, and the step of the delay across a loss of lock.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.episodes.stretches import Stretch, joined_s, stretch_over
from ionodesk.fronts.level_steps import NO_STEPS, PAUSE_S, levels_of
from ionodesk.fronts.passes import Pass, passes
from ionodesk.fronts.pulses import Pulse, find_pulses
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.jobs.progress import Progress, tracked

_BESIDE_S = 120.0
"""A gap this close to a disturbed sample may have been caused by the disturbance."""
_SAME_STORM_S = 3600.0
"""Walls that break the lock on one satellite may reach the others within this time."""
_NEAR_M = 100e3
"""Stations this near each other look through the same bubble."""
_LOW_DEG = 15.0
"""Below this, trees and buildings break the lock too often for a gap to mean anything."""


@dataclass(frozen=True, eq=False)
class Search:
    """What the tests found in a network."""

    pulses: Mapping[str, Sequence[Pulse]]
    """By station."""
    stretches: Mapping[str, Sequence[Stretch]]
    """By satellite."""
    tracking: Mapping[str, Sequence[Pass]]
    """For each disturbed satellite, its passes at all stations."""


def search(
    stations: Mapping[str, StationDelays],
    thresholds: Thresholds,
    walls_s: Mapping[tuple[str, str], Floats],
    progress: Progress,
) -> Search:
    """Test every track. `walls_s` holds the times at which a pair differed, by station and satellite."""
    pulses: dict[str, list[Pulse]] = {}
    own: dict[tuple[str, str], list[Pulse]] = {}
    suspect = set(walls_s)
    for name in tracked(sorted(stations), progress, "Detecting"):
        steps, pulses[name] = levels_of(stations[name]).steps, []
        for satellite, track in sorted(stations[name].tracks.items()):
            own[name, satellite] = find_pulses(stations[name], track, thresholds)
            pulses[name] += own[name, satellite]
            if own[name, satellite] or steps.get(satellite, NO_STEPS).sure_m.any():
                suspect.add((name, satellite))

    @cache
    def passes_of(name: str, satellite: str) -> list[Pass]:
        # Most are also the passes of the pulses, which hold much that would be computed again.
        known = {(each.seen.rows.start, each.seen.rows.stop): each.seen for each in own[name, satellite]}
        every = passes(stations[name], stations[name].tracks[satellite], PAUSE_S)
        return [known.get((seen.rows.start, seen.rows.stop), seen) for seen in every]

    def stretches_of(key: tuple[str, str], hiding_s: Sequence[float] = ()) -> list[Stretch]:
        beside_s = np.sort([*walls_s.get(key, ()), *hiding_s])
        return [each for seen in passes_of(*key) for each in _stretches(seen, own[key], beside_s, thresholds)]

    by_track = {key: stretches_of(key) for key in suspect}
    hiding_s = _hiding_gaps_s(stations, [each for some in by_track.values() for each in some])
    by_track |= {key: stretches_of(key, ends_s) for key, ends_s in hiding_s.items()}
    stretches: dict[str, list[Stretch]] = defaultdict(list)
    for (_, satellite), some in sorted(by_track.items()):
        stretches[satellite] += some
    tracking = {
        satellite: [seen for key in own if key[1] == satellite for seen in passes_of(*key)]
        for satellite, some in stretches.items()
        if some
    }
    return Search(pulses, stretches, tracking)


def _hiding_gaps_s(
    stations: Mapping[str, StationDelays], stretches: Sequence[Stretch]
) -> dict[tuple[str, str], list[float]]:
    """Find the ends of the gaps in which a whole bubble may lie, by station and satellite.

    Such a gap leaves no step. It is suspect if it is that satellite's alone, if a nearby station has it too,
    and if disturbances broke the station's lock on other occasions within the hour.
    """
    broken_s: dict[str, list[float]] = defaultdict(list)
    for stretch in stretches:
        broken_s[stretch.seen.station] += stretch.time_s[stretch.seen.after_gap[stretch.rows]].tolist()
    gaps = defaultdict(list)
    for name, times_s in broken_s.items():
        for satellite, from_s, to_s in levels_of(stations[name]).lone_gaps(_LOW_DEG) if times_s else ():
            if np.abs(np.subtract(times_s, to_s)).min() <= _SAME_STORM_S:
                gaps[satellite].append((name, from_s, to_s))
    ends_s = defaultdict(list)
    for satellite, own in gaps.items():
        names, starts_s, stops_s = map(np.array, zip(*own, strict=True))
        sites_m = np.array([stations[name].position_m for name in names])
        for name, from_s, to_s in own:
            near = (names != name) & (np.linalg.norm(sites_m - stations[name].position_m, axis=1) <= _NEAR_M)
            if np.any(near & (starts_s <= to_s + _BESIDE_S) & (stops_s >= from_s - _BESIDE_S)):
                ends_s[name, satellite].append(to_s)
    return ends_s


def _stretches(
    seen: Pass, pulses: Sequence[Pulse], walls_s: Floats, thresholds: Thresholds
) -> Iterator[Stretch]:
    """Find the stretches of a pass that fail any of the tests.

    Receivers lose lock at the steepest walls, so a stretch also takes in the gaps that lie close to it.
    """
    first_s, last_s = seen.time_s[[0, -1]]
    pulses = [pulse for pulse in pulses if first_s <= pulse.start_s < last_s]
    spans_s = [(pulse.start_s, pulse.end_s) for pulse in pulses]
    if len(walls_s := walls_s[(walls_s >= first_s) & (walls_s <= last_s)]):
        runs_s = np.split(walls_s, np.flatnonzero(np.diff(walls_s) > _BESIDE_S) + 1)
        spans_s += [(run_s[0] - seen.interval_s, run_s[-1] + seen.interval_s) for run_s in runs_s]
    steps = seen.steps
    if seen.after_gap.any() or steps.sure_m.any():
        start_s = seen.time_s - np.maximum(seen.step_s, steps.span_s) - seen.interval_s
        end_s = seen.time_s + seen.interval_s
        elevation_deg = seen.track.elevation_deg[seen.rows]
        limit_mm_s = thresholds.threshold_mm_s(seen.station, elevation_deg, averaged=True)
        wanted = 1000 * steps.sure_m > limit_mm_s * steps.unseen_s
        for from_s, to_s in spans_s:
            wanted |= seen.after_gap & (start_s <= to_s + _BESIDE_S) & (end_s >= from_s - _BESIDE_S)
        spans_s += zip(start_s[wanted].tolist(), end_s[wanted].tolist(), strict=True)
    for from_s, to_s in joined_s(spans_s, PAUSE_S):
        if stretch := stretch_over(seen, from_s, to_s, pulses):
            paired = np.any((walls_s >= from_s) & (walls_s <= to_s))
            yield replace(stretch, by_rate_alone=not (paired or steps.sure_m[stretch.rows].any()))
