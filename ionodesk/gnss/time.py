"""GPS time, held everywhere as float seconds since 1980-01-06 (good to a quarter of a microsecond)."""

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
