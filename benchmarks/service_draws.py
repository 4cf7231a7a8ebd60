"""The exported values of a service, held against random aircraft by the tests' plain version.

python -m benchmarks.service_draws [ALMANAC [DRAWS]]

With 100,000 draws for each row it takes about half an hour.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ionodesk.formats.almanac_files import read_almanac
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import case_of, exported, served, thirty_one_satellites, world_of


def main() -> None:
    almanac = read_almanac(Path(sys.argv[1])) if len(sys.argv) > 1 else thirty_one_satellites()
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 100_000
    print("Each preset for both runway ends, six hours at 60 s, with the table of range errors")
    print(f"{'':20}{'available':>10}{'draws':>10}{'usable':>10}{'hazardous':>10}{'worst MIEV':>12}")
    for preset in ("Memphis", "Bangkok", "Bremen"):
        for method in ("common", "targeted"):
            case = case_of(
                preset, span__hours=6, span__step_s=60, span__night_only=False, inflation__method=method
            )
            found = served(case, almanac)
            with tempfile.TemporaryDirectory() as folder:
                mievs_m = plain.draws(world_of(case, found), exported(found, Path(folder)), count)
            print(
                f"{preset:10}{method:10}{found.overall.all_in_view:10.2%}{len(mievs_m):10,}"
                f"{np.isfinite(mievs_m).sum():10,}{(mievs_m > 28.8).sum():10,}{np.nanmax(mievs_m):10.2f} m",
                flush=True,
            )


if __name__ == "__main__":
    main()
