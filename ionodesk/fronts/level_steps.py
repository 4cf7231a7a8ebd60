"""The step of the delay across a loss of lock, from the codes. It shows a wall that no rate measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.levelling import levelling_sigmas_m
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.gnss.shell import obliquity

PAUSE_S = 1200.0
"""A disturbance lasts through a quiet spell or a gap in the data that is shorter than this."""
SURE_SIGMAS = 4.0
"""This many sigmas of levelling error are taken off a difference, since thousands of them are examined."""
_LEVEL_FLOOR_M = 1.0
"""At the zenith. A short arc can be this far off unseen, since its multipath hides in its level."""
_TALLEST_WALL_M = 100.0
"""Vertical. It is twice the largest change of delay in any published threat model."""
_LEAST_WITNESSES = 3
"""The median step of so many satellites is the receiver's own, even if a wall passed one of them."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Changes of the slant delay while lock was lost, less the part that the obliquity alone makes."""

    time_s: Floats
    """The first epoch after each."""
    span_s: Floats
    """The time since the last epoch before it. Arcs that are too short to be levelled well may lie in it."""
    unseen_s: Floats
    """The part of that time that has no rate."""
    size_m: Floats
    sigma_m: Floats
    sure_m: Floats
    """The least that the size can be."""

    def on(self, time_s: Floats) -> "Steps":
        """Spread the steps over a run of epochs of their track, with zeros between them."""
        inside = (self.time_s > time_s[0]) & (self.time_s <= time_s[-1])
        values = np.zeros((5, len(time_s)))
        own = np.array([self.span_s, self.unseen_s, self.size_m, self.sigma_m, self.sure_m])
        values[:, np.searchsorted(time_s, self.time_s[inside])] = own[:, inside]
        return Steps(time_s, *values)


NO_STEPS = Steps(*np.zeros((6, 0)))


class Levels:
    """How well the codes level the arcs of one station, and the steps between those arcs."""

    def __init__(self, delays: StationDelays) -> None:
        self._tracks, self._interval_s = list(delays.tracks.values()), delays.interval_s

    @cached_property
    def sigmas_m(self) -> Mapping[str, Floats]:
        """The sigma of each arc's level, by satellite."""
        sigmas_m = levelling_sigmas_m(self._tracks, self._interval_s)
        return {track.satellite: each for track, each in zip(self._tracks, sigmas_m, strict=True)}

    @cached_property
    def sound(self) -> bool:
        """False if the delay ever seems to change, during one loss of lock, by more than any ionosphere can.

        The receiver's codes are then faulty, and so are the smaller steps between its arcs.
        """
        breaks = self._breaks
        return not np.any(breaks.brief & (np.abs(breaks.step_m) > _TALLEST_WALL_M * breaks.obliquity))

    @cached_property
    def steps(self) -> Mapping[str, Steps]:
        """The steps by satellite. There are none if the codes are faulty."""
        breaks = self._breaks
        if not (self.sound and breaks.brief.any()):
            return {}
        sigmas_m = np.concatenate(
            [self.sigmas_m[track.satellite][track.arc[_arc_ends(track)[0]]] for track in self._tracks]
        )
        values = _steps(breaks, sigmas_m)
        known = np.isfinite(values).all(axis=0)
        return {
            self._tracks[number].satellite: Steps(*values[:, known & (breaks.track == number)])
            for number in np.unique(breaks.track[known]).tolist()
        }

    def lone_gaps(self, above_deg: float) -> list[tuple[str, float, float]]:
        """List the brief gaps during which other satellites kept their lock: satellite, start and end."""
        breaks = self._breaks
        lone = breaks.brief & (breaks.receiver_m == 0) & (breaks.obliquity < obliquity(above_deg))
        lone &= breaks.to_s - breaks.from_s > GAP_INTERVALS * self._interval_s
        names = [self._tracks[number].satellite for number in breaks.track[lone].tolist()]
        return list(zip(names, breaks.from_s[lone].tolist(), breaks.to_s[lone].tolist(), strict=True))

    @cached_property
    def _breaks(self) -> "_Breaks":
        return _breaks(self._tracks)


_LEVELS: WeakKeyDictionary[StationDelays, Levels] = WeakKeyDictionary()


def levels_of(delays: StationDelays) -> Levels:
    """Give a station's levels. They are worked out once, and only as far as they are asked for."""
    return _LEVELS.get(delays) or _LEVELS.setdefault(delays, Levels(delays))


def signals_of(track: Track, arc: int) -> str:
    """Name the system and the codes of an arc. Arcs that share them share the receiver's bias."""
    return " ".join([track.satellite[0], *(track.signals[arc].codes if arc in track.signals else ())])


@dataclass(frozen=True, eq=False)
class _Breaks:
    """What lies between each levelled arc of a station and the next. Arcs are in order of track and time."""

    track: Ints
    from_s: Floats
    to_s: Floats
    obliquity: Floats
    step_m: Floats
    brief: Bools
    """Both arcs are of one track, and no more than a pause apart."""
    same_codes: Bools
    receiver_m: Floats
    """What the receiver's bias changed by: 0 if any satellite kept its lock, NaN if it is not known."""


def _arc_ends(track: Track) -> tuple[Ints, Ints]:
    """Find the first and the last row of each arc that has a level."""
    cuts = np.flatnonzero(track.arc[1:] != track.arc[:-1])
    first, last = np.append(0, cuts + 1), np.append(cuts, len(track.arc) - 1)
    levelled = np.isfinite(track.delay_m[first])
    return first[levelled], last[levelled]


def _breaks(tracks: list[Track]) -> _Breaks:
    ends, numbers, names = [np.zeros((3, 2, 0))], [], []
    for number, track in enumerate(tracks):
        rows = np.array(_arc_ends(track))
        ends.append(np.array([track.time_s[rows], track.delay_m[rows], track.elevation_deg[rows]]))
        numbers += [number] * rows.shape[1]
        names += [signals_of(track, arc) for arc in track.arc[rows[0]].tolist()]
    (first_s, last_s), (first_m, last_m), elevation_deg = np.concatenate(ends, axis=2)
    (first, last), owner, codes = obliquity(elevation_deg), np.array(numbers, dtype=np.int64), np.array(names)
    from_s, to_s = last_s[:-1], first_s[1:]
    step_m = first_m[1:] - last_m[:-1] * first[1:] / last[:-1]
    brief = (owner[1:] == owner[:-1]) & (to_s - from_s <= PAUSE_S)
    order = np.argsort(first_s)
    locked_until_s = np.maximum.accumulate(last_s[order])[
        np.searchsorted(first_s[order], from_s, "right") - 1
    ]
    receiver_m = np.zeros(len(step_m))
    for index in np.flatnonzero(brief & (locked_until_s < to_s)).tolist():
        together = brief & (from_s < to_s[index]) & (to_s > from_s[index]) & (codes[1:] == codes[index + 1])
        receiver_m[index] = np.median(step_m[together]) if together.sum() >= _LEAST_WITNESSES else np.nan
    return _Breaks(owner[1:], from_s, to_s, first[1:], step_m, brief, codes[1:] == codes[:-1], receiver_m)


def _steps(breaks: _Breaks, sigmas_m: Floats) -> Floats:
    """Give the fields of `Steps` for each break, with NaN where the step is not known.

    A wall may break the lock many times, and leave arcs whose levels are too poor to show it. So the steps of
    two, three and more breaks in a row are added up too, and the surest run stands for them.
    """
    step_m = np.where(breaks.brief, breaks.step_m - breaks.receiver_m, np.nan)
    gap_s = breaks.to_s - breaks.from_s
    values = np.array(
        [
            breaks.to_s,
            gap_s,
            gap_s,
            np.abs(step_m),
            np.hypot(sigmas_m[:-1], sigmas_m[1:]),
            np.zeros(len(gap_s)),
        ]
    )
    free = np.isfinite(step_m) & breaks.same_codes
    last = np.flatnonzero(free)
    first, total_m, unseen_s = last, step_m[last], gap_s[last]
    runs = [np.zeros((7, 0))]
    while len(last):
        sigma_m = np.hypot(sigmas_m[first], sigmas_m[last + 1])
        sure_m = np.abs(total_m) - SURE_SIGMAS * sigma_m - _LEVEL_FLOOR_M * breaks.obliquity[last]
        span_s = breaks.to_s[last] - breaks.from_s[first]
        runs.append(
            np.array([first, last, span_s, unseen_s, np.abs(total_m), sigma_m, sure_m])[:, sure_m > 0]
        )
        longer = (first > 0) & free[first - 1] & (span_s <= PAUSE_S)
        first, last = first[longer] - 1, last[longer]
        total_m, unseen_s = total_m[longer] + step_m[first], unseen_s[longer] + gap_s[first]
    for start, end, *own in sorted(np.hstack(runs).T.tolist(), key=lambda run: -run[-1]):
        if free[run := slice(int(start), int(end) + 1)].all():
            free[run], values[1:, int(end)] = False, own
    return values
