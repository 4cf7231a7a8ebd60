"""`ionodesk pairs`: station-pair gradients, with their false-alarm checks."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import json_option, paths_argument, setting_options, with_options, workers_option
from ionodesk.cli.output import TerminalProgress, print_json, print_table
from ionodesk.cli.running import Runner, with_paths
from ionodesk.gnss.time import to_iso
from ionodesk.gradients.pairs import Exceedance, PairGradients, PairSettings
from ionodesk.gradients.slope_check import SlopeCheck
from ionodesk.study.document import Study
from ionodesk.study.steps.gradients import PAIRS, SLOPE_CHECKS


@click.command("pairs")
@paths_argument
@setting_options(PairSettings, max_baseline_km="--max-baseline", candidate_mm_km="--limit")
@click.option(
    "--check-fronts",
    is_flag=True,
    help="Also find the fronts, and compare each slope with the gradient of a station pair.",
)
@workers_option
@json_option
def command(
    paths: tuple[Path, ...], check_fronts: bool, workers: int | None, as_json: bool, **options: Any
) -> None:
    """Find steep gradients between pairs of stations, in mm per km on the ground."""
    study = with_paths(Study().with_value("survey.pairs", with_options(PairSettings(), options)), paths)
    runner = Runner(workers)
    outcome = runner.outcome(PAIRS, study, TerminalProgress())
    found = outcome.value
    checks = [_check(check) for check in runner.run(SLOPE_CHECKS, study)] if check_fronts else []
    if as_json:
        document = {
            "pairs": [asdict(pair) for pair in found.pairs],
            "candidates": [_exceedance(each) for each in found.candidates],
            "false_alarms": [_exceedance(each) for each in found.false_alarms],
            "synthetic": outcome.synthetic,
        }
        print_json(document | ({"slope_checks": checks} if check_fronts else {}))
        return
    _print(found, outcome.synthetic)
    if checks:
        click.echo("\nSlopes in mm per km on the shell:")
        columns = ["satellite", "start", "slope_mm_km", "pair_slope_mm_km", "pair_error_mm_km", "verdict"]
        print_table(columns, [[check[name] for name in columns] for check in checks])


def _exceedance(found: Exceedance) -> dict[str, object]:
    values = asdict(found)
    return {name: to_iso(values.pop(f"{name}_s")) for name in ("time", "start", "end")} | values


def _check(check: SlopeCheck) -> dict[str, object]:
    return {
        "satellite": check.crossing.satellite,
        "start": to_iso(check.crossing.start_s),
        "slope_mm_km": check.crossing.front.slope_mm_km,
        "stations": check.stations,
        "pair_slope_mm_km": check.slope_mm_km,
        "pair_error_mm_km": check.error_mm_km,
        "verdict": check.verdict,
    }


def _print(found: PairGradients, synthetic: bool) -> None:
    print_table(
        ["pair", "baseline km", "samples", "largest mm/km", "usual error bar mm/km"],
        (
            ["-".join(p.stations), p.baseline_km, p.samples, p.max_gradient_mm_km, p.error_mm_km]
            for p in found.pairs
        ),
    )
    click.echo(
        f"\nCandidates: {len(found.candidates)}. False alarms that were left out: {len(found.false_alarms)}."
        + " The data are synthetic." * synthetic
    )
    if found.candidates:
        print_table(
            ["time", "satellite", "pair", "mm/km", "+-", "elevation deg"],
            (
                [
                    to_iso(e.time_s),
                    e.satellite,
                    "-".join(e.stations),
                    e.gradient_mm_km,
                    e.error_mm_km,
                    e.elevation_deg,
                ]
                for e in found.candidates
            ),
        )
