"""Crossings that are easy to get wrong with confidence: brief, rounded, behind a slip, or in loud noise."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from ionodesk.fronts.analysis import find_fronts
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.simulation.laid_front import LaidFront
from tests.fronts.networks import SPREAD_KM, assert_measured, covered, front, quiet, simulated, wandering

CLOSE_KM = ((0, 0), (4, 2), (-1, 5), (2, -4), (-3, 20))
SHAPES = {
    "half wave": lambda place: (1 + np.sin(np.clip(2 * place, -np.pi / 2, np.pi / 2))) / 2,
    "cubic": lambda place: np.polyval([-2, 3, 0, 0], np.clip(place / 1.5 + 0.5, 0, 1)),
    "tanh": lambda place: (1 + np.tanh(2 * place)) / 2,
}
"""Each rises by 1, with a steepness of 1 at place 0."""


@dataclass(frozen=True)
class Rounded(LaidFront):
    shape: str

    def __call__(self, time_s, lat_deg, lon_deg):
        (wall,) = self.walls
        place = wall.depth_m(time_s, lat_deg, lon_deg) / (1000 * wall.width_km) - 0.5
        return wall.slope_mm_km * wall.width_km / 1000 * SHAPES[self.shape](place)


def rounded(laid, shape):
    return Rounded(laid.walls, laid.aim, shape)


def with_slip(stations, name, time_s):
    """No rate for the interval that holds this time."""
    ((satellite, track),) = stations[name].tracks.items()
    row = np.searchsorted(track.time_s, time_s)
    rate_mm_s = track.rate_mm_s.copy()
    rate_mm_s[row] = np.nan
    cut = replace(track, rate_mm_s=rate_mm_s, arc=track.arc + (np.arange(len(rate_mm_s)) >= row))
    return stations | {name: replace(stations[name], tracks={satellite: cut})}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_rounded_front_is_given_its_steepest_slope(shape):
    stations = quiet(SPREAD_KM[:3], intervals_s=(5.0,), hours=1)
    assert_measured(*simulated(stations, rounded(front(stations), shape)).trials)


def test_a_ramp_of_under_two_samples_is_measured_by_the_stations_together():
    stations = quiet(hours=1)
    for direction_deg in range(0, 360, 60):
        laid = front(stations, speed_m_s=800, width_km=40, direction_deg=direction_deg)
        assert_measured(*simulated(stations, laid).trials)


def test_a_brief_rounded_ramp_does_not_pass_for_a_sharp_one():
    stations = quiet(((0, 0), (9, 3), (-2, 10)), hours=1)
    fronts = [front(stations, speed_m_s=700, width_km=35, direction_deg=each) for each in range(0, 360, 45)]
    trials = [trial for laid in fronts for trial in simulated(stations, rounded(laid, "half wave")).trials]
    estimated = [trial for trial in trials if trial.outcome == "estimated"]
    assert len(estimated) >= 4
    assert all(trial.all_held for trial in estimated)


@pytest.mark.parametrize(("interval_s", "offsets_km"), [(30.0, SPREAD_KM[:3]), (1.0, CLOSE_KM[:3])])
def test_a_slip_at_a_corner_does_not_move_the_crossing(interval_s, offsets_km):
    stations = quiet(offsets_km, intervals_s=(interval_s,), hours=max(0.25, interval_s / 30))
    laid = front(stations, width_km=55)
    (pulse,) = find_fronts(covered(stations, laid)).pulses["SY01"]
    for corner_s in pulse.core_s:
        for samples in (-1, 0, 1):
            slipped = with_slip(stations, "SY01", corner_s + samples * interval_s)
            assert_measured(*simulated(slipped, laid).trials)


def test_waves_in_the_background_widen_the_ranges():
    stations = quiet(SPREAD_KM[:3], hours=4)
    laid = rounded(front(stations, speed_m_s=230, width_km=190), "tanh")
    for phase in (0, 1.5, 3, 4.5):

        def wave(time_s, lat_deg, lon_deg, phase=phase):  # 180 km long and 10 cm high, going east.
            east_m = shell_offset_m(laid.aim.lat_deg, laid.aim.lon_deg, lat_deg, lon_deg)[..., 0]
            return 0.1 * np.sin(2 * np.pi * (east_m - 250 * (time_s - laid.aim.time_s)) / 180e3 + phase)

        (trial,) = simulated(covered(stations, wave), laid).trials
        assert trial.all_held, trial


def test_a_corner_does_not_rest_on_a_noisy_sample():
    stations = quiet(CLOSE_KM, hours=4)
    laid = front(stations, speed_m_s=100, direction_deg=150, width_km=100)
    assert_measured(*simulated(wandering(stations, 1129, 1.0), laid).trials)


def test_lags_that_wander_give_no_estimate():
    """The pierce points nearly keep pace. Followed to their end, the refits turn it by 80 degrees."""
    stations = quiet(CLOSE_KM, hours=4)
    laid = front(stations, speed_m_s=40, direction_deg=0, width_km=100)
    (trial,) = simulated(wandering(stations, 34, 1.0), laid).trials
    assert trial.outcome == "warning"
    assert "do not settle" in trial.event.reason


def test_three_like_pulses_among_silent_stations_are_no_front():
    """As a storm makes by chance. Any three times fit some front, so only the others can deny it."""
    stations = quiet([*SPREAD_KM, (35, -20)], hours=1)
    three = {
        name: covered({name: stations[name]}, front(stations, later_s=later_s))[name]
        for name, later_s in (("SY01", 0), ("SY02", 130), ("SY03", -70))
    }
    (alone,) = find_fronts(three).events
    (among_others,) = find_fronts(stations | three).events
    assert (alone.status, among_others.status) == ("estimated", "warning")
    assert "3 around them did not" in among_others.reason
