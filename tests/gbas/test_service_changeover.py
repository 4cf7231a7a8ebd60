"""Aircraft that hold a mixture of old and new values, and runway ends at their own distances."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.gbas.service.batch import service_subsets
from ionodesk.gbas.service.fleet import sampled_fleet
from ionodesk.gbas.service.hazard import bounds, excess
from ionodesk.gbas.service.periods import newly_sent, tracks_and_sent
from ionodesk.gbas.service.schedule_file import read_schedule
from ionodesk.gbas.service.screening import screen_service
from ionodesk.gbas.service.settings import ServedEnd, Service
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import Periods, case_of, exported, served, thirty_one_satellites, world_of

NOMINAL = 6.4, 0.00018
ENDS = tuple(
    ServedEnd(name=name, heading_deg=heading_deg, distance_km=km)
    for name, heading_deg, km in (("18L", 180, 0.6), ("18R", 180, 7.5), ("27", 270, 3.1))
)


@pytest.mark.parametrize("method", ["common", "targeted"])
def test_no_aircraft_that_holds_mixed_values_is_at_risk(method, tmp_path):
    case = case_of(span__hours=2, inflation__method=method)
    safe = served(case, thirty_one_satellites())
    mievs_m = plain.mixed_draws(world_of(case, safe), exported(safe, tmp_path), 2400, NOMINAL)
    assert safe.check.passed and safe.check.in_changeover > 300
    assert 26 < np.nanmax(mievs_m) <= 28.8


def test_both_checks_find_the_hazard_of_values_that_must_change_at_once(tmp_path):
    case = case_of(span__hours=2, service__changeover_s=0)
    hasty = served(case, thirty_one_satellites())
    ours = replace(hasty.trial, service=case.service.replace(changeover_s=20)).run()
    mievs_m = plain.mixed_draws(world_of(case, hasty), exported(hasty, tmp_path), 2400, NOMINAL)
    assert hasty.check.passed and not hasty.check.in_changeover
    assert ours.hazardous > 10 and (mievs_m > 28.8).sum() > 10


def test_the_cost_is_what_values_that_change_at_once_would_regain():
    changes = {
        "threat": "apac",
        "inflation__method": "targeted",
        "span__start": "1993-07-01T08:34:23",
        "span__hours": 0.5,
    }
    safe, hasty = (served(case_of(service__changeover_s=seconds, **changes)) for seconds in (20, 0))
    regained = [
        bool(a.outage and not b.outage)
        for a, b in zip(safe.screening.epochs, hasty.screening.epochs, strict=True)
    ]
    assert safe.changeover_cost == pytest.approx(np.mean(regained))
    assert hasty.changeover_cost == 0 < safe.changeover_cost


def test_a_satellite_that_has_just_risen_does_not_count_as_lost():
    rows = {tuple(row) for row in service_subsets(7, 0, 1, (False,) * 6 + (True,))}
    assert rows == {(*row, last) for row in plain.subsets(("G",) * 6, 1) for last in (0, 1)}


@pytest.mark.parametrize(("changeover_s", "periods"), [(0, 0), (20, 1), (60, 1), (130, 3)])
def test_a_satellite_is_new_for_the_changeover_time_also_after_a_gap(changeover_s, periods):
    sky = Periods(case_of(), 1)
    orbits, site = sky.world.orbits, sky.case.site
    starts_s = orbits.start_s + 60.0 * np.arange(240)
    sent = tracks_and_sent(orbits, site, starts_s, 60, (), 6)[1]
    expected = np.array([sent[at] & ~sent[at - periods : at + 1].all(axis=0) for at in range(3, 240)])
    for every in (1, 2):
        new = newly_sent(orbits, site, starts_s[3::every], sent[3::every], 60, changeover_s, (), 6)
        assert (new == expected[::every]).all()
    assert expected.any() == bool(periods)


def test_the_sigma_vig_of_other_hours_is_screened_where_these_hours_begin():
    case = case_of(gbas__sigma_vig_mm_km=18, span__step_s=60, service__draws=2000)
    alone = served(case, every=90)  # Every period follows a gap.
    joined = served(case.replace(service=case.service.replace(other_sigma_vig_mm_km=(4,))), every=90)
    assert joined.check.passed
    assert replace(alone.trial, service=joined.service).run().hazardous > 10


@pytest.mark.parametrize("method", ["common", "targeted"])
def test_no_aircraft_is_at_risk_at_the_distance_of_its_runway_end(method, tmp_path):
    case = case_of(span__step_s=60, inflation__method=method, service__ends=ENDS)
    own = served(case, thirty_one_satellites(), every=60)
    mievs_m = plain.draws(world_of(case, own), exported(own, tmp_path), 480)
    assert own.check.passed and 26 < np.nanmax(mievs_m) <= 28.8
    assert list(own.by_end) == ["18L", "18R", "27"]
    assert (own.vpl_m[:, 0] < own.vpl_m[:, 1]).all()
    assert np.nanmax(own.screening.column("miev_inflated_m")) <= 28.8


def test_each_end_is_held_against_its_own_stretch_of_the_samples():
    periods, gaps = Periods(case_of(span__step_s=60, service__ends=ENDS, gbas__p_value=6e-4), 5), []
    fleet, world = periods.fleet, periods.world
    for batch, values, table, sky in periods:
        cells = excess(batch, values, bounds(batch, values, batch.subsets.T[None]), thorough=True)[0][0, 0]
        for at, end in enumerate(ENDS):
            true = np.full(len(batch.subsets), -1.0)
            for distance_km in end.distance_km + np.array([-0.25, 0.25]):
                for speed_m_s in np.linspace(55, 85, 7):
                    el, az, later = sky(periods.between(0, 60))
                    s, _, vpl_m = plain.solve(
                        world, table, el, az, distance_km, speed_m_s, end.heading_deg, "B", batch.subsets
                    )
                    errors_m = plain.strikes(world, el, az, later, distance_km + 0.2 * speed_m_s)[0]
                    mievs_m, half = np.sort(np.abs(s) * errors_m)[:, -2:].sum(axis=1), fleet.margin / 2
                    true = np.maximum(
                        true, np.minimum(mievs_m / (28.8 * (1 - half)) - 1, 1 - vpl_m / (10 * (1 + half)))
                    )
            gaps += list((cells[at, 1].max(axis=0) - true)[true > -0.3])
    assert len(gaps) > 100 and min(gaps) > 0 and np.median(gaps) < 0.035


def test_an_end_without_a_distance_takes_the_whole_range_and_names_stay_apart():
    twins = (ServedEnd(heading_deg=90, distance_km=km) for km in (0.1, 2, 2))
    service = Service(ends=(*twins, ServedEnd(heading_deg=270)))
    assert {end.name: end.distances_km for end in service.covered_ends(0)} == {
        "90° at 0.1 km": (0, 0.35), "90° at 2 km": (1.75, 2.25), "270°": (1, 6),
    }  # fmt: skip
    fleet = sampled_fleet(case_of().setup, service, 60)
    every_km = np.linspace(12, 23, 50)
    nearest_km = np.interp(every_km, fleet.separation_km, fleet.distance_km[2])
    assert nearest_km == pytest.approx(np.maximum(every_km - 17, 1))


@pytest.mark.parametrize("kind", ["bound", "front"])
def test_each_satellite_is_screened_against_its_own_slope(kind, tmp_path):
    def slopes(starts_s, step_s, names, elevation_deg):
        return np.where(elevation_deg[:, 0] > 30, 150.0, np.nan)

    case = case_of(span__step_s=60, scenario__kind=kind)
    usual = served(case, every=90)
    trial, starts_s = usual.trial, usual.screening.times_s
    watched = screen_service(
        trial.orbits, starts_s, 60, case.setup, case.service, replace(trial.threat, slopes=slopes)
    )
    assert watched.check.passed and np.nanmean(watched.vpl_m) < 0.9 * np.nanmean(usual.vpl_m)
    assert np.nanmax(watched.screening.column("miev_inflated_m")) <= 28.8
    schedule = read_schedule(exported(watched, tmp_path), case.gbas, 60)
    assert replace(trial, schedule=schedule).run() == watched.check
    assert (
        replace(trial, schedule=replace(schedule, slope_mm_km=np.nan * schedule.slope_mm_km)).run().hazardous
    )
