"""The test across stations: the difference of two nearby stations' delays on one satellite.

It needs no speed, so it sees a wall that keeps pace with a pierce point, and it holds across a loss of lock.
No calibration is needed: the satellite's bias cancels, and the receivers' is the pair's usual difference.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.batch import SIGMAS_PER_MAD, leading_median
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.episodes.episode import SCALE_M
from ionodesk.fronts.level_steps import SURE_SIGMAS, levels_of, signals_of
from ionodesk.fronts.runs import Runs
from ionodesk.gnss.frames import enu_axes, lat_lon_deg, unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity
from ionodesk.gradients.epochs import matching
from ionodesk.gradients.pairs import ONE_ANTENNA_M, PairSettings, same_epoch_s
from ionodesk.jobs.progress import Progress, tracked

_LEAST_SATELLITES = 4
"""With fewer, the pair's usual difference is not known, and only changes within an arc count."""
_LARGEST_BIAS_M = 3.0
"""Two receivers may disagree on one satellite by this much for a whole arc, as C/A and P codes do."""
_LEAST_WALL_M = 0.5
"""However near two stations are, a smaller difference may be a cycle slip that was missed."""
_FLANK_SHARE = 0.5
"""A wall lasts for as long as the difference stays above this share of its limit."""
_SATELLITE_KEY_S = 2.0**32
"""Added to the time once for each satellite, so that one search matches all the samples of two stations."""

Names = tuple[str, str]


@dataclass(frozen=True, eq=False)
class PairBound:
    """The epochs at which the delays of a pair surely differ on one satellite."""

    stations: Names
    time_s: Floats
    difference_m: Floats
    """The least that they differ by."""
    distance_m: Floats
    """Between the pierce points, on the shell."""
    wall_m: Floats
    """The difference where it is more than a smooth ionosphere or a bias makes; 0 elsewhere."""

    @cached_property
    def slope_mm_km(self) -> Floats:
        """A lower bound of the slope."""
        return 1e6 * self.difference_m / np.maximum(self.distance_m, SCALE_M)


@dataclass(frozen=True, eq=False)
class _Samples:
    """All the levelled samples of a station, in order of satellite and time."""

    key_s: Floats
    delay_m: Floats
    obliquity: Floats
    pierce: Floats
    """Unit vectors."""
    arc: Ints
    """Counted through all satellites."""
    signals: Ints
    """For each arc, a number that stands for its system and its codes."""


class StationPairs:
    """The pairs of a network. A pair is worked out in full only if it shows a wall, or an episode asks."""

    def __init__(self, stations: Mapping[str, StationDelays], settings: PairSettings) -> None:
        self._stations, self._settings = stations, settings
        self._satellites = sorted({name for delays in stations.values() for name in delays.tracks})
        self._pairs = _neighbours(stations, 1000 * settings.max_baseline_km)
        self._of_station: dict[str, list[Names]] = defaultdict(list)
        for names in self._pairs:
            for name in names:
                self._of_station[name].append(names)
        self._signals: dict[str, int] = {}
        self._samples: dict[str, _Samples] = {}
        self._bounds: dict[Names, dict[str, PairBound]] = {}

    @property
    def unpaired(self) -> tuple[str, ...]:
        """The stations that have no other within the longest baseline."""
        return tuple(sorted(self._stations.keys() - self._of_station.keys()))

    def walls_s(self, progress: Progress) -> dict[tuple[str, str], Floats]:
        """Find the times at which a wall may lie beside a pierce point, by station and satellite."""
        times_s = defaultdict(list)
        for names in tracked(self._pairs, progress, "Comparing station pairs"):
            for satellite, bound in self._compared(names, walls_only=True).items():
                for name in names if bound.wall_m.any() else ():
                    times_s[name, satellite].append(bound.time_s[bound.wall_m > 0])
        return {key: np.unique(np.concatenate(each)) for key, each in times_s.items()}

    def bounds(self, station: str, satellite: str) -> list[PairBound]:
        """Give what each pair of a station shows on a satellite."""
        every = (self._compared(names) for names in self._of_station.get(station, ()))
        return [bounds[satellite] for bounds in every if satellite in bounds]

    def _compared(self, names: Names, *, walls_only: bool = False) -> dict[str, PairBound]:
        if names in self._bounds:
            return self._bounds[names]
        first, second = (self._stations[name] for name in names)
        pair = _Difference(
            self._samples_of(first), self._samples_of(second), same_epoch_s(first, second), self._settings
        )
        if walls_only and not pair.may_hold_a_wall():
            return {}
        sigmas_m = [
            np.concatenate([levels_of(delays).sigmas_m[name] for name in sorted(delays.tracks)])
            for delays in (first, second)
        ]
        sound = levels_of(first).sound and levels_of(second).sound
        rows, *values = pair.sure(sigmas_m, sound=sound)
        number, time_s = np.divmod(pair.key_s[rows], _SATELLITE_KEY_S)
        self._bounds[names] = {
            self._satellites[int(number[run.start])]: PairBound(
                names, time_s[run], *(each[run] for each in values)
            )
            for run in Runs.of_equal(number).slices()
        }
        return self._bounds[names]

    def _samples_of(self, delays: StationDelays) -> _Samples:
        if delays.station not in self._samples:
            tracks = [track for _, track in sorted(delays.tracks.items())]
            keys_s, arcs, signals = [], [], list[int]()
            for track in tracks:
                keys_s.append(track.time_s + _SATELLITE_KEY_S * self._satellites.index(track.satellite))
                arcs.append(track.arc + len(signals))
                names = (signals_of(track, arc) for arc in range(track.arc[-1] + 1))
                signals += [self._signals.setdefault(name, len(self._signals)) for name in names]
            delay_m, elevation_deg, lat_deg, lon_deg = (
                np.concatenate([getattr(track, name) for track in tracks])
                for name in ("delay_m", "elevation_deg", "ipp_lat_deg", "ipp_lon_deg")
            )
            known = np.isfinite(delay_m)
            # Single precision places a pierce point to a metre, and halves what a large network holds.
            self._samples[delays.station] = _Samples(
                np.concatenate(keys_s)[known],
                delay_m[known].astype(np.float32),
                obliquity(elevation_deg[known]).astype(np.float32),
                unit_vector(lat_deg[known], lon_deg[known]).astype(np.float32),
                np.concatenate(arcs)[known].astype(np.int32),
                np.array(signals),
            )
        return self._samples[delays.station]


class _Difference:
    """Two stations' slant delays at the samples that they share, less the receivers' usual difference."""

    def __init__(self, first: _Samples, second: _Samples, tolerance_s: float, settings: PairSettings) -> None:
        self._first, self._second, self._settings = first, second, settings
        self._ours, self._theirs = ours, theirs = matching(first.key_s, second.key_s, tolerance_s)
        self.key_s = first.key_s[ours]
        self._arcs = first.arc[ours], second.arc[theirs]
        self._runs = runs = Runs.of_equal(self._arcs[0] + self._arcs[1])
        self._slant, other = first.obliquity[ours], second.obliquity[theirs]
        first_m, second_m = first.delay_m[ours], second.delay_m[theirs]
        # The two elevations alone make part of the difference.
        raw_m = first_m - second_m - (first_m + second_m) * (self._slant - other) / (self._slant + other)
        medians_m = np.array([_middle(raw_m[run]) for run in runs.slices()])
        self._group, usual_m, self._spread_m = self._usual(medians_m)
        self._m = raw_m - runs.spread(usual_m)
        # Levelling is constant in an arc, so a change within one is known to the noise of the phases.
        self._change_m = np.abs(raw_m - runs.spread(medians_m)) - settings.noise_m
        self._swing_m = runs.spread(runs.max(raw_m)) - runs.spread(runs.min(raw_m)) - settings.noise_m

    def may_hold_a_wall(self) -> bool:
        """Tell, before any error is taken off, whether the difference is ever large enough."""
        size_m = np.abs(self._m)
        rows = np.flatnonzero(np.maximum(size_m, self._change_m) > _LEAST_WALL_M)
        return bool(np.any(self._wall_m(rows, size_m, size_m, sound=True) > self._limit_m(rows)))

    def sure(self, sigmas_m: list[Floats], *, sound: bool) -> tuple[Ints, Floats, Floats, Floats]:
        """Give the samples at which the delays surely differ, and the other fields of `PairBound` there."""
        size_m, own_m = np.abs(self._m), self._own_m()
        arcs = [each[self._runs.starts] for each in self._arcs]
        sigma_m = np.sqrt(sigmas_m[0][arcs[0]] ** 2 + sigmas_m[1][arcs[1]] ** 2 + self._spread_m**2)
        # At one end of an arc's range the difference is half of that range, whatever the levelling.
        farthest = size_m == self._runs.spread(self._runs.max(size_m))
        sure_m = np.fmax(own_m - SURE_SIGMAS * self._runs.spread(sigma_m), farthest * self._swing_m / 2)
        rows = np.flatnonzero((sure_m > 0) | (self._change_m > _FLANK_SHARE * _LEAST_WALL_M))
        wall_m, limit_m = self._wall_m(rows, sure_m, own_m, sound=sound), self._limit_m(rows)
        near = wall_m > _FLANK_SHARE * limit_m
        spell = np.cumsum(~near | (np.diff(rows, prepend=-1) > 1) | np.isin(rows, self._runs.starts))
        wall_m *= near & np.isin(spell, spell[wall_m > limit_m])
        kept = (sure_m[rows] > 0) | (wall_m > 0)
        rows = rows[kept]
        return rows, np.maximum(sure_m[rows], 0), self._distance_m(rows), wall_m[kept]

    def _wall_m(self, rows: Ints, sure_m: Floats, own_m: Floats, *, sound: bool) -> Floats:
        """Give the part of each difference that is no bias. It is held against `_limit_m`."""
        sure_m = sure_m[rows]
        # A difference that hardly changes in its arc may be a bias, as far as biases reach.
        levelled_m = np.maximum(
            np.minimum(sure_m, 2 * self._swing_m[rows]), sound * (sure_m - _LARGEST_BIAS_M)
        )
        # A change counts where the stations differ, and not where they agree again.
        return np.asarray(np.maximum(levelled_m, np.minimum(self._change_m[rows], 2 * own_m[rows])))

    def _limit_m(self, rows: Ints) -> Floats:
        """Give the largest difference that is no wall: a smooth ionosphere's, or one that is never steep."""
        distance_m, settings = self._distance_m(rows), self._settings
        smooth_m = settings.smooth_mm_km * self._slant[rows] * distance_m / 1e6
        steep_m = settings.candidate_mm_km * np.minimum(distance_m, SCALE_M) / 1e6
        return np.asarray(np.maximum(np.maximum(smooth_m, steep_m), _LEAST_WALL_M))

    def _usual(self, medians_m: Floats) -> tuple[Ints, Floats, Floats]:
        """Give each run its group of codes, that group's usual difference, and the spread about it."""
        ours, theirs = (
            each.signals[arcs[self._runs.starts]]
            for each, arcs in zip((self._first, self._second), self._arcs, strict=True)
        )
        group = np.unique(ours * (theirs.max(initial=0) + 1) + theirs, return_inverse=True)[1]
        satellite = self.key_s[self._runs.starts] // _SATELLITE_KEY_S
        usual_m, spread_m = np.zeros(len(group)), np.full(len(group), np.inf)
        by_length = np.argsort(-self._runs.lengths, kind="stable")
        for number in range(group.max(initial=-1) + 1):
            runs = by_length[group[by_length] == number]
            longest_m = medians_m[runs[np.unique(satellite[runs], return_index=True)[1]]]
            usual_m[runs] = middle_m = _middle(longest_m)
            if len(longest_m) >= _LEAST_SATELLITES:
                spread_m[runs] = SIGMAS_PER_MAD * _middle(np.abs(longest_m - middle_m))
        return group, usual_m, spread_m

    def _own_m(self) -> Floats:
        """Give the size of each difference, less what the other satellites show at the same time.

        That part is the receivers' doing, such as a change of equipment. It is taken as the smallest
        difference of the epoch or as the median, whichever leaves less.
        """
        epoch_s = (self.key_s % _SATELLITE_KEY_S).round(2) + _SATELLITE_KEY_S * self._runs.spread(self._group)
        order = np.argsort(epoch_s, kind="stable")
        ordered_m, epochs = self._m[order], Runs.of_equal(epoch_s[order])
        by_epoch_m = np.full((len(epochs.starts), epochs.lengths.max(initial=0)), np.inf)
        by_epoch_m[np.arange(by_epoch_m.shape[1]) < epochs.lengths[:, None]] = ordered_m
        median_m = epochs.spread(leading_median(by_epoch_m, epochs.lengths))
        least_m = epochs.spread(epochs.min(np.abs(ordered_m)))
        own_m = np.empty(len(order))
        own_m[order] = np.minimum(np.abs(ordered_m) - least_m, np.abs(ordered_m - median_m))
        return own_m

    def _distance_m(self, rows: Ints) -> Floats:
        apart = self._first.pierce[self._ours[rows]] - self._second.pierce[self._theirs[rows]]
        return np.asarray(SHELL_RADIUS_M * np.sqrt(np.einsum("ij,ij->i", apart, apart)), dtype=float)


def _middle(values: Floats) -> float:
    """The median, at a fraction of what NumPy's costs on a short array."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _neighbours(stations: Mapping[str, StationDelays], longest_m: float) -> list[Names]:
    """Pair each station with the nearest in each quadrant, so that a wall on any side of it parts a pair."""
    names = sorted(name for name, delays in stations.items() if delays.tracks)
    site_m = np.array([stations[name].position_m for name in names])
    pairs = set()
    for name, own_m in zip(names, site_m, strict=True):
        apart_m = np.linalg.norm(site_m - own_m, axis=1)
        east_m, north_m = enu_axes(*lat_lon_deg(own_m))[:2] @ (site_m - own_m).T
        quadrant, order = 2 * (east_m > 0) + (north_m > 0), np.argsort(apart_m, kind="stable")
        usable = order[(apart_m[order] >= ONE_ANTENNA_M) & (apart_m[order] <= longest_m)]
        nearest = usable[np.unique(quadrant[usable], return_index=True)[1]]
        pairs |= {(min(name, names[index]), max(name, names[index])) for index in nearest}
    return sorted(pairs)
