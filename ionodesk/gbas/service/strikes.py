"""The largest range errors that a threat can leave on each satellite, and on each pair, during a period.

An error jumps when a front's speed relative to a pierce point crosses a limit, so sampling cannot bound it.
Each pierce point's speed is therefore widened to an interval that holds the whole period, and the error is
the worst in that interval. Every error is convex in the separation, so a line between samples lies above it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.gbas.scenarios import tilt_from_north_deg
from ionodesk.gbas.service.fleet import Fleet
from ionodesk.gbas.service.periods import Tracks
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.sky import east_at
from ionodesk.gnss.shell import shell_distance_m
from ionodesk.threat.model import ThreatModel

_SPEED_BINS = 8
_STAIRS = (1.0, 0.85, 0.65, 0.45, -1.0)
"""Shares of the first satellite's largest error. A pair's impacts between two of them are merged."""
_SWINGING = 0.95
"""Below this cosine between samples, the line through two pierce points may take any direction."""
_EDGE_M_S = 1e-9

_Interval = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class _SpeedBand:
    low_m_s: float
    high_m_s: float
    slope_mm_km: Floats
    """[period, satellite]"""


def full_errors_m(tracks: Tracks, threat: ServiceThreat, fleet: Fleet) -> Floats:
    """[period, satellite, sample]: the error of a front that keeps pace with the pierce point."""
    slope_mm_km = _steepest_mm_km(threat.model, tracks.elevation_deg, None)
    return _errors_m(slope_mm_km, np.zeros(slope_mm_km.shape), threat, fleet, tracks.slope_mm_km)


def impacts_m(tracks: Tracks, threat: ServiceThreat, fleet: Fleet) -> Floats | None:
    """[period, sample, impact, satellite] for a front or a bubble; None for `bound`."""
    if threat.scenario.kind == "bound":
        return None
    bands, bounds = list(_speed_bands(threat.model, tracks.elevation_deg)), tracks.slope_mm_km
    periods, _, count = tracks.elevation_deg.shape
    first, second = np.triu_indices(count, 1)
    alone, together, apart = (_front if threat.scenario.kind == "front" else _bubble)(tracks, threat)
    single_m = np.max(
        [
            _errors_m(b.slope_mm_km, _gap((b.low_m_s, b.high_m_s), v), threat, fleet, bounds)
            for b in bands
            for v in alone
        ],
        axis=0,
    )
    # [period, pair, stair, which of the two, sample]
    pairs_m = np.zeros((periods, len(first), len(_STAIRS) - 1, 2, len(fleet.zone)))
    pairs_m[:, :, 0] = np.stack([single_m[:, first], single_m[:, second]], axis=2) * apart[..., None, None]
    for possible, on_first, on_second in together:
        row, pair = np.nonzero(possible)
        speeds = [(low[row, pair], high[row, pair]) for low, high in (on_first, on_second)]
        limits = [None if bounds is None else bounds[row, at[pair]] for at in (first, second)]
        for band in bands:
            slopes = [band.slope_mm_km[row, at[pair]] for at in (first, second)]
            both_m = np.stack(
                [
                    _errors_m(slope, _gap(_speed_bins(band, *speeds), own), threat, fleet, limit)
                    for slope, own, limit in zip(slopes, speeds, limits, strict=True)
                ],
                axis=2,
            )
            share = both_m[:, :, 0, -1] / np.maximum(single_m[row, first[pair], -1], 1e-12)
            for stair, (top, bottom) in enumerate(pairwise(_STAIRS)):
                on_it = (np.minimum(share, 1) <= top) & (share > bottom)
                largest_m = (both_m * on_it[..., None, None]).max(axis=0)
                pairs_m[row, pair, stair] = np.maximum(pairs_m[row, pair, stair], largest_m)
    pair, stairs = np.nonzero(pairs_m.any(axis=(0, 3, 4)))
    found_m = np.zeros((periods, len(fleet.zone), count + len(pair), count))
    found_m[:, :, np.arange(count), np.arange(count)] = single_m.transpose(0, 2, 1)
    for which, at in enumerate((first, second)):
        errors_m = pairs_m[:, :, :, which][:, pair, stairs]
        found_m[:, :, count + np.arange(len(pair)), at[pair]] = errors_m.transpose(0, 2, 1)
    return found_m


def _steepest_mm_km(model: ThreatModel, elevation_deg: Floats, speed_m_s: float | None) -> Floats:
    """Give the model's steepest slope over all the elevations passed, as [period, satellite]."""
    corners_deg = [at for at, _ in model.slope_by_elevation]
    return np.asarray(
        model.slant_slope_mm_km(with_corners(elevation_deg, corners_deg), speed_m_s).max(axis=1)
    )


def with_corners(elevation_deg: Floats, corners_deg: Sequence[float]) -> Floats:
    """Sampled elevations [period, moment, satellite], and as further moments the corners that lie between."""
    low, high = elevation_deg.min(axis=1, keepdims=True), elevation_deg.max(axis=1, keepdims=True)
    return np.concatenate([elevation_deg, np.clip(np.array(corners_deg)[:, None], low, high)], axis=1)


def _speed_bands(model: ThreatModel, elevation_deg: Floats) -> Iterator[_SpeedBand]:
    low, high = model.min_speed_m_s, model.max_speed_m_s
    edges = [low, *sorted({speed for speed, _ in model.slope_by_speed if low < speed < high}), high]
    for start, end in pairwise(edges):
        # A step belongs to the steeper band, unless it lies at the very end of the model.
        ends = start + _EDGE_M_S * (start > low), end - _EDGE_M_S * (end < high)
        yield _SpeedBand(start, end, np.maximum(*(_steepest_mm_km(model, elevation_deg, at) for at in ends)))


def _speed_bins(band: _SpeedBand, first: _Interval, second: _Interval) -> _Interval:
    """The front's speeds between those of two pierce points. Beyond them, both errors only fall."""
    ends = np.minimum(first[1], second[1]), np.maximum(first[0], second[0])
    low, high = (np.clip(end, band.low_m_s, band.high_m_s) for end in (np.minimum(*ends), np.maximum(*ends)))
    edges = np.linspace(low, high, _SPEED_BINS + 1)
    return edges[:-1], edges[1:]


def _gap(first: _Interval | tuple[float, float], second: _Interval) -> Floats:
    return np.asarray(np.maximum(np.maximum(first[0] - second[1], second[0] - first[1]), 0))


def _errors_m(
    slope_mm_km: Floats,
    relative_m_s: Floats,
    threat: ServiceThreat,
    fleet: Fleet,
    bound_mm_km: Floats | None = None,
) -> Floats:
    """Give the errors [..., sample] of fronts at this relative speed or a higher one."""
    bound_mm_km = None if bound_mm_km is None else bound_mm_km[..., None]
    by_zone = [
        rule.error_m(
            slope_mm_km[..., None],
            relative_m_s[..., None],
            own_km,
            farthest_km=own_km.max(),
            bound_mm_km=bound_mm_km,
        )
        for zone, rule in enumerate(threat.rules)
        if len(own_km := fleet.separation_km[fleet.zone == zone])
    ]
    return np.concatenate(by_zone, axis=-1)


def _through_period(values: Floats) -> _Interval:
    """Bounds on something sampled along axis 1: its extremes, widened by half of its largest step."""
    pad = np.abs(np.diff(values, axis=1)).max(axis=1) / 2
    return values.min(axis=1) - pad, values.max(axis=1) + pad


_Ways = tuple[list[_Interval], list[tuple[Bools, _Interval, _Interval]], Bools]
"""The pierce points' speeds along the threat's motion: for each satellite alone; for each pair that one wall
can cover; and which pairs two walls can cover."""


def _front(tracks: Tracks, threat: ServiceThreat) -> _Ways:
    """A front at any angle through one pierce point, or along the great circle through two."""
    first, second = np.triu_indices(tracks.ipp.shape[2], 1)
    velocity_m_s, ipp = tracks.ipp_velocity_m_s, tracks.ipp
    most_m_s = _through_period(np.linalg.norm(velocity_m_s, axis=-1))[1]
    normal = np.cross(ipp[:, :, first], ipp[:, :, second])
    normal /= np.maximum(np.linalg.norm(normal, axis=-1, keepdims=True), 1e-300)
    swings = np.sum(normal[:, 1:] * normal[:, :-1], axis=-1).min(axis=1) < _SWINGING
    eastward = np.sum(normal * east_at(ipp[:, :, first] + ipp[:, :, second]), axis=-1)
    together = []
    for way in (1, -1):
        speeds = []
        for at in (first, second):
            low, high = _through_period(way * np.sum(velocity_m_s[:, :, at] * normal, axis=-1))
            speeds.append((np.where(swings, -most_m_s[:, at], low), np.where(swings, most_m_s[:, at], high)))
        possible = swings | (_through_period(way * eastward)[1] >= 0) | (not threat.model.eastward)
        together.append((possible, speeds[0], speeds[1]))
    return [(-most_m_s, most_m_s)], together, np.zeros(swings.shape, dtype=bool)


def _bubble(tracks: Tracks, threat: ServiceThreat) -> _Ways:
    """Work out how bubbles strike: one satellite, two under one bubble, or two under separate ones."""
    first, second = np.triu_indices(tracks.ipp.shape[2], 1)
    scenario, ends = threat.scenario, (tracks.ipp[:, :, first], tracks.ipp[:, :, second])
    east_m_s = np.sum(tracks.ipp_velocity_m_s * east_at(tracks.ipp), axis=-1)
    drifts = [_through_period(way * east_m_s) for way in ((1,) if threat.model.eastward else (1, -1))]
    apart = _through_period(shell_distance_m(*ends))[1] > 1000 * scenario.spacing_km
    tilt_deg = tilt_from_north_deg(*ends, scenario)
    turn_deg = np.abs((np.diff(tilt_deg, axis=1) + 90) % 180 - 90).max(axis=1)
    line = ends[1] - ends[0]
    passes = np.sum(line[:, 1:] * line[:, :-1], axis=-1).min(axis=1) <= 0
    aligned = (passes | (np.abs(tilt_deg).min(axis=1) - turn_deg / 2 <= scenario.tilt_deg)) & ~apart
    together = [
        (aligned, (low[:, first], high[:, first]), (low[:, second], high[:, second])) for low, high in drifts
    ]
    return drifts, together, apart
