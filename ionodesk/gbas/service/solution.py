"""What a search for broadcast values gives, and how two of its outcomes are compared."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.service.batch import PeriodBatch, Values

Tick = Callable[[], None]


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome for each period of a batch."""

    values: Values
    safe: Bools
    targeted: Bools
    factor: Floats
    """On sigma_pr_gnd: the common one, or the largest of any satellite."""
    witness: Ints
    """The subset that sets the values; -1 if they are the nominal ones."""
    tightest: Values
    """The values under which that subset was last hazardous, or else `values`."""
    excess: Floats
    """That subset's excess under `values`, while the period is not safe."""

    @classmethod
    def unsolved(cls, batch: PeriodBatch) -> Self:
        """Start from the nominal values, which are not yet known to be safe."""
        no, count = np.zeros(len(batch), dtype=bool), len(batch)
        return cls(
            batch.nominal, no, no.copy(), np.ones(count), np.full(count, -1), batch.nominal, np.zeros(count)
        )

    def mark_targeted(self, batch: PeriodBatch) -> None:
        """Note that the values were raised satellite by satellite, and by which largest factor."""
        self.targeted[:] = True
        self.factor[:] = (self.values.ground_m / batch.nominal.ground_m).max(axis=1)

    def take(self, rows: Ints | Bools) -> Self:
        """Copy some periods."""
        parts = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(part.take(rows) if isinstance(part, Values) else part[rows] for part in parts))  # type: ignore[arg-type]

    def put(self, rows: Ints, other: Self) -> None:
        """Overwrite some periods."""
        for field in fields(self):
            own, theirs = getattr(self, field.name), getattr(other, field.name)
            if isinstance(own, Values):
                own.put(rows, theirs)
            else:
                own[rows] = theirs


def cost_of(levels: Floats) -> Floats:
    """Count the runway ends that are unavailable, and add a fraction that grows with the largest level."""
    largest = levels.max(axis=1)
    return np.asarray((levels > 1).sum(axis=1) + largest / (1 + largest))
