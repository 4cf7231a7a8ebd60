"""The causal monitor, against the truth of synthetic fronts and against its own past."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.figures.fronts.replay import instant
from ionodesk.fronts.replay.feed import Feed
from ionodesk.fronts.replay.monitor import prior_thresholds, replay
from ionodesk.fronts.replay.record import State
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.fields import PlaneRamp
from ionodesk.simulation.network import Slip, stations_around
from tests.fronts.replayed import (
    CLUSTER_KM,
    SITE,
    START_S,
    feed,
    highest_pierce_point,
    network_with,
    recordings,
)
from tests.fronts.rough_replays import AHEAD_S, rough_trial, slopes_over_truth

FRONT = (200, 250, 40, 400, 130)


def episodes_of(replayed, satellite):
    return [episode for episode in replayed.episodes if episode.satellite == satellite]


def true_slope_mm_km(network, satellite, vertical_mm_km, time_s):
    track = network.delays(network.stations[0]).tracks[satellite]
    return abs(vertical_mm_km) * obliquity(np.interp(time_s, track.time_s, track.elevation_deg))


def said_until(replayed, time_s):
    """Every output that is dated no later than a time."""
    times_s = np.arange(START_S, time_s + 0.25, 0.5)
    states = {name: replayed.at_site(*SITE, name, times_s) for name in replayed.satellites}
    reports = [(e.satellite, repr(r)) for e in replayed.episodes for r in e.reports if r.time_s <= time_s]
    return reports, {
        n: (s.state.tobytes(), s.slope_mm_km.tobytes()) for n, s in states.items() if s.state.any()
    }


@pytest.fixture(scope="module")
def crossed():
    network, satellite = network_with([FRONT], duration_s=500)
    return network, satellite, replay(feed(network), settings=ReplaySettings(hold_s=60))


def test_a_front_goes_from_quiet_to_warning_to_estimated_and_back(crossed):
    network, satellite, replayed = crossed
    own = replayed.network[satellite]
    changes = own.state[np.flatnonzero(np.diff(own.state, prepend=-1))]
    assert list(changes) == [State.NOT_COVERED, State.QUIET, State.WARNING, State.ESTIMATED, State.QUIET]
    assert np.isnan(own.slope_mm_km[own.state == State.WARNING]).all()
    [episode] = episodes_of(replayed, satellite)
    last, truth_mm_km = episode.estimates[-1], true_slope_mm_km(network, satellite, 250, START_S + 250)
    assert last.motion.speed_m_s == pytest.approx(400, rel=0.03)
    assert last.motion.direction_deg == pytest.approx(130, abs=2)
    assert last.slope_mm_km == pytest.approx(truth_mm_km, rel=0.06)
    assert last.width_km == pytest.approx(40, rel=0.1)
    bounds_mm_km = own.slope_mm_km[own.state == State.ESTIMATED]
    assert truth_mm_km < bounds_mm_km.min() <= bounds_mm_km.max() < 1.4 * truth_mm_km
    # The front takes about 100 s to pass the first station, and no sooner can its steepest part be known.
    assert 100 < episode.estimates[0].time_s - episode.reports[0].time_s < 200


@pytest.mark.parametrize("after_s", [150, 192, 215])
@pytest.mark.parametrize("future", ["missing", "garbled"])
def test_no_output_depends_on_later_data(crossed, after_s, future):
    network, _, whole = crossed
    cut_s, random = START_S + after_s, np.random.default_rng(after_s)

    def changed(observations):
        gps = observations.systems["G"]
        later = observations.times_s[gps.epoch] > cut_s
        gone = np.nan if future == "missing" else random.normal(0, 30, (4, len(later)))
        gone = np.where(observations.times_s[gps.epoch] > cut_s + 20, np.nan, gone) * np.ones((4, 1))
        values = {
            k: v + np.where(later, off, 0) for (k, v), off in zip(gps.values.items(), gone, strict=True)
        }
        return replace(observations, systems={"G": replace(gps, values=values)})

    other = replay(feed(network, changed), settings=whole.settings)
    assert said_until(other, cut_s) == said_until(whole, cut_s)
    assert said_until(other, cut_s + 15) != said_until(whole, cut_s + 15)


def test_slips_raise_no_alert_and_do_not_spoil_an_estimate(crossed):
    network, satellite, clean = crossed
    cycles = [(1, 0), (0, 1), (1, 1), (-1, -1), (5, 4), (77, 60), (1000, -300), (2, 2)]
    slips = [
        Slip(network.stations[index % 5].name, satellite, START_S + 30 + 33 * index, *pair)
        for index, pair in enumerate(cycles)
    ]
    replayed = replay(feed(replace(network, slips=slips)), settings=clean.settings)
    assert replayed.slips - clean.slips == len(slips) - 1  # 77 and 60 cycles leave the delay as it is.
    assert len(replayed.episodes) == len(clean.episodes)
    slope_mm_km = episodes_of(clean, satellite)[0].estimates[-1].slope_mm_km
    assert episodes_of(replayed, satellite)[0].estimates[-1].slope_mm_km == pytest.approx(
        slope_mm_km, rel=0.03
    )


def test_the_corners_of_a_steep_front_are_no_slips(crossed):
    assert crossed[2].slips == 0


@pytest.mark.parametrize(
    ("offsets_km", "reason"), [([(0, 0), (8, 0)], "three stations"), ([(0, 0), (5, 5), (11, 11)], "line")]
)
def test_too_poor_a_network_gives_only_warnings(offsets_km, reason):
    network, satellite = network_with([FRONT], offsets_km, interval_s=5)
    [episode] = episodes_of(replay(feed(network)), satellite)
    assert not episode.estimates
    assert reason in episode.reason


def test_both_walls_of_a_bubble_are_estimated_across_the_antimeridian():
    walls = [(200, -300, 30, 250, 80), (330, 300, 30, 250, 80)]
    network, satellite = network_with(walls, site=(-17.0, 179.98), duration_s=700, interval_s=2)
    found = episodes_of(replay(feed(network)), satellite)
    assert len(found) == 2
    for episode in found:
        assert episode.estimates[-1].motion.speed_m_s == pytest.approx(250, rel=0.05)
        assert episode.estimates[-1].bound_mm_km > true_slope_mm_km(network, satellite, 300, START_S + 330)


@pytest.mark.parametrize(("speed_m_s", "direction_deg"), [(230, 251), (274, 193), (600, 90)])
def test_a_rounded_front_is_not_estimated_from_its_foot(speed_m_s, direction_deg):
    calm, satellite = network_with([(500, 0, 60, 0, 0)], duration_s=900, interval_s=3)
    _, *place = highest_pierce_point(calm, START_S + 500)
    ramp = PlaneRamp(*place, START_S + 500, 200, 60, speed_m_s, direction_deg)
    network = replace(calm, ionosphere=lambda *where: 8 + 6 * np.tanh(ramp.depth_m(*where) / 30_000))
    [episode] = episodes_of(replay(feed(network)), satellite)
    assert episode.estimates
    for report in episode.estimates:
        assert report.motion.speed_m_s == pytest.approx(speed_m_s, rel=0.1)
        assert report.bound_mm_km > true_slope_mm_km(calm, satellite, 200, START_S + 500)


def test_stations_may_sample_at_different_rates():
    fast, satellite = network_with([(400, 200, 80, 250, 200)], duration_s=900)
    mixed = recordings(fast)[:2] + recordings(replace(fast, interval_s=15.0))[2:]
    replayed = replay(Feed(mixed))
    [episode] = episodes_of(replayed, satellite)
    assert episode.estimates[-1].motion.speed_m_s == pytest.approx(250, rel=0.06)
    assert replayed.network[satellite].state[20:].all()


def test_a_gradient_of_the_undetectable_size_is_detected():
    calm, satellite = network_with([(600, 0, 30, 0, 0)], [(0, 0)], interval_s=30, duration_s=1800)
    settings = ReplaySettings(least_relative_speed_m_s=150)
    least_mm_km = (
        replay(feed(calm), settings=settings).at_site(*SITE, satellite, START_S + 600).slope_mm_km[0]
    )
    track = calm.delays(calm.stations[0]).tracks[satellite]
    speed_m_s, slant = 150 + track.ipp_east_m_s[20], obliquity(track.elevation_deg[20])
    for share, alerts in ((1.0, True), (-1.0, True), (0.25, False)):
        ramp = (600, share * least_mm_km / slant, 30, speed_m_s, 90)
        network, aimed = network_with([ramp], [(0, 0)], interval_s=30, duration_s=1800)
        assert aimed == satellite
        assert bool(episodes_of(replay(feed(network), settings=settings), satellite)) == alerts


def test_a_site_is_covered_only_while_a_station_near_it_has_data(crossed):
    network, satellite, replayed = crossed
    times_s = START_S + np.array([-5, 100, 5000])
    assert list(replayed.at_site(*SITE, satellite, times_s).state) == [0, State.QUIET, 0]
    assert not replayed.at_site(30.0, 11.0, satellite, replayed.time_s).state.any()
    assert not replayed.at_site(*SITE, "E07", times_s).state.any()

    def with_outage(each):
        kept = np.abs(each.time_s - START_S - 100) > 20
        return replace(each, time_s=each.time_s[kept], values=each.values[:, kept])

    holed = replay(Feed([with_outage(each) for each in recordings(replace(network, duration_s=150))]))
    assert list(holed.at_site(*SITE, satellite, START_S + np.array([70, 100, 130])).state) == [1, 0, 1]


def test_data_that_end_within_a_front_leave_a_warning(crossed):
    network, satellite, _ = crossed

    def lost(each):
        kept = (each.time_s < START_S + 260) | (each.values[0] != each.satellites.index(satellite))
        kept |= each.receiver.name != "SY05"
        return replace(each, time_s=each.time_s[kept], values=each.values[:, kept])

    replayed = replay(Feed([lost(each) for each in recordings(network)]))
    [episode] = episodes_of(replayed, satellite)
    assert not episode.estimates and "ended within the front" in episode.reason
    assert replayed.at_site(*SITE, satellite, START_S + 450).state[0] == State.WARNING


def test_a_gentle_foot_gives_no_bound_for_the_steep_part_behind_it():
    calm, satellite = network_with([(200, 0, 60, 0, 0)], duration_s=1200, interval_s=5)
    _, *place = highest_pierce_point(calm, START_S + 200)
    ramp = PlaneRamp(*place, START_S + 200, 0, 0, 300, 130)
    wall = lambda *where: np.interp(ramp.depth_m(*where), [0, 90e3, 110e3], [2, 11, 21])  # noqa: E731
    said = replay(feed(replace(calm, ionosphere=wall))).network[satellite]
    assert (said.state == State.ESTIMATED).any()
    assert said.slope_mm_km[said.state == State.ESTIMATED].min() > 500


def test_slips_at_several_stations_within_a_wall_leave_a_warning():
    network, satellite = network_with([(600, 200, 60, 250, 200)], duration_s=1500, interval_s=30)
    for count, estimated in ((1, True), (2, False)):
        slips = [Slip(each.name, satellite, START_S + 720, 9, 2, True) for each in network.stations[-count:]]
        wide = replace(network, stations=stations_around(*SITE, 3 * np.array(CLUSTER_KM)), slips=slips)
        [episode] = episodes_of(replay(feed(wide)), satellite)
        assert bool(episode.estimates) == estimated


@pytest.mark.parametrize(("first_width_km", "state"), [(40, State.ESTIMATED), (1, State.WARNING)])
def test_a_mild_wall_after_a_steep_one_is_screened_as_the_steep_one(first_width_km, state):
    walls = [(200, 500, first_width_km, 400, 130), (900, 100, 40, 400, 130)]
    network, satellite = network_with(walls, duration_s=1200, interval_s=3)
    replayed = replay(feed(network))
    assert episodes_of(replayed, satellite)[-1].estimates[-1].bound_mm_km < 200
    said = replayed.at_site(*SITE, satellite, START_S + 1190)
    assert said.state[0] == state
    assert not said.slope_mm_km[0] < 500


def test_the_window_opens_on_an_estimate_that_no_warning_hides(crossed):
    replayed = crossed[2]
    first = min((each for each in replayed.episodes if each.estimates), key=lambda e: e.estimates[0].time_s)
    until_s = first.estimates[0].time_s + 10
    warning = (first.reports[0], replace(first.reports[0], time_s=until_s, over=True, withdrawn=True))
    hidden = replace(replayed, episodes=(first, replace(first, reports=warning)))
    assert hidden.time_s[instant(hidden, None)] == until_s


def test_an_estimate_bounds_a_rough_field_for_the_length_of_an_approach():
    ratios = slopes_over_truth(rough_trial(5, intervals_s=[30]), ahead_s=AHEAD_S)
    assert np.nanmin(np.concatenate(list(ratios.values()))) >= 1


def test_no_estimate_near_a_real_walls_steepest_part_is_below_it(cli, data):
    name = "wall-rigid"
    truth = json.loads((data / "rough" / f"{name}.json").read_text())["steepest"]
    states = cli("fronts", data / "rough" / name, "--replay", "--json").json["replay"]["states"]
    assert any(each["state"] == "estimated" for each in states)
    for each, following in pairwise(states):
        if each["state"] == "estimated" and (steepest := truth.get(each["satellite"])):
            near = (
                from_iso(each["time"]) - 600
                <= from_iso(steepest["time"])
                <= from_iso(following["time"]) + 600
            )
            assert not near or each["slope_mm_km"] >= steepest["slope_mm_km"]


def test_the_default_threshold_owes_nothing_to_the_data(crossed):
    [curve, _] = prior_thresholds(feed(crossed[0]).layout.receivers).curves["SY01"]
    assert curve.sigma_mm_s[-1] == pytest.approx(1.5 * 2**0.5, rel=0.02)


def test_nothing_to_replay_is_an_error():
    with pytest.raises(InsufficientDataError, match="no measurements"):
        replay(Feed([]))


def test_the_command_bounds_every_front_of_an_independent_generator(cli, data):
    name = "steep-30s"
    truth = json.loads((data / "fronts" / f"{name}.json").read_text())["crossings"]
    document = cli("fronts", data / "fronts" / name, "--replay", "--json").json
    assert document["events"]
    fronts = {front["satellite"]: front for front in document["replay"]["fronts"]}
    assert len(document["replay"]["fronts"]) == len(truth)
    for satellite, crossing in truth.items():
        assert fronts[satellite]["slope_bound_mm_km"] >= crossing["slope_mm_km"]
        assert fronts[satellite]["speed_m_s"] == pytest.approx(crossing["speed_m_s"], rel=0.1)
        assert from_iso(fronts[satellite]["detected"]) <= from_iso(crossing["start"]) + 30
    assert {state["state"] for state in document["replay"]["states"]} >= {"quiet", "warning", "estimated"}


def test_quiet_data_with_slips_raise_no_alert(cli, data):
    replayed = cli("fronts", data / "fronts" / "quiet-1hz", "--replay", "--json").json["replay"]
    assert (replayed["alerts"], replayed["slips"]) == (0, 30)
