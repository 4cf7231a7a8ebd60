"""Plants unflagged slips and sharp fronts in real GPS observations, and counts the right verdicts.

python benchmarks/slips.py
"""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ionodesk.delays.joining import join_observations
from ionodesk.delays.settings import DelaySettings
from ionodesk.delays.station import station_delays
from ionodesk.formats.files import read_file
from ionodesk.gnss.signals import L1_HZ, LIGHT_M_S, carrier_hz
from ionodesk.study.archive.loading import read_observation_file

DATA = Path(os.environ.get("IONODESK_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
SETS = {
    "HERS, quiet, 30 s": ("herstmonceux-2018-001", "hers0010.18O", "brdc0010.18n"),
    "AMC2, storm, 30 s": ("halloween-2003", "amc23030.03o.gz", "brdc3030.03n.gz"),
    "GARL, storm, noisy codes, 30 s": ("halloween-2003", "garl3030.03o.gz", "brdc3030.03n.gz"),
    "BELE, scintillation, 30 s": (
        "belem-2024-010",
        "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz",
        "brdc0100.24n.gz",
    ),
    "UPC1, 1 Hz": ("upc-1hz-pair-2010-077", "UPC10770.11o.gz", "brdc0770.11n"),
    "AREQ, 1 Hz": ("highrate-1hz", "areq015o.10o", "igs15665.sp3"),
}
SLIPS = {
    "(1, 1)": [(1, 1)],
    "Other slips": [(2, 2), (1, 0), (0, 1), (5, 4), (9, 7), (4, 5), (7, 9)],
    "Half a cycle": [(0, 0.5)],
}
FRONTS = {"One-sample fronts": [1], "Longer fronts": [2, 5]}
SETTINGS = DelaySettings().with_systems("G")
TRIALS = 6


def plant(observations, clean, random):
    """Observations with something planted every 100 samples, and what and where it is."""
    part, interval_s = observations.systems["G"], clean.interval_s
    time_s, values = observations.times_s[part.epoch], {kind: v.copy() for kind, v in part.values.items()}
    kinds = [(name, cycles, 0) for name, listed in SLIPS.items() for cycles in listed]
    kinds += [(name, (0, 0), n) for name, listed in FRONTS.items() for n in listed if n * interval_s >= 5]
    planted = []
    for satellite, track in clean.tracks.items():
        for row in range(random.integers(5, 100), len(track.time_s) - 8, 100):
            if track.arc[row - 3] != track.arc[row + 7]:
                continue
            (name, cycles, samples), sign = kinds[random.integers(len(kinds))], random.choice([-1, 1])
            at_s = track.time_s[row]
            later = (part.prn == int(satellite[1:])) & (time_s >= at_s)
            delay_m = 0.0
            if samples:
                share = np.minimum((time_s[later] - at_s + interval_s) / (samples * interval_s), 1)
                delay_m = sign * random.uniform(0.5, 5) * share
            for kind, column in values.items():
                hz = carrier_hz("G", kind[1])
                column[later] += delay_m * (L1_HZ / hz) ** 2 * (-hz / LIGHT_M_S if kind[0] == "L" else 1)
                column[later] += sign * {"L1": cycles[0], "L2": cycles[1]}.get(kind[:2], 0)
            planted.append((name, satellite, at_s))
    return replace(observations, systems={"G": replace(part, values=values)}), planted


def shares(folder, observation_file, orbit_file):
    observations = join_observations(
        [read_observation_file(DATA / "real" / folder / observation_file, SETTINGS)]
    )
    orbits = read_file(DATA / "real" / folder / orbit_file)[0].value
    clean, random = station_delays(observations, orbits, SETTINGS), np.random.default_rng(1)
    total, right = Counter(), Counter()
    for _ in range(TRIALS):
        spoiled, planted = plant(observations, clean, random)
        tracks = station_delays(spoiled, orbits, SETTINGS).tracks
        for name, satellite, at_s in planted:
            after = (tracks[satellite].slip_times_s - at_s) / clean.interval_s
            total[name] += 1
            right[name] += (after == 0).any() if name in SLIPS else not ((after >= -1) & (after <= 5)).any()
    return [f"{right[name]} / {total[name]}" if total[name] else "" for name in (*SLIPS, *FRONTS)]


if __name__ == "__main__":
    print("| Data | " + " | ".join([*(f"{n} cut" for n in SLIPS), *(f"{n} kept" for n in FRONTS)]) + " |")
    print("|---" * 6 + "|")
    for title, files in SETS.items():
        print(f"| {title} | " + " | ".join(shares(*files)) + " |")
