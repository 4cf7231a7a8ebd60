"""Observations as arrays, whichever file they came from."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Bools, Bytes, Floats, Ints
from ionodesk.formats.equipment import Equipment

SAME_SITE_M = 100.0
"""Positions that lie closer may be one antenna's."""

Choose = Callable[[str, tuple[str, ...]], Iterable[str]]
"""Given a constellation's letter and its observation types, those to read. None of them skips it."""


@dataclass(frozen=True, eq=False)
class SystemObservations:
    """One constellation's records: a row for each satellite at each epoch, in time order."""

    epoch: Ints
    """Index into `Observations.times_s`."""
    prn: Ints
    values: Mapping[str, Floats]
    """By observation type (`L1C`; `L1` or `P2` in RINEX 2). Cycles for phase, metres for code, NaN where
    missing. Scale factors are applied, and BeiDou B1I is band 2 in every version."""
    loss_of_lock: Mapping[str, Bytes]
    """The loss-of-lock digit of each phase type. A slip record (flag 6) sets bit 0."""


@dataclass(frozen=True, eq=False)
class Observations:
    """One station's observations from one file."""

    station: str
    version: str
    times_s: Floats
    """Strictly increasing, in GPS time."""
    breaks: Bools
    """Epochs at which every arc starts anew: after a power failure, a move or a new site."""
    systems: Mapping[str, SystemObservations]
    """By the constellation's letter."""
    position_m: Floats | None = None
    """The header's, unchecked; None where it is absent or zero."""
    receiver: str = ""
    glonass_channels: Mapping[str, int] = field(default_factory=dict)
    synthetic: bool = False
    """A header comment declares the data synthetic."""
    warnings: tuple[str, ...] = ()
    satellites: tuple[str, ...] = ()
    """All in the file, whichever constellations were read."""
    long_name: str = ""
    """Such as BELE00BRA, where `station` is its first four characters."""
    equipment: tuple[Equipment, ...] = ()
    """The first, and each change. A change is among the `breaks`."""
    relabelled: Mapping[str, tuple[str, ...]] | None = None
    """Once the signals have been checked: what was wrong with their labels, and for which satellites."""

    @property
    def interval_s(self) -> float | None:
        """The usual step between epochs, whatever the header says; None for a single epoch."""
        return usual_step_s(self.times_s)


def usual_step_s(times_s: Floats) -> float | None:
    """The median step between rising times, to the millisecond; None for fewer than two."""
    if len(times_s) < 2:
        return None
    steps_s = np.sort(np.diff(times_s))
    step_s = float(steps_s[(len(steps_s) - 1) // 2])
    return round(step_s, 3) or step_s
