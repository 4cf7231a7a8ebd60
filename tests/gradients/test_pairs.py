from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity
from ionodesk.gradients.pairs import PairSettings, pair_gradients
from ionodesk.simulation.network import stations_around
from tests.gradients.synthetic import QUIET, STORMS, at, network

STORM = next(iter(STORMS))
PAIR = stations_around(50.0, 10.0, [(0, 0), (-3.42, -9.4)])  # 10 km apart, the way the front goes.


def pair(day):
    made = network(day, PAIR)
    return [made.delays(station) for station in PAIR]


def test_a_planted_front_gives_candidates_with_its_slope():
    found = pair_gradients(pair(STORM), PairSettings())
    high = [each for each in found.candidates if each.elevation_deg > 60]
    assert high
    for each in high:
        assert abs(each.gradient_mm_km) == pytest.approx(220 * obliquity(each.elevation_deg), rel=0.08)
        assert 0 < each.error_mm_km < 100
    assert pair_gradients(pair(QUIET[0]), PairSettings()).candidates == ()


@pytest.mark.parametrize(
    ("phase_m", "code_m", "flag"),
    [
        (lambda later: 4 + 0 * later, lambda later: 4 + 0 * later, "steady, as a bias is"),
        (lambda later: 4 * later, lambda later: 0 * later, "code minus carrier disagrees"),
        (lambda later: -30 * later, lambda later: -30 * later, "negative delay"),
    ],
)
def test_each_false_alarm_is_flagged_for_its_own_reason(phase_m, code_m, flag):
    first, second = pair(QUIET[0])
    name, track = max(first.tracks.items(), key=lambda item: len(item[1].time_s))
    later = (track.time_s > at(QUIET[0], 12)).astype(float)
    track = replace(
        track, delay_m=track.delay_m + phase_m(later), cmc_delay_m=track.cmc_delay_m + code_m(later)
    )
    found = pair_gradients([replace(first, tracks={**first.tracks, name: track}), second], PairSettings())
    assert found.candidates == ()
    assert [(each.satellite, each.flags) for each in found.false_alarms] == [(name, (flag,))]


def test_a_front_is_a_candidate_however_poor_the_calibration():
    stations = [
        replace(
            station,
            tracks={
                name: replace(track, sigma_m=np.full(len(track.time_s), 5.0), levelling_sigma_m=None)
                for name, track in station.tracks.items()
            },
        )
        for station in pair(STORM)
    ]
    assert pair_gradients(stations, PairSettings()).candidates


def test_epochs_a_little_off_are_paired_and_others_are_not():
    first, second = pair(STORM)

    def shifted(by_s):
        return replace(
            second, tracks={n: replace(t, time_s=t.time_s + by_s) for n, t in second.tracks.items()}
        )

    assert pair_gradients([first, shifted(-0.004)], PairSettings()).candidates
    with pytest.raises(InsufficientDataError, match="same epoch"):
        pair_gradients([first, shifted(15)], PairSettings())
    with pytest.raises(InsufficientDataError, match="10 km apart"):
        pair_gradients([first, second], PairSettings(max_baseline_km=5))


@pytest.mark.parametrize(
    ("folder", "baseline_km"), [("herstmonceux-2018-001", 0.136), ("upc-1hz-pair-2010-077", 0.038)]
)
def test_receivers_side_by_side_yield_no_candidate(folder, baseline_km, cli, data):
    found = cli("pairs", data / "real" / folder, "--json").json
    assert [pair["baseline_km"] for pair in found["pairs"]] == [pytest.approx(baseline_km, abs=0.001)]
    assert found["pairs"][0]["samples"] > 20_000
    assert found["candidates"] == []


def test_uncalibrated_stations_show_the_front_and_not_their_biases():
    def raw(station, bias_m):
        tracks = {
            n: replace(t, delay_m=t.delay_m + bias_m, cmc_delay_m=t.cmc_delay_m + bias_m, sigma_m=None)
            for n, t in station.tracks.items()
        }
        return replace(station, tracks=tracks)

    first, second = pair(STORM)
    true = pair_gradients([first, second], PairSettings()).candidates[0]
    found = pair_gradients([raw(first, -40), raw(second, 3)], PairSettings()).candidates[0]
    assert found.gradient_mm_km == pytest.approx(true.gradient_mm_km, rel=0.05)
