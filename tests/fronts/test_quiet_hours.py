"""Thresholds from the quiet hours of any day, as sums, and the choice of those days."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from ionodesk.cli.running import with_paths
from ionodesk.delays.quiet_hours import quiet_hours
from ionodesk.fronts.quiet_rates import added_up, quiet_rates
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.stats.overbound import gaussian_overbound
from ionodesk.stats.tail_sums import TailSums
from ionodesk.study.campaign import with_days
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.detection import THRESHOLDS
from ionodesk.study.steps.survey import SURVEY
from ionodesk.survey.quiet_days import DayCover, further_days, quiet_days
from tests.gradients.synthetic import QUIET, STATIONS, STORMS, at, network

ELEVATIONS_DEG = np.arange(20.0, 70, 5)


def whole_day(day, *ramps):
    return network(day, STATIONS[:1], 0, 24, ionosphere=combined(QuietIonosphere(), *ramps)).delays(
        STATIONS[0]
    )


@pytest.mark.parametrize("seed", range(8))
def test_sums_of_parts_overbound_the_whole_sample_and_add_little(seed):
    random = np.random.default_rng(seed)
    parts = [random.standard_t(3 + 3 * seed, size) * 10.0 ** (seed % 3 - 1) for size in (0, 40, 900, 5000)]
    summed = sum(map(TailSums.of, parts[1:]), TailSums.of(parts[0])).overbound()
    plain = gaussian_overbound(np.concatenate(parts))
    assert (summed.samples, summed.mean, summed.sigma) == pytest.approx(
        (plain.samples, plain.mean, plain.sigma)
    )
    assert 1 - 1e-9 < summed.inflation / plain.inflation < 1.02


def test_a_front_does_not_raise_the_thresholds_of_its_own_day():
    storm_day, shape = next(iter(STORMS.items()))
    rise = PlaneRamp(50.0, 10.0, at(storm_day, 11), **shape)
    fall = replace(rise, time_s=rise.time_s + 600, slope_mm_km=-rise.slope_mm_km)
    calm, storm = {"SY01": whole_day(storm_day)}, {"SY01": whole_day(storm_day, rise, fall)}
    quiet = quiet_hours(storm["SY01"])
    assert quiet.holds(np.array([at(storm_day, 3), at(storm_day, 11)])).tolist() == [True, False]
    own, usual = (
        network_thresholds(each, each).threshold_mm_s("SY01", ELEVATIONS_DEG) for each in (storm, calm)
    )
    assert own == pytest.approx(usual, rel=0.35)


def test_the_days_of_a_station_add_up():
    days = [quiet_rates(whole_day(day)) for day in QUIET]
    both = added_up(each for day in days for each in day)
    assert [each.interval_s for each in both] == [30, 60]
    assert sum(both[0].curve().samples) == sum(sums.samples for day in days for sums in day[0].bins)


def covers(activities, stations=1, partly_quiet=1):
    first = date(2020, 1, 1)
    return [
        DayCover(first + timedelta(number), activity, False, 24.0, stations, partly_quiet)
        for number, activity in enumerate(activities)
    ]


def test_the_quiet_days_of_a_growing_archive_seldom_change():
    days = covers(np.linspace(0.99, 0.05, 300).tolist())  # Every new day is the calmest so far.
    choices = {frozenset(quiet_days(days[:count], 5)) for count in range(5, 301)}
    assert len(choices) == 11
    assert all(day.activity <= 0.25 for day in days if day.date in quiet_days(days, 5))


def test_only_a_station_without_quiet_days_takes_the_quiet_hours_of_others():
    days = covers([None] * 8)
    assert further_days(days, set(), 5) == {day.date for day in days[:5]}
    assert not further_days(covers([None] * 8, partly_quiet=0), set(), 5)
    days = covers([0.3, None, None])
    assert not further_days(days, quiet_days(days, 5), 5)
    days[2] = days[2]._replace(stations=3, partly_quiet=3)
    assert further_days(days, quiet_days(days, 5), 5) == {days[2].date}


def test_belem_has_thresholds_from_its_calm_hours(data):
    folder = data / "real" / "belem-2024-010"
    study = with_paths(Study(), [*folder.glob("BELE*0100000*"), folder / "brdc0100.24n.gz"], "archive")
    survey = Results().get(SURVEY, study)
    assert (survey.quiet_days, survey.threshold_days) == ([], [date(2024, 1, 10)])
    assert survey.days[0].stations[0].quiet_hours == pytest.approx(17, abs=1.5)
    thresholds = Results().get(THRESHOLDS, with_days(study, survey, {"quiet": survey.threshold_days}))
    assert not thresholds.default_stations
    # Its bubbles reach 26 mm/s.
    assert thresholds.threshold_mm_s("BELE", 45.0) < 7
