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
from ionodesk.figures.threat import outside_table, outside_text
from ionodesk.study.parts.threat import ThreatPart
from ionodesk.study.steps.threat import ThreatComparison, compare_with_all, read_events
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.envelope import EnvelopeSettings, envelope_parts, propose_envelope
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

    The estimate of a slope carries to all higher elevations, and its upper bound counts in its own band of 10
    degrees. Where a slope is unknown, its lower bound counts, and the model says that it may be too low.
    The last lines name the episode that sets each part.
    """
    comparison = _compared(catalogues, [])
    settings = with_options(EnvelopeSettings(), options)
    model, parts = (
        propose_envelope(comparison.fronts, settings, name),
        envelope_parts(comparison.fronts, settings),
    )
    set_by = [
        {"part": p.name, "value": p.value, "unit": p.unit, "episode": p.front and p.front.label, "by": p.by}
        for p in parts
    ]
    _deliver(model, save, as_json, _counts(comparison) | {"set_by": set_by})
    for part in () if as_json else parts:
        setter = f"{part.front.label}, by {part.by}" if part.front else part.by
        click.echo(f"# The {part.name}, {part.value:g} {part.unit}, is set by {setter}.")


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
    comparison = _compared(catalogues, list(part.models))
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
        for each in comparison.breaches[name]
    ]
    if as_json:
        unknown = {name: comparison.unknown(name) for name in chosen}
        compared = {
            "outside": outside,
            "not_known": unknown,
            "synthetic": comparison.synthetic,
            "caveats": caveats,
        }
        print_json(_counts(comparison) | compared)
        return
    models = list(dict.fromkeys(chosen))
    counts = [Fact(name, outside_text(comparison, name)) for name in models]
    title = f"Events outside each model, of {len(comparison.fronts)} that were measured:"
    print_content(
        synthetic_note(comparison.synthetic), title, Facts(counts), outside_table(comparison, models)
    )


def _compared(catalogues: tuple[Path, ...], models: list[ThreatModel]) -> ThreatComparison:
    comparison = compare_with_all(
        list(dict.fromkeys(event for path in catalogues for event in read_events(path))), models
    )
    for caution in comparison.cautions:
        warn(caution)
    return comparison


def _counts(comparison: ThreatComparison) -> dict[str, object]:
    return {
        "events": len(comparison.fronts),
        "unmeasured_events": len(comparison.unmeasured),
        "lower_bounds_only": sum(front.lower_bound_only for front in comparison.fronts),
        "cautions": comparison.cautions,
    }


def _deliver(model: ThreatModel, save: Path | None, as_json: bool, more: dict[str, object]) -> None:
    if save:
        write_model(save, model)
    if as_json:
        print_json({"model": model} | more)
    else:
        click.echo(model_text(model), nl=False)
