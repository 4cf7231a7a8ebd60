"""The files that a study rests on."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainSerializer, SerializationInfo, ValidationInfo

from ionodesk.errors import FileError
from ionodesk.filesystem import is_clutter, ordinary, reachable, why_unreadable
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored
from ionodesk.study.archive.spool import Spool

STUDY_SUFFIX = ".ionodesk"


def _absolute(path: Path, info: ValidationInfo) -> Path:
    # Not `resolve`: that would touch the file system, and so a network share that a study names.
    whole = os.path.abspath((info.context or {}).get("folder", Path()) / ordinary(path))  # noqa: PTH100
    return reachable(Path(whole))


def _relative(path: Path, info: SerializationInfo) -> str:
    context = info.context or {}
    if context.get("fingerprint"):
        return ""  # Where a file lies changes no result.
    path = ordinary(path)
    try:
        return Path(os.path.relpath(path, context["folder"])).as_posix()
    except (KeyError, ValueError):  # No folder to go by, or another drive.
        return path.as_posix()


StudyPath = Annotated[Path, AfterValidator(_absolute), PlainSerializer(_relative, when_used="json")]
"""Absolute in memory, relative to the study in its file, and left out of fingerprints."""

Role = Literal["data", "quiet", "archive"]
"""Days to analyse; quiet days for thresholds and sigma_vig; an archive to survey."""


class InputFile(Stored):
    """A file, known by its content."""

    path: StudyPath
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    role: Role = "data"


def file_sha256(path: Path) -> str:
    """The hash of a file's bytes."""
    path = reachable(path)
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "is not an ordinary file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise FileError(path, why_unreadable(path, error)) from error


def file_status(path: Path) -> os.stat_result:
    """A file's size and times."""
    try:
        return reachable(path).stat()
    except (OSError, ValueError) as error:
        raise FileError(path, why_unreadable(path, error)) from error


def walk_files(paths: Iterable[Path]) -> Iterator[Path]:
    """The files named, and those below the folders named but for clutter (`is_clutter`) and studies.

    They come in no order, and one that is named in two ways comes twice. A folder that cannot be listed
    comes as a file, so that reading it gives the reason.
    """
    seen: Spool[None] = Spool()
    for path in map(reachable, paths):
        if not path.is_dir():
            yield path
            continue
        waiting = [path]
        while waiting:
            folder, below = waiting.pop(), list[str]()
            if seen.add_first(_identity(folder), None):  # Or else it is a link back up the tree.
                yield from _listed(folder, below)
                waiting += (reachable(folder / name) for name in sorted(below, reverse=True))


def _identity(folder: Path) -> str:
    try:
        return str(ordinary(folder.resolve()))
    except OSError:  # Some network and virtual drives of Windows cannot say where a path leads.
        return str(ordinary(folder.absolute()))


def _listed(folder: Path, below: list[str]) -> Iterator[Path]:
    """A folder's files, one at a time. The names of its folders are added to `below`."""
    try:
        with os.scandir(folder) as entries:
            for entry in (entry for entry in entries if not is_clutter(entry.name)):
                if _is_folder(entry):
                    below.append(entry.name)
                elif not entry.name.lower().endswith(STUDY_SUFFIX):
                    yield reachable(folder / entry.name)
    except OSError:
        yield folder


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        return False


def find_files(paths: Iterable[Path]) -> list[Path]:
    """The files of `walk_files`, each once, in the same order on every system."""
    return sorted(set(walk_files(paths)), key=lambda path: ordinary(path).parts)


def gather_inputs(
    paths: Iterable[Path], role: Role = "data", progress: Progress = silent
) -> tuple[tuple[InputFile, ...], tuple[str, ...]]:
    """Find and hash files. Also returns a message for each one that could not be opened."""
    skipped: list[str] = []
    inputs = tuple(hashed(tracked(find_files(paths), progress, "Finding files"), role, file_sha256, skipped))
    return inputs, tuple(skipped)


def hashed(
    paths: Iterable[Path], role: Role, sha256_of: Callable[[Path], str], skipped: list[str]
) -> Iterator[InputFile]:
    """Each file with its hash. For one that cannot be opened, a message is added to `skipped`."""
    for path in paths:
        try:
            yield InputFile(path=path, sha256=sha256_of(path), role=role)
        except FileError as error:
            skipped.append(str(error))
