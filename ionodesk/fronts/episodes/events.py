"""How episodes and events meet: a wedge gives its episode a drift, and a ragged episode is its own event."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ionodesk.fronts.episodes.disturbance import WINDOW_S, Disturbance
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.episodes.velocity import Drift, StationLag
from ionodesk.fronts.event import rounded_outward
from ionodesk.fronts.evidence import gather_evidence
from ionodesk.fronts.measure import Measurement
from ionodesk.fronts.plane import LARGEST_UNCERTAINTY, normal_of
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.wedges import Analysis, Surroundings, analyse, hidden_bend_share
from ionodesk.gnss.frames import enu_axes
from ionodesk.gnss.shell import SHELL_RADIUS_M

_NO_WEDGE = "It is no wedge, so its values are those of its episode."


def with_wedge_drifts(disturbance: Disturbance, events: Sequence[Analysis]) -> Disturbance:
    """Put each fitted wedge's velocity, which is more exact, in place of a drift of the same time."""
    fitted = [drift for each in events if (drift := _wedge_drift(each))]
    kept = [
        drift
        for drift in disturbance.drifts
        if not any(
            abs(drift.time_s - own.time_s) < WINDOW_S / 2 and {*drift.stations} & {*own.stations}
            for own in fitted
        )
    ]
    return replace(disturbance, drifts=(*fitted, *kept))


def other_crests(main: Pulse, measurement: Measurement, disturbance: Disturbance) -> bool:
    """Whether a wedge may have been timed on different crests of one wave at different stations."""
    if (estimate := measurement.estimate) is None:
        return False
    if not disturbance.drifts:
        return len(main.neighbours_s) == 2  # It is one of a train, and nothing says which one matches.
    low_m_s, high_m_s = disturbance.drifts[0].speed_m_s()[1]
    return estimate.speed_m_s_range[1] < low_m_s or estimate.speed_m_s_range[0] > high_m_s


def _wedge_drift(analysis: Analysis) -> Drift | None:
    if (estimate := analysis.measurement.estimate) is None:
        return None
    if (bend := hidden_bend_share(analysis.pulses, estimate)) > LARGEST_UNCERTAINTY:
        return None
    axes = enu_axes(estimate.lat_deg, estimate.lon_deg)
    turn_deg, closing_m_s = np.degrees(np.arcsin(bend)), abs(estimate.relative_speed_m_s)
    ways_deg = np.add(estimate.direction_deg_range, [-turn_deg, turn_deg])
    speeds_m_s = np.add(estimate.speed_m_s_range, closing_m_s * bend / (1 - bend) * np.array([-1 + bend, 1]))
    directions_deg = np.array([estimate.direction_deg, *np.repeat(ways_deg, 2)])
    first_s = min(each.time_s for each in estimate.stations)
    return Drift(
        satellite=analysis.event.satellite,
        time_s=estimate.time_s,
        site_m=analysis.pulses[0].seen.delays.position_m,
        place_m=SHELL_RADIUS_M * axes[2],
        normals=normal_of(directions_deg) @ axes[:2],
        speeds_m_s=np.array([estimate.speed_m_s, *speeds_m_s, *speeds_m_s]),
        lags=tuple(
            StationLag(each.station, each.time_s - first_s, each.residual_s, each.correlation)
            for each in sorted(estimate.stations, key=lambda each: each.time_s)
        ),
    )


def own_event(episode_analysis: EpisodeAnalysis, around: Surroundings) -> Analysis | None:
    """Make the one event of an episode that no wedge fits; None if no rate exceeded a threshold."""
    episode = episode_analysis.episode
    pulses = tuple(pulse for course in episode_analysis.courses for pulse in course.stretch.pulses)
    if not pulses:
        return None
    analysis = analyse(
        pulses, Measurement(reason=f"{_NO_WEDGE} {episode.reason}".strip(), ragged=True), around
    )
    low, high = episode.range_of("slope_mm_km") or (0.0, 0.0)
    if not (
        episode.basis == "drift" and episode.bounded and episode.slope_mm_km and episode.change_m and low
    ):
        return analysis
    kept = (
        "elevation_deg",
        "ipp_lat_deg",
        "ipp_lon_deg",
        "status",
        "speed_m_s",
        "direction_deg",
        "slope_mm_km",
    )
    values: dict[str, Any] = {name: getattr(episode, name) for name in kept}
    values |= {f"{name}_range": episode.range_of(name) for name in kept[-3:]}
    change_mm = 1000 * episode.change_m
    values["width_km"] = round(change_mm / episode.slope_mm_km, 2)
    values["width_km_range"] = rounded_outward(change_mm / high, change_mm / low)
    return replace(analysis, event=analysis.event.replace(**values))


def with_events(
    episode_analysis: EpisodeAnalysis, events: Sequence[Analysis], around: Surroundings
) -> EpisodeAnalysis:
    """Attach to an episode the events in it, and their evidence. It is an artefact only if all are."""
    pulses = [pulse for course in episode_analysis.courses for pulse in course.stretch.pulses]
    inside = tuple(each for each in events if not set(pulses).isdisjoint(each.pulses))
    if not inside:
        return episode_analysis
    strongest = max(inside, key=lambda each: abs(each.event.peak_rate_mm_s or 0.0))
    evidence = strongest.evidence
    if len(inside) > 1:
        evidence = gather_evidence(pulses, around.stations, around.pulses, around.radius_m)
    episode, artefact = episode_analysis.episode, strongest.event.artefact
    if all(each.event.artefact for each in inside):
        episode = episode.replace(artefact=artefact)
    elif artefact:
        episode = episode.replace(
            reason=f"{episode.reason} Its largest rate may be an artefact. {artefact}".strip()
        )
    return replace(episode_analysis, episode=episode, evidence=evidence, events=inside)
