"""An aircraft, a station and a ramp: the differential error at the decision point, and its worst timing.

Everything is measured along the front's direction of travel. The timing is one number, the `edge`: how far
the leading edge has gone past the station's pierce point when the aircraft reaches the decision point. Unlike
a time, it also serves for a front at rest. Arguments broadcast, so one call takes any number of fronts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.approach.detection import Case, Detection
from ionodesk.arrays import Floats
from ionodesk.settings import Stored, setting

_AT_REST_M = 1e-6  # A filter's memory in metres is never taken as less, so that nothing divides by zero.
_BISECTIONS = 26
_FAR_M = 1e9


class Approach(Stored, title="Approach path"):
    """A straight approach toward the ground station."""

    distance_km: float = setting(
        5.0, "Decision distance", "km", low=0, high=500,
        help="The distance from the ground station to the decision point.",
    )  # fmt: skip
    aircraft_speed_m_s: float = setting(
        70.0, "Aircraft speed", "m/s", low=0, high=400,
        help="The ground speed of the aircraft. It is constant along the approach.",
    )  # fmt: skip
    smoothing_s: float = setting(
        100.0, "Smoothing time", "s", low=1, high=1000,
        help="The time constant of carrier smoothing, in the air and on the ground. It is 100 s for "
        "Category I, and 30 s for GAST D.",
    )  # fmt: skip
    heading_deg: float = setting(
        180.0, "Approach heading", "deg", low=0, high=360,
        help="The course of the aircraft, from true north. A front that goes the same way comes from behind.",
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class RampPassage:
    """One receiver's passage through the ramp, which it enters from the top if it outruns the front."""

    width_m: Floats
    closing_m_s: Floats
    """The front's speed less the receiver's."""
    lead_m: Floats
    """How much deeper in the ramp it lies than the station."""
    smoothing_s: float

    @cached_property
    def sign(self) -> Floats:
        """1 where the front passes the receiver, -1 where the receiver passes the front."""
        return np.where(self.closing_m_s < 0, -1.0, 1.0)

    @cached_property
    def memory_m(self) -> Floats:
        """How much of the ramp goes by in one time constant."""
        return np.asarray(np.maximum(np.abs(self.closing_m_s) * self.smoothing_s, _AT_REST_M))

    @cached_property
    def entry_m(self) -> Floats:
        """The place of the front's edge at which the receiver enters the ramp."""
        return np.where(self.sign > 0, 0.0, self.width_m) - self.lead_m

    def delay_m(self, edge_m: Floats) -> Floats:
        """Give the receiver's delay at each place of the edge, for a slope of 1."""
        return np.asarray(np.clip(edge_m + self.lead_m, 0, self.width_m))

    def error_m(self, edge_m: Floats) -> Floats:
        """Its smoothed error for a slope of 1: `ramp_error_m`, in distance instead of time."""
        gone_m = np.maximum(self.sign * (edge_m - self.entry_m), 0.0)
        within_m, memory_m = np.minimum(gone_m, self.width_m), self.memory_m
        lag = np.expm1(-within_m / memory_m) * np.exp((within_m - gone_m) / memory_m)
        return np.asarray(self.delay_m(edge_m) + 2 * self.sign * memory_m * lag)

    def rate_m_s(self, slope_mm_km: ArrayLike) -> Floats:
        """Give the size of the delay rate that the receiver sees in the ramp."""
        return np.asarray(np.asarray(slope_mm_km) * np.abs(self.closing_m_s) / 1e6)

    def detection_edge_m(self, time_to_detect_s: Floats) -> Floats:
        """The edge at which it detects. A ramp that ends first is never detected."""
        gone_m = np.minimum(time_to_detect_s, 1e300) * np.maximum(np.abs(self.closing_m_s), 1e-9)
        return self.entry_m + self.sign * np.where(gone_m <= self.width_m, gone_m, np.inf)

    def piece(self, edge_m: Floats) -> tuple[Floats, Floats, Floats]:
        """(c, s, l): until the next corner, d error / d edge = c + s exp(l - sign (x - edge) / memory)."""
        gone_m = self.sign * (edge_m - self.entry_m)
        inside, past = (gone_m > 0) & (gone_m <= self.width_m), gone_m > self.width_m
        left = np.log(-np.expm1(-self.width_m / self.memory_m)) + (self.width_m - gone_m) / self.memory_m
        size = np.log(2) + np.where(past, left, -np.abs(gone_m) / self.memory_m)
        return inside.astype(float), past.astype(float) - inside, size


@dataclass(frozen=True, eq=False)
class Worst:
    """The worst timing of each front."""

    error_m: Floats
    """Signed: the aircraft's less the ground's. Zero where every timing is detected."""
    edge_m: Floats
    """NaN where every timing is detected."""


class Encounter:
    """Fronts of given widths, speeds and directions on one approach. The slope only scales the error.

    Direction 0 is from behind the aircraft and 180 head on. Pierce points move with their receivers only.
    """

    def __init__(
        self,
        approach: Approach,
        width_km: ArrayLike,
        speed_m_s: ArrayLike,
        direction_deg: ArrayLike,
        distance_km: ArrayLike | None = None,
    ) -> None:
        distance_km = approach.distance_km if distance_km is None else distance_km
        given = (
            np.asarray(value, dtype=float) for value in (width_km, speed_m_s, direction_deg, distance_km)
        )
        width, speed, direction, distance = np.broadcast_arrays(*given)
        along = np.round(np.cos(np.radians(direction)), 15)
        closing_m_s = speed - approach.aircraft_speed_m_s * along
        self.air = RampPassage(1000 * width, closing_m_s, 1000 * distance * along, approach.smoothing_s)
        self.ground = RampPassage(1000 * width, speed, np.zeros_like(speed), approach.smoothing_s)

    def error_m(self, slope_mm_km: ArrayLike, edge_m: Floats) -> Floats:
        """The differential range error at the decision point, had nothing been detected."""
        unit_m = self.air.error_m(edge_m) - self.ground.error_m(edge_m)
        return np.asarray(np.asarray(slope_mm_km) * 1e-6 * unit_m)

    def undetected_m(
        self, slope_mm_km: ArrayLike, case: Case, detection: Detection, elevation_deg: ArrayLike = 90.0
    ) -> tuple[Floats, Floats]:
        """The least and the greatest edge at which the satellite is still in use at the decision point."""
        shape = np.broadcast_shapes(np.shape(slope_mm_km), self.air.width_m.shape)
        low_m, high_m = np.full(shape, -np.inf), np.full(shape, np.inf)
        for name, receiver, curve in (
            ("ground", self.ground, detection.ground),
            ("air", self.air, detection.air),
        ):
            if case in (name, "both"):
                edge_m = receiver.detection_edge_m(
                    curve.time_s(receiver.rate_m_s(slope_mm_km), elevation_deg)
                )
                high_m = np.where(receiver.sign > 0, np.minimum(high_m, edge_m), high_m)
                low_m = np.where(receiver.sign < 0, np.maximum(low_m, edge_m), low_m)
        return low_m, high_m

    def worst(
        self, slope_mm_km: ArrayLike, case: Case, detection: Detection, elevation_deg: ArrayLike = 90.0
    ) -> Worst:
        """The largest error over all timings. It lies at a turning point or at the moment of detection."""
        low_m, high_m = self.undetected_m(slope_mm_km, case, detection, elevation_deg)
        best_m, best_edge_m = np.zeros(low_m.shape), np.full(low_m.shape, np.nan)
        size_m = np.full(low_m.shape, -1.0)
        candidates = list(zip(*self._turning_points_m, strict=True))
        for end_m in (low_m, high_m):
            if np.isfinite(end_m).any():
                edge_m = np.clip(end_m, -_FAR_M, _FAR_M)
                candidates.append((edge_m, np.where(np.isfinite(end_m), self.error_m(1e6, edge_m), np.nan)))
        for edge_m, error_m in candidates:
            better = (np.abs(error_m) > size_m) & (edge_m >= low_m) & (edge_m <= high_m)
            np.copyto(size_m, np.abs(error_m), where=better)
            np.copyto(best_m, error_m, where=better)
            np.copyto(best_edge_m, edge_m, where=better)
        return Worst(np.asarray(slope_mm_km) * 1e-6 * best_m, best_edge_m)

    def reach_m(self, memories: float) -> tuple[Floats, Floats]:
        """The edges between which a receiver is in the ramp, or within so many time constants of it."""
        ends_m = [
            receiver.entry_m + receiver.sign * gone_m
            for receiver in (self.air, self.ground)
            for gone_m in (0.0, receiver.width_m + memories * receiver.memory_m)
        ]
        return np.min(ends_m, axis=0), np.max(ends_m, axis=0)

    @cached_property
    def _turning_points_m(self) -> tuple[Floats, Floats]:
        """Edges, along a new first axis, among which is every extreme of the error; and its values there.

        Four corners cut the timings into five pieces. In each, the derivative is a constant plus two
        exponentials. With no constant its one root has a closed form. With one, its own derivative has one
        root, and so it has at most one root on either side of that.
        """
        air, ground = self.air, self.ground
        corners = np.sort([-air.lead_m, air.width_m - air.lead_m, ground.lead_m, ground.width_m], axis=0)
        low = np.concatenate([corners[:1] - _FAR_M, corners])
        high = np.concatenate([corners, corners[-1:] + _FAR_M])
        middle = np.concatenate([corners[:1] - 1, (low[1:4] + high[1:4]) / 2, corners[-1:] + 1])
        air_constant, air_sign, air_size = air.piece(middle)
        ground_constant, ground_sign, ground_size = ground.piece(middle)
        constant = air_constant - ground_constant
        air_decay, ground_decay = air.sign / air.memory_m, 1 / ground.memory_m
        apart = np.where(air_decay == ground_decay, 1.0, air_decay - ground_decay)
        balance = air_size - ground_size + np.where(constant == 0, 0, np.log(ground.memory_m / air.memory_m))
        split = np.clip(middle + balance / apart, low, high)
        terms = (constant, air_sign, air_size, air_decay, -ground_sign, ground_size, ground_decay)
        # Only the second and the fourth piece can have just one receiver in the ramp.
        sloped = np.array(np.broadcast_arrays(*terms))[:, 1::2]
        roots = [
            middle[1::2] + _root(sloped, (start - middle)[1::2], (end - middle)[1::2])
            for start, end in ((low, split), (split, high))
        ]
        edges_m = np.concatenate([corners, split, *roots])
        # A root far out in a tail is of no use as a timing.
        edges_m = np.clip(edges_m, *self.reach_m(20))
        return edges_m, self.error_m(1e6, edges_m)


def _root(terms: Floats, low: Floats, high: Floats) -> Floats:
    """Where a monotonic derivative changes sign between two points; the first of them if it does not."""

    def rises(terms: Floats, at: Floats) -> Floats:
        first, second = (
            sign * np.exp(np.minimum(size - decay * at, 1)) for sign, size, decay in (terms[1:4], terms[4:])
        )
        return np.asarray(terms[0] + first + second > 0)

    at_low = rises(terms, low)
    changes = (at_low != rises(terms, high)) & (terms[0] != 0)
    terms, at_low, start, span = terms[:, changes], at_low[changes], low[changes], (high - low)[changes]
    for _ in range(_BISECTIONS):
        span = span / 2
        start = start + span * (rises(terms, start + span) == at_low)
    roots = low.copy()
    roots[changes] = start
    return roots
