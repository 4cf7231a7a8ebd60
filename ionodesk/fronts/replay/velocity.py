"""A front's velocity from the lags so far, and the slopes that follow (Caamano 2021, equations 13 to 22)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.correlation import Correlation
from ionodesk.fronts.plane import (
    FASTEST_M_S,
    LEAST_STATIONS,
    Crossings,
    bearing_deg,
    geometry_index_per_m,
    in_line,
    least_squares,
)
from ionodesk.fronts.replay.lags import Sighting
from ionodesk.fronts.replay.record import Motion
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.size import SIGMAS
from ionodesk.fronts.thresholds import AVERAGING_S
from ionodesk.fronts.timing import BEND_RADIUS_M
from ionodesk.gnss.shell import shell_offset_m

_LEAST_UNCERTAINTY = 0.03
"""For the turning of north across a cluster, and the scale of its map."""
_LEAST_CLOSING_SHARE = 0.3
"""Where the least closing speed is a smaller share of the estimated one, it cannot be told from zero."""
_TRAVEL_SLACK = 0.1
"""A front that bends or changes its pace may reach a station early or late by this share of its travel."""
_ONSET_SAMPLES = 2
"""The detections at two stations may each come a sample late."""


@dataclass(frozen=True, eq=False)
class Velocity:
    """In the plane of the shell about the reference's first detection."""

    motion: Motion
    normal: Floats
    """The way that the front goes past the pierce points."""
    speed_m_s: float
    """Along `normal`, over the ground."""
    drift_m_s: Floats
    """The pierce points' mean velocity."""
    uncertainty: float
    """Of the closing speed, as a share of it; also of the direction, in radians."""

    @property
    def closing_m_s(self) -> float:
        """The speed at which the front passes the pierce points."""
        return float(self.speed_m_s - self.normal @ self.drift_m_s)

    def slopes_mm_km(self, steepness: Floats) -> tuple[float, float]:
        """The largest slope over rows of `Detector.steepness`, and its overbound.

        The overbound takes the bound on each rate, and the least closing speed that the lags allow.
        It is infinite where a pierce point may be keeping pace with the front.
        """
        closing_m_s = np.abs(self.speed_m_s - steepness[:, 2:] @ self.normal)
        apart_m_s = np.hypot(*(steepness[:, 2:] - self.drift_m_s).T)
        least_m_s = closing_m_s - self.uncertainty * (self.closing_m_s + apart_m_s)
        if np.any(least_m_s < _LEAST_CLOSING_SHARE * closing_m_s) or not closing_m_s.all():
            return np.inf, np.inf
        slope, bound = np.max(steepness[:, 0] / closing_m_s), np.max(steepness[:, 1] / least_m_s)
        return 1000 * float(slope), 1000 * float(bound)

    def expects(self, sighting: Sighting) -> bool:
        """Whether a station's detection began about when this front reached its pierce point."""
        motion = self.motion
        offset_m = shell_offset_m(motion.lat_deg, motion.lon_deg, sighting.lat_deg, sighting.lon_deg)
        elapsed_s = sighting.begun_s - motion.time_s
        miss_s = (offset_m @ self.normal - self.speed_m_s * elapsed_s) / self.closing_m_s
        travel_s = np.linalg.norm(offset_m - self.drift_m_s * elapsed_s) / self.closing_m_s
        slack_s = AVERAGING_S + _ONSET_SAMPLES * sighting.receiver.interval_s
        return bool(abs(miss_s) <= slack_s + (_TRAVEL_SLACK + self.uncertainty) * travel_s)


def solve(
    reference: Sighting, others: Sequence[tuple[Sighting, Correlation]], settings: EstimationSettings
) -> Velocity | str:
    """The weighted least-squares velocity from two or more lags, or the reason why there is none."""
    origin_deg = (reference.lat_deg, reference.lon_deg)
    sightings = [reference, *(sighting for sighting, _ in others)]
    time_s = reference.begun_s + np.array([0.0, *(found.lag_s for _, found in others)])
    alpha = np.array([1.0, *(found.coefficient for _, found in others)])
    sigma_s = np.array([found.sigma_s for _, found in others])
    sigma_s = np.maximum(np.append(0.0, sigma_s), np.median(sigma_s))
    motions = np.array(
        [each.seen().motion(origin_deg, at_s) for each, at_s in zip(sightings, time_s, strict=True)]
    )
    crossings = Crossings(time_s, motions[:, 0], motions[:, 1], alpha / sigma_s**2)
    from_centre_m = np.linalg.norm(crossings.position_m - crossings.position_m.mean(axis=0), axis=1)
    if from_centre_m.max() > 1000 * settings.cluster_radius_km:
        return "The crossings lie beyond the cluster radius."
    pattern_m = crossings.pattern_m
    if in_line(np.array([each.receiver.position_m for each in sightings])) or in_line(pattern_m):
        return "The stations lie in a line."
    if geometry_index_per_m(pattern_m - pattern_m[0], alpha) > settings.largest_geometry_index_per_m:
        return "The pierce points lie too close together."
    fit = least_squares(crossings)
    slowness_s_m = float(np.linalg.norm(fit.slowness_s_m))
    if slowness_s_m < 1 / FASTEST_M_S:
        return "It reached all stations at once."
    sigma_s = np.hypot(sigma_s, from_centre_m**2 / (2 * BEND_RADIUS_M) * slowness_s_m)
    spare = len(sightings) - LEAST_STATIONS
    misfit = np.sqrt(np.sum((fit.residual_s / sigma_s) ** 2) / spare) if spare > 0 else 0.0
    spread_s_m = np.sqrt(np.linalg.eigvalsh((fit.gain * sigma_s**2) @ fit.gain.T)[-1])
    uncertainty = float(SIGMAS * max(1.0, misfit) * spread_s_m / slowness_s_m)
    if uncertainty > settings.largest_uncertainty_percent / 100:
        return "The lags are too uncertain, or at odds with a straight front."
    normal, speed_m_s = fit.velocity()
    direction_deg = float(bearing_deg(normal if speed_m_s >= 0 else -normal))
    motion = Motion(abs(float(speed_m_s)), direction_deg, reference.begun_s, *origin_deg, bool(speed_m_s < 0))
    return Velocity(motion, normal, float(speed_m_s), crossings.drift_m_s, uncertainty + _LEAST_UNCERTAINTY)
