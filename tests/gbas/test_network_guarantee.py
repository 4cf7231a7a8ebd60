"""What a network guarantees: from the geometry, against random fronts, and through the monitor."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import replay
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.network.check import check_cover
from ionodesk.gbas.network.cover import PeriodSky
from ionodesk.gbas.network.guarantee import Sensitivity
from ionodesk.gbas.network.layout import layout_fault, proposed_km
from ionodesk.gbas.network.planned import PlannedNetwork, StationNoise
from ionodesk.gbas.network.settings import MonitoringNetwork, ring_km
from ionodesk.gbas.network.year import yearly_gain
from ionodesk.gbas.service.settings import Service
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.hours.activity import ROTI_BINS
from ionodesk.hours.sums import MONTHS, HourSums
from ionodesk.simulation.field_profiles import GRID_M, FieldProfile
from ionodesk.simulation.outages import LockOutage
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas.network_fields import (
    BRAZIL,
    RIO,
    START_S,
    Airfield,
    cover_of,
    defences,
    keeping_pace,
    random_field,
)

CONUS = BUILTIN_MODELS["conus"]
ELEVATIONS_DEG = np.array([15.0, 30, 60, 90])


def design(offsets_km, model=BRAZIL, changeover_s=20.0, **settings):
    network = MonitoringNetwork(**settings).placed(np.array(offsets_km, dtype=float).reshape(-1, 2))
    return PlannedNetwork(
        network,
        model,
        defences(model),
        StationNoise(),
        4.0,
        changeover_s,
        ThresholdSettings(),
        ReplaySettings(),
    )


def slopes_mm_km(planned):
    return planned.guarantee.screening_mm_km(planned.rising(ELEVATIONS_DEG))


def calm_cover(planned, model):
    orbits, starts_s = standard_constellation(), START_S + 1800.0 * np.arange(12)
    return planned.cover(
        PeriodSky.of(orbits, RIO, starts_s, 60.0, model), planned.levels_m(orbits, RIO, starts_s)
    )


@pytest.fixture(scope="module")
def airfield():
    return Airfield(ring_km(6, 22), 30.0, 3600)


def test_a_standing_front_hides_between_the_farthest_aircraft_and_the_edge_of_the_network():
    model = BRAZIL.replace(eastward=False)
    guarantee = design(ring_km(5, 15), model).guarantee
    tests = Sensitivity(np.array([90.0]), np.array([860.0]), np.full((1, 10), 2.0), np.full((1, 5), 5.0))
    by_hand_mm_km = 2000 / (15 * np.cos(np.pi / 5) - 6)
    assert by_hand_mm_km < guarantee.undetected_mm_km(tests, np.zeros(1))[0, 0] < 1.12 * by_hand_mm_km
    # An aircraft at 85 m/s remembers a front of 860 mm/km that starts where the stations only just miss it.
    start_km = 15 * np.cos(np.pi / 5) - 2000 / 860
    remembered_mm_km = 860 * 17 * np.exp(-(start_km - 6) / 8.5) / 23
    assert remembered_mm_km < guarantee.screening_mm_km(tests)[0] < 1.3 * remembered_mm_km


@pytest.mark.parametrize(
    ("offsets_km", "code"),
    [
        ([], "network-far"),
        (ring_km(5, 15) + np.array([300, 0]), "network-far"),
        ([(0, 0)], "network-few"),
        ([(-20, 0), (20, 0)], "network-few"),
        ([(-30, -30), (-10, -10), (0, 0.5), (10, 10), (30, 30)], "network-line"),
        (ring_km(5, 15) + np.array([20, 0]), "network-side"),
        (ring_km(5, 90), "network-apart"),
        (ring_km(4, 20), "network-bubble"),
    ],
)
def test_a_layout_that_cannot_see_slow_fronts_earns_nothing_and_says_why(offsets_km, code):
    planned = design(offsets_km)
    assert layout_fault(planned.guarantee).code == code
    assert not calm_cover(planned, BRAZIL).lowered.any()


def test_one_station_sees_only_fronts_that_move():
    planned = design([(0, 0)])
    assert (planned.guarantee.undetected_mm_km(planned.rising(ELEVATIONS_DEG), np.zeros(1)) == 860).all()


def test_every_delay_and_margin_costs_something():
    usual = slopes_mm_km(design(ring_km(8, 18)))
    for changed in ({"link_s": 120}, {"ragged_margin": 1.5}, {"changeover_s": 120}):
        slower = slopes_mm_km(design(ring_km(8, 18), **changed))
        assert slower.sum() > usual.sum(), changed


def test_a_proposal_does_better_than_a_ring_of_15_km():
    planned = design(ring_km(5, 15))
    assert slopes_mm_km(planned.placed(proposed_km(planned, 5))).sum() < 0.9 * slopes_mm_km(planned).sum()


@pytest.mark.parametrize("seed", range(4))
def test_no_random_front_exceeds_the_slopes_of_a_random_layout_and_lower_slopes_fail(seed):
    random, model = np.random.default_rng(seed), (BRAZIL.replace(eastward=False), CONUS)[seed % 2]
    offsets_km = ring_km(7, random.uniform(18, 30)) + random.normal(0, 2, (7, 2))
    cover = calm_cover(design(offsets_km, model, interval_s=(1, 1, 30, 10)[seed]), model)
    arguments = Setup(site=RIO), Service(seed=seed, draws=4000), model
    check = check_cover(cover, *arguments)
    assert check.passed and check.draws == 4000
    assert not check_cover(replace(cover, slope_mm_km=0.6 * cover.slope_mm_km), *arguments).passed


def test_a_calm_replay_agrees_with_its_design():
    airfield = Airfield(ring_km(6, 22), 60.0, 4 * 3600)
    replayed = airfield.cover(airfield.feed(), step_s=300.0)
    planned = design(ring_km(6, 22), interval_s=60)
    expected = planned.cover(replayed.sky, planned.levels_m(airfield.calm.orbits, RIO, replayed.sky.starts_s))
    assert not replayed.cut.any() and not replayed.lowered[:2].any()
    assert np.nanmedian(replayed.slope_mm_km[-10:] / expected.slope_mm_km[-10:]) == pytest.approx(1, abs=0.15)


def test_an_alert_ends_the_period_before_a_slow_front_reaches_an_aircraft(airfield):
    laid = keeping_pace(airfield.lasting()[0], 600, closing_m_s=20.0, shift_km=30.0)
    cover = airfield.cover(airfield.feed([laid]), step_s=600.0)
    ratio, nearby = airfield.held(cover, laid)
    assert cover.cut_by_alert.sum() == 1 and nearby.sum() > 10 and ratio.min() > 1
    assert not cover.lowered[-1, cover.sky.satellites.index(laid.track.satellite)]


def test_a_small_slow_bubble_between_the_stations_is_remembered(airfield):
    laid = keeping_pace(airfield.lasting()[0], 800, closing_m_s=20.0, shift_km=10.0)
    bubble = FieldProfile("Bubble", np.interp(np.arange(0, 10e3, GRID_M), [1e3, 5e3, 9e3], [3.2, 0, 3.2]))
    laid = replace(laid, field=replace(laid.field, profile=bubble, direction_deg=60))
    assert airfield.held(airfield.cover(airfield.feed([laid])), laid)[0].min() > 1


def test_silent_stations_end_the_period_and_leave_the_model(airfield):
    silent = [
        replace(each, time_s=each.time_s[kept], values=each.values[:, kept])
        for index, each in enumerate(airfield.recordings)
        if (kept := (each.time_s <= START_S + 1980) | (index > 1)).any()
    ]
    cover = airfield.cover(Feed(silent), step_s=300.0)
    assert cover.ends_s[cover.cut].tolist() == [START_S + 1980 + 45 + 2] and not cover.cut_by_alert.any()
    assert cover.lowered[6].any() and not cover.lowered[7:].any()


def test_one_lost_lock_takes_the_satellite_out_of_the_quiet_state_even_in_a_dense_network():
    name = Airfield([(0, 0)], 30.0, 1800).lasting()[0].satellite
    outage = LockOutage("SY01", name, START_S + 1230, START_S + 1290)
    dense = Airfield(ring_km(10, 25), 30.0, 1800, outages=[outage])
    lowered_mm_km = dense.cover(dense.feed()).lowered_at_mm_km(
        name, START_S + np.array([1200, 1250, 1500, 1700])
    )
    assert np.isnan(lowered_mm_km).tolist() == [False, True, True, False]


@pytest.mark.parametrize("kind", ["wedge", "pace", "ragged"])
def test_no_slope_lies_below_the_truth_at_the_airport(airfield, kind):
    random = np.random.default_rng(4)
    laid = [random_field(kind, track, random) for track in airfield.lasting()[:3]]
    cover = airfield.cover(airfield.feed(laid, lose_above_mm_s=60))
    ratio = np.concatenate([airfield.held(cover, each)[0] for each in laid])
    assert len(ratio) > 20 and ratio.min() > 1


def test_a_network_far_from_the_airport_is_refused(airfield):
    with pytest.raises(InsufficientDataError, match="No station of the network lies within 100 km"):
        cover_of(replay(airfield.feed()), airfield.calm.orbits, RIO.replace(lat_deg=-20))


def test_the_year_weighs_each_hour_and_gives_nothing_for_an_hour_without_data():
    sums = HourSums(MONTHS)
    sums.examined_h[0], sums.roti[0, :, 0] = 90.0, 10
    sums.roti[0, 18:, len(ROTI_BINS) - 1], sums.lost_h[0, 18:] = 10, 10.0
    year = yearly_gain(0.2, 0.9, sums)
    january = 0.2 + 0.7 * (18 + 6 * 0.5 * 0.9) / 24
    assert year.availability_where_covered == pytest.approx(january)
    assert year.availability == pytest.approx(0.2 + (january - 0.2) * 31 / 365.25)
