"""Wildcards, drives, shares, long paths and clutter."""

import ntpath
import os
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import click
import pytest

from ionodesk import filesystem
from ionodesk.cli import main
from ionodesk.cli.options import EXISTING_FILE, EXISTING_PATH, paths_argument
from ionodesk.cli.typed_paths import expand_paths, matches
from ionodesk.study.archive import inputs
from ionodesk.study.archive.links import check_inputs
from ionodesk.study.document import Study
from ionodesk.study.storage import read_study, write_study
from tests.formats.rinex_samples import sample


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("d1.24o", "d2.24o", "q1.24o", "q2.24o", "[old] Tromsø/deep/d3.24o", "~$d1.24o"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(sample()[0].encode())
    return tmp_path


@click.command()
@paths_argument
@click.option("--quiet", multiple=True, type=EXISTING_PATH)
@click.option("--one", type=EXISTING_FILE)
def probe(paths, quiet, one):
    return [path.name for path in paths], [path.name for path in quiet], one and one.name


expand_paths(probe)


def test_the_matches_of_a_wildcard_stay_with_their_own_option(folder):
    found = probe.main(["--quiet", "q*", "d?.24o", "--one", "d2*"], standalone_mode=False)
    assert found == (["d1.24o", "d2.24o"], ["q1.24o", "q2.24o"], "d2.24o")
    with pytest.raises(click.BadParameter, match="matches 2 files"):
        probe.main(["d1.24o", "--one", "q*"], standalone_mode=False)


def test_a_command_expands_wildcards_and_takes_brackets_as_they_are(folder, cli):
    found = cli("info", "*1.24o", "[old]*/**/*.24o", "--json").json["files"]
    assert sorted(Path(file["path"]).name for file in found) == ["d1.24o", "d3.24o", "q1.24o"]
    nothing = cli("info", "x*")
    assert (nothing.status, "x*" in nothing.err) == (2, True)


def test_every_file_that_a_command_names_is_a_path_parameter():
    """Only those get wildcards, `~` and long paths."""

    def parameters(command):
        yield from ((command.name, parameter) for parameter in command.params)
        for below in getattr(command, "commands", {}).values():
            yield from parameters(below)

    context = click.Context(main._ionodesk)
    plain = [
        (name, parameter.name)
        for command in main.COMMANDS
        for name, parameter in parameters(main._ionodesk.get_command(context, command))
        if parameter.metavar in ("FILE", "PATH", "PATH...", "FOLDER", "STUDY")
        and not isinstance(parameter.type, click.Path)
    ]
    assert not plain


def test_a_home_folder_and_a_swallowed_quote_are_understood(folder, as_windows, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder))
    assert matches("~/d1.24o") == [str(folder / "d1.24o")]
    assert matches('[old] Tromsø"') == ["[old] Tromsø"]


@pytest.mark.parametrize(
    ("start", "prefixed"), [("C:\\data", "\\\\?\\C:\\data"), ("\\\\host\\gnss", "\\\\?\\UNC\\host\\gnss")]
)
def test_only_a_long_path_gets_windows_prefix_and_it_comes_off_again(as_windows, start, prefixed):
    assert filesystem.reachable(Path(start + "\\day")) == Path(start + "\\day")
    rest = "\\a folder's name" * 20
    long = filesystem.reachable(Path(start + rest))
    assert str(long) == prefixed + rest
    assert (filesystem.reachable(long), filesystem.ordinary(long)) == (long, Path(start + rest))


def test_data_and_a_study_below_a_very_long_path(tmp_path, cli):
    deep = tmp_path.joinpath(*["Données de l'année σ, à garder"] * 10)
    filesystem.reachable(deep).mkdir(parents=True)
    filesystem.reachable(deep / "day").write_bytes(sample()[0].encode())
    assert cli("info", tmp_path, "--json").json["files"][0]["epochs"] == 6
    write_study(deep / "s.ionodesk", Study().with_inputs(inputs.gather_inputs([tmp_path])[0]))
    assert b'"path": "day"' in filesystem.reachable(deep / "s.ionodesk").read_bytes()
    assert not check_inputs(read_study(deep / "s.ionodesk").study).missing


@pytest.mark.parametrize(
    ("path", "stored"),
    [
        (r"c:\Work\rinex\a.24o", "rinex/a.24o"),
        (r"D:\rinex\a.24o", "D:/rinex/a.24o"),
        (r"\\host\gnss\a.24o", "//host/gnss/a.24o"),
    ],
)
def test_data_on_another_drive_are_stored_by_their_whole_path(monkeypatch, path, stored):
    monkeypatch.setattr(inputs, "Path", PureWindowsPath)
    monkeypatch.setattr(inputs, "os", SimpleNamespace(path=ntpath))
    saving = SimpleNamespace(context={"folder": PureWindowsPath(r"C:\work")})
    assert inputs._relative(PureWindowsPath(path), saving) == stored


@pytest.mark.skipif(sys.platform == "win32", reason="there it is an ordinary missing file")
def test_elsewhere_a_file_on_a_windows_drive_is_called_that(folder):
    write_study(folder / "s.ionodesk", Study().with_inputs(inputs.gather_inputs([folder / "d1.24o"])[0]))
    text = (folder / "s.ionodesk").read_bytes().replace(b'"d1.24o"', b'"D:/rinex/d1.24o"')
    (folder / "s.ionodesk").write_bytes(text)
    (message,) = check_inputs(read_study(folder / "s.ionodesk").study).missing.values()
    assert "drive D: of a Windows computer" in message


def test_a_study_that_notepad_saved_opens(tmp_path):
    write_study(path := tmp_path / "s.ionodesk", study := Study(title="Tromsø σ"))
    path.write_bytes(path.read_bytes().decode().replace("\n", "\r\n").encode("utf-8-sig"))
    assert read_study(path).study == study


def test_a_folder_gives_the_same_files_in_the_same_order_on_every_system(tmp_path):
    wanted = ["B.24o", "a/z.24o", "a b.24o", "c.24o"]
    clutter = ["Thumbs.db", "$RECYCLE.BIN/old.24o", "__MACOSX/c.24o", "._c.24o", "~$a.xlsx", "S.IONODESK"]
    for name in wanted + clutter:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [path.relative_to(tmp_path).as_posix() for path in inputs.find_files([tmp_path])] == wanted


def test_two_names_of_one_file_are_known_as_one(folder):
    os.link(folder / "d1.24o", folder / "other")
    assert filesystem.same_file(folder / "d1.24o", Path("other"))
    assert not filesystem.same_file(folder / "d1.24o", folder / "d2.24o")
