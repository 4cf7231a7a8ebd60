"""From a satellite's series and slips to its track: arcs, levels, rates and pierce points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.levelling import arc_means, levelled_m, levelling_weights
from ionodesk.delays.series import Series, steps
from ionodesk.delays.tracks import Track
from ionodesk.gnss.frames import lat_lon_deg
from ionodesk.gnss.shell import SHELL_RADIUS_M, pierce_vector

SAMPLE_FIELDS = (
    "time_s", "arc", "delay_m", "rate_mm_s", "code_delay_m", "cmc_delay_m", "elevation_deg", "azimuth_deg",
    "ipp_lat_deg", "ipp_lon_deg", "ipp_east_m_s", "ipp_north_m_s",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Cut:
    """A series cut into arcs."""

    track: Track | None
    dropped: int
    """Samples in arcs that were too short."""


def cut_into_arcs(
    series: Series, slipped: Bools, code_lag_m: Floats, station_deg: tuple[float, float], least_samples: int
) -> Cut:
    """The track of a series, given the samples that follow a slip and the receiver's code jumps by epoch."""
    starts = slipped | ~series.follows
    piece = np.cumsum(starts) - 1
    kept = np.bincount(piece)[piece] >= least_samples
    if not kept.any():
        return Cut(None, len(kept))
    starts, time_s, elevation_deg = starts[kept], series.time_s[kept], series.elevation_deg[kept]
    arc = np.cumsum(starts) - 1
    weights = levelling_weights(elevation_deg)
    phase_m, code_m = series.phase_delay_m[kept], series.code_delay_m[kept]
    delay_m = levelled_m(phase_m, code_m, weights, arc)
    if (uncoded := np.isnan(delay_m)).any():  # Their rates are as good as any; their level is unknown.
        delay_m[uncoded] = (phase_m - arc_means(phase_m, weights, arc)[arc])[uncoded]
    cmc_m = series.cmc_delay_m[kept] + series.cmc_per_code * code_lag_m[series.epoch[kept]]
    step_s = np.where(starts, np.nan, steps(time_s))
    azimuth_deg = series.azimuth_deg[kept]
    pierce = pierce_vector(*station_deg, elevation_deg, azimuth_deg)
    lat_deg, lon_deg = lat_lon_deg(pierce)
    east_m_s, north_m_s = _velocity_m_s(pierce, step_s)
    track = Track(
        satellite=series.satellite,
        time_s=time_s,
        arc=arc,
        delay_m=delay_m,
        rate_mm_s=1000 * steps(phase_m) / step_s,
        code_delay_m=code_m,
        cmc_delay_m=levelled_m(cmc_m, delay_m, weights, arc),
        elevation_deg=elevation_deg,
        azimuth_deg=azimuth_deg,
        ipp_lat_deg=lat_deg,
        ipp_lon_deg=lon_deg,
        ipp_east_m_s=east_m_s,
        ipp_north_m_s=north_m_s,
        slip_times_s=series.time_s[slipped & series.follows],
        signals=dict.fromkeys(range(arc[-1] + 1), series.signals),
    )
    return Cut(track, len(kept) - len(time_s))


def merge_tracks(tracks: Sequence[Track]) -> Track:
    """One satellite's tracks on different signals, which never overlap in time, as one."""
    if len(tracks) == 1:
        return tracks[0]
    order = np.argsort(np.concatenate([track.time_s for track in tracks]))
    merged = {name: np.concatenate([getattr(t, name) for t in tracks])[order] for name in SAMPLE_FIELDS}
    source = np.concatenate([np.full(len(track.time_s), i) for i, track in enumerate(tracks)])[order]
    starts = np.isnan(merged["rate_mm_s"])
    signals = {
        number: tracks[source[row]].signals[merged["arc"][row]]
        for number, row in enumerate(np.flatnonzero(starts))
    }
    merged["arc"] = np.cumsum(starts) - 1
    slip_times_s = np.sort(np.concatenate([track.slip_times_s for track in tracks]))
    return replace(tracks[0], **merged, slip_times_s=slip_times_s, signals=signals)


def _velocity_m_s(pierce: Floats, step_s: Floats) -> tuple[Floats, Floats]:
    """East and north on the shell, by differences within each arc: central, or one-sided at its ends."""
    before = np.diff(pierce, axis=0, prepend=pierce[:1]) * (SHELL_RADIUS_M / step_s)[:, None]
    after = np.roll(before, -1, axis=0)
    velocity = (before + after) / 2
    ends = np.flatnonzero(np.isnan(velocity[:, 0]))
    velocity[ends] = np.where(np.isnan(before[ends]), after[ends], before[ends])
    (x, y, z), (vx, vy, vz) = pierce.T, velocity.T
    axis = np.maximum(np.sqrt(x * x + y * y), 1e-12)
    return (x * vy - y * vx) / axis, axis * vz - z * (x * vx + y * vy) / axis
