"""The exported values of a service, held against random aircraft by the tests' plain version.

python -m benchmarks.service_draws [ALMANAC [DRAWS]]

Every aircraft flies in the first 20 s of a period, and holds a mixture of the old and the new values. With
100,000 draws for each row it takes about two minutes.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ionodesk.formats.almanac_files import read_almanac
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.settings import ServedEnd
from ionodesk.gbas.site import airport_site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.study.parts.screening import Case
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import (
    case_of,
    exported,
    served,
    simulated_errors,
    thirty_one_satellites,
    world_of,
)

# Made-up runway ends, by heading and distance. Two are parallel.
HOUSTON_ENDS = (90, 3.1), (90, 0.8), (270, 4.7), (152, 2.2)


def cases() -> Iterator[tuple[str, Case]]:
    """Six hours at 60 s under `bound`, with two satellites lost and either inflation."""
    ends = tuple(ServedEnd(heading_deg=deg, distance_km=km) for deg, km in HOUSTON_ENDS)
    places = {name: (name, {}) for name in ("Memphis", "Bangkok", "Bremen")}
    places["Houston"] = "Memphis", {"site": airport_site("KIAH"), "service__ends": ends}
    usual = {"span": TimeSpan(hours=6, step_s=60), "scenario": Scenario()}
    for label, (preset, changes) in places.items():
        for method in ("common", "targeted"):
            yield f"{label:10}{method:10}", case_of(preset, inflation__method=method, **usual, **changes)


def main() -> None:
    almanac = read_almanac(Path(sys.argv[1])) if len(sys.argv) > 1 else thirty_one_satellites()
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 100_000
    print(
        f"{'':20}{'available':>10}{'cost':>8}{'draws':>10}{'usable':>10}{'hazardous':>10}{'worst MIEV':>12}"
    )
    for label, case in cases():
        errors = simulated_errors(case)
        result = served(case, almanac, simulated=errors)
        world = world_of(case, result, simulated=partial(errors, relative_m_s=np.zeros(1)))
        nominal = result.screening.nominal_sigma_vig_mm_km, case.gbas.p_value
        with tempfile.TemporaryDirectory() as folder:
            mievs_m = plain.mixed_draws(world, exported(result, Path(folder)), count, nominal)
        print(
            f"{label}{result.overall.all_in_view:10.2%}{result.changeover_cost:8.2%}{len(mievs_m):10,}"
            f"{np.isfinite(mievs_m).sum():10,}{(mievs_m > 28.8).sum():10,}{np.nanmax(mievs_m):10.2f} m",
            flush=True,
        )


if __name__ == "__main__":
    main()
