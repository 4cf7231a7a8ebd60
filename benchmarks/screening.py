"""CPU time and memory of geometry screening, beside a plain loop over subsets and steps.

python -m benchmarks.screening [ALMANAC]
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ionodesk.formats.almanac_files import read_almanac
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gbas.inflation import Inflation
from ionodesk.gbas.screening import Screening, screen
from ionodesk.gbas.sky import Sky, TimeSpan, skies
from ionodesk.gnss.almanac import Almanac
from ionodesk.study.parts.screening import presets
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_screening as plain
from tests.gbas.service_cases import thirty_one_satellites

PLAIN_EPOCHS = 3


def bangkok(almanac: Almanac, hours: float = 24, galileo: bool = False, method: str = "common") -> Screening:
    """Bubbles, three satellites lost, 5-minute steps."""
    setup = presets()["Bangkok"].setup.replace(inflation=Inflation(method=method))
    orbits = from_almanacs([almanac], galileo)
    times_s = TimeSpan(hours=hours).times_s(orbits.start_s, setup.site.lon_deg)
    return screen(skies(orbits, setup.site, times_s), 300, setup, BUILTIN_MODELS["apac"])


def plain_epoch(sky: Sky) -> None:
    """The tests' plain version, on the `bound` scenario. It stops at a step's first hazardous subset."""
    angles = zip(sky.satellites, sky.elevation_deg, sky.azimuth_deg, strict=True)
    satellites = [{"name": name, "el": el, "az": az} for name, el, az in angles]
    hits = [{i: 12.0, j: 12.0} for i in range(len(satellites)) for j in range(i)]
    plain.inflate(satellites, 3, 195, hits, "absolute", 15, rounding=True)


def cpu_s(work: Callable[[], object]) -> float:
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def main() -> None:
    almanac = read_almanac(Path(sys.argv[1])) if len(sys.argv) > 1 else thirty_one_satellites()
    print(f"{len(almanac.satellites)} GPS satellites at Bangkok; CPU seconds")
    runs = {
        "24 h, common, first run (loads the IGRF)": {},
        "24 h, common": {},
        "24 h, common and targeted": {"method": "targeted"},
        "240 h, common": {"hours": 240},
        "24 h, common, with Galileo": {"galileo": True},
    }
    for label, settings in runs.items():
        print(f"{label:44}{cpu_s(partial(bangkok, almanac, **settings)):7.2f}")
    some = [epoch.sky for epoch in bangkok(almanac, hours=6).epochs[:: 72 // PLAIN_EPOCHS]]
    each_s = sum(cpu_s(partial(plain_epoch, sky)) for sky in some) / len(some)
    print(f"{'24 h, plain loop, from three epochs':44}{288 * each_s:7.0f}")
    for hours in (6, 24):
        tracemalloc.start()
        most = max(epoch.subsets for epoch in bangkok(almanac, hours, galileo=True).epochs)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        print(f"With Galileo, {hours} h, up to {most} subsets: peak {peak_mb:.0f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
