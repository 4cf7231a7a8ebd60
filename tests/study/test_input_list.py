"""The list of inputs, which keeps an archive's files on disk, against a plain tuple and plain JSON."""

import hashlib
import json
import os
import pickle
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.api import Assessment
from ionodesk.errors import FileError
from ionodesk.study import storage
from ionodesk.study.archive import sorting as archive
from ionodesk.study.archive.input_list import Inputs
from ionodesk.study.archive.inputs import InputFile, find_files
from ionodesk.study.archive.links import check_inputs, find_again, with_links
from ionodesk.study.document import Study
from ionodesk.study.storage import read_study, write_study

NAMES = st.sampled_from(["a", "a b", "a-b", "B", "é", "x},", '"', "line\nbreak", "long" * 40])
FILES = st.lists(
    st.builds(
        InputFile,
        path=st.lists(NAMES, min_size=1, max_size=2).map(lambda parts: Path("/data", *parts)),
        sha256=st.sampled_from("012").map(lambda digit: digit * 64),
        role=st.sampled_from(["archive", "archive", "data", "quiet"]),
    ),
    max_size=8,
)


@given(FILES, FILES)
def test_files_are_joined_found_and_removed_as_in_a_plain_list(first, later):
    inputs = Inputs.of(first).joined(later)
    by_place = {(file.role, file.path): file for file in (*first, *later)}
    plain = [by_place[key] for key in sorted(by_place)]
    assert list(inputs) == [inputs[at] for at in range(-len(inputs), 0)] == plain
    assert [inputs.at(*key) for key in sorted(by_place)] == plain
    assert inputs.roles == {file.role for file in plain}
    assert list(inputs.without(later)) == [file for file in plain if file not in later]
    assert inputs == Inputs.of(plain) == pickle.loads(pickle.dumps(inputs))
    assert (inputs == Inputs.of(plain[1:])) == (not plain)
    hashes = sorted({file.sha256 for file in plain if file.role == "archive"})
    assert [file.sha256 for file in inputs.archive.distinct()] == hashes
    assert inputs.archive.digest == hashlib.sha256("".join(hashes).encode()).hexdigest()


@given(FILES)
def test_a_saved_list_is_plain_json_and_opens_in_any_layout(tmp_path_factory, files):
    study, path = Study(inputs=files, notes='\n  "inputs": ['), tmp_path_factory.getbasetemp() / "s.ionodesk"
    saved = write_study(path, study, portable=False)
    document = json.loads(path.read_bytes())
    assert document["inputs"] == [file.model_dump(mode="json") for file in study.inputs]
    assert read_study(path) == saved
    for options in ({}, {"indent": 1}, {"indent": 2}, {"indent": 2, "sort_keys": True}):
        path.write_text(json.dumps(document, **options), newline="\r\n")
        assert read_study(path).study == study


@pytest.fixture
def path(tmp_path, monkeypatch):
    """A saved study with an archive of three files."""
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))
    (folder := tmp_path / "rinex").mkdir()
    for name in "abc":
        (folder / name).write_text(name)
        os.utime(folder / name, (1e9, 1e9))
    assessment = Assessment()
    assessment.add(folder, folder / "b", role="archive")
    assessment.save(tmp_path / "s.ionodesk")
    return tmp_path / "s.ionodesk"


def test_the_list_does_not_count_toward_the_largest_size(path, monkeypatch):
    monkeypatch.setattr(storage, "_LARGEST_BYTES", path.stat().st_size - 200)
    assert len(read_study(path).study.inputs) == 3
    monkeypatch.setattr(storage, "_LARGEST_BYTES", 200)
    with pytest.raises(FileError, match="is not a study"):
        read_study(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            '"archive"},\n    {"path": "rinex/c"',
            '"archive"}\n    {"path": "rinex/c"',
            "line 11: is not a study",
        ),
        ('"archive"}\n', '"archive"},\n', r"line 1[12]: is not a study"),
        ('"rinex/c", "sha256": "', '"rinex/c", "sha256": "0', r"inputs\.2\.sha256"),
        ('"rinex/b"', '"rinex/b", "path": "rinex/z"', "'path' is given twice"),
        ('  "data": {', '  "inputs": [],\n  "data": {', "'inputs' is given twice"),
    ],
)
def test_a_fault_in_the_list_is_refused_with_its_place(path, old, new, cause):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(FileError, match=cause):
        read_study(path)


def test_a_script_gets_and_sets_inputs_as_a_list(path):
    assessment = Assessment.open(path)
    listed = assessment.get("inputs")
    assert listed == assessment.get("")["inputs"]
    assert [Path(file["path"]).name for file in listed] == ["a", "b", "c"]
    assert assessment.get("inputs.1.sha256") == hashlib.sha256(b"b").hexdigest()
    assessment.set("inputs.2.role", "quiet")
    assert [file["role"] for file in assessment.get("inputs")] == ["archive", "archive", "quiet"]
    assessment.set("inputs", listed[:1])
    assert assessment.get("inputs") == listed[:1]


def test_an_archives_files_are_checked_and_relinked_and_only_touched_ones_are_hashed(path, monkeypatch):
    study, folder, stamps, hashed = read_study(path).study, path.parent / "rinex", {}, []
    (folder / "a").rename(folder / "moved")
    (folder / "b").write_text("B")
    os.utime(folder / "b", (1e9, 1e9 + (os.name == "nt")))  # Only Windows keeps no time of the last change.
    sha256 = archive.file_sha256
    monkeypatch.setattr(archive, "file_sha256", lambda file: hashed.append(file.name) or sha256(file))
    found = check_inputs(study, stamps=stamps)
    assert found == check_inputs(study)
    assert [file.path.name for file in (*found.missing, *found.changed)] == ["a", "b"]
    assert (hashed, stamps) == (["b"], {})
    mended = with_links(study, find_again(list(found.missing), folder) | found.changed)
    assert mended.inputs.archive == archive.gather_archive([folder])[0]


def test_folders_are_walked_once_whatever_links_lead_back(tmp_path):
    for name in ("a/1", "a/b/2", "c/3", "c/.hidden", ".git/4", "s.ionodesk"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/b/up").symlink_to(tmp_path)
    (tmp_path / "z").symlink_to(tmp_path / "a")
    found = find_files([tmp_path, tmp_path / "c", tmp_path / "c/3"])
    assert found == [tmp_path / name for name in ("a/1", "a/b/2", "c/3")]
