"""Windows' habits, played on any system. On Windows itself the real thing is used where it can be."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from ionodesk import filesystem
from ionodesk.formats import atomic


@pytest.fixture
def as_windows(monkeypatch):
    monkeypatch.setattr(filesystem, "WINDOWS", True)


@pytest.fixture
def held_open(as_windows, monkeypatch):
    """`with held_open(path):` is another program that shares the file with nobody."""
    monkeypatch.setattr(atomic, "_PAUSES_S", (0.001, 0.001))
    return _really_held if sys.platform == "win32" else _seemingly_held


@contextmanager
def _really_held(path):
    import _winapi

    handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextmanager
def _seemingly_held(path):
    def refusing(act):
        def call(*arguments, **options):
            if any(isinstance(named, Path) and named == path for named in arguments):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            return act(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("open", "replace", "unlink"):
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        yield
