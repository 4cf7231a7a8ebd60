"""The search for disturbed stretches, by three tests of which each is blind where another sees.

They are the rate, the difference between nearby stations, and the step of the delay across a loss of lock.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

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
    pulses: dict[str, list[Pulse]] = {name: [] for name in stations}
    own: dict[tuple[str, str], list[Pulse]] = {}
    disturbed = {satellite for _, satellite in walls_s}
    for name in tracked(sorted(stations), progress, "Detecting"):
        steps = levels_of(stations[name]).steps
        for satellite, track in sorted(stations[name].tracks.items()):
            own[name, satellite] = find_pulses(stations[name], track, thresholds)
            pulses[name] += own[name, satellite]
            if own[name, satellite] or steps.get(satellite, NO_STEPS).sure_m.any():
                disturbed.add(satellite)
    stretches: dict[str, list[Stretch]] = defaultdict(list)
    tracking: dict[str, list[Pass]] = defaultdict(list)
    for name, satellite in own:
        if satellite in disturbed:
            beside_s = walls_s.get((name, satellite), np.zeros(0))
            for seen in passes(stations[name], stations[name].tracks[satellite], PAUSE_S):
                tracking[satellite].append(seen)
                stretches[satellite] += _stretches(seen, own[name, satellite], beside_s, thresholds)
    return Search(pulses, stretches, tracking)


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
            yield stretch
