"""One station's signal strengths on one day. No result rests on them, so they are read only when shown."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from ionodesk.delays.strength import Strengths, signal_strengths, strength_types
from ionodesk.formats.files import read_file
from ionodesk.formats.observations import Observations
from ionodesk.gnss.time import DAY_S, day_start_s
from ionodesk.jobs.progress import stage
from ionodesk.study.archive.dataset import DataSet, FileRecord
from ionodesk.study.archive.inputs import InputFile
from ionodesk.study.archive.products import OBSERVATIONS, refusal, require_all
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step


@dataclass(frozen=True, eq=False)
class StationStrengths:
    """The signal strengths of a station and a day."""

    station: str
    day: date | None
    signals: Strengths = field(default_factory=dict)


def strength_step(delays: Step[DataSet], station: str, day: date | None) -> Step[StationStrengths]:
    """Make the step that reads one station's signal strengths on a day, from the files of `delays`."""

    def compute(study: Study, run: Run) -> StationStrengths:
        data = run.result(delays)
        if day is None or station not in data.summaries:
            return StationStrengths(station, day)
        files = _read([r for r in data.files if r.station == station and day in r.days], run)
        span_s = day_start_s(day), day_start_s(day) + DAY_S
        position_m = data.summaries[station].position_m
        return StationStrengths(station, day, signal_strengths(files, span_s, data.orbits, position_m))

    return Step(
        "signal_strength",
        "Signal strength",
        compute,
        reads=lambda study: (station, day),
        needs=lambda study: (delays,),
    )


def _read(records: list[FileRecord], run: Run) -> Iterator[Observations]:
    for number, record in enumerate(records):
        progress = stage(run.progress, number / len(records), (number + 1) / len(records))
        contents = read_file(record.path, strength_types, progress, (OBSERVATIONS,), {record.member})
        require_all([refusal(InputFile(path=record.path, sha256=record.sha256))])
        yield from (content.value for content in contents if isinstance(content.value, Observations))
