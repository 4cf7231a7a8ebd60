"""Whether a network's slope for screening is ever below the truth at the airport.

    python -m benchmarks.network_fields [LAYOUTS]

Random fields pass random layouts of five to eight stations around Rio, which sample every 5 s. The
measurements go through the real-time monitor, and its cover is held against the steepest slope over 5 km at
the pierce points of the GBAS station and of aircraft within 6 km. All of it is synthetic.
"""

import sys

import numpy as np

from ionodesk.gbas.network.settings import ring_km
from tests.gbas.network_fields import BRAZIL, NEARBY_KM, START_S, STEEP_MM_KM, Airfield, random_field

KINDS = {"wedge": "Wedges at 0 to 600 m/s", "pace": "Wedges that keep pace", "ragged": "Ragged fields"}


def main(layouts: int) -> None:
    held: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {kind: [] for kind in KINDS}
    straight = BRAZIL.replace(eastward=False)  # The allowance for bubbles would make the test easier.
    for seed in range(1000, 1000 + layouts):
        random = np.random.default_rng(seed)
        count = random.integers(5, 9)
        offsets_km = ring_km(count, random.uniform(16, 30)) + random.normal(0, 2, (count, 2))
        airfield = Airfield(offsets_km, 5.0, 5400, START_S + 3600 * random.integers(24), seed)
        highest = airfield.lasting()[:4]
        for kind in ("wedge", "pace", "ragged", "ragged"):
            laid = [random_field(kind, highest[at], random) for at in random.permutation(len(highest))[:3]]
            cover = airfield.cover(airfield.feed(laid), model=straight)
            held[kind] += [airfield.held(cover, each) for each in laid]
        if (done := seed - 999) % 4 == 0 or done == layouts:
            report(done, held)


def report(layouts: int, held: dict[str, list[tuple[np.ndarray, np.ndarray]]]) -> None:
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
