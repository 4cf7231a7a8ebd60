"""`ionodesk screen`: the reference files, the published findings, and bad input."""

import csv
import subprocess
import sys

import pytest

from ionodesk.formats.navigation_writer import write_navigation
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.simulation.network import Network, stations_around
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.files import write_model

SITE = ("--lat", 35.04, "--lon", -89.98, "--threat", "conus")
BRIEF = (*SITE, "--hours", 2, "--step", 1800)


def column(document, name):
    return [epoch[name] for epoch in document["epochs"]]


@pytest.mark.parametrize("site", ["bangkok", "bremen", "memphis"])
def test_reference_files(cli, data, monkeypatch, site):
    command, *lines = (data / "reference" / f"screening_{site}.csv").read_text().splitlines()
    rows = list(csv.DictReader(lines))
    monkeypatch.chdir(data / "almanacs")
    exact, rounded = (cli(*command.split()[2:], *flags).json for flags in (["--no-rounding"], []))
    for name in rows[0]:
        expected = pytest.approx([float(row[name]) for row in rows], abs=1e-3)
        assert column(exact, name) == expected, name
        if name not in ("sigma_pr_gnd_factor", "vpl_inflated_m"):
            assert column(rounded, name) == expected, name
    assert rounded["points"][0]["max_miev_inflated_m"] <= 28.8


def test_bremen_stays_below_20_m_and_needs_no_inflation_as_in_mayer_2009(cli, data):
    almanac = data / "almanacs" / "test_input_yuma377.txt"
    found = cli("screen", "--preset", "bremen", "--almanac", almanac, "--start", "2007-01-02", "--json").json
    near, far = found["points"]
    assert 10 < near["max_miev_m"] < 20 < far["max_miev_m"]
    assert (found["inflated_epochs"], found["availability"]) == (0, 1)
    assert "taken as 2006-11" in found["orbits"]


def test_bangkok_needs_ground_inflation_more_often_as_more_are_lost_as_in_rungruengwajiake_2017(cli, data):
    counts = []
    for lost in (1, 2, 3):
        almanac = data / "almanacs" / "20160331.alm"
        found = cli("screen", "--preset", "bangkok", "--almanac", almanac, "--lost", lost, "--json").json
        raised = [epoch for epoch in found["epochs"] if epoch["sigma_pr_gnd_factor"] > 1]
        assert {epoch["sigma_vig_mm_km"] for epoch in raised} == {25.5}
        counts.append(len(raised))
    assert 0 < counts[0] < counts[1] < counts[2]


def test_sem_and_yuma_and_a_galileo_almanac(cli, data):
    folder = data / "almanacs"
    assert "29 GPS" in cli("screen", *BRIEF, "--almanac", folder / "current.al3", "--json").json["orbits"]
    files = ("--almanac", folder / "alm_gps_ed259.txt", "--almanac", folder / "alm_gal_ed259.txt")
    read, built_in = (
        cli("screen", *BRIEF, *files, "--json").json,
        cli("screen", *BRIEF, *files[:2], "--galileo", "--json").json,
    )
    assert min(column(read, "satellites")) > 12
    assert column(read, "vpl_h0_m") == pytest.approx(column(built_in, "vpl_h0_m"), abs=1e-3)
    refused = cli("screen", *BRIEF, "--almanac", folder / "almglonass.txt")
    assert (refused.status, "no healthy GPS" in refused.err) == (1, True)


def test_a_damaged_almanac_is_refused(cli, data, tmp_path):
    (path := tmp_path / "cut.alm").write_bytes((data / "almanacs" / "almmops.txt").read_bytes()[:9000])
    done = cli("screen", *BRIEF, "--almanac", path)
    assert (done.status, "cut.alm" in done.err, "damaged" in done.err) == (1, True, True)


def test_navigation_files_give_the_sky_of_their_almanac_and_no_more(cli, tmp_path):
    almanac = standard_constellation()
    write_navigation(
        path := tmp_path / "nav.rnx", almanac, almanac.applicability_s, almanac.applicability_s + 14400
    )
    start = ("--start", "1993-07-01T00:00")
    found, expected = (cli("screen", *BRIEF, *start, *more, "--json").json for more in (["--nav", path], []))
    assert column(found, "miev_m") == pytest.approx(column(expected, "miev_m"), abs=1e-3)
    done = cli("screen", *SITE, "--nav", path)
    assert (done.status, "no orbits for 1993-07-01T0" in done.err) == (1, True)


def test_one_stations_navigation_file_is_called_partial(cli, data):
    done = cli("screen", *BRIEF, "--nav", data / "formats" / "nav" / "07590920.05n", "--json")
    assert "only part of GPS" in done.json["warnings"][1]
    assert "only part of GPS" in done.err


@pytest.mark.parametrize("method", ["common", "targeted"])
def test_an_epoch_that_cannot_be_protected_says_so(cli, tmp_path, method):
    lax = (
        "--set",
        "gbas.fasval_m=100",
        "--point",
        "6,5",
        "--set",
        "gbas.k_ffmd=1",
        "--set",
        "gbas.k_md_e=1",
        "--inflation",
        method,
    )
    done = cli("screen", *BRIEF, *lax, "--csv", tmp_path / "out.csv", "--json")
    assert (done.json["availability"], done.json["unprotected_epochs"]) == (0, 4)
    assert column(done.json, "sigma_vig_mm_km") == [None] * 4
    assert "cannot be protected" in done.json["outages"][0]["reason"]
    assert "cannot be protected" in done.err
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(row["protected"], row["sigma_pr_gnd_m"]) for row in rows] == [("no", "")] * 4


def test_the_csv_holds_every_satellite_on_the_broadcast_steps(cli, tmp_path):
    found = cli("screen", *BRIEF, "--sigma-vig", 2.07, "--csv", tmp_path / "out.csv", "--json").json
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert len(rows) == sum(column(found, "satellites"))
    for name, step in (("sigma_vig_mm_km", 0.1), ("sigma_pr_gnd_m", 0.02), ("p_value", 5e-6)):
        steps = [float(row[name]) / step for row in rows]
        assert steps == pytest.approx([round(count) for count in steps], abs=1e-9)


def test_a_quiet_network_gains_availability_over_the_fixed_model(cli, tmp_path):
    stations = stations_around(35.04, -89.98, [(0, 0), (0, 30), (28, 9), (17, -24), (-17, -24), (-28, 9)])
    Network(stations, standard_constellation().applicability_s, 1800, 30).write_rinex(tmp_path)
    found = cli("screen", *SITE, "--threat", "brazil", "--step", 120, "--network", tmp_path, "--json").json
    assert found["synthetic"]
    assert 14 <= len(found["epochs"]) <= 16
    assert found["availability"] > found["availability_without_network"] + 0.3
    assert "missed detection of 0.0001" in " ".join(found["warnings"])


def test_fewer_than_four_satellites_is_an_outage(cli):
    found = cli("screen", *BRIEF, "--mask", 60, "--json").json
    assert (found["availability"], found["max_miev_m"]) == (0, None)
    assert set(column(found, "outage")) == {"fewer than four satellites"}
    assert "fewer than four satellites" in cli("screen", *BRIEF, "--mask", 90).out


def test_an_icao_code_and_a_threat_file(cli, tmp_path):
    write_model(path := tmp_path / "own.json", BUILTIN_MODELS["apac"].replace(name="own"))
    found = cli("screen", "--icao", "vtbs", "--threat", path, "--hours", 1, "--json").json
    assert (found["threat"], "Suvarnabhumi" in found["site"], "13.68° N" in found["site"]) == (
        "own",
        True,
        True,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--lat", 91), "lat_deg"),
        (("--lat", "nan"), "lat_deg"),
        (("--sigma-vig", 26), "25.5"),
        (("--lost", -1), "lost"),
        (("--step", 0), "step_s"),
        (("--hours", 8000, "--step", 1), "100,000 epochs"),
        (("--start", "soon"), "not a time"),
        (("--start", "1970-01-01"), "1980"),
        (("--start", "2020-01-01T18:00", "--night"), "local night"),
        (("--threat", "atlantis"), "atlantis"),
        (("--icao", "KMEM"), "either"),
        (("--point", "6"), "needs a TEL"),
        (("--point", "near"), "--point"),
        (("--point", "nan,3"), "finite"),
        (("--outage", "G77"), "G77"),
        (("--mask-sector", "10,10,5"), "two different"),
        (("--set", "gbas.colour=1"), "colour"),
        (("--set", "gbas.receivers=1"), "receivers"),
        (("--set", "site.lat_deg.real=1"), "real"),
    ],
)
def test_impossible_settings_are_wrong_usage(cli, arguments, words):
    done = cli("screen", *BRIEF, *arguments, "--json")
    assert (done.status, done.out) == (2, "")
    assert words in done.err


def test_it_does_not_import_qt():
    code = "import sys, ionodesk.cli.screen; sys.exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_what_weakens_a_result_is_in_its_warnings(cli):
    (always,) = cli("screen", *BRIEF, "--outage", "G05", "--json").json["warnings"]
    assert "screened points only, and must not be broadcast" in always
    _, unrounded, idle = cli("screen", *BRIEF, "--outage", "G05,2024-01-01", "--no-rounding", "--json").json[
        "warnings"
    ]
    assert "G05 holds at no epoch" in idle and "Rounding is off" in unrounded


def test_the_broadcast_of_a_synthetic_model_is_labelled(cli, tmp_path):
    model, saved = tmp_path / "made.toml", tmp_path / "broadcast.csv"
    write_model(model, BUILTIN_MODELS["conus"].replace(name="made", synthetic=True))
    assert cli("screen", *BRIEF, "--threat", model, "--csv", saved, "--json").json["synthetic"]
    assert {row["data"] for row in csv.DictReader(saved.read_text().splitlines())} == {"synthetic"}
