"""`ionodesk simulate`: lay a front over real or synthetic data, and see what is measured of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ionodesk.cli.fronts import quiet_days_option
from ionodesk.cli.options import EXISTING_PATH, json_option, setting_options, with_options, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_table
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.fronts.simulator import simulation_note
from ionodesk.fronts.detectability import Detectability
from ionodesk.fronts.event import PARAMETERS
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.simulation.field_trials import OUTCOMES, FieldSimulation
from ionodesk.simulation.front_settings import FIELD_SETTINGS, TRACK_SETTINGS, SimulationSettings
from ionodesk.simulation.front_sweep import BASE_FRONT, FrontSweep
from ionodesk.simulation.front_truth import Simulation
from ionodesk.study.document import Study
from ionodesk.study.simulated_rinex import write_simulated_rinex
from ionodesk.study.steps.simulation import (
    DETECTABILITY,
    SIMULATION,
    STAGE,
    SWEEP,
    simulation_json,
    sweep_json,
)

_HEADINGS = ("speed m/s", "direction deg", "slope mm/km", "width km")


@click.command()
@click.argument("paths", metavar="[PATH...]", nargs=-1, type=EXISTING_PATH)
@click.option(
    "--slope",
    "slope_mm_km",
    type=float,
    metavar="MM_KM",
    help="The slant slope of the front at --elevation.  [default: 200]",
)
@click.option(
    "--elevation",
    "elevation_deg",
    type=float,
    metavar="DEG",
    help="The elevation at which the front has that slope.  [default: 90, a vertical slope]",
)
@click.option(
    "--width", "width_km", type=float, metavar="KM", help="The width of the front's ramp.  [default: 100]"
)
@click.option(
    "--speed",
    "speed_m_s",
    type=float,
    metavar="M_S",
    help="The speed of the front over the ground.  [default: 100]",
)
@click.option(
    "--direction",
    "direction_deg",
    type=float,
    metavar="DEG",
    help="Where the front goes, clockwise from north.  [default: 180]",
)
@click.option(
    "--time",
    "when",
    metavar="TIME",
    help="When the middle of the front arrives.  [default: the middle of the data]",
)
@setting_options(
    SimulationSettings,
    shape="--shape",
    floor_km="--floor",
    satellite="--satellite",
    over="--network",
    lat_deg="--lat",
    lon_deg="--lon",
    stations="--stations",
    spacing_km="--spacing",
    interval_s="--interval",
    hours="--hours",
    crossings="--crossings",
    seed="--seed",
    bend_km="--bend",
    change_percent="--change",
    turbulence_mm_km="--turbulence",
    lose_above_mm_s="--lose-lock",
    track_station="--track-station",
    track_satellite="--track-satellite",
    track_time="--track-time",
    track_minutes="--track-minutes",
    track_speed_m_s="--track-speed",
    track_gain="--track-gain",
)
@quiet_days_option
@click.option(
    "--rinex",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the simulated observations as RINEX files into this folder.",
)
@click.option(
    "--sweep", is_flag=True, help="Sweep each parameter about the defaults, and tabulate the errors."
)
@click.option(
    "--detectability",
    is_flag=True,
    help="For each speed, find the minimum slope that is sure to be detected.",
)
@workers_option
@json_option
def command(
    paths: Sequence[Path],
    when: str | None,
    quiet_days: Sequence[Path],
    folder: Path | None,
    sweep: bool,
    detectability: bool,
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Add a known front to the data at PATH or to a synthetic network, and then detect and measure it.

    The front is a wedge, a rough field made from a seed, or a track that was recorded in the data at PATH.
    """
    front = with_options(BASE_FRONT, options)
    settings = with_options(SimulationSettings(time=from_iso(when) if when else None), options)
    if sweep and (front != BASE_FRONT or settings.shape != "front") and not folder:
        raise click.UsageError("A sweep sets the front itself: leave out its parameters and its shape.")
    _refuse_unused(settings, options)
    study = Study(front=front).with_value("fronts.simulation", settings)
    study = with_paths(with_paths(study, paths), quiet_days, "quiet")
    if paths and not study.files("data"):
        raise InsufficientDataError("There are no files to lay a front over.")
    runner = Runner(workers)
    on = runner.run(STAGE, study)
    document: dict[str, object] = {
        "network": on.description,
        "thresholds": on.thresholds.label,
        "synthetic": True,
    }
    if not as_json:
        click.echo(f"Simulated over {on.description}. Thresholds: {on.thresholds.label}.")
    if folder or not (sweep or detectability):
        simulation = runner.run(SIMULATION, study)
        document |= simulation_json(simulation)
        if not as_json:
            _print_simulation(simulation)
    if folder:
        document["files"] = files = write_simulated_rinex(study, runner, folder, TerminalProgress())
        if not as_json:
            click.echo(f"Wrote {len(files)} files to {folder}.")
    if sweep:
        document["sweep"] = sweep_json(swept := runner.run(SWEEP, study))
        if not as_json:
            _print_sweep(swept)
    if detectability:
        document["detectability"] = vars(chart := runner.run(DETECTABILITY, study))
        if not as_json:
            _print_detectability(chart)
    if as_json:
        print_json(document)


def _refuse_unused(settings: SimulationSettings, options: Mapping[str, Any]) -> None:
    """An option that the shape ignores would leave the user with another field than they think."""
    given = {name for name, value in options.items() if value is not None}
    if not settings.rough and given & set(FIELD_SETTINGS):
        raise click.UsageError(
            "--bend, --change, --turbulence and --lose-lock need a rough --shape, such as ragged-wall."
        )
    if settings.shape != "recorded" and given & set(TRACK_SETTINGS):
        raise click.UsageError("The --track options need --shape recorded.")
    if settings.shape == "recorded" and given & {"slope_mm_km", "width_km", "elevation_deg"}:
        raise click.UsageError(
            "A recorded track has its own slope and width. Scale it with --track-gain and --track-speed."
        )


def _print_field(simulation: FieldSimulation) -> None:
    click.echo(simulation_note(simulation))
    if not simulation.trials:
        return
    click.echo("Slopes are the steepest over 5 km, slant, in mm/km.\n")
    rows = []
    for trial in simulation.trials:
        truth, episode = trial.truth, trial.episode
        sizes = [truth.elevation_deg, truth.slope_mm_km, trial.slope_mm_km, *trial.range_mm_km]
        rounded = [None if size is None else round(size) for size in sizes]
        basis = episode.basis if episode else None
        rows.append([truth.satellite, to_iso(round(truth.time_s)), *rounded, basis, OUTCOMES[trial.outcome]])
    print_table(["sat", "steepest at", "elev deg", "truth", "found", "low", "high", "basis", "outcome"], rows)


def _print_simulation(simulation: Simulation | FieldSimulation) -> None:
    if isinstance(simulation, FieldSimulation):
        _print_field(simulation)
        return
    click.echo(f"{simulation.laid.description}. Each pair is truth / estimate.\n")
    rows = []
    for trial in simulation.trials:
        truth, measured = trial.truth, trial.outcome == "estimated"
        pairs = [
            f"{getattr(truth, name):.1f} / " + (f"{getattr(trial.event, name):.1f}" if measured else "-")
            for name in PARAMETERS
        ]
        outcome = trial.outcome + ("" if truth.whole else " (part seen)")
        held = ("yes" if trial.all_held else "no") if measured else None
        rows.append(
            [truth.satellite, to_iso(round(truth.start_s)), round(truth.elevation_deg), outcome, *pairs, held]
        )
    print_table(["sat", "start", "elev deg", "outcome", *_HEADINGS, "in ranges"], rows)
    if simulation.other_events:
        click.echo(f"\nEvents that are not from this front: {len(simulation.other_events)}.")


def _print_sweep(sweep: FrontSweep) -> None:
    click.echo("\nErrors as mean / largest positive / largest negative.\n")
    rows = []
    for row, heading in zip(sweep.rows, _HEADINGS, strict=True):
        found = [row.errors(name) for name in PARAMETERS]
        cells = [
            each and f"{each.mean:.1f} / {each.largest_positive:.1f} / {each.largest_negative:.1f}"
            for each in found
        ]
        counts = [row.count("estimated"), row.held, row.count("warning"), row.count("missed"), row.incomplete]
        rows.append([heading.split()[0], *cells, *counts])
    print_table(["swept", *_HEADINGS, "estimated", "in ranges", "warnings", "missed", "incomplete"], rows)


def _print_detectability(chart: Detectability) -> None:
    click.echo("\nThe minimum slant slope that every station is sure to detect, in mm/km.\n")
    curves = chart.sure_slope_mm_km
    print_table(
        ["speed m/s", *(f"above {least:g} deg" if least else "all satellites" for least in curves)],
        list(zip(chart.speed_m_s, *(np.ceil(curve) for curve in curves.values()), strict=True))[::4],
    )
