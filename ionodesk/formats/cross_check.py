"""Reading a file again with georinex, and holding every value against ours."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.arrays import Floats, Ints
from ionodesk.errors import FileError
from ionodesk.formats.files import Content, read_file
from ionodesk.formats.kinds import NETCDF
from ionodesk.formats.observations import Observations, SystemObservations
from ionodesk.formats.rinex_header import SYSTEMS, read_header_lines, read_observation_header
from ionodesk.formats.second_reader import (
    FALLBACK_NOTICE,
    SLIPS_UNREAD,
    as_observations,
    as_text,
    georinex_datasets,
    member_stream,
    quietly,
)
from ionodesk.formats.stream import Stream
from ionodesk.gnss.broadcast import AF0, ORBIT, TOC, BroadcastOrbits
from ionodesk.gnss.orbits import nearest_index
from ionodesk.gnss.time import GPS_EPOCH, in_gps_time
from ionodesk.jobs.progress import Progress, silent, stage

MOST_EXAMPLES = 200
_SAME_EPOCH_S = 1.1e-3  # georinex cuts RINEX 2 times to the millisecond.
# RINEX 4's civil messages, which georinex would take for legacy ones.
_UNREAD_RECORDS = re.compile(rb"> EPH ... (?!LNAV|INAV|FNAV|D[12]|FDMA)[^>]*")
_KEPLERIAN = [
    "Crs",
    "DeltaN",
    "M0",
    "Cuc",
    "Eccentricity",
    "Cus",
    "sqrtA",
    "Cic",
    "Omega0",
    "Cis",
    "Io",
    "Crc",
    "omega",
    "OmegaDot",
    "IDOT",
]
_GLONASS = ["X", "Y", "Z", "dX", "dY", "dZ", "dX2", "dY2", "dZ2"]


@dataclass(frozen=True)
class Difference:
    """One value on which the readers differ; NaN for the one that has none."""

    time_s: float
    satellite: str
    quantity: str
    ours: float
    georinex: float

    @property
    def texts(self) -> tuple[str, str]:
        """The two values with all their digits."""
        ours, georinex = (
            "none" if math.isnan(value) else f"{value:.14g}" for value in (self.ours, self.georinex)
        )
        return ours, georinex


@dataclass
class CrossCheck:
    """How one file's values compare."""

    name: str
    equal: int = 0
    different: int = 0
    only_ours: int = 0
    only_georinex: int = 0
    examples: list[Difference] = field(default_factory=list)
    """Up to `MOST_EXAMPLES`: differing values first, then those that one reader lacks."""
    notes: tuple[str, ...] = ()
    """What either reader left out, or why nothing could be compared."""

    @property
    def status(self) -> str:
        """`agree`; `differ`; `partial`, where georinex reads only some values, all equal; or `unchecked`."""
        if self.different or self.only_georinex:
            return "differ"
        return "unchecked" if not self.equal else "partial" if self.only_ours else "agree"

    @property
    def summary(self) -> str:
        """The outcome in a sentence."""
        if self.status == "unchecked":
            return f"Not checked: {self.notes[-1] if self.notes else 'there are no values to compare'}."
        if self.status == "agree":
            return f"All {self.equal:,} values agree."
        counts = (
            (self.different, "differ"),
            (self.only_georinex, "are read by georinex alone"),
            (self.only_ours, "are not read by georinex"),
        )
        return (
            f"{self.equal:,} values agree; "
            + "; ".join(f"{count:,} {text}" for count, text in counts if count)
            + "."
        )

    def add(
        self, times_s: Floats, system: str, prn: Ints, quantity: str, ours: Floats, theirs: Floats
    ) -> None:
        """Count two readings of one column."""
        have, they_have = np.isfinite(ours), np.isfinite(theirs)
        equal = np.isclose(ours, theirs, rtol=1e-14, atol=0)
        self.equal += int(equal.sum())
        self.different += int(np.sum(have & they_have & ~equal))
        self.only_ours += int(np.sum(have & ~they_have))
        self.only_georinex += int(np.sum(they_have & ~have))
        rows = np.flatnonzero((have | they_have) & ~equal)
        for row in rows[np.argsort(~(have & they_have)[rows], kind="stable")][:MOST_EXAMPLES]:
            self.examples.append(
                Difference(
                    float(times_s[row]),
                    f"{system}{prn[row]:02d}",
                    quantity,
                    float(ours[row]),
                    float(theirs[row]),
                )
            )
        self.examples.sort(key=lambda one: (math.isnan(one.georinex), math.isnan(one.ours), one.time_s))
        del self.examples[MOST_EXAMPLES:]


def cross_check(
    path: Path,
    span_s: tuple[float, float] = (-math.inf, math.inf),
    systems: Collection[str] = SYSTEMS,
    progress: Progress = silent,
) -> list[CrossCheck]:
    """A result for each content of an observation or navigation file, within a span and some constellations.

    The readers share the unpacking, and the conventions that `as_observations` applies; nothing else.
    """
    contents = read_file(
        path, lambda system, types: types if system in systems else (), stage(progress, 0, 0.05)
    )
    checks = []
    for index, content in enumerate(contents):
        own = stage(progress, 0.05 + 0.95 * index / len(contents), 0.05 + 0.95 * (index + 1) / len(contents))
        check = CrossCheck(content.name, notes=content.warnings)
        try:
            _require_comparable(content)
            with member_stream(path, content.name, silent) as stream:
                try:
                    compare = _compare_observations if content.kind == "observations" else _compare_navigation
                    compare(check, stream, content.value, span_s, systems, own)
                finally:
                    check.notes += tuple(note for note in stream.notes.messages if "georinex" in note)
        except FileError as error:
            check.notes += (error.cause,)
        checks.append(check)
    return checks


def cross_check_files(
    paths: Sequence[Path], span_s: tuple[float, float], systems: Collection[str], progress: Progress = silent
) -> list[CrossCheck]:
    """Run `cross_check` on each file."""
    return [
        check
        for index, path in enumerate(paths)
        for check in cross_check(
            path, span_s, systems, stage(progress, index / len(paths), (index + 1) / len(paths))
        )
    ]


def _require_comparable(content: Content) -> None:
    if content.error:
        raise FileError(
            content.name,
            f"the file {content.error.cause}"
            if content.error.cause.startswith(("is", "has", "holds", "cannot"))
            else content.error.cause,
        )
    if content.kind not in ("observations", "navigation"):
        raise FileError(content.name, "only RINEX observation and navigation files are cross-checked")
    if content.version == NETCDF or any(FALLBACK_NOTICE in warning for warning in content.warnings):
        raise FileError(content.name, "only georinex has read this file, so there is no second reading")


def _compare_observations(
    check: CrossCheck,
    stream: Stream,
    ours: Observations,
    span_s: tuple[float, float],
    systems: Collection[str],
    progress: Progress,
) -> None:
    inside_s = ours.times_s[(ours.times_s >= span_s[0]) & (ours.times_s <= span_s[1])]
    if not len(inside_s):
        raise FileError(check.name, "the file has no epoch in that span")
    header, lines = read_observation_header(stream)

    def reported() -> Iterator[tuple[str, Any]]:
        wanted = [system for system in SYSTEMS if system in systems and header.types(system)]
        for system, dataset in georinex_datasets(stream, header, lines, wanted, span_s):
            reached_s = (dataset["time"][-1] - np.datetime64(GPS_EPOCH)) / np.timedelta64(1, "s")
            progress(
                float(np.searchsorted(inside_s, reached_s)) / (len(inside_s) + 1), "Reading with georinex"
            )
            yield system, dataset

    theirs = as_observations(reported(), header)
    nearest_s = ours.times_s[nearest_index(ours.times_s, theirs.times_s)]
    their_times_s = np.where(np.abs(nearest_s - theirs.times_s) <= _SAME_EPOCH_S, nearest_s, theirs.times_s)
    times_s = np.union1d(inside_s, their_times_s[(their_times_s >= span_s[0]) & (their_times_s <= span_s[1])])
    with_flags = not any(SLIPS_UNREAD in note for note in stream.notes.messages)
    nothing = SystemObservations(np.empty(0, np.int64), np.empty(0, np.int64), {}, {})
    for system in sorted({*ours.systems, *theirs.systems}):
        sides = (ours.systems.get(system, nothing), theirs.systems.get(system, nothing))
        _compare_system(check, system, times_s, sides, (ours.times_s, their_times_s), with_flags)


def _compare_system(
    check: CrossCheck,
    system: str,
    times_s: Floats,
    sides: tuple[SystemObservations, ...],
    side_times_s: tuple[Floats, ...],
    with_flags: bool,
) -> None:
    rows = [
        np.flatnonzero(np.isin(own_s, times_s)[side.epoch])
        for side, own_s in zip(sides, side_times_s, strict=True)
    ]
    keys = [
        np.searchsorted(times_s, own_s[side.epoch[own]]) * 100 + side.prn[own]
        for side, own_s, own in zip(sides, side_times_s, rows, strict=True)
    ]
    every = np.union1d(*keys)

    def aligned(side: int, values: Any) -> Floats:
        column = np.full(len(every), np.nan)
        if values is not None:
            column[np.searchsorted(every, keys[side])] = values[rows[side]]
        return column

    for name in sorted({*sides[0].values, *sides[1].values}):
        ours, theirs = (aligned(side, sides[side].values.get(name)) for side in (0, 1))
        check.add(times_s[every // 100], system, every % 100, name, ours, theirs)
        if with_flags and name.startswith(("L1", "L2")):  # georinex keeps the flags of these bands only.
            both = np.isfinite(ours) & np.isfinite(theirs)
            flags = [aligned(side, sides[side].loss_of_lock.get(name))[both] for side in (0, 1)]
            flagged = (flags[0] > 0) | (flags[1] > 0)
            key = every[both][flagged]
            check.add(
                times_s[key // 100],
                system,
                key % 100,
                f"{name} loss of lock",
                flags[0][flagged],
                flags[1][flagged],
            )


def _compare_navigation(
    check: CrossCheck,
    stream: Stream,
    ours: BroadcastOrbits,
    span_s: tuple[float, float],
    systems: Collection[str],
    progress: Progress,
) -> None:
    """Record by record, since georinex keeps only one of a satellite's records for one time."""
    header = read_header_lines(stream)
    text = _UNREAD_RECORDS.sub(b"", stream.whole())
    records = [one for one in re.split(rb"\n(?! {3})", text) if one[:3].strip() and one[:1] not in b">S"]
    matched = {name: np.zeros(len(table), bool) for name, table in ours.records.items()}
    for index, record in enumerate(records):
        progress(index / len(records), "Reading with georinex")
        if record[:1].isalpha() and chr(record[0]) not in systems:
            continue
        try:
            with quietly(check.name):
                import georinex

                dataset = georinex.rinexnav(as_text(header, record + b"\n"))
                name = str(dataset["sv"].values[0])[:3].replace(" ", "0")
                quantities = ["SVclockBias", *(_GLONASS if name[0] == "R" else _KEPLERIAN)]
                theirs = np.array([dataset[quantity].values.item() for quantity in quantities], float)
                written_s = (dataset["time"].values[0] - np.datetime64(GPS_EPOCH)) / np.timedelta64(1, "s")
        except FileError as error:
            stream.notes.add(error.cause.replace("read it", "read a record"))
            continue
        if np.isnan(theirs).all():
            stream.notes.add("georinex gives no values for a record")
            continue
        time_s = in_gps_time(float(written_s), {"R": "UTC", "C": "BDT"}.get(name[0], "GPS"))
        if name[0] not in systems or not span_s[0] <= time_s <= span_s[1]:
            continue
        values = np.full(len(theirs), np.nan)
        if name in ours.records and len(
            rows := np.flatnonzero(np.abs(ours.records[name][:, TOC] - time_s) < 1)
        ):
            candidates = ours.records[name][rows][:, [AF0, *range(ORBIT, ORBIT + len(theirs) - 1)]]
            alike = np.isclose(candidates, theirs, rtol=1e-14, atol=0).sum(axis=1)
            matched[name][rows[alike == alike.max()]] = True
            values = candidates[np.argmax(alike)]
        if np.allclose(values, theirs, rtol=1e-14, atol=0):
            check.equal += len(values)
            continue
        for column, quantity in enumerate(quantities):
            check.add(
                np.array([time_s]),
                name[0],
                np.array([int(name[1:])]),
                quantity,
                values[column : column + 1],
                theirs[column : column + 1],
            )
    for name, table in ours.records.items():
        if name[0] in systems:
            unmatched = ~matched[name] & (table[:, TOC] >= span_s[0]) & (table[:, TOC] <= span_s[1])
            check.only_ours += int(unmatched.sum()) * (1 + len(_GLONASS if name[0] == "R" else _KEPLERIAN))
