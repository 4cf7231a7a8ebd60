"""Random fronts over random synthetic networks, written as RINEX and read as any other files are.

python -m benchmarks.random_fronts [NETWORKS]

The baseline is the truth. Counted are whole crossings above 15 degrees and 25 mm/s.
"""

import re
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.fronts import delays_of
from ionodesk.fronts.analysis import find_fronts
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.front_truth import compare_with_truth
from ionodesk.simulation.network import Network, Slip, stations_around
from tests.fronts.networks import START_S, front, within_tolerance

CYCLES = ((1, 0), (0, 1), (1, 1), (3, 3), (5, 4), (9, 7), (0, -7), (30, 0))


def random_network(seed: int) -> Network:
    """3 to 12 stations anywhere, each with six unflagged slips."""
    random = np.random.default_rng(seed)
    interval_s = float(random.choice([1, 5, 15, 30, 30]))
    reach_km = np.exp(random.uniform(*np.log((4, 40) if interval_s <= 5 else (15, 100))))
    offsets_km = random.uniform(-reach_km, reach_km, (random.integers(3, 13), 2))
    sites = stations_around(random.uniform(-80, 80), random.uniform(-180, 180), map(tuple, offsets_km))
    start_s, duration_s = START_S + 3600.0 * random.integers(10), 2400.0 if interval_s == 1 else 10800.0
    network = Network(sites, start_s, duration_s, interval_s, seed=seed)
    tracks = list(network.delays(sites[0]).tracks.values())
    slips = [
        Slip(site.name, track.satellite, random.choice(track.time_s), *CYCLES[random.integers(len(CYCLES))])
        for site in sites
        for track in (tracks[index] for index in random.integers(len(tracks), size=6))
    ]
    return replace(network, slips=slips)


def random_front(network: Network, seed: int):
    """One front, depletion or bubble; one in eight is at rest."""
    random = np.random.default_rng([seed, 1])
    width_km, fastest_m_s = random.uniform(25, 200), 2500 if network.interval_s <= 5 else 1000
    return front(
        {"SY01": network.delays(network.stations[0])},
        shape=random.choice(["front", "depletion", "bubble"]),
        floor_km=random.uniform(0, 200),
        slope_mm_km=min(random.uniform(50, 500), 50_000 / width_km),
        width_km=width_km,
        speed_m_s=0 if random.random() < 1 / 8 else np.exp(random.uniform(np.log(40), np.log(fastest_m_s))),
        direction_deg=random.uniform(0, 360),
    )


def trial(seed: int) -> Counter[str]:
    """Score one network."""
    network = random_network(seed)
    laid = random_front(network, seed)
    with tempfile.TemporaryDirectory() as folder:
        replace(network, ionosphere=combined(QuietIonosphere(), laid)).write_rinex(Path(folder))
        simulation = compare_with_truth(find_fronts(delays_of(Path(folder))), laid)
    counts = Counter({"events not from the front": len(simulation.other_events)})
    for each in simulation.trials:
        if each.truth.whole and each.truth.elevation_deg > 15 and abs(each.truth.rate_mm_s) > 25:
            counts["crossings"] += 1
            if each.outcome == "estimated":
                counts["within tolerance" if within_tolerance(each) else "outside tolerance"] += 1
                counts["a range missed"] += not each.all_held
            elif each.event:
                counts["warning: " + re.split("[,:.]", each.event.reason)[0]] += 1
            else:
                counts["missed"] += 1
    return counts


if __name__ == "__main__":
    total: Counter[str] = Counter()
    for number in range(int(sys.argv[1]) if len(sys.argv) > 1 else 100):
        total.update(trial(number))
    for outcome, count in total.most_common():
        print(f"{count:6} {outcome}")
