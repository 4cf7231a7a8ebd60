"""`ionodesk assess`: the whole assessment, as a draft."""

from pathlib import Path
from typing import Any

import click

from ionodesk.cli.airport_options import airport_of, airport_options, place_of
from ionodesk.cli.display import require_drawing
from ionodesk.cli.fronts import assume_drift_option
from ionodesk.cli.options import OUTPUT_FILE, json_option, paths_argument, scheduler_option, workers_option
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
    print_lines,
    warn,
)
from ionodesk.cli.running import Runner
from ionodesk.figures.days import days_table
from ionodesk.figures.hours.timetable import timetable_table
from ionodesk.filesystem import same_file
from ionodesk.fronts.settings import AssumedDrift
from ionodesk.study.assessment import Assessed, assess, earlier_work
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.monitoring import models_to_check
from ionodesk.study.storage import write_study
from ionodesk.wording import counted


@click.command("assess")
@paths_argument
@airport_options
@click.option(
    "--threat", metavar="NAME_OR_FILE", help="The threat model to check.  [default: a model is proposed]"
)
@click.option(
    "--save", metavar="STUDY", type=OUTPUT_FILE,
    help="Write the study. If it is there already, its verdicts and settings are kept.",
)  # fmt: skip
@click.option("--pdf", type=OUTPUT_FILE, help="Write the draft report.")
@assume_drift_option
@workers_option
@scheduler_option
@json_option
def command(
    paths: tuple[Path, ...], threat: str | None, save: Path | None, pdf: Path | None, **options: Any
) -> None:
    """Assess an airport from a folder of observations and orbits.

    It surveys the files, chooses the quiet and the disturbed days, finds the episodes, derives sigma_vig,
    proposes or checks a threat model, and screens the airport. It accepts no episode, so the result is a
    draft until you have judged them. After an interruption, the same command goes on where it stopped.
    """
    if save and pdf and (save.absolute() == pdf.absolute() or same_file(save, pdf)):
        raise click.BadParameter("it would overwrite the study", param_hint="--pdf")
    place = place_of(options)
    saved = earlier_work(save, place) if save else None
    study = saved.study if saved else new_study()
    airport = airport_of(options, place, study.airport)
    model = models_to_check(study, threat)[0] if threat else None
    if options["assume_drift"] != AssumedDrift():
        study = study.with_value("fronts.estimation.assumed_drift", options["assume_drift"])
    if pdf:
        require_drawing()

    def keep(so_far: Study) -> None:
        nonlocal saved
        saved = write_study(save, so_far, over=saved) if save else None

    runner = Runner(options["workers"], options["scheduler"])
    assessed = assess(study, paths, airport, model, runner, TerminalProgress(), keep)
    written = [f"Saved the study as {save}."] if save else []
    if pdf:
        from ionodesk.report.pdf import write_report

        pages = write_report(pdf, assessed.study, TerminalProgress(), runner, saved=saved)
        written.append(f"Wrote the report to {pdf}: {counted(pages, 'page')}.")
    if options["as_json"]:
        for text in assessed.study.campaign.assumptions:
            warn(text)
        print_json({**assessed.record(), "study": save, "pdf": pdf})
    else:
        _print(assessed)
        print_lines(
            ["", *written] if written else ["", "Nothing was saved. Give --save STUDY to keep this work."]
        )


def _print(assessed: Assessed) -> None:
    study = assessed.study
    print_lines(f"{label}: {text}" for label, text in (study.airport.facts() if study.airport else ()))
    quiet = counted(len(assessed.quiet_days), "day")
    source = f" The quiet hours of {quiet} set the thresholds." if assessed.quiet_days else ""
    print_lines(["", f"The archive has {counted(len(assessed.survey.days), 'day')}.{source}"])
    print_content(days_table(assessed.review.days))
    if study.campaign.assumptions:
        print_lines(["", "What the assessment assumed:", *(f"- {t}" for t in study.campaign.assumptions)])
    if waiting := len(assessed.review.unreviewed):
        print_lines(
            ["", f"This is a DRAFT. It rests on {counted(waiting, 'episode')} that nobody has reviewed."]
        )
    if assessed.hours and study.screening.case.windows:
        print_lines([""])
        print_content(timetable_table(assessed.hours, assessed.window_verdicts))
    print_lines(["", *assessed.conclusion.lines()])
