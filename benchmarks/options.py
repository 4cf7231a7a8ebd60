"""The first answer at airports with GBAS, the table of options, and the siting map.

python -m benchmarks.options first RUNWAYS ALMANAC OBSERVATIONS [ICAO...]
python -m benchmarks.options table RUNWAYS ALMANAC [ICAO...]
python -m benchmarks.options siting RUNWAYS ALMANAC [ICAO...]

`first` assesses each airport under `conus`, and tries the exported values with the tests' plain version. It
takes the distances from the thresholds by its own formula. OBSERVATIONS is any small archive.
"""

import math
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from ionodesk.formats.almanac_files import read_almanac
from ionodesk.jobs.pool import Pool
from ionodesk.study.airports import find_airport, with_runways
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.assessment import assess
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.options.adoption import with_adopted
from ionodesk.study.options.places import Layout, with_station_at
from ionodesk.study.options.screenings import figure_of
from ionodesk.study.parts.airport import Airport, RunwayEnd
from ionodesk.study.step import Results
from ionodesk.study.steps.options import OPTIONS, SITING
from ionodesk.study.steps.screening import with_almanacs
from ionodesk.threat.builtin import BUILTIN_MODELS
from tests.gbas import plain_service as plain
from tests.gbas.service_cases import simulated_errors

THREATS = {"VTBS": "apac", "SBGL": "brazil"}
DRAWS = 30_000


class Clock:
    """A `Progress` that keeps the longest CPU time between two chances to cancel."""

    def __init__(self) -> None:
        self.start_s = self._last_s = time.process_time()
        self.longest_s = 0.0

    def __call__(self, fraction: float, text: str) -> None:
        now_s = time.process_time()
        self.longest_s, self._last_s = max(self.longest_s, now_s - self._last_s), now_s

    def __str__(self) -> str:
        return f"{time.process_time() - self.start_s:.1f} CPU s, at most {self.longest_s:.2f} s to cancel"


def plain_distance_km(airport: Airport, end: RunwayEnd) -> float:
    """Go back from the threshold to where a path of 3 deg over 15 m is at 200 ft, on a flat Earth."""
    north_km, east_km = np.subtract(end.threshold_deg or (), (airport.lat_deg, airport.lon_deg)) * 111.2
    back_km, course = 0.04596 / math.tan(math.radians(3)), math.radians(end.heading_deg)
    east_km *= math.cos(math.radians(airport.lat_deg))
    return math.hypot(east_km - back_km * math.sin(course), north_km - back_km * math.cos(course))


def first(runways: Path, almanac: Path, observations: str, *codes: str) -> None:
    """Assess each airport with no further option, and check its values."""
    for icao in codes or ("KEWR", "KIAH", "YSSY", "EDDF"):
        airport, paths = with_runways(find_airport(icao), runways), [Path(observations), almanac]
        done = assess(new_study(), paths, airport, BUILTIN_MODELS["conus"], Results(Pool(1)))
        result = done.cases[icao]
        assert result and result.service
        name, worst = result.service.worst_end
        ends = tuple((end.heading_deg, plain_distance_km(airport, end)) for end in airport.served)
        world = plain.World(
            read_almanac(almanac, result.start_s), airport.lat_deg, airport.lon_deg, (0,), ends=ends,
            simulated=partial(simulated_errors(result.case), relative_m_s=np.zeros(1)),
        )  # fmt: skip
        with tempfile.TemporaryDirectory() as folder:
            result.write_broadcast(path := Path(folder, "values.csv"), synthetic=False)
            mievs_m = plain.mixed_draws(world, path, DRAWS, (4.0, 0.00018), 20)
            mievs_m = np.append(mievs_m, plain.draws(world, path, DRAWS // 5))
        distances_km = [km for _, km in ends]
        print(
            f"{icao}: {len(ends)} ends at {min(distances_km):.1f} to {max(distances_km):.1f} km, "
            f"all at once {result.service.overall.weighted:.2%}, worst {name} {worst.weighted:.2%} "
            f"± {worst.weighted_error:.2%}; {np.sum(mievs_m > 28.8)} of {len(mievs_m):,} aircraft at risk, "
            f"largest MIEV {np.nanmax(mievs_m):.2f} m",
            flush=True,
        )


def low_latitude(icao: str, runways: Path, almanac: Path) -> Study:
    """Make the study that an assessment would leave, without its data."""
    study = new_study().with_value("airport", with_runways(find_airport(icao), runways))
    study = with_almanacs(study, gather_inputs([almanac])[0], "airport.orbits")
    study = study.with_value("airport.gbas.sigma_vig_mm_km", 15)
    return study.with_value("screening.cases.0.threat", THREATS[icao])


def table(runways: Path, almanac: Path, *codes: str) -> None:
    """Try the options, and screen the best of them again after adopting it."""
    for icao in codes or THREATS:
        study, clock = low_latitude(icao, runways, almanac), Clock()
        options = Results(Pool(1), use_cache=False).get(OPTIONS, study, clock)
        print(f"{icao}: {len(options.options)} rows in {clock}. Recommended: {options.recommended}")
        for row in options.options:
            print(f"  {row.availability_worst_end:7.2%} {row.meets_target!s:6}{row.standing:11}{row.name}")
        print(
            *(f"  {each.availability_worst_end:7.2%} {each.assumption}" for each in options.sensitivities),
            sep="\n",
            flush=True,
        )
        best = options.named(options.recommended) if options.recommended else options.nearest
        assert best
        again = figure_of(with_adopted(study, best), Results(Pool(1), use_cache=False), clock := Clock())
        same = again.availability_weighted == best.availability_weighted
        print(f"  Adopted '{best.name}': the same figure {same}, in {clock}", flush=True)


def siting(runways: Path, almanac: Path, *codes: str) -> None:
    """Draw the map, and hold it against full screenings at the best place and at the reference point."""
    for icao in codes or THREATS:
        study, clock = low_latitude(icao, runways, almanac), Clock()
        curve, layout = Results(Pool(1), use_cache=False).get(SITING, study, clock), Layout.of(study)
        print(f"{icao}: the map in {clock}", flush=True)
        for place_km in (layout.best_km(), (0.0, 0.0)):
            moved, km = with_station_at(study, *layout.place_deg(*place_km)), layout.farthest_km(*place_km)
            share = figure_of(moved, Results(Pool(1)), clock).availability_worst_end
            print(f"  farthest end at {km:.1f} km: map {curve.at(km):.2%}, screened {share:.2%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    part, *paths = sys.argv[1:4]
    {"first": first, "table": table, "siting": siting}[part](*map(Path, paths), *sys.argv[4:])
