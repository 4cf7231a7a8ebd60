"""What a survey's tasks found, gathered on disk: each day's stations and files, and messages."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any

from ionodesk.hours.activity import DayActivity
from ionodesk.study.archive.dataset import grouped
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.scanning import Scan, Task
from ionodesk.study.archive.sorting import day_of
from ionodesk.study.archive.spool import Spool
from ionodesk.survey.account import DayAccount
from ionodesk.survey.ranking import SurveyedStationDay, SurveyScope, whole_days


@dataclass(frozen=True, slots=True, eq=False)
class _Stations(Sequence[SurveyedStationDay]):
    """One day's stations, read back when they are asked for."""

    parts: Spool[SurveyedStationDay]
    day: date
    size: int

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[SurveyedStationDay]:
        return iter(whole_days(self.parts.under(self.day)))

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))


@dataclass(frozen=True)
class FailedFiles:
    """Observation files that are cut off or could not be processed. How much they hide is unknown."""

    day: date | None
    files: tuple[InputFile, ...]


class Tally:
    """Yields each day's stations in the order of the calendar. What lies beyond the scope is left out."""

    def __init__(self, scope: SurveyScope) -> None:
        self.files: Spool[tuple[str, ...]] = Spool()
        """By day, the hashes of the files that its analysis needs."""
        self.accounts: Spool[DayAccount] = Spool()
        """By day, those of every station that was recording, whether or not it gave delays."""
        self.activities: Spool[DayActivity] = Spool()
        self.failures: Spool[FailedFiles] = Spool()
        self.barren = 0
        """Tasks that gave no delays."""
        self.synthetic = False
        self._scope = scope
        self._dates: set[date] = set()
        self._parts: Spool[SurveyedStationDay] = Spool()
        self._last_geometry: tuple[date, tuple[InputFile, ...]] | None = None
        self._lacking: Spool[tuple[str, str]] = Spool()
        self._remarks, self._doubts = _Once(), _Once()

    def add(self, task: Task, scan: Scan) -> None:
        """Tasks come in the order of their days."""
        days = [day for day in scan.days if self._within(day)]
        if not days and (scan.days or not self._was_expected(task, scan)):
            return
        self._account_for(task, scan)
        self.barren += not days
        for day in days:
            self._keep(task, day)
        files = {file.sha256: file for file in (*task.observations, *task.geometry)}
        for text in (text for remark in scan.remarks for text in remark.messages(files[remark.sha256])):
            self._remarks.say(text, text)
        for sentence in scan.missing:
            self._lacking.add(sentence, (sentence, task.station))
        for notice in scan.notices:
            # They recur day after day with other figures, so each is said once, of its first day.
            kind = re.sub(r"\d+", "", notice)
            when = f"On {task.day}, " if task.day else ""
            self._doubts.say(f"{task.station} {kind}", f"{when}{task.station} {notice}")

    def add_biases(self, biases: Iterable[tuple[date, date, str]]) -> None:
        """Add each file of biases to the days from its first to its last. Call this after the last task."""
        dates = sorted(self._dates)
        for first, last, sha256 in biases:
            for day in dates[bisect_left(dates, first) : bisect_right(dates, last)]:
                self.files.add(day, (sha256,))

    def __len__(self) -> int:
        return len(self._dates)

    def __iter__(self) -> Iterator[Sequence[SurveyedStationDay]]:
        for day, parts in groupby(self._parts, key=lambda part: part.date):
            yield _Stations(self._parts, day, len({part.station for part in parts}))

    def faults(self) -> Iterator[str]:
        """Why delays are missing, and what is wrong with files. What stations lack alike is said once."""
        for sentence, entries in groupby(self._lacking, key=lambda entry: entry[0]):
            yield from grouped(dict.fromkeys(sorted({station for _, station in entries}), (sentence,)))
        yield from self._remarks.texts

    def doubts(self) -> Iterator[str]:
        """Yield the doubts about the delays that were computed."""
        return iter(self._doubts.texts)

    def _account_for(self, task: Task, scanned: Scan) -> None:
        for account in scanned.accounts:
            if self._scope.meets(account.date, account.date):
                self.accounts.add(account.date, account)
        for activity in scanned.activities:
            if self._scope.meets(activity.date, activity.date):
                self.activities.add(activity.date, activity)
        damaged = {remark.sha256 for remark in scanned.remarks if remark.damaged}
        is_unread = not scanned.accounts and (scanned.missing or not scanned.lasting)
        if files := tuple(file for file in task.observations if is_unread or file.sha256 in damaged):
            self.failures.add(task.day or date.max, FailedFiles(task.day, files))

    def _within(self, day: SurveyedStationDay) -> bool:
        return self._scope.meets(day.date, day.date) and self._scope.holds(day.lat_deg, day.lon_deg)

    def _was_expected(self, task: Task, scan: Scan) -> bool:
        """Whether a task that gave no delays should have given some within the dates."""
        if scan.span_s:
            idle = task.after_s is not None and task.after_s >= scan.span_s[1]  # It repeats other files.
            return not idle and self._scope.meets(day_of(scan.span_s[0]), day_of(scan.span_s[1] - 1))
        return task.day is None or self._scope.meets(task.day, task.day)

    def _keep(self, task: Task, day: SurveyedStationDay) -> None:
        self._dates.add(day.date)
        self._parts.add(day.date, day)
        self.synthetic |= day.synthetic
        geometry = () if self._last_geometry == (day.date, task.geometry) else task.geometry
        self._last_geometry = (day.date, task.geometry)
        self.files.add(day.date, tuple(file.sha256 for file in (*task.observations, *geometry)))


class _Once:
    """The first text of each kind, in the order in which they came."""

    def __init__(self) -> None:
        self.texts: Spool[str] = Spool()
        self._kinds: Spool[None] = Spool()

    def say(self, kind: str, text: str) -> None:
        if self._kinds.add_first(kind, None):
            self.texts.add(0, text)
