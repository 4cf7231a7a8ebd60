"""Where the ground station should stand."""

import numpy as np

from ionodesk.charts.content import Fact, Facts
from ionodesk.charts.spec import Axis, Chart, ColourScale, Heatmap, Line, Mark, Plot, Points, Polygon
from ionodesk.study.options.places import NEARLY_BEST, NOT_CONSIDERED, Layout
from ionodesk.study.options.table import Figure
from ionodesk.study.steps.options import MAP_CELLS, SitingCurve
from ionodesk.wording import percent_down

STATION = "station"
"""The key of the handle by which the station is dragged."""
_ESTIMATE = "These are estimates, which may be a few points off. Confirm a place by a full screening."
_ROUND = np.linspace(0, 2 * np.pi, 41)


def siting_map(curve: SitingCurve, layout: Layout) -> Chart:
    """Colour each place by the availability that a station there would give."""
    shares = 100 * curve.at(layout.farthest_km(*layout.centres_km(MAP_CELLS)))
    marks: list[Mark] = [
        Heatmap(*layout.edges_km(MAP_CELLS), shares, ColourScale("Worst runway end, about", "%"))
    ]
    marks += [Line(*ends_km.T, label="runway", colour="ink", bold=True) for ends_km in layout.runways_km]
    marks += [
        Polygon(
            east + radius * np.cos(_ROUND),
            north + radius * np.sin(_ROUND),
            label="not allowed",
            colour="danger",
            fit=False,
        )
        for east, north, radius in layout.forbidden_km
    ]
    names = [end.name or f"{end.heading_deg:g}°" for end in layout.airport.served]
    (best_east_km, best_north_km), (east_km, north_km) = layout.best_km(), layout.station_km
    marks += [
        Points(*layout.decision_points_km.T, names=names, label="decision point", colour="ink"),
        Points([best_east_km], [best_north_km], label="best place", colour="danger", symbol="cross", size=12),
        Points(
            [east_km], [north_km], keys=[STATION], draggable=True, label="ground station", colour="ink",
            symbol="triangle", size=14,
        ),
    ]  # fmt: skip
    plot = Plot(Axis("East", "km"), Axis("True north", "km"), marks, frame="equal")
    title = f"The availability by the place of the station at {layout.airport.title or layout.airport.label}"
    return Chart(title, [plot], caveats=[NOT_CONSIDERED, _ESTIMATE])


def siting_facts(curve: SitingCurve, layout: Layout) -> Facts:
    """Compare the station's place with the best one."""
    best_km, items = layout.best_km(), []
    for label, place_km in (("Here", layout.station_km), ("At the best place", best_km)):
        farthest_km = layout.farthest_km(*place_km)
        share = float(curve.at(farthest_km))
        items += [
            Fact(f"{label}, worst end", _about(share)),
            Fact(f"{label}, farthest end", f"{farthest_km:.2f} km"),
        ]
    east_km, north_km = (np.array(km) for km in layout.station_km)
    barred = (
        [] if layout.allowed(east_km, north_km) else ["The station stands on a runway, or at a marked place."]
    )
    note = "The best place is {:.5f}°, {:.5f}°.".format(*layout.place_deg(*best_km))
    note = note if layout.is_worth_moving() else f"{note} {NEARLY_BEST}"
    return Facts(items, note, [NOT_CONSIDERED, *barred, _ESTIMATE, *curve.caveats])


def _about(share: float) -> str:
    return "off the map" if np.isnan(share) else f"about {100 * share:.{1 if share >= 0.9 else 0}f} %"


def confirmed_facts(figure: Figure) -> Facts:
    """Give the full screening of a place."""
    return Facts(
        [
            Fact(f"Worst runway end, {figure.worst_end}", percent_down(figure.availability_worst_end)),
            Fact(
                "Target",
                "met" if figure.meets_target else "not met",
                "good" if figure.meets_target else "warning",
            ),
            Fact(
                "Independent check",
                "passed" if figure.check_passed else "failed",
                "ink" if figure.check_passed else "danger",
            ),
        ]
    )
