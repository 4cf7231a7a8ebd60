"""The simulator's front, written as RINEX for any other tool, or for this one from the start."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

from ionodesk.delays.joining import join_observations
from ionodesk.errors import FileError, SettingError
from ionodesk.formats.atomic import write_atomically
from ionodesk.formats.files import read_file
from ionodesk.formats.observations import Observations
from ionodesk.formats.rinex_writer import write_observations
from ionodesk.gnss.time import to_datetime
from ionodesk.jobs.progress import Progress, silent, stage
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.fields import combined
from ionodesk.simulation.front_network import synthetic_network
from ionodesk.simulation.laid_front import LaidFront, laid_over_observations
from ionodesk.simulation.outages import lock_outages, observations_with_outages
from ionodesk.simulation.rough_network import RoughNetwork
from ionodesk.study.archive.dataset import DataSet
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from ionodesk.study.steps.simulation import STAGE, front_of, network_kind, takes_a_track


def write_simulated_rinex(
    study: Study, results: Results, folder: Path, progress: Progress = silent
) -> list[Path]:
    """Observation files labelled synthetic, and the orbits that go with them. Returns what was written."""
    kind = network_kind(study)
    if kind == "borrowed-noise":
        raise SettingError(
            "Borrowed noise exists only as delays. Write RINEX over the loaded or a synthetic network."
        )
    holders = (parent for parent, _ in groupby(file.path.parent for file in study.inputs))
    if folder.resolve() in (holder.resolve() for holder in holders):
        raise FileError(
            folder, "holds input files. Choose another folder, so that simulated and real data stay apart"
        )
    loaded = results.get(DELAYS, study, progress).require() if takes_a_track(study) else None
    laid = front_of(study, results.get(STAGE, study, progress).stations, loaded)
    lose_above_mm_s = study.fronts.simulation.lose_above_mm_s
    if kind == "synthetic":
        network = synthetic_network(study.fronts.simulation)
        if isinstance(laid, DriftingField):
            return RoughNetwork(network, laid, lose_above_mm_s).network.write_rinex(folder, progress)
        return replace(network, ionosphere=combined(network.ionosphere, laid)).write_rinex(folder, progress)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot be created: {error.strerror or error}") from error
    data = results.get(DELAYS, study, progress)
    return [*_write_stations(data, laid, lose_above_mm_s, folder, progress), *_copy_orbits(data, folder)]


def _write_stations(
    data: DataSet,
    laid: LaidFront | DriftingField,
    lose_above_mm_s: float | None,
    folder: Path,
    progress: Progress,
) -> list[Path]:
    assert data.orbits is not None  # There are delays.
    written = []
    for index, (name, delays) in enumerate(sorted(data.stations.items())):
        part = stage(progress, index / len(data.stations), (index + 1) / len(data.stations))
        paths = dict.fromkeys(file.path for file in data.files if file.station == name and not file.error)
        contents = [
            content.value for path in paths for content in read_file(path, progress=stage(part, 0, 0.3))
        ]
        own = [each for each in contents if isinstance(each, Observations) and each.station == name]
        if not own:
            raise FileError(next(iter(paths), name), "can no longer be read")
        covered = laid_over_observations(
            join_observations(own), delays.position_m, data.orbits, laid, stage(part, 0.3, 0.6)
        )
        if isinstance(laid, DriftingField):
            covered = observations_with_outages(covered, lock_outages(delays, laid, lose_above_mm_s))
        safe = "".join(letter if letter.isalnum() else "-" for letter in name)
        written.append(folder / f"{safe}_{to_datetime(covered.times_s[0]):%Y%j%H%M}_SIMULATED.rnx")
        write_observations(written[-1], covered, [f"Added: {laid.description}"], stage(part, 0.6, 1))
    return written


def _copy_orbits(data: DataSet, folder: Path) -> list[Path]:
    """Copy the orbit files, unless they share an archive with real observations, which must stay behind."""
    with_observations = {file.sha256 for file in data.files if file.kind == "observations"}
    wanted = set(data.products.geometry_hashes) - with_observations
    written = []
    for sha256, source in sorted(
        {file.sha256: file.path for file in data.products.files if file.sha256 in wanted}.items()
    ):
        written.append(folder / f"{sha256[:6]}_{source.name}")
        try:
            write_atomically(written[-1], source.read_bytes())
        except OSError as error:
            raise FileError(source, f"cannot be read: {error.strerror or error}") from error
    return written
