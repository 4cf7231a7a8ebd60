"""Reading epoch lines: one at a time by pattern, and all at once where they follow RINEX to the column."""

import re
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.formats.rinex_fields import Lines
from ionodesk.gnss.time import calendar_seconds

# What each column may hold: 9 is a digit, ? a digit or a blank, and $ a blank or the line's end.
_ALLOWED = {"9": b"0123456789", "?": b" 0123456789", "$": b" \n"}
_AFTER_YEAR = " ?9 ?9 ?9 ?9 ?9.9999999  0 ?9"
_LAYOUTS = {False: " ?9" + _AFTER_YEAR, True: "> 9999" + _AFTER_YEAR + "$"}

# The minute, the second, the flag and the count. Not all writers keep RINEX 3's columns.
MODERN_EPOCH = re.compile(
    rb">( *\d{2,4}(?: +\d\d?){4}) +(\d{0,2}\.\d*|\d\d?) +([0-6]) {0,3}(\d{1,3})(?:[ \n]|-?\d?\.)"
)
CLASSIC_EPOCH = re.compile(rb"((?: [ \d]\d){5})(?= *\d*\.)([ \d.]{11})  ([0-6])([ \d]{2}\d|[ \d]\d |(?=\n))")


def _fitting(layout: str) -> np.ndarray:
    """Tabulate which character may stand in which column, flattened by column and then character."""
    fits = np.zeros((len(layout), 256), bool)
    for column, mark in enumerate(layout):
        fits[column, list(_ALLOWED.get(mark, mark.encode()))] = True
    return fits.ravel()


_FITS = {modern: _fitting(layout) for modern, layout in _LAYOUTS.items()}


def plain_epochs(
    lines: Lines, marks: Ints, modern: bool, in_gps_time: Callable[[float], float]
) -> tuple[Floats, Ints]:
    """The time and the count of satellites on each of these lines.

    The time is NaN for a line with a flag, or with anything unusual: that needs a closer look.
    """
    width = len(_LAYOUTS[modern])
    text = lines.gathered(lines.starts[marks], width).reshape(-1, width)
    plain = _FITS[modern].take(text + 256 * np.arange(width)).all(axis=1)
    digits = (text & 15).astype(np.float64)  # A blank gives zero.
    at = _LAYOUTS[modern].index(_AFTER_YEAR)

    def number(start: int, end: int) -> Floats:
        return digits[:, start:end] @ 10.0 ** np.arange(end - start - 1, -1, -1)

    month, day, hour, minute, second = (number(at + first, at + first + 2) for first in range(1, 16, 3))
    plain &= (hour < 24) & (minute < 60) & (second < 60)
    written = (number(1, at) * 10_000 + month * 100 + day) * plain
    dates = np.unique(written[np.diff(written, prepend=-1) != 0])
    starts_s = np.full(len(dates), np.nan)
    for index, date in enumerate(map(int, dates)):
        with suppress(ValueError):  # Leap seconds fall between days, so one offset serves each.
            starts_s[index] = in_gps_time(calendar_seconds(date // 10_000, date // 100 % 100, date % 100))
    second = (second * 1e7 + number(at + 16, at + 23)) / 1e7  # One exact division: the nearest double.
    counts = number(at + 27, at + 29).astype(np.int64)
    return starts_s[np.searchsorted(dates, written)] + hour * 3600 + minute * 60 + second, counts


def first_epoch_s(start: bytes, modern: bool) -> float | None:
    """The time, as written, of the first epoch in the start of a file's body, compact or not."""
    for line in start.split(b"\n")[:-1]:
        match = (
            MODERN_EPOCH.match(line + b"\n")
            if modern
            else CLASSIC_EPOCH.match(line.replace(b"&", b" ", 1) + b"\n")
        )
        if match and match[3] in b"01":
            try:
                year, month, day, hour, minute = map(int, match[1].split())
                return calendar_seconds(year, month, day, hour, minute, float(match[2]))
            except ValueError:
                return None
    return None
