"""`ionodesk threat`: threat models, the envelope of a catalogue, and the events outside a model."""

from pathlib import Path
from typing import Any

import click

from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.cli.options import EXISTING_FILE, OUTPUT_FILE, json_option, setting_options, with_options
from ionodesk.cli.output import (
    print_content,
    print_json,
    synthetic_note,
    warn,
)
from ionodesk.figures.threat import outside_table
from ionodesk.study.parts.threat import ThreatPart
from ionodesk.study.steps.threat import ThreatComparison, compare, read_events
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings, propose_envelope
from ionodesk.threat.files import model_text, resolve_model, write_model
from ionodesk.threat.model import ThreatModel

_catalogues = click.argument(
    "catalogues", metavar="CATALOGUE...", nargs=-1, required=True, type=EXISTING_FILE
)
_save = click.option("--save", type=OUTPUT_FILE, help="Write the model to this file.")


@click.group("threat")
def command() -> None:
    """List, show and derive threat models, and compare episodes with them.

    A CATALOGUE is a study, or a file of episodes or events as `ionodesk fronts` and the window write them.
    """


@command.command("list")
@json_option
def _list(as_json: bool) -> None:
    """List the built-in threat models."""
    if as_json:
        print_json({"models": list(BUILTIN_MODELS.values())})
        return
    rows = [
        [
            model.name,
            f"{max(slope for _, slope in model.slope_by_elevation):g}{' vertical' if model.vertical else ''}",
            f"{model.min_speed_m_s:g} to {model.max_speed_m_s:g}",
            f"{model.min_width_km:g} to {model.max_width_km:g}",
            f"{model.max_delay_m:g}",
            f"{model.source}{' (*)' if model.unchecked else ''}",
        ]
        for model in BUILTIN_MODELS.values()
    ]
    sizes = [Column("Slope", "mm/km"), Column("Speed", "m/s"), Column("Width", "km"), Column("Delay", "m")]
    doubt = "(*) Check some of its values against your own copy of the source; `threat show` says which."
    print_content(Table("", [Column("Name"), *sizes, Column("Source")], rows, caveats=[doubt]))


@command.command("show")
@click.argument("name", metavar="NAME_OR_FILE")
@_save
@json_option
def _show(name: str, save: Path | None, as_json: bool) -> None:
    """Validate a model, and print it as a file."""
    _deliver(resolve_model(name), save, as_json, {})


@command.command("envelope")
@_catalogues
@setting_options(EnvelopeSettings, margin_percent="--margin", shape="--shape")
@click.option("--name", default="regional", show_default=True, help="The model's name.")
@_save
@json_option
def _envelope(
    catalogues: tuple[Path, ...], name: str, save: Path | None, as_json: bool, **options: Any
) -> None:
    """Propose the model that holds every episode or event with its error bounds.

    It takes the upper bound of a slope where there is one. Otherwise it takes the lower bound, and the model
    then says that it may be too low.
    """
    found = _compared(catalogues, [])
    model = propose_envelope(found.fronts, with_options(EnvelopeSettings(), options), name)
    _deliver(model, save, as_json, _counts(found))


@command.command("check")
@_catalogues
@click.option(
    "--threat",
    "names",
    metavar="NAME_OR_FILE",
    multiple=True,
    help="The threat model to compare with.  [default: all built-in models]",
)
@json_option
def _check(catalogues: tuple[Path, ...], names: tuple[str, ...], as_json: bool) -> None:
    """List each event that falls outside a model."""
    part, chosen = ThreatPart(), []
    for model in map(resolve_model, names or BUILTIN_MODELS):
        part, name = part.adding(model)
        chosen.append(name)
    found = _compared(catalogues, list(part.models))
    caveats = {model.name: model.caveats for model in part.models if model.caveats}
    for name, sentences in caveats.items():
        warn(f"The model '{name}' may be too low. {' '.join(sentences)}")
    outside = [
        {
            "model": name,
            "event": each.front.label,
            "by_bounds_only": each.by_bounds_only,
            "reasons": each.reasons,
        }
        for name in dict.fromkeys(chosen)
        for each in found.breaches[name]
    ]
    if as_json:
        print_json(_counts(found) | {"outside": outside, "synthetic": found.synthetic, "caveats": caveats})
        return
    models = list(dict.fromkeys(chosen))
    counts = [Fact(name, str(len(found.breaches[name]))) for name in models]
    title = f"Events outside each model, of {len(found.fronts)} that were measured:"
    print_content(synthetic_note(found.synthetic), title, Facts(counts), outside_table(found, models))


def _compared(catalogues: tuple[Path, ...], models: list[ThreatModel]) -> ThreatComparison:
    found = compare(list(dict.fromkeys(event for path in catalogues for event in read_events(path))), models)
    for caution in found.cautions:
        warn(caution)
    return found


def _counts(found: ThreatComparison) -> dict[str, object]:
    return {
        "events": len(found.fronts),
        "unmeasured_events": len(found.unmeasured),
        "lower_bounds_only": sum(front.lower_bound_only for front in found.fronts),
        "cautions": found.cautions,
    }


def _deliver(model: ThreatModel, save: Path | None, as_json: bool, more: dict[str, object]) -> None:
    if save:
        write_model(save, model)
    if as_json:
        print_json({"model": model} | more)
    else:
        click.echo(model_text(model), nl=False)
