"""One GEO's corrections of the GPS clocks and orbits, with their variances, for a precision approach."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gnss.signals import LIGHT_M_S
from ionodesk.gnss.time import DAY_S
from ionodesk.sbas.broadcast.messages import (
    PRECISION_TIMEOUT_S,
    USABLE_AFTER_S,
    Masks,
    SbasMessages,
    Timeline,
    degradation_timeline,
    intervals,
    whole,
)

GPS = tuple(f"G{prn:02d}" for prn in range(1, 33))
"""The satellites along the last axis of every array here."""
UDRE_VARIANCES_M2 = np.array([
    0.0520, 0.0924, 0.1444, 0.2830, 0.4678, 0.8315, 1.2992, 1.8709, 2.5465, 3.3260, 5.1968, 20.787, 230.9661,
    2078.695, np.nan, np.nan,
])  # fmt: skip
MASK_TIMEOUT_S, UDREI_TIMEOUT_S = 600.0, 12.0
_ACCELERATIONS_M_S2 = 1e-3 * np.array(
    [0, 0.05, 0.09, 0.12, 0.15, 0.2, 0.3, 0.45, 0.6, 0.9, 1.5, 2.1, 2.7, 3.3, 4.6, 5.8, np.nan]
)
_FAST_TIMEOUTS_S = np.array([120, 120, 102, 90, 90, 78, 66, 54, 42, 30, 30, 18, 18, 18, 12, 12, np.nan])
_SLOTS, _ALARM = 51, 3
_CLOCK_STEP_M = 2.0**-31 * LIGHT_M_S
_AXES = ("x", "y", "z", "clock")
_UPPER = ((0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))

_Entries = dict[str, NDArray[Any]]
HasEphemeris = Callable[[Ints, Ints, Floats], Bools]
"""Whether satellites, by their index in `GPS`, have an ephemeris of these IODEs at these times."""


class SatelliteStatus(IntEnum):
    """Whether a satellite's clock and orbit are corrected. The numbers follow those of `PointStatus`."""

    CORRECTED = 0
    NOT_MONITORED = 5
    DO_NOT_USE = 6
    UDRE_TOO_LARGE = 7
    TIMED_OUT = 8
    NO_EPHEMERIS = 9


@dataclass(frozen=True, eq=False)
class SatelliteCorrections:
    """Shape (epochs, satellites); NaN, or -1, where a user holds no such value."""

    status: Ints
    udrei: Ints
    fast_m: Floats
    """To be added to the pseudorange. It has been carried forward by its rate."""
    iode: Ints
    long_term_m: Floats
    """Along a last axis: x, y, z and the clock, to be added to those of the ephemeris."""
    eps_fc_m: Floats
    eps_rrc_m: Floats
    eps_ltc_m: Floats
    root_sum_square: Bools
    covariance: Floats
    """Type 28's upper triangular factor, along two last axes."""
    eps_covariance: Floats

    def sigma_m(self, where: tuple[Ints, Ints], delta_udre: Floats) -> Floats:
        """sigma_flt of some epochs and satellites; NaN for those that are not corrected."""
        udre_m = np.sqrt(UDRE_VARIANCES_M2[self.udrei[where]]) * delta_udre
        terms_m = np.array([udre_m, self.eps_fc_m[where], self.eps_rrc_m[where], self.eps_ltc_m[where]])
        sigma_m = np.where(self.root_sum_square[where], np.linalg.norm(terms_m, axis=0), terms_m.sum(axis=0))
        return np.where(self.status[where] == SatelliteStatus.CORRECTED, sigma_m, np.nan)

    def delta_udre(self, where: tuple[Ints, Ints], line_of_sight: Floats) -> Floats:
        """By type 28, along Earth-fixed unit vectors; NaN where it was not sent."""
        direction = np.column_stack([line_of_sight, np.ones(len(line_of_sight))])
        spread = np.linalg.norm(np.einsum("nij,nj->ni", self.covariance[where], direction), axis=1)
        return np.asarray(spread + self.eps_covariance[where])


class SatelliteHistory:
    """All that one GEO said of the GPS satellites: types 1 to 7, 10, 24, 25 and 28."""

    def __init__(self, messages: SbasMessages) -> None:
        sent = messages.of_type(1)
        bits = sent.fields(14, 1, 210).astype(bool)
        self._masks = Masks(sent.start_s, sent.field(224, 2), bits, MASK_TIMEOUT_S)
        self._announced = Timeline(0, sent.start_s, version=self._masks.version)
        self._degradation = degradation_timeline(messages)
        fast = _joined(self._fast_entries(messages))
        self._fast = Timeline(**fast)
        accuracy = {name: fast[name] for name in ("key", "start_s", "udrei")}
        self._udrei = Timeline(**_joined(iter((accuracy, self._integrity_entries(messages.of_type(6))))))
        sent = messages.of_type(7)
        factors = self._slots(sent, sent.field(18, 2), np.arange(_SLOTS))
        self._factors = Timeline(
            **factors, index=sent.fields(22, 4, _SLOTS), latency_s=sent.field(14, 4)[:, None]
        )
        self._long_term = _joined(self._long_term_entries(messages))
        self._covariances = Timeline(**_joined(self._covariance_entries(messages.of_type(28))))

    def _slots(self, sent: SbasMessages, iodp: Ints, slot: Ints) -> _Entries:
        """The satellite in each slot of the mask that the messages name. Slots count from 0."""
        version = self._masks.named(iodp, sent.start_s)[:, None]
        bit = self._masks.set_bit(version, slot)
        key = np.where((slot >= 0) & (slot < _SLOTS) & (bit < len(GPS)), bit, -1)
        return {"key": key, "start_s": sent.start_s[:, None], "version": version}

    def _fast_entries(self, messages: SbasMessages) -> Iterator[_Entries]:
        sent = messages.of_type(0, 2, 3, 4, 5)
        # A GEO under test may put the content of type 2 in its type 0.
        sent = sent.take((sent.field(8, 6) > 0) | sent.frames[:, 2:28].any(axis=1))
        block = np.maximum(sent.field(8, 6) - 2, 0)[:, None]
        yield self._slots(sent, sent.field(16, 2), 13 * block + np.arange(13)) | {
            "iodf": sent.field(14, 2)[:, None],
            "range_m": sent.fields(18, 12, 13, signed=True) * 0.125,
            "udrei": sent.fields(174, 4, 13),
        }
        sent = messages.of_type(24)
        yield self._slots(sent, sent.field(110, 2), 13 * sent.field(112, 2)[:, None] + np.arange(6)) | {
            "iodf": sent.field(114, 2)[:, None],
            "range_m": sent.fields(14, 12, 6, signed=True) * 0.125,
            "udrei": sent.fields(86, 4, 6),
        }

    def _integrity_entries(self, sent: SbasMessages) -> _Entries:
        """Type 6 has no IODP. It holds for the fast corrections of its IODF, and an alarm holds for any."""
        time_s, slot = sent.start_s[:, None], np.arange(_SLOTS)
        bit = self._masks.set_bit(whole(self._announced.latest(0, time_s + 1)["version"]), slot)
        key, iodf = np.where(bit < len(GPS), bit, -1), sent.fields(14, 2, 4)[:, slot // 13]
        applies = (iodf == _ALARM) | (iodf == self._fast.latest(key, time_s + 1)["iodf"])
        return {"key": np.where(applies, key, -1), "start_s": time_s, "udrei": sent.fields(22, 4, _SLOTS)}

    def _long_term_entries(self, messages: SbasMessages) -> Iterator[_Entries]:
        for half, at in ((messages.of_type(25), 14), (messages.of_type(24, 25), 120)):
            sent = half.take(half.field(at, 1) == 0)
            values = [sent.fields(at + 15 + 9 * axis, 9, 2, 51, signed=True) * 0.125 for axis in range(3)]
            values.append(sent.fields(at + 42, 10, 2, 51, signed=True) * _CLOCK_STEP_M)
            yield (
                self._slots(sent, sent.field(at + 103, 2), sent.fields(at + 1, 6, 2, 51) - 1)
                | {"iode": sent.fields(at + 7, 8, 2, 51), "of_day_s": np.array(-1)}
                | dict(zip(_AXES, values, strict=True))
                | {f"{axis}_rate": np.array(0) for axis in _AXES}
            )
            sent = half.take(half.field(at, 1) == 1)
            offsets = sent.fields(at + 15, 11, 4, signed=True) * np.array([0.125] * 3 + [_CLOCK_STEP_M])
            rates = sent.fields(at + 59, 8, 4, signed=True) * np.array([2.0**-11] * 3 + [_CLOCK_STEP_M / 256])
            yield (
                self._slots(sent, sent.field(at + 104, 2), sent.fields(at + 1, 6, 1) - 1)
                | {"iode": sent.fields(at + 7, 8, 1), "of_day_s": 16 * sent.fields(at + 91, 13, 1)}
                | {axis: offsets[:, [index]] for index, axis in enumerate(_AXES)}
                | {f"{axis}_rate": rates[:, [index]] for index, axis in enumerate(_AXES)}
            )

    def _covariance_entries(self, sent: SbasMessages) -> Iterator[_Entries]:
        for at in (16, 121):
            elements = np.hstack([sent.fields(at + 9, 9, 4), sent.fields(at + 45, 10, 6, signed=True)])
            yield (
                self._slots(sent, sent.field(14, 2), sent.fields(at, 6, 1) - 1)
                | {"scale": 2.0 ** (sent.fields(at + 6, 3, 1) - 5)}
                | {f"e{row}{column}": elements[:, [index]] for index, (row, column) in enumerate(_UPPER)}
            )

    def lacking(self, time_s: Floats) -> Ints:
        """At each time, a lacking message type without which no satellite can be used; else 0."""
        factors = self._factors.latest(np.arange(len(GPS)), time_s[:, None], PRECISION_TIMEOUT_S)["index"]
        absent = [
            np.isnan(self._announced.latest(0, time_s, MASK_TIMEOUT_S)["version"]),
            np.isnan(factors).all(axis=1),
            np.isnan(self._degradation.latest(0, time_s, PRECISION_TIMEOUT_S)["start_s"]),
        ]
        return np.select(absent, [1, 7, 10])

    def at(self, time_s: Floats, since_s: Floats, has_ephemeris: HasEphemeris) -> SatelliteCorrections:
        """What a user holds at these times. UDREIs sent before `since_s`, the last gap, are void."""
        time_s, key = time_s[:, None], np.arange(len(GPS))

        def held(timeline: Timeline, timeout_s: Floats | float) -> dict[str, Floats]:
            found = timeline.latest(key, time_s, timeout_s)
            valid = self._masks.held(found["version"], time_s)
            return {name: np.where(valid, values, np.nan) for name, values in found.items()}

        terms = self._degradation.latest(0, time_s, PRECISION_TIMEOUT_S)
        factors = held(self._factors, PRECISION_TIMEOUT_S)
        index = whole(factors["index"])
        fast = held(self._fast, _FAST_TIMEOUTS_S[index])
        age_s = time_s - fast["start_s"]
        rate_m_s, eps_rrc_m = self._range_rate(fast, age_s, index, terms["b_rrc_m"])
        eps_fc_m = _ACCELERATIONS_M_S2[index] * (age_s + factors["latency_s"]) ** 2 / 2

        sent_s = self._long_term["start_s"]
        recent = (sent_s >= time_s.min() - 2 * PRECISION_TIMEOUT_S) & (sent_s <= time_s.max())
        entries = {name: values[recent] for name, values in self._long_term.items()}
        known = has_ephemeris(entries["key"], entries["iode"], entries["start_s"])
        slow = held(Timeline(**entries | {"key": np.where(known, entries["key"], -1)}), PRECISION_TIMEOUT_S)
        long_term_m, eps_ltc_m = _long_term(slow, time_s, terms)
        unmatched = np.isnan(slow["iode"]) & np.isfinite(
            held(Timeline(**entries), PRECISION_TIMEOUT_S)["iode"]
        )

        matrix = held(self._covariances, PRECISION_TIMEOUT_S)
        covariance = np.zeros((*age_s.shape, 4, 4))
        for row, column in _UPPER:
            covariance[..., row, column] = matrix["scale"] * matrix[f"e{row}{column}"]

        accuracy = self._udrei.latest(key, time_s, UDREI_TIMEOUT_S)
        udrei = whole(np.where(accuracy["start_s"] >= since_s[:, None], accuracy["udrei"], np.nan))
        mask = whole(self._announced.latest(0, time_s, MASK_TIMEOUT_S)["version"])[:, 0]
        unlisted = (mask >= 0)[:, None] & ~np.vstack([self._masks.bits, np.ones(210, bool)])[mask, : len(GPS)]
        # Where a GEO sends type 28, a satellite without one has an unknown bound.
        complete = np.isfinite(eps_fc_m + eps_rrc_m + eps_ltc_m + terms["start_s"]) & (udrei >= 0)
        complete &= np.isfinite(matrix["scale"]) | (len(self._covariances) == 0)
        status = np.select(
            [udrei == 15, (udrei == 14) | (unlisted & (udrei < 0)), udrei >= 12, unmatched, ~complete],
            [
                SatelliteStatus.DO_NOT_USE,
                SatelliteStatus.NOT_MONITORED,
                SatelliteStatus.UDRE_TOO_LARGE,
                SatelliteStatus.NO_EPHEMERIS,
                SatelliteStatus.TIMED_OUT,
            ],
        )
        return SatelliteCorrections(
            status,
            udrei,
            fast["range_m"] + rate_m_s * age_s,
            whole(slow["iode"]),
            long_term_m,
            eps_fc_m,
            eps_rrc_m,
            eps_ltc_m,
            np.broadcast_to(terms["rss_udre"] == 1, status.shape),
            covariance,
            terms["c_covariance"] * matrix["scale"],
        )

    def _range_rate(
        self, fast: dict[str, Floats], age_s: Floats, index: Ints, b_rrc_m: Floats
    ) -> tuple[Floats, Floats]:
        """The rate from the last two fast corrections, and its degradation; NaN where they give none."""
        before = self._fast.latest(np.arange(len(GPS)), fast["start_s"] + USABLE_AFTER_S - 0.5)
        apart_s, timeout_s = fast["start_s"] - before["start_s"], _FAST_TIMEOUTS_S[index]
        apart_s[(apart_s > timeout_s) | (age_s > 8 * apart_s) | (before["udrei"] >= 14)] = np.nan
        alarm = (fast["iodf"] == _ALARM) | (before["iodf"] == _ALARM)
        span_s = np.where(alarm, np.abs(apart_s - timeout_s / 2) / 2, timeout_s / 4)
        in_turn = np.where(alarm, span_s == 0, (fast["iodf"] - before["iodf"]) % 3 == 1)
        eps_m = (_ACCELERATIONS_M_S2[index] * span_s + b_rrc_m / apart_s) * age_s * ~in_turn
        steady = index == 0  # The GEO declares that its corrections need no rate.
        return np.where(steady, 0.0, (fast["range_m"] - before["range_m"]) / apart_s), np.where(
            steady, 0.0, eps_m
        )


def _long_term(slow: dict[str, Floats], time_s: Floats, terms: dict[str, Floats]) -> tuple[Floats, Floats]:
    """The correction at these times, and its degradation."""
    since_s = (time_s - slow["of_day_s"] + DAY_S / 2) % DAY_S - DAY_S / 2
    beyond_s = np.maximum(-since_s, since_s - terms["i_ltc_v1_s"])
    moving_m = (beyond_s > 0) * (terms["c_ltc_lsb_m"] + terms["c_ltc_v1_m_s"] * beyond_s)
    still_m = terms["c_ltc_v0_m"] * intervals(time_s - slow["start_s"], terms["i_ltc_v0_s"])
    values_m = np.stack([slow[axis] + slow[f"{axis}_rate"] * since_s for axis in _AXES], axis=-1)
    return values_m, np.where(slow["of_day_s"] >= 0, moving_m, still_m)


def _joined(parts: Iterator[_Entries]) -> _Entries:
    """The entries of several kinds of message as flat columns, without those of no GPS satellite."""
    flat = []
    for part in parts:
        columns = dict(zip(part, np.broadcast_arrays(*part.values()), strict=True))
        flat.append({name: values[columns["key"] >= 0] for name, values in columns.items()})
    return {name: np.concatenate([part[name] for part in flat]) for name in flat[0]}
