"""When and where a front crossed each station's pierce point, and how well that is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.fronts.correlation import Correlation
from ionodesk.fronts.passes import SAME_INTERVAL_SHARE
from ionodesk.fronts.plane import LEAST_STATIONS, TINY, Crossings, PlaneFit, in_line, least_squares
from ionodesk.fronts.pulses import Pulse, flank_s
from ionodesk.fronts.ramp import Ramp
from ionodesk.fronts.ramp_fit import Clock
from ionodesk.fronts.shape import fit_ramps, is_brief, refit_ramp, width_share
from ionodesk.gnss.frames import lat_lon_deg

BEND_RADIUS_M = 1e7
"""No front is straighter than this: a line on the shell itself bends about as much."""
_MOST_ROUNDS = 8
"""Of refitting in the front's own frame. Lags that have not settled by then give no estimate."""
_LARGEST_TURN_DEG = 25.0
"""A refit that turns the front by more than this is no refinement, and may settle anywhere."""
_NEGLIGIBLE_SHARE = 0.003
"""A change of the slowness or of a duration that is not worth a refit: a third of the least range."""
_NEW_WEIGHT, _OLD_WEIGHT = 0.7, 0.3
"""Where the pace is very uneven each round overshoots, so the new slowness is mixed with the old."""
_SURE_DURATION_SHARE, _SURE_DURATION_RATIO = 0.05, 10
"""A duration is in doubt if its sigma is above this share of it, and this many times the best station's."""
_ROUNDING_PACE_RATIO = 1.1
"""A pace that varies by more than this makes a wedge look rounded, so the profile is chosen again."""
_CORRELATION_PACE_RATIO = 1.4
"""Beyond this the stations see different shapes in time, and correlation needs one shape at all of them."""
_CLOCK_REACHES = 2.5
"""A clock is sought over so many times the window of the fit, since a slowing pierce point needs longer."""
_LEAST_CLOCK_SAMPLES = 5
"""A fit has five unknowns: the ramp's middle, duration and height, and the background rate and its change."""
_SWAY_RATIO = 2
"""Waves move a rounded fit, which can stretch and tilt, so many times as far as a correlation's peak."""
_AGREED_SIGMAS, _AGREED_SHARE = 4, 0.1
"""A fitted time further than these together from the correlated one may belong to another part of the
pulse."""
_FIT_PREFERENCE = 0.5
"""The fit is used if its lags have this share of the correlation's weight, since it also allows for
sampling."""
_LEAST_SIGMA_INTERVALS = 1e-4
"""Keeps the weight of a crossing finite in data without noise."""


@dataclass(frozen=True, eq=False)
class Timing:
    """The crossings of one front. Every sequence has an entry for each station."""

    pulses: tuple[Pulse, ...]
    correlations: tuple[Correlation, ...]
    ramps: tuple[Ramp, ...]
    method: Literal["wedge fit", "correlation"]
    """Whichever gives the more certain lags: the first for a wedge, the second for any other shape."""
    origin_deg: tuple[float, float]
    """Latitude and longitude of the centre of the crossings."""
    crossings: Crossings
    """Of the ramp's middle; of its outer corner where it is one wall of a bubble with no floor."""
    sigma_s: Floats
    settled: bool = True
    """The times, and the velocity that they were taken with, agree."""

    @cached_property
    def middles(self) -> Floats:
        """Each pierce point's position and velocity in the middle of its ramp, shape (stations, 2, 2)."""
        pairs = zip(self.pulses, self.ramps, strict=True)
        return np.array([pulse.seen.motion(self.origin_deg, ramp.middle_s) for pulse, ramp in pairs])

    @property
    def misfit_share(self) -> float:
        """What the ramps leave unexplained at a typical station, as a share of their rate."""
        return float(np.median([ramp.misfit_share for ramp in self.ramps]))

    def only(self, kept: Bools) -> "Timing":
        """Keep the timing of some stations only."""
        rows = np.flatnonzero(kept).tolist()
        rest = _timing(
            [self.pulses[i] for i in rows],
            [self.correlations[i] for i in rows],
            [self.ramps[i] for i in rows],
        )
        return replace(rest, settled=self.settled)


def time_crossings(pulses: Sequence[Pulse], correlations: Sequence[Correlation]) -> Timing:
    """Time each station's crossing, then again in the front's own frame where the pace is not steady."""
    timing = _timing(pulses, correlations, fit_ramps(pulses))
    if in_line(timing.crossings.pattern_m):
        return timing
    fit = least_squares(timing.crossings)
    first_normal = fit.velocity()[0]
    for _ in range(_MOST_ROUNDS):
        timing = _timing(pulses, correlations, _refitted(timing, fit))
        assumed_s_m, fit = fit.slowness_s_m, least_squares(timing.crossings)
        change = np.linalg.norm(fit.slowness_s_m - assumed_s_m) / max(
            float(np.linalg.norm(assumed_s_m)), TINY
        )
        if fit.velocity()[0] @ first_normal < np.cos(np.radians(_LARGEST_TURN_DEG)):
            break
        # What a further round could change goes with the last change, and with how uneven the pace is.
        unevenness = float(np.median([ramp.pace_ratio for ramp in timing.ramps])) - 1
        if min(unevenness, 1.0) * change < _NEGLIGIBLE_SHARE:
            return timing
        if unevenness > 1:
            fit = replace(fit, slowness_s_m=_NEW_WEIGHT * fit.slowness_s_m + _OLD_WEIGHT * assumed_s_m)
    return replace(timing, settled=False)


def _refitted(timing: Timing, fit: PlaneFit) -> list[Ramp]:
    normal, speed_m_s = fit.velocity()
    closing_m_s = speed_m_s - timing.middles[:, 1] @ normal
    ramps = list(timing.ramps)
    if closing_m_s.min() <= 0:
        return [replace(ramp, whole=False) for ramp in ramps]
    resolved = np.array([ramp.resolved for ramp in ramps])
    durations_s = np.array([(ramp.duration_s, ramp.sigma_duration_s) for ramp in ramps])
    if resolved.any():  # A slip at a corner hides it, however many samples lie on the ramp.
        share = durations_s[:, 1] / durations_s[:, 0]
        resolved &= share <= max(_SURE_DURATION_SHARE, _SURE_DURATION_RATIO * share[resolved].min())
    borrowing = ~resolved & resolved.any()
    if borrowing.any():  # One sample on the ramp times it, given its width.
        widths_m = (durations_s * closing_m_s[:, None])[resolved]
        width_m, sigma_m = np.median(widths_m, axis=0)
        sigma_m += width_share(widths_m[:, 0]) * width_m
        durations_s[borrowing] = np.array([width_m, sigma_m]) / closing_m_s[borrowing, None]
    clocks = [
        _clock(pulse, ramp.middle_s, duration_s, timing.origin_deg, normal, float(speed_m_s))
        for pulse, ramp, duration_s in zip(timing.pulses, ramps, durations_s[:, 0], strict=True)
    ]
    if all(clocks) and is_brief(timing.pulses, durations_s[:, 0].tolist()):
        return fit_ramps(timing.pulses, clocks, closing_m_s)
    # The clock moves every middle a little the same way, so it must serve all stations or none.
    uneven = any(
        clock
        and np.ptp(clock.reading_s - pulse.seen.time_s[clock.rows]) > _NEGLIGIBLE_SHARE * ramp.duration_s
        for clock, pulse, ramp in zip(clocks, timing.pulses, ramps, strict=True)
    )
    for index, (pulse, clock) in enumerate(zip(timing.pulses, clocks, strict=True)):
        profile = ramps[index].profile
        if clock is None:
            ramps[index] = replace(ramps[index], whole=False)
        elif borrowing[index]:
            ramps[index] = replace(
                refit_ramp(pulse, clock, profile, tuple(durations_s[index])), resolved=False
            )
        elif uneven:
            ramps[index] = refit_ramp(pulse, clock, profile)
    if (
        ramps[0].profile.rounding
        and all(clocks)
        and max(ramp.pace_ratio for ramp in ramps) > _ROUNDING_PACE_RATIO
    ):
        return fit_ramps(timing.pulses, clocks)
    return ramps


def _clock(
    pulse: Pulse,
    middle_s: float,
    duration_s: float,
    origin_deg: tuple[float, float],
    normal: Floats,
    speed_m_s: float,
) -> Clock | None:
    """Build a pulse's clock for as long as the pierce point goes deeper into the front.

    It is None if the pierce point hardly does so at all.
    """
    seen = pulse.seen
    reach_s = duration_s / 2 + flank_s(duration_s, seen.interval_s)
    rows = seen.between(middle_s - _CLOCK_REACHES * reach_s, middle_s + _CLOCK_REACHES * reach_s)
    place_m, velocity_m_s = seen.motion(origin_deg, middle_s)
    lag_s = seen.time_s[rows] - middle_s
    depth_m = speed_m_s * lag_s - (seen.offsets_m(origin_deg, rows) - place_m) @ normal
    reading_s = depth_m / (speed_m_s - velocity_m_s @ normal)
    ended = (np.abs(reading_s) > reach_s) | (np.diff(reading_s, prepend=-np.inf) <= 0)
    first = int(np.flatnonzero(ended & (lag_s < 0)).max(initial=-1)) + 1
    stop = int(np.flatnonzero(ended & (lag_s >= 0)).min(initial=len(lag_s)))
    if stop - first < _LEAST_CLOCK_SAMPLES:
        return None
    core_s = (middle_s - duration_s / 2, middle_s + duration_s / 2)
    return Clock(slice(rows.start + first, rows.start + stop), middle_s + reading_s[first:stop], core_s)


def _timing(pulses: Sequence[Pulse], correlations: Sequence[Correlation], ramps: Sequence[Ramp]) -> Timing:
    fitted_s, sigma_fitted_s = _landmarks_s(ramps)
    lag_s = np.array([each.lag_s for each in correlations])
    correlated_s = lag_s + np.median(fitted_s - lag_s)
    # One station's residual is too short to show its noise well, so none is trusted far beyond the rest.
    by_fit_s = _at_least_typical(sigma_fitted_s, pulses)
    by_correlation_s = _at_least_typical(
        np.array(list(map(_sigma_lag_s, correlations, ramps, pulses))), pulses
    )
    sway_s = _sway_s(ramps)
    by_fit_s, by_correlation_s = (
        np.maximum(by_fit_s, sway_s),
        np.maximum(by_correlation_s, sway_s / _SWAY_RATIO),
    )
    durations_s = [pulse.duration_s for pulse in pulses]
    slack_s = _AGREED_SIGMAS * by_correlation_s + _AGREED_SHARE * durations_s[0] + np.ptp(durations_s)
    agreed = np.abs(fitted_s - correlated_s) < slack_s
    by_fit_s = np.where(agreed, by_fit_s, np.maximum(by_fit_s, np.abs(fitted_s - correlated_s)))
    fitted = bool(np.sum(by_fit_s**-2) > _FIT_PREFERENCE * np.sum(by_correlation_s**-2))
    fitted |= max(ramp.pace_ratio for ramp in ramps) > _CORRELATION_PACE_RATIO
    time_s, sigma_s = (fitted_s, by_fit_s) if fitted else (correlated_s, by_correlation_s)

    centre = sum(pulse.seen.pierce_vector(ramp.middle_s) for pulse, ramp in zip(pulses, ramps, strict=True))
    lat_deg, lon_deg = lat_lon_deg(np.asarray(centre))
    origin_deg = (float(lat_deg), float(lon_deg))
    motions = np.array(
        [pulse.seen.motion(origin_deg, time) for pulse, time in zip(pulses, time_s, strict=True)]
    )
    coefficient = np.array([each.coefficient for each in correlations])
    crossings = Crossings(time_s, motions[:, 0], motions[:, 1], coefficient / sigma_s**2)

    bend_m = np.sum(crossings.position_m**2, axis=1) / (2 * BEND_RADIUS_M)
    sigma_s = np.hypot(sigma_s, bend_m * np.linalg.norm(least_squares(crossings).slowness_s_m))
    return Timing(
        pulses=tuple(pulses),
        correlations=tuple(correlations),
        ramps=tuple(ramps),
        method="wedge fit" if fitted else "correlation",
        origin_deg=origin_deg,
        crossings=replace(crossings, weight=coefficient / sigma_s**2),
        sigma_s=sigma_s,
    )


def _sigma_lag_s(correlation: Correlation, ramp: Ramp, pulse: Pulse) -> float:
    """Sampling shifts a corner's lag the less, the more samples the corner is rounded over."""
    samples = ramp.profile.rounding * ramp.duration_s / pulse.seen.interval_s
    return float(np.hypot(correlation.noise_s, correlation.sampling_s / max(1.0, samples)))


def _sway_s(ramps: Sequence[Ramp]) -> float:
    """The sigma that waves in the background give a lag. What the stations share of them cancels."""
    swayed_s = np.array([ramp.swayed_s for ramp in ramps]).T
    variances = [np.nanvar(each, ddof=1) for each in swayed_s if np.isfinite(each).sum() >= LEAST_STATIONS]
    return float(np.sqrt(np.mean(variances))) if variances else 0.0


def _landmarks_s(ramps: Sequence[Ramp]) -> tuple[Floats, Floats]:
    """The times of the ramps' middles and their sigmas; of the free corner, where the other is adjoined."""
    adjoined = np.any([ramp.adjoined for ramp in ramps], axis=0)
    if adjoined.sum() != 1:
        return np.array([ramp.middle_s for ramp in ramps]), np.array([ramp.sigma_middle_s for ramp in ramps])
    free = int(np.argmin(adjoined))
    return np.array([r.corners_s[free] for r in ramps]), np.array([r.sigma_corners_s[free] for r in ramps])


def _at_least_typical(sigma_s: Floats, pulses: Sequence[Pulse]) -> Floats:
    interval_s = np.array([pulse.seen.interval_s for pulse in pulses])
    slowest_s = interval_s * (1 + SAME_INTERVAL_SHARE)
    typical_s = np.array([np.median(sigma_s[interval_s <= each_s]) for each_s in slowest_s])
    return np.asarray(np.maximum(np.maximum(sigma_s, typical_s), _LEAST_SIGMA_INTERVALS * interval_s))
