"""Keeping a study tied to its files: which are gone or changed, and finding them again."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ionodesk.errors import FileError
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored
from ionodesk.study.document import Study
from ionodesk.study.inputs import InputFile, file_sha256, find_files

Stamps = dict[Path, tuple[tuple[int, int], str]]
"""Size and time of change of files, with the hash that they then had."""


@dataclass(frozen=True)
class InputCheck:
    """The files that are not as the study knows them."""

    missing: Mapping[InputFile, str]
    """With the reason why each cannot be read."""
    changed: Mapping[InputFile, InputFile]
    """With what each is now."""


def linked_files(value: object) -> list[InputFile]:
    """Every file that a study names, among its inputs or in a setting."""
    return list(dict.fromkeys(_files_in(value)))


def check_inputs(study: Study, progress: Progress = silent, stamps: Stamps | None = None) -> InputCheck:
    """Hash the study's files. `stamps`, kept between calls, spares those that have not been touched."""
    missing, changed = {}, {}
    for file in tracked(linked_files(study), progress, "Checking the inputs"):
        try:
            sha256 = _hash(file.path, {} if stamps is None else stamps)
        except FileError as error:
            missing[file] = str(error)
            continue
        if sha256 != file.sha256:
            changed[file] = file.replace(sha256=sha256)
    return InputCheck(missing, changed)


def find_again(
    lost: list[InputFile], folder: Path, progress: Progress = silent
) -> dict[InputFile, InputFile]:
    """Files below a folder that have the content of the lost ones, whatever they are called now."""
    names, wanted = {file.path.name for file in lost}, {file.sha256 for file in lost}
    places: dict[str, Path] = {}
    for path in tracked(
        sorted(find_files([folder]), key=lambda p: p.name not in names), progress, "Searching"
    ):
        if wanted <= places.keys():
            break
        try:
            places.setdefault(file_sha256(path), path)
        except FileError:
            continue
    return {file: file.replace(path=places[file.sha256]) for file in lost if file.sha256 in places}


def with_links(study: Study, links: Mapping[InputFile, InputFile]) -> Study:
    """The study with some of its files replaced, wherever it names them."""
    relinked: Study = _relinked(study, links)
    return relinked.with_inputs(())


def _hash(path: Path, stamps: Stamps) -> str:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise FileError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}") from error
    stamp = (status.st_size, status.st_mtime_ns)
    if path not in stamps or stamps[path][0] != stamp:
        stamps[path] = (stamp, file_sha256(path))
    return stamps[path][1]


def _files_in(value: object) -> Iterator[InputFile]:
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, Stored | tuple):
        for item in dict(value).values() if isinstance(value, Stored) else value:
            yield from _files_in(item)


def _relinked(value: Any, links: Mapping[InputFile, InputFile]) -> Any:
    if isinstance(value, InputFile):
        return links.get(value, value)
    if isinstance(value, tuple):
        return tuple(_relinked(item, links) for item in value)
    if isinstance(value, Stored) and next(_files_in(value), None):
        return value.replace(**{name: _relinked(item, links) for name, item in value})
    return value
