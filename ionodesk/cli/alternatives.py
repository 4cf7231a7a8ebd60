"""`ionodesk options`: what a provider can change to reach its availability target."""

from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import EXISTING_FILE, json_option, setting_options, with_options, workers_option
from ionodesk.cli.output import TerminalProgress, print_content, print_json, synthetic_note, warn
from ionodesk.cli.running import Runner
from ionodesk.cli.study import opened
from ionodesk.figures import options as figures
from ionodesk.figures.siting import confirmed_facts, siting_facts
from ionodesk.study.document import Study
from ionodesk.study.options.places import NOT_CONSIDERED
from ionodesk.study.options.requests import adopting, options_record, proposed_site, with_option_settings
from ionodesk.study.parts.options import OptionsPart
from ionodesk.study.steps.options import OPTIONS


@click.command("options")
@click.argument("path", metavar="STUDY", type=EXISTING_FILE)
@click.option("--adopt", metavar="NAME", help="Make this option the submitted case.")
@click.option("--siting", is_flag=True, help="Only propose the best place for the station, and screen it.")
@setting_options(
    OptionsPart, decision_height_ft="--decision-height", decision_height_tel_m="--tel", studies="--studies"
)
@workers_option
@json_option
def command(path: Path, adopt: str | None, siting: bool, as_json: bool, **options: Any) -> None:
    """Try what a provider can change, alone and in combinations, and rank it against the target.

    Each option is a full screening with its independent check. The table is saved in the study, so that
    --adopt needs no new screening. The threat model and the satellites lost are never changed.
    """
    if adopt is not None and siting:
        raise click.UsageError("Give --adopt or --siting, and not both.")
    with opened(path, options["workers"]) as work:
        work.study = with_option_settings(work.study, with_options(work.study.options, options))
        if siting:
            _print_site(work.study, work.runner, as_json)
            return
        table = work.runner.run(OPTIONS, work.study)
        if adopt is not None:
            work.study = adopting(work.study, table.named(adopt))
    record = options_record(work.study, table)
    if as_json:
        for text in (*table.caveats, *table.notes):
            warn(text)
        print_json(record)
    elif adopt is not None:
        print_content(
            f"The submitted case is now '{record['adopted']}'.", figures.row_facts(table.named(adopt))
        )
    else:
        adopted = record["adopted"] or ""
        print_content(
            synthetic_note(table.synthetic),
            figures.options_table(table, adopted=adopted),
            figures.changes_table(table),
            figures.sensitivities_table(table),
            figures.options_facts(table, adopted),
        )


def _print_site(study: Study, runner: Runner, as_json: bool) -> None:
    site = proposed_site(study, runner, TerminalProgress())
    if as_json:
        warn(NOT_CONSIDERED)
        print_json(site.record())
        return
    print_content(
        synthetic_note(site.curve.synthetic),
        siting_facts(site.curve, site.layout),
        "A full screening of the best place gives:",
        confirmed_facts(site.figure),
    )
