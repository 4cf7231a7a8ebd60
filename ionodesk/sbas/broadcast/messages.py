"""The fields of SBAS L1 messages, and looking up which message a user holds at some time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ionodesk.arrays import Bools, Bytes, Floats, Ints

USABLE_AFTER_S = 1.12
"""From the start of a message's transmission until a user has received all of it."""
_TIME_BITS = 44
_END_OF_TIME_S = 1e10

Excuse = Callable[[Floats, Floats, float], Bools]
"""Whether values that were sent at some times pass as just renewed at others, given their update interval.

No receiver has one. It shows what a user would have had, and so what an outage is due to.
"""


@dataclass(frozen=True, eq=False)
class SbasMessages:
    """Some of one GEO's messages, in order of time. Bits count from 0, the highest first."""

    start_s: Floats
    frames: Bytes
    forget_s: Floats = field(default_factory=lambda: np.empty(0))
    """The starts of the messages at which a user discards all that came before."""

    def __len__(self) -> int:
        return len(self.start_s)

    def take(self, rows: Ints | Bools) -> "SbasMessages":
        """Select messages by their rows."""
        return replace(self, start_s=self.start_s[rows], frames=self.frames[rows])

    def of_type(self, *types: int) -> "SbasMessages":
        """Select messages by their type."""
        return self.take(np.isin(self.frames[:, 1] >> 2, types))

    def field(self, first: int, bits: int, *, signed: bool = False) -> Ints:
        """One field of each message."""
        last = (first + bits - 1) // 8
        value = np.zeros(len(self), dtype=np.int64)
        for byte in self.frames.T[first // 8 : last + 1]:
            value = value << 8 | byte
        value = value >> (8 * last + 8 - first - bits) & (1 << bits) - 1
        return value - (value >> (bits - 1) << bits) if signed else value

    def fields(self, first: int, bits: int, count: int, stride: int = 0, *, signed: bool = False) -> Ints:
        """A field that is repeated every `stride` bits, or back to back. Shape (messages, count)."""
        starts = range(first, first + count * (stride or bits), stride or bits)
        return np.stack([self.field(start, bits, signed=signed) for start in starts], axis=1)


class Timeline:
    """Values that messages gave, each under a key such as a satellite or a grid point.

    `key`, `start_s` and the columns are broadcast together. Entries with a negative key are left out.
    """

    def __init__(
        self, key: ArrayLike, start_s: ArrayLike, forget_s: ArrayLike = (), **columns: ArrayLike
    ) -> None:
        self._forget_s = np.asarray(forget_s, dtype=float)
        key, *values = np.broadcast_arrays(key, start_s, *columns.values())
        kept = key >= 0
        stamps = _stamps(key[kept], values[0][kept] + USABLE_AFTER_S)
        order = np.argsort(stamps, kind="stable")
        # A first entry under no key stands for "nothing yet".
        self._stamps = np.append(-1, stamps[order])
        self._columns = {
            name: np.append(np.nan, column[kept][order])
            for name, column in zip(("start_s", *columns), values, strict=True)
        }

    def __len__(self) -> int:
        return len(self._stamps) - 1

    def latest(
        self, key: ArrayLike, time_s: ArrayLike, timeout_s: ArrayLike = np.inf, excuse: Excuse | None = None,
        interval_s: float = np.inf,
    ) -> dict[str, Floats]:  # fmt: skip
        """Look up the last entry received by each time; NaN if it has timed out or has been discarded.

        Beside the columns and `start_s`, it gives `renewed_s`: the start from which the age counts. That is
        later only under an `excuse`, for which the GEO must renew the value within `interval_s`.
        """
        asked = _stamps(np.maximum(key, 0), time_s)
        rows = np.searchsorted(self._stamps, asked, "right") - 1
        start_s, now_s = self._columns["start_s"][rows], (asked & (1 << _TIME_BITS) - 1) / 1000
        renewed_s = start_s
        if excuse:
            renewed_s = np.where(excuse(start_s, now_s, interval_s), now_s - USABLE_AFTER_S, start_s)
        held = self._stamps[rows] >> _TIME_BITS == key
        held &= now_s - renewed_s - USABLE_AFTER_S <= np.asarray(timeout_s) + 0.0005
        if len(self._forget_s):
            held &= start_s >= last_before_s(self._forget_s, now_s)
        rows = np.where(held, rows, 0)
        entry = {name: column[rows] for name, column in self._columns.items()}
        return entry | {"renewed_s": np.where(held, renewed_s, np.nan)}


def last_before_s(start_s: Floats, time_s: Floats) -> Floats:
    """Give the start of the last of some messages that a user has received by each time; -inf for none."""
    return np.append(-np.inf, start_s)[np.searchsorted(start_s + USABLE_AFTER_S - 0.0005, time_s)]


def _stamps(key: ArrayLike, time_s: ArrayLike) -> Ints:
    """Numbers that sort by key and then by the millisecond."""
    milliseconds = np.rint(np.nan_to_num(np.asarray(time_s, dtype=float)).clip(0, _END_OF_TIME_S) * 1000)
    return np.asarray((np.asarray(key, dtype=np.int64) << _TIME_BITS) + milliseconds.astype(np.int64))


def whole(values: Floats) -> Ints:
    """Whole numbers from a `Timeline`, with -1 for NaN."""
    return np.nan_to_num(values, nan=-1).astype(np.int64)


class Masks:
    """The masks of type 1 or 18, by which other messages name satellites or grid points.

    A mask is known by its issue: the IODP, or the band with the IODI. A new issue does not end the old one,
    which serves its own messages until it times out.
    """

    def __init__(self, sent: SbasMessages, issue: Ints, bits: Bools, timeout_s: float) -> None:
        start_s, self._forget_s = sent.start_s, sent.forget_s
        rows = np.column_stack([issue, np.packbits(bits, axis=1)])
        _, first, version = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        self.version: Ints = version.reshape(-1)
        """Of each message. Each distinct mask is a version."""
        self.issue, self.bits = issue[first], bits[first]
        self._timeout_s = timeout_s
        self._by_issue = Timeline(issue, start_s, sent.forget_s, version=self.version)
        self._backwards = Timeline(issue, _END_OF_TIME_S - 2 - start_s, version=self.version, sent_s=start_s)
        self._by_version = Timeline(self.version, start_s, sent.forget_s)
        width = bits.shape[1]
        ranked = np.sort(np.where(self.bits, np.arange(width), width), axis=1)
        self._set_bits = np.pad(np.where(ranked < width, ranked, -1), ((0, 1), (0, 1)), constant_values=-1)

    def named(self, issue: Ints, start_s: Floats) -> Ints:
        """The version that messages mean by an issue; -1 if the user held no such mask when they came."""
        return whole(self._by_issue.latest(issue, start_s + USABLE_AFTER_S, self._timeout_s)["version"])

    def awaited(self, issue: Ints, start_s: Floats, within_s: float) -> tuple[Ints, Floats]:
        """The version and the start of the next mask of an issue; -1 and NaN if none comes in time."""
        later = self._backwards.latest(issue, _END_OF_TIME_S - 2 - start_s + USABLE_AFTER_S, within_s)
        kept = start_s >= last_before_s(self._forget_s, np.nan_to_num(later["sent_s"]) + USABLE_AFTER_S)
        return np.where(kept, whole(later["version"]), -1), np.where(kept, later["sent_s"], np.nan)

    def set_bit(self, version: Ints, slot: Ints) -> Ints:
        """Which bit is a version's n-th set one, both counted from 0; -1 if it has none."""
        return np.asarray(self._set_bits[version, np.minimum(slot, self._set_bits.shape[1] - 1)])

    def held(self, version: Floats, time_s: Floats, excuse: Excuse | None = None) -> Bools:
        """Whether the user still holds a version."""
        timeout_s = self._timeout_s
        mask = self._by_version.latest(whole(version), time_s, timeout_s, excuse, timeout_s / 4)
        return np.isfinite(mask["start_s"])


PRECISION_TIMEOUT_S = 240.0
"""Of types 7, 10, 25 and 28, in a precision approach."""
SLOW_INTERVAL_S = 120.0
"""The longest time between two messages of one content, for these types and for type 1."""

_DEGRADATION = {
    "b_rrc_m": (14, 10, 0.002),
    "c_ltc_lsb_m": (24, 10, 0.002),
    "c_ltc_v1_m_s": (34, 10, 0.00005),
    "i_ltc_v1_s": (44, 9, 1),
    "c_ltc_v0_m": (53, 10, 0.002),
    "i_ltc_v0_s": (63, 9, 1),
    "c_iono_step_m": (107, 10, 0.001),
    "i_iono_s": (117, 9, 1),
    "c_iono_ramp_m_s": (126, 10, 0.000005),
    "rss_udre": (136, 1, 1),
    "rss_iono": (137, 1, 1),
    "c_covariance": (138, 7, 0.1),
}


def degradation_timeline(messages: SbasMessages) -> Timeline:
    """The parameters of type 10, under the key 0."""
    sent = messages.of_type(10)
    values = {name: sent.field(first, bits) * unit for name, (first, bits, unit) in _DEGRADATION.items()}
    return Timeline(0, sent.start_s, sent.forget_s, **values)


def intervals(age_s: Floats, interval_s: Floats) -> Floats:
    """How many whole update intervals have passed. An interval of 0 counts as one second."""
    return np.floor(age_s / np.maximum(interval_s, 1))
