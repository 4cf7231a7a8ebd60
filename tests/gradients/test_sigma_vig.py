from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, obliquity, shell_distance_m
from ionodesk.gradients.sigma_vig import SigmaVigSettings, sigma_vig
from ionodesk.simulation.network import stations_around
from ionodesk.stats.overbound import gaussian_overbound
from tests.gradients.synthetic import QUIET, STORMS, network

STATIONS = stations_around(50.0, 10.0, [(0, 0), (60, 10), (-40, 120), (170, -90), (-200, -150)])


def tilting(sigma_mm_km, hold_s=60):
    """A plane whose slopes are drawn anew from a Gaussian: any pair's gradient has just this sigma."""
    slopes = np.random.default_rng(1).normal(0, sigma_mm_km * 1e-6, (1440, 3))

    def delay_m(time_s, lat_deg, lon_deg):
        offset_m = (unit_vector(lat_deg, lon_deg) - unit_vector(50.0, 10.0)) * SHELL_RADIUS_M
        return 20 + np.sum(offset_m * slopes[(time_s // hold_s).astype(int) % 1440], axis=-1)

    return delay_m


def delays(day=QUIET[0], sigma_mm_km=3.0, error_m=0.0, hours=24, stated_m=None):
    made = network(day, STATIONS, 0, hours, ionosphere=tilting(sigma_mm_km))
    return with_errors(map(made.delays, STATIONS), error_m, stated_m)


def with_errors(stations, error_m, stated_m=None):
    random = np.random.default_rng(2)

    def misplaced(track):
        errors_m = random.normal(0, error_m, track.arc.max() + 1)[track.arc]
        stated = np.full(len(errors_m), max(stated_m or error_m, 0.003))
        return replace(track, delay_m=track.delay_m + errors_m, sigma_m=stated, levelling_sigma_m=stated / 10)

    return [
        replace(each, tracks={name: misplaced(track) for name, track in each.tracks.items()})
        for each in stations
    ]


def test_a_known_value_is_recovered_and_never_understated():
    found = sigma_vig(delays(), SigmaVigSettings())
    assert found.used.rms_mm_km == pytest.approx(3.0, rel=0.03)
    assert 3.0 <= found.sigma_vig_mm_km < 3.0 * 1.15
    assert found.used.error_share < 0.001
    assert found.synthetic


@pytest.mark.parametrize("stated_m", [0.3, 0.9])
def test_levelling_error_is_measured_even_if_overstated_and_does_not_take_over(stated_m):
    found = sigma_vig(delays(error_m=0.3, stated_m=stated_m), SigmaVigSettings())
    nearest = found.bins[1]
    planted_mm_km = 1000 * 0.3 * np.sqrt(2) / 1.25 / 62  # Two arcs, a mean obliquity, the mean distance.
    assert nearest.gradients.error_mm_km == pytest.approx(planted_mm_km, rel=0.25)
    assert nearest.left_out
    assert 3.0 <= found.sigma_vig_mm_km < 3.0 * 1.3
    assert any("does not bound structure smaller" in notice for notice in found.notices)


def test_it_agrees_with_a_plain_loop_over_all_pairs():
    stations = delays(hours=1)
    points = {}
    for track in (track for station in stations for track in station.tracks.values()):
        for at in np.flatnonzero((track.elevation_deg >= 30) & (track.time_s % 60 == 0)):
            place = unit_vector(track.ipp_lat_deg[at], track.ipp_lon_deg[at])
            points.setdefault(track.time_s[at], []).append(
                (place, track.delay_m[at] / obliquity(track.elevation_deg[at]))
            )
    plain = np.array(
        [
            1e6 * (first_m - second_m) / apart_m
            for epoch in points.values()
            for index, (here, first_m) in enumerate(epoch)
            for there, second_m in epoch[:index]
            if 25e3 <= (apart_m := shell_distance_m(here, there)) <= 500e3
        ]
    )
    found = sigma_vig(stations, SigmaVigSettings())
    counted = sum((each.gradients for each in found.bins[1:]), found.bins[0].gradients)
    bound = gaussian_overbound(np.r_[plain, -plain], zero_mean=True)
    assert counted.samples == len(plain)
    assert counted.rms_mm_km == pytest.approx(bound.sigma)
    assert counted.overbound_mm_km == pytest.approx(bound.sigma * bound.inflation, rel=0.003)


def test_the_worst_period_decides():
    stations = delays(sigma_mm_km=1, hours=12) + delays(QUIET[0] + timedelta(100), 4, hours=4)
    found = sigma_vig(stations, SigmaVigSettings())
    assert [period.gradients.rms_mm_km for period in found.periods] == pytest.approx([1, 4], rel=0.1)
    assert found.sigma_vig_mm_km >= found.periods[1].gradients.overbound_mm_km > found.used.rms_mm_km * 1.5


def test_too_few_pairs_are_refused_and_a_storm_is_pointed_out():
    with pytest.raises(InsufficientDataError, match="Only 0 pairs"):
        sigma_vig(delays(hours=1)[:1], SigmaVigSettings(pairs="same-satellite"))
    storm = network(next(iter(STORMS)))
    found = sigma_vig([storm.delays(station) for station in storm.stations], SigmaVigSettings())
    assert any("very active" in notice for notice in found.notices)


def test_catalonia_lies_between_half_of_mayers_value_and_that_of_conus(cli, data):
    found = cli("sigma-vig", data / "real" / "catalonia-2010-077", "--json").json
    assert 2.07 / 2 < found["sigma_vig_mm_km"] < 4
    assert found["samples"] == sum(each["samples"] for each in found["bins"] if each["used"])
    assert found["bins"][0]["error_mm_km"] > 5 * found["bins"][-1]["error_mm_km"]


def test_a_known_slope_is_recovered_from_files_with_receiver_biases(cli, tmp_path):
    def northward(time_s, lat_deg, lon_deg):
        return 15 + 4e-6 * np.radians(lat_deg - 50) * SHELL_RADIUS_M

    made = network(QUIET[0], STATIONS, 0, 24, ionosphere=northward, receiver_bias_ns={"SY01": 7, "SY02": -12})
    made.write_rinex(tmp_path)
    # A pair at a random bearing sees 4 cos(bearing). A third exceed 3.5, as of a Gaussian its sigma.
    assert cli("sigma-vig", tmp_path, "--json").json["sigma_vig_mm_km"] == pytest.approx(3.5, rel=0.15)


def test_a_wave_between_near_stations_is_not_taken_for_error():
    def wave(time_s, lat_deg, lon_deg):
        north_km = np.radians(lat_deg) * SHELL_RADIUS_M / 1000
        return 10 + 0.3 * np.sin(2 * np.pi * (north_km / 150 - time_s / 900))

    def found(ionosphere):
        near = stations_around(50.0, 10.0, [(0, 0), (0, 35), (35, 0)])
        made = network(QUIET[0], near, 0, 12, ionosphere=ionosphere)
        return sigma_vig(with_errors(map(made.delays, near), 0.5), SigmaVigSettings())

    rough = found(wave)
    # Of three baselines, two reach 35 km north: 33 km on the shell. RMS = 0.3 m * sqrt(2) sin(pi 33 / 150).
    assert rough.bins[0].left_out
    assert rough.bins[0].floor_mm_km == pytest.approx(271 * np.sqrt((33**-2 + 47**-2) / 3), rel=0.15)
    assert rough.sigma_vig_mm_km == rough.bins[0].floor_mm_km
    assert any("was raised" in notice for notice in rough.notices)
    assert found(lambda time_s, *_: np.full(len(time_s), 10.0)).bins[0].floor_mm_km < 0.3
