"""Signals that are not what their labels say, and labels of older versions. All data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.delays.station import process_station, station_delays
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S
from ionodesk.simulation.network import NO_NOISE
from tests.delays import made
from tests.delays.made import ORBITS

B1I, B1C, B2I, B3I, L1, L2, L5 = 1561.098, 1575.42, 1207.14, 1268.52, 1575.42, 1227.6, 1176.45


def recorded(system, signals_mhz, **more):
    """Observations and orbits of a constellation, with each label's signal on the carrier given for it."""
    gps = made.network(noise=NO_NOISE).observations(made.SITE)
    part = gps.systems["G"]
    delay_m = (part.values["C2W"] - part.values["C1C"]) / ((L1 / L2) ** 2 - 1)
    range_m, values = part.values["C1C"] - delay_m, {}
    noise = np.random.default_rng(1)
    for signal, mhz in signals_mhz.items():
        own_m = delay_m * (L1_HZ / 1e6 / mhz) ** 2
        values[f"C{signal}"] = range_m + own_m + noise.normal(0, 0.3, len(range_m))
        values[f"L{signal}"] = (range_m - own_m) * mhz * 1e6 / LIGHT_M_S
    orbits = replace(ORBITS, entries={system + name[1:]: entry for name, entry in ORBITS.entries.items()})
    return replace(gps, systems={system: replace(part, values=values, loss_of_lock={})}, **more), orbits


@pytest.mark.parametrize(
    ("system", "wrong", "right"),
    [
        ("C", {"1X": B1I, "6I": B3I}, {"2I": B1I, "6I": B3I}),
        ("C", {"1": B1I, "2": B2I}, {"2I": B1I, "7I": B2I}),
        ("C", {"2I": B1C, "6I": B3I}, {"1P": B1C, "6I": B3I}),
        ("G", {"1C": L1, "2X": L5}, {"1C": L1, "5X": L5}),
        ("E", {"1X": L1, "5X": B2I}, {"1X": L1, "7X": B2I}),
    ],
)
def test_a_signal_on_another_carrier_is_read_as_what_it_is(system, wrong, right):
    delays, summary = process_station(*recorded(system, wrong))
    expected, clean = process_station(*recorded(system, right))
    made.assert_same(delays, expected)
    assert not clean.notices
    assert all(
        name in summary.notices[0] and "is read as band" in summary.notices[0] for name in delays.tracks
    )


def test_only_the_satellites_with_the_wrong_signal_are_corrected():
    prn = made.clean().systems["G"].prn
    mixed, orbits = recorded("C", {"1X": np.where(prn % 2, B1I, B1C), "6I": B3I})
    delays = station_delays(mixed, orbits)
    assert max(np.nanmax(np.abs(track.rate_mm_s)) for track in delays.tracks.values()) < 3
    assert {(int(name[1:]) % 2, str(t.signals[0])) for name, t in delays.tracks.items()} == {
        (1, "L2I/L6I"),
        (0, "L1X/L6I"),
    }


@pytest.mark.parametrize("signals", [{"1C": L1, "2W": 1400.0}, {"1C": L1, "2W": L1}, {"1C": L2, "2W": L1}])
def test_a_signal_that_cannot_be_put_right_is_left_out_with_that_cause(signals):
    delays, summary = process_station(*recorded("G", signals))
    assert delays is None
    assert "phase labelled L2W" in " ".join(summary.missing)
    assert "second frequency" not in " ".join(summary.missing)
    assert summary.losses["wrong_signal"] > 3000


@pytest.mark.parametrize("rate_m_s", [0.1, 0.3, -0.6, 1.2])
def test_a_front_that_fills_a_whole_file_is_no_wrong_label(rate_m_s):
    short = made.piece(made.clean(1.0, 240), 0, 120)
    for satellite in station_delays(short, ORBITS).tracks:
        stormy = made.delaying(short, satellite, lambda time_s: rate_m_s * (time_s - made.START_S))
        track = station_delays(stormy, ORBITS).tracks[satellite]
        assert np.nanmedian(track.rate_mm_s) == pytest.approx(1000 * rate_m_s, abs=5)


def test_the_phases_settle_a_wrong_glonass_channel():
    signals = {"1C": 1602 + 5 * 0.5625, "2C": 1246 + 5 * 0.4375}
    names = ["R" + name[1:] for name in ORBITS.entries]
    expected, clean = process_station(*recorded("R", signals, glonass_channels=dict.fromkeys(names, 5)))
    delays, summary = process_station(*recorded("R", signals, glonass_channels=dict.fromkeys(names, 4)))
    assert not clean.notices
    assert "differ from those in the header. The channel that the phases show" in summary.notices[0]
    made.assert_same(delays, expected)


def test_rinex_2_12_names():
    values = made.clean().systems["G"].values
    old = {"CA": values["C1C"], "LA": values["L1C"], "P2": values["C2W"], "L2": values["L2W"]}
    for more in ({}, {"L1": np.full(len(old["LA"]), np.nan)}):
        renamed = made.with_part(made.clean(), values=old | more, loss_of_lock={})
        made.assert_same(station_delays(renamed, ORBITS), station_delays(made.clean(), ORBITS))


def test_codes_alone_lack_a_carrier_phase_and_not_a_frequency():
    codes = {kind: column for kind, column in made.clean().systems["G"].values.items() if kind[0] == "C"}
    _, summary = process_station(made.with_part(made.clean(), values=codes), ORBITS)
    assert summary.missing == ("has no carrier phase for GPS on 2020-03-01 to 2020-03-02.",)
