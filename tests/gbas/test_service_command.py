"""`ionodesk screen --cover service` and `--check`, and what the points method says of itself."""

import csv

import pytest

from ionodesk.gbas.screening import POINTS_ONLY
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.files import write_model

START = "1993-07-01T03:00"
BRIEF = ("screen", "--preset", "memphis", "--hours", 0.2, "--step", 60, "--lost", 1, "--start", START)
SERVICE = (*BRIEF, "--cover", "service", "--draws", 1000)


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_service_is_exported_and_passes_its_own_check_but_not_a_wider_one(cli, tmp_path):
    path, ranges = tmp_path / "out.csv", ("--distances", "2,4", "--speeds", "60,70")
    ends = "--heading", 180, "--heading", 90
    found = cli(*SERVICE, *ranges, *ends, "--target", 0.5, "--csv", path, "--json").json
    assert (found["cover"], found["standing"], found["meets_target"]) == ("service", "approvable", True)
    assert (found["distances_km"], found["speeds_m_s"], found["range_errors"]) == (
        [2, 4],
        [60, 70],
        "simulation",
    )
    assert [end["heading_deg"] for end in found["runway_ends"]] == [180, 90]
    assert found["epochs"][0]["valid_until"] == found["epochs"][1]["time"] == rows(path)[0]["valid_until"]
    again = cli(*BRIEF, *ranges, *ends, "--draws", 1000, "--check", path, "--json")
    assert (again.status, again.json["check"]) == (0, found["check"])
    wider = cli(*BRIEF, "--threat", "brazil", "--speeds", "20,150", "--check", path)
    assert wider.status == 1
    assert "must not be broadcast" in " ".join(wider.out.split())


def test_the_points_method_says_everywhere_that_it_must_not_be_broadcast(cli, tmp_path):
    path, steep = tmp_path / "out.csv", ("--threat", "apac")
    found = cli(*BRIEF, *steep, "--csv", path, "--json").json
    assert (found["cover"], found["fit_to_broadcast"]) == ("points", False)
    assert POINTS_ONLY in found["warnings"][0]
    assert POINTS_ONLY in " ".join(cli(*BRIEF).out.split())
    assert all(POINTS_ONLY in row["notice"] and row["valid_until"] == row["time"] for row in rows(path))
    checked = cli(*BRIEF, *steep, "--both-ends", "--check", path, "--json")
    assert checked.status == 1
    assert checked.json["check"]["hazardous"] > 100


def test_new_studies_use_the_service_and_stored_ones_keep_the_points():
    assert new_study().screening.case.serves
    assert not Study().screening.case.serves


@pytest.mark.parametrize("command", [BRIEF, SERVICE])
def test_a_models_caveat_goes_with_the_result_the_export_and_the_check(cli, tmp_path, command):
    caveat, model, path = "The true slopes may be steeper.", tmp_path / "own.toml", tmp_path / "out.csv"
    write_model(model, BUILTIN_MODELS["conus"].replace(name="own", caveats=(caveat,)))
    assert caveat in " ".join(cli(*command, "--threat", model, "--csv", path).out.split())
    assert caveat in cli(*command, "--threat", model, "--json").json["warnings"]
    assert len({row["time"] for row in rows(path) if caveat in row["notice"]}) == 12
    assert caveat in cli(*BRIEF, "--threat", model, "--check", path, "--json").json["warnings"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [(("--distances", "6,1"), "from 6 to 1 km is reversed"), (("--speeds", "70,70"), "is empty"),
     (("--distances", ""), "not 2 numbers"), (("--speeds", "nan,70"), "--speeds"),
     (("--no-rounding",), "fit to send"), (("--heading", 400), "360"),
     (("--galileo", "--lost", 6, "--hours", 480), "too large to compute")],
)  # fmt: skip
def test_a_service_that_cannot_be_screened_gets_a_message_and_no_values(cli, tmp_path, flags, message):
    done = cli(*SERVICE, *flags, "--csv", tmp_path / "out.csv")
    assert done.status
    assert message in done.err
    assert not (done.out or list(tmp_path.iterdir()))


def test_a_service_that_cannot_be_protected_fails(cli, tmp_path):
    hopeless = (
        "--point",
        "12,1",
        "--set",
        "gbas.fasval_m=25.4",
        "--set",
        "points.0.height_m=500",
        "--start",
        "1993-07-01T00:00",
    )
    done = cli(*SERVICE, *hopeless, "--csv", tmp_path / "out.csv", "--json")
    assert (done.status, done.json["fit_to_broadcast"]) == (1, False)
    assert "cannot be protected" in done.err
    assert {(row["protected"], row["sigma_pr_gnd_m"]) for row in rows(tmp_path / "out.csv")} == {("no", "")}


def test_a_range_without_the_service_cover_is_not_ignored(cli):
    assert "--distances needs --cover service" in cli(*BRIEF, "--distances", "1,9").err


def test_bubbles_take_their_range_errors_from_the_simulation_unless_told_otherwise(cli):
    bubbles = (*SERVICE, "--threat", "apac", "--scenario", "bubble", "--json")
    simulated, table = cli(*bubbles).json, cli(*bubbles, "--range-errors", "table").json
    assert (simulated["range_errors"], simulated["standing"], table["standing"]) == (
        "simulation",
        "approvable",
        "study",
    )
    assert "no bound" in table["warnings"][0]
    sums = [sum(epoch["vpl_worst_aircraft_m"] for epoch in each["epochs"]) for each in (simulated, table)]
    assert sums[0] > sums[1]
