"""Interpolation, protection levels and availability."""

from dataclasses import fields, replace

import numpy as np
import pytest

from ionodesk.errors import SettingError
from ionodesk.gnss.almanac import standard_constellation
from ionodesk.gnss.frames import ecef_m, elevation_azimuth_deg, unit_vector
from ionodesk.gnss.shell import pierce_point_deg
from ionodesk.sbas.availability import availability, completed_area
from ionodesk.sbas.bands import GridMask, GridPoints, wrapped_deg
from ionodesk.sbas.give import indicated_give_m
from ionodesk.sbas.grid import Grid, fit_grid
from ionodesk.sbas.interpolation import PointStatus, UserGrid, interpolate
from ionodesk.sbas.protection import protection_levels, uire_variance_m2
from ionodesk.sbas.settings import FitSettings, ServiceArea, UserSettings
from tests.sbas.scenes import igps, scatter


def at(points, values, lat_deg, lon_deg):
    lat_deg, lon_deg, values = (
        np.atleast_1d(lat_deg) * 1.0,
        np.atleast_1d(lon_deg) * 1.0,
        np.array([values], float),
    )
    delay_m, variance_m2 = interpolate(points, values, values, np.zeros(len(lat_deg), int), lat_deg, lon_deg)
    np.testing.assert_array_equal(delay_m, variance_m2)
    return delay_m


def test_the_user_matches_maast_to_a_millimetre(data):
    grid, expected = (
        np.genfromtxt(data / "reference" / f"maast_user_{name}.csv", delimiter=",", names=True)
        for name in ("grid", "outputs")
    )
    el_deg, az_deg = expected["el_deg"], expected["az_deg"]
    delay_m, variance_m2 = interpolate(
        GridPoints(grid["igp_lat_deg"], grid["igp_lon_deg"]),
        grid["vdelay_m"][None],
        (indicated_give_m(grid["givei_0based"].astype(int))[None] / 3.29) ** 2,
        np.zeros(len(el_deg), int),
        *pierce_point_deg(35.55, 139.78, el_deg, az_deg),
    )
    levels = protection_levels(el_deg, az_deg, variance_m2, UserSettings())
    uire_m = expected["f_pp"] * np.sqrt(expected["sig2_uive_m2"])
    assert delay_m == pytest.approx(expected["vdelay_m"], abs=1e-3)
    assert np.sqrt(uire_variance_m2(variance_m2, el_deg)) == pytest.approx(uire_m, abs=1e-3)
    assert (levels.vpl_m, levels.hpl_m) == pytest.approx(
        (expected["vpl_m"][0], expected["hpl_m"][0]), abs=1e-3
    )


def test_a_cell_across_the_antimeridian_is_bilinear():
    cell = igps((10, 175), (10, -180), (15, 175), (15, -180))
    assert at(cell, [1, 2, 3, 8], 11, 179) == pytest.approx(0.16 * 1 + 0.64 * 2 + 0.04 * 3 + 0.16 * 8)


@pytest.mark.parametrize("missing", range(4))
def test_a_triangle_serves_only_its_own_half_of_the_cell(missing):
    cell = igps((30, 130), (30, 135), (35, 130), (35, 135))
    values = np.where(np.arange(4) == missing, np.nan, 2 * cell.lat_deg + 3 * cell.lon_deg)
    lat_deg, lon_deg = np.array([31, 31, 34, 34]), np.array([131.5, 133.5, 131.5, 133.5])
    found = at(cell, values, lat_deg, lon_deg)
    assert np.isnan(found[missing])
    assert found[3 - missing] == pytest.approx(2 * lat_deg[3 - missing] + 3 * lon_deg[3 - missing])


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(26, 136), (34, 136), (26, 144), (31, 141)])
def test_a_ten_degree_cell_serves_next(lat_deg, lon_deg):
    cell = igps((25, 135), (25, 145), (35, 135), (35, 145))
    assert at(cell, cell.lat_deg * cell.lon_deg, lat_deg, lon_deg) == pytest.approx(lat_deg * lon_deg)
    assert np.isnan(at(cell, [1, 1, np.nan, np.nan], lat_deg, lon_deg))


NINE = [(lat, lon) for lat in (30, 35, 40) for lon in (130, 135, 140)]


def correction(changed, lat_deg, lon_deg):
    """In nine points, of which some have another status."""
    status = np.array([[PointStatus[changed.get(place, "MONITORED")] for place in NINE]])
    grid = UserGrid(igps(*NINE), status, np.ones((1, 9)), np.ones((1, 9)))
    found = grid.correction(np.zeros(1, int), np.array([lat_deg * 1.0]), np.array([lon_deg * 1.0]))
    assert np.isfinite(found.delay_m[0]) == (found.corners[0] > 0)
    return found.corners[0] or PointStatus(found.status[0]).name


@pytest.mark.parametrize("status", ["NOT_MONITORED", "TIMED_OUT"])
def test_no_larger_cell_is_tried_round_a_point_of_the_mask(status):
    assert correction({(35, 135): status}, 31, 131) == 3
    assert correction({(35, 135): status}, 34, 134) == status
    assert correction({(35, 135): "OUTSIDE_THE_MASK"}, 34, 134) == 4
    assert correction({(35, 135): "OUTSIDE_THE_MASK", (30, 135): status}, 31, 131) == status


def test_a_corner_marked_do_not_use_leaves_not_even_a_triangle():
    assert correction({(35, 135): "DO_NOT_USE"}, 31, 131) == "DO_NOT_USE"
    assert correction({(40, 140): "DO_NOT_USE"}, 31, 131) == 4
    assert correction({}, 50, 131) == "OUTSIDE_THE_MASK"


def test_our_own_grid_follows_the_same_rules():
    fits = fit_grid(scatter(count=300, spread=0.25))
    middle, where = (
        fits.igps.nearest(35, 140),
        (np.zeros(2, int), np.array([31.0, 34]), np.array([136.0, 139])),
    )
    assert Grid(fits).for_user.correction(*where).corners.tolist() == [4, 4]
    others = np.arange(len(fits.igps)) != middle
    arrays = {each.name: getattr(fits, each.name)[:, others] for each in fields(fits)[3:-1]}
    never_fitted = replace(fits, igps=fits.igps.take(others), **arrays)
    assert Grid(never_fitted).for_user.correction(*where).corners.tolist() == [3, 0]
    too_large = replace(fits, delay_m=np.where(others, fits.delay_m, 64.0))
    tripped = replace(
        fits, chi_square=np.where(others, fits.chi_square, 1e6), settings=FitSettings(after_trip="do not use")
    )
    for grid in map(Grid, (too_large, tripped)):
        assert grid.for_user.correction(*where).corners.tolist() == [0, 0]
        assert (grid.status(0, middle), grid.givei[0, middle]) == ("do not use", 15)


@pytest.mark.parametrize(("bands", "tolerance"), [("", 0.03), ("0 1 2 3 4 5 6 7 8", 0.05)])
def test_a_smooth_field_is_followed_over_the_whole_earth(bands, tolerance):
    points, random = GridMask(bands=bands).points(), np.random.default_rng(0)
    lat_deg = np.append(random.uniform(-90, 90, 5000), np.arange(-90, 91, 5))
    lon_deg, tilt = random.uniform(-180, 180, len(lat_deg)), np.array([0.6, 0.7, 0.4])
    found = at(points, unit_vector(points.lat_deg, points.lon_deg) @ tilt, lat_deg, lon_deg)
    assert found == pytest.approx(unit_vector(lat_deg, lon_deg) @ tilt, abs=tolerance)
    assert at(points, np.ones(len(points)), lat_deg, lon_deg) == pytest.approx(1)


def test_the_pole_is_the_mean_of_its_four_points():
    assert at(igps((85, -180), (85, -90), (85, 0), (85, 90)), [1, 2, 3, 6], 90, 17) == pytest.approx(3)


def test_shares_and_missing_corrections():
    el_deg, az_deg = np.array([10.0, 25, 40, 60, 80]), np.array([0.0, 100, 200, 300, 50])
    variance_m2 = np.array([[100.0] * 5, [1, 1, 1, np.nan, np.nan], [0.0] * 5])
    levels = protection_levels(np.tile(el_deg, (3, 1)), np.tile(az_deg, (3, 1)), variance_m2, UserSettings())
    assert 0.99 < levels.vpl_ionosphere_m[0] / levels.vpl_m[0] < 1
    assert np.isnan(levels.vpl_m[1]) and np.isnan(levels.hpl_m[1])
    assert levels.vpl_ionosphere_m[2] == 0 and 0.8 < levels.vpl_clock_orbit_m[2] / levels.vpl_m[2] < 1
    cone = protection_levels(np.full(5, 30.0), az_deg, np.ones(5), UserSettings())
    assert np.isnan(cone.vpl_m)


@pytest.mark.parametrize("place", [(-20, -180), (75, 20)])
def test_availability_is_that_of_each_user_taken_alone(place):
    points, orbits = scatter(place, count=200, spread=0.25, epochs=6), standard_constellation()
    grid, settings = Grid(fit_grid(points)), UserSettings(val_m=20)
    result = availability(grid, orbits, completed_area(ServiceArea(spacing_deg=10), points), settings)
    row, column = result.nearest(*place)
    lat_deg, lon_deg = result.lat_deg[row], result.lon_deg[column]
    assert abs(lat_deg - place[0]) <= 5 and abs(wrapped_deg(lon_deg - place[1])) <= 5
    for epoch, time_s in enumerate(result.time_s):
        sky_m = np.vstack([orbits.positions_m(name, np.array([time_s])) for name in orbits.satellites])
        el_deg, az_deg = elevation_azimuth_deg(ecef_m(lat_deg, lon_deg), sky_m)
        variance_m2 = at(
            grid.fits.igps, grid.variance_m2[epoch], *pierce_point_deg(lat_deg, lon_deg, el_deg, az_deg)
        )
        vpl_m = protection_levels(el_deg, az_deg, variance_m2, settings).vpl_m
        assert result.levels.vpl_m[row, column, epoch] == pytest.approx(vpl_m)
        assert result.available[row, column, epoch] == (vpl_m <= 20)


def test_users_far_from_the_grid_have_no_service_and_a_huge_mesh_is_refused():
    grid, orbits = Grid(fit_grid(scatter(epochs=4))), standard_constellation()
    europe = ServiceArea(south_deg=40, north_deg=44, west_deg=358, east_deg=2)
    result = availability(grid, orbits, europe)
    assert result.lon_deg.tolist() == [-2, 0, 2] and not result.available.any()
    with pytest.raises(SettingError, match="too many"):
        availability(
            grid,
            orbits,
            ServiceArea(south_deg=-90, north_deg=90, west_deg=-180, east_deg=180, spacing_deg=0.1),
        )
