"""Episodes on ionospheres of real shape: accuracy, and the time and memory of the `fronts` command.

python -m benchmarks.episodes DATA

DATA is the folder of test data. The baseline for accuracy is a plain estimator that is told the window and
the true drift. The baseline for time is the `delays` command on the same files.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.fronts import delays_of
from benchmarks.slow_walls import recorded_storm
from ionodesk.fronts.analysis import find_fronts
from ionodesk.fronts.plane import normal_of
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.simulation.drifting_field import DriftingField
from ionodesk.simulation.field_profiles import FieldProfile, recorded_profile
from ionodesk.simulation.laid_front import aim_at
from ionodesk.simulation.network import Network, stations_around
from ionodesk.simulation.rough_network import RoughNetwork
from tests.fronts.networks import START_S
from tests.fronts.rough import SETS, scored, true_crossings


def plain_slope_mm_km(
    stations, satellite: str, time_s: float, drift_m_s: float, direction_deg: float
) -> float:
    """The largest rate over closing speed within five minutes, at any station."""
    steepest = 0.0
    for delays in stations.values():
        track = delays.tracks[satellite]
        rows = np.flatnonzero(np.abs(track.time_s - time_s) <= 300)
        if len(rows) < 3:
            continue
        lat_deg, lon_deg = track.ipp_lat_deg[rows], track.ipp_lon_deg[rows]
        along_m = shell_offset_m(lat_deg[0], lon_deg[0], lat_deg, lon_deg) @ normal_of(direction_deg)
        closing_m_s = drift_m_s - np.gradient(along_m, track.time_s[rows])
        steepest = max(steepest, 1000 * np.nanmax(np.abs(track.rate_mm_s[rows] / closing_m_s), initial=0))
    return steepest


def accuracy(folder: Path) -> None:
    total: Counter[str] = Counter()
    for name in SETS:
        stations, crossings = delays_of(folder / name), true_crossings(folder / name)
        fronts = find_fronts(stations)
        total.update(scored(fronts.episodes, crossings))
        total.update({"episodes": len(fronts.episodes)})
        field = json.loads((folder / f"{name}.json").read_text("utf-8"))["field"]
        for truth in crossings:
            if truth.elevation_deg > 15 and truth.slope_mm_km > 150:
                plain = plain_slope_mm_km(
                    stations, truth.satellite, truth.time_s, field["speed_m_s"], field["direction_deg"]
                )
                total["the plain estimate within 25 %"] += abs(plain / truth.slope_mm_km - 1) <= 0.25
        for kind, found in (("episodes", fronts.episodes), ("events", fronts.events)):
            ranges = [each.speed_m_s_range for each in found if each.speed_m_s_range and "rigid" in name]
            total[f"speed ranges of {kind} on the rigid sets"] += len(ranges)
            total[f"speed ranges of {kind} that hold"] += sum(a <= field["speed_m_s"] <= b for a, b in ranges)
        print(f"{name}: {len(fronts.episodes)} episodes")
    for outcome, times in total.items():
        print(f"{times:6} {outcome}")


def cost(command: str, folder: Path, *options: str) -> tuple[float, float]:
    """CPU seconds, with those of its workers, and the largest process's memory in MB, with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        line = [sys.executable, "-m", "ionodesk", command, str(folder), "--json", "--workers", "1", *options]
        env = os.environ | {"IONODESK_CACHE_DIR": cache}
        process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=env)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def write_storm_day(folder: Path, stations: int, profile: FieldProfile | None) -> None:
    """A whole day at 30 s. Thirty stations lie within 150 km of their centre, and a hundred within 200 km."""
    offsets_km = np.random.default_rng(0).uniform(-107, 107, (stations, 2)) * (stations / 30) ** 0.25
    calm = Network(stations_around(40, -83, map(tuple, offsets_km)), START_S - 8 * 3600, 86400.0, 30.0)
    (calm if profile is None else under_storm(calm, profile)).write_rinex(folder)


def storm_profile(data: Path) -> FieldProfile:
    """Two hours of a track of the storm of 2003."""
    return recorded_profile(recorded_storm(data), "AMC2", "G28", span_s=7200)


def under_storm(calm: Network, profile: FieldProfile) -> Network:
    """Let a profile drift over a network, bent and changing."""
    aim = aim_at(calm.delays(calm.stations[0]))
    field = DriftingField(profile, aim, 200, 235, bend_km=12, change=0.1, turbulence_mm_km=25)
    return RoughNetwork(calm, field).network


def speed(name: str, folder: Path, *options: str) -> None:
    (delays_s, _), (fronts_s, memory_mb) = cost("delays", folder), cost("fronts", folder, *options)
    print(f"{name}: delays {delays_s:.1f} s; fronts {fronts_s:.1f} s and {memory_mb:.0f} MB")


if __name__ == "__main__":
    rough = Path(sys.argv[1]) / "rough"
    accuracy(rough)
    speed("steps", rough / "steps")
    storm = storm_profile(Path(sys.argv[1]))
    endless = FieldProfile(storm.name, np.concatenate([storm.delay_m, storm.delay_m[::-1]] * 4))
    for count, kinds in ((30, {"storm": storm, "eight storms": endless}), (100, {"storm": storm})):
        with tempfile.TemporaryDirectory() as temporary:
            quiet, saved = Path(temporary, "quiet"), str(Path(temporary, "thresholds.json"))
            write_storm_day(quiet, count, None)
            speed(f"{count} stations, quiet", quiet)
            cost("fronts", quiet, "--quiet-days", str(quiet), "--save-thresholds", saved)
            for kind, laid in kinds.items():
                write_storm_day(day := Path(temporary, kind), count, laid)
                speed(f"{count} stations, {kind}", day)
                speed("The same with the quiet day's thresholds", day, "--thresholds", saved)
