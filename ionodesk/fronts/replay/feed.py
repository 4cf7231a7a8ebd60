"""Recorded measurements, handed out one epoch at a time, as the receivers made them.

Nothing here is cleaned or levelled, since both look ahead.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.delays.series import Series
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.shell import pierce_point_deg

CLOCK_STEP_S = 0.01
"""Times are rounded to this, since receivers with free clocks stamp one instant milliseconds apart."""

_BLOCK_SAMPLES = 100_000
"""Samples are sorted into epochs so many at a time, which keeps the memory small."""
_COLUMNS = 9
"""Of `StationFeed.values`."""


@dataclass(frozen=True, eq=False)
class FeedStation:
    """What is known of a station before it sends anything."""

    name: str
    position_m: Floats
    interval_s: float
    codes: tuple[str, ...] = ()
    """The two codes that it tracks most. A satellite's bias cancels only between stations with the same."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A channel is one satellite at one station: station * len(satellites) + satellite."""

    receivers: tuple[FeedStation, ...]
    satellites: tuple[str, ...]

    @property
    def channels(self) -> int:
        """The number of channels: one for each receiver and satellite."""
        return len(self.receivers) * len(self.satellites)

    @property
    def intervals_s(self) -> Floats:
        """The sampling interval of each channel."""
        return np.repeat([receiver.interval_s for receiver in self.receivers], len(self.satellites))

    def split(self, channel: int) -> tuple[FeedStation, str]:
        """A channel's station and satellite."""
        station, satellite = divmod(channel, len(self.satellites))
        return self.receivers[station], self.satellites[satellite]


@dataclass(frozen=True, eq=False)
class FeedEpoch:
    """The measurements of one instant, a value for each channel that has one. They are those of `Series`."""

    time_s: float
    channel: Ints
    lock_lost: Bools
    phase_delay_m: Floats
    code_delay_m: Floats
    wide_lane_m: Floats
    free_step_m: Floats
    elevation_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats


@dataclass(frozen=True, eq=False)
class StationFeed:
    """One station's samples in order of time."""

    receiver: FeedStation
    satellites: tuple[str, ...]
    time_s: Floats
    values: Floats
    """A column for each sample: its place in `satellites`, then the fields of `FeedEpoch` after `channel`."""


def record(
    receiver: FeedStation, all_series: Sequence[Series], span_s: tuple[float, float] = (-np.inf, np.inf)
) -> StationFeed:
    """A station's uncleaned series within a span."""
    satellites = tuple(sorted({series.satellite for series in all_series}))
    lat_deg, lon_deg, _ = geodetic(receiver.position_m)
    times_s, blocks = [np.empty(0)], [np.empty((_COLUMNS, 0))]
    for series in all_series:
        rows = (series.time_s >= span_s[0]) & (series.time_s <= span_s[1])
        elevation_deg = series.elevation_deg[rows]
        measured = (series.phase_delay_m, series.code_delay_m, series.wide_lane_m, series.free_step_m)
        columns = [
            np.full(len(elevation_deg), satellites.index(series.satellite)),
            ~series.linked[rows],  # The first sample on another pair of signals is not linked either.
            *(values[rows] for values in measured),
            elevation_deg,
            *pierce_point_deg(lat_deg, lon_deg, elevation_deg, series.azimuth_deg[rows]),
        ]
        blocks.append(np.array(columns, dtype=float))
        times_s.append(np.rint(series.time_s[rows] / CLOCK_STEP_S) / round(1 / CLOCK_STEP_S))
    tracked = Counter[tuple[str, ...]]()
    for series in all_series:
        if series.satellite.startswith("G"):
            tracked[tuple(filter(None, series.signals.codes))] += len(series.time_s)
    receiver = replace(receiver, codes=max(tracked, key=tracked.__getitem__, default=()))
    time_s = np.concatenate(times_s)
    order = np.argsort(time_s, kind="stable")
    return StationFeed(receiver, satellites, time_s[order], np.hstack(blocks)[:, order])


class Feed:
    """A network's recordings as a sequence of epochs."""

    def __init__(self, recordings: Sequence[StationFeed]) -> None:
        self._recordings = sorted(recordings, key=lambda each: each.receiver.name)
        satellites = tuple(sorted({name for each in recordings for name in each.satellites}))
        self.layout = Layout(tuple(each.receiver for each in self._recordings), satellites)
        self.time_s: Floats = np.empty(0)
        for each in recordings:
            self.time_s = np.union1d(self.time_s, each.time_s[np.diff(each.time_s, prepend=-np.inf) > 0])

    def __iter__(self) -> Iterator[FeedEpoch]:
        satellites, samples = self.layout.satellites, sum(len(each.time_s) for each in self._recordings)
        channels = [
            index * len(satellites) + np.searchsorted(satellites, each.satellites)
            for index, each in enumerate(self._recordings)
        ]
        count = max(1, len(self.time_s) * _BLOCK_SAMPLES // max(samples, 1))
        for first in range(0, len(self.time_s), count):
            yield from self._block(self.time_s[first : first + count], channels)

    def _block(self, epochs_s: Floats, channels: Sequence[Ints]) -> Iterator[FeedEpoch]:
        parts = []
        for each, own in zip(self._recordings, channels, strict=True):
            rows = slice(
                each.time_s.searchsorted(epochs_s[0]), each.time_s.searchsorted(epochs_s[-1], "right")
            )
            parts.append((each.time_s[rows], own[each.values[0, rows].astype(int)], each.values[1:, rows]))
        time_s, channel, values = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        order = np.lexsort((channel, time_s))
        channel, values = channel[order], values[:, order]
        edges = [*np.searchsorted(time_s[order], epochs_s).tolist(), len(order)]
        for index, at_s in enumerate(epochs_s.tolist()):
            rows = slice(edges[index], edges[index + 1])
            yield FeedEpoch(at_s, channel[rows], values[0, rows] > 0, *values[1:, rows])
