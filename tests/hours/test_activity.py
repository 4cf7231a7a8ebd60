from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from ionodesk.gbas.site import Site
from ionodesk.gnss.time import DAY_S
from ionodesk.hours.activity import day_activities
from ionodesk.hours.histograms import ROTI_BINS
from ionodesk.hours.timetable import day_and_night
from ionodesk.simulation.network import Network, Station
from ionodesk.simulation.outages import LockOutage
from ionodesk.study.account import Account, AccountedDay
from ionodesk.study.conclusion.evidence import StudyEvidence
from ionodesk.study.conclusion.windows import evidence_within
from ionodesk.survey.account import CAUSES
from ionodesk.survey.blind_time import unusual_hours

STATION = Station("SY01", 0, -45)
START_S = 16_000 * DAY_S + 3600
CALM = Network([STATION], START_S, 3600, 30)


def losses_s(outages):
    (day,) = day_activities(replace(CALM, outages=outages).delays(STATION))
    assert not day.losses_s[:22].any()  # 01:00 of GPS time is 22:00 there.
    return day.losses_s[22]


def high_satellites():
    return [name for name, track in CALM.delays(STATION).tracks.items() if track.elevation_deg.min() > 12]


def test_satellites_that_are_lost_together_are_counted_with_and_without_their_restart():
    first, second, *_ = high_satellites()
    outages = [
        LockOutage("SY01", first, START_S + 590, START_S + 700),
        LockOutage("SY01", second, START_S + 650, START_S + 700),
    ]
    # Four and two samples are missing, and the one that ends a gap has no rate. The restart takes 7 more.
    assert losses_s(outages)[:, 1:4].tolist() == [[60, 90, 0], [60, 300, 0]]


def test_an_outage_of_the_whole_receiver_is_no_scintillation():
    names = CALM.delays(STATION).tracks
    assert not losses_s([LockOutage("SY01", name, START_S + 590, START_S + 700) for name in names])[
        :, 1:
    ].any()


def test_the_median_of_a_histogram_is_that_of_its_values():
    values = np.random.default_rng(1).lognormal(-2, 1, 5000)
    counts = ROTI_BINS.count(np.zeros(5000, dtype=int), values, 2)
    median, empty = ROTI_BINS.quantile(counts, 0.5)
    assert median == pytest.approx(np.median(values), rel=0.02)
    assert np.isnan(empty)


def test_blind_time_stands_against_the_window_that_it_falls_in():
    day = AccountedDay(date=date(2024, 1, 15), station_hours=24, blind_stations={"SY01": 2.0})
    account = Account(days=[day.replace(blind_local_hours={"SY01": (21, 22)})])

    def blind(window, whole):
        within = evidence_within(window, Site(), StudyEvidence((), account=whole))
        return bool(within.account.days[0].blind_stations)

    windows = day_and_night(19, 3, (12, 1))
    assert [blind(each, account) for each in windows] == [False, True, False]
    assert [blind(each, Account(days=[day])) for each in windows] == [
        True,
        True,
        False,
    ]  # Its hours are unknown.


@pytest.mark.parametrize(
    ("lost_h", "expected"),
    [({21: 1.0, 22: 0.6, 9: 0.02}, [21, 22]), (dict.fromkeys(range(24), 0.05), list(range(24)))],
)
def test_the_unusual_hours_of_a_blind_day_are_those_that_make_it_stand_out(lost_h, expected):
    hours = np.zeros((24, 3))
    hours[list(lost_h), 0] = list(lost_h.values())
    account = SimpleNamespace(lost_h=hours, due_h=np.full((24, 3), 4.0), blind_h=np.zeros((24, len(CAUSES))))
    assert unusual_hours(account, np.zeros(3), 0.5) == tuple(expected)
