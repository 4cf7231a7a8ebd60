import gzip
import os
import re
import shutil
import zipfile
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pytest

from ionodesk.delays.settings import Exclusion
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.rinex_writer import write_observations
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Cancelled
from ionodesk.simulation.network import Station, stations_around
from ionodesk.study.archive import loading
from ionodesk.study.archive.cache import Cache
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS, ORBITS, QUIET_DELAYS
from tests.delays import made

NETWORK = replace(made.network(epochs=60), stations=stations_around(48, 11, [(0, 0), (20, 0)]))


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Two stations' observations, and their navigation file."""
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "data").mkdir()
    return NETWORK.write_rinex(tmp_path / "data")


@pytest.fixture
def reads(monkeypatch):
    """The observation files that are really read."""
    seen, read_file = [], loading.read_file
    monkeypatch.setattr(
        loading, "read_file", lambda path, *a, **k: seen.append(path) or read_file(path, *a, **k)
    )
    return seen


def test_bad_files_are_named_and_the_rest_is_used(files):
    folder = files[0].parent
    (folder / "login.Z").write_text("<!DOCTYPE html><html><body>Log in</body></html>")
    (folder / "empty.20o").touch()
    (folder / "head.20o").write_bytes(files[0].read_bytes()[:400])
    outcome = Results().outcome(DELAYS, made.study_of(folder))
    assert list(outcome.value.stations) == ["SY01", "SY02"]
    assert outcome.synthetic
    records = {record.path.name: record for record in outcome.value.files}
    assert {name for name, record in records.items() if record.error} == {"login.Z", "empty.20o", "head.20o"}
    assert (records[files[0].name].station, records[files[0].name].days) == ("SY01", (date(2020, 3, 1),))
    assert records[files[2].name].kind == "navigation"


def test_without_orbits_the_dates_are_named(files):
    data = made.computed(*files[:2])
    assert list(data.summaries) == ["SY01", "SY02"]
    with pytest.raises(InsufficientDataError, match="Each of SY01, SY02 has no GPS orbits for 2020-03-01"):
        data.require()


def test_an_almanac_serves_only_near_its_time(data):
    observations = data / "real/halloween-2003/amc23030.03o.gz"
    found = made.computed(observations, data / "almanacs/test_input_yuma377.txt")
    assert found.products.almanacs
    assert "no GPS orbits for 2003-10-30" in found.summaries["AMC2"].missing[0]


def test_orbits_alone_read_no_observations(files, reads):
    assert Results().get(ORBITS, made.study_of(*files)).orbits.satellites
    assert not reads


def test_quiet_days_use_the_orbits_among_the_data(files):
    study = made.study_of(files[0], files[2]).with_inputs(gather_inputs([files[1]], "quiet")[0])
    assert list(Results().get(QUIET_DELAYS, study).stations) == ["SY02"]
    assert list(Results().get(DELAYS, study).stations) == ["SY01"]


def test_workers_packing_and_duplicates_change_nothing(files, tmp_path):
    expected = Results(Pool(1), use_cache=False).get(DELAYS, made.study_of(*files))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in files:
            archive.write(path, path.name)
    (tmp_path / "again.gz").write_bytes(gzip.compress(files[0].read_bytes()))
    found = Results(Pool(4)).get(DELAYS, made.study_of(tmp_path / "all.zip", tmp_path / "again.gz"))
    assert len(found.files) == 4
    for name, delays in expected.stations.items():
        made.assert_same(found.stations[name], delays)


def test_a_station_table_moves_a_station(files):
    before = made.computed(*files)
    table = files[0].with_name("stations.csv")
    table.write_text("station,lat_deg,lon_deg,height_m\nsy01,48.0001,11,0\n")
    outcome = Results().outcome(DELAYS, made.study_of(*files, table))
    after = outcome.value
    assert outcome.warnings == ("The station table has no row for SY02.",)
    assert [summary.position_source for summary in after.summaries.values()] == ["station table", "header"]
    moved_m = np.linalg.norm(after.stations["SY01"].position_m - before.stations["SY01"].position_m)
    assert moved_m == pytest.approx(11.1, abs=0.1)


def test_two_sites_under_one_name_are_kept_apart(files):
    far = Station("SY01", 40, 3)
    write_observations(files[1], replace(NETWORK, stations=[far]).observations(far))
    data = made.computed(*files)
    assert list(data.stations) == ["SY01", "SY01-2"]
    assert "another place" in data.summaries["SY01-2"].notices[0]


def test_a_fault_in_one_station_spares_the_others(files, monkeypatch):
    process = loading.process_station
    monkeypatch.setattr(
        loading, "process_station", lambda o, *a, **k: process(o, *a, **k) if o.station == "SY02" else 1 / 0
    )
    data = made.computed(*files)
    assert list(data.stations) == ["SY02"]
    assert "ZeroDivisionError" in data.summaries["SY01"].missing[0]
    monkeypatch.setattr(loading, "process_station", process)
    assert list(made.computed(*files).stations) == ["SY01", "SY02"]


def test_loading_can_be_cancelled(files, reads):
    def progress(fraction, text):
        if reads:
            raise Cancelled

    with pytest.raises(Cancelled):
        Results(Pool(1)).get(DELAYS, made.study_of(*files), progress)
    assert len(reads) == 1


def test_the_cache_knows_content_and_settings_but_not_names(files, reads, tmp_path):
    first = made.computed(*files)
    moved = shutil.copytree(files[0].parent, tmp_path / "moved")
    second = made.computed(moved)
    assert len(reads) == 2
    assert {record.path.parent for record in second.files} == {moved}
    assert second.summaries["SY01"].days == first.summaries["SY01"].days
    made.assert_same(second.stations["SY01"], first.stations["SY01"])
    made.computed(*files, exclusions=(Exclusion(station="SY02", satellite="G01"),))
    assert reads[2:] == [files[1]]
    made.computed(*files, mask_deg=10)
    Results(use_cache=False).get(DELAYS, made.study_of(*files))
    assert len(reads) == 7


@pytest.mark.parametrize("damage", [lambda b: b[:-9], lambda b: b"", lambda b: b[:-50] + b"\1" + b[-49:]])
def test_a_damaged_entry_is_rebuilt(files, reads, tmp_path, damage):
    expected = made.computed(*files)
    for entry in (tmp_path / "cache").rglob("*.entry"):
        entry.write_bytes(damage(entry.read_bytes()))
    made.assert_same(made.computed(*files).stations["SY01"], expected.stations["SY01"])
    made.computed(*files)
    assert len(reads) == 4


def test_a_cache_that_cannot_be_written_stops_nothing(files, tmp_path):
    (tmp_path / "cache").write_text("a file in its place")
    assert len(made.computed(*files).stations) == 2


@pytest.mark.parametrize("which", [0, 2])
@pytest.mark.parametrize(("change", "cause"), [("edit", "has changed"), ("delete", "cannot be read")])
def test_a_changed_or_missing_file_gives_no_result_that_could_pass_for_the_studys(
    files, which, change, cause
):
    study = made.study_of(*files)
    Results().get(DELAYS, study)
    files[which].write_bytes(files[which].read_bytes() + b"\n") if change == "edit" else files[which].unlink()
    with pytest.raises(InsufficientDataError, match=f"{files[which].name}: {cause}"):
        Results().get(DELAYS, study)


@dataclass(frozen=True)
class Sample:
    values: np.ndarray


def test_the_cache_keeps_to_its_limit_by_dropping_the_least_used(tmp_path, monkeypatch):
    monkeypatch.setenv("IONODESK_CACHE_MB", "0.25")
    cache = Cache([Sample], tmp_path)
    (tmp_path / "notes.txt").write_text("not the cache's")
    for key in range(3):
        cache.put(key, Sample(np.full(10_000, float(key))))
    for entry in tmp_path.iterdir():
        os.utime(entry, (0, 0))
    assert cache.get(0).values[0] == 0
    cache.put(3, Sample(np.zeros(20_000)))
    cache.put(4, Sample(np.zeros(40_000)))
    assert [cache.get(key) is not None for key in range(5)] == [True, False, False, True, False]
    assert (tmp_path / "notes.txt").exists()
    assert Cache([], tmp_path).get(0) is None


def test_a_study_without_files_has_no_delays():
    with pytest.raises(InsufficientDataError, match="Add RINEX observation files"):
        Results().get(DELAYS, Study()).require()


def test_synthetic_orbits_mark_the_delays_of_unmarked_observations(files):
    for path in files[:2]:
        path.write_bytes(re.sub(rb"(?i)synthetic", b"unlabeled", path.read_bytes()))
    assert made.computed(*files).synthetic


def test_damage_that_the_header_does_not_show_is_named(files):
    packed = bytearray(gzip.compress(files[0].read_bytes()))
    packed[-6] ^= 1  # The checksum.
    files[0].write_bytes(packed)
    compact = f"{'9.0':20}{'COMPACT RINEX FORMAT':40}CRINEX VERS   / TYPE\n\n"
    files[1].write_bytes(compact.encode() + files[1].read_bytes())
    assert {record.path for record in made.computed(*files).files if record.error} == set(files[:2])
