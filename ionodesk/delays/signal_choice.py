"""Which two signals of a satellite give its delay."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from ionodesk.arrays import Bools, Bytes, Floats
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.signals import CARRIERS_HZ, carrier_hz, l1_scale, needs_channel

# Tracking modes, best first. The semi-codeless ones lead because published biases refer to them.
_PHASE_MODES = "CWPYDISLXQBZAEMN"
_SECOND_MODES = "WPYDIQXLSCBZAEMN"
_RINEX_2_NAMES = {
    "G": {"L1": "L1C", "L2": "L2W", "C1": "C1C", "P1": "C1W", "P2": "C2W"},
    "R": {"L1": "L1C", "L2": "L2P", "C1": "C1C", "C2": "C2C", "P1": "C1P", "P2": "C2P"},
    "J": {"L1": "L1C", "C1": "C1C"},
}
# RINEX 2.12 gives the civil signals letters: A is C/A on L1, B is L1C, C is L2C, and D is C/A on GLONASS G2.
_RINEX_212_SIGNALS = {"G": {"A": "1C", "B": "1X", "C": "2X"}, "R": {"A": "1C", "D": "2C"}}
_RINEX_212_SIGNALS["J"] = _RINEX_212_SIGNALS["G"]
_UPPER_BAND_HZ = 1.5e9  # L1 and its neighbours lie above this, and all other carriers below.
_LEAST_SEPARATION_HZ = 45e6  # Closer carriers magnify the noise more than fivefold.
_GOOD_SHARE = 0.8  # A preferred signal may miss a fifth of the samples before another is taken.
_LEAST_STAND_IN_S = 600.0  # A shorter arc on other signals could not be levelled.


@dataclass(frozen=True)
class SignalPair:
    """Two phases, the higher carrier first, and the code that goes with each ("" if there is none)."""

    phases: tuple[str, str]
    codes: tuple[str, str]
    carriers_hz: tuple[float, float]

    @property
    def to_l1(self) -> float:
        """L1 delay for each metre by which the signals part."""
        return l1_scale(*self.carriers_hz)

    def __str__(self) -> str:
        return "/".join(self.phases)


def standard_name(system: str, kind: str) -> str:
    """The RINEX 3 name of an observation type, so that files of any version join."""
    if len(kind) != 2:
        return kind
    if signal := _RINEX_212_SIGNALS.get(system, {}).get(kind[1]):
        return kind[0] + signal
    usual = f"C{kind[1]}P" if kind[0] == "P" else kind + ("I" if system == "C" else "X")
    return _RINEX_2_NAMES.get(system, {}).get(kind, usual)


def with_standard_names(file: Observations) -> Observations:
    """The file with every type under its `standard_name`."""

    def renamed(system: str, part: SystemObservations) -> SystemObservations:
        names = {kind: standard_name(system, kind) for kind in (*part.values, *part.loss_of_lock)}
        if "L1" in names and names["L1"] == names.get("LA"):  # Beside LA, L1 is the phase of the P code.
            names["L1"] = "L1P" if system == "R" else "L1W"
        return replace(
            part,
            values={names[kind]: column for kind, column in part.values.items()},
            loss_of_lock={names[kind]: flags for kind, flags in part.loss_of_lock.items()},
        )

    return replace(file, systems={system: renamed(system, part) for system, part in file.systems.items()})


def useful_types(systems: str, system: str, kinds: Iterable[str]) -> list[str]:
    """Select the observation types that could give delays of the constellations in `systems`."""
    if system not in systems:
        return []
    names = {kind: standard_name(system, kind) for kind in kinds}
    bands = set(CARRIERS_HZ[system])
    if system == "E" and {"L1", "L5", "L7"} <= {kind[:2] for kind in names if len(kind) == 3}:
        bands -= {"6", "8"}  # They would never be chosen, and reading them takes time.
    return [kind for kind, name in names.items() if name[:1] in ("L", "C") and name[1:2] in bands]


def band_counts(values: Mapping[str, Floats], records: int) -> Bytes:
    """In how many bands each record holds a phase."""
    bands = np.zeros(records, dtype=np.uint16)
    for kind, column in values.items():
        if kind[0] == "L" and kind[1].isdigit():
            bands |= np.isfinite(column).astype(np.uint16) << int(kind[1])
    return np.asarray(np.bitwise_count(bands))


def choose_signals(
    system: str,
    values: Mapping[str, Floats],
    time_s: Floats,
    channel: int | None,
    prefer_l5: bool = False,
) -> list[tuple[SignalPair, Bools]]:
    """Pairs of signals for one satellite, each with the samples that it serves.

    The first pair in order of preference that has nearly as many samples as any other serves wherever it
    can. Another stands in only where that one is absent for ten minutes, so the choice does not flicker.
    """
    present = {kind: mask for kind, column in values.items() if np.count_nonzero(mask := np.isfinite(column))}
    options = [
        (phases, both)
        for phases in _phase_pairs(system, tuple(present), channel is not None, prefer_l5)
        if np.count_nonzero(both := present[phases[0]] & present[phases[1]])
    ]
    wide = [option for option in options if carrier_hz(system, option[0][0][1]) > _UPPER_BAND_HZ]
    options = wide or options
    if not options:
        return []
    counts = [np.count_nonzero(both) for _, both in options]
    chosen = [options.pop(next(i for i, count in enumerate(counts) if count >= _GOOD_SHARE * max(counts)))]
    served = chosen[0][1]
    for phases, both in options:
        stand_in = _long_stretches(both & ~served, served, time_s)
        if stand_in.any():
            chosen.append((phases, stand_in))
            served = served | stand_in
    return [(_with_codes(system, phases, present, used, channel or 0), used) for phases, used in chosen]


@lru_cache
def _phase_pairs(
    system: str, kinds: tuple[str, ...], channel_known: bool, prefer_l5: bool
) -> tuple[tuple[str, str], ...]:
    carriers_hz = CARRIERS_HZ[system]
    bands = [band for band in carriers_hz if channel_known or not needs_channel(system, band)]
    if prefer_l5:
        bands.sort(key=lambda band: band not in "15")
    pairs: list[tuple[str, str]] = []
    for two in combinations(bands, 2):
        first, second = sorted(two, key=lambda band: -carriers_hz[band])
        if carriers_hz[first] - carriers_hz[second] >= _LEAST_SEPARATION_HZ:
            pairs += product(
                _by_mode(kinds, f"L{first}", _PHASE_MODES), _by_mode(kinds, f"L{second}", _SECOND_MODES)
            )
    return tuple(pairs)


@lru_cache
def _by_mode(kinds: tuple[str, ...], start: str, modes: str) -> tuple[str, ...]:
    """The phases or the codes of one band, best first."""
    own = (kind for kind in kinds if kind[:2] == start)
    return tuple(sorted(own, key=lambda kind: (kind[2:] not in modes, modes.find(kind[2:]), kind)))


def _long_stretches(offered: Bools, served: Bools, time_s: Floats) -> Bools:
    """The offered samples that lie in long stretches with no served sample among them."""
    rows = np.flatnonzero(offered)
    kept = np.zeros(len(offered), dtype=bool)
    if len(rows) > 1:
        apart = (np.diff(np.cumsum(served)[rows]) > 0) | (np.diff(time_s[rows]) >= _LEAST_STAND_IN_S)
        edges = np.flatnonzero(np.concatenate([[True], apart, [True]]))
        long = time_s[rows[edges[1:] - 1]] - time_s[rows[edges[:-1]]] >= _LEAST_STAND_IN_S
        kept[rows] = np.repeat(long, np.diff(edges))
    return kept


def _with_codes(
    system: str, phases: tuple[str, str], present: Mapping[str, Bools], used: Bools, channel: int
) -> SignalPair:
    codes = []
    for phase in phases:
        leading = "WPY" if phase[1] == "1" and system in "GR" else phase[2:]
        kinds = _by_mode(tuple(present), f"C{phase[1]}", leading + _SECOND_MODES)
        counts = [np.count_nonzero(present[kind] & used) for kind in kinds]
        good = (k for k, count in zip(kinds, counts, strict=True) if count >= _GOOD_SHARE * max(counts) > 0)
        codes.append(next(good, ""))
    first_hz, second_hz = (carrier_hz(system, phase[1], channel) for phase in phases)
    return SignalPair(phases, (codes[0], codes[1]), (first_hz, second_hz))
