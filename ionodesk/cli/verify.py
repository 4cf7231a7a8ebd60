"""`ionodesk verify`: reproduce a study."""

from pathlib import Path

import click

from ionodesk.cli.options import json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.jobs.pool import Pool
from ionodesk.study.package import package_at
from ionodesk.study.storage import read_study
from ionodesk.study.verification import verify_study


@click.command("verify")
@click.argument("study", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--inputs",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="For a package without its input files: the folder in which to look for them.",
)
@workers_option
@json_option
def command(study: Path, inputs: Path | None, workers: int | None, as_json: bool) -> int:
    """Check a study's inputs, and recompute its results.

    STUDY may also be a hand-over package, as a folder or a zip file. The cache is not used. Any difference is
    listed, and the exit status is then 1.
    """
    if package := package_at(study):
        from ionodesk.report.package_tables import verify_package  # Late: it loads every chapter.

        verification = verify_package(package, TerminalProgress(), Pool(workers), inputs)
    elif inputs:
        raise click.UsageError("--inputs is for a package. Relink a study's files in the window.")
    else:
        verification = verify_study(read_study(study).study, TerminalProgress(), Pool(workers))
    if as_json:
        print_json({"verified": verification.verified, **vars(verification)})
    else:
        print_lines([*verification.differences, *verification.notes, str(verification)])
    return 0 if verification.verified else 1
