import csv

import pytest

from tests.delays import made

COLUMNS = "time,station,satellite,arc,elevation_deg,azimuth_deg,ipp_lat_deg,ipp_lon_deg,delay_m,rate_mm_s"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return made.network(60.0, 720, receiver_bias_ns={"SY01": 8.0}).write_rinex(
        tmp_path_factory.mktemp("rinex")
    )


def test_csv_and_json_tell_the_same(cli, files, tmp_path):
    done = cli("delays", *files, "--csv", tmp_path / "out.csv", "--mask", "20", "--json")
    (station,) = done.json["stations"]
    lines = (tmp_path / "out.csv").read_text().splitlines()
    rows = list(csv.DictReader(lines))
    assert (done.status, lines[0], done.json["synthetic"]) == (0, COLUMNS, True)
    assert (station["station"], station["samples"], station["slips"]) == ("SY01", len(rows), 0)
    assert station["arcs"] == len({row["arc"] for row in rows}) == sum(not row["rate_mm_s"] for row in rows)
    assert min(row["time"] for row in rows) == "2020-03-01T22:00:00"
    assert min(float(row["elevation_deg"]) for row in rows) >= 20
    change_mm = 1000 * (float(rows[1]["delay_m"]) - float(rows[0]["delay_m"]))
    assert float(rows[1]["rate_mm_s"]) == pytest.approx(change_mm / 60, abs=1e-3)


def test_calibrate_gives_the_receiver_bias_in_the_igs_sign(cli, files):
    (station,) = cli("delays", *files, "--calibrate", "--json").json["stations"]
    assert station["receiver_bias_ns"] == pytest.approx(8, abs=1.5)


def test_nothing_usable_and_wrong_usage(cli, files):
    done = cli("delays", files[0], "--json")
    assert (done.status, done.out) == (1, "")
    assert "no GPS orbits for 2020-03-01" in done.err
    assert cli("delays", *files, "--systems", "GX").status == 2
    assert cli("delays", *files, "--mask", "100").status == 2


def test_an_input_is_never_overwritten(cli, files):
    before = files[0].read_bytes()
    assert cli("delays", *files, "--csv", files[0]).status == 2
    assert files[0].read_bytes() == before
