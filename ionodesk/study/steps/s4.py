"""The amplitude scintillation (S4) of an archive's ISMR files, by station, day and local hour."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
from pydantic import ConfigDict, TypeAdapter, with_config

from ionodesk.arrays import Ints
from ionodesk.formats.files import member_name, read_file
from ionodesk.formats.ismr import ScintillationLog, station_of_log
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.hours.activity import ROTI_MASK_DEG
from ionodesk.hours.histograms import S4_BINS, packed, unpacked
from ionodesk.hours.local_time import HOUR_S, local_s
from ionodesk.jobs.progress import stage, tracked
from ionodesk.notices import Notice
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.ledger import Ledger
from ionodesk.study.archive.products import load_products, refusal
from ionodesk.study.archive.sorting import Archive, sort_archive
from ionodesk.study.archive.spool import Spool
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.wording import listed

_MINUTE_S = 60.0
_NAME_LENGTH = 4


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True, slots=True)
class DayS4:
    """What one file holds of one station on one day of GPS time."""

    station: str
    date: date
    lat_deg: float
    lon_deg: float
    packed_counts: bytes

    @property
    def counts(self) -> Ints:
        """[local hour, bin of `S4_BINS`]: minutes of one satellite."""
        return unpacked(self.packed_counts, len(S4_BINS))


_DAYS = TypeAdapter(tuple[DayS4, ...])
Places = dict[str, tuple[float, float]]


def _s4(study: Study, run: Run) -> Spool[DayS4]:
    days, unplaced, scope = Spool[DayS4](), defaultdict[str, list[str]](list), study.survey.scope
    with Ledger(enabled=run.use_cache) as ledger:
        archive = sort_archive(study.inputs.archive, ledger, run.pool, stage(run.progress, 0, 0.2))
        files = list(archive.by_kind.under("ismr"))
        places = _places(archive) if files else {}
        for file in tracked(files, stage(run.progress, 0.2, 1), "Reading S4"):
            for day in _file_days(file, places, ledger, unplaced, run):
                if scope.meets(day.date, day.date) and scope.holds(day.lat_deg, day.lon_deg):
                    days.add(day.date, day)
    known = f"The known stations are {listed(sorted(places))}." if places else "No station is known."
    for names in unplaced.values():
        text = (
            f"The S4 of {listed(sorted(names), 2)} is not used. An ISMR file holds no position, and this "
            f"name begins with no known station. {known} Rename the file, or add a station table."
        )
        run.warn(Notice("ismr-station", text))
    return days


def _places(archive: Archive) -> Places:
    """Locate each station. A table overrides the headers, and four characters stand for a long name."""
    positions_m = {each.station: np.array(each.position_m) for each in archive.recorded() if each.position_m}
    positions_m |= load_products(list(archive.by_kind.under("stations"))).positions_m
    places = {name: geodetic(position_m)[:2] for name, position_m in positions_m.items()}
    starts = [name[:_NAME_LENGTH] for name in places]
    unique = {
        start: place for start, place in zip(starts, places.values(), strict=True) if starts.count(start) == 1
    }
    return unique | places


def _file_days(
    file: InputFile, places: Places, ledger: Ledger, unplaced: dict[str, list[str]], run: Run
) -> tuple[DayS4, ...]:
    """Reduce one file, or take it from the ledger. The members of an archive are read each time."""
    station = station_of_log(file.path.name, places)
    key = f"s4 {file.sha256} {station} {station and places[station]}"
    if (known := ledger.get(key, _DAYS)) is not None:
        return known
    if refused := refusal(file):
        run.warn(" ".join(refused.messages))
        return ()
    days, lasting = list[DayS4](), True
    for content in read_file(file.path, kinds=("ismr",)):
        if not isinstance(content.value, ScintillationLog):
            continue
        name = (member_name(file.path, content.name) or file.path.name).replace("\\", "/").rpartition("/")[2]
        own = station_of_log(name, places)
        lasting &= own is not None and name == file.path.name
        if own is None:
            unplaced[name[:_NAME_LENGTH].upper()].append(name)
        else:
            days += _log_days(content.value, own, *places[own])
    if lasting:
        ledger.put(key, _DAYS, tuple(days))
    return tuple(days)


def _log_days(log: ScintillationLog, station: str, lat_deg: float, lon_deg: float) -> Iterator[DayS4]:
    usable = (log.elevation_deg >= ROTI_MASK_DEG) & np.isfinite(log.s4)
    time_s, s4 = log.time_s[usable] - _MINUTE_S / 2, log.s4[usable]
    hours = (local_s(time_s, np.array(lon_deg)) % DAY_S // HOUR_S).astype(np.int64)
    for day in np.unique(time_s // DAY_S).tolist():
        own = time_s // DAY_S == day
        yield DayS4(
            station, to_date(day * DAY_S), lat_deg, lon_deg, packed(S4_BINS.count(hours[own], s4[own], 24))
        )


S4: Step[Spool[DayS4]] = Step(
    "s4",
    "S4 of the ISMR files",
    _s4,
    # A file's name gives its station, so this follows the paths too. It is never stored with the study.
    reads=lambda study: (hash(study.inputs.archive), study.survey.scope),
)
