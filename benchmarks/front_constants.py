"""Vary each named constant of the search for fronts, and list those that change no result.

python -m benchmarks.front_constants [NETWORKS [NAME...]]

The fields are rough ones and wedges on seeds from 2000, on which no constant was chosen. Each constant is
doubled and halved. One that changes nothing is a candidate for removal, unless a test shows the case that it
guards against.
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np

from benchmarks.random_episodes import random_rough_network
from benchmarks.random_fronts import random_front, random_network
from ionodesk.fronts.analysis import find_fronts
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.front_network import network_delays

FIRST_SEED = 2000
MODULES = [module for name, module in sorted(sys.modules.items()) if name.startswith("ionodesk.fronts.")]


def fields(count: int) -> list[dict]:
    """Rough networks and wedges in turn, each with its two most disturbed satellites."""
    made = []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        if seed % 2:
            calm = random_network(seed)
            laid = combined(QuietIonosphere(), random_front(calm, seed))
            stations = network_delays(replace(calm, ionosphere=laid))
        else:
            stations = random_rough_network(seed).delays()
        tracks = stations["SY01"].tracks
        kept = sorted(tracks, key=lambda name: -np.nan_to_num(np.abs(tracks[name].rate_mm_s)).max())[:2]
        made.append(
            {
                name: replace(delays, tracks={k: delays.tracks[k] for k in kept if k in delays.tracks})
                for name, delays in stations.items()
            }
        )
    return made


def result(stations: dict) -> object:
    try:
        fronts = find_fronts({name: replace(delays) for name, delays in stations.items()})
    except (ArithmeticError, LookupError, ValueError) as error:  # The varied value is not a possible one.
        return repr(error)
    return fronts.episodes, fronts.events


def matters(name: str, value: float, users: list, networks: list[dict], usual: list) -> bool:
    for stations, expected in zip(networks, usual, strict=True):
        for factor in (2, 0.5):
            patches = [mock.patch.object(module, name, type(value)(value * factor)) for module in users]
            for patch in patches:
                patch.start()
            changed = result(stations) != expected
            mock.patch.stopall()
            if changed:
                return True
    return False


if __name__ == "__main__":
    networks = fields(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
    usual = [result(stations) for stations in networks]
    constants: dict[tuple[str, float], list] = {}
    for module in MODULES:
        for name, value in vars(module).items():
            if name.isupper() and type(value) in (int, float) and (name in sys.argv[2:] or len(sys.argv) < 3):
                constants.setdefault((name, value), []).append(module)
    idle = 0
    for (name, value), users in constants.items():
        if not matters(name, value, users, networks, usual):
            idle += 1
            print(f"{users[0].__name__}.{name} = {value}", flush=True)
    print(f"{idle} of {len(constants)} constants changed nothing.")
