"""The threat model that holds a set of measured fronts, and the fronts that a model leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.notices import Notice
from ionodesk.settings import Stored, setting
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front
from ionodesk.threat.model import ASSUMED_DRIFT, LOWER_BOUNDS, Curve, ThreatModel
from ionodesk.wording import counted

Range = tuple[float, float]

_TOP_SPEED_M_S = 10_000.0
_WIDTHS_KM = (0.1, 5000.0)
_LARGEST_DELAY_M = 25_000.0


class EnvelopeSettings(Stored, title="Proposal of a threat model"):
    """How an envelope is proposed."""

    margin_percent: float = setting(
        10.0, "Margin", "%", low=0, high=500,
        help="The margin that is added beyond the error bounds of every accepted episode.",
    )  # fmt: skip
    shape: Literal["ramp", "flat"] = setting(
        "ramp", "Shape",
        help="ramp: the slope rises with elevation, as in Mayer et al. (2009). flat: one slope holds for "
        "all elevations.",
    )  # fmt: skip


@dataclass(frozen=True)
class MeasuredFront:
    """An event with a slope, and its error bounds; NaN for what was not measured.

    Slopes are magnitudes, slant, per km on the shell.
    """

    label: str
    elevation_deg: float
    slope_mm_km: float
    slope_range: Range
    speed_m_s: float
    speed_range: Range
    width_km: float
    width_range: Range
    direction_deg: float
    synthetic: bool = False
    basis: str = ""
    """An episode's. It is empty for an event."""
    lower_bound_only: bool = False
    """Nothing bounds the slope from above, and the top of `slope_range` is only the least that it can be."""
    slope_by_elevation: Curve = ()
    """For a long episode, the top of the slope's range at each of several elevations."""
    change_m: float = math.nan
    """The largest rise or fall of the delay that was seen."""

    @property
    def corners(self) -> Curve:
        """Elevations, each with the slope that a model must hold there."""
        return (*self.slope_by_elevation, (self.elevation_deg, self.slope_range[1]))

    @property
    def upper_delay_m(self) -> float:
        """The larger of slope times width with either at its upper bound, and at least the change seen.

        An error in speed moves slope and width in opposite ways, so both bounds at once would overstate it.
        """
        ramp_m = max(self.slope_range[1] * self.width_km, self.slope_mm_km * self.width_range[1]) / 1000
        return float(np.fmax(ramp_m, self.change_m))


def caveats_of(fronts: Sequence[MeasuredFront]) -> tuple[Notice, ...]:
    """Say why the envelope of these fronts may be too low."""
    caveats, total = [], counted(len(fronts), "episode")
    if least := [front.slope_mm_km for front in fronts if front.lower_bound_only]:
        text = (
            f"For {len(least)} of {total}, the slope is unknown, and only a lower bound counts "
            f"(the largest is {math.floor(max(least))} mm/km). The true slopes may be steeper than the model."
        )
        caveats.append(Notice(LOWER_BOUNDS, text))
    if assumed := sum(front.basis == "assumed" for front in fronts):
        text = (
            f"For {assumed} of {total}, the slope rests on a drift that was "
            "assumed and not measured. If the true drift was outside that range, the model may be too low."
        )
        caveats.append(Notice(ASSUMED_DRIFT, text))
    return tuple(caveats)


def propose_envelope(
    fronts: Sequence[MeasuredFront], settings: EnvelopeSettings, name: str = "regional"
) -> ThreatModel:
    """The model that holds each front with its error bounds and the margin, rounded outward.

    Speeds start at zero: a search by the rate of the delay is least sensitive to the slow fronts that harm
    a GBAS most, so that none was seen is no evidence.
    """
    if not fronts:
        raise InsufficientDataError(
            "The catalogue holds no measured event. Accept episodes in Fronts, or import a catalogue."
        )
    grow = 1 + settings.margin_percent / 100
    corners = [(at_deg, _up(slope * grow)) for front in fronts for at_deg, slope in front.corners]
    steepest = max(slope for _, slope in corners)
    timed = [front for front in fronts if not math.isnan(front.speed_m_s)]
    sized = [front for front in fronts if not math.isnan(front.width_km)]
    usual = BUILTIN_MODELS["conus"]
    # What one episode shows of speed or width says nothing of another episode that showed none.
    episodes = [front for front in fronts if front.basis]
    untimed = not timed or any(math.isnan(front.speed_m_s) for front in episodes)
    unsized = not sized or any(math.isnan(front.width_km) for front in episodes)
    top_m_s = max([front.speed_range[1] * grow for front in timed] + [usual.max_speed_m_s] * untimed)
    least_km = min([front.width_range[0] / grow for front in sized] + [usual.min_width_km] * unsized)
    most_km = max([front.width_range[1] * grow for front in sized] + [usual.max_width_km] * unsized)
    least_km, most_km = (min(max(km, _WIDTHS_KM[0]), _WIDTHS_KM[1]) for km in (_down(least_km), _up(most_km)))
    delay_m = float(
        np.nanmax([front.upper_delay_m * grow for front in fronts] + [usual.max_delay_m] * unsized)
    )
    events = counted(len(fronts), "episode" if episodes else "event")
    rests_on = ", with lower bounds" * any(front.lower_bound_only for front in fronts)
    rests_on += ", with an assumed drift" * any(front.basis == "assumed" for front in fronts)
    caveats = caveats_of(fronts)
    return ThreatModel(
        name=name,
        source=f"Envelope of {events}, margin {settings.margin_percent:g} %{rests_on}",
        caveats=caveats,
        caveat_codes=tuple(caveat.code for caveat in caveats),
        synthetic=any(front.synthetic for front in fronts),
        slope_by_elevation=_ramp(corners) if settings.shape == "ramp" else ((0, steepest), (90, steepest)),
        max_speed_m_s=min(_up(top_m_s), _TOP_SPEED_M_S),
        min_width_km=least_km,
        max_width_km=most_km,
        # The delay limit also caps the slope, at delay / least width: it must not cut into the margin.
        max_delay_m=min(_up(max(delay_m, steepest * least_km / 1000)), _LARGEST_DELAY_M),
        unchecked=("speeds (not measured, and taken from conus)",) * (not timed)
        + ("widths and delay (not measured, and taken from conus)",) * (not sized),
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
    if len(hull) == 1:
        return (0.0, hull[0][1]), (90.0, hull[0][1])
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
        # Unvalidated, as a measurement may lie beyond the editor's limits. What is unknown is no breach.
        estimate = Front.model_construct(
            slope_mm_km=front.slope_mm_km,
            width_km=np.nan_to_num(front.width_km, nan=model.min_width_km),
            speed_m_s=np.nan_to_num(front.speed_m_s, nan=model.min_speed_m_s),
            direction_deg=np.nan_to_num(front.direction_deg, nan=90.0),
            elevation_deg=front.elevation_deg,
        )
        if reasons := model.breaches(estimate):
            found.append(Breach(front, model.name, reasons, False))
        elif reasons := _bounds_outside(front, model):
            found.append(Breach(front, model.name, reasons, not front.lower_bound_only))
    return found


def _bounds_outside(front: MeasuredFront, model: ThreatModel) -> tuple[str, ...]:
    low, high = (
        (model.min_speed_m_s, model.max_speed_m_s) if math.isnan(front.speed_m_s) else front.speed_range
    )
    speeds = np.array([low, high, *(at for at, _ in model.slope_by_speed if low < at < high)])
    allowed = [(top, float(np.min(model.slant_slope_mm_km(at, speeds)))) for at, top in front.corners]
    steepest, slope = max(allowed, key=lambda pair: pair[0] / pair[1])
    delay_m = model.max_delay_m * (float(obliquity(front.elevation_deg)) if model.vertical else 1.0)
    reasons = []
    for what, (low, high), least, most, unit in (
        ("slope", (0.0, steepest), -math.inf, slope, "mm/km"),
        ("speed", front.speed_range, model.min_speed_m_s, model.max_speed_m_s, "m/s"),
        ("width", front.width_range, model.min_width_km, model.max_width_km, "km"),
        ("delay", (0.0, front.upper_delay_m), 0.0, delay_m, "m"),
    ):
        if low < least * (1 - 1e-9):
            reasons.append(f"{what} may be {low:.4g} {unit}, below {least:.4g}")
        if high > most * (1 + 1e-9):
            reasons.append(f"{what} may be {high:.4g} {unit}, above {most:.4g}")
    return tuple(reasons)
