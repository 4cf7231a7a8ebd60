import json
from dataclasses import replace

import numpy as np
import pytest

from ionodesk.errors import FileError, InsufficientDataError, SettingError
from ionodesk.fronts.detectability import detectability
from ionodesk.fronts.diagrams import overbound_tails, quiet_sums
from ionodesk.fronts.settings import ThresholdSettings
from ionodesk.fronts.threshold_curve import BIN_EDGES_DEG
from ionodesk.fronts.threshold_file import read_thresholds, write_thresholds
from ionodesk.fronts.thresholds import default_curve, network_thresholds
from tests.fronts.networks import covered, front, quiet, with_phase_error


@pytest.fixture(scope="module")
def day():
    return quiet([(0, 0)], hours=24, alone=False)


def test_bins_are_those_of_caamano():
    assert BIN_EDGES_DEG.tolist() == [*range(5, 25, 2), 25, 30, 35, 40, 45, 50, 60, 70, 80, 90]


def test_threshold_is_the_mean_plus_inflated_sigmas_of_its_bin(day):
    thresholds = network_thresholds(day, day)
    rates = np.concatenate(
        [t.rate_mm_s[(t.elevation_deg >= 30) & (t.elevation_deg < 35)] for t in day["SY01"].tracks.values()]
    )
    inflation = thresholds.curves["SY01"][0].inflation[11]
    expected = abs(np.nanmean(rates)) + 4.892 * inflation * np.nanstd(rates)
    assert thresholds.threshold_mm_s("SY01", 32.0) == pytest.approx(expected, rel=1e-3)
    assert thresholds.label == "from quiet days"


def test_overbound_lies_above_heavy_tails(day):
    random = np.random.default_rng(1)
    noisy = {"SY01": with_phase_error(day["SY01"], lambda t: 0.004 * random.standard_t(3, len(t)))}
    thresholds = network_thresholds(noisy, noisy)
    (curve,) = thresholds.curves["SY01"]
    tails = overbound_tails(thresholds, curve, 12)
    far = tails.probability <= 0.16
    assert (tails.overbound[far] >= tails.probability[far] * 0.999).all()
    assert (tails.gaussian[far] < tails.probability[far]).any()
    assert sum(each.samples for each in quiet_sums(thresholds, curve)) >= sum(curve.samples)


def test_default_is_labelled_and_a_front_hardly_moves_it():
    stations = quiet([(0, 0)], alone=False)
    before = network_thresholds(stations)
    after = network_thresholds(covered(stations, front(stations, slope_mm_km=500)))
    assert "default" in before.label
    elevations = np.arange(6.0, 90, 4)
    assert after.threshold_mm_s("SY01", elevations) == pytest.approx(
        before.threshold_mm_s("SY01", elevations), rel=0.1
    )


def test_quiet_days_at_30_s_serve_only_the_averaged_rate_of_1_hz_data(day):
    thresholds = network_thresholds(quiet([(0, 0)], intervals_s=(1.0,), hours=0.2), day)
    assert [(c.interval_s, c.source) for c in thresholds.curves["SY01"]] == [
        (1, "default"),
        (30, "quiet days"),
    ]


def test_saved_thresholds_come_back_the_same_and_follow_the_probability(day, tmp_path):
    first = network_thresholds(day, day)
    write_thresholds(tmp_path / "t.json", first.measured)
    saved = read_thresholds(tmp_path / "t.json")
    again = network_thresholds(day, saved=saved)
    strict = network_thresholds(day, saved=saved, settings=ThresholdSettings(false_alert_probability=1e-9))
    assert again.curves["SY01"][0] == first.curves["SY01"][0].replace(source="saved")
    assert strict.threshold_mm_s("SY01", 40.0) > again.threshold_mm_s("SY01", 40.0)
    other = {"ELSE": replace(day["SY01"], station="ELSE")}
    assert network_thresholds(other, saved=saved).default_stations == ("ELSE",)
    with pytest.raises(InsufficientDataError, match="only default"):
        write_thresholds(tmp_path / "u.json", network_thresholds(day).measured)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:200], "cut off"),
        (lambda text: "[]", "not a file of thresholds"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "another version"),
        (lambda text: text.replace('"sigma_mm_s":[', '"sigma_mm_s":[-'), "sigma must be above 0"),
        (lambda text: text.replace('"mean_mm_s":[', '"mean_mm_s":[1,'), "19 elevation bins"),
    ],
)
def test_damaged_threshold_files_name_the_cause(day, tmp_path, damage, cause):
    path = tmp_path / "t.json"
    write_thresholds(path, network_thresholds(day, day).measured)
    path.write_text(damage(path.read_text()))
    with pytest.raises(FileError, match=cause):
        read_thresholds(path)


def test_detectability_matches_a_plain_search(day):
    thresholds = network_thresholds(day, day)
    chart = detectability(day, thresholds)
    column = chart.speed_m_s.tolist().index(300)
    needed = []
    for track in day["SY01"].tracks.values():
        high = track.elevation_deg >= 35
        for angle in np.radians(np.arange(0, 360, 2)):
            along = track.ipp_east_m_s[high] * np.sin(angle) + track.ipp_north_m_s[high] * np.cos(angle)
            needed += list(
                1000 * thresholds.threshold_mm_s("SY01", track.elevation_deg[high]) / (300 - along)
            )
    assert chart.sure_slope_mm_km[35][column] == pytest.approx(max(needed), rel=0.01)
    assert np.isnan(chart.sure_slope_mm_km[35][0])
    assert (np.diff(chart.detected_share, axis=0) >= 0).all()
    # Caamano 2021, section 6.1.1: 260 mm/s at 900 m/s and 675 mm/km, from another site's satellites.
    assert chart.least_rate_mm_s[26, 36] == pytest.approx(260, rel=0.4)


@pytest.mark.parametrize(("interval_s", "multipath"), [(0.5, 1), (1, 1), (30, 1.974), (120, 2)])
def test_the_default_has_a_fair_receivers_noise_and_the_nominal_rate(interval_s, multipath):
    curve = default_curve("SY01", interval_s, ThresholdSettings())
    noise_mm = np.array(curve.sigma_mm_s)[[0, -1]] * interval_s / 2**0.5 / multipath
    assert noise_mm == pytest.approx([6.87, 1.52], rel=0.005)  # At 6 and 85 degrees.
    assert np.array(curve.mean_mm_s)[[0, -1]] == pytest.approx([2.7 * 2.992**2, 2.7 * 1.0034**2], rel=0.005)


@pytest.mark.parametrize("interval_s", [1.0, 5.0])
def test_the_default_takes_the_stations_own_noise_on_both_intervals(interval_s):
    random, station = (
        np.random.default_rng(2),
        quiet([(0, 0)], intervals_s=(interval_s,), hours=2, alone=False),
    )
    noisy = {"SY01": with_phase_error(station["SY01"], lambda t: np.cumsum(random.normal(0, 0.1, len(t))))}
    single, averaged = network_thresholds(noisy).curves["SY01"]
    step_mm = 1000 * np.std(np.concatenate([np.diff(t.delay_m) for t in noisy["SY01"].tracks.values()]))
    assert (single.interval_s, averaged.interval_s) == (interval_s, 30)
    assert np.median(single.sigma_mm_s) == pytest.approx(step_mm / interval_s, rel=0.1)


@pytest.mark.parametrize("averaged", [False, True])
def test_either_rate_can_exceed_its_threshold(averaged):
    stations = quiet([(0, 0)], intervals_s=(1.0,), hours=0.2)
    thresholds, (track, *_) = network_thresholds(stations), stations["SY01"].tracks.values()
    single, slow = (thresholds.threshold_mm_s("SY01", track.elevation_deg, averaged=each) for each in (0, 1))
    assert (slow < single).all() and not thresholds.exceeded("SY01", track).any()
    if averaged:
        delay_m = -1.02 * slow.max() * (track.time_s - track.time_s[0]) / 1000
        assert thresholds.exceeded("SY01", replace(track, delay_m=delay_m))[30:].all()
    else:
        assert thresholds.exceeded("SY01", replace(track, rate_mm_s=-1.01 * single)).all()


@pytest.mark.parametrize(("name", "value"), [("sigma_mm_s", 0), ("inflation", 0.99), ("samples", -1)])
def test_one_impossible_bin_spoils_a_threshold(name, value):
    curve = default_curve("SY01", 30, ThresholdSettings())
    with pytest.raises(SettingError, match="sigma must be above 0"):
        curve.replace(**{name: (value, *getattr(curve, name)[1:])})
