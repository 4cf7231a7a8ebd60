"""The files that a study rests on."""

import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainSerializer, SerializationInfo, ValidationInfo

from ionodesk.errors import FileError
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.settings import Stored

STUDY_SUFFIX = ".ionodesk"


def _absolute(path: Path, info: ValidationInfo) -> Path:
    # Not `resolve`: that would touch the file system, and so a network share that a study names.
    return Path(os.path.abspath((info.context or {}).get("folder", Path()) / path))  # noqa: PTH100


def _relative(path: Path, info: SerializationInfo) -> str:
    context = info.context or {}
    if context.get("fingerprint"):
        return ""  # Where a file lies changes no result.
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
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, "is not an ordinary file")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror or error}") from error


def find_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those below the folders named but for hidden ones and studies; sorted."""
    found: set[Path] = set()
    seen: set[Path] = set()
    for path in paths:
        if not path.is_dir():
            found.add(path)
            continue
        for folder, below, names in os.walk(
            path, onerror=lambda e: found.add(Path(e.filename)), followlinks=True
        ):
            real = Path(folder).resolve()
            if real in seen:  # A link back up the tree.
                below.clear()
                continue
            seen.add(real)
            below[:] = sorted(name for name in below if not name.startswith("."))
            found.update(
                Path(folder, name)
                for name in names
                if not name.startswith(".") and not name.endswith(STUDY_SUFFIX)
            )
    return sorted(found)


def gather_inputs(
    paths: Iterable[Path],
    role: Role = "data",
    progress: Progress = silent,
    sha256_of: Callable[[Path], str] = file_sha256,
) -> tuple[tuple[InputFile, ...], tuple[str, ...]]:
    """Find and hash files. Also returns a message for each one that could not be opened."""
    inputs, skipped = [], []
    for path in tracked(find_files(paths), progress, "Finding files"):
        try:
            inputs.append(InputFile(path=path, sha256=sha256_of(path), role=role))
        except FileError as error:
            skipped.append(str(error))
    return tuple(inputs), tuple(skipped)
