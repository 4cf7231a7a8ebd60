"""What the rules ask of episodes: which are steep, and which a model leaves out."""

import math
from collections.abc import Sequence

from ionodesk.fronts.event import Event
from ionodesk.study.steps.threat import measured_front
from ionodesk.threat.envelope import Breach, outside
from ionodesk.threat.model import ThreatModel

STEEP_MM_KM = 50.0
"""The lower bounds of real quiet days stay below this slant slope."""
STEEP_SHARE = 0.5
"""Under a gentle model, an episode is steep from this share of the slope that the model allows."""


def is_steep(event: Event, model: ThreatModel | None = None) -> bool:
    """Tell whether an episode is steep, by the top of its slope's range.

    One with no slope at all may be steep, and so may an unbounded gap.

    A lower bound allows for the fastest front, and so may be a tenth of the slope. Where there is no other
    bound, the slope that a standing front would need for the same rate counts too.
    """
    if event.slope_mm_km is None or event.steepest_unseen:
        return True
    allowed_mm_km = float(model.slant_slope_mm_km(event.elevation_deg)) if model else math.inf
    return event.possible_slope_mm_km >= min(STEEP_MM_KM, STEEP_SHARE * allowed_mm_km)


def how_to_bound(events: Sequence[Event]) -> str:
    """What can give these episodes an upper bound. An assumed drift helps only where there is none yet."""
    if all(event.drift_basis for event in events):
        return "add nearby stations, or faster data, that saw what these stations missed"
    return "add nearby stations, or assume a range of drift"


def breaches(events: Sequence[Event], model: ThreatModel) -> list[Breach]:
    """List the measured fronts that a model leaves out, the steepest first."""
    fronts = [measured_front(event) for event in events if event.slope_mm_km is not None]
    return sorted(outside(fronts, model), key=lambda each: -each.front.slope_mm_km)


def largest_slope(events: Sequence[Event]) -> str:
    """A remark in brackets on the steepest of them, or nothing if none has a slope."""
    steepest = max(events, key=lambda event: event.slope_mm_km or 0.0)
    if not steepest.slope_mm_km:
        return ""
    if steepest.slope_mm_km_range is not None and not steepest.bounded:
        # A low bound alone would read as if the episodes were harmless.
        rate_mm_s = max(abs(event.peak_rate_mm_s or 0.0) for event in events)
        if rate_mm_s and steepest.slope_mm_km < STEEP_MM_KM:
            return f" (the delay changed by up to {rate_mm_s:.0f} mm/s)"
        return f" (the steepest has at least {math.floor(steepest.slope_mm_km):,} mm/km)"
    return f" (the steepest has {steepest.slope_mm_km:,.0f} mm/km)"
