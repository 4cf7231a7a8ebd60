"""`ionodesk network`: what a layout of monitoring stations would earn at an airport."""

from typing import Any

import click

from ionodesk.charts.content import Content
from ionodesk.cli.airport_options import airport_of, airport_options, place_of
from ionodesk.cli.options import EXISTING_FILE, EXISTING_PATH, json_option, setting_options, with_options
from ionodesk.cli.output import TerminalProgress, print_content, print_json, warn
from ionodesk.cli.running import Runner, with_paths
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.figures import network as figures
from ionodesk.gbas.network.layout import proposed_km
from ionodesk.gbas.network.settings import MOST_STATIONS, MonitoringNetwork, PlannedStation
from ionodesk.study.airports import with_assumed_runways
from ionodesk.study.archive.inputs import InputFile, file_sha256
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.steps import network as steps
from ionodesk.study.steps.data import QUIET_DELAYS
from ionodesk.study.steps.screening import with_almanacs, with_threat
from ionodesk.study.storage import read_study
from ionodesk.threat.files import resolve_model

_NEW = new_study().screening.case


@click.command("network")
@click.argument("study_path", metavar="[STUDY]", type=EXISTING_FILE, required=False)
@airport_options
@click.option("--threat", metavar="NAME_OR_FILE", help="A built-in threat model, or a model's file.")
@click.option(
    "--station", "stations", metavar="EAST_KM,NORTH_KM", multiple=True,
    help="A monitoring station, measured from the GBAS station. Give the option once for each.",
)  # fmt: skip
@click.option(
    "--propose", type=click.IntRange(1, MOST_STATIONS), metavar="N",
    help="Lay out this many stations where they do most.",
)  # fmt: skip
@click.option(
    "--almanac", "almanacs", type=EXISTING_FILE, multiple=True,
    help="An almanac in the YUMA or SEM format.  [default: the standard 24 satellites]",
)  # fmt: skip
@click.option(
    "--quiet-days", type=EXISTING_PATH, multiple=True,
    help="Quiet observations and their orbits. The planned stations get the noise of one of their stations.",
)  # fmt: skip
@setting_options(MonitoringNetwork, noise_station="--noise-of", interval_s="--interval", link_s="--link")
@click.option(
    "--archive", type=EXISTING_PATH, multiple=True,
    help="Observations near the airport, with their orbits, for the gain over a year.",
)  # fmt: skip
@click.option(
    "--curves", is_flag=True, help="Also try other numbers of stations, other distances, and each one out."
)
@click.option(
    "--distances", metavar="KM,KM", help="The aircraft's distances from the GBAS station.  [default: 1,6]"
)
@setting_options(_NEW.scenario, kind="--scenario", lost="--lost")
@setting_options(_NEW.inflation, method="--inflation")
@setting_options(_NEW.gbas, sigma_vig_mm_km="--sigma-vig")
@setting_options(_NEW.span, start="--start", hours="--hours", step_s="--step", night_only="--night")
@json_option
def command(as_json: bool, **options: Any) -> int:
    """Find what a network of monitoring stations would guarantee, and the availability that it would earn.

    Give an airport and a threat model, or a STUDY, whose active case and layout then replace the
    defaults. The exit status is 1 if the independent check finds a hazardous aircraft.
    """
    runner = Runner()
    study = _laid_out(_study(options), options, runner)
    outcome = runner.outcome(steps.GAIN, study, TerminalProgress())
    gain, headline = outcome.value, steps.gain_headline(outcome.value)
    document = {
        "synthetic": outcome.synthetic,
        **headline,
        "warnings": figures.gain_facts(gain).caveats,
        "undetected": steps.undetected_records(gain.trial),
    }
    contents: list[Content] = [
        figures.gain_facts(gain), figures.layout_table(study.network), figures.undetected_table(gain.trial),
        figures.basis_table(gain),
    ]  # fmt: skip
    if options["curves"]:
        document["curves"] = steps.curves_headline(curves := runner.run(steps.CURVES, study))
        contents.append(figures.curves_table(curves))
    if options["archive"] or study.inputs.archive:
        try:
            document["year"] = steps.year_headline(year := runner.run(steps.YEAR, study))
            contents.append(figures.year_facts(year))
        except InsufficientDataError as error:
            warn(f"There is no figure for a year. {error}")
    if gain.trial.fault:
        warn(gain.trial.fault)
    if as_json:
        print_json(document)
    else:
        print_content(*contents, "This rests on synthetic data." if outcome.synthetic else None)
    return int(not headline["check_passed"])


def _study(options: dict[str, Any]) -> Study:
    if not (options["study_path"] or options["threat"]):
        raise click.UsageError("Give --threat, or a study.")
    study = read_study(options["study_path"]).study if options["study_path"] else new_study()
    if (place := place_of(options)) or not options["study_path"] or options["headings"] or options["runways"]:
        airport = airport_of(options, place, study.airport)
        if not airport.headings_deg:
            warn(
                "No runway is given, so approaches from all round are screened. Give --heading or --runways."
            )
        study = study.with_value(
            "airport", airport if airport.headings_deg else with_assumed_runways(airport)
        )
    if options["threat"]:
        part, name = study.threat.adding(resolve_model(options["threat"]))
        study = with_threat(study.replace(threat=part), name)
    if options["almanacs"]:
        study = with_almanacs(study, [InputFile(path=p, sha256=file_sha256(p)) for p in options["almanacs"]])
    case = study.screening.case
    changed = {
        name: with_options(getattr(case, name), options) for name in ("scenario", "inflation", "gbas", "span")
    }
    if options["distances"]:
        try:
            near_km, far_km = map(float, options["distances"].split(","))
            changed["service"] = case.service.replace(
                min_distance_km=near_km, max_distance_km=far_km, ends=()
            )
        except (ValueError, SettingError) as error:
            raise click.BadParameter(
                "Give two rising distances, such as 1,6.", param_hint="--distances"
            ) from error
    study = study.replace(screening=study.screening.with_case(case.replace(**changed)))
    return with_paths(with_paths(study, options["quiet_days"], "quiet"), options["archive"], "archive")


def _laid_out(study: Study, options: dict[str, Any], runner: Runner) -> Study:
    if options["stations"] and options["propose"]:
        raise click.UsageError("Give either --station or --propose.")
    if not (options["stations"] or options["propose"] or study.network.stations):
        raise click.UsageError("Give the stations with --station, or let --propose N lay them out.")
    network = with_options(study.network, options)
    if options["stations"]:
        try:
            network = network.replace(stations=tuple(map(PlannedStation.parse, options["stations"])))
        except SettingError as error:
            raise click.BadParameter(str(error), param_hint="--station") from None
    if options["quiet_days"] and not network.noise_station:
        network = network.replace(noise_station=min(runner.run(QUIET_DELAYS, study).require()))
    study = study.replace(network=network)
    if options["propose"]:
        network = network.placed(proposed_km(runner.run(steps.TRIAL, study).design, options["propose"]))
    return study.replace(network=network)
