"""Episodes on real shapes: the shared rough sets, fields of our own, and real storms."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ionodesk.fronts.analysis import find_fronts, with_spans
from ionodesk.fronts.catalogue_file import read_catalogue
from ionodesk.fronts.event import Span
from ionodesk.fronts.review import MarkedSpan
from ionodesk.fronts.settings import AssumedDrift, EstimationSettings
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.gnss.time import from_iso
from ionodesk.threat.files import read_model
from tests.fronts.networks import covered, front, quiet, wandering
from tests.fronts.rough import SETS, scored, true_crossings
from tests.fronts.test_fronts_command import analysed


@pytest.fixture(scope="module")
def rough(data):
    return {name: analysed(data / "rough" / name) for name in SETS}


@pytest.fixture(scope="module")
def stations():
    return quiet()


def only(stations, *names):
    return {name: stations[name] for name in names}


def assuming(*drift):
    return EstimationSettings(assumed_drift=AssumedDrift.parse(",".join(map(str, drift))))


def test_the_steepest_crossings_of_real_shapes_are_bounded_closely(rough, data):
    total = Counter()
    for name, fronts in rough.items():
        assert len(fronts.episodes) <= 40
        total.update(scored(fronts.episodes, true_crossings(data / "rough" / name)))
    assert total["crossings"] == 35 and total["inside the range"] >= 34
    for quality in ("estimate within 25 %", "upper bound under twice the truth", "speed within 20 %"):
        assert total[quality] >= 28


@pytest.mark.parametrize("kind", ["episodes", "events"])
def test_speed_ranges_hold_the_speed_of_a_rigid_field(rough, data, kind):
    held = []
    for name in ("wall-rigid", "bubble-rigid"):
        true_m_s = json.loads((data / "rough" / f"{name}.json").read_text("utf-8"))["field"]["speed_m_s"]
        ranges = [each.speed_m_s_range for each in getattr(rough[name], kind) if each.speed_m_s_range]
        held += [low <= true_m_s <= high for low, high in ranges]
    assert len(held) >= 15 and np.mean(held) >= 0.95


def test_every_pulse_of_a_storm_lies_in_an_episode(rough):
    fronts = rough["steps"]
    for name, pulses in fronts.pulses.items():
        for pulse in (each for each in pulses if not each.lone):
            satellite, time_s = pulse.seen.track.satellite, pulse.peak[0]
            own = (e for e in fronts.episodes if e.satellite == satellite and name in e.stations)
            assert any(each.start <= time_s <= each.end for each in own)


def test_fewer_stations_give_less_but_never_a_range_without_the_truth(stations):
    seen = covered(stations, front(stations))
    [wedge] = find_fronts(seen).events
    found = {}
    for names in (tuple(seen), ("SY01", "SY04"), ("SY01",)):
        [episode] = find_fronts(only(seen, *names)).episodes
        low, high = episode.range_of("slope_mm_km")
        assert 0 < low <= wedge.slope_mm_km <= high
        found[episode.basis] = episode
    assert list(found) == ["drift", "pair", "rate"]
    assert [each.bounded for each in found.values()] == [True, False, False]
    assert found["pair"].slope_mm_km > 2 * found["rate"].slope_mm_km and found["pair"].speed_m_s is None


@pytest.mark.parametrize("drift", [(200, 500, 200), (290, 310, 200), (250, 400)])
def test_an_assumed_drift_that_holds_the_true_one_bounds_one_station_s_slope(stations, drift):
    seen = covered(stations, front(stations))
    [wedge] = find_fronts(seen).events
    [episode] = find_fronts(only(seen, "SY01"), settings=assuming(*drift)).episodes
    low, high = episode.slope_mm_km_range
    assert low <= wedge.slope_mm_km <= high
    assert (episode.basis, episode.speed_m_s) == ("assumed", None) and "assumed" in episode.reason


def test_an_assumed_drift_changes_no_measured_one_and_bounds_nothing_if_it_may_rest(stations):
    seen = covered(stations, front(stations))
    assert find_fronts(seen, settings=assuming(900, 1000, 0)).episodes == find_fronts(seen).episodes
    [episode] = find_fronts(only(seen, "SY01"), settings=assuming(0, 400)).episodes
    assert not episode.bounded and "keep pace" in episode.reason


@pytest.mark.parametrize(
    ("speed_m_s", "direction_deg", "length_km"), [(180, 150, 250), (320, 20, 400), (97, 146, 179)]
)
def test_a_marked_wave_in_noise_gets_its_speed_and_direction(stations, speed_m_s, direction_deg, length_km):
    aim = front(stations).aim
    normal = np.array([np.sin(np.radians(direction_deg)), np.cos(np.radians(direction_deg))])

    def wave(time_s, lat_deg, lon_deg):
        ahead_m = shell_offset_m(aim.lat_deg, aim.lon_deg, lat_deg, lon_deg) @ normal
        return 0.1 * np.sin(2 * np.pi * (speed_m_s * (time_s - aim.time_s) - ahead_m) / (1000 * length_km))

    fronts = find_fronts(wandering(covered(stations, wave), 1, 0.03))
    span = Span(satellite=aim.satellite, start=aim.time_s - 2000, end=aim.time_s + 2000)
    [episode] = with_spans(fronts, [MarkedSpan(span=span)]).episodes
    assert not fronts.episodes and episode.basis == "drift", episode.reason
    assert episode.speed_m_s == pytest.approx(speed_m_s, rel=0.15)
    assert episode.speed_m_s_range[0] <= speed_m_s <= episode.speed_m_s_range[1]
    assert episode.direction_deg == pytest.approx(direction_deg, abs=10)


def test_stations_that_only_wander_get_no_drift(stations):
    episodes = find_fronts(wandering(stations, 3, 6.0)).episodes
    assert episodes and not any(each.bounded or each.speed_m_s for each in episodes)


@pytest.mark.parametrize(("step_m", "credible"), [(25.0, True), (400.0, False)])
def test_a_change_during_a_loss_of_lock_counts_unless_no_ionosphere_could_make_it(step_m, credible):
    delays = quiet(((0, 0),), alone=False)["SY01"]
    track = delays.tracks[front({"SY01": delays}).aim.satellite]
    after = track.time_s > np.median(track.time_s)
    kept = np.arange(len(after)) != np.argmax(after) - 1
    changed = {"delay_m": track.delay_m + step_m * after, "code_delay_m": track.code_delay_m + step_m * after}
    changed |= {
        "arc": track.arc + after,
        "rate_mm_s": np.where(np.diff(after, prepend=0), np.nan, track.rate_mm_s),
    }
    arrays = {k: v[kept] for k, v in (vars(track) | changed).items() if np.shape(v) == kept.shape}
    delays = replace(delays, tracks={**delays.tracks, track.satellite: replace(track, **arrays)})
    lower_mm_km = max((each.slope_mm_km for each in find_fronts({"SY01": delays}).episodes), default=0)
    assert (lower_mm_km > 100) == credible


@pytest.mark.parametrize("name", ["catalonia-2010-077", "hawaii-2012-302", "geonet-pair-2005-092"])
def test_quiet_real_networks_have_no_steep_lower_bound(data, name):
    episodes = analysed(data / "real" / name).episodes
    assert not [each for each in episodes if each.slope_mm_km_range[0] > 50 and not each.artefact]


def test_the_real_wall_at_amc2_reaches_a_screening_with_its_caveats(cli, data, tmp_path):
    folder, table, model = data / "real" / "halloween-2003", tmp_path / "episodes.csv", tmp_path / "m.toml"
    files = (folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz")
    listed = cli("fronts", *files, "--assume-drift", "100,400,235", "--episodes-csv", table, "--json").json
    episodes = read_catalogue(table)
    assert [each.slope_mm_km for each in episodes] == [each["slope_mm_km"] for each in listed["episodes"]]
    [wall] = [
        e for e in episodes if e.steepest_time == from_iso("2003-10-30T21:38:30") and e.satellite == "G28"
    ]
    low, high = wall.slope_mm_km_range
    # 85.7 mm/s, with the pierce point itself moving at about 60 m/s.
    assert wall.basis == "assumed" and low < 85.7 / 0.460 and high > 85.7 / 0.160
    gaps = [each for each in episodes if "lock was lost" in each.reason]
    assert gaps and all(each.lost_lock and each.peak_rate_mm_s != 0 for each in gaps)

    cli("threat", "envelope", table, "--save", model)
    assert read_model(model).slant_slope_mm_km(wall.elevation_deg) > high
    place = ("--lat", 38.8, "--lon", -104.7)
    said = cli("screen", *place, "--threat", model, "--hours", 0.1)
    assert "only a lower bound" in said.out + said.err and "assumed" in said.out + said.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("100", "LOW,HIGH"),
        ("400,100", "above the fastest"),
        ("100,fast", "not a number"),
        ("100,400,500", "direction must lie between"),
        ("nan,400", "slowest drift must lie between"),
    ],
)
def test_a_malformed_assumed_drift_names_its_cause(cli, tmp_path, text, cause):
    refused = cli("fronts", tmp_path, "--assume-drift", text)
    assert refused.status and cause in refused.err


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("300,250,400,guess", "basis of an episode must be"),
        ("300,250,400,pair", "lower bound alone"),
        ("300,350,400,drift", "does not hold its value"),
        (",250,,rate", "needs a value in slope_mm_km"),
        ("steep,250,,rate", "slope_mm_km"),
    ],
)
def test_a_malformed_episode_table_names_its_line_and_cause(cli, tmp_path, cells, cause):
    (table := tmp_path / "e.csv").write_text(
        "satellite,start,elevation_deg,slope_mm_km,slope_mm_km_low,slope_mm_km_high,basis\n"
        f"G28,2003-10-30T21:23:00,56,{cells}\n",
        "utf-8",
    )
    refused = cli("threat", "envelope", table)
    assert refused.status and all(part in refused.err for part in ("e.csv", "line 2", cause))
