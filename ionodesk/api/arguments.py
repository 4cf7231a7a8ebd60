"""Checks on what users hand to the science functions. Each error names the argument and what it may be."""

from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.settings import Stored, declarations
from ionodesk.wording import listed

Numbers = float | Floats
"""A number where numbers went in, and an array where arrays did."""


def numbers(
    name: str,
    given: ArrayLike,
    low: float = -inf,
    high: float = inf,
    *,
    positive: bool = False,
    gaps: bool = True,
) -> Floats:
    """An array within a range. With `gaps`, NaN and masked items stand for missing values."""
    try:
        masked: Any = np.ma.asanyarray(given)
    except (TypeError, ValueError):
        raise SettingError(f"{name} must be a number or an array of numbers.") from None
    if masked.dtype.kind not in "iuf":
        raise SettingError(f"{name} must be a number or an array of numbers, but it is {given!r:.60}.")
    values = np.asarray(masked.astype(float).filled(np.nan))
    if not gaps and np.isnan(values).any():
        raise SettingError(f"{name} must have no missing value (NaN).")
    wrong = np.isinf(values) | (values < low) | (values > high) | (positive & (values <= 0))
    if wrong.any():
        raise SettingError(
            f"{name} must be {_range_text(low, high, positive)}, but {values[wrong].flat[0]:.10g} was given."
        )
    return values


def _range_text(low: float, high: float, positive: bool) -> str:
    if positive:
        return "above 0 and " + ("finite" if high == inf else f"at most {high:g}")
    if high == inf:
        return "finite" if low == -inf else f"at least {low:g} and finite"
    return f"between {low:g} and {high:g}"


def number(name: str, given: float, low: float = -inf, high: float = inf, *, positive: bool = False) -> float:
    """One number within a range."""
    value = numbers(name, given, low, high, positive=positive, gaps=False)
    if value.ndim:
        raise SettingError(f"{name} must be a single number, but an array was given.")
    return float(value)


def counts(name: str, given: ArrayLike, low: int, high: int) -> Ints:
    """Whole numbers within a range."""
    values = numbers(name, given, low, high, gaps=False)
    if (values % 1).any():
        raise SettingError(f"{name} must be a whole number.")
    return values.astype(np.int64)


def as_declared(model: type[Stored], name: str, given: ArrayLike, *, gaps: bool = True) -> Floats:
    """An array within the range that the application's own setting of this name has."""
    declared = declarations(model)[name]
    assert declared.low is not None and declared.high is not None
    return numbers(name, given, declared.low, declared.high, gaps=gaps)


def elevations(given: ArrayLike, *, gaps: bool = True) -> Floats:
    """Elevations from the horizon to the zenith."""
    return numbers("elevation_deg", given, 0, 90, gaps=gaps)


def angles(name: str, given: ArrayLike, *, gaps: bool = True) -> Floats:
    """Azimuths or longitudes, counted in either direction."""
    return numbers(name, given, -360, 360, gaps=gaps)


def alike(**arrays: Floats) -> list[Floats]:
    """The arrays, broadcast to one shape."""
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = (f"{name} has the shape {values.shape}" for name, values in arrays.items() if values.ndim)
        raise SettingError(f"The arrays do not fit together: {listed(shapes)}.") from None


def columns(item: str, **arrays: Floats) -> list[Floats]:
    """Flat arrays with a value for each item. A single number stands for all, except in the first array."""
    first, length = next((name, values.size) for name, values in arrays.items())
    for name, values in arrays.items():
        if values.ndim > 1 or (name == first and not values.ndim):
            raise SettingError(f"{name} must be a flat list with one value for each {item}.")
        if values.ndim and values.size != length:
            raise SettingError(
                f"There must be one value for each {item}, "
                f"but {first} has {length} and {name} has {values.size}."
            )
    return alike(**arrays)


def result(values: ArrayLike, argument: Floats | float = 0.0) -> Numbers:
    """A plain number in place of an array with no dimension.

    It is NaN where `argument` is: a formula in pieces would give one of its constants there.
    """
    array = np.where(np.isnan(argument), np.nan, np.asarray(values, dtype=float))
    return array if array.ndim else float(array)
