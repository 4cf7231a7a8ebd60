"""What a station's files hold, what they lack, and how good they are."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.delays.joining import SAME_EPOCH_S
from ionodesk.delays.series import GAP_INTERVALS
from ionodesk.delays.settings import DelaySettings, Exclusion
from ionodesk.delays.tracks import StationDelays
from ionodesk.formats.equipment import Equipment
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.orbits import Orbits, nearest_index
from ionodesk.gnss.signals import L1_HZ, SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, to_date

SHORT_ARC_S = 600.0  # Multipath lasts about this long, so a shorter arc cannot average it away.
_PROBES = 300  # Times at which completeness is sampled: enough for a few tenths of a per cent.
_NOTABLE_SHARE = 0.1  # Less is lost at the edges of any day's orbits, and is only counted among the losses.
_GROSS_CODE_M = 20.0  # Beyond any multipath.

Loss = Literal[
    "thinned", "no_orbit", "no_position", "below_mask", "excluded", "wrong_signal", "no_phase",
    "one_frequency", "no_channel", "slips",
]  # fmt: skip
LOSS_NAMES: dict[Loss, str] = {
    "thinned": "Thinned to the interval",
    "no_orbit": "No orbit",
    "no_position": "No position",
    "below_mask": "Below the mask",
    "excluded": "Excluded",
    "wrong_signal": "Wrong signal",
    "no_phase": "No carrier phase",
    "one_frequency": "One frequency",
    "no_channel": "No GLONASS channel",
    "slips": "Slips and gaps",
}
"""Why a satellite's record at an epoch gives no delay, in the order in which the causes are tested."""


@dataclass(frozen=True)
class StationDayQuality:
    """One station on one day of GPS time."""

    date: date
    epochs: int
    coverage: float
    """The share of the day that its epochs cover."""
    samples: int
    missing: tuple[str, ...]
    """Of `orbits`, `carrier phase`, `second frequency` and `position`. It may still have samples."""


@dataclass(frozen=True, eq=False)
class StationSummary:
    """Known for every station, whether or not it gives delays. A figure that is unknown is NaN."""

    station: str
    receiver: str = ""
    interval_s: float = math.nan
    position_m: Floats | None = None
    position_source: str = "none"
    """`header`, `station table`, `code ranges` or `none`."""
    signals: tuple[str, ...] = ()
    """Such as `GPS L1C/L2W`, the most used first."""
    missing: tuple[str, ...] = ()
    """What keeps some or all observations from becoming delays. Each reads on from the station's name."""
    notices: tuple[str, ...] = ()
    excluded: bool = False
    synthetic: bool = False
    samples: int = 0
    dropped_samples: int = 0
    """Above the mask and on two frequencies, but in arcs too short to be tested."""
    arcs: int = 0
    slips: int = 0
    short_arcs: int = 0
    """Those under ten minutes, which level poorly."""
    slips_per_hour: float = math.nan
    """Summed over the satellites."""
    completeness: float = math.nan
    """The share of the time above the mask, from each day's first epoch to its last, that has delays."""
    multipath_m: float = math.nan
    """RMS of the first code less its phase, the ionosphere and each arc's mean (MP1)."""
    days: tuple[StationDayQuality, ...] = ()
    visibility: Mapping[str, Floats] = field(default_factory=dict)
    """By satellite: the first and last time of each unbroken span of observations, shape (n, 2)."""
    losses: Mapping[Loss, int] = field(default_factory=dict)
    """With `samples`, they add up to the records of the chosen constellations. Only those above zero."""
    equipment: tuple[Equipment, ...] = ()
    two_frequencies: Mapping[str, Floats] = field(default_factory=dict)
    """As `visibility`, for the spans with phases on two frequencies."""


class Gaps:
    """Counts, by constellation and day, the records that cannot become delays."""

    def __init__(self) -> None:
        self._records: Counter[tuple[str, int]] = Counter()
        self._single: Counter[tuple[str, int]] = Counter()
        self._no_phase: Counter[tuple[str, int]] = Counter()
        self._no_orbit: Counter[tuple[str, int]] = Counter()
        self._orbitless: list[str] = []
        self.no_channel: list[str] = []

    def count(self, satellite: str, time_s: Floats, dual: Bools, phased: Bools, located: Bools) -> None:
        """Add one satellite's records: which have two frequencies, which any phase, and which an orbit."""
        start = 0
        while start < len(time_s):
            day = int(time_s[start] // DAY_S)
            end, key = int(time_s.searchsorted((day + 1) * DAY_S)), (satellite[0], day)
            self._records[key] += end - start
            for counter, has in ((self._single, dual), (self._no_phase, phased), (self._no_orbit, located)):
                counter[key] += end - start - int(np.count_nonzero(has[start:end]))
            start = end
        if 2 * np.count_nonzero(located) < len(located) and dual.any():
            self._orbitless.append(satellite)

    def on(self, day: int) -> tuple[str, ...]:
        """Name the orbits and signals that a day lacks."""
        lacks = (("orbits", self._without_orbits()), *self._without_signals().items())
        return tuple(word for word, keys in lacks if any(key[1] == day for key in keys))

    def sentences(self) -> list[str]:
        """What is lacking, and what to do about it."""
        said = []
        without_orbits = self._without_orbits()
        partial = [
            key for key in without_orbits if self._no_orbit[key] < (1 - _NOTABLE_SHARE) * self._records[key]
        ]
        for keys, extent in ((set(without_orbits) - set(partial), ""), (set(partial), "part of ")):
            said += [
                f"has no {systems} orbits for {extent}{dates}. Add navigation or SP3 files that cover them."
                for systems, dates in _by_dates(keys)
            ]
        said += [
            f"has no {what} for {systems} on {dates}."
            for what, keys in self._without_signals().items()
            for systems, dates in _by_dates(keys)
        ]
        if strays := [name for name in self._orbitless if all(name[0] != key[0] for key in without_orbits)]:
            said.append(f"has no orbits for {', '.join(strays)}.")
        if self.no_channel:
            said.append(
                f"has no frequency channel for {', '.join(self.no_channel)}. Add a GLONASS navigation file."
            )
        return said

    def _without_orbits(self) -> list[tuple[str, int]]:
        return [key for key, n in self._no_orbit.items() if n > _NOTABLE_SHARE * self._records[key]]

    def _without_signals(self) -> dict[str, list[tuple[str, int]]]:
        no_phase, single = (
            [key for key, n in counter.items() if n > (1 - _NOTABLE_SHARE) * self._records[key]]
            for counter in (self._no_phase, self._single)
        )
        return {"carrier phase": no_phase, "second frequency": [key for key in single if key not in no_phase]}


def _by_dates(keys: Iterable[tuple[str, int]]) -> list[tuple[str, str]]:
    """Constellations and dates as text, those with the same dates together."""
    wanted = set(keys)
    named: dict[str, list[str]] = defaultdict(list)
    for system, name in SYSTEM_NAMES.items():
        if days := sorted(day for letter, day in wanted if letter == system):
            runs = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
            ends = [dict.fromkeys(str(to_date(day * DAY_S)) for day in run[[0, -1]]) for run in runs]
            named[", ".join(" to ".join(pair) for pair in ends)].append(name)
    return [(" or ".join(filter(None, [", ".join(n[:-1]), n[-1]])), dates) for dates, n in named.items()]


def spans_s(time_s: Floats, interval_s: float) -> Floats:
    """The first and last time of each unbroken run, shape (n, 2)."""
    (gaps,) = (time_s[1:] - time_s[:-1] > GAP_INTERVALS * interval_s).nonzero()
    spans = np.empty((len(gaps) + 1, 2))
    spans[0, 0], spans[1:, 0] = time_s[0], time_s[gaps + 1]
    spans[:-1, 1], spans[-1, 1] = time_s[gaps], time_s[-1]
    return spans


def not_excluded(rules: Sequence[Exclusion], satellite: str, time_s: Floats) -> Bools:
    """The times of a satellite that none of a station's exclusions takes."""
    kept = np.ones(len(time_s), dtype=bool)
    for rule in rules:
        if rule.satellite in ("", satellite):
            start_s = -np.inf if rule.start is None else rule.start
            kept &= (time_s < start_s) | (time_s > (np.inf if rule.end is None else rule.end))
    return kept


def station_days(
    times_s: Floats, interval_s: float, delays: StationDelays | None, gaps: Gaps, unplaced: bool
) -> tuple[StationDayQuality, ...]:
    """A record for each day that has epochs."""
    days, epochs = np.unique(times_s // DAY_S, return_counts=True)
    edges_s = np.append(days * DAY_S, np.inf)
    samples = np.zeros(len(days), dtype=np.int64)
    for track in delays.tracks.values() if delays else ():
        samples += np.diff(np.searchsorted(track.time_s, edges_s))
    return tuple(
        StationDayQuality(
            to_date(day * DAY_S),
            int(count),
            min(1.0, float(count * np.nan_to_num(interval_s) / DAY_S)),
            int(own),
            gaps.on(int(day)) + (("position",) if unplaced else ()),
        )
        for day, count, own in zip(days, epochs, samples, strict=True)
    )


def signals_used(delays: StationDelays) -> tuple[str, ...]:
    """Name the signals in use, such as `GPS L1C/L2W`, by constellation and then by use."""
    samples: Counter[tuple[str, str]] = Counter()
    for track in delays.tracks.values():
        for number, count in enumerate(np.bincount(track.arc)):
            samples[track.satellite[0], str(track.signals[number])] += int(count)
    ranked = sorted(samples, key=lambda key: (list(SYSTEM_NAMES).index(key[0]), -samples[key]))
    return tuple(f"{SYSTEM_NAMES[system]} {signals}" for system, signals in ranked)


def short_arcs(delays: StationDelays) -> int:
    """The number of arcs under ten minutes."""
    least = SHORT_ARC_S / delays.interval_s
    return sum(int(np.count_nonzero(np.bincount(track.arc) < least)) for track in delays.tracks.values())


def multipath_m(delays: StationDelays) -> float:
    """MP1: the RMS of P1 - phi1 - 2 I1 about each arc's level, without gross errors of over 20 m."""
    total_m2, count = 0.0, 0
    for track in delays.tracks.values():
        scale = np.array([2 * (L1_HZ / pair.carriers_hz[0]) ** 2 for pair in track.signals.values()])
        error_m = (track.cmc_delay_m - track.delay_m) * scale[track.arc]
        error_m = error_m[np.abs(error_m) < _GROSS_CODE_M]
        total_m2, count = total_m2 + float(error_m @ error_m), count + len(error_m)
    return math.sqrt(total_m2 / count) if count else math.nan


def completeness(
    delays: StationDelays,
    times_s: Floats,
    orbits: Orbits,
    settings: DelaySettings,
    observed: Iterable[str] = (),
    without_orbit: int = 0,
) -> float:
    """Delays found over those the orbits promise, at 300 times from each day's first epoch to its last.

    The `observed` satellites count even if they give no delays, and so do the records `without_orbit`.
    """
    interval_s = delays.interval_s
    days = np.flatnonzero(np.diff(times_s // DAY_S, prepend=-1, append=-1))
    first_s, last_s = times_s[days[:-1]], times_s[days[1:] - 1]
    ends = np.cumsum(np.round((last_s - first_s) / interval_s) + 1)  # Epochs due by the end of each day.
    probes = np.unique(np.round(np.linspace(1, ends[-1], _PROBES)))
    day = np.searchsorted(ends, probes)
    probes_s = last_s[day] - (ends[day] - probes) * interval_s
    satellites = sorted({*delays.tracks, *observed})
    satellites_m = np.array([orbits.positions_m(satellite, probes_s) for satellite in satellites])
    in_view = elevation_azimuth_deg(delays.position_m, satellites_m)[0] >= settings.mask_deg
    expected, recorded = without_orbit * len(probes) / ends[-1], 0
    for satellite, visible in zip(satellites, in_view, strict=True):
        due_s = probes_s[visible & not_excluded(settings.exclusions, satellite, probes_s)]
        expected += len(due_s)
        if track := delays.tracks.get(satellite):
            off_s = np.abs(track.time_s[nearest_index(track.time_s, due_s)] - due_s)
            recorded += int(np.count_nonzero(off_s <= interval_s / 2 + SAME_EPOCH_S))
    return float(recorded / expected) if expected else math.nan
