"""What can still be said of an episode with no upper bound: when it would lie outside a threat model."""

import math

import numpy as np

from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event
from ionodesk.threat.model import ThreatModel


def leaving_speed_m_s(episode: Episode, model: ThreatModel) -> float | None:
    """Give the closing speed below which the episode would leave the model: its rate over the model's slope.

    It is infinite if the lower bound lies outside already. It is None if the episode has an upper bound, or
    if no rate measured its steepest part because lock was lost.
    """
    if episode.bounded:
        return None
    corners = (*episode.slope_by_elevation, (episode.elevation_deg, episode.slope_mm_km or 0.0))
    if any(slope > model.slant_slope_mm_km(at_deg, episode.speed_m_s) for at_deg, slope in corners):
        return math.inf
    if episode.lost_lock or not episode.peak_rate_mm_s:
        return None
    return 1000 * abs(episode.peak_rate_mm_s) / _least_allowed_mm_km(episode, model)


def leaving_text(episode: Event, model: ThreatModel) -> str:
    """Say when an episode with no upper bound would leave the model. It is empty for anything else."""
    if episode.bounded or not isinstance(episode, Episode):
        return ""
    speed_m_s = leaving_speed_m_s(episode, model)
    if speed_m_s == math.inf:
        return f"Even its lower bound lies outside the threat model '{model.name}'."
    if speed_m_s is None:
        text = f"No rate measured its steepest part, so it may lie outside the threat model '{model.name}'."
    else:
        text = (
            f"It lies outside the threat model '{model.name}' if it passed the pierce points at less than "
            f"{math.ceil(speed_m_s):,} m/s."
        )
    if not episode.wall_m:
        return text
    within_km = 1000 * episode.wall_m / _least_allowed_mm_km(episode, model)
    return (
        f"{text} Its change of {episode.wall_m:.1f} m is steeper than the model if it lies within "
        f"{within_km:.1f} km."
    )


def _least_allowed_mm_km(episode: Episode, model: ThreatModel) -> float:
    """The peak rate may belong to any elevation of the episode, so the model's lowest slope there counts."""
    seen_deg = [episode.elevation_deg, *(at_deg for at_deg, _ in episode.slope_by_elevation)]
    between_deg = np.linspace(min(seen_deg), max(seen_deg), 91)
    return float(np.min(model.slant_slope_mm_km(between_deg, episode.speed_m_s)))
