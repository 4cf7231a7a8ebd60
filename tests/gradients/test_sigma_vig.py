from dataclasses import replace
from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest
from pydantic import TypeAdapter

from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.shell import SHELL_RADIUS_M
from ionodesk.gradients.nominal import gradient_sums
from ionodesk.gradients.samples import GradientSamples
from ionodesk.gradients.settings import SigmaVigSettings
from ionodesk.gradients.sigma_vig import sigma_vig
from ionodesk.gradients.sums import Gradients, GradientSums, count, new_table, periods_of
from ionodesk.simulation.network import stations_around
from ionodesk.stats.overbound import gaussian_overbound
from ionodesk.study.nominal import sigma_vig_to_use
from tests.gradients.synthetic import QUIET, STORMS, network

STATIONS = stations_around(50.0, 10.0, [(0, 0), (60, 10), (-20, 70)])
SETTINGS = SigmaVigSettings()


def north_km(lat_deg):
    return np.radians(lat_deg - 50) * SHELL_RADIUS_M / 1000


def sloping(slope_mm_km):
    """A plane that rises to the north. A pair at a random bearing sees the slope times its cosine."""
    return lambda time_s, lat_deg, lon_deg: 25 + slope_mm_km(time_s) * north_km(lat_deg) / 1000


def delays(ionosphere, day=QUIET[0], hours=12, stations=STATIONS, start_h=0, error_m=0.3):
    """Each receiver has a bias of metres, and each arc a levelling error."""
    made, random = network(day, stations, start_h, hours, ionosphere=ionosphere), np.random.default_rng(2)

    def misplaced(track, bias_m):
        errors_m = bias_m + random.normal(0, error_m, track.arc.max() + 1)[track.arc]
        return replace(track, delay_m=track.delay_m + errors_m, code_delay_m=track.code_delay_m + errors_m)

    return [
        replace(each, tracks={name: misplaced(track, bias_m) for name, track in each.tracks.items()})
        for each, bias_m in zip(map(made.delays, stations), (4, -7, 2, 9), strict=False)
    ]


def measured(*days, settings=SETTINGS):
    sums = [each for stations in days for each in gradient_sums(stations, settings)]
    return sigma_vig(periods_of(sums, settings.period_gap_days), settings)


@cache
def steady(slope_mm_km, day=QUIET[0]):
    return delays(sloping(lambda time_s: slope_mm_km), day)


@pytest.mark.parametrize("slope_mm_km", [1, 6, 14])
def test_a_steady_slope_is_bounded_closely_whatever_the_biases(slope_mm_km):
    result = measured(steady(slope_mm_km))
    assert 0.87 * slope_mm_km <= result.measured_mm_km < 1.15 * slope_mm_km + 1
    assert result.lowest_mm_km < 1.05 * slope_mm_km
    assert result.synthetic


def test_a_wave_between_near_stations_is_not_taken_for_error():
    def wave(time_s, lat_deg, lon_deg):
        return 10 + 0.1 * np.sin(2 * np.pi * (north_km(lat_deg) / 150 - time_s / 1800))

    near = stations_around(50.0, 10.0, [(0, 0), (0, 35)])
    # The pierce points lie 33 km apart: RMS = 0.1 m * sqrt(2) sin(pi 33 / 150) / 33 km.
    result = measured(delays(wave, stations=near, error_m=0.5))
    assert result.bins[0].gradients.rms_mm_km == pytest.approx(2.73, rel=0.15)
    assert 3.3 < result.measured_mm_km < 6  # A third of a sine's values exceed 1.24 times its RMS.


def test_a_slope_across_a_line_of_stations_is_seen_between_satellites_or_said_to_be_missed():
    line = delays(sloping(lambda time_s: 6), stations=stations_around(50.0, 10.0, [(0, 0), (60, 0)]))
    assert measured(line).measured_mm_km > 5.2
    blind = measured(line, settings=SigmaVigSettings(pairs="same-satellite"))
    assert blind.one_sided and "sigma-vig-one-sided" in [notice.code for notice in blind.notices]


def test_a_rough_month_is_not_diluted_by_calm_ones_and_each_keeps_its_own_value():
    result = measured(steady(1), steady(6, date(2024, 6, 1)))
    assert result.measured_mm_km == result.within(months=[6]).measured_mm_km > 5.2
    assert result.within(months=[3]).measured_mm_km == measured(steady(1)).measured_mm_km
    assert result.within(months=[1]) is None


def test_day_and_night_have_their_own_values():
    def after_dawn(time_s):  # Local time is 40 minutes ahead.
        return 1 + 3.5 * (1 + np.tanh((time_s % 86_400 / 3600 - 7.5) / 1.2))

    result = measured(delays(sloping(after_dawn)))
    assert result.by_night_mm_km < 3 < 6 < result.by_day_mm_km == result.measured_mm_km
    assert result.within(local_hours=range(5)).measured_mm_km < 3
    assert result.within(local_hours=[20, 21]) is None


def test_the_hours_of_a_front_are_left_out():
    storm = network(next(iter(STORMS)), STATIONS, 0, 16)
    result = measured([storm.delays(station) for station in STATIONS])
    assert result.measured_mm_km < 3
    assert 11 not in result.local_hours and 3 in result.local_hours


def test_a_wall_that_no_rate_shows_is_left_out():
    first, *others = steady(1)
    name, track = max(first.tracks.items(), key=lambda item: item[1].elevation_deg.max())
    top_s = track.time_s[track.elevation_deg.argmax()]
    wall_m = 6 * np.exp(-(((track.time_s - top_s) / 2400) ** 2))
    walled = replace(first, tracks={**first.tracks, name: replace(track, delay_m=track.delay_m + wall_m)})
    assert measured([walled, *others]).measured_mm_km < 6


def test_where_errors_hide_the_value_it_says_so_and_the_published_one_stays():
    near = stations_around(50.0, 10.0, [(0, 0), (0, 0.5)])
    settings = SigmaVigSettings(min_distance_km=0.1, pairs="same-satellite")
    result = measured(delays(sloping(lambda time_s: 1), stations=near, hours=4), settings=settings)
    assert result.hidden and result.measured_mm_km is None and result.sigma_vig_mm_km > 4
    assert result.notices[0].code == "sigma-vig-hidden"
    assert sigma_vig_to_use(result, 4.0) == sigma_vig_to_use(None, 4.0) == 4.0
    assert sigma_vig_to_use(measured(steady(1)), 4.0) == 4.0
    assert sigma_vig_to_use(measured(steady(6)), 4.0) >= measured(steady(6)).measured_mm_km


def test_too_few_pairs_are_refused():
    with pytest.raises(InsufficientDataError, match="Only 0 pairs"):
        measured(steady(1)[:1], settings=SigmaVigSettings(pairs="same-satellite"))


@pytest.mark.parametrize("seed", range(5))
def test_the_histogram_overbounds_its_samples_and_adds_at_most_its_class(seed):
    random = np.random.default_rng(seed)
    size = 3000 * (1 + seed)
    plain = random.standard_t(3 + 4 * seed, size) * 10.0 ** (seed % 3 / 2)
    zero, table = np.zeros(size), new_table(1)
    count(table, zero.astype(int), GradientSamples(zero, zero, np.ones((size, 2)), plain, zero, zero))
    bound = gaussian_overbound(np.r_[plain, -plain], zero_mean=True)
    ratio = Gradients(table[0, 0, 0, 0]).overbound_mm_km / (bound.sigma * bound.inflation)
    assert 1 <= ratio < 1.04


def test_sums_add_up_by_month_and_survive_the_cache():
    (day,) = gradient_sums(steady(6), SETTINGS)
    adapter = TypeAdapter(GradientSums)
    assert adapter.validate_json(adapter.dump_json(day)) == day
    days = [replace(day, dates=(QUIET[0] + timedelta(later),)) for later in (0, 1, 2, 20, 31)]
    periods = periods_of(days, 7)
    assert [len(period.dates) for period in periods] == [3, 1, 1]
    assert np.allclose(sum(periods[0].tables()), 3 * sum(day.tables()))


def test_a_known_slope_is_recovered_from_files_with_receiver_biases(cli, tmp_path):
    biases_ns = {"SY01": 7, "SY02": -12}
    made = network(QUIET[0], STATIONS, 0, 12, ionosphere=sloping(lambda _: 4), receiver_bias_ns=biases_ns)
    made.write_rinex(tmp_path)
    assert 3.5 < cli("sigma-vig", tmp_path, "--json").json["sigma_vig_mm_km"] < 5


def test_catalonia_lies_between_half_of_mayers_value_and_that_of_conus(cli, data):
    result = cli("sigma-vig", data / "real" / "catalonia-2010-077", "--json").json
    assert 2.07 / 2 < result["sigma_vig_mm_km"] < 4
    assert result["samples"] == sum(each["samples"] for each in result["bins"] if each["used"])


def test_fitted_biases_do_not_pass_for_a_gradient_and_a_standing_slope_is_not_missed(cli, data):
    base, standing = data / "verdicts" / "base", data / "verdicts" / "standing-slope"
    assert 1 <= cli("sigma-vig", base, "--json").json["sigma_vig_mm_km"] <= 3
    assert 7 <= cli("sigma-vig", base, standing, "--json").json["sigma_vig_mm_km"] <= 10
