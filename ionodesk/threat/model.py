"""A threat model: the fronts that a ground station must assume possible."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from ionodesk.arrays import Floats
from ionodesk.gnss.shell import obliquity
from ionodesk.notices import Notice
from ionodesk.settings import Stored, setting
from ionodesk.threat.front import Front

Curve = tuple[tuple[float, float], ...]
"""Corners of a line, level beyond its ends. Two corners at one abscissa make a step."""

LOWER_BOUNDS = "lower-bounds"
"""The code of the caveat that the model was drawn round slopes of which only a lower bound is known."""
ASSUMED_DRIFT = "assumed-drift"
"""The code of the caveat that some of those slopes rest on a drift that was not measured."""
_RELEASED_WORDS = {"lower bound": LOWER_BOUNDS, "drift that was assumed": ASSUMED_DRIFT}
"""Files that were saved before caveats had codes are known by these words, which can no longer change."""
_FEW = 8
"""Up to so many values are read off a curve one by one."""


class ThreatModel(Stored):
    """Bounds on slope, speed, width and total delay."""

    name: str = Field(min_length=1)
    source: str = ""
    slope_by_elevation: Curve = Field(min_length=1)
    """The largest slope in mm/km against elevation in degrees."""
    slope_by_speed: Curve = ()
    """A further limit in mm/km against speed in m/s, if any."""
    vertical: bool = setting(
        False, "Slopes are vertical",
        help="The slopes and the maximum delay are vertical values. Otherwise they are slant values.",
    )  # fmt: skip
    min_slope_mm_km: float = setting(
        0.0, "Minimum slope", "mm/km", low=0, high=5000,
        help="The slope at which a sweep of the model starts.",
    )  # fmt: skip
    min_speed_m_s: float = setting(
        0.0, "Minimum speed", "m/s", low=0, high=10_000, help="The speed of the slowest front."
    )
    max_speed_m_s: float = setting(
        750.0, "Maximum speed", "m/s", low=0, high=10_000, help="The speed of the fastest front."
    )
    min_width_km: float = setting(
        25.0, "Minimum width", "km", low=0.1, high=5000, help="The width of the narrowest front."
    )
    max_width_km: float = setting(
        200.0, "Maximum width", "km", low=0.1, high=5000, help="The width of the widest front."
    )
    max_delay_m: float = setting(
        50.0, "Maximum delay", "m", low=0.0001, high=25_000, help="The limit on the slope times the width."
    )
    eastward: bool = setting(False, "Eastward only", help="Fronts drift eastward, as plasma bubbles do.")
    unchecked: tuple[str, ...] = ()
    """What in this model the user must hold against their own copy of its source."""
    synthetic: bool = False
    """It was drawn round synthetic events."""
    caveats: tuple[str, ...] = ()
    """Sentences on why the model may be too low. They stand beside every result that rests on it."""
    caveat_codes: tuple[str, ...] = ()
    """For each of the first caveats, the code by which the program knows it."""

    @field_validator("slope_by_elevation", "slope_by_speed")
    @classmethod
    def _is_a_curve(cls, corners: Curve) -> Curve:
        if any(after[0] < before[0] for before, after in pairwise(corners)):
            raise ValueError("the points must be in rising order")
        if any(at < 0 or slope <= 0 for at, slope in corners):
            raise ValueError("slopes must be positive, and no point may lie below zero")
        return corners

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.slope_by_elevation[-1][0] > 90:
            raise ValueError("slope_by_elevation: an elevation lies above 90 deg")
        if self.min_speed_m_s > self.max_speed_m_s:
            raise ValueError("min_speed_m_s exceeds max_speed_m_s")
        if self.min_width_km > self.max_width_km:
            raise ValueError("min_width_km exceeds max_width_km")
        if len(self.caveat_codes) > len(self.caveats):
            raise ValueError("caveat_codes: there are more codes than caveats")
        return self

    @property
    def coded_caveats(self) -> tuple[Notice, ...]:
        """The caveats with their codes. One that the user wrote may have an empty code."""
        uncoded = self.caveats[len(self.caveat_codes) :]
        released = (
            next((c for words, c in _RELEASED_WORDS.items() if words in text), "") for text in uncoded
        )
        return tuple(map(Notice, (*self.caveat_codes, *released), self.caveats))

    @property
    def max_slope_mm_km(self) -> float:
        """The steepest slant slope at any elevation and speed."""
        corners_deg = [at_deg for at_deg, _ in self.slope_by_elevation]
        return float(self.slant_slope_mm_km([*range(91), *corners_deg]).max())

    def slant_slope_mm_km(self, elevation_deg: ArrayLike, speed_m_s: ArrayLike | None = None) -> Floats:
        """The steepest slant slope at an elevation: at one speed, or at any. The delay limit applies."""
        slope = _along(self.slope_by_elevation, elevation_deg)
        if self.slope_by_speed and speed_m_s is None:
            slope = np.minimum(slope, max(limit for _, limit in self.slope_by_speed))
        elif self.slope_by_speed and speed_m_s is not None:
            slope = np.minimum(slope, _along(self.slope_by_speed, speed_m_s))
        slope = np.minimum(slope, 1000 * self.max_delay_m / self.min_width_km)
        return slope * obliquity(elevation_deg) if self.vertical else slope

    def breaches(self, front: Front) -> tuple[str, ...]:
        """Each way in which a front lies outside the model; none if it is inside."""
        slope = float(self.slant_slope_mm_km(front.elevation_deg, front.speed_m_s))
        delay_m = self.max_delay_m * (float(obliquity(front.elevation_deg)) if self.vertical else 1.0)
        bounds = (
            ("slope", front.slope_mm_km, 0.0, slope, "mm/km"),
            ("speed", front.speed_m_s, self.min_speed_m_s, self.max_speed_m_s, "m/s"),
            ("width", front.width_km, self.min_width_km, self.max_width_km, "km"),
            ("delay", front.delay_m, 0.0, delay_m, "m"),
        )
        reasons = [
            f"{what} {value:.4g} {unit} is " + (f"below {low:.4g}" if value < low else f"above {high:.4g}")
            for what, value, low, high, unit in bounds
            if not low <= value <= high * (1 + 1e-12)
        ]
        if self.eastward and front.speed_m_s > 0 and not 0 < front.direction_deg < 180:
            reasons.append(f"direction {front.direction_deg:.0f} deg is not eastward")
        return tuple(reasons)


def model_of_front(front: Front) -> ThreatModel:
    """The model that holds just this front, with its slant slope at every elevation."""
    return ThreatModel(
        name="edited front",
        source="The front editor",
        synthetic=front.synthetic,
        slope_by_elevation=((0.0, front.slope_mm_km),),
        min_slope_mm_km=front.slope_mm_km,
        min_speed_m_s=front.speed_m_s,
        max_speed_m_s=front.speed_m_s,
        min_width_km=front.width_km,
        max_width_km=front.width_km,
        max_delay_m=max(front.delay_m, 0.0001),
    )


def _along(curve: Curve, at: ArrayLike) -> Floats:
    """The curve's value; on a step, the higher side."""
    where = np.asarray(at, dtype=float)
    if where.size <= _FEW:
        return np.reshape([_at(curve, one) for one in where.ravel().tolist()], where.shape)
    x, y = np.array(curve, dtype=float).T
    return np.asarray(np.maximum(np.interp(where, x, y), np.interp(-where, -x[::-1], y[::-1])))


def _at(curve: Curve, at: float) -> float:
    """The same for one value. Thousands of brief calls of `np.interp` would lock the window's thread out."""
    if at < curve[0][0] or at > curve[-1][0] or len(curve) == 1:
        return float(curve[0 if at < curve[0][0] else -1][1])
    between = (
        y0 + (y1 - y0) / (x1 - x0) * (at - x0) for (x0, y0), (x1, y1) in pairwise(curve) if x0 < at < x1
    )
    return float(max((*(y for x, y in curve if x == at), *between), default=np.nan))
