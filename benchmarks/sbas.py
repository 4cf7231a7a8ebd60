"""CPU time of the SBAS grid and of deprivation: a synthetic day at 300 s, 30 stations, 150 grid points.

The baseline solves one weighted least-squares problem at a time with NumPy. It runs on every 24th epoch,
and its time is scaled to the day.
"""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.sbas.bands import GridMask, GridPoints
from ionodesk.sbas.deprivation import Deprivation
from ionodesk.sbas.grid import Grid, fit_grid
from ionodesk.sbas.neighbours import Frames
from ionodesk.sbas.points import PiercePoints, split_network
from ionodesk.sbas.settings import DeprivationSettings, FitSettings
from ionodesk.sbas.threat import threat_table
from ionodesk.simulation.japan import JapanSettings, japan_soundings
from ionodesk.study.steps.sbas_network import synthetic_points

T = TypeVar("T")
THINNING = 24
SCHEMES = DeprivationSettings(network=False)


def timed(name: str, work: Callable[[], T], scale: float = 1.0) -> T:
    start_s = time.process_time()
    result = work()
    print(f"{name:48} {scale * (time.process_time() - start_s):6.1f} s")
    return result


def plain_delay_m(epoch: PiercePoints, offset_km: Floats, kept: Bools) -> float:
    distance_km = np.where(kept, np.linalg.norm(offset_km, axis=1), np.inf)
    used = distance_km <= np.clip(np.sort(distance_km)[29], 800, 2100)
    if used.sum() < 10:
        return np.nan
    root = 1 / np.hypot(epoch.sigma_m[used], 0.35)
    rows = np.column_stack([np.ones(used.sum()), offset_km[used, :2]])
    return float(np.linalg.lstsq(rows * root[:, None], epoch.delay_m[used] * root)[0][0])


def plain_day_m(points: PiercePoints, igps: GridPoints, deprived: bool) -> list[float]:
    frames, deprivation, delays_m = Frames.of(igps), Deprivation(igps, FitSettings(), SCHEMES), []
    for time_s in points.epochs_s[::THINNING]:
        epoch = points.at(time_s)
        owner = igps.owner(epoch.lat_deg, epoch.lon_deg)
        for igp in np.unique(owner[owner >= 0]) if deprived else range(len(igps)):
            offset_km = frames.offset_km(np.array([igp]), epoch.position_m[None] / 1e3)
            cases = [np.ones(len(epoch), dtype=bool)]
            if deprived:
                cases = [kept for kept in deprivation.kept(offset_km)[0] if not kept[owner == igp].all()]
            delays_m += [plain_delay_m(epoch, offset_km[0], kept) for kept in cases]
    return delays_m


def main() -> None:
    points = synthetic_points(japan_soundings(JapanSettings(days=1, hours=24, users=22)))
    every = GridMask().points()
    igps = every.take((abs(every.lat_deg - 32.5) < 25) & (abs(every.lon_deg - 135) <= 35))
    print(f"{len(points.present)} stations, {len(points.epochs_s)} epochs, {len(igps)} grid points")
    for estimator in ("planar", "kriging"):
        fit = FitSettings(estimator=estimator)
        timed(
            f"Grid and GIVE, {estimator} (target 5 s)",
            lambda fit=fit: Grid(fit_grid(points, fit, igps)).givei,
        )
        timed(
            f"Both schemes, {estimator} (target 60 s)",
            lambda fit=fit: threat_table(split_network(points), fit, SCHEMES, igps),
        )
    plain_m = timed("Baseline: planar delays only", lambda: plain_day_m(points, igps, False), THINNING)
    timed("Baseline: both schemes, planar delays only", lambda: plain_day_m(points, igps, True), THINNING)
    ours_m = fit_grid(points, igps=igps).delay_m[::THINNING]
    difference_m = ours_m[np.isfinite(ours_m)] - np.array(plain_m)[np.isfinite(plain_m)]
    print(f"Largest difference from the baseline: {np.abs(difference_m).max():.1e} m")


if __name__ == "__main__":
    main()
