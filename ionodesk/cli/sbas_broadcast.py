"""`ionodesk sbas broadcast`: what a real SBAS sent, and what it gave."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any

import click
import numpy as np

from ionodesk.charts.content import Content
from ionodesk.cli.options import OUTPUT_FILE, json_option, paths_argument, setting_options, with_options
from ionodesk.cli.output import (
    first_rows,
    print_content,
    print_json,
    synthetic_note,
    warn,
)
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import InsufficientDataError
from ionodesk.figures.sbas import broadcast_grid, broadcast_user
from ionodesk.formats.csv_export import write_csv
from ionodesk.formats.sbas_frames import SKIPS, skips_text
from ionodesk.gnss.time import DAY_S, from_iso
from ionodesk.sbas.broadcast import rows
from ionodesk.sbas.broadcast.broadcast import Broadcast
from ionodesk.sbas.broadcast.settings import AlertLimits, LogSettings, SbasReceiver
from ionodesk.sbas.records import Row, user_rows
from ionodesk.sbas.settings import ServiceArea
from ionodesk.study.document import Study
from ionodesk.study.steps import sbas_broadcast as steps
from ionodesk.study.steps.data import ORBITS

_LISTED, _LISTED_DAYS = 20, 31
_EDGES = ("south", "north", "west", "east", "spacing")
_SILENCE_S = 60.0


def _place(context: click.Context, option: click.Parameter, text: str | None) -> Row:
    if text is None:
        return {}
    try:
        lat_deg, lon_deg = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("give the latitude and longitude in degrees, such as 35.5,139.75") from None
    return {"lat_deg": lat_deg, "lon_deg": lon_deg}


@click.command()
@paths_argument
@setting_options(LogSettings, prn="--prn", step_s="--step")
@click.option(
    "--time", metavar="TIME", help="List the grid at this GPS time; with --user, the satellites too."
)
@click.option(
    "--user",
    metavar="LAT,LON",
    callback=_place,
    help="Compute the protection levels and the outages at this place.",
)
@setting_options(
    AlertLimits, apv_hal_m="--apv-hal", apv_val_m="--apv-val", lpv_hal_m="--lpv-hal", lpv_val_m="--lpv-val"
)
@setting_options(
    SbasReceiver, mask_deg="--user-mask", noise_m="--receiver-noise", ignore_type_0="--ignore-type-0"
)
@click.option(
    "--area",
    is_flag=True,
    help="Compute the availability over an area. By default, it is the area of the monitored grid.",
)
@setting_options(ServiceArea, **{f"{name}_deg": f"--{name}" for name in _EDGES})
@setting_options(LogSettings, area_step_s="--area-step")
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the user's levels to this file.")
@click.option("--days-csv", type=OUTPUT_FILE, help="Write the user's availability on each day to this file.")
@click.option("--grid-csv", type=OUTPUT_FILE, help="Write the grid at --time to this file.")
@click.option("--area-csv", type=OUTPUT_FILE, help="Write the area's users to this file.")
@json_option
def broadcast(paths: tuple[Path, ...], time: str | None, user: Row, area: bool, **options: Any) -> None:
    """Show what a real SBAS sent, from logs of its messages.

    With a navigation file, it gives protection levels, and availability by day and month. With RINEX
    observations of the same hours, it also checks whether the broadcast bound held.
    """
    area = area or any(
        options[name] is not None for name in ("area_step_s", "area_csv", *(f"{e}_deg" for e in _EDGES))
    )
    for needed, given, message in (
        (user, options["csv_path"], "--csv holds a user's levels: add --user."),
        (user, options["days_csv"], "--days-csv holds a user's availability: add --user."),
        (time, options["grid_csv"], "--grid-csv holds the grid at one time: add --time."),
    ):
        if given and not needed:
            raise click.UsageError(message)
    time_s = from_iso(time) if time else None
    chosen = with_options(LogSettings(), options | user)
    parts = {name: with_options(getattr(chosen, name), options) for name in ("limits", "receiver", "area")}
    study, runner = with_paths(Study().with_value("sbas.broadcast", chosen.replace(**parts)), paths), Runner()
    log, geo = runner.run(steps.LOGS, study), runner.run(steps.GEO, study)
    document: Row = {
        "prn": geo.prn,
        "logs": [asdict(account) for account in log.accounts],
        "skipped": {key: log.skipped.get(key, 0) for key in SKIPS},
        "messages": rows.message_rows(log, chosen.prn),
        "missing_messages": geo.sessions.missing,
        "caveat": f"{steps.type_0_caveat(geo)} {steps.RULES_CAVEAT}".strip(),
    }
    observed = bool(runner.run(ORBITS, study).observation_files)
    if chosen.prn is None and len(log.prns) > 1 and (time or user or area or observed):
        warn(
            f"The logs hold PRN {', '.join(map(str, log.prns))}. The results are of PRN {geo.prn}: see --prn."
        )
    if not (time or user or area) and (fault := geo.day().grid.fault):
        warn(f"The log of PRN {geo.prn} holds no ionospheric grid: {fault}.")
    if time_s is not None:
        document |= _grid(geo, time_s)
    if user:
        document |= _user(runner.run(steps.LEVELS, study), time_s)
    if area:
        document["area"] = _area(runner.run(steps.AREA, study))
    if observed:
        document["bound"] = _bound(runner, study)
    used = (runner.latest(step) for step in (steps.LEVELS, steps.AREA, steps.BOUND))
    document["synthetic"] = any(outcome.synthetic for outcome in used if outcome)
    _save(document, runner.run(steps.LEVELS, study) if user else None, options)
    if options["as_json"]:
        print_json(document)
    else:
        print_content(synthetic_note(document["synthetic"]), *_contents(runner, study, time_s, document))


def _contents(runner: Runner, study: Study, time_s: float | None, document: Row) -> Iterator[Content]:
    """Give the tables and key figures of all that the document holds."""
    log, geo = runner.run(steps.LOGS, study), runner.run(steps.GEO, study)
    yield first_rows(broadcast_grid.log_table(log), _LISTED)
    yield f"Skipped: {skips_text(document['skipped']) or 'nothing'}."
    yield broadcast_grid.message_table(log, study.sbas.broadcast.prn)
    yield broadcast_grid.geo_facts(geo)
    if time_s is not None:
        yield broadcast_grid.received_table(geo.day(time_s), time_s)
    if "levels" in document:
        user = runner.run(steps.LEVELS, study)
        if time_s is not None:
            yield broadcast_user.satellite_table(user, time_s)
        yield first_rows(broadcast_user.outage_table(user), _LISTED)
        if len(document["days"]) > 1:
            yield first_rows(broadcast_user.period_table(user, "day"), _LISTED_DAYS)
            yield broadcast_user.period_table(user, "month")
        yield broadcast_user.service_facts(user)
    if "area" in document:
        yield broadcast_user.area_facts(runner.run(steps.AREA, study))
    if document.get("bound"):
        bound = runner.run(steps.BOUND, study)
        yield broadcast_user.bound_facts(bound)
        yield first_rows(broadcast_user.bound_table(bound), _LISTED)
    if "levels" not in document and "area" not in document:
        yield steps.RULES_CAVEAT


def _grid(broadcast: Broadcast, time_s: float) -> Row:
    geo, span = broadcast.day(time_s), broadcast.sessions.text
    listed = list(rows.received_rows(geo, time_s))
    after_s = time_s - geo.log.tag_s[geo.log.tag_s <= time_s].max(initial=-np.inf)
    if not listed or after_s > DAY_S:
        raise InsufficientDataError(
            f"The log has no grid delay of PRN {geo.prn} for that time. It runs from {span}."
        )
    if after_s > _SILENCE_S:
        warn(f"The last message before that time is {after_s:,.0f} s old. The log runs from {span}.")
    return {
        "grid": [row for row in listed if not row["before_mask"]],
        "grid_before_mask": [row for row in listed if row["before_mask"]],
    }


def _user(result: steps.UserService, time_s: float | None) -> Row:
    services = [
        asdict(record.service)
        | {
            "availability": record.availability,
            "availability_where_known": record.availability_where_known,
            "epochs_by_cause": {cause.name.lower(): count for cause, count in record.epochs_by_cause},
        }
        for record in result.user.records
    ]
    keys: Row = {
        "caveat": " ".join(result.caveats),
        "availability": result.user.records[0].availability,
        "services": services,
        "days": list(rows.period_rows(result.user, "day")),
        "months": list(rows.period_rows(result.user, "month")),
        # A year has a million epochs, so these are made while they are printed.
        "outages": (row for record in result.user.records for row in rows.outage_rows(record)),
        "levels": rows.level_rows(result.user),
    }
    if time_s is not None:
        geo = result.broadcast.day(time_s, ignore_type_0=result.receiver.ignore_type_0)
        keys["satellites"] = list(rows.satellite_rows(geo, result.sky, time_s, result.place, result.receiver))
    return keys


def _area(result: steps.AreaService) -> Row:
    users: dict[tuple[float, float], Row] = {}
    for service, levels in result.by_service.items():
        for row in user_rows(levels):
            row[f"availability_{service.key}"] = row.pop("availability")
            users.setdefault((row["lat_deg"], row["lon_deg"]), {}).update(row)
    return steps.area_headline(result) | {"caveat": " ".join(result.caveats), "users": list(users.values())}


def _bound(runner: Runner, study: Study) -> Row | None:
    try:
        bound = runner.run(steps.BOUND, study)
    except InsufficientDataError as error:
        warn(f"The bound was not checked. {error}")
        return None
    return steps.bound_headline(bound) | {
        "conclusion": f"{bound.conclusion} {bound.caveat}",
        "listed": list(rows.bound_rows(bound)),
    }


def _save(document: Row, user: steps.UserService | None, options: Row) -> None:
    levels = rows.level_rows(user.user) if user else ()
    tables: dict[str, Iterable[Row]] = {
        "csv_path": (row | {"satellites": " ".join(row["satellites"])} for row in levels),
        "days_csv": document.get("days", ()),
        "grid_csv": [*document.get("grid", ()), *document.get("grid_before_mask", ())],
        "area_csv": document.get("area", {}).get("users", ()),
    }
    for option, table in tables.items():
        if path := options[option]:
            first = next(rest := iter(table))
            values = ([document["prn"], *row.values()] for row in chain([first], rest))
            write_csv(path, ["prn", *first], values, synthetic=document["synthetic"])
