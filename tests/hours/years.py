"""Synthetic nights with bubbles, reduced as the survey reduces them."""

from datetime import date, timedelta

import numpy as np

from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.hours.activity import day_activities
from ionodesk.hours.local_time import local_s
from ionodesk.simulation.fields import QuietIonosphere, combined
from ionodesk.simulation.network import Network, Station


def nights_of(field, dates):
    """The activity of one station from each local noon, and the local times at which it saw a bubble."""
    station, activities, seen_s = Station("SY01", field.lat_deg, field.lon_deg), [], []
    for day in dates:
        start_s = 30 * round((day_start_s(day) + DAY_S / 2 - 240 * field.lon_deg) / 30)
        delays = Network([station], start_s, DAY_S, 30, combined(QuietIonosphere(9, 14), field)).delays(
            station
        )
        activities += day_activities(delays)
        for track in delays.tracks.values():
            inside = field(track.time_s, track.ipp_lat_deg, track.ipp_lon_deg) < -0.1
            seen_s.append(local_s(track.time_s[inside], field.lon_deg))
    return activities, np.concatenate(seen_s)


def every(days, year=2023):
    return [date(year, 1, 2) + timedelta(day) for day in range(0, 363, days)]
