"""Estimation errors as each parameter of a front is swept in turn (Caamano 2021, Table 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.event import PARAMETERS
from ionodesk.fronts.measure import MOST_STATIONS
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.jobs.progress import Progress, silent, tracked
from ionodesk.simulation.front_truth import FrontTrial, simulate_front
from ionodesk.simulation.laid_front import Aim, aim_at_sample, central_station, laid_front
from ionodesk.simulation.outages import samples_of
from ionodesk.threat.front import Front

BASE_FRONT = Front(speed_m_s=100, direction_deg=180, slope_mm_km=200, width_km=100, elevation_deg=90)
"""The paper's. At 90 degrees the slope is the vertical one."""

SWEPT: Mapping[str, Sequence[float]] = {
    "speed_m_s": range(0, 1201, 100),
    "direction_deg": range(0, 360, 30),
    "slope_mm_km": range(50, 501, 50),
    "width_km": range(25, 201, 25),
}
"""The span of the CONUS and German threat models, up to 50 m of delay."""

_REACH_S = 7200.0


@dataclass(frozen=True)
class Errors:
    """Estimate less truth."""

    mean: float
    largest_positive: float
    largest_negative: float


@dataclass(frozen=True)
class SweepRow:
    """One row of the table: one parameter swept, the others held at the base."""

    swept: str
    values: tuple[float, ...]
    trials: tuple[FrontTrial, ...]
    """A value for each trial. Only crossings that the data hold from edge to edge are among them."""
    incomplete: int
    """Tries at which they did not, as when a pierce point keeps pace with the front."""

    def count(self, outcome: str) -> int:
        """How many were `estimated`, left as a `warning`, or `missed`."""
        return sum(trial.outcome == outcome for trial in self.trials)

    @property
    def held(self) -> int:
        """Estimates of which all four ranges hold the truth."""
        return sum(trial.all_held for trial in self.trials)

    def errors(self, parameter: str) -> Errors | None:
        """Sum up the errors in one of `PARAMETERS`; None if nothing was estimated."""
        errors = [error for trial in self.trials if (error := trial.error(parameter)) is not None]
        return Errors(float(np.mean(errors)), max(0.0, *errors), min(0.0, *errors)) if errors else None


@dataclass(frozen=True)
class FrontSweep:
    """The four rows, in the order of `PARAMETERS`."""

    rows: tuple[SweepRow, ...]
    stations: tuple[str, ...]

    def worst(self, parameter: str) -> float | None:
        """The size of the largest error in any row."""
        found = [errors for row in self.rows if (errors := row.errors(parameter))]
        return max((max(each.largest_positive, -each.largest_negative) for each in found), default=None)

    @property
    def held_share(self) -> float | None:
        """The share of the estimates of which all four ranges hold the truth."""
        estimated = sum(row.count("estimated") for row in self.rows)
        return sum(row.held for row in self.rows) / estimated if estimated else None


def sweep_fronts(
    stations: Mapping[str, StationDelays],
    thresholds: Thresholds,
    settings: EstimationSettings | None = None,
    *,
    base: Front = BASE_FRONT,
    swept: Mapping[str, Sequence[float]] = SWEPT,
    crossings: int = 8,
    seed: int = 0,
    progress: Progress = silent,
) -> FrontSweep:
    """For each value, aim a front at `crossings` samples drawn at random from the central station's data.

    So every elevation is tried as often as it is seen. Of a large network, the central cluster is used.
    """
    settings = settings or EstimationSettings()
    centre = central_station(stations)
    apart_m = {
        name: float(np.linalg.norm(each.position_m - centre.position_m)) for name, each in stations.items()
    }
    near = [name for name in sorted(stations) if apart_m[name] <= 1000 * settings.cluster_radius_km]
    cluster = {name: stations[name] for name in sorted(near, key=apart_m.__getitem__)[:MOST_STATIONS]}
    if len(cluster) < 3:
        raise InsufficientDataError(
            f"A sweep needs three stations within {settings.cluster_radius_km:g} km. Load more, or use a "
            "synthetic network with the loaded stations' noise."
        )
    random = np.random.default_rng(seed)
    tries = [(name, float(value)) for name in swept for value in swept[name] for _ in range(crossings)]
    done: dict[str, list[tuple[float, FrontTrial]]] = {name: [] for name in swept}
    for name, value in tracked(tries, progress, "Sweeping fronts"):
        aim = _random_aim(centre, random)
        laid = laid_front(base.replace(**{name: value}), aim)
        trials = simulate_front(_around(cluster, aim), laid, thresholds, settings).trials
        aimed = [
            each
            for each in trials
            if each.truth.whole and each.truth.start_s <= aim.time_s <= each.truth.end_s
        ]
        if aimed:
            done[name].append((value, min(aimed, key=lambda each: each.outcome != "estimated")))
    rows = tuple(
        SweepRow(
            swept=name,
            values=tuple(value for value, _ in done[name]),
            trials=tuple(trial for _, trial in done[name]),
            incomplete=len(swept[name]) * crossings - len(done[name]),
        )
        for name in PARAMETERS
        if name in swept
    )
    return FrontSweep(rows, tuple(sorted(cluster)))


def _random_aim(centre: StationDelays, random: np.random.Generator) -> Aim:
    tracks = [track for _, track in sorted(centre.tracks.items())]
    samples = np.array([len(track.time_s) for track in tracks])
    track = tracks[random.choice(len(tracks), p=samples / samples.sum())]
    return aim_at_sample(track, int(random.integers(len(track.time_s))))


def _around(stations: Mapping[str, StationDelays], aim: Aim) -> dict[str, StationDelays]:
    """Cut the delays down to the satellite and the hours that the front is aimed at."""
    return {
        name: replace(delays, tracks={aim.satellite: _cut(delays.tracks[aim.satellite], aim.time_s)})
        for name, delays in stations.items()
        if aim.satellite in delays.tracks
    }


def _cut(track: Track, time_s: float) -> Track:
    return samples_of(track, slice(*np.searchsorted(track.time_s, [time_s - _REACH_S, time_s + _REACH_S])))
