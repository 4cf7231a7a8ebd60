"""How long the ground and the aircraft take to detect a steady rate of delay."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from ionodesk.arrays import Floats
from ionodesk.errors import SettingError
from ionodesk.settings import Stored, setting

Case = Literal["none", "ground", "air", "both"]
CASES: tuple[Case, ...] = ("none", "ground", "air", "both")
CASE_NAMES = {"none": "No monitor", "ground": "Ground", "air": "Airborne", "both": "Ground and airborne"}
_CORNERS = 4


class Curve(Protocol):
    """Time to detect against the size of the delay rate."""

    def corners_m_s(self, elevation_deg: float) -> tuple[float, ...]:
        """The rates at which the time jumps or bends: the worst fronts lie just below them."""

    def time_s(self, rate_m_s: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """Infinite for a rate that is never detected."""


class DetectionRow(Stored, title="Own times to detect"):
    """One point of a table of times to detect."""

    rate_m_s: float = setting(0.02, "Rate", "m/s", low=0, high=100, help="The rate of the slant delay at L1.")
    ground_s: float | None = setting(
        None, "Ground", "s", low=0, high=86_400, empty="never",
        help="The time that the ground station needs to detect it. Leave it empty if it never does.",
    )  # fmt: skip
    air_s: float | None = setting(
        None, "Airborne", "s", low=0, high=86_400, empty="never",
        help="The time that the aircraft needs to detect it. Leave it empty if it never does.",
    )  # fmt: skip
    elevation_deg: float = setting(
        0.0, "Elevation", "deg", low=0, high=90,
        help="The row holds from this elevation up to the next one in the table.",
    )  # fmt: skip
    synthetic: bool = False
    """The times were derived from synthetic noise."""


@dataclass(frozen=True)
class TabulatedCurve:
    """Straight lines between points. Never below the first rate, level beyond the last.

    Each elevation's points hold up to the next elevation, and nothing is detected below the lowest.
    Two points at one rate make a step, at which the second holds.
    """

    bands: tuple[tuple[float, tuple[tuple[float, float], ...]], ...]
    """Rising elevations, each with its (rate, time) points in rising order of rate."""

    def corners_m_s(self, elevation_deg: float) -> tuple[float, ...]:
        """List the rates at which detection starts, and at which the largest falls in its time end."""
        below = [points for lowest_deg, points in self.bands if lowest_deg <= elevation_deg]
        points = ((0.0, np.inf), *(below[-1] if below else ()))
        falls = sorted(
            (before[1] - after[1], after[0]) for before, after in pairwise(points) if before[1] > after[1]
        )
        return tuple(sorted({rate for _, rate in falls[-_CORNERS:]}))

    def time_s(self, rate_m_s: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """Give the time to detect each rate, as `Curve` defines it."""
        rate = np.asarray(rate_m_s, dtype=float)
        found_s = np.full(rate.shape, np.inf)
        for lowest_deg, points in self.bands:
            if np.any(above := np.asarray(elevation_deg) >= lowest_deg):
                found_s = np.where(above, _along(points, rate), found_s)
        return found_s


def _along(points: tuple[tuple[float, float], ...], rate_m_s: Floats) -> Floats:
    rates, times = np.array(points).T
    # `interp` gives infinity between a finite and an infinite point, and the later of two at one rate.
    return np.where(rate_m_s > 0, np.interp(rate_m_s, rates, times, left=np.inf), np.inf)


@dataclass(frozen=True)
class AveragedDivergence:
    """A moving average of the code-carrier divergence, which is twice the delay rate, with no noise.

    Its step response reaches the threshold at t = -tau ln(1 - threshold / (2 rate)).
    """

    threshold_m_s: float
    averaging_s: float

    def corners_m_s(self, elevation_deg: float) -> tuple[float, ...]:
        """The least rate that is ever detected."""
        return (self.threshold_m_s / 2,)

    def time_s(self, rate_m_s: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """Give the time to detect each rate, as `Curve` defines it."""
        share = self.threshold_m_s / np.maximum(2 * np.asarray(rate_m_s), self.threshold_m_s)
        with np.errstate(divide="ignore"):
            return np.asarray(-self.averaging_s * np.log1p(-share))


@dataclass(frozen=True)
class Detection:
    """Both curves, and where they come from."""

    ground: Curve
    air: Curve
    description: str
    elevations_deg: tuple[float, ...] = (0.0,)
    """From each of these up, other curves hold."""
    synthetic: bool = False


def tabulated(rows: tuple[DetectionRow, ...], description: str) -> Detection:
    """Build the detection curves from the rows of a table."""

    def curve(column: str) -> TabulatedCurve:
        bands: dict[float, list[tuple[float, float]]] = {}
        for row in rows:
            time_s = getattr(row, column)
            bands.setdefault(row.elevation_deg, []).append(
                (row.rate_m_s, np.inf if time_s is None else time_s)
            )
        return TabulatedCurve(
            tuple(
                (elevation_deg, tuple(sorted(points, key=lambda point: (point[0], -point[1]))))
                for elevation_deg, points in sorted(bands.items())
            )
        )

    elevations_deg = tuple(sorted({row.elevation_deg for row in rows})) or (0.0,)
    synthetic = any(row.synthetic for row in rows)
    return Detection(curve("ground_s"), curve("air_s"), description, elevations_deg, synthetic)


class DetectionSettings(Stored, title="Times to detect"):
    """Which times to detect the simulation uses."""

    source: Literal["stand-in", "derived", "table"] = setting(
        "stand-in", "Times to detect",
        help="stand-in: a rough approximation of the curves of Luo et al. (2003). derived: from the "
        "response of the monitors to ramps in noise. table: from a table of your own.",
    )  # fmt: skip
    least_rate_m_s: float = setting(
        0.01, "Ground: minimum rate", "m/s", low=0.0001, high=10, unchecked=True, advanced=True,
        help="In the stand-in, the ground station detects no slower change of delay.",
    )  # fmt: skip
    slow_s: float = setting(
        200.0, "Ground: time at minimum rate", "s", low=0, high=3600, unchecked=True, advanced=True,
        help="In the stand-in, the time to detect a change at the minimum rate.",
    )  # fmt: skip
    fast_rate_m_s: float = setting(
        0.02, "Ground: fast rate", "m/s", low=0.0001, high=10, unchecked=True, advanced=True,
        help="In the stand-in, the carrier tests detect a change at once from this rate up.",
    )  # fmt: skip
    below_fast_s: float = setting(
        50.0, "Ground: time below fast", "s", low=0, high=3600, unchecked=True, advanced=True,
        help="In the stand-in, the time to detect a change just below the fast rate.",
    )  # fmt: skip
    fast_s: float = setting(
        5.0, "Ground: time when fast", "s", low=0, high=3600, unchecked=True, advanced=True,
        help="In the stand-in, the time to detect a change from the fast rate up.",
    )  # fmt: skip
    air_threshold_m_s: float = setting(
        0.016, "Air: threshold", "m/s", low=0.0001, high=10, unchecked=True, advanced=True,
        help="In the stand-in, the limit on the averaged code-carrier divergence, which is twice the delay "
        "rate. It was fitted to Table 4 of Luo et al. (2003).",
    )  # fmt: skip
    air_averaging_s: float = setting(
        200.0, "Air: averaging time", "s", low=1, high=3600, advanced=True,
        help="In the stand-in, the time constant of the aircraft's divergence monitor.",
    )  # fmt: skip
    table: tuple[DetectionRow, ...] = ()

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.fast_rate_m_s < self.least_rate_m_s:
            raise ValueError("the ground's fast rate lies below its minimum rate")
        return self

    def stand_in(self) -> Detection:
        """The curves that stand in for Figure 23 of Luo et al. (2003)."""
        points = (
            (self.least_rate_m_s, self.slow_s),
            (self.fast_rate_m_s, self.below_fast_s),
            (self.fast_rate_m_s, self.fast_s),
        )
        air = AveragedDivergence(self.air_threshold_m_s, self.air_averaging_s)
        return Detection(TabulatedCurve(((0.0, points),)), air, "the stand-in curves")

    def from_table(self) -> Detection:
        """Build the detection curves from the user's own table."""
        if not self.table:
            raise SettingError("There is no table of times to detect. Import one, or choose the stand-in.")
        return tabulated(self.table, "your table")


STAND_IN = DetectionSettings().stand_in()
