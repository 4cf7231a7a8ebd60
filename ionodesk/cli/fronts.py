"""`ionodesk fronts`: find the disturbed episodes, and bound their steepest slopes."""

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
from ionodesk.errors import SettingError
from ionodesk.figures.fronts.replay import episode_table, replay_facts
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import PARAMETERS, Event, Span
from ionodesk.fronts.replay.record import Replay
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.settings import AssumedDrift, EstimationSettings, ThresholdSettings
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS, THRESHOLDS, events_json
from ionodesk.study.steps.replay import REPLAY, replay_json

_EPISODE_HEADER = (
    "sat", "start", "end", "stations", "elev deg", "slope mm/km", "basis",
    "speed m/s", "direction deg", "note",
)  # fmt: skip
_EVENT_HEADER = (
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


def _assumed(context: click.Context, option: click.Parameter, text: str | None) -> AssumedDrift:
    try:
        return AssumedDrift() if text is None else AssumedDrift.parse(text)
    except SettingError as error:
        raise click.BadParameter(str(error)) from None


assume_drift_option = click.option(
    "--assume-drift",
    metavar="LOW,HIGH[,DIRECTION]",
    callback=_assumed,
    help="The drift to assume where the stations cannot measure one: its slowest and fastest speed in m/s, "
    "and where it goes, in degrees clockwise from north.",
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
@assume_drift_option
@click.option("--episodes-csv", type=OUTPUT_FILE, help="Write the episodes, for `ionodesk threat` to read.")
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the events: the single rises and falls.")
@click.option("--events", "all_events", is_flag=True, help="Also list the events that could not be measured.")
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
    assume_drift: AssumedDrift,
    episodes_csv: Path | None,
    csv_path: Path | None,
    all_events: bool,
    replay: bool,
    workers: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the disturbed episodes in observation files, and bound the steepest slope of each.

    Where a disturbance has the shape of a wedge, its speed, direction, slope and width are also fitted.
    """
    part = Study().fronts
    part = part.replace(
        thresholds=with_options(part.thresholds, options),
        estimation=with_options(part.estimation, options).replace(assumed_drift=assume_drift),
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
    if episodes_csv:
        write_catalogue(episodes_csv, fronts.episodes, episodes=True)
    if csv_path:
        write_catalogue(csv_path, fronts.events)
    replayed = runner.run(REPLAY, study) if replay else None
    if as_json:
        print_json(fronts_json(fronts) | ({"replay": replay_json(replayed)} if replayed else {}))
        return
    print_fronts(fronts, all_events=all_events)
    if replayed:
        _print_replay(replayed)


def fronts_json(fronts: Fronts) -> dict[str, object]:
    """The command's document."""
    return {
        "episodes": events_json(fronts.episodes),
        "events": events_json(fronts.events),
        "thresholds": fronts.thresholds.label,
        "lone_samples": fronts.lone_samples,
        "synthetic": any(delays.synthetic for delays in fronts.stations.values()),
    }


def print_fronts(fronts: Fronts, *, all_events: bool = False) -> None:
    """The episodes and the fitted events as tables, with each distinct remark once below them."""
    events, episodes = fronts.events, fronts.episodes
    estimated = sum(event.status == "estimated" for event in events)
    synthetic = " Synthetic data." if any(delays.synthetic for delays in fronts.stations.values()) else ""
    click.echo(f"Stations: {len(fronts.stations)}. Thresholds: {fronts.thresholds.label}.{synthetic}")
    bounded = sum(episode.bounded for episode in episodes)
    click.echo(f"Episodes: {len(episodes)}. With a lower bound only: {len(episodes) - bounded}.")
    click.echo(f"Fronts measured: {estimated}. Not measurable: {len(events) - estimated}.")
    if fronts.lone_samples:
        click.echo(f"Single samples beyond a threshold, with no other evidence: {fronts.lone_samples}.")
    listed = [each.event for each in fronts.analyses if all_events or each.measurement.estimate]
    remarks = dict.fromkeys(filter(None, map(_remark, (*episodes, *listed))))
    numbers = {text: number for number, text in enumerate(remarks, start=1)}
    if episodes:
        click.echo("\nThe episodes, with the steepest first. The slope is slant, and taken over 5 km.")
        print_table(
            _EPISODE_HEADER, [[*_episode_cells(each), numbers.get(_remark(each))] for each in episodes]
        )
    if listed:
        click.echo(
            "\nThe events inside them." if all_events else "\nThe wedges that were fitted inside them."
        )
        print_table(_EVENT_HEADER, [[*_event_cells(each), numbers.get(_remark(each))] for each in listed])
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


def _remark(event: Event) -> str:
    return " ".join(filter(None, [event.reason, event.artefact and f"Artefact? {event.artefact}"]))


def _span_cells(span: Span) -> list[object]:
    return [span.satellite, to_iso(round(span.start)), to_iso(round(span.end))[11:], len(span.stations)]


def _episode_cells(episode: Episode) -> list[object]:
    slope, speed, direction = map(episode.text_of, ("slope_mm_km", "speed_m_s", "direction_deg"))
    return [*_span_cells(episode), round(episode.elevation_deg), slope, episode.basis_label, speed, direction]


def _event_cells(event: Event) -> list[object]:
    cells = [*_span_cells(event), f"{event.peak_rate_mm_s:.1f}", round(event.elevation_deg), event.status]
    return [*cells, *map(event.text_of, PARAMETERS)]
