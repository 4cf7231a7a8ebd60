"""`ionodesk cross-check`: read files again with georinex, and report any difference."""

import math
from pathlib import Path

import click

from ionodesk.cli.options import json_option, paths_argument
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
    warn,
)
from ionodesk.errors import SettingError
from ionodesk.figures.files import cross_check_table
from ionodesk.formats.cross_check import CrossCheck, cross_check_files
from ionodesk.formats.rinex_header import SYSTEMS
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.study.archive.inputs import find_files


@click.command("cross-check")
@paths_argument
@click.option("--start", metavar="TIME", help="Compare from this time on, such as an event's start.")
@click.option("--end", metavar="TIME", help="Compare up to this time.")
@click.option(
    "--systems",
    metavar="LETTERS",
    default=SYSTEMS,
    help="The constellations to compare, such as GE for GPS and Galileo.  [default: all]",
)
@json_option
def command(paths: tuple[Path, ...], start: str | None, end: str | None, systems: str, as_json: bool) -> None:
    """Read RINEX files again with georinex, an independent reader, and compare every value.

    The exit status is 1 if a value differs, or if nothing could be compared.
    georinex is slow, so give --start and --end if you can.
    """
    span_s = (from_iso(start) if start else -math.inf, from_iso(end) if end else math.inf)
    letters = set(systems.upper()) - set(", ")
    if span_s[0] > span_s[1]:
        raise SettingError("The time of --end lies before that of --start.")
    if not letters or letters - set(SYSTEMS):
        raise SettingError(f"--systems takes letters out of {SYSTEMS}")
    progress = TerminalProgress()
    checks = cross_check_files(find_files(paths), span_s, letters, progress)
    progress(1.0, "")
    if as_json:
        print_json({"files": [_document(check) for check in checks]})
    else:
        _print(checks)
    statuses = {check.status for check in checks}
    if "differ" in statuses or statuses <= {"unchecked"}:
        click.echo(
            f"Error: {'the readers differ' if 'differ' in statuses else 'nothing was compared'}", err=True
        )
        raise click.exceptions.Exit(1)


def _document(check: CrossCheck) -> dict[str, object]:
    return {
        "path": check.name,
        "status": check.status,
        "equal": check.equal,
        "different": check.different,
        "only_ours": check.only_ours,
        "only_georinex": check.only_georinex,
        "differences": [
            {
                "time": to_iso(one.time_s),
                "satellite": one.satellite,
                "quantity": one.quantity,
                "ours": one.ours,
                "georinex": one.georinex,
            }
            for one in check.examples
        ],
        "notes": check.notes,
    }


def _print(checks: list[CrossCheck]) -> None:
    print_content(cross_check_table(checks))
    for check in checks:
        for note in check.notes[: -1 if check.status == "unchecked" else None]:
            warn(f"{check.name}: {note}")
