import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.fronts.plane import (
    Crossings,
    angle_search,
    bearing_deg,
    geometry_index_per_m,
    in_line,
    least_squares,
    leave_one_out,
    normal_of,
    turn_deg,
)

SITES_M = np.array([[0.0, 0], [20e3, 5e3], [-8e3, 25e3], [4e3, -18e3], [-22e3, -9e3]])


def crossings(speed_m_s, direction_deg, drift_m_s=(0.0, 0.0), errors_s=0.0, weight=1.0):
    normal, drift = normal_of(direction_deg), np.array(drift_m_s)
    time_s = SITES_M @ normal / (speed_m_s - drift @ normal) + errors_s
    return Crossings(time_s, SITES_M + np.outer(time_s, drift), np.tile(drift, (5, 1)), weight * np.ones(5))


@given(st.floats(100, 3000), st.floats(0, 360), st.floats(-60, 60), st.floats(-60, 60))
def test_both_methods_recover_an_ideal_front(speed, direction, east, north):
    seen = crossings(speed, direction, (east, north))
    normal, found = least_squares(seen).velocity()
    search = angle_search(seen)
    assert (found, search.best_speed_m_s) == pytest.approx((speed, speed))
    assert turn_deg(np.array([bearing_deg(normal), search.best_direction_deg]), direction) == pytest.approx(
        0, abs=1e-6
    )


def test_a_front_at_rest_is_well_conditioned():
    normal, speed = least_squares(crossings(0.0, 20.0, (10.0, -70.0))).velocity()
    assert (speed, bearing_deg(normal)) == pytest.approx((0, 20), abs=1e-9)


def test_least_squares_is_mayers_weighted_system():
    weight = np.array([1, 0.9, 0.6, 0.8, 0.7])
    seen = crossings(270.0, 193.0, errors_s=np.array([2.0, -3, 1, 4, -2]), weight=weight)
    design = np.column_stack([seen.position_m, -np.ones(5)]) * np.sqrt(weight)[:, None]
    k = np.linalg.lstsq(design, seen.time_s * np.sqrt(weight))[0][:2]
    normal, speed = least_squares(seen).velocity()
    assert speed * normal == pytest.approx(k / (k @ k))


def test_chi_square_is_the_residual_of_each_time_distance_diagram():
    seen = crossings(270.0, 193.0, errors_s=np.array([2.0, -3, 1, 4, -2]))
    search = angle_search(seen)
    for index in (0, 26, 200):
        distance_km = seen.position_m @ normal_of(search.direction_deg[index]) / 1000
        (slope, _), (residual,), *_ = np.polyfit(seen.time_s, distance_km, 1, full=True)
        assert (search.speed_m_s[index], search.chi_square_km2[index]) == pytest.approx(
            (1000 * slope, residual)
        )
    assert search.direction_deg[np.argmin(search.chi_square_km2)] == pytest.approx(
        search.best_direction_deg % 180, abs=0.3
    )


def test_only_the_b_value_without_the_bad_station_is_right():
    values = leave_one_out(crossings(270.0, 193.0, errors_s=np.array([0.0, 0, 20, 0, 0])))
    assert [i for i, fit in values.items() if abs(fit.velocity()[1] - 270) < 0.01] == [2]


def test_geometry_index_and_lines():
    square = np.array([[5e3, 0], [0, 5e3]])
    assert geometry_index_per_m(square, np.ones(2)) == pytest.approx(np.sqrt(2) / 5e3)
    assert in_line(np.array([[0.0, 0], [30e3, 300], [70e3, -200]]))
    assert not in_line(SITES_M)
