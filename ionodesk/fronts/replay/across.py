"""The test across stations: it sees a front that keeps pace with the pierce points, which no rate shows."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Floats
from ionodesk.fronts.replay.differences import Differencer
from ionodesk.fronts.replay.feed import FeedEpoch, Layout
from ionodesk.fronts.replay.pair_noise import PairNoise
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.replay.slips import Steps
from ionodesk.stats.overbound import tail_quantile

SNAPSHOT_S = 30.0
"""The sensitivity changes slowly, so the record keeps it only this often."""


def hidden_sigmas(false_alert_probability: float, missed_detection_probability: float) -> float:
    """Give k_fa + k_md: how many sigmas a true difference can reach before the test is sure to see it."""
    return tail_quantile(false_alert_probability / 2) + tail_quantile(missed_detection_probability)


@dataclass(frozen=True)
class DifferenceAlert:
    """Two stations that disagreed on one satellite."""

    satellite: str
    stations: tuple[str, str]
    start_s: float
    end_s: float
    """The end of the hold after they last disagreed."""
    gradient_mm_km: float
    """The largest slant difference, over the distance between the stations."""


@dataclass(frozen=True, eq=False)
class AcrossRecord:
    """The alerts of the test, and how large a difference it could have missed."""

    pairs: tuple[tuple[str, str], ...] = ()
    satellites: tuple[str, ...] = ()
    time_s: Floats = field(default_factory=lambda: np.empty(0))
    hidden_m: NDArray[np.float16] = field(default_factory=lambda: np.empty((0, 0, 0), np.float16))
    """[time, pair, satellite]: the threshold plus k_md sigma. NaN where the pair was not compared."""
    alerts: tuple[DifferenceAlert, ...] = ()
    measured_pairs: int = 0
    """How many of the pairs have thresholds from quiet hours."""

    @property
    def label(self) -> str:
        """Where the thresholds come from."""
        if 0 < self.measured_pairs < len(self.pairs):
            return f"from quiet days for {self.measured_pairs} of {len(self.pairs)} pairs"
        return "from quiet days" if self.measured_pairs else "default, not from quiet days"

    def alerted(self, satellite: str, times_s: Floats, stations: Collection[str]) -> Bools:
        """Tell at which times an alert stands on a pair that has one of these stations."""
        standing = np.zeros(len(times_s), dtype=bool)
        for alert in self.alerts:
            if alert.satellite == satellite and any(name in stations for name in alert.stations):
                standing |= (times_s >= alert.start_s) & (times_s < alert.end_s)
        return standing

    def hidden_at_m(self, satellite: str, times_s: Floats) -> Floats:
        """Give [time, pair] from the last snapshot before each time; NaN where there is none."""
        hidden_m = np.full((len(times_s), len(self.pairs)), np.nan)
        if satellite in self.satellites:
            row = np.searchsorted(self.time_s, times_s, "right") - 1
            hidden_m[row >= 0] = self.hidden_m[row[row >= 0], :, self.satellites.index(satellite)]
        return hidden_m


class AcrossTest:
    """Holds each difference against k_fa times its overbounded sigma."""

    def __init__(
        self, layout: Layout, noise: PairNoise, settings: ReplaySettings, false_alert_probability: float
    ) -> None:
        self._differencer = Differencer(layout, settings.nominal_gradient_mm_km)
        names = [each.name for each in layout.receivers]
        self._pairs = tuple((names[a], names[b]) for a, b in self._differencer.pairs.tolist())
        self._satellites, self._measured = layout.satellites, sum(p in noise.scales for p in self._pairs)
        self._scale = np.array([noise.scale(pair) for pair in self._pairs])[:, None]
        self._alerting_sigmas = tail_quantile(false_alert_probability / 2)
        self._hidden_sigmas = hidden_sigmas(false_alert_probability, settings.missed_detection_probability)
        # An alert outlasts the wait for the next comparison, even with no hold.
        self._hold_s = np.maximum(settings.hold_s, self._differencer.interval_s)[:, None]
        shape = len(self._pairs), len(layout.satellites)
        self._sigma_m, self._start_s, self._end_s = np.full((3, *shape), np.nan)
        self._largest_m = np.zeros(shape)
        self._ended: list[DifferenceAlert] = []
        self._times_s: list[float] = []
        self._snapshots: list[NDArray[np.float16]] = []

    def step(self, epoch: FeedEpoch, steps: Steps) -> None:
        """Take in one epoch."""
        if not self._pairs:
            return
        now_s, now = epoch.time_s, self._differencer.step(epoch, steps)
        if (over := self._end_s < now_s).any():
            self._ended += self._alerts(over)
            self._start_s[over], self._end_s[over], self._largest_m[over] = np.nan, np.nan, 0.0
        sigma_m, size_m = np.hypot(self._scale * now.receivers_m, now.nominal_m), np.abs(now.difference_m)
        if (beyond := size_m > self._alerting_sigmas * sigma_m).any():
            self._start_s[beyond & np.isnan(self._start_s)] = now_s
            self._end_s = np.where(beyond, now_s + self._hold_s, self._end_s)
            self._largest_m[beyond] = np.maximum(self._largest_m, size_m)[beyond]
        self._sigma_m[now.sampled] = sigma_m[now.sampled]
        self._sigma_m[self._differencer.due_s < now_s] = np.nan
        if not self._times_s or now_s // SNAPSHOT_S > self._times_s[-1] // SNAPSHOT_S:
            self._times_s.append(now_s)
            self._snapshots.append((self._hidden_sigmas * self._sigma_m).astype(np.float16))

    def record(self) -> AcrossRecord:
        """Give the outputs up to the last epoch."""
        alerts = [*self._ended, *self._alerts(np.isfinite(self._start_s))]
        hidden_m = np.array(self._snapshots, np.float16).reshape(len(self._times_s), *self._sigma_m.shape)
        return AcrossRecord(
            self._pairs, self._satellites, np.array(self._times_s), hidden_m,
            tuple(sorted(alerts, key=lambda alert: alert.start_s)), self._measured,
        )  # fmt: skip

    def _alerts(self, which: Bools) -> list[DifferenceAlert]:
        gradient_mm_km = 1000 * self._largest_m / np.maximum(self._differencer.length_km, 1e-3)[:, None]
        return [
            DifferenceAlert(
                self._satellites[satellite],
                self._pairs[pair],
                *(float(each[pair, satellite]) for each in (self._start_s, self._end_s, gradient_mm_km)),
            )
            for pair, satellite in np.argwhere(which).tolist()
        ]
