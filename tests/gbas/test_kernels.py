"""The one function for the protection levels and the one for the range errors, against plain formulas."""

import numpy as np
import pytest

from ionodesk.gbas.levels import approach_axes, project
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.sigmas import GbasSettings
from tests.gbas import plain_service as plain

RELATIVE_M_S = np.array([0, 39, 41, 53, 60, 109, 111, 300, 2000.0])


def test_every_row_and_axis_of_a_batch_has_the_levels_of_its_own_least_squares():
    random, gbas = np.random.default_rng(0), GbasSettings(b_value_m=0.3, receivers=3, k_md_e=3.8)
    geometry = np.concatenate([random.normal(size=(2, 7, 3)), np.ones((2, 7, 1))], axis=2)
    variance_m2, ground_m, p_value = random.uniform(0.1, 1, (3, 7)) * [[1], [0.3], [2e-3]]
    kept = 1 - np.eye(7)[:3]
    projected = project(geometry, np.stack([kept / variance_m2] * 2), approach_axes(gbas))
    levels_m, screening_m = (
        projected.levels_m(2.5, ground_m, p_value, gbas),
        projected.screening_m(2.5, p_value, gbas),
    )
    for sky, row in np.ndindex(2, 3):
        root = np.sqrt(kept[row] / variance_m2)
        whole = np.linalg.pinv(geometry[sky] * root[:, None]) * root
        for axis, s in enumerate((whole[2] + np.tan(np.radians(3)) * whole[0], whole[1])):
            sigma_m, faulted_m = np.sqrt(s**2 @ variance_m2), np.sqrt(s**2 @ (variance_m2 + ground_m**2 / 2))
            expected_m = (
                5.81 * sigma_m,
                0.3 * np.abs(s).sum() + 2.898 * faulted_m,
                2500 * np.abs(s * p_value).max() + 3.8 * sigma_m,
            )
            assert projected.s[sky, row, axis] == pytest.approx(s, abs=1e-9)
            assert levels_m[sky, row, axis] == pytest.approx(expected_m)
            assert screening_m[sky, row, axis] == pytest.approx(max(expected_m[::2]))


def test_each_row_may_have_axes_of_its_own():
    random = np.random.default_rng(2)
    geometry, weights, axes = random.normal(size=(6, 4)), random.random((3, 6)), random.normal(size=(3, 2, 3))
    alone = [project(geometry, weights[[row]], axes[row]).s[0] for row in range(3)]
    assert project(geometry, weights, axes).s == pytest.approx(np.array(alone))


def test_a_geometry_without_a_position_has_a_huge_sigma_and_an_unseen_clock_does_no_harm():
    geometry = np.column_stack([np.random.default_rng(1).normal(size=(6, 3)), np.zeros(6), np.ones(6)])
    weights, axes = np.array([np.ones(6), [1, 1, 1, 0, 0, 0]]), approach_axes(GbasSettings())
    sigma_m = project(geometry, weights, axes).sigma_m
    assert sigma_m[0] == pytest.approx(project(geometry[:, [0, 1, 2, 4]], weights[:1], axes).sigma_m[0])
    assert sigma_m[1].min() > 1000


def test_the_papers_table_takes_the_steepest_slope_and_a_service_every_gentler_one():
    full_m, rule = 425 * 20 / 1000, Scenario().rule()
    assert rule.error_m(np.array(425.0), RELATIVE_M_S, 20).tolist() == [full_m] * 4 + [4, 4, 2.5, 2.5, 2.5]
    assert rule.error_m(np.array(860.0), RELATIVE_M_S[1:3], 10).tolist() == [8.6, 4]
    assert rule.error_m(np.array(425.0), np.array(60.0), 20, slow_limit_m_s=np.array(70.0)) == full_m
    for slope_mm_km in (40.0, 140.0, 425.0, 860.0):
        errors_m = Scenario().rule(gentler=True).error_m(np.array(slope_mm_km), RELATIVE_M_S, 20)
        assert errors_m == pytest.approx(plain.range_error(slope_mm_km, 20, RELATIVE_M_S))


def test_a_simulation_counts_only_where_it_gives_more():
    rule = Scenario().rule(
        simulated=lambda slope_mm_km, relative_m_s: slope_mm_km * (1.1 - relative_m_s / 100)
    )
    assert rule.error_m(np.array(400.0), np.array([0, 30, 105.0]), 20) == pytest.approx([8.8, 8, 4])


def test_the_cap_that_is_lower_at_the_farthest_separation_holds_at_every_one():
    rule, separations_km = Scenario().rule(), np.array([5.0, 20])
    assert rule.error_m(np.array(400.0), np.array(100.0), separations_km).tolist() == [2, 4]
    assert rule.error_m(
        np.array(400.0), np.array(100.0), separations_km, farthest_km=np.array(20.0)
    ).tolist() == [4, 4]


@pytest.mark.parametrize(
    ("bound_mm_km", "expected_m"), [(np.nan, [8, 2.5]), (200, [4, 2.5]), (100, [2, 2]), (500, [10, 10])]
)
def test_a_networks_slope_bounds_the_error_at_every_speed(bound_mm_km, expected_m):
    errors_m = (
        Scenario()
        .rule()
        .error_m(np.array(400.0), np.array([0, 300.0]), 20, bound_mm_km=np.array(bound_mm_km))
    )
    assert errors_m == pytest.approx(expected_m)
