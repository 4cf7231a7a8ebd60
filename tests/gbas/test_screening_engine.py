"""Skies, range errors, awkward geometries, and what inflation promises."""

import tracemalloc
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from ionodesk.errors import SettingError
from ionodesk.gbas import epoch as epoch_module
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.epoch import SINGULAR, TOO_FEW, UNCONFIRMED, Setup, aircraft_under, screen_epoch
from ionodesk.gbas.explanation import epoch_near, explain
from ionodesk.gbas.inflation import Inflated, Inflation
from ionodesk.gbas.magnetic import declination_deg
from ionodesk.gbas.scenarios import Scenario, impacts
from ionodesk.gbas.screening import HISTOGRAM_BIN_M, screen
from ionodesk.gbas.sigmas import Point
from ionodesk.gbas.site import MaskSector, Site
from ionodesk.gbas.sky import SatelliteOutage, TimeSpan, east_at, idle_outages, skies
from ionodesk.gbas.subsets import subset_masks
from ionodesk.gbas.sweeps import availability_by_distance, availability_by_slope
from ionodesk.gnss.shell import pierce_point_deg, shell_offset_m
from ionodesk.jobs.progress import Cancelled
from ionodesk.study.parts.screening import presets
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas.plain_screening import random_sky

APAC = BUILTIN_MODELS["apac"]
BANGKOK = presets()["Bangkok"].setup.replace(scenario=Scenario(kind="bubble", lost=3, declination_deg=0))
GPS = from_almanacs([], galileo=False)


def day(setup=BANGKOK, step_s=1800, orbits=GPS, hours=24, **more):
    times_s = TimeSpan(step_s=step_s, hours=hours).times_s(orbits.start_s, 0)
    return screen(skies(orbits, setup.site, times_s), step_s, setup, APAC, **more)


@pytest.fixture(scope="module")
def bangkok():
    return day()


@pytest.mark.parametrize(
    ("east_m_s", "error_m"),
    [(100, 12.0), (0, 12.0), (-1, 4.0), (-70, 4.0), (-71, 2.5), (290, 12.0), (361, 2.5)],
)
def test_the_three_regimes_of_rungruengwajiake_table_1(east_m_s, error_m):
    sky, _ = random_sky(1, 5)
    sky = replace(sky, ipp_velocity_m_s=east_m_s * east_at(sky.ipp))
    assert impacts(sky, APAC, Scenario(kind="bubble"), 20).errors_m.max() == pytest.approx(error_m)


def test_one_bubble_covers_a_close_pair_only_along_magnetic_north():
    sky, _ = random_sky(1, 2)
    ipp = np.array([[1, 0, 0], [1, 0.02, 0.02]]) / np.array(
        [[1], [np.sqrt(1.0008)]]
    )  # 190 km, to the north-east.
    sky = replace(sky, ipp=ipp, ipp_velocity_m_s=100 * east_at(ipp))

    def worst_m(**settings):
        return impacts(sky, APAC, Scenario(kind="bubble", **settings), 20).miev_m(np.ones(2))

    assert worst_m(declination_deg=0) == worst_m(declination_deg=-20) == pytest.approx(12)
    assert worst_m(declination_deg=20) == worst_m(declination_deg=0, spacing_km=150) == pytest.approx(24)


def test_magnetic_north_lies_west_in_brazil_and_near_true_north_in_bangkok():
    assert -24 < declination_deg(-22.8, -43.25, date(2020, 1, 1)) < -18
    assert abs(declination_deg(13.69, 100.76, date(2020, 1, 1))) < 1.5
    assert np.isfinite(declination_deg(90.0, 0.0, date(2060, 1, 1)))


def test_pierce_point_speed_is_the_change_of_its_position():
    site = Site(lat_deg=-60, lon_deg=179.9)
    first, second = skies(GPS, site, GPS.start_s + np.array([0.0, 1.0]))
    starts, ends = (
        np.array(pierce_point_deg(-60, 179.9, s.elevation_deg, s.azimuth_deg)).T for s in (first, second)
    )
    east_m_s = [shell_offset_m(*start, *end)[0] for start, end in zip(starts, ends, strict=True)]
    assert first.ipp_east_m_s == pytest.approx(east_m_s, abs=0.3)


def test_a_mask_sector_may_span_north_and_an_outage_ends():
    times_s = GPS.start_s + 60.0 * np.arange(3)
    (open_sky, *_) = skies(GPS, Site(), times_s)
    (masked, *_) = skies(
        GPS, Site(mask_sectors=(MaskSector(from_deg=270, to_deg=90, elevation_deg=90),)), times_s
    )
    southern = (open_sky.azimuth_deg > 90) & (open_sky.azimuth_deg < 270)
    assert masked.satellites == tuple(np.array(open_sky.satellites)[southern]) != open_sky.satellites
    name = open_sky.satellites[open_sky.elevation_deg.argmax()]
    outage = SatelliteOutage(satellite=name, start=times_s[1], end=times_s[2])
    assert [name in sky.satellites for sky in skies(GPS, Site(), times_s, [outage])] == [True, False, True]


def test_night_is_local():
    times_s = TimeSpan(start="2020-01-01T00:00", step_s=3600, night_only=True).times_s(0, lon_deg=105)
    assert (times_s % 86400 / 3600).tolist() == list(range(11, 23))


def test_skies_with_no_position_say_why():
    sky, _ = random_sky(3, 6)
    assert screen_epoch(random_sky(3, 3)[0], Setup(), APAC)[0].outage == TOO_FEW
    assert screen_epoch(replace(sky, elevation_deg=np.full(6, 30.0)), Setup(), APAC)[0].outage == SINGULAR
    assert screen_epoch(random_sky(3, 4, galileo=2)[0], Setup(), APAC)[0].outage == SINGULAR


def test_a_singular_subset_is_passed_over():
    sky, _ = random_sky(3, 5)
    sky = replace(
        sky, elevation_deg=np.array([90.0, 30, 30, 30, 30]), azimuth_deg=np.array([0.0, 0, 80, 190, 270])
    )
    assert len(aircraft_under(sky, Setup(), APAC)[1]) == 5
    assert np.isfinite(screen_epoch(sky, Setup(), APAC)[0].points[0].miev_all_in_view_m)


def test_too_many_subsets_are_refused():
    with pytest.raises(SettingError, match="Lower the number"):
        subset_masks(22, 8)


def test_the_final_pass_catches_a_search_that_errs(monkeypatch, bangkok):
    def careless(aircraft, kept, nominal, rounding):
        return Inflated("none", nominal, nominal.rounded(), 1.0)

    monkeypatch.setattr(epoch_module, "common_inflation", careless)
    found, _ = screen_epoch(epoch_near(bangkok, None).sky, BANGKOK, APAC)
    assert (found.outage, found.inflated, found.unprotected) == (UNCONFIRMED, None, True)


def test_the_first_safe_step_is_found_where_a_later_one_is_unsafe():
    setup, relapses = BANGKOK.replace(inflation=Inflation(rounding=False), scenario=Scenario(lost=1)), 0
    for epoch in day(setup, step_s=600).epochs:
        (aircraft,), kept = aircraft_under(epoch.sky, setup, APAC)
        nominal = BroadcastValues.nominal(epoch.sky.elevation_deg, setup.gbas)
        steps = np.arange(150, 256) / 10
        weights = aircraft.weights(steps[:, None, None], nominal.sigma_pr_gnd_m) * kept
        hazardous = aircraft.judge(weights.reshape(-1, kept.shape[1]), nominal.p_value).hazardous
        safe = ~hazardous.reshape(len(steps), -1).any(axis=1)
        assert epoch.inflated.broadcast.sigma_vig_mm_km == (steps[safe.argmax()] if safe.any() else 25.5)
        relapses += safe.any() and not safe[safe.argmax() :].all()
    assert relapses


def test_targeted_inflation_is_never_less_available_and_mostly_lower(bangkok):
    targeted = day(BANGKOK.replace(inflation=Inflation(method="targeted")))
    assert all(
        common.outage for common, own in zip(bangkok.epochs, targeted.epochs, strict=True) if own.outage
    )
    assert targeted.column("vpl_inflated_m").mean() < bangkok.column("vpl_inflated_m").mean() - 0.3
    assert targeted.largest("miev_inflated_m") <= 28.8


def test_every_point_with_a_tel_is_protected(bangkok):
    far = Point(distance_km=15, height_m=530, tel_m=100)
    watched, screened = (day(BANGKOK.replace(points=(Point(), p))) for p in (far.replace(tel_m=None), far))
    assert watched.ground_factor.tolist() == bangkok.ground_factor.tolist()
    assert watched.largest("miev_inflated_m", 1) > 100 >= screened.largest("miev_inflated_m", 1)
    assert screened.largest("miev_inflated_m") <= 28.8


def test_b_values_cost_availability_and_screen_nothing_out(bangkok):
    biased = day(BANGKOK.replace(gbas=BANGKOK.gbas.replace(b_value_m=1.5)))
    assert biased.ground_factor.tolist() == bangkok.ground_factor.tolist()
    assert biased.availability < bangkok.availability


def test_outages_add_up_to_the_unavailable_time(bangkok):
    lost_s = sum(outage.end_s - outage.start_s for outage in bangkok.outages)
    assert 0 < lost_s == pytest.approx(86400 * (1 - bangkok.availability))


def test_the_explanation_gives_the_epochs_own_miev(bangkok):
    found = explain(bangkok, epoch_near(bangkok, None))
    terms_m = np.abs(found.before.s_vert[found.critical] * found.errors_m)
    assert terms_m.sum() == pytest.approx(bangkok.largest("miev_m"))
    assert len(found.struck) == 2
    assert not set(found.struck) & set(found.lost(found.critical))
    assert not found.after.hazardous.any()


def test_availability_falls_with_slope_and_distance():
    base = day(step_s=3600)
    for sweep in (availability_by_slope(base), availability_by_distance(base)):
        assert sweep.availability[sweep.values.index(sweep.own)] == base.availability
        assert sweep.availability[0] == 1 > 0.8 > sweep.availability[-1]


def test_two_constellations_take_little_memory():
    tracemalloc.start()
    both = day(orbits=from_almanacs([], galileo=True), hours=3)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert min(epoch.subsets for epoch in both.epochs) > 500
    assert both.availability == 1
    assert peak_bytes < 20e6


def test_progress_can_cancel():
    def progress(fraction, text):
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        day(progress=progress)


@pytest.mark.parametrize(
    ("kind", "model", "distance_km", "said"),
    [("bound", APAC, 9, []), ("front", APAC, 6, ["no bound", "only the steepest"]),
     ("front", BUILTIN_MODELS["germany"], 6, ["only the steepest"]),
     ("front", APAC.replace(slope_by_elevation=((0, 300),), min_slope_mm_km=300), 9, ["no bound"])],
)  # fmt: skip
def test_the_limits_of_the_table_of_range_errors_are_said_where_they_apply(kind, model, distance_km, said):
    setup = Setup(scenario=Scenario(kind=kind), points=(Point(distance_km=distance_km),))
    cautions = " ".join(screen([random_sky(0, 7)[0]], 300, setup, model).cautions)
    assert [text for text in ("no bound", "only the steepest") if text in cautions] == said


def test_the_summaries_hold_the_largest_values_and_whole_outages():
    found = day(BANGKOK.replace(inflation=Inflation(method="targeted")), hours=6)
    assert found.max_p_value.tolist() == [max(epoch.inflated.broadcast.p_value) for epoch in found.epochs]
    top_m = np.flatnonzero(found.histograms[0, 0])[-1] * HISTOGRAM_BIN_M
    assert top_m <= found.largest("miev_m") < top_m + HISTOGRAM_BIN_M
    never = Setup(gbas=BANGKOK.gbas.replace(fasval_m=1))
    times_s = GPS.start_s + np.array([0, 300, 600, 1800.0])
    outages = screen(skies(GPS, never.site, times_s), 300, never, APAC).outages
    assert [each.end_s - each.start_s for each in outages] == [900, 300]


def test_an_outage_without_a_start_has_always_begun_and_one_that_holds_once_is_not_idle():
    outage, times_s = SatelliteOutage(satellite="G05", end=100), np.array([0, 200.0])
    assert outage.holds(times_s).tolist() == [True, False]
    assert not idle_outages([outage], times_s) and idle_outages([outage], times_s[1:])
