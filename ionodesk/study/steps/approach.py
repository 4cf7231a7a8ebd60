"""The approach simulation: one front flown, a threat model swept, the monitors, and the position domain."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ionodesk.approach.crossing import Geometry, SkyMap, WorstPosition, sky_map
from ionodesk.approach.detection import CASES, Case, Detection, DetectionRow
from ionodesk.approach.flight import Flight, fly
from ionodesk.approach.position import PositionSweep, sweep_position
from ionodesk.approach.sweep import ApproachSweep, WorstFront, sweep_threat
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gbas.protection import s_vert
from ionodesk.gbas.sigmas import Point
from ionodesk.gbas.sky import idle_outages, skies
from ionodesk.gnss.time import to_iso
from ionodesk.monitors.response import (
    RATES_M_S,
    MonitorResponse,
    measured_response,
    synthetic_response,
)
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.constellations import constellations, orbit_needs
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import DELAYS, QUIET_DELAYS
from ionodesk.threat.model import ThreatModel

MOST_GEOMETRIES = 3000
_OBSERVED = {"data": DELAYS, "quiet": QUIET_DELAYS}
_HEADLINE_RATES_M_S = (0.01, 0.015, 0.02, 0.05)


def _respond(study: Study, run: Run) -> MonitorResponse:
    part = study.approach
    if part.noise.source == "synthetic":
        return synthetic_response(part.noise, part.monitors, part.path.smoothing_s, run.progress)
    stations = list(run.result(_OBSERVED[part.noise.source]).require().values())
    response = measured_response(stations, part.monitors, part.path.smoothing_s, run.progress)
    for text in response.notices:
        run.warn(text)
    return response


def _response_headline(response: MonitorResponse) -> dict[str, object]:
    return {
        f"from_{band.elevation_deg:g}_deg": {
            f"{who}_s_at_{rate:g}_m_s": band.times_s[who][list(RATES_M_S).index(rate)]
            for who in ("ground", "air")
            for rate in _HEADLINE_RATES_M_S
        }
        for band in response.bands
    }


MONITORS: Step[MonitorResponse] = Step(
    "approach.monitors",
    "Times to detect",
    _respond,
    reads=lambda study: (study.approach.noise, study.approach.monitors, study.approach.path.smoothing_s),
    needs=lambda study: [step for source, step in _OBSERVED.items() if source == study.approach.noise.source],
    headline=_response_headline,
    synthetic=lambda response: response.synthetic,
)


def _detection(study: Study, run: Run) -> Detection:
    settings = study.approach.detection
    if settings.source == "derived":
        return run.result(MONITORS).detection()
    return settings.from_table() if settings.source == "table" else settings.stand_in()


DETECTION: Step[Detection] = Step(
    "approach.detection",
    "Detection curves",
    _detection,
    reads=lambda study: study.approach.detection,
    synthetic=lambda detection: detection.synthetic,
    needs=lambda study: [MONITORS] if study.approach.detection.source == "derived" else [],
)

FLIGHT: Step[Flight] = Step(
    "approach.flight",
    "Approach through the edited front",
    lambda study, run: fly(study.front, study.approach.path, study.approach.flight, run.result(DETECTION)),
    reads=lambda study: (study.front, study.approach.path, study.approach.flight),
    needs=lambda study: [DETECTION],
    headline=lambda flight: {
        "worst_error_m": {case: worst.error_m for case, worst in flight.worst.items()},
        "decision_error_m": flight.decision_error_m,
    },
    synthetic=lambda flight: flight.front.synthetic,
)


def swept_model(study: Study) -> ThreatModel:
    """The threat model that the sweeps cover."""
    return study.threat_model(study.approach.sweep.threat)


def _model_read(study: Study) -> ThreatModel | None:
    return study.threat_models().get(study.approach.sweep.threat)


def _warn_of_slower_fronts(model: ThreatModel, run: Run) -> None:
    if 0 < model.min_speed_m_s < model.max_speed_m_s:
        run.warn(
            f"The approach sweep starts at {model.min_speed_m_s:g} m/s, the least speed of {model.name}. "
            "A pierce point that moves with a front sees it slower, and slow fronts are the worst: "
            "try a model from 0 m/s."
        )


def _sweep(study: Study, run: Run) -> ApproachSweep:
    model, part = swept_model(study), study.approach
    _warn_of_slower_fronts(model, run)
    return sweep_threat(model, part.path, part.sweep, run.result(DETECTION), run.progress)


def _errors_m(worst: Mapping[Case, WorstFront] | Mapping[Case, WorstPosition]) -> dict[Case, float]:
    return {case: worst[case].error_m for case in CASES}


SWEEP: Step[ApproachSweep] = Step(
    "approach.sweep",
    "Worst fronts in range",
    _sweep,
    reads=lambda study: (_model_read(study), study.approach.path, study.approach.sweep),
    needs=lambda study: [DETECTION],
    headline=lambda sweep: {"threat": sweep.model.name, "worst_error_m": _errors_m(sweep.worst)},
    synthetic=lambda sweep: sweep.model.synthetic,
    caveats=lambda sweep: sweep.model.caveats,
)


@dataclass(frozen=True, eq=False)
class SkyGeometries:
    """The geometries of the position domain, and a line that says where and when."""

    geometries: Sequence[Geometry]
    description: str
    synthetic: bool
    """Whether the weights rest on synthetic data."""


def _skies(study: Study, run: Run) -> SkyGeometries:
    sky, path = study.approach.sky, study.approach.path
    orbits = constellations(sky.orbits, run, sky.span.start)
    times_s = sky.span.times_s(orbits.start_s, sky.site.lon_deg)
    if len(times_s) > MOST_GEOMETRIES:
        raise SettingError(
            f"The position domain takes up to {MOST_GEOMETRIES:,} geometries, not {len(times_s):,}. "
            "Shorten the span or lengthen the step."
        )
    gbas = sky.gbas.replace(smoothing_s=path.smoothing_s)
    point = Point(distance_km=min(path.distance_km, 200), speed_m_s=min(path.aircraft_speed_m_s, 300))
    geometries = []
    for index, seen in enumerate(skies(orbits, sky.site, times_s, sky.orbits.outages)):
        run.progress(index / len(times_s), "Finding the satellites")
        try:
            weights = s_vert(
                seen.elevation_deg, seen.azimuth_deg, path.heading_deg, gbas, point, seen.satellites
            )
        except InsufficientDataError:
            continue
        geometries.append(
            Geometry(seen.time_s, seen.satellites, seen.elevation_deg, seen.azimuth_deg, weights)
        )
    if not geometries:
        raise InsufficientDataError(
            "The satellites in view give a position at no time of the span. Check the mask."
        )
    if len(geometries) < len(times_s):
        run.warn(
            f"{len(times_s) - len(geometries)} of {len(times_s)} geometries give no position, and are "
            "left out."
        )
    for text in (*orbits.cautions(times_s), *idle_outages(sky.orbits.outages, times_s)):
        run.warn(f"Position domain: {text}")
    start = to_iso(round(times_s[0])).replace("T", " ")[:16]
    return SkyGeometries(
        geometries,
        f"{sky.site.label}; {orbits.description}; {len(geometries)} geometries from {start}",
        gbas.synthetic,
    )


SKIES: Step[SkyGeometries] = Step(
    "approach.skies",
    "Geometries of the position domain",
    _skies,
    reads=lambda study: (study.approach.sky, study.approach.path),
    needs=lambda study: orbit_needs(study.approach.sky.orbits),
    synthetic=lambda found: found.synthetic,
)


def _sky_map(study: Study, run: Run) -> SkyMap:
    geometries = run.result(SKIES).geometries
    return sky_map(study.front, geometries, study.approach.path, run.result(DETECTION), run.progress)


SKY_MAP: Step[SkyMap] = Step(
    "approach.sky_map",
    "Vertical error of the edited front",
    _sky_map,
    reads=lambda study: (study.front, study.approach.path),
    needs=lambda study: [SKIES, DETECTION],
    headline=lambda found: {"worst_vertical_error_m": _errors_m(found.worst)},
    synthetic=lambda found: found.front.synthetic,
)


def _position(study: Study, run: Run) -> PositionSweep:
    model, part = swept_model(study), study.approach
    _warn_of_slower_fronts(model, run)
    geometries, detection = run.result(SKIES).geometries, run.result(DETECTION)
    return sweep_position(model, geometries, part.path, part.sweep, detection, run.pool, run.progress)


POSITION: Step[PositionSweep] = Step(
    "approach.position",
    "Worst fronts in position",
    _position,
    reads=lambda study: (
        _model_read(study),
        study.approach.path,
        study.approach.sweep.replace(elevation_deg=None),
    ),
    needs=lambda study: [SKIES, DETECTION],
    headline=lambda found: {"threat": found.model.name, "worst_vertical_error_m": _errors_m(found.worst)},
    synthetic=lambda found: found.model.synthetic,
    caveats=lambda found: found.model.caveats,
)


def steps(study: Study) -> list[Step[Any]]:
    """List the steps on the approach."""
    return [FLIGHT, SWEEP, MONITORS, SKY_MAP, POSITION]


def with_worst_front(study: Study, case: Case, worst: WorstFront) -> Study:
    """The study with a front that a sweep found in the editor, flown under that case at its worst timing."""
    flight = study.approach.flight.replace(monitors=case, edge_km=None)
    front = worst.as_front(study.approach.path, synthetic=swept_model(study).synthetic)
    return study.replace(front=front).with_value("approach.flight", flight)


def with_detection_table(study: Study, rows: tuple[DetectionRow, ...]) -> Study:
    """The study with these times to detect in force."""
    return study.with_value(
        "approach.detection", study.approach.detection.replace(source="table", table=rows)
    )


def with_sky_almanacs(study: Study, files: Sequence[InputFile]) -> Study:
    """The study with these files among its inputs, as the orbits of the position domain."""
    orbits = study.approach.sky.orbits.replace(
        source="almanac", almanacs=tuple(sorted({file.sha256 for file in files}))
    )
    return study.with_inputs(files).with_value("approach.sky.orbits", orbits)


def with_screening_site(study: Study) -> Study:
    """The study with the airport, heading, orbits and error model of its active screening case."""
    case, part = study.screening.case, study.approach
    span = part.sky.span.replace(start=case.span.start)
    sky = part.sky.replace(site=case.site, orbits=case.orbits, gbas=case.gbas, span=span)
    return study.replace(
        approach=part.replace(sky=sky, path=part.path.replace(heading_deg=case.site.heading_deg))
    )


def position_json(worst: WorstPosition) -> dict[str, object]:
    """One worst case of the position domain, with its time in ISO 8601."""
    values = asdict(worst)
    time_s = values.pop("time_s")
    return {"vertical_error_m": values.pop("error_m"), "time": time_s and to_iso(time_s), **values}
