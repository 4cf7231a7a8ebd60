"""The disturbed days of a study."""

import datetime
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Self

from pydantic import model_validator

from ionodesk.errors import SettingError
from ionodesk.settings import Stored, setting
from ionodesk.study.archive.inputs import InputFile
from ionodesk.wording import listed


class StormDay(Stored, title="Disturbed day"):
    """A day that is searched for episodes."""

    date: datetime.date
    files: tuple[InputFile, ...]
    """Its observations, with the orbits, biases and tables that they need."""


class CampaignPart(Stored, title="Disturbed days"):
    """Every day keeps its files. Only those of the reference day are also among the study's data."""

    days: tuple[StormDay, ...] = ()
    shown: tuple[datetime.date, ...] = ()
    """The reference day, which the stored results and the annexes on a single day describe."""
    viewed: tuple[datetime.date, ...] = ()
    """The day that a script has put on show. It is only a selection, and nothing stored depends on it."""
    aside: tuple[str, ...] = ()
    """The hashes of the data files that stay whichever day is on show, such as almanacs."""
    count_unreviewed: bool = setting(
        False, "Count unreviewed episodes",
        help="Put every episode that has not been rejected into the catalogue, and so into the threat model.",
    )  # fmt: skip
    proposed_quiet: tuple[str, ...] = ()
    """The hashes of the quiet files that a whole assessment chose. If the study has others, the user
    chose."""
    assumptions: tuple[str, ...] = ()
    """What the last whole assessment took in place of a result that the data could not support."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any(before >= after for before, after in pairwise(self.dates)):
            raise ValueError("the days must be in the order of the calendar, each once")
        if not set(self.shown) <= set(self.dates):
            raise ValueError("the reference day is not among the days")
        return self

    @property
    def dates(self) -> list[datetime.date]:
        """The dates of the campaign's days, in the order of the calendar."""
        return [day.date for day in self.days]

    def on_show(self, chosen: Collection[datetime.date] = ()) -> tuple[datetime.date, ...]:
        """Give the chosen days as far as they still exist, and otherwise the reference day."""
        return tuple(day for day in self.dates if day in (chosen or self.viewed)) or self.shown

    def files_of(self, dates: Collection[datetime.date]) -> list[InputFile]:
        """The files of these days."""
        if unknown := set(dates).difference(self.dates):
            known = f"Its days are {listed(map(str, self.dates))}." if self.days else "It has no days yet."
            raise SettingError(f"The study has no day {min(unknown)}. {known}")
        return [file for day in self.days if day.date in dates for file in day.files]

    def adding(self, days: Iterable[StormDay]) -> Self:
        """A copy with these days. One that is there already gains their files."""
        by_date = {day.date: day for day in self.days}
        for day in days:
            earlier = by_date[day.date].files if day.date in by_date else ()
            by_path = {file.path: file.replace(role="data") for file in (*earlier, *day.files)}
            by_content = {file.sha256: file for file in by_path.values()}
            by_date[day.date] = day.replace(files=tuple(by_content[key] for key in sorted(by_content)))
        return self.replace(days=tuple(by_date[date] for date in sorted(by_date)))

    def without_files(self, files: Collection[InputFile]) -> Self:
        """A copy without these files. A day that is left with none goes too."""
        left = (day.replace(files=tuple(f for f in day.files if f not in files)) for day in self.days)
        days = tuple(day for day in left if day.files)
        return self.replace(days=days, shown=tuple(day.date for day in days if day.date in self.shown))
