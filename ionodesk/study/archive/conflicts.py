"""Where two of a study's files, or two records of one, disagree: what is chosen, in words for the user."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.precise import PreciseOrbits

_SAME_POSITION_M = 1.0  # Tables round their degrees differently.
_SAME_ORBIT_M = 100.0  # Predicted and final orbits agree within metres, unless the satellite has manoeuvred.


def joined_tables(tables: Sequence[dict[str, Floats]]) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Join the station tables, and leave out each station on which they disagree.

    Neither of two station tables that disagree has a better claim, so the station's header decides.
    """
    listed: dict[str, list[Floats]] = defaultdict(list)
    for table in tables:
        for station, position_m in table.items():
            listed[station.upper()].append(position_m)
    disputed = sorted(
        name for name, places_m in listed.items() if np.ptp(places_m, axis=0).max() > _SAME_POSITION_M
    )
    conflicts = tuple(
        f"The station tables disagree on {name}, so neither is used for it." for name in disputed
    )
    return {name: places_m[0] for name, places_m in listed.items() if name not in disputed}, conflicts


def precise_conflicts(files: Sequence[PreciseOrbits]) -> Iterator[str]:
    """The satellites that two SP3 files put in different places at one time."""
    spans_s = [file.span_s for file in files]
    disputed = set()
    for (one, (first_s, last_s)), (other, (start_s, end_s)) in combinations(
        zip(files, spans_s, strict=True), 2
    ):
        for name in (
            one.records.keys() & other.records.keys() if first_s <= end_s and start_s <= last_s else ()
        ):
            a, b = one.records[name], other.records[name]
            _, in_a, in_b = np.intersect1d(a[:, 0], b[:, 0], return_indices=True)
            if np.abs(a[in_a, 1:4] - b[in_b, 1:4]).max(initial=0) > _SAME_ORBIT_M:
                disputed.add(name)
    if disputed:
        yield (
            f"The SP3 files disagree on the orbits of {', '.join(sorted(disputed))}. The file with the "
            "shorter step is used, or else the one that starts later."
        )
