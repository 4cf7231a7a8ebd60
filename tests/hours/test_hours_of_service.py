"""From a synthetic low-latitude archive to windows, their verdicts, their values and their monitoring."""

import csv
import shutil
from datetime import date
from itertools import product

import numpy as np
import pytest

from ionodesk.api import Assessment
from ionodesk.figures.answer import answer_facts
from ionodesk.figures.hours.sheet import timetable_sheet
from ionodesk.fronts.event import Event
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.lost_satellites import availability_by_lost
from ionodesk.gbas.protection import geometry_matrix, protection_levels
from ionodesk.gbas.site import Site
from ionodesk.gnss.time import day_start_s, from_iso
from ionodesk.hours.proposal import WindowSettings
from ionodesk.hours.timetable import day_and_night
from ionodesk.hours.windows import ALL_MONTHS
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import silent
from ionodesk.simulation.bubble_nights import BubbleNights
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import Network, stations_around
from ionodesk.study.conclusion import conclusion_so_far
from ionodesk.study.conclusion.verdicts import CaseConclusion, WindowVerdict
from ionodesk.study.document import Study
from ionodesk.study.options.changes import Bench
from ionodesk.study.options.hours import HOURS
from ionodesk.study.parts.screening import Case
from ionodesk.study.step import Results
from ionodesk.study.steps.hours import hours_step, window_steps
from ionodesk.study.steps.window_changes import changes_step
from ionodesk.study.storage import read_study
from ionodesk.study.windows import seen_from
from tests.study.campaigns import quick

LAT_DEG, LON_DEG = 10.0, 0.0  # So that local time is GPS time.
STATIONS = stations_around(LAT_DEG, LON_DEG, [(0, 0), (18, 4), (-5, 20), (9, -17)])
CALM = QuietIonosphere(9, 14)


def at(day, hour):
    return day_start_s(date(2024, 3, day)) + 3600 * hour


def write(folder, day, hour, field):
    Network(STATIONS, at(day, hour - 0.75), 5400, 30, combined(CALM, field)).write_rinex(folder)
    return folder


def front(day, hour, slope_mm_km):
    return PlaneRamp(LAT_DEG, LON_DEG, at(day, hour), slope_mm_km, 40, 300, 200)


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """A study with a night of bubbles and a calm noon."""
    folder = tmp_path_factory.mktemp("hours")
    write(folder / "data", 1, 22, BubbleNights(LAT_DEG, LON_DEG, ALL_MONTHS, share_of_nights=1))
    write(folder / "data", 2, 12, front(2, 12, 0))
    assessment = quick(Assessment(workers=1))
    assessment.set_airport((LAT_DEG, LON_DEG), headings_deg=[70])
    answer = assessment.assess(folder / "data")
    assessment.save(folder / "case.ionodesk")
    return folder, answer


def test_bubbles_stay_in_the_night_and_two_days_show_little(assessed):
    _, answer = assessed
    day, night = answer["windows"]
    assert (day["from_h"], day["to_h"], day["threat"], day["max_slope_mm_km"]) == (6, 18, "conus", 425)
    assert (night["from_h"], night["to_h"], len(night["months"])) == (18, 6, 12)
    assert night["max_slope_mm_km"] >= 860
    assert day["verdict"] == "cannot be shown"
    (case,) = answer["conclusion"]["cases"]
    assert "thin-evidence" in case["rules"]
    assert {each["text"][:6] for each in case["obstacles"] if each["rule"] == "unreviewed"} == {"Night:"}


def test_the_answer_names_the_window_of_each_figure(assessed):
    conclusion = conclusion_so_far(read_study(assessed[0] / "case.ionodesk").study, Results())
    day, night = answer_facts(conclusion).items[0].value.splitlines()
    assert day == "Day: 425 mm/km" and night.startswith("Night: ")


def test_a_steep_front_at_noon_fails_the_monitor_and_raises_the_days_model(assessed, cli, tmp_path):
    folder = shutil.copytree(assessed[0], tmp_path / "copy")
    study, new = folder / "case.ionodesk", write(tmp_path / "new", 5, 12, front(5, 12, 380))
    monitored = cli("monitor", study, new, "--workers", 1, "--json")
    assert monitored.status == 1
    outside = {(each["model"], each["reasons"][0].split()[0]) for each in monitored.json["outside"]}
    assert ("conus", "slope") in outside

    again = cli("assess", folder / "data", new, "--save", study, "--workers", 1, "--json").json
    day, night = again["windows"]
    at_noon = [each["slope_mm_km"] for each in again["episodes"] if each["start"].startswith("2024-03-05")]
    assert (day["from_h"], day["to_h"]) == (6, 18)
    assert night["max_slope_mm_km"] >= day["max_slope_mm_km"] >= max(at_noon) > 425


def test_a_closed_night_leaves_the_verdict_and_the_values_to_the_day(assessed, cli, tmp_path):
    study = shutil.copytree(assessed[0], tmp_path / "copy") / "case.ionodesk"
    cli("study", "set", study, "screening.cases.0.span.start", "2024-03-01T17:55:00")
    done = cli("hours", study, "--close", "night", "--csv", tmp_path / "values.csv", "--workers", 1, "--json")
    assert done.json["conclusion"].endswith("no service is offered from 18:00 to 06:00 all year.")
    assert done.json["year_availability"] == pytest.approx(done.json["windows"][0]["availability"] / 2)
    with (tmp_path / "values.csv").open(encoding="utf-8-sig") as file:
        sent = {row["time"][11:16] for row in csv.DictReader(file) if row["sigma_pr_gnd_m"]}
    assert sent == {f"17:5{minute}" for minute in range(5, 10)}
    assert "has no window 'dusk'" in cli("hours", study, "--close", "dusk").err


def test_an_episode_counts_in_every_window_that_could_have_seen_it():
    windows, site = day_and_night(19, 3), Site(lat_deg=LAT_DEG, lon_deg=LON_DEG)

    def names(hour, lon_deg):
        event = Event(
            satellite="G01", start=at(9, hour), end=at(9, hour + 0.1), elevation_deg=30, ipp_lon_deg=lon_deg
        )
        return [each.name for each in windows if seen_from(each, [event], site, WindowSettings())]

    assert names(22, 0) == ["Night"]
    assert names(20, 0) == names(3.5, 0) == ["Day", "Night"]
    assert names(22, 120) == ["Day"]  # It is 06:00 there.
    assert names(12, 0) == ["Day", "Night"]  # No bubble, so it may come at any hour.
    assert names(22, None) == ["Day", "Night"]
    site = site.replace(lat_deg=50)  # Nor is it one here.
    assert names(22, 0) == ["Day", "Night"]


@pytest.fixture(scope="module")
def two_sigmas():
    """An hour around dusk, with another σ_vig by day than by night."""
    day, night = day_and_night(18, 6)
    case = Case(
        name="A", site=Site(lat_deg=LAT_DEG, lon_deg=LON_DEG, heading_deg=70), threat="apac"
    ).as_a_station()
    case = case.replace(
        windows=(day.replace(threat="conus", sigma_vig_mm_km=4), night.replace(sigma_vig_mm_km=15)),
        span=case.span.replace(start=at(1, 17.5), hours=1),
        service=case.service.replace(draws=1000),
    )
    return Study().with_value("screening.cases.0", case), Results(Pool(1))


def test_the_change_of_sigma_vig_passes_the_check_of_a_joined_file(two_sigmas, cli, tmp_path):
    study, results = two_sigmas
    changes = results.get(changes_step("A"), study)
    assert changes.passed
    assert set(changes.checks) == {"Day", "Night"}
    np.testing.assert_allclose(changes.joined.sigma_vig_mm_km[28:32], [4, 4, 15, 15])
    assert changes.joined.times_s[30] == from_iso("2024-03-01T18:00:00")
    # Every period is safe under the day's model, with whatever its predecessor sent.
    changes.write_broadcast(tmp_path / "joined.csv", synthetic=False)
    place = ("--lat", LAT_DEG, "--lon", LON_DEG, "--heading", study.screening.case.site.heading_deg)
    checked = cli(
        "screen", *place, "--threat", "conus", "--cover", "service", "--check", tmp_path / "joined.csv"
    )
    assert checked.status == 0, checked.out + checked.err


def test_the_sheet_gives_the_timetable_and_what_differs_between_its_windows(two_sigmas):
    study, results = two_sigmas
    case = study.screening.case
    rows = dict(timetable_sheet(case, [results.get(step, study) for step in window_steps(case)]).rows)
    assert rows["Timetable: Night"].startswith("18:00 to 06:00 local mean solar time (18:00 to 06:00 UTC)")
    assert (rows["Day: Nominal σ_vig"], rows["Night: Nominal σ_vig"]) == ("4 mm/km", "15 mm/km")
    assert "Ground station" in rows


def test_the_screened_sky_comes_two_hours_earlier_each_month(two_sigmas):
    study, results = two_sigmas
    cells = np.array(results.get(hours_step("A"), study).by_month_and_hour, dtype=float)
    assert np.flatnonzero(np.isfinite(cells[2])).tolist() == [15, 16, 17, 18]
    assert np.flatnonzero(np.isfinite(cells[5])).tolist() == [9, 10, 11, 12]


def test_a_lost_satellite_lowers_the_availability_and_too_many_end_it(two_sigmas):
    study, results = two_sigmas
    served = results.get(window_steps(study.screening.case)[0], study).service
    by_lost = availability_by_lost(served, 4)
    assert by_lost[0] == served.overall.all_in_view > by_lost[1] > by_lost[2] > 0
    assert not by_lost[3:].any()  # The case assumes two.

    # One subset and one runway end at a time.
    fleet, shares = served.fleet, []
    point = fleet.zones[0].farthest
    for epoch in served.screening.epochs:
        sky, sent = epoch.sky, epoch.inflated.broadcast
        usable = np.ones(len(sky.satellites), dtype=bool)
        for lost, end, gbas in product(range(len(usable)), fleet.ends, fleet.classes.values()):
            kept = np.arange(len(usable)) != lost
            geometry = geometry_matrix(sky.elevation_deg[kept], sky.azimuth_deg[kept], end.heading_deg)
            values = BroadcastValues(sent.sigma_vig_mm_km, sent.sigma_pr_gnd_m[kept], sent.p_value[kept])
            vertical, _ = protection_levels(geometry, sky.elevation_deg[kept], gbas, point, values)
            usable[lost] &= vertical.largest_m <= gbas.fasval_m
        shares.append(0 if epoch.outage else usable.mean())
    assert by_lost[1] == pytest.approx(np.mean(shares))


def test_the_options_offer_to_close_the_night_only_where_bubbles_come(two_sigmas):
    study, results = two_sigmas
    plain = study.with_value("screening.cases.0.windows", ())
    # The case's own model is less steep than the region's, so a proposed night takes the region's.
    for each, night_model in ((study, ""), (plain, "brazil")):
        (change,) = HOURS.offers(Bench(each, results, silent))
        windows = change.apply(each).screening.case.windows
        assert [(w.name, w.threat, w.served) for w in windows] == [
            ("Day", "conus", True),
            ("Night", night_model, False),
        ]
    assert not list(
        HOURS.offers(Bench(plain.with_value("screening.cases.0.site.lat_deg", 50), results, silent))
    )


def test_the_conclusion_reads_by_hours_and_months():
    verdicts = zip(day_and_night(18, 7, (9, 10, 11, 12, 1, 2, 3)), ("met", "not met", "met"), strict=True)
    concluded = CaseConclusion("SBGL", (), (), windows=tuple(WindowVerdict(*each) for each in verdicts))
    assert concluded.sentence.startswith(
        "SBGL: the requirements are met from 07:00 to 18:00 all year, and from 18:00 to 07:00, from April to "
        "August; not met from 18:00 to 07:00, from September to March."
    )


def test_a_middle_latitude_keeps_one_window(assessed_once):
    answer = assessed_once[1]
    (window,) = answer["windows"]
    assert (window["from_h"], window["to_h"], window["threat"]) == (0, 24, answer["threat"]["name"])
    assert window["verdict"] == answer["conclusion"]["verdict"]
