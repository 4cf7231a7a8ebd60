"""Lower bounds on the slope from station pairs. They need no speed, and hold across a loss of lock.

No calibration is needed: the satellite's bias cancels, and the receivers' is the pair's usual difference.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.levelling import levelling_sigmas_m
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.fronts.episodes.slopes import SCALE_M
from ionodesk.fronts.episodes.stretches import SURE_SIGMAS
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import obliquity, shell_distance_m
from ionodesk.gradients.pairs import ONE_ANTENNA_M, PairSeries, PairSettings, pair_series
from ionodesk.jobs.progress import Progress, tracked

_NEIGHBOURS = 4
"""Each station is paired with this many of the nearest. A longer baseline only averages a gradient away."""
_LEAST_SATELLITES = 4
"""With fewer, the pair's usual difference is not known, and only changes within an arc count."""


@dataclass(frozen=True, eq=False)
class PairBound:
    """One pair's lower bound on one satellite, at each epoch that they share."""

    stations: tuple[str, str]
    time_s: Floats
    slope_mm_km: Floats
    distance_km: Floats
    """Between the pierce points, on the shell."""
    candidate: Bools
    """It is steep enough to be an episode by itself, and does not stay as steady as a bias would."""


def pair_bounds(
    stations: Mapping[str, StationDelays], settings: PairSettings, progress: Progress
) -> dict[tuple[str, str], list[PairBound]]:
    """By station and satellite."""
    pairs = _neighbours(stations, 1000 * settings.max_baseline_km)
    sigmas_m: dict[Track, Floats] = {}
    for name in {name for pair in pairs for name in pair}:
        tracks = list(stations[name].tracks.values())
        sigmas_m |= dict(zip(tracks, levelling_sigmas_m(tracks, stations[name].interval_s), strict=True))
    found = defaultdict(list)
    for names in tracked(pairs, progress, "Comparing station pairs"):
        first, second = stations[names[0]], stations[names[1]]
        by_system = defaultdict(list)
        for satellite in sorted(first.tracks.keys() & second.tracks.keys()):
            if len((series := pair_series(first, second, satellite)).in_first):
                by_system[satellite[0]].append(series)
        for every in by_system.values():
            for series, bound in zip(every, _bounds(names, every, sigmas_m, settings), strict=True):
                for name in names:
                    found[name, series.first.satellite].append(bound)
    return dict(found)


def _neighbours(stations: Mapping[str, StationDelays], longest_m: float) -> list[tuple[str, str]]:
    names = sorted(stations)
    site_m = np.array([stations[name].position_m for name in names])
    pairs = set()
    for name, own_m in zip(names, site_m, strict=True):
        apart_m = np.linalg.norm(site_m - own_m, axis=1)
        usable = [i for i in np.argsort(apart_m, kind="stable") if ONE_ANTENNA_M <= apart_m[i] <= longest_m]
        pairs |= {(min(name, names[i]), max(name, names[i])) for i in usable[:_NEIGHBOURS]}
    return sorted(pairs)


def _bounds(
    names: tuple[str, str], every: list[PairSeries], sigmas_m: Mapping[Track, Floats], settings: PairSettings
) -> Iterator[PairBound]:
    """For the satellites of one system, which share the receivers' bias."""
    differences_m = list(map(_difference_m, every))
    medians_m = np.array([np.median(each) for each in differences_m])
    usual_m = float(np.median(medians_m))
    spread_m = SIGMAS_PER_MAD * float(np.median(np.abs(medians_m - usual_m)))
    # What all satellites show at once is the receivers' doing, such as a change of equipment.
    epochs_s, epoch = np.unique(np.concatenate([series.time_s for series in every]), return_inverse=True)
    common_m = np.full(len(epochs_s), np.inf)
    np.minimum.at(common_m, epoch, np.abs(np.concatenate(differences_m) - usual_m))
    for series, difference_m in zip(every, differences_m, strict=True):
        first, second = series.first, series.second
        sigma_m = np.hypot(
            sigmas_m[first][first.arc[series.in_first]], sigmas_m[second][second.arc[series.in_second]]
        )
        size_m = np.abs(difference_m - usual_m)
        clear_m = size_m - common_m[np.searchsorted(epochs_s, series.time_s)]
        clear_m -= SURE_SIGMAS * np.hypot(sigma_m, spread_m)
        if len(every) < _LEAST_SATELLITES:
            clear_m[:] = 0
        # Levelling is constant in an arc, so at one end of the arc's range the difference is half of that.
        starts = np.flatnonzero(np.diff(series.arc, prepend=-1))
        lengths = np.diff(starts, append=len(size_m))
        swing_m = np.maximum.reduceat(difference_m, starts) - np.minimum.reduceat(difference_m, starts)
        swing_m = np.repeat(swing_m - settings.noise_m, lengths)
        farthest = size_m == np.repeat(np.maximum.reduceat(size_m, starts), lengths)
        clear_m = np.fmax(clear_m, np.maximum(farthest * swing_m / 2, 0))
        distance_m = shell_distance_m(
            unit_vector(first.ipp_lat_deg[series.in_first], first.ipp_lon_deg[series.in_first]),
            unit_vector(second.ipp_lat_deg[series.in_second], second.ipp_lon_deg[series.in_second]),
        )
        per_m = 1e6 / np.maximum(distance_m, SCALE_M)
        candidate = (clear_m * per_m > settings.candidate_mm_km) & (swing_m * per_m > 2 * settings.bias_mm_km)
        yield PairBound(names, series.time_s, clear_m * per_m, distance_m / 1000, candidate)


def _difference_m(series: PairSeries) -> Floats:
    """Of the slant delays, less what the two elevations alone make of it."""
    first_m, second_m = series.first.delay_m[series.in_first], series.second.delay_m[series.in_second]
    first = obliquity(series.first.elevation_deg[series.in_first])
    second = obliquity(series.second.elevation_deg[series.in_second])
    return np.asarray(first_m - second_m - (first_m + second_m) * (first - second) / (first + second))
