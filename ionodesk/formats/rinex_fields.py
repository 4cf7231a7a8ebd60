"""The fixed-width fields of RINEX records, decoded many at a time."""

import re

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Bytes, Floats, Ints

FIELD_BYTES = 16
"""A value as F14.3, a loss-of-lock digit and a signal-strength digit."""
_PIECE_BYTES = 1 << 17
"""Temporary arrays of this size stay in the processor's cache."""
_DENSE_SHARE = 0.75  # With so many fields present, picking them out costs more than it saves.
_BLANK, _ZERO = ord(" "), ord("0")

# A field's 16 columns are the bits of a mask, the first column lowest.
_VALUE, _POINT, _FLAGS = 0x3FFF, 1 << 10, 0xC000
# For each number of columns that a line still has, the bytes of a field to keep.
_KEPT = (np.tri(FIELD_BYTES + 1, FIELD_BYTES, -1, dtype=np.uint8) * np.uint8(255)).view("V16").ravel()
_TENS = np.array([float(10**power) for power in range(112)])
_EXPONENTIAL = re.compile(rb" *[-+]?(\d+\.?\d*|\.\d+)([EeDd][-+]?\d{1,3})?")
_NO_VALUE = re.compile(rb" *-?0*\.?0* *| *(?i:nan) *|\*{14}")


class Lines:
    """A block of whole lines, with where each starts."""

    def __init__(self, *parts: bytes) -> None:
        self.text = b"".join((*parts, b" " * 128))
        """With blanks after the last line, so that any of its columns can be read."""
        self.bytes: Bytes = np.frombuffer(self.text, np.uint8)
        pieces = range(0, len(self.bytes), _PIECE_BYTES)
        ends = np.concatenate(
            [at + np.flatnonzero(self.bytes[at : at + _PIECE_BYTES] == ord("\n")) for at in pieces]
        )
        self.starts: Ints = np.concatenate([[0], ends + 1])
        """One more than there are lines."""
        self.lengths: Ints = ends - self.starts[:-1]

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, line: int) -> bytes:
        return self.text[self.starts[line] : self.starts[line + 1] - 1]

    def since(self, line: int) -> bytes:
        """The text from a line on."""
        return self.text[self.starts[line] : self.starts[-1]]

    def characters(self, lines: Ints | slice, column: Ints | int) -> Bytes:
        """One column of some lines; a blank past a line's end."""
        found = self.bytes.take(self.starts[:-1][lines] + column)
        return np.asarray((found ^ _BLANK) * (self.lengths[lines] > column) ^ _BLANK, np.uint8)

    def satellites(self, lines: Ints, column: Ints | int, blank_system: str) -> tuple[Bytes, Ints]:
        """The constellation letters and numbers of names like `G05`, `G 5` or ` 5`; 0 for what is no name."""
        letter = self.characters(lines, column)
        letter[letter == _BLANK] = ord(blank_system)
        return letter, np.where(letter - ord("A") < 26, self.numbers(lines, column + 1), 0)

    def numbers(self, lines: Ints, column: Ints | int) -> Ints:
        """Numbers of one or two digits, flush right in two columns; 0 for anything else."""
        tens, units = self.characters(lines, column), self.characters(lines, column + 1)
        tens[tens == _BLANK] = _ZERO
        tens, units = tens - _ZERO, units - _ZERO
        return np.where((tens < 10) & (units < 10), tens.astype(np.int64) * 10 + units, 0)

    def values(self, lines: Ints, column: Ints) -> tuple[Floats, Bytes, Bools]:
        """The fields at these lines and columns: values (NaN if blank or zero), loss of lock, and damage.

        A value counts only with its point in the right column, so a line that has slid is never misread.
        """
        left = np.clip(self.lengths[lines] - column, 0, FIELD_BYTES)
        starts = self.starts[lines] + column
        if np.count_nonzero(left) > _DENSE_SHARE * len(left):
            return self._fields(starts * (left > 0), left)
        present = np.flatnonzero(left)
        values = np.full(len(lines), np.nan)
        loss_of_lock = np.zeros(len(lines), np.uint8)
        damaged = np.zeros(len(lines), bool)
        if len(present):
            values[present], loss_of_lock[present], damaged[present] = self._fields(
                starts[present], left[present]
            )
        return values, loss_of_lock, damaged

    def _fields(self, starts: Ints, left: Ints) -> tuple[Floats, Bytes, Bools]:
        fields = self.gathered(starts, FIELD_BYTES)
        # With blanks turned to zeros, blanking what lies past the line's end is one AND.
        fields ^= _BLANK
        fields &= _KEPT.take(left).view(np.uint8)
        fields ^= _BLANK
        return _decoded(fields)

    def exponentials(self, lines: Ints, column: int) -> Floats:
        """The D19.12 numbers of navigation records at a column of some lines; NaN if blank or malformed."""
        starts = self.starts[lines] + column
        sign, units, point = (self.bytes[starts + offset] for offset in range(3))
        # Twelve decimals, the exponent's letter, its sign and its two digits.
        text = self.gathered(starts + 3, FIELD_BYTES)
        digits = text - _ZERO
        usual = (_mask(digits < 10) == 0xCFFF) & (point == ord(".")) & (self.lengths[lines] >= column + 19)
        usual &= ((text[12::16] | 0x21) == ord("e")) & (
            (text[13::16] == ord("+")) | (text[13::16] == ord("-"))
        )
        negative = (sign == ord("-")) | (units == ord("-"))
        usual &= np.where(
            units - _ZERO < 10, negative | (sign == _BLANK), (sign == _BLANK) & (negative | (units == _BLANK))
        )
        high, low = digits.view("<u8").reshape(-1, 2).T
        whole = np.where(units - _ZERO < 10, units - _ZERO, 0) * 1e12
        mantissa = whole + (_eight_digits(high) * np.uint64(10_000) + _eight_digits(low << np.uint64(32)))
        exponent = np.where(usual, digits[14::16].astype(np.int64) * 10 + digits[15::16], 0)
        exponent = np.where(text[13::16] == ord("-"), -exponent, exponent) - 12
        values: Floats = mantissa * _TENS[np.maximum(exponent, 0)] / _TENS[np.maximum(-exponent, 0)]
        values[negative] *= -1
        values[~usual] = np.nan
        for row in np.flatnonzero(~usual & (self.lengths[lines] > column)):
            line = self[lines[row]].rstrip()
            # A line that has slid ends within a field: its numbers would parse, and be wrong.
            if _EXPONENTIAL.fullmatch(field := line[column : column + 19]) and (len(line) - column) % 19 == 0:
                values[row] = float(field.upper().replace(b"D", b"E"))
        return values

    def gathered(self, starts: Ints, size: int) -> Bytes:
        """Gather `size` bytes from each of these places in the text, end to end."""
        everywhere = np.ndarray(len(self.bytes) - size + 1, f"V{size}", self.bytes, strides=(1,))
        return everywhere[starts].view(np.uint8)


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
        damaged[row] = not _NO_VALUE.fullmatch(fields[row * FIELD_BYTES : row * FIELD_BYTES + 14].tobytes())
    return values, digits[14::FIELD_BYTES], damaged


def _eight_digits(word: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The number whose decimal digits are a word's bytes, joined in pairs, fours and eights."""
    word = (word * np.uint64(10 << 8 | 1)) >> np.uint64(8) & np.uint64(0x00FF00FF00FF00FF)
    word = (word * np.uint64(100 << 16 | 1)) >> np.uint64(16) & np.uint64(0x0000FFFF0000FFFF)
    return (word * np.uint64(10_000 << 32 | 1)) >> np.uint64(32)
