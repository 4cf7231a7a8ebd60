"""The exported values of a service, held against random aircraft by the tests' plain version.

python -m benchmarks.service_draws [ALMANAC [DRAWS]]

Every aircraft flies in the first 20 s of a period, and holds a mixture of the old and the new values. The
totals so far are printed after each round. With 100,000 draws for each row it takes about half an hour.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ionodesk.formats.almanac_files import read_almanac
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import (
    case_of,
    exported,
    served,
    simulated_errors,
    thirty_one_satellites,
    world_of,
)

ROUNDS = 5


def main() -> None:
    almanac = read_almanac(Path(sys.argv[1])) if len(sys.argv) > 1 else thirty_one_satellites()
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 100_000
    print(
        "Each preset for both runway ends, six hours at 60 s. Under `bound`, with the simulated range errors"
    )
    print(f"{'':20}{'available':>10}{'draws':>10}{'usable':>10}{'hazardous':>10}{'worst MIEV':>12}")
    with tempfile.TemporaryDirectory() as scratch:
        rows = []
        for preset in ("Memphis", "Bangkok", "Bremen"):
            for method in ("common", "targeted"):
                case = case_of(
                    preset, span__hours=6, span__step_s=60, span__night_only=False, inflation__method=method
                )
                errors = simulated_errors(case)
                result = served(case, almanac, simulated=errors)
                world = world_of(
                    case, result, simulated=lambda slope, errors=errors: errors(slope, 0 * slope)
                )
                (folder := Path(scratch, preset + method)).mkdir()
                label = f"{preset:10}{method:10}{result.overall.all_in_view:10.2%}"
                nominal = result.screening.nominal_sigma_vig_mm_km, case.gbas.p_value
                rows.append((label, world, exported(result, folder), nominal, []))
        for seed in range(ROUNDS):
            for label, world, path, nominal, so_far in rows:
                so_far.append(plain.draws(world, path, count // ROUNDS, seed, changeover=20, nominal=nominal))
                mievs_m = np.concatenate(so_far)
                print(
                    f"{label}{len(mievs_m):10,}{np.isfinite(mievs_m).sum():10,}{(mievs_m > 28.8).sum():10,}"
                    f"{np.nanmax(mievs_m):10.2f} m",
                    flush=True,
                )


if __name__ == "__main__":
    main()
