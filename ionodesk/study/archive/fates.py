"""What became of each file of a data set: used, partly used or not used, and why."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from ionodesk.arrays import Floats
from ionodesk.delays.settings import DelaySettings
from ionodesk.gnss.signals import SYSTEM_NAMES
from ionodesk.gnss.time import DAY_S, day_start_s, to_date
from ionodesk.study.archive.dataset import DataSet, FileRecord

_ORBIT_REACH_S = 3 * 3600.0  # The furthest that any record serves beyond its own time.
_SURVEY_ONLY = {"indices": "Kp, Ap and Dst", "ismr": "S4"}
_OTHER_SYSTEMS = {"S": "SBAS", "I": "NavIC"}


def with_fates(data: DataSet, settings: DelaySettings) -> tuple[DataSet, list[str]]:
    """The data set with each file's fate, and warnings of files that were given in vain.

    A file that is merely one too many, such as the next day's orbits, gets no warning.
    """
    days = sorted({day.date for summary in data.summaries.values() for day in summary.days})
    broadcast, systems = data.products.broadcast, _observed_systems(data)
    contradicted_s = (
        {n: broadcast.contradicted_s(n) for n in broadcast.satellites if n[0] in systems} if broadcast else {}
    )
    records = tuple(
        record if record.error else _judged(record, data, days, settings, contradicted_s)
        for record in data.files
    )
    biases = [r for r in data.products.files if r.kind in ("bias", "ionex") and r.span_s]
    lacking = any(not any(_meets(record, [day], 0.0) for record in biases) for day in days)
    warnings = [
        f"{record.name} is not used: {record.unused}."
        for record in records
        if record.unused and (record.kind in _SURVEY_ONLY or (lacking and record.kind in ("bias", "ionex")))
    ]
    return replace(data, files=records), warnings


def _judged(
    record: FileRecord,
    data: DataSet,
    days: Sequence[date],
    settings: DelaySettings,
    contradicted_s: Mapping[str, Floats],
) -> FileRecord:
    if record.kind == "observations":
        return _observations(record, data, settings)
    if what := _SURVEY_ONLY.get(record.kind):
        return replace(record, unused=f"only the survey reads {what}. Add it to the survey's archive")
    if not days or record.kind == "sbas":  # These files are meant for screening or for SBAS.
        return record
    if record.kind == "almanac" and data.products.orbits:
        return replace(record, unused="the delays take the navigation or SP3 orbits. Screening can choose it")
    if record.kind == "stations":
        placed = any(summary.position_source == "station table" for summary in data.summaries.values())
        return record if placed else replace(record, unused="none of its rows names a station of the data")
    if record.kind == "ionex" and not record.span_s:
        return replace(record, unused="it holds no code biases, and its maps are not read")
    orbit = record.kind in ("navigation", "sp3")
    if record.span_s and not _meets(record, days, _ORBIT_REACH_S if orbit else 0):
        span = _range(
            [to_date(max(0.0, min(time_s, 1e10))) for time_s in (record.span_s[0], record.span_s[1] - 1)]
        )
        what = "orbits" if orbit else "biases"
        return replace(
            record, unused=f"its {what} are for {span}, and the observations are of {_range(days)}"
        )
    if orbit and not {name[0] for name in record.satellites} & _observed_systems(data):
        return replace(record, unused="its constellations are not among those observed and chosen")
    if record.kind == "navigation" and record.span_s:
        first_s, last_s = record.span_s
        if names := [
            n for n in record.satellites if any(first_s <= t <= last_s for t in contradicted_s.get(n, ()))
        ]:
            return replace(
                record, partly=(f"records of {', '.join(names)} that others contradict are left out",)
            )
    return record


def _observations(record: FileRecord, data: DataSet, settings: DelaySettings) -> FileRecord:
    if not (summary := data.summaries.get(record.station)) or record.unused:
        return record
    if summary.excluded:
        return replace(record, unused=f"{record.station} is excluded")
    days = [day for day in summary.days if day.date in record.days]
    lacks = " and no ".join(dict.fromkeys(what for day in days for what in day.missing))
    if not any(day.samples for day in days):
        why = f"has no {lacks}" if lacks else next(iter(summary.missing), "gives no delays on its days")
        return replace(record, unused=f"{record.station} {why}".rstrip("."))
    partly = [f"some satellites have no {lacks}"] if lacks else []
    if others := _named({name[0] for name in record.satellites} - set(settings.systems)):
        partly.append(f"its observations of {others} are not used")
    return replace(record, partly=(*record.partly, *partly))


def _observed_systems(data: DataSet) -> set[str]:
    return {name[0] for summary in data.summaries.values() for name in summary.visibility}


def _named(systems: Collection[str]) -> str:
    return ", ".join(name for letter, name in (SYSTEM_NAMES | _OTHER_SYSTEMS).items() if letter in systems)


def _meets(record: FileRecord, days: Iterable[date], reach_s: float) -> bool:
    first_s, last_s = record.span_s or (0.0, 0.0)
    starts_s = map(day_start_s, days)
    return any(first_s - reach_s < start_s + DAY_S and start_s < last_s + reach_s for start_s in starts_s)


def _range(days: Sequence[date]) -> str:
    return " to ".join(dict.fromkeys(map(str, (days[0], days[-1]))))
