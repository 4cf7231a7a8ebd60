"""Speed, direction, slope and width from timed crossings, each with a range."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.event import Range
from ionodesk.fronts.plane import (
    LEAST_STATIONS,
    AngleSearch,
    PlaneFit,
    angle_search,
    bearing_deg,
    geometry_index_per_m,
    least_squares,
    leave_one_out,
    normal_of,
    turn_deg,
)
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.size import SCALE_FLOOR, SIGMAS, Size
from ionodesk.fronts.timing import Timing
from ionodesk.gnss.shell import SHELL_RADIUS_M, shell_point_deg

_STUDENT_95 = (12.7, 4.3)
"""For one and two degrees of freedom, where it is more than `SIGMAS`."""
_CIRCLE = normal_of(np.arange(0.0, 360.0, 7.5))
"""Points round the ellipse of the slowness. They fall short of it by 0.2 % at most."""
_WRONG_SIGMAS_MISFIT = 2.5
"""Noise seldom gives a larger misfit, so the sigmas are then taken to be wrong."""
_LEAST_CLOSING_M_S = 1e-3
"""A rival velocity that keeps pace with a pierce point then gives a huge slope, and so no estimate."""
_LEAST_SLACK_DEG = 0.3
"""No direction is surer than this, since the front is straight only on a flat map of the shell."""
_MAYER_TOP_SHARE = 0.8
"""Mayer (2009) takes the width where the rate is above this share of its peak."""
_MAYER_SMOOTHING_PARTS = 10
"""The rate is first averaged over the duration divided by this, or noise would set the peak."""


@dataclass(frozen=True)
class StationCrossing:
    """What one station adds to an estimate."""

    station: str
    time_s: float
    sigma_s: float
    residual_s: float
    correlation: float
    distance_km: float
    """Along the front's direction, from the centre of the crossings."""
    lat_deg: float
    lon_deg: float
    slope_mm_km: float | None
    width_km: float | None
    """Both None where too few samples lie on the ramp."""
    b_speed_m_s: float | None
    b_direction_deg: float | None
    """Mayer's B-values: the velocity without this station. None where the rest cannot give one."""


@dataclass(frozen=True)
class AsPublished:
    """Slope and width at the reference station by the papers' own definitions, for comparison."""

    largest_sample_slope_mm_km: float
    width_above_threshold_km: float
    """Both Caamano's."""
    width_above_80_percent_km: float
    """Mayer's."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A front's parameters at the centre of its crossings, and how they came about."""

    speed_m_s: float
    speed_m_s_range: Range
    direction_deg: float
    direction_deg_range: Range
    slope_mm_km: float
    slope_mm_km_range: Range
    width_km: float
    width_km_range: Range
    time_s: float
    lat_deg: float
    lon_deg: float
    """The middle of the ramp passes this point of the shell at `time_s`."""
    elevation_deg: float
    relative_speed_m_s: float
    """Along the direction, against the pierce points; negative when they overtake the front."""
    stations: tuple[StationCrossing, ...]
    timed_by: str
    geometry_index_per_m: float
    uncertainty: float
    """Of the velocity against the pierce points, as a share of it, from timing and geometry."""
    search: AngleSearch
    disagreement_m_s: float
    disagreement_deg: float
    """Between Mayer's two methods."""
    published: AsPublished

    @property
    def at_rest(self) -> bool:
        """The speed may be zero, so the direction holds only modulo 180 degrees."""
        return self.speed_m_s_range[0] == 0


def misfit(timing: Timing) -> float:
    """The crossing times' scatter about a straight, steady front, in their own sigmas; 0 for three."""
    spare = len(timing.pulses) - LEAST_STATIONS
    residual = least_squares(timing.crossings).residual_s / timing.sigma_s
    return float(np.sqrt(residual @ residual / spare)) if spare else 0.0


def slowness_spread_s_m(timing: Timing, fit: PlaneFit) -> Floats:
    """Offsets round the ellipse that holds the slowness, widened if the stations disagree."""
    spare, scatter = len(timing.pulses) - LEAST_STATIONS, misfit(timing)
    reach = SIGMAS * max(1.0, scatter)
    # The sigmas are then wrong, and few residuals say by how much.
    if scatter > _WRONG_SIGMAS_MISFIT and spare <= len(_STUDENT_95):
        reach = _STUDENT_95[spare - 1] * scatter
    sizes, axes = np.linalg.eigh((fit.gain * timing.sigma_s**2) @ fit.gain.T)
    return np.asarray(reach * (_CIRCLE * np.sqrt(np.maximum(sizes, 0))) @ axes.T)


def estimate_front(timing: Timing, reference: str) -> Estimate:
    """The least-squares solution, with ranges that hold every one of these:

    the ellipse from the timing noise and the geometry; Mayer's B-values; his second method; and each
    station's own slope and width. At least one station's ramp must be resolved.
    """
    crossings = timing.crossings
    fit, search, left_out = least_squares(crossings), angle_search(crossings), leave_one_out(crossings)
    spread_s_m = slowness_spread_s_m(timing, fit)
    normal, speed_m_s = fit.velocity()
    searched = normal_of(search.best_direction_deg)
    agree = 1.0 if searched @ normal >= 0 else -1.0
    rivals = [
        (normal, speed_m_s),
        (agree * searched, np.asarray(agree * search.best_speed_m_s)),
        *(other.velocity() for other in left_out.values()),
        fit.velocity(fit.slowness_s_m + spread_s_m),
    ]
    normals, speeds_m_s = np.vstack([rival[0] for rival in rivals]), np.hstack([rival[1] for rival in rivals])
    closing_m_s = speeds_m_s[:, None] - normals @ timing.middles[:, 1].T
    closing_m_s = np.maximum(closing_m_s, _LEAST_CLOSING_M_S)
    size = Size(timing, closing_m_s)

    # From here on the normal points the way that the front goes over the ground.
    way = 1.0 if speed_m_s >= 0 else -1.0
    speeds_m_s, directions_deg = way * speeds_m_s, bearing_deg(way * normals)
    direction_deg = float(directions_deg[0])
    turns_deg = turn_deg(directions_deg, direction_deg)
    slack_m_s = (SCALE_FLOOR + timing.misfit_share) * max(speeds_m_s[0], float(closing_m_s[0].mean()))
    # North itself turns across the cluster, most near the poles.
    north_deg = np.degrees(np.abs(crossings.position_m[:, 0]).max() / SHELL_RADIUS_M)
    slack_deg = (
        _LEAST_SLACK_DEG
        + np.degrees(timing.misfit_share)
        + min(90.0, north_deg * abs(np.tan(np.radians(timing.origin_deg[0]))))
    )

    lat_deg, lon_deg = shell_point_deg(*timing.origin_deg, crossings.position_m)
    b_values = dict(
        zip(left_out, zip(speeds_m_s[2:].tolist(), directions_deg[2:].tolist(), strict=False), strict=False)
    )
    stations = tuple(
        StationCrossing(
            station=pulse.station,
            time_s=float(crossings.time_s[i]),
            sigma_s=float(timing.sigma_s[i]),
            residual_s=float(fit.residual_s[i]),
            correlation=timing.correlations[i].coefficient,
            distance_km=float(way * crossings.position_m[i] @ normal / 1000),
            lat_deg=float(lat_deg[i]),
            lon_deg=float(lon_deg[i]),
            slope_mm_km=float(size.slopes_mm_km[i]) if size.resolved[i] else None,
            width_km=float(size.widths_km[i]) if size.resolved[i] else None,
            b_speed_m_s=b_values[i][0] if i in b_values else None,
            b_direction_deg=b_values[i][1] if i in b_values else None,
        )
        for i, pulse in enumerate(timing.pulses)
    )
    first = [pulse.station for pulse in timing.pulses].index(reference)
    return Estimate(
        speed_m_s=float(speeds_m_s[0]),
        speed_m_s_range=(
            max(0.0, float(speeds_m_s.min() - slack_m_s)),
            float(np.abs(speeds_m_s).max() + slack_m_s),
        ),
        direction_deg=direction_deg,
        direction_deg_range=(
            float(direction_deg + turns_deg.min() - slack_deg),
            float(direction_deg + turns_deg.max() + slack_deg),
        ),
        slope_mm_km=size.slope_mm_km,
        slope_mm_km_range=size.slope_mm_km_range,
        width_km=size.width_km,
        width_km_range=size.width_km_range,
        time_s=float(np.mean([ramp.middle_s for ramp in timing.ramps])),
        lat_deg=timing.origin_deg[0],
        lon_deg=timing.origin_deg[1],
        elevation_deg=size.elevation_deg,
        relative_speed_m_s=float(way * closing_m_s[0].mean()),
        stations=stations,
        timed_by=timing.method,
        geometry_index_per_m=network_index_per_m(timing, first),
        uncertainty=float(np.linalg.norm(spread_s_m, axis=1).max() / np.linalg.norm(fit.slowness_s_m)),
        search=search,
        disagreement_m_s=float(abs(speeds_m_s[1] - speeds_m_s[0])),
        disagreement_deg=float(abs(turns_deg[1])),
        published=_as_published(timing.pulses[first], float(closing_m_s[0, first])),
    )


def network_index_per_m(timing: Timing, reference: int) -> float:
    """Caamano's geometry index, in the frame of the pierce points and with the correlations as weights."""
    pattern_m = timing.crossings.pattern_m
    weight = np.array([each.coefficient for each in timing.correlations])
    return geometry_index_per_m(pattern_m - pattern_m[reference], weight)


def _as_published(pulse: Pulse, closing_m_s: float) -> AsPublished:
    seen = pulse.seen
    rows = seen.between(pulse.start_s, pulse.end_s)
    size_mm_s = np.abs(seen.mean_rate_mm_s(pulse.duration_s / _MAYER_SMOOTHING_PARTS)[rows])
    top_s = float(seen.step_s[rows] @ (size_mm_s >= _MAYER_TOP_SHARE * size_mm_s.max()))
    return AsPublished(
        largest_sample_slope_mm_km=1000 * abs(pulse.peak[1]) / closing_m_s,
        width_above_threshold_km=pulse.exceeded_s * closing_m_s / 1000,
        width_above_80_percent_km=top_s * closing_m_s / 1000,
    )
