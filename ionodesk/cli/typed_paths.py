"""Paths as they are typed. The shells of Windows expand neither wildcards nor `~`, so that is done here."""

import glob
import os
from functools import partial
from pathlib import Path
from typing import Any

import click

from ionodesk import filesystem


def matches(typed: str) -> list[str]:
    """The path itself if it exists, or else what its `*`, `?` and `**` match; empty if nothing does."""
    path = _meant(typed)
    if os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises for a name that is too long)
        return [path]
    pattern = str(filesystem.ordinary(Path(path)))
    if "*" not in pattern and "?" not in pattern:
        return []
    # Brackets are plain characters to Windows users, whose folders often have them.
    names = glob.glob(pattern.replace("[", "[[]"), recursive=True)  # noqa: PTH207
    return [_meant(name) for name in sorted(names) if not filesystem.is_clutter(Path(name).name)]


def expand_paths(command: click.Command) -> None:
    """Make every path parameter of a command, and of those below it, understand what is typed.

    A pattern's matches all go to its own parameter. Expanding the whole command line instead would turn all
    but the first of `--quiet-days q*` into days to analyse.
    """
    for parameter in command.params:
        if isinstance(parameter.type, click.Path):
            parameter.type_cast_value = partial(_cast, parameter, parameter.type.exists)  # type: ignore[method-assign]
    for below in getattr(command, "commands", {}).values():
        expand_paths(below)


def _cast(parameter: click.Parameter, is_input: bool, ctx: click.Context, value: Any) -> Any:
    def each(typed: Any) -> list[Any]:
        if not isinstance(typed, str):
            return [typed]
        return (matches(typed) if is_input else []) or [_meant(typed)]

    if isinstance(value, str):
        if len(paths := each(value)) > 1:
            raise click.BadParameter(f"{value} matches {len(paths)} files. Name one.", ctx, parameter)
        value = paths[0]
    elif isinstance(value, tuple | list) and (parameter.nargs == -1 or parameter.multiple):
        value = tuple(path for typed in value for path in each(typed))
    return type(parameter).type_cast_value(parameter, ctx, value)


def _meant(typed: str) -> str:
    if not filesystem.WINDOWS or not typed:
        return typed
    # In "C:\my data\", as the Tab key completes it, the last backslash makes the quote part of the path.
    path = typed.removesuffix('"')
    if path == "~" or path.startswith(("~/", "~\\")):
        path = os.path.expanduser(path)  # noqa: PTH111
    return str(filesystem.reachable(Path(path)))
