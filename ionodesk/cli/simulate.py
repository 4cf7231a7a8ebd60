"""`ionodesk simulate`: lay a front over real or synthetic data, and see what is measured of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ionodesk.charts.content import Column, Content, Table
from ionodesk.cli.fronts import quiet_days_option
from ionodesk.cli.options import EXISTING_PATH, json_option, setting_options, with_options, workers_option
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
)
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.fronts.simulator import simulation_note, sweep_table, truth_table
from ionodesk.fronts.detectability import Detectability
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.front_settings import FIELD_SETTINGS, TRACK_SETTINGS, SimulationSettings
from ionodesk.simulation.front_sweep import BASE_FRONT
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
    shown: list[Content] = [f"Simulated over {on.description}. Thresholds: {on.thresholds.label}."]
    if folder or not (sweep or detectability):
        simulation = runner.run(SIMULATION, study)
        document |= simulation_json(simulation)
        shown += [simulation_note(simulation), truth_table(simulation)]
    if folder:
        document["files"] = files = write_simulated_rinex(study, runner, folder, TerminalProgress())
        shown.append(f"Wrote {len(files)} files to {folder}.")
    if sweep:
        document["sweep"] = sweep_json(swept := runner.run(SWEEP, study))
        shown.append(sweep_table(swept))
    if detectability:
        document["detectability"] = vars(chart := runner.run(DETECTABILITY, study))
        shown.append(_detectability_table(chart))
    if as_json:
        print_json(document)
    else:
        print_content(*shown)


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


def _detectability_table(chart: Detectability) -> Table:
    curves = chart.sure_slope_mm_km
    columns = [Column(f"Above {least:g} deg" if least else "All satellites", "mm/km") for least in curves]
    rows = np.column_stack([chart.speed_m_s, *map(np.ceil, curves.values())])[::4].tolist()
    title = "The minimum slant slope that every station is sure to detect"
    return Table(title, [Column("Speed", "m/s"), *columns], rows)
