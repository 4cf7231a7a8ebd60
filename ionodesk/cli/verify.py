"""`ionodesk verify`: reproduce a study."""

from pathlib import Path

import click

from ionodesk.cli.options import EXISTING_FILE, json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.jobs.pool import Pool
from ionodesk.study.storage import read_study
from ionodesk.study.verification import verify_study


@click.command("verify")
@click.argument("study", type=EXISTING_FILE)
@workers_option
@json_option
def command(study: Path, workers: int | None, as_json: bool) -> int:
    """Check a study's inputs, and recompute its results.

    The cache is not used. Any difference is listed, and the exit status is then 1.
    """
    found = verify_study(read_study(study).study, TerminalProgress(), Pool(workers))
    if as_json:
        print_json({"verified": found.verified, **vars(found)})
    else:
        print_lines([*found.differences, *found.notes, str(found)])
    return 0 if found.verified else 1
