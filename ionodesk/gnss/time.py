"""GPS time, held everywhere as float seconds since 1980-01-06 (good to a quarter of a microsecond)."""

from bisect import bisect_right
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer

from ionodesk.errors import SettingError

GPS_EPOCH = datetime(1980, 1, 6)
DAY_S = 86_400.0
WEEK_S = 604_800.0


def gps_seconds(moment: datetime) -> float:
    """Seconds since the GPS epoch of a calendar time that is already in GPS time."""
    return (moment - GPS_EPOCH).total_seconds()


def to_datetime(time_s: float) -> datetime:
    """The calendar time, still in GPS time."""
    return GPS_EPOCH + timedelta(seconds=float(time_s))


def to_date(time_s: float) -> date:
    """The calendar day in GPS time."""
    return to_datetime(time_s).date()


def day_start_s(day: date) -> float:
    """The day's first moment."""
    return (day - GPS_EPOCH.date()).days * DAY_S


def to_iso(time_s: float) -> str:
    """ISO 8601 with no zone suffix; microseconds only where there are any."""
    return to_datetime(time_s).isoformat()


def from_iso(text: str) -> float:
    """The inverse of `to_iso`. A zone suffix is refused, since GPS time is not UTC."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise SettingError(f"'{text}' is not a time like 2003-10-30T21:23:00") from None
    if moment.tzinfo is not None:
        raise SettingError(f"'{text}' names a time zone: give GPS time, with no suffix")
    return gps_seconds(moment)


GpsTime = Annotated[
    float,
    BeforeValidator(lambda value: from_iso(value) if isinstance(value, str) else value),
    PlainSerializer(to_iso, return_type=str, when_used="json"),
]
"""A field of a stored value: seconds in memory, ISO 8601 in the file."""


BEIDOU_BEHIND_GPS_S = 14.0

# The months at whose start UTC fell one more second behind GPS time (IERS Bulletin C).
_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip
_LEAPS_UTC_S = tuple(gps_seconds(datetime(year, month, 1)) for year, month in _LEAP_MONTHS)


def leap_seconds(utc_s: float) -> int:
    """GPS time minus UTC, at a UTC calendar time counted like GPS seconds. The last leap known is 2017's."""
    return bisect_right(_LEAPS_UTC_S, utc_s)


def calendar_seconds(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0
) -> float:
    """Seconds of a date as files write it: two-digit years are 1980 to 2079, and a second may be 60.

    Raises ValueError for what is no date.
    """
    if 0 <= year < 100:
        year += 1900 if year >= 80 else 2000
    if not (1980 <= year < 2200 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second < 61):
        raise ValueError("no such time")
    return day_start_s(date(year, month, day)) + hour * 3600 + minute * 60 + second


def in_gps_time(time_s: float, time_system: str) -> float:
    """A time of RINEX's or SP3's named system, in GPS time. Galileo, QZSS and NavIC keep GPS time."""
    if time_system in ("GLO", "UTC"):
        return time_s + leap_seconds(time_s)
    return time_s + {"BDT": BEIDOU_BEHIND_GPS_S, "TAI": -19.0}.get(time_system, 0.0)
