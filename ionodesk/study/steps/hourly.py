"""When the ionosphere is disturbed: the survey's records, summed by local hour."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from ionodesk.hours.sums import MONTHS, HourSums, flux_rows, kp_rows
from ionodesk.study.document import Study
from ionodesk.study.parts.airport import Airport
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.examination import EXAMINATION
from ionodesk.study.steps.s4 import DayS4
from ionodesk.study.steps.survey import Survey
from ionodesk.survey.account import CAUSES

Choice = Callable[[str, float, float], bool]
"""Whether a station counts, from its name, latitude and longitude."""
_LOST = [CAUSES.index("lost_lock"), CAUSES.index("one_frequency")]


@dataclass(frozen=True, eq=False)
class Hourly:
    """Some stations' activity by local hour, against the month, the solar flux and Kp."""

    months: HourSums
    flux: HourSums
    kp: HourSums
    stations: Mapping[str, float]
    """The longitude of each, in degrees."""
    days: int

    def records(self) -> list[dict[str, object]]:
        """List the cells that have data, as `ionodesk survey --by-hour --json` prints them."""
        sums = self.months
        figures = {
            "satellite_hours": sums.examined_h,
            "blind_hours": sums.blind_h,
            "disturbed_share": sums.disturbed_share,
            "lost_share": sums.lost_share,
            "roti_tecu_min": sums.roti_tecu_min,
            "s4": sums.median_s4,
            "strong_s4_share": sums.strong_s4_share,
            **{f"lost_{count}_or_more_share": sums.lost_together_share(count) for count in (1, 2, 3, 4)},
        }
        cells = np.argwhere((sums.examined_h + sums.blind_h > 0) | sums.s4.any(axis=-1)).tolist()
        return [
            {"month": row + 1, "local_hour": hour}
            | {
                name: None if np.isnan(value := float(each[row, hour])) else value
                for name, each in figures.items()
            }
            for row, hour in cells
        ]


def every_station(name: str, lat_deg: float, lon_deg: float) -> bool:
    """Choose the whole region of the survey."""
    return True


def near_place(lat_deg: float, lon_deg: float) -> Choice:
    """Choose the stations that can speak for a place."""
    return lambda _, *place_deg: ground_km(lat_deg, lon_deg, *place_deg) <= REACH_KM


def near_airport(airport: Airport | None) -> Choice:
    """Choose the stations that can speak for the airport, or all of them if there is none."""
    return near_place(airport.lat_deg, airport.lon_deg) if airport else every_station


def hourly(survey: Survey, s4: Iterable[DayS4] = (), counts: Choice = every_station) -> Hourly:
    """Sum the records of the chosen stations. Each hour belongs to the month of its day of GPS time."""
    every = [HourSums(rows) for rows in (MONTHS, flux_rows(survey.indices), kp_rows(survey.indices))]
    stations, days = dict[str, float](), set[date]()

    def taken(station: str, place_deg: tuple[float, float] | None) -> list[HourSums]:
        if place_deg is None or not counts(station, *place_deg):  # Without a place there is no local time.
            return []
        stations[station] = place_deg[1]
        return every

    for account in survey.accounts:
        for sums in taken(account.station, account.place_deg):
            days.add(account.date)
            blind_h = account.blind_h
            sums.add_account(
                account.date, account.examined_h, blind_h.sum(axis=1), blind_h[:, _LOST].sum(axis=1)
            )
    for activity in survey.activities:
        for sums in taken(activity.station, (activity.lat_deg, activity.lon_deg)):
            sums.add_activity(activity)
    for log in s4:
        for sums in taken(log.station, (log.lat_deg, log.lon_deg)):
            sums.add_s4(log.date, log.counts)
    return Hourly(every[0], every[1], every[2], stations, len(days))


def _hourly(study: Study, run: Run) -> Hourly:
    return hourly(run.result(EXAMINATION).survey, counts=near_airport(study.airport))


HOURLY: Step[Hourly] = Step(
    "hourly",
    "Activity by hour at the airport",
    _hourly,
    reads=lambda study: study.airport and (study.airport.lat_deg, study.airport.lon_deg),
    needs=lambda study: [EXAMINATION],
)
"""Of the stations near the airport, without S4."""
