"""A service's exported values, held against random aircraft by the plain version."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.formats.almanac_files import read_almanac
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.service import hazard
from ionodesk.gbas.service.periods import tracks_and_sent
from ionodesk.gbas.service.screening import screen_service
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.site import MaskSector, Site
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.jobs.progress import Cancelled
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import case_of, exported, plain_world, served, thirty_one_satellites, world_of

CASES = {
    "Memphis": ("Memphis", {}),
    "Bangkok": ("Bangkok", {"span__night_only": False, "scenario__lost": 2}),
    "Bremen, CONUS fronts": ("Bremen", {"threat": "conus", "scenario__kind": "front", "scenario__lost": 2}),
    "Sydney, Galileo": (
        "Memphis",
        {"site": Site(lat_deg=-33.9, lon_deg=151.2, heading_deg=168), "service__other_headings_deg": (74,),
         "orbits__galileo": True, "scenario__lost": 1, "threat": "brazil"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("method", ["common", "targeted"])
@pytest.mark.parametrize("name", CASES)
def test_no_random_aircraft_has_a_hazardous_subset(name, method, tmp_path):
    preset, changes = CASES[name]
    case = case_of(preset, span__step_s=60, inflation__method=method, **changes)
    found = served(case, thirty_one_satellites(), every=120)
    mievs_m = plain.draws(world_of(case, found), exported(found, tmp_path), 240)
    assert found.check.passed
    assert found.screening.inflated_epochs
    assert 24 < np.nanmax(mievs_m) <= 28.8


def test_memphis_is_as_available_as_the_plain_search_leaves_it(data, tmp_path):
    case = case_of(span__step_s=60, span__hours=6)
    found = served(case, read_almanac(data / "almanacs" / "almyuma_01jan2020.txt"))
    assert found.overall.all_in_view >= 0.995
    assert 27 < np.nanmax(plain.draws(world_of(case, found), exported(found, tmp_path), 1440)) <= 28.8


def test_every_value_lies_on_its_step_and_is_no_lower_than_its_nominal_one(tmp_path):
    given = {"k_md_e": 3.81, "scale_height_m": 15730, "refractivity_sigma": 32.2, "sigma_vig_mm_km": 6.41}
    given |= {"p_value": 0.000181}
    case = case_of(inflation__rounding=False, **{f"gbas__{key}": value for key, value in given.items()})
    periods = plain.read(exported(served(case, every=24), tmp_path))
    assert {end - start for start, end, _ in periods} == {300}
    rows = [row for _, _, own in periods for row in own]
    steps = {"k_md_e": 0.05, "scale_height_m": 100, "refractivity_sigma": 1, "sigma_vig_mm_km": 0.1}
    for key, step in (steps | {"p_value": 5e-6, "sigma_pr_gnd_m": 0.02}).items():
        values = np.array([float(row[key]) for row in rows])
        assert values / step == pytest.approx(np.round(values / step), abs=1e-9), key
        assert values.min() >= given.get(key, 0)
    orbits = from_almanacs([], False)
    for start, end, own in periods:
        el, _ = plain.look(
            plain_world(case, orbits), [row["satellite"] for row in own], np.array([start, end])
        )
        sent_m = np.array([float(row["sigma_pr_gnd_m"]) for row in own])
        assert (sent_m >= plain.nominal_ground(np.degrees(el)) - 1e-9).all()


def test_the_aircraft_that_sets_a_period_is_close_to_both_limits(tmp_path):
    case = case_of(span__step_s=60)
    found = served(case, every=90)
    world, periods, tried = world_of(case, found), plain.read(exported(found, tmp_path)), 0
    for (start, end, rows), one in zip(periods, found.deciders, strict=True):
        if one:
            names = [row["satellite"] for row in rows]
            el, az = (each[0] for each in plain.look(world, names, np.array([one.time_s])))
            aircraft = one.distance_km, one.speed_m_s, one.heading_deg, one.airborne[-1]
            s, _, vpl_m = plain.solve(world, rows, el, az, *aircraft, 1.0 - np.isin([names], one.missing))
            miev_m = plain.miev(
                world, s[0], *plain.strikes(world, el, az, [], aircraft[0] + 0.2 * aircraft[1])
            )
            assert start <= one.time_s <= end
            assert vpl_m[0] < 10.6
            assert miev_m > 26.5
            tried += 1
    assert tried > 5


def test_only_a_satellite_that_is_in_view_and_in_service_throughout_is_broadcast():
    sectors = (MaskSector(from_deg=100, to_deg=100.01, elevation_deg=60),)
    case, orbits = case_of(site__mask_sectors=sectors), from_almanacs([], False)
    starts_s = orbits.start_s + 300.0 * np.arange(96)
    el, az = (
        np.degrees(each).reshape(96, 61, -1)
        for each in plain.look(
            plain_world(case, orbits), orbits.satellites, np.add.outer(starts_s, np.arange(0, 301, 5)).ravel()
        )
    )
    hidden = (
        (az.min(axis=1) < 100) & (az.max(axis=1) > 100) & (np.ptp(az, axis=1) < 90) & (el.max(axis=1) < 60)
    )
    highest = el[3, 0].argmax()
    brief = SatelliteOutage(satellite=orbits.satellites[highest], start=starts_s[3] + 5, end=starts_s[3] + 10)
    _, sent = tracks_and_sent(orbits, case.site, starts_s, 300, (brief,), 6)
    assert (hidden & (el.min(axis=1) > 6)).any()
    hidden[3, highest] = True
    # From 6 km away, the horizon tilts by 0.054 deg.
    assert not (sent & (hidden | (el.min(axis=1) < 5.054))).any()
    assert sent[~hidden & (el.min(axis=1) > 5.07)].mean() > 0.995


def test_a_period_that_cannot_be_protected_gets_no_values(tmp_path):
    # At this height VAL is 58.75 m, which the largest values of the message do not reach.
    case = case_of(gbas__fasval_m=25.4, points__0__height_m=500, points__0__tel_m=1, span__hours=1)
    found = served(case)
    protected_s = [epoch.sky.time_s for epoch in found.screening.epochs if epoch.inflated]
    assert found.screening.unprotected_epochs == 12 - len(protected_s) > 0
    assert (found.overall.all_in_view, found.meets_target) == (0, False)
    assert [start_s for start_s, _, _ in plain.read(exported(found, tmp_path))] == pytest.approx(protected_s)


@pytest.mark.parametrize("method", ["common", "targeted"])
def test_a_faulty_search_is_caught_by_the_check_and_leaves_no_values(method, monkeypatch, tmp_path):
    true = hazard._by_subset
    monkeypatch.setattr(hazard, "_by_subset", lambda *given: true(*given) - 0.2)
    found = served(case_of(inflation__method=method), every=24)
    assert found.check.hazardous
    assert found.check.worst_miev_m > 28.8
    assert not any(epoch.inflated for epoch in found.screening.epochs)
    assert (found.overall.all_in_view, found.overall.weighted, found.meets_target) == (0, 0, False)
    with pytest.raises(InsufficientDataError, match="no values to export"):
        exported(found, tmp_path)
    assert not list(tmp_path.iterdir())


def test_one_hazardous_aircraft_is_a_failure():
    found = served(case_of(service__availability_target=0), every=72)
    assert found.meets_target
    assert not replace(found, check=replace(found.check, hazardous=1)).meets_target


def test_a_service_that_is_too_large_is_refused_before_any_work():
    with pytest.raises(SettingError, match="too large to compute"):
        served(case_of(orbits__galileo=True, scenario__lost=5, span__step_s=10))


def test_progress_rises_and_every_stage_can_be_cancelled():
    case, orbits, calls = case_of(service__one_out=0.03, scenario__lost=1), from_almanacs([], False), []

    def run(progress):
        threat = ServiceThreat(BUILTIN_MODELS["conus"], case.scenario, [None])
        screen_service(
            orbits, orbits.start_s + 60.0 * np.arange(4), 60, case.setup, case.service, threat, (), progress
        )

    run(lambda share, text: calls.append((share, text)))
    assert [share for share, _ in calls] == sorted(share for share, _ in calls)
    stages = {text for _, text in calls}
    assert len(stages) == 4
    for stage in stages:

        def cancel(_, text, stage=stage):
            if text == stage:
                raise Cancelled

        with pytest.raises(Cancelled):
            run(cancel)


def test_a_satellite_is_not_broadcast_while_it_leaves_an_obstacle_or_comes_back_into_service():
    sectors = tuple(MaskSector(from_deg=30 * at, to_deg=30 * at + 15, elevation_deg=45) for at in range(12))
    site, orbits = Site(mask_sectors=sectors), from_almanacs([], False)
    starts_s = orbits.start_s + 60.0 * np.arange(600)
    tracks, sent = tracks_and_sent(orbits, site, starts_s, 60, (), 6)
    above_deg = tracks.elevation_deg - site.mask_at_deg(tracks.azimuth_deg)
    assert not (sent & (above_deg.min(axis=1) < 0)).any() and sent[above_deg.min(axis=1) > 1].mean() > 0.99
    slot = sent[0].argmax()
    back = SatelliteOutage(satellite=orbits.satellites[slot], end=starts_s[0] + 20)
    assert tracks_and_sent(orbits, site, starts_s[:2], 60, (back,), 6)[1][:, slot].tolist() == [False, True]
