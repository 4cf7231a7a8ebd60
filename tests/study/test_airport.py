"""The one airport: its runways, its datums, and what follows it."""

from pathlib import Path

import pytest

from ionodesk.errors import FileError, SettingError
from ionodesk.gbas.site import airport_site
from ionodesk.gnss.geoid import geoid_height_m
from ionodesk.notices import listening
from ionodesk.study.airports import find_airport, with_runways
from ionodesk.study.document import Study
from ionodesk.study.overrides import overrides, without_overrides
from ionodesk.study.parts.airport import Airport, RunwayEnd
from ionodesk.study.parts.screening import presets
from ionodesk.study.reach import reach
from ionodesk.study.steps.sbas_broadcast import airport_place
from ionodesk.study.storage import read_study, write_study

# Made-up runways at Reno's code. The second one's heading is wrong on purpose.
TABLE = """airport_ident,closed,le_ident,le_latitude_deg,le_longitude_deg,le_elevation_ft,le_heading_degT,\
le_displaced_threshold_ft,he_ident,he_latitude_deg,he_longitude_deg,he_elevation_ft,he_heading_degT
KRNO,0,17,39.56,-119.77,4400,180,1000,35,39.53,-119.77,4400,360
KRNO,0,8,39.5,-119.78,,77,,26,39.5,-119.75,,257
KRNO,1,12,,,,135,,30,,,,315
KRNO,0,03,,,,,,21,,,,
XXXX,0,01,north,,,,,19,,,,
"""

pytestmark = pytest.mark.filterwarnings("ignore::ionodesk.notices.InputWarning")


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "runways.csv").write_text(TABLE, "utf-8")
    return path


@pytest.fixture(scope="module")
def reno():
    return find_airport("krno")


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "expected_m"),
    [(38.628155, 269.779155, -31.63), (-14.621217, -54.978886, -2.97), (38.625473, 359.9995, 50.07)],
)
def test_the_geoid_meets_test_values_of_egm96(lat_deg, lon_deg, expected_m):
    assert geoid_height_m(lat_deg, lon_deg) == pytest.approx(expected_m, abs=0.6)


def test_an_elevation_becomes_a_height_above_the_ellipsoid(reno):
    assert reno.elevation_m == pytest.approx(4415 * 0.3048, abs=0.5)
    assert reno.site.height_m == airport_site("KRNO").height_m == pytest.approx(reno.elevation_m - 24, abs=1)
    facts = dict(reno.facts())
    assert "mean sea level" in facts["Elevation"]
    assert "ellipsoid" in facts["Station height"]


def test_an_unknown_code_says_what_to_do():
    with pytest.raises(SettingError, match="give KRNO"):
        find_airport("RNO")
    with pytest.raises(SettingError, match="give the coordinates"):
        find_airport("QQQQ")


def test_the_real_table_gives_renos_six_ends(reno, data):
    airport = with_runways(reno, data / "airports" / "runways.csv.gz", headings_deg=[180])
    assert [end.name for end in airport.served] == ["17L", "17R"]
    assert {end.name: end.heading_deg for end in airport.runway_ends if not end.served} == {
        "08": 90, "26": 270, "35R": 360, "35L": 360,
    }  # fmt: skip
    assert airport.served[0].elevation_m == pytest.approx(1345.7)


def test_unusable_runways_are_left_out_and_a_wrong_heading_is_corrected(reno, table):
    with listening((said := []).append):
        airport = with_runways(reno, table)
    assert {end.name: round(end.heading_deg) for end in airport.served} == {
        "17": 180, "35": 360, "08": 90, "26": 270,
    }  # fmt: skip
    assert airport.served[0].lat_deg == pytest.approx(39.56 - 304.8 / 111_000, abs=1e-5)
    for words in ("12/30 of KRNO is closed", "03/21 of KRNO has no true heading", "heading of 77°"):
        assert sum(words in text for text in said) == 1


@pytest.mark.parametrize(
    ("name", "message"), [("12", "closed.*Choose another"), ("3", "from the chart"), ("99", "ends are 17")]
)
def test_a_runway_that_cannot_be_served_is_refused(reno, table, name, message):
    with pytest.raises(SettingError, match=message):
        with_runways(reno, table, [name])


def test_a_heading_of_no_open_runway_is_used_with_a_warning(reno, table):
    with listening((said := []).append):
        assert with_runways(reno, table, headings_deg=[135]).headings_deg == (135,)
    assert "is closed" in said[-1]
    with pytest.raises(FileError, match="lists no runway at KMEM"):
        with_runways(find_airport("KMEM"), table)


def test_every_workspace_follows_the_airport(reno, table):
    study = Study().with_value("airport", with_runways(reno, table, ["17", "26"]))
    study = study.with_value("airport.gbas.gad", "B").with_value("airport.gbas.smoothing_s", 30)
    case, approach = study.screening.case, study.approach
    for place in (case.site, approach.sky.site, study.fronts.simulation, airport_place(study)):
        assert (place.lat_deg, place.lon_deg) == (reno.lat_deg, reno.lon_deg)
    assert case.service.headings_deg(case.site.heading_deg) == (180, 270)
    assert (approach.path.heading_deg, approach.path.smoothing_s, approach.sky.gbas.gad) == (180, 30, "B")
    # 6.76 km to the end of the pavement, less 0.30 km of displacement, plus 0.88 km on the glide path.
    assert case.service.max_distance_km == pytest.approx(7.4, abs=0.11)
    assert not overrides(study)


def test_an_override_stays_is_shown_and_can_be_taken_back(reno):
    study = Study().with_value("airport", reno).with_value("screening.cases.0.gbas.receivers", 2)
    study = study.with_value("airport.gbas.receivers", 4).with_value("airport.gbas.gad", "A")
    assert (study.screening.case.gbas.receivers, study.screening.case.gbas.gad) == (2, "A")
    assert [str(each) for each in overrides(study)] == ["Receivers (M): 2, where the airport has 4."]
    assert not overrides(without_overrides(study, "screening.cases.0"))


def test_a_case_at_another_airport_keeps_its_own_runway(reno):
    study = Study().with_value("airport", with_runways(reno, headings_deg=[180]))
    study = study.replace(screening=study.screening.adding(presets()["Memphis"]))
    study = study.with_value("airport.runway_ends.0.heading_deg", 90)
    assert [case.site.heading_deg for case in study.screening.cases] == [90, 180]


def test_format_1_gets_the_airport_of_its_active_case_and_overrides(tmp_path):
    study = read_study(Path(__file__).parent / "released" / "format-1" / "study.ionodesk").study
    assert study.airport.site == study.screening.case.site
    assert "Washington" in overrides(study, "approach")[0].own
    assert not overrides(study, f"screening.cases.{study.screening.active}")
    assert read_study(write_study(tmp_path / "new.ionodesk", study).path).study == study


def test_far_stations_and_far_thresholds_are_doubted(reno):
    found = reach(reno, {"AMC2": (38.803, -104.525)})
    assert found.nearest_km == pytest.approx(1315, abs=10)
    assert "cannot show the ionosphere there" in found.warning
    assert not reach(reno, {"AMC2": (38.803, -104.525), "GARL": (40.417, -119.355)}).warning
    mistyped = Airport(lat_deg=10, lon_deg=20, runway_ends=(RunwayEnd(lat_deg=-10, lon_deg=-160.001),))
    assert "Check both positions" in mistyped.doubts()[0]
