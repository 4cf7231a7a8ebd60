"""Precise orbits: tabulated positions, interpolated."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.gnss.orbits import nearest_index
from ionodesk.gnss.signals import LIGHT_M_S

_NODES = 10
_MOST_STEP_S = 1800.0
_MOST_OVERHANG_S = 900.0
_MOST_MISSING = 2
"""Epochs in a row that are filled in from their neighbours, good to about a metre at 15 minutes."""
# Lagrange's polynomial through equally spaced nodes, as coefficients of powers of the place in [-1, 1].
_TO_POWERS = np.linalg.inv(np.vander(np.linspace(-1, 1, _NODES)))


@dataclass(frozen=True, eq=False)
class PreciseOrbits:
    """`Orbits` of the centre of mass, from a polynomial through ten evenly spaced epochs.

    A daily file ends one step before midnight, so a run of epochs reaches one step (at most 15 minutes)
    past its ends, good to metres. Anything further, and any run shorter than ten epochs, is NaN. One or two
    missing epochs do not end a run.
    """

    records: Mapping[str, Floats]
    """For each satellite, rows of GPS time, x, y, z (m) and clock (s, or NaN), in time order."""
    warnings: tuple[str, ...] = ()
    _runs: dict[str, list[Floats]] = field(default_factory=dict, repr=False)

    @staticmethod
    def merged(parts: Iterable["PreciseOrbits"]) -> "PreciseOrbits":
        """The epochs of several files. Where files overlap, the finer one counts, whatever their order."""
        tables: dict[str, list[Floats]] = {}
        for part in parts:
            for name, table in part.records.items():
                tables.setdefault(name, []).append(table)
        return PreciseOrbits({name: _joined(tables[name]) for name in sorted(tables)})

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that have any position."""
        return tuple(sorted(self.records))

    @property
    def reference_times_s(self) -> Floats:
        """The epochs at which any satellite has a position."""
        return np.unique(np.concatenate([np.empty(0), *(table[:, 0] for table in self.records.values())]))

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and last epoch; NaN with none."""
        times_s = self.reference_times_s
        return (float(times_s[0]), float(times_s[-1])) if len(times_s) else (np.nan, np.nan)

    def positions_m(self, satellite: str, times_s: Floats) -> Floats:
        """Earth-fixed positions, with no light-time correction."""
        positions_m = np.full((len(times_s), 3), np.nan)
        if satellite not in self._runs:
            self._runs[satellite] = _even_runs(_filled(self.records.get(satellite, np.empty((0, 5)))))
        runs = self._runs[satellite]
        for overhang in (False, True):  # Interpolation in any run comes before the overhang of another.
            for run in runs:
                step_s = (run[-1, 0] - run[0, 0]) / (len(run) - 1)
                reach_s = min(step_s, _MOST_OVERHANG_S) if overhang else 0.0
                wanted = (times_s >= run[0, 0] - reach_s) & (times_s <= run[-1, 0] + reach_s)
                wanted &= np.isnan(positions_m[:, 0])
                if wanted.any():
                    positions_m[wanted] = _interpolated_m(run[:, 1:4], (times_s[wanted] - run[0, 0]) / step_s)
        return positions_m

    def clock_s(self, satellite: str, times_s: Floats) -> Floats:
        """The clock's offset, linear between epochs, with the relativistic term -2 r.v / c^2 added."""
        table = self.records.get(satellite, np.empty((0, 5)))
        table = table[np.isfinite(table[:, 4])]
        if not len(table):
            return np.full(len(times_s), np.nan)
        before_m, after_m = (self.positions_m(satellite, times_s + shift_s) for shift_s in (-0.5, 0.5))
        relativity_s = -np.sum(after_m**2 - before_m**2, axis=1) / LIGHT_M_S**2
        known = np.abs(table[nearest_index(table[:, 0], times_s), 0] - times_s) <= _MOST_OVERHANG_S
        return np.where(known, np.interp(times_s, table[:, 0], table[:, 4]) + relativity_s, np.nan)


def _joined(tables: list[Floats]) -> Floats:
    def fineness(table: Floats) -> tuple[float, float, bytes]:
        return float(np.diff(table[:, 0]).min(initial=np.inf)), -table[0, 0], table.tobytes()

    kept: list[Floats] = []
    spans_s = np.empty((0, 2))
    for table in sorted(tables, key=fineness):
        times_s = table[:, :1]
        kept.append(table[~np.any((times_s >= spans_s[:, 0]) & (times_s <= spans_s[:, 1]), axis=1)])
        spans_s = np.vstack([spans_s, table[[0, -1], 0]])
    joined = np.concatenate(kept)
    return joined[np.argsort(joined[:, 0])]


def _filled(table: Floats) -> Floats:
    """Fill the epochs of short gaps from a polynomial through the ten nearest that there are."""
    if len(table) < _NODES:
        return table
    times_s, added = table[:, 0], []
    steps_s = np.diff(times_s)
    for at in np.flatnonzero(steps_s > 1.5 * steps_s.min()):
        beside_s = steps_s[max(at - 2, 0) : at + 3]
        step_s = beside_s.min()
        missing = round(steps_s[at] / step_s) - 1
        nodes = np.argsort(np.abs(times_s - times_s[at] - steps_s[at] / 2), kind="stable")[:_NODES]
        if not 0 < missing <= _MOST_MISSING or np.ptp(times_s[nodes]) > (_NODES + _MOST_MISSING) * step_s:
            continue
        place = (times_s[nodes] - times_s[at]) / (_NODES * step_s)
        powers = np.linalg.solve(np.vander(place), table[nodes, 1:4])
        for count in range(1, missing + 1):
            position_m = np.vander([count / _NODES], _NODES)[0] @ powers
            added.append([times_s[at] + count * step_s, *position_m, np.nan])
    filled = np.vstack([table, *added])
    return filled[np.argsort(filled[:, 0])]


def _even_runs(table: Floats) -> list[Floats]:
    """The stretches of evenly spaced epochs that are long enough to interpolate in."""
    steps_s = np.diff(table[:, 0])
    edges = np.r_[0, np.flatnonzero(np.abs(np.diff(steps_s)) > 1e-3) + 1, len(steps_s)]
    return [
        table[start : end + 1]
        for start, end in pairwise(edges)
        if end - start >= _NODES - 1 and steps_s[start] <= _MOST_STEP_S + 1e-3
    ]


def _interpolated_m(nodes_m: Floats, place: Floats) -> Floats:
    """Interpolate positions at fractional indices of the nodes."""
    first = np.clip(np.floor(place).astype(np.int64) - (_NODES // 2 - 1), 0, len(nodes_m) - _NODES)
    used, which = np.unique(first, return_inverse=True)
    powers = np.einsum("pn,wnc->pwc", _TO_POWERS, nodes_m[used[:, None] + np.arange(_NODES)])
    u = ((place - first) * (2 / (_NODES - 1)) - 1)[:, None]
    positions_m: Floats = powers[0][which]
    for coefficients in powers[1:]:
        positions_m = positions_m * u + coefficients[which]
    return positions_m
