"""The code biases of one station on one day."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.bias_fit import LEAST_ELEVATION_DEG, SAMPLE_S, BiasFit, BiasProblem, fit_biases
from ionodesk.delays.quiet_hours import QuietHours
from ionodesk.delays.satellite_biases import SatelliteBias
from ionodesk.delays.signal_choice import SignalPair
from ionodesk.delays.tracks import Track
from ionodesk.gnss.signals import LIGHT_M_S

_RECEIVER_PRIOR_NS = 300.0  # So wide that it only keeps the fit solvable.
_TRUSTED_NS = 2.0  # A satellite bias known this well is used as given, the same at every station.
_GLONASS_CHANNEL_NS = 5.0  # Each channel has a receiver bias of its own.
_USELESS_BIAS_NS = 30.0  # About 14 m of delay: as large as the ionosphere that it should reveal.
_LEAST_SATELLITES = 6  # For a median and a spread of their biases.
_CONTRADICTED_NS = 1.5 * _TRUSTED_NS  # The spread at which given biases are clearly worse than claimed,
_CONTRADICTED_SIGMAS = 3.0  # provided that the station's own fit is this much better.
_LEAST_QUIET_S = 6 * 3600.0  # About one pass. With less, the disturbed hours are better than none.
_DISTURBED_M = 10.0  # So large a sigma that disturbed samples count only for a bias that has no others.
_NOT_GIVEN = SatelliteBias(0.0, _USELESS_BIAS_NS, published=False)

_Key = tuple[str, ...]
"""A constellation or a satellite, and two codes. For a satellite, also how well its bias is given."""


@dataclass(frozen=True)
class ReceiverBias:
    """A receiver's bias for one day and pair of codes: the first's less the second's, in the IGS sign."""

    date: date
    system: str
    codes: tuple[str, str]
    bias_ns: float
    sigma_ns: float
    samples: int
    equipment: int = 0
    """How many changes of equipment, and steps in the bias that the data show, came before it."""


@dataclass(frozen=True, eq=False)
class LevelledArc:
    """One arc of a track, with the sigma of its level."""

    track: Track
    number: int
    rows: slice
    sigma_m: float
    given: SatelliteBias = _NOT_GIVEN

    @property
    def middle_s(self) -> float:
        return float(self.time_s[0] + self.time_s[-1]) / 2

    @property
    def signals(self) -> SignalPair:
        return self.track.signals[self.number]

    @property
    def time_s(self) -> Floats:
        return self.track.time_s[self.rows]

    @property
    def m_per_ns(self) -> float:
        return self.signals.to_l1 * LIGHT_M_S * 1e-9

    @property
    def receiver(self) -> _Key:
        return (self.track.satellite[0], *self.signals.codes)

    @property
    def satellite(self) -> _Key:
        return (self.track.satellite, *self.signals.codes, str(self.given.sigma_ns))


class DayFit:
    """The biases of one day's arcs, from its quiet hours and what is given for the satellites."""

    def __init__(self, arcs: Sequence[LevelledArc], interval_s: float, quiet: QuietHours) -> None:
        self._arcs = arcs
        self._m_per_ns = {key: arc.m_per_ns for arc in arcs for key in (arc.receiver, arc.satellite)}
        self._index = {key: place for place, key in enumerate(self._m_per_ns)}
        self._prior_ns = {arc.receiver: _RECEIVER_PRIOR_NS for arc in arcs} | {
            arc.satellite: math.hypot(arc.given.sigma_ns, _GLONASS_CHANNEL_NS * (arc.receiver[0] == "R"))
            for arc in arcs
        }
        picks = [fit_rows(arc, interval_s) for arc in arcs]
        counts = [len(rows) for rows in picks]
        time_s, elevation_deg, azimuth_deg, delay_m = (
            np.concatenate([getattr(arc.track, name)[rows] for arc, rows in zip(arcs, picks, strict=True)])
            for name in ("time_s", "elevation_deg", "azimuth_deg", "delay_m")
        )
        sigma_m, calm = np.repeat([arc.sigma_m for arc in arcs], counts), quiet.holds(time_s)
        if len(np.unique(time_s[calm] // SAMPLE_S)) * SAMPLE_S >= _LEAST_QUIET_S:
            sigma_m[~calm] = np.maximum(sigma_m[~calm], _DISTURBED_M)
        self._problem = BiasProblem(
            time_s,
            elevation_deg,
            azimuth_deg,
            delay_m + np.repeat([arc.given.bias_ns * arc.m_per_ns for arc in arcs], counts),
            sigma_m,
            np.repeat([self._index[arc.receiver] for arc in arcs], counts),
            np.repeat([self._index[arc.satellite] for arc in arcs], counts),
        )
        self.contradicted = self._doubt_given_biases()
        """The constellations whose given satellite biases the data do not bear out."""
        self._fit = self._solved(self._prior_ns)

    @cached_property
    def corrections(self) -> dict[LevelledArc, tuple[float, float]]:
        """What to add to each arc's delays, and their sigma; none for one whose biases are beyond finding."""
        return {arc: found for arc in self._arcs if (found := self._correction(arc))}

    def _correction(self, arc: LevelledArc) -> tuple[float, float] | None:
        fit, prior_ns = self._fit, self._prior_ns[arc.satellite]
        trusted = prior_ns < _TRUSTED_NS
        fitted = [self._index[key] for key in (arc.receiver, arc.satellite)[: 1 if trusted else 2]]
        bias_m2 = fit.covariance_m2[np.ix_(fitted, fitted)].sum() + trusted * (prior_ns * arc.m_per_ns) ** 2
        if bias_m2 > (_USELESS_BIAS_NS * arc.m_per_ns) ** 2:
            return None
        add_m = arc.given.bias_ns * arc.m_per_ns + float(fit.bias_m[fitted].sum())
        return add_m, math.sqrt(bias_m2 + fit.common_sigma_m**2 + arc.sigma_m**2)

    def receiver_biases(self, day: date, equipment: int = 0) -> Iterator[ReceiverBias]:
        """Give the receiver's bias for each pair of codes that could be calibrated."""
        for key in sorted({arc.receiver for arc in self._arcs}):
            members = [arc for arc in self._arcs if arc.receiver == key]
            place, m_per_ns = self._index[key], self._m_per_ns[key]
            sigma_ns = (
                math.sqrt(self._fit.covariance_m2[place, place] + self._fit.common_sigma_m**2) / m_per_ns
            )
            if sigma_ns < _USELESS_BIAS_NS / 2:
                bias_ns = float(self._fit.bias_m[place]) / m_per_ns
                samples = sum(len(arc.time_s) for arc in members)
                yield ReceiverBias(
                    day, key[0], members[0].signals.codes, bias_ns, sigma_ns, samples, equipment
                )

    def _solved(self, prior_ns: Mapping[_Key, float]) -> BiasFit:
        return fit_biases(
            self._problem, np.array([prior_ns[key] * self._m_per_ns[key] for key in self._index])
        )

    def _doubt_given_biases(self) -> set[str]:
        """Fit the satellites' biases freely, and widen the priors where most depart from those given."""
        free = self._solved(
            {key: max(prior_ns, _USELESS_BIAS_NS) for key, prior_ns in self._prior_ns.items()}
        )
        contradicted = set()
        for receiver in sorted({arc.receiver for arc in self._arcs}):
            keys = sorted({arc.satellite for arc in self._arcs if arc.receiver == receiver})
            keys = [key for key in keys if self._prior_ns[key] < _TRUSTED_NS]
            if len(keys) < _LEAST_SATELLITES:
                continue
            places, m_per_ns = [self._index[key] for key in keys], self._m_per_ns[receiver]
            centring = np.eye(len(keys)) - 1 / len(keys)
            # About the median: one falsely locked satellite would shift the mean, and so all the others.
            departure_m = free.bias_m[places] - np.median(free.bias_m[places])
            spread_ns = SIGMAS_PER_MAD * float(np.median(np.abs(departure_m))) / m_per_ns
            variance_m2 = np.diag(centring @ free.covariance_m2[np.ix_(places, places)] @ centring)
            if spread_ns > max(
                _CONTRADICTED_NS, _CONTRADICTED_SIGMAS * math.sqrt(np.median(variance_m2)) / m_per_ns
            ):
                self._prior_ns.update(dict.fromkeys(keys, spread_ns))
                contradicted.add(receiver[0])
        return contradicted


def fit_rows(arc: LevelledArc, interval_s: float) -> Ints:
    """The samples of an arc that go into the fit."""
    rows = np.arange(arc.rows.start, arc.rows.stop, max(1, round(SAMPLE_S / interval_s)))
    return rows[arc.track.elevation_deg[rows] >= LEAST_ELEVATION_DEG]
