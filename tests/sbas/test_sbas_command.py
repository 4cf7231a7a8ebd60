"""`ionodesk sbas`, from files of pierce points, from RINEX and from the synthetic network."""

import csv

import numpy as np
import pytest

from ionodesk.gnss.time import from_iso
from ionodesk.sbas.points import pierce_points
from ionodesk.sbas.points_file import read_points, write_points
from ionodesk.simulation.fields import QuietIonosphere
from ionodesk.simulation.japan import FIRST_DAY_S, MONITORS
from ionodesk.simulation.network import Network, stations_around
from tests.sbas.scenes import scatter

SMALL = ("--synthetic", "--days", 2, "--hours", 1, "--workers", 1)
HEADING = "lat_deg,lon_deg,vdelay_m,sigma_meas_m\n"


@pytest.fixture
def points_file(tmp_path):
    write_points(tmp_path / "points.csv", scatter((-20, 180), count=120, epochs=3))
    return tmp_path / "points.csv"


def test_the_grid_matches_maast_to_a_millimetre(cli, data):
    folder = data / "reference"
    done = cli("sbas", "grid", "--points", folder / "maast_fit_ipps.csv", "--json")
    ours = {(row["lat_deg"], row["lon_deg"]): row for row in done.json["grid"]}
    for expected in np.genfromtxt(folder / "maast_fit_outputs.csv", delimiter=",", names=True):
        row = ours.get((expected["igp_lat_deg"], expected["igp_lon_deg"]))
        assert (row is None) == np.isnan(expected["delay_m"])
        if row:
            assert row["points"] == expected["n_ipp"]
            assert row["delay_m"] == pytest.approx(expected["delay_m"], abs=1e-3)
            assert row["fit_radius_km"] * 1e3 == pytest.approx(expected["r_fit_m"], abs=1e-3)
            assert row["rcm"] == pytest.approx(expected["rcm"], abs=1e-8)
    assert "lacks its undersampled" in done.err
    assert all(row["givei"] < 15 and row["give_m"] <= 45 for row in ours.values())
    assert {row["status"] for row in done.json["not_monitored"]} == {"bound over 45 m"}


def test_a_grid_across_the_antimeridian_with_an_edited_mask(cli, points_file, tmp_path):
    options = ("--points", points_file, "--remove", -20, 180, "--csv", tmp_path / "grid.csv")
    found = cli("sbas", "grid", *options, "--json").json
    rows = found["grid"]
    places = {(row["lat_deg"], row["lon_deg"]) for row in rows}
    assert {(-20, 175), (-15, -180), (-20, -175)} <= places and (-20, -180) not in places
    assert all(-180 <= lon < 180 for _, lon in places)
    assert len(list(csv.DictReader((tmp_path / "grid.csv").open()))) == len(rows) + len(
        found["not_monitored"]
    )
    one = cli(
        "sbas",
        "grid",
        "--points",
        points_file,
        "--bands",
        0,
        "--time",
        rows[-1]["time"],
        "--compare",
        "--json",
    ).json
    assert {row["time"] for row in one["grid"]} == {rows[-1]["time"]}
    assert max(row["lon_deg"] for row in one["grid"]) < -140
    assert [merit["estimator"] for merit in one["comparison"]] == ["planar", "kriging"]


def test_a_spreadsheets_file_in_another_order_gives_the_same_grid(cli, points_file, tmp_path):
    heading, *rows = points_file.read_text().replace(",", ";").replace(".", ",").splitlines()
    other = tmp_path / "other.csv"
    other.write_text(
        "\r\n".join(["Pierce points", heading.upper(), *reversed(rows), rows[0]]), encoding="utf-16"
    )
    done = cli("sbas", "grid", "--points", other, "--json")
    assert done.json == cli("sbas", "grid", "--points", points_file, "--json").json
    assert "repeat another" in done.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no column"),
        (HEADING, "has no row"),
        ("lat_deg,lon_deg,vdelay_m\n1,2,3\n", "has no column sigma_meas_m"),
        (HEADING + "35,135,5,0.1\n135,35,5,0.1\n", "line 3: lat_deg is 135"),
        (HEADING + "35,135,5,-0.1\n", "sigma_meas_m is -0.1"),
        (HEADING + "35,135,five,0.1\n", "is not a number"),
        ("time," + HEADING + "1/2/24,35,135,5,0.1\n", "line 2: '1/2/24' is not a time"),
        (HEADING + "35,135,5,0.1\n", "needs 10 pierce points"),
    ],
)
def test_a_bad_file_gets_its_cause(cli, tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    done = cli("sbas", "grid", "--points", tmp_path / "bad.csv", "--json")
    assert (done.status, done.out) == (1, "") and cause in done.err


def test_empty_cells_and_epochs_between_steps_are_reported(points_file):
    points_file.write_text(points_file.read_text() + "2024-05-17T16:55:00,S001,G01,0,-20,180,,0.1,\n")
    points, warnings = read_points(points_file, 1800)
    assert len(points.epochs_s) < 3
    assert "line 362" in warnings[0] and "between the steps" in warnings[1]


@pytest.mark.parametrize(
    "arguments",
    [("grid",), ("threat",), ("grid", *SMALL, "--min-points", 40), ("grid", *SMALL, "--monitors", "NONE"),
     ("threat", *SMALL, "--storm-days", "soon"), ("availability", *SMALL, "--south", 50, "--north", 40)],
)  # fmt: skip
def test_wrong_usage(cli, arguments):
    assert cli("sbas", *arguments).status == 2


def test_tables_accumulate_through_files_and_feed_the_grid(cli, tmp_path):
    first, second, both = (tmp_path / f"{name}.csv" for name in "abc")
    cli("sbas", "threat", *SMALL, "--storm-days", "2024-03-01", "--csv", first)
    cli("sbas", "threat", *SMALL, "--storm-days", "2024-03-02", "--csv", second)
    merged = cli(
        "sbas", "threat", "--table", first, "--table", second, "--table", first, "--csv", both, "--json"
    ).json
    assert merged == cli("sbas", "threat", *SMALL, "--storm-days", "2024-03-01,2024-03-02", "--json").json
    assert merged["synthetic"] and merged["days"] == 2
    assert all(cell["max_residual_m"] is None for cell in merged["cells"] if not cell["samples"])
    assert "counted twice" in cli("sbas", "threat", "--table", first, "--table", both).err
    bare, bounded = (cli("sbas", "grid", *SMALL, *more, "--json").json for more in ((), ("--table", both)))
    assert bounded["sigma_rate_m"] == merged["sigma_rate_m"] > 0
    least_m = {(row["time"], row["lat_deg"], row["lon_deg"]): row["sigma_give_m"] for row in bare["grid"]}
    assert bounded["grid"]
    for row in bounded["grid"]:
        assert row["sigma_give_m"] > least_m[row["time"], row["lat_deg"], row["lon_deg"]]
    assert cli("sbas", "grid", *SMALL, "--table", both, "--threat-terms", "none").status == 2
    refused = cli("sbas", "grid", *SMALL, "--table", both, "--sigma-decorr-m", 0.2)
    assert refused.status == 1 and "c.csv" in refused.err and "sigma_decorr_m=0.35" in refused.err


def test_availability_lists_users_and_every_exceedance(cli):
    options = ("sbas", "availability", "--synthetic", "--days", 1, "--hours", 4, "--spacing", 8, "--json")
    loose = cli(*options, "--threat-terms", "none").json
    assert len(loose["integrity"]["listed"]) == loose["integrity"]["exceedances"] > 0
    assert all(abs(row["error_m"]) > row["bound_m"] for row in loose["integrity"]["listed"])
    noisy = cli(*options, "--threat-terms", "none", "--clock-orbit-variance", 100).json
    assert noisy["availability"] < loose["availability"] and noisy["median_vpl_m"] > loose["median_vpl_m"]
    assert len(loose["users"]) > 9 and loose["synthetic"]


def test_one_epoch_with_no_names_gives_availability_and_says_what_it_lacks(cli, tmp_path):
    points, path = scatter(count=150, spread=0.25), tmp_path / "one.csv"
    columns = np.column_stack([points.lat_deg, points.lon_deg, points.delay_m, points.sigma_m])
    np.savetxt(path, columns, delimiter=",", header=HEADING.strip(), comments="")
    done = cli("sbas", "availability", "--points", path, "--spacing", 10, "--json")
    assert done.json["best_availability"] > 0.9 and done.json["integrity"] is None
    for words in ("no temporal term", "no undersampled storm", "held over a day", "was not checked"):
        assert words in done.err
    assert "name no stations" in cli("sbas", "grid", "--points", path, "--monitors", 3).err
    assert "have no times" in cli("sbas", "grid", "--points", path, "--time", "2024-01-01").err


def test_the_grid_from_rinex_follows_the_true_ionosphere(cli, tmp_path):
    biases_ns = {station.name: 3.0 * index - 8 for index, station in enumerate(MONITORS)}
    Network(MONITORS[:6], FIRST_DAY_S, 4 * 3600, 60, receiver_bias_ns=biases_ns).write_rinex(tmp_path)
    found = cli("sbas", "grid", tmp_path, "--step", 900, "--workers", 1, "--json").json
    inner = [row for row in found["grid"] if row["rcm"] < 0.4]
    time_s, lat_deg, lon_deg, delay_m = np.array(
        [(from_iso(row["time"]), row["lat_deg"], row["lon_deg"], row["delay_m"]) for row in inner]
    ).T
    assert len(inner) > 100 and found["synthetic"]
    assert delay_m == pytest.approx(QuietIonosphere()(time_s, lat_deg, lon_deg), abs=0.35)


def test_a_local_cluster_is_no_network(cli, tmp_path):
    Network(stations_around(35, 135, [(0, 0), (5, 0), (0, 5)]), FIRST_DAY_S, 3 * 3600, 60).write_rinex(
        tmp_path
    )
    done = cli("sbas", "grid", tmp_path, "--workers", 1)
    assert done.status == 1 and "4 or more stations, hundreds of kilometres apart" in done.err


def test_samples_off_the_step_stand_for_its_epochs():
    network = Network(MONITORS[:1], FIRST_DAY_S + 7, 900, 30)
    points = pierce_points([network.delays(MONITORS[0])])
    assert (points.epochs_s - FIRST_DAY_S).tolist() == [0, 300, 600]
    assert points.delay_m == pytest.approx(
        network.ionosphere(points.time_s, points.lat_deg, points.lon_deg), abs=0.02
    )


def test_a_number_of_monitors_is_spread_over_the_network(cli, points_file):
    every, some = (
        cli("sbas", "grid", "--points", points_file, *more, "--json").json for more in ((), ("--monitors", 4))
    )
    assert max(row["points"] for row in some["grid"]) <= 32 < max(row["points"] for row in every["grid"])


def test_undated_points_never_count_as_unseen_by_a_table(cli, tmp_path):
    points, table = tmp_path / "points.csv", tmp_path / "table.csv"
    write_points(points, scatter(count=160))
    points.write_text("\n".join(line.partition(",")[2] for line in points.read_text().splitlines()))
    cli("sbas", "threat", "--points", points, "--csv", table)
    done = cli("sbas", "availability", "--points", points, "--table", table, "--spacing", 30, "--json")
    assert done.json["integrity"]["samples"] > done.json["integrity"]["unseen_samples"] == 0


def test_a_cluster_gives_the_same_table(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as cluster:
        remote = cli("sbas", "threat", *SMALL, "--scheduler", cluster.scheduler_address, "--json")
    assert remote.json == cli("sbas", "threat", *SMALL, "--json").json
