"""Thresholds from quiet days find many faint ripples. They must cost little, and change nothing larger."""

from unittest import mock

import numpy as np
import pytest

from ionodesk.fronts import wedges
from ionodesk.fronts.analysis import find_fronts
from ionodesk.fronts.episodes import disturbance
from ionodesk.fronts.pulses import find_pulses
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.study.conclusion.episodes import is_steep
from tests.fronts.networks import START_S, covered, front, quiet, wandering, with_phase_error

WIDE_KM = [tuple(each) for each in np.random.default_rng(0).uniform(-100, 100, (24, 2))]
RIPPLE = {"slope_mm_km": 12, "width_km": 15}


def measured_thresholds(**network):
    return network_thresholds(quiet(**network), quiet(**network, hours=24.0, alone=False))


def test_a_ripple_is_an_episode_but_gets_no_fit():
    stations = quiet()
    with mock.patch.object(wedges, "measure", side_effect=AssertionError):
        (episode,) = find_fronts(covered(stations, front(stations, **RIPPLE)), measured_thresholds()).episodes
    assert len(episode.stations) == 5 and 0.1 < episode.change_m < 0.5


def test_ripples_beside_a_wedge_leave_its_fit_alone():
    stations = quiet()
    ripples = [front(stations, later_s=later_s, **RIPPLE) for later_s in (-1200, -800)]
    fronts = find_fronts(covered(stations, front(stations), *ripples), measured_thresholds())
    (wedge,) = (each for each in fronts.events if each.status == "estimated")
    assert len(fronts.events) > 1
    assert wedge.speed_m_s == pytest.approx(300, rel=0.02) and wedge.width_km == pytest.approx(60, rel=0.05)


def test_unlike_slips_at_three_stations_make_no_episode():
    stations = quiet()
    for name, step_m, later_s in (("SY01", 0.38, 5000), ("SY02", -0.38, 5300), ("SY03", 0.1, 5600)):
        stations[name] = with_phase_error(
            stations[name], lambda time_s, step_m=step_m, at_s=START_S + later_s: step_m * (time_s > at_s)
        )
    fronts = find_fronts(stations, measured_thresholds())
    lone, episodes = fronts.lone_samples, fronts.episodes
    assert lone == 3 and not episodes


def test_faint_noise_is_given_up_early_and_is_never_steep():
    random = np.random.default_rng(0)
    stations = {
        name: with_phase_error(delays, lambda time_s: random.normal(0, 0.03, len(time_s)))
        for name, delays in quiet(WIDE_KM).items()
    }
    with mock.patch.object(disturbance, "measure_drift", wraps=disturbance.measure_drift) as tries:
        fronts = find_fronts(stations, measured_thresholds(offsets_km=WIDE_KM))
    (episode,), drifts = fronts.episodes, len(fronts.drifts)
    assert tries.call_count <= 8 and not drifts and not is_steep(episode)


def test_pulses_agree_with_a_plain_walk_through_the_samples():
    delays, thresholds = wandering(quiet(), 1, 3.0)["SY01"], measured_thresholds()
    (track,) = delays.tracks.values()
    pulses = [pulse for pulse in find_pulses(delays, track, thresholds) if pulse.whole]
    assert len(pulses) > 50
    for pulse in pulses:
        seen = pulse.seen
        whole, core = (
            [step for time, step in zip(seen.time_s, seen.steps_mm, strict=True) if start < time <= end]
            for start, end in ((pulse.start_s, pulse.end_s), pulse.core_s)
        )
        assert len(set(np.sign(whole))) == 1
        assert pulse.height_mm == pytest.approx(sum(core))
        assert min(abs(core[0]), abs(core[-1])) >= 0.35 * max(map(abs, whole))
