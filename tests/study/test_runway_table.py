"""The table of runways against the offline list, and each row against itself. The rows are made up."""

import math

import pytest

from ionodesk.errors import FileError, SettingError
from ionodesk.notices import listening, with_code
from ionodesk.study.airports import find_airport, moved, with_runways
from ionodesk.study.parts.airport import Airport

COLUMNS = ["airport_ident", "length_ft", "surface", "closed"] + [
    f"{side}_{name}"
    for side in ("le", "he")
    for name in [
        "ident",
        "latitude_deg",
        "longitude_deg",
        "elevation_ft",
        "heading_degT",
        "displaced_threshold_ft",
    ]
]


@pytest.fixture(scope="module")
def munich():
    return find_airport("EDDM")


@pytest.fixture
def imported(munich, tmp_path):
    """Import rows that each differ from a sound runway 08/26, 3 km long, beside the airport."""

    def run(*changes, airport=munich, north_km=0.0, **choice):
        lat_deg, half_deg = munich.lat_deg + north_km / 111.2, 1.5 / 111.2
        north_deg = half_deg * math.cos(math.radians(83))
        east_deg = half_deg * math.sin(math.radians(83)) / math.cos(math.radians(lat_deg))
        low = ["08", lat_deg - north_deg, munich.lon_deg - east_deg, 1470, 83, ""]
        high = ["26", lat_deg + north_deg, munich.lon_deg + east_deg, 1460, 263, ""]
        sound = dict(zip(COLUMNS, ["EDDM", 9843, "ASP", 0, *low, *high], strict=True))
        rows = [COLUMNS, *((sound | change).values() for change in changes or [{}])]
        path = tmp_path / "runways.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
        with listening((said := []).append):
            airport = find_airport(airport, path) if isinstance(airport, str) else airport
            return with_runways(airport, path, **choice), said

    return run


def test_sources_that_agree_change_nothing(imported, munich):
    airport, said = imported()
    assert not said and airport.replace(runway_ends=()) == munich and airport.headings_deg == (83, 263)
    assert munich.position_unconfirmed and "offline list" in dict(munich.facts())["Position"]
    assert not airport.position_unconfirmed


def test_a_misplaced_airport_moves_to_its_runways_and_stays_there(imported, munich):
    airport, said = imported(north_km=40)
    assert airport.lat_deg == pytest.approx(munich.lat_deg + 40 / 111.2, abs=1e-3)
    assert "40 km" in with_code("airport-position", said)[0] and "40 km" in airport.position_origin
    assert max(map(airport.decision_distance_km, airport.served)) < 2.5
    assert moved(airport, munich) == airport


def test_a_position_that_the_user_gave_stays(imported, munich):
    typed = munich.replace(lat_deg=munich.lat_deg + 0.07)
    airport, said = imported(airport=typed)
    assert airport.lat_deg == typed.lat_deg and with_code("airport-position", said)


def test_a_code_that_has_passed_to_another_airport_is_refused(imported):
    with pytest.raises(FileError, match=r"90\d km from EDDM"):
        imported(north_km=901)


def test_the_runways_correct_the_lists_elevation_but_not_the_users(imported, munich):
    high = {"le_elevation_ft": 7000, "he_elevation_ft": 7000}
    airport, said = imported(high)
    assert airport.elevation_m == pytest.approx(2133.6) and with_code("airport-elevation", said)
    airport, said = imported(high, airport=munich.replace(elevation_m=5))
    assert airport.elevation_m == 5 and with_code("airport-elevation", said)
    assert imported({"le_elevation_ft": 0, "he_elevation_ft": 0})[0].elevation_m == munich.elevation_m


def test_either_code_or_the_position_finds_the_runways(imported, munich):
    for given in ("EDDM", "QQQQ", Airport(lat_deg=munich.lat_deg, lon_deg=munich.lon_deg)):
        airport, said = imported({"airport_ident": "QQQQ"}, airport=given)
        assert airport.headings_deg == (83, 263) and with_code("airport-code", said)
    with pytest.raises(SettingError, match="No airport"):
        imported(airport="QQQQ")
    with pytest.raises(FileError, match="lists no runway"):
        imported({"airport_ident": "QQQQ"}, north_km=4)


NO_PLACES = {f"{side}_{name}_deg": "" for side in ("le", "he") for name in ("latitude", "longitude")}
FAULTS = {
    "a lost minus sign": {"le_longitude_deg": -11.77},
    "a position of 0, 0": {"he_latitude_deg": 0, "he_longitude_deg": 0},
    "an end 6 km off": {"he_latitude_deg": 48.41},
    "ends too close for the length": {"he_latitude_deg": 48.361, "he_longitude_deg": 11.777},
    "headings of the wrong ends": {"le_heading_degT": 263, "he_heading_degT": 83},
    "a designator as the heading": NO_PLACES | {"le_heading_degT": 8},
    "a heading beyond 360": {"he_heading_degT": 623},
    "a threshold beyond the runway": {"le_displaced_threshold_ft": 20_000},
    "a steep runway": {"le_elevation_ft": 14_700},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_cell_is_outvoted_and_named(imported, munich, fault):
    airport, said = imported(FAULTS[fault])
    assert airport.headings_deg == pytest.approx((83, 263), abs=0.3) and said
    assert all((airport.decision_distance_km(end) or 0) < 2.5 for end in airport.served)
    assert (airport.lat_deg, airport.elevation_m) == (munich.lat_deg, munich.elevation_m)


@pytest.mark.parametrize(
    ("change", "choosable"),
    [
        ({"surface": "WATER"}, False),
        ({"le_ident": "17H", "he_ident": "35H"}, False),
        ({"length_ft": 80}, False),
        ({"le_heading_degT": 17, "he_heading_degT": 35}, False),
        ({"surface": "Grass"}, True),
        ({"length_ft": 1500}, True),
    ],
)
def test_what_is_no_runway_for_an_approach_is_not_served(imported, change, choosable):
    other = NO_PLACES | {"le_ident": "17", "he_ident": "35", "le_heading_degT": 173, "he_heading_degT": 353}
    airport, said = imported({}, other | change)
    assert airport.headings_deg == (83, 263) and said
    assert len(airport.runway_ends) == (4 if choosable else 2)
