"""What a whole assessment proposes for the threat model and for sigma_vig, and what it falls back on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from ionodesk.fronts.event import Event
from ionodesk.study.parts.airport import Airport
from ionodesk.study.steps.threat import compare
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings, propose_envelope
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import listed

PROPOSED = "proposed"
_BUBBLE_DIP_LATITUDE_DEG = 25.0
"""Plasma bubbles reach about this far from the magnetic equator."""
_FIELD_DAY = datetime(2025, 1, 1)
_ASIA_PACIFIC_DEG = (60.0, 210.0)


@dataclass(frozen=True)
class Published:
    """The published values that are nearest to an airport's kind of ionosphere."""

    model: ThreatModel
    sigma_vig_mm_km: float
    sigma_vig_source: str


def published_for(airport: Airport) -> Published:
    """Choose the published models: plasma bubbles near the magnetic equator, the United States elsewhere."""
    return _published_at(airport.lat_deg, airport.lon_deg)


@cache
def _published_at(lat_deg: float, lon_deg: float) -> Published:
    import ppigrf

    lat_deg = min(max(lat_deg, -89.99), 89.99)
    east, north, up = (each.item() for each in ppigrf.igrf(lon_deg, lat_deg, 0.0, _FIELD_DAY))
    if math.degrees(math.atan2(abs(up), 2 * math.hypot(east, north))) > _BUBBLE_DIP_LATITUDE_DEG:
        return Published(BUILTIN_MODELS["conus"], 4.0, "the value for the conterminous United States")
    west_deg, east_deg = _ASIA_PACIFIC_DEG
    name = "apac" if west_deg <= lon_deg % 360 <= east_deg else "brazil"
    return Published(BUILTIN_MODELS[name], 15.0, "the value of Rungruengwajiake (2017) for Bangkok")


def proposed_model(
    counted: Sequence[Event], settings: EnvelopeSettings, floor: ThreatModel | None
) -> ThreatModel:
    """The envelope of these episodes. With a `floor`, it holds every front of that model too."""
    envelope = propose_envelope(compare(counted, ()).fronts, settings, PROPOSED)
    if floor is None:
        return envelope
    both = (envelope, floor)
    # Both are straight between these elevations, so the line through the larger values lies above both.
    corners_deg = sorted({at_deg for model in both for at_deg, _ in model.slope_by_elevation})
    curve = [(at, math.ceil(max(float(each.slant_slope_mm_km(at)) for each in both))) for at in corners_deg]
    min_width_km = min(model.min_width_km for model in both)
    # The limit on the delay caps the slope at delay / width, and must not cut into either model.
    ramp_m = math.ceil(max(slope for _, slope in curve) * min_width_km / 1000)
    borrowed = f"what was taken from {floor.name} ({listed(floor.unchecked)})"
    return envelope.replace(
        source=f"{envelope.source}, widened to hold {floor.name}",
        slope_by_elevation=tuple(curve),
        max_speed_m_s=max(model.max_speed_m_s for model in both),
        min_width_km=min_width_km,
        max_width_km=max(model.max_width_km for model in both),
        max_delay_m=max(envelope.max_delay_m, floor.max_delay_m, ramp_m),
        unchecked=(*envelope.unchecked, *([borrowed] if floor.unchecked else [])),
    )


def is_outdated_proposal(model: ThreatModel, counted: Sequence[Event], settings: EnvelopeSettings) -> bool:
    """Whether a whole assessment proposed this model from another set of episodes."""
    if not model.name.startswith(PROPOSED) or all(event.slope_mm_km is None for event in counted):
        return False
    return not model.source.startswith(proposed_model(counted, settings, None).source)
