"""Episodes of random rough fields over random synthetic networks, written as RINEX and read back.

python -m benchmarks.random_episodes [NETWORKS [FIRST_SEED]]

The baseline is the truth. Counted is each satellite's steepest crossing above 15 degrees and 150 mm/km.
The method was developed on seeds below 1040.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.fronts import delays_of
from benchmarks.random_fronts import CYCLES
from ionodesk.fronts.analysis import find_fronts
from ionodesk.fronts.thresholds import network_thresholds
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import made_profile
from ionodesk.simulation.front_network import network_delays
from ionodesk.simulation.laid_front import aim_at
from ionodesk.simulation.network import Network, Slip, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from tests.fronts.networks import START_S
from tests.fronts.rough import scored


def random_rough_network(seed: int) -> RoughNetwork:
    """3 to 9 stations within 5 to 90 km, anywhere within 70 degrees of the equator. One in four is rigid."""
    random = np.random.default_rng([seed, 2])
    interval_s = float(random.choice([5, 15, 30, 30]))
    reach_km = np.exp(random.uniform(*np.log((6, 90))))
    offsets_km = random.uniform(-reach_km, reach_km, (random.integers(3, 10), 2))
    sites = stations_around(random.uniform(-70, 70), random.uniform(-180, 180), map(tuple, offsets_km))
    calm = Network(sites, START_S + 3600.0 * random.integers(10), 10800.0, interval_s, seed=seed)
    first = calm.delays(sites[0])
    tracks = list(first.tracks.values())
    slips = [
        Slip(site.name, track.satellite, random.choice(track.time_s), *CYCLES[random.integers(len(CYCLES))])
        for site in sites
        for track in (tracks[index] for index in random.integers(len(tracks), size=3))
    ]
    shape = str(random.choice(["ragged-wall", "steps", "ragged-bubbles"]))
    profile = made_profile(shape, random.uniform(150, 450), random.uniform(30, 120), seed)
    uneven = float(random.random() > 0.25)
    field = DriftingField(
        profile,
        aim_at(first),
        np.exp(random.uniform(np.log(60), np.log(700))),
        random.uniform(0, 360),
        bend_km=uneven * random.uniform(4, 15),
        change=uneven * random.uniform(0.05, 0.2),
        turbulence_mm_km=uneven * random.uniform(10, 40),
        seed=seed,
    )
    return RoughNetwork(replace(calm, slips=slips), field, 40.0 if random.random() < 0.3 else None)


def compared(stations: dict, rough: RoughNetwork) -> dict[str, Counter[str]]:
    """The scores with the default thresholds, and with those of a quiet day, as an assessment has them."""
    calm = replace(rough.calm, duration_s=86400.0, slips=())
    measured = network_thresholds(stations, network_delays(calm))
    return {
        name: scored(find_fronts(stations, thresholds).episodes, rough.steepest.values())
        for name, thresholds in (("default", None), ("measured", measured))
    }


def trial(seed: int) -> dict[str, Counter[str]]:
    """The scores of one network."""
    rough = random_rough_network(seed)
    with tempfile.TemporaryDirectory() as folder:
        rough.network.write_rinex(Path(folder))
        return compared(delays_of(Path(folder)), rough)


def print_totals(trials: Iterable[dict[str, Counter[str]]]) -> None:
    default, measured = Counter[str](), Counter[str]()
    for scores in trials:
        default.update(scores["default"])
        measured.update(scores["measured"])
    print("Thresholds:\n default measured")
    for outcome in default | measured:
        print(f"{default[outcome]:8}{measured[outcome]:9} {outcome}")


if __name__ == "__main__":
    count, first = (int(each) for each in [*sys.argv[1:], *("60", "1000")[len(sys.argv) - 1 :]])
    print_totals(map(trial, range(first, first + count)))
