"""Changing a threat model by its handles: the corners of its curves, and its bounds."""

from typing import Literal, NamedTuple

import numpy as np

from ionodesk.errors import SettingError
from ionodesk.gnss.shell import obliquity
from ionodesk.settings import declarations
from ionodesk.threat.model import Curve, ThreatModel

_EDITED = "(edited)"

CurveName = Literal["slope_by_elevation", "slope_by_speed"]


class Corner(NamedTuple):
    """One point of a curve."""

    curve: CurveName
    number: int


Handle = Corner | str
"""A corner, or the name of a bound."""


def with_corner(model: ThreatModel, corner: Corner, at: float, slope_mm_km: float) -> ThreatModel:
    """The model with a corner at these values, the model's own: vertical if its slopes are."""
    curve: Curve = getattr(model, corner.curve)
    points = [*curve[: corner.number], (at, slope_mm_km), *curve[corner.number + 1 :]]
    return model.replace(**{corner.curve: sorted(points, key=lambda point: point[0])})


def with_corner_added(model: ThreatModel, name: CurveName, after: int | None = None) -> ThreatModel:
    """One more corner, on the curve: after the one given, or else in its longest stretch."""
    curve: Curve = getattr(model, name)
    end = 90.0 if name == "slope_by_elevation" else model.max_speed_m_s
    if not curve:
        steepest = max(slope for _, slope in model.slope_by_elevation)
        return model.replace(**{name: ((0.0, steepest), (end, steepest))})
    points = [(0.0, curve[0][1]), *curve, (max(end, curve[-1][0]), curve[-1][1])]
    lengths = np.diff([at for at, _ in points])
    stretch = after + 1 if after is not None and lengths[after + 1] > 0 else int(np.argmax(lengths))
    (x0, y0), (x1, y1) = points[stretch : stretch + 2]
    return model.replace(**{name: (*curve[:stretch], ((x0 + x1) / 2, (y0 + y1) / 2), *curve[stretch:])})


def without_corner(model: ThreatModel, corner: Corner) -> ThreatModel:
    """Remove one corner from a model."""
    curve: Curve = getattr(model, corner.curve)
    if corner.curve == "slope_by_elevation" and len(curve) == 1:
        raise SettingError("A model needs at least one point of slope against elevation.")
    return model.replace(**{corner.curve: (*curve[: corner.number], *curve[corner.number + 1 :])})


def dragged(model: ThreatModel, handle: Handle, x: float, slant_mm_km: float) -> ThreatModel:
    """The model with a handle moved as near to a place in its plot as leaves it valid, to round figures."""
    slant_mm_km = max(slant_mm_km, 0.1)
    if isinstance(handle, Corner):
        by_elevation = handle.curve == "slope_by_elevation"
        places = [0.0, *(at for at, _ in getattr(model, handle.curve)), 90.0 if by_elevation else 10_000.0]
        at = min(max(float(round(x)), places[handle.number]), places[handle.number + 2])
        return with_corner(
            model, handle, at, _round(slant_mm_km / slant_factor(model, at if by_elevation else 0))
        )
    value = x * slant_mm_km / 1000 / slant_factor(model, 0) if handle == "max_delay_m" else x
    declared = declarations(ThreatModel)[handle]
    low, high = declared.low or 0.0, declared.high or np.inf
    if handle.startswith("min_"):
        high = getattr(model, "max_" + handle[4:])
    else:
        low = getattr(model, "min_" + handle[4:], low)
    return model.replace(**{handle: min(max(_round(value), low), high)})


def marked_as_edited(before: ThreatModel, after: ThreatModel) -> ThreatModel:
    """Mark a model's source as edited, so that it does not go on claiming to be the original."""
    if after == before or after.source.endswith(_EDITED):
        return after
    return after.replace(source=f"{after.source} {_EDITED}".strip())


def slant_factor(model: ThreatModel, elevation_deg: float) -> float:
    """Give the factor that turns the model's own slopes and delay into slant ones."""
    return float(obliquity(elevation_deg)) if model.vertical else 1.0


def _round(value: float) -> float:
    return float(f"{value:.3g}")
