"""Which pulses, at different stations on one satellite, are the same front."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.fronts.pulses import Pulse
from ionodesk.gnss.shell import SHELL_RADIUS_M

_LEAST_WIDTH_M = 4e3
"""With a pulse's duration, the narrowest front gives the slowest pace from station to station."""
_LEAST_RELATIVE_SPEED_M_S = 8.0
"""A front that passes the pierce points more slowly needs hours to cross a cluster, and changes meanwhile."""
_LARGEST_RATIO = 3.0
"""Of two pulses' heights, or of their durations. Beyond it they are not one front."""
LAG_PENALTY = 0.2
"""Of two pulses that match equally well the nearer is the likelier, so the longest lag loses this share."""
_CLOSE_CHOICE_SHARE = 0.5
"""A choice is in doubt if the second best scores within this share of the best one's likeness."""
_DURATION_SLACK_SAMPLES, _DURATION_SLACK_S = 2, 10
"""Added to both durations before they are compared, since sampling and smoothing blur each end of a pulse."""
_CUT_UNLIKENESS = 0.8
"""A pulse that the data cut off says little of its size. It may match, but any good whole one does better."""
_LONE_UNLIKENESS = 0.5
"""A lone sample may be a slip, so it must match more closely than `_LARGEST_RATIO` asks."""
_HALF_LIKENESS = 0.25
"""Pulses that differ by this logarithm of a ratio, about 30 %, score one half."""
_SUPPORTING_PULSES = 8
"""So many pulses around the seed vote on a lag: the walls of four bubbles."""


@dataclass(frozen=True)
class PulseGroup:
    """At most one pulse from each station, the most central first."""

    pulses: tuple[Pulse, ...]
    doubtful: frozenset[str] = frozenset()
    """Stations at which another pulse would match nearly as well."""


def group_pulses(pulses: Sequence[Pulse], radius_m: float) -> Iterator[PulseGroup]:
    """Local groups of like pulses, the strongest first. Every pulse is in one at least.

    Where a front outruns one cluster, the next may share pulses with it, so that the stations at the
    edge of a large network are not left too few.
    """
    matcher = _Matcher(pulses, radius_m)
    for strongest in np.argsort(-np.abs(matcher.height_mm), kind="stable").tolist():
        while matcher.owner[strongest] < 0:
            members, doubtful = matcher.match(strongest)
            free = [index for index in members if matcher.owner[index] < 0]
            spread_m = np.linalg.norm(matcher.site_m[free][:, None] - matcher.site_m[free], axis=-1)
            centre = free[int(np.argmin(spread_m.sum(axis=1)))]
            if centre != strongest:
                recentred = matcher.match(centre)
                if len(recentred[0]) >= len(members):
                    members, doubtful = recentred
            matcher.claim(members)
            yield PulseGroup(tuple(pulses[index] for index in members), frozenset(doubtful))


class _Matcher:
    def __init__(self, pulses: Sequence[Pulse], radius_m: float) -> None:
        self.pulses = pulses
        self.radius_m = radius_m
        self.station: Ints = np.unique([pulse.station for pulse in pulses], return_inverse=True)[1]
        self.site_m = np.array([pulse.seen.delays.position_m for pulse in pulses])
        self.pierce_m = SHELL_RADIUS_M * np.array([p.seen.pierce_vector(p.middle_s) for p in pulses])
        self.middle_s = np.array([pulse.middle_s for pulse in pulses])
        self.duration_s = np.array([pulse.duration_s for pulse in pulses])
        self.interval_s = np.array([pulse.seen.interval_s for pulse in pulses])
        self.height_mm = np.array([pulse.height_mm for pulse in pulses])
        self.whole = np.array([pulse.whole for pulse in pulses])
        self.lone = np.array([pulse.lone for pulse in pulses])
        self.owner = np.full(len(pulses), -1)
        """The pulse at the centre of the first group that took each one."""

    def claim(self, members: Sequence[int]) -> None:
        for index in members:
            if self.owner[index] < 0:
                self.owner[index] = members[0]

    def match(self, seed: int) -> tuple[list[int], list[str]]:
        """The seed, then its partners from near to far; and the stations where the choice was close."""
        distance_m = np.linalg.norm(self.site_m - self.site_m[seed], axis=1)
        duration_s = self.duration_s[seed]
        # A front as narrow, or as slow, as can be needs this long to get from one station to the other.
        pace_s_m = min(duration_s / _LEAST_WIDTH_M, 1 / _LEAST_RELATIVE_SPEED_M_S)
        reach_s = distance_m * pace_s_m + (duration_s + self.duration_s) / 2
        lag_s = self.middle_s - self.middle_s[seed]
        likeness = self._likeness(np.array([seed]), np.arange(len(lag_s)))[0]
        possible = (
            (likeness > 0)
            & (self.station != self.station[seed])
            & (distance_m <= self.radius_m)
            & (np.abs(lag_s) <= reach_s)
            & (np.linalg.norm(self.pierce_m - self.pierce_m[seed], axis=1) <= 2 * self.radius_m)
        )
        partners, doubtful = [], []
        for station in np.unique(self.station[possible]):
            choices = np.flatnonzero(possible & (self.station == station))
            score = likeness[choices] * (1 - LAG_PENALTY * np.abs(lag_s[choices]) / reach_s[choices])
            if len(choices) > 1:
                score = score + self._support(seed, station, lag_s[choices])
            best = int(choices[np.argmax(score)])
            owner = self.owner[best]
            if owner < 0 or np.linalg.norm(self.site_m[owner] - self.site_m[seed]) > self.radius_m:
                partners.append(best)
                if (
                    len(choices) > 1
                    and np.sort(score)[-2] > score.max() - _CLOSE_CHOICE_SHARE * likeness[best]
                ):
                    doubtful.append(self.pulses[best].station)
        return [seed, *sorted(partners, key=lambda index: distance_m[index])], doubtful

    def _likeness(self, rows: Ints, columns: Ints) -> Floats:
        """Rate pairs of pulses, from 1 for equal ones to 0 for those that cannot be one front."""
        interval_s = np.maximum(self.interval_s[rows, None], self.interval_s[columns])
        slack_s = _DURATION_SLACK_SAMPLES * interval_s + _DURATION_SLACK_S
        longer = np.log((self.duration_s[rows, None] + slack_s) / (self.duration_s[columns] + slack_s))
        ratio = self.height_mm[rows, None] / self.height_mm[columns]
        unlike = np.hypot(longer, np.log(np.abs(ratio)))
        unlike = np.where(
            self.whole[rows, None] & self.whole[columns], unlike, np.minimum(unlike, _CUT_UNLIKENESS)
        )
        limit = np.where(self.lone[rows, None] | self.lone[columns], _LONE_UNLIKENESS, np.log(_LARGEST_RATIO))
        return np.where((ratio > 0) & (unlike < limit), 1 / (1 + (unlike / _HALF_LIKENESS) ** 2), 0.0)

    def _support(self, seed: int, station: int, lags_s: Floats) -> Floats:
        """How well each lag also pairs the pulses around the seed. It tells repeated fronts apart."""
        own = np.flatnonzero(self.station == self.station[seed])
        nearest = np.argsort(np.abs(self.middle_s[own] - self.middle_s[seed]), kind="stable")
        around = own[nearest[1 : 1 + _SUPPORTING_PULSES]]
        theirs = np.flatnonzero(self.station == station)
        miss_s = self.middle_s[theirs] - self.middle_s[around, None] - lags_s[:, None, None]
        closeness = np.exp(-((miss_s / self.duration_s[around, None]) ** 2))
        return np.asarray((closeness * self._likeness(around, theirs)).max(axis=2).sum(axis=1))
