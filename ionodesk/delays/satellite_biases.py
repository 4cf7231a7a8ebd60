"""Each satellite's code bias for the two codes in use: from the user's files, else as broadcast."""

from dataclasses import dataclass, field

import numpy as np

from ionodesk.delays.signal_choice import SignalPair
from ionodesk.formats.biases import CodeBiases
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.time import DAY_S

# The codes that bias products and the broadcast group delay refer to.
_REFERENCE_CODES = {
    "G": ("C1W", "C2W"), "R": ("C1P", "C2P"), "E": ("C1C", "C5Q"), "C": ("C2I", "C6I"), "J": ("C1C", "C2L"),
}  # fmt: skip
_FILE_SIGMA_NS = 0.15
# BeiDou's two generations have group delays on different datums, and QZSS's leave an inter-signal bias.
_BROADCAST_SIGMA_NS = {"G": 0.5, "E": 0.5, "C": 4.0, "J": 4.0}
_OTHER_MODE_SIGMA_NS = {"G": 1.0, "R": 2.0}  # Such as C1 in place of P1, with no file for the difference.
_UNKNOWN_SIGMA_NS = 30.0


@dataclass(frozen=True)
class SatelliteBias:
    """The first code's bias less the second's, as the IGS signs it."""

    bias_ns: float
    sigma_ns: float
    published: bool = True
    """False where the station's own data must give it."""
    exact_codes: bool = True
    """False where it refers to other codes on the same frequencies."""


@dataclass(frozen=True, eq=False)
class SatelliteBiases:
    """The sources at hand."""

    files: CodeBiases | None = None
    broadcast: BroadcastOrbits | None = None
    _mean_delay_s: dict[float, float] = field(default_factory=dict, repr=False)

    def bias(self, satellite: str, signals: SignalPair, time_s: float) -> SatelliteBias:
        """The best value there is; zero with a large sigma if there is none."""
        if (exact_ns := self._from_files(satellite, *signals.codes, time_s)) is not None:
            return SatelliteBias(exact_ns, _FILE_SIGMA_NS)
        unknown = SatelliteBias(0.0, _UNKNOWN_SIGMA_NS, published=False)
        reference = _REFERENCE_CODES[satellite[0]]
        if [code[1:2] for code in signals.codes] != [code[1] for code in reference]:
            return unknown
        bias_ns, sigma_ns = self._from_files(satellite, *reference, time_s), _FILE_SIGMA_NS
        if bias_ns is None and satellite[0] in _BROADCAST_SIGMA_NS:
            bias_ns = self._broadcast(satellite, signals, time_s)
            sigma_ns = _BROADCAST_SIGMA_NS[satellite[0]]
        if bias_ns is None:
            return unknown
        exact = True
        for sign, code, usual in zip((1, -1), signals.codes, reference, strict=True):
            step_ns = 0.0 if code == usual else self._from_files(satellite, code, usual, time_s)
            if step_ns is None and satellite[0] in _OTHER_MODE_SIGMA_NS:
                sigma_ns, exact = float(np.hypot(sigma_ns, _OTHER_MODE_SIGMA_NS[satellite[0]])), False
            bias_ns += sign * (step_ns or 0.0)
        return SatelliteBias(bias_ns, sigma_ns, exact_codes=exact)

    def _from_files(self, satellite: str, first: str, second: str, time_s: float) -> float | None:
        return (
            self.files.difference_ns(satellite, first, second, time_s, satellite[0]) if self.files else None
        )

    def _broadcast(self, satellite: str, signals: SignalPair, time_s: float) -> float | None:
        """(1 - f1^2/f2^2) TGD, and TGD1 itself for BeiDou."""
        delay_s = self._group_delay_s(satellite, time_s)
        if np.isnan(delay_s):
            return None
        if satellite[0] == "C":
            return 1e9 * delay_s
        if satellite[0] == "G":  # The IGS has the biases sum to zero, and the receiver's follows that.
            delay_s -= self._gps_mean_s(time_s)
        return 1e9 * (1 - (signals.carriers_hz[0] / signals.carriers_hz[1]) ** 2) * delay_s

    def _gps_mean_s(self, time_s: float) -> float:
        if time_s not in self._mean_delay_s and self.broadcast:
            names = [name for name in self.broadcast.satellites if name[0] == "G"]
            self._mean_delay_s[time_s] = float(
                np.nanmean([self._group_delay_s(name, time_s) for name in names])
            )
        return self._mean_delay_s[time_s]

    def _group_delay_s(self, satellite: str, time_s: float) -> float:
        """The median of the day, since single records hold stray values."""
        if not self.broadcast:
            return np.nan
        delays_s = self.broadcast.group_delay_s(satellite, time_s + np.linspace(-0.5, 0.5, 49) * DAY_S)
        delays_s = np.sort(delays_s[np.isfinite(delays_s)])
        return float(delays_s[len(delays_s) // 2]) if len(delays_s) else np.nan
