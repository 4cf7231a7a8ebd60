"""CPU time and memory of screening for a service, beside a plain search.

python -m benchmarks.service [ALMANAC]
"""

import sys
import tracemalloc
from functools import partial
from pathlib import Path

from benchmarks.screening import cpu_s
from ionodesk.formats.almanac_files import read_almanac
from ionodesk.gbas.constellation import from_almanacs
from ionodesk.gnss.almanac import Almanac
from ionodesk.study.parts.screening import Case, presets
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import plain_world, served, simulated_errors, thirty_one_satellites

PLAIN_PERIODS = 24


def day(preset: str, method: str = "common", galileo: bool = False) -> Case:
    """24 hours at 60 s, two satellites lost, both runway ends; with the check and the satellite outages."""
    case = presets()[preset].for_service()
    return case.replace(
        span=case.span.replace(step_s=60, night_only=False),
        scenario=case.scenario.replace(lost=2),
        inflation=case.inflation.replace(method=method),
        orbits=case.orbits.replace(galileo=galileo),
    )


def screened(case: Case, almanac: Almanac) -> None:
    """Screen a case as a study does, with the simulation of the range errors."""
    served(case, almanac, simulated=simulated_errors(case))


def main() -> None:
    almanac = read_almanac(Path(sys.argv[1])) if len(sys.argv) > 1 else thirty_one_satellites()
    print(f"{len(almanac.satellites)} GPS satellites; CPU seconds")
    runs = {
        "Memphis, common": day("Memphis"),
        "Memphis, targeted": day("Memphis", "targeted"),
        "Memphis, common, with Galileo": day("Memphis", galileo=True),
        "Bangkok, bubbles, common": day("Bangkok"),
    }
    for label, case in runs.items():
        print(f"{label:44}{cpu_s(partial(screened, case, almanac)):7.1f}", flush=True)
    world = plain_world(day("Memphis"), orbits := from_almanacs([almanac], False))
    starts_s = [orbits.start_s + 86400 * index / PLAIN_PERIODS for index in range(PLAIN_PERIODS)]
    each_s = sum(cpu_s(partial(plain.search, world, start_s, 60, 6.4)) for start_s in starts_s)
    print(f"{f'Memphis, plain search, from {PLAIN_PERIODS} periods':44}{1440 * each_s / PLAIN_PERIODS:7.0f}")
    tracemalloc.start()
    screened(day("Memphis"), almanac)
    print(f"Memphis, common: peak {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB of arrays")


if __name__ == "__main__":
    main()
