"""georinex, the independent second reader: its datasets as `Observations`, and the fallback."""

import io
import logging
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import FileError
from ionodesk.formats.observations import Choose, Observations, SystemObservations
from ionodesk.formats.rinex_epoch_lines import first_epoch_s
from ionodesk.formats.rinex_header import (
    SYSTEMS,
    ObservationHeader,
    read_header_lines,
)
from ionodesk.formats.stream import Stream
from ionodesk.formats.text import printable
from ionodesk.formats.unpack import unpack
from ionodesk.gnss.time import GPS_EPOCH
from ionodesk.jobs.announcements import announce
from ionodesk.jobs.progress import Progress

FALLBACK_NOTICE = "read by georinex instead"
SLIPS_UNREAD = "georinex does not read slip records, so loss of lock is not compared"

Dataset = Mapping[str, Any]
"""georinex's arrays: `time`, `sv`, and each observation type by time and satellite."""

_MOST_BARREN_BATCHES = 50  # A large file that neither reader understands would take minutes.
_EPOCH_LINE = re.compile(rb"(?m)^(?:>|(?: [ \d]\d){5}[ \d.]{11}  \d| {28}[2-5])")


def _not_from_georinex(record: logging.LogRecord) -> bool:
    return "georinex" not in record.pathname


@contextmanager
def quietly(name: str) -> Iterator[None]:
    """Around calls of georinex: drops its warnings and log lines, and makes `FileError` of its failures."""
    # Filters by module, since `catch_warnings` would hide other threads' warnings too.
    warnings.filterwarnings("ignore", module=r"(georinex|xarray)\b")
    warnings.filterwarnings("ignore", message="numpy.ndarray size changed")
    logging.getLogger().addFilter(_not_from_georinex)
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        cause = printable(str(error))[:120] or type(error).__name__
        raise FileError(name, f"georinex cannot read it ({cause})") from error


@contextmanager
def member_stream(path: Path, name: str, progress: Progress) -> Iterator[Stream]:
    """Open one member of a file again, from its start."""
    with closing(unpack(path, progress)) as streams:
        stream = next((found for found in streams if isinstance(found, Stream) and found.name == name), None)
        if stream is None:
            raise FileError(name, "has changed while it was being read")
        yield stream


def as_text(header_lines: list[bytes], body: bytes) -> io.StringIO:
    """A small RINEX file, in the ASCII that georinex needs, with every header label in its column."""
    lines = [re.sub(rb"[\xc0-\xff][\x80-\xbf]+|[\x80-\xff]", b"?", line) for line in header_lines if line]
    if lines[0].lstrip().startswith(b"4"):  # It refuses version 4, whose records are written as 3.05's.
        lines[0] = b"     3.05" + lines[0][9:]
    interval = b"%-60sINTERVAL" % b"     1.000"  # Not used, but without one it warns of every lone epoch.
    if not any(b"INTERVAL" in line[60:] for line in header_lines):
        lines.insert(-1, interval)
    text = io.StringIO((b"\n".join(lines) + b"\n" + body).decode("ascii", errors="replace"))
    text.name = "the file"  # Its messages need one.
    return text


def _epoch_texts(stream: Stream) -> Iterator[bytes]:
    held = b""
    for block in stream.blocks():
        held += block
        starts = [found.start() for found in _EPOCH_LINE.finditer(held)]
        yield from (held[start:end] for start, end in pairwise(starts))
        held = held[starts[-1] :] if starts else b""
    if held:
        yield held.removesuffix(b"\n") + b"\n"


def georinex_datasets(
    stream: Stream,
    header: ObservationHeader,
    header_lines: list[bytes],
    systems: Collection[str],
    span_s: tuple[float, float] = (-np.inf, np.inf),
    barren_batches: int | None = None,
    before_batch: Callable[[], object] = lambda: None,
) -> Iterator[tuple[str, Dataset]]:
    """What georinex makes of the body of a file: a constellation's letter and a dataset, many times over.

    It gets a few epochs at a time, since its cost grows with the square of their number, and no events, at
    which it stops. Epochs that it fails on are noted in `stream.notes`. If it finds nothing in the first
    `barren_batches`, it gets no more. `before_batch` may raise, to cancel.
    """
    if header.system in "MS":  # It passes over constellations that the first line does not announce.
        header_lines = [header_lines[0][:40] + b"M" + header_lines[0][41:], *header_lines[1:]]
    has_data = False
    for number, body in enumerate(_batches(stream, header, span_s), start=1):
        before_batch()
        for dataset in _datasets(stream, header_lines, body, systems):
            has_data = True
            yield dataset
        if not has_data and number == barren_batches:
            return


def _batches(stream: Stream, header: ObservationHeader, span_s: tuple[float, float]) -> Iterator[bytes]:
    batch: list[bytes] = []
    for text in _epoch_texts(stream):
        if re.match(rb">.{30}[2-6]|[^>].{27}[2-6]", text):
            if b"TYPES" in text or b"SCALE FACTOR" in text:
                stream.notes.cut_off("georinex cannot follow a change of observation types, and stops there")
                break
            if re.match(rb">.{30}6|[^>].{27}6", text):
                stream.notes.add(SLIPS_UNREAD)
            continue
        written_s = first_epoch_s(text[:200], header.modern)
        if written_s is None or span_s[0] - 1 <= header.in_gps_time(written_s) <= span_s[1] + 1:
            batch.append(text)
        if len(batch) == (12 if header.modern else 60):
            yield b"".join(batch)
            batch.clear()
    if batch:
        yield b"".join(batch)


def _datasets(
    stream: Stream, header_lines: list[bytes], body: bytes, systems: Collection[str]
) -> Iterator[tuple[str, Dataset]]:
    for system in systems:
        if system != "G" and not re.search(system.encode() + rb"[ \d]\d", body):
            continue
        try:
            with quietly(stream.name):
                import georinex

                dataset = georinex.rinexobs(
                    as_text(header_lines, body), use={system}, useindicators=True, fast=False
                )
        except FileError as error:
            stream.notes.left_out(error.cause.replace("read it", "read some epochs"))
        else:
            if dataset.sizes.get("time") and dataset.sizes.get("sv"):
                yield system, {str(name): array.values for name, array in dataset.variables.items()}


def _system_rows(dataset: Dataset, system: str, header: ObservationHeader) -> dict[str, Floats]:
    """A constellation's records as columns, with `time` (GPS) and `prn`, under our conventions."""
    names = [str(name).replace(" ", "0") for name in dataset["sv"]]
    own = [index for index, name in enumerate(names) if name[0] == system and name[1:].isdigit()]
    written_s = (dataset["time"] - np.datetime64(GPS_EPOCH)) / np.timedelta64(1, "us") / 1e6
    columns = {}
    for column, (listed, name) in enumerate(
        zip(header.listed_types(system), header.types(system), strict=True)
    ):
        if own and listed in dataset:
            values = np.asarray(dataset[listed], float)[:, own].ravel() / header.scale(system, column)
            columns[name] = np.where((values == 0) | np.isinf(values), np.nan, values)
            if listed[0] == "L" and listed + "lli" in dataset:
                columns[name + "lli"] = np.asarray(dataset[listed + "lli"], float)[:, own].ravel()
    if not columns:
        return {}
    present = np.any(
        [np.isfinite(values) for name, values in columns.items() if not name.endswith("lli")], axis=0
    )
    columns["time"] = np.repeat([header.in_gps_time(time_s) for time_s in written_s], len(own))
    columns["prn"] = np.tile([float(names[index][1:]) for index in own], len(written_s))
    return {name: values[present] for name, values in columns.items()} if present.any() else {}


def as_observations(
    datasets: Iterable[tuple[str, Dataset]], header: ObservationHeader, choose: Choose | None = None
) -> Observations:
    """Convert georinex's datasets to observations.

    It does what georinex leaves undone: zeros become missing, scale factors apply, and times become GPS time.
    """
    parts: dict[str, list[dict[str, Floats]]] = {}
    for system, dataset in datasets:
        with quietly(header.name):
            if rows := _system_rows(dataset, system, header):
                parts.setdefault(system, []).append(rows)
    if not parts:
        causes = "".join(f"; {message}" for message in header.notes.messages[-1:] if "cannot" in message)
        raise FileError(header.name, f"georinex finds no observations in it{causes}")
    times_s = np.unique(np.concatenate([rows["time"] for own in parts.values() for rows in own]))
    systems, satellites = {}, []
    for system, own in parts.items():
        columns = {
            name: np.concatenate([rows.get(name, np.full(len(rows["time"]), np.nan)) for rows in own])
            for name in {name for rows in own for name in rows}
        }
        key, order = np.unique(
            np.searchsorted(times_s, columns["time"]) * 100 + columns["prn"].astype(np.int64),
            return_index=True,
        )
        satellites += [f"{system}{prn:02d}" for prn in np.unique(key % 100)]
        types = tuple(
            name for name in header.types(system) if name in columns and np.isfinite(columns[name]).any()
        )
        if chosen := [name for name in (choose(system, types) if choose else types) if name in types]:
            digits = {
                name: columns.get(name + "lli", np.zeros(len(columns["time"])))
                for name in chosen
                if name[0] == "L"
            }
            systems[system] = SystemObservations(
                key // 100,
                key % 100,
                {name: columns[name][order] for name in chosen},
                {
                    name: np.nan_to_num(digit[order]).clip(0, 9).astype(np.uint8)
                    for name, digit in digits.items()
                },
            )
    return header.observations(times_s, np.zeros(len(times_s), bool), systems, tuple(sorted(satellites)))


def fallback_observations(
    path: Path, refusal: FileError, choose: Choose | None, progress: Progress
) -> Observations:
    """georinex's reading of a file that our reader refused. Raises the refusal if that fails too."""
    text, done = f"Reading {path.name} with georinex, which is slow", 0.0

    def report(fraction: float, _: str = "") -> None:
        nonlocal done
        progress(done := fraction, text)

    try:
        with member_stream(path, refusal.path, report) as stream:
            stream.notes.add(f"{FALLBACK_NOTICE}; our reader says: {refusal.cause}", refusal.line)
            lines = read_header_lines(stream)
            header = ObservationHeader(stream.name, stream.notes)
            # Without its scale factors and time system, georinex would misread a file.
            header.apply(lines, 1)
            systems = [system for system in SYSTEMS if header.types(system)]
            if stream.peek(1):  # Or else there is nothing to wait for.
                announce(
                    f"{refusal}. The second reader, georinex, will now try this file. "
                    "That can take many minutes, and you can cancel it."
                )
            datasets = georinex_datasets(
                stream,
                header,
                lines,
                systems,
                barren_batches=_MOST_BARREN_BATCHES,
                before_batch=lambda: report(done),
            )
            return as_observations(datasets, header, choose)
    except FileError:
        raise refusal from None
