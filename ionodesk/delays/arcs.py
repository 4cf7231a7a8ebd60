"""From a satellite's series and slips to its track: arcs, levels, rates and pierce points."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.batch import SeriesBatch
from ionodesk.delays.levelling import arc_means, levelled_m, levelling_weights
from ionodesk.delays.series import steps
from ionodesk.delays.tracks import Track
from ionodesk.gnss.frames import lat_lon_deg
from ionodesk.gnss.shell import SHELL_RADIUS_M, pierce_vector

SAMPLE_FIELDS = (
    "time_s", "arc", "delay_m", "rate_mm_s", "code_delay_m", "cmc_delay_m", "elevation_deg", "azimuth_deg",
    "ipp_lat_deg", "ipp_lon_deg", "ipp_east_m_s", "ipp_north_m_s",
)  # fmt: skip


def cut_into_arcs(
    batch: SeriesBatch,
    slipped: Bools,
    code_lag_m: Floats,
    station_deg: tuple[float, float],
    least_samples: int,
    brief: bool = False,
) -> Iterator[Track]:
    """A track for each series that has an arc of `least_samples`. `code_lag_m` is by epoch.

    `brief` tracks serve the activity indices alone. They are not levelled, and their code minus carrier and
    their pierce points' velocities are NaN.
    """
    starts = slipped | ~batch.follows
    piece = np.cumsum(starts) - 1
    kept = np.bincount(piece)[piece] >= least_samples
    if not kept.any():
        return
    time_s, elevation_deg, azimuth_deg, phase_m, code_m = (
        batch.column(name)[kept]
        for name in ("time_s", "elevation_deg", "azimuth_deg", "phase_delay_m", "code_delay_m")
    )
    starts, owner = starts[kept], batch.owner[kept]
    arc = np.cumsum(starts) - 1
    step_s = np.where(starts, np.nan, steps(time_s))
    pierce = pierce_vector(*station_deg, elevation_deg, azimuth_deg)
    columns = {
        "time_s": time_s,
        "delay_m": phase_m,
        "rate_mm_s": 1000 * steps(phase_m) / step_s,
        "code_delay_m": code_m,
        "elevation_deg": elevation_deg,
        "azimuth_deg": azimuth_deg,
    }
    columns["ipp_lat_deg"], columns["ipp_lon_deg"] = lat_lon_deg(pierce)
    if brief:
        columns |= dict.fromkeys(("cmc_delay_m", "ipp_east_m_s", "ipp_north_m_s"), np.full(len(arc), np.nan))
    else:
        weights = levelling_weights(elevation_deg)
        columns["delay_m"] = delay_m = levelled_m(phase_m, code_m, weights, arc)
        if (uncoded := np.isnan(delay_m)).any():  # Their rates are as good as any; their level is unknown.
            delay_m[uncoded] = (phase_m - arc_means(phase_m, weights, arc)[arc])[uncoded]
        per_code = np.array([series.cmc_per_code for series in batch.members])[owner]
        cmc_m = batch.column("cmc_delay_m")[kept] + per_code * code_lag_m[batch.epoch[kept]]
        columns["cmc_delay_m"] = levelled_m(cmc_m, delay_m, weights, arc)
        columns["ipp_east_m_s"], columns["ipp_north_m_s"] = _velocity_m_s(pierce, step_s)
    edges = np.searchsorted(owner, np.arange(len(batch.members) + 1))
    for number, series in enumerate(batch.members):
        rows = slice(edges[number], edges[number + 1])
        if rows.start < rows.stop:
            own_arc = arc[rows] - arc[rows.start]
            slips = (slipped & batch.follows)[batch.edges[number] : batch.edges[number + 1]]
            yield Track(
                satellite=series.satellite,
                arc=own_arc,
                slip_times_s=series.time_s[slips],
                sigma_m=None,
                levelling_sigma_m=None,
                signals=dict.fromkeys(range(own_arc[-1] + 1), series.signals),
                **{name: column[rows] for name, column in columns.items()},
            )


def merge_tracks(tracks: Sequence[Track]) -> Track:
    """One satellite's tracks on different signals, which never overlap in time, as one."""
    if len(tracks) == 1:
        return tracks[0]
    order = np.argsort(np.concatenate([track.time_s for track in tracks]))
    merged: dict[str, Any] = {
        name: np.concatenate([getattr(t, name) for t in tracks])[order] for name in SAMPLE_FIELDS
    }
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
    axis = np.maximum(np.sqrt(x * x + y * y), np.finfo(float).eps)  # Never zero, even at a pole.
    return (x * vy - y * vx) / axis, axis * vz - z * (x * vx + y * vy) / axis
