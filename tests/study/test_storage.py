import json
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.errors import FileError
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.archive.links import check_inputs, find_again, with_links
from ionodesk.study.document import LogEntry, Study
from ionodesk.study.storage import ChangedOnDiskError, read_study, write_study


@pytest.fixture
def path(tmp_path):
    """A saved study with two inputs in a folder beside it."""
    folder = tmp_path / "work" / "rinex"
    folder.mkdir(parents=True)
    for name in ("a.24o", "b.24o"):
        (folder / name).write_text(name)
    write_study(folder.parent / "s.ionodesk", Study(title="Old").with_inputs(gather_inputs([folder])[0]))
    return folder.parent / "s.ionodesk"


@given(st.text(), st.floats(0.1, 5000))
def test_any_text_and_number_come_back_unchanged(tmp_path_factory, text, slope):
    study = Study(notes=text, log=(LogEntry(time="", text=text),)).with_value("front.slope_mm_km", slope)
    path = tmp_path_factory.getbasetemp() / "any.ionodesk"
    write_study(path, study)
    assert read_study(path).study == study


def test_one_edit_changes_one_line(path):
    before = path.read_text().splitlines()
    write_study(path, read_study(path).study.with_value("screening.cases.0.gbas.sigma_vig_mm_km", 7.7))
    changed = [new for old, new in zip(before, path.read_text().splitlines(), strict=True) if old != new]
    assert [line.strip(" ,") for line in changed] == ['"sigma_vig_mm_km": 7.7']


def test_a_study_moved_with_its_data_finds_it(path, tmp_path):
    assert str(tmp_path) not in path.read_text()
    moved = Path(shutil.move(path.parent, tmp_path / "elsewhere"))
    study = read_study(moved / path.name).study
    assert [file.path for file in study.inputs] == [moved / "rinex/a.24o", moved / "rinex/b.24o"]
    assert not check_inputs(study).missing


def test_lost_files_are_found_again_by_content_and_a_namesake_is_not_taken(path, tmp_path):
    moved = Path(shutil.move(path.parent / "rinex", tmp_path / "archive"))
    (moved / "a.24o").rename(moved / "renamed")
    (moved / "b.24o").write_text("another day")
    study = read_study(path).study
    relinked = with_links(study, find_again(list(check_inputs(study).missing), tmp_path))
    assert [file.path.name for file in check_inputs(relinked).missing] == ["b.24o"]
    assert moved / "renamed" in [file.path for file in relinked.inputs]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_again_by_a_windows_editor_opens(path, encoding):
    study = read_study(path).study
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert read_study(path).study == study


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], r"line \d+: is not a study, or is damaged"),
        (lambda text: "", "is not a study"),
        (lambda text: "[" * 100_000, "nested too deeply"),
        (lambda text: '{"title": "x"}', "is not an IonoDesk study"),
        (
            lambda text: text.replace('"title": "Old"', '"title": "Old", "title": "New"'),
            "'title' is given twice",
        ),
        (
            lambda text: text.replace('"width_km": 50.0', '"width_km": -5'),
            "front.width_km: should be greater",
        ),
        (lambda text: text.replace('"width_km": 50.0', '"width_km": NaN'), "front.width_km"),
        (lambda text: text.replace('"author"', '"autor"'), "autor"),
    ],
)
def test_a_damaged_study_is_refused_with_its_name_and_the_cause(path, damage, cause):
    path.write_text(damage(path.read_text()))
    with pytest.raises(FileError, match=rf"s\.ionodesk.*{cause}"):
        read_study(path)


def test_a_newer_format_is_refused_by_name(path):
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"format_version": 99, "saved_by": "9.1", "new": 1})
    )
    with pytest.raises(FileError, match=r"newer IonoDesk \(9.1\) in format 99"):
        read_study(path)


def test_a_save_by_someone_else_is_not_overwritten(path):
    mine, theirs = read_study(path), read_study(path)
    write_study(path, theirs.study.replace(title="Theirs"), over=theirs)
    with pytest.raises(ChangedOnDiskError):
        write_study(path, mine.study.replace(title="Mine"), over=mine)
    assert read_study(path).study.title == "Theirs"


@pytest.mark.parametrize(("number", "cause"), [(28, "No space left"), (30, "Read-only file system")])
def test_a_failed_save_leaves_the_old_file_whole(path, monkeypatch, number, cause):
    def refuse(descriptor):
        raise OSError(number, os.strerror(number))

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(FileError, match=rf"s\.ionodesk: cannot be written: {cause}"):
        write_study(path, Study(title="New"))
    assert path.read_bytes() == before
    assert sorted(entry.name for entry in path.parent.iterdir()) == ["rinex", "s.ionodesk"]


SAVE_FOR_EVER = """
import itertools, pathlib, sys
from ionodesk.study.document import Study
from ionodesk.study.storage import write_study
for count in itertools.count():
    write_study(pathlib.Path(sys.argv[1]), Study(title=str(count), notes=f"{count:08d}" * 200_000))
    print(flush=True)
"""


def test_killing_the_process_during_saves_leaves_a_whole_study(path):
    delays = random.Random(1)
    for _ in range(6):
        with subprocess.Popen([sys.executable, "-c", SAVE_FOR_EVER, path], stdout=subprocess.PIPE) as saver:
            assert saver.stdout.readline()
            drafts, deadline_s = set(path.parent.glob(".*.tmp")), time.monotonic() + 5
            while set(path.parent.glob(".*.tmp")) <= drafts and time.monotonic() < deadline_s:
                pass  # Strike while a draft is being written.
            time.sleep(delays.uniform(0, 0.002))
            saver.kill()
        study = read_study(path).study
        assert study.notes == f"{int(study.title):08d}" * 200_000
