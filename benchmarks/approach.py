"""CPU time of the approach simulation, beside filters flown epoch by epoch over a grid of timings.

python -m benchmarks.approach
"""

import time
from collections.abc import Callable

import numpy as np

from ionodesk.approach.flight import FlightSettings, fly
from ionodesk.approach.sweep import sweep_threat
from ionodesk.jobs.pool import Pool
from ionodesk.simulation.network import Network, stations_around
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.approach import MONITORS, POSITION, SKY_MAP
from ionodesk.threat.builtin import BUILTIN_MODELS
from ionodesk.threat.front import Front

BASELINE = Front(slope_mm_km=316, width_km=19, speed_m_s=110, elevation_deg=90)
SWEEP_LIMIT_S = 2.0
PLAIN_FRONTS = 4000
"""About as many as laas-2003 holds in steps of 10 mm/km, 5 km and 100 m/s, in one direction."""


def cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some runs."""
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def worst_of_a_grid_m() -> float:
    """One front with no monitor, by the filters themselves, at timings 1 km apart."""
    flights = [fly(BASELINE, settings=FlightSettings(edge_km=edge_km)) for edge_km in range(-5, 60)]
    return max(abs(flight.filtered_error_m()[np.abs(flight.time_s).argmin()]) for flight in flights)


def main() -> None:
    """Print each time, and fail if the sweep is over its limit."""
    study = Study(front=BASELINE)
    network = Network(stations_around(50, 10, [(0, 0)]), 1.4e9, 86_400, 1)
    sweep_s = cpu_s(lambda: sweep_threat(BUILTIN_MODELS["laas-2003"]))
    times_s = {
        "laas-2003, four cases, every direction": sweep_s,
        "One front, four cases, exact timing": cpu_s(lambda: fly(BASELINE).worst),
        "One front, one case, filters over a grid of timings": (plain_s := cpu_s(worst_of_a_grid_m)),
        f"The same for {PLAIN_FRONTS} fronts (extrapolated)": PLAIN_FRONTS * plain_s,
        "One front across 144 skies": cpu_s(lambda: Results().get(SKY_MAP, study)),
        "laas-2003 across 144 skies": cpu_s(lambda: Results(Pool(1)).get(POSITION, study), 1),
        "Times to detect from synthetic noise": cpu_s(lambda: Results().get(MONITORS, study), 2),
        "A synthetic station's day at 1 Hz": cpu_s(lambda: network.observations(network.stations[0])),
    }
    for name, time_s in times_s.items():
        print(f"{name:<55}{time_s:9.4f} s")
    if sweep_s > SWEEP_LIMIT_S:
        raise SystemExit(f"The sweep takes over {SWEEP_LIMIT_S:g} s.")


if __name__ == "__main__":
    main()
