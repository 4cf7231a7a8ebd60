"""The vectorised screening against the plain one, on seeded random skies."""

import numpy as np
import pytest

from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.epoch import Setup, aircraft_under, screen_epoch
from ionodesk.gbas.inflation import Inflation
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.sigmas import GbasSettings
from ionodesk.gbas.site import Site
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_screening as plain

KINDS = ("bound", "front", "bubble")
FORMS = ("absolute", "signed", "weighted")
# Slope against elevation and speed, least and top speed, eastward only.
THREATS = {
    "apac": (lambda el, speed: 600.0, 40, 250, True),
    "conus": (lambda el, speed: np.interp(el, (15, 65), (375, 425)), 0, 750, False),
    "germany": (lambda el, speed: np.interp(el, (30, 70), (40, 140)), 0, 1200, False),
    "gast-d": (lambda el, speed: np.where(speed <= 750, 500.0, 100.0), 0, 1500, False),
}


def setup_of(kind, form="absolute", lost=2, **inflation):
    return Setup(
        site=Site(heading_deg=195),
        scenario=Scenario(kind=kind, lost=lost, pair_error=form, declination_deg=-20),
        gbas=GbasSettings(sigma_vig_mm_km=15),
        inflation=Inflation(**inflation),
    )


def verdicts(sky, setup, threat):
    (aircraft,), kept = aircraft_under(sky, setup, BUILTIN_MODELS[threat])
    return kept, aircraft.judge_subsets(kept, BroadcastValues.nominal(sky.elevation_deg, setup.gbas))


@pytest.mark.parametrize("threat", THREATS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_subset_has_the_same_vpl_and_miev(kind, threat):
    for seed in range(6):
        sky, satellites = plain.random_sky(seed, 6 + seed % 4, galileo=(0, 2, 0)[seed % 3])
        hits = plain.strikes(satellites, kind, *THREATS[threat], declination=-20)
        ground, p = [plain.ground_sigma(s["el"]) for s in satellites], [0.00018] * len(satellites)
        solved = {
            s: plain.solve(satellites, s, 195, 15, ground, p) for s in plain.subsets(len(satellites), 2)
        }
        for form in FORMS:
            kept, found = verdicts(sky, setup_of(kind, form), threat)
            subsets = [tuple(np.flatnonzero(row)) for row in kept]
            assert set(subsets) == {subset for subset, solution in solved.items() if solution}
            assert found.vpl_m == pytest.approx([solved[s][1] for s in subsets], rel=1e-6)
            mievs = [max(plain.vertical_error(solved[s][0], hit, form) for hit in hits) for s in subsets]
            assert found.miev_m == pytest.approx(mievs, rel=1e-6)


@pytest.mark.parametrize("rounding", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_finds_what_trying_every_step_finds(kind, rounding):
    expected, found = [], []
    for seed in range(20, 28):
        sky, satellites = plain.random_sky(seed, 8)
        hits = plain.strikes(satellites, kind, *THREATS["apac"], declination=-20)
        expected.append(plain.inflate(satellites, 1, 195, hits, "absolute", 15, rounding))
        inflated = screen_epoch(sky, setup_of(kind, lost=1, rounding=rounding), BUILTIN_MODELS["apac"])[
            0
        ].inflated
        found.append((inflated.broadcast.sigma_vig_mm_km, inflated.ground_factor))
    assert found == expected
    assert any(15 < sigma_vig < 25.5 for sigma_vig, _ in found)
    assert any(factor > 1 for _, factor in found)


@pytest.mark.parametrize("method", ["common", "targeted"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_broadcast_is_on_its_steps_and_safe_by_the_plain_version(kind, method):
    methods = set()
    for seed in range(40, 48):
        sky, satellites = plain.random_sky(seed, 9, galileo=3 * (seed % 2))
        inflated = screen_epoch(sky, setup_of(kind, method=method), BUILTIN_MODELS["apac"])[0].inflated
        sent = inflated.broadcast
        values = sent.sigma_vig_mm_km, sent.sigma_pr_gnd_m, sent.p_value
        for value, step, most in zip(values, (0.1, 0.02, 5e-6), (255, 254, 255), strict=True):
            assert value / step == pytest.approx(np.minimum(np.round(value / step), most), abs=1e-9)
        hits = plain.strikes(satellites, kind, *THREATS["apac"], declination=-20)
        assert max(plain.usable_mievs(satellites, 2, 195, hits, "absolute", *values), default=0) <= plain.TEL
        methods.add(inflated.method)
    assert method in methods


@pytest.mark.parametrize("threat", BUILTIN_MODELS)
def test_no_scenario_exceeds_the_bound(threat):
    lower = 0
    for seed in range(12):
        sky, _ = plain.random_sky(seed, 9)
        for form in FORMS:
            bound_m = verdicts(sky, setup_of("bound", form), threat)[1].miev_m
            assert (bound_m <= verdicts(sky, setup_of("bound"), threat)[1].miev_m * (1 + 1e-12)).all()
            for kind in ("front", "bubble"):
                miev_m = verdicts(sky, setup_of(kind, form), threat)[1].miev_m
                assert (miev_m <= bound_m * (1 + 1e-12)).all()
                lower += (miev_m < 0.99 * bound_m).sum()
    assert lower
