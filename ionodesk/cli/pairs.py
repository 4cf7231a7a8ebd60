"""`ionodesk pairs`: station-pair gradients, with their false-alarm checks."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import json_option, paths_argument, setting_options, with_options, workers_option
from ionodesk.cli.output import (
    TerminalProgress,
    print_content,
    print_json,
    synthetic_note,
)
from ionodesk.cli.running import Runner, with_paths
from ionodesk.figures.gradients import exceedances_table, pairs_table, slope_checks_table
from ionodesk.gnss.time import to_iso
from ionodesk.gradients.pairs import Exceedance, PairSettings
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
    gradients = outcome.value
    checks = runner.run(SLOPE_CHECKS, study) if check_fronts else []
    if as_json:
        document = {
            "pairs": [asdict(pair) for pair in gradients.pairs],
            "candidates": [_exceedance(each) for each in gradients.candidates],
            "false_alarms": [_exceedance(each) for each in gradients.false_alarms],
            "synthetic": outcome.synthetic,
        }
        print_json(document | ({"slope_checks": list(map(_check, checks))} if check_fronts else {}))
        return
    print_content(
        synthetic_note(outcome.synthetic),
        pairs_table(gradients),
        f"Candidates: {len(gradients.candidates)}. "
        f"False alarms that were left out: {len(gradients.false_alarms)}.",
        exceedances_table(gradients.candidates),
        slope_checks_table(checks) if check_fronts else None,
    )


def _exceedance(exceedance: Exceedance) -> dict[str, object]:
    values = asdict(exceedance)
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
