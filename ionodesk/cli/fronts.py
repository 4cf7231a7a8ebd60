"""`ionodesk fronts`: detect and measure fronts."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import (
    EXISTING_FILE,
    EXISTING_PATH,
    OUTPUT_FILE,
    json_option,
    paths_argument,
    setting_options,
    with_options,
    workers_option,
)
from ionodesk.cli.output import print_json, print_table
from ionodesk.cli.running import Runner, with_paths
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.fronts.event import PARAMETERS, Event, Span
from ionodesk.fronts.replay.record import Replay
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.settings import EstimationSettings, ThresholdSettings
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.report.figures.fronts.replay import episode_table, replay_facts
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS, THRESHOLDS, events_json
from ionodesk.study.steps.replay import REPLAY, replay_json

_HEADER = (
    "sat", "start", "end", "stations", "peak mm/s", "elev deg", "status",
    "speed m/s", "direction deg", "slope mm/km", "width km", "note",
)  # fmt: skip

quiet_days_option = click.option(
    "--quiet-days",
    metavar="PATH",
    multiple=True,
    type=EXISTING_PATH,
    help="Quiet days of the same stations, for the thresholds. May be repeated.",
)


@click.command()
@paths_argument
@quiet_days_option
@click.option("--thresholds", "saved", type=EXISTING_FILE, help="Use thresholds saved from other days.")
@click.option("--save-thresholds", type=OUTPUT_FILE, help="Save the thresholds from the quiet days.")
@click.option(
    "--mark",
    nargs=3,
    multiple=True,
    metavar="SATELLITE START END",
    help="Measure this span too, whatever the thresholds say. May be repeated.",
)
@setting_options(ThresholdSettings, false_alert_probability="--pfa", nominal_rate_mm_s="--nominal-rate")
@setting_options(EstimationSettings, cluster_radius_km="--cluster-radius")
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the events in the catalogue's format.")
@click.option("--replay", is_flag=True, help="Also run the real-time monitor over the data, epoch by epoch.")
@setting_options(ReplaySettings, least_relative_speed_m_s="--closing-speed")
@workers_option
@json_option
def command(
    paths: Sequence[Path],
    quiet_days: Sequence[Path],
    saved: Path | None,
    save_thresholds: Path | None,
    mark: Sequence[tuple[str, str, str]],
    csv_path: Path | None,
    replay: bool,
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Detect fronts in observation files, and measure their speed, direction, slope and width."""
    part = Study().fronts
    part = part.replace(
        thresholds=with_options(part.thresholds, options),
        estimation=with_options(part.estimation, options),
        replay=with_options(part.replay, options),
        saved_thresholds=read_thresholds(saved) if saved else (),
    )
    for satellite, start, end in mark:
        part = part.with_marked_span(
            Span(satellite=satellite.upper(), start=from_iso(start), end=from_iso(end))
        )
    study = with_paths(with_paths(Study(fronts=part), paths), quiet_days, "quiet")
    runner = Runner(workers)
    if save_thresholds:
        write_thresholds(save_thresholds, runner.run(THRESHOLDS, study).measured)
    fronts = runner.run(FRONTS, study)
    if csv_path:
        write_catalogue(csv_path, fronts.events)
    replayed = runner.run(REPLAY, study) if replay else None
    if as_json:
        print_json(fronts_json(fronts) | ({"replay": replay_json(replayed)} if replayed else {}))
        return
    print_fronts(fronts)
    if replayed:
        _print_replay(replayed)


def fronts_json(fronts: Fronts) -> dict[str, object]:
    """The command's document."""
    return {
        "events": events_json(fronts.events),
        "thresholds": fronts.thresholds.label,
        "lone_samples": fronts.lone_samples,
        "synthetic": any(delays.synthetic for delays in fronts.stations.values()),
    }


def print_fronts(fronts: Fronts) -> None:
    """The events as a table, with each distinct remark once below it."""
    events = fronts.events
    estimated = sum(event.status == "estimated" for event in events)
    synthetic = " Synthetic data." if any(delays.synthetic for delays in fronts.stations.values()) else ""
    click.echo(f"Stations: {len(fronts.stations)}. Thresholds: {fronts.thresholds.label}.{synthetic}")
    click.echo(f"Fronts estimated: {estimated}. Warnings: {len(events) - estimated}.")
    if fronts.lone_samples:
        click.echo(f"Lone samples beyond a threshold, which nothing bore out: {fronts.lone_samples}.")
    if not events:
        return
    remarks = [
        " ".join(filter(None, [event.reason, event.artefact and f"Artefact? {event.artefact}"]))
        for event in events
    ]
    numbers = {text: number for number, text in enumerate(dict.fromkeys(filter(None, remarks)), start=1)}
    click.echo()
    print_table(
        _HEADER,
        [[*_cells(event), numbers.get(remark)] for event, remark in zip(events, remarks, strict=True)],
    )
    if numbers:
        click.echo()
        print_table(["note", ""], [[number, text] for text, number in numbers.items()])


def _print_replay(replayed: Replay) -> None:
    facts, table = replay_facts(replayed), episode_table(replayed)
    click.echo()
    click.echo("Replay. " + " ".join(f"{fact.label}: {fact.value}." for fact in facts.items))
    click.echo(facts.note)
    if table.rows:
        click.echo()
        print_table(
            [column.heading for column in table.columns],
            [
                [column.text(cell) for column, cell in zip(table.columns, row, strict=True)]
                for row in table.rows
            ],
        )


def _cells(event: Event) -> list[object]:
    cells: list[object] = [event.satellite, to_iso(round(event.start)), to_iso(round(event.end))[11:]]
    cells += [len(event.stations), f"{event.peak_rate_mm_s:.1f}", round(event.elevation_deg), event.status]
    for name in PARAMETERS:
        bounds = event.range_of(name)
        cells.append(
            bounds and f"{getattr(event, name):.0f} ({math.floor(bounds[0])} to {math.ceil(bounds[1])})"
        )
    return cells
