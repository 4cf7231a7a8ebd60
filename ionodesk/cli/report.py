"""`ionodesk report`: a study as a PDF, a Word document, or a hand-over package."""

from pathlib import Path

import click

from ionodesk.cli.display import require_drawing
from ionodesk.cli.options import EXISTING_FILE, OUTPUT_FILE, json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_lines
from ionodesk.cli.running import Runner
from ionodesk.filesystem import same_file
from ionodesk.study.parts.report import Annexes
from ionodesk.study.storage import read_study

_ANNEXES = [name.replace("_", "-") for name in Annexes.model_fields]


@click.command("report")
@click.argument("study", type=EXISTING_FILE)
@click.option("--pdf", type=OUTPUT_FILE, help="Write the report as a PDF file.")
@click.option("--docx", type=OUTPUT_FILE, help="Write the report as a Word document.")
@click.option("--template", type=EXISTING_FILE, help="Your own Word template (.docx or .dotx).")
@click.option(
    "--package",
    type=click.Path(path_type=Path),
    help="Write a hand-over package: a new folder, or a zip file if the name ends in .zip.",
)
@click.option("--with-inputs", is_flag=True, help="Put the input files into the package too.")
@click.option(
    "--annex",
    "annexes",
    type=click.Choice([*_ANNEXES, "none"]),
    multiple=True,
    help="An optional annex. Repeat it for more. They replace those that the study has chosen.",
)
@click.option(
    "--since", type=EXISTING_FILE, help="Add an annex on what has changed since this earlier study."
)
@workers_option
@json_option
def command(
    study: Path,
    pdf: Path | None,
    docx: Path | None,
    template: Path | None,
    package: Path | None,
    with_inputs: bool,
    annexes: tuple[str, ...],
    since: Path | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Write a study's report, and print its conclusion. It needs no display.

    Results are computed from the study as it stands. If an input is gone or has changed, there is no report.
    """
    _check_usage(study, {"--pdf": pdf, "--docx": docx, "--package": package}, template, with_inputs)
    saved, earlier = read_study(study), read_study(since) if since else None
    chosen = saved.study
    if annexes:
        switches = {name.replace("-", "_"): True for name in annexes if name != "none"}
        chosen = chosen.with_value("report.annexes", Annexes(**switches))
    require_drawing()
    from ionodesk.report.package import write_package
    from ionodesk.report.writing import write_reports

    results, progress, lines = Runner(workers), TerminalProgress(), []
    if package:
        written = write_package(
            package, chosen, results, progress, with_inputs=with_inputs, template=template, earlier=earlier
        )
        lines.append(f"Wrote the package {package}.")
    if pdf or docx:
        written = write_reports(
            chosen, results, progress, pdf=pdf, docx=docx, template=template, saved=saved, earlier=earlier
        )
        if pdf:
            lines.append(f"Wrote {pdf}: {written.pages} pages.")
        if docx:
            lines.append(f"Wrote {docx}.")
    if as_json:
        files = {"pdf": pdf, "pages": written.pages, "docx": docx, "package": package}
        print_json({**files, "conclusion": written.conclusion.record()})
    else:
        print_lines([*written.conclusion.lines(), *lines])


def _check_usage(
    study: Path, outputs: dict[str, Path | None], template: Path | None, with_inputs: bool
) -> None:
    given = {option: path for option, path in outputs.items() if path}
    if not given:
        raise click.UsageError("Say what to write: give --pdf, --docx or --package.")
    if template and given.keys() == {"--pdf"}:
        raise click.UsageError("A template is for Word: give --docx or --package with it.")
    if with_inputs and "--package" not in given:
        raise click.UsageError("--with-inputs needs --package.")
    if len({path.absolute() for path in given.values()}) < len(given):
        raise click.UsageError("Each output needs a name of its own.")
    for option, path in given.items():
        if same_file(path, study):
            raise click.BadParameter("it would overwrite the study", param_hint=option)
