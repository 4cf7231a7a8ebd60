"""A drift, measured or assumed, and the speed at which it carries a pattern past a pierce point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.fronts.episodes.likeness import LagCurve
from ionodesk.fronts.event import Range
from ionodesk.fronts.passes import Pass
from ionodesk.fronts.plane import bearing_deg, normal_of, turn_deg
from ionodesk.fronts.settings import AssumedDrift
from ionodesk.gnss.frames import enu_axes, lat_lon_deg

SHORTEST_WAVE_M = 70e3
"""Travelling ionospheric disturbances are about 100 km long or longer. This leaves a margin."""
_LOCAL_SPEED_SHARE = 0.05
_LOCAL_TURN_DEG = 8.0
"""Each part of a real front moves this much faster or slower than the whole, and faces this far aside."""
_LENT_SPEED_SHARE = 0.15
_LENT_TURN_DEG = 10.0
"""The same between satellites, whose pierce points lie hundreds of kilometres apart."""
_LEAST_CLOSING_M_S = 15.0
"""Below this the rate says more of how the ionosphere changes with time than of its gradient."""
_LEAST_CLOSING_SHARE = 0.4
"""The pierce point may also be keeping pace when its closing speed can fall to this share of the nominal."""


@dataclass(frozen=True, eq=False)
class Closing:
    """How fast a pattern passes a pierce point, for each sample, in m/s."""

    nominal_m_s: Floats
    """Along the front's normal; negative when the pierce point overtakes the front."""
    least_m_s: Floats
    """Its least size within the drift's range; 0 where the pierce point may keep pace."""
    most_m_s: Floats
    """The largest speed against the pattern in any direction, since a real front is uneven sideways too."""


@dataclass(frozen=True)
class StationLag:
    """One station's part in a drift."""

    station: str
    lag_s: float
    residual_s: float
    correlation: float


@dataclass(frozen=True, eq=False)
class Drift:
    """A measured velocity: the best one first, then others round the edge of what the lags allow."""

    satellite: str
    time_s: float
    site_m: Floats
    """The reference station."""
    place_m: Floats
    """Earth-fixed, on the shell. So are the `normals`, which therefore need no north."""
    normals: Floats
    speeds_m_s: Floats
    """Along each normal, over the ground. Negative where the pierce points overtake the front."""
    lags: tuple[StationLag, ...] = ()
    curves: tuple[LagCurve, ...] = ()
    lenders: tuple[str, ...] = ()
    """The satellites that it was measured on, if it is not this one."""
    rival: "Drift | None" = None
    """The other satellites' drift, where it is at odds with this one. The ranges then hold both."""
    long_wave: bool = False
    """Other lags match as well, but they would make the wave shorter than `SHORTEST_WAVE_M`."""

    @cached_property
    def stations(self) -> tuple[str, ...]:
        """The stations that measured the drift, with the reference first."""
        return tuple(lag.station for lag in self.lags)

    @property
    def _slack(self) -> tuple[float, float]:
        share, turn = _LOCAL_SPEED_SHARE, _LOCAL_TURN_DEG
        return (share + _LENT_SPEED_SHARE, turn + _LENT_TURN_DEG) if self.lenders else (share, turn)

    def speed_m_s(self) -> tuple[float, Range]:
        """The speed over the ground, and its range."""
        speeds_m_s, share = self.speeds_m_s * (np.sign(self.speeds_m_s[0]) or 1), self._slack[0]
        low, high = max(0.0, speeds_m_s.min() * (1 - share)), np.abs(speeds_m_s).max() * (1 + share)
        other = self.rival.speed_m_s()[1] if self.rival else (low, high)
        return float(speeds_m_s[0]), (float(min(low, other[0])), float(max(high, other[1])))

    def direction_deg(self) -> tuple[float, Range]:
        """Where it goes, clockwise from north, and the range of that, which is not wrapped."""
        east_north = enu_axes(*lat_lon_deg(self.place_m))[:2]
        directions_deg = bearing_deg((np.sign(self.speeds_m_s[0]) or 1) * self.normals @ east_north.T)
        best_deg, slack_deg = float(directions_deg[0]), self._slack[1]
        turns_deg = turn_deg(directions_deg, best_deg)
        if self.rival:
            turns_deg = np.append(turns_deg, turn_deg(np.array(self.rival.direction_deg()[1]), best_deg))
        low_deg, high_deg = float(turns_deg.min()) - slack_deg, float(turns_deg.max()) + slack_deg
        return best_deg, (best_deg + low_deg, best_deg + high_deg)

    def closing(self, seen: Pass, rows: Ints) -> Closing:
        """Give the speed at which front and pierce point close, at some samples of a pass."""
        velocity_m_s, (share, turn) = seen.pierce_m_s[rows], self._slack
        along_m_s = velocity_m_s @ self.normals.T
        aside_m_s = np.sqrt(np.maximum(np.sum(velocity_m_s**2, axis=1)[:, None] - along_m_s**2, 0))
        closing_m_s = self.speeds_m_s - along_m_s
        slack_m_s = np.hypot(share * self.speeds_m_s, np.sin(np.radians(turn)) * aside_m_s)
        nominal_m_s = closing_m_s[:, 0]
        least_m_s = (closing_m_s * np.sign(nominal_m_s)[:, None] - slack_m_s).min(axis=1)
        most_m_s = np.hypot(np.abs(closing_m_s) + slack_m_s, aside_m_s).max(axis=1)
        if self.rival:
            other = self.rival.closing(seen, rows)
            least_m_s, most_m_s = np.minimum(least_m_s, other.least_m_s), np.maximum(most_m_s, other.most_m_s)
        return _closing(nominal_m_s, least_m_s, most_m_s, np.abs(nominal_m_s))


def lent_drift(drifts: Sequence[Drift], satellite: str, time_s: float, place_m: Floats) -> Drift:
    """What other satellites' drifts say of another place: the most typical of them, and a range that holds
    the best value of every one."""
    up = place_m / np.linalg.norm(place_m)

    def carried(normals: Floats, places_m: Floats) -> Floats:
        """Turn normals with the great circle from their places to the new one."""
        there = places_m / np.linalg.norm(places_m, axis=-1, keepdims=True)
        return np.asarray(normals - (normals @ up / (1 + there @ up))[:, None] * (there + up))

    best_normals = carried(np.array([d.normals[0] for d in drifts]), np.array([d.place_m for d in drifts]))
    speeds_m_s = np.array([drift.speeds_m_s[0] for drift in drifts])
    best_m_s = speeds_m_s[:, None] * best_normals
    typical = int(np.argmin(np.linalg.norm(best_m_s[:, None] - best_m_s, axis=-1).sum(axis=1)))
    way = np.where(best_normals @ best_normals[typical] < 0, -1.0, 1.0)
    return replace(
        drifts[typical],
        satellite=satellite,
        time_s=time_s,
        place_m=place_m,
        normals=np.vstack(
            [carried(drifts[typical].normals, drifts[typical].place_m), way[:, None] * best_normals]
        ),
        speeds_m_s=np.hstack([drifts[typical].speeds_m_s, way * speeds_m_s]),
        lags=(),
        curves=(),
        lenders=tuple(sorted({drift.satellite for drift in drifts})),
    )


def assumed_closing(assumed: AssumedDrift, seen: Pass, rows: slice) -> Closing:
    """Give the closing speeds over the user's range of speeds, and over every direction if none is given."""
    low_m_s, high_m_s = assumed.low_m_s or 0.0, assumed.high_m_s or 0.0
    velocity_m_s = np.einsum("ijk,ik->ij", seen.axes(rows)[:, :2], seen.pierce_m_s[rows])
    own_m_s = np.linalg.norm(velocity_m_s, axis=1)
    if assumed.direction_deg is None:
        nominal_m_s = np.full(len(own_m_s), assumed.middle_m_s)
        return _closing(nominal_m_s, low_m_s - own_m_s, high_m_s + own_m_s, low_m_s)
    along_m_s = velocity_m_s @ normal_of(assumed.direction_deg)
    aside_m_s = np.abs(velocity_m_s @ normal_of(assumed.direction_deg + 90))
    least_m_s = np.maximum(low_m_s - along_m_s, along_m_s - high_m_s)
    least_m_s -= np.sin(np.radians(_LOCAL_TURN_DEG)) * aside_m_s
    most_m_s = np.hypot(np.maximum(high_m_s - along_m_s, along_m_s - low_m_s), aside_m_s)
    return _closing(assumed.middle_m_s - along_m_s, least_m_s, most_m_s, low_m_s)


def unknown_closing(fastest_m_s: float, seen: Pass, rows: slice) -> Closing:
    """Give the closing speeds when all that is known of the drift is the fastest that it can be."""
    most_m_s = fastest_m_s + np.linalg.norm(seen.pierce_m_s[rows], axis=1)
    return Closing(most_m_s, np.zeros(len(most_m_s)), most_m_s)


def _closing(nominal_m_s: Floats, least_m_s: Floats, most_m_s: Floats, usual_m_s: Floats | float) -> Closing:
    apace = least_m_s < np.maximum(_LEAST_CLOSING_M_S, _LEAST_CLOSING_SHARE * usual_m_s)
    return Closing(nominal_m_s, np.where(apace, 0.0, least_m_s), most_m_s)
