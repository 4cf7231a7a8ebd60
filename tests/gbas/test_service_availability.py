"""Availability with satellite outages, against a sum over every state of a small constellation."""

from itertools import combinations, product
from math import comb

import numpy as np
import pytest

from ionodesk.gbas.service.availability import RunwayAvailability, availability, sample_outages
from ionodesk.gbas.service.screening import availability_with
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.jobs.progress import silent
from tests.gbas.service_cases import case_of, served

CHANCES = (0.5, 0.2, 0.15, 0.1, 0.05)


def states(slots):
    """Each set of satellites that can be out, with its probability. The last loses them all."""
    few = [(out, CHANCES[n] / comb(len(slots), n)) for n in range(4) for out in combinations(slots, n)]
    return [*few, (tuple(slots), CHANCES[4])]


@pytest.mark.parametrize("galileo", [0, 5])
@pytest.mark.parametrize("least", [0, 4, 6])
def test_the_weighted_availability_is_the_sum_over_all_states(galileo, least):
    names = [f"E{n:02}" for n in range(galileo)] + [f"G{n:02}" for n in range(8)]
    sent = np.random.default_rng(1).random((600, len(names))) < 0.55
    exact = 0
    for (gps, p), (other, q) in product(
        states(range(galileo, len(names)))[:-1], states(range(galileo)) if galileo else [((), 1)]
    ):
        exact += p * q * np.mean(np.delete(sent, [*gps, *other], axis=1).sum(axis=1) >= least)
    sample = sample_outages(sent, names, CHANCES)
    found = availability(
        np.arange(600.0), 1, sent.sum(axis=1) >= least, sample, sample.sent.sum(axis=1) >= least
    )
    assert found.all_in_view == np.mean(sent.sum(axis=1) >= least)
    assert found.weighted == pytest.approx(exact, abs=found.weighted_error if least else 1e-12)
    share = np.average(sample.sent.sum(axis=1) >= least, weights=sample.counts)
    two_errors = 2 * sample.probability * np.sqrt(share * (1 - share) / 300)
    assert two_errors < found.weighted_error < two_errors + 0.006


def test_a_target_is_met_only_by_the_low_end():
    assert RunwayAvailability(1, 0.995, 0.005, 0).meets(0.99)
    assert not RunwayAvailability(1, 0.995, 0.006, 0).meets(0.99)


def test_the_longest_outage_ends_where_periods_are_left_out():
    starts_s, out = 60.0 * np.array([0, 1, 2, 3, 4, 5, 7, 8, 9]), np.array([1, 0, 0, 1, 1, 1, 1, 1, 0]) > 0
    sample = sample_outages(np.ones((9, 4), dtype=bool), ["G01", "G02", "G03", "G04"], (1, 0, 0, 0, 0))
    found = availability(starts_s, 60, ~out, sample, np.zeros(0, dtype=bool))
    assert found == RunwayAvailability(3 / 9, 3 / 9, 0, 180)


def test_each_outage_is_screened_anew_for_each_runway_end():
    changes = {"span__step_s": 60, "scenario__lost": 1, "service__draws": 1000}
    found = served(case_of(service__one_out=1, **changes), every=400)
    seen = {name for epoch in found.screening.epochs for name in epoch.sky.satellites}
    each = [
        served(case_of(orbits__outages=(SatelliteOutage(satellite=name),), **changes), every=400)
        for name in seen
    ]
    each += [found] * (24 - len(seen))
    for name, end in found.by_end.items():
        exact = np.mean([one.by_end[name].all_in_view for one in each])
        assert end.weighted == pytest.approx(exact, abs=end.weighted_error)
        assert end.weighted + end.weighted_error < end.all_in_view


def test_a_period_is_available_while_the_worst_aircraft_of_every_end_is_within_the_limit():
    found = served(case_of(threat="apac", span__step_s=60), every=15)
    within = found.vpl_m <= 10
    assert [end.all_in_view for end in found.by_end.values()] == within.mean(axis=0).tolist()
    assert found.overall.all_in_view == found.screening.availability == within.all(axis=1).mean()
    assert found.overall.all_in_view < within.any(axis=1).mean()
    assert availability_with(found, found.service, found.trial.threat, silent) == found.overall.all_in_view
    assert found.gps_alone is None
    between = np.mean([end.all_in_view for end in found.by_end.values()])
    assert not served(
        case_of(threat="apac", span__step_s=60, service__availability_target=between), every=15
    ).meets_target


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"gbas__faslal_m": 0.5}, "LPL above LAL"), ({"gbas__b_value_m": 5}, "VPL above VAL")],
)
def test_the_lateral_and_the_faulted_levels_count_too(changes, reason):
    found = served(case_of(threat="germany", **changes), every=72)
    assert {epoch.outage for epoch in found.screening.epochs} == {f"{reason} without inflation"}


def test_an_aircraft_with_gps_alone_has_less_availability_than_one_with_galileo_too():
    changes = {"threat": "apac", "orbits__galileo": True, "scenario__lost": 1}
    usual, studied = (
        served(case_of(service__judged_on=on, **changes), every=12) for on in ("gps", "galileo")
    )
    assert 0 < usual.overall.all_in_view == usual.gps_alone < usual.with_galileo
    assert 0 < studied.gps_alone < studied.with_galileo == studied.overall.all_in_view
