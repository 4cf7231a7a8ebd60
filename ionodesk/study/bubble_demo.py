"""The second example study: an imaginary airport at a low latitude, under synthetic plasma bubbles."""

from dataclasses import replace
from datetime import date
from itertools import chain
from pathlib import Path

from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.locations import state_dir
from ionodesk.simulation.bubble_nights import BubbleNights
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.network import Network, stations_around
from ionodesk.simulation.outages import lock_outages
from ionodesk.study.assessment import assess
from ionodesk.study.document import Study
from ionodesk.study.fresh import new_study
from ionodesk.study.parts.airport import Airport, RunwayEnd
from ionodesk.study.step import Results

AIRPORT = Airport(
    name="Synthetic airport", lat_deg=10.0, lon_deg=100.0,
    runway_ends=(
        RunwayEnd(name="36", heading_deg=0, lat_deg=9.99, lon_deg=100.0),
        RunwayEnd(name="18", heading_deg=180, lat_deg=10.01, lon_deg=100.0),
    ),
)  # fmt: skip
BUBBLES = BubbleNights(
    AIRPORT.lat_deg, AIRPORT.lon_deg, months=(9, 10, 11, 12, 1, 2, 3, 4), share_of_nights=1.0,
    spacing_km=1500.0,
)  # fmt: skip
_CALM = QuietIonosphere(night_m=9, day_m=12)
_LOSE_ABOVE_MM_S = 50.0
_OFFSETS_KM = ((0, 0), (14, 3), (4, 13))
_DAYS = tuple(
    date(2024, month, day)
    for month in range(1, 13)
    for day in ((15,) if month in BUBBLES.months else (5, 15, 25))
)
"""It takes more nights to show that a month is calm than to show that it is not."""
_NOTES = (
    f"All of this study is synthetic. Three imaginary receivers record {len(_DAYS)} days of one year. Plasma "
    "bubbles are planted from 20:00 to 02:00 local time, from September to April, and their steepest walls "
    "break the lock."
)


def write_bubble_archive(folder: Path, progress: Progress = silent) -> list[Path]:
    """Write the observations and orbits of every day."""
    stations = stations_around(AIRPORT.lat_deg, AIRPORT.lon_deg, _OFFSETS_KM)
    sky = combined(_CALM, BUBBLES)
    paths = []
    for number, day in enumerate(_DAYS):
        network = Network(stations, day_start_s(day), DAY_S, 30, sky, seed=number)
        if BUBBLES.has_bubbles(round(day_start_s(day) / DAY_S)):
            calm = replace(network, ionosphere=_CALM)
            lost = (lock_outages(calm.delays(each), BUBBLES, _LOSE_ABOVE_MM_S) for each in stations)
            network = replace(network, outages=list(chain.from_iterable(lost)))
        paths += network.write_rinex(folder, stage(progress, number / len(_DAYS), (number + 1) / len(_DAYS)))
    return paths


def bubble_demo_study(results: Results, folder: Path | None = None, progress: Progress = silent) -> Study:
    """Assess the airport under one threat model at all hours. That is the first "no", before any window."""
    paths = write_bubble_archive(folder or state_dir() / "bubble-demo", stage(progress, 0, 0.2))
    study = new_study().replace(title="Synthetic demo at a low latitude", notes=_NOTES)
    study = study.with_value("hours.keep_windows", True)
    study = assess(study, paths, AIRPORT, None, results, stage(progress, 0.2, 1)).study
    return study.with_value("hours.keep_windows", False).logging("Generated the demo from synthetic data.")
