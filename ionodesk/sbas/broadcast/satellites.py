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
from ionodesk.sbas.broadcast.hearing import Allowance
from ionodesk.sbas.broadcast.messages import (
    PRECISION_TIMEOUT_S,
    SLOW_INTERVAL_S,
    USABLE_AFTER_S,
    Excuse,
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
_EVERY = np.arange(len(GPS))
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
        """Give delta UDRE by type 28, along Earth-fixed unit vectors; NaN where it was not sent."""
        direction = np.column_stack([line_of_sight, np.ones(len(line_of_sight))])
        spread = np.linalg.norm(np.einsum("nij,nj->ni", self.covariance[where], direction), axis=1)
        return np.asarray(spread + self.eps_covariance[where])


class SatelliteHistory:
    """All that one GEO said of the GPS satellites: types 1 to 7, 10, 24, 25 and 28."""

    def __init__(self, messages: SbasMessages) -> None:
        sent, self._forget_s = messages.of_type(1), messages.forget_s
        bits = sent.fields(14, 1, 210).astype(bool)
        self._masks = Masks(sent, sent.field(224, 2), bits, MASK_TIMEOUT_S)
        self._announced = Timeline(0, sent.start_s, self._forget_s, version=self._masks.version)
        self._degradation = degradation_timeline(messages)
        fast = _joined(self._fast_entries(messages))
        self._fast = self._timeline(fast)
        self._fast_interval_s = _usual_interval_s(fast)
        accuracy = {name: fast[name] for name in ("key", "start_s", "udrei")}
        accuracy = _joined(iter((accuracy, self._integrity_entries(messages.of_type(6), fast))))
        self._udrei = self._timeline(accuracy)
        self._withdrawn = self._timeline(
            {name: each[accuracy["udrei"] >= 14] for name, each in accuracy.items()}
        )
        self._factors = self._timeline(self._factor_entries(messages.of_type(7)))
        self._long_term = _joined(self._long_term_entries(messages))
        self._covariances = self._timeline(_joined(self._covariance_entries(messages.of_type(28))))

    def _timeline(self, entries: _Entries) -> Timeline:
        return Timeline(forget_s=self._forget_s, **entries)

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
            "block": block,
            "iodp": sent.field(16, 2)[:, None],
            "iodf": sent.field(14, 2)[:, None],
            "range_m": sent.fields(18, 12, 13, signed=True) * 0.125,
            "udrei": sent.fields(174, 4, 13),
        }
        sent = messages.of_type(24)
        yield self._slots(sent, sent.field(110, 2), 13 * sent.field(112, 2)[:, None] + np.arange(6)) | {
            "block": sent.field(112, 2)[:, None],
            "iodp": sent.field(110, 2)[:, None],
            "iodf": sent.field(114, 2)[:, None],
            "range_m": sent.fields(14, 12, 6, signed=True) * 0.125,
            "udrei": sent.fields(86, 4, 6),
        }

    def _integrity_entries(self, sent: SbasMessages, fast: _Entries) -> _Entries:
        """Read type 6. It holds for the fast corrections of its IODF, and an alarm holds for any.

        It has no IODP. Its slots are those of the mask that the fast corrections use, which a newer type 1
        does not change.
        """
        time_s, slot = sent.start_s[:, None], np.arange(_SLOTS)
        in_use = Timeline(fast["block"], fast["start_s"], version=fast["version"])
        by_block = in_use.latest(np.arange(4), time_s + 1, _FAST_TIMEOUTS_S[0])
        newest = np.take_along_axis(
            by_block["version"], np.nan_to_num(by_block["start_s"]).argmax(1)[:, None], 1
        )
        version = np.where(np.isnan(by_block["version"]), newest, by_block["version"])
        bit = self._masks.set_bit(whole(version)[:, slot // 13], slot)
        key, iodf = np.where(bit < len(GPS), bit, -1), sent.fields(14, 2, 4)[:, slot // 13]
        applies = (iodf == _ALARM) | (iodf == self._fast.latest(key, time_s + 1)["iodf"])
        return {"key": np.where(applies, key, -1), "start_s": time_s, "udrei": sent.fields(22, 4, _SLOTS)}

    def _factor_entries(self, sent: SbasMessages) -> _Entries:
        """Read type 7, under a key for each satellite and IODP: it serves only corrections of its own."""
        iodp, index = sent.field(18, 2), sent.fields(22, 4, _SLOTS)
        entries = self._slots(sent, iodp, np.arange(_SLOTS))
        in_mask = self._masks.set_bit(entries["version"], np.arange(_SLOTS)) >= 0
        return entries | {
            "key": np.where(entries["key"] >= 0, 4 * entries["key"] + iodp[:, None], -1),
            "index": index,
            "latency_s": sent.field(14, 4)[:, None],
            "shortest_s": np.where(in_mask, _FAST_TIMEOUTS_S[index], np.inf).min(axis=1, keepdims=True),
        }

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

    def lacking(self, time_s: Floats, allowance: Allowance | None = None) -> Ints:
        """At each time, a lacking message type without which no satellite can be used; else 0."""
        excuse = allowance.excuse if allowance else None
        factors = self._factors_at(time_s[:, None], allowance)
        mask = self._announced.latest(0, time_s, MASK_TIMEOUT_S, excuse, SLOW_INTERVAL_S)
        terms = self._degradation.latest(0, time_s, PRECISION_TIMEOUT_S, excuse, SLOW_INTERVAL_S)
        absent = [
            np.isnan(mask["start_s"]),
            np.isnan(factors["index"]).all(axis=1),
            np.isnan(terms["start_s"]),
        ]
        return np.select(absent, [1, 7, 10])

    def _held(
        self, timeline: Timeline, time_s: Floats, excuse: Excuse | None, key: Ints = _EVERY,
        timeout_s: Floats | float = PRECISION_TIMEOUT_S, interval_s: float = SLOW_INTERVAL_S,
    ) -> dict[str, Floats]:  # fmt: skip
        """Look up each satellite's last entry, if neither it nor its mask has timed out."""
        entry = timeline.latest(key, time_s, timeout_s, excuse, interval_s)
        valid = self._masks.held(entry["version"], time_s, excuse)
        return {name: np.where(valid, values, np.nan) for name, values in entry.items()}

    def _factors_at(self, time_s: Floats, allowance: Allowance | None) -> dict[str, Floats]:
        """Look up the type 7 of each satellite's fast corrections. Without those, that of any IODP serves."""
        excuse = allowance.excuse if allowance else None
        iodp = whole(self._fast.latest(_EVERY, time_s, _FAST_TIMEOUTS_S[0])["iodp"])
        by_iodp = [self._held(self._factors, time_s, excuse, 4 * _EVERY + each) for each in range(4)]
        newest = np.nan_to_num([each["start_s"] for each in by_iodp]).argmax(axis=0)
        chosen = newest if allowance and allowance.patient else np.where(iodp >= 0, iodp, newest)
        return {name: np.choose(chosen, [each[name] for each in by_iodp]) for name in by_iodp[0]}

    def at(
        self, time_s: Floats, since_s: Floats, has_ephemeris: HasEphemeris, allowance: Allowance | None = None
    ) -> SatelliteCorrections:
        """Work out what a user holds at these times. `since_s` is the end of the last gap in the messages."""
        time_s, since_s, excuse = time_s[:, None], since_s[:, None], allowance.excuse if allowance else None
        terms = self._degradation.latest(0, time_s, PRECISION_TIMEOUT_S, excuse, SLOW_INTERVAL_S)
        factors = self._factors_at(time_s, allowance)
        index, interval_s = whole(factors["index"]), self._fast_interval_s
        fast = self._held(self._fast, time_s, excuse, _EVERY, _FAST_TIMEOUTS_S[index], interval_s)
        age_s = time_s - fast["renewed_s"]
        eps_fc_m = _ACCELERATIONS_M_S2[index] * (age_s + factors["latency_s"]) ** 2 / 2

        # After a withdrawal, or a gap in the messages, a satellite needs two new fast corrections.
        before = self._fast.latest(_EVERY, fast["start_s"] + USABLE_AFTER_S - 0.5)
        withdrawn = before["start_s"] <= self._withdrawn.latest(_EVERY, time_s)["start_s"]
        rate_m_s, eps_rrc_m = _range_rate(fast, before, age_s, factors, terms["b_rrc_m"])
        restarting = withdrawn | ~(before["start_s"] >= since_s)
        rate_m_s[restarting] = eps_rrc_m[restarting] = np.nan
        if allowance:
            missed = allowance.lost_any(before["start_s"] + interval_s - 1, fast["start_s"] - 1)
            missed |= restarting | (fast["renewed_s"] > fast["start_s"])
            eps_rrc_m[((missed & ~withdrawn) | allowance.patient) & np.isfinite(age_s)] = 0.0
            since_s = np.where(np.isnan(since_s), np.nan, 0.0)

        sent_s = self._long_term["start_s"]
        recent = (sent_s >= time_s.min() - MASK_TIMEOUT_S - PRECISION_TIMEOUT_S) & (sent_s <= time_s.max())
        entries = {name: values[recent] for name, values in self._long_term.items()}
        known = has_ephemeris(entries["key"], entries["iode"], entries["start_s"])
        matched = self._timeline(entries | {"key": np.where(known, entries["key"], -1)})
        slow = self._held(matched, time_s, excuse)
        long_term_m, eps_ltc_m = _long_term(slow, time_s, terms)
        if allowance:  # A correction with rates degrades from its own reference time, whatever its age.
            excused = allowance.lost_any(slow["start_s"], time_s - 2) | allowance.patient
            eps_ltc_m[(eps_ltc_m > 0) & excused] = 0.0
        unmatched = np.isnan(slow["iode"])
        unmatched &= np.isfinite(self._held(self._timeline(entries), time_s, excuse)["iode"])

        matrix = self._held(self._covariances, time_s, excuse)
        covariance = np.zeros((*age_s.shape, 4, 4))
        for row, column in _UPPER:
            covariance[..., row, column] = matrix["scale"] * matrix[f"e{row}{column}"]

        accuracy = self._udrei.latest(_EVERY, time_s, UDREI_TIMEOUT_S, excuse, UDREI_TIMEOUT_S / 2)
        udrei = whole(np.where(accuracy["start_s"] >= since_s, accuracy["udrei"], np.nan))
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
    fast: dict[str, Floats],
    before: dict[str, Floats],
    age_s: Floats,
    factors: dict[str, Floats],
    b_rrc_m: Floats,
) -> tuple[Floats, Floats]:
    """Give the rate from the last two fast corrections, and its degradation; NaN where they give none."""
    index, apart_s = whole(factors["index"]), fast["start_s"] - before["start_s"]
    apart_s[(apart_s > factors["shortest_s"]) | (age_s > 8 * apart_s)] = np.nan
    alarm = (fast["iodf"] == _ALARM) | (before["iodf"] == _ALARM)
    # Whose time-out the degradation takes is not settled, so take the larger result.
    timeouts_s = np.array([_FAST_TIMEOUTS_S[index], factors["shortest_s"]])
    span_s = np.where(alarm, np.abs(apart_s - timeouts_s / 2) / 2, timeouts_s / 4).max(axis=0)
    in_turn = np.where(alarm, span_s == 0, (fast["iodf"] - before["iodf"]) % 3 == 1)
    eps_m = (_ACCELERATIONS_M_S2[index] * span_s + b_rrc_m / apart_s) * age_s * ~in_turn
    steady = index == 0  # The GEO declares that its corrections need no rate.
    return np.where(steady, 0.0, (fast["range_m"] - before["range_m"]) / apart_s), np.where(
        steady, 0.0, eps_m
    )


def _usual_interval_s(fast: _Entries) -> float:
    """Measure the time from one fast correction of a satellite to the next."""
    start_s = np.sort(fast["start_s"][fast["key"] == np.bincount(fast["key"], minlength=1).argmax()])
    return max(float(np.median(np.diff(start_s))), 1.0) if len(start_s) > 1 else 6.0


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
