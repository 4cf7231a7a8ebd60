"""The annexes on the approach simulation: range errors, position errors, and the monitors."""

from ionodesk.approach.detection import CASES
from ionodesk.charts.content import Heading
from ionodesk.figures import approach as flown
from ionodesk.figures import approach_monitors as monitors
from ionodesk.figures import approach_sweeps as swept
from ionodesk.report.blocks import Block, warnings
from ionodesk.report.section import Section, Sources
from ionodesk.study.conclusion.rules import caveats_beside
from ionodesk.study.steps.approach import DETECTION, FLIGHT, MONITORS, POSITION, SKIES, SKY_MAP, SWEEP

Blocks = list[Block]

_METHOD = (
    "The simulation follows Luo et al. (2003). A straight ramp of delay meets an aircraft and a ground "
    "station that both smooth their code with the carrier. Each front is taken at its exact worst timing. "
    "Speeds are relative to the station's pierce point. A satellite stays excluded once a monitor has "
    "detected the front, and a ramp that ends before its time to detect is never detected."
)
_STAND_IN = (
    "The stand-in curves are a rough likeness of those of a research prototype. They are no evidence of any "
    "equipment's performance: every result with monitors holds only as far as the equipment matches them."
)


def range_annex(sources: Sources) -> Section:
    """The edited front, and the sweep of a threat model."""
    detection = sources.study.approach.detection
    settings = ["approach.path", "approach.detection"]
    blocks = [
        _METHOD,
        *_flight(sources, settings),
        *_range(sources, settings),
        Heading("Times to detect in force"),
        monitors.detection_chart(sources.get(DETECTION), sources.study.front.elevation_deg),
        *([_STAND_IN] if detection.source == "stand-in" else []),
    ]
    return Section("Approach simulation", blocks, settings=settings)


def _flight(sources: Sources, settings: list[str]) -> Blocks:
    if (flight := sources.attempt(FLIGHT)) is None:
        return []
    settings += ["front", "approach.flight"]
    front = flight.front
    return [
        Heading("The edited front"),
        f"A slant slope of {front.slope_mm_km:.4g} mm/km, {front.width_km:.4g} km wide, at "
        f"{front.speed_m_s:.4g} m/s.",
        flown.flight_facts(flight),
        flown.error_history(flight),
        flown.error_by_timing(flight),
        flown.worst_by_distance(flight),
    ]


def _range(sources: Sources, settings: list[str]) -> Blocks:
    if (sweep := sources.attempt(SWEEP)) is None:
        return []
    settings.append("approach.sweep")
    return [
        Heading(f"Range domain: {sweep.model.name}"),
        swept.sweep_words(sweep),
        *warnings(caveats_beside(sweep.model)),
        swept.worst_table(sweep),
        swept.sweep_by_speed(sweep),
        *(swept.speed_table(sweep, case) for case in CASES),
        swept.slope_width_maps(sweep, swept.map_speed_m_s(sweep, sources.study.front)),
    ]


def position_annex(sources: Sources) -> Section:
    """The vertical errors of the edited front, and of a threat model."""
    settings = ["approach.path", "approach.detection", "approach.sky"]
    blocks: Blocks = [f"{_METHOD} {sources.get(SKIES).description}."]
    if sources.study.approach.detection.source == "stand-in":
        blocks.append(_STAND_IN)
    if (crossed := sources.attempt(SKY_MAP)) is not None:
        settings.append("front")
        blocks += [
            swept.sky_chart(crossed, sources.study.approach.flight.monitors),
            swept.position_table(crossed.worst, "Worst vertical errors of the edited front"),
        ]
    if (position := sources.attempt(POSITION)) is not None:
        settings.append("approach.sweep")
        blocks += [
            swept.position_words(position),
            *warnings(caveats_beside(position.model)),
            swept.position_table(position.worst, f"Worst vertical errors of {position.model.name}"),
            swept.position_by_speed(position),
            swept.exceedance_chart(position),
            "The shares take fronts as spread evenly over the model. They are no real probabilities.",
        ]
    return Section("Position errors", blocks, settings=settings)


def monitors_annex(sources: Sources) -> Section:
    """How fast each monitor detects a ramp."""
    response = sources.get(MONITORS)
    uses = "uses" if sources.study.approach.detection.source == "derived" else "does not use"
    blocks: Blocks = [
        f"Ramps of delay were injected into {response.noise}. The approach simulation {uses} these times.",
        monitors.threshold_table(response),
        monitors.detection_table(response),
        monitors.monitor_chart(response, sources.study.front.elevation_deg),
        monitors.elevation_chart(response),
    ]
    settings = ["approach.monitors", "approach.noise"]
    return Section("Integrity monitors", blocks, settings=settings, synthetic=response.synthetic)
