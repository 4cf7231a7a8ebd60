"""Walls that give no rate above the threshold. Each must still make an episode that counts as steep."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.slow_walls import recorded_storm, slow_network
from ionodesk.fronts.analysis import find_fronts, has_candidates
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.episodes.leaving import leaving_speed_m_s, leaving_text
from ionodesk.gnss.shell import obliquity
from ionodesk.simulation.outages import samples_of
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.fronts.networks import START_S, quiet, with_phase_error

CONUS = BUILTIN_MODELS["conus"]
SPARSE_KM = ((0, 0), (70, 10), (-40, 60), (10, -75))
MIDDLE_S = START_S + 5400


def delays_of(folder):
    return Results().get(DELAYS, Study().with_inputs(gather_inputs([folder])[0])).stations


@pytest.fixture(scope="module")
def calm():
    return quiet(SPARSE_KM, alone=False)


def seen_throughout(stations, *, low):
    """The highest satellite that stays for an hour on each side of the middle, or the lowest."""
    tracks = [
        track
        for track in stations["SY01"].tracks.values()
        if np.sum(np.abs(track.time_s - MIDDLE_S) <= 3600) == 241
    ]
    return (min if low else max)(
        tracks, key=lambda t: np.interp(MIDDLE_S, t.time_s, t.elevation_deg)
    ).satellite


def with_track(stations, track, station="SY01"):
    delays = stations[station]
    return stations | {station: replace(delays, tracks={**delays.tracks, track.satellite: track})}


def raised(track, height_m, duration_s, later_s=0):
    """With a rise of the vertical delay round the middle, in the phases and the codes."""
    share = np.clip((track.time_s - MIDDLE_S - later_s) / duration_s + 0.5, 0, 1)
    added_m = height_m * share * obliquity(track.elevation_deg)
    return replace(
        track,
        delay_m=track.delay_m + added_m,
        code_delay_m=track.code_delay_m + added_m,
        cmc_delay_m=track.cmc_delay_m + added_m,
        rate_mm_s=track.rate_mm_s + 1000 * np.diff(added_m, prepend=0) / 30,
    )


def broken(track, slipped, lost=None):
    """With a new arc at each `slipped` sample, levelled to its own codes, and without the `lost` ones."""
    arc = track.arc + np.cumsum(slipped)
    offset_m = np.bincount(arc, track.code_delay_m - track.delay_m) / np.maximum(np.bincount(arc), 1)
    track = replace(
        track,
        arc=arc,
        delay_m=track.delay_m + offset_m[arc],
        rate_mm_s=np.where(slipped, np.nan, track.rate_mm_s),
        signals={},
    )
    return track if lost is None else samples_of(track, ~lost)


def only_episode(stations, satellite):
    assert has_candidates(stations)
    (episode,) = find_fronts(stations).episodes
    assert episode.satellite == satellite
    assert not episode.bounded
    return episode


@pytest.mark.parametrize("low", [False, True])
def test_a_wall_that_keeps_pace_shows_between_stations(calm, low):
    satellite = seen_throughout(calm, low=low)
    stations = with_track(calm, raised(calm["SY01"].tracks[satellite], 5.0, 3600))
    assert not any(find_fronts(stations).pulses.values())
    assert only_episode(stations, satellite).possible_slope_mm_km > 425


def test_a_missed_slip_does_not_take_a_wall_away_with_it(calm):
    satellite = seen_throughout(calm, low=False)
    stations = with_track(calm, raised(calm["SY01"].tracks[satellite], 5.0, 3600))
    slipped = with_phase_error(stations["SY01"], lambda time_s: 0.3 * (time_s > MIDDLE_S + 2400))
    stations = with_track(stations, slipped.tracks[satellite])
    fronts = find_fronts(stations)
    assert fronts.lone_samples == 1
    assert "SY01" in fronts.episodes[0].stations


def test_a_wall_that_stays_between_two_pierce_points_is_no_bias(calm):
    satellite = seen_throughout(calm, low=False)
    track = calm["SY01"].tracks[satellite]
    beyond = replace(track, delay_m=track.delay_m + 8, code_delay_m=track.code_delay_m + 8)
    assert only_episode(with_track(calm, beyond), satellite).possible_slope_mm_km > 425


@pytest.mark.parametrize("low", [False, True])
@pytest.mark.parametrize("damage", ["gap", "one slip", "a slip at every sample"])
def test_a_wall_that_breaks_the_lock_shows_at_a_single_station(calm, damage, low):
    satellite = seen_throughout(calm, low=low)
    duration_s = 1 if damage == "one slip" else 240
    track = raised(calm["SY01"].tracks[satellite], 6.0, duration_s)
    on_wall = np.abs(track.time_s - MIDDLE_S - 15) <= duration_s / 2 + 15
    if damage == "gap":
        track = broken(track, np.roll(on_wall, 1) & ~on_wall, on_wall)
    else:
        track = broken(track, on_wall)
    episode = only_episode(with_track({"SY01": calm["SY01"]}, track), satellite)
    assert episode.lost_lock
    assert episode.start < MIDDLE_S < episode.end
    assert episode.possible_slope_mm_km > 425


def test_a_small_wall_shows_between_the_receivers_of_an_airport():
    calm = quiet(((0, 0), (3, 0)), alone=False)
    satellite = seen_throughout(calm, low=False)
    track = raised(calm["SY01"].tracks[satellite], 0.9, 600)  # 300 mm/km between the two.
    stations = with_track(calm, raised(track, -0.9, 600, later_s=900))
    assert not any(find_fronts(stations).pulses.values())
    assert only_episode(stations, satellite).possible_slope_mm_km > 100


def test_a_gap_that_neighbours_share_is_an_episode_only_while_walls_break_the_lock():
    calm = quiet(((0, 0), (9, 0)), alone=False)
    by_height = sorted(
        calm["SY01"].tracks.values(), key=lambda t: -np.interp(MIDDLE_S, t.time_s, t.elevation_deg)
    )

    def lose(stations, satellite, height_m):
        for name, delays in stations.items():
            track = raised(delays.tracks[satellite], height_m, 200)
            lost = np.abs(track.time_s - MIDDLE_S) <= 120
            stations = with_track(stations, broken(track, np.roll(lost, 1) & ~lost, lost), name)
        return stations

    hidden, walled = (track.satellite for track in by_height[:2])
    assert not has_candidates(lose(calm, hidden, 0))
    episodes = find_fronts(lose(lose(calm, hidden, 0), walled, 8)).episodes
    assert {each.satellite for each in episodes if each.lost_lock and not each.bounded} == {hidden, walled}


def restarted(delays, bias_m):
    """After a gap on all satellites, and with another bias of the receiver."""
    tracks = {}
    for name, track in delays.tracks.items():
        lost, added_m = np.abs(track.time_s - MIDDLE_S) <= 150, bias_m * (track.time_s > MIDDLE_S)
        track = replace(track, delay_m=track.delay_m + added_m, code_delay_m=track.code_delay_m + added_m)
        tracks[name] = broken(track, np.append(False, lost[:-1] & ~lost[1:]), lost)
    return replace(delays, tracks={name: track for name, track in tracks.items() if len(track.time_s)})


def test_a_restart_of_the_receiver_is_no_wall_and_hides_none(calm):
    assert not has_candidates(calm | {"SY01": restarted(calm["SY01"], 9.0)})
    satellite = seen_throughout(calm, low=False)
    alone = with_track({"SY01": calm["SY01"]}, raised(calm["SY01"].tracks[satellite], 6.0, 200))
    assert only_episode({"SY01": restarted(alone["SY01"], 9.0)}, satellite).wall_m < 6.5


def test_what_the_tests_cannot_see_is_named(calm):
    track = calm["SY01"].tracks[seen_throughout(calm, low=False)]
    jumping = broken(raised(track, 500.0, 1), np.abs(track.time_s - MIDDLE_S - 15) <= 15)
    assert find_fronts(with_track({"SY01": calm["SY01"]}, jumping)).faulty_codes == ("SY01",)
    assert find_fronts({"SY01": calm["SY01"]}).unpaired == ("SY01",)
    assert find_fronts(calm).unpaired == find_fronts(calm).faulty_codes == ()


@pytest.mark.parametrize("folder", ["keeps-pace", "lock-lost"])
def test_the_hidden_walls_of_an_independent_generator(data, folder):
    episodes = find_fronts(delays_of(data / "verdicts" / folder)).episodes
    assert any(not each.bounded and each.possible_slope_mm_km > 425 for each in episodes)


@pytest.mark.parametrize(
    "folder", ["verdicts/standing-slope", "real/catalonia-2010-077", "real/herstmonceux-2018-001"]
)
def test_no_test_fires_on_quiet_days(data, folder):
    assert not has_candidates(delays_of(data / folder))


def test_the_closing_speed_below_which_an_episode_leaves_a_model():
    episode = Episode(
        satellite="G01", start=0, end=60, elevation_deg=70, basis="rate", peak_rate_mm_s=-85.0,
        slope_mm_km=30, slope_mm_km_range=(30, None),
    )  # fmt: skip
    assert leaving_speed_m_s(episode, CONUS) == pytest.approx(200)  # 85 mm/s over 425 mm/km.
    assert "less than 200 m/s" in leaving_text(episode, CONUS)
    also_low = episode.replace(slope_by_elevation=((10, 20), (70, 30)))
    assert leaving_speed_m_s(also_low, CONUS) == pytest.approx(85_000 / 375)
    assert leaving_speed_m_s(episode.replace(lost_lock=True), CONUS) is None
    assert (
        leaving_speed_m_s(episode.replace(slope_mm_km=500, slope_mm_km_range=(500, None)), CONUS) == math.inf
    )


@pytest.mark.parametrize(("seed", "satellite"), [(19, "G07"), (22, "G14")])
def test_a_track_that_runs_along_a_slow_wall_gives_no_upper_bound_below_the_truth(data, seed, satellite):
    rough = slow_network(recorded_storm(data), seed)
    truth, episodes = rough.steepest[satellite], find_fronts(rough.delays()).episodes
    (episode,) = [e for e in episodes if e.satellite == satellite and e.start <= truth.time_s <= e.end]
    assert episode.range_of("slope_mm_km")[1] > truth.slope_mm_km
