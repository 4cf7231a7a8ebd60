"""Published reference cases, and a trial of each library, to run on the user's own installation."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from ionodesk.approach.flight import fly
from ionodesk.formats.cross_check import cross_check
from ionodesk.formats.files import read_observations
from ionodesk.formats.rinex_writer import observation_bytes
from ionodesk.formats.second_reader import quietly
from ionodesk.gbas.magnetic import declination_deg
from ionodesk.gbas.site import airport_site
from ionodesk.gnss.signals import L1_M_PER_TECU
from ionodesk.jobs.executors import map_tasks
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.sbas.give import r_irreg
from ionodesk.sbas.settings import FitSettings
from ionodesk.simulation import demo_network
from ionodesk.stats.overbound import tail_quantile
from ionodesk.study.demo import demo_study
from ionodesk.study.document import Study
from ionodesk.study.parts.screening import presets
from ionodesk.study.registry import stale_steps, with_results
from ionodesk.study.step import Results
from ionodesk.study.steps.screening import active_step
from ionodesk.study.storage import read_study, write_study
from ionodesk.threat.front import Front

STUDY_NAME = "selftest.ionodesk"
# Slope (mm/km), width (km), speed (m/s) and the error (m) of Luo et al. (2003), printed to 0.1 m.
_LUO_CASES = ((316, 19, 110, 5.0), (400, 25, 100, 7.1), (400, 25, 200, 5.3), (400, 25, 300, 3.7))


@dataclass(frozen=True)
class Check:
    """One value, and the range in which it must lie."""

    name: str
    source: str
    value: float | None
    low: float = 0.0
    high: float = 0.0

    @property
    def passed(self) -> bool:
        """A case that could not run has no value, and fails."""
        return self.value is not None and bool(self.low <= self.value <= self.high)

    def __str__(self) -> str:
        comparison = (
            "" if self.value is None else f"{self.value:.5g}, expected {self.low:.5g} to {self.high:.5g} "
        )
        return f"{'ok    ' if self.passed else 'FAILED'}  {self.name}: {comparison}({self.source})"


Trial = Callable[[Path], Iterator[Check]]
"""Some checks, which may write into the folder that they share with the others."""


def run_cases(progress: Progress = silent, later: Mapping[str, Trial] | None = None) -> list[Check]:
    """Run every check, and then the `later` ones. One that cannot run fails with the reason."""
    cases: dict[str, Trial] = {
        "Constants": _constants, "Approach": _approach, "Screening": _screening,
        "Planted front": _planted_front, "Readers": _readers, "Libraries": _libraries,
        **(later or {}),
    }  # fmt: skip
    checks: list[Check] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name in tracked(list(cases), progress, "Self-test"):
            try:
                checks += cases[name](Path(folder))
            except Exception as error:
                checks.append(Check(name, f"{type(error).__name__}: {error}", None))
    return checks


def summary(checks: Sequence[Check]) -> str:
    """The outcome in a sentence."""
    failed = sum(not check.passed for check in checks)
    if failed:
        return f"{failed} of {len(checks)} checks failed. Do not rely on this installation."
    return f"All {len(checks)} checks passed."


def _near(name: str, source: str, value: float, expected: float, within: float) -> Check:
    return Check(name, source, float(value), expected - within, expected + within)


def _constants(folder: Path) -> Iterator[Check]:
    yield _near("L1 delay of 1 TECU, m", "40.3 TEC / f^2", L1_M_PER_TECU, 0.1624, 0.00005)
    yield _near("k_fa at a false-alarm rate of 1e-6", "normal tables", tail_quantile(0.5e-6), 4.892, 0.0005)
    yield _near("R_irreg for 30 points", "Sakai 2015", np.ravel(r_irreg(30, FitSettings()))[0], 2.38, 0.005)


def _approach(folder: Path) -> Iterator[Check]:
    for slope_mm_km, width_km, speed_m_s, error_m in _LUO_CASES:
        flight = fly(Front(slope_mm_km=slope_mm_km, width_km=width_km, speed_m_s=speed_m_s))
        name = f"Range error for {slope_mm_km} mm/km, {width_km} km, {speed_m_s} m/s, m"
        yield _near(name, "Luo et al. 2003", flight.worst["none"].error_m, error_m, 0.1)


def _screening(folder: Path) -> Iterator[Check]:
    bremen, bangkok = (
        Study().with_value("screening.cases.0", presets()[name]) for name in ("Bremen", "Bangkok")
    )
    screening = Results().get(active_step(bremen), bremen).screening
    yield Check(
        "Largest MIEV at Bremen, m", "Mayer et al. 2009: below 20", screening.largest("miev_m"), 5, 20
    )
    yield Check("Epochs inflated at Bremen", "Mayer et al. 2009: none", screening.inflated_epochs)
    screening = Results().get(active_step(bangkok), bangkok).screening
    factor = float(np.nanmax(screening.ground_factor))
    yield Check("Largest ground factor at Bangkok", "Rungruengwajiake 2017: above 1", factor, 1.01, 40)


def _planted_front(folder: Path) -> Iterator[Check]:
    results = Results(use_cache=False)
    study = with_results(demo_study(results, folder), results)
    front, planted = study.front, demo_network.FRONT
    source = "planted in synthetic RINEX"
    yield _near("Front's speed, m/s", source, front.speed_m_s, planted.speed_m_s, 0.05 * planted.speed_m_s)
    yield _near("Front's width, km", source, front.width_km, planted.width_km, 0.1 * planted.width_km)
    path = write_study(folder / STUDY_NAME, study).path
    same = read_study(path).study == study
    yield Check("A study opens as it was saved", "1 for yes", float(same), 1, 1)
    # A user opens it in a new process, where the libraries have prepared nothing yet.
    current = min(map_tasks(_current_results, [path, path], Pool(2), silent, "", task_s=60))
    yield _near("Its results that are current in a new process", "as saved", current, len(study.results), 0)


def _current_results(path: Path) -> int:
    study = read_study(path).study
    return len(study.results) - len(stale_steps(study))


def _readers(folder: Path) -> Iterator[Check]:
    import hatanaka

    network = replace(demo_network.storm_day(), duration_s=300)
    written = network.observations(network.stations[0])
    path = folder / "synthetic.crx.gz"
    path.write_bytes(hatanaka.compress(observation_bytes(written)))
    error = np.abs(read_observations(path).systems["G"].values["L1C"] - written.systems["G"].values["L1C"])
    yield Check(
        "Phase read from a Hatanaka file, cycles off", "as written, to 3 places", error.max(), 0, 0.00051
    )
    (compared,) = cross_check(path)
    share = compared.equal / sum(values.size for values in written.systems["G"].values.values())
    yield Check("Share of values that the second reader confirms", "georinex", share, 1, 1)
    with quietly(str(path)):
        import georinex

        dataset = georinex.load(path)
    # Through memory: on Windows the library fails on some letters in a path, such as those of a user's name.
    (folder / "synthetic.nc").write_bytes(dataset.to_netcdf(group="OBS", engine="netcdf4"))
    epochs = len(read_observations(folder / "synthetic.nc").times_s)
    yield _near("Epochs read from NetCDF", "as georinex wrote them", epochs, len(written.times_s), 0)


def _libraries(folder: Path) -> Iterator[Check]:
    bangkok = airport_site("VTBS")
    yield _near("Latitude of VTBS, deg", "the airport table", bangkok.lat_deg, 13.69, 0.02)
    declination = declination_deg(bangkok.lat_deg, bangkok.lon_deg, date(2016, 3, 31))
    yield Check("Magnetic declination there, deg", "IGRF: slightly west", declination, -1.5, 0)
    total = sum(map_tasks(abs, [-1, -2, -3, -4], Pool(2), silent, "", task_s=60))
    yield Check("Sum returned by two worker processes", "1 + 2 + 3 + 4", total, 10, 10)
