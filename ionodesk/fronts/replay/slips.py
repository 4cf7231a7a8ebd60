"""Cycle slips in real time.

Caamano's test, a phase delay that misses its prediction from the last ten samples, fires at the corner of
every steep front too. Here it only nominates. A slip must also move a combination that the ionosphere
cannot: the ionosphere-free phase, or Melbourne-Wuebbena.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.fronts.replay.feed import FeedEpoch, Layout

_MEAN_SAMPLES = 5
"""A running mean with this weight is about as noisy as a plain mean of Caamano's ten samples."""
_SCATTER_SAMPLES = 30
"""The scatter changes only with the elevation, and needs more samples than the mean does."""
_FIRST_GUESS_SAMPLES = 2
"""The first guess of the scatter weighs as much as so many samples."""
_FIRST_SIGMA_M = {"delay": 0.005, "free": 0.02, "wide lane": 0.5}
"""That guess: what a fair receiver shows at low elevation."""
_LEAST_SIGMA_M = 1e-4
"""Keeps a scatter of zero, as in data without noise, from staying zero for ever."""
_MEAN_TO_SIGMA = 1.25
"""A Gaussian's sigma over its mean absolute value."""
_UNUSUAL_SIGMAS = 3.0
"""A step beyond this is nominated, and counts as no more than this towards the scatter."""
_NOMINATING_M = (0.01, 0.0318)
"""Between these it follows the noise. The upper is Caamano's."""
_JUMP_SIGMAS = 4.5
"""Noise exceeds this once in about 100,000 samples, so the corner of a front is seldom taken for a slip."""
_LEAST_FREE_M = 0.05
"""Half of what one cycle on both carriers does."""
_LEAST_WIDE_LANE_M = 0.7
"""Most of one wide-lane cycle, which is 0.86 m."""
_UNPREDICTED_M, _UNPREDICTED_M_S = 0.15, 0.04
"""Until a satellite's clock drift is known, allow this for noise, and this for a drift of 1e-10 s/s and the
troposphere."""
_CLOCK_SATELLITES = 3
"""The median of so many is not moved by one slip."""


@dataclass(frozen=True, eq=False)
class Steps:
    """A value for each channel of an epoch."""

    step_m: Floats
    """The change of slant delay. At a slip it is the predicted one; at the start of a pass, 0."""
    follows: Bools
    """No gap lies before this sample."""
    slipped: Bools

    @property
    def sound(self) -> Bools:
        """Where the step was measured: the sample follows another, with no slip between."""
        return self.follows & ~self.slipped


class _Predictor:
    """A running mean for each channel, with the scatter about it."""

    def __init__(self, channels: int, first_sigma_m: float) -> None:
        self._first_sigma_m = first_sigma_m
        self.mean_m = np.zeros(channels)
        self.sigma_m = np.full(channels, first_sigma_m)
        self.samples = np.zeros(channels, dtype=np.int64)

    def restart(self, channel: Ints) -> None:
        self.mean_m[channel], self.sigma_m[channel], self.samples[channel] = 0.0, self._first_sigma_m, 0

    def surprise_m(self, channel: Ints, value_m: Floats) -> Floats:
        """Give each value less its channel's mean; NaN until there is a mean."""
        return np.where(self.samples[channel] > 0, value_m - self.mean_m[channel], np.nan)

    def learn(self, channel: Ints, value_m: Floats, wanted: Bools) -> None:
        wanted = wanted & np.isfinite(value_m)
        channel, value_m = channel[wanted], value_m[wanted]
        samples, sigma_m = self.samples[channel] + 1, self.sigma_m[channel]
        surprise_m = value_m - self.mean_m[channel]
        self.samples[channel] = samples
        self.mean_m[channel] += surprise_m / np.minimum(samples, _MEAN_SAMPLES)
        # Clipped, or one jump would blind the test for a long time.
        clipped_m = np.minimum(np.abs(surprise_m), _UNUSUAL_SIGMAS * sigma_m + _LEAST_SIGMA_M)
        size_m = np.where(samples > 1, _MEAN_TO_SIGMA * clipped_m, sigma_m)
        weight = np.minimum(samples + _FIRST_GUESS_SAMPLES, _SCATTER_SAMPLES)
        self.sigma_m[channel] = sigma_m + (size_m - sigma_m) / weight


class SlipDetector:
    """Every channel of a network at once."""

    def __init__(self, layout: Layout) -> None:
        channels = layout.channels
        self._shape = (len(layout.receivers), len(layout.satellites))
        self._longest_s = GAP_INTERVALS * layout.intervals_s
        self._unpredicted_m = _UNPREDICTED_M + _UNPREDICTED_M_S * layout.intervals_s
        self._time_s = np.full(channels, -np.inf)
        self._phase_m = np.zeros(channels)
        self._slipped = np.zeros(channels, dtype=bool)
        self._free_jumped = np.zeros(channels, dtype=bool)
        self._delay = _Predictor(channels, _FIRST_SIGMA_M["delay"])
        self._free = _Predictor(channels, _FIRST_SIGMA_M["free"])
        self._wide_lane = _Predictor(channels, _FIRST_SIGMA_M["wide lane"])

    def step(self, epoch: FeedEpoch) -> Steps:
        """Test each channel's step to this epoch."""
        channel, delay, free, wide_lane = epoch.channel, self._delay, self._free, self._wide_lane
        follows = epoch.time_s - self._time_s[channel] <= self._longest_s[channel]
        if not follows.all():
            for predictor in (delay, free, wide_lane):
                predictor.restart(channel[~follows])
        step_m = epoch.phase_delay_m - self._phase_m[channel]
        self._time_s[channel], self._phase_m[channel] = epoch.time_s, epoch.phase_delay_m
        linked = follows & ~epoch.lock_lost
        free_m = np.where(linked, epoch.free_step_m, np.nan)
        free_m -= self._clock_m(channel, free_m - free.mean_m[channel])

        predicted_m = delay.mean_m[channel]
        limit_m = (_UNUSUAL_SIGMAS * delay.sigma_m[channel]).clip(*_NOMINATING_M)
        slipped = follows & (np.abs(step_m - predicted_m) > limit_m)
        free_jumped = _jumped(free, channel, free_m, _LEAST_FREE_M)
        free_jumped |= (free.samples[channel] == 0) & (np.abs(free_m) > self._unpredicted_m[channel])
        lane_jumped = _jumped(wide_lane, channel, epoch.wide_lane_m, _LEAST_WIDE_LANE_M)
        slipped &= free_jumped | lane_jumped
        slipped |= follows & epoch.lock_lost
        # A prediction that has gone astray would make a slip of every step, so a second in a row resets it.
        if (again := slipped & self._slipped[channel]).any():
            delay.restart(channel[again])
            free.restart(channel[again])
        self._slipped[channel] = slipped
        sound = follows & ~slipped
        delay.learn(channel, step_m, sound)
        # Some slips, and jumps of a clock, leave the delay alone. They must not bend the predictions.
        free.learn(channel, free_m, sound & ~(free_jumped & ~self._free_jumped[channel]))
        self._free_jumped[channel] = free_jumped
        wide_lane.samples[channel[slipped | (free_jumped & lane_jumped)]] = 0
        wide_lane.learn(channel, epoch.wide_lane_m, follows)
        return Steps(np.where(sound, step_m, predicted_m), follows, slipped)

    def _clock_m(self, channel: Ints, surprise_m: Floats) -> Floats:
        """The step of each channel's receiver clock: the median over its satellites, if it has three."""
        table = np.full(self._shape, np.nan)
        table.flat[channel] = surprise_m
        table.sort(axis=1)
        count, stations = np.isfinite(table).sum(axis=1), np.arange(len(table))
        median_m = (table[stations, (count - 1) // 2] + table[stations, count // 2]) / 2
        return np.asarray(np.where(count >= _CLOCK_SATELLITES, median_m, np.nan)[channel // self._shape[1]])


def _jumped(predictor: _Predictor, channel: Ints, value_m: Floats, least_m: float) -> Bools:
    young = np.sqrt(1 + 1 / np.maximum(predictor.samples[channel], 1))  # A mean of few samples is noisy too.
    limit_m = np.maximum(_JUMP_SIGMAS * young * predictor.sigma_m[channel], least_m)
    return np.asarray(np.abs(predictor.surprise_m(channel, value_m)) > limit_m)
