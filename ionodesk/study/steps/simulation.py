"""The front simulator: the edited front over a network, error sweeps, and detectability."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.detectability import Detectability, detectability
from ionodesk.fronts.event import PARAMETERS
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import to_iso
from ionodesk.jobs.progress import stage
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import made_profile, recorded_profile
from ionodesk.simulation.field_trials import OUTCOMES, FieldSimulation, simulate_field
from ionodesk.simulation.field_truth import crossing_json, truth_json
from ionodesk.simulation.front_network import network_delays, synthetic_network, with_borrowed_noise
from ionodesk.simulation.front_settings import FIELD_SETTINGS, TRACK_SETTINGS
from ionodesk.simulation.front_sweep import FrontSweep, sweep_fronts
from ionodesk.simulation.front_truth import Simulation, simulate_front
from ionodesk.simulation.laid_front import LaidFront, aim_at, central_station, laid_front
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.fronts import THRESHOLDS, events_json


@dataclass(frozen=True, eq=False)
class BaseNetwork:
    """The network that fronts are laid over, with thresholds that were set before any was."""

    stations: Mapping[str, StationDelays]
    thresholds: Thresholds
    description: str


def network_kind(study: Study) -> str:
    """Name the network to simulate over. With no data loaded, the synthetic one stands in."""
    over = study.fronts.simulation.over
    return "synthetic" if over == "loaded" and not study.files("data") else over


def front_of(
    study: Study, stations: Mapping[str, StationDelays], loaded: Mapping[str, StationDelays] | None = None
) -> LaidFront | DriftingField:
    """The edited front in the chosen shape, aimed as the settings say. A recorded track is from `loaded`."""
    settings, front = study.fronts.simulation, study.front
    aim = aim_at(central_station(stations), settings.satellite, settings.time)
    if not settings.rough:
        return laid_front(front, aim, settings.shape, settings.floor_km)
    if settings.shape != "recorded":
        vertical_mm_km = front.slope_mm_km / float(obliquity(front.elevation_deg))
        profile = made_profile(settings.shape, vertical_mm_km, front.width_km, settings.seed)
    elif loaded:
        profile = recorded_profile(
            loaded,
            settings.track_station,
            settings.track_satellite,
            settings.track_time,
            span_s=60 * settings.track_minutes,
            closing_m_s=settings.track_speed_m_s,
            gain=settings.track_gain,
        )
    else:
        raise InsufficientDataError(
            "The recorded shape drifts a track of your data. Load observations first."
        )
    untidy = settings.bend_km, settings.change_percent / 100, settings.turbulence_mm_km
    return DriftingField(profile, aim, front.speed_m_s, front.direction_deg, *untidy, seed=settings.seed)


def takes_a_track(study: Study) -> bool:
    """Whether the shape comes from the loaded delays."""
    return study.fronts.simulation.shape == "recorded" and bool(study.files("data"))


def _field_json(simulation: FieldSimulation) -> dict[str, object]:
    truth = truth_json(simulation.laid, {trial.truth.satellite: trial.truth for trial in simulation.trials})
    crossings = [
        {
            "truth": {"satellite": trial.truth.satellite, **crossing_json(trial.truth)},
            "outcome": trial.outcome,
            "episode": events_json([trial.episode])[0] if trial.episode else None,
        }
        for trial in simulation.trials
    ]
    return {"front": simulation.laid.description, **truth, "crossings": crossings}


def simulation_json(simulation: Simulation | FieldSimulation) -> dict[str, object]:
    """Each true crossing with the event that it gave, or for a rough field with the episode."""
    if isinstance(simulation, FieldSimulation):
        return _field_json(simulation)
    crossings = []
    for trial in simulation.trials:
        truth = asdict(trial.truth)
        times = {"start": to_iso(truth.pop("start_s")), "end": to_iso(truth.pop("end_s"))}
        event = events_json([trial.event])[0] if trial.event else None
        crossings.append({"truth": times | truth, "outcome": trial.outcome, "event": event})
    return {
        "front": simulation.laid.description,
        "crossings": crossings,
        "other_events": events_json(simulation.other_events),
    }


def sweep_json(sweep: FrontSweep) -> dict[str, object]:
    """The table, with the counts beside it."""
    rows = [
        {
            "swept": row.swept,
            **{name: (errors := row.errors(name)) and asdict(errors) for name in PARAMETERS},
            "estimated": row.count("estimated"),
            "ranges_held": row.held,
            "warnings": row.count("warning"),
            "missed": row.count("missed"),
            "incomplete": row.incomplete,
        }
        for row in sweep.rows
    ]
    worst = {name: sweep.worst(name) for name in PARAMETERS}
    return {"rows": rows, "worst_errors": worst, "ranges_held_share": sweep.held_share}


def _stage(study: Study, run: Run) -> BaseNetwork:
    kind = network_kind(study)
    if kind == "loaded":
        stations = run.result(DELAYS).require()
        return BaseNetwork(stations, run.result(THRESHOLDS), f"the loaded stations ({len(stations)})")
    settings = study.fronts.simulation
    network, building = synthetic_network(settings), stage(run.progress, 0, 0.8)
    description = f"{settings.stations} synthetic stations {settings.spacing_km:g} km apart"
    if kind == "synthetic":
        stations = network_delays(network, building)
    else:
        donors = run.result(DELAYS).require()
        stations = with_borrowed_noise(network, donors, building)
        used = [
            name
            for name, each in sorted(donors.items())
            if abs(each.interval_s / settings.interval_s - 1) < 0.01
        ]
        description += f", with the noise of {', '.join(used)}"
    # Before the front is laid the synthetic network is its own quiet day.
    thresholds = network_thresholds(
        stations, stations, (), study.fronts.thresholds, stage(run.progress, 0.8, 1)
    )
    return BaseNetwork(stations, thresholds, description)


def _stage_reads(study: Study) -> object:
    if network_kind(study) == "loaded":
        return "loaded"
    unused = {"shape", "floor_km", "satellite", "crossings", *FIELD_SETTINGS, *TRACK_SETTINGS}
    return study.fronts.simulation.model_dump(exclude=unused, exclude_defaults=True), study.fronts.thresholds


def _simulate(study: Study, run: Run) -> Simulation | FieldSimulation:
    on, part = run.result(STAGE), study.fronts
    laid = front_of(study, on.stations, run.result(DELAYS).require() if takes_a_track(study) else None)
    if isinstance(laid, LaidFront):
        return simulate_front(on.stations, laid, on.thresholds, part.estimation, run.progress)
    lose_above_mm_s = part.simulation.lose_above_mm_s
    return simulate_field(on.stations, laid, on.thresholds, part.estimation, lose_above_mm_s, run.progress)


def _simulation_headline(simulation: Simulation | FieldSimulation) -> Mapping[str, object]:
    if isinstance(simulation, FieldSimulation):
        counts = {outcome.replace(" ", "_"): simulation.count(outcome) for outcome in OUTCOMES}
        return {"front": simulation.laid.description, **counts}
    outcomes = [trial.outcome for trial in simulation.trials if trial.truth.whole]
    return {
        "front": simulation.laid.description,
        **{outcome: outcomes.count(outcome) for outcome in ("estimated", "warning", "missed")},
        "ranges_held": sum(trial.all_held for trial in simulation.trials if trial.truth.whole),
    }


def _sweep(study: Study, run: Run) -> FrontSweep:
    on, settings = run.result(STAGE), study.fronts.simulation
    return sweep_fronts(
        on.stations,
        on.thresholds,
        study.fronts.estimation,
        crossings=settings.crossings,
        seed=settings.seed,
        progress=run.progress,
    )


def _detectability_headline(chart: Detectability) -> Mapping[str, object]:
    column = chart.speed_m_s.tolist().index(750.0)
    curves = chart.sure_slope_mm_km.items()
    return {f"sure_slope_at_750_m_s_above_{least:g}_deg_mm_km": curve[column] for least, curve in curves}


_NEEDS: Mapping[str, Sequence[Step[Any]]] = {
    "loaded": [DELAYS, THRESHOLDS],
    "borrowed-noise": [DELAYS],
    "synthetic": [],
}

STAGE: Step[BaseNetwork] = Step(
    "simulation-stage",
    "Network for the simulator",
    _stage,
    reads=_stage_reads,
    needs=lambda study: _NEEDS[network_kind(study)],
    synthetic=lambda on: any(delays.synthetic for delays in on.stations.values()),
)

SIMULATION: Step[Simulation | FieldSimulation] = Step(
    "simulation",
    "Simulated front",
    _simulate,
    reads=lambda study: (study.front, study.fronts.simulation.replace(crossings=1), study.fronts.estimation),
    needs=lambda study: [STAGE, DELAYS] if takes_a_track(study) else [STAGE],
    headline=_simulation_headline,
    synthetic=lambda simulation: True,
)

SWEEP: Step[FrontSweep] = Step(
    "sweep",
    "Sweep of simulated fronts",
    _sweep,
    reads=lambda study: (
        study.fronts.simulation.crossings,
        study.fronts.simulation.seed,
        study.fronts.estimation,
    ),
    needs=lambda study: [STAGE],
    headline=sweep_json,
    synthetic=lambda sweep: True,
)
"""About the paper's base case, so that its table compares with theirs; the edited front plays no part."""

DETECTABILITY: Step[Detectability] = Step(
    "detectability",
    "Detectability",
    lambda study, run: detectability(run.result(STAGE).stations, run.result(STAGE).thresholds, run.progress),
    reads=lambda study: (),
    needs=lambda study: [STAGE],
    headline=_detectability_headline,
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the simulation steps that this study can compute."""
    return [SIMULATION, SWEEP, DETECTABILITY]
