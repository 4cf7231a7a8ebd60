import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from ionodesk.delays.station import process_station, station_delays
from ionodesk.gnss.signals import LIGHT_M_S, carrier_hz
from ionodesk.gnss.time import from_iso, to_iso
from ionodesk.simulation.network import Noise
from tests.delays import made
from tests.delays.made import ORBITS, START_S


def middle(interval_s):
    observations = made.clean(interval_s)
    at_s = observations.times_s[240]
    return observations, made.highest(station_delays(observations, ORBITS), at_s), at_s


@pytest.mark.parametrize("interval_s", [1.0, 30.0])
@pytest.mark.parametrize("cycles", [(1, 1), (1, 0), (0, -1), (5, 4), (9, 7), (7, 9), (0, 0.5), (-1e6, 3)])
def test_an_unflagged_slip_is_found_and_nothing_else(interval_s, cycles):
    observations, satellite, at_s = middle(interval_s)
    delays = station_delays(made.slipping(observations, satellite, at_s, *cycles), ORBITS)
    assert made.slips_of(delays) == {(satellite, at_s)}
    track = delays.tracks[satellite]
    assert np.isnan(track.rate_mm_s[track.time_s == at_s]).all()


@pytest.mark.parametrize(
    ("interval_s", "samples", "depth_m"),
    [(30, 1, 5), (30, 1, -0.5), (30, 2, -17), (30, 9, 31), (1, 6, 5), (1, 60, -20)],
)
def test_a_front_is_kept_however_sharp(interval_s, samples, depth_m):
    observations, satellite, at_s = middle(float(interval_s))
    crossing_s = samples * interval_s
    front = made.delaying(observations, satellite, lambda t: depth_m * np.clip((t - at_s) / crossing_s, 0, 1))
    delays = station_delays(front, ORBITS)
    assert not made.slips_of(delays)
    track = delays.tracks[satellite]
    inside = (track.time_s > at_s) & (track.time_s <= at_s + crossing_s)
    assert track.rate_mm_s[inside].mean() == pytest.approx(1000 * depth_m / crossing_s, abs=2)


@pytest.mark.parametrize("after_s", [30, 90, 150])
@pytest.mark.parametrize("cycles", [(0, 1), (3, 3)])
def test_a_slip_inside_a_front_or_on_its_edge(after_s, cycles):
    observations, satellite, at_s = middle(30.0)
    front = made.delaying(observations, satellite, lambda t: 20 * np.clip((t - at_s - 12) / 125, 0, 1))
    delays = station_delays(made.slipping(front, satellite, at_s + after_s, *cycles), ORBITS)
    assert made.slips_of(delays) == {(satellite, at_s + after_s)}


@pytest.mark.parametrize("interval_s", [1.0, 30.0])
def test_a_front_is_kept_when_the_receiver_smooths_its_codes(interval_s):
    observations, satellite, at_s = middle(interval_s)
    front = made.delaying(observations, satellite, lambda t: 8 * np.tanh((t - at_s) / (3 * interval_s)))
    part, share = front.systems["G"], interval_s / 100
    own, values = part.prn == int(satellite[1:]), {kind: v.copy() for kind, v in part.values.items()}
    for code, phase in (("C1C", "L1C"), ("C2W", "L2W")):
        phase_m = values[phase][own] * LIGHT_M_S / carrier_hz("G", phase[1])
        apart_m = values[code][own] - phase_m
        values[code][own] = phase_m + apart_m[0] + lfilter([share], [1, share - 1], apart_m - apart_m[0])
    assert not made.slips_of(station_delays(made.with_part(front, values=values), ORBITS))


def test_under_selective_availability_shape_and_codes_decide():
    observations, satellite, at_s = middle(30.0)
    random, memory = np.random.default_rng(0), np.exp(-30 / 118)
    for name in ORBITS.satellites:  # Each clock dithered by about 23 m.
        dither_m = 4.6 * lfilter([1], [1, -2 * memory, memory**2], random.standard_normal(480))

        def dither(kind, time_s, dither_m=dither_m):
            per_m = carrier_hz("G", kind[1]) / LIGHT_M_S if kind[0] == "L" else 1
            return per_m * np.interp(time_s, made.clean().times_s, dither_m)

        observations = made.adding(observations, dither, name)
    front = made.delaying(observations, satellite, lambda t: 20 * np.clip((t - at_s - 900) / 120, 0, 1))
    delays = station_delays(made.slipping(front, satellite, at_s, 0, 1), ORBITS)
    assert made.slips_of(delays) == {(satellite, at_s)}


def test_a_wandering_phase_of_a_lone_satellite_is_no_ionosphere():
    observations, satellite, _ = middle(30.0)
    cycles = np.cumsum(np.random.default_rng(1).integers(1, 12, 480) * (abs(np.arange(480) - 240) < 100))
    wandering = made.adding(
        observations, lambda k, t: (k == "L2W") * np.interp(t, observations.times_s, cycles), satellite
    )
    alone = replace(ORBITS, entries={satellite: ORBITS.entries[satellite]})
    delays, summary = process_station(wandering, alone)
    assert np.nanmax(np.abs(delays.tracks[satellite].rate_mm_s)) < 3
    assert "Treat its rates with doubt" in summary.notices[0]


def test_a_burst_of_slips_leaves_no_false_rate():
    observations, satellite, at_s = middle(30.0)
    for step, cycles in enumerate([3, 3, -1, 40, 2, 2, 2, 1, -5, 1, 1, 70]):
        observations = made.slipping(observations, satellite, at_s + 30 * step, 0, cycles)
    assert np.nanmax(np.abs(station_delays(observations, ORBITS).tracks[satellite].rate_mm_s)) < 3


def test_a_phase_that_runs_away_is_no_front():
    observations, satellite, at_s = middle(30.0)
    runaway = made.adding(
        observations, lambda k, t: (k == "L2W") * 4.0 * np.clip(t - at_s, 0, 900), satellite
    )
    assert np.nanmax(np.abs(station_delays(runaway, ORBITS).tracks[satellite].rate_mm_s)) < 3


def test_the_same_slip_on_every_satellite():
    observations, _, at_s = middle(30.0)
    delays = station_delays(made.slipping(observations, None, at_s, 3, 3), ORBITS)
    tracked = [
        name for name, track in delays.tracks.items() if np.isin([at_s - 30, at_s], track.time_s).all()
    ]
    assert made.slips_of(delays) == {(name, at_s) for name in tracked}


@pytest.mark.parametrize("jumping", ["C", "L", "CL"])
@pytest.mark.parametrize("jump_s", [1e-3, -2e-6])
def test_a_receiver_clock_jump_is_neither_slip_nor_ionosphere(jumping, jump_s):
    observations, satellite, at_s = middle(30.0)

    def jump(kind, time_s):
        per_s = carrier_hz("G", kind[1]) if kind[0] == "L" else LIGHT_M_S
        return (kind[0] in jumping) * jump_s * per_s * (time_s >= at_s)

    delays, expected = (
        station_delays(made.adding(observations, jump), ORBITS),
        station_delays(observations, ORBITS),
    )
    made.assert_same(delays, expected)
    assert delays.tracks[satellite].cmc_delay_m == pytest.approx(
        expected.tracks[satellite].cmc_delay_m, abs=0.2
    )


def test_a_jump_of_a_satellite_clock_or_of_one_code_cuts_nothing():
    observations, satellite, at_s = middle(30.0)
    per_m = lambda kind: carrier_hz("G", kind[1]) / LIGHT_M_S if kind[0] == "L" else 1  # noqa: E731
    clock = made.adding(observations, lambda kind, t: 0.6 * per_m(kind) * (t >= at_s), satellite)
    code = made.adding(observations, lambda kind, t: 500.0 * (kind == "C2W") * (t == at_s), satellite)
    assert not made.slips_of(station_delays(clock, ORBITS))
    spoiled, expected = station_delays(code, ORBITS), station_delays(observations, ORBITS)
    assert not made.slips_of(spoiled)
    assert spoiled.tracks[satellite].delay_m == pytest.approx(expected.tracks[satellite].delay_m, abs=0.02)


@pytest.mark.parametrize("codes", ["noisy", "absent"])
def test_the_phases_alone_tell_a_slip_from_a_front(codes):
    _, satellite, at_s = middle(30.0)
    observations = made.network(noise=Noise(code_m=3.0, multipath_m=2.0)).observations(made.SITE)
    if codes == "absent":
        values = observations.systems["G"].values
        observations = made.with_part(observations, values={k: v for k, v in values.items() if k[0] == "L"})
    front = made.delaying(observations, satellite, lambda t: 9 * np.clip((t - at_s - 900) / 90, 0, 1))
    delays = station_delays(made.slipping(front, satellite, at_s, 1, 1), ORBITS)
    assert made.slips_of(delays) == {(satellite, at_s)}


@pytest.mark.parametrize(("digit", "cuts"), [(1, True), (5, True), (2, False), (4, False), (6, False)])
def test_only_bit_0_of_the_loss_of_lock_digit_cuts(digit, cuts):
    observations, satellite, at_s = middle(30.0)
    part = observations.systems["G"]
    flags = digit * ((part.prn == int(satellite[1:])) & (part.epoch == 240)).astype(np.uint8)
    delays = station_delays(made.with_part(observations, loss_of_lock={"L2W": flags}), ORBITS)
    assert made.slips_of(delays) == ({(satellite, at_s)} if cuts else set())


def test_a_gap_and_a_power_failure_end_the_arc():
    observations, satellite, at_s = middle(30.0)
    broken = replace(observations, breaks=observations.times_s == at_s + 600)
    track = station_delays(made.only_epochs(broken, broken.times_s != at_s), ORBITS).tracks[satellite]
    assert list(track.time_s[np.flatnonzero(np.diff(track.arc)) + 1]) == [at_s + 30, at_s + 600]
    assert track.time_s[0] >= START_S


@pytest.mark.parametrize("name", ["steep-30s", "cluster-1hz", "quiet-1hz", "auroral-1hz", "line-30s"])
def test_every_planted_slip_and_no_other(data, name):
    planted = json.loads((data / "fronts" / f"{name}.json").read_text())["slips"]
    stations = made.computed(data / "fronts" / name).stations
    found = {
        (n, satellite, to_iso(t)) for n, delays in stations.items() for satellite, t in made.slips_of(delays)
    }
    assert found == {(slip["station"], slip["satellite"], slip["time"]) for slip in planted}


def test_the_halloween_front_at_amc2_is_one_arc(data):
    folder = data / "real/halloween-2003"
    track = (
        made.computed(folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz").stations["AMC2"].tracks["G28"]
    )
    top, peak, foot, slip = np.searchsorted(
        track.time_s, [from_iso(f"2003-10-30T{time}") for time in ("21:23", "21:38:30", "21:41", "21:45")]
    )
    assert track.arc[top] == track.arc[foot] == track.arc[slip] - 1
    assert track.delay_m[top] - track.delay_m[foot] == pytest.approx(31.5, abs=0.06)
    assert np.nanargmax(np.abs(track.rate_mm_s)) == peak
    assert track.rate_mm_s[peak] == pytest.approx(-85.7, abs=0.05)
    assert track.elevation_deg[peak] == pytest.approx(56, abs=0.5)


def test_scintillation_at_belem_keeps_irregularities_and_no_slip(data):
    folder = data / "real/belem-2024-010"
    paths = folder / "BELE00BRA_R_20240110000_01D_30S_MO.crx.gz", folder / "brdc0110.24n.gz"
    tracks = made.computed(*paths).stations["BELE"].tracks
    g09 = tracks["G09"]
    assert g09.rate_mm_s[g09.time_s == from_iso("2024-01-11T23:35")] == pytest.approx(-26.1, abs=0.05)
    assert from_iso("2024-01-11T23:33:30") in g09.slip_times_s  # 20 cycles of L2, unflagged.
    # Slips here are tens of cycles. The code sees none of them, and follows the phase where there is none.
    for track in tracks.values():
        steep = np.flatnonzero(np.abs(track.rate_mm_s) > 60)
        assert not len(steep), (track.satellite, track.rate_mm_s[steep])


def test_receivers_136_m_apart_see_the_same_rates(data):
    folder = data / "real/herstmonceux-2018-001"
    stations = made.computed(
        folder / "hers0010.18O", folder / "hert0010.18O", folder / "brdc0010.18n"
    ).stations
    apart_mm = []
    for name, track in stations["HERS"].tracks.items():
        other = stations["HERT"].tracks[name]
        _, here, there = np.intersect1d(track.time_s, other.time_s, return_indices=True)
        apart_mm.append(30 * (track.rate_mm_s[here] - other.rate_mm_s[there])[track.elevation_deg[here] > 15])
    apart_mm = np.concatenate(apart_mm)
    assert np.nanstd(apart_mm) < 9 * np.sqrt(2)
    assert np.nanmax(np.abs(apart_mm)) < 83  # The smallest slip.


@pytest.mark.parametrize(("tags_s", "instant_s"), [(-1e-3, -1e-3), (1e-3, 0), (0, 1e-3)])
def test_a_step_of_the_time_tags_or_of_the_sampling_hides_no_slip(tags_s, instant_s):
    """Some receivers move their tags, some the instant at which they measure, and some both."""
    clean, at_s = made.clean(), made.START_S + 3000
    part = clean.systems["G"]
    time_s, rate_m_s = clean.times_s[part.epoch], np.zeros(len(part.epoch))
    for prn in np.unique(part.prn):
        own = part.prn == prn
        satellite_m = [ORBITS.positions_m(f"G{prn:02d}", time_s[own] + lag_s) for lag_s in (-0.5, 0.5)]
        rate_m_s[own] = np.diff(np.linalg.norm(np.array(satellite_m) - made.SITE.position_m, axis=2), axis=0)[
            0
        ]
    clock_m = 299_792_458 * (tags_s - instant_s)

    def change(kind, time_s):
        per_m = carrier_hz("G", kind[1]) / 299_792_458 if kind[0] == "L" else float(kind[0] == "C")
        return (rate_m_s * instant_s + clock_m) * per_m * (time_s >= at_s)

    stepped = made.adding(clean, change)
    rows = np.flatnonzero(time_s == at_s)
    for row in rows[np.argsort(-np.abs(rate_m_s[rows]))[2:5]]:
        satellite = f"G{part.prn[row]:02d}"
        slipped = made.slipping(stepped, satellite, at_s, 1, 1)
        slipped = replace(slipped, times_s=clean.times_s + tags_s * (clean.times_s >= at_s))
        slips = made.slips_of(station_delays(slipped, ORBITS))
        assert {(name, round(slip_s)) for name, slip_s in slips} == {(satellite, at_s)}
