"""Whether a network's slope for screening is ever below the truth at the airport.

    python -m benchmarks.network_fields [LAYOUTS]

Random fields pass random layouts of five to eight stations around Rio, which sample every 5 s. The
measurements go through the real-time monitor, and its cover is held against the steepest slope over 5 km at
the pierce points of the GBAS station and of aircraft within 6 km. All of it is synthetic. Fronts are not
estimated, which saves time and changes no quiet epoch.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ionodesk.fronts.replay.feed import Feed, StationFeed
from ionodesk.fronts.replay.monitor import replay
from ionodesk.fronts.replay.record import Replay
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.gbas.network.settings import ring_km
from ionodesk.threat.model import ThreatModel
from tests.gbas.network_fields import (
    BRAZIL,
    NEARBY_KM,
    RIO,
    START_S,
    STEEP_MM_KM,
    Airfield,
    cover_of,
    random_field,
)

KINDS = {"wedge": "Wedges at 0 to 600 m/s", "pace": "Wedges that keep pace", "ragged": "Ragged fields"}
COPIES = {"C": "wedge", "E": "pace", "G": "ragged", "I": "ragged", "J": "wedge"}
Held = tuple[np.ndarray, np.ndarray]


def tried(airfield: Airfield, model: ThreatModel, random: np.random.Generator) -> Iterator[tuple[str, Held]]:
    """Lay three fields on each of several copies of the sky. One replay takes them as constellations."""
    highest = airfield.lasting()[:4]
    laid = {
        letter: [random_field(kind, highest[at], random) for at in random.permutation(len(highest))[:3]]
        for letter, kind in COPIES.items()
    }
    copies = zip(*(airfield.laid_over(own) for own in laid.values()), strict=True)
    replayed = replay(Feed([joined(own) for own in copies]), rules=EstimationSettings(cluster_radius_km=1))
    for letter, own in laid.items():
        cover = cover_of(as_gps(replayed, letter), airfield.calm.orbits, RIO, 60.0, model)
        yield from ((COPIES[letter], airfield.held(cover, each)) for each in own)


def joined(copies: Sequence[StationFeed]) -> StationFeed:
    names = tuple(letter + name[1:] for letter in COPIES for name in copies[0].satellites)
    values = [each.values.copy() for each in copies]
    for index, own in enumerate(values):
        own[0] += index * len(copies[0].satellites)
    order = np.argsort(time_s := np.concatenate([each.time_s for each in copies]), kind="stable")
    return StationFeed(copies[0].receiver, names, time_s[order], np.hstack(values)[:, order])


def as_gps(replayed: Replay, letter: str) -> Replay:
    """Give one copy's outputs under the names of the orbits."""

    def named(satellite: str) -> str:
        return "G" + satellite[1:] if satellite[0] == letter else "other"

    across = replace(
        replayed.across,
        satellites=tuple(map(named, replayed.across.satellites)),
        alerts=tuple(replace(each, satellite=named(each.satellite)) for each in replayed.across.alerts),
    )
    episodes = tuple(replace(each, satellite=named(each.satellite)) for each in replayed.episodes)
    watches = {named(name): own for name, own in replayed.watches.items()}
    return replace(replayed, across=across, episodes=episodes, watches=watches)


def main(layouts: int) -> None:
    held: dict[str, list[Held]] = {kind: [] for kind in KINDS}
    straight = BRAZIL.replace(eastward=False)  # The allowance for bubbles would make the test easier.
    for seed in range(1000, 1000 + layouts):
        random = np.random.default_rng(seed)
        count = random.integers(5, 9)
        offsets_km = ring_km(count, random.uniform(16, 30)) + random.normal(0, 2, (count, 2))
        airfield = Airfield(offsets_km, 5.0, 5400, START_S + 3600 * random.integers(24), seed)
        for kind, result in tried(airfield, straight, random):
            held[kind].append(result)
        if (done := seed - 999) % 2 == 0 or done == layouts:
            report(done, held)


def report(layouts: int, held: dict[str, list[Held]]) -> None:
    print(f"{layouts} layouts. Quiet epochs with a front over {STEEP_MM_KM:g} mm/km within {NEARBY_KM:g} km:")
    for kind, title in KINDS.items():
        ratio, nearby = (np.concatenate(each) for each in zip(*held[kind], strict=True))
        print(
            f"  {title}: {nearby.sum():,} in {len(held[kind])} fields; {np.sum(ratio < 1)} below the truth; "
            f"least slope / truth {ratio.min(initial=np.inf):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
