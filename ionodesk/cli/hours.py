"""`ionodesk hours`: the windows of a study's case, and its hours of service."""

import re
from pathlib import Path

import click

from ionodesk.cli.options import EXISTING_FILE, OUTPUT_FILE, json_option, workers_option
from ionodesk.cli.output import TerminalProgress, print_content, print_json
from ionodesk.cli.running import Runner
from ionodesk.errors import SettingError
from ionodesk.figures.hours.timetable import losses_table, service_facts, timetable_table
from ionodesk.hours.timetable import day_and_night
from ionodesk.hours.windows import ALL_MONTHS, months_from
from ionodesk.study.conclusion import conclude
from ionodesk.study.conclusion.evidence import is_set_up
from ionodesk.study.document import Study
from ionodesk.study.registry import with_results
from ionodesk.study.steps.hours import hours_step
from ionodesk.study.storage import read_study, write_study
from ionodesk.study.window_export import write_joined_broadcast
from ionodesk.study.window_fitting import with_fitted_windows, with_proposed_windows
from ionodesk.study.windows import edited_windows
from ionodesk.wording import listed


def _hours(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\d\d?(:(00|15|30|45))?-\d\d?(:(00|15|30|45))?", text):
        raise click.BadParameter("give two local times on a quarter of an hour, such as 18:45-03:15")
    return tuple(int(hour) + int(minute or 0) / 60 for hour, minute in re.findall(r"(\d+):?(\d*)", text))


def _months(context: click.Context, parameter: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"((0?[1-9]|1[0-2])(-(0?[1-9]|1[0-2]))?(,|$))+", text):
        raise click.BadParameter("give months from 1 to 12, such as 9-3 or 2-4,9-10")
    runs = re.findall(r"(\d+)-?(\d*)", text)
    return [month for first, last in runs for month in months_from(int(first), int(last or first))]


@click.command("hours")
@click.argument("path", metavar="STUDY", type=EXISTING_FILE)
@click.option("--propose", is_flag=True, help="Propose the windows from the data again.")
@click.option(
    "--night", metavar="FROM-TO", callback=_hours,
    help="Set the night yourself, in local mean solar time, such as 18:45-03:15.",
)  # fmt: skip
@click.option(
    "--season", metavar="MONTHS", callback=_months,
    help="With --night: its months, such as 9-3 or 2-4,9-10.  [default: all]",
)  # fmt: skip
@click.option("--close", "closed", metavar="WINDOW", multiple=True, help="Offer no service in this window.")
@click.option("--open", "opened", metavar="WINDOW", multiple=True, help="Offer the service in this window.")
@click.option(
    "--csv", "csv_path", type=OUTPUT_FILE, help="Write the broadcast values of all windows, joined."
)
@workers_option
@json_option
def command(
    path: Path,
    propose: bool,
    night: tuple[float, float] | None,
    season: list[int] | None,
    closed: tuple[str, ...],
    opened: tuple[str, ...],
    csv_path: Path | None,
    workers: int | None,
    as_json: bool,
) -> None:
    """Show in which hours and months a study's airport can have its service.

    It gives the timetable of the submitted case, or else of the active one. The options that change the
    windows also fit their threat models and σ_vig, and save the study.
    """
    if (season and not night) or (propose and night):
        raise click.UsageError("--season needs --night, and --night does not go with --propose.")
    saved, runner, progress = read_study(path), Runner(workers), TerminalProgress()
    study = before = saved.study.replace(screening=saved.study.screening.at_submitted())
    if not is_set_up(study.screening.case):
        raise SettingError("The study has no airport. Run `ionodesk assess` first.")
    reasons = ""
    if propose:
        study, reasons = with_proposed_windows(
            study.with_value("hours.keep_windows", False), runner, progress
        )
    if night:
        study = with_fitted_windows(
            edited_windows(study, day_and_night(*night, season or ALL_MONTHS)), runner, progress
        )
    study = _serving(study, dict.fromkeys(closed, False) | dict.fromkeys(opened, True))
    case = study.screening.case
    hours = runner.run(hours_step(case.name), study)
    concluded = next(each for each in conclude(study, runner, progress).cases if each.name == case.name)
    if study != before:
        said = "; ".join(f"{w.name} {w.text}{'' if w.served else ', closed'}" for w in case.timetable)
        write_study(
            path, with_results(study, runner).logging(f"Set the windows by script: {said}."), over=saved
        )
    if csv_path:
        write_joined_broadcast(csv_path, study, runner, progress)
    if as_json:
        print_json(
            {"case": case.name, "conclusion": concluded.sentence, **hours.record(concluded.window_verdicts)}
        )
    else:
        print_content(
            reasons,
            timetable_table(hours, concluded.window_verdicts),
            losses_table(hours),
            service_facts(hours, concluded),
        )


def _serving(study: Study, served: dict[str, bool]) -> Study:
    """Open or close windows by their names, in any letter case."""
    names = [window.name for window in study.screening.case.windows]
    for name, is_served in served.items():
        if name.casefold() not in (folded := [each.casefold() for each in names]):
            known = f"It has {listed(names)}." if names else "It has one, of all hours."
            raise SettingError(f"The case has no window '{name}'. {known}")
        at = f"screening.cases.{study.screening.active}.windows.{folded.index(name.casefold())}"
        study = study.with_value(f"{at}.served", is_served)
    return study
