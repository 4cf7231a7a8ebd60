"""`ionodesk report`: a study as a PDF."""

from pathlib import Path

import click

from ionodesk.cli.display import require_drawing
from ionodesk.cli.options import EXISTING_FILE, OUTPUT_FILE, json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.cli.running import Runner
from ionodesk.study.storage import read_study


@click.command("report")
@click.argument("study", type=EXISTING_FILE)
@click.option("--pdf", type=OUTPUT_FILE, required=True, help="The file to write.")
@workers_option
@json_option
def command(study: Path, pdf: Path, workers: int | None, as_json: bool) -> None:
    """Write a study's report. It needs no display.

    Results are computed from the study as it stands. If an input is gone or has changed, it is refused.
    """
    if pdf.exists() and pdf.samefile(study):
        raise click.BadParameter("it would overwrite the study", param_hint="--pdf")
    saved = read_study(study)
    require_drawing()
    from ionodesk.report.pdf import write_report

    pages = write_report(pdf, saved.study, TerminalProgress(), Runner(workers))
    if as_json:
        print_json({"pdf": pdf, "pages": pages})
    else:
        print_lines([f"Wrote {pdf}: {pages} pages."])
