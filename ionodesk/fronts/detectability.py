"""Which fronts a network is sure to detect (Caamano 2021, section 6.1.1 and Figure 7)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.jobs.progress import Progress, silent, tracked

SPEEDS_M_S: Floats = np.arange(0.0, 1201.0, 25.0)
SLOPES_MM_KM: Floats = np.arange(25.0, 1001.0, 25.0)
"""The axes of the diagram. They cover the published threat models."""
ELEVATIONS_DEG = (0.0, 15.0, 35.0, 60.0)
"""A curve is drawn for the satellites above each of these."""
LEAST_WIDTH_KM = 25.0
"""The narrowest front of the threat models. A fast one may pass within the interval of a rate."""

_SAMPLES_FOR_SHARES = 3000
"""So many samples give a share to about 1 %."""
_COSINES: Floats = np.cos(np.radians(np.arange(5.0, 180.0, 10.0)))
_SAMPLE_STEP_S, _MOST_SAMPLES = 30, 20_000
"""A pierce point's speed changes slowly, so a station's tracks are thinned to this step, or to so many
samples."""
_LEAST_CLOSING_M_S, _NEVER_MM_KM = 1e-9, 1e6
"""A pierce point that keeps pace gets this closing speed. The slope that it needs is then beyond the
second."""


@dataclass(frozen=True, eq=False)
class Detectability:
    """Over every direction, and over the satellites, times and stations of the data. Noise is left out."""

    speed_m_s: Floats
    slope_mm_km: Floats
    """Slant."""
    least_rate_mm_s: Floats
    """The paper's figure, shape (slopes, speeds). Zero where a pierce point can keep pace."""
    detected_share: Floats
    """The share of directions and samples at which the threshold is exceeded, shape (slopes, speeds)."""
    sure_slope_mm_km: Mapping[float, Floats]
    """By least elevation, for each speed: the slope above which all of them detect it; NaN if none is."""


def detectability(
    stations: Mapping[str, StationDelays], thresholds: Thresholds, progress: Progress = silent
) -> Detectability:
    """A front of slope g and speed v makes a rate of g |v - v_IPP . n|, least when they go the same way."""
    samples = [
        _samples(delays, thresholds)
        for _, delays in tracked(sorted(stations.items()), progress, "Detectability")
    ]
    every = np.concatenate(samples, axis=1)
    some = every[:, :: max(1, every.shape[1] // _SAMPLES_FOR_SHARES)]
    shares = np.empty((len(SLOPES_MM_KM), len(SPEEDS_M_S)))
    sure = {least_deg: np.full(len(SPEEDS_M_S), np.nan) for least_deg in ELEVATIONS_DEG}
    for column, speed_m_s in enumerate(tracked(SPEEDS_M_S.tolist(), progress, "Detectability")):
        needed = np.sort(_needed_mm_km(some, np.abs(speed_m_s - np.outer(_COSINES, some[1]))), axis=None)
        shares[:, column] = np.searchsorted(needed, SLOPES_MM_KM) / len(needed)
        # The slowest pass is the worst for a wide front, the fastest for one that passes within an interval.
        slowest = _needed_mm_km(every, np.maximum(speed_m_s - every[1], 0.0))
        worst = np.maximum(slowest, _needed_mm_km(every, speed_m_s + every[1]))
        for least_deg, curve in sure.items():
            above = worst[every[0] >= least_deg]
            if len(above) and above.max() < _NEVER_MM_KM:
                curve[column] = above.max()
    least_rate_mm_s = np.outer(SLOPES_MM_KM, np.maximum(SPEEDS_M_S - every[1].max(), 0.0)) / 1000
    return Detectability(SPEEDS_M_S, SLOPES_MM_KM, least_rate_mm_s, shares, sure)


def _samples(delays: StationDelays, thresholds: Thresholds) -> Floats:
    """Rows: elevation, pierce point's speed, then threshold and interval of each of the two rates."""
    tracks = [track for _, track in sorted(delays.tracks.items())]
    total = sum(len(track.time_s) for track in tracks)
    every = max(1, round(_SAMPLE_STEP_S / delays.interval_s), total // _MOST_SAMPLES)
    elevation_deg = np.concatenate([track.elevation_deg[::every] for track in tracks])
    speed_m_s = np.concatenate([np.hypot(t.ipp_east_m_s[::every], t.ipp_north_m_s[::every]) for t in tracks])
    rows = [elevation_deg, speed_m_s]
    for index in (0, -1):
        rows.append(thresholds.threshold_mm_s(delays.station, elevation_deg, averaged=bool(index)))
        rows.append(np.full(len(elevation_deg), thresholds.curves[delays.station][index].interval_s))
    return np.asarray(np.array(rows)[:, np.isfinite(speed_m_s)])


def _needed_mm_km(samples: Floats, closing_m_s: Floats) -> Floats:
    """The least slope that exceeds either threshold. A short ramp may be shared between two intervals."""
    slopes = [
        1000
        * threshold_mm_s
        / np.clip(closing_m_s, _LEAST_CLOSING_M_S, 1000 * LEAST_WIDTH_KM / (2 * interval_s))
        for threshold_mm_s, interval_s in (samples[2:4], samples[4:6])
    ]
    return np.asarray(np.minimum(*slopes))
