"""The test across stations."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import replay
from ionodesk.fronts.replay.pair_noise import lone_station_scale, quiet_pair_noise
from ionodesk.fronts.replay.record import State
from ionodesk.gbas.network.settings import ring_km
from ionodesk.simulation.network import Noise, Slip
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.replay import REPLAY, replay_json
from tests.gbas.network_fields import START_S, Airfield, keeping_pace

BIASES_NS = {"SY01": 25.0, "SY02": -12.0, "SY03": 4.0}


@pytest.fixture(scope="module")
def airfield():
    return Airfield(ring_km(3, 15), 30.0, 2400, receiver_bias_ns=BIASES_NS)


def test_a_front_that_keeps_pace_is_seen_by_no_rate_but_by_the_differences(airfield):
    laid = keeping_pace(airfield.lasting()[0], 324)
    replayed, name = replay(airfield.feed([laid])), laid.track.satellite
    assert not replayed.episodes
    assert {alert.satellite for alert in replayed.across.alerts} == {name}
    assert (replayed.network[name].state[replayed.time_s > START_S + 420] == State.WARNING).all()
    assert 150 < max(each["gradient_mm_km"] for each in replay_json(replayed)["differences"]) < 400


def test_metres_of_receiver_bias_raise_no_alert(airfield):
    across = replay(airfield.feed()).across
    assert not across.alerts
    assert np.nanmax(across.hidden_at_m(airfield.lasting()[0].satellite, np.array([START_S + 2000]))) < 3.5


def test_nothing_depends_on_a_later_measurement(airfield):
    feed, end_s = airfield.feed([keeping_pace(airfield.lasting()[0], 324)]), START_S + 900
    shorter = [
        replace(each, time_s=each.time_s[kept], values=each.values[:, kept])
        for each in feed._recordings
        if (kept := each.time_s <= end_s).any()
    ]
    whole, part = replay(feed).across, replay(Feed(shorter)).across
    for name in part.satellites:
        assert np.array_equal(
            *(each.hidden_at_m(name, part.time_s) for each in (whole, part)), equal_nan=True
        )
    assert [each.start_s for each in part.alerts] == [
        each.start_s for each in whole.alerts if each.start_s <= end_s
    ]


def test_a_slip_takes_a_station_out_until_its_level_has_settled_again(airfield):
    name = airfield.lasting()[0].satellite
    slipped = Airfield(ring_km(3, 15), 30.0, 2400, slips=[Slip("SY01", name, START_S + 1200, 7, 0)])
    across = replay(slipped.feed()).across
    early, before, during, after = across.hidden_at_m(name, START_S + np.array([200, 1190, 1400, 1600]))
    assert np.isnan(early).all() and not across.alerts
    assert np.isnan(during).tolist() == ["SY01" in pair for pair in across.pairs]
    assert (after[:2] > 1.1 * before[:2]).all()


def test_quiet_hours_give_noisy_receivers_higher_thresholds():
    scales = []
    for noise in (Noise(), Noise(code_m=1.5, multipath_m=0.9)):
        quiet = Airfield([(0, 0), (5, 0)], 60.0, 4 * 3600, noise=noise)
        measured = quiet_pair_noise(quiet.feed(), 4.0)
        scales.append(
            (measured.scale(("SY01", "SY02")), lone_station_scale(quiet.calm.delays(quiet.calm.stations[0])))
        )
    assert scales[0][0] < 1.2 and min(scales[1]) > 4
    assert not replay(quiet.feed(), noise=measured).across.alerts
    assert replay(quiet.feed()).across.alerts


def test_the_wall_of_another_generator_that_keeps_pace_is_a_warning(data):
    study = Study().with_inputs(gather_inputs([data / "verdicts" / "keeps-pace"])[0])
    replayed = Results().get(REPLAY, study)
    assert {alert.satellite for alert in replayed.across.alerts} == {"G23"}
    assert np.sum(replayed.network["G23"].state == State.WARNING) > 150
