"""A study's observation files to delays: stations in parallel, each through the cache."""

import ctypes
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.delays.joining import join_observations, repeated_epochs
from ionodesk.delays.quality import StationDayQuality, StationSummary
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.signal_choice import SignalPair, useful_types
from ionodesk.delays.sites import NamedSite, named_sites
from ionodesk.delays.station import process_station
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.formats.equipment import Equipment
from ionodesk.formats.files import member_name, read_file, read_observations
from ionodesk.formats.observations import Observations
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.study.archive.cache import Cache, HeldBack
from ionodesk.study.archive.dataset import DataSet, FileRecord, Products
from ionodesk.study.archive.faults import record_fault
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.products import OBSERVATIONS, UNAVAILABLE, fault_record, record_of, refusal

_STORED_CLASSES = (StationDelays, Track, SignalPair, StationSummary, StationDayQuality, FileRecord, Equipment)
_Station = tuple[StationDelays | None, StationSummary]


def read_observation_file(path: Path, settings: DelaySettings, progress: Progress = silent) -> Observations:
    """Read the columns of an observation file that could give delays. Raises `FileError`."""
    return read_observations(path, partial(useful_types, settings.systems), progress)


def delays_cache() -> Cache:
    """Open the cache of the stations' delays."""
    return Cache(_STORED_CLASSES)


def load_delays(
    files: Sequence[InputFile],
    products: Products,
    settings: DelaySettings,
    pool: Pool | None = None,
    progress: Progress = silent,
    *,
    cache: Cache | HeldBack | None = None,
    brief: bool = False,
    outline: bool = False,
) -> DataSet:
    """The delays of those observation files, known to `products`, that are among `files`.

    The work runs on threads: unpacking and NumPy release the interpreter, and no arrays need copying.
    `brief` is as for `process_station`. Such results are not cached. With `outline`, only the first
    station keeps its tracks, so that the memory does not grow with the network.
    """
    pool = pool or Pool()
    wanted = {file.sha256 for file in files}
    tasks = [
        (station, own)
        for station, listed in products.observation_files.items()
        if (own := [file for file in listed if file.sha256 in wanted])
    ]
    spare = Pool(max(1, pool.size // max(1, len(tasks))))
    loader = _Loader(products, settings, spare, None if brief else cache, brief)
    loaded: list[tuple[Sequence[_Station], list[FileRecord]]] = []
    for sites, read in map_tasks(loader.load, tasks, pool, progress, "Reading observations", threads=True):
        if outline and any(delays for own, _ in loaded for delays, _ in own):
            sites = [(delays and replace(delays, tracks={}), summary) for delays, summary in sites]
        loaded.append((sites, read))
    stations = sorted((s for own, _ in loaded for s in own), key=lambda station: station[1].station)
    records = [record for record in products.files if record.sha256 in wanted]
    records += [record for _, own in loaded for record in own]
    return DataSet(
        {delays.station: delays for delays, _ in stations if delays},
        {summary.station: summary for _, summary in stations},
        tuple(sorted(dict.fromkeys(records), key=lambda record: record.name)),
        products,
    )


def _return_freed_memory() -> None:
    """Give freed memory back to the system.

    glibc keeps what other threads allocated, for their use alone: 300 MB of a 1 Hz day in hourly files.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _site_records(site: NamedSite, records: Mapping[Observations, FileRecord]) -> Iterator[FileRecord]:
    """Each file under its site's name, with what it loses to the others."""
    repeated = repeated_epochs(site.files)
    for file in site.files:
        record, count = replace(records[file], station=site.name), repeated.get(file, 0)
        if count == len(file.times_s):
            record = replace(record, unused="another file of the station holds all of its epochs")
        if count > 1:  # Many daily files end with the first epoch of the next.
            warning = (
                f"{count:,} epochs are also in another file of {site.name}. Of two records, the one with two "
                "phases is used, or else the longer file's, and the other is left out"
            )
            record = replace(record, warnings=(*record.warnings, warning), lossy=True)
        yield record


@dataclass(frozen=True)
class _Loader:
    products: Products
    settings: DelaySettings
    pool: Pool
    """For the files of one station."""
    cache: Cache | HeldBack | None
    brief: bool

    def load(self, task: tuple[str, list[InputFile]]) -> tuple[Sequence[_Station], list[FileRecord]]:
        station, listed = task
        files, refused = [], []
        for file in listed:
            task_progress(0.0, station)
            if self.cache and (record := refusal(file)):  # Otherwise it is checked once it has been read.
                refused.append(replace(record, station=station))
            else:
                files.append(file)
        paths = {file.sha256: file.path for file in files}
        cached = self.cache.get(self._key(station, files)) if self.cache else None
        if cached:
            stations, records = cached
            return stations, refused + [replace(record, path=paths[record.sha256]) for record in records]
        stations, records, lasting = self._compute(station, files)
        if self.cache and lasting:
            unnamed: Any = ""  # The same bytes may come back under another name.
            stored = stations, [replace(record, path=unnamed) for record in records]
            self.cache.put(self._key(station, files), stored, stage(task_progress, 1, 1))
        return stations, refused + records

    def _key(self, station: str, files: Iterable[InputFile]) -> object:
        # By prefix, since one name may turn out to stand for several sites.
        rules = [
            r.replace(note="")
            for r in self.settings.exclusions
            if station.upper().startswith(r.station.upper()[:4])
        ]
        rows = {n: m.tolist() for n, m in self.products.positions_m.items() if n[:4] == station.upper()[:4]}
        return [
            station,
            sorted(
                (file.sha256, sorted(filter(None, self.products.members.get((station, file.sha256), ()))))
                for file in files
            ),
            self.products.geometry_hashes,
            sorted(rows.items()),
            self.products.table_position_m(station) is None,
            self.settings.replace(exclusions=tuple(rules)).model_dump_json(),
        ]

    def _compute(self, station: str, files: list[InputFile]) -> tuple[list[_Station], list[FileRecord], bool]:
        """Compute a station's delays, and tell whether to cache them: a passing fault must not be kept."""
        records: list[FileRecord] = []
        parts: dict[Observations, FileRecord] = {}
        read, reading = partial(self._read, station), stage(task_progress, 0, 0.6)
        for contents in map_tasks(read, files, self.pool, reading, "Reading observations", threads=True):
            records += [record for record, part in contents if not part]
            parts |= {part: record for record, part in contents if part}
            contents.clear()
        orbits = self.products.geometry
        stations = []
        try:
            sites = named_sites(station, list(parts), orbits, stage(task_progress, 0.6, 0.6))
            records += [record for site in sites for record in _site_records(site, parts)]
            parts.clear()
            for site, position_m in zip(sites, self._table_positions_m(station, sites), strict=True):
                # Joined here, so that the files' own arrays are freed before the work starts.
                joined = join_observations(site.files, stage(task_progress, 0.6, 0.65))
                site.files.clear()
                if len(files) > 1:
                    _return_freed_memory()
                delays, summary = process_station(
                    replace(joined, station=site.name, synthetic=joined.synthetic or self.products.synthetic),
                    orbits,
                    self.settings,
                    position_m,
                    stage(task_progress, 0.65, 1),
                    brief=self.brief,
                )
                stations.append((delays, replace(summary, notices=(*site.notices, *summary.notices))))
        except Exception as error:  # One station must not cost the user all the others.
            failed = StationSummary(station, missing=(f"was skipped. {record_fault(error)}",))
            return [(None, failed)], [*records, *parts.values()], False
        return stations, records, all(record.kind != UNAVAILABLE for record in records)

    def _table_positions_m(self, station: str, sites: Sequence[NamedSite]) -> list[Floats | None]:
        """A row that several sites could claim goes to the one whose header lies nearest."""
        rows_m = [self.products.table_position_m(station, site.long_name) for site in sites]

        def off_m(number: int) -> float:
            header_m, row_m = sites[number].header_m, rows_m[number]
            return np.inf if header_m is None or row_m is None else float(np.linalg.norm(header_m - row_m))

        positions_m = []
        for number, (site, row_m) in enumerate(zip(sites, rows_m, strict=True)):
            nearest = min((other for other in range(len(sites)) if rows_m[other] is row_m), key=off_m)
            own_m = None if site.name == station else self.products.positions_m.get(site.name)
            positions_m.append(own_m if own_m is not None else row_m if nearest == number else None)
        return positions_m

    def _choose(self, system: str, kinds: Iterable[str]) -> list[str]:
        """A constellation without orbits is only listed, and its phases are enough for that."""
        useful = useful_types(self.settings.systems, system, kinds)
        orbits = self.products.geometry
        located = orbits is not None and any(name[0] == system for name in orbits.satellites)
        return useful if located else [kind for kind in useful if kind[0] == "L"] or useful

    def _read(self, station: str, file: InputFile) -> list[tuple[FileRecord, Observations | None]]:
        members = self.products.members.get((station, file.sha256))
        try:
            contents = read_file(file.path, self._choose, task_progress, (OBSERVATIONS,), members)
        except Exception as error:
            return [(fault_record(file, error), None)]
        if refused := refusal(file):  # It may have been written to while it was read.
            return [(replace(refused, station=station), None)]
        records: list[tuple[FileRecord, Observations | None]] = []
        for content in contents:
            # Damage to the packing may show only now, and before the kind does.
            if content.error and (members is None or member_name(file.path, content.name) in members):
                records.append((record_of(file, content), None))
            elif isinstance(part := content.value, Observations) and (
                part.station == station or len(contents) == 1
            ):
                days = tuple(to_date(day * DAY_S) for day in np.unique(part.times_s // DAY_S))
                span_s = (float(part.times_s[0]), float(part.times_s[-1])) if days else None
                records.append((replace(record_of(file, content, station, days), span_s=span_s), part))
        return records
