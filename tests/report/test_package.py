"""The hand-over package: written here, and verified somewhere else."""

import hashlib
import json
import re
import shutil
import zipfile

import pytest
from pypdf import PdfReader

from ionodesk.errors import FileError
from ionodesk.report.package import write_package
from ionodesk.study.package import HASHES, hashes_text


@pytest.fixture(scope="module")
def packed(storm, tmp_path_factory):
    path = tmp_path_factory.mktemp("package") / "whole.zip"
    write_package(path, *storm, with_inputs=True)
    return path


@pytest.fixture
def unpacked(packed, tmp_path):
    shutil.unpack_archive(packed, tmp_path / "received")
    return tmp_path / "received"


def test_a_package_is_verified_as_it_is_and_its_report_names_the_study(cli, packed, unpacked, storm):
    found = cli("verify", packed, "--json", "--workers", 1).json
    assert (found["verified"], found["skipped"], found["days"]) == (True, 0, 2)
    sha256 = hashlib.sha256((unpacked / "study.ionodesk").read_bytes()).hexdigest()
    assert sha256 in PdfReader(unpacked / "report.pdf").pages[1].extract_text()
    assert {"report.docx", "catalogue.csv", "threat-model-1-conus.toml"} < {
        p.name for p in unpacked.iterdir()
    }
    assert "cannot be shown" in (unpacked / "broadcast-1-Springs.csv").read_text(encoding="utf-8")
    assert storm[0].files("data")[0].path.parent.parent.name not in (unpacked / "study.ionodesk").read_text()


@pytest.mark.parametrize("pattern", ["report.pdf", "study.ionodesk", "broadcast-*", "inputs/*/amc2*"])
def test_a_changed_file_fails_the_verification(cli, unpacked, pattern):
    path = next(unpacked.glob(pattern))
    path.write_bytes(path.read_bytes() + b"\n")
    done = cli("verify", unpacked)
    assert done.status == 1
    assert f"{path.name}: has changed" in done.out


def listed_anew(folder):
    names = [line.split("  ", 1)[1] for line in (folder / HASHES).read_text("utf-8").splitlines()]
    hashes = {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest()
        for name in names
        if (folder / name).exists()
    }
    (folder / HASHES).write_text(hashes_text(hashes), "utf-8")


def test_tables_and_verdicts_that_were_edited_and_listed_anew_fail(cli, unpacked):
    (table := next(unpacked.glob("broadcast-*"))).write_text(
        re.sub(r"(?m)^([^,]*,G\d\d,[^,]*,[^,]*),[^,]*", r"\1,0.1", table.read_text("utf-8")), "utf-8"
    )
    (unpacked / "unreviewed-episodes.csv").unlink()
    for name, old, new in [
        ("README.txt", "it cannot be shown that the requirements are met", "the requirements are met"),
        ("threat-model-1-conus.toml", "425", "225"),
    ]:
        (unpacked / name).write_text((unpacked / name).read_text("utf-8").replace(old, new), "utf-8")
    listed_anew(unpacked)
    done = cli("verify", unpacked, "--workers", 1, "--json")
    named = {text.partition(":")[0] for text in done.json["differences"]}
    assert done.status == 1
    assert named == {table.name, "unreviewed-episodes.csv", "README.txt", "threat-model-1-conus.toml"}


def test_a_study_that_lost_a_days_episodes_or_gained_a_verdict_fails(cli, unpacked):
    document = json.loads((path := unpacked / "study.ionodesk").read_bytes())
    day, values = next(iter(document["results"]["campaign"]["values"]["days"].items()))
    del values["episodes"]
    document["results"]["conclusion"]["values"]["verdict"] = "met"
    path.write_text(json.dumps(document), "utf-8")
    done = cli("verify", path, "--workers", 1)
    assert done.status == 1 and f"days.{day}.episodes is missing" in done.out
    assert "Conclusion: verdict was stored as met" in done.out


def test_without_its_inputs_it_says_what_was_not_recomputed(cli, storm, tmp_path):
    write_package(tmp_path / "light", *storm)
    done = cli("verify", tmp_path / "light", "--workers", 1)
    assert "Verified in part" in done.out and re.search("NOT recomputed: .*Episodes of every day", done.out)
    folder = storm[0].files("data")[0].path.parent
    assert "Verified: " in cli("verify", tmp_path / "light", "--inputs", folder, "--workers", 1).out


@pytest.mark.parametrize(
    "name", ["../out.txt", "a/../../out.txt", "..\\out.txt", "C:out.txt", "{tmp}/out.txt"]
)
def test_a_package_cannot_write_outside_its_folder(cli, tmp_path, monkeypatch, name):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    with zipfile.ZipFile(tmp_path / "p.zip", "w") as made:
        made.writestr(HASHES, "")
        made.writestr(name.format(tmp=tmp_path.as_posix()), "text")
    done = cli("verify", tmp_path / "p.zip")
    assert done.status == 1 and "outside the package" in done.err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["p.zip", "temporary"]


def test_a_damaged_package_gets_a_message(cli, packed, tmp_path):
    (tmp_path / "cut.zip").write_bytes(packed.read_bytes()[:50_000])
    assert "is damaged" in cli("verify", tmp_path / "cut.zip").err
    assert "not a hand-over package" in cli("verify", tmp_path).err


def test_a_folder_that_holds_files_is_left_alone(small, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(FileError, match="exists already"):
        write_package(tmp_path, *small)
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]
