"""Nominal gradients as sums that can be added up: a histogram of their sizes, and a few moments."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from pydantic import ConfigDict, with_config

from ionodesk.arrays import Floats, Ints
from ionodesk.gradients.samples import GradientSamples
from ionodesk.stats.overbound import TAIL_START

_LEAST_MM_KM, _RATIO, _CLASSES = 0.05, 1.03, 340
_TOPS_MM_KM = _LEAST_MM_KM * _RATIO ** np.arange(_CLASSES)
"""A sample counts as the top of its class, which is at most 3 % more. So the tails stay overbounded."""
_SQUARES, _ERROR_SQUARES, _AXIS_COS, _AXIS_SIN = range(_CLASSES, _CLASSES + 4)
COLUMNS = _CLASSES + 4
STATIONS, SATELLITES = 0, 1
"""The kinds of pairs: two stations on one satellite, and two satellites at one station."""
USED, HIDDEN, CHANGING = 0, 1, 2
"""Whether the errors leave a pair's gradients visible. Where they do not, the part that changes within the
arcs is counted too: no error of levelling or bias can explain it."""


@dataclass(frozen=True, eq=False)
class Gradients:
    """The sizes of some vertical gradients."""

    sums: Floats
    """The count in each class of size, and then the moments."""

    @property
    def samples(self) -> int:
        """The number of gradients."""
        return int(self.sums[:_CLASSES].sum())

    @property
    def rms_mm_km(self) -> float:
        """The scatter of the gradients about zero."""
        return self._root_mean(_SQUARES)

    @property
    def error_mm_km(self) -> float:
        """How far the errors of levelling, biases and phases may have moved them."""
        return self._root_mean(_ERROR_SQUARES)

    @property
    def error_share(self) -> float:
        """The part of the variance, 0 to 1, that is in doubt."""
        whole = self.sums[_SQUARES] + self.sums[_ERROR_SQUARES]
        return float(self.sums[_ERROR_SQUARES] / whole) if whole else 0.0

    @property
    def one_sidedness(self) -> float:
        """0 if the pairs lie in all directions alike, and 1 if they all lie along one line."""
        return float(np.hypot(self.sums[_AXIS_COS], self.sums[_AXIS_SIN]) / max(self.samples, 1))

    @property
    def overbound_mm_km(self) -> float:
        """The least sigma, never below the RMS, whose Gaussian bounds the CCDF from one sigma outward."""
        from scipy.special import ndtri

        size, exceeded = self.ccdf()
        # A class that reaches from the core into the tail has a sample at the tail's start.
        tail = np.append(exceeded[1:], 0.0) < 2 * TAIL_START
        quantile = -ndtri(np.minimum(exceeded[tail] / 2, TAIL_START))
        return float(np.max(size[tail] / quantile, initial=self.rms_mm_km))

    @property
    def bound_mm_km(self) -> float:
        """The overbound plus the error. They add plainly, since a fitted offset can absorb ionosphere."""
        return self.overbound_mm_km + self.error_mm_km

    def ccdf(self) -> tuple[Floats, Floats]:
        """Give each size that occurs, and the fraction of the samples that are at least so large."""
        held = np.flatnonzero(self.sums[:_CLASSES])
        return _TOPS_MM_KM[held], np.cumsum(self.sums[held][::-1])[::-1] / max(self.samples, 1)

    def _root_mean(self, column: int) -> float:
        return float(np.sqrt(self.sums[column] / self.samples)) if self.samples else np.nan


def new_table(distances: int) -> Floats:
    """Make empty sums for each local hour, kind of pair, status, and range of distances."""
    return np.zeros((24, 2, 3, distances, COLUMNS))


def count(table: Floats, cell: Ints, samples: GradientSamples) -> None:
    """Add samples to a table, each at the flat index of its cell."""
    size = np.abs(samples.gradient_mm_km)
    classes = np.ceil(np.log(np.maximum(size, _LEAST_MM_KM) / _LEAST_MM_KM) / np.log(_RATIO))
    rows = table.reshape(-1, COLUMNS)
    np.add.at(rows.ravel(), cell * COLUMNS + np.minimum(classes, _CLASSES - 1).astype(np.int64), 1.0)
    east, north = (samples.apart_km / np.hypot(*samples.apart_km.T)[:, None]).T
    moments = (
        size**2,
        samples.error_mm_km**2,
        east**2 - north**2,
        2 * east * north,
    )
    for column, values in enumerate(moments, _CLASSES):
        rows[:, column] += np.bincount(cell, values, len(rows))


def packed(table: Floats) -> bytes:
    """Compress a table, most of whose cells are empty."""
    rows = table.reshape(-1, COLUMNS)
    held = rows.any(axis=1)
    by_byte = rows[held].astype("<f8").view(np.uint8).reshape(-1, 8).T  # Most bytes of a count are zero.
    return zlib.compress(held.tobytes() + by_byte.tobytes(), 1)


def unpacked(content: bytes, distances: int) -> Floats:
    """Give back the table that `packed` took."""
    table, raw = new_table(distances), np.frombuffer(zlib.decompress(content), np.uint8)
    rows = table.reshape(-1, COLUMNS)
    by_byte = raw[len(rows) :].reshape(8, -1)
    rows[raw[: len(rows)] > 0] = by_byte.T.copy().view("<f8").reshape(-1, COLUMNS)
    return table


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True)
class GradientSums:
    """The nominal gradients of a day, or of a run of days within one month."""

    dates: tuple[date, ...]
    edges_km: tuple[float, ...]
    """Of the ranges of distances."""
    regions: Mapping[str, bytes]
    """A packed table for each part of the network, so that a calm part does not dilute a rough one."""
    stations: Mapping[str, tuple[float, float]]
    """The latitude and longitude of those that gave samples."""
    synthetic: bool

    def tables(self) -> Iterator[Floats]:
        """Unpack the table of each region."""
        return (unpacked(self.regions[name], len(self.edges_km) - 1) for name in sorted(self.regions))


def periods_of(days: Iterable[GradientSums], gap_days: int) -> tuple[GradientSums, ...]:
    """Add up days, which must come in order. A period ends with its month, or at a longer gap."""
    periods, run = [], list[GradientSums]()
    for day in days:
        last, first = run[-1].dates[-1] if run else day.dates[0], day.dates[0]
        if abs((first - last).days) > gap_days or (first.year, first.month) != (last.year, last.month):
            periods.append(_added(run))
            run = []
        run.append(day)
    return (*periods, _added(run)) if run else ()


def _added(days: list[GradientSums]) -> GradientSums:
    if len(days) == 1:
        return days[0]
    distances, regions = len(days[0].edges_km) - 1, {}
    for name in sorted({name for day in days for name in day.regions}):
        table = new_table(distances)
        for day in days:
            if name in day.regions:
                table += unpacked(day.regions[name], distances)
        regions[name] = packed(table)
    return GradientSums(
        tuple(sorted({each for day in days for each in day.dates})),
        days[0].edges_km,
        regions,
        {name: place for day in days for name, place in day.stations.items()},
        any(day.synthetic for day in days),
    )
