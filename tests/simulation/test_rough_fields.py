"""Drifting fields and their truth, against plain calculations and an independent generator."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ionodesk.delays.station import station_delays
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import obliquity, shell_point_deg
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import made_profile, recorded_profile
from ionodesk.simulation.field_truth import steepest_crossings, true_slopes_mm_km
from ionodesk.simulation.laid_front import aim_at
from ionodesk.simulation.network import Network, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from tests.simulation.test_front_simulator import delays_of

CALM = Network(
    stations_around(62, 179.9, [(0, 0), (15, 3), (-4, 18)]), from_iso("2024-03-20T10:00:00"), 3600, 30
)


def field_of(shape="ragged-wall", **more):
    aim = aim_at(CALM.delays(CALM.stations[0]))
    return DriftingField(made_profile(shape, 300, 80, seed=3), aim, 250, 200, **more)


@pytest.mark.parametrize("shape", ["ragged-wall", "steps", "ragged-bubbles"])
def test_a_rigid_field_is_as_steep_as_asked_where_and_when_it_was_aimed(shape):
    field = field_of(shape)
    crossing = RoughNetwork(replace(CALM, stations=CALM.stations[:1]), field).steepest[field.aim.satellite]
    assert crossing.slope_mm_km == pytest.approx(300 * obliquity(crossing.elevation_deg), rel=0.01)
    assert abs(crossing.time_s - field.aim.time_s) <= 30
    assert (crossing.speed_m_s, crossing.direction_deg) == pytest.approx((250, 200), abs=0.2)
    assert field.profile.delay_m.min() == 0


def test_the_truth_is_the_largest_difference_over_5_km_in_any_direction():
    field = field_of("steps", bend_km=12, change=0.15, turbulence_mm_km=30)
    angle = np.radians(np.arange(0, 360, 5))
    ring_m = 2500 * np.column_stack([np.sin(angle), np.cos(angle)])
    checked = 0
    for track in replace(CALM, interval_s=1.0).delays(CALM.stations[0]).tracks.values():
        slopes_mm_km = true_slopes_mm_km(field, track, 1.0)
        if slopes_mm_km[row := np.argmax(slopes_mm_km)] > 150:
            ring_deg = shell_point_deg(track.ipp_lat_deg[row], track.ipp_lon_deg[row], ring_m)
            delay_m = field(np.full(72, track.time_s[row]), *ring_deg) * obliquity(track.elevation_deg[row])
            assert slopes_mm_km[row] == pytest.approx(
                200 * np.abs(delay_m[:36] - delay_m[36:]).max(), rel=0.03
            )
            checked += 1
    assert checked >= 2


def test_the_truth_does_not_depend_on_the_sampling():
    coarse, fine = (RoughNetwork(replace(CALM, interval_s=each), field_of()) for each in (60.0, 2.0))
    satellite = coarse.field.aim.satellite
    assert coarse.steepest[satellite].slope_mm_km == pytest.approx(
        fine.steepest[satellite].slope_mm_km, rel=0.01
    )


def test_lock_is_lost_at_steep_walls_in_the_files_as_in_memory(tmp_path):
    rough = RoughNetwork(CALM, field_of("ragged-bubbles", bend_km=8), lose_above_mm_s=25)
    satellite, station = rough.field.aim.satellite, CALM.stations[0]
    track = rough.delays()[station.name].tracks[satellite]
    assert len(track.time_s) < len(CALM.times_s) and track.arc[-1] > 0
    assert np.nanmax(np.abs(track.rate_mm_s)) < 1.5 * 25 + 1
    read = station_delays(rough.network.observations(station), CALM.orbits).tracks[satellite]
    assert set(read.time_s) <= set(track.time_s)
    rates = [each.rate_mm_s[np.isin(each.time_s, read.time_s)] for each in (track, read)]
    assert np.nanmax(np.abs(rates[0] - rates[1])) < 0.1
    *files, truth = rough.write(tmp_path / "set")
    assert len(files) == 4
    assert json.loads(truth.read_text())["steepest"][satellite]["slope_mm_km"] > 300


def test_the_real_wall_of_2003_gives_the_slopes_of_an_independent_generator(data):
    folder = data / "real" / "halloween-2003"
    profile = recorded_profile(
        delays_of(folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz"), "amc2", "G28"
    )
    assert "2003-10-30T21:38:30" in profile.name
    stations = delays_of(data / "rough" / "wall-rigid")
    truth = json.loads((data / "rough" / "wall-rigid.json").read_text())["steepest"]["G10"]
    aim = aim_at(stations[truth["station"]], "G10", from_iso(truth["time"]))
    found = steepest_crossings(DriftingField(profile, aim, 200, 235), stations)["G10"]
    assert found.slope_mm_km == pytest.approx(truth["slope_mm_km"], rel=0.06)


def test_a_track_that_is_not_there_is_named():
    stations = {"SY01": CALM.delays(CALM.stations[0])}
    with pytest.raises(InsufficientDataError, match=r"No station XX is loaded.*SY01"):
        recorded_profile(stations, "XX")
    with pytest.raises(InsufficientDataError, match="no track of G77"):
        recorded_profile(stations, satellite="G77")
    with pytest.raises(InsufficientDataError, match="fewer than 10 rates"):
        recorded_profile(stations, span_s=100)
