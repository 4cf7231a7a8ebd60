"""The account of a study's evidence: every satellite-hour is examined, blind or absent.

The study stores all of it, so that its status needs no file to be read.
"""

import datetime

from ionodesk.gbas.site import Site
from ionodesk.settings import Stored
from ionodesk.study.reach import ground_km
from ionodesk.survey.account import Cause
from ionodesk.wording import counted

ByMonthAndHour = tuple[tuple[float, ...], ...]
"""Twelve rows, each with the 24 hours of local mean solar time."""


class SatelliteHours(Stored):
    """Satellite-hours of the three kinds."""

    examined_h: float = 0.0
    blind_h: float = 0.0
    """A station was recording, and has no delay."""
    absent_h: float = 0.0
    """A station has no file."""

    @property
    def blind_share(self) -> float:
        """The blind part of the recorded time."""
        return self.blind_h / (self.examined_h + self.blind_h) if self.blind_h else 0.0


class AccountedDay(SatelliteHours):
    """One day on which any station was recording."""

    date: datetime.date
    station_hours: float
    to_search: bool = False
    """It may hold an episode."""
    blind_stations: dict[str, float] = {}  # noqa: RUF012 (pydantic copies it)
    """The blind satellite-hours of the stations at which they are more than the usual loss."""
    blind_local_hours: dict[str, tuple[int, ...]] = {}  # noqa: RUF012
    """The local hours in which each of those stations has its unusual loss."""
    causes: tuple[Cause, ...] = ()
    """The main causes of that blind time, the largest first."""


class AccountedStation(SatelliteHours):
    """One station over all days."""

    name: str
    place_deg: tuple[float, float] | None
    days: int

    def distance_km(self, site: Site) -> float:
        """Measure along the ground. A station without a position is infinitely far."""
        return ground_km(*self.place_deg, site.lat_deg, site.lon_deg) if self.place_deg else float("inf")


class NearEvidence(Stored):
    """The examined station-hours near one airport."""

    days: tuple[datetime.date, ...] = ()
    hours: ByMonthAndHour = ((0.0,) * 24,) * 12
    high_solar_hours: ByMonthAndHour = ((0.0,) * 24,) * 12
    storm_hours: ByMonthAndHour = ((0.0,) * 24,) * 12
    has_pairs: bool = False
    """The test across stations ran at some time."""
    unpaired_hours: dict[datetime.date, float] = {}  # noqa: RUF012
    """For how long it could not run on a day, because no station had a neighbour."""


class DamagedFile(Stored):
    """An observation file that is cut off or cannot be read."""

    sha256: str
    date: datetime.date | None = None


class IndexStorm(Stored):
    """A day of the assessed period on which a geomagnetic index passed its limit."""

    date: datetime.date
    max_kp: float | None = None
    min_dst_nt: float | None = None


class Account(SatelliteHours):
    """The sums of the whole study, and of each day, station, local hour and airport."""

    days: tuple[AccountedDay, ...] = ()
    stations: tuple[AccountedStation, ...] = ()
    local_hours: tuple[SatelliteHours, ...] = ()
    blind_by_cause_h: dict[Cause, float] = {}  # noqa: RUF012
    near: dict[str, NearEvidence] = {}  # noqa: RUF012
    """By `site_key`."""
    damaged: tuple[DamagedFile, ...] = ()
    storms: tuple[IndexStorm, ...] = ()
    days_with_index: int = 0
    synthetic: bool = False

    @property
    def station_hours(self) -> dict[datetime.date, float]:
        """The recorded station-hours of each day."""
        return {day.date: day.station_hours for day in self.days}

    def near_to(self, site: Site) -> NearEvidence:
        """Give the evidence that can speak for an airport."""
        return self.near.get(site_key(site)) or NearEvidence()

    @property
    def sentence(self) -> str:
        """The account in one line."""
        if not self.days:
            return "No observations were examined."
        return (
            f"{self.examined_h:,.0f} satellite-hours were examined, on {counted(len(self.days), 'day')} at "
            f"{counted(len(self.stations), 'station')}. Another {self.blind_h:,.0f} were blind "
            f"({100 * self.blind_share:.1f} % of the recorded time). For {self.absent_h:,.0f} more in the "
            "period, there is no file."
        )

    def record(self) -> dict[str, object]:
        """Give the key `evidence` of `ionodesk assess --json`."""
        return {
            "examined_hours": self.examined_h,
            "blind_hours": self.blind_h,
            "absent_hours": self.absent_h,
            "blind_hours_by_cause": self.blind_by_cause_h,
            "days": [
                {
                    "date": day.date,
                    "examined_hours": day.examined_h,
                    "blind_hours": day.blind_h,
                    "absent_hours": day.absent_h,
                    "blind_stations": sorted(day.blind_stations),
                    "causes": day.causes,
                }
                for day in self.days
            ],
        }


def site_key(site: Site) -> str:
    """Name an airport's place, to about a kilometre."""
    return f"{site.lat_deg:.2f},{site.lon_deg:.2f}"
