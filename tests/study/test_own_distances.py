"""How a case takes each runway end's own distance from its airport."""

import math

import pytest

from ionodesk.study.fresh import new_study
from ionodesk.study.overrides import overrides, without_overrides
from tests.study.airfield import AIRFIELD

CASE = "screening.cases.0"


def distances_km(study):
    return {end.name: end.distance_km for end in study.screening.case.service.ends}


def test_the_ends_follow_the_station_and_the_decision_height():
    study = new_study().with_value("airport", AIRFIELD)
    before_km = (60.96 - 15) / math.tan(math.radians(3)) / 1000
    assert distances_km(study) == pytest.approx({"36": before_km, "18": 3 + before_km}, abs=0.01)
    moved = study.with_value("airport.station.lat_deg", AIRFIELD.runway_ends[1].lat_deg)
    assert distances_km(moved) == pytest.approx({"36": 3 + before_km, "18": before_km}, abs=0.01)
    higher = study.with_value(f"{CASE}.points.0.height_m", 76.2)
    assert distances_km(higher)["18"] == pytest.approx(distances_km(study)["18"] + 0.291, abs=0.002)
    assert not overrides(moved) and not overrides(higher)


def test_a_range_that_the_user_sets_is_screened_whether_it_comes_before_or_after_the_airport():
    edit = f"{CASE}.service.max_distance_km", 9
    for study in (
        new_study().with_value("airport", AIRFIELD).with_value(*edit),
        new_study().with_value(*edit).with_value("airport", AIRFIELD),
    ):
        assert study.screening.case.service.distances_km[1] == 9
        assert len(distances_km(without_overrides(study, CASE))) == 2


def test_an_end_without_a_position_takes_the_whole_range():
    ends = (AIRFIELD.runway_ends[0], AIRFIELD.runway_ends[1].replace(lat_deg=None))
    study = new_study().with_value("airport", AIRFIELD.replace(runway_ends=ends))
    assert study.screening.case.service.covered_ends(0)[1].distances_km[1] == 6
