"""Episodes of slow walls of real shape over sparse networks, where a drift is hardest to measure.

python -m benchmarks.slow_walls DATA [NETWORKS [FIRST_SEED]]

Tracks of AMC2 in the storm of 2003 drift at 0 to 100 m/s over stations that are 60 to 100 km apart. The
baseline is the truth. The method was developed on seeds below 200.
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.fronts import delays_of
from benchmarks.random_episodes import compared, print_totals
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import recorded_profile
from ionodesk.simulation.laid_front import aim_at
from ionodesk.simulation.network import Network, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from tests.fronts.networks import START_S


def recorded_storm(data: Path) -> dict:
    """The delays of AMC2 on 30 October 2003."""
    folder = data / "real" / "halloween-2003"
    return delays_of(folder / "amc23030.03o.gz", folder / "brdc3030.03n.gz")


def slow_network(storm: dict, seed: int) -> RoughNetwork:
    """A ring of 4 to 6 stations round a central one, for four hours at 30 s."""
    random = np.random.default_rng([seed, 3])
    count = random.integers(4, 7)
    angle = 2 * np.pi * (np.arange(count) + random.uniform(-0.2, 0.2, count)) / count
    away_km = random.uniform(60, 100, count)
    offsets_km = [(0, 0), *zip(away_km * np.sin(angle), away_km * np.cos(angle), strict=True)]
    sites = stations_around(random.uniform(25, 55), random.uniform(-180, 180), offsets_km)
    calm = Network(sites, START_S + 3600.0 * random.integers(10), 14400.0, 30.0, seed=seed)
    field = DriftingField(
        recorded_profile(storm, "AMC2", ("G28", "G29", "G08")[seed % 3]), aim_at(calm.delays(sites[0])),
        random.uniform(0, 100), random.uniform(0, 360), bend_km=12, change=random.uniform(0.05, 0.2),
        turbulence_mm_km=random.uniform(10, 30), seed=seed,
    )  # fmt: skip
    return RoughNetwork(calm, field)


if __name__ == "__main__":
    recorded = recorded_storm(Path(sys.argv[1]))
    networks, first = (int(each) for each in [*sys.argv[2:], *("24", "200")[len(sys.argv) - 2 :]])
    every = (slow_network(recorded, number) for number in range(first, first + networks))
    print_totals(compared(rough.delays(), rough) for rough in every)
