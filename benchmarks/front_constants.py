"""Vary each named constant of the search for fronts, and list those that change no result.

python -m benchmarks.front_constants DATA [NAME...]

The fields are rough ones and wedges on seeds from 2000, on which no constant was chosen, and sets of the test
data. Each constant is doubled and halved. One that changes nothing is a candidate for removal, unless it
guards against a case that these fields lack. It takes about an hour.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.fronts import delays_of
from benchmarks.random_episodes import random_rough_network
from benchmarks.random_fronts import random_front, random_network
from ionodesk.fronts.analysis import find_fronts
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.front_network import network_delays

FIRST_SEED = 2000
SETS = (
    "rough/steps", "rough/bubble", "rough/bubble-airport", "fronts/steep-30s", "fronts/line-30s",
    "verdicts/lock-lost", "verdicts/keeps-pace", "real/halloween-2003", "real/belem-2024-010",
    "real/hawaii-2012-302",
)  # fmt: skip
MODULES = [module for name, module in sorted(sys.modules.items()) if name.startswith("ionodesk.fronts.")]


def synthetic(seed: int) -> dict:
    """A rough network for an even seed, and a wedge for an odd one."""
    if not seed % 2:
        return random_rough_network(seed).delays()
    calm = random_network(seed)
    return network_delays(replace(calm, ionosphere=combined(QuietIonosphere(), random_front(calm, seed))))


def most_disturbed(stations: dict, count: int) -> dict:
    """Keep so many satellites, to save time."""
    peaks: dict[str, float] = {}
    for name, track in (item for delays in stations.values() for item in delays.tracks.items()):
        peaks[name] = max(peaks.get(name, 0), np.nan_to_num(np.abs(track.rate_mm_s)).max())
    kept = sorted(peaks, key=peaks.__getitem__)[-count:]
    return {
        name: replace(delays, tracks={key: delays.tracks[key] for key in kept if key in delays.tracks})
        for name, delays in stations.items()
    }


def fields(data: Path) -> Iterator[dict]:
    for seed in range(FIRST_SEED, FIRST_SEED + 12):
        yield most_disturbed(synthetic(seed), 2)
    for name in SETS:
        yield most_disturbed(delays_of(data / name), 8)


def traced(stations: dict) -> tuple[float, set[str], dict, object]:
    """A field's cost, the names that its search reads, the field, and its result."""
    codes, started_s = set(), time.process_time()
    sys.setprofile(lambda frame, *_: codes.add(frame.f_code))
    usual = result(stations)
    sys.setprofile(None)
    return (
        time.process_time() - started_s,
        {name for code in codes for name in code.co_names},
        stations,
        usual,
    )


def result(stations: dict) -> object:
    try:
        fronts = find_fronts({name: replace(delays) for name, delays in stations.items()})
    except (ArithmeticError, LookupError, ValueError) as error:  # The varied value is not a possible one.
        return repr(error)
    return fronts.episodes, fronts.events


def matters(name: str, value: float, users: list, networks: list[tuple]) -> bool:
    for _, _, stations, expected in (each for each in networks if name in each[1]):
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
    networks = sorted(map(traced, fields(Path(sys.argv[1]))), key=lambda each: each[0])
    constants: dict[tuple[str, float], list] = {}
    for module in MODULES:
        for name, value in vars(module).items():
            if name.isupper() and type(value) in (int, float) and (name in sys.argv[2:] or len(sys.argv) < 3):
                constants.setdefault((name, value), []).append(module)
    idle = 0
    for (name, value), users in constants.items():
        if not matters(name, value, users, networks):
            idle += 1
            print(f"{users[0].__name__}.{name} = {value}", flush=True)
    print(f"{idle} of {len(constants)} constants changed nothing.")
