"""Keeping a study tied to its files: which are gone or changed, and finding them again."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ionodesk.errors import FileError
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored
from ionodesk.study.archive.input_list import Inputs
from ionodesk.study.archive.inputs import InputFile, file_sha256, file_status, find_files
from ionodesk.study.document import Study

Stamps = dict[Path, tuple[tuple[int, int], str]]
"""Size and time of change of files, with the hash that they then had."""


@dataclass(frozen=True)
class InputCheck:
    """The files that are not as the study knows them."""

    missing: Mapping[InputFile, str]
    """With the reason why each cannot be read."""
    changed: Mapping[InputFile, InputFile]
    """With what each is now."""


def linked_files(study: Study) -> Inputs:
    """Every file that a study names, among its inputs or in a setting."""
    return Inputs(study.inputs.archive, tuple(dict.fromkeys(_files_in(study))))


def check_inputs(study: Study, progress: Progress = silent, stamps: Stamps | None = None) -> InputCheck:
    """Hash the study's files. `stamps`, kept between calls, spares those that have not been touched."""
    missing, changed = {}, {}
    with _hashing(stamps, bool(study.inputs.archive)) as sha256_of:
        for file in tracked(linked_files(study), progress, "Checking the inputs"):
            try:
                sha256 = sha256_of(file)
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


@contextmanager
def _hashing(stamps: Stamps | None, has_archive: bool) -> Iterator[Callable[[InputFile], str]]:
    """An archive's stamps would be many, so the ledger holds them if it can."""
    if stamps is None or not has_archive:
        yield lambda file: _hash(file.path, {} if stamps is None else stamps)
        return
    from ionodesk.study.archive.ledger import Ledger
    from ionodesk.study.archive.sorting import remembered_sha256  # Too slow to import at start-up.

    with Ledger() as ledger:
        yield (
            lambda file: (
                remembered_sha256(file.path, ledger)
                if file.role == "archive" and not ledger.fault
                else _hash(file.path, stamps)
            )
        )


def _hash(path: Path, stamps: Stamps) -> str:
    status = file_status(path)
    stamp = (status.st_size, status.st_mtime_ns)
    if path not in stamps or stamps[path][0] != stamp:
        stamps[path] = (stamp, file_sha256(path))
    return stamps[path][1]


def _files_in(value: object) -> Iterator[InputFile]:
    """Yield every input file that a value holds at any depth, except the files of the archive."""
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, Inputs):
        yield from value.own
    elif isinstance(value, Stored | tuple):
        for item in dict(value).values() if isinstance(value, Stored) else value:
            yield from _files_in(item)


def _relinked(value: Any, links: Mapping[InputFile, InputFile]) -> Any:
    if isinstance(value, InputFile):
        return links.get(value, value)
    if isinstance(value, Inputs):
        return value.changed(links.keys(), links.get)
    if isinstance(value, tuple):
        return tuple(_relinked(item, links) for item in value)
    if isinstance(value, Study) or (isinstance(value, Stored) and next(_files_in(value), None)):
        return value.replace(**{name: _relinked(item, links) for name, item in value})
    return value
