"""`ionodesk study`, `ionodesk monitor`, and the same from Python."""

import shutil

import pytest

from ionodesk.api import Assessment, SettingError
from ionodesk.gnss.time import to_date
from ionodesk.study.storage import read_study
from tests.study.campaigns import FIRST, SECOND, at_the_network


def states(done):
    return {stage["name"]: stage["state"] for stage in done.json["stages"]}


def test_a_study_is_made_judged_run_and_goes_stale(assessed, cli, assessed_once):
    path, folder = assessed.with_name("own.ionodesk"), assessed.parent / "data"

    def study(word, *arguments):
        done = cli("study", word, path, *arguments, "--json")
        assert done.status == 0, done.err
        return done

    study("create", "--lat", 50, "--lon", 10, "--heading", 70)
    assert "exists already" in cli("study", "create", path).err
    study("add", folder / "2024-03-01", "--as", "quiet")
    assert study("add", folder / FIRST, folder / SECOND, "--workers", 1).json["days"] == [FIRST, SECOND]
    assert states(study("status"))["Episodes"] == "not run"
    episodes = study("episodes", "--workers", 1).json["episodes"]
    assert episodes == assessed_once[1]["episodes"]

    first = [each["id"] for each in episodes if each["date"] == FIRST]
    assert study("judge", "accepted", "--day", FIRST).json["judged"] == first
    assert [day["accepted"] for day in study("days").json["days"]] == [len(first), 0]
    for setting, value in (("span.hours", 0.25), ("service.draws", 1000), ("threat", "germany")):
        study("set", f"screening.cases.0.{setting}", value)
    found = states(study("run", "--workers", 1))
    assert (found["Episodes"], found["Review"], found["Threat model"]) == ("done", "to do", "to do")

    assert study("set", "airport.gbas.gad", "B").json["stale"] == ["screening/Case 1", "hours/Case 1"]
    assert study("get", "approach.sky.gbas.gad").json["value"] == "B"
    assert states(study("status"))["Screening: Case 1"] == "stale"
    before = path.read_bytes()
    assert cli("study", "set", path, "airport.gbas.gad", "Z").status == 2
    assert path.read_bytes() == before


def test_accepted_episodes_outlive_their_day_and_are_marked(assessed, cli):
    study = Assessment.open(assessed, workers=1)
    steepest = study.review()[0]
    study.judge(steepest["id"], "accepted", "Seen at four stations.")
    study.remove(days=[steepest["date"]])
    assert study.run() == {} and study.stale() == []
    assert study.review()[0] == steepest | {
        "decision": "accepted", "note": "Seen at four stations.", "verifiable": False,
    }  # fmt: skip
    assert [day["verifiable"] for day in study.days()] == [False, True]
    study.save(assessed)
    done = cli("verify", assessed, "--workers", 1)
    assert done.status == 0 and "Verified in part" in done.out and steepest["satellite"] in done.out


def test_python_turns_from_day_to_day(assessed):
    study = Assessment.open(assessed, workers=1)
    assert len(study.episodes()) == sum(day["episodes"] for day in study.days())
    study.show(SECOND)
    assert all(SECOND in event.label for event in study.events()) and study.events()
    study.judge(next(each for each in study.episodes() if FIRST in each.label), "rejected")
    assert [day["rejected"] for day in study.days()] == [1, 0]
    assert study.stale() == ["catalogue", "threat"]
    wedge = next(each for each in study.events() if each.status == "estimated")
    study.judge(wedge, "accepted")
    study.show(FIRST)
    (row,) = (each for each in study.review() if each["decision"] == "accepted")
    assert row["verifiable"] and row["slope_mm_km"] == pytest.approx(wedge.slope_mm_km)
    with pytest.raises(SettingError, match="Its days are"):
        study.show("2024-03-09")


def test_the_day_on_show_changes_no_stored_result_and_no_annex(assessed, cli):
    assert cli("study", "run", assessed, "thresholds", "--workers", 1).status == 0
    before = read_study(assessed).study
    (other,) = set(before.campaign.dates) - set(before.campaign.shown)
    assert cli("study", "days", assessed, "--show", other, "--json").json["shown"] == [str(other)]
    study = Assessment.open(assessed, workers=1)
    assert {to_date(event.start) for event in study.events()} == {other}
    study.save(assessed)
    after = read_study(assessed).study
    assert after.replace(campaign=after.campaign.replace(viewed=())) == before
    assert cli("study", "days", assessed, "--reference", other, "--json").json["reference"] == [str(other)]
    assert "thresholds" not in read_study(assessed).study.results


def test_a_lost_file_of_a_day_that_is_not_on_show_is_named(assessed, cli):
    study = read_study(assessed).study
    lost = next(day for day in study.campaign.days if day.date not in study.campaign.shown).files[0].path
    lost.unlink()
    assert lost.name in cli("study", "status", assessed).out


@pytest.fixture
def approved(assessed):
    """A study of the quiet day, under a model that holds the second storm and not the first."""
    study = at_the_network()
    study.add(assessed.parent / "data" / "2024-03-01", role="quiet")
    model = {"name": "approved", "slope_by_elevation": [[0, 450], [90, 450]], "max_speed_m_s": 3000}
    study.set("threat.models", [model | {"min_width_km": 1, "max_width_km": 1000, "max_delay_m": 200}])
    study.set("screening.cases.0.threat", "approved")
    study.save(path := assessed.with_name("approved.ionodesk"))
    return path


def test_monitoring_takes_only_what_is_new_and_alerts_until_it_is_settled(approved, cli, tmp_path):
    folder, incoming, content = approved.parent / "data", tmp_path / "incoming", approved.read_bytes()

    def night():
        done = cli("monitor", approved, incoming, "--workers", 1, "--json")
        return done.status, done.json

    shutil.copytree(folder / SECOND, incoming / SECOND)
    status, found = night()
    assert (status, found["new_days"], found["outside"]) == (0, [SECOND], []) and found["episodes"]
    shutil.copytree(folder / FIRST, incoming / FIRST)
    status, found = night()
    assert (status, found["new_days"], found["new_files"]) == (1, [FIRST], 4)
    assert {each["date"] for each in found["outside"]} == {FIRST}
    (incoming / FIRST).rename(incoming / "archived")
    status, again = night()
    assert (status, again["new_days"], again["outside"]) == (1, [], found["outside"])
    cli("study", "judge", found["record"], "rejected", "--day", FIRST)
    assert night()[0] == 0
    assert approved.read_bytes() == content


def test_monitoring_fails_while_observations_wait_for_their_orbits(approved, tmp_path):
    study, files = Assessment.open(approved, workers=1), sorted((approved.parent / "data" / SECOND).iterdir())
    observed = [path for path in files if b"OBSERVATION DATA" in path.read_bytes()[:80]]
    record = tmp_path / "record.ionodesk"
    found = study.monitor(*observed, record=record)
    assert not found["passed"] and "Add navigation or SP3 files" in found["unchecked"][0]
    assert study.monitor(*files, record=record)["passed"]


def test_monitoring_never_writes_over_another_study(approved, assessed, cli):
    done = cli("monitor", approved, assessed.parent / "data", "--record", assessed)
    assert done.status == 1 and "no record of monitoring" in done.err


def test_monitoring_reports_the_storm_of_2003_though_one_station_cannot_bound_it(cli, data, tmp_path):
    storm, path = data / "real" / "halloween-2003", tmp_path / "reno.ionodesk"
    cli("study", "create", path, "--icao", "KRNO", "--heading", 180)
    arguments = ("monitor", path, storm / "amc23030.03o.gz", storm / "brdc3030.03n.gz", "--workers", 1)
    done = cli(*arguments)
    assert done.status == 1 and "-85.7 mm/s" in done.out and "cannot show the ionosphere there" in done.out
    cli("study", "judge", record := tmp_path / "reno-monitoring.ionodesk", "accepted", "--unreviewed")
    assert cli(*arguments).status == 1  # To accept an episode as real is no waiver.
    cli("study", "set", record, "screening.cases.0.span.hours", 0.25)
    assert cli("study", "waive", record, "unbounded", "--note", "A test.", "--workers", 1).status == 0
    done = cli(*arguments)
    assert done.status == 0 and "cannot show that such an episode lies inside" in done.out
