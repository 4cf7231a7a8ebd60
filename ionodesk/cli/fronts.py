"""`ionodesk fronts`: find the disturbed episodes, and bound their steepest slopes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ionodesk.charts.content import Content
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
from ionodesk.cli.output import print_content, print_json, synthetic_note, with_names
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import SettingError
from ionodesk.figures.fronts import episodes as episode_figures
from ionodesk.figures.fronts.events import wedge_table
from ionodesk.figures.fronts.replay import episode_table, replay_facts
from ionodesk.figures.fronts.summary import unseen
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.catalogue_file import write_catalogue
from ionodesk.fronts.event import Span
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.settings import AssumedDrift, EstimationSettings, ThresholdSettings
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.gnss.time import from_iso
from ionodesk.study.document import Study
from ionodesk.study.steps.fronts import FRONTS, THRESHOLDS, events_json
from ionodesk.study.steps.replay import REPLAY, replay_json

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
    monitored: list[Content] = ["Replay", replay_facts(replayed), episode_table(replayed)] if replayed else []
    print_content(*_contents(fronts, all_events), *monitored)


def fronts_json(fronts: Fronts) -> dict[str, object]:
    """Build the JSON document that `ionodesk fronts` prints."""
    return {
        "episodes": events_json(fronts.episodes),
        "events": events_json(fronts.events),
        "thresholds": fronts.thresholds.label,
        "lone_samples": fronts.lone_samples,
        "cautions": unseen(fronts),
        "synthetic": any(delays.synthetic for delays in fronts.stations.values()),
    }


def _contents(fronts: Fronts, all_events: bool) -> list[Content]:
    events, episodes = fronts.events, fronts.episodes
    estimated = sum(event.status == "estimated" for event in events)
    lines = [
        f"Stations: {len(fronts.stations)}. Thresholds: {fronts.thresholds.label}.",
        f"Episodes: {len(episodes)}. With an unknown slope: {sum(not each.bounded for each in episodes)}.",
        f"Fronts measured: {estimated}. Not measurable: {len(events) - estimated}.",
    ]
    if fronts.lone_samples:
        lines.append(f"Single samples beyond a threshold, with no other evidence: {fronts.lone_samples}.")
    lines += unseen(fronts)
    listed = [each.event for each in fronts.analyses if all_events or each.measurement.estimate]
    title = "The events inside them" if all_events else "The wedges that were fitted inside them"
    return [
        synthetic_note(any(delays.synthetic for delays in fronts.stations.values())),
        "\n".join(lines),
        episode_figures.episode_table(episodes),
        replace(
            with_names(wedge_table(listed), "Satellite", [each.satellite for each in listed]), title=title
        ),
    ]
