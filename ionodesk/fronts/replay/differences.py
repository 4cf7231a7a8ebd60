"""The difference of delay between nearby stations on each satellite, from past measurements alone.

The satellite's bias cancels. The two receivers' biases are common to all satellites of a constellation, so
each satellite takes them from the others: a front cannot hide by pulling the bias its own way.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.fronts.replay.feed import FeedEpoch, Layout
from ionodesk.fronts.replay.levelling import Leveller
from ionodesk.fronts.replay.slips import Steps
from ionodesk.gnss.shell import obliquity

LONGEST_PAIR_KM = 100.0
"""Over a longer baseline the nominal ionosphere hides a whole front."""
_NEIGHBOURS = 8
"""Each station is paired with so many of the nearest."""
_BIAS_MEMORY_S = 3600.0
"""Receiver biases follow the temperature, so older differences fade with this time constant."""
_BIAS_SATELLITES = 4
"""The median of so many satellites is not moved by a front on one of them."""
_BIAS_GATE_SIGMAS = 3.0
"""A satellite that is further than this from the median teaches nothing about the biases."""
_UNLIKE_CODES_M = 0.55
"""The bias between two codes on one carrier differs by about 1.2 ns from satellite to satellite."""
_SAME_EPOCH_S = 0.5
"""Two stations are compared only on samples that are this close in time."""
_SHARED_CARRIERS = "GECJI"
"""Each GLONASS satellite has its own carrier, and so a receiver bias that no other satellite tells."""


def nearby_pairs(positions_km: Floats) -> tuple[Ints, Floats]:
    """Give the pairs of stations that are compared, as rows of two indices, and their lengths in km."""
    apart_km = np.linalg.norm(positions_km[:, None] - positions_km, axis=-1)
    rank = np.argsort(np.argsort(apart_km, axis=1, kind="stable"), axis=1)
    near = (np.minimum(rank, rank.T) <= _NEIGHBOURS) & (apart_km <= LONGEST_PAIR_KM)
    pairs = np.argwhere(np.triu(near, 1))
    return pairs, apart_km[pairs[:, 0], pairs[:, 1]]


def nominal_difference_m(elevation_deg: ArrayLike, length_km: ArrayLike, gradient_mm_km: float) -> Floats:
    """Give the sigma of the difference that the nominal vertical gradient makes over a baseline."""
    return np.asarray(obliquity(elevation_deg) * gradient_mm_km * np.divide(length_km, 1000))


@dataclass(frozen=True, eq=False)
class PairDifferences:
    """Arrays [pair, satellite] at one epoch, NaN where a pair cannot be compared."""

    difference_m: Floats
    receivers_m: Floats
    """The sigma that the levels and the biases of two fair receivers give it."""
    nominal_m: Floats
    """The sigma that the nominal ionosphere gives it."""
    sampled: Bools
    """[pair]: both stations have sent this epoch."""


class Differencer:
    """Every pair of nearby stations of a network at once."""

    def __init__(self, layout: Layout, gradient_mm_km: float) -> None:
        self.pairs, self.length_km = nearby_pairs(
            np.array([each.position_m for each in layout.receivers]) / 1000
        )
        self._shape = len(layout.receivers), len(layout.satellites)
        self._gradient_mm_km, self._leveller = gradient_mm_km, Leveller(layout)
        interval_s = np.array([each.interval_s for each in layout.receivers])
        self.interval_s: Floats = interval_s[self.pairs].max(axis=1, initial=0)
        """Of each pair: that of the slower station."""
        unlike = [layout.receivers[a].codes != layout.receivers[b].codes for a, b in self.pairs.tolist()]
        self._codes_m = np.where(unlike, _UNLIKE_CODES_M, 0.0)[:, None]
        letters = np.array([name[0] for name in layout.satellites])
        self._systems = [own for letter in _SHARED_CARRIERS if len(own := np.flatnonzero(letters == letter))]
        self._delay_m, self._sigma_m, self._elevation_deg = np.full((3, *self._shape), np.nan)
        self._sent_s, self._compared_s = np.full(self._shape[0], -np.inf), np.full(len(self.pairs), -np.inf)
        self._sums = np.zeros((3, len(self.pairs), self._shape[1]))
        """Of the weights, and of the differences and the sigmas times those weights."""

    @property
    def due_s(self) -> Floats:
        """When the next comparison of each pair will be overdue."""
        return np.asarray(self._compared_s + GAP_INTERVALS * self.interval_s)

    def step(self, epoch: FeedEpoch, steps: Steps) -> PairDifferences:
        """Take in one epoch."""
        now_s, (first, second) = epoch.time_s, self.pairs.T
        sending = np.zeros(self._shape[0], dtype=bool)
        sending[epoch.channel // self._shape[1]] = True
        self._delay_m[sending], self._sent_s[sending] = np.nan, now_s
        self._delay_m.flat[epoch.channel], self._sigma_m.flat[epoch.channel] = self._leveller.step(
            epoch, steps
        )
        self._elevation_deg.flat[epoch.channel] = epoch.elevation_deg
        sampled = self._sent_s[self.pairs].min(axis=1, initial=np.inf) > now_s - _SAME_EPOCH_S
        raw_m = np.where(sampled[:, None], self._delay_m[first] - self._delay_m[second], np.nan)
        levels_m2 = self._sigma_m[first] ** 2 + self._sigma_m[second] ** 2 + self._codes_m**2
        nominal_m = nominal_difference_m(
            self._elevation_deg[first], self.length_km[:, None], self._gradient_mm_km
        )
        self._sums *= np.exp(np.where(sampled, self._compared_s - now_s, 0.0) / _BIAS_MEMORY_S)[:, None]
        self._compared_s[sampled] = now_s
        sigma_m, (bias_m, doubt_m) = np.sqrt(levels_m2 + nominal_m**2), np.full((2, *raw_m.shape), np.nan)
        for own in self._systems:
            bias_m[:, own], doubt_m[:, own] = self._biases_m(own, raw_m[:, own], sigma_m[:, own])
        difference_m = raw_m - bias_m
        receivers_m = np.where(np.isnan(difference_m), np.nan, np.sqrt(levels_m2 + doubt_m**2))
        return PairDifferences(difference_m, receivers_m, nominal_m, sampled)

    def _biases_m(self, own: Ints, raw_m: Floats, sigma_m: Floats) -> tuple[Floats, Floats]:
        """Learn from one constellation. Give each satellite the bias that the others show, and its sigma."""
        ordered, rows = np.sort(raw_m, axis=1), np.arange(len(raw_m))
        count = np.isfinite(raw_m).sum(axis=1)
        median_m = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
        agrees = np.abs(raw_m - median_m[:, None]) <= _BIAS_GATE_SIGMAS * sigma_m
        agrees &= (count >= _BIAS_SATELLITES)[:, None]
        weight = self.interval_s[:, None] / sigma_m**2
        sums = self._sums[:, :, own] + np.where(agrees, [weight, weight * raw_m, weight * sigma_m], 0.0)
        self._sums[:, :, own] = sums
        # A satellite's error is taken to last through its whole pass, so time does not average it away.
        sums[2] **= 2
        others = sums.sum(axis=2, keepdims=True) - sums
        taught = (sums[0] > 0).sum(axis=1, keepdims=True) >= _BIAS_SATELLITES
        total = np.where(taught & (others[0] > 0), others[0], np.nan)
        return others[1] / total, np.sqrt(np.abs(others[2])) / total
