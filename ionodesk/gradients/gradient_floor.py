"""The part of the vertical gradients between near stations that no levelling or bias error can explain.

Those errors are one constant of slant delay while both stations keep lock on a satellite. The constant that
fits best is taken out of each such stretch. Some ionosphere goes with it, so what is left is a lower bound.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import obliquity, shell_distance_m
from ionodesk.gradients.pairs import PairSeries, baseline_km, pair_series
from ionodesk.jobs.progress import Progress, silent, tracked

LEAST_BASELINE_KM = 10.0
"""Over less, a centimetre of phase multipath would pass for a gradient."""
MOST_PAIRS = 20


def floor_mm_km(
    stations: Sequence[StationDelays],
    baselines_km: tuple[float, float],
    satellites: Sequence[str],
    min_elevation_deg: float,
    progress: Progress = silent,
) -> float | None:
    """The RMS over some pairs of stations with such baselines; None if there are none."""
    low_km, high_km = max(baselines_km[0], LEAST_BASELINE_KM), baselines_km[1]
    ordered = sorted(stations, key=lambda station: station.station)
    pairs = [pair for pair in combinations(ordered, 2) if low_km <= baseline_km(*pair) < high_km]
    left = [
        _unexplained_mm_km(pair_series(first, second, satellite), min_elevation_deg)
        for first, second in tracked(pairs[:: len(pairs) // (MOST_PAIRS + 1) + 1], progress, "Near stations")
        for satellite in satellites
        if satellite in first.tracks and satellite in second.tracks
    ]
    samples = sum(map(len, left))
    return float(np.sqrt(sum(each @ each for each in left) / samples)) if samples else None


def _unexplained_mm_km(series: PairSeries, min_elevation_deg: float) -> Floats:
    high = series.first.elevation_deg[series.in_first] >= min_elevation_deg
    ends = ((series.first, series.in_first[high]), (series.second, series.in_second[high]))
    slant = [obliquity(track.elevation_deg[at]) for track, at in ends]
    delay_m = [track.delay_m[at] for track, at in ends]
    apart_m = shell_distance_m(*(unit_vector(t.ipp_lat_deg[at], t.ipp_lon_deg[at]) for t, at in ends))
    gradient = 1e6 * (delay_m[0] / slant[0] - delay_m[1] / slant[1]) / apart_m
    of_error = 2e6 / (slant[0] + slant[1]) / apart_m
    stretch = np.unique(series.arc[high], return_inverse=True)[1]
    error_m = np.bincount(stretch, gradient * of_error) / np.bincount(stretch, of_error**2)
    left: Floats = gradient - error_m[stretch] * of_error
    return left[np.isfinite(left)]
