"""The study file: JSON that diffs well, with a format version. Opening one executes nothing."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ionodesk import __version__
from ionodesk.errors import FileError
from ionodesk.formats.atomic import replacing
from ionodesk.settings import explain
from ionodesk.study.document import Study

FORMAT = "ionodesk study"
FORMAT_VERSION = 1
_LARGEST_BYTES = 512 * 2**20
_LINE_LENGTH = 200


class ChangedOnDiskError(FileError):
    """Another window or program wrote the study since it was opened."""


@dataclass(frozen=True)
class SavedStudy:
    """A study as it stands in a file."""

    study: Study
    path: Path
    sha256: str
    """Of the file, to notice a save by someone else."""


def read_study(path: Path) -> SavedStudy:
    """Open a study. None of the files that it names is touched."""
    try:
        if path.exists() and not (path.is_file() and path.stat().st_size <= _LARGEST_BYTES):
            raise FileError(
                path, f"is not a study: it is no ordinary file of under {_LARGEST_BYTES >> 20} MB"
            )
        content = path.read_bytes()
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error
    fields = _current_fields(path, _parsed(path, content))
    try:
        study = Study.model_validate(fields, context={"folder": _folder(path)})
    except ValidationError as error:
        raise FileError(path, f"is not a valid study: {explain(error)}") from None
    return SavedStudy(study, path, hashlib.sha256(content).hexdigest())


def write_study(
    path: Path, study: Study, *, over: SavedStudy | None = None, portable: bool = True
) -> SavedStudy:
    """Save atomically. With `over`, refuse if the file is no longer that one.

    A `portable` study names its inputs relative to itself, so that it can move with them.
    """
    fields = study.model_dump(mode="json", context={"folder": _folder(path)} if portable else None)
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "saved_by": __version__, **fields}
    content = (_text(document, "") + "\n").encode("utf-8", "backslashreplace")
    with replacing(path) as draft:
        draft.write_bytes(content)
        if over and path.exists() and hashlib.sha256(path.read_bytes()).hexdigest() != over.sha256:
            raise ChangedOnDiskError(path, "was changed by another window or program since it was opened")
    return SavedStudy(study, path, hashlib.sha256(content).hexdigest())


def _folder(path: Path) -> Path:
    return path.absolute().parent


def _parsed(path: Path, content: bytes) -> object:
    def once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
        # A merge gone wrong could show a reader one value and give the program another.
        if len(fields := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise FileError(path, f"is not a valid study: '{max(keys, key=keys.count)}' is given twice")
        return fields

    try:
        return json.loads(content, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        raise FileError(path, f"is not a study, or is damaged: {error.msg}", error.lineno) from None
    except UnicodeDecodeError:
        raise FileError(path, "is not a study, or is no longer UTF-8: save it again as UTF-8") from None
    except (RecursionError, ValueError):
        raise FileError(path, "is not a study: it is nested too deeply or holds an endless number") from None


def _current_fields(path: Path, document: object) -> dict[str, Any]:
    """The study's fields in today's format. Migrations from older versions belong here."""
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise FileError(path, "is not an IonoDesk study")
    version, saved_by = document.pop("format_version", None), document.pop("saved_by", "unknown")
    if type(version) is not int or version < 1:
        raise FileError(path, "is not a valid study: it has no format version")
    if version > FORMAT_VERSION:
        raise FileError(
            path,
            f"was saved by a newer IonoDesk ({saved_by}) in format {version}. This one ({__version__}) "
            f"reads up to format {FORMAT_VERSION}: install the newer one",
        )
    return document


def _text(value: object, indent: str, in_list: bool = False) -> str:
    """A line for each setting, short record or list of numbers, so that a diff shows what changed."""
    if not isinstance(value, dict | list) or not value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    items = value.values() if isinstance(value, dict) else value
    if (in_list or isinstance(value, list)) and not any(isinstance(item, dict | list) for item in items):
        line = json.dumps(value, ensure_ascii=False, allow_nan=False)
        if len(line) <= _LINE_LENGTH or isinstance(value, list):
            return line
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _text(item, inner, True) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{_text(key, inner)}: {_text(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
