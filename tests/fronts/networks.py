"""Small synthetic networks with a known front."""

from dataclasses import replace

import numpy as np

from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.front_truth import simulate_front
from ionodesk.simulation.laid_front import aim_at, laid_front, laid_over_delays
from ionodesk.simulation.network import Network, stations_around
from ionodesk.threat.front import Front

START_S = from_iso("2015-03-14T08:00:00")
SPREAD_KM = ((0, 0), (25, 10), (-15, 30), (10, -35), (-30, -15))


def quiet(offsets_km=SPREAD_KM, lat_deg=48.0, lon_deg=11.0, intervals_s=(30.0,), hours=3.0, alone=True):
    """Delays with no front; if `alone`, only of the satellite that is highest halfway through."""
    sites = stations_around(lat_deg, lon_deg, offsets_km)
    stations = {
        site.name: Network(sites, START_S, hours * 3600, intervals_s[index % len(intervals_s)]).delays(site)
        for index, site in enumerate(sites)
    }
    if not alone:
        return stations
    satellite = aim_at(stations["SY01"]).satellite
    return {
        name: replace(each, tracks={satellite: each.tracks[satellite]}) for name, each in stations.items()
    }


def front(stations, shape="front", floor_km=100.0, later_s=0.0, **changes):
    """By default 200 mm/km vertical, 60 km wide, at 300 m/s towards 200 degrees, halfway through."""
    values = {"slope_mm_km": 200, "width_km": 60, "speed_m_s": 300, "direction_deg": 200, "elevation_deg": 90}
    first = stations["SY01"]
    aim = aim_at(first, time_s=aim_at(first).time_s + later_s)
    return laid_front(Front(**values | changes), aim, shape, floor_km)


def covered(stations, *fronts):
    for laid in fronts:
        stations = {name: laid_over_delays(delays, laid) for name, delays in stations.items()}
    return stations


def simulated(stations, laid):
    return simulate_front(stations, laid, network_thresholds(stations))


def with_phase_error(delays, error_m):
    """`error_m(time_s)` added to the phase delay of every track, and not to the code."""
    tracks = {}
    for name, track in delays.tracks.items():
        added_m = error_m(track.time_s)
        rate_mm_s = track.rate_mm_s + 1000 * np.diff(added_m, prepend=0.0) / delays.interval_s
        tracks[name] = replace(track, delay_m=track.delay_m + added_m, rate_mm_s=rate_mm_s)
    return replace(delays, tracks=tracks)


def within_tolerance(trial):
    truth = trial.truth
    return (
        abs(trial.error("speed_m_s")) <= max(5, 0.05 * truth.speed_m_s)
        and abs(trial.error("direction_deg")) <= 3
        and -0.10 <= trial.error("slope_mm_km") / truth.slope_mm_km <= 0.15
        and abs(trial.error("width_km")) <= 0.2 * truth.width_km
    )


def assert_measured(trial):
    assert trial.outcome == "estimated", trial.event and trial.event.reason
    assert within_tolerance(trial), trial
    assert trial.all_held, trial


def wandering(stations, seed, rate_mm_s):
    """With a random walk of its own in each station's phase delay, as under loud noise or in a storm."""
    random = np.random.default_rng(seed)

    def walk_m(time_s):
        return np.cumsum(random.normal(0, rate_mm_s * (time_s[1] - time_s[0]) / 1000, len(time_s)))

    return {name: with_phase_error(each, walk_m) for name, each in stations.items()}
