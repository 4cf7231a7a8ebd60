"""The fixed-width fields of RINEX observation records, decoded many at a time."""

import re

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Bytes, Floats, Ints

FIELD_BYTES = 16
"""A value as F14.3, a loss-of-lock digit and a signal-strength digit."""
_BLANK, _ZERO = ord(" "), ord("0")

# A field's 16 columns are the bits of a mask, the first column lowest.
_VALUE, _POINT, _FLAGS = 0x3FFF, 1 << 10, 0xC000
# For each number of columns that a line still has, the bytes of a field to keep.
_KEPT = (np.tri(FIELD_BYTES + 1, FIELD_BYTES, -1, dtype=np.uint8) * np.uint8(255)).view("V16").ravel()
_SHORT_DECIMALS = re.compile(rb" *[-+]?\d*\.\d{1,3} *")
_ANY_ZERO = re.compile(rb" *-?0*\.?0* *| *(?i:nan) *|\*{14}")


class Lines:
    """A block of whole lines, with where each starts."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.bytes: Bytes = np.frombuffer(text + b" " * 96, np.uint8)
        ends = np.flatnonzero(self.bytes == ord("\n"))
        self.starts: Ints = np.concatenate([[0], ends + 1])
        """One more than there are lines."""
        self.lengths: Ints = ends - self.starts[:-1]

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.starts[line] : self.starts[line + 1] - 1]

    def characters(self, lines: Ints | slice, column: Ints | int) -> Bytes:
        """One column of some lines; a blank past a line's end."""
        found = self.bytes[self.starts[:-1][lines] + column]
        found[self.lengths[lines] <= column] = _BLANK
        return found

    def satellites(self, lines: Ints, column: Ints | int, blank_system: str) -> tuple[Bytes, Ints]:
        """The constellation letters and numbers of names like `G05`, `G 5` or ` 5`; 0 for what is no name."""
        letter, tens, units = (self.characters(lines, column + offset) for offset in range(3))
        letter[letter == _BLANK] = ord(blank_system)
        tens[tens == _BLANK] = _ZERO
        tens, units = tens - _ZERO, units - _ZERO
        named = (tens < 10) & (units < 10) & (letter - ord("A") < 26)
        return letter, np.where(named, tens.astype(np.int64) * 10 + units, 0)

    def values(self, lines: Ints, column: int) -> tuple[Floats, Bytes, Bools]:
        """The field at a column of some lines: values (NaN if blank or zero), loss of lock, and damage.

        A value counts only with its point in the right column, so a line that has slid is never misread.
        """
        left = np.clip(self.lengths[lines] - column, 0, FIELD_BYTES)
        present = np.flatnonzero(left)
        values = np.full(len(lines), np.nan)
        loss_of_lock = np.zeros(len(lines), np.uint8)
        damaged = np.zeros(len(lines), bool)
        if len(present):
            everywhere = np.ndarray(len(self.bytes) - 15, "V16", self.bytes, strides=(1,))
            fields = everywhere[self.starts[lines[present]] + column].view(np.uint8)
            # With blanks turned to zeros, blanking what lies past the line's end is one AND.
            fields ^= _BLANK
            fields &= _KEPT[left[present]].view(np.uint8)
            fields ^= _BLANK
            values[present], loss_of_lock[present], damaged[present] = _decoded(fields)
        return values, loss_of_lock, damaged


def _mask(matches: Bools) -> NDArray[np.uint16]:
    return np.packbits(matches, bitorder="little").view("<u2")


def _decoded(fields: Bytes) -> tuple[Floats, Bytes, Bools]:
    digits = fields - _ZERO
    is_digit = digits < 10
    digits *= is_digit.view(np.uint8)
    digit, blank, minus = _mask(is_digit), _mask(fields == _BLANK), _mask(fields == ord("-"))

    # Sound: blanks, perhaps a minus, digits up to the point, three digits, and two digits or blanks.
    leading = blank & (_POINT - 1)
    sound = (leading & (leading + 1) == 0) & ((minus == 0) | (minus == leading + 1))
    sound &= (digit | leading | minus | (blank & _FLAGS)) == (0xFFFF ^ _POINT)
    sound &= fields[10::FIELD_BYTES] == ord(".")

    high, low = digits.view("<u8").reshape(-1, 2).T
    # Close the gap of the point, and push out the two flags: the low word is then five digits.
    low = ((low & np.uint64(0xFFFF)) << np.uint64(24)) | ((low & np.uint64(0xFFFFFF000000)) << np.uint64(16))
    thousandths = (_eight_digits(high) * np.uint64(100_000) + _eight_digits(low)).view(np.int64)
    values = thousandths / np.where(minus, -1000.0, 1000.0)  # One exact division: the nearest double.
    values[~sound | (thousandths == 0)] = np.nan

    damaged = ~sound & (blank & _VALUE != _VALUE)
    for row in np.flatnonzero(damaged):
        text = fields[row * FIELD_BYTES : row * FIELD_BYTES + 14].tobytes()
        if _ANY_ZERO.fullmatch(text):
            damaged[row] = False
        elif text[10:11] == b"." and _SHORT_DECIMALS.fullmatch(text) and (digit[row] | blank[row]) >= _FLAGS:
            values[row], damaged[row] = float(text) or np.nan, False
    return values, digits[14::FIELD_BYTES], damaged


def _eight_digits(word: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The number whose decimal digits are a word's bytes, joined in pairs, fours and eights."""
    word = (word * np.uint64(10 << 8 | 1)) >> np.uint64(8) & np.uint64(0x00FF00FF00FF00FF)
    word = (word * np.uint64(100 << 16 | 1)) >> np.uint64(16) & np.uint64(0x0000FFFF0000FFFF)
    return (word * np.uint64(10_000 << 32 | 1)) >> np.uint64(32)
