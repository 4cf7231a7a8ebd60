"""One set of rules for every table: nothing in it is passed over in silence."""

import csv
import io
import json
import random
import zipfile
from dataclasses import asdict

import numpy as np
import pytest

from ionodesk.approach.detection_file import read_detection_table
from ionodesk.errors import FileError
from ionodesk.formats.files import read_file
from ionodesk.formats.runways import RunwayTable
from ionodesk.formats.table import parse_table, read_table
from ionodesk.fronts.catalogue_file import read_catalogue
from ionodesk.gbas.service.schedule_file import read_schedule
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gnss.time import from_iso
from ionodesk.notices import listening, notify
from ionodesk.sbas.points_file import read_points
from ionodesk.sbas.table_file import read_threat_table
from ionodesk.threat.files import read_model

CATALOGUE = """satellite,start,elevation_deg,slope_mm_km,speed_m_s,width_km
G05,2003-10-30T21:20:00,35.5,212.5,1245,45.5
G07,2003-10-30T22:20:00,55.5,112.5,145,85.5
"""
DETECTION = (
    "rate_m_s,ground_s,air_s,elevation_deg\n0.01,900,300,5\n0.03,5,60,5\n0.01,150,200,45\n0.03,2,30,45\n"
)
MODEL = """elevation_deg,slope_mm_km,min_speed_m_s,max_speed_m_s,min_width_km,max_width_km,max_delay_m
15,375,10,750,25,200,50
65,425,,,,,
"""
POINTS = """time,station,satellite,lat_deg,lon_deg,vdelay_m,sigma_meas_m
2003-11-03T05:00:00,STAA,G01,26.5,135.5,6.5,0.25
2003-11-03T05:05:00,STBA,G02,40.5,126.5,4.5,0.45
"""
STATIONS = "station,lat_deg,lon_deg,height_m\nAAAA,47.5,8.5,432.5\nBBBB,50.5,0.5,76.5\n"
THREAT = """radius_low_km,radius_high_km,rcm_low,rcm_high,samples,max_residual_m,residual_m,time,igp_lat_deg,\
igp_lon_deg,case,user,max_change_m,change_samples,broadcast_s,days,fit,data
800,2100,0,0.5,7,1.5,-1.5,2003-11-03T05:00:00,35,135,all,STAA,0.5,9,300,2003-11-03,\
estimator=planar min_radius_km=800.0 max_radius_km=2100.0 x,synthetic
800,2100,0.5,1,3,2.5,2.5,2003-11-03T06:00:00,30,130,all,STBA,,,,,,
"""
RUNWAYS = """airport_ident,closed,le_ident,le_latitude_deg,le_longitude_deg,le_elevation_ft,le_heading_degT,\
le_displaced_threshold_ft,he_ident,he_latitude_deg,he_longitude_deg,he_elevation_ft,he_heading_degT,\
he_displaced_threshold_ft,length_ft,surface
ABCD,0,09,47.5,8.5,1400,91.5,300,27,47.5,8.6,1410,271.5,0,9000,ASP
ABCD,1,18,47.6,8.4,1390,181.5,,36,47.4,8.4,1420,1.5,200,4000,GRS
"""
SCHEDULE = """time,valid_until,satellite,sigma_vig_mm_km,sigma_pr_gnd_m,p_value,k_md_e
2020-03-01T00:00:00,2020-03-01T00:01:00,G01,6.4,0.24,0.00018,4.5
2020-03-01T00:05:00,2020-03-01T00:06:00,G02,8.4,0.3,0.00018,4.5
"""
_SLOTS = [f"{index}{slot}" for index in ("KP", "AP") for slot in range(1, 9)]
INDICES = ",".join(["DATE", "BSRN", *_SLOTS[:8], "KP_SUM", *_SLOTS[8:], "AP_AVG", "F10.7_DATA_TYPE"]) + "\n"
INDICES += "".join(
    f"2003-10-{day},2323,{'30,' * 8}240,{'15,' * 8}15,{kind}\n" for day, kind in ((28, "OBS"), (29, "PRD"))
)


def _points(path):
    points, warnings = read_points(path)
    for warning in warnings:
        notify(warning)
    return asdict(points)


def _schedule(path):
    schedule = asdict(read_schedule(path, GbasSettings(), 300.0))
    for notice in schedule.pop("notices"):
        if "refractivity_sigma" not in notice and "scale_height_m" not in notice:
            notify(notice)
    return schedule


def _content(path):
    (content,) = read_file(path)
    if content.error:
        raise content.error
    for warning in content.warnings:
        notify(warning)
    return getattr(content.value, "max_kp", content.value)


READERS = {
    "catalogue": (read_catalogue, CATALOGUE),
    "detection": (read_detection_table, DETECTION),
    "model": (read_model, MODEL),
    "points": (_points, POINTS),
    "stations": (_content, STATIONS),
    "threat": (lambda path: asdict(read_threat_table(path)), THREAT),
    "indices": (_content, INDICES),
    "runways": (lambda path: RunwayTable(path).runways("ABCD"), RUNWAYS),
    "schedule": (_schedule, SCHEDULE),
}


def heard(reader, tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    warnings = []
    with listening(warnings.append):
        return reader(tmp_path / "table.csv"), " ".join(warnings)


def _changed(rows, chance):
    """The rows after one slip of the hand, and the words of which a warning must hold one."""
    rows = [list(row) for row in rows]
    at = chance.randrange(len(rows[0]))
    name = rows[0][at]
    stem = name.split("_")[0]
    # The runway reader calls le_latitude_deg and le_elevation_ft by its own names.
    own = name.replace("itude", "").replace("long", "lon").replace("_ft", "_m")
    match chance.choice(["rename", "rename", "drop", "repeat", "repeat other", "repeat row", "move heading"]):
        case "rename":
            cut = chance.randrange(len(name))
            others = [
                "",
                "Wert",
                f"my {name}",
                name[:cut] + name[cut + 1 :],
                stem,
                f"{stem} (yd)",
                name.upper(),
            ]
            rows[0][at] = chance.choice(others)
            return rows, (name, own, f"'{rows[0][at]}'")
        case "drop":
            rows = [row[:at] + row[at + 1 :] for row in rows]
        case "repeat":
            rows = [[*row, row[at]] for row in rows]
        case "repeat other":
            rows = [[name.title() if row is rows[0] else "7", *row] for row in rows]
        case "repeat row":
            rows.insert(chance.randrange(1, len(rows)), chance.choice(rows))
            name = "repeat another"
        case "move heading":
            rows[:2] = rows[1], rows[0]
    return rows, (name, own)


@pytest.mark.parametrize("kind", READERS)
def test_a_changed_table_gives_the_same_result_a_warning_that_names_the_change_or_a_refusal(kind, tmp_path):
    reader, text = READERS[kind]
    clean, warnings = heard(reader, tmp_path, text)
    assert not warnings
    chance, refused = random.Random(kind), 0
    for _ in range(80):
        rows, names = _changed(list(csv.reader(io.StringIO(text))), chance)
        changed = "".join(",".join(row) + "\n" for row in rows)
        try:
            found, warnings = heard(reader, tmp_path, changed)
        except FileError:
            refused += 1
            continue
        assert repr(found) == repr(clean) or any(name in warnings for name in names), changed
    assert 0 < refused < 80


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (
            "Notes\nEach name stands by its lat and lon here\nand many more words follow in the line below\n",
            "text",
        ),
        (
            "Notes\nThe code of 2 files\nis relative to 1 place, and has 12 more words than the line above\n",
            "text",
        ),
        ("Our sites\nname lat lon\nAAAA 47.5 8.5 one cell too many\n", "stations"),
        ("station,x,y,z\nAAAA,1,2,3,4\n", "stations"),
    ],
)
def test_prose_is_no_station_table_and_a_faulty_table_still_is_one(tmp_path, text, kind):
    (tmp_path / "file.txt").write_text(text)
    (content,) = read_file(tmp_path / "file.txt")
    assert (content.kind, "headings" in content.error.cause) == (kind, kind == "stations")


def test_a_threat_table_without_one_of_its_rows_is_refused(tmp_path):
    heading, *rows = THREAT.splitlines()
    for row in rows:
        with pytest.raises(FileError):
            heard(read_threat_table, tmp_path, f"{heading}\n{row}\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Front speed (m/s)", "1245"),
        ("velocity [km/s]", "1.245"),
        ("Speed in km/h", "4482"),
        ("frontSpeed_mps", "1245"),
        ("Propagation velocity, m s-1", "1245"),
    ],
)
def test_a_heading_is_understood_with_its_unit(tmp_path, heading, cell):
    text = CATALOGUE.replace("speed_m_s", f'"{heading}"').replace("1245", cell)
    events, warnings = heard(read_catalogue, tmp_path, text)
    assert (events[0].speed_m_s, warnings) == (pytest.approx(1245), "")


@pytest.mark.parametrize(
    "heading", ["v", "Geschwindigkeit", "IPP speed (m/s)", "speed (mph)", "speed (km)", ""]
)
def test_a_column_that_could_be_the_speed_is_not_passed_over(tmp_path, heading):
    with pytest.raises(FileError, match="has no column speed_m_s, and"):
        heard(read_catalogue, tmp_path, CATALOGUE.replace("speed_m_s", heading))


def test_a_fast_front_under_another_heading_falls_outside_the_model(cli, tmp_path):
    text = CATALOGUE.replace("speed_m_s,width_km", "Front speed (m/s),Ramp width (km),Directon")
    (tmp_path / "other.csv").write_text(text.replace("45.5\n", "45.5,10\n"))
    done = cli("threat", "check", tmp_path / "other.csv", "--threat", "conus", "--json")
    assert [each["event"][:3] for each in done.json["outside"]] == ["G05"]
    assert "'Directon' (the nearest known heading is direction_deg) is not used" in done.err


def test_times_to_detect_keep_their_elevations_and_units(tmp_path):
    text = DETECTION.replace("elevation_deg", "elev_deg").replace("rate_m_s", "Rate (mm/s)")
    rows, warnings = heard(read_detection_table, tmp_path, text.replace("0.01", "10").replace("0.03", "30"))
    assert [(row.rate_m_s, row.elevation_deg) for row in rows] == [
        (0.01, 5),
        (0.03, 5),
        (0.01, 45),
        (0.03, 45),
    ]
    assert not warnings


def _times(heading, *cells):
    return parse_table(
        "\n".join([f"{heading};x", *(f"{cell};1" for cell in cells)]), "t", {"time": ()}
    ).times("time")


@pytest.mark.parametrize(
    "cell",
    [
        "2003-10-30T17:05:00", "2003/10/30 17:05", "30.10.2003 17:05:00", "30/10/2003 17:05",
        "10/30/2003 5:05 PM", "30-Oct-2003 17:05:00,0", "October 30, 2003 17:05", "20031030T170500",
    ],
)  # fmt: skip
def test_every_table_reads_the_same_dates(cell):
    assert _times("time", cell) == [from_iso("2003-10-30T17:05:00")]


def test_a_date_with_two_readings_is_settled_by_its_column_or_refused():
    assert np.diff(_times("time", "10/31/2003", "11/1/2003")) == [86_400]
    for cells in (["3/11/2003"], ["30/10/2003", "10/30/2003"]):
        with pytest.raises(FileError, match="two readings"):
            _times("time", *cells)


def test_times_headed_utc_gain_the_leap_seconds():
    assert _times("Time (UTC)", "2003-10-30 17:05") == [from_iso("2003-10-30T17:05:13")]


def test_a_second_table_in_an_archive_is_not_passed_over(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", "slope\n1\n")
        archive.writestr("b.csv", "slope\n2\n")
    with pytest.raises(FileError, match="several files"):
        read_table(tmp_path / "two.zip", {"slope": ()})


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_model, '// mine\n{\n "format": 1\n}', "JSON allows no comments"),
        (read_model, ' "format": 1,\n "name": "a"\n}', "not valid JSON"),
        (read_model, json.dumps({"format": "1"}), "without quotation marks"),
        (read_catalogue, json.dumps({"events": []}), "not a table but JSON"),
    ],
)
def test_broken_json_gets_its_true_cause(tmp_path, reader, text, cause):
    with pytest.raises(FileError, match=cause):
        heard(reader, tmp_path, text)
