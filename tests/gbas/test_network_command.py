"""`ionodesk network`, `screen --network` for a service, and the report's chapter."""

import csv

import pytest

from ionodesk.charts.content import Facts
from ionodesk.gbas.network.settings import ring_km
from ionodesk.gnss.time import from_iso
from ionodesk.report.chapters.network import chapter
from ionodesk.report.section import Sources
from ionodesk.simulation.fields import PlaneRamp, combined
from ionodesk.simulation.network import Network, stations_around
from ionodesk.study.fresh import new_study
from ionodesk.study.step import Results
from tests.gbas.network_fields import RIO, START_S

AT_RIO = (
    "--icao",
    "SBGL",
    "--heading",
    74,
    "--threat",
    "brazil",
    "--hours",
    0.1,
    "--start",
    "2024-03-20T02:00",
)
SITE = (
    "--lat",
    RIO.lat_deg,
    "--lon",
    RIO.lon_deg,
    "--threat",
    "brazil",
    "--cover",
    "service",
    "--distances",
    "1,3",
    "--draws",
    1000,
)


def test_five_stations_earn_what_one_does_not(cli):
    one = cli("network", *AT_RIO, "--station", "0,0", "--json")
    assert one.json["availability_quiet"] == one.json["availability_without"] and "earns nothing" in one.err
    five = cli("network", *AT_RIO, "--propose", 5, "--json").json
    assert five["availability_quiet"] > one.json["availability_quiet"] + 0.15
    assert five["mean_sigma_pr_gnd_factor"] < five["mean_sigma_pr_gnd_factor_without_network"]
    assert five["network"]["missed_detection_probability"] == 1e-4 and five["network"]["check"]["passed"]
    standing = {
        row["elevation_deg"]: row["slope_mm_km"]
        for row in five["undetected"]
        if row["closing_speed_m_s"] == 0
    }
    assert standing[90] < standing[30] < standing[10] == 860


@pytest.mark.parametrize(
    "wrong",
    [
        (),
        ("--station", "3"),
        ("--station", "1,nan"),
        ("--station", "1,2", "--station", "1,2"),
        ("--propose", 0),
    ],
)
def test_bad_stations_are_wrong_usage(cli, wrong):
    assert cli("network", *AT_RIO, *wrong).status == 2


def test_a_service_stops_at_an_alert_and_its_file_passes_the_check(cli, tmp_path):
    calm = Network(
        stations_around(RIO.lat_deg, RIO.lon_deg, ring_km(6, 22).tolist()), START_S + 10_800, 1830, 30
    )
    track = max(calm.delays(calm.stations[0]).tracks.values(), key=lambda each: each.elevation_deg.min())
    front = PlaneRamp(track.ipp_lat_deg[46], track.ipp_lon_deg[46], track.time_s[46], 400, 30, 150, 180)
    Network(calm.stations, START_S + 10_800, 1830, 30, combined(calm.ionosphere, front)).write_rinex(
        tmp_path / "day"
    )
    path = tmp_path / "values.csv"
    done = cli("screen", *SITE, "--network", tmp_path / "day", "--csv", path, "--json").json
    assert done["fit_to_broadcast"] and done["network"]["cut_by_alerts"] >= 1
    rows = [
        row for row in csv.DictReader(path.read_text().splitlines()) if row["satellite"] == track.satellite
    ]
    last = [row for row in rows if float(row["slope_mm_km"]) < 860][-1]
    assert from_iso(last["valid_until"]) <= track.time_s[47] + 2 < from_iso(last["time"]) + 300
    assert last["outage"] and float(rows[0]["slope_mm_km"]) == 860
    assert cli("screen", *SITE, "--nav", next(tmp_path.glob("day/ORBITS*")), "--check", path).status == 0


def test_the_report_has_the_gain_and_says_that_the_year_is_lacking():
    study = new_study().with_value("screening.cases.0.span.hours", 0.05)
    blocks = chapter(Sources(study.replace(network=study.network.placed(ring_km(6, 25))), Results())).blocks
    assert next(block for block in blocks if isinstance(block, Facts)).items[2].label == "Gain"
    assert "needs an archive" in blocks[-1]
