from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ionodesk.delays.settings import DelaySettings, Exclusion
from ionodesk.delays.station import process_station, station_delays
from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.formats.files import read_navigation, read_observations
from ionodesk.gnss.frames import elevation_azimuth_deg, geodetic
from ionodesk.gnss.shell import pierce_point_deg, shell_offset_m
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S
from ionodesk.simulation.network import NO_NOISE, Station
from tests.delays import made
from tests.delays.made import ORBITS, SITE, START_S


def test_delays_and_rates_are_the_simulated_ones():
    network = made.network(noise=NO_NOISE)
    truth, delays = network.delays(SITE), station_delays(network.observations(SITE), ORBITS)
    assert len(delays.tracks) > 8
    for name, track in delays.tracks.items():
        _, here, there = np.intersect1d(track.time_s, truth.tracks[name].time_s, return_indices=True)
        true_m = truth.tracks[name].delay_m[there]
        for field in ("delay_m", "code_delay_m", "cmc_delay_m"):
            assert getattr(track, field)[here] == pytest.approx(true_m, abs=1e-3)
        assert track.rate_mm_s[here][1:] == pytest.approx(np.diff(true_m) / 0.030, abs=1e-3)


@pytest.mark.parametrize("place", [(48, 11), (-17, 179.9), (88, -40)])
def test_pierce_point_velocity_is_its_motion_over_one_second(place):
    site = Station("SY01", *place)
    delays = station_delays(replace(made.network(), stations=[site]).observations(site), ORBITS)
    for track in delays.tracks.values():
        row = len(track.time_s) // 2
        later_m = ORBITS.positions_m(track.satellite, track.time_s[row : row + 1] + 1)
        later_deg = pierce_point_deg(*place, *elevation_azimuth_deg(site.position_m, later_m))
        moved_m = shell_offset_m(track.ipp_lat_deg[row], track.ipp_lon_deg[row], *later_deg)[0]
        assert (track.ipp_east_m_s[row], track.ipp_north_m_s[row]) == pytest.approx(moved_m, abs=0.3)


@pytest.mark.parametrize(
    ("system", "first", "second", "first_mhz", "second_mhz"),
    [
        ("G", "1C", "5Q", 1575.42, 1176.45),
        ("G", "2L", "5Q", 1227.60, 1176.45),
        ("E", "1X", "7X", 1575.42, 1207.14),
        ("C", "2I", "6I", 1561.098, 1268.52),
        ("C", "1P", "5P", 1575.42, 1176.45),
        ("R", "1C", "2C", 1602 - 7 * 0.5625, 1246 - 7 * 0.4375),
        ("J", "1C", "2L", 1575.42, 1227.60),
    ],
)
def test_any_pair_is_scaled_to_l1(system, first, second, first_mhz, second_mhz):
    gps = made.network(noise=NO_NOISE).observations(SITE)
    part = gps.systems["G"]
    delay_m = (part.values["C2W"] - part.values["C1C"]) / ((1575.42 / 1227.6) ** 2 - 1)
    range_m, values = part.values["C1C"] - delay_m, {}
    for signal, mhz in ((first, first_mhz), (second, second_mhz)):
        own_m = delay_m * (L1_HZ / 1e6 / mhz) ** 2
        values |= {f"C{signal}": range_m + own_m, f"L{signal}": (range_m - own_m) * mhz * 1e6 / LIGHT_M_S}
    orbits = replace(ORBITS, entries={system + name[1:]: entry for name, entry in ORBITS.entries.items()})
    other = replace(
        gps,
        systems={system: replace(part, values=values, loss_of_lock={})},
        glonass_channels=dict.fromkeys(orbits.entries, -7),
    )
    tracks = station_delays(other, orbits).tracks
    for name, expected in station_delays(gps, ORBITS).tracks.items():
        assert tracks[system + name[1:]].delay_m == pytest.approx(expected.delay_m, abs=1e-4)
        assert tracks[system + name[1:]].cmc_delay_m == pytest.approx(expected.delay_m, abs=1e-3)
    if system == "R":
        with pytest.raises(InsufficientDataError, match="no frequency channel for R"):
            station_delays(replace(other, glonass_channels={}), orbits)


def with_l2c(observations, lacking_l2w):
    values = dict(observations.systems["G"].values)
    values |= {"L2L": values["L2W"] + 1000.25, "C2L": values["C2W"] + 0.3}
    values["L2W"] = np.where(lacking_l2w, np.nan, values["L2W"])
    return made.with_part(observations, values=values)


def test_the_signal_is_chosen_by_satellite_and_held_through_an_arc():
    observations = made.clean()
    part, at_s = observations.systems["G"], observations.times_s[240]
    satellite = made.highest(station_delays(observations, ORBITS), at_s)
    own = part.prn == int(satellite[1:])

    def signals(lacking):
        delays = station_delays(with_l2c(observations, lacking), ORBITS)
        assert max(np.nanmax(np.abs(track.rate_mm_s)) for track in delays.tracks.values()) < 4
        assert {str(s) for n, t in delays.tracks.items() if n != satellite for s in t.signals.values()} == {
            "L1C/L2W"
        }
        return [str(pair) for pair in delays.tracks[satellite].signals.values()]

    assert signals(own) == ["L1C/L2L"]
    assert signals(own & (part.epoch == 240)) == ["L1C/L2W"] * 2
    assert signals(own & (abs(part.epoch - 240) < 15)) == ["L1C/L2W", "L1C/L2L", "L1C/L2W"]


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 479), st.integers(1, 200)), max_size=4), st.randoms())
def test_split_overlapping_and_doubled_files_give_the_same_arcs(extra, random):
    whole = made.clean()
    files = [made.piece(whole, first, first + 120) for first in range(0, 480, 120)]
    files += [made.piece(whole, first, first + length) for first, length in extra]
    random.shuffle(files)
    made.assert_same(station_delays(files, ORBITS), station_delays(whole, ORBITS))


def test_rinex_2_joins_rinex_3():
    whole = made.clean()
    names = {"L1C": "L1", "L2W": "L2", "C1C": "C1", "C2W": "P2"}
    old = made.piece(whole, 0, 200)
    old = made.with_part(
        old, values={names[k]: v for k, v in old.systems["G"].values.items()}, loss_of_lock={}
    )
    made.assert_same(
        station_delays([old, made.piece(whole, 200, 480)], ORBITS), station_delays(whole, ORBITS)
    )


def test_mixed_rates_are_thinned_to_one_with_a_notice():
    fast = made.clean(5.0, 1440)
    slow = made.only_epochs(fast, np.arange(1440) % 6 == 0)
    delays, summary = process_station([made.piece(slow, 0, 200), made.piece(fast, 1000, 1440)], ORBITS)
    made.assert_same(delays, station_delays(slow, ORBITS))
    assert "5 and 30 s, all used at 30 s" in summary.notices[0]


def test_thinning_keeps_a_flag_between_the_kept_epochs():
    fast = made.clean(5.0, 1440)
    part = fast.systems["G"]
    satellite = made.highest(station_delays(fast, ORBITS), fast.times_s[600])
    flags = ((part.prn == int(satellite[1:])) & (part.epoch == 602)).astype(np.uint8)
    flagged = made.piece(made.with_part(fast, loss_of_lock={"L1C": flags}), 1, 1440)
    delays = station_delays(flagged, ORBITS, DelaySettings(interval_s=30))
    assert delays.interval_s == 30
    assert made.slips_of(delays) == {(satellite, fast.times_s[606])}


def test_time_tags_off_the_whole_second_are_kept():
    drifting = replace(made.clean(), times_s=made.clean().times_s - 0.001 * (np.arange(480) // 40))
    delays = station_delays(drifting, ORBITS)
    assert delays.interval_s == 30
    assert not made.slips_of(delays)
    assert all(np.isin(track.time_s, drifting.times_s).all() for track in delays.tracks.values())


@pytest.mark.parametrize("header_m", [None, SITE.position_m + 300, -SITE.position_m, SITE.position_m / 1000])
def test_an_absent_or_wrong_position_is_solved(header_m):
    delays, summary = process_station(replace(made.clean(), position_m=header_m), ORBITS)
    assert summary.position_source == "code ranges"
    assert "solved from the code ranges" in summary.notices[0]
    assert np.linalg.norm(delays.position_m - SITE.position_m) < 3


def test_the_station_table_wins_but_is_doubted():
    _, summary = process_station(made.clean(), ORBITS, position_m=SITE.position_m + np.array([0, 5000, 0]))
    assert summary.position_source == "station table"
    assert "5 km from its place in the station table" in summary.notices[0]


@pytest.mark.parametrize(
    ("observations", "navigation"),
    [
        ("halloween-2003/amc23030.03o.gz", "halloween-2003/brdc3030.03n.gz"),
        ("geonet-pair-2005-092/07590920.05o", "geonet-pair-2005-092/07590920.05n"),
        ("upc-1hz-pair-2010-077/UPC10770.11o.gz", "upc-1hz-pair-2010-077/brdc0770.11n"),
    ],
)
def test_real_positions_from_the_code(data, observations, navigation):
    read = read_observations(data / "real" / observations)
    delays = station_delays(replace(read, position_m=None), read_navigation(data / "real" / navigation))
    assert np.linalg.norm(delays.position_m - read.position_m) < 8
    assert abs(geodetic(delays.position_m)[2] - geodetic(read.position_m)[2]) < 8


def test_mask_and_exclusions():
    observations = made.clean()
    at_s = observations.times_s[240]
    everything = station_delays(observations, ORBITS)
    first, second = made.highest(everything, at_s), made.highest(everything, observations.times_s[-1])
    rules = (
        Exclusion(satellite=second.lower()),
        Exclusion(station="sy01", start=at_s, end=at_s + 300),
        Exclusion(station="SY02"),
    )
    delays, summary = process_station(observations, ORBITS, DelaySettings(mask_deg=20, exclusions=rules))
    assert second not in delays.tracks
    assert min(track.elevation_deg.min() for track in delays.tracks.values()) >= 20
    track = delays.tracks[first]
    assert list(track.time_s[np.flatnonzero(np.diff(track.arc))[0] + np.arange(2)]) == [at_s - 30, at_s + 330]
    assert summary.completeness > 0.99
    delays, summary = process_station(
        observations, ORBITS, DelaySettings(exclusions=(Exclusion(station="SY01"),))
    )
    assert delays is None
    assert summary.excluded
    assert summary.days


@pytest.mark.parametrize("fields", [{"satellite": "GPS5"}, {"start": START_S, "end": START_S - 1}])
def test_a_senseless_exclusion_is_refused(fields):
    with pytest.raises(SettingError):
        Exclusion(**fields)


def test_the_summary_tells_what_is_missing():
    values = made.clean().systems["G"].values
    single = made.with_part(made.clean(), values={kind: values[kind] for kind in ("C1C", "L1C")})
    delays, summary = process_station(replace(single, position_m=None), None)
    assert delays is None
    assert [(day.date, day.epochs) for day in summary.days] == [
        (date(2020, 3, 1), 240),
        (date(2020, 3, 2), 240),
    ]
    assert summary.days[0].missing == ("orbits", "second frequency", "position")
    assert summary.days[0].coverage == pytest.approx(2 / 24)
    assert "no GPS orbits for 2020-03-01 to 2020-03-02" in summary.missing[0]
    assert len(summary.visibility) > 8


def test_quality_figures():
    observations = made.network(noise=NO_NOISE).observations(SITE)
    satellite = made.highest(station_delays(observations, ORBITS), observations.times_s[240])
    wobbling = made.adding(observations, lambda kind, t: (kind == "C1C") * 0.4 * (-1) ** (t // 30))
    for epoch in (240, 250):
        wobbling = made.slipping(wobbling, satellite, observations.times_s[epoch], 10, 0)
    _, summary = process_station(made.only_epochs(wobbling, abs(np.arange(480) - 60.5) > 24), ORBITS)
    assert summary.signals == ("GPS L1C/L2W",)
    assert (summary.slips, summary.slips_per_hour) == (2, pytest.approx(2 / 3.6))
    assert summary.short_arcs >= 1
    assert summary.completeness == pytest.approx(0.9, abs=0.02)
    assert summary.multipath_m == pytest.approx(0.4, abs=0.005)


@settings(max_examples=25)
@given(st.integers(1, 40), st.floats(0, 0.6), st.floats(0, 0.3), st.integers(0, 99))
def test_scraps_and_nonsense_give_delays_or_a_reason(epochs, missing, wild, seed):
    random = np.random.default_rng(seed)

    def spoil(kind, time_s):
        draw = random.random(len(time_s))
        return np.where(draw < missing, np.nan, (draw > 1 - wild) * random.normal(0, 1e7, len(time_s)))

    delays, summary = process_station(made.adding(made.piece(made.clean(), 0, epochs), spoil), ORBITS)
    assert delays or summary.missing
    for track in delays.tracks.values() if delays else ():
        assert np.isfinite([track.delay_m, track.ipp_east_m_s]).all()
        assert np.nanmax(np.abs(track.rate_mm_s)) < 10


def test_phases_that_do_not_follow_the_orbits_are_doubted():
    clean = made.clean()
    assert not process_station(clean, ORBITS)[1].notices
    satellite = made.highest(station_delays(clean, ORBITS), clean.times_s[240])
    part = clean.systems["G"]
    sign = np.where(part.prn == int(satellite[1:]), -1, 1)
    values = {kind: column * sign if kind[0] == "L" else column for kind, column in part.values.items()}
    (notice,) = process_station(made.with_part(clean, values=values), ORBITS)[1].notices
    assert f"phases of {satellite} that do not follow the orbits" in notice


def test_utc_that_passes_for_gps_time_is_doubted(data):
    folder = data / "real/geonet-pair-2005-092"
    read, orbits = read_observations(folder / "07590920.05o"), read_navigation(folder / "07590920.05n")
    assert not process_station(read, orbits)[1].notices
    assert "time system" in process_station(replace(read, times_s=read.times_s - 13), orbits)[1].notices[0]
