"""How often an assessment reads each observation file of a synthetic archive."""

import os
import time
import zipfile
from collections import Counter

import numpy as np
import pytest

from ionodesk.study.archive import loading
from ionodesk.study.archive.cache import Cache, HeldBack
from tests.gradients.synthetic import QUIET, STORMS, write_archive
from tests.study.campaigns import FIRST, SECOND, at_the_network


@pytest.fixture
def reads(tmp_path, monkeypatch):
    """Counts the readings by the file's folder, with an empty cache."""
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "cache"))
    counts, read_file = Counter(), loading.read_file

    def counting(path, *more):
        counts[path.parent.name] += 1
        return read_file(path, *more)

    monkeypatch.setattr(loading, "read_file", counting)
    return counts


def archive(folder, *days):
    return write_archive(folder, days, start_h=10, hours=2)


def episodes(folder):
    return at_the_network().assess(folder)["episodes"]


def test_the_search_takes_its_delays_from_the_pass_and_finds_the_same(tmp_path, reads, monkeypatch):
    folder = archive(tmp_path / "data", QUIET[0], *STORMS)
    shared = episodes(folder)
    assert (reads[FIRST], reads[SECOND]) == (4, 4)
    reads.clear()
    monkeypatch.setenv("IONODESK_CACHE_DIR", str(tmp_path / "another"))
    monkeypatch.setenv("IONODESK_CACHE_MB", "0")
    assert episodes(folder) == shared != []
    assert (reads[FIRST], reads[SECOND]) == (8, 8)


def test_a_new_disturbed_day_reads_no_other_day(tmp_path, reads):
    first, second = STORMS
    assessment = at_the_network()
    assessment.assess(archive(tmp_path / "data", QUIET[0], first))
    reads.clear()
    assert len(assessment.assess(archive(tmp_path / "data", second))["days"]) == 2
    assert reads == {SECOND: 4}


def test_one_day_of_a_zip_file_does_not_stand_in_for_all_its_days(tmp_path, reads):
    folder = archive(tmp_path / "data", QUIET[0], *STORMS)
    expected = {(row["satellite"], row["start"]) for row in episodes(folder)}
    with zipfile.ZipFile(folder / "storms.zip", "w") as packed:
        for path in [path for day in STORMS for path in (folder / str(day)).iterdir()]:
            packed.write(path, f"{path.parent.name}/{path.name}")
            path.unlink()
    assert {(row["satellite"], row["start"]) for row in episodes(folder)} == expected


def test_a_pass_displaces_old_entries_but_not_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("IONODESK_CACHE_MB", "0.25")
    cache, held = Cache([], tmp_path), HeldBack()
    cache.put("old", np.zeros(10_000))
    os.utime(next(tmp_path.iterdir()), (0, 0))
    for key in range(5):
        held.put(key, np.zeros(10_000))
    held.keep(cache, time.time() - 60)
    assert [key for key in ("old", *range(5)) if cache.get(key) is not None] == [0, 1, 2]
