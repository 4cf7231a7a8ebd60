"""`ionodesk monitor`: check new files against the threat model of an approved study."""

from pathlib import Path

import click

from ionodesk.cli.options import (
    EXISTING_FILE,
    OUTPUT_FILE,
    json_option,
    paths_argument,
    scheduler_option,
    workers_option,
)
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.cli.running import Runner
from ionodesk.study.monitoring import Alert, Monitored, held_models, monitor_on_file, record_path
from ionodesk.study.storage import read_study
from ionodesk.wording import counted, listed

_MOST_UNBOUNDED = 10


@click.command("monitor")
@click.argument("study", type=EXISTING_FILE)
@paths_argument
@click.option(
    "--threat", metavar="NAME_OR_FILE", help="The model to check.  [default: those of the study's cases]"
)
@click.option(
    "--record", metavar="STUDY", type=OUTPUT_FILE,
    help="The study that keeps the monitored days.  [default: STUDY-monitoring.ionodesk]",
)  # fmt: skip
@workers_option
@scheduler_option
@json_option
def command(
    study: Path,
    paths: tuple[Path, ...],
    threat: str | None,
    record: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Check new files against the threat model of an approved study.

    Only observations that no earlier run has seen are processed, and the study itself is never changed. The
    exit status is 1 if an episode lies outside the model, if a steep one has no upper bound, or if new
    observations could not be examined. It stays 1 until that is settled, or is waived in the record.
    """
    approved, record = read_study(study).study, record or record_path(study)
    models = held_models(approved, threat)
    monitored = monitor_on_file(
        approved, record, paths, models, Runner(workers, scheduler), TerminalProgress()
    )
    if as_json:
        print_json({**monitored.summary(), "record": record})
    else:
        print_lines(_lines(monitored, record))
    return 0 if monitored.passed else 1


def _lines(monitored: Monitored, record: Path) -> list[str]:
    days, names = monitored.record.campaign.dates, listed(f"'{name}'" for name in monitored.models)
    lines = [
        f"New: {counted(monitored.new_files, 'observation file')}, "
        f"of {listed(map(str, monitored.new_days), 5)}."
        if monitored.new_days
        else "No new observations were searched.",
        f"{record} holds {counted(len(days), 'day')}"
        + (f", up to {days[-1]}, with {counted(len(monitored.episodes), 'episode')}." if days else "."),
    ]
    lines += [
        f"Outside '{each.model}': {_named(each)}: {'; '.join(each.reasons)}." for each in monitored.outside
    ]
    shown, more = monitored.unbounded[:_MOST_UNBOUNDED], len(monitored.unbounded) - _MOST_UNBOUNDED
    lines += [
        f"Not shown to be inside '{each.model}': {_named(each)}. {' '.join(each.reasons[1:])}"
        for each in shown
    ]
    if more > 0:
        lines.append(f"There are {more:,} more of these, which --json lists.")
    lines += [*(f"Not checked: {text}" for text in monitored.unchecked), *monitored.cautions]
    if monitored.outside or monitored.unbounded:
        lines.append(f"Review these episodes: open {record}, or use `ionodesk study judge` on it.")
    if waivable := [each.code for each in monitored.obstacles if each.covers]:
        lines.append(
            f"To settle {listed(dict.fromkeys(waivable))} by judgement, use `ionodesk study waive` on "
            f"{record}."
        )
    if days and monitored.passed:
        lines.append(f"No episode was found outside {names}.")
    return lines


def _named(alert: Alert) -> str:
    event = alert.row.event
    rate = f" and {event.peak_rate_mm_s:.1f} mm/s" if event.peak_rate_mm_s is not None else ""
    slope = event.text_of("slope_mm_km") or "an unknown slope in"
    return f"{alert.row.name}, {slope} mm/km{rate} at {event.elevation_deg:.0f} deg"
