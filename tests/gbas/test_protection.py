"""Sigmas, protection levels and alert limits against values worked out by hand from their formulas."""

from math import sqrt

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError, SettingError
from ionodesk.gbas.broadcast import BroadcastValues, rounded_up
from ionodesk.gbas.protection import (
    geometry_matrix,
    lateral_alert_limit_m,
    protection_levels,
    s_vert,
    vertical_alert_limit_m,
)
from ionodesk.gbas.sigmas import GbasSettings, Point, sigma_air_m, sigma_pr_gnd_m

# One satellite overhead, and four at 30 deg: ahead, right, behind, left.
ELEVATION, AZIMUTH = np.array([90.0, 30, 30, 30, 30]), np.array([0.0, 0, 90, 180, 270])


@pytest.mark.parametrize(
    ("gad", "receivers", "elevation_deg", "sigma_m"),
    [("A", 2, 14.3, 0.78684), ("B", 3, 15.5, 0.32950), ("C", 4, 35.0, 0.12649), ("C", 3, 46.5, 0.11775)],
)
def test_ground_accuracy_classes(gad, receivers, elevation_deg, sigma_m):
    found = sigma_pr_gnd_m(np.array([elevation_deg]), GbasSettings(gad=gad, receivers=receivers))
    assert found == pytest.approx([sigma_m], abs=1e-5)


@pytest.mark.parametrize(("aad", "sigma_m"), [("A", 0.41058), ("B", 0.34665)])
def test_airborne_accuracy_classes(aad, sigma_m):
    assert sigma_air_m(np.array([10.0]), GbasSettings(aad=aad)) == pytest.approx([sigma_m], abs=1e-5)


def test_own_curves_replace_the_classes():
    gbas = GbasSettings(ground_curve=((10, 0.4), (50, 0.2)), air_curve=((0, 0.3),))
    assert sigma_pr_gnd_m(np.array([5.0, 30, 80]), gbas) == pytest.approx([0.4, 0.3, 0.2])
    assert sigma_air_m(np.array([5.0, 80]), gbas) == pytest.approx([0.3, 0.3])
    with pytest.raises(SettingError, match="must rise"):
        GbasSettings(ground_curve=((50, 0.2), (10, 0.4)))


def test_levels_of_a_symmetric_sky():
    """With equal sigmas, S_z is -2 overhead and 1/2 elsewhere; S_x and S_y are 1 / sqrt(3) in size."""
    gbas = GbasSettings(air_curve=((0, 0.4),), refractivity_sigma=0, b_value_m=0.1, receivers=4)
    broadcast = BroadcastValues(0.0, np.full(5, 0.3), np.array([1e-4, 1e-4, 1e-3, 1e-4, 1e-4]))
    geometry = geometry_matrix(ELEVATION, AZIMUTH + 70, 70)
    vertical, lateral = protection_levels(geometry, ELEVATION, gbas, Point(), broadcast)
    gain, faulted_m = sqrt(5 + 2 / 3 * 0.0524078**2), sqrt(0.16 + 0.09 * 4 / 3)
    assert vertical.h0_m == pytest.approx(5.847 * 0.5 * gain)
    assert vertical.h1_m == pytest.approx(0.1 * 4 + 2.878 * faulted_m * gain)
    assert vertical.ephemeris_m == pytest.approx(0.5 * 6 + 3.8 * 0.5 * gain)
    assert lateral.h0_m == pytest.approx(5.847 * 0.5 * sqrt(2 / 3))
    assert lateral.h1_m == pytest.approx(0.2 / sqrt(3) + 2.878 * faulted_m * sqrt(2 / 3))
    assert lateral.ephemeris_m == pytest.approx(6 / sqrt(3) + 3.8 * 0.5 * sqrt(2 / 3))


@pytest.mark.parametrize(
    ("height_ft", "val_m", "lal_m"),
    [(0, 10, 40), (200, 10, 40), (700, 24.625, 52.784), (1340, 43.345, 69.15), (6000, 43.35, 69.15)],
)
def test_alert_limits_along_the_approach(height_ft, val_m, lal_m):
    point = Point(height_m=height_ft * 0.3048)
    assert vertical_alert_limit_m(GbasSettings(), point) == pytest.approx(val_m, abs=0.006)
    assert lateral_alert_limit_m(GbasSettings(), point) == pytest.approx(lal_m, abs=0.001)


def test_s_vert_refuses_a_sky_with_no_position():
    with pytest.raises(InsufficientDataError, match="four satellites"):
        s_vert(ELEVATION[:3], AZIMUTH[:3], 0, GbasSettings(), Point())
    with pytest.raises(InsufficientDataError, match="do not determine"):
        s_vert(ELEVATION[1:], AZIMUTH[1:], 0, GbasSettings(), Point())


def test_a_value_on_its_step_is_not_raised():
    for step, count in ((0.1, 255), (0.02, 254), (5e-6, 255)):
        values = step * np.arange(count + 1)
        assert rounded_up(values, step) == pytest.approx(values, abs=1e-12)
        assert rounded_up(values + step / 1000, step) == pytest.approx(values + step, abs=1e-12)
