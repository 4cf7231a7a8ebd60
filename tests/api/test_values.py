"""The public functions against outside values, and against what the application itself computes."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ionodesk import api
from ionodesk.delays import indices
from ionodesk.fronts.quiet_rates import by_bin
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.gbas.epoch import Setup, screen_epoch
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import skies
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.sbas.grid import Grid, fit_grid
from ionodesk.sbas.points import PiercePoints
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.delays import made
from tests.gbas import plain_screening as plain


def reference(data, name):
    return np.genfromtxt(data / "reference" / name, delimiter=",", names=True)


def test_any_pair_of_signals_gives_the_delay_at_l1():
    first_hz, second_hz = np.array([1575.42e6, 1602e6, 1176.45e6]), np.array([1176.45e6, 1246e6, 1561.098e6])
    phases_m = [2e7 - 40.3e16 * 50 / hz**2 for hz in (first_hz, second_hz)]
    assert api.delay_from_phases_m(*phases_m, first_hz, second_hz) == pytest.approx(50 * 0.16237, abs=1e-3)


def test_the_indices_are_those_of_the_survey():
    station = made.network(epochs=240).delays(made.SITE)
    tracks = [station.tracks[name] for name in sorted(station.tracks)]
    rates = [api.rate_of_tec_tecu_min(track.time_s, track.delay_m, track.arc) for track in tracks]
    surveyed = indices.changes(station)
    np.testing.assert_array_equal(np.concatenate(rates), surveyed.rot_tecu_min)
    roti = [
        api.roti_tecu_min(t.time_s, rate) for t, rate in zip(tracks, rates, strict=True) if len(rate) > 10
    ]
    assert np.isin(
        np.concatenate([each.value_tecu_min for each in roti]), indices.roti_tecu_min(surveyed)
    ).all()
    shuffled = np.random.default_rng(0).permutation(len(surveyed.time_s))
    columns = (surveyed.time_s, surveyed.rot_tecu_min, surveyed.elevation_deg)
    aatr = api.aatr_tecu_min(*(column[shuffled] for column in columns))
    np.testing.assert_allclose(aatr, indices.aatr_tecu_min(surveyed), rtol=1e-12)


def test_the_threshold_is_that_of_the_fronts_workspace_and_has_its_false_alert_probability():
    assert 2 * stats.norm.sf(api.detection_threshold_mm_s(1.0)) == pytest.approx(1e-6)
    stations = {"SY01": made.network().delays(made.SITE)}
    rates_mm_s = by_bin([(t.elevation_deg, t.rate_mm_s) for t in stations["SY01"].tracks.values()])[12]
    bound = api.gaussian_overbound(rates_mm_s)
    exact_mm_s = api.detection_threshold_mm_s(bound.sigma, bound.inflation, bound.mean)
    # The workspace counts the rates in classes, which are one per cent wide.
    assert 1 <= network_thresholds(stations, stations).threshold_mm_s("SY01", 37.0) / exact_mm_s < 1.01


@given(st.floats(5, 2000), st.floats(0, 359), st.floats(-300, 300), st.floats(-300, 300))
def test_a_planted_front_is_recovered_also_when_the_pierce_points_overtake_it(speed, direction, east, north):
    normal = np.array([np.sin(np.radians(direction)), np.cos(np.radians(direction))])
    closing_m_s = speed - normal @ (east, north)
    if abs(closing_m_s) < 1:
        return
    pattern_km = np.array([[0, 0], [9, 1], [-2, 7], [4, -6]])
    lag_s = 1.3e9 + 1000 * pattern_km @ normal / closing_m_s
    front = api.front_velocity(
        *pattern_km.T, lag_s, ipp_east_m_s=east, ipp_north_m_s=north, weight=[1, 2, 3, 4]
    )
    assert (front.speed_m_s, front.relative_speed_m_s) == pytest.approx((speed, abs(closing_m_s)), abs=0.01)
    assert (front.direction_deg - direction + 180) % 360 == pytest.approx(180, abs=0.01)


def test_offsets_between_two_points_hold_within_500_km_of_the_origin():
    lat_deg, lon_deg = [64.2, 64.2], [-0.1, 0.1]  # 493 km north of the origin, where the stretch is largest.
    apart_km = np.hypot(*np.diff(api.shell_offset_km(60, 0, lat_deg, lon_deg)))
    assert apart_km == pytest.approx(6728.1363 * np.radians(0.2) * np.cos(np.radians(64.2)), rel=1e-3)


def test_vpl_and_miev_match_the_independent_reference_at_memphis(data):
    lines = (data / "reference" / "screening_memphis.csv").read_text(encoding="utf-8").splitlines()
    rows, orbits = list(csv.DictReader(lines[1:])), standard_constellation()
    times_s = orbits.applicability_s + np.array([float(row["offset_s"]) for row in rows])
    for row, sky in zip(rows, skies(orbits, Site(), times_s), strict=True):
        angles_deg = sky.elevation_deg, sky.azimuth_deg
        sigma_m = api.range_sigma_m(sky.elevation_deg, 6.4)
        s_vert = api.projection(*angles_deg, sigma_m, heading_deg=180).s_vert
        errors_m = api.slow_front_error_m(api.threat_slope_mm_km("conus", sky.elevation_deg))
        found = {
            "vpl_h0_m": api.vpl_h0_m(s_vert, sigma_m),
            "vpl_eph_m": api.vpl_ephemeris_m(s_vert, sigma_m),
            "miev_all_in_view_m": api.miev_m(s_vert, errors_m),
            "vpl_inflated_m": api.vertical_protection_level_m(
                *angles_deg,
                float(row["sigma_vig_mm_km"]),
                heading_deg=180,
                ground_m=float(row["sigma_pr_gnd_factor"]) * api.sigma_pr_gnd_m(sky.elevation_deg),
            ),
        }
        assert found == pytest.approx({name: float(row[name]) for name in found}, abs=1e-3)


@pytest.mark.parametrize("form", ["absolute", "signed", "weighted"])
def test_two_constellations_match_the_plain_version(form):
    sky, satellites = plain.random_sky(3, 9, galileo=3)
    ground_m = [plain.ground_sigma(one["el"]) for one in satellites]
    expected, vpl_m = plain.solve(satellites, range(9), 70, 9.0, ground_m, [0.00018] * 9)
    angles_deg, named = (
        (sky.elevation_deg, sky.azimuth_deg),
        {"heading_deg": 70, "satellites": sky.satellites},
    )
    s_vert = api.projection(*angles_deg, api.range_sigma_m(sky.elevation_deg, 9), **named).s_vert
    assert s_vert == pytest.approx(list(expected.values()))
    assert api.vertical_protection_level_m(*angles_deg, 9, **named) == pytest.approx(vpl_m)
    strikes = [{i: 1.0 + i, j: 1.0 + j} for i in range(9) for j in range(i + 1)]
    worst_m = max(plain.vertical_error(expected, strike, form) for strike in strikes)
    assert api.miev_m(s_vert, range(1, 10), pair_error=form) == pytest.approx(worst_m)


@pytest.mark.parametrize("b_value_m", [0.0, 2.0])
def test_every_argument_of_the_vpl_acts_as_the_setting_does_in_screening(b_value_m):
    sky, _ = plain.random_sky(1, 8)
    budget = {"sigma_vig_mm_km": 7.0, "gad": "B", "receivers": 4, "aad": "A", "smoothing_s": 30.0}
    others = {"glide_path_deg": 4.0, "p_value": 0.0004, "k_md_e": 5.0, "b_value_m": b_value_m}
    where = {"distance_km": 9.0, "height_m": 200.0, "speed_m_s": 80.0}
    setup = Setup(site=Site(heading_deg=200), gbas=GbasSettings(**budget, **others), points=(Point(**where),))
    screened = screen_epoch(sky, setup, BUILTIN_MODELS["germany"])[0].points[0]
    elevation_deg = sky.elevation_deg
    assert screened.vpl_m == api.vertical_protection_level_m(
        elevation_deg, sky.azimuth_deg, heading_deg=200, **budget, **others, **where
    )
    terms_m = [
        api.sigma_pr_gnd_m(elevation_deg, gad="B", receivers=4),
        api.sigma_air_m(elevation_deg, aad="A"),
        api.sigma_tropo_m(elevation_deg, height_m=200),
        api.sigma_iono_m(elevation_deg, 7, distance_km=9, speed_m_s=80, smoothing_s=30),
    ]
    sigma_m = api.range_sigma_m(elevation_deg, **budget, **where)
    assert np.linalg.norm(terms_m, axis=0) == pytest.approx(sigma_m)
    s_lat = api.projection(elevation_deg, sky.azimuth_deg, sigma_m, heading_deg=200).s_lat
    assert api.vpl_h0_m(s_lat, sigma_m, k_ffmd=5.847) == pytest.approx(screened.lateral.h0_m)


def test_the_ramp_response_is_that_of_the_filter_run_epoch_by_epoch():
    time_s = np.arange(-200, 900, 0.5)
    delay_m = 0.03 * np.clip(time_s, 0, 250)
    filtered_m = api.carrier_smoothed_range_m(delay_m, -delay_m)
    assert api.ramp_response_m(time_s, 0.03, 250) == pytest.approx(filtered_m, abs=0.03)


def test_the_planar_fit_matches_maast_and_its_give_is_that_of_the_grid(data):
    points = reference(data, "maast_fit_ipps.csv")
    columns = [points[name] for name in points.dtype.names[:4]]
    grid = Grid(fit_grid(PiercePoints.of(*columns)), 0.9, 0.2)
    for row in reference(data, "maast_fit_outputs.csv"):
        place = row["igp_lat_deg"], row["igp_lon_deg"]
        if np.isnan(row["delay_m"]):
            with pytest.raises(api.InsufficientDataError):
                api.planar_fit(*place, *columns)
            continue
        plane = api.planar_fit(*place, *columns)
        assert (plane.points, 1000 * plane.radius_km, plane.rcm, plane.delay_m) == pytest.approx(
            (row["n_ipp"], row["r_fit_m"], row["rcm"], row["delay_m"]), abs=1e-3
        )
        assert plane.irregular == (plane.chi_square > stats.chi2.isf(1e-3, plane.points - 3))
        at = 0, grid.fits.igps.index(*place)
        sigma_m = api.sigma_give_m(plane.sigma_igp_m, plane.points, 0.9, 0.2)
        assert sigma_m == pytest.approx(grid.sigma_give_m[at])
        broadcast_m = grid.give_m[at] if grid.monitored[at] else np.nan
        np.testing.assert_equal(api.give_m(sigma_m, plane.irregular), broadcast_m)


def test_an_sbas_user_matches_maast(data):
    grid, expected = reference(data, "maast_user_grid.csv"), reference(data, "maast_user_outputs.csv")
    steps_m = np.array([0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3, 3.6, 4.5, 6, 15, 45, np.nan])
    angles_deg = expected["el_deg"], expected["az_deg"]
    user = api.user_correction(
        *api.pierce_point_deg(35.55, 139.78, *angles_deg),
        *(grid[name] for name in ("igp_lat_deg", "igp_lon_deg", "vdelay_m")),
        steps_m[grid["givei_0based"].astype(int)],
    )
    assert api.obliquity_factor(angles_deg[0]) == pytest.approx(expected["f_pp"])
    assert user.delay_m == pytest.approx(expected["vdelay_m"], abs=1e-3)
    assert api.sbas_protection_levels(*angles_deg, user.sigma_uive_m) == pytest.approx(
        (expected["vpl_m"][0], expected["hpl_m"][0]), abs=1e-3
    )


def test_a_corner_that_is_not_monitored_leaves_its_half_of_the_cell_without_a_correction():
    corners = [10, 10, 15, 15], [175, 180, 175, 180]
    for delay_m, give_m in (([1, 2, 3, np.nan], 3.0), ([1, 2, 3, 9], [3, 3, 3, np.nan])):
        user = api.user_correction([11, 14], [176, 179], *corners, delay_m, give_m)
        np.testing.assert_allclose(user, [[1.6, np.nan], [3 / 3.29, np.nan]])
