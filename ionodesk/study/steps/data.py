"""Files to orbits, delays and calibrated delays, for the days under study and for the quiet ones."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ionodesk.delays.calibration import Calibration, calibrate, main_bias
from ionodesk.delays.satellite_biases import SatelliteBiases
from ionodesk.delays.tracks import StationDelays
from ionodesk.errors import InsufficientDataError
from ionodesk.gnss.time import day_start_s
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.study.archive.dataset import CalibratedSet, DataSet, FileRecord, Products, grouped
from ionodesk.study.archive.fates import with_fates
from ionodesk.study.archive.inputs import InputFile, Role
from ionodesk.study.archive.loading import delays_cache, load_delays
from ionodesk.study.archive.products import load_products, require_all
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step


def _files(study: Study, role: Role) -> list[tuple[InputFile, ...]]:
    """List the files of a role.

    Quiet days may also use the orbits among the data, but not those of a campaign's day, or their results
    would depend on which day is on show.
    """
    return [study.files(role), study.unfiled()] if role == "quiet" else [study.files(role)]


def _warn_of(records: Iterable[FileRecord], run: Run) -> None:
    for record in records:
        for message in record.messages:
            run.warn(message)


def _products(role: Role, study: Study, run: Run) -> Products:
    by_content = {file.sha256: file for files in _files(study, role) for file in files}
    products = load_products([by_content[key] for key in sorted(by_content)], run.pool, run.progress)
    require_all(products.files)
    own = {file.sha256 for file in study.files(role)}
    _warn_of(sorted((r for r in products.files if r.sha256 in own), key=lambda record: record.name), run)
    for conflict in products.conflicts:
        run.warn(conflict)
    return products


def _delays(role: Role, orbits: Step[Products], study: Study, run: Run, *, outline: bool = False) -> DataSet:
    products = run.result(orbits)
    data = load_delays(
        study.files(role),
        products,
        study.data,
        run.pool,
        run.progress,
        cache=delays_cache() if run.use_cache else None,
        outline=outline,
    )
    require_all(data.files)
    told = set(products.files)
    _warn_of((record for record in data.files if record not in told), run)
    for sentence in grouped({name: s.missing + s.notices for name, s in data.summaries.items()}):
        run.warn(sentence)
    unlisted = [name for name, s in data.summaries.items() if s.position_source != "station table"]
    if products.positions_m and unlisted:
        run.warn(f"The station table has no row for {', '.join(unlisted)}.")
    if data.stations and not products.orbits:
        run.warn("The geometry comes from an almanac. Navigation or SP3 files give better pierce points.")
    data, in_vain = with_fates(data, study.data)
    for warning in in_vain:
        run.warn(warning)
    return data


def _calibrated(delays: Step[DataSet], study: Study, run: Run) -> CalibratedSet:
    data = run.result(delays)
    biases = SatelliteBiases(data.products.biases, data.products.broadcast)
    days = sorted({day.date for summary in data.summaries.values() for day in summary.days if day.samples})
    if biases.files and (disputed := biases.files.disputed([day_start_s(day) for day in days])):
        run.warn(
            f"The bias files give different values for {', '.join(disputed)}. Bias-SINEX is used before CODE "
            "DCB and IONEX, then the agency that is first in the alphabet, the shorter span, "
            "and the lower value."
        )

    def attempt(station: StationDelays) -> Calibration | str:
        try:
            return calibrate(station, biases, task_progress)
        except InsufficientDataError as error:
            return str(error)

    stations = list(data.stations.values())
    outcomes = list(map_tasks(attempt, stations, run.pool, run.progress, "Calibrating", threads=True))
    done = {outcome.delays.station: outcome for outcome in outcomes if isinstance(outcome, Calibration)}
    failed = {s.station: (why,) for s, why in zip(stations, outcomes, strict=True) if isinstance(why, str)}
    refusals = tuple(grouped(failed))
    for sentence in (*refusals, *grouped({name: outcome.notices for name, outcome in done.items()})):
        run.warn(sentence)
    return CalibratedSet(
        {name: outcome.delays for name, outcome in done.items()},
        {name: outcome.receiver_biases for name, outcome in done.items()},
        data,
        refusals,
    )


def _delays_headline(data: DataSet) -> Mapping[str, object]:
    summaries = data.summaries.values()
    tracks = [track for station in data.stations.values() for track in station.tracks.values()]
    return {
        "stations": len(data.stations),
        "samples": sum(summary.samples for summary in summaries),
        "arcs": sum(summary.arcs for summary in summaries),
        "slips": sum(summary.slips for summary in summaries),
        "max_rate_mm_s": max((float(np.nanmax(np.abs(track.rate_mm_s))) for track in tracks), default=None),
    }


def _calibrated_headline(calibrated: CalibratedSet) -> Mapping[str, object]:
    main_biases = {name: main_bias(biases) for name, biases in calibrated.receiver_biases.items()}
    return {"receiver_bias_ns": {name: bias and bias[0] for name, bias in main_biases.items()}}


def _chain(prefix: str, suffix: str, role: Role) -> tuple[Step[Products], Step[DataSet], Step[CalibratedSet]]:
    """The three steps for the files of a role."""
    orbits = Step(
        f"{prefix}orbits",
        f"Orbits and biases{suffix}",
        partial(_products, role),
        reads=lambda study: [[file.sha256 for file in files] for files in _files(study, role)],
        reads_loaded_data=role == "data",
    )
    delays = Step(
        f"{prefix}delays",
        f"Delays{suffix}",
        partial(_delays, role, orbits),
        reads=lambda study: study.data,
        needs=lambda study: (orbits,),
        headline=_delays_headline,
        synthetic=lambda data: data.synthetic,
    )
    calibrated = Step(
        f"{prefix}calibrated",
        f"Calibrated delays{suffix}",
        partial(_calibrated, delays),
        reads=lambda study: None,
        needs=lambda study: (delays,),
        headline=_calibrated_headline,
    )
    return orbits, delays, calibrated


ORBITS, DELAYS, CALIBRATED = _chain("", "", "data")
QUIET_ORBITS, QUIET_DELAYS, QUIET_CALIBRATED = _chain("quiet_", " of the quiet days", "quiet")
QUIET_OUTLINE = replace(
    QUIET_DELAYS,
    name="quiet_outline",
    compute=partial(_delays, "quiet", QUIET_ORBITS, outline=True),
    headline=None,
)
"""The stations and the quality of the quiet days, with the tracks of one station only."""


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the steps on the data that this study can compute."""
    return [
        *((DELAYS, CALIBRATED) if study.files("data") else ()),
        *((QUIET_DELAYS, QUIET_CALIBRATED) if study.files("quiet") else ()),
    ]
