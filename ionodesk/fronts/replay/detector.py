"""Each station's own part of the monitor: rates against thresholds (Caamano 2021, algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.fronts.replay.feed import CLOCK_STEP_S, FeedEpoch, Layout
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.replay.slips import Steps
from ionodesk.fronts.threshold_curve import elevation_bin
from ionodesk.fronts.thresholds import AVERAGING_S, Thresholds
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity

TIME, RATE, ELEVATION, LAT, LON, _RAW_SUM, _SUM = range(7)
"""The columns of a channel's history. Buffers keep the first five."""

SHARP_S = 3.0
"""The bound on a rate is taken over this time: short for a fast front, yet long enough to tame noise."""

_LEAD_S, _LEAD_SAMPLES = 120.0, 10
"""A buffer starts the longer of these before the detection."""
_SMOOTH_S = 5.0
"""The filtered rate is a mean over the time since the detection, from this up to `AVERAGING_S`."""
_LEVELLING_SAMPLES = 200
"""The code's mean over so many samples gives the level to well within the few metres that are needed."""
_LARGEST_LEVEL_M = 500.0
"""A code that is further than this from the level is faulty. No ionosphere makes such a delay."""
_HOLDING_SHARE = 0.5
"""A detection lasts while the rate is above this share of its threshold, so that noise cannot split it."""
_LONE_INTERVAL_S = 5.0
"""No front passes between two samples this close, so one lone exceedance is noise or a missed slip."""
_LONE_SAMPLES = 3
"""It is withdrawn if so many samples bring no second one."""
_GRACE_SAMPLES = 2
"""A detection ends after so many samples, or `AVERAGING_S`, with no sign of the front."""
_GRADIENT_STEP_MM_KM = 5.0
"""The undetectable gradient is rounded up to this, so that the record holds few changes."""


def confirmation_s(interval_s: float) -> float:
    """Give the time after which a detection can no longer be withdrawn as a lone exceedance."""
    return _LONE_SAMPLES * interval_s if interval_s <= _LONE_INTERVAL_S else 0.0


@dataclass(frozen=True, eq=False)
class DetectionChanges:
    """Channels on which a detection began or ended at this epoch. One may end, and another begin."""

    begun: Ints
    passed: Ints
    cut: Ints
    """The data ended within it."""
    withdrawn: Ints


class Detector:
    """Every channel of a network at once. The public arrays have a value for each channel.

    As in the analysis, the rate is taken less what the changing obliquity alone makes of the delay.
    """

    def __init__(self, layout: Layout, thresholds: Thresholds, settings: ReplaySettings) -> None:
        channels, self._satellites = layout.channels, len(layout.satellites)
        self._interval_s = layout.intervals_s
        self._per_speed = 1000 / settings.least_relative_speed_m_s
        pairs = [(thresholds.curves[r.name][0], thresholds.curves[r.name][-1]) for r in layout.receivers]
        probability = thresholds.false_alert_probability
        self._limits_mm_s = np.array([[curve.levels_mm_s(probability) for curve in pair] for pair in pairs])
        missed = settings.missed_detection_probability
        self._hidden_mm_s = np.array([[c.hidden_mm_s(probability, missed) for c in pair] for pair in pairs])
        self._averaged = np.repeat([round(b.interval_s / a.interval_s) for a, b in pairs], self._satellites)
        self._lead = np.maximum(np.ceil(_LEAD_S / self._interval_s), _LEAD_SAMPLES).astype(int)
        self._history = np.zeros((channels, int(self._lead.max()) + 1, _SUM + 1))
        self._samples = np.zeros(channels, dtype=np.int64)
        self._time_s = np.full(channels, -np.inf)
        self._delay_m, self._obliquity = np.zeros(channels), np.ones(channels)
        self._evidence_s, self._exceeded = np.zeros(channels), np.zeros(channels, dtype=np.int64)
        self._grace_s = np.maximum(AVERAGING_S, _GRACE_SAMPLES * self._interval_s)
        self.sign = np.zeros(channels)
        """Of the rate while a detection lasts; else 0."""
        self.begun_s = np.zeros(channels)
        self.abrupt = np.zeros(channels, dtype=bool)
        """A single sample began the detection, rather than the mean."""
        self.undetectable_mm_km = np.full(channels, np.nan)

    @property
    def due_s(self) -> Floats:
        """When each channel's next sample will be overdue."""
        return np.asarray(self._time_s + GAP_INTERVALS * self._interval_s)

    def step(self, epoch: FeedEpoch, steps: Steps) -> DetectionChanges:
        """Take in one epoch."""
        channel, now_s = epoch.channel, epoch.time_s
        silent = now_s > self.due_s
        self.undetectable_mm_km[silent] = np.nan
        cut = np.flatnonzero(silent & (self.sign != 0))
        self.sign[cut] = 0
        raw_mm_s, rate_mm_s = self._remember(epoch, steps)

        station, bins = channel // self._satellites, elevation_bin(epoch.elevation_deg)
        single_mm_s, mean_limit_mm_s = self._limits_mm_s[station, :, bins].T
        averaged = self._averaged[channel]
        filled = self._samples[channel] > averaged
        raw_mean_mm_s, mean_mm_s = self._mean_mm_s(channel, averaged)
        sound = steps.sound
        abrupt = sound & (np.abs(raw_mm_s) > single_mm_s) & (np.abs(rate_mm_s) > _HOLDING_SHARE * single_mm_s)
        raised = filled & (np.abs(mean_mm_s) > _HOLDING_SHARE * mean_limit_mm_s)
        exceeded = abrupt | (sound & raised & (np.abs(raw_mean_mm_s) > mean_limit_mm_s))
        hidden_mm_s = self._hidden_mm_s[station, filled.astype(int), bins] + np.abs(raw_mm_s - rate_mm_s)
        in_steps = np.ceil(hidden_mm_s * self._per_speed / _GRADIENT_STEP_MM_KM)
        self.undetectable_mm_km[channel] = np.where(sound, in_steps * _GRADIENT_STEP_MM_KM, np.nan)
        if not (exceeded.any() or self.sign[channel].any()):
            return DetectionChanges(cut[:0], cut[:0], cut, cut[:0])

        side, held = np.sign(np.where(abrupt, rate_mm_s, mean_mm_s)), self.sign[channel]
        agrees = (abrupt | raised) & (side == held)
        self._evidence_s[channel[agrees]] = now_s
        self._exceeded[channel] += agrees & exceeded
        interval_s = self._interval_s[channel]
        lone = (self._exceeded[channel] == 1) & (interval_s <= _LONE_INTERVAL_S)
        withdrawn = (
            (held != 0) & lone & (np.rint((now_s - self.begun_s[channel]) / interval_s) >= _LONE_SAMPLES)
        )
        faded = now_s - self._evidence_s[channel] >= self._grace_s[channel] - interval_s / 2
        passed = (held != 0) & ~withdrawn & (faded | (abrupt & (side != held)))
        self.sign[channel[passed | withdrawn]] = 0
        begun = exceeded & (self.sign[channel] == 0)
        new = channel[begun]
        self.sign[new], self.abrupt[new], self._exceeded[new] = side[begun], abrupt[begun], 1
        self.begun_s[new] = self._evidence_s[new] = now_s
        return DetectionChanges(new, channel[passed], cut, channel[withdrawn])

    def latest(self, channel: int, *, with_lead: bool = False) -> Floats:
        """A channel's newest row for a buffer, or all the rows with which one starts."""
        samples = int(self._samples[channel])
        count = min(samples, int(self._lead[channel])) if with_lead else 1
        return np.asarray(
            self._history[channel, np.arange(samples - count, samples) % self._history.shape[1], :_RAW_SUM]
        )

    def steepness(self, channel: Ints, now_s: float) -> Floats:
        """A row for each detecting channel: its filtered rate and a bound on the true one, as sizes in mm/s,
        and its pierce point's velocity east and north in m/s."""
        interval_s = self._interval_s[channel]
        window_s = np.minimum(np.maximum(now_s - self.begun_s[channel], _SMOOTH_S), AVERAGING_S)
        smooth_mm_s = np.abs(self._mean_mm_s(channel, np.round(window_s / interval_s).astype(int))[1])
        sharp_mm_s = np.abs(self._mean_mm_s(channel, np.round(SHARP_S / interval_s).astype(int))[1])
        last, before = self._row(channel, 0), self._row(channel, 1)
        background_mm_s = self._limits_mm_s[channel // self._satellites, 1, elevation_bin(last[:, ELEVATION])]
        per_deg = np.radians(SHELL_RADIUS_M) / (last[:, TIME] - before[:, TIME])
        east_deg = ((last[:, LON] - before[:, LON] + 180) % 360 - 180) * np.cos(np.radians(last[:, LAT]))
        bound_mm_s = np.maximum(sharp_mm_s, smooth_mm_s) + background_mm_s
        north_deg = last[:, LAT] - before[:, LAT]
        return np.column_stack([smooth_mm_s, bound_mm_s, east_deg * per_deg, north_deg * per_deg])

    def _remember(self, epoch: FeedEpoch, steps: Steps) -> tuple[Floats, Floats]:
        """Add the epoch to the history. Returns the rate as measured, and less the obliquity's part."""
        channel, follows = epoch.channel, steps.follows
        elapsed_s = np.where(follows, epoch.time_s - self._time_s[channel], self._interval_s[channel])
        samples = self._samples[channel] * follows
        # The level comes from the code so far.
        delay_m = self._delay_m[channel] * follows + steps.step_m
        off_m = epoch.code_delay_m - delay_m
        delay_m += np.where(np.abs(off_m) < _LARGEST_LEVEL_M, off_m, 0.0) / np.minimum(
            samples + 1, _LEVELLING_SAMPLES
        )
        slant = obliquity(epoch.elevation_deg)
        grown_m = delay_m * (1 - self._obliquity[channel] / slant) * follows
        raw_mm, step_mm = 1000 * steps.step_m, 1000 * (steps.step_m - grown_m)
        row = self._row(channel, 0)
        row[:, _RAW_SUM] = row[:, _RAW_SUM] * follows + raw_mm
        row[:, _SUM] = row[:, _SUM] * follows + step_mm
        row[:, TIME], row[:, ELEVATION] = epoch.time_s, epoch.elevation_deg
        row[:, LAT], row[:, LON] = epoch.ipp_lat_deg, epoch.ipp_lon_deg
        row[:, RATE] = np.where(steps.sound, step_mm / elapsed_s, np.nan)
        self._history[channel, samples % self._history.shape[1]] = row
        self._samples[channel], self._time_s[channel] = samples + 1, epoch.time_s
        self._delay_m[channel], self._obliquity[channel] = delay_m, slant
        return raw_mm / elapsed_s, step_mm / elapsed_s

    def _row(self, channel: Ints, back: Ints | int) -> Floats:
        return np.asarray(
            self._history[channel, (self._samples[channel] - 1 - back) % self._history.shape[1]]
        )

    def _mean_mm_s(self, channel: Ints, count: Ints) -> tuple[Floats, Floats]:
        """Give the mean rate, raw and less the part that a change of obliquity explains.

        It is taken over the last `count` samples, or over as many as the pass has.
        """
        back = np.minimum(np.maximum(count, 1), self._samples[channel] - 1)
        change = self._row(channel, 0) - self._row(channel, back)
        elapsed_s = np.maximum(change[:, TIME], CLOCK_STEP_S)
        return change[:, _RAW_SUM] / elapsed_s, change[:, _SUM] / elapsed_s
