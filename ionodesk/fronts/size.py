"""A front's slope and width, from each station's ramp and the speed at which it went past."""

from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.plane import TINY
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.ramp import Ramp
from ionodesk.fronts.timing import Timing
from ionodesk.gnss.shell import obliquity

SIGMAS = 3.5
"""Ranges reach this many standard deviations, since four ranges must hold at once and the sigmas are
estimates."""
SCALE_FLOOR = 0.01
"""Maps of the shell differ by about this much over the field of view."""
_PROFILE_SHARE = 0.02
"""A sigma for rounded ramps: their true profile is seldom quite one of those that are fitted."""
_LEAST_SHARE = 1e-6
"""Keeps a station's weight finite in data without noise."""
_LARGEST_LOG_REACH = 3.0
"""A factor of 20 each way. Such a range is refused anyway, and a larger one could overflow."""
_READABLE_SAMPLES = 5
"""With fewer samples on a pulse, its peak cannot be read off the rate."""
_LARGEST_LOOSENESS = 0.08
"""A fit that leaves its own rate more open than this has found no ramp."""
_BACKGROUND_DURATIONS = 4
"""The background is a median over so many durations on each side, so that the next crests cancel in it."""
_SMOOTHING_PARTS = 5
"""The rate is averaged over the duration divided by this, which lowers a rounded peak by under 2 %."""
_LOBE_END_SHARE, _LOBE_DURATIONS = 0.05, 1.5
"""A pulse ends where its rate falls to this share of the peak, or so many durations from its middle."""
_BEND_TO_SIGMA = 0.6
"""Of white noise, from the median size of its second differences: 1.4826 / sqrt(6)."""
_SIDES_TO_SIGMA = 4
"""The background under a pulse lies between those on its two sides, which are taken as four sigmas apart."""
_READ_OFF_SHARE = 0.03
"""A sigma for what the averaging and the ends of the pulse take from a value that is read off."""


class Size:
    """Slope = rate / closing speed and width = closing speed * duration, for every rival velocity."""

    def __init__(self, timing: Timing, closing_m_s: Floats) -> None:
        ramps, self._floor = list(timing.ramps), SCALE_FLOOR + timing.misfit_share
        if _unlike_a_ramp(timing):
            ramps = [_read_off(pulse, ramp) for pulse, ramp in zip(timing.pulses, ramps, strict=True)]
        self.resolved = np.array([ramp.resolved for ramp in ramps])
        elevations_deg = [p.seen.elevation_deg(r.middle_s) for p, r in zip(timing.pulses, ramps, strict=True)]
        self.elevation_deg = float(np.mean(elevations_deg))
        slant, central = obliquity(elevations_deg), float(obliquity(self.elevation_deg))
        fitted_mm_s = np.maximum(np.abs([ramp.rate_mm_s for ramp in ramps]), TINY)
        peak_mm_s = np.array([ramp.peak_mm_s for ramp in ramps])
        fitted_s = np.array([ramp.duration_s for ramp in ramps])
        rate_share = np.array([ramp.sigma_rate_mm_s for ramp in ramps]) / fitted_mm_s
        duration_share = np.array([ramp.sigma_duration_s for ramp in ramps]) / fitted_s
        if ramps[0].profile.rounding:
            rate_share, duration_share = np.hypot([rate_share, duration_share], _PROFILE_SHARE)
        # Where the stations agree that part of the ramp is steeper than the rest, that part is the threat.
        steeper = max(1.0, float(np.median((peak_mm_s / fitted_mm_s)[self.resolved])))
        slopes = 1000 * fitted_mm_s * steeper / closing_m_s
        widths = fitted_s / steeper * closing_m_s / 1000
        self.slopes_mm_km, self.widths_km = slopes[0] * slant, widths[0]

        slope, low, high = self._pooled(slopes * central, rate_share, self.slopes_mm_km)
        steepest = (1000 * peak_mm_s * slant / closing_m_s.min(axis=0))[self.resolved].max()
        self.slope_mm_km, self.slope_mm_km_range = slope, (low / steeper, max(high, float(steepest)))
        width, low, high = self._pooled(widths, duration_share, self.widths_km)
        self.width_km, self.width_km_range = width, (low, high * steeper)

    def _pooled(self, values: Floats, share: Floats, own: Floats) -> tuple[float, float, float]:
        """The stations' weighted mean and its range. Their errors may be shared, so they do not shrink."""
        weight = self.resolved / np.maximum(share, np.median(share[self.resolved])).clip(_LEAST_SHARE) ** 2
        weight /= weight.sum()
        means = values @ weight
        by_velocity = np.log([means.min() / means[0], means.max() / means[0]])
        by_station = np.log([own[self.resolved].min() / means[0], own[self.resolved].max() / means[0]])
        by_noise = min(_LARGEST_LOG_REACH, SIGMAS * float(share @ weight))
        reach = np.hypot(by_velocity, np.maximum(by_noise, np.abs(by_station))) + self._floor
        return float(means[0]), float(means[0] * np.exp(-reach[0])), float(means[0] * np.exp(reach[1]))


def _unlike_a_ramp(timing: Timing) -> bool:
    """The crest of a wave, say: rounded ramps that run into each other can cancel, and so be any height."""
    if min(pulse.duration_s / pulse.seen.interval_s for pulse in timing.pulses) < _READABLE_SAMPLES:
        return False
    loose = np.median([ramp.looseness for ramp in timing.ramps]) > _LARGEST_LOOSENESS
    return bool(loose) or any(ramp.profile.rounding and any(ramp.adjoined) for ramp in timing.ramps)


def _read_off(pulse: Pulse, ramp: Ramp) -> Ramp:
    """The ramp with the peak of the filtered rate, and the height between its zeros, in place of the fit."""
    seen, length_s = pulse.seen, pulse.duration_s
    rows = seen.between(
        pulse.middle_s - _BACKGROUND_DURATIONS * length_s, pulse.middle_s + _BACKGROUND_DURATIONS * length_s
    )
    lag_s, sign = seen.time_s[rows] - pulse.middle_s, np.sign(pulse.height_mm)
    rate_mm_s = sign * (seen.mean_rate_mm_s(length_s / _SMOOTHING_PARTS) / seen.obliquity)[rows]
    sides_mm_s = [
        np.median(rate_mm_s[side]) for side in (lag_s < -length_s / 2, lag_s > length_s / 2) if side.any()
    ]
    rate_mm_s -= np.mean(sides_mm_s)
    top = int(np.argmax(np.where(np.abs(lag_s) <= length_s / 2, rate_mm_s, -np.inf)))
    peak_mm_s = max(float(rate_mm_s[top]), TINY)
    ended = np.flatnonzero(
        (rate_mm_s < _LOBE_END_SHARE * peak_mm_s) | (np.abs(lag_s) > _LOBE_DURATIONS * length_s)
    )
    lobe = slice(ended[ended < top].max(initial=-1) + 1, ended[ended > top].min(initial=len(lag_s)))
    duration_s = max(float(rate_mm_s[lobe] @ seen.step_s[rows][lobe]) / peak_mm_s, seen.interval_s)
    every = max(1, round(length_s / _SMOOTHING_PARTS / seen.interval_s))
    noise_mm_s = _BEND_TO_SIGMA * float(np.median(np.abs(np.diff(rate_mm_s[::every], 2))))
    share = float(
        np.linalg.norm(
            [noise_mm_s / peak_mm_s, np.ptp(sides_mm_s) / _SIDES_TO_SIGMA / peak_mm_s, _READ_OFF_SHARE]
        )
    )
    return replace(
        ramp,
        rate_mm_s=sign * peak_mm_s,
        sigma_rate_mm_s=share * peak_mm_s,
        peak_mm_s=peak_mm_s,
        duration_s=duration_s,
        sigma_duration_s=share * duration_s,
    )
