"""How Windows, macOS and Linux differ over files: long paths, letter case, locks and clutter."""

import errno
import ntpath
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

WINDOWS = sys.platform == "win32"

_LONG = "\\\\?\\"
_LONG_SHARE = _LONG + "UNC\\"
_LONGEST_PLAIN = 240
"""Windows refuses a folder's path of 248 characters and a file's of 260, unless an administrator says so."""
_SYSTEM_NAMES = {"thumbs.db", "desktop.ini", "$recycle.bin", "system volume information", "__macosx"}
_IN_USE_CODES = (32, 33, 1224)  # Windows' sharing violation, lock violation, and mapped file.
_DRIVE = re.compile(r"(?:^|/)([A-Za-z]:)/")
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)


def reachable(path: Path) -> Path:
    """The path in a form that the system opens, however long it is. A short one is unchanged."""
    if WINDOWS and len(whole := ntpath.abspath(path)) >= _LONGEST_PLAIN and not whole.startswith(_LONG):
        return Path(_LONG_SHARE + whole[2:] if whole.startswith("\\\\") else _LONG + whole)
    return path


def ordinary(path: Path) -> Path:
    """The path as people write it, without the prefix that `reachable` may have added."""
    text = str(path)
    if not WINDOWS or not text.startswith(_LONG):
        return path
    return Path("\\\\" + text.removeprefix(_LONG_SHARE) if text.startswith(_LONG_SHARE) else text[4:])


def same_file(one: Path, other: Path) -> bool:
    """Whether both exist and are one file or folder, whatever the letter case, link or drive letter."""
    with suppress(OSError, ValueError):
        return reachable(one).samefile(reachable(other))
    return False


def is_clutter(name: str) -> bool:
    """Whether a file or folder is hidden, or was left by a system or an office program.

    The name alone decides, so that a folder gives the same inputs on every system. Deleted data lie in
    `$RECYCLE.BIN`, and must not come back when a whole drive is surveyed.
    """
    return name.startswith((".", "~$")) or name.casefold() in _SYSTEM_NAMES


def name_fault(name: str) -> str:
    """Why this system cannot give a new file this name; empty if it can."""
    if WINDOWS and (found := re.search(r'[\x00-\x1f<>:"|?*]', name)):
        return f"Windows does not allow {found[0]!r} in a file's name"
    if WINDOWS and _DEVICE.fullmatch(name):
        return "Windows keeps that name for a device"
    return ""


def is_in_use(error: OSError) -> bool:
    """Whether another program may be holding the file. Windows often reports that as a lack of permission."""
    return getattr(error, "winerror", None) in _IN_USE_CODES or (WINDOWS and error.errno == errno.EACCES)


def why_unreadable(path: Path, error: OSError | ValueError) -> str:
    """The cause for a `FileError`, in words that say what to do."""
    if isinstance(error, OSError) and is_in_use(error) and not os.path.isdir(path):  # noqa: PTH112
        return "cannot be read: another program has locked it, or you have no permission to read it"
    if isinstance(error, FileNotFoundError) and not WINDOWS and (drive := _DRIVE.search(str(path))):
        return f"cannot be read: it lay on drive {drive[1]} of a Windows computer, and must be found again"
    return f"cannot be read: {getattr(error, 'strerror', None) or error}"
