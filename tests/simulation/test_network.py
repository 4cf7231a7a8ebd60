import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import NO_NOISE, Network, Slip, stations_around

START_S = from_iso("2024-03-02T23:00:00")
STATIONS = stations_around(50, 10, [(0, 0), (5, 0)])
NETWORK = Network(STATIONS, START_S, 7200, 30)
L1_M, L2_M, SCALE = 0.190293672798, 0.244210213425, 1.545727780163


def records(network, prn=23):
    system = network.observations(STATIONS[0]).systems["G"]
    return {name: values[system.prn == prn] for name, values in system.values.items()}


def test_observations_hold_the_delays_and_the_bias_in_the_igs_sign():
    network = replace(NETWORK, noise=NO_NOISE, receiver_bias_ns={"SY01": 4.0})
    seen, track = records(network), network.delays(STATIONS[0]).tracks["G23"]
    phase_delay_m = SCALE * (seen["L1C"] * L1_M - seen["L2W"] * L2_M)
    assert np.ptp(phase_delay_m - track.delay_m) < 1e-4
    assert seen["C1C"] - seen["C2W"] == pytest.approx(4 * 0.299792458 - track.delay_m / SCALE, abs=1e-6)


def test_noise_depends_on_the_seed_and_not_on_the_other_stations():
    phase = records(NETWORK)["L1C"]
    assert np.array_equal(phase, records(replace(NETWORK, stations=STATIONS[:1]))["L1C"])
    assert not np.array_equal(phase, records(replace(NETWORK, seed=1))["L1C"])


def test_a_slip_moves_the_phase_and_starts_an_arc():
    slipping = replace(NETWORK, slips=[Slip("SY01", "G23", START_S + 290, 3, 0)])
    assert (records(slipping)["L1C"] - records(NETWORK)["L1C"])[9:12] == pytest.approx([0, 3, 3])
    track = slipping.delays(STATIONS[0]).tracks["G23"]
    assert list(track.slip_times_s) == [START_S + 300]
    assert list(track.arc[9:12]) == [0, 1, 1]
    assert np.isnan(track.rate_mm_s[10])


def test_a_ramp_gives_the_rate_of_its_speed_against_the_pierce_point():
    calm = replace(NETWORK, noise=NO_NOISE, ionosphere=QuietIonosphere(0, 0), duration_s=60, interval_s=1)
    track = calm.delays(STATIONS[0]).tracks["G23"]
    ramp = PlaneRamp(track.ipp_lat_deg[10], track.ipp_lon_deg[10], START_S + 10, 200, 100, 300, 90)
    track = replace(calm, ionosphere=combined(calm.ionosphere, ramp)).delays(STATIONS[0]).tracks["G23"]
    expected_mm_s = 0.2 * (300 - track.ipp_east_m_s[12]) * obliquity(track.elevation_deg[12])
    assert track.delay_m[9] == 0
    assert track.rate_mm_s[12] == pytest.approx(expected_mm_s, rel=1e-3)


def test_rtklib_finds_the_station_from_the_written_files(tmp_path):
    if not (rtklib := shutil.which("rnx2rtkp")):
        pytest.skip("RTKLIB is not installed")
    network = Network(STATIONS[:1], START_S, 7200, 600, noise=NO_NOISE, receiver_bias_ns={"SY01": 4.0})
    (tmp_path / "options").write_text("pos1-tropopt=saas\n")
    files = replace(network, ionosphere=QuietIonosphere(0, 0)).write_rinex(tmp_path)
    command = [rtklib, "-k", tmp_path / "options", "-p", "0", "-e", *files]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    found_m = np.array([line.split()[2:5] for line in lines if not line.startswith("%")], dtype=float)
    assert len(found_m) == 12
    assert np.abs(found_m - STATIONS[0].position_m).max() < 0.5
