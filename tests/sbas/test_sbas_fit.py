"""Grid bands, the planar fit, kriging, the detector and GIVE."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.sbas.bands import BANDS, GridMask, band_points, square_deg
from ionodesk.sbas.fit import fit
from ionodesk.sbas.give import give_indicator, r_irreg, sigma_give_m, trips
from ionodesk.sbas.grid import Grid, fit_grid
from ionodesk.sbas.neighbours import Frames, neighbours
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.settings import FitSettings
from tests.sbas.scenes import igps, local_km, plain_fit, scatter

PLACES = [(35, 135), (-20, -180), (70, 20), (85, 0), (-85, 130)]


def test_bands_have_their_standard_sizes():
    assert [len(band_points(band)) for band in BANDS] == [201] * 8 + [200, 192, 192]
    assert {(85, -180), (65, -170), (-55, -145)} <= set(band_points(0))
    assert (-85, -140) in band_points(1)


def test_the_mask_is_edited_by_band_and_by_point():
    mask = GridMask(bands="7, 8").toggled((35, 135))
    assert len(mask.points()) == 400
    assert mask.points().index(35, 135) == -1
    assert mask.toggled((35, 135)) == GridMask(bands="7, 8")
    with pytest.raises(SettingError, match="bands from 0 to 10"):
        GridMask(bands="11")
    with pytest.raises(SettingError, match="not a point of the standard grid"):
        GridMask(removed=[(70, 5)])


def test_every_place_on_earth_lies_in_the_square_of_one_grid_point():
    points, random = GridMask().points(), np.random.default_rng(0)
    lat_deg, lon_deg = random.uniform(-90, 90, 3000), random.uniform(-180, 180, 3000)
    for lat, lon, owner in zip(lat_deg, lon_deg, points.owner(lat_deg, lon_deg), strict=True):
        south, north, west, east = square_deg(points.lat_deg[owner], points.lon_deg[owner])
        assert owner >= 0 and south <= lat <= north and (lon - west) % 360 <= east - west


def test_r_irreg_is_that_of_sakai_for_30_points():
    assert r_irreg(30, FitSettings()) == pytest.approx(2.38, abs=0.005)


@pytest.mark.parametrize("estimator", ["planar", "kriging"])
@pytest.mark.parametrize("place", PLACES)
def test_fits_equal_a_plain_version_anywhere_on_earth(place, estimator):
    points, every = scatter(place), GridMask().points()
    fits = fit_grid(points, FitSettings(estimator=estimator))
    near = np.linalg.norm(local_km(place, every.lat_deg, every.lon_deg), axis=1) < 4000
    for at in list(zip(every.lat_deg[near], every.lon_deg[near], strict=True))[::3]:
        expected, index = plain_fit(points, at, kriging=estimator == "kriging"), fits.igps.index(*at)
        assert (index >= 0) == (expected is not None)
        for name in expected.keys() - {"estimate"} if expected else ():
            assert getattr(fits, name)[0, index] == pytest.approx(expected[name], rel=1e-7), name
    assert fits.igps.index(*place) >= 0


@pytest.mark.parametrize("estimator", ["planar", "kriging"])
@pytest.mark.parametrize("place", PLACES)
def test_a_plane_is_recovered_exactly(place, estimator):
    points = scatter(place)
    plane_m = 12 + local_km(place, points.lat_deg, points.lon_deg) @ [0.004, -0.007, 0]
    fits = fit_grid(replace(points, delay_m=plane_m), FitSettings(estimator=estimator), igps(place))
    assert fits.delay_m[0, 0] == pytest.approx(12, abs=1e-10)
    assert fits.chi_square[0, 0] < 1e-9


@pytest.mark.parametrize("false_alarm", [1e-3, 0.05])
def test_a_noisy_plane_trips_the_detector_at_its_design_rate(false_alarm):
    settings, trials = FitSettings(false_alarm=false_alarm), 20_000
    near = next(neighbours(scatter(count=35), Frames.of(igps((35, 135))), np.array([0]), settings))
    many = replace(near, **{name: np.repeat(value, trials, axis=0) for name, value in vars(near).items()})
    random, count, errors = np.random.default_rng(1), 0, []
    for _ in range(5):
        noise_m = random.normal(0, np.sqrt(many.variance_m2 + 0.35**2))
        fits = fit(replace(many, delay_m=8 + many.offset_km @ [0.003, 0.002, 0] + noise_m), settings)
        count += trips(fits.chi_square, fits.points, settings).sum()
        errors.append((fits.delay_m - 8) / np.sqrt(fits.variance_m2))
    low, high = binom.interval(0.999, 5 * trials, false_alarm)
    assert low <= count <= high
    assert np.std(errors) == pytest.approx(1, abs=0.01)


def test_kriging_with_equal_sigmas_is_the_planar_fit():
    points = scatter(noise_m=0.7)
    planar = Grid(fit_grid(points))
    kriged = Grid(
        fit_grid(points, FitSettings(estimator="kriging", sigma_total_m=0.35, sigma_nominal_m=0.35))
    )
    for name in ("delay_m", "variance_m2", "chi_square"):
        np.testing.assert_allclose(getattr(kriged.fits, name), getattr(planar.fits, name), rtol=1e-9)
    np.testing.assert_array_equal(kriged.givei, planar.givei)
    assert 0 < planar.fits.tripped.mean() < 1


def test_give_has_the_three_terms_of_sakai():
    sigma_m = sigma_give_m(np.full(3, 0.04), np.full(3, 30), FitSettings(), np.array([0.5, 2.0, np.nan]), 0.3)
    expected_m2 = [2.38**2 * (0.04 + 0.35**2) + 0.09, 2.38**2 * 0.04 + 4 + 0.09, np.nan]
    np.testing.assert_allclose(sigma_m, np.sqrt(expected_m2), rtol=2e-3)


def test_give_is_rounded_up_and_never_understated():
    give_m = np.array([0.1, 0.31, 3.01, 6.01, 44.9, 45.1, np.nan])
    assert give_indicator(give_m / 3.29, np.zeros(7, bool)).tolist() == [0, 1, 10, 13, 14, 15, 15]
    assert give_indicator(give_m / 3.29, np.ones(7, bool)).tolist() == [14] * 5 + [15, 15]


def test_a_trip_gives_45_m_or_no_correction():
    points = scatter(noise_m=3)
    wide, off = (
        Grid(fit_grid(points, FitSettings(after_trip=choice), igps((35, 135))))
        for choice in ("45 m", "not monitored")
    )
    assert (wide.give_m[0, 0], wide.givei[0, 0], off.givei[0, 0]) == (45, 14, 15)
    assert np.isnan(off.give_m[0, 0]) and wide.status(0, 0) == off.status(0, 0) == "irregular"


def test_too_few_points_or_points_in_a_line_give_no_grid_and_say_what_is_needed():
    with pytest.raises(InsufficientDataError, match=r"needs 10 pierce points.* has 9 in all from 2 stations"):
        fit_grid(scatter(count=9))
    meridian = PiercePoints.of(np.linspace(30, 40, 20), np.full(20, 135.0), np.ones(20), np.ones(20))
    with pytest.raises(InsufficientDataError, match="not in one line"):
        fit_grid(meridian, igps=igps((35, 135)))
    one_place = PiercePoints.of(np.full(20, 33.0), np.full(20, 133.0), np.ones(20), np.ones(20))
    with pytest.raises(InsufficientDataError):
        fit_grid(one_place, FitSettings(estimator="kriging"))
