"""CPU time and accuracy of finding fronts, beside a plain estimator that follows Caamano (2021) literally.

python -m benchmarks.fronts [DATA]

DATA is the folder of test data. With it come the errors on its fronts, and a sweep on louder real noise.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ionodesk.fronts.analysis import find_fronts
from ionodesk.fronts.event import PARAMETERS, Event
from ionodesk.fronts.plane import bearing_deg, turn_deg
from ionodesk.fronts.thresholds import Thresholds, network_thresholds
from ionodesk.gnss.shell import shell_offset_m
from ionodesk.gnss.time import from_iso
from ionodesk.simulation.front_network import synthetic_network, with_borrowed_noise
from ionodesk.simulation.front_settings import SimulationSettings
from ionodesk.simulation.front_sweep import sweep_fronts
from ionodesk.study.archive.inputs import gather_inputs
from ionodesk.study.document import Study
from ionodesk.study.step import Results
from ionodesk.study.steps.data import DELAYS
from tests.fronts.networks import SPREAD_KM, covered, front, quiet


def delays_of(*paths: Path):
    return Results(use_cache=False).get(DELAYS, Study().with_inputs(gather_inputs(paths)[0])).stations


def plain_estimate(stations, thresholds: Thresholds, event: Event) -> dict[str, float]:
    """Told the event's window: lags in whole samples, the largest single rate, the time above threshold."""
    interval_s = stations["SY01"].interval_s
    grid_s = np.arange(event.start - 30, event.end + 30, interval_s)
    tracks = [stations[name].tracks[event.satellite] for name in event.stations]
    rates = [np.nan_to_num(np.interp(grid_s, track.time_s, track.rate_mm_s)) for track in tracks]
    lags_s = [
        (np.argmax(np.correlate(rate, rates[0], "full")) - len(grid_s) + 1) * interval_s for rate in rates
    ]
    above = np.abs(rates[0]) > thresholds.threshold_mm_s(event.stations[0], event.elevation_deg)
    middle_s = np.median(grid_s[above])
    rows = [
        min(np.searchsorted(t.time_s, middle_s + lag_s), len(t.time_s) - 1)
        for t, lag_s in zip(tracks, lags_s, strict=True)
    ]
    places_deg = np.array(
        [(t.ipp_lat_deg[row], t.ipp_lon_deg[row]) for t, row in zip(tracks, rows, strict=True)]
    )
    slowness = np.linalg.lstsq(shell_offset_m(*places_deg[0], *places_deg.T), np.array(lags_s))[0]
    speed_m_s = 1 / np.linalg.norm(slowness)
    drift_m_s = np.array([tracks[0].ipp_east_m_s[rows[0]], tracks[0].ipp_north_m_s[rows[0]]])
    closing_m_s = abs(speed_m_s - drift_m_s @ slowness * speed_m_s)
    values = (
        speed_m_s,
        bearing_deg(slowness),
        1000 * np.abs(rates[0]).max() / closing_m_s,
        closing_m_s * above.sum() * interval_s / 1000,
    )
    return dict(zip(PARAMETERS, map(float, values), strict=True))


def errors(values: dict[str, float], truth: dict[str, float]) -> list[float]:
    """In m/s, degrees, and per cent for slope and width."""
    turns = 2 if truth["speed_m_s"] == 0 else 1
    return [
        abs(values["speed_m_s"] - truth["speed_m_s"]),
        abs(float(turn_deg(turns * values["direction_deg"], turns * truth["direction_deg"]))) / turns,
        *(100 * abs(values[name] / truth[name] - 1) for name in PARAMETERS[2:]),
    ]


def accuracy(folder: Path) -> None:
    print("Worst errors over whole crossings: speed m/s, direction deg, slope %, width %")
    for path in sorted(folder.glob("*.json")):
        stations = delays_of(path.with_suffix(""))
        fronts = find_fronts(stations)
        whole = {
            name: truth for name, truth in json.loads(path.read_text())["crossings"].items() if truth["whole"]
        }
        pairs = [
            (event, truth)
            for event in fronts.events
            if (truth := whole.get(event.satellite))
            and event.status == "estimated"
            and event.start < from_iso(truth["end"])
            and event.end > from_iso(truth["start"])
        ]
        print(f"{path.stem}: {len(pairs)} of {len(whole)} estimated, {len(fronts.events)} events")
        if pairs:
            ours = [errors(dict(event), truth) for event, truth in pairs]
            plain = [
                errors(plain_estimate(stations, fronts.thresholds, event), truth) for event, truth in pairs
            ]
            print("  IonoDesk", np.max(ours, axis=0).round(1), " plain", np.max(plain, axis=0).round(1))


def loud_sweep(folder: Path, times: float = 5.0) -> None:
    """The real 1 Hz noise, scaled up to give thresholds about as high as those of Caamano's stations."""
    donors = delays_of(folder / "highrate-1hz", folder / "upc-1hz-pair-2010-077")
    louder = {
        name: replace(
            each, tracks={key: replace(t, rate_mm_s=times * t.rate_mm_s) for key, t in each.tracks.items()}
        )
        for name, each in donors.items()
    }
    stations = with_borrowed_noise(synthetic_network(SimulationSettings()), louder)
    thresholds = network_thresholds(stations, stations)
    sweep = sweep_fronts(stations, thresholds)
    print(
        f"Noise times {times:g}: thresholds at 6 and 40 deg",
        thresholds.threshold_mm_s("SY01", [6, 40]).round(),
    )
    print(
        "  worst", {name: round(sweep.worst(name), 1) for name in PARAMETERS}, f"held {sweep.held_share:.3f}"
    )
    print(" ", {key: sum(row.count(key) for row in sweep.rows) for key in ("estimated", "warning", "missed")})


def speed() -> None:
    wide_km = np.random.default_rng(1).uniform(-500, 500, (299, 2))
    cases = {
        "5 stations, 30 s, 3 h": {},
        "5 stations, 1 Hz, 3 h": {"intervals_s": (1.0,)},
        "1 station, 1 Hz, 24 h": {"offsets_km": SPREAD_KM[:1], "intervals_s": (1.0,), "hours": 24},
        "300 stations, 30 s, 3 h": {"offsets_km": [(0, 0), *wide_km]},
    }
    print("CPU s, with one front over the whole sky")
    for name, network in cases.items():
        stations = quiet(**network, alone=False)
        stations = covered(stations, front(stations))
        started_s = time.process_time()
        thresholds = network_thresholds(stations)
        ready_s = time.process_time()
        events = find_fronts(stations, thresholds).events
        done_s = time.process_time()
        estimated = [event for event in events if event.status == "estimated"]
        for event in estimated:
            plain_estimate(stations, thresholds, event)
        print(
            f"{name}: thresholds {ready_s - started_s:.2f}, {len(estimated)} fronts {done_s - ready_s:.2f}; "
            f"plain, told the windows, {time.process_time() - done_s:.2f}"
        )


if __name__ == "__main__":
    speed()
    if len(sys.argv) > 1:
        accuracy(Path(sys.argv[1]) / "fronts")
        loud_sweep(Path(sys.argv[1]) / "real")
