"""The threat model that holds a set of measured fronts, and the fronts that a model leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.settings import Stored, setting
from ionodesk.threat.front import Front
from ionodesk.threat.model import Curve, ThreatModel

Range = tuple[float, float]

_SPEEDS_M_S = (0.0, 10_000.0)
_WIDTHS_KM = (0.1, 5000.0)
_LARGEST_DELAY_M = 25_000.0


class EnvelopeSettings(Stored):
    """How an envelope is proposed."""

    margin_percent: float = setting(
        10.0, "Margin", "%", low=0, high=500, help="Added beyond every accepted event's error bounds."
    )
    shape: Literal["ramp", "flat"] = setting(
        "ramp", "Shape", help="A slope that rises with elevation, as Mayer's, or one for all elevations."
    )


@dataclass(frozen=True)
class MeasuredFront:
    """An estimated event with its error bounds. Slopes are magnitudes, slant, per km on the shell."""

    key: str
    label: str
    elevation_deg: float
    slope_mm_km: float
    slope_range: Range
    speed_m_s: float
    speed_range: Range
    width_km: float
    width_range: Range
    direction_deg: float
    accepted: bool = True
    synthetic: bool = False

    @property
    def upper_delay_m(self) -> float:
        """The larger of slope times width with either at its upper bound.

        An error in speed moves slope and width in opposite ways, so both bounds at once would overstate it.
        """
        return max(self.slope_range[1] * self.width_km, self.slope_mm_km * self.width_range[1]) / 1000


def propose_envelope(
    fronts: Sequence[MeasuredFront], settings: EnvelopeSettings, name: str = "regional"
) -> ThreatModel:
    """The model that holds each accepted front with its error bounds and the margin, rounded outward.

    Speeds start at zero: a survey by the rate of the delay is least sensitive to the slow fronts that harm
    a GBAS most, so that none was seen is no evidence.
    """
    accepted = [front for front in fronts if front.accepted]
    if not accepted:
        raise InsufficientDataError(
            "No estimated event is accepted. Accept events in Fronts; an envelope rests on those alone."
        )
    for front in accepted:
        bounds = (*front.slope_range, *front.speed_range, *front.width_range)
        if not all(map(math.isfinite, bounds)):
            raise InsufficientDataError(
                f"{front.label} has no upper error bound, so no envelope can hold it."
            )
    grow = 1 + settings.margin_percent / 100
    corners = [(front.elevation_deg, _up(front.slope_range[1] * grow)) for front in accepted]
    steepest = max(slope for _, slope in corners)
    least_km = max(_down(min(front.width_range[0] for front in accepted) / grow), _WIDTHS_KM[0])
    # The delay limit also caps the slope, at delay / least width: it must not cut into the margin.
    delay_m = max(steepest * least_km / 1000, *(front.upper_delay_m * grow for front in accepted))
    return ThreatModel(
        name=name,
        source=f"Envelope of {len(accepted)} accepted event{'s' * (len(accepted) > 1)}, "
        f"margin {settings.margin_percent:g} %"
        + ", from synthetic data"
        * any(f.synthetic for f in accepted),
        slope_by_elevation=_ramp(corners) if settings.shape == "ramp" else ((0, steepest), (90, steepest)),
        max_speed_m_s=min(_up(max(front.speed_range[1] for front in accepted) * grow), _SPEEDS_M_S[1]),
        min_width_km=min(least_km, _WIDTHS_KM[1]),
        max_width_km=min(_up(max(least_km, *(f.width_range[1] * grow for f in accepted))), _WIDTHS_KM[1]),
        max_delay_m=min(_up(delay_m), _LARGEST_DELAY_M),
    )


def _ramp(points: list[tuple[float, float]]) -> Curve:
    """The least concave, non-falling line over the points, level below the lowest and above the steepest.

    Concave, so that it does not dip between events where there is merely a lack of data.
    """
    highest: dict[float, float] = {}
    for elevation, slope in points:
        at = float(math.floor(min(max(elevation, 0.0), 90.0)))  # To the left is outward on a rising line.
        highest[at] = max(slope, highest.get(at, 0.0))
    hull: list[tuple[float, float]] = []
    for x, y in sorted(highest.items()):
        if hull and y <= hull[-1][1]:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return tuple(dict([(0.0, hull[0][1]), *hull, (90.0, hull[-1][1])]).items())


def _step(value: float) -> float:
    return 10.0 ** (math.floor(math.log10(value)) - 2)


def _up(value: float) -> float:
    """To three figures."""
    value = max(value, 0.1)
    return float(f"{math.ceil(value / _step(value) - 1e-10) * _step(value):.3g}")


def _down(value: float) -> float:
    return float(f"{math.floor(value / _step(value) + 1e-10) * _step(value):.3g}") if value > 0 else 0.0


@dataclass(frozen=True)
class Breach:
    """A front that a model does not hold."""

    front: MeasuredFront
    model: str
    reasons: tuple[str, ...]
    by_bounds_only: bool
    """The estimate lies inside, but an error bar reaches out."""


def outside(fronts: Sequence[MeasuredFront], model: ThreatModel) -> list[Breach]:
    """Each front whose estimate, or else one of whose error bounds, lies outside the model."""
    found = []
    for front in fronts:
        # Unvalidated: a measurement may lie beyond what the editor lets one type.
        estimate = Front.model_construct(
            slope_mm_km=front.slope_mm_km,
            width_km=front.width_km,
            speed_m_s=front.speed_m_s,
            direction_deg=front.direction_deg,
            elevation_deg=front.elevation_deg,
        )
        if reasons := model.breaches(estimate):
            found.append(Breach(front, model.name, reasons, False))
        elif reasons := _bounds_outside(front, model):
            found.append(Breach(front, model.name, reasons, True))
    return found


def _bounds_outside(front: MeasuredFront, model: ThreatModel) -> tuple[str, ...]:
    low, high = front.speed_range
    speeds = np.array([low, high, *(at for at, _ in model.slope_by_speed if low < at < high)])
    slope = float(np.min(model.slant_slope_mm_km(front.elevation_deg, speeds)))
    delay_m = model.max_delay_m * (float(obliquity(front.elevation_deg)) if model.vertical else 1.0)
    reasons = []
    for what, (low, high), least, most, unit in (
        ("slope", front.slope_range, -math.inf, slope, "mm/km"),
        ("speed", front.speed_range, model.min_speed_m_s, model.max_speed_m_s, "m/s"),
        ("width", front.width_range, model.min_width_km, model.max_width_km, "km"),
        ("delay", (0.0, front.upper_delay_m), 0.0, delay_m, "m"),
    ):
        if low < least * (1 - 1e-9):
            reasons.append(f"{what} may be {low:.4g} {unit}, below {least:.4g}")
        if not high <= most * (1 + 1e-9):
            reasons.append(f"{what} may be {high:.4g} {unit}, above {most:.4g}")
    return tuple(reasons)
