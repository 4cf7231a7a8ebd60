"""A GEO's state through time, on synthetic messages: issues of data, degradation, and every time-out.

A message sent in second n ends at n + 1, and a user has it at the epoch n + 2.
"""

import random

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.sbas.broadcast.rows import received_rows, satellite_rows
from ionodesk.sbas.broadcast.satellites import SatelliteStatus
from ionodesk.sbas.broadcast.service import service_history
from ionodesk.sbas.broadcast.settings import SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky
from tests.sbas import encoding as made
from tests.sbas.encoding import START_S, geo_of

A, B, C = (30, 140), (35, 140), (30, 145)
CORRECTED, TIMED_OUT = SatelliteStatus.CORRECTED, SatelliteStatus.TIMED_OUT


def grid(geo, second, *names):
    return {
        (row["lat_deg"], row["lon_deg"]): tuple(row[name] for name in names or ("delay_m", "status"))
        for row in received_rows(geo, START_S + second)
    }


def test_do_not_use_comes_before_not_monitored():
    geo = geo_of(
        {0: made.grid_mask([A, B, C]), 1: made.grid_delays([(2.5, 3), (63.875, 15), (63.75, 15), (9, 1)])}
    )
    assert grid(geo, 1) == {}
    assert grid(geo, 2) == {A: (2.5, "monitored"), B: (63.875, "do not use"), C: (63.75, "not monitored")}


def test_a_change_of_iodi():
    geo = geo_of(
        {
            0: made.grid_mask([A, B]),
            1: made.grid_delays([(1, 3), (2, 3)]),
            10: made.grid_mask([B, C], iodi=1),
            20: made.grid_delays([(3, 3), (4, 3)]),
            30: made.grid_delays([(9, 3), (9, 3)], iodi=2),
            31: made.grid_delays([(9, 3), (9, 3)], band=7, iodi=1),
            40: made.grid_delays([(5, 3), (6, 3)], iodi=1),
        }
    )
    assert grid(geo, 15, "delay_m", "iodi") == {A: (1, 0), B: (2, 0)}
    assert grid(geo, 35, "delay_m", "iodi") == {A: (3, 0), B: (4, 0)}
    assert grid(geo, 45, "delay_m", "iodi") == {B: (5, 1), C: (6, 1)}
    assert {B, C} == set(zip(*vars(geo.mask().points()).values(), strict=False))


def test_delays_wait_for_their_mask_and_keep_their_age():
    geo = geo_of({0: made.grid_delays([(1, 3)]), 100: made.grid_mask([A])})
    assert grid(geo, 100) == {}
    assert grid(geo, 101, "delay_m", "age_s", "before_mask") == {A: (1, 100, True)}
    with pytest.raises(InsufficientDataError, match="same band and IODI"):
        geo_of({0: made.grid_delays([(1, 3)]), 601: made.grid_mask([A])}).require_grid()


def test_delays_time_out_after_600_s_and_masks_after_1200():
    geo = geo_of({0: made.grid_mask([A]), 1: made.grid_delays([(1, 3)]), 1100: made.grid_delays([(2, 3)])})
    states = [grid(geo, second)[A][1] for second in (602, 603, 1201, 1202)]
    assert states == ["monitored", "timed out", "monitored", "timed out"]


def test_a_point_of_two_bands_takes_the_polar_ones_value():
    place = (65, 140)
    geo = geo_of(
        {
            0: made.grid_mask([place], band=9),
            1: made.grid_delays([(1, 3)], band=9),
            2: made.grid_mask([place]),
            3: made.grid_delays([(2, 3)]),
        }
    )
    assert grid(geo, 9, "delay_m", "band") == {place: (1, 9)}


@pytest.mark.parametrize("rss", [0, 1])
def test_the_give_degrades_with_age(rss):
    terms = made.degradation(step=800, ramp=200, rss_iono=rss)
    geo = geo_of({0: made.grid_mask([A]), 1: made.grid_delays([(1, 9)]), 2: terms})
    for second, growth_m in ((300, 0.299), (301, 0.8 + 0.3), (601, 1.6 + 0.6)):
        expected_m = np.hypot(0.8315**0.5, growth_m) if rss else 0.8315**0.5 + growth_m
        assert grid(geo, second, "sigma_m")[A] == pytest.approx((expected_m,))


def stream(changes=None, until=None, seconds=700):
    """Every message that G03, in slot 1, needs. `until` ends types at some seconds."""
    rare = (made.satellite_mask([3, 9, 136]), made.factors(), made.degradation(), made.covariance(1))
    rare += (made.long_term(made.still_half((1, 2))),)
    messages = {at: made.fast([at / 48], iodf=at // 6 % 3) for at in range(6, seconds, 6)}
    messages |= {at + offset: each for at in range(0, seconds, 60) for offset, each in enumerate(rare, 1)}
    kept = {at: each for at, each in messages.items() if at <= (until or {}).get(int(each[:6], 2), at)}
    return dict.fromkeys(range(seconds), made.empty()) | kept | (changes or {})


def held(messages, *seconds, has_ephemeris=lambda satellite, iode, time_s: iode == 7):
    geo, time_s = geo_of(messages), START_S + np.array(seconds, dtype=float)
    return geo.satellites.at(time_s, geo.hearing.since_s(time_s), has_ephemeris)


def test_the_corrections_and_their_variance():
    found = held(stream(seconds=40), 21)
    assert found.fast_m[0, 2] == pytest.approx(21 / 48)
    assert found.long_term_m[0, 2] == pytest.approx([1, -2, 3, -2 * 2.0**-31 * 299_792_458])
    where = np.array([0]), np.array([2])
    assert found.delta_udre(where, np.array([[0.6, 0, 0.8]])) == pytest.approx(2**0.5 + 0.5)
    assert found.sigma_m(where, 2.0) == pytest.approx(2 * 0.8315**0.5 + 0.0015 * (3 + 2) ** 2 / 2)
    assert found.status[0, 0] == SatelliteStatus.NOT_MONITORED
    squared = held(stream({3: made.degradation(rss_udre=1)}, seconds=40), 21).sigma_m(where, 2.0)
    assert squared == pytest.approx(np.hypot(2 * 0.8315**0.5, 0.0015 * 25 / 2))


@pytest.mark.parametrize(
    ("kind", "last", "timeout_s"),
    [(1, 1, 600), (7, 2, 240), (10, 3, 240), (28, 4, 240), (25, 5, 240), (2, 18, 12)],
)
def test_each_message_times_out(kind, last, timeout_s):
    end = last + 1 + timeout_s
    assert held(stream(until={kind: last}, seconds=end + 2), end, end + 1).status[:, 2].tolist() == [
        CORRECTED,
        TIMED_OUT,
    ]


def test_type_6_renews_the_udrei_of_its_iodf_until_the_fast_correction_times_out():
    renewals = {at: made.integrity(8, iodf=0) for at in range(23, 60, 6)}
    found = held(stream(renewals, until={2: 18}, seconds=60), 49, 50)
    assert found.status[:, 2].tolist() == [CORRECTED, TIMED_OUT] and found.udrei[0, 2] == 8
    others = stream({20: made.integrity(15, iodf=1), 22: made.integrity(15, iodf=3)}, seconds=30)
    assert held(others, 23, 24).status[:, 2].tolist() == [CORRECTED, SatelliteStatus.DO_NOT_USE]


@pytest.mark.parametrize(
    ("udrei", "status"), [(11, "CORRECTED"), (12, "UDRE_TOO_LARGE"), (14, "NOT_MONITORED")]
)
def test_what_a_udrei_means(udrei, status):
    assert held(stream({18: made.fast(udrei=udrei)}, seconds=30), 21).status[0, 2] == SatelliteStatus[status]


def test_a_missed_fast_correction_degrades_the_rate():
    found = held(stream({18: made.empty()}, seconds=40), 27, 33)
    assert found.eps_rrc_m[:, 2] == pytest.approx([(0.0015 * 30 / 4 + 0.1 / 12) * 3, 0])
    alarm = held(stream({18: made.fast(iodf=3)}, seconds=30), 21)
    assert alarm.eps_rrc_m[0, 2] == pytest.approx((0.0015 * abs(6 - 15) / 2 + 0.1 / 6) * 3)


def test_long_term_corrections_degrade_and_need_their_ephemeris():
    assert held(stream(until={25: 5}, seconds=220), 104, 105, 205).eps_ltc_m[:, 2] == pytest.approx(
        [0, 0.3, 0.6]
    )
    moving = stream({18: made.mixed(1.0, 4, 0, made.moving_half(1, 43_200 + 32))}, until={25: 0}, seconds=160)
    found = held(moving, 22, 96, 152)
    assert found.eps_ltc_m[:, 2] == pytest.approx([0.2 + 0.005 * 10, 0, 0.2 + 0.005 * 20])
    assert found.long_term_m[1, 2, :3] == pytest.approx([1 + 2, -2 - 2, 3]) and found.udrei[0, 2] == 4
    unknown = made.long_term(made.still_half((1, 2), iode=8))
    assert held(stream({9: unknown}, seconds=30), 21).iode[0, 2] == 7
    assert held(stream({5: unknown}, seconds=30), 21).status[0, 2] == SatelliteStatus.NO_EPHEMERIS


def test_a_change_of_iodp_moves_the_slots_and_needs_a_new_type_7():
    changes = {19: made.satellite_mask([1, 3], iodp=1), 24: made.fast([5, 0.5], iodf=1, iodp=1)}
    assert held(stream(changes, seconds=30), 25, 26).status[:, 2].tolist() == [CORRECTED, TIMED_OUT]
    changes[20] = made.factors(iodp=1)
    assert held(stream(changes, seconds=30), 23).status[0, 2] == CORRECTED
    found = held(stream(changes | {25: made.fast(udrei=15, iodp=2)}, seconds=30), 27)
    assert found.fast_m[0, 2] == pytest.approx(27 / 48) and found.status[0, 2] == CORRECTED


def test_four_lost_messages_void_the_udreis_and_type_0_lasts_a_minute():
    def without(*lost):
        return {at: each for at, each in stream(seconds=40).items() if at not in lost}

    assert (held(without(19, 20, 21), *range(20, 28)).status[:, 2] == CORRECTED).all()
    # The two new fast corrections are those of the seconds 24 and 30.
    assert held(without(19, 20, 21, 22), 23, 24, 31, 32).status[:, 2].tolist() == [0, TIMED_OUT, TIMED_OUT, 0]
    forbidden = geo_of({0: made.empty(0)}).forbidden(START_S + np.array([1.0, 2, 61, 62]))
    assert forbidden.tolist() == [False, True, True, False]


def test_type_0_discards_everything_and_what_comes_in_its_minute():
    messages = stream({70: made.empty(0)}, seconds=200)
    # The mask of second 121 is not heard, so all waits for that of 181 and two fast corrections after it.
    assert held(messages, 71, 135, 193, 194).status[:, 2].tolist() == [0, TIMED_OUT, TIMED_OUT, 0]
    delays = {
        0: made.grid_mask([A]),
        1: made.grid_delays([(1, 3)]),
        100: made.empty(0),
        300: made.grid_mask([A]),
    }
    assert grid(geo_of(delays), 99) and not grid(geo_of(delays), 310)


@pytest.mark.parametrize("udrei", [14, 15])
def test_a_withdrawn_satellite_needs_two_new_fast_corrections(udrei):
    for change in ({18: made.fast(udrei=udrei)}, {20: made.integrity(udrei, iodf=3)}):
        assert held(stream(change, seconds=40), 27, 31, 32).status[:, 2].tolist() == [TIMED_OUT] * 2 + [0]


def test_type_6_names_the_slots_of_the_fast_corrections_and_not_of_a_newer_mask():
    alarm = made.bits((6, 6), *[(3, 2)] * 4, (15, 4), *[(5, 4)] * 50)
    status = held(stream({19: made.satellite_mask([1, 3, 9], iodp=1), 20: alarm}, seconds=30), 22).status
    assert status[0, 2] == SatelliteStatus.DO_NOT_USE


def test_the_rate_times_out_by_the_shortest_time_out_of_all_satellites():
    sparse = {at: made.integrity(5, iodf=0) for at in (23, 29)} | {24: made.empty(), 30: made.empty()}
    assert held(stream(sparse, seconds=40), 38).status[0, 2] == CORRECTED
    hurried = made.bits((7, 6), (2, 4), (0, 4), (10, 4), (15, 4), *[(10, 4)] * 49)
    assert held(stream(sparse | {2: hurried}, seconds=40), 38).status[0, 2] == TIMED_OUT


def test_a_set_of_service_messages_serves_only_when_it_is_whole():
    def part(number, iods, inside):
        return made.regions((20, 130, 50, 150, 1), inside=inside, number=number, count=2, iods=iods)

    geo = geo_of({0: part(0, 0, 8), 10: part(1, 0, 8), 20: part(0, 1, 0), 30: part(1, 1, 0)})
    factors = geo.regions.delta_udre(START_S + np.array([5.0, 15, 25, 35]), 30, 140)
    assert factors == pytest.approx([np.nan, 6, 6, 1], nan_ok=True)


def test_service_regions_and_their_time_out():
    geo = geo_of(
        {
            0: made.regions((20, 170, 50, 200, 1), inside=4, count=2),
            1: made.regions((30, 170, 40, 180, 0), inside=6, priority=1, number=1, count=2),
        }
    )
    time_s = START_S + np.array([9.0])
    places = {(31, 178): 4, (39, 172): 2, (25, -165): 2, (25, 160): 100}
    assert {place: geo.regions.delta_udre(time_s, *place)[0] for place in places} == places
    assert np.isnan(geo.regions.delta_udre(START_S + np.array([1.0, 86_403]), 31, 178)).all()


def test_random_messages_of_every_type_give_no_crash():
    sky = GpsSky(standard_constellation())
    for seed in range(4):
        draw = random.Random(seed)
        kinds = draw.choices([0, 1, 2, 3, 4, 5, 6, 7, 10, 18, 24, 25, 26, 27, 28], k=400)
        broadcast = made.broadcast_of(
            {at: made.bits((kind, 6), (draw.getrandbits(212), 212)) for at, kind in enumerate(kinds)}
        )
        geo = broadcast.day(ignore_type_0=True)
        place = (*geo.middle_deg, 0.0)
        record = service_history(broadcast, sky, 5, place, SbasReceiver(ignore_type_0=True)).records[0]
        assert record.availability == 0 and sum(outage.epochs for outage in record.outages) == 80
        assert list(received_rows(geo, START_S + 400))
        assert list(satellite_rows(geo, sky, START_S + 400, place, SbasReceiver()))
