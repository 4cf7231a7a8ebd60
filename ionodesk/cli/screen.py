"""`ionodesk screen`: protection levels, MIEV, inflation and availability at an airport."""

import json
from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import (
    EXISTING_FILE,
    EXISTING_PATH,
    OUTPUT_FILE,
    json_option,
    setting_options,
    with_options,
)
from ionodesk.cli.output import TerminalProgress, print_json, print_table
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import SettingError
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.inflation import Inflation
from ionodesk.gbas.records import write_broadcast
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.sigmas import GbasSettings, point_on_path
from ionodesk.gbas.site import MaskSector, Site, airport_site
from ionodesk.gbas.sky import SatelliteOutage, TimeSpan
from ionodesk.report.figures.screening import headline_facts, outage_table
from ionodesk.study.document import Study
from ionodesk.study.inputs import InputFile, file_sha256
from ionodesk.study.parts.screening import Case, ScreeningPart, presets
from ionodesk.study.steps.screening import CaseResult, active_step, screening_json, with_almanacs, with_threat
from ionodesk.threat.files import resolve_model

_OUTAGES_SHOWN = 10


@click.command("screen")
@click.option(
    "--preset",
    type=click.Choice(["bangkok", "bremen", "memphis"], case_sensitive=False),
    help="Start from this airport, with its threat model and settings.",
)
@click.option("--icao", metavar="CODE", help="The airport, in place of --lat and --lon.")
@click.option("--lat", "lat_deg", type=float, metavar="DEG", help="WGS-84, north positive.")
@click.option("--lon", "lon_deg", type=float, metavar="DEG", help="WGS-84, east positive.")
@setting_options(Site, heading_deg="--heading", mask_deg="--mask")
@click.option(
    "--mask-sector", "sectors", metavar="FROM,TO,DEG", multiple=True, help="A higher mask by azimuth."
)
@click.option("--threat", metavar="NAME_OR_FILE", help="A built-in threat model, or a model's file.")
@click.option(
    "--almanac", "almanacs", type=EXISTING_FILE, multiple=True,
    help="YUMA or SEM; a second one for Galileo.  [default: the standard 24 satellites]",
)  # fmt: skip
@click.option(
    "--nav", "navigation", type=EXISTING_PATH, multiple=True, help="Navigation files as the orbits."
)
@click.option(
    "--network", type=EXISTING_PATH, multiple=True,
    help="Observations and orbits of a monitoring network: screen with the slopes of its replay.",
)  # fmt: skip
@click.option("--quiet-days", type=EXISTING_PATH, multiple=True, help="For the network's thresholds.")
@setting_options(OrbitSource, galileo="--galileo")
@click.option(
    "--outage", "outages", metavar="SAT[,FROM,UNTIL]", multiple=True, help="A satellite out of service."
)
@setting_options(Scenario, kind="--scenario", lost="--lost", pair_error="--pair-error")
@setting_options(Inflation, method="--inflation", rounding="--rounding")
@setting_options(
    GbasSettings, sigma_vig_mm_km="--sigma-vig", gad="--gad", aad="--aad", receivers="--receivers"
)
@click.option(
    "--point", "points", metavar="KM[,TEL]", multiple=True,
    help="An evaluation point on the glide path; without a TEL it is only reported.  [default: 6,28.8]",
)  # fmt: skip
@setting_options(TimeSpan, start="--start", hours="--hours", step_s="--step", night_only="--night")
@click.option(
    "--set", "changes", metavar="NAME=VALUE", multiple=True,
    help="Any other setting of a case, as in gbas.fasval_m=17.5. The manual lists them.",
)  # fmt: skip
@click.option("--csv", "csv_path", type=OUTPUT_FILE, help="Write the broadcast parameters of every epoch.")
@json_option
def command(as_json: bool, csv_path: Path | None, **options: Any) -> None:
    """Screen satellite geometries at an airport, and find the inflation that keeps it safe."""
    study = _study(options)
    outcome = Runner().outcome(active_step(study), study, TerminalProgress())
    result = outcome.value
    if csv_path:
        write_broadcast(csv_path, result.screening, synthetic=outcome.synthetic)
    if as_json:
        print_json({"synthetic": outcome.synthetic, **screening_json(result)})
    else:
        _print_summary(result, outcome.synthetic)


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
        monitored=bool(options["network"]),
        points=tuple(point_on_path(km, tel[0] if tel else None, gbas) for km, *tel in points) or case.points,
        orbits=with_options(case.orbits, options).replace(
            source="navigation" if options["navigation"] else "standard",
            outages=tuple(SatelliteOutage(**fields) for fields in outages),
        ),
    )


def _site(preset: Site, options: dict[str, Any]) -> Site:
    coordinates = sum(options[name] is not None for name in ("lat_deg", "lon_deg"))
    if coordinates == 1 or (coordinates and options["icao"]):
        raise click.UsageError("Give either both --lat and --lon, or --icao.")
    if not (coordinates or options["icao"] or options["preset"]):
        raise click.UsageError("Name the airport: give --lat and --lon, or --icao, or a --preset.")
    site = airport_site(options["icao"]) if options["icao"] else Site() if coordinates else preset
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
    facts = headline_facts(result)
    print_table(["Site", result.case.site.label], [(fact.label, fact.value) for fact in facts.items])
    click.echo("\n" + click.wrap_text("This rests on synthetic data. " * synthetic + facts.note, 100))
    table = outage_table(result)
    if table.rows:
        click.echo(f"\nOutages: {len(table.rows)}")
        rows = [[c.text(cell) for c, cell in zip(table.columns, row, strict=True)] for row in table.rows]
        print_table([column.heading for column in table.columns], rows[:_OUTAGES_SHOWN])
        if len(rows) > _OUTAGES_SHOWN:
            click.echo("The rest are in the output of --json.")
