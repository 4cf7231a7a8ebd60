"""The threat model that holds a set of measured fronts, and the fronts that a model leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import Literal

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.notices import Notice
from ionodesk.settings import Stored, setting
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front
from ionodesk.threat.model import ASSUMED_DRIFT, LOWER_BOUNDS, Curve, ThreatModel
from ionodesk.threat.slope_curve import SetCorner, SlopeSeen, band_deg, slope_curve
from ionodesk.wording import counted

Range = tuple[float, float]

_LIMITS = {"m/s": (0.0, 10_000.0), "km": (0.1, 5000.0), "m": (0.1, 25_000.0)}
"""What the fields of a threat model can hold, by their unit."""
_USUAL = BUILTIN_MODELS["conus"]
"""Lends the bounds that were not measured."""


class EnvelopeSettings(Stored, title="Proposal of a threat model"):
    """How an envelope is proposed."""

    margin_percent: float = setting(
        10.0, "Margin", "%", low=0, high=500,
        help="The margin that is added beyond the error bounds of every accepted episode.",
    )  # fmt: skip
    shape: Literal["ramp", "flat"] = setting(
        "ramp", "Shape",
        help="ramp: the estimates carry to all higher elevations, and each upper bound counts in its own "
        "band of 10 degrees. flat: the largest upper bound holds for all elevations.",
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


@dataclass(frozen=True)
class EnvelopePart:
    """One bound of an envelope, and what sets it."""

    name: str
    """Such as `slope at 0 to 10°` or `maximum speed`."""
    value: float
    unit: str
    front: MeasuredFront | None
    """None where the bound was not measured."""
    by: str
    """Such as `its upper bound`."""


def propose_envelope(
    fronts: Sequence[MeasuredFront], settings: EnvelopeSettings, name: str = "regional"
) -> ThreatModel:
    """Draw the model that holds each front with its error bounds and the margin, rounded outward.

    Speeds start at zero: a search by the rate of the delay is least sensitive to the slow fronts that harm
    a GBAS most, so that none was seen is no evidence.
    """
    corners = _corners(fronts, settings)
    speed, narrowest, widest, delay = _bounds(fronts, settings, corners)
    caveats = caveats_of(fronts)
    events = counted(len(fronts), "episode" if any(front.basis for front in fronts) else "event")
    rests_on = {LOWER_BOUNDS: "with lower bounds", ASSUMED_DRIFT: "with an assumed drift"}
    source = [f"Envelope of {events}", f"margin {settings.margin_percent:g} %"]
    unmeasured = {"speeds": "speed_m_s", "widths and delay": "width_km"}
    return ThreatModel(
        name=name,
        source=", ".join([*source, *(rests_on[caveat.code] for caveat in caveats)]),
        caveats=caveats,
        caveat_codes=tuple(caveat.code for caveat in caveats),
        synthetic=any(front.synthetic for front in fronts),
        slope_by_elevation=tuple((corner.elevation_deg, _up(corner.slope_mm_km)) for corner in corners),
        max_speed_m_s=speed.value,
        min_width_km=narrowest.value,
        max_width_km=widest.value,
        max_delay_m=delay.value,
        unchecked=tuple(
            f"{what} (not measured, and taken from {_USUAL.name})"
            for what, field in unmeasured.items()
            if all(math.isnan(getattr(front, field)) for front in fronts)
        ),
    )


def envelope_parts(fronts: Sequence[MeasuredFront], settings: EnvelopeSettings) -> list[EnvelopePart]:
    """List each bound of the envelope of these fronts with the front that sets it."""
    corners, parts = _corners(fronts, settings), []
    for (number, by_top), run in groupby(corners, lambda corner: (corner.number, corner.by_top)):
        own = list(run)
        at = " to ".join(dict.fromkeys(f"{corner.elevation_deg:g}" for corner in (own[0], own[-1])))
        by = "its upper bound" if by_top else "its estimate"
        if fronts[number].lower_bound_only:
            by = "its lower bound, since its slope is unknown"
        top_mm_km = _up(max(corner.slope_mm_km for corner in own))
        parts.append(EnvelopePart(f"slope at {at}°", top_mm_km, "mm/km", fronts[number], by))
    return [*parts, *_bounds(fronts, settings, corners)]


def _corners(fronts: Sequence[MeasuredFront], settings: EnvelopeSettings) -> list[SetCorner]:
    if not fronts:
        raise InsufficientDataError(
            "The catalogue holds no measured event. Accept episodes in Fronts, or import a catalogue."
        )
    grow = 1 + settings.margin_percent / 100
    # A long episode keeps only its upper bounds by elevation. No estimate in it is above its steepest.
    seen = [
        SlopeSeen(at_deg, _up(min(top, front.slope_mm_km) * grow), _up(top * grow), number)
        for number, front in enumerate(fronts)
        for at_deg, top in front.corners
    ]
    if settings.shape == "ramp":
        return slope_curve(seen)
    top = max(seen, key=lambda each: each.top_mm_km)
    return [
        SetCorner(at, top.top_mm_km, top.number, top.top_mm_km > top.estimate_mm_km) for at in (0.0, 90.0)
    ]


def _bounds(
    fronts: Sequence[MeasuredFront], settings: EnvelopeSettings, corners: Sequence[SetCorner]
) -> tuple[EnvelopePart, EnvelopePart, EnvelopePart, EnvelopePart]:
    """Give the maximum speed, the minimum and the maximum width, and the maximum delay."""
    grow = 1 + settings.margin_percent / 100

    def bound(name: str, unit: str, field: str, values: Sequence[float], usual: float) -> EnvelopePart:
        least = name.startswith("minimum")
        offers = [
            EnvelopePart(name, value / grow if least else value * grow, unit, front, "its range")
            for value, front in zip(values, fronts, strict=True)
            if not math.isnan(value)
        ]
        # What one episode shows of speed or width says nothing of another episode that showed none.
        lacking = [front for front in fronts if math.isnan(getattr(front, field))]
        if len(lacking) == len(fronts) or any(front.basis for front in lacking):
            offers.append(
                EnvelopePart(name, usual, unit, None, f"{_USUAL.name}, since it was not always measured")
            )
        part = (min if least else max)(offers, key=lambda offer: offer.value)
        low, high = _LIMITS[unit]
        return replace(part, value=min(max((_down if least else _up)(part.value), low), high))

    tops_m_s, delays_m = [f.speed_range[1] for f in fronts], [f.upper_delay_m for f in fronts]
    least_km, most_km = zip(*(front.width_range for front in fronts), strict=True)
    speed = bound("maximum speed", "m/s", "speed_m_s", tops_m_s, _USUAL.max_speed_m_s)
    narrowest = bound("minimum width", "km", "width_km", least_km, _USUAL.min_width_km)
    widest = bound("maximum width", "km", "width_km", most_km, _USUAL.max_width_km)
    delay = bound("maximum delay", "m", "width_km", delays_m, _USUAL.max_delay_m)
    # The delay limit also caps the slope, at delay / least width: it must not cut into the margin.
    steepest = max(corners, key=lambda corner: corner.slope_mm_km)
    if (ramp_m := min(_up(steepest.slope_mm_km * narrowest.value / 1000), _LIMITS["m"][1])) > delay.value:
        delay = replace(
            delay, value=ramp_m, front=fronts[steepest.number], by="its slope over the minimum width"
        )
    return speed, narrowest, widest, delay


def _step(value: float) -> float:
    return 10.0 ** (math.floor(math.log10(value)) - 2)


def _up(value: float) -> float:
    """Round a value up to three significant figures."""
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
    known, breaches = _known_breaches(model), []
    if len(known) > _MOST_KNOWN:
        known.clear()
    for front in fronts:
        if (judged := known.get(front)) is None:
            judged = known[front] = _how_outside(front, model)
        if judged[0]:
            breaches.append(Breach(front, model.name, *judged))
    return breaches


_MOST_KNOWN = 50_000


@lru_cache(maxsize=16)
def _known_breaches(model: ThreatModel) -> dict[MeasuredFront, tuple[tuple[str, ...], bool]]:
    """Every decision in a review asks again about thousands of fronts, of which none has changed."""
    return {}


def _how_outside(front: MeasuredFront, model: ThreatModel) -> tuple[tuple[str, ...], bool]:
    def known_or(value: float, inside: float) -> float:
        return inside if math.isnan(value) else value

    # Unvalidated, as a measurement may lie beyond the editor's limits. What is unknown is no breach.
    estimate = Front.model_construct(
        slope_mm_km=front.slope_mm_km,
        width_km=known_or(front.width_km, model.min_width_km),
        speed_m_s=known_or(front.speed_m_s, model.min_speed_m_s),
        direction_deg=known_or(front.direction_deg, 90.0),
        elevation_deg=front.elevation_deg,
    )
    if reasons := model.breaches(estimate):
        return reasons, False
    return _bounds_outside(front, model), not front.lower_bound_only


def _bounds_outside(front: MeasuredFront, model: ThreatModel) -> tuple[str, ...]:
    low, high = (
        (model.min_speed_m_s, model.max_speed_m_s) if math.isnan(front.speed_m_s) else front.speed_range
    )
    speeds = np.array([low, high, *(at for at, _ in model.slope_by_speed if low < at < high)])
    # The slope of a long episode in a band may lie anywhere from its corner to the top of that band.
    places = [*front.corners, *((band_deg(at)[1], top) for at, top in front.slope_by_elevation)]
    at_deg, tops = np.array(places).T
    allowed = model.slant_slope_mm_km(at_deg[:, None], speeds).min(axis=1)
    steepest, slope = max(
        zip(tops.tolist(), allowed.tolist(), strict=True), key=lambda pair: pair[0] / pair[1]
    )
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
