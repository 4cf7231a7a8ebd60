"""Each satellite's code bias for the two codes in use: from the user's files, else as broadcast."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.formats.biases import CodeBiases
from ionodesk.gnss.broadcast import BroadcastOrbits
from ionodesk.gnss.time import DAY_S

# The codes that bias products and the broadcast group delay refer to.
_REFERENCE_CODES = {
    "G": ("C1W", "C2W"), "R": ("C1P", "C2P"), "E": ("C1C", "C5Q"), "C": ("C2I", "C6I"), "J": ("C1C", "C2L"),
}  # fmt: skip
_FILE_SIGMA_NS = 0.15  # About what the agencies' daily solutions scatter by.
_DAILY_SCATTER_NS = 3 * 2**0.5 * _FILE_SIGMA_NS  # Two days' solutions may differ so much with no true step.
_GROUP_DELAY_PROBES = 49  # Every half hour, so that each record of the day is met.
# BeiDou's two generations have group delays on different datums, and QZSS's leave an inter-signal bias.
_BROADCAST_SIGMA_NS = {"G": 0.5, "E": 0.5, "C": 4.0, "J": 4.0}
_OTHER_MODE_SIGMA_NS = {"G": 1.0, "R": 2.0}  # Such as C1 in place of P1, with no file for the difference.
_UNKNOWN_SIGMA_NS = 30.0  # Wider than any satellite's bias, so that the station's data decide.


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
    _edges_s: dict[str, list[float]] = field(default_factory=dict, repr=False)
    _known: dict[tuple[object, ...], SatelliteBias] = field(default_factory=dict, repr=False)

    def bias(
        self, satellite: str, signals: SignalPair, time_s: float, noon_s: float | None = None
    ) -> SatelliteBias:
        """The best value there is at a time; zero with a large sigma if there is none.

        A file's value holds within its own span. A broadcast one is the median of the day about `noon_s`.
        """
        noon_s = time_s if noon_s is None else noon_s
        key = (satellite, signals, bisect_right(self._edges(satellite), time_s), noon_s)
        if key not in self._known:
            self._known[key] = self._looked_up(satellite, signals, time_s, noon_s)
        return self._known[key]

    def steps_ns(self, satellite: str, signals: SignalPair, time_s: Floats) -> Floats | None:
        """The bias at each time of an arc, less that at its middle; None if the files give it no step."""
        edges_s = [edge_s for edge_s in self._edges(satellite) if time_s[0] < edge_s <= time_s[-1]]
        middle_s = (time_s[0] + time_s[-1]) / 2
        steps_ns = np.zeros(len(time_s))
        for start_s, end_s in zip([time_s[0], *edges_s], edges_s and [*edges_s, np.inf], strict=False):
            own, usual = (self.bias(satellite, signals, at_s, middle_s) for at_s in (start_s, middle_s))
            step_ns = own.bias_ns - usual.bias_ns
            scatter = start_s // DAY_S != middle_s // DAY_S and abs(step_ns) < _DAILY_SCATTER_NS
            if own.sigma_ns == usual.sigma_ns and not scatter:  # Another source has another datum.
                steps_ns[(time_s >= start_s) & (time_s < end_s)] = step_ns
        return steps_ns if steps_ns.any() else None

    def beyond_files(self, satellite: str, time_s: float) -> bool:
        """Whether the files have biases of this satellite, but none for this time."""
        own = self.files.entries.get((satellite, satellite[0]), ()) if self.files else ()
        return bool(own) and not any(bias.start_s <= time_s < bias.end_s for bias in own)

    def _edges(self, satellite: str) -> list[float]:
        if satellite not in self._edges_s:
            self._edges_s[satellite] = self.files.edges_s(satellite) if self.files else []
        return self._edges_s[satellite]

    def _looked_up(self, satellite: str, signals: SignalPair, time_s: float, noon_s: float) -> SatelliteBias:
        if (exact_ns := self._from_files(satellite, *signals.codes, time_s)) is not None:
            return SatelliteBias(exact_ns, _FILE_SIGMA_NS)
        unknown = SatelliteBias(0.0, _UNKNOWN_SIGMA_NS, published=False)
        reference = _REFERENCE_CODES[satellite[0]]
        if [code[1:2] for code in signals.codes] != [code[1] for code in reference]:
            return unknown
        bias_ns, sigma_ns = self._from_files(satellite, *reference, time_s), _FILE_SIGMA_NS
        if bias_ns is None and satellite[0] in _BROADCAST_SIGMA_NS:
            bias_ns = self._broadcast(satellite, signals, noon_s)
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
        delays_s = self.broadcast.group_delay_s(
            satellite, time_s + np.linspace(-0.5, 0.5, _GROUP_DELAY_PROBES) * DAY_S
        )
        delays_s = np.sort(delays_s[np.isfinite(delays_s)])
        return float(delays_s[len(delays_s) // 2]) if len(delays_s) else np.nan
