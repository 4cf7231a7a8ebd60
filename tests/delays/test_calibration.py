from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ionodesk.delays.calibration import calibrate, main_bias
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.station import station_delays
from ionodesk.errors import InsufficientDataError
from ionodesk.formats.biases import Bias, CodeBiases
from ionodesk.formats.files import read_file
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import obliquity, shell_distance_m
from ionodesk.gnss.signals import L1_M_PER_TECU, LIGHT_M_S
from ionodesk.study.steps.data import CALIBRATED
from tests.delays import made
from tests.delays.made import ORBITS, SITE

SATELLITE_NS = dict(zip(ORBITS.satellites, 9 * np.cos(np.arange(24) * np.pi * 7 / 12), strict=True))


def bias_file(biases_ns):
    return CodeBiases({(n, "G"): (Bias(0, "", 0, np.inf, "C1C", "C2W", ns),) for n, ns in biases_ns.items()})


@pytest.fixture(scope="module")
def biased_day():
    network = made.network(60.0, 1440, receiver_bias_ns={"SY01": -12.0})
    observations = network.observations(SITE)
    for satellite, bias_ns in SATELLITE_NS.items():
        shift_m = bias_ns * 1e-9 * LIGHT_M_S
        observations = made.adding(observations, lambda kind, t, m=shift_m: m * (kind == "C1C"), satellite)
    return station_delays(observations, ORBITS), network.delays(SITE)


@pytest.mark.parametrize(
    ("given", "notice"),
    [(SATELLITE_NS, None), ({}, "no published GPS"), (dict.fromkeys(SATELLITE_NS, 0.0), "does not confirm")],
)
def test_known_biases_are_recovered_within_the_stated_sigma(biased_day, given, notice):
    delays, truth = biased_day
    done = calibrate(delays, SatelliteBiases(bias_file(given)))
    assert main_bias(done.receiver_biases)[0] == pytest.approx(-12, abs=1.5)
    assert [notice in text for text in done.notices] == ([True] if notice else [])
    for name, track in done.delays.tracks.items():
        error_m = track.delay_m - np.interp(
            track.time_s, truth.tracks[name].time_s, truth.tracks[name].delay_m
        )
        assert (np.abs(error_m) < 3 * track.sigma_m).all()
        assert np.median(track.sigma_m) < 1
        assert (track.levelling_sigma_m < track.sigma_m).all()
        within_arcs = np.diff(track.arc) == 0
        assert np.diff(track.delay_m - delays.tracks[name].delay_m)[within_arcs] == pytest.approx(0, abs=1e-9)


def test_without_codes_there_is_no_calibration():
    values = {kind: v for kind, v in made.clean().systems["G"].values.items() if kind != "C2W"}
    with pytest.raises(InsufficientDataError, match="lacks a code"):
        calibrate(station_delays(made.with_part(made.clean(), values=values), ORBITS), SatelliteBiases())


def test_one_satellite_for_minutes_cannot_be_calibrated():
    delays = station_delays(made.piece(made.clean(), 0, 10), ORBITS)
    name = made.highest(delays, made.START_S)
    with pytest.raises(InsufficientDataError, match="too few satellites"):
        calibrate(
            replace(delays, tracks={name: delays.tracks[name]}), SatelliteBiases(bias_file(SATELLITE_NS))
        )


@pytest.mark.parametrize(
    ("folder", "patterns", "igs_ns"),
    [
        ("herstmonceux-2018-001", ["*O", "brdc*", "*.DCB"], {"HERS": 5.07, "ALGO": -2.54}),
        ("herstmonceux-2018-001", ["*O", "brdc*"], {"HERS": 5.07, "ALGO": -2.54}),
        ("europe-2010-001-005", ["*0010.*", "igs15645.sp3"], {"GRAS": -4.20, "PTBB": -9.70}),
    ],
)
def test_receiver_biases_agree_with_the_igs(data, folder, patterns, igs_ns):
    paths = [path for pattern in patterns for path in (data / "real" / folder).glob(pattern)]
    biases = made.computed(*paths, step=CALIBRATED).receiver_biases
    assert {name: main_bias(biases[name])[0] for name in igs_ns} == pytest.approx(igs_ns, abs=1.5)


def test_herstmonceux_against_the_igs_map_and_its_twin(data):
    folder = data / "real/herstmonceux-2018-001"
    stations = made.computed(
        *folder.glob("her*O"), folder / "brdc0010.18n", *folder.glob("*.DCB"), step=CALIBRATED
    ).stations
    ionex = read_file(folder / "igsg0010.18i")[0].value
    from_map_m, scores = [], []
    for name, track in stations["HERS"].tracks.items():
        mapped_m = ionex.vertical_delay_m(track.time_s, track.ipp_lat_deg, track.ipp_lon_deg)
        from_map_m.append(
            (track.delay_m / obliquity(track.elevation_deg) - mapped_m)[track.elevation_deg > 30]
        )
        twin = stations["HERT"].tracks[name]
        _, here, there = np.intersect1d(track.time_s, twin.time_s, return_indices=True)
        sigma_m = np.hypot(track.sigma_m[here], twin.sigma_m[there])
        scores.append((track.delay_m[here] - twin.delay_m[there]) / sigma_m)
    assert np.sqrt(np.mean(np.concatenate(from_map_m) ** 2)) / L1_M_PER_TECU < 2  # The maps' own accuracy.
    assert 0.3 < np.sqrt(np.mean(np.concatenate(scores) ** 2)) < 1


def test_constellations_agree_where_their_pierce_points_meet(data):
    tracks = made.computed(data / "real/esbjerg-2020-177", step=CALIBRATED).stations["ESBC"].tracks.values()
    apart_m = {"R": [], "E": [], "C": []}
    for gps, other in product(
        *([t for t in tracks if (t.satellite[0] == "G") == side] for side in (True, False))
    ):
        _, here, there = np.intersect1d(gps.time_s, other.time_s, return_indices=True)
        points = [unit_vector(t.ipp_lat_deg[r], t.ipp_lon_deg[r]) for t, r in ((gps, here), (other, there))]
        meet = (shell_distance_m(*points) < 30_000) & (gps.elevation_deg[here] > 20)
        vertical_m = [
            t.delay_m[r[meet]] / obliquity(t.elevation_deg[r[meet]]) for t, r in ((gps, here), (other, there))
        ]
        apart_m[other.satellite[0]] += list(vertical_m[0] - vertical_m[1])
    for found_m in apart_m.values():
        assert len(found_m) > 100
        assert np.sqrt(np.mean(np.square(found_m))) < L1_M_PER_TECU


@pytest.mark.parametrize(
    ("chips", "kept", "notice"), [(-1, False, "impossible"), (5, False, "impossible"), (1, True, "far above")]
)
def test_a_code_locked_on_the_wrong_chip_is_left_out_or_named(chips, kept, notice):
    observations = made.network(60.0, 1440, receiver_bias_ns={"SY01": -12.0}).observations(SITE)
    clean = station_delays(observations, ORBITS).tracks["G07"]
    first_s, last_s = clean.time_s[clean.arc == clean.arc[clean.elevation_deg.argmax()]][[0, -1]]

    def lock(kind, time_s):
        return 29.305 * chips * (kind == "C2W") * ((time_s > first_s - 3600) & (time_s < last_s + 3600))

    delays = station_delays(made.adding(observations, lock, "G07"), ORBITS)
    done = calibrate(delays, SatelliteBiases(bias_file(dict.fromkeys(ORBITS.satellites, 0.0))))
    assert [text for text in done.notices if notice in text and "G07" in text]
    assert ("G07" in done.delays.tracks and first_s in done.delays.tracks["G07"].time_s) == kept
    assert main_bias(done.receiver_biases)[0] == pytest.approx(-12, abs=1.5)
