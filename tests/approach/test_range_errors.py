"""The table of range errors that screening takes, against single approaches that it never tried."""

import numpy as np
import pytest

from ionodesk.approach.detection import STAND_IN
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.approach.range_errors import simulate_range_errors
from ionodesk.threat.builtin import BUILTIN_MODELS


@pytest.mark.parametrize(
    ("name", "monitors", "distances_km"),
    [("apac", "ground", (1, 6)), ("conus", "both", (1, 6)), ("conus", "air", (3, 12)),
     ("gast-d", "none", (1, 6)), ("conus", "ground", (42.6, 42.6))],
)  # fmt: skip
def test_no_random_front_exceeds_the_table(name, monitors, distances_km):
    model, random, count = BUILTIN_MODELS[name], np.random.default_rng(0), 1500
    errors = simulate_range_errors(model, distances_km, (55, 85), 100, monitors, STAND_IN, 5)
    ratios = []
    for aircraft_m_s in random.uniform(55, 85, 8):
        slope = errors.slopes_mm_km[-1] * np.minimum(random.uniform(0.02, 1.3, count), 1)
        speed, width = (
            np.exp(random.uniform(*np.log(ends), count))
            for ends in ((1, 900), (model.min_width_km, model.max_width_km))
        )
        distance = random.uniform(*distances_km, count)
        met = Encounter(
            Approach(aircraft_speed_m_s=aircraft_m_s), width, speed, random.uniform(0, 180, count), distance
        )
        true_m = np.abs(met.worst(slope, monitors, STAND_IN, random.uniform(5, 90, count)).error_m)
        ratios.append(true_m / (errors(slope, speed) * (distance + 0.2 * aircraft_m_s) / 1000))
    assert 0.9 < np.max(ratios) <= 1


def test_it_exceeds_the_papers_4_m_for_600_mm_km_at_41_m_s():
    errors = simulate_range_errors(BUILTIN_MODELS["apac"], (6, 6), (70, 70), 100, "ground", STAND_IN, 5)
    assert 7.3 <= errors(np.array(600.0), np.array(41.0)) * 20 / 1000 < 13
