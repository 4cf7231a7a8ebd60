"""Logs of many days go through a day at a time, and give what they would give in one piece."""

import pickle

import numpy as np
import pytest

from ionodesk.formats import sbas_checks
from ionodesk.formats.files import read_file
from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.time import DAY_S, from_iso
from ionodesk.sbas.bands import band_points
from ionodesk.sbas.broadcast import broadcast
from tests.sbas import encoding as made

MIDNIGHT = int(from_iso("2024-03-01T00:00:00")) - made.START_S


def hours(first, count):
    """A synthetic broadcast that serves 20 N, 140 E. Its type 27 comes once, at the start."""
    prns = [int(name[1:]) for name in standard_constellation().satellites]
    slow = [made.satellite_mask(prns), made.factors(), made.degradation()]
    for band in (7, 8):
        slow.append(made.grid_mask([place for place in band_points(band) if -5 <= place[0] <= 45], band))
        slow += [made.grid_delays([(3, 8)] * 15, band, block=block) for block in range(6)]
    for slot in range(1, 25, 4):
        slow.append(made.long_term(*(made.still_half((at, at + 1)) for at in (slot, slot + 2))))
    return {
        at: made.fast(iodf=at // 6 % 3, kind=2 + at % 6)
        if at % 6 < 2
        else slow[(at // 6 * 4 + at % 6) % len(slow)]
        for at in range(first, first + round(3600 * count))
    } | {first + 2: made.regions((0, 100, 50, 170, 1), inside=3)}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Across the end of a month, with a type 0 just before it, and then a day without a grid."""
    folder = tmp_path_factory.mktemp("long")
    messages = hours(MIDNIGHT - 6000, 2) | {MIDNIGHT - 40: made.empty(0)}
    messages[MIDNIGHT + 62] = made.regions((0, 100, 50, 170, 1), inside=4)
    messages |= {MIDNIGHT + 2 * 86_400 + 7200 + at: made.empty() for at in range(120)}
    (folder / "log.ems").write_bytes(made.ems(messages))
    start_s = made.START_S + MIDNIGHT
    write_navigation(folder / "orbits.rnx", standard_constellation(), start_s - DAY_S, start_s + 3 * DAY_S)
    return folder / "log.ems", folder / "orbits.rnx"


def test_a_day_at_a_time_gives_the_same_and_availability_by_day_and_month(cli, files, monkeypatch, tmp_path):
    monkeypatch.setattr("ionodesk.sbas.broadcast.user.GpsSky.has_ephemeris", lambda _, key, *rest: key >= 0)
    words = ["sbas", "broadcast", *files, "--user", "20,140", "--spacing", 30]
    whole = cli(*words, "--json").json
    monkeypatch.setattr(broadcast, "_AT_ONCE", 0)
    monkeypatch.setattr(broadcast, "_BATCH", 70)
    monkeypatch.setattr(sbas_checks, "_BATCH", 1000)
    assert cli(*words, "--json", "--days-csv", tmp_path / "days.csv").json == whole
    days, months = whole["days"], whole["months"]
    assert [(day["day"], day["epochs"]) for day in days] == [
        ("2024-02-29", 199), ("2024-03-01", 41), ("2024-03-03", 4),
    ]  # fmt: skip
    for day in days:
        states = [row["apv_i"] for row in whole["levels"] if row["time"].startswith(day["day"])]
        assert day["availability_apv_i"] == states.count("available") / len(states)
    assert days[0]["availability_apv_i"] > 0.9 and days[2]["availability_apv_i"] == 0
    assert [month["month"] for month in months] == ["2024-02", "2024-03"]
    assert months[0]["logged"] == pytest.approx(199 * 30 / (29 * DAY_S))
    (alarm,) = (row for row in whole["outages"] if (row["cause"], row["service"]) == ("type_0", "APV-I"))
    assert alarm["start"] < "2024-03-01" < alarm["end"]
    assert len((tmp_path / "days.csv").read_text("utf-8").splitlines()) == 4
    assert "Availability by month" in cli(*words).out


def test_a_shelf_reaches_another_process_whole(files):
    shelf = read_file(files[0])[0].value
    copy = pickle.loads(pickle.dumps(shelf))
    assert np.array_equal(copy.loaded().frames, shelf.loaded().frames) and len(copy) == 7320
