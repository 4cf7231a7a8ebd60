"""`ionodesk approach`: what a front, or a whole threat model, does to an aircraft on approach."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ionodesk.approach.detection import CASES, Case
from ionodesk.approach.detection_file import read_detection_table, write_detection_table
from ionodesk.approach.encounter import Approach
from ionodesk.approach.flight import FlightSettings
from ionodesk.charts.content import Content
from ionodesk.cli.options import (
    EXISTING_FILE,
    EXISTING_PATH,
    OUTPUT_FILE,
    json_option,
    setting_options,
    with_options,
)
from ionodesk.cli.output import print_content, print_json, synthetic_note, warn
from ionodesk.cli.running import Runner, with_paths
from ionodesk.figures import approach_sweeps as swept
from ionodesk.figures.approach import flight_facts
from ionodesk.figures.approach_monitors import detection_table, threshold_table
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.study.archive.inputs import InputFile, file_sha256
from ionodesk.study.document import Study
from ionodesk.study.steps import approach as steps
from ionodesk.threat.files import resolve_model
from ionodesk.threat.front import Front

Options = dict[str, Any]
Output = tuple[Mapping[str, object], list[Content]]
"""Keys for the JSON document, and what is printed without it."""

_FRONT = {"slope_mm_km": "--slope", "width_km": "--width", "speed_m_s": "--speed"}
_SKY = {
    "lat_deg": "--lat", "lon_deg": "--lon", "almanac": "--almanac", "start": "--start", "hours": "--hours",
    "step_s": "--step",
}  # fmt: skip


@click.command("approach")
@click.option(
    "--slope", "slope_mm_km", type=float, metavar="MM_KM", help="The slant slope of the front, at L1."
)
@click.option(
    "--width",
    "width_km",
    type=float,
    metavar="KM",
    help="The width of the front, from the foot of its ramp to the top.",
)
@click.option(
    "--speed",
    "speed_m_s",
    type=float,
    metavar="M_S",
    help="The speed of the front. It is 0 for a front at rest.",
)
@click.option(
    "--direction", type=float, metavar="DEG",
    help="The direction of the front relative to the approach. At 0 it comes from behind, and at 180 "
    "head on.  [default: 0; with --sweep, the worst]",
)  # fmt: skip
@click.option(
    "--elevation", "elevation_deg", type=float, metavar="DEG",
    help="The elevation of the satellite that sees the slope.  [default: 90; with --sweep of slant "
    "slopes, the worst]",
)  # fmt: skip
@setting_options(
    Approach, distance_km="--distance", aircraft_speed_m_s="--aircraft-speed", smoothing_s="--smoothing",
    heading_deg="--heading",
)  # fmt: skip
@setting_options(FlightSettings, monitors="--monitors", edge_km="--timing")
@click.option("--sweep", is_flag=True, help="Search all the fronts of a threat model, in place of one front.")
@click.option("--threat", metavar="NAME_OR_FILE", help="The model to sweep.  [default: laas-2003]")
@click.option(
    "--detection", "table", type=EXISTING_FILE, help="Your table of times to detect.  [default: the stand-in]"
)
@click.option("--derive", is_flag=True, help="Derive the times to detect by injecting ramps into noise.")
@click.option(
    "--noise", type=EXISTING_PATH, multiple=True,
    help="Derive the times to detect from these high-rate observations and their orbits.  [default: "
    "synthetic noise]",
)  # fmt: skip
@click.option(
    "--save-detection", type=OUTPUT_FILE, help="Write the derived times as a table for --detection."
)
@click.option("--position", is_flag=True, help="Also find the vertical error over a day's geometries.")
@click.option(
    "--lat",
    "lat_deg",
    type=float,
    metavar="DEG",
    help="The latitude of the site, for --position.  [default: Washington]",
)
@click.option(
    "--lon", "lon_deg", type=float, metavar="DEG", help="The longitude of the site. East is positive."
)
@click.option(
    "--almanac",
    type=EXISTING_FILE,
    help="An almanac in the YUMA or SEM format, for --position.  [default: the standard 24 satellites]",
)
@setting_options(TimeSpan, start="--start", hours="--hours")
@click.option(
    "--step", "step_s", type=float, metavar="S", help="The time between satellite geometries.  [default: 600]"
)
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Find the worst range error that a front causes at the decision point, with and without monitors.

    Give one front by --slope, --width and --speed, or a threat model by --sweep.
    """
    options["sweep"] |= bool(options["threat"])
    options["derive"] |= bool(options["noise"] or options["save_detection"])
    _check_usage(options)
    runner, study = Runner(), _study(options)
    outputs = list(_outputs(runner, study, options))
    synthetic = any(done.synthetic for step in steps.steps(study) if (done := runner.latest(step)))
    if as_json:
        document = {key: value for keys, _ in outputs for key, value in keys.items()}
        print_json({**document, "synthetic": synthetic})
        return
    print_content(synthetic_note(synthetic), *(block for _, blocks in outputs for block in blocks))


def _check_usage(options: Options) -> None:
    given = [flag for name, flag in _FRONT.items() if options[name] is not None]
    if options["sweep"] and (given or options["edge_km"] is not None):
        raise click.UsageError(
            f"A sweep covers a threat model at every timing: leave out {(given or ['--timing'])[0]}."
        )
    if (
        len(given) < len(_FRONT)
        and not options["sweep"]
        and (given or options["position"] or not options["derive"])
    ):
        raise click.UsageError(
            "Give --slope, --width and --speed for one front, or --sweep for a threat model."
        )
    if options["table"] and options["derive"]:
        raise click.UsageError("Give either --detection, or derive the times to detect.")
    if stray := [
        flag for name, flag in _SKY.items() if options[name] is not None and not options["position"]
    ]:
        raise click.UsageError(f"{stray[0]} needs --position.")
    if (options["lat_deg"] is None) != (options["lon_deg"] is None):
        raise click.UsageError("Give both --lat and --lon.")


def _study(options: Options) -> Study:
    part = Study().approach
    path, direction = with_options(part.path, options), options["direction"]
    direction = None if direction is None else direction % 360
    study = Study(
        approach=part.replace(
            path=path,
            flight=with_options(part.flight, options),
            sweep=part.sweep.replace(
                relative_direction_deg=direction, elevation_deg=options["elevation_deg"]
            ),
            detection=part.detection.replace(source="derived" if options["derive"] else "stand-in"),
            noise=part.noise.replace(source="quiet" if options["noise"] else "synthetic"),
            sky=part.sky.replace(
                site=part.sky.site
                if options["lat_deg"] is None
                else Site(lat_deg=options["lat_deg"], lon_deg=options["lon_deg"]),
                span=with_options(part.sky.span, options),
            ),
        ),
        front=with_options(
            Front(elevation_deg=90, direction_deg=(path.heading_deg + (direction or 0)) % 360), options
        ),
    )
    if options["threat"]:
        threat, name = study.threat.adding(resolve_model(options["threat"]))
        study = study.replace(threat=threat).with_value("approach.sweep.threat", name)
    if options["table"]:
        study = steps.with_detection_table(study, read_detection_table(options["table"]))
    if almanac := options["almanac"]:
        study = steps.with_sky_almanacs(study, [InputFile(path=almanac, sha256=file_sha256(almanac))])
    return with_paths(study, options["noise"], "quiet")


def _outputs(runner: Runner, study: Study, options: Options) -> Iterator[Output]:
    case = study.approach.flight.monitors
    simulated = options["sweep"] or options["slope_mm_km"] is not None
    if options["sweep"]:
        yield _sweep(runner, study, case, all_cases=options["monitors"] is None)
    elif simulated:
        yield _flight(runner, study, case)
    if options["position"]:
        yield _position(runner, study, case, sweep=options["sweep"])
    if options["derive"]:
        yield _monitors(runner, study, options["save_detection"])
    if simulated and case != "none" and study.approach.detection.source == "stand-in":
        warn("The times to detect are a stand-in, not those of your equipment. See --detection and --derive.")


def _flight(runner: Runner, study: Study, case: Case) -> Output:
    flight = runner.run(steps.FLIGHT, study)
    peak_s, peak_m = flight.peak or (None, None)
    keys = {
        "worst_error_m": flight.worst[case].error_m,
        "monitors": case,
        "detection": study.approach.detection.source,
        "cases": {
            name: {"worst_error_m": w.error_m, "timing_km": w.edge_km} for name, w in flight.worst.items()
        },
        "flight": {
            "timing_km": flight.edge_km,
            "decision_error_m": flight.decision_error_m,
            "peak_error_m": peak_m,
            "peak_time_s": peak_s,
            "ground_detects_s": flight.detected_s["ground"],
            "air_detects_s": flight.detected_s["air"],
        },
    }
    facts, error_m = flight_facts(flight), flight.decision_error_m
    at_decision = "the satellite is excluded by then" if error_m is None else f"the error is {error_m:.2f} m"
    return keys, [
        f"Worst range error: {flight.worst[case].error_m:.2f} m (monitors: {case})",
        facts,
        f"With the leading edge {abs(flight.edge_km):.1f} km {'past' if flight.edge_km >= 0 else 'short of'} "
        f"the station at the decision point, {at_decision}.",
    ]


def _sweep(runner: Runner, study: Study, case: Case, *, all_cases: bool) -> Output:
    sweep = runner.run(steps.SWEEP, study)
    keys = {
        "worst_error_m": sweep.worst[case].error_m,
        "monitors": case,
        "detection": study.approach.detection.source,
        "threat": sweep.model.name,
        "caveats": sweep.model.caveats,
        "cases": {
            name: {
                "worst_error_m": sweep.worst[name].error_m,
                "worst": asdict(sweep.worst[name]),
                "by_speed": [asdict(front) for front in sweep.by_speed[name]],
            }
            for name in CASES
        },
    }
    tables = [swept.speed_table(sweep, name) for name in (CASES if all_cases else [case])]
    return keys, [swept.sweep_words(sweep), swept.worst_table(sweep), *tables]


def _position(runner: Runner, study: Study, case: Case, *, sweep: bool) -> Output:
    position = runner.run(steps.POSITION, study) if sweep else None
    worst = position.worst if position else runner.run(steps.SKY_MAP, study).worst
    cases: dict[str, object] = {}
    for name in CASES:
        cases[name] = entry = steps.position_json(worst[name])
        if position:
            entry["by_speed"] = [steps.position_json(row) for row in position.by_speed[name]]
            entry["exceedance"] = {"vertical_error_m": position.levels_m, "share": position.exceedance[name]}
    blocks: list[Content] = [swept.position_table(worst, "Worst vertical errors")]
    blocks += [
        f"{runner.run(steps.SKIES, study).description}.",
        *([swept.position_words(position)] if position else []),
    ]
    return {"worst_vertical_error_m": worst[case].error_m, "position": cases}, blocks


def _monitors(runner: Runner, study: Study, save_to: Path | None) -> Output:
    response = runner.run(steps.MONITORS, study)
    if save_to:
        write_detection_table(save_to, response.rows())
    keys = {
        "time_to_detect": response.rows(),
        "thresholds": [
            {"elevation_deg": band.elevation_deg, **band.monitors.thresholds} for band in response.bands
        ],
    }
    return keys, [threshold_table(response), detection_table(response), f"The noise: {response.noise}."]
