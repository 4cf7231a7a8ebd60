"""The edited front: its wedge, and its place in a threat model."""

import numpy as np

from ionodesk.charts.spec import Arrow, Axis, Chart, Colour, Plot, Points, Polygon, Text
from ionodesk.fronts.event import Event
from ionodesk.study.steps.threat import measured_front
from ionodesk.threat.envelope import outside
from ionodesk.threat.front import Front
from ionodesk.threat.model import ThreatModel

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def verdict(front: Front, model: ThreatModel) -> str:
    """Say whether the user's own front lies inside a model, and how it lies outside."""
    breaches = model.breaches(front)
    place = f"outside {model.name}: {'; '.join(breaches)}" if breaches else f"inside {model.name}"
    return f"Your own front lies {place}."


def episode_verdict(episode: Event, model: ThreatModel) -> tuple[str, bool]:
    """Say the same of an episode, with its error bounds as in the threat plot, and whether it is outside."""
    if breaches := outside([measured_front(episode)], model):
        return f"{episode.satellite} lies outside {model.name}: {'; '.join(breaches[0].reasons)}.", True
    return f"{episode.satellite} lies inside {model.name}.", False


def front_sketch(front: Front, model: ThreatModel, out: bool, columns: int = 1) -> Chart:
    """Draw the wedge beside the model's largest slope, at the front's speed, against elevation."""
    colour: Colour = "danger" if out else "good"
    elevation_deg = np.linspace(0, 90, 91)
    limit_mm_km = model.slant_slope_mm_km(elevation_deg, front.speed_m_s)
    place = Plot(
        Axis("Elevation", "deg", range=(0, 90)),
        Axis("Slope", "mm/km", include=(0,)),
        [
            Polygon([0, *elevation_deg, 90], [0, *limit_mm_km, 0], colour="muted"),
            Points(
                [front.elevation_deg],
                [front.slope_mm_km],
                size=10,
                colour=colour,
                keys=["front"],
                draggable=True,
            ),
        ],
    )
    return Chart("The edited front", [_wedge(front), place], columns=columns)


def _wedge(front: Front) -> Plot:
    width_km, top_m = front.width_km, front.delay_m
    reach_km = max(60.0, 0.9 * width_km)
    marks = [
        Polygon([-reach_km, -reach_km, -width_km / 2, width_km / 2], [0, top_m, top_m, 0], colour="accent")
    ]
    toward = _COMPASS[round(front.direction_deg / 45) % 8]
    motion = f"{front.speed_m_s:.0f} m/s {toward}" if front.speed_m_s else "at rest"
    tail_km = 0.12 * reach_km
    return Plot(
        Axis("Distance", "km", range=(-reach_km, reach_km)),
        Axis("Delay", "m", include=(0, 1.2 * top_m, 5)),
        [
            *marks,
            Arrow(
                (tail_km, tail_km + (0.6 * reach_km if front.speed_m_s else 0.0)),
                (0.65 * top_m,) * 2,
                colour="accent",
            ),
            Text(0.5 * reach_km, 0.72 * top_m, motion, colour="ink"),
            Text(-0.7 * reach_km, top_m, f"{top_m:.3g} m", colour="ink"),
        ],
    )
