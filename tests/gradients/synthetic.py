"""A small synthetic archive: four stations, quiet days, and days with one planted front each."""

from datetime import date, datetime

from ionodesk.gnss.time import gps_seconds
from ionodesk.simulation.fields import PlaneRamp, QuietIonosphere, combined
from ionodesk.simulation.network import Network, stations_around

STATIONS = stations_around(50.0, 10.0, [(0, 0), (18, 4), (-5, 20), (9, -17)])
QUIET = (date(2024, 3, 1), date(2024, 3, 2))
STORMS = {
    date(2024, 3, 3): {"slope_mm_km": 220, "width_km": 60, "speed_m_s": 300, "direction_deg": 200},
    date(2024, 3, 4): {"slope_mm_km": 90, "width_km": 110, "speed_m_s": 450, "direction_deg": 250},
}


def at(day, hour):
    return gps_seconds(datetime(day.year, day.month, day.day)) + hour * 3600


def network(day, stations=STATIONS, start_h=9, hours=4, **more):
    ionosphere = QuietIonosphere()
    if day in STORMS:
        ionosphere = combined(ionosphere, PlaneRamp(50.0, 10.0, at(day, 11), **STORMS[day]))
    return Network(stations, at(day, start_h), hours * 3600, 30.0, **{"ionosphere": ionosphere, **more})


def write_archive(folder, days=(*QUIET, *STORMS), **more):
    for day in days:
        (folder / str(day)).mkdir(parents=True)
        network(day, **more).write_rinex(folder / str(day))
    return folder
