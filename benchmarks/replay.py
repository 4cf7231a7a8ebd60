"""The monitor on 100 synthetic stations at 1 Hz, against real time; then its overbound on wedges.

The baseline is the clock: ten times real time allows 100 ms of CPU for each epoch.
"""

import time
from dataclasses import replace

import numpy as np

from ionodesk.fronts.replay.monitor import Monitor, replay
from ionodesk.fronts.replay.record import State
from ionodesk.gnss.shell import obliquity
from ionodesk.simulation.fields import Ionosphere, PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import Network, stations_around
from tests.fronts.replayed import START_S, feed

TRIALS = 40


def storm(network: Network) -> Ionosphere:
    """A front aimed at every satellite, so that nearly all stations detect on all of them at once."""
    tracks = network.delays(network.stations[0]).tracks.values()
    places = [(float(track.ipp_lat_deg[0]), float(track.ipp_lon_deg[0])) for track in tracks]
    return combined(*(PlaneRamp(*place, START_S + 250, 100, 150, 500, 200) for place in places))


def speed() -> None:
    offsets_km = np.random.default_rng(0).uniform(-75, 75, (100, 2)).tolist()
    calm = Network(stations_around(48, 11, [(east, north) for east, north in offsets_km]), START_S, 600, 1.0)
    for name, network in (("quiet", calm), ("storm", replace(calm, ionosphere=storm(calm)))):
        epochs = feed(network)
        monitor, marks_s = Monitor(epochs.layout), [time.process_time()]
        for epoch in epochs:
            monitor.step(epoch)
            marks_s.append(time.process_time())
        each_ms, shares = 1000 * np.diff(marks_s), monitor.record().shares()
        print(
            f"{name}: {each_ms.mean():.1f} ms an epoch, {each_ms.max():.0f} ms at worst, "
            f"{1000 / each_ms.mean():.0f} times real time; {100 * shares[State.QUIET]:.0f} % quiet"
        )


def overbound(interval_s: float, duration_s: float) -> None:
    """Random fronts over random clusters of three to six stations, at any latitude."""
    random, ratios, waits_s, crossings, warned = np.random.default_rng(1), [], [], 0, 0
    for seed in range(TRIALS):
        offsets_km = random.normal(0, random.uniform(3, 20), (random.integers(3, 7), 2)).tolist()
        site_deg = random.uniform(-70, 70), random.uniform(-180, 180)
        stations = stations_around(*site_deg, [(east, north) for east, north in offsets_km])
        calm = Network(stations, START_S, duration_s, interval_s, seed=seed)
        tracks = [
            each for each in calm.delays(stations[0]).tracks.values() if len(each.time_s) == len(calm.times_s)
        ]
        track = tracks[random.integers(len(tracks))]
        row = len(track.time_s) // 2
        slope_mm_km = random.uniform(50, 450) * random.choice([-1, 1])
        place = float(track.ipp_lat_deg[row]), float(track.ipp_lon_deg[row]), float(track.time_s[row])
        ramp = PlaneRamp(
            *place, slope_mm_km, random.uniform(25, 100), random.uniform(0, 1000), random.uniform(0, 360)
        )
        replayed = replay(feed(replace(calm, ionosphere=combined(QuietIonosphere(), ramp))))
        seen = calm.delays(stations[0]).tracks
        for episode in replayed.episodes:
            crossings += 1
            if not episode.estimates or episode.satellite not in seen:
                warned += 1
                continue
            own, first_s = seen[episode.satellite], episode.estimates[0].time_s
            elevation_deg = np.interp(episode.reports[0].time_s, own.time_s, own.elevation_deg)
            least_mm_km = min(report.bound_mm_km for report in episode.estimates)
            ratios.append(least_mm_km / (abs(slope_mm_km) * float(obliquity(elevation_deg))))
            waits_s.append(first_s - episode.reports[0].time_s)
    print(
        f"{interval_s:g} s: {crossings} alerts, {warned} left as warnings; least overbound / true slope "
        f"{min(ratios):.2f} at least, {np.median(ratios):.2f} median, under 1 in "
        f"{sum(ratio < 1 for ratio in ratios)}; estimated after {np.median(waits_s):.0f} s (median)"
    )


if __name__ == "__main__":
    speed()
    overbound(1.0, 700)
    overbound(30.0, 3600)
