"""From RINEX to slant delays: CPU time and memory, beside RTKLIB, pygnss-tec and georinex.

    python benchmarks/reading.py [--peer-python PYTHON] [--georinex] [--hours 24] [PART...]

The parts are peers, archive, cache and large. RTKLIB's `rnx2rtkp` is taken from the path, and pygnss-tec
from the interpreter named. A peer that is absent is reported so. Imports are timed for nobody.
"""

import argparse
import gzip
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import hatanaka
import numpy as np

from ionodesk.delays.series import troposphere_m
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.station import station_delays
from ionodesk.formats.files import read_navigation, read_observations
from ionodesk.formats.observations import SystemObservations
from ionodesk.formats.rinex_writer import observation_bytes
from ionodesk.gnss.frames import elevation_azimuth_deg
from ionodesk.gnss.shell import obliquity
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S, carrier_hz
from ionodesk.jobs.pool import Pool
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.archive.loading import read_observation_file
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS

DATA = Path(os.environ.get("IONODESK_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
BELE = DATA / "real/belem-2024-010/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz"
GPS_NAVIGATION = DATA / "real/belem-2024-010/brdc0100.24n.gz"
MIXED_NAVIGATION = DATA / "formats/nav/BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
REPEATS = 11

PYGNSS_TEC = """
import sys, time, gnss_tec
config = gnss_tec.TECConfig(constellations=sys.argv[3], min_elevation=5, min_snr=0, rx_bias=None)
start = time.process_time()
gnss_tec.calc_tec_from_rinex(sys.argv[1], sys.argv[2], None, config).collect()
first = time.process_time()
gnss_tec.calc_tec_from_rinex(sys.argv[1], sys.argv[2], None, config).collect()
print(min(first - start, time.process_time() - first))
"""


def cpu_s(work):
    """Of this process and of those that it starts."""

    def used_s():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start_s = used_s()
    work()
    return used_s() - start_s


def ours(observations, navigation, systems):
    settings = DelaySettings().with_systems(systems)
    return station_delays(
        read_observation_file(observations, settings), read_navigation(navigation), settings
    )


def pygnss_tec_s(python, *arguments):
    done = subprocess.run([python, "-c", PYGNSS_TEC, *arguments], capture_output=True, text=True, check=False)
    return float(done.stdout) if done.returncode == 0 else np.nan


def rtklib_s(observations, folder):
    """Given no orbits, it stops as soon as it has loaded the file."""
    if not shutil.which("rnx2rtkp"):
        return np.nan
    command = ["rnx2rtkp", "-p", "0", "-o", folder / "unused.pos", observations]
    return cpu_s(lambda: subprocess.run(command, capture_output=True, check=False))


def peers(folder, options):
    observations, gps, mixed = folder / "bele.rnx", folder / "brdc0100.24n", folder / "mixed.rnx"
    observations.write_bytes(hatanaka.decompress(BELE))
    gps.write_bytes(gzip.decompress(GPS_NAVIGATION.read_bytes()))
    mixed.write_bytes(gzip.decompress(MIXED_NAVIGATION.read_bytes()))
    runs = {
        "IonoDesk, GPS delays with geometry": partial(cpu_s, partial(ours, observations, gps, "G")),
        "RTKLIB, loading only": partial(rtklib_s, observations, folder),
        "pygnss-tec, GPS": partial(pygnss_tec_s, options.peer_python, observations, gps, "G"),
        "IonoDesk, GPS and BeiDou": partial(cpu_s, partial(ours, observations, mixed, "GC")),
        "pygnss-tec, GPS and BeiDou": partial(pygnss_tec_s, options.peer_python, observations, mixed, "CG"),
        "IonoDesk, four constellations": partial(cpu_s, partial(ours, observations, mixed, "GREC")),
    }
    # In turns, so that a busy spell of the machine falls on all alike.
    times_s = np.array([[run() for run in runs.values()] for _ in range(REPEATS)])
    print(f"BELE, one day at 30 s, decompressed; median CPU s of {REPEATS}")
    for name, median_s in zip(runs, np.median(times_s, axis=0), strict=True):
        print(f"  {name:38}{'not installed' if np.isnan(median_s) else f'{median_s:.2f}'}")
    if options.georinex:
        import georinex

        with warnings.catch_warnings(action="ignore"):
            load = partial(georinex.load, observations, use={"G"}, meas=["L1C", "L2W", "C1C", "C2W"])
            print(f"  {'georinex, loading four GPS types':38}{cpu_s(load):.2f}")


def study_of(*paths):
    return Study().with_inputs(gather_inputs(paths)[0])


def archive(folder, options):
    storm = DATA / "real/halloween-2003"
    study = study_of(storm)
    days = len(list(storm.glob("*o.gz")))
    spent_s = min(cpu_s(lambda: Results(Pool(1), use_cache=False).get(DELAYS, study)) for _ in range(3))
    print(f"{days} GPS station-days at 30 s, from gzip, with orbits: {days / spent_s:.1f} a second")


def cache(folder, options):
    study = study_of(DATA / "real/halloween-2003")
    first_s, second_s = (cpu_s(lambda: Results(Pool(1)).get(DELAYS, study)) for _ in range(2))
    print(f"The same files opened first: {first_s:.2f} s; again, from the cache: {second_s:.2f} s")


def synthetic_hour(template, orbits, start_s, random):
    """An hour at 1 Hz with BELE's place and observation types."""
    times_s = start_s + np.arange(3600.0)
    systems = {}
    for system in "GREC":
        epochs, prns, ranges, elevations = [], [], [], []
        for satellite in (name for name in orbits.satellites if name[0] == system):
            satellite_m = orbits.positions_m(satellite, times_s)
            elevation_deg, _ = elevation_azimuth_deg(template.position_m, satellite_m)
            seen = np.flatnonzero(elevation_deg > 3)
            epochs.append(seen)
            prns.append(np.full(len(seen), int(satellite[1:])))
            ranges.append(np.linalg.norm(satellite_m[seen] - template.position_m, axis=1))
            elevations.append(elevation_deg[seen])
        order = np.argsort(np.concatenate(epochs), kind="stable")
        epoch, prn, range_m, elevation_deg = (
            np.concatenate(c)[order] for c in (epochs, prns, ranges, elevations)
        )
        range_m += troposphere_m(elevation_deg)
        channel = np.array([template.glonass_channels.get(f"R{number:02d}", 0) for number in range(100)])[prn]
        values = {}
        for kind in template.systems[system].values:
            hz = carrier_hz(system, kind[1], channel)
            delay_m = 5 * obliquity(elevation_deg) * (L1_HZ / hz) ** 2
            noise = random.standard_normal(len(prn)) / np.sin(np.radians(elevation_deg + 10))
            phase, code_m = (
                (range_m - delay_m + 0.001 * noise) * hz / LIGHT_M_S,
                range_m + delay_m + 0.2 * noise,
            )
            values[kind] = {"L": phase, "C": code_m}.get(kind[0], 30 + elevation_deg / 5)
        systems[system] = SystemObservations(epoch, prn, values, {})
    return replace(
        template, station="SYNT", times_s=times_s, breaks=times_s < 0, systems=systems, synthetic=True
    )


MEASURED = """
import re, sys, time
from pathlib import Path
from ionodesk.study.document import Study
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
start = time.process_time()
data = Results().get(DELAYS, Study().with_inputs(gather_inputs(map(Path, sys.argv[1:]))[0]))
peak_mb = int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1.024e-3
samples = data.summaries["SYNT"].samples
print(f"{samples:,} samples, {time.process_time() - start:.1f} s, peak {peak_mb:.0f} MB")
"""


def large(folder, options):
    template, orbits = read_observations(BELE), read_navigation(MIXED_NAVIGATION)
    random = np.random.default_rng(1)
    tenth = max(1, options.hours // 10)
    path, hourly = folder / "synthetic.rnx", folder / "hourly"
    hourly.mkdir()

    def measure(title, observations):
        print(title, end=": ", flush=True)
        subprocess.run([sys.executable, "-c", MEASURED, observations, MIXED_NAVIGATION], check=True)

    with path.open("wb") as file:
        for hour in range(options.hours):
            text = observation_bytes(
                synthetic_hour(template, orbits, template.times_s[0] + 3600 * hour, random)
            )
            file.write(text[text.index(b"\n>") + 1 :] if hour else text)
            file.flush()
            (hourly / f"{hour}.rnx").write_bytes(text)
            if hour + 1 in (tenth, options.hours):
                measure(f"Synthetic 1 Hz, {hour + 1} h, {file.tell() / 1e6:.0f} MB", path)
    measure("The same in hourly files", hourly)


def main():
    parts = {part.__name__: part for part in (peers, archive, cache, large)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART")
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter that has pygnss-tec")
    parser.add_argument("--georinex", action="store_true", help="time georinex too: half a minute")
    parser.add_argument(
        "--hours", type=int, default=24, choices=range(1, 25), metavar="N", help="of the large file"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["IONODESK_CACHE_DIR"] = str(Path(folder, "cache"))
        for name in options.parts:
            parts[name](Path(folder), options)


if __name__ == "__main__":
    main()
