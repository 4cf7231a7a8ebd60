"""What released versions saved must open whole, and what they offered must still be offered.

The files in `released/` hold synthetic data. They never change; a new format adds a folder.
"""

import csv
import inspect
import json
import tomllib
from operator import attrgetter
from pathlib import Path

import click
import pytest

from ionodesk import api
from ionodesk.cli.main import _ionodesk
from ionodesk.fronts.catalogue_file import read_catalogue, write_catalogue
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.sbas.table_file import read_threat_table, write_table
from ionodesk.study.registry import all_steps, stale_steps
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import older_rule
from ionodesk.study.storage import read_study, write_study
from ionodesk.study.verification import result_differences
from ionodesk.threat.files import read_model, write_model

FORMAT_1 = Path(__file__).parent / "released" / "format-1"
FORMAT_2, FORMAT_3 = FORMAT_1.with_name("format-2"), FORMAT_1.with_name("format-3")


def leaves(value, path=()):
    """Every plain value of a document, with its place."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {leaf for key, item in items for leaf in leaves(item, (*path, key))}
    return {(path, value)}


def csv_rows(text):
    return list(csv.DictReader(text.splitlines()))


def each_folder(*folders):
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.name)


@each_folder(FORMAT_1, FORMAT_2, FORMAT_3)
def test_a_study_keeps_every_value(folder, tmp_path):
    (path := tmp_path / "old.ionodesk").write_bytes(content := (folder / "study.ionodesk").read_bytes())
    write_study(path, read_study(path).study)
    old = {
        key: value for key, value in json.loads(content).items() if key not in ("saved_by", "format_version")
    }
    assert leaves(old) <= leaves(json.loads(path.read_bytes()))


def test_a_format_1_study_keeps_its_meaning():
    study = read_study(FORMAT_1 / "study.ionodesk").study
    assert [verdict.decision for verdict in study.fronts.verdicts].count("rejected") == 1
    assert study.data.exclusions[0].note == "Näherung, 電離圏"
    assert study.screening.case.threat == "synthetic envelope"


def test_a_format_1_studys_results_are_current_and_those_that_need_no_data_are_reproduced():
    study = read_study(FORMAT_1 / "study.ionodesk").study
    steps = all_steps(study)
    assert study.results.keys() <= steps.keys()
    assert not stale_steps(study)
    for name in ("screening/Newark", "screening/Own model", "approach.flight"):
        assert not result_differences(study.results[name], Results().outcome(steps[name], study).stored)


@pytest.mark.parametrize(
    ("name", "read", "write", "parse"),
    [
        ("threat-model.toml", read_model, write_model, tomllib.loads),
        ("thresholds.json", read_thresholds, write_thresholds, json.loads),
        ("catalogue.csv", read_catalogue, write_catalogue, csv_rows),
        ("sbas-threat.csv", read_threat_table, write_table, csv_rows),
    ],
)
def test_other_format_1_files_keep_every_value(name, read, write, parse, tmp_path):
    write(tmp_path / name, read(FORMAT_1 / name))
    old, new = (leaves(parse((folder / name).read_text("utf-8-sig"))) for folder in (FORMAT_1, tmp_path))
    assert len(old) > 10
    assert old <= new


@pytest.mark.parametrize(
    ("name", "read", "write", "parse"),
    [
        ("episodes.csv", read_catalogue, write_catalogue, csv_rows),
        ("threat-model.toml", read_model, write_model, tomllib.loads),
    ],
)
@each_folder(FORMAT_2, FORMAT_3)
def test_episodes_and_a_model_with_caveats_keep_every_value(folder, name, read, write, parse, tmp_path):
    write(tmp_path / name, read(folder / name))
    old, new = (leaves(parse((each / name).read_text("utf-8-sig"))) for each in (folder, tmp_path))
    assert any(path[0] == "caveats" or path[-1] == "basis" for path, _ in old)
    assert old <= new


def test_a_format_2_studys_results_are_current():
    study = read_study(FORMAT_2 / "study.ionodesk").study
    assert (len(study.campaign.days), study.airport.name) == (2, "Synthetic field")
    # Only the services are stale: they were screened as if all values changed at once.
    assert [step.name for step in stale_steps(study)] == ["screening/Synthetic field", "screening/Override"]


def test_a_format_3_study_keeps_its_waiver_option_windows_and_network_and_its_results_are_current():
    study = read_study(FORMAT_3 / "study.ionodesk").study
    assert [waiver.rule for waiver in study.evidence.waivers] == ["thin-evidence"]
    assert study.options.adopted.edits
    assert [len(case.windows) for case in study.screening.cases] == [2, 0]
    assert len(study.screening.cases[1].network.stations) == 3
    assert {"account", "conclusion"} <= study.results.keys() <= all_steps(study).keys()
    assert not stale_steps(study)


def test_a_stored_service_is_marked_until_it_is_run_again(cli):
    study, name = read_study(FORMAT_2 / "study.ionodesk").study, "screening/Override"
    assert "older, weaker rule" in " ".join(cli("study", "status", FORMAT_2 / "study.ionodesk").out.split())
    assert older_rule(study.results[name])
    assert not older_rule(Results().outcome(all_steps(study)[name], study).stored)


def test_exported_broadcast_values_can_still_be_checked(cli):
    done = cli("screen", "--preset", "bremen", "--draws", 1000, "--check", FORMAT_2 / "broadcast.csv")
    assert done.status == 0 and "0 of 1,000" in done.out


@each_folder(FORMAT_2, FORMAT_3)
def test_released_functions_keep_their_arguments(folder):
    for line in (folder / "python.txt").read_text("utf-8").splitlines():
        name, _, arguments = line.partition(":")
        found = attrgetter(name)(api)
        if released := arguments.split():
            now = [each for each in inspect.signature(found).parameters if each != "self"]
            assert now[: len(released)] == released, name


@each_folder(FORMAT_1, FORMAT_2, FORMAT_3)
def test_released_commands_options_and_names_remain(folder):
    for line in (folder / "commands.txt").read_text("utf-8").splitlines():
        words, _, options = line.partition(":")
        command = _ionodesk
        for word in words.split():
            command = command.get_command(click.Context(command), word)
        assert set(options.split()) <= {name for p in command.params for name in (*p.opts, *p.secondary_opts)}
    methods = "open add get set delays events judge screening result_names result save verify report"
    assert set(methods.split()) <= set(dir(api.Assessment))
