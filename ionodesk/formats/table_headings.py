"""What a table's heading means: which column it names, and in which unit."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

Columns = Mapping[str, Sequence[str]]
"""For each column's name, which ends in its unit if it has one, its other spellings."""


class HeadingUnit(NamedTuple):
    """A unit that a heading may name."""

    quantity: str
    size: Fraction


UTC = HeadingUnit("clock", Fraction(0))
_FOOT_M = Fraction("0.3048")
_SIZES: dict[str, dict[str, Fraction | float]] = {
    "length": {
        "m|metre|metres|meter|meters": 1,
        "mm": Fraction(1, 1000),
        "cm": Fraction(1, 100),
        "km|kilometres|kilometers": 1000,
        "ft|feet": _FOOT_M,
        "nm|nmi": 1852,
    },
    "speed": {
        "m s|mps|m sec|m s 1": 1,
        "mm s|mm sec|mm s 1": Fraction(1, 1000),
        "cm s": Fraction(1, 100),
        "m min": Fraction(1, 60),
        "km s": 1000,
        "km h|kmh|kph": Fraction(1000, 3600),
        "kt|kts|knots": Fraction(1852, 3600),
    },
    "slope": {"mm km|ppm|mm km 1": 1, "cm km": 10, "m km|mm m": 1000},
    "angle": {"deg|degree|degrees": 1, "rad|radians": 180 / math.pi},
    "duration": {"s|sec|seconds": 1, "min|minutes": 60},
    "clock": {"gps|gpst": 1, "utc": UTC.size},
}
_UNITS = {
    tuple(spelling.split()): HeadingUnit(quantity, Fraction(size))
    for quantity, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split("|")
}
_MOST_UNIT_WORDS = max(map(len, _UNITS))
_SAME_WORDS = {
    other: word
    for word, others in {
        "elevation": "elev el",
        "lat": "latitude",
        "lon": "longitude long lng",
        "satellite": "sat sv prn",
        "speed": "velocity",
        "slope": "gradient",
        "direction": "dir",
        "max": "maximum",
        "min": "minimum",
        "high": "upper",
        "low": "lower",
    }.items()
    for other in others.split()
}
_IDLE_WORDS = frozenset(("front", "ramp", "angle", "the", "of", "in", "per"))
"""They change no meaning. Any other added word may, as in `IPP speed` or `vertical slope`."""


class Meaning(NamedTuple):
    """A heading, taken apart."""

    words: frozenset[str]
    unit: HeadingUnit | None


def squeezed(heading: str) -> str:
    """The heading without case, blanks and punctuation."""
    return "".join(_words(heading))


def _words(heading: str) -> tuple[str, ...]:
    return tuple(
        re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).replace("°", " deg ").casefold())
    )


def unit_named(cell: str) -> HeadingUnit | None:
    """The unit, if the cell holds one and nothing else."""
    return _UNITS.get(_words(cell))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning:
    """Split a heading into its words and its unit.

    The unit is the longest run of words that names one, after the first word.
    """
    words = tuple(word for word in _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)) if word != "per")
    unit = None
    runs = (
        (at, at + count)
        for count in range(_MOST_UNIT_WORDS, 0, -1)
        for at in range(len(words) - count, 0, -1)
    )
    for start, end in runs:
        if unit := _UNITS.get(words[start:end]):
            words = words[:start] + words[end:]
            break
    return Meaning(frozenset(_SAME_WORDS.get(word, word) for word in words) - _IDLE_WORDS, unit)


class Vocabulary:
    """The headings that one kind of table knows."""

    def __init__(self, columns: Columns) -> None:
        self._exact: dict[str, tuple[str, int, HeadingUnit | None]] = {}
        self._by_words: dict[frozenset[str], list[tuple[str, int, bool]]] = {}
        spellings = [
            (rank, column, spelling)
            for column, others in columns.items()
            for rank, spelling in enumerate((column, *others))
        ]
        for rank, column, spelling in sorted(spellings, key=lambda each: each[0]):
            words, unit = meaning(spelling)
            self._exact.setdefault(squeezed(spelling), (column, rank, unit))
            self._by_words.setdefault(words, []).append((column, rank, unit is None))

    def match(self, heading: str) -> tuple[str, int, HeadingUnit | None] | None:
        """The column, the rank of the spelling, and the unit that the heading gives.

        A heading without a unit counts only if it is listed so: a bare `rate` could be in m/s or in mm/s.
        """
        if found := self._exact.get(squeezed(heading)):
            return found
        words, unit = meaning(heading)
        for column, rank, bare in self._by_words.get(words, ()) if words else ():
            if bare if unit is None else fits(unit, column):
                return column, rank, unit
        return None


def fits(unit: HeadingUnit, column: str) -> bool:
    """Whether the column's values can be given in this unit."""
    own = meaning(column).unit
    return unit.quantity == (own.quantity if own else "clock")


def resembles(heading: str, column: str) -> bool:
    """Whether a heading shares a word, its quantity or most of its letters with a column's name."""
    (words, unit), own = meaning(heading), meaning(column)
    if unit and not fits(unit, column):
        return words == own.words
    return bool(unit or words & own.words) or nearest(heading, [column]) is not None


def nearest(heading: str, columns: Iterable[str]) -> str | None:
    """The known heading that is most like this one, if any is like it at all."""
    words, unit = meaning(heading)

    def likeness(column: str) -> float:
        own = meaning(column)
        letters = difflib.SequenceMatcher(None, squeezed(heading)[:80], squeezed(column)).ratio()
        shared = len(words & own.words) / max(len(own.words), 1)
        return letters + shared + (0.3 if unit and fits(unit, column) else 0.0)

    best = max(columns, key=likeness, default=None)
    return best if best and likeness(best) >= 0.6 else None
