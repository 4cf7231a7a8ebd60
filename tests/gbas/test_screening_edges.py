"""Edges of the papers' method that a day's screening seldom reaches."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.epoch import Setup, aircraft_under
from ionodesk.gbas.scenarios import Scenario, impacts
from ionodesk.gbas.sigmas import GbasSettings, point_on_path
from ionodesk.gbas.sky import east_at
from ionodesk.gbas.subsets import alert_ratio, subset_masks
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_screening as plain

SKY, _ = plain.random_sky(0, 6)
FRONT = Scenario(kind="front")


def moving(east_m_s, north_m_s):
    east = east_at(SKY.ipp)
    return replace(SKY, ipp_velocity_m_s=east_m_s * east + north_m_s * np.cross(SKY.ipp, east))


def alone_m(sky, model):
    """The error on the first satellite alone, over 20 km."""
    return impacts(sky, model, FRONT, 20.0).errors_m[0, 0]


@pytest.mark.parametrize(
    ("vig", "ground_m", "p", "fits"),
    [(25.5, 5.08, 1.275e-3, True), (25.6, 1, 1e-4, False), (4, 5.1, 1e-4, False), (4, 1, 1.28e-3, False)],
)
def test_one_value_beyond_the_message_is_too_many(vig, ground_m, p, fits):
    assert BroadcastValues(vig, np.array([0.2, ground_m]), np.array([1e-4, p])).within_maxima is fits


@pytest.mark.parametrize(
    ("east_m_s", "north_m_s", "error_m"), [(200, 0, 12), (-200, 0, 2.5), (-200, 100, 4), (-200, 170, 12)]
)
def test_an_eastward_front_follows_a_westward_pierce_point_only_north_or_south(east_m_s, north_m_s, error_m):
    model = BUILTIN_MODELS["apac"].replace(min_speed_m_s=200)
    assert alone_m(moving(east_m_s, north_m_s), model) == pytest.approx(error_m)


@pytest.mark.parametrize(
    ("curve", "speed_m_s", "error_m"),
    [
        (((300, 100), (750, 400)), 700, 8),  # A band takes its steeper end.
        (((300, 100), (750, 400)), 100, 8),  # The gentle end goes undetected up to 229 m/s away.
        (((300, 600), (500, 600), (500, 200)), 0, 2.5),
        (((300, 200), (500, 200), (500, 600)), 700, 12),
        (((300, 200), (500, 200), (500, 600)), 300, 4),
    ],
)
def test_a_slope_that_depends_on_speed(curve, speed_m_s, error_m):
    model = BUILTIN_MODELS["apac"].replace(slope_by_speed=curve, min_speed_m_s=300, max_speed_m_s=750)
    assert alone_m(moving(speed_m_s, 0), model) == pytest.approx(error_m)


@pytest.mark.parametrize(("val_m", "lal_m"), [(10, 40), (25, 1)])
def test_the_approach_is_as_available_as_its_worse_limit(val_m, lal_m):
    gbas = GbasSettings(fasval_m=val_m, faslal_m=lal_m)
    (aircraft,), _ = aircraft_under(SKY, Setup(gbas=gbas), BUILTIN_MODELS["conus"])
    vertical, lateral = aircraft.levels(values := BroadcastValues.nominal(SKY.elevation_deg, gbas))
    expected = vertical.largest_m / val_m if lal_m == 40 else lateral.largest_m / aircraft.lal_m
    assert alert_ratio([aircraft], values) == pytest.approx(expected)


def test_no_subset_has_fewer_than_four_satellites():
    assert sorted(subset_masks(5, 3).sum(axis=1)) == [4, 4, 4, 4, 4, 5]


def test_a_point_lies_on_the_glide_path_and_never_below_the_decision_height():
    heights_m = [point_on_path(km, None, GbasSettings()).height_m for km in (3, 6, 16)]
    assert heights_m == pytest.approx([60.96, 60.96, 60.96 + 524.08], abs=0.01)


def test_a_sigma_vig_is_synthetic_until_it_is_changed():
    gbas = GbasSettings(sigma_vig_mm_km=5, synthetic_sigma_vig_mm_km=5)
    assert gbas.synthetic and not gbas.replace(sigma_vig_mm_km=6).synthetic
