"""The ways in which an anomaly can strike a sky, and the range errors that each leaves undetected.

Every scenario comes down to a list of impacts, each an error on one or two ranges. The list does not depend
on the subset or on the broadcast values, so it is made once for an epoch.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ionodesk.arrays import Floats, Ints
from ionodesk.gbas.range_errors import ErrorRule, Simulated
from ionodesk.gbas.sky import Sky, east_at
from ionodesk.gnss.shell import shell_distance_m
from ionodesk.settings import Stored, setting
from ionodesk.threat.model import ThreatModel

_EDGE_M_S = 1e-9
_SPEEDS_BETWEEN = 5


class Scenario(Stored, title="Threat scenario"):
    """How the threat model strikes the satellites."""

    kind: Literal["bound", "front", "bubble"] = setting(
        "bound", "Scenario",
        help="bound: the full range error strikes the worst pair of satellites. front: one front passes "
        "through two pierce points. bubble: there are one or two plasma bubbles.",
    )  # fmt: skip
    lost: int = setting(
        2, "Satellites lost", low=0, high=12,
        help="The aircraft may have lost up to this many of the satellites in view.",
    )  # fmt: skip
    pair_error: Literal["absolute", "signed", "weighted"] = setting(
        "absolute", "Pair error",
        help="How the errors on two satellites add up. absolute: |S1 e1| + |S2 e2|. signed: |S1 e1 + S2 "
        "e2|. weighted: like signed, but either error may also have the opposite sign, times a weight.",
    )  # fmt: skip
    opposite_weight: float = setting(
        0.5, "Opposite-sign weight", low=0, high=1, unchecked=True, advanced=True,
        help="The weight c of the weighted pair error.",
    )  # fmt: skip
    tilt_deg: float = setting(
        35.0, "Bubble tilt", "deg", low=0, high=90, advanced=True,
        help="How far a bubble may lean either way from magnetic north.",
    )  # fmt: skip
    spacing_km: float = setting(
        500.0, "Bubble spacing", "km", low=0, high=10_000, advanced=True,
        help="Pierce points further apart than this may lie under separate bubbles.",
    )  # fmt: skip
    declination_deg: float | None = setting(
        None, "Declination", "deg", low=-180, high=180, advanced=True, empty="IGRF",
        help="The angle of magnetic north, east of true north. If it is empty, it comes from the "
        "geomagnetic model IGRF.",
    )  # fmt: skip
    slow_m_s: float = setting(
        40.0, "Slow up to", "m/s", low=0, high=10_000, advanced=True,
        help="Up to this speed relative to the pierce point, the ground station misses the whole error.",
    )  # fmt: skip
    undetected_rate_m_s: float = setting(
        0.0229, "Undetected rate", "m/s", low=0, high=10, unchecked=True, advanced=True,
        help="A front also counts as slow while its slope times its relative speed stays below this rate.",
    )  # fmt: skip
    moderate_m_s: float = setting(
        110.0, "Moderate up to", "m/s", low=0, high=10_000, advanced=True,
        help="The relative speed that divides moderate fronts from fast ones.",
    )  # fmt: skip
    moderate_error_m: float = setting(
        4.0, "Moderate error", "m", low=0, high=100, advanced=True,
        help="The range error that a front of moderate speed leaves.",
    )  # fmt: skip
    fast_error_m: float = setting(
        2.5, "Fast error", "m", low=0, high=100, advanced=True,
        help="The range error that a fast front leaves.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.slow_m_s > self.moderate_m_s:
            raise ValueError("slow_m_s exceeds moderate_m_s")
        if self.fast_error_m > self.moderate_error_m:
            raise ValueError("fast_error_m exceeds moderate_error_m")
        return self

    def rule(self, *, gentler: bool = False, simulated: Simulated | None = None) -> ErrorRule:
        """Make the rule for range errors. By default it is the papers' table, for the steepest slope."""
        return ErrorRule(
            self.slow_m_s, self.undetected_rate_m_s, self.moderate_m_s, self.moderate_error_m,
            self.fast_error_m, gentler, simulated,
        )  # fmt: skip


@dataclass(frozen=True, eq=False)
class Impacts:
    """Range errors in metres: a row for each satellite, a column for each impact."""

    errors_m: Floats
    signed: bool

    def vertical_errors_m(self, s_vert: Floats) -> Floats:
        """The vertical error of every impact, for each row of S_vert."""
        return np.abs(s_vert @ self.errors_m) if self.signed else np.abs(s_vert) @ self.errors_m

    def miev_m(self, s_vert: Floats) -> Floats:
        """Give the largest of the vertical errors over the scenarios."""
        return np.asarray(self.vertical_errors_m(s_vert).max(axis=-1))


@dataclass(frozen=True, eq=False)
class _Band:
    """A range of speeds, with each satellite's slope and the relative speed up to which it is missed."""

    low_m_s: float
    high_m_s: float
    slope_mm_km: Floats
    slow_limit_m_s: Floats
    rule: ErrorRule
    separation_km: float
    bound_mm_km: Floats | None = None

    def error_m(self, relative_m_s: Floats, which: Ints | slice = slice(None)) -> Floats:
        """Compute the range error on some of the satellites."""
        speed_m_s, limit_m_s = np.abs(relative_m_s) - _EDGE_M_S, self.slow_limit_m_s[which]
        bound_mm_km = None if self.bound_mm_km is None else self.bound_mm_km[which]
        return self.rule.error_m(
            self.slope_mm_km[which],
            speed_m_s,
            self.separation_km,
            slow_limit_m_s=limit_m_s,
            bound_mm_km=bound_mm_km,
        )


_Pairs = tuple[Ints, Ints, Floats, Floats]
"""Two satellites, and the error on each."""


def impacts(
    sky: Sky,
    threat: ThreatModel,
    scenario: Scenario,
    separation_km: float,
    slopes_mm_km: Floats | None = None,
    rule: ErrorRule | None = None,
) -> Impacts:
    """Every impact on a sky. `slopes_mm_km` replace the model's slant slopes, satellite by satellite.

    The errors follow the papers' table, or else a service's `rule`, under which those slopes bound the errors
    instead. A bubble takes `scenario.declination_deg` as magnetic north, and true north if that is empty.
    """
    slopes_mm_km, bounds_mm_km = (None, slopes_mm_km) if rule else (slopes_mm_km, None)
    rule = rule or scenario.rule()
    if scenario.kind == "bound":
        single_m = rule.error_m(
            _slopes(threat, sky, None, slopes_mm_km), np.zeros(1), separation_km, bound_mm_km=bounds_mm_km
        )
        return impacts_on_every_pair(single_m, scenario)
    bands = [
        replace(band, bound_mm_km=bounds_mm_km)
        for band in _bands(threat, sky, rule, separation_km, slopes_mm_km)
    ]
    single_m, pairs = (_front if scenario.kind == "front" else _bubble)(sky, threat, scenario, bands)
    return _impacts(single_m, pairs, scenario)


def impacts_on_every_pair(errors_m: Floats, scenario: Scenario) -> Impacts:
    """Each satellite with its own error: alone, and together with each other one."""
    first, second = _pairs(len(errors_m))
    return _impacts(errors_m, [(first, second, errors_m[first], errors_m[second])], scenario)


def _impacts(single_m: Floats, pairs: list[_Pairs], scenario: Scenario) -> Impacts:
    first, second, first_m, second_m = (np.concatenate(part) for part in zip(*pairs, strict=True))
    weights = [(1.0, 1.0)]
    if scenario.pair_error == "weighted":
        weights += [(1.0, -scenario.opposite_weight), (-scenario.opposite_weight, 1.0)]
    columns = [np.diag(single_m)]
    for first_weight, second_weight in weights:
        errors_m = np.zeros((len(single_m), len(first)))
        errors_m[first, np.arange(len(first))] = first_weight * first_m
        errors_m[second, np.arange(len(first))] = second_weight * second_m
        columns.append(errors_m)
    return Impacts(np.hstack(columns), signed=scenario.pair_error != "absolute")


@cache
def _pairs(count: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(count, 1)
    return first, second


def _slopes(threat: ThreatModel, sky: Sky, speed_m_s: float | None, given_mm_km: Floats | None) -> Floats:
    slopes = threat.slant_slope_mm_km(sky.elevation_deg, speed_m_s)
    return slopes if given_mm_km is None else np.where(np.isnan(given_mm_km), slopes, given_mm_km)


def _bands(
    threat: ThreatModel, sky: Sky, rule: ErrorRule, separation_km: float, given_mm_km: Floats | None
) -> Iterator[_Band]:
    """The model's speeds, cut where its slope has a corner. Each band takes the worse of its two ends."""
    low, high = threat.min_speed_m_s, threat.max_speed_m_s
    edges = [low, *sorted({speed for speed, _ in threat.slope_by_speed if low < speed < high}), high]
    for start, end in pairwise(edges):
        # A step belongs to the steeper band, unless it lies at the very end of the model.
        ends = {start + _EDGE_M_S * (start > low), end - _EDGE_M_S * (end < high)}
        speeds = ends if threat.slope_by_speed else [None]
        slopes = np.array([_slopes(threat, sky, speed, given_mm_km) for speed in speeds])
        limit_m_s = rule.slow_limit_m_s(slopes.max(axis=0) if rule.gentler else slopes.min(axis=0))
        yield _Band(start, end, slopes.max(axis=0), limit_m_s, rule, separation_km)


def _alone_m(least_m_s: Floats, most_m_s: Floats, bands: list[_Band]) -> Floats:
    """The worst error on each satellite whose IPP may move at any speed between two along the normal."""
    gaps = [np.maximum(np.maximum(b.low_m_s - most_m_s, least_m_s - b.high_m_s), 0) for b in bands]
    errors_m = [b.error_m(gap) for gap, b in zip(gaps, bands, strict=True)]
    return np.asarray(np.max(errors_m, axis=0))


def _together(pairs: _Pairs, bands: list[_Band]) -> _Pairs:
    """The errors that one front leaves on pairs, given with their IPPs' speeds along its normal.

    Each error is a step function of the front's speed, so the worst speed is among the lower edges of the
    regimes. Which of those is worst depends on S_vert: all are kept that no other outdoes on both ranges.
    """
    first, second, first_m_s, second_m_s = pairs
    on_first, on_second = [], []
    for band in bands:
        edges_m_s = [
            first_m_s - band.slow_limit_m_s[first],
            second_m_s - band.slow_limit_m_s[second],
            first_m_s - band.rule.moderate_m_s,
            second_m_s - band.rule.moderate_m_s,
        ]
        if band.rule.gentler:  # These errors also fall between the edges.
            edges_m_s += list(np.linspace(first_m_s, second_m_s, _SPEEDS_BETWEEN))
        speeds_m_s = np.minimum(np.maximum(edges_m_s, band.low_m_s), band.high_m_s)
        on_first.append(band.error_m(speeds_m_s - first_m_s, first))
        on_second.append(band.error_m(speeds_m_s - second_m_s, second))
    a, b = np.concatenate(on_first), np.concatenate(on_second)
    no_worse = (a[:, None] <= a) & (b[:, None] <= b)
    earlier = np.tri(len(a), k=-1, dtype=bool)[..., None]
    outdone = (no_worse & (earlier | ~no_worse.transpose(1, 0, 2))).any(axis=1)
    speed, pair = np.nonzero(~outdone)
    return first[pair], second[pair], a[speed, pair], b[speed, pair]


def _front(
    sky: Sky, threat: ThreatModel, scenario: Scenario, bands: list[_Band]
) -> tuple[Floats, list[_Pairs]]:
    """A front along the great circle through two IPPs, or at any angle through one."""
    velocity_m_s, east_m_s = sky.ipp_velocity_m_s, sky.ipp_east_m_s
    most_m_s = np.linalg.norm(velocity_m_s, axis=1)
    if threat.eastward:  # No front follows an IPP westward; the nearest runs north or south.
        most_m_s = np.sqrt(np.maximum(most_m_s**2 - np.minimum(east_m_s, 0) ** 2, 0))
    single_m = _alone_m(np.zeros_like(most_m_s), most_m_s, bands)

    first, second = _pairs(len(single_m))
    normal = np.cross(sky.ipp[first], sky.ipp[second])
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-300)
    normal[np.sum(normal * east_at(sky.ipp[first] + sky.ipp[second]), axis=1) < 0] *= -1
    first_m_s, second_m_s = (np.sum(velocity_m_s[at] * normal, axis=1) for at in (first, second))
    return single_m, [
        _together((first, second, way * first_m_s, way * second_m_s), bands) for way in _ways(threat)
    ]


def _bubble(
    sky: Sky, threat: ThreatModel, scenario: Scenario, bands: list[_Band]
) -> tuple[Floats, list[_Pairs]]:
    """One satellite, two under one bubble, two under separate ones (Rungruengwajiake 2017, section 2.1)."""
    east_m_s = sky.ipp_east_m_s
    drifts_m_s = [way * east_m_s for way in _ways(threat)]
    single_m = np.max([_alone_m(drift, drift, bands) for drift in drifts_m_s], axis=0)

    first, second = _pairs(len(single_m))
    apart = shell_distance_m(sky.ipp[first], sky.ipp[second]) > 1000 * scenario.spacing_km
    pairs = [(first[apart], second[apart], single_m[first[apart]], single_m[second[apart]])]

    first, second = first[~apart], second[~apart]  # One bubble over a distant pair adds nothing worse.
    aligned = np.abs(tilt_from_north_deg(sky.ipp[first], sky.ipp[second], scenario)) <= scenario.tilt_deg
    first, second = first[aligned], second[aligned]
    if len(first):
        pairs += [_together((first, second, v[first], v[second]), bands) for v in drifts_m_s]
    return single_m, pairs


def tilt_from_north_deg(first: Floats, second: Floats, scenario: Scenario) -> Floats:
    """The angle of the line through two pierce points from magnetic north, between -90 and 90 deg."""
    line = second - first
    eastward = np.sum(line * east_at(first + second), axis=-1)
    northward = np.copysign(np.sqrt(np.maximum(np.sum(line**2, axis=-1) - eastward**2, 0)), line[..., 2])
    tilt_deg = np.degrees(np.arctan2(eastward, northward)) - (scenario.declination_deg or 0.0)
    return np.asarray((tilt_deg + 90) % 180 - 90)


def _ways(threat: ThreatModel) -> tuple[int, ...]:
    return (1,) if threat.eastward else (1, -1)
