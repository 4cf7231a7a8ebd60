"""The threat table as CSV: a row for each cell, with all that is needed to add more days to it later."""

import re
from datetime import date
from pathlib import Path

import numpy as np

from ionodesk.errors import FileError
from ionodesk.formats.csv_export import write_csv
from ionodesk.formats.table import InputTable, read_table, says_synthetic
from ionodesk.gnss.time import to_iso
from ionodesk.sbas.table import ThreatTable, WorstSample

_EDGES = ("radius_low_km", "radius_high_km", "rcm_low", "rcm_high")
_WITNESS = ("residual_m", "time", "igp_lat_deg", "igp_lon_deg", "case", "user")
_WHOLE = ("max_change_m", "change_samples", "broadcast_s", "days", "fit", "data")
_INCOMPLETE = "does not hold every cell of a threat table once: it may have been cut short"


def cell_rows(table: ThreatTable, min_samples: int = 1) -> list[dict[str, object]]:
    """Each cell's edges, count and values, and the sample behind its largest residual."""
    sigma_m, rows = table.sigma_undersampled_m(min_samples), []
    for radius, rcm in np.ndindex(table.samples.shape):
        edges = [
            *table.radius_edges_km[radius : radius + 2].tolist(),
            *table.rcm_edges[rcm : rcm + 2].tolist(),
        ]
        row: dict[str, object] = dict(zip(_EDGES, edges, strict=True))
        row["samples"] = int(table.samples[radius, rcm])
        row["max_residual_m"] = float(table.max_residual_m[radius, rcm])
        row["sigma_undersampled_m"] = float(sigma_m[radius, rcm])
        row |= dict.fromkeys(_WITNESS)
        if one := table.witnesses.get((radius, rcm)):
            time = to_iso(one.time_s) if np.isfinite(one.time_s) else None
            row |= zip(
                _WITNESS,
                (one.residual_m, time, one.igp_lat_deg, one.igp_lon_deg, one.case, one.user),
                strict=True,
            )
        rows.append(row)
    return rows


def write_table(path: Path, table: ThreatTable, min_samples: int = 1) -> None:
    """Write CSV. What holds for the whole table stands in the last columns of the first row."""
    rows = cell_rows(table, min_samples)
    whole = [
        table.sigma_rate_m,
        table.max_change_m,
        table.change_samples,
        table.broadcast_s,
        " ".join(map(str, table.days)),
        table.basis,
        "synthetic" if table.synthetic else "",
    ]
    lines = ([*row.values(), *(whole if row is rows[0] else [None] * len(whole))] for row in rows)
    write_csv(path, (*rows[0], "sigma_rate_m", *_WHOLE), lines)


def read_threat_table(path: Path) -> ThreatTable:
    """A table that `write_table` wrote, whatever the order of its rows. The sigmas are derived again."""
    names = (*_EDGES, "samples", "max_residual_m", *_WITNESS, *_WHOLE)
    table = read_table(path, dict.fromkeys(names, ()), ignored=("sigma_undersampled_m", "sigma_rate_m"))
    *edges, counts, largest_m, residual_m, lat_deg, lon_deg = (
        table.numbers(name)
        for name in (*_EDGES, "samples", "max_residual_m", "residual_m", "igp_lat_deg", "igp_lon_deg")
    )
    for row in np.flatnonzero(~np.isfinite([*edges, counts]).all(axis=0) | (counts < 0) | (counts > 1e15))[
        :1
    ]:
        raise FileError(path, "a cell needs its four edges and its count of samples", table.lines[row])
    radius_edges_km, rcm_edges = np.unique(edges[:2]), np.unique(edges[2:])
    cells = list(
        zip(
            radius_edges_km.searchsorted(edges[0]).tolist(),
            rcm_edges.searchsorted(edges[2]).tolist(),
            strict=True,
        )
    )
    shape = (len(radius_edges_km) - 1, len(rcm_edges) - 1)
    if not cells or len(cells) != shape[0] * shape[1] or sorted(cells) != list(np.ndindex(shape)):
        raise FileError(path, _INCOMPLETE)
    samples, witnesses = np.zeros(shape, dtype=np.int64), {}
    time_s, cases, users = table.times("time"), table.texts("case"), table.texts("user")
    for row, cell in enumerate(cells):
        samples[cell] = counts[row]
        if not samples[cell] and np.isnan(largest_m[row]):
            continue
        if not (
            samples[cell] and largest_m[row] >= 0 and abs(lat_deg[row]) <= 90 and abs(lon_deg[row]) <= 360
        ):
            raise FileError(
                path, "a cell needs samples, a largest residual and a grid point, or none", table.lines[row]
            )
        signed_m = float(np.copysign(largest_m[row], residual_m[row]))
        witnesses[cell] = WorstSample(
            signed_m, float(time_s[row]), float(lat_deg[row]), float(lon_deg[row]), cases[row], users[row]
        )
    max_change_m, change_samples, broadcast_s = (_whole_number(table, path, name) for name in _WHOLE[:3])
    basis = max(table.texts("fit"), key=len)
    radii = re.search(r"^estimator=\w+ min_radius_km=(\d+\.\d+) max_radius_km=(\d+\.\d+) ", basis)
    if not radii:
        raise FileError(path, "lacks the settings of the fit that gave it, in the column fit")
    # A fit beyond the edges would otherwise fall in the last cell, which is one of a better geometry.
    low_km, high_km = map(float, radii.groups())
    if radius_edges_km[0] > low_km + 0.01 or radius_edges_km[-1] < high_km - 0.01 or np.ptp(rcm_edges) < 1:
        raise FileError(path, _INCOMPLETE)
    try:
        days = tuple(
            sorted({date.fromisoformat(word) for text in table.texts("days") for word in text.split()})
        )
    except ValueError:
        raise FileError(path, "the column days must list dates like 2003-10-30") from None
    return ThreatTable(
        basis,
        radius_edges_km,
        rcm_edges,
        samples,
        witnesses,
        broadcast_s,
        max_change_m,
        int(change_samples),
        days,
        says_synthetic(table),
    )


def _whole_number(table: InputTable, path: Path, name: str) -> float:
    values = table.numbers(name)
    given = values[np.isfinite(values)]
    if not len(given) or given.min() < 0:
        raise FileError(path, f"needs a value of 0 or more for {name}")
    if given.min() < given.max():
        raise FileError(path, f"has different values for {name}, which holds for the whole table: give one")
    return float(given[0])
