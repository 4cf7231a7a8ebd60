"""The study file: JSON that diffs well, with a format version. Opening one executes nothing."""

import hashlib
import json
import os
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from io import BufferedReader
from itertools import islice
from pathlib import Path
from types import GeneratorType
from typing import Any

from pydantic import ValidationError

from ionodesk import __version__
from ionodesk.errors import FileError
from ionodesk.filesystem import ordinary, reachable, why_unreadable
from ionodesk.formats.atomic import replacing
from ionodesk.settings import explain
from ionodesk.study.archive.input_list import Inputs
from ionodesk.study.archive.inputs import InputFile, file_sha256
from ionodesk.study.document import Study
from ionodesk.study.migrations import migrated
from ionodesk.study.parts.report import Annexes

FORMAT = "ionodesk study"
FORMAT_VERSION = 3
_LARGEST_BYTES = 512 * 2**20
"""Of what is parsed whole, so not counting the list of inputs."""
_LINE_LENGTH = 200
_LONGEST_LINE = 2**20
_LINES_BEFORE_INPUTS = 20
_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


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
    path = reachable(path)
    try:
        if path.exists() and not path.is_file():
            raise _too_large(path)
        with path.open("rb") as file:
            # First, so that a change during the reading still stops a later save.
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            file.seek(0)
            study = _read_by_lines(path, file)
            if study is None:
                file.seek(0)
                study = _study(path, *_fields(path, _parsed(path, _rest(path, file))))
            return SavedStudy(study, path, sha256)
    except OSError as error:
        raise FileError(path, why_unreadable(path, error)) from error


def write_study(
    path: Path, study: Study, *, over: SavedStudy | None = None, portable: bool = True
) -> SavedStudy:
    """Save atomically. With `over`, refuse if the file is no longer that one.

    A `portable` study names its inputs relative to itself, so that it can move with them.
    """
    path = reachable(path)
    with replacing(path) as draft:
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            _write(file.write, _document(study, {"folder": _folder(path)} if portable else None))
            file.write("\n")
        sha256 = file_sha256(draft)
        if over and path.exists() and file_sha256(path) != over.sha256:
            raise ChangedOnDiskError(path, "was changed by another window or program since it was opened")
    return SavedStudy(study, path, sha256)


def _folder(path: Path) -> Path:
    return ordinary(path.absolute()).parent


def _too_large(path: Path) -> FileError:
    return FileError(path, f"is not a study: it is no ordinary file of under {_LARGEST_BYTES >> 20} MB")


def _rest(path: Path, file: BufferedReader) -> bytes:
    if os.fstat(file.fileno()).st_size - file.tell() > _LARGEST_BYTES:
        raise _too_large(path)
    return file.read()


def _read_by_lines(path: Path, file: BufferedReader) -> Study | None:
    """Takes the inputs one at a time, as they are laid out when saved, and parses the rest whole.

    None if the layout is another or anything is amiss: parsing the whole file then decides.
    """
    lines, head = iter(lambda: file.readline(_LONGEST_LINE), b""), b""
    for line in islice(lines, _LINES_BEFORE_INPUTS):
        head += line
        if line.rstrip() == b'  "inputs": [':
            break
    else:
        return None
    mark = uuid.uuid4().hex  # It must turn up as the study's inputs, or that line began something else.
    try:
        inputs = Inputs.of(_entries(path, lines))
        fields, version = _fields(path, _parsed(path, head + f'"{mark}"'.encode() + _rest(path, file)))
        return _study(path, fields | {"inputs": inputs}, version) if fields.get("inputs") == [mark] else None
    except (FileError, ValueError):
        return None


def _entries(path: Path, lines: Iterator[bytes]) -> Iterator[InputFile]:
    """Parse the entries of input files, up to the first that no comma follows."""
    context, entry = {"folder": _folder(path)}, b""
    for line in lines:
        entry += line
        if entry.rstrip().endswith((b"}", b"},")):
            yield InputFile.model_validate(_parsed(path, entry.rstrip().removesuffix(b",")), context=context)
            if entry.rstrip().endswith(b"}"):
                return
            entry = b""
        elif len(entry) > _LONGEST_LINE:
            break
    raise ValueError("the list of inputs does not end")


def _study(path: Path, fields: dict[str, Any], version: int) -> Study:
    try:
        study = Study.model_validate(fields, context={"folder": _folder(path)})
    except ValidationError as error:
        raise FileError(path, f"is not a valid study: {explain(error)}") from None
    return migrated(study, version)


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


def _fields(path: Path, document: object) -> tuple[dict[str, Any], int]:
    """The study's fields, and the version of their format."""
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
    if "report" not in document and isinstance(document.get("results"), dict):
        document["report"] = {"annexes": Annexes.showing(document["results"])}
    return document, version


def _document(study: Study, context: dict[str, Path] | None) -> dict[str, object]:
    """Give the study as JSON values. What grows with an archive is converted as it is written, or not at all.

    That saves memory, and no single call holds the interpreter, and so the window, for long.
    """
    growing: Any = {"results": {"__all__": {"values"}}, "fronts": {"verdicts": {"__all__"}}}
    fields = study.replace(inputs=()).model_dump(mode="json", context=context, exclude=growing)
    fields["inputs"] = (file.model_dump(mode="json", context=context) for file in study.inputs)
    fields["fronts"]["verdicts"] = (verdict.model_dump(mode="json") for verdict in study.fronts.verdicts)
    for name, stored in study.results.items():
        fields["results"][name]["values"] = stored.values
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "saved_by": __version__, **fields}


def _write(write: Callable[[str], object], value: Any, indent: str = "", *, in_list: bool = False) -> None:
    """Write a line for each setting, short record or list of numbers, so that a diff shows what changed."""
    if line := _one_line(value, in_list):
        write(line)
        return
    is_record, inner, any_item = isinstance(value, dict), indent + "  ", False
    opening, closing = "{}" if is_record else "[]"
    write(opening)
    for item in value:
        write(f"{',' if any_item else ''}\n{inner}{f'{_json(item)}: ' if is_record else ''}")
        _write(write, value[item] if is_record else item, inner, in_list=not is_record)
        any_item = True
    write(f"\n{indent}{closing}" if any_item else closing)


def _one_line(value: object, in_list: bool) -> str:
    """Give the value as one line, or nothing if it needs several."""
    if not isinstance(value, dict | list):
        return "" if isinstance(value, GeneratorType) else _json(value)
    if isinstance(value, list):
        return "" if any(isinstance(item, dict | list) for item in value) else _json(value)
    if not in_list or any(isinstance(item, dict | list) for item in value.values()):
        return ""
    return line if len(line := _json(value)) <= _LINE_LENGTH else ""
