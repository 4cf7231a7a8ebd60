"""`ionodesk sigma-vig`: the overbound of nominal vertical gradients."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ionodesk.cli.options import json_option, paths_argument, setting_options, with_options, workers_option
from ionodesk.cli.output import print_content, print_json, synthetic_note
from ionodesk.cli.running import Runner, with_paths
from ionodesk.figures.gradients import distance_table, period_table, sigma_vig_facts
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sigma_vig import GradientPeriod, SigmaVig
from ionodesk.gradients.sums import Gradients
from ionodesk.study.document import Study
from ionodesk.study.steps.gradients import SIGMA_VIG


@click.command("sigma-vig")
@paths_argument
@setting_options(
    SigmaVigSettings, min_elevation_deg="--min-elevation", min_distance_km="--min-distance",
    max_distance_km="--max-distance", pairs="--pairs", systems="--systems", max_error_percent="--max-error",
    period_gap_days="--period-gap",
)  # fmt: skip
@workers_option
@json_option
def command(paths: tuple[Path, ...], workers: int | None, as_json: bool, **options: Any) -> None:
    """Derive sigma_vig, the standard deviation of the nominal vertical gradient, from quiet hours.

    PATH holds observations and orbits, of any number of days. Their disturbed hours are left out.
    """
    study = Study().with_value("survey.sigma_vig", with_options(SigmaVigSettings(), options))
    sigma_vig = Runner(workers).run(SIGMA_VIG, with_paths(study, paths, "archive"))
    bins = [
        {"from_km": each.low_km, "to_km": each.high_km, **_spread(each.gradients)}
        | {"pairs": each.pairs, "used": not each.left_out, "floor_mm_km": each.floor_mm_km}
        for each in sigma_vig.bins
    ]
    periods = [
        {"first": each.first, "last": each.last, **_spread(each.gradients), **_halves(each)}
        for each in sigma_vig.periods
    ]
    if as_json:
        whole = _spread(sigma_vig.used) | _halves(sigma_vig) | {"sigma_vig_mm_km": sigma_vig.sigma_vig_mm_km}
        whole |= {"lowest_mm_km": sigma_vig.lowest_mm_km, "hidden": sigma_vig.hidden, "days": sigma_vig.days}
        whole["from_km"], whole["to_km"] = sigma_vig.distances_km
        print_json(
            whole
            | {
                "bins": bins,
                "periods": periods,
                "notices": sigma_vig.notices,
                "synthetic": sigma_vig.synthetic,
            }
        )
        return
    facts = replace(sigma_vig_facts(sigma_vig), caveats=())  # Its notices were warnings already.
    print_content(
        synthetic_note(sigma_vig.synthetic), facts, distance_table(sigma_vig), period_table(sigma_vig)
    )


def _halves(result: SigmaVig | GradientPeriod) -> dict[str, object]:
    return {"by_day_mm_km": result.by_day_mm_km, "by_night_mm_km": result.by_night_mm_km}


def _spread(gradients: Gradients) -> dict[str, object]:
    return {
        "samples": gradients.samples,
        "sigma_vig_mm_km": gradients.bound_mm_km,
        "rms_mm_km": gradients.rms_mm_km,
        "error_mm_km": gradients.error_mm_km,
        "error_share": gradients.error_share,
    }
