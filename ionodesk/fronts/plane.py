"""The velocity of a straight front from where and when it crossed the pierce points (Mayer 2009).

Positions are east and north on the shell, in metres. A velocity is a unit normal and a speed along it.
"""

from dataclasses import dataclass

import numpy as np

from ionodesk.arrays import Bools, Floats

LEAST_BREADTH = 0.04
"""Points lie in a line when their spread across it is less than this share of their spread along it."""
BEND_OF_THREE = 0.25
"""Three stations fit any front exactly. A bend that they hide is taken to shift a crossing by up to this
share of their distance from their middle."""
LARGEST_UNCERTAINTY = 0.6
"""Of a velocity against the pierce points. Beyond it, a range would say nothing."""
FASTEST_M_S = 10_000.0
"""Lags that give a faster front cannot be told from a change at all stations at once."""
LEAST_STATIONS = 3
"""A straight front has three unknowns: its speed, its direction and its time."""
TINY = 1e-12
"""Keeps a divisor above zero. It is far below any slowness or sum of squares that data give."""
_SINGULAR = 1e-14
"""About the rounding error of a matrix. Stations exactly in a line then give an answer, and no exception."""
_SEARCH_DEG = np.arange(0.0, 180.01, 0.5)
"""The directions at which Mayer's curve is drawn. Its minimum does not depend on them."""


@dataclass(frozen=True, eq=False)
class Crossings:
    """Where and when the middle of the front met each station's pierce point."""

    time_s: Floats
    position_m: Floats
    ipp_velocity_m_s: Floats
    weight: Floats

    def only(self, kept: Bools) -> "Crossings":
        """Select some of the crossings."""
        return Crossings(
            self.time_s[kept], self.position_m[kept], self.ipp_velocity_m_s[kept], self.weight[kept]
        )

    @property
    def drift_m_s(self) -> Floats:
        """The pierce points' mean velocity."""
        return np.asarray(self.ipp_velocity_m_s.mean(axis=0))

    @property
    def pattern_m(self) -> Floats:
        """The positions in the frame that moves with the pierce points: the network, seen on the shell."""
        return np.asarray(self.position_m - np.outer(self.time_s - self.time_s.mean(), self.drift_m_s))

    def centred(self, values: Floats) -> Floats:
        """Values, a row for each station, less their weighted mean."""
        return np.asarray(values - self.weight @ values / self.weight.sum())


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """A least-squares solution, in the frame of the pierce points."""

    slowness_s_m: Floats
    gain: Floats
    """The change of slowness with each crossing time, shape (2, stations)."""
    residual_s: Floats
    drift_m_s: Floats

    def velocity(self, slowness_s_m: Floats | None = None) -> tuple[Floats, Floats]:
        """Normal and speed over the ground, of the solution or of other slownesses, shape (..., 2).

        The normal points the way that the front goes past the pierce points. The speed is negative when
        they overtake it.
        """
        slowness_s_m = self.slowness_s_m if slowness_s_m is None else slowness_s_m
        size = np.maximum(np.linalg.norm(slowness_s_m, axis=-1), TINY)
        normal = slowness_s_m / size[..., None]
        return normal, np.asarray(1 / size + normal @ self.drift_m_s)


@dataclass(frozen=True, eq=False)
class AngleSearch:
    """Mayer's second method, over half a turn."""

    direction_deg: Floats
    chi_square_km2: Floats
    """The weighted sum of squared residuals of the time-distance diagram along each direction."""
    speed_m_s: Floats
    """The slope of that diagram; negative where the front goes the opposite way."""
    best_direction_deg: float
    best_speed_m_s: float


def least_squares(crossings: Crossings) -> PlaneFit:
    """Mayer's first method: t = s . x + a, weighted as Caamano (2021, equation 17) does.

    It is solved in the frame of the moving pierce points, where a front at rest has a finite slowness too.
    """
    rows_m, lags_s = crossings.centred(crossings.pattern_m), crossings.centred(crossings.time_s)
    weighted = rows_m.T * crossings.weight
    gain = np.linalg.pinv(weighted @ rows_m, rcond=_SINGULAR) @ weighted
    slowness_s_m = gain @ lags_s
    return PlaneFit(slowness_s_m, gain, lags_s - rows_m @ slowness_s_m, crossings.drift_m_s)


def angle_search(crossings: Crossings) -> AngleSearch:
    """Regress distance on time along every direction, and keep the one with the least residual."""
    weight = crossings.weight / crossings.weight.mean()
    position_m, lag_s = crossings.centred(crossings.position_m), crossings.centred(crossings.time_s)
    velocity_m_s = (weight * lag_s) @ position_m / max(float(weight @ lag_s**2), TINY)
    residual_m = position_m - np.outer(lag_s, velocity_m_s)
    scatter_m2 = (residual_m.T * weight) @ residual_m
    direction_deg = _SEARCH_DEG.copy()
    normals = normal_of(direction_deg)
    best = np.linalg.eigh(scatter_m2)[1][:, 0]  # The curve is a quadratic form, so its minimum is exact.
    best = best if best @ velocity_m_s >= 0 else -best
    return AngleSearch(
        direction_deg=direction_deg,
        chi_square_km2=np.maximum(np.einsum("ij,jk,ik->i", normals, scatter_m2, normals), 0) / 1e6,
        speed_m_s=normals @ velocity_m_s,
        best_direction_deg=float(bearing_deg(best)),
        best_speed_m_s=float(best @ velocity_m_s),
    )


def leave_one_out(crossings: Crossings) -> dict[int, PlaneFit]:
    """Mayer's B-values: the solution without each station in turn, where the rest can give one."""
    count = len(crossings.time_s)
    rests = {
        index: crossings.only(np.arange(count) != index) for index in range(count) if count > LEAST_STATIONS
    }
    return {index: least_squares(rest) for index, rest in rests.items() if not in_line(rest.pattern_m)}


def geometry_index_per_m(rows_m: Floats, weight: Floats) -> float:
    """Caamano's equation 20, sqrt(trace(inv(X'WX))), for positions relative to the reference."""
    sizes = np.linalg.eigvalsh((rows_m.T * weight) @ rows_m)
    return float(np.sqrt(np.sum(1 / sizes))) if sizes[0] > 0 else np.inf


def in_line(position_m: Floats) -> bool:
    """Whether the points lie so nearly in a line that a slight bend of the front would decide the result."""
    return bool(each_in_line(position_m))


def each_in_line(position_m: Floats) -> Bools:
    """Apply `in_line` to a stack of sets of points, of shape (..., points, coordinates)."""
    sizes = np.linalg.svd(position_m - position_m.mean(axis=-2, keepdims=True), compute_uv=False)
    return np.asarray(sizes[..., 1] <= LEAST_BREADTH * sizes[..., 0])


def normal_of(direction_deg: Floats | float) -> Floats:
    """East and north of a direction, shape (..., 2)."""
    angle = np.radians(direction_deg)
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def bearing_deg(normal: Floats) -> Floats:
    """The inverse of `normal_of`, in [0, 360)."""
    return np.asarray(np.degrees(np.arctan2(normal[..., 0], normal[..., 1])) % 360 % 360)


def turn_deg(direction_deg: Floats | float, from_deg: float) -> Floats:
    """The shortest turn from one direction to another, clockwise positive."""
    return np.asarray((np.asarray(direction_deg) - from_deg + 180) % 360 - 180)
