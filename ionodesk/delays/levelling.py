"""The level of each arc: phases give the shape of a delay, and codes its size."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.batch import SIGMAS_PER_MAD
from ionodesk.delays.tracks import Track

_OUTLIER_SIGMAS = 5.0  # Noise gets there about once in a million samples.
_LEAST_OUTLIER_M = 5.0  # At the zenith. A smaller error hardly moves the mean of an arc.
_LEAST_ELEVATION_DEG = 1.0  # So that no weight is zero.
_MULTIPATH_S = 600.0  # A reflection from nearby ground takes about this long to change its sign.
_LEAST_POOLED_S = 3 * _MULTIPATH_S  # A shorter arc hides much of its multipath in its level.
_LEAST_SLOW_SHARE = 0.1  # Of the white variance: no antenna is free of multipath.
_USUAL_MULTIPATH_M = 0.3  # Of the code delay at the zenith, for data too short to show their own.
_LEAST_SIGMA_M = 0.08  # The receiver's bias drifts through the day, and differs a little by satellite.


def arc_means(values: Floats, weights: Floats, arc: Ints) -> Floats:
    """The weighted mean of each arc (numbered from 0), without missing values; NaN if all are."""
    if not (known := np.isfinite(values)).all():
        values, weights = np.where(known, values, 0.0), np.where(known, weights, 0.0)
    total, summed = np.bincount(arc, weights), np.bincount(arc, values * weights)
    return np.asarray(summed / np.where(total > 0, total, np.nan))


def levelling_weights(elevation_deg: Floats) -> Floats:
    """sin^2 of the elevation, since code noise and multipath grow toward the horizon."""
    return np.asarray(np.sin(np.radians(np.maximum(elevation_deg, _LEAST_ELEVATION_DEG))) ** 2)


def without_outliers(offset_m: Floats, weights: Floats, arc: Ints) -> Floats:
    """Code less phase, with NaN for gross code errors, of which one could move a whole arc."""
    scale = np.sqrt(weights)
    suspect = np.abs(offset_m - arc_means(offset_m, weights, arc)[arc]) * scale > _LEAST_OUTLIER_M
    if not suspect.any():
        return offset_m
    cleaned_m = offset_m.copy()
    for number in np.unique(arc[suspect]):
        span = slice(*np.searchsorted(arc, [number, number + 1]))
        error_m = np.abs(offset_m[span] - np.nanmedian(offset_m[span])) * scale[span]
        limit_m = max(_OUTLIER_SIGMAS * SIGMAS_PER_MAD * float(np.nanmedian(error_m)), _LEAST_OUTLIER_M)
        cleaned_m[span][error_m > limit_m] = np.nan
    return cleaned_m


def levelled_m(shape_m: Floats, level_m: Floats, weights: Floats, arc: Ints) -> Floats:
    """`shape_m`, moved in each arc onto the weighted mean of `level_m`; NaN in an arc that has none."""
    offset_m = without_outliers(level_m - shape_m, weights, arc)
    return np.asarray(shape_m + arc_means(offset_m, weights, arc)[arc])


def levelling_sigmas_m(tracks: Sequence[Track], interval_s: float) -> list[Floats]:
    """For each track, the standard deviation of each arc's level; NaN for an arc with no codes.

    Code less phase is taken as white noise plus multipath that lasts ten minutes, both growing as
    1 / sin(elevation). Their sizes come from all of a station's arcs on the same codes, since a short arc
    hides its multipath in its level. An arc that scatters more than the others is scaled up.
    """
    arcs = [_arc_scatter(track) for track in tracks]
    pooled: dict[tuple[str, ...], Floats] = defaultdict(lambda: np.zeros(3))
    for track, scatter in zip(tracks, arcs, strict=True):
        for number in np.flatnonzero(scatter.count * interval_s >= _LEAST_POOLED_S):
            sums = np.array([1, scatter.total_m2[number], scatter.white_m2[number]]) * scatter.count[number]
            pooled[_codes(track, int(number))] += np.nan_to_num(sums)
    sigmas_m = []
    for track, scatter in zip(tracks, arcs, strict=True):
        sums = np.array([pooled[_codes(track, number)] for number in range(len(scatter.count))])
        count = np.where(sums[:, 0] > 0, sums[:, 0], np.nan)
        white_m2 = np.fmax(sums[:, 2] / count, scatter.white_m2)
        slow_m2 = np.fmax(
            np.fmax(sums[:, 1] / count, scatter.total_m2) - white_m2, _LEAST_SLOW_SHARE * white_m2
        )
        slow_m2 = np.where(np.isnan(count), np.fmax(slow_m2, _USUAL_MULTIPATH_M**2), slow_m2)
        looks = np.maximum(scatter.count * interval_s / (2 * _MULTIPATH_S), 1)
        samples = np.maximum(scatter.count, 1)
        variance_m2 = (np.nan_to_num(white_m2) / samples + slow_m2 / looks) / scatter.weight
        sigmas_m.append(np.sqrt(variance_m2 + _LEAST_SIGMA_M**2))
    return sigmas_m


def _codes(track: Track, arc: int) -> tuple[str, ...]:
    """Simulated tracks name no signals."""
    return (track.satellite[0], *(track.signals[arc].codes if arc in track.signals else ()))


@dataclass(frozen=True, eq=False)
class _Scatter:
    """Of code less phase in each arc, with variances scaled to the zenith."""

    count: Floats
    weight: Floats
    total_m2: Floats
    white_m2: Floats


def _arc_scatter(track: Track) -> _Scatter:
    weights, even = levelling_weights(track.elevation_deg), np.ones(len(track.arc))
    error_m = without_outliers(track.code_delay_m - track.delay_m, weights, track.arc)
    known = np.isfinite(error_m)
    change_m = np.where(np.isnan(track.rate_mm_s), np.nan, np.diff(error_m, prepend=np.nan))
    return _Scatter(
        np.bincount(track.arc, known).astype(float),
        arc_means(np.where(known, weights, np.nan), even, track.arc),
        arc_means(weights * error_m**2, even, track.arc),
        arc_means(weights * change_m**2 / 2, even, track.arc),
    )
