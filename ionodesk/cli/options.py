"""Arguments and options that commands share, and options made from declared settings."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from ionodesk.errors import FileError
from ionodesk.settings import Stored, declarations

F = TypeVar("F", bound=Callable[..., Any])
S = TypeVar("S", bound=Stored)


class _OutputFile(click.Path):
    """Checked before the work starts, which may take hours."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        from ionodesk.formats.atomic import require_writable
        from ionodesk.formats.files import holds_data

        super().convert(value, param, ctx)
        path = Path(value)
        if not os.path.isdir(path.parent):  # noqa: PTH112 (`is_dir` raises for a name that is too long)
            raise FileError(path, f"cannot be written: there is no folder {path.parent}")
        if holds_data(path):
            self.fail(
                f"{path} holds input data, which are never written over. Name another file.", param, ctx
            )
        require_writable(path)
        return path


EXISTING_PATH = click.Path(exists=True, readable=False, path_type=Path)
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = _OutputFile(dir_okay=False, readable=False)

paths_argument = click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=EXISTING_PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
workers_option = click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="The number of workers that run in parallel.  [default: one per core, as far as the memory allows]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this address."
)


def setting_options(model: type[Stored] | Stored, **flags: str) -> Callable[[F], F]:
    """An option for each setting named, as in `slope_mm_km="--slope"`; with none named, for all.

    Each arrives under the setting's name, as None unless it was given: pass them to `with_options`.
    If `model` is an instance, the help gives its values as the defaults.
    """
    declared = declarations(model if isinstance(model, type) else type(model))
    flags = flags or {name: "--" + name.replace("_", "-") for name in declared}

    def decorate(function: F) -> F:
        for name, flag in reversed(flags.items()):
            setting = declared[name]
            usual = setting.default if isinstance(model, type) else getattr(model, name)
            default = "" if usual in (None, "") else f"  [default: {usual}]"
            doubt = " Check this default against your copy of the standard." if setting.unchecked else ""
            kind = str if setting.is_time else setting.kind
            function = click.option(
                f"{flag}/--no-{flag[2:]}" if setting.kind is bool else flag,
                name,
                type=click.Choice(setting.choices) if setting.choices else kind,
                default=None,
                metavar=setting.unit.upper().replace("/", "_").replace(" ", "_") or None,
                help=setting.help + doubt + default,
            )(function)
        return function

    return decorate


def with_options(settings: S, options: Mapping[str, Any]) -> S:
    """The settings, changed by those of their options that were given."""
    given = {name: options[name] for name in declarations(type(settings)) if options.get(name) is not None}
    return settings.replace(**given)
