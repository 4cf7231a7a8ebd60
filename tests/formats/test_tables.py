"""Tables as spreadsheets save them, and the station table."""

import numpy as np
import pytest

from ionodesk.errors import FileError
from ionodesk.formats.table import parse_table
from ionodesk.gnss.frames import geodetic
from tests.formats.rinex_samples import read

CLEAN = "station,lat_deg,lon_deg,height_m\nZÜRI,47.4581,-8.548,1432.5\nhers00gbr,50.8673,0.3363,76.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        GERMAN.encode("cp1252"),
        GERMAN.replace("1432,5", "1.432,5").encode(),
        ("sep=;\nOur stations;;;\n;;;\n" + GERMAN + ";;;\n").encode(),
        GERMAN.replace(";", "\t").encode("utf-16"),
        CLEAN.replace(",", "   ").encode(),
        CLEAN.replace("Ü", "U\u0308").replace("lat_deg,lon_deg", "Lat (°N),Longitude [deg E]").encode(),
        CLEAN.replace("1432.5", '"1,432.5"').replace("-8", "−8").encode(),
        CLEAN.replace(
            "station,lat_deg,lon_deg,height_m", '"Site", Latitude (°), LONGITUDE ,Height [m]'
        ).encode(),
        "\n".join('"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()).encode(),
    ],
)
def test_a_station_table_in_any_dress(tmp_path, content):
    found = read(tmp_path, content)
    assert (found.kind, list(found.value)) == ("stations", ["ZÜRI", "HERS"])
    assert all("Windows-1252" in warning for warning in found.warnings)
    assert geodetic(found.value["ZÜRI"]) == pytest.approx((47.4581, -8.548, 1432.5))


def test_cartesian_positions(tmp_path):
    found = read(tmp_path, "Name;X;Y;Z\nBRUS;4027893,6;307045,9;4919475,2\n").value
    assert found["BRUS"].tolist() == [4027893.6, 307045.9, 4919475.2]


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        (CLEAN.replace("50.8673", "north"), "'north' in column lat_deg is not a number", 3),
        (CLEAN.replace("50.8673", "150.8673"), "out of range", 3),
        (CLEAN.replace(".", ","), "7 cells under 4 headings", 2),
        (CLEAN + "HERS,1,2,3\n", "second, different position", 4),
        ("station,x,y,z\nBRUS,4027.8,307.0,4919.4\n", "not on the ground", 2),
        ("station,lat\nBRUS,50\n", "needs the columns", None),
        ("station,lat,lon (°W)\nBRUS,50,4\n", "needs the columns", None),
        ("Estación;Latitud;Longitud\nBRUS;50;4\n", "needs a column 'station'", None),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, words, line):
    error = read(tmp_path, text).error
    assert words in error.cause
    assert error.line == line


def test_a_number_with_two_readings_is_never_guessed():
    def slopes(text):
        return parse_table(text, "table", {"slope": ()}).numbers("slope")

    assert slopes("slope;x\n1,250;a\n").tolist() == [1.25]
    assert slopes('slope\n"1,250"\n3.5\n').tolist() == [1250, 3.5]
    assert np.array_equal(slopes("slope,x\n1.250,a\n,b\n"), [1.25, np.nan], equal_nan=True)
    for text in ('slope,x\n"1,250",a\n', "slope;x\n1.250;a\n3,5;b\n"):
        with pytest.raises(FileError, match="two readings"):
            slopes(text)


def test_missing_and_doubled_columns():
    with pytest.raises(FileError, match="has no column width"):
        parse_table("slope,speed\n1,2\n", "table", {"slope": (), "width": ()})
    with pytest.raises(FileError, match="two columns slope"):
        parse_table("slope,Slope\n1,2\n", "table", {"slope": ()})


def test_exported_delays_are_no_station_table(tmp_path):
    assert read(tmp_path, "time,station,satellite,lat_deg,lon_deg\n0,A,G01,1,2\n").kind == "table"


def test_a_row_of_units_is_passed_over_only_if_they_are_the_right_ones(tmp_path):
    heading, rows = CLEAN.split("\n", 1)
    found = read(tmp_path, f"{heading}\n-,°,degrees,[m]\n{rows}")
    assert (list(found.value), found.warnings) == (["ZÜRI", "HERS"], ())
    assert read(tmp_path, f"{heading}\n,deg,deg,ft\n{rows}").error.line == 2
    assert len(parse_table("slope\nmm/km\n5\n", "table", {"slope_mm_km": ("slope",)})) == 1
