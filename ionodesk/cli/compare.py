"""`ionodesk compare`: what differs between two studies."""

from pathlib import Path

import click

from ionodesk.cli.options import EXISTING_FILE, json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.jobs.pool import Pool
from ionodesk.report.changes import TOPICS, changes_between
from ionodesk.study.step import Results
from ionodesk.study.storage import read_study


@click.command("compare")
@click.argument("earlier", type=EXISTING_FILE)
@click.argument("later", type=EXISTING_FILE)
@click.option("--files-only", is_flag=True, help="Compare only what the two files hold, and compute nothing.")
@workers_option
@json_option
def command(earlier: Path, later: Path, files_only: bool, workers: int | None, as_json: bool) -> None:
    """List the inputs, settings, verdicts and results that differ between two studies.

    Their conclusions are computed and compared too, if the input files of both are at hand.
    """
    studies, pool = [read_study(path).study for path in (earlier, later)], Pool(workers)
    results = None if files_only else (Results(pool), Results(pool))
    comparison = changes_between(studies[0], studies[1], results, TerminalProgress())
    if as_json:
        print_json(comparison.record())
        return
    for topic, title in TOPICS.items():
        if changes := comparison.of(topic):
            print_lines([title, *(f"  {each.what}: {each.before} -> {each.after}" for each in changes)])
    print_lines([*comparison.notes, *([] if comparison.changes else ["Nothing differs."])])
