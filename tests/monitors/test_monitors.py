"""The monitors: their equations, their false alarms on seeded noise, and their times to detect."""

from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import InsufficientDataError
from ionodesk.monitors import cusum, filters
from ionodesk.monitors.design import MONITORS, MonitorSettings, design_monitors
from ionodesk.monitors.noise import NoiseSettings, synthetic_series
from ionodesk.monitors.response import RATES_M_S, band_response, measured_response
from ionodesk.simulation.network import Network, Noise, stations_around

CODE_M, PHASE_M = np.random.default_rng(2).standard_normal((2, 700))


def alarm_rates(monitors, series):
    """Count each monitor's alarms per epoch on noise."""
    return {
        name: float(np.mean(monitors.test_values(name, statistic) >= monitors.thresholds[name]))
        * (monitors.epoch_s / monitors.period_s(name))
        for name, statistic in monitors.statistics(series.code_m, series.phase_m).items()
    }


def test_the_carrier_tests_are_those_of_a_fitted_parabola():
    step, ramp, acceleration = filters.carrier_tests(PHASE_M, 0.5)
    time_s = 0.5 * np.arange(10) - 2.25
    latest, before = np.polyfit(time_s, PHASE_M[91:101], 2), np.polyfit(time_s, PHASE_M[90:100], 2)
    expected = (PHASE_M[100] - np.polyval(before, 2.75), latest[1], 2 * latest[0])
    assert (step[100], ramp[100], acceleration[100]) == pytest.approx(expected)


def test_innovation_and_divergence_are_equations_9_and_10():
    smoothed, divergence, expected = CODE_M[0], 0.0, [(0, 0)]
    for k in range(1, len(CODE_M)):
        predicted = smoothed + PHASE_M[k] - PHASE_M[k - 1]
        smoothed = predicted + (CODE_M[k] - predicted) / min(k + 1, 200)
        tau = min(0.5 * k, 200)
        divergence = (tau - 0.5) / tau * divergence + (
            CODE_M[k] - PHASE_M[k] - CODE_M[k - 1] + PHASE_M[k - 1]
        ) / tau
        expected.append((CODE_M[k] - predicted, divergence))
    found = filters.innovation_m(CODE_M, PHASE_M, 100, 0.5), filters.divergence_m_s(CODE_M, PHASE_M, 200, 0.5)
    assert np.transpose(found) == pytest.approx(np.array(expected))


def test_run_lengths_are_those_of_the_textbook_cusum_with_an_allowance_of_a_half():
    # The usual tables give 168 and 465 for two sums on noise, and 8.38 and 10.4 after a shift of one sigma.
    for threshold, quiet, shifted in ((4, 168, 8.38), (5, 465, 10.4)):
        assert cusum.run_length(threshold, 0.5, head_start=0) / 2 == pytest.approx(quiet, rel=0.005)
        assert cusum.run_length(threshold, 0.5, 1.0, head_start=0) == pytest.approx(shifted, rel=0.005)


@pytest.mark.parametrize("allowance", [0.5, 1.5])
def test_the_markov_threshold_gives_its_run_length_on_independent_noise(allowance):
    threshold = cusum.threshold_for(2 * 500, allowance)
    inputs = np.random.default_rng(4).standard_normal((500, 4000))
    assert np.mean(cusum.cumulative_sums(inputs, allowance, threshold) >= threshold) == pytest.approx(
        1 / 500, rel=0.06
    )


@pytest.mark.parametrize("elevation_deg", [5, 70])
def test_each_monitors_false_alarm_rate_on_fresh_noise_is_its_design_value(elevation_deg):
    # The slow monitors' alarms come in long, rare runs, so the error of each rate is found from batches.
    settings = MonitorSettings(false_alarm=1e-3)
    monitors = design_monitors(synthetic_series(NoiseSettings(), elevation_deg, 2000, 800), settings, 100)
    batches = [
        alarm_rates(monitors, synthetic_series(NoiseSettings(seed=seed), elevation_deg, 250, 1200))
        for seed in range(1, 13)
    ]
    for name in MONITORS:
        rates = np.array([batch[name] for batch in batches])
        error = rates.std(ddof=1) / np.sqrt(len(rates))
        assert rates.mean() == pytest.approx(1e-3, abs=max(3 * error, 1e-4)), name
        assert error < 3e-4, name


@pytest.fixture(scope="module")
def high():
    return band_response(synthetic_series(NoiseSettings(), 70, 200, 800), MonitorSettings(), 100)


def at(band, name, rate_m_s):
    return band.times_s[name][list(RATES_M_S).index(rate_m_s)]


def test_the_order_of_figure_22(high):
    assert at(high, "cusum", 0.014) < min(at(high, name, 0.014) for name in MONITORS if name != "cusum")
    assert at(high, "ground", 0.022) <= 5 < at(high, "cusum", 0.022) < at(high, "innovation", 0.022)
    assert at(high, "ground", 0.018) > 5, "the carrier tests are not credited there"
    assert at(high, "ground", 0.005) == np.inf


def test_low_satellites_take_longer(high):
    low = band_response(synthetic_series(NoiseSettings(), 5, 200, 800), MonitorSettings(), 100)
    assert all(np.all(low.times_s[who] >= high.times_s[who]) for who in ("ground", "air"))


def test_the_median_time_of_the_divergence_monitor_is_its_step_response():
    band = band_response(synthetic_series(NoiseSettings(), 70, 200, 800), MonitorSettings(detection=0.5), 100)
    expected_s = -200 * np.log(1 - band.monitors.thresholds["divergence"] / (2 * 0.05))
    assert at(band, "air", 0.05) == pytest.approx(expected_s, rel=0.07)


def test_observations_give_thresholds_that_follow_their_noise():
    network = Network(stations_around(50, 10, [(0, 0)]), 1.4e9, 5400, 1, noise=Noise(0.001, 0.3, 0.0))
    response = measured_response([network.delays(network.stations[0])], MonitorSettings(trials=50))
    top = response.bands[-1]
    sigma_m = 0.3 * (1 + 5 * np.exp(-top.elevation_deg / 12))
    assert response.synthetic
    assert 0.95 < top.monitors.thresholds["innovation"] / (5.73 * sigma_m) < 1.25
    assert min(row.rate_m_s for row in response.rows()) == 0.01
    for changes, reason in (({"interval_s": 30}, "1 Hz"), ({"duration_s": 600}, "unbroken arcs")):
        with pytest.raises(InsufficientDataError, match=reason):
            measured_response([replace(network, **changes).delays(network.stations[0])], MonitorSettings())
