"""Threat models as files: written as TOML; read from TOML, JSON or a spreadsheet's table."""

import difflib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.errors import FileError, SettingError
from ionodesk.formats.atomic import write_atomically
from ionodesk.formats.table import read_table, says_synthetic
from ionodesk.formats.text import decode_text
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.model import ThreatModel

MODEL_SUFFIX = ".toml"
FORMAT = 1
LARGEST_BYTES = 1_000_000

BOUNDS = ("min_speed_m_s", "max_speed_m_s", "min_width_km", "max_width_km", "max_delay_m")
_REQUIRED = ("slope_by_elevation", *BOUNDS[1:])
"""A forgotten bound must not be filled in silently."""
_NUMBERS = (*BOUNDS, "min_slope_mm_km")
_SWITCHES = ("vertical", "eastward", "synthetic")
_COMMENTS = {
    "slope_by_elevation": "[elevation in deg, largest slope in mm/km]; straight between, level beyond",
    "slope_by_speed": "[speed in m/s, largest slope in mm/km]; a further limit, if any",
    "vertical": "false: slopes and delay are slant, at L1",
    "unchecked": "what to hold against your own copy of the source",
    "caveats": "why this model may be too low; every result that uses it repeats them",
    "caveat_codes": "for each caveat, the code by which IonoDesk knows it",
}


def model_text(model: ThreatModel) -> str:
    """The model as TOML."""
    lines = ["# IonoDesk threat model", f"format = {FORMAT}"]
    empty = {name for name in ("caveats", "caveat_codes") if not getattr(model, name)}
    for name, value in model.model_dump(mode="json", exclude=empty).items():
        # JSON's strings, numbers, switches and lists are TOML's too, but for the delete character.
        written = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        if name in _COMMENTS:
            lines.append(f"# {_COMMENTS[name]}")
        lines.append(f"{name} = {written}")
    return "\n".join(lines) + "\n"


def write_model(path: Path, model: ThreatModel) -> None:
    """Save a model, atomically."""
    write_atomically(path, model_text(model).encode("utf-8", "replace"))


def read_model(path: Path) -> ThreatModel:
    """The model in a file. An invalid one raises `FileError`, with the field and the reason."""
    text = _text(path)
    if re.match(r"\s*(?:(?://|/\*|#).*\n\s*)*(?:\[\s*)?\{", text) or re.search(r'(?m)^\s*"\w+"\s*:', text):
        values = _json_values(path, text)
    elif re.search(r"(?m)^[ \t]*(?!sep=)[\w\"]+[ \t]*=", text):
        values = _toml_values(path, text)
    else:
        values = _table_values(path)
    if isinstance(version := values.pop("format", FORMAT), str):
        raise FileError(path, f"format: should be the number {FORMAT}, without quotation marks")
    if version != FORMAT:
        raise FileError(path, f"format: {version!r} is not known to this version, which reads {FORMAT}")
    _check_fields(path, values)
    try:
        return ThreatModel(**{"name": path.stem, **values})
    except SettingError as error:
        raise FileError(path, f"is not a valid threat model: {error}") from None


def resolve_model(name_or_file: str) -> ThreatModel:
    """A built-in model by its name, in any letter case, or the model in a file."""
    if model := BUILTIN_MODELS.get(name_or_file.strip().lower()):
        return model
    try:
        exists = bool(name_or_file) and Path(name_or_file).exists()
    except OSError:
        exists = False
    if not exists:
        raise SettingError(
            f"'{name_or_file}' is neither a file nor a built-in threat model ({', '.join(BUILTIN_MODELS)})."
        )
    return read_model(Path(name_or_file))


def _text(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "is not an ordinary file")
        if path.stat().st_size > LARGEST_BYTES:
            raise FileError(path, "is too large to be a threat model")
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    if not text.strip():
        raise FileError(path, "is empty")
    return re.sub(r"\r\n?", "\n", text)


def _json_values(path: Path, text: str) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        names = [name for name, _ in pairs]
        if twice := [name for name in dict(pairs) if names.count(name) > 1]:
            raise FileError(path, f"{twice[0]}: is given twice")
        return dict(pairs)

    try:
        values = json.loads(text, object_pairs_hook=once)
    except (ValueError, RecursionError) as error:
        comments = " (JSON allows no comments)" if re.search(r"(?m)^\s*(//|/\*|#)", text) else ""
        raise FileError(path, f"is not valid JSON{comments}: {error}") from None
    if not isinstance(values, dict):
        raise FileError(path, "holds a list, where one threat model is needed")
    return values


def _toml_values(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, line = str(error), None
        if place := re.search(r" \(at line (\d+).*", cause):
            line = int(place[1])
            above = re.findall(r"(?m)^\s*(\w+)\s*=", "\n".join(text.split("\n")[:line]))
            cause = (f"{above[-1]}: " if above else "") + cause[: place.start()].lower()
        raise FileError(
            path, f"{cause}. Write lines like: max_delay_m = 50.5, with text in quotes", line
        ) from None


def _table_values(path: Path) -> dict[str, Any]:
    """A row for each corner. The other bounds stand in columns of their own, in any one row."""
    table = read_table(
        path,
        columns={
            "elevation_deg": ("elevation",),
            "slope_mm_km": ("slope", "max_slope_mm_km"),
        },
        optional=dict.fromkeys((*_NUMBERS, *_SWITCHES), ()),
        vital={"min_speed_m_s": "the model holds fronts down to 0 m/s", "min_slope_mm_km": ""},
    )
    if switches := [name for name in _SWITCHES if name in table]:
        raise FileError(path, f"{switches[0]}: a table cannot set this. Write the model as TOML")
    corners = np.column_stack([table.numbers("elevation_deg"), table.numbers("slope_mm_km")])
    blank = np.isnan(corners)
    if half := np.flatnonzero(blank[:, 0] != blank[:, 1]).tolist():
        raise FileError(path, "elevation_deg and slope_mm_km: one is missing", int(table.lines[half[0]]))
    values: dict[str, Any] = {"slope_by_elevation": corners[~blank[:, 0]].tolist()}
    values["synthetic"] = says_synthetic(table)
    for name in _NUMBERS:
        given = {value for value in table.numbers(name).tolist() if value == value} if name in table else ()
        if len(given) > 1:
            raise FileError(path, f"{name}: has {len(given)} different values; give one")
        values.update((name, value) for value in given)
    return values


def _check_fields(path: Path, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if name not in ThreatModel.model_fields:
            near = difflib.get_close_matches(name.lower(), list(ThreatModel.model_fields), 1)
            raise FileError(
                path, f"{name}: is not a field of a threat model" + "".join(f"; is it {n}?" for n in near)
            )
        if name in _NUMBERS and isinstance(value, bool):
            raise FileError(path, f"{name}: should be a number")
    if missing := [name for name in _REQUIRED if name not in values]:
        raise FileError(path, f"{', '.join(missing)}: must be given in a threat model")
