"""Phrases that messages in every layer share."""

import math
from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as `1 file` and `1,200 files`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], most: int = 10) -> str:
    """Join items in words, such as `a, b and c`, or `a, b and 7 more`."""
    every = list(items)
    *first, last = [*every[:most], f"{len(every) - most:,} more"] if len(every) > most else every or [""]
    return f"{', '.join(first)} and {last}" if first else last


def percent_down(share: float) -> str:
    """A share in per cent, never rounded up: 0.98999 must not seem to reach a target of 99 %."""
    return f"{math.floor(10_000 * share + 1e-7) / 100:.2f} %"
