"""`ionodesk screen`: protection levels, MIEV, inflation and availability at an airport."""

import json
from pathlib import Path
from typing import Any

import click

from ionodesk.charts.content import Table
from ionodesk.charts.numbers import save_numbers
from ionodesk.cli.options import (
    EXISTING_FILE,
    EXISTING_PATH,
    OUTPUT_FILE,
    json_option,
    setting_options,
    with_options,
)
from ionodesk.cli.output import TerminalProgress, first_rows, print_content, print_json, synthetic_note
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import SettingError
from ionodesk.figures.screening import outage_table
from ionodesk.figures.screening_answer import headline_facts, setup_table
from ionodesk.figures.screening_service import checked_file_facts, runway_table
from ionodesk.figures.station_sheet import sheet_table
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.inflation import Inflation
from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.records import aircraft_record, check_record
from ionodesk.gbas.service.settings import ServedEnd, Service
from ionodesk.gbas.sigmas import GbasSettings, point_on_path
from ionodesk.gbas.site import MaskSector, Site, airport_site
from ionodesk.gbas.sky import SatelliteOutage, TimeSpan
from ionodesk.study.archive.inputs import InputFile, file_sha256
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import Case, ScreeningPart, presets
from ionodesk.study.steps.screening import (
    CaseResult,
    active_step,
    screening_json,
    with_almanacs,
    with_threat,
)
from ionodesk.study.steps.screening_checks import check_step
from ionodesk.threat.files import resolve_model

_OUTAGES_SHOWN = 10
_SERVICE_FLAGS = {
    "both_ends": "--both-ends", "availability_target": "--target", "range_errors": "--range-errors",
    "monitors": "--monitors", "draws": "--draws", "seed": "--seed",
    "allowance_km": "--allowance", "changeover_s": "--changeover", "judged_on": "--judged-on",
}  # fmt: skip


@click.command("screen")
@click.option(
    "--preset",
    type=click.Choice(["bangkok", "bremen", "memphis"], case_sensitive=False),
    help="Start from this airport, with its threat model and settings.",
)
@click.option("--icao", metavar="CODE", help="The airport, in place of --lat and --lon.")
@click.option("--lat", "lat_deg", type=float, metavar="DEG", help="WGS-84, north positive.")
@click.option("--lon", "lon_deg", type=float, metavar="DEG", help="WGS-84, east positive.")
@click.option(
    "--heading", "headings", type=float, metavar="DEG", multiple=True,
    help="Course of the approach, from true north. For a service, repeat it for each runway end.",
)  # fmt: skip
@click.option(
    "--end", "ends", metavar="HEADING,KM[,NAME]", multiple=True,
    help="A runway end at its own distance from the ground station to the decision point. Repeat it for "
    "each end of a service, in place of --heading and --distances.",
)  # fmt: skip
@setting_options(Site, mask_deg="--mask")
@click.option(
    "--mask-sector",
    "sectors",
    metavar="FROM,TO,DEG",
    multiple=True,
    help="A higher elevation mask between two azimuths.",
)
@click.option("--threat", metavar="NAME_OR_FILE", help="A built-in threat model, or a model's file.")
@click.option(
    "--almanac", "almanacs", type=EXISTING_FILE, multiple=True,
    help="An almanac in the YUMA or SEM format. Give a second one for Galileo.  [default: the standard "
    "24 satellites]",
)  # fmt: skip
@click.option(
    "--nav",
    "navigation",
    type=EXISTING_PATH,
    multiple=True,
    help="Take the orbits from these navigation files.",
)
@click.option(
    "--network", type=EXISTING_PATH, multiple=True,
    help="Observations and orbits of a monitoring network: screen with what its stations guarantee.",
)  # fmt: skip
@click.option(
    "--quiet-days",
    type=EXISTING_PATH,
    multiple=True,
    help="Quiet days of the monitoring network, for its thresholds.",
)
@setting_options(OrbitSource, galileo="--galileo")
@click.option(
    "--outage",
    "outages",
    metavar="SAT[,FROM,UNTIL]",
    multiple=True,
    help="Take a satellite out of service, for all of the span or a part of it.",
)
@setting_options(Scenario, kind="--scenario", lost="--lost", pair_error="--pair-error")
@setting_options(Service, cover="--cover")
@click.option(
    "--distances", metavar="KM,KM", help="The service's distances from the ground station.  [default: 1,6]"
)
@click.option("--speeds", metavar="M_S,M_S", help="The service's aircraft speeds.  [default: 55,85]")
@setting_options(Service, **_SERVICE_FLAGS)
@click.option(
    "--check", type=EXISTING_FILE, metavar="CSV",
    help="Do not screen: try the broadcast in this file on random aircraft of the service.",
)  # fmt: skip
@setting_options(Inflation, method="--inflation", rounding="--rounding")
@setting_options(
    GbasSettings, sigma_vig_mm_km="--sigma-vig", gad="--gad", aad="--aad", receivers="--receivers"
)
@click.option(
    "--point", "points", metavar="KM[,TEL]", multiple=True,
    help="A point on the glide path: its distance, and its tolerable error limit (TEL) in metres. A "
    "point without a TEL is reported, but not screened.  [default: 6,28.8]",
)  # fmt: skip
@setting_options(TimeSpan, start="--start", hours="--hours", step_s="--step", night_only="--night")
@click.option(
    "--set", "changes", metavar="NAME=VALUE", multiple=True,
    help="Any other setting of a case, as in gbas.fasval_m=17.5. The manual lists them.",
)  # fmt: skip
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the broadcast parameters of every epoch.")
@click.option(
    "--sheet", "sheet_path", type=OUTPUT_FILE,
    help="Write the sheet for the station, as CSV: all that it needs to screen by itself.",
)  # fmt: skip
@json_option
def command(as_json: bool, csv_path: Path | None, sheet_path: Path | None, **options: Any) -> int:
    """Screen satellite geometries at an airport, and find the inflation that keeps it safe.

    Only --cover service gives values that may be broadcast. The exit status is 1 if the independent check
    finds a hazardous aircraft, or if no period of a service can be protected.
    """
    if options["check"] and (csv_path or sheet_path or options["network"]):
        raise click.UsageError("--check does not go with --csv, --sheet or --network.")
    if sheet_path and options["cover"] != "service":
        raise click.UsageError("--sheet needs --cover service.")
    study = _study(options)
    if options["check"]:
        return _check(study, options["check"], as_json)
    outcome = Runner().outcome(active_step(study), study, TerminalProgress())
    result = outcome.value
    failed = result.service is not None and not (result.service.check.passed and result.service.check.draws)
    if csv_path and not (result.service and not result.service.check.passed):
        result.write_broadcast(csv_path, synthetic=outcome.synthetic)
    if sheet_path and isinstance(sheet := sheet_table(result), Table):
        save_numbers(sheet_path, sheet, synthetic=outcome.synthetic)
    if as_json:
        print_json({"synthetic": outcome.synthetic, **screening_json(result)})
    else:
        _print_summary(result, outcome.synthetic)
    return int(failed)


def _check(study: Study, path: Path, as_json: bool) -> int:
    step = check_step(study.screening.case.name, path, file_sha256(path))
    outcome = Runner().outcome(step, study, TerminalProgress())
    checked = outcome.value
    if as_json:
        record = {
            "check": check_record(checked.check),
            "worst_aircraft": aircraft_record(checked.check.worst),
        }
        print_json({"synthetic": outcome.synthetic, **record, "warnings": checked.cautions})
    else:
        print_content(synthetic_note(outcome.synthetic), checked_file_facts(checked))
    return int(not (checked.check.passed and checked.check.with_approach))


def _study(options: dict[str, Any]) -> Study:
    if not (options["threat"] or options["preset"]):
        raise click.UsageError("Give --threat, or a --preset.")
    if options["almanacs"] and (options["navigation"] or options["network"]):
        raise click.UsageError("--almanac does not go with --nav or --network, which bring their own orbits.")
    if options["quiet_days"] and not options["network"]:
        raise click.UsageError("--quiet-days needs --network.")
    study = Study(screening=ScreeningPart(cases=(_case(options),)))
    study = with_paths(study, [*options["navigation"], *options["network"]])
    study = with_paths(study, options["quiet_days"], "quiet")
    if options["almanacs"]:
        study = with_almanacs(study, [InputFile(path=p, sha256=file_sha256(p)) for p in options["almanacs"]])
    if options["threat"]:
        part, name = study.threat.adding(resolve_model(options["threat"]))
        study = with_threat(study.replace(threat=part), name)
    for change in options["changes"]:
        study = _changed(study, change)
    return study


def _case(options: dict[str, Any]) -> Case:
    case = presets()[options["preset"].capitalize()] if options["preset"] else Case()
    gbas = with_options(case.gbas, options)
    outages = [_fields("--outage", text, "satellite", "start", "end") for text in options["outages"]]
    points = [_numbers("--point", text, 1, 2) for text in options["points"]]
    return case.replace(
        site=_site(case.site, options),
        scenario=with_options(case.scenario, options),
        inflation=with_options(case.inflation, options),
        span=with_options(case.span, options),
        gbas=gbas,
        service=_service(options),
        network=MonitoringNetwork(source="replay") if options["network"] else None,
        points=tuple(point_on_path(km, tel[0] if tel else None, gbas) for km, *tel in points) or case.points,
        orbits=with_options(case.orbits, options).replace(
            source="navigation" if options["navigation"] else "standard",
            outages=tuple(SatelliteOutage(**fields) for fields in outages),
        ),
    )


def _service(options: dict[str, Any]) -> Service:
    service, flags = (
        with_options(Service(), options),
        {**_SERVICE_FLAGS, "distances": "--distances", "speeds": "--speeds", "ends": "--end"},
    )
    if not _serves(options):
        if given := [flag for name, flag in flags.items() if options[name] not in (None, ())]:
            raise click.UsageError(f"{given[0]} needs --cover service.")
        if len(options["headings"]) > 1:
            click.echo("Without --cover service, only the last --heading is screened.", err=True)
        return service
    if options["rounding"] is False:
        raise click.UsageError(
            "--cover service does not go with --no-rounding: its values must be fit to send."
        )
    for name, fields in (
        ("distances", ("min_distance_km", "max_distance_km")),
        ("speeds", ("min_speed_m_s", "max_speed_m_s")),
    ):
        if options[name] is not None:
            try:
                service = service.replace(
                    **dict(zip(fields, _numbers(flags[name], options[name], 2, 2), strict=True))
                )
            except SettingError as error:
                raise click.BadParameter(f"{error}.", param_hint=flags[name]) from None
    if options["ends"] and (options["headings"] or options["distances"] or options["both_ends"]):
        raise click.UsageError("--end does not go with --heading, --distances or --both-ends.")
    if options["allowance_km"] is not None and not options["ends"]:
        raise click.UsageError("--allowance needs --end.")
    return service.replace(other_headings_deg=options["headings"][1:], ends=tuple(map(_end, options["ends"])))


def _end(text: str) -> ServedEnd:
    fields = _fields("--end", text, "heading_deg", "distance_km", "name")
    if "distance_km" not in fields:
        raise click.BadParameter(f"'{text}' is not like 206,2.6: it needs a distance.", param_hint="--end")
    try:
        return ServedEnd(**fields)
    except SettingError as error:
        raise click.BadParameter(f"{error}.", param_hint="--end") from None


def _serves(options: dict[str, Any]) -> bool:
    return options["cover"] == "service" or options["check"] is not None


def _site(preset: Site, options: dict[str, Any]) -> Site:
    coordinates = sum(options[name] is not None for name in ("lat_deg", "lon_deg"))
    if coordinates == 1 or (coordinates and options["icao"]):
        raise click.UsageError("Give either both --lat and --lon, or --icao.")
    if not (coordinates or options["icao"] or options["preset"]):
        raise click.UsageError("Name the airport: give --lat and --lon, or --icao, or a --preset.")
    site = airport_site(options["icao"]) if options["icao"] else Site() if coordinates else preset
    if options["headings"]:
        site = site.replace(heading_deg=options["headings"][0 if _serves(options) else -1])
    elif options["ends"]:
        site = site.replace(heading_deg=_end(options["ends"][0]).heading_deg)
    sectors = [_numbers("--mask-sector", text, 3, 3) for text in options["sectors"]]
    return with_options(site, options).replace(
        mask_sectors=tuple(MaskSector(from_deg=a, to_deg=b, elevation_deg=c) for a, b, c in sectors)
    )


def _fields(flag: str, text: str, *names: str) -> dict[str, Any]:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > len(names) or not parts[0]:
        raise click.BadParameter(f"'{text}' is not like {','.join(names)}.", param_hint=flag)
    return {name: part for name, part in zip(names, parts, strict=False) if part}


def _numbers(flag: str, text: str, least: int, most: int) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not least <= len(numbers) <= most:
        count = least if least == most else f"{least} or {most}"
        raise click.BadParameter(f"'{text}' is not {count} numbers with commas between.", param_hint=flag)
    return numbers


def _changed(study: Study, change: str) -> Study:
    name, equals, text = change.partition("=")
    try:
        value = json.loads(text)
    except ValueError:
        value = text
    if not equals:
        raise SettingError(f"--set takes NAME=VALUE, not '{change}'.")
    return study.with_value(f"screening.cases.0.{name.strip()}", value)


def _print_summary(result: CaseResult, synthetic: bool) -> None:
    print_content(
        synthetic_note(synthetic),
        headline_facts(result),
        runway_table(result) if result.service else None,
        setup_table(result),
        first_rows(outage_table(result), _OUTAGES_SHOWN),
    )
