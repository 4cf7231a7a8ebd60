"""The range errors that the search and the check each allow for, pair by pair, against the plain version.

A whole service seldom depends on one rare pair or speed, so a fault there would pass its tests unseen.
"""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.gbas.service import strikes
from ionodesk.gbas.service.check_threat import Exposure
from ionodesk.gbas.service.fleet import sampled_fleet
from ionodesk.gbas.service.periods import Tracks
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gnss.frames import unit_vector
from ionodesk.gnss.shell import SHELL_RADIUS_M, pierce_vector
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import Periods, case_of

CASE = case_of()
FLEET = sampled_fleet(CASE.setup, CASE.service, 60)
CONUS = BUILTIN_MODELS["conus"]
SETTINGS = [
    ("Memphis", "conus", "front"), ("Bangkok", "brazil", "front"), ("Bremen", "germany", "front"),
    ("Bangkok", "apac", "bubble"), ("Bremen", "conus", "bubble"),
]  # fmt: skip


def periods_of(preset, threat, kind, count, **changes):
    changes |= {"scenario__kind": kind, "scenario__declination_deg": -12, "scenario__lost": 0}
    return Periods(case_of(preset, threat=threat, span__step_s=120, **changes), count, seed=5)


def doubled(slope_mm_km, relative_m_s):
    """Stands in for an approach simulation whose errors exceed the table's."""
    return np.where(relative_m_s < 200, 2 * slope_mm_km, 0.0)


@pytest.mark.parametrize("slope_mm_km", [40, 140, 425, 860])
def test_the_table_and_the_searchs_errors_are_the_plain_ones(slope_mm_km):
    relative_m_s = np.array([0, 39, 41, 60, 109, 111, 300, 2000.0])
    expected_m = plain.range_error(slope_mm_km, FLEET.separation_km, relative_m_s[:, None])
    table_m = CASE.scenario.rule(gentler=True).error_m(slope_mm_km, relative_m_s, FLEET.separation_km[-1])
    assert table_m == pytest.approx(expected_m[:, -1])
    threat, slopes = ServiceThreat(CONUS, CASE.scenario, [None]), np.full(8, float(slope_mm_km))
    found_m = strikes._errors_m(slopes, relative_m_s, threat, FLEET)
    assert (found_m >= 0.9999 * expected_m).all() and found_m[:, -1] == pytest.approx(expected_m[:, -1])
    rises = np.diff(found_m) / np.diff(FLEET.separation_km)
    assert (np.diff(rises) > -1e-9).all()  # Convex, so that a line between samples lies above it.
    simulated_m = strikes._errors_m(slopes, relative_m_s, replace(threat, simulated=[doubled]), FLEET)
    assert simulated_m[:6, -1] == pytest.approx(2e-3 * slope_mm_km * FLEET.separation_km[-1])
    assert simulated_m[6:] == pytest.approx(found_m[6:])


@pytest.mark.parametrize(("preset", "threat", "kind"), SETTINGS)
def test_for_every_strike_on_a_pair_the_search_has_an_impact_that_is_no_smaller(preset, threat, kind):
    periods, excess = periods_of(preset, threat, kind, 6), []
    for batch, _, _, sky in periods:
        impacts_m = batch.impacts_m[0, -1]
        for offset_s in (0, 45, 120):
            el, az, later = sky(offset_s)
            _, first, second = plain.strikes(periods.world, el, az, later, periods.fleet.separation_km[-1])
            for i, j, on_i, on_j in zip(*plain.pairs(len(el)), first, second, strict=True):
                held = (impacts_m[:, i, None] >= 0.9999 * on_i) & (impacts_m[:, j, None] >= 0.9999 * on_j)
                assert held.any(axis=0).all()
                theirs = max((on_i + on_j).max(), impacts_m[:, [i, j]].max())
                excess.append((impacts_m[:, i] + impacts_m[:, j]).max() / theirs)
    assert np.percentile(excess, 75) < 1.1


def test_a_bound_through_a_period_allows_for_half_a_step_beyond_the_samples():
    assert np.ravel(strikes._through_period(np.array([[0, 4, 5.0]]))).tolist() == [-2, 7]
    gaps = strikes._gap((10.0, 20.0), (np.array([0, 15, 26.0]), np.array([3, 30, 40.0])))
    assert gaps.tolist() == [7, 0, 6]


def test_a_peak_of_the_model_between_two_samples_counts():
    peaked = CONUS.replace(slope_by_elevation=((0, 100), (30, 400), (60, 100)))
    elevation_deg = np.array([[[29, 10], [32, 13.0]]])
    assert strikes._steepest_mm_km(peaked, elevation_deg, None)[0] == pytest.approx([400, 230])


@pytest.mark.parametrize(
    ("curve", "slopes"),
    [(((0, 100), (90, 100), (90, 300), (750, 300)), [100, 300]),
     (((0, 300), (90, 300), (90, 100)), [300, 100]), (((0, 100), (90, 200), (800, 271)), [200, 266])],
)  # fmt: skip
def test_each_band_of_speed_has_its_steepest_slope(curve, slopes):
    bands = list(strikes._speed_bands(CONUS.replace(slope_by_speed=curve), np.full((1, 2, 1), 70.0)))
    assert [(band.low_m_s, band.high_m_s) for band in bands] == [(0, 90), (90, 750)]
    assert [band.slope_mm_km.item() for band in bands] == pytest.approx(slopes)


def two_tracks(offsets_km, east_m_s=(0, 0), north_m_s=(0, 0)):
    """One pierce point on the equator, and another so far east and north of it at each moment."""
    east_deg, north_deg = np.degrees(1000 * np.array(offsets_km, float).T / SHELL_RADIUS_M)
    ipp = np.stack([unit_vector(0 * north_deg, 0 * east_deg), unit_vector(north_deg, east_deg)], axis=1)[None]
    velocity_m_s = np.broadcast_to(np.array([(0, 0), east_m_s, north_m_s], float).T, ipp.shape)
    return Tracks(np.full(ipp.shape[:3], 70.0), np.zeros(ipp.shape[:3]), ipp, velocity_m_s)


def threat_of(kind, model=CONUS):
    return ServiceThreat(model, CASE.scenario.replace(kind=kind, declination_deg=0.0), [None])


def tilted(*angles_deg):
    return [(300 * np.sin(at), 300 * np.cos(at)) for at in np.radians(angles_deg)]


@pytest.mark.parametrize(
    ("offsets_km", "one", "two"),
    [
        (tilted(40, 40, 41), False, False), (tilted(36, 40, 40.5), True, False),
        (tilted(38, 42, 42.5), False, False), (tilted(88, 90, 92), False, False),
        ([(5, 0), (1, 0), (-3, 0)], True, False), ([(0, 470), (0, 480), (0, 490)], True, False),
        ([(0, 480), (0, 490), (0, 499)], False, True),
    ],
)  # fmt: skip
def test_one_bubble_or_two_can_cover_a_pair_if_they_can_between_the_samples(offsets_km, one, two):
    _, together, apart = strikes._bubble(two_tracks(offsets_km), threat_of("bubble"))
    assert (together[0][0].item(), apart.item()) == (one, two)


def test_a_front_may_have_any_direction_where_the_line_through_a_pair_swings():
    def speeds_m_s(offsets_km):
        alone, together, _ = strikes._front(two_tracks(offsets_km, north_m_s=(80, 80)), threat_of("front"))
        assert np.ravel(alone).tolist() == [-80, -80, 80, 80]
        return np.ravel(together[0][1])

    assert speeds_m_s(tilted(0, 0, 0)) == pytest.approx([0, 0], abs=1e-6)
    assert speeds_m_s(tilted(0, 1, 25)).tolist() == speeds_m_s(tilted(0, 25, 26)).tolist() == [-80, 80]


def exposed(periods, sky, threat, zone=0):
    el, az, later = sky(0)
    angles_deg, later_deg = np.degrees([el, az])[:, None], np.degrees(later)[:, None]
    moving = None if threat.scenario.kind == "bound" else (*later_deg, 0.1)
    return Exposure(threat, periods.case.site, np.array([zone]), np.array([20.0]), tuple(angles_deg), moving)


@pytest.mark.parametrize(("preset", "threat", "kind"), [*SETTINGS, ("Memphis", "conus", "bound")])
@pytest.mark.parametrize("form", ["absolute", "signed", "weighted"])
def test_the_check_finds_the_worst_strike_on_each_pair(preset, threat, kind, form):
    periods, ratios = periods_of(preset, threat, kind, 2, scenario__pair_error=form), []
    for *_, sky in periods:
        exposure, struck = exposed(periods, sky, periods.threat), plain.strikes(periods.world, *sky(0), 20.0)
        for pair in zip(*plain.pairs(count := len(struck[0])), strict=True):
            s = np.zeros((2, count))
            s[:, pair] = periods.random.normal(0, 2, (2, 2))
            (ours_m,), (which,) = exposure.worst_m(s[None])
            theirs_m = [plain.miev(periods.world, row, *struck) for row in s]
            assert theirs_m[which] > 0.9 * max(theirs_m)
            ratios.append(ours_m / max(theirs_m))
    assert min(ratios) > 0.999 and np.percentile(ratios, 90) < 1.05  # The plain version has a grid of speeds.


def test_the_check_takes_the_simulated_errors_of_the_aircrafts_own_zone():
    periods = periods_of("Memphis", "apac", "bound", 1)
    ((*_, sky),) = periods
    s = np.eye(len(sky(0)[0]))[None, :1]
    threat = replace(periods.threat, simulated=[None, doubled])
    assert [exposed(periods, sky, threat, zone).worst_m(s)[0].item() for zone in (0, 1)] == [12, 24]


@pytest.mark.parametrize("kind", ["front", "bubble"])
@pytest.mark.parametrize(
    ("curve", "east_m_s", "error_m"),
    [((), 280, 12), ((), 240, 7.63), ((), 120, 2.544), ((), -280, 2.5),
     (((300, 100), (330, 600), (360, 100)), 295, 12)],
)  # fmt: skip
def test_the_check_gives_one_satellite_the_error_of_the_nearest_speed(kind, curve, east_m_s, error_m):
    """Eastward fronts of 300 to 400 m/s. At 60 m/s, 382 mm/km stays below the undetected rate."""
    model = BUILTIN_MODELS["apac"].replace(max_speed_m_s=400, min_speed_m_s=300, slope_by_speed=curve)
    site, azimuth_deg = CASE.site.replace(lat_deg=0, lon_deg=0), np.array([[90, 270.0]])
    now_deg, turned_deg = np.array([[80, 60.0]]), np.array([[80 - 0.01 * np.sign(east_m_s), 60]])
    ends = [pierce_vector(0, 0, each[0, 0], 90) for each in (now_deg, turned_deg)]
    after_s = SHELL_RADIUS_M * np.linalg.norm(ends[1] - ends[0]) / abs(east_m_s)
    later = turned_deg, azimuth_deg, after_s
    exposure = Exposure(
        threat_of(kind, model), site, np.array([0]), np.array([20.0]), (now_deg, azimuth_deg), later
    )
    assert exposure.worst_m(np.array([[[1.0, 0]]]))[0].item() == pytest.approx(error_m, rel=1e-3)


def test_the_checks_range_errors_are_the_plain_ones():
    relative_m_s = np.array([[0, 39, 41, 60, 109, 111, 300, 2000.0]])
    exposure = Exposure(threat_of("bound"), CASE.site, np.array([0]), np.array([12.0]), (), None)
    found_m = exposure._error_m(np.array([[0]]), np.full((1, 8), 425.0), relative_m_s)
    assert found_m == pytest.approx(plain.range_error(425, 12, relative_m_s))
