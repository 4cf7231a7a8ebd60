"""A file that is locked or read-only gets a message that names it, and stays whole."""

import os
import stat
from contextlib import ExitStack

import pytest

from ionodesk.errors import FileError
from ionodesk.formats import atomic
from ionodesk.formats.csv_export import write_csv
from ionodesk.study.archive.cache import Cache
from ionodesk.study.document import Study
from ionodesk.study.storage import read_study, write_study
from tests.formats.rinex_samples import sample

SCREEN = ("screen", "--lat", 53, "--lon", 9, "--threat", "conus", "--hours", 0.1)
WRITERS = pytest.mark.parametrize(
    "write",
    [
        lambda path: write_csv(path, ["a"], [[1]]),
        lambda path: write_study(path, Study()),
        lambda path: atomic.write_atomically(path, b"new"),
        atomic.require_writable,
    ],
)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "Søren's σ.csv").write_bytes(b"old")
    return path


def untouched(path):
    return path.read_bytes() == b"old" and list(path.parent.iterdir()) == [path]


@WRITERS
def test_a_file_that_another_program_has_open_is_named_and_kept(old, held_open, write):
    with held_open(old), pytest.raises(FileError, match=r"Søren's σ\.csv.*another program has it open"):
        write(old)
    assert untouched(old)


@WRITERS
def test_a_read_only_file_is_named_and_kept(old, monkeypatch, write):
    old.chmod(stat.S_IREAD)
    if os.access(old, os.W_OK):  # The superuser may write anything.
        monkeypatch.setattr(os, "access", lambda path, _: bool(path.stat().st_mode & stat.S_IWRITE))
    with pytest.raises(FileError, match=r"Søren's σ\.csv.*read-only"):
        write(old)
    assert untouched(old)


def test_a_virus_scanners_short_hold_is_waited_for(old, held_open, monkeypatch):
    with ExitStack() as scanner:
        scanner.enter_context(held_open(old))
        monkeypatch.setattr(atomic.time, "sleep", lambda _: scanner.close())
        atomic.write_atomically(old, b"new")
    assert old.read_bytes() == b"new"


def test_a_command_finds_the_lock_before_it_starts_its_work(old, held_open, cli, monkeypatch):
    monkeypatch.setattr("ionodesk.cli.running.Runner.run", lambda *_: pytest.fail("the work began"))
    with held_open(old):
        done = cli(*SCREEN, "--csv", old)
    assert (done.status, old.name in done.err, "Excel" in done.err) == (1, True, True)
    assert untouched(old)


def test_a_locked_input_is_named_and_the_others_are_read(tmp_path, held_open, cli):
    for name in "ab":
        (tmp_path / name).write_bytes(sample()[0].encode())
    with held_open(tmp_path / "a"):
        locked, free = cli("info", tmp_path, "--json").json["files"]
        with pytest.raises(FileError, match="another program has locked it"):
            read_study(tmp_path / "a")
    assert "another program has locked it" in locked["error"]
    assert (free["error"], free["epochs"]) == (None, 6)


def test_a_cache_entry_that_another_worker_is_reading_stops_nothing(tmp_path, held_open):
    cache = Cache([], tmp_path)
    cache.put("key", (1, 2))
    (entry,) = tmp_path.iterdir()
    with held_open(entry):
        cache.put("key", (1, 2))
    assert (cache.get("key"), list(tmp_path.iterdir())) == ((1, 2), [entry])


@pytest.mark.parametrize("name", ["12:00.csv", "what?.csv", "NUL", "aux.csv", "com1 .pdf"])
def test_a_name_that_windows_cannot_give_is_refused(tmp_path, as_windows, name):
    # With a colon, Windows would write into a hidden stream of another file, and report success.
    with pytest.raises(FileError, match="cannot be written: Windows"):
        atomic.write_atomically(tmp_path / name, b"new")
    assert not list(tmp_path.iterdir())
