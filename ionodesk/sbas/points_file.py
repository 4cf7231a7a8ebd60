"""Pierce points in a CSV file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ionodesk.arrays import Bools
from ionodesk.errors import FileError
from ionodesk.formats.csv_export import write_csv
from ionodesk.formats.table import InputTable, read_table, says_synthetic
from ionodesk.gnss.time import to_iso
from ionodesk.notices import listening
from ionodesk.sbas.bands import wrapped_deg
from ionodesk.sbas.points import PiercePoints

_REQUIRED = {
    "lat_deg": ("lat", "latitude", "ipp_lat_deg"),
    "lon_deg": ("lon", "longitude", "ipp_lon_deg"),
    "vdelay_m": ("vdelay", "vertical_delay_m"),
    "sigma_meas_m": ("sigma_m", "sigma_meas"),
}
_OPTIONAL = {
    "time": ("epoch", "date", "date time"),
    "station": ("site", "receiver"),
    "satellite": (),
    "arc": (),
}
_VITAL = {
    "time": "all points are taken as one epoch",
    "station": "no station can be left out or followed in time",
    "satellite": "no satellite can be left out or followed in time",
}
_RANGES = {"lat_deg": (-90, 90), "lon_deg": (-360, 360), "vdelay_m": (-100, 500), "sigma_meas_m": (0, 1000)}


def read_points(path: Path, step_s: float = 0.0) -> tuple[PiercePoints, list[str]]:
    """The pierce points, and warnings. Of the epochs within each `step_s`, only the first is kept."""
    warnings: list[str] = []
    with listening(warnings.append):
        table = read_table(path, _REQUIRED, _OPTIONAL, vital=_VITAL)
    columns = [table.numbers(name) for name in _REQUIRED]
    for (name, (low, high)), values in zip(_RANGES.items(), columns, strict=True):
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            raise FileError(path, f"{name} is {values[row]:g}, outside {low} to {high}", table.lines[row])
    lat_deg, lon_deg, delay_m, sigma_m = columns
    time_s = table.times("time")
    timed = bool(np.isfinite(time_s).any())
    complete = np.isfinite(sum(columns, time_s if timed else np.zeros(len(table))))
    if not complete.any():
        raise FileError(path, f"has no row with all of {', '.join(_REQUIRED)}")
    warnings += _skipped(path, table, ~complete, "with an empty cell")
    stations, satellites = (
        [text.upper() for text in table.texts(name)] if name in table else None
        for name in ("station", "satellite")
    )
    points = PiercePoints.of(
        lat_deg,
        wrapped_deg(lon_deg),
        delay_m,
        sigma_m,
        np.rint(time_s) if timed else None,
        stations,
        satellites,
        arc=np.nan_to_num(table.numbers("arc")).clip(0, 1e9).astype(np.int64) if "arc" in table else None,
    )
    total = points.time_s + points.lat_deg + points.lon_deg + points.delay_m + points.sigma_m
    points = points.take(np.flatnonzero(np.isfinite(total)))
    same = np.array(
        [points.time_s, points.station, points.satellite, points.lat_deg, points.lon_deg, points.delay_m]
    )
    repeated = np.append(False, (np.diff(same) == 0).all(axis=0))
    if repeated.any():  # Counted twice, a measurement would shrink the formal variance.
        warnings.append(f"{path}: {repeated.sum()} rows repeat another and were skipped.")
    points = points.take(~repeated)
    if step_s > 0:
        firsts = np.unique(points.epochs_s // step_s, return_index=True)[1]
        if skipped := len(points.epochs_s) - len(firsts):
            warnings.append(
                f"{path}: {skipped} epochs lie between the steps of {step_s:g} s and were left out."
            )
        points = points.take(np.isin(points.time_s, points.epochs_s[firsts]))
    return replace(points, synthetic=says_synthetic(table)), warnings


def write_points(path: Path, points: PiercePoints) -> None:
    """A file that `read_points` reads back."""
    iso = {time_s: to_iso(time_s) if points.timed else "" for time_s in points.epochs_s.tolist()}
    columns = (
        [iso[time_s] for time_s in points.time_s.tolist()],
        [points.stations[index] for index in points.station],
        [points.satellites[index] for index in points.satellite],
        *(
            values.tolist()
            for values in (points.arc, points.lat_deg, points.lon_deg, points.delay_m, points.sigma_m)
        ),
        ["synthetic" if points.synthetic else ""] * len(points),
    )
    write_csv(path, ("time", "station", "satellite", "arc", *_REQUIRED, "data"), zip(*columns, strict=True))


def _skipped(path: Path, table: InputTable, rows: Bools, why: str) -> list[str]:
    if not rows.any():
        return []
    return [
        f"{path}: {rows.sum()} rows {why} were skipped, the first on line {table.lines[int(rows.argmax())]}."
    ]
