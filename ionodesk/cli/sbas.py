"""`ionodesk sbas`: our own grid and its GIVE, the undersampled threat table, and availability."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from ionodesk.charts.content import Column, Table
from ionodesk.cli.options import (
    EXISTING_FILE,
    EXISTING_PATH,
    OUTPUT_FILE,
    json_option,
    scheduler_option,
    setting_options,
    with_options,
    workers_option,
)
from ionodesk.cli.output import (
    first_rows,
    print_content,
    print_json,
    synthetic_note,
    warn,
)
from ionodesk.cli.running import Runner, with_paths
from ionodesk.cli.sbas_broadcast import broadcast as broadcast_command
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.sbas.grid import comparison_table, grid_facts, grid_table
from ionodesk.figures.sbas.threat import threat_facts
from ionodesk.figures.sbas.user import availability_facts, exceedance_table, integrity_facts
from ionodesk.formats.csv_export import write_csv
from ionodesk.gnss.time import from_iso
from ionodesk.sbas.bands import GridMask, wrapped_deg
from ionodesk.sbas.broadcast.settings import LogSettings
from ionodesk.sbas.give import NOT_MONITORED
from ionodesk.sbas.points_file import write_points
from ionodesk.sbas.records import Row, exceedance_rows, grid_rows, user_rows
from ionodesk.sbas.settings import DeprivationSettings, FitSettings, ServiceArea, UserSettings
from ionodesk.sbas.table_file import cell_rows, write_table
from ionodesk.simulation.japan import JapanSettings
from ionodesk.study.document import Study
from ionodesk.study.parts.sbas import SbasPart, linked
from ionodesk.study.steps import sbas as steps
from ionodesk.study.steps.sbas_broadcast import CLOCK_ORBIT, GEO, LOGS
from ionodesk.study.steps.sbas_network import POINTS

_LISTED = 20
_csv_option = click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the rows to this file.")
_terms_options = setting_options(SbasPart, sigma_rate_m="--sigma-rate")


def _shared_options(function: Callable[..., None]) -> Callable[..., None]:
    for decorate in reversed(
        (
            click.argument("paths", metavar="[PATH...]", nargs=-1, type=EXISTING_PATH),
            click.option(
                "--points",
                type=EXISTING_FILE,
                metavar="CSV",
                help="A file of pierce points. It needs the columns lat_deg, lon_deg, vdelay_m and "
                "sigma_meas_m, and may have time, station and satellite.",
            ),
            click.option("--synthetic", is_flag=True, help="Use the synthetic network over Japan."),
            setting_options(JapanSettings, days="--days", hours="--hours", seed="--seed"),
            click.option(
                "--table",
                "tables",
                type=EXISTING_FILE,
                multiple=True,
                metavar="CSV",
                help="A threat table from `sbas threat --csv`. Repeat it to add several.",
            ),
            setting_options(
                SbasPart,
                step_s="--step",
                monitors="--monitors",
                storm_days="--storm-days",
                min_samples="--min-samples",
            ),
            setting_options(GridMask),
            click.option(
                "--remove",
                nargs=2,
                type=int,
                multiple=True,
                metavar="LAT LON",
                help="Take this grid point out of the mask. Repeat it for several.",
            ),
            click.option(
                "--like",
                type=EXISTING_PATH,
                multiple=True,
                metavar="LOG",
                help="Take the grid mask from a log of a real SBAS. `availability` also takes its clock and "
                "orbit variance, and needs a navigation file for that. Repeat it for several files.",
            ),
            setting_options(LogSettings, prn="--prn"),
            setting_options(FitSettings),
            setting_options(DeprivationSettings),
            workers_option,
            scheduler_option,
            _csv_option,
            json_option,
        )
    ):
        function = decorate(function)
    return function


def _study(options: dict[str, Any], terms: str) -> Study:
    sources = {"stations": options["paths"], "file": options["points"], "synthetic": options["synthetic"]}
    given = [name for name, value in sources.items() if value]
    if len(given) != 1 and (given or not options.get("tables_suffice")):
        raise click.UsageError("Give one source of pierce points: PATH..., --points CSV or --synthetic.")
    if not options["synthetic"] and any(options[name] is not None for name in ("days", "hours", "seed")):
        raise click.UsageError("--days, --hours and --seed describe the synthetic network: add --synthetic.")
    if options["storm_days"] and terms != "derived":
        raise click.UsageError(
            "--storm-days needs a threat table made from the data: add --threat-terms derived."
        )
    if options["tables"] and terms == "none":
        raise click.UsageError("--threat-terms none would ignore --table: leave one of them out.")
    part = with_options(SbasPart(), options).with_tables(*map(linked, options["tables"]))
    nested = {
        name: with_options(getattr(part, name), options)
        for name in ("japan", "mask", "fit", "deprivation", "user", "area")
    }
    nested |= _like_a_log(options, nested["user"])
    removed = [*nested["mask"].removed, *((lat, int(wrapped_deg(lon))) for lat, lon in options["remove"])]
    part = part.replace(
        **nested | {"mask": nested["mask"].replace(removed=removed)},
        source=given[0] if given else "stations",
        threat_terms=terms,
        points_file=options["points"] and linked(options["points"]),
        almanac=options.get("almanac") and linked(options["almanac"]),
    )
    return with_paths(Study(sbas=part), options["paths"])


def _like_a_log(options: dict[str, Any], user: UserSettings) -> dict[str, Any]:
    """The mask of a real broadcast and, for a command that has a user, its clock and orbit variance."""
    if not options["like"]:
        if options["prn"] is not None:
            raise click.UsageError("--prn chooses a GEO of a log: add --like LOG.")
        return {}
    if options["bands"]:
        raise click.UsageError("--like takes the bands from the log: leave out --bands.")
    study, runner = (
        with_paths(Study().with_value("sbas.broadcast.prn", options["prn"]), options["like"]),
        Runner(),
    )
    if options["prn"] is None and len(prns := runner.run(LOGS, study).prns) > 1:
        raise click.UsageError(f"The log holds PRN {', '.join(map(str, prns))}: choose one with --prn.")
    if options.get("clock_orbit_variance_m2", 0) is None:
        user = user.replace(clock_orbit_variance_m2=runner.run(CLOCK_ORBIT, study))
    return {"mask": runner.run(GEO, study).day().mask(), "user": user}


def _terms_option(without_table: str) -> Callable[..., Any]:
    return click.option(
        "--threat-terms",
        "terms",
        type=click.Choice(["derived", "tables", "none"]),
        help="GIVE's undersampled and temporal terms: from the data and any --table, from --table alone, "
        f"or left out.  [default: tables with --table, else {without_table}]",
    )


def _save(path: Path | None, rows: list[Row], synthetic: bool) -> None:
    if path:
        write_csv(path, list(rows[0]), (list(row.values()) for row in rows), synthetic=synthetic)


@click.group()
def command() -> None:
    """Model the ionospheric grid of an SBAS and its availability, or analyse a real broadcast."""


command.add_command(broadcast_command)


@command.command()
@_shared_options
@_terms_option("none")
@_terms_options
@click.option("--time", help="List only the epoch nearest to this GPS time.")
@click.option("--compare", is_flag=True, help="Also compare the planar fit with kriging.")
@click.option("--save-points", type=OUTPUT_FILE, help="Write the pierce points to this file, for --points.")
def grid(
    terms: str | None, time: str | None, compare: bool, save_points: Path | None, **options: Any
) -> None:
    """Compute each grid point's vertical delay and grid ionospheric vertical error (GIVE), at every epoch."""
    time_s = from_iso(time) if time else None
    study = _study(options, terms or ("tables" if options["tables"] else "none"))
    runner = Runner(options["workers"], options["scheduler"])
    if save_points:
        write_points(save_points, runner.run(POINTS, study))
    broadcast = runner.run(steps.GRID, study)
    times_s, synthetic = broadcast.grid.fits.time_s, runner.outcome(steps.GRID, study).synthetic
    timed = broadcast.network.monitors.timed
    if time_s is not None and not timed:
        raise InsufficientDataError("The pierce points have no times: leave out --time.")
    epochs = range(len(times_s)) if time_s is None else [int(np.abs(times_s - time_s).argmin())]
    if time_s is not None and abs(times_s[epochs[0]] - time_s) > study.sbas.step_s:
        raise InsufficientDataError(f"The data has no epoch within {study.sbas.step_s:g} s of {time}.")
    figures = steps.grid_headline(broadcast) | {"threat_terms": study.sbas.threat_terms}
    figures["sigma_rate_m"] = broadcast.grid.sigma_rate_m
    merits = [asdict(merit) for merit in runner.run(steps.COMPARISON, study).merits] if compare else []
    listed = options["as_json"] or options["csv_path"] or len(epochs) == 1
    rows = (
        [row for epoch in epochs for row in grid_rows(broadcast.grid, epoch, timed=timed)] if listed else []
    )
    if listed and not rows:
        raise InsufficientDataError(f"No grid point has enough pierce points at {time}.")
    _save(options["csv_path"], rows, synthetic)
    if options["as_json"]:
        figures |= {"comparison": merits} if compare else {}
        sent = [row for row in rows if row["givei"] < NOT_MONITORED]
        unsent = [row for row in rows if row["givei"] == NOT_MONITORED]
        figures |= {"synthetic": synthetic, "caveat": broadcast.caveat}
        print_json({**figures, "grid": sent, "not_monitored": unsent})
        return
    print_content(
        synthetic_note(synthetic),
        replace(grid_facts(broadcast), caveats=()),  # Its caveat was a warning already.
        grid_table(broadcast, float(times_s[epochs[0]])) if len(epochs) == 1 else None,
        comparison_table(runner.run(steps.COMPARISON, study)) if compare else None,
    )


@command.command()
@_shared_options
def threat(**options: Any) -> None:
    """Derive the undersampled threat table by withholding data, and merge it with any --table."""
    merging = options["tables"] and not (options["paths"] or options["points"] or options["synthetic"])
    study = _study(options | {"tables_suffice": merging}, "tables" if merging else "derived")
    result = Runner(options["workers"], options["scheduler"]).run(steps.THREAT, study)
    table, figures = result.table, steps.threat_headline(result)
    if options["csv_path"]:
        write_table(options["csv_path"], table, result.min_samples)
    if options["as_json"]:
        figures |= {"dates": table.days, "synthetic": table.synthetic, "caveat": result.caveat}
        print_json({**figures, "cells": cell_rows(table, result.min_samples)})
        return
    sigma_m, supported = table.sigma_undersampled_m(result.min_samples), table.supported(result.min_samples)
    texts = np.where(supported, np.char.mod("%.2f", sigma_m), np.char.mod("(%.2f)", sigma_m))
    cells = np.where(np.isnan(sigma_m), "-", texts).tolist()
    matrix = Table(
        "σ undersampled (m), by the lower edges of fit radius and of RCM",
        [Column("Radius", "km", ".0f"), *(Column(f"{edge:g}") for edge in table.rcm_edges[:-1])],
        [[km, *row] for km, row in zip(table.radius_edges_km.tolist(), cells, strict=False)],
        caveats=[
            "A value in brackets has too few samples, and comes from a worse geometry.",
            "A dash means no evidence: such fits are not monitored.",
        ],
    )
    print_content(synthetic_note(table.synthetic), threat_facts(result), matrix)


@command.command()
@_shared_options
@_terms_option("derived")
@_terms_options
@setting_options(
    ServiceArea, **{f"{name}_deg": f"--{name}" for name in ("south", "north", "west", "east", "spacing")}
)
@setting_options(
    UserSettings,
    clock_orbit_variance_m2="--clock-orbit-variance",
    val_m="--val",
    hal_m="--hal",
    mask_deg="--user-mask",
)
@click.option(
    "--almanac", type=EXISTING_FILE, help="An almanac with the users' satellites.  [default: the standard 24]"
)
@setting_options(SbasPart, correction_age_s="--age")
def availability(terms: str | None, **options: Any) -> None:
    """Compute the APV-I availability over an area, and check the bound at withheld stations."""
    study = _study(options, terms or ("tables" if options["tables"] else "derived"))
    runner = Runner(options["workers"], options["scheduler"])
    result = runner.run(steps.AVAILABILITY, study)
    synthetic, users = runner.outcome(steps.AVAILABILITY, study).synthetic, list(user_rows(result))
    figures = steps.availability_headline(result) | {"threat_terms": study.sbas.threat_terms}
    figures["clock_orbit_variance_m2"] = study.sbas.user.clock_orbit_variance_m2
    _save(options["csv_path"], users, synthetic)
    checked: Row | None = None
    try:
        integrity = runner.run(steps.INTEGRITY, study)
        checked = {**steps.integrity_headline(integrity), "listed": list(exceedance_rows(integrity.check))}
    except InsufficientDataError as error:
        warn(f"The integrity was not checked. {error}")
    if options["as_json"]:
        figures |= {"synthetic": synthetic, "caveat": runner.run(steps.GRID, study).caveat}
        print_json({**figures, "users": users, "integrity": checked})
        return
    middle = (len(result.lat_deg) // 2, len(result.lon_deg) // 2)
    bound = (
        [integrity_facts(integrity), first_rows(exceedance_table(integrity.check), _LISTED)]
        if checked
        else []
    )
    print_content(synthetic_note(synthetic), availability_facts(result, middle), *bound)
