"""Buffers of rates, and their lags as they converge (Caamano 2021, algorithm 2 and equation 10)."""

from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.correlation import Correlation, correlate
from ionodesk.fronts.measure import LARGEST_HEIGHT_RATIO
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.pulses import Pulse
from ionodesk.fronts.replay.detector import ELEVATION, LAT, LON, RATE, SHARP_S, TIME
from ionodesk.fronts.replay.feed import CLOCK_STEP_S, FeedStation
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.thresholds import AVERAGING_S

_LONGEST_BUFFER = 7200
"""Samples: two hours at 1 Hz. It stops growing there, so that a receiver's fault cannot fill the memory."""
_RECHECK_GROWTH = 1.2
"""A lag that has converged is checked again each time its buffer has grown by this factor."""
_MOVED_SIGMAS = 3.0
"""A new lag this far from the best one so far is no noise, and replaces it."""
_LEAST_SIGMA_INTERVALS = 0.03
"""However well two rates agree, interpolation between their samples leaves this much doubt of the lag."""
_LEAD_SAMPLES = 5
"""Fewer rows before a detection cannot show the calm background that a correlation needs."""
_LEAD_S, _ABRUPT_LEAD_S = 3 * AVERAGING_S, 10.0
"""Calm data that must lie before a detection by the mean, or by one sample, to show that the front began."""


@dataclass(eq=False)
class Sighting:
    """One station's detection of a front."""

    receiver: FeedStation
    channel: int
    begun_s: float
    abrupt: bool
    lat_deg: float
    lon_deg: float
    """The pierce point at `begun_s`."""
    buffer: Floats | None = None
    """Rows of the detector's history. Only the stations that time the front keep one."""
    open: bool = True
    missed_s: float = 0.0
    """How much of the front this station had no rate for."""
    _seen: Pass | None = None

    def take_lead(self, lead: Floats) -> bool:
        """Look at the rows up to the detection. Tells whether they show when the front came."""
        calm_s = _ABRUPT_LEAD_S if self.abrupt else _LEAD_S
        whole = len(lead) >= _LEAD_SAMPLES and lead[-1, TIME] - lead[0, TIME] >= calm_s
        # An abrupt wall may cause a slip in its very first sample, before it is detected.
        self.missed_s = self.receiver.interval_s * int(np.isnan(lead[-2, RATE])) if whole else np.inf
        return bool(whole)

    def extend(self, rows: Floats) -> None:
        """Add to the buffer."""
        if self.buffer is not None and len(self.buffer) < _LONGEST_BUFFER:
            self.buffer, self._seen = np.concatenate([self.buffer, rows]), None

    def seen(self) -> Pass:
        """The buffer as the analysis takes it. With no delay given, the rates stay as they are."""
        assert self.buffer is not None
        if self._seen:
            return self._seen
        rows, none = self.buffer, np.zeros(len(self.buffer))
        track = Track(
            satellite="", time_s=rows[:, TIME], arc=none.astype(int), delay_m=none, rate_mm_s=rows[:, RATE],
            code_delay_m=none, cmc_delay_m=none, elevation_deg=rows[:, ELEVATION], azimuth_deg=none,
            ipp_lat_deg=rows[:, LAT], ipp_lon_deg=rows[:, LON], ipp_east_m_s=none, ipp_north_m_s=none,
            slip_times_s=none[:0],
        )  # fmt: skip
        delays = StationDelays(self.receiver.name, self.receiver.position_m, self.receiver.interval_s, {})
        self._seen = Pass(delays, track, slice(0, len(rows)))
        return self._seen


class Lag:
    """A later station against the reference."""

    def __init__(self, sighting: Sighting) -> None:
        self.sighting = sighting
        self.latest: Correlation | None = None
        self.best: Correlation | None = None
        """The most certain since it converged, with the latest coefficient. None until then."""
        self._steady = 0
        self._checked_s = 0.0

    def update(self, reference: Sighting, seen: Pass, settings: ReplaySettings) -> bool:
        """Correlate again if there is more to go on. Tells whether `best` has changed."""
        own = self.sighting
        assert own.buffer is not None
        interval_s = max(own.receiver.interval_s, reference.receiver.interval_s)
        length_s = float(own.buffer[-1, TIME]) - own.begun_s
        due_s = (
            self._checked_s * _RECHECK_GROWTH if self.best else self._checked_s + interval_s - CLOCK_STEP_S
        )
        just_closed = not own.open and self.latest is None and length_s > 0
        if length_s < due_s and not just_closed:
            return False
        before, self._checked_s, own_seen = self.latest, length_s, own.seen()
        # A mean crosses its threshold well after the front has arrived.
        early_s = max(interval_s, SHARP_S if own.abrupt and reference.abrupt else AVERAGING_S)
        self.latest = correlation = self._correlated(own_seen, reference, seen, (-early_s, length_s))
        if self.best is None:
            steady = (
                before is not None
                and abs(correlation.coefficient - before.coefficient) < settings.convergence
            )
            self._steady = self._steady + 1 if steady and correlation.coefficient > 0 else 0
            # Once the front has passed, no more is to come: the lag is as good as it will get.
            if own.open and self._steady < settings.convergence_samples:
                return False
        surer = self.best is None or correlation.sigma_s < self.best.sigma_s
        moved = (
            self.best is not None
            and abs(correlation.lag_s - self.best.lag_s) > _MOVED_SIGMAS * correlation.sigma_s
        )
        self.best = (
            correlation
            if self.best is None or surer or moved
            else replace(self.best, coefficient=correlation.coefficient)
        )
        return True

    def close(self) -> None:
        """The station's detection has ended. The next update correlates the whole buffer."""
        self.latest = None

    def _correlated(
        self, own_seen: Pass, reference: Sighting, seen: Pass, window_s: tuple[float, float]
    ) -> Correlation:
        """Correlate a sighting with the reference, over a window counted from each station's detection."""
        own, (first_s, last_s) = self.sighting, window_s
        mine, theirs = (
            Pulse(each, at_s + first_s, at_s + last_s, (at_s + first_s, at_s + last_s), 0.0, whole=False)
            for each, at_s in ((own_seen, own.begun_s), (seen, reference.begun_s))
        )
        correlation = correlate(mine, theirs)
        # Any two onsets correlate, whatever their size.
        ends_s = np.array([mine.start_s, min(mine.end_s, float(seen.time_s[-1]) - correlation.lag_s)])
        own_mm = float(np.diff(mine.seen.change_at_mm(ends_s))[0])
        their_mm = float(np.diff(seen.change_at_mm(ends_s + correlation.lag_s))[0])
        alike = own_mm * their_mm > 0 and 1 / LARGEST_HEIGHT_RATIO < own_mm / their_mm < LARGEST_HEIGHT_RATIO
        return Correlation(
            own.receiver.name,
            -correlation.lags_s,
            correlation.coefficients,
            -correlation.lag_s,
            correlation.coefficient if alike else 0.0,
            float(
                np.hypot(
                    correlation.sigma_s, _LEAST_SIGMA_INTERVALS * max(own_seen.interval_s, seen.interval_s)
                )
            ),
        )
