"""`ionodesk study`: make, edit, judge and run a study file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import click

from ionodesk.charts.content import Column, Table
from ionodesk.cli.airport_options import airport_of, airport_options, place_of
from ionodesk.cli.options import (
    EXISTING_FILE,
    OUTPUT_FILE,
    json_option,
    paths_argument,
    scheduler_option,
    workers_option,
)
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
    print_lines,
    warn,
    with_names,
)
from ionodesk.cli.running import Runner
from ionodesk.errors import FileError, SettingError
from ionodesk.figures.days import days_table, rows_table
from ionodesk.fronts.review import Decision
from ionodesk.study import editing
from ionodesk.study.campaign import filed, showing, viewing
from ionodesk.study.conclusion import conclude, conclusion_so_far
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.overrides import overrides
from ionodesk.study.plain import plain
from ionodesk.study.registry import all_steps, stale_steps, with_results
from ionodesk.study.review_order import review_order
from ionodesk.study.status import bring_up_to_date, stages
from ionodesk.study.steps.fronts import REVIEW
from ionodesk.study.storage import read_study, write_study
from ionodesk.study.waiving import with_waiver, without_waivers
from ionodesk.wording import counted, listed

_study_argument = click.argument("path", metavar="STUDY", type=EXISTING_FILE)
_DATE = click.DateTime(["%Y-%m-%d"])
_DECISIONS = click.Choice(get_args(Decision))


@dataclass
class _Open:
    study: Study
    runner: Runner


@contextmanager
def opened(path: Path, workers: int | None = None, scheduler: str | None = None) -> Iterator[_Open]:
    """Saves what was changed or computed, even if later work fails, but never over another save."""
    saved = read_study(path)
    work = _Open(saved.study, Runner(workers, scheduler))
    try:
        yield work
    finally:
        if (study := with_results(work.study, work.runner)) != saved.study:
            write_study(path, study, over=saved)


@click.group("study")
def command() -> None:
    """Make, edit, judge and run a study file.

    A command that changes the study saves it at once, and adds a line to its log.
    """


@command.command("create")
@click.argument("path", metavar="STUDY", type=OUTPUT_FILE)
@click.option("--title", default="", help="Names the assessment in the report.")
@airport_options
@json_option
def _create(path: Path, title: str, as_json: bool, **options: Any) -> None:
    """Make a new study, with its airport if you name one."""
    if path.exists():
        raise FileError(path, "exists already. Name another file, or delete this one first")
    study = new_study().replace(title=title)
    if any(value not in (None, ()) for value in options.values()):
        study = study.with_value("airport", airport_of(options, place_of(options), None))
    write_study(path, study.logging("Created the study."))
    _done(as_json, f"Created {path}.", study=path, airport=study.airport)


@command.command("airport")
@_study_argument
@airport_options
@json_option
def _airport(path: Path, as_json: bool, **options: Any) -> None:
    """Show the airport and what overrides it. With options, set it first."""
    with opened(path) as work:
        airport = airport_of(options, place_of(options), work.study.airport)
        work.study = editing.with_airport_set(work.study, airport)
    overridden = overrides(work.study)
    if as_json:
        print_json({"airport": airport, "site": airport.site, "overrides": list(map(asdict, overridden))})
        return
    print_lines([*(f"{label}: {text}" for label, text in airport.facts()), *airport.doubts()])
    print_lines(f"{each.owner} overrides the airport. {each}" for each in overridden)


@command.command("add")
@_study_argument
@paths_argument
@click.option(
    "--as", "use", type=click.Choice(["days", "quiet", "archive", "data"]), default="days", show_default=True,
    help="days: disturbed days, each searched for episodes. quiet: days for the thresholds and sigma_vig. "
    "archive: files to survey. data: files that are loaded together, such as an almanac or SBAS logs.",
)  # fmt: skip
@workers_option
@json_option
def _add(path: Path, paths: tuple[Path, ...], use: editing.Use, workers: int | None, as_json: bool) -> None:
    """Add files and folders."""
    with opened(path, workers) as work:
        work.study = editing.with_files(work.study, paths, use, TerminalProgress(), work.runner.pool)
    dates = work.study.campaign.dates
    _done(as_json, f"{work.study.log[-1].text} The study has {counted(len(dates), 'day')}.", days=dates)


@command.command("remove")
@_study_argument
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=click.Path(path_type=Path))
@click.option("--day", "days", type=_DATE, metavar="DATE", multiple=True, help="A day to take out.")
@json_option
def _remove(path: Path, paths: tuple[Path, ...], days: tuple[datetime, ...], as_json: bool) -> None:
    """Take files or days out of the study. Verdicts stay, and no file is deleted."""
    if not (paths or days):
        raise click.UsageError("Name the files to remove, or give --day.")
    with opened(path) as work:
        study = editing.without_paths(work.study, paths)
        work.study = editing.with_days_removed(study, [day.date() for day in days])
    _done(as_json, work.study.log[-1].text, days=work.study.campaign.dates)


@command.command("get")
@_study_argument
@click.argument("setting", default="")
@json_option
def _get(path: Path, setting: str, as_json: bool) -> None:
    """Print the value at a dotted path, such as airport.gbas.gad. With no path, list the first words."""
    value = plain(read_study(path).study.at(setting)) if setting else list(Study.model_fields)
    if as_json:
        print_json({"setting": setting, "value": value})
    else:
        text = value if isinstance(value, str) else json.dumps(value, indent=1, ensure_ascii=False)
        print_lines(text.splitlines())


@command.command("set", context_settings={"ignore_unknown_options": True})  # A value may be negative.
@_study_argument
@click.argument("setting")
@click.argument("value")
@json_option
def _set(path: Path, setting: str, value: str, as_json: bool) -> None:
    """Change the value at a dotted path. VALUE is text, a number, or JSON."""
    with opened(path) as work:
        if setting.strip(".").partition(".")[0] in ("", "results", "log"):
            raise SettingError("Results and the log cannot be set. Name a setting, such as airport.gbas.gad.")
        typed = value if isinstance(work.study.at(setting), str) else _parsed(value)
        work.study = work.study.with_value(setting, typed).logging(f"Set {setting} to {value} by script.")
    stale = [step.name for step in stale_steps(work.study)]
    said = f"Set {setting} to {value}." + (f" These results are now stale: {listed(stale)}." if stale else "")
    _done(as_json, said, setting=setting, value=work.study.at(setting), stale=stale)


@command.command("days")
@_study_argument
@click.option(
    "--show", type=_DATE, metavar="DATE", multiple=True, help="Put this day on show. No result changes."
)
@click.option(
    "--reference", type=_DATE, metavar="DATE", multiple=True,
    help="Let the stored results and the annexes on a single day describe this day.",
)  # fmt: skip
@workers_option
@json_option
def _days(
    path: Path,
    show: tuple[datetime, ...],
    reference: tuple[datetime, ...],
    workers: int | None,
    as_json: bool,
) -> None:
    """List the days, how far each is reviewed, and its steepest episode."""
    with opened(path, workers) as work:
        if show:
            work.study = viewing(work.study, {day.date() for day in show}, work.runner.pool)
        if reference:
            dates = sorted({day.date() for day in reference})
            work.study = showing(filed(work.study, pool=work.runner.pool), dates)
            work.study = work.study.logging(f"Made {listed(map(str, dates))} the reference day.")
        days = work.runner.run(REVIEW, work.study).days
    part = work.study.campaign
    if as_json:
        print_json({"days": [day.record() for day in days], "shown": part.on_show(), "reference": part.shown})
    else:
        print_content(days_table(days, part.on_show()) if days else "The study has no days.")


@command.command("episodes")
@_study_argument
@click.option("--day", type=_DATE, metavar="DATE", help="Only those of this day.")
@click.option("--verdict", type=_DECISIONS, help="Only those with this verdict.")
@click.option(
    "--deciding", is_flag=True, help="Only the unreviewed ones that can change the model or the verdict."
)
@workers_option
@json_option
def _episodes(
    path: Path, day: datetime | None, verdict: str | None, deciding: bool, workers: int | None, as_json: bool
) -> None:
    """List the episodes of every day, with the steepest first."""
    with opened(path, workers) as work:
        review = work.runner.run(REVIEW, work.study)
    order = review_order(work.study, review)
    rows = [row for row, _ in order.deciding] if deciding else review.rows
    chosen = [row for row in rows if verdict in (None, row.decision) and (not day or row.day == day.date())]
    if as_json:
        print_json({"episodes": [row.record() for row in chosen]})
    else:
        table = with_names(rows_table("", chosen), "Episode", [row.name for row in chosen])
        print_content(table if chosen else "There are no such episodes.", order.sentence)


@command.command("judge")
@_study_argument
@click.argument("decision", type=_DECISIONS)
@click.argument("names", metavar="[EPISODE]...", nargs=-1)
@click.option("--day", type=_DATE, metavar="DATE", help="Judge the unreviewed episodes of this day.")
@click.option("--unreviewed", is_flag=True, help="Judge the unreviewed episodes of every day.")
@click.option("--note", help="Your reason, for the log and the report.")
@json_option
def _judge(
    path: Path,
    decision: Decision,
    names: tuple[str, ...],
    day: datetime | None,
    unreviewed: bool,
    note: str | None,
    as_json: bool,
) -> None:
    """Accept or reject episodes. An EPISODE is a name that `episodes` lists, or the start of one."""
    if bool(names) == bool(day or unreviewed):
        raise click.UsageError("Either name the episodes, or give --day or --unreviewed.")
    with opened(path) as work:
        review = work.runner.run(REVIEW, work.study)
        rows = [review.named(name) for name in names]
        if not (rows := rows or [row for row in review.unreviewed if not day or row.day == day.date()]):
            raise SettingError(f"There is no unreviewed episode{f' on {day.date()}' if day else ''}.")
        work.study = editing.with_verdicts(work.study, review, [row.event for row in rows], decision, note)
        left = len(work.runner.run(REVIEW, work.study).unreviewed)
    said = f"Marked {counted(len(rows), 'episode')} as {decision}. Not reviewed: {left:,}."
    _done(as_json, said, judged=[row.name for row in rows], unreviewed=left)


@command.command("waive")
@_study_argument
@click.argument("rule")
@click.option("--note", help="Your reason. It stands on page 1 of the report, and in the log.")
@click.option("--withdraw", is_flag=True, help="Take back the waivers of this rule.")
@workers_option
@json_option
def _waive(
    path: Path, rule: str, note: str | None, withdraw: bool, workers: int | None, as_json: bool
) -> None:
    """Accept a gap in the evidence, in writing. RULE is the name that follows an obstacle in brackets.

    A waiver covers what stands today, and nothing that is added later. An episode outside the model, a failed
    check, a missed target and synthetic data cannot be waived.
    """
    if (note is None) != withdraw:
        raise click.UsageError("Give your reason with --note, or give --withdraw.")
    with opened(path, workers) as work:
        if note is None:
            work.study = without_waivers(work.study, rule)
        else:
            work.study = with_waiver(
                work.study, conclude(work.study, work.runner, TerminalProgress()), rule, note
            )
        conclusion = conclude(work.study, work.runner, TerminalProgress())
    if as_json:
        print_json({"rule": rule, "conclusion": conclusion.record()})
    else:
        print_lines(conclusion.lines())


@command.command("run")
@_study_argument
@click.argument("names", metavar="[RESULT]...", nargs=-1)
@workers_option
@scheduler_option
@json_option
def _run(
    path: Path, names: tuple[str, ...], workers: int | None, scheduler: str | None, as_json: bool
) -> int:
    """Compute and store the results that are named; with no name, all that is stale or missing."""
    with opened(path, workers, scheduler) as work:
        steps = {name: step for name, step in all_steps(work.study).items() if step.headline}
        if unknown := [name for name in names if name not in steps]:
            raise SettingError(f"There is no result '{unknown[0]}'. Choose from: {', '.join(steps)}.")
        for name in names:
            work.runner.run(steps[name], work.study)
        faults = {} if names else bring_up_to_date(work.study, work.runner, TerminalProgress())
    for text in faults.values():
        warn(text)
    _print_status(work, faults, as_json)
    return 1 if faults else 0


@command.command("status")
@_study_argument
@json_option
def _status(path: Path, as_json: bool) -> None:
    """Show which stages are done, stale or lacking data, and what to do next. It computes nothing."""
    _print_status(_Open(read_study(path).study, Runner()), {}, as_json)


def _print_status(work: _Open, faults: dict[str, str], as_json: bool) -> None:
    study = with_results(work.study, work.runner)
    all_stages, stale = stages(study, work.runner, faults), [step.name for step in stale_steps(study)]
    conclusion = conclusion_so_far(study, work.runner)
    if as_json:
        record = conclusion.record() if conclusion.is_complete else None
        print_json(
            {"stages": list(map(asdict, all_stages)), "stale": stale, "failed": faults, "conclusion": record}
        )
        return
    waivable = {each.code for case in conclusion.cases for each in case.obstacles if each.covers}
    rows = [[each.name, each.state, f"{each.found} {each.advice}".strip()] for each in all_stages]
    print_content(Table("", [Column("Stage"), Column("State"), Column("")], rows))
    if waivable:
        print_lines([f"`ionodesk study waive` can settle these rules: {listed(sorted(waivable))}."])
    print_lines([f"Stale results: {listed(stale)}. `ionodesk study run` computes them."] if stale else [])


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _done(as_json: bool, sentence: str, **document: object) -> None:
    if as_json:
        print_json(document)
    else:
        print_lines([sentence])
