"""`ionodesk info`: what each file is, and what it holds."""

from dataclasses import asdict
from pathlib import Path

import click

from ionodesk.charts.content import Cell, Column, Table
from ionodesk.cli.options import json_option, paths_argument, workers_option
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
    warn,
)
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.pool import Pool
from ionodesk.study.archive.inventory import FileFacts, describe_files

_COLUMNS = (
    *map(Column, ("File", "Kind", "Version", "Station", "Epochs", "First", "Last")),
    Column("Interval", "s"),
    Column("Satellites"),
)


@click.command("info")
@paths_argument
@workers_option
@json_option
def command(paths: tuple[Path, ...], workers: int | None, as_json: bool) -> None:
    """Say what each file is and holds, or why it cannot be read.

    It needs no orbits and no second frequency. Each member of an archive has a row of its own.
    """
    progress = TerminalProgress()
    files = describe_files(paths, Pool(workers), progress)
    progress(1.0, "")
    if as_json:
        print_json({"files": [asdict(file) for file in files]})
    elif files:
        print_content(Table("", _COLUMNS, list(map(_row, files))))
    for file in files:
        for message in file.warnings:
            warn(f"{file.path}: {message}")
        if file.error:
            warn(f"skipped {file.error}")
    if all(file.error for file in files):
        raise InsufficientDataError("none of the files can be used" if files else "there are no files there")


def _row(file: FileFacts) -> tuple[Cell, ...]:
    letters = [name[0] for name in file.satellites]
    satellites = " ".join(f"{letter}:{letters.count(letter)}" for letter in dict.fromkeys(letters))
    first, last = (time and time[:19] for time in (file.first_epoch, file.last_epoch))
    kind = f"{file.kind} (skipped)" if file.error else file.kind
    return (
        Path(file.path).name,
        kind,
        file.version,
        file.station,
        file.epochs,
        first,
        last,
        file.interval_s,
        satellites or None,
    )
