"""The undersampled threat model from storm days, and the evidence behind each of its cells."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.jobs.executors import map_tasks, task_progress
from ionodesk.jobs.pool import Pool
from ionodesk.jobs.progress import Progress, silent
from ionodesk.sbas.bands import GridMask, GridPoints
from ionodesk.sbas.deprivation import Deprivation, DeprivationTrial
from ionodesk.sbas.grid import fit_grid, points_in_reach
from ionodesk.sbas.points import PiercePointNetwork, PiercePoints
from ionodesk.sbas.settings import DeprivationSettings, FitSettings
from ionodesk.sbas.table import Cell, ThreatTable, WorstSample

_TASK_EPOCHS = 48
_LONGEST_PAIR = 3
"""Epochs further apart than this many broadcast intervals say nothing of the change over one."""


def threat_table(
    network: PiercePointNetwork,
    fit: FitSettings | None = None,
    settings: DeprivationSettings | None = None,
    igps: GridPoints | None = None,
    pool: Pool | None = None,
    progress: Progress = silent,
) -> ThreatTable:
    """The largest residuals under each chosen scheme, over every epoch of the network."""
    fit, settings, monitors = fit or FitSettings(), settings or DeprivationSettings(), network.monitors
    igps = GridMask().points() if igps is None else igps
    deprivation = Deprivation(points_in_reach(monitors, igps, fit), fit, settings)
    epochs_s = monitors.epochs_s
    spans_s = [epochs_s[start : start + _TASK_EPOCHS] for start in range(0, len(epochs_s), _TASK_EPOCHS)]
    ahead_s = _LONGEST_PAIR * settings.broadcast_s
    tasks = [(span_s, network.between(span_s[0], span_s[-1] + ahead_s)) for span_s in spans_s]
    point_s = 3e-4 if fit.estimator == "kriging" else 4e-5
    tables = map_tasks(
        partial(_tabulate, deprivation),
        tasks,
        pool or Pool(workers=1),
        progress,
        "Withholding pierce points",
        task_s=point_s * len(monitors) / max(len(tasks), 1),
    )
    table = reduce(ThreatTable.merged, tables, ThreatTable.empty(fit, settings))
    if not table.witnesses:
        # Says what is needed, if not even the whole network gives a fit.
        fit_grid(monitors, fit, igps, progress)
        raise InsufficientDataError(
            f"Deprivation gave no residual: every fit had fewer than {fit.min_points} pierce points left, "
            "failed the chi-square test, or had no user in its square. "
            "Load more stations; for the dense network "
            "scheme, name only some as monitors. With the threat terms set to none, the grid needs no table."
        )
    return replace(table, days=monitors.days if monitors.timed else (), synthetic=monitors.synthetic)


def _tabulate(deprivation: Deprivation, task: tuple[Floats, PiercePointNetwork]) -> ThreatTable:
    span_s, network = task
    table = ThreatTable.empty(deprivation.fit, deprivation.settings)
    witnesses: dict[Cell, WorstSample] = {}
    largest_m = np.full(table.samples.shape, -1.0)
    max_change_m, change_samples = 0.0, 0
    for index, time_s in enumerate(span_s.tolist()):
        epoch, tick = network.between(time_s, time_s), partial(task_progress, index / len(span_s), "")
        for trial in deprivation.trials(epoch, tick):
            _count(trial, deprivation.igps, table, largest_m, witnesses)
        gaps = (network.monitors.epochs_s - time_s) / table.broadcast_s
        for later_s in network.monitors.epochs_s[(gaps >= 0.99) & (gaps <= _LONGEST_PAIR)][:1]:
            change_m = np.abs(deprivation.changes_m(epoch, network.between(later_s, later_s), tick))
            max_change_m = max(max_change_m, float(change_m.max(initial=0.0)))
            change_samples += len(change_m)
    return replace(table, witnesses=witnesses, max_change_m=max_change_m, change_samples=change_samples)


def _count(
    trial: DeprivationTrial,
    igps: GridPoints,
    table: ThreatTable,
    largest_m: Floats,
    witnesses: dict[Cell, WorstSample],
) -> None:
    """Add a trial to the table's samples, to the largest residuals so far, and to their witnesses."""
    igp, case, user = np.nonzero(np.isfinite(trial.residual_m))
    residual_m = trial.residual_m[igp, case, user]
    cells = table.cell_of(trial.fits.radius_km[igp, case], trial.fits.rcm[igp, case])
    np.add.at(table.samples, cells, 1)
    records = np.abs(residual_m) > largest_m[cells]
    np.maximum.at(largest_m, cells, np.abs(residual_m))
    for at in np.flatnonzero(records & (np.abs(residual_m) == largest_m[cells]))[::-1]:
        row, point = trial.user_row[igp[at], user[at]], trial.near.igp[igp[at]]
        witnesses[int(cells[0][at]), int(cells[1][at])] = WorstSample(
            residual_m=float(residual_m[at]),
            time_s=float(trial.users.time_s[row]) if trial.users.timed else np.nan,
            igp_lat_deg=float(igps.lat_deg[point]),
            igp_lon_deg=float(igps.lon_deg[point]),
            case=trial.cases[case[at]],
            user=trial.users.name(row),
        )


@dataclass(frozen=True, eq=False)
class CellEvidence:
    """The fit behind a cell's largest residual."""

    witness: WorstSample
    radius_km: float
    rcm: float
    used: PiercePoints
    withheld: PiercePoints
    """The monitors' pierce points in reach that the case withheld."""
    users: PiercePoints
    """The withheld pierce points in the grid point's square."""
    residual_m: Floats
    """Of each user."""


def evidence(
    witness: WorstSample, network: PiercePointNetwork, fit: FitSettings, settings: DeprivationSettings
) -> CellEvidence | None:
    """Make a witness's fit again. None where the network lacks the data that gave it."""
    time_s = float(np.nan_to_num(witness.time_s))
    epoch = network.between(time_s, time_s)
    igp = GridPoints(np.array([witness.igp_lat_deg]), np.array([witness.igp_lon_deg]))
    for trial in Deprivation(igp, fit, settings).trials(epoch):
        if witness.case not in trial.cases:
            continue
        case = trial.cases.index(witness.case)
        residual_m, rows = trial.residual_m[0, case], trial.near.row[0]
        if np.isclose(residual_m, witness.residual_m, rtol=0, atol=1e-4).any():
            counted = np.isfinite(residual_m)
            return CellEvidence(
                witness,
                radius_km=float(trial.fits.radius_km[0, case]),
                rcm=float(trial.fits.rcm[0, case]),
                used=epoch.monitors.take(rows[trial.fits.used[0, case]]),
                withheld=epoch.monitors.take(rows[~trial.kept[0, case]]),
                users=trial.users.take(trial.user_row[0, counted]),
                residual_m=residual_m[counted],
            )
    return None
