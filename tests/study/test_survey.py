import gzip
import os
import shutil
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import pytest

from ionodesk.formats import files
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled
from ionodesk.simulation.network import Slip, Station
from ionodesk.study.archive import scanning
from ionodesk.study.archive import sorting as archive_module
from ionodesk.study.archive.sorting import gather_archive
from ionodesk.study.campaign import with_days
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.survey import SURVEY
from tests.gradients.synthetic import QUIET, STATIONS, STORMS, at, network, write_archive

ONE = STATIONS[:1]


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = write_archive(tmp_path_factory.mktemp("archive"), stations=STATIONS[:2], start_h=10, hours=2)
    for path in made.glob("*/*"):
        os.utime(path, (1e9, 1e9))
    return made


def study_of(*paths):
    return Study(inputs=gather_archive(paths)[0])


def survey(*paths, **more):
    return Results(Pool(1), **more).get(SURVEY, study_of(*paths))


def test_storms_rank_first_and_quiet_days_are_proposed(cli, folder, tmp_path):
    found = cli(
        "survey", folder, "--workers", 1, "--json", "--by-station", "--csv", tmp_path / "days.csv"
    ).json
    assert [day["rank"] for day in found["days"]][2:] == [1, 2]
    assert [day["samples_over_limit"] > 0 for day in found["days"]] == [False, False, True, True]
    assert found["quiet_days"] == list(map(str, QUIET))
    assert found["synthetic"]
    assert found["days"][2]["by_station"][0]["peaks"][0]["time"].startswith("2024-03-03T1")
    assert len((tmp_path / "days.csv").read_text().splitlines()) == 1 + 8


def test_garl_in_the_halloween_storm(cli, data):
    storm = data / "real" / "halloween-2003"
    files = [*storm.glob("garl*"), *storm.glob("brdc*"), *(data / "indices").glob("Space*")]
    days = cli("survey", *files, "--workers", 1, "--json").json["days"]
    assert [day["level"] for day in days] == ["quiet", "active", "active", "active", "quiet", "quiet"]
    assert [day["rank"] <= 3 for day in days] == [day["max_kp"] > 8 for day in days]


def test_the_steepest_real_front_is_found_where_it_is_known_to_be(data):
    storm = data / "real" / "halloween-2003"
    peak = survey(storm / "amc23030.03o.gz", storm / "brdc3030.03n.gz").days[0].stations[0].peaks[0]
    assert (peak.satellite, peak.time_s) == ("G28", at(date(2003, 10, 30), 21) + 38.5 * 60)
    assert peak.elevation_deg == pytest.approx(56, abs=1)


def test_slips_are_bad_samples_and_no_gradients(tmp_path):
    clean = network(QUIET[0], ONE)
    satellite = max(clean.delays(ONE[0]).tracks.values(), key=lambda track: len(track.time_s)).satellite
    slips = [Slip("SY01", satellite, at(QUIET[0], hour), 40, 7) for hour in (10, 11, 12)]
    network(QUIET[0], ONE, slips=slips).write_rinex(tmp_path)
    (day,) = survey(*tmp_path.glob("*.*")).days
    assert (day.bad_samples, day.samples_over_limit, day.level) == (3, 0, "quiet")


def test_a_cancelled_survey_goes_on_where_it_stopped(folder):
    def cancel(fraction, text):
        if fraction > 0.55:
            raise Cancelled

    with pytest.raises(Cancelled):
        Results(Pool(1)).get(SURVEY, study_of(folder), cancel)
    resumed = survey(folder)
    assert resumed.files_read == 4
    assert resumed.days == survey(folder, use_cache=False).days


def test_a_killed_survey_goes_on_where_it_stopped(folder, tmp_path):
    script = (
        "import os, sys; from ionodesk.cli.main import run; from ionodesk.study.archive import scanning\n"
        "scan, left = scanning.scan, iter(range(5))\n"
        "scanning.scan = lambda *task: os._exit(9) if next(left, None) is None else scan(*task)\n"
        "run(['survey', sys.argv[1], '--workers', '1'])"
    )
    assert subprocess.run([sys.executable, "-c", script, folder], check=False).returncode == 9
    resumed = survey(folder)
    assert resumed.files_read == 8 - 5
    assert resumed.days == survey(folder, use_cache=False).days


def test_unchanged_files_are_neither_read_nor_hashed_and_new_ones_cost_their_own_time(
    folder, tmp_path, monkeypatch
):
    before = survey(folder)
    with monkeypatch.context() as patch:
        for module, name in ((archive_module, "file_sha256"), (archive_module, "_list"), (scanning, "scan")):
            patch.setattr(module, name, lambda *_: pytest.fail("a file was touched"))
        assert survey(folder).days == before.days
    more = write_archive(tmp_path / "more", [date(2024, 3, 5)], stations=ONE, hours=1)
    assert survey(folder, more).files_read == 1


def test_names_order_and_packing_change_nothing_and_a_rewritten_file_is_noticed(folder, tmp_path):
    (other := tmp_path / "other").mkdir()
    for number, path in enumerate(sorted(folder.glob("*/*"), reverse=True)):
        (other / f"{number}").write_bytes(gzip.compress(path.read_bytes(), 1))
    assert survey(other).days == survey(folder).days
    copy = shutil.copytree(folder / str(QUIET[0]), tmp_path / "copy")
    whole = survey(copy).days[0].samples
    path = max(copy.iterdir(), key=lambda path: path.stat().st_size)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    os.utime(path, (1e9, 1e9))
    assert survey(copy).days[0].samples < 0.8 * whole


def test_a_damaged_or_unwritable_cache_changes_nothing(cli, folder, cache, monkeypatch):
    day = folder / str(QUIET[0])
    before = survey(day).days
    (cache / "survey.sqlite").write_bytes(b"not a database" * 999)
    assert survey(day).days == before
    assert survey(day).files_read == 0
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(cache / "survey.sqlite" / "below"))
    done = cli("survey", day)
    assert done.status == 0
    assert "cannot resume" in done.err


@pytest.mark.parametrize(
    "spans_h", [[(22, 1), (23, 1), (24, 2)], [(22, 4), (24, 2)], [(22, 3), (22.5, 1), (24.5, 1.5)]]
)
def test_split_and_overlapping_files_count_each_sample_once(spans_h, tmp_path):
    def counted(name, spans):
        for number, (start_h, hours) in enumerate(spans):
            (place := tmp_path / name / str(number)).mkdir(parents=True)
            network(QUIET[0], ONE, start_h, hours).write_rinex(place)
        return [(day.date, day.samples) for day in survey(tmp_path / name).days]

    whole = counted("whole", [(22, 4)])
    assert [day for day, _ in whole] == [QUIET[0], QUIET[0] + timedelta(1)]
    assert counted("split", spans_h) == whole


def test_dates_and_a_region_across_the_antimeridian(cli, folder, tmp_path):
    far = write_archive(tmp_path / "far", QUIET, stations=(Station("FIJI", -17.0, -179.0),), hours=1)
    fiji = cli("survey", folder, far, "--west", 170, "--east", -170, "--workers", 1, "--json").json
    assert [day["stations"] for day in fiji["days"]] == [1, 1]
    assert fiji["files_read"] == 2 + 2  # One day of each far station confirms its header.
    dated = cli("survey", folder, "--from", "2024-03-02", "--to", "2024-03-03", "--workers", 1, "--json").json
    assert [day["date"] for day in dated["days"]] == ["2024-03-02", "2024-03-03"]
    assert "within the region and the dates" in cli("survey", folder, "--from", "2025-01-01").err
    assert cli("survey", folder, "--from", "soon").status == 2


def test_what_cannot_be_surveyed_is_named(cli, folder, tmp_path):
    (junk := tmp_path / "login.Z").write_text("<html><body>Sign in</body></html>")
    orphan = max((folder / "2024-03-04").iterdir(), key=lambda path: path.stat().st_size)
    done = cli("survey", folder / "2024-03-01", orphan, junk)
    assert done.status == 0
    assert all(words in done.err for words in ("orbits for 2024-03-04", "login.Z", "gave no delays: 1"))
    alone = cli("survey", orphan)
    assert (alone.status, "2024-03-04" in alone.err) == (1, True)


def test_opening_a_day_shows_it_alone_and_keeps_the_users_tables(folder, tmp_path):
    (table := tmp_path / "stations.csv").write_text("station,lat,lon,height\nELSE,1,2,3\n")
    study = study_of(folder).with_inputs(file.replace(role="data") for file in gather_archive([table])[0])
    found = Results(Pool(1)).get(SURVEY, study)
    for day in STORMS:
        study = with_days(study, found, {"data": [day], "quiet": found.quiet_days})
        assert {file.path for file in study.files("data")} == {table, *(folder / str(day)).iterdir()}
    assert study.campaign.dates == list(STORMS)
    assert {file.path.parent.name for file in study.files("quiet")} == {*map(str, QUIET), tmp_path.name}
    assert SURVEY.fingerprint(study) == SURVEY.fingerprint(study_of(folder))


def test_local_processes_give_the_same_days(folder, monkeypatch):
    monkeypatch.setattr(scanning, "CPU_S_PER_MB", 1000.0)
    assert Results(Pool(2), use_cache=False).get(SURVEY, study_of(folder)).days == survey(folder).days


def test_a_cluster_that_loses_a_worker_midway_gives_the_same_days(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=0, processes=True, **options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        killed_at = []

        def kill_one(fraction, text):
            if fraction > 0.1 and not killed_at:
                killed_at.append(fraction)
                workers[0].kill()

        try:
            deadline_s = time.monotonic() + 120
            while len(cluster.scheduler.workers) < 2:
                assert time.monotonic() < deadline_s
                time.sleep(0.05)
            found = Results(Pool(scheduler=cluster.scheduler_address)).get(SURVEY, study_of(folder), kill_one)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert killed_at[0] < 0.9
    assert found.files_read == 8
    assert found.days == survey(folder, use_cache=False).days


def test_a_zip_file_of_the_archive_gives_the_same_days_and_each_member_is_read_once(
    folder, tmp_path, monkeypatch
):
    loose = survey(folder).days
    packed, parsed, parse = shutil.make_archive(tmp_path / "all", "zip", folder), [], files.parse_observations

    def counted(stream, choose):
        parsed.extend([stream.name] * bool(choose("G", ("L1C", "L2W", "C1C", "C2W"))))
        return parse(stream, choose)

    monkeypatch.setattr(files, "parse_observations", counted)
    assert survey(Path(packed)).days == loose
    assert len(parsed) == len(set(parsed)) == 8


def test_its_own_table_is_no_input_and_no_input_is_written_over(cli, folder, tmp_path):
    copy = shutil.copytree(folder / str(QUIET[0]), tmp_path / "copy")
    first, again = (cli("survey", copy, "--csv", copy / "days.csv", "--json").json for _ in range(2))
    assert (again["days"], again["files_read"]) == (first["days"], 0)
    for path in set(copy.iterdir()) - {copy / "days.csv"}:
        before = path.read_bytes()
        assert cli("survey", copy, "--csv", path).status == 2
        assert path.read_bytes() == before
    assert "there is no folder" in cli("survey", copy, "--csv", copy / "no" / "days.csv").err


def test_a_tables_row_may_hold_four_characters_of_a_name_if_no_other_station_shares_them(cli, tmp_path):
    def placed(*names):
        (place := tmp_path / str(len(names))).mkdir()
        network(QUIET[0], [Station(name, 50.0, 10.0) for name in names], hours=1).write_rinex(place)
        (place / "table.csv").write_text("station,lat,lon,height\nGARR,50.0002,10,0\n")
        surveyed = cli("survey", place, "--json", "--by-station").json["days"][0]["by_station"]
        return [round(s["lat_deg"], 4) for s in (*cli("delays", place, "--json").json["stations"], *surveyed)]

    assert placed("GARRAF") == [50.0002] * 2
    assert placed("GARRAF", "GARRIGA") == [50.0] * 4


def test_a_wrong_row_of_a_station_table_is_pointed_out_once(cli, folder, tmp_path):
    (table := tmp_path / "table.csv").write_text("station,lat,lon,height\nSY01,50,-10,0\n")
    assert cli("survey", folder, table, "--workers", 1).err.count("from its place in the station table") == 1
