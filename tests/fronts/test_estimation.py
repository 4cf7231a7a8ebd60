from dataclasses import replace

import numpy as np
import pytest

from ionodesk.fronts.analysis import find_fronts, with_spans
from ionodesk.fronts.diagrams import time_distance
from ionodesk.fronts.event import PARAMETERS, Span
from ionodesk.fronts.review import MarkedSpan
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.jobs.progress import Cancelled
from tests.fronts.networks import (
    SPREAD_KM,
    START_S,
    assert_measured,
    covered,
    front,
    quiet,
    simulated,
    with_phase_error,
)

CLOSE_KM = ((0, 0), (4, 2), (-1, 5), (2, -4))
MIDDLE_S = START_S + 5400


@pytest.fixture(scope="module")
def stations():
    return quiet()


@pytest.mark.parametrize(
    ("network", "changes"),
    [
        ({}, {}),
        ({}, {"shape": "depletion", "slope_mm_km": 450, "direction_deg": 359.9}),
        ({}, {"speed_m_s": 0, "direction_deg": 100}),
        ({}, {"speed_m_s": 20, "direction_deg": 80}),
        ({"offsets_km": SPREAD_KM[:3]}, {}),
        ({"offsets_km": CLOSE_KM}, {}),
        (
            {"offsets_km": CLOSE_KM, "intervals_s": (1.0,), "hours": 0.3},
            {"speed_m_s": 2400, "slope_mm_km": 50},
        ),
        ({"intervals_s": (1.0, 30.0, 15.0, 5.0), "hours": 1}, {}),
        ({"lat_deg": -17.0, "lon_deg": 179.95}, {}),
        ({"lat_deg": 89.9, "lon_deg": 0.0}, {}),
    ],
)
def test_a_front_is_measured_within_its_ranges(network, changes):
    stations = quiet(**network)
    simulation = simulated(stations, front(stations, **changes))
    (trial,) = simulation.trials
    assert_measured(trial)
    assert not simulation.other_events
    assert not trial.event.artefact


@pytest.mark.parametrize("floor_km", [150, 20, 0])
def test_each_wall_of_a_bubble_is_an_event(stations, floor_km):
    first, second = simulated(stations, front(stations, "bubble", floor_km)).trials
    assert first.event.peak_rate_mm_s < 0 < second.event.peak_rate_mm_s
    assert_measured(first)
    assert_measured(second)


def test_several_fronts_on_one_satellite_keep_their_own_velocities(stations):
    fronts = [front(stations, later_s=-1500), front(stations, speed_m_s=500, direction_deg=70, width_km=90)]
    events = find_fronts(covered(stations, *fronts)).events
    assert [(e.speed_m_s, e.direction_deg) for e in events] == [
        pytest.approx((300, 200), rel=0.01),
        pytest.approx((500, 70), rel=0.01),
    ]


def test_equal_fronts_closer_than_their_lags_are_told_apart():
    stations = quiet([(2 * east, 2 * north) for east, north in SPREAD_KM], intervals_s=(5.0,), hours=1.5)
    first = front(stations, width_km=20)
    walls = tuple(replace(first.walls[0], time_s=first.aim.time_s + later_s) for later_s in (0, 220, 440))
    trials = simulated(stations, replace(first, walls=walls)).trials
    assert len(trials) == 3
    for trial in trials:
        assert_measured(trial)


def test_a_steep_part_of_a_front_sets_its_slope():
    stations = quiet(intervals_s=(5.0,), hours=1)
    gentle = front(stations, slope_mm_km=150, width_km=150)
    (alone,) = find_fronts(covered(stations, gentle)).events
    (event,) = find_fronts(covered(stations, gentle, front(stations, slope_mm_km=150, width_km=30))).events
    assert event.slope_mm_km == pytest.approx(2 * alone.slope_mm_km, rel=0.1)
    assert event.slope_mm_km_range[1] >= 2 * alone.slope_mm_km


def test_a_large_network_is_clustered_locally():
    stations = quiet([(0, 0), *np.random.default_rng(3).uniform(-400, 400, (59, 2))], hours=2)
    simulation = simulated(stations, front(stations))
    assert len(simulation.trials) >= 4
    for trial in simulation.trials:
        assert_measured(trial)
        sites_m = np.array([stations[name].position_m for name in trial.event.stations])
        assert np.linalg.norm(sites_m[:, None] - sites_m, axis=-1).max() <= 400e3


@pytest.mark.parametrize(
    ("offsets_km", "changes", "reason"),
    [
        (SPREAD_KM[:1], {}, "Only one station"),
        (SPREAD_KM[:2], {}, "Only two stations"),
        (((0, 0), (20, 20), (45, 45.5), (-30, -30)), {}, "in a line"),
        (((0, 0), (0.1, 0), (0, 0.1)), {}, "geometry index"),
        (SPREAD_KM, {"speed_m_s": 2000, "width_km": 25}, "within two samples"),
        (SPREAD_KM, {"later_s": 5340}, "edge to edge"),
    ],
)
def test_what_cannot_be_measured_is_a_warning_with_its_reason(offsets_km, changes, reason):
    stations = quiet(offsets_km)
    (event,) = find_fronts(covered(stations, front(stations, **changes))).events
    assert event.status == "warning"
    assert reason in event.reason
    assert [getattr(event, name) for name in PARAMETERS] == [None] * 4


def test_stations_beyond_the_cluster_radius_are_not_joined(stations):
    events = find_fronts(
        covered(stations, front(stations)), settings=EstimationSettings(cluster_radius_km=20)
    ).events
    assert [event.status for event in events] == ["warning"] * 5


def test_a_station_with_a_wrong_clock_is_left_out():
    stations = quiet([*SPREAD_KM, (35, -20), (-5, -20)])
    laid = front(stations)
    late = replace(laid, walls=(replace(laid.walls[0], time_s=laid.aim.time_s + 40),))
    (analysis,) = find_fronts(covered(stations, laid) | covered({"SY03": stations["SY03"]}, late)).analyses
    assert list(analysis.measurement.left_out) == ["SY03"]
    assert analysis.event.speed_m_s == pytest.approx(300, rel=0.01)


def test_the_reference_is_the_first_station_hit_that_others_resemble(stations):
    seen = covered(stations, front(stations))
    (analysis,) = find_fronts(seen).analyses
    first, second, *_ = sorted(analysis.measurement.estimate.stations, key=lambda each: each.time_s)
    assert analysis.measurement.reference == first.station

    def ripple_m(time_s):
        return (
            2.5
            * np.sin(2 * np.pi * (time_s - first.time_s) / 400)
            * np.exp(-(((time_s - first.time_s) / 400) ** 2))
        )

    seen[first.station] = with_phase_error(seen[first.station], lambda time_s: np.roll(ripple_m(time_s), 3))
    measured = [each.measurement for each in find_fronts(seen).analyses if each.measurement.matched]
    assert [each.reference for each in measured] == [second.station]


def test_lags_are_finer_than_a_sample_and_the_diagram_lines_up(stations):
    (analysis,) = find_fronts(covered(stations, front(stations))).analyses
    estimate = analysis.measurement.estimate
    crossed_s = {each.station: each.time_s for each in estimate.stations}
    for each in analysis.measurement.correlations:
        assert each.lag_s == pytest.approx(
            crossed_s[each.station] - crossed_s[analysis.measurement.reference], abs=1.5
        )
    for line in time_distance(analysis):
        behind_km = estimate.speed_m_s * (line.time_s - estimate.time_s) / 1000 - line.distance_km
        on_ramp = np.abs(line.rate_mm_s) > 0.9 * np.abs(line.rate_mm_s).max()
        assert np.abs(behind_km[on_ramp]).max() < 40
    assert estimate.published.width_above_80_percent_km < estimate.published.width_above_threshold_km


@pytest.mark.parametrize("interval_s", [1.0, 30.0])
def test_a_slip_that_was_missed_is_no_event(interval_s):
    (delays,) = quiet([(0, 0)], intervals_s=(interval_s,), hours=1).values()
    fronts = find_fronts({"SY01": with_phase_error(delays, lambda time_s: 0.6 * (time_s > START_S + 1800))})
    assert (fronts.events, fronts.lone_samples) == ((), 1)


def test_a_ramp_in_the_phase_alone_is_flagged(stations):
    faulty = with_phase_error(stations["SY02"], lambda time_s: np.clip((time_s - MIDDLE_S) / 30, 0, 12))
    (analysis,) = find_fronts(stations | {"SY02": faulty}).analyses
    assert "code delay does not follow" in analysis.event.artefact
    assert analysis.evidence.silent_stations == ("SY01", "SY03", "SY04", "SY05")


def test_evidence_names_the_other_satellites_and_the_code_agrees():
    stations = quiet(alone=False)
    analyses = find_fronts(covered(stations, front(stations, speed_m_s=600, width_km=100))).analyses
    highest = max(analyses, key=lambda each: each.event.elevation_deg)
    assert len(highest.evidence.other_satellites) >= 3
    for each in highest.evidence.stations:
        assert (each.code.finding, each.code_minus_carrier.finding) == ("agrees", "agrees")
        assert each.code.change_m == pytest.approx(each.phase_change_m, rel=0.1)


def test_a_changed_window_and_stations_replace_the_event(stations):
    fronts = find_fronts(covered(stations, front(stations, "bubble", 20)))
    first, second = fronts.events
    span = first.span().replace(start=first.start - 60, stations=first.stations[:4])
    edited, kept = with_spans(fronts, [MarkedSpan(span=span, replaces=first.span())]).events
    assert (edited.origin, edited.start, edited.stations, kept) == (
        "edited",
        span.start,
        span.stations,
        second,
    )
    assert (edited.speed_m_s, edited.slope_mm_km) == pytest.approx(
        (first.speed_m_s, first.slope_mm_km), rel=0.03
    )


def test_a_marked_span_measures_a_wave_below_every_threshold(stations):
    aim = front(stations).aim

    def wave(time_s, lat_deg, lon_deg):  # 150 km long and 10 cm high, going east at 250 m/s.
        behind_m = (
            250 * (time_s - aim.time_s) - shell_offset_m(aim.lat_deg, aim.lon_deg, lat_deg, lon_deg)[..., 0]
        )
        return 0.1 * np.sin(2 * np.pi * behind_m / 150e3) * np.exp(-((behind_m / 150e3) ** 2))

    fronts = find_fronts(covered(stations, wave))
    span = Span(satellite=aim.satellite, start=aim.time_s - 1200, end=aim.time_s + 1200)
    elsewhere = span.replace(satellite="G99")
    marked = with_spans(fronts, [MarkedSpan(span=span), MarkedSpan(span=elsewhere)])
    (event,) = marked.events
    assert (fronts.events, event.origin, marked.unused_spans) == ((), "marked", (elsewhere,))
    assert event.status == "estimated", event.reason
    assert event.speed_m_s_range[0] < 250 < event.speed_m_s_range[1]
    assert event.direction_deg == pytest.approx(90, abs=3)
    assert event.slope_mm_km_range[0] < 0.1e3 * 2 * np.pi / 150 < event.slope_mm_km_range[1]


def test_the_order_of_stations_changes_nothing_and_work_can_be_cancelled(stations):
    seen = covered(stations, front(stations, "bubble"))
    assert find_fronts(seen).events == find_fronts(dict(reversed(seen.items()))).events

    def cancel(fraction, text):
        if "Measuring" in text:
            raise Cancelled

    with pytest.raises(Cancelled):
        find_fronts(seen, progress=cancel)
