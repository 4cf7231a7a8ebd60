"""Targeted inflation for a service: how good its values are, and that every machine finds the same."""

import numpy as np
import pytest

from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.service.batch import Values
from ionodesk.gbas.service.hazard import every_excess
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.screening import serving_station
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.service.sketch import Sketch
from ionodesk.gbas.site import Site
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import case_of, exported, served, thirty_one_satellites, world_of

SYDNEY = Site(lat_deg=-33.9, lon_deg=151.2, heading_deg=168)


def hard(**changes):
    return case_of(
        **{"site": SYDNEY, "threat": "brazil", "span__step_s": 60, "inflation__method": "targeted"} | changes
    )


def searched(case, every):
    orbits = from_almanacs([thirty_one_satellites()], case.orbits.galileo)
    starts_s = case.span.times_s(orbits.start_s, case.site.lon_deg)[::every]
    threat = ServiceThreat(BUILTIN_MODELS[case.threat], case.scenario, [None])
    station = serving_station(orbits, starts_s, 60, case.setup, case.service, threat, ())
    return [
        each[2:] for block in station.blocks(starts_s) for each in station.searched(block, lambda _: None)
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"scenario__pair_error": "weighted"},
        {"scenario__kind": "front"},
        {"orbits__galileo": True, "scenario__lost": 1},
    ],
)
def test_the_sketch_has_the_gradient_of_its_excess(changes):
    batch, _ = searched(hard(**changes), 1440)[0]
    sketch, kept, random = Sketch.of(batch), batch.subsets.T[None], np.random.default_rng(0)
    ground_m = random.uniform(0.3, 1.2, batch.ground_m.shape)
    at = sketch.at(ground_m, kept)
    prices = random.random(at.excess.shape) * (at.excess > -0.5)
    gradient = at.gradient(prices) - at.gradient(0 * prices)
    for slot, step in enumerate(1e-7 * np.eye(ground_m.shape[1])):
        moved = sketch.at(np.sqrt(ground_m**2 + step), kept)
        plain_slope = np.sum(prices * (moved.excess - at.excess)) / 1e-7
        assert gradient[0, slot] == pytest.approx(plain_slope, rel=1e-3, abs=1e-4)


def test_a_random_search_wins_few_of_the_periods_that_the_descent_gives_up():
    random, lost, won = np.random.default_rng(0), 0, 0
    for batch, solution in searched(hard(), 60):
        for row in np.flatnonzero(worst_levels(batch, solution.values).by_end.max(axis=1) > 1):
            same, lost = batch.take(np.full(16, row)), lost + 1
            nominal, mean_m, spread_m = same.nominal, np.full(same.ground_m.shape[1], 0.6), 0.3
            for _ in range(20):
                drawn_m = np.maximum(nominal.ground_m, random.normal(mean_m, spread_m, same.ground_m.shape))
                values = Values(nominal.sigma_vig_mm_km, drawn_m, nominal.p_value)
                levels = worst_levels(same, values).by_end.max(axis=1)
                misses = np.maximum(levels - 1, every_excess(same, values, lambda: None).max(axis=1))
                if misses.min() <= 0:
                    won += 1
                    break
                best_m = drawn_m[np.argsort(misses)[:4]]
                mean_m, spread_m = best_m.mean(axis=0), 0.7 * spread_m + 0.3 * best_m.std(axis=0)
    assert lost >= 5 and won <= lost / 10


def test_a_milder_assumption_is_not_less_available():
    two, one = (
        served(hard(scenario__lost=lost), thirty_one_satellites(), 12).overall.all_in_view for lost in (2, 1)
    )
    assert 0.2 < two <= one + 0.01


def test_the_last_bits_of_the_input_change_no_value():
    moved = SYDNEY.replace(lat_deg=SYDNEY.lat_deg + 1e-11)
    one, other = (
        served(hard(site=site), thirty_one_satellites(), 12).trial.schedule for site in (SYDNEY, moved)
    )
    assert np.array_equal(one.sigma_pr_gnd_m, other.sigma_pr_gnd_m, equal_nan=True)


@pytest.mark.parametrize("pair_error", ["absolute", "signed"])
def test_values_that_press_many_subsets_against_the_limits_protect_every_aircraft(pair_error, tmp_path):
    case = hard(scenario__pair_error=pair_error)
    screened = served(case, thirty_one_satellites(), every=120)
    assert 27 < np.nanmax(plain.draws(world_of(case, screened), exported(screened, tmp_path), 480)) <= 28.8
