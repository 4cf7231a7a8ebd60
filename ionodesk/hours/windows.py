"""Windows of local hours and months. A timetable is a set of them that covers every moment once."""

import calendar
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.gnss.time import DAY_S, GPS_EPOCH
from ionodesk.hours.local_time import SLOT_S, SLOTS, SLOTS_PER_HOUR, clock
from ionodesk.settings import Stored, setting
from ionodesk.wording import listed

ALL_MONTHS = tuple(range(1, 13))
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
    "November", "December",
)  # fmt: skip
MONTH_DAYS = np.array([calendar.monthrange(2001, month)[1] for month in ALL_MONTHS])


class Window(Stored, title="Window"):
    """Hours of local mean solar time, in some months of the local calendar, and what holds in them."""

    name: str = setting("All hours", "Window", help="The name of the window, such as Day or Night.")
    from_h: float = setting(
        0.0, "From", "h", low=0, high=24,
        help="When the window opens, in local mean solar time, to a quarter of an hour.",
    )  # fmt: skip
    to_h: float = setting(
        24.0, "To", "h", low=0, high=24,
        help="When the window closes. An hour before its opening means that it passes midnight.",
    )  # fmt: skip
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(default=ALL_MONTHS, min_length=1)
    threat: str = setting(
        "", "Threat model", empty="that of the case", help="The threat model that holds in this window."
    )
    sigma_vig_mm_km: float | None = setting(
        None, "Nominal σ_vig", "mm/km", low=0.1, high=25.5, empty="that of the case",
        help="The nominal gradient that is broadcast in this window.",
    )  # fmt: skip
    served: bool = setting(
        True, "Service offered",
        help="Switch this off if the station offers no approach in this window. The verdict then leaves "
        "it out.",
    )  # fmt: skip

    @field_validator("from_h", "to_h")
    @classmethod
    def _is_on_a_quarter(cls, hour: float) -> float:
        if hour * SLOTS_PER_HOUR % 1:
            raise ValueError("should be a whole quarter of an hour, such as 18.75 for 18:45")
        return hour

    @field_validator("months")
    @classmethod
    def _in_order(cls, months: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(months)))

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not self.name.strip():
            raise ValueError("a window needs a name")
        if self.from_h % 24 == self.to_h % 24 and (self.from_h, self.to_h) != (0, 24):
            raise ValueError("the window closes when it opens. For the whole day, give 0 and 24")
        return self

    @property
    def length_h(self) -> float:
        """How long it is open on one day."""
        return (self.to_h - self.from_h) % 24 or 24.0

    @property
    def cells(self) -> Bools:
        """[month, quarter of an hour]: where it is open."""
        since_h = (np.arange(SLOTS) / SLOTS_PER_HOUR - self.from_h) % 24
        return np.isin(ALL_MONTHS, self.months)[:, None] & (since_h < self.length_h)

    @property
    def hour_shares(self) -> Floats:
        """[month, hour]: the share of each hour in which it is open."""
        return np.asarray(self.cells.reshape(12, 24, SLOTS_PER_HOUR).mean(axis=-1))

    @property
    def local_hours(self) -> tuple[int, ...]:
        """The hours of the day in which it is open at all."""
        return tuple(np.flatnonzero(self.hour_shares.any(axis=0)).tolist())

    @property
    def share_of_year(self) -> float:
        """The share of a year's time in which it is open."""
        return float(self.cells.mean(axis=1) @ MONTH_DAYS / MONTH_DAYS.sum())

    @property
    def hours_text(self) -> str:
        """The window's hours in words, such as `from 07:00 to 18:00`."""
        return "at all hours" if self.length_h == 24 else f"from {clock(self.from_h)} to {clock(self.to_h)}"

    @property
    def text(self) -> str:
        """The window in words, such as `from 18:00 to 07:00, from September to March`."""
        return f"{self.hours_text}{' ' if self.months == ALL_MONTHS else ', '}{months_text(self.months)}"

    def meets(self, first_s: float, last_s: float) -> bool:
        """Tell whether it is open at any moment between two local times."""
        slots = np.arange(first_s // SLOT_S, last_s // SLOT_S + 1)
        return bool(self.cells[cell_of(slots * SLOT_S)].any())


def cell_of(local_s: Floats) -> tuple[Ints, Ints]:
    """Find the month, from 0, and the quarter of an hour of each local time."""
    days = np.datetime64(GPS_EPOCH.date()) + (local_s // DAY_S).astype("timedelta64[D]")
    return days.astype("datetime64[M]").astype(np.int64) % 12, (local_s % DAY_S // SLOT_S).astype(np.int64)


def owners(windows: Sequence[Window]) -> Ints:
    """[month, quarter of an hour]: the index of the window of a timetable that is open."""
    return np.asarray(np.argmax([window.cells for window in windows], axis=0))


def check_timetable(windows: Sequence[Window]) -> None:
    """Raise `SettingError` unless the windows have names of their own and cover every moment once."""
    if len({window.name for window in windows}) < len(windows):
        raise SettingError("each window needs a name of its own")
    count = np.sum([window.cells for window in windows], axis=0)
    for month, slot in np.argwhere(count != 1)[:1].tolist():
        names = [window.name for window in windows if window.cells[month, slot]]
        when = f"{clock(slot / SLOTS_PER_HOUR)} in {MONTH_NAMES[month]}"
        raise SettingError(
            f"the windows {listed(names)} overlap at {when}" if names else f"no window holds {when}"
        )


def months_from(first: int, last: int) -> list[int]:
    """List the months from one to another, which may pass the new year."""
    return [(first + step - 1) % 12 + 1 for step in range((last - first) % 12 + 1)]


def month_runs(months: Iterable[int]) -> list[tuple[int, int]]:
    """List the first and last month of each unbroken run. A whole year has none."""
    chosen = set(months)
    firsts = sorted(month for month in chosen if (month - 2) % 12 + 1 not in chosen)
    return [
        (first, next(m for m in months_from(first, first - 1) if m % 12 + 1 not in chosen))
        for first in firsts
    ]


def months_text(months: Iterable[int], *, short: bool = False) -> str:
    """Write months as `all year`, `from September to March` or `in March to April and September`.

    The short form, for a table, has three letters of each month and no preposition.
    """
    if not (runs := month_runs(months)):
        return "all year"
    names = [name[:3] if short else name for name in MONTH_NAMES]
    said = listed(" to ".join(names[month - 1] for month in dict.fromkeys(run)) for run in runs)
    return said if short else f"{'from' if len(runs) == 1 and runs[0][0] != runs[0][1] else 'in'} {said}"
