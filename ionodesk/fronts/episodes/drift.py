"""The velocity at which a pattern drifts over the stations, from correlating their rates.

First every peak of every correlation is a possible lag, and the straight front that explains the most of them
is chosen. Then the stations are correlated again by their depth in that front, since the pierce points do not
cross it at a steady pace.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.correlation import sliding_pearson
from ionodesk.fronts.episodes.likeness import (
    LagCurve,
    feature_row,
    independent_samples,
    pattern,
    period_steps,
)
from ionodesk.fronts.episodes.velocity import SHORTEST_WAVE_M, Drift, StationLag
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.plane import (
    BEND_OF_THREE,
    FASTEST_M_S,
    LARGEST_UNCERTAINTY,
    Crossings,
    each_in_line,
    in_line,
    least_squares,
    normal_of,
)
from ionodesk.fronts.settings import EstimationSettings

_MOST_STEPS = 160
"""In a window. Faster data are averaged down to this, which also lowers their noise."""
_LEAST_STEPS = 8
"""Fewer values correlate well by chance."""
_SLOWEST_CLOSING_M_S = 15.0
"""Sets the longest lag that is tried. A pattern that passes more slowly changes before it arrives."""
_LONGEST_LAG_WINDOWS = 2.0
"""No lag is tried that is longer than this many windows."""
_LEAST_OVERLAP = 0.6
"""A lag counts only if both stations have data over this share of the window."""
_PEAKS = 5
"""Of each correlation, this many peaks are taken as possible lags."""
_BEND_SHARE = 0.15
"""A bent front may reach a station early or late by about this share of its distance from the reference."""
_OTHER_SOLUTION = 0.4
"""A slowness that differs from the best by more than this share of it is a rival solution."""
_RIVAL_MISFIT = 1.3
"""A rival is ruled out when it leaves this many times as much unexplained as the best solution does."""
_RIVAL_GAP = 0.02
"""Added to the best solution's misfit first, so that two nearly perfect solutions count as equal."""
_LEAST_PACE = 0.25
"""Depth serves as a clock while the pierce point closes at this share of its pace at the feature, or more."""
_ROUNDS = 2
"""Of correlating by depth. The second uses the velocity that the first has corrected."""
_SIGNIFICANCE = 5.5
"""In standard deviations of Fisher's z. Unrelated rates reach about 4 at the best of all the lags tried."""
_REACH = 2.5
"""The range of the slowness reaches this many sigmas."""
_LEAST_BEND = (BEND_OF_THREE / _REACH, 0.04, 0.02)
"""For three, four and more stations: the least sigma of a crossing, as a share of the network's radius."""
_FEW_RESIDUALS = (4.0, 2.0, 1.5, 1.3, 1.2)
"""For one, two and more spare stations: how far the true scatter may exceed the one that they show."""
_SAMPLING_SHARE = 0.1
"""The sigma of a lag from sampling alone, as a share of the interval."""
_CIRCLE = normal_of(np.arange(0.0, 360.0, 22.5))
"""The range of the slowness is traced at these directions, which miss its extremes by at most 2 %."""


class NoDrift(Exception):
    """The stations cannot give a velocity. The text says why."""


@dataclass(frozen=True, eq=False)
class _Frame:
    """A window of the reference station, and a flat map round its pierce point at the feature."""

    grid_s: Floats
    feature_s: float
    origin_m: Floats
    axes: Floats

    @cached_property
    def step_s(self) -> float:
        return float(self.grid_s[1] - self.grid_s[0])

    def widened_s(self, steps: int) -> Floats:
        return float(self.grid_s[0]) + self.step_s * np.arange(-steps, len(self.grid_s) + steps, dtype=float)

    def lags_s(self, steps: int) -> Floats:
        return self.step_s * np.arange(-steps, steps + 1, dtype=float)

    def motion(self, seen: Pass, time_s: float) -> tuple[Floats, Floats]:
        row = seen.row_at(time_s)
        velocity_m_s = self.axes @ seen.pierce_m_s[row]
        place_m = self.axes @ (seen.pierce_m[row] - self.origin_m)
        return place_m + velocity_m_s * (time_s - seen.time_s[row]), velocity_m_s


def measure_drift(
    stations: Sequence[Pass],
    window_s: tuple[float, float],
    settings: EstimationSettings,
    *,
    marked: bool = False,
) -> Drift:
    """The drift of what the first station saw in a window. Raises `NoDrift`.

    A regular wave matches again after every period. If the engineer `marked` it, the lags that would make it
    shorter than any travelling wave are ruled out.
    """
    reference = stations[0]
    start_s, end_s = max(window_s[0], reference.time_s[0]), min(window_s[1], reference.time_s[-1])
    step_s = max(
        float(np.median([seen.interval_s for seen in stations])) / 2, (end_s - start_s) / _MOST_STEPS
    )
    grid_s = np.arange(start_s + step_s / 2, end_s, step_s)
    if len(grid_s) < _LEAST_STEPS:
        raise NoDrift("The data are too short to be correlated.")
    own = pattern(reference, reference.time_s, slice(None), grid_s, len(grid_s))
    if np.isfinite(own).sum() < _LEAST_STEPS:
        raise NoDrift("The data have too many gaps to be correlated.")
    feature_s = float(grid_s[0] + step_s * feature_row(own))
    row = reference.row_at(feature_s)
    frame = _Frame(grid_s, feature_s, reference.pierce_m[row], reference.axes(row)[:2])
    stations = [seen for seen in stations if seen.time_s[0] <= feature_s <= seen.time_s[-1]]
    _check_layout(stations)
    motions = np.array([frame.motion(seen, feature_s) for seen in stations])
    apart_m = motions[1:, 0] - motions[0, 0]
    curves = [_curve(seen, own, frame, away) for seen, away in zip(stations[1:], apart_m, strict=True)]
    try:
        slowness_s_m, long_wave = _best_slowness_s_m(curves, apart_m, step_s), False
    except NoDrift:
        if not (marked and (period := period_steps(own))):
            raise
        slowness_s_m = _best_slowness_s_m(curves, apart_m, step_s, period * step_s / SHORTEST_WAVE_M)
        long_wave = True
    normal = slowness_s_m / np.linalg.norm(slowness_s_m)
    speed_m_s = float(1 / np.linalg.norm(slowness_s_m) + normal @ motions[0, 1])
    for _ in range(_ROUNDS):
        used, crossings, lags, looks = _by_depth(stations, frame, normal, speed_m_s, settings)
        normal, speed = least_squares(crossings).velocity()
        speed_m_s = float(speed)
    _check_likeness(lags, looks, len(stations), settings)
    return replace(_with_range(used, crossings, lags, curves, frame), long_wave=long_wave)


def _check_layout(stations: Sequence[Pass]) -> None:
    if len(stations) < 3:
        raise NoDrift("A drift needs three stations near each other that see the same pattern.")
    if in_line(np.array([seen.delays.position_m for seen in stations])):
        raise NoDrift("The stations lie in a line, so their lags do not determine the drift.")


def _curve(seen: Pass, own: Floats, frame: _Frame, apart_m: Floats) -> LagCurve:
    longest = np.linalg.norm(apart_m) / _SLOWEST_CLOSING_M_S / frame.step_s + _LEAST_STEPS
    steps = int(min(longest, _LONGEST_LAG_WINDOWS * len(own)))
    theirs = pattern(seen, seen.time_s, slice(None), frame.widened_s(steps), len(own))
    return LagCurve(seen.station, frame.lags_s(steps), sliding_pearson(own, theirs, _LEAST_OVERLAP))


def _best_slowness_s_m(
    curves: Sequence[LagCurve], apart_m: Floats, step_s: float, largest_s_m: float = np.inf
) -> Floats:
    """Any peak of two stations gives a front. The best one meets high peaks at all the others too."""
    lags_s, heights = np.array([curve.peaks(_PEAKS) for curve in curves]).swapaxes(0, 1)
    first, second = np.indices((_PEAKS, _PEAKS)).reshape(2, -1)
    pairs = np.array(list(combinations(range(len(curves)), 2)))
    pairs = pairs[~each_in_line(np.insert(apart_m[pairs], 0, 0.0, axis=1))]
    rows, peaks = pairs[:, :, None], np.array([first, second])
    solved = np.linalg.solve(apart_m[pairs], lags_s[rows, peaks]).swapaxes(1, 2)
    slowness_s_m = solved[(heights[rows, peaks] > 0).all(axis=1)]
    slowness_s_m = slowness_s_m[np.linalg.norm(slowness_s_m, axis=1) <= largest_s_m]
    if not len(slowness_s_m):
        raise NoDrift("The stations saw different patterns, so no lags could be found.")
    size_s_m = np.linalg.norm(slowness_s_m, axis=1)
    tolerance_s = step_s + _BEND_SHARE * np.outer(size_s_m, np.linalg.norm(apart_m, axis=1))
    miss = (lags_s - (slowness_s_m @ apart_m.T)[..., None]) / tolerance_s[..., None]
    misfit = 1 - (heights * np.exp(-(miss**2) / 2)).max(axis=2).mean(axis=1)
    best = int(np.argmin(misfit))
    if size_s_m[best] < 1 / FASTEST_M_S:
        raise NoDrift("It reached all stations at once, as far as the lags can tell, so it has no drift.")
    rivals = np.linalg.norm(slowness_s_m - slowness_s_m[best], axis=1) > _OTHER_SOLUTION * size_s_m[best]
    if (misfit[rivals] < _RIVAL_MISFIT * (misfit[best] + _RIVAL_GAP)).any():
        raise NoDrift("The pattern matches at several lags, and the stations cannot tell which is right.")
    return np.asarray(slowness_s_m[best])


def _by_depth(
    stations: Sequence[Pass], frame: _Frame, normal: Floats, speed_m_s: float, settings: EstimationSettings
) -> tuple[list[Pass], Crossings, list[tuple[float, float]], float]:
    """The stations that match, their crossings, each one's coefficient with the reference and with the rest,
    and the number of independent samples behind a coefficient."""
    place_m, velocity_m_s = frame.motion(stations[0], frame.feature_s)
    closing_m_s, toward = speed_m_s - float(normal @ velocity_m_s), normal @ frame.axes
    width = len(frame.grid_s)
    own = np.empty(0)
    found = []
    for seen in stations:
        depth_m = speed_m_s * (seen.time_s - frame.feature_s) - (seen.pierce_m - frame.origin_m) @ toward
        clock_s = frame.feature_s + (depth_m + normal @ place_m) / closing_m_s
        apart_m = frame.motion(seen, frame.feature_s)[0] - place_m
        rows = _advancing(seen, clock_s, frame.feature_s + float(normal @ apart_m) / closing_m_s)
        clock_s = clock_s[rows]
        if len(clock_s) < _LEAST_STEPS // 2:
            if seen is stations[0]:
                break
            continue
        if seen is stations[0]:
            own = aligned = pattern(seen, clock_s, rows, frame.grid_s, width)
            feature_s = float(frame.grid_s[0] + frame.step_s * feature_row(own))
            lag_s, height = 0.0, 1.0
        else:
            tolerance_s = frame.step_s + _BEND_SHARE * float(np.linalg.norm(apart_m)) / closing_m_s
            steps = int(min(_REACH * tolerance_s / frame.step_s, width)) + 2
            theirs = pattern(seen, clock_s, rows, frame.widened_s(steps), width)
            curve = LagCurve("", frame.lags_s(steps), sliding_pearson(own, theirs, _LEAST_OVERLAP))
            lags_s, heights = curve.peaks(_PEAKS)
            best = int(np.argmax(heights * np.exp(-((lags_s / (2 * tolerance_s)) ** 2) / 2)))
            lag_s, height = float(lags_s[best]), float(heights[best])
            aligned = np.interp(frame.grid_s + lag_s, frame.widened_s(steps), theirs)
        if height >= settings.least_correlation and clock_s[0] <= feature_s + lag_s <= clock_s[-1]:
            found.append(
                (seen, float(np.interp(feature_s + lag_s, clock_s, seen.time_s[rows])), height, aligned)
            )
    if len(found) < 3 or found[0][0] is not stations[0]:
        raise NoDrift(f"Fewer than three stations correlate at {settings.least_correlation:g} or better.")
    used, times_s = [each[0] for each in found], np.array([each[1] for each in found])
    _check_layout(used)
    motions = np.array([frame.motion(seen, time_s) for seen, time_s in zip(used, times_s, strict=True)])
    crossings = Crossings(times_s, motions[:, 0], motions[:, 1], np.ones(len(used)))
    # Lags close round a triangle only if its far side, away from the reference, also matches at them.
    together = np.corrcoef(np.nan_to_num([each[3] for each in found]))
    with_rest = (together.sum(axis=1) - 1) / (len(found) - 1)
    lags = [(each[2], float(rest)) for each, rest in zip(found, with_rest, strict=True)]
    return used, crossings, lags, independent_samples(own)


def _advancing(seen: Pass, clock_s: Floats, near_s: float) -> slice:
    """The samples round a time in which the pierce point keeps going deeper into the front."""
    stalled = (clock_s[1:] - clock_s[:-1] < _LEAST_PACE * seen.step_s[1:]).nonzero()[0]
    after = int(stalled.searchsorted(seen.row_at(near_s)))
    return slice(
        int(stalled[after - 1]) + 1 if after else 0,
        int(stalled[after]) + 1 if after < len(stalled) else len(clock_s),
    )


def _check_likeness(
    lags: Sequence[tuple[float, float]], looks: float, offered: int, settings: EstimationSettings
) -> None:
    if 2 * len(lags) <= offered:
        raise NoDrift(f"Only {len(lags)} of {offered} stations near each other saw the same pattern.")
    mean = float(np.mean([rest for _, rest in lags]))
    if np.arctanh(min(mean, 1 - 1e-9)) * np.sqrt(looks * (len(lags) - 1)) < _SIGNIFICANCE:
        raise NoDrift(f"The stations correlate at {mean:.2f}, which could be chance for so short a pattern.")


def _with_range(
    used: Sequence[Pass],
    crossings: Crossings,
    lags: Sequence[tuple[float, float]],
    curves: Sequence[LagCurve],
    frame: _Frame,
) -> Drift:
    fit, spare = least_squares(crossings), len(used) - 3
    size_s_m = float(np.linalg.norm(fit.slowness_s_m))
    radius_m = float(np.sqrt(np.mean(np.sum(crossings.centred(crossings.pattern_m) ** 2, axis=1))))
    sigma_s = np.hypot(
        _LEAST_BEND[min(spare, len(_LEAST_BEND) - 1)] * radius_m * size_s_m,
        _SAMPLING_SHARE * max(frame.step_s, *(seen.interval_s for seen in used)),
    )
    if spare:
        scatter_s = np.sqrt(fit.residual_s @ fit.residual_s / spare)
        sigma_s = max(sigma_s, scatter_s * _FEW_RESIDUALS[min(spare, len(_FEW_RESIDUALS)) - 1])
    sizes, axes = np.linalg.eigh(fit.gain @ fit.gain.T)
    spread_s_m = _REACH * sigma_s * (_CIRCLE * np.sqrt(np.maximum(sizes, 0))) @ axes.T
    uncertainty = float(np.linalg.norm(spread_s_m, axis=1).max()) / max(size_s_m, 1e-12)
    if uncertainty > LARGEST_UNCERTAINTY:
        raise NoDrift(
            "The lags are too uncertain, or too much at odds with a straight front, to give a drift."
        )
    normals, speeds_m_s = fit.velocity(fit.slowness_s_m + np.vstack([np.zeros(2), spread_s_m]))
    return Drift(
        satellite=used[0].track.satellite,
        time_s=float(crossings.time_s.mean()),
        site_m=used[0].delays.position_m,
        place_m=frame.origin_m + crossings.position_m.mean(axis=0) @ frame.axes,
        normals=normals @ frame.axes,
        speeds_m_s=speeds_m_s,
        lags=tuple(
            StationLag(seen.station, float(time_s - crossings.time_s[0]), float(residual_s), coefficient)
            for seen, time_s, residual_s, (coefficient, _) in zip(
                used, crossings.time_s, fit.residual_s, lags, strict=True
            )
        ),
        curves=tuple(curves),
    )
