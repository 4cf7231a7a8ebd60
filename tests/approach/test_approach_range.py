"""The range domain, against Luo et al. (2003), a separately computed closed form, and plain filters."""

import numpy as np
import pytest

from ionodesk.approach.detection import CASES, STAND_IN, DetectionRow, tabulated
from ionodesk.approach.encounter import Approach, Encounter
from ionodesk.approach.flight import FlightSettings, fly
from ionodesk.approach.smoothing import carrier_smoothed_m, ramp_error_m
from ionodesk.approach.sweep import SweepSettings, sweep_threat
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front

BASELINE = Front(slope_mm_km=316, width_km=19, speed_m_s=110, direction_deg=180)
SPEEDS = range(100, 1000, 100)
# The slopes and widths of Tables 2, 3 and 4, and the closed form's errors for them.
TABLES = {
    "none": ([400, 400, 400, 280, 180, 400, 400, 400, 400], [25, 25, 25, 35, 55, 15, 15, 15, 15],
             [7.12, 5.37, 3.76, 2.68, 2.06, 1.82, 1.85, 1.87, 1.88]),
    "ground": ([90, 30, 400, 400, 400, 400, 400, 400, 400], [75, 135, 15, 15, 15, 15, 15, 15, 15],
               [1.79, 0.67, 1.60, 1.71, 1.78, 1.82, 1.85, 1.87, 1.88]),
    "both": ([90, 30, 30, 90, 70, 50, 50, 30, 30], [75, 135, 195, 15, 15, 15, 15, 195, 145],
             [1.79, 0.67, 0.69, 0.39, 0.31, 0.23, 0.23, 0.14, 0.14]),
}  # fmt: skip


@pytest.fixture(scope="module")
def laas():
    return sweep_threat(BUILTIN_MODELS["laas-2003"])


def plain_hatch_m(delay_m, epochs):
    smoothed = [delay_m[0]]
    for k in range(1, len(delay_m)):
        smoothed.append(delay_m[k] / epochs + (1 - 1 / epochs) * (smoothed[-1] - delay_m[k] + delay_m[k - 1]))
    return np.array(smoothed)


def test_the_filter_is_equation_1_and_tends_to_the_closed_form():
    for epoch_s, limit_m in ((0.5, 0.0126), (0.05, 0.00126)):
        time_s = np.arange(-200, 900, epoch_s)
        delay_m = 0.0125 * np.clip(time_s, 0, 475)
        smoothed_m = carrier_smoothed_m(delay_m, -delay_m, 100, epoch_s)
        assert smoothed_m == pytest.approx(plain_hatch_m(delay_m, 100 / epoch_s), abs=1e-9)
        assert smoothed_m == pytest.approx(ramp_error_m(0.0125, 475, time_s, 100), abs=limit_m)


def test_figure_10_has_its_peak_at_epoch_1063_and_5_m_at_epoch_1143():
    flight = fly(BASELINE, settings=FlightSettings(edge_km=-45 + 40 * 110 / 70))
    closed_m = flight.error_m(flight.time_s)
    by_time_m = ramp_error_m(316e-6 * 40, 475, 1143 / 2, 100) - ramp_error_m(
        316e-6 * 110, 19e3 / 110, 1143 / 2 - 45e3 / 110, 100
    )
    assert closed_m[1143] == pytest.approx(by_time_m)
    assert (closed_m[1143], closed_m.max(), closed_m.argmax()) == pytest.approx((4.99, 5.23, 1063), abs=0.006)
    assert flight.filtered_error_m() == pytest.approx(closed_m, abs=0.03)


@pytest.mark.parametrize(
    ("speed", "direction"), [(0, 0), (0, 180), (30, 0), (70, 0), (40, 60), (150, 180), (900, 20)]
)
@pytest.mark.parametrize("smoothing_s", [100, 30])
def test_the_worst_error_is_that_of_two_plain_filters_flown_through_the_front(speed, direction, smoothing_s):
    approach = Approach(smoothing_s=smoothing_s, heading_deg=0)
    worst = fly(BASELINE.replace(speed_m_s=speed, direction_deg=direction), approach).worst["none"]
    time_s = np.arange(-12 * smoothing_s * 10, 1) / 10
    edge_m = 1000 * worst.edge_km + speed * time_s
    aircraft_m = (70 * time_s - 5000) * np.cos(np.radians(direction))
    air_m, ground_m = (
        plain_hatch_m(316e-6 * np.clip(edge_m - at, 0, 19e3), 10 * smoothing_s) for at in (aircraft_m, 0)
    )
    assert abs(air_m[-1] - ground_m[-1]) == pytest.approx(worst.error_m, rel=0.005)


def test_the_baseline_at_its_worst_timing_and_far_from_the_station():
    assert fly(BASELINE).worst["none"].error_m == pytest.approx(5.00, abs=0.006)
    assert fly(BASELINE).worst_by(distance_km=np.array([100.0]))["none"] == pytest.approx([7.07], abs=0.006)


@pytest.mark.parametrize("case", TABLES)
def test_the_rows_of_tables_2_to_4(case):
    slopes, widths, errors_m = TABLES[case]
    worst = Encounter(Approach(), widths, SPEEDS, 0).worst(slopes, case, STAND_IN)
    assert np.abs(worst.error_m) == pytest.approx(errors_m, abs=0.006)


def test_a_wide_front_at_rest_gives_the_screening_formula_and_a_crosswise_one_nothing():
    resting = BASELINE.replace(width_km=400, speed_m_s=0)
    assert fly(resting).worst["ground"].error_m == pytest.approx(0.316 * (5 + 2 * 100 * 0.07))
    assert fly(BASELINE.replace(direction_deg=90)).worst["none"].error_m == 0


@pytest.mark.parametrize(
    "approach", [Approach(), Approach(smoothing_s=30, distance_km=60), Approach(distance_km=0)]
)
def test_no_timing_on_a_fine_grid_beats_the_exact_one(approach):
    random = np.random.default_rng(7)
    speeds, directions = (
        random.choice([0, 1, 30, 70, 71, 100, 300, 1500], 200),
        random.choice([0, 0, 180, 90, 37, 130], 200),
    )
    encounter, slopes = (
        Encounter(approach, np.exp(random.uniform(0, 5.5, 200)), speeds, directions),
        random.uniform(20, 600, 200),
    )
    edges_m = np.linspace(*encounter.reach_m(8), 4001)
    errors_m = np.abs(encounter.error_m(slopes, edges_m))
    for case in CASES:
        low_m, high_m = encounter.undetected_m(slopes, case, STAND_IN)
        worst = encounter.worst(slopes, case, STAND_IN)
        flown = np.isfinite(worst.edge_m)
        assert np.all(
            np.abs(worst.error_m)
            >= (errors_m * ((edges_m >= low_m) & (edges_m <= high_m))).max(axis=0) - 1e-9
        )
        assert np.all((worst.edge_m >= low_m)[flown] & (worst.edge_m <= high_m)[flown])
        assert encounter.error_m(slopes, worst.edge_m)[flown] == pytest.approx(worst.error_m[flown])


def test_the_moments_of_detection():
    flight = fly(BASELINE, settings=FlightSettings(monitors="air", edge_km=11))
    assert flight.detected_s["ground"] == pytest.approx(-100 + 5)
    assert flight.detected_s["air"] == pytest.approx(
        -16_000 / 40 - 200 * np.log(1 - 0.016 / (2 * 316e-6 * 40))
    )
    assert flight.decision_error_m is None
    assert fly(BASELINE, settings=FlightSettings(monitors="air")).decision_error_m == pytest.approx(
        flight.worst["air"].error_m
    )


def test_a_ramp_that_ends_before_its_time_to_detect_is_never_detected():
    brief = Front(slope_mm_km=120, width_km=15, speed_m_s=100)  # 150 s at 0.012 m/s, which takes 170 s.
    assert fly(brief).detected_s["ground"] is None
    assert fly(brief.replace(width_km=18)).detected_s["ground"] is not None


def test_the_stand_in_and_tabulated_curves():
    assert STAND_IN.ground.time_s([0.0099, 0.01, 0.015, 0.02, 1], 45) == pytest.approx(
        [np.inf, 200, 125, 5, 5]
    )
    rows = [(0.03, 10, 40), (0.01, None, 40), (0.02, 30, 40), (0.02, 90, 10)]
    curve = tabulated(tuple(DetectionRow(rate_m_s=r, ground_s=s, elevation_deg=e) for r, s, e in rows), "")
    assert curve.ground.time_s([0.015, 0.02, 0.025, 9], 60) == pytest.approx([np.inf, 30, 20, 10])
    assert curve.ground.time_s(0.025, [5, 10, 39]) == pytest.approx([np.inf, 90, 90])
    assert curve.air.time_s(1, 60) == np.inf


def test_the_sweep_is_never_below_the_papers_rows_and_finds_table_5s_first(laas):
    for case, (_, _, errors_m) in TABLES.items():
        found = {front.speed_m_s: front.error_m for front in laas.by_speed[case]}
        assert all(found[speed] >= error_m - 0.005 for speed, error_m in zip(SPEEDS, errors_m, strict=True))
    behind = sweep_threat(BUILTIN_MODELS["laas-2003"], settings=SweepSettings(relative_direction_deg=0))
    none, ground = (
        next(f for f in behind.by_speed[case] if f.speed_m_s == 100) for case in ("none", "ground")
    )
    assert (none.error_m, none.slope_mm_km, none.width_km) == pytest.approx((7.12, 400, 25), abs=0.005)
    assert (ground.error_m, ground.width_km) == pytest.approx((2.13, 15), abs=0.01)


@pytest.mark.parametrize("name", ["laas-2003", "gast-d"])
def test_swept_fronts_lie_in_the_model_fly_as_listed_and_beat_a_random_search(name):
    model, approach = BUILTIN_MODELS[name], Approach(heading_deg=250, distance_km=8)
    sweep, random, count = sweep_threat(model, approach), np.random.default_rng(3), 30_000
    listed = np.array([front.speed_m_s for front in sweep.by_speed["none"]])
    speeds = np.where(
        np.arange(count) % 2, random.choice(listed, count), model.max_speed_m_s * random.random(count) ** 3
    )
    widths = np.clip(model.min_width_km * np.exp(random.uniform(-0.4, 2.8, count)), model.min_width_km, 200)
    steepest = np.minimum(model.slant_slope_mm_km(90, speeds), 1000 * model.max_delay_m / widths)
    slopes = np.clip(steepest * random.uniform(0, 1.2, count), model.min_slope_mm_km, steepest)
    encounter = Encounter(approach, widths, speeds, np.clip(random.uniform(-80, 220, count), 0, 180))
    for case in CASES:
        errors_m = np.abs(encounter.worst(slopes, case, STAND_IN).error_m)
        assert errors_m.max() < sweep.worst[case].error_m + 0.02
        for found in (*sweep.by_speed[case], sweep.worst[case]):
            assert not model.breaches(found.as_front(approach))
            assert fly(found.as_front(approach), approach).worst[case].error_m == pytest.approx(found.error_m)
            assert errors_m[speeds == found.speed_m_s].max(initial=0) < found.error_m + 0.02


def test_a_sweep_tries_the_low_satellites_that_a_table_leaves_unmonitored():
    table = tabulated((DetectionRow(rate_m_s=0.001, ground_s=1, elevation_deg=30),), "")
    worst = sweep_threat(BUILTIN_MODELS["apac"], detection=table).worst
    assert worst["ground"].elevation_deg < 30
    assert worst["ground"].error_m == pytest.approx(worst["none"].error_m)
