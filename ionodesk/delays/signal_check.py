"""Whether each phase is on the carrier that its label names.

A phase in cycles, times its true wavelength, follows the code range. With a wrong wavelength it drifts off by
a share of the range rate, which is metres a second, and that drift would pass for a storm.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.delays.signal_choice import with_standard_names
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.gnss.signals import CARRIERS_HZ, LIGHT_M_S, SYSTEM_NAMES, carrier_hz, needs_channel

_LAG_S = 120.0  # Over this long, code noise is small beside the drift of a wrong wavelength.
_LEAST_STEPS = 8  # A short file is cut into this many, so that a median has a meaning.
_DRIFT_M_S = 0.5  # Twice the delay rate: six times what the 2003 storm held for minutes, let alone a pass.
_WILD_M_S = 2.0  # No ionosphere keeps two phases, or a phase and a code, parting this fast.
_CODE_NOISE_M = 5.0  # Of a step of the code near the horizon.
_CONTRAST = 3.0  # How much better another carrier must fit than all the rest.
_CHANNELS = range(-7, 14)
_CHANNEL_SHARE = 0.005  # How far a GLONASS channel can lie from the middle of its band.
_CHANNEL_RANGE_RATE_M_S = 100.0  # A slower satellite shows too little of its wavelength.
_CHANNEL_DOUBT = 0.25  # Of a channel: the estimate and its scatter must both be this near a whole one.
_LEAST_CHANNEL_STEPS = 4
_LEFT_OUT = ""
_GONE = "It is left out"


def with_checked_signals(file: Observations) -> Observations:
    """The file with RINEX 3 names, and each phase under its true band or left out: see `relabelled`."""
    if file.relabelled is not None:
        return file
    file = with_standard_names(file)
    relabelled: dict[str, list[str]] = defaultdict(list)
    systems = dict(file.systems)
    for system, part in file.systems.items():
        if system in CARRIERS_HZ and len(part.prn) and len(file.times_s) > 1:
            bands = _true_bands(system, _Steps(part, file.times_s))
            systems[system] = _moved(system, part, bands, relabelled) if bands else part
    return replace(file, systems=systems, relabelled={cause: tuple(own) for cause, own in relabelled.items()})


def with_signals_left_out(file: Observations) -> set[str]:
    """The satellites that lost a phase in the check."""
    return {name for cause, own in (file.relabelled or {}).items() if _GONE in cause for name in own}


def measured_channel(values: Mapping[str, Floats], time_s: Floats) -> int | None:
    """A GLONASS satellite's frequency channel, if its samples show it beyond doubt.

    The wide-lane phase and the narrow-lane code hold the same ionosphere, so their ratio is the wavelength.
    """
    columns = [_fullest(values, start) for start in ("L1", "L2", "C1", "C2")]
    if len(time_s) < 2 or any(column is None for column in columns):
        return None
    rows = slice(None, None, _stride(time_s))
    l1, l2, code1_m, code2_m = (np.diff(column[rows]) for column in columns if column is not None)
    f1, f2 = (carrier_hz("R", band) for band in "12")
    range_m = (f1 * code1_m + f2 * code2_m) / (f1 + f2)
    fast = (np.abs(range_m) > _CHANNEL_RANGE_RATE_M_S * np.diff(time_s[rows])) & np.isfinite(l1 - l2)
    if np.count_nonzero(fast) < _LEAST_CHANNEL_STEPS:
        return None
    spacing_hz = carrier_hz("R", "1", 1) - carrier_hz("R", "2", 1) - (f1 - f2)
    channels = (LIGHT_M_S * (l1 - l2)[fast] / range_m[fast] - (f1 - f2)) / spacing_hz
    channel = round(float(np.median(channels)))
    return (
        channel if channel in _CHANNELS and np.median(np.abs(channels - channel)) < _CHANNEL_DOUBT else None
    )


def _fullest(values: Mapping[str, Floats], start: str) -> Floats | None:
    columns = [column for kind, column in sorted(values.items()) if kind.startswith(start)]
    return max(columns, key=lambda column: np.count_nonzero(np.isfinite(column)), default=None)


def _stride(time_s: Floats) -> int:
    step_s = float(np.median(np.diff(time_s)))
    return max(1, min(round(_LAG_S / step_s), len(time_s) // _LEAST_STEPS))


class _Steps:
    """The change of a constellation's code range and of each phase, about every two minutes."""

    def __init__(self, part: SystemObservations, times_s: Floats) -> None:
        stride = _stride(times_s)
        rows = np.flatnonzero(part.epoch % stride == 0)
        rows = rows[np.argsort(part.prn[rows].astype(np.int16), kind="stable")]
        follows = (np.diff(part.prn[rows]) == 0) & (np.diff(part.epoch[rows]) == stride)
        before, after = rows[:-1][follows], rows[1:][follows]
        self.prn: Ints = part.prn[after]
        self.span_s = times_s[part.epoch[after]] - times_s[part.epoch[before]]
        self.range_m = np.full(len(after), np.nan)
        self.cycles: dict[str, Floats] = {}
        self.holders: dict[str, Ints] = {}
        for kind, column in sorted(part.values.items()):
            change = column[after] - column[before]
            if kind[0] == "C":
                self.range_m = np.where(np.isnan(self.range_m), change, self.range_m)
            elif kind[0] == "L":
                self.cycles[kind] = change
                self.holders[kind] = np.flatnonzero(np.bincount(part.prn[np.isfinite(column)]))

    def suspects(self, system: str, kind: str) -> list[int]:
        """The satellites whose phase mostly drifts from the code, or has no code to be held against."""
        off_m = np.abs(self.cycles[kind] * (LIGHT_M_S / carrier_hz(system, kind[1])) - self.range_m)
        limit_m = _DRIFT_M_S * self.span_s + _CODE_NOISE_M * (self.span_s < _LAG_S / 2)
        if needs_channel(system, kind[1]):
            limit_m += _CHANNEL_SHARE * np.abs(self.range_m)
        tested = np.isfinite(self.cycles[kind])
        votes = np.bincount(self.prn[tested], np.where(off_m[tested] <= limit_m[tested], -1, 1))
        return list(np.flatnonzero(votes > 0).tolist())

    def misfits_m_s(self, system: str, kind: str, prn: int) -> dict[str, float]:
        """For each band, how fast the phase would drift from the code if it were of that band."""
        own = self.prn == prn
        return {
            band: min(
                self._median_m_s(self.cycles[kind][own] * LIGHT_M_S / hz - self.range_m[own], own)
                for hz in {carrier_hz(system, band, channel) for channel in _CHANNELS}
            )
            for band in CARRIERS_HZ[system]
        }

    def parts_from_others(self, system: str, kind: str, prn: int) -> bool:
        """Whether it runs wildly off the satellite's other bands. If not, the fault is the code's."""
        own = self.prn == prn
        metres = {
            other: cycles[own] * LIGHT_M_S / carrier_hz(system, other[1])
            for other, cycles in self.cycles.items()
            if other[1] in CARRIERS_HZ[system]
        }
        apart = (
            self._median_m_s(metres[kind] - m, own) for other, m in metres.items() if other[1] != kind[1]
        )
        return min(apart, default=np.inf) > _WILD_M_S and any(
            np.isfinite(metres[kind] - m).any() for other, m in metres.items() if other[1] != kind[1]
        )

    def _median_m_s(self, off_m: Floats, own: np.ndarray) -> float:
        rates_m_s = np.abs(off_m / self.span_s[own])[np.isfinite(off_m)]
        return float(np.median(rates_m_s)) if len(rates_m_s) else np.inf


def _true_bands(system: str, steps: _Steps) -> dict[int, dict[str, str]]:
    """By satellite, the phases whose label is wrong, each with its true band or `_LEFT_OUT`."""
    wrong: dict[int, dict[str, str]] = defaultdict(dict)
    for kind in steps.cycles:
        if kind[1] in CARRIERS_HZ[system] and (suspects := steps.suspects(system, kind)):
            for prn, band in _verdicts(system, kind, steps, suspects):
                if band != kind[1]:
                    wrong[prn][kind] = band
    return wrong


def _verdicts(system: str, kind: str, steps: _Steps, suspects: list[int]) -> Iterator[tuple[int, str]]:
    """A satellite that hardly moves, or is seen briefly, cannot show its carrier: it follows the others."""
    misfits = {prn: steps.misfits_m_s(system, kind, prn) for prn in steps.holders[kind].tolist()}
    decided: dict[int, str] = {}
    for prn, own in misfits.items():
        best, second = sorted(own, key=own.__getitem__)[:2]
        rival = second if best == kind[1] else kind[1]
        if own[best] < _WILD_M_S and own[rival] > max(_CONTRAST * own[best], _DRIFT_M_S):
            decided[prn] = best if best == kind[1] or prn in suspects else kind[1]
        elif prn in suspects and own[kind[1]] > _WILD_M_S and steps.parts_from_others(system, kind, prn):
            decided[prn] = _LEFT_OUT
    yield from decided.items()
    found = set(decided.values()) - {_LEFT_OUT}
    for prn, own in misfits.items():
        if prn not in decided and found - {kind[1]}:
            best, *others = sorted(sorted(found), key=own.__getitem__)
            clear = all(own[other] > _CONTRAST * own[best] for other in others)
            yield prn, best if clear else _LEFT_OUT


def _moved(
    system: str,
    part: SystemObservations,
    wrong: Mapping[int, Mapping[str, str]],
    relabelled: dict[str, list[str]],
) -> SystemObservations:
    """The records with each wrong phase, and the codes that go with it, under the true band."""
    values = {kind: column.copy() for kind, column in part.values.items()}
    loss_of_lock = {kind: flags.copy() for kind, flags in part.loss_of_lock.items()}
    for prn, bands in sorted(wrong.items()):
        rows = np.flatnonzero(part.prn == prn)
        held = [kind for kind, column in part.values.items() if np.isfinite(column[rows]).any()]
        moves: dict[str, str] = {}
        for phase, band in bands.items():
            here = [kind for kind in held if kind[1] == phase[1] and kind[0] in "LC"]
            whole_band = all(kind in bands for kind in here if kind[0] == "L")
            # Where two phases have changed places, nothing tells whether their codes have too.
            swapped = any(other[1] == band and to == phase[1] for other, to in bands.items())
            # A copy of another band's phase shares its epochs; a later file's true label does not.
            taken = any(
                kind[:2] == f"L{band}"
                and kind not in bands
                and np.isfinite(part.values[kind][rows] + part.values[phase][rows]).any()
                for kind in held
            )
            to = _LEFT_OUT if swapped or taken else band
            moves |= {kind: to for kind in here if kind[2:] == phase[2:] or (whole_band and kind[0] == "C")}
            relabelled[_cause(system, phase, band, corrected=bool(to))].append(f"{system}{prn:02d}")
        for kind in moves:
            values[kind][rows] = np.nan
        for kind, band in moves.items():
            if band:
                name = kind[0] + band + ("I" if system == "C" and band in "267" else kind[2:])
                given = rows[np.isfinite(part.values[kind][rows])]
                values.setdefault(name, np.full(len(part.prn), np.nan))[given] = part.values[kind][given]
                if kind in part.loss_of_lock:
                    flags = loss_of_lock.setdefault(name, np.zeros(len(part.prn), np.uint8))
                    flags[given] = part.loss_of_lock[kind][given]
    return replace(part, values=values, loss_of_lock=loss_of_lock)


def _cause(system: str, phase: str, band: str, *, corrected: bool) -> str:
    """Say what is wrong with a phase, in words that go between the station's name and the satellites'."""
    lead = f"has a {SYSTEM_NAMES[system]} phase labelled {phase} that"
    if not band:
        return f"{lead} cannot be shown to be on that carrier. {_GONE} for"
    true_mhz, said_mhz = (CARRIERS_HZ[system][each] / 1e6 for each in (band, phase[1]))
    done = f"It is read as band {band}" if corrected else _GONE
    return f"{lead} is on {true_mhz:.7g} MHz, not on {said_mhz:.7g} MHz. {done} for"
