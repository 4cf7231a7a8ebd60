"""Numbers and times as people and spreadsheets write them. What has two readings is never guessed."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime

from ionodesk.gnss.time import from_iso, gps_seconds

BLANKS = frozenset(("", "-", "na", "n/a", "#n/a", "nan", "null", "none"))
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
_DECIMAL = {mark: re.compile(rf"[-+]?[\d.,]*[{mark}]\d+(?:[eE][-+]?\d+)?") for mark in ".,"}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-./ ]) ?(\d\d?|[a-z]{3,9})[-./, ] ?(\d{1,4})"
    r"(?:(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?)?",
    re.ASCII,
)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows, beyond doubt, to be decimal."""
    bare = {_bare(cell) for cell in cells if cell[-1:].isdigit()}
    return {
        mark
        for mark in ".,"
        if any(
            cell.count(mark) == 1 and _DECIMAL[mark].fullmatch(cell) and not _EITHER.fullmatch(cell)
            for cell in bare
        )
    }


def has_two_readings(cell: str) -> bool:
    """Whether its one mark could be decimal or could group thousands."""
    return bool(_EITHER.fullmatch(_bare(cell)))


def number_in(cell: str, marks: set[str], delimiter: str) -> float:
    """Read the number in a cell; NaN for a blank.

    `marks` are the table's decimal marks. Raises ValueError with the cause.
    """
    if cell.casefold() in BLANKS:
        return math.nan
    text = _bare(cell)
    if _EITHER.fullmatch(text):
        mark = text[-4]
        if not (marks == {mark} or (mark == "." and marks != {","}) or (not marks and delimiter == ";")):
            if marks != {"."}:
                raise ValueError("has two readings: save it without thousands marks")
            text = text.replace(mark, "")
    else:
        text = next((text.replace(mark, "") for mark in ".," if _GROUPED[mark].fullmatch(text)), text)
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number")
    return float(text)


def _bare(cell: str) -> str:
    """Give a cell a plain minus sign, and drop the blanks or apostrophes that group thousands."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").removeprefix("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)


def day_places(cells: Iterable[str]) -> set[int]:
    """Where some date such as 30/10/2003 shows that the day stands: 0 for first, 1 for second."""
    found = (re.match(r"(\d\d?)[-/](\d\d?)[-/]\d{4}", cell) for cell in cells)
    return {place for date in found if date for place in (0, 1) if int(date[place + 1]) > 12}


def time_in(cell: str, places: set[int]) -> float:
    """Seconds since the GPS epoch; NaN for a blank. `places` are the column's `day_places`.

    Raises ValueError with the cause.
    """
    text = " ".join(cell.casefold().split())
    if text in BLANKS:
        return math.nan
    if not (found := _MOMENT.fullmatch(text)):
        return from_iso(cell)
    first, mark, second, third, hours, minutes, seconds, half = found.groups()
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or (mark != "." and second.isdigit() and places == {1}):
        month, day, year = first, second, third
    elif mark == "." or second.isalpha() or places == {0} or int(first) == int(second):
        day, month, year = first, second, third
    else:
        raise ValueError(
            f"'{cell}' is not a time like 2003-10-30T21:23:00: its day and month have two readings"
        )
    hour, second_s = int(hours or 0), float((seconds or "0").replace(",", "."))
    try:
        if len(year) != 4 or second_s >= 60 or (half and not 1 <= hour <= 12):
            raise ValueError
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        hour = hour % 12 + 12 * (half == "pm") if half else hour
        return gps_seconds(datetime(int(year), number, int(day), hour, int(minutes or 0))) + second_s
    except ValueError:
        raise ValueError(f"'{cell}' is not a time like 2003-10-30T21:23:00") from None
