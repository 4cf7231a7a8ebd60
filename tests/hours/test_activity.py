from dataclasses import replace

import numpy as np
import pytest

from ionodesk.gnss.time import DAY_S
from ionodesk.hours.activity import day_activities
from ionodesk.hours.histograms import ROTI_BINS
from ionodesk.simulation.network import Network, Station
from ionodesk.simulation.outages import LockOutage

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
