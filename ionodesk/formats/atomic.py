"""Writing a file so that a crash, a full disk or another program's lock leaves the old one whole."""

import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ionodesk.errors import FileError
from ionodesk.filesystem import is_in_use, name_fault, reachable

_PAUSES_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)
"""On Windows a virus scanner, the indexer or a reader of our own may hold a file for a moment."""
_IN_USE = (
    "cannot be written: another program has it open, or you have no permission to change it. Close it in "
    "that program (Excel or a PDF viewer, for example), or choose another name. The file is unchanged"
)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` only if all goes well."""
    with _explained(path):
        target = _target(path)
        draft = _draft_beside(target)
        try:
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            _patiently(path, target, lambda: draft.replace(target))
        finally:
            with suppress(OSError):
                draft.chmod(stat.S_IREAD | stat.S_IWRITE)  # Windows deletes nothing that is read-only.
            with suppress(OSError):
                draft.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    """Write a whole file, or leave it as it was."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def require_writable(path: Path) -> None:
    """Raise now the error that `replacing` would raise after the work, as far as that can be known."""
    with _explained(path):
        target = _target(path)
        if target.exists():
            _patiently(path, target, lambda: target.open("r+b").close())
        # Only a trial tells whether the folder is there and takes new files.
        (draft := _draft_beside(target)).touch(exist_ok=False)
        draft.unlink()


def _draft_beside(target: Path) -> Path:
    return reachable(target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:8]}.tmp"))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(path, f"cannot be written: {error.strerror or error}") from error


def _target(path: Path) -> Path:
    if fault := name_fault(path.name):
        raise FileError(path, f"cannot be written: {fault}")
    target = reachable(path.absolute())
    if target.is_symlink():  # Write through a link, not over it.
        target = reachable(Path(os.path.realpath(target)))
    if target.exists() and not target.is_file():
        raise FileError(path, "cannot be written: it is not an ordinary file")
    if target.exists() and not os.access(target, os.W_OK):
        raise FileError(path, "cannot be written: the file is read-only")
    return target


def _patiently(path: Path, target: Path, act: Callable[[], object]) -> None:
    for pause_s in (*_PAUSES_S, None):
        try:
            act()
            return
        except OSError as error:
            if not is_in_use(error) or (pause_s is None and not target.exists()):
                raise
            if pause_s is None:
                raise FileError(path, _IN_USE) from error
            time.sleep(pause_s)
