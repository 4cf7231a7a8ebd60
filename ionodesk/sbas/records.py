"""The grid, the users and the exceedances as plain rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ionodesk.gnss.time import to_iso
from ionodesk.sbas.availability import AvailabilityMap, median_level_m
from ionodesk.sbas.bands import wrapped_deg
from ionodesk.sbas.give import r_irreg
from ionodesk.sbas.grid import Grid
from ionodesk.sbas.integrity import IntegrityCheck

Row = dict[str, Any]


def grid_rows(bounded: Grid, epoch: int, *, timed: bool) -> Iterator[Row]:
    """Each grid point that has a fit at one epoch, with the terms of its GIVE."""
    fits = bounded.fits
    columns = {
        "lat_deg": fits.igps.lat_deg,
        "lon_deg": fits.igps.lon_deg,
        "points": fits.points[epoch],
        "fit_radius_km": fits.radius_km[epoch],
        "rcm": fits.rcm[epoch],
        "delay_m": fits.delay_m[epoch],
        "give_m": bounded.give_m[epoch],
        "givei": bounded.givei[epoch],
        "sigma_igp_m": np.sqrt(fits.variance_m2[epoch]),
        "chi_square": fits.chi_square[epoch],
        "r_irreg": r_irreg(fits.points[epoch], fits.settings),
        "sigma_undersampled_m": np.broadcast_to(bounded.sigma_undersampled_m, fits.rcm.shape)[epoch],
        "sigma_give_m": bounded.sigma_give_m[epoch],
    }
    time = to_iso(fits.time_s[epoch]) if timed else None
    for igp, values in enumerate(zip(*(column.tolist() for column in columns.values()), strict=True)):
        if fits.fitted[epoch, igp]:
            yield {
                "time": time,
                **dict(zip(columns, values, strict=True)),
                "status": bounded.status(epoch, igp),
            }


def user_rows(result: AvailabilityMap) -> Iterator[Row]:
    """Each user's availability and median levels."""
    medians_m = {f"median_{name}": median_level_m(level_m) for name, level_m in vars(result.levels).items()}
    columns = {"availability": result.fraction, **medians_m}
    for place in np.ndindex(result.fraction.shape):
        where = {"lat_deg": result.lat_deg[place[0]], "lon_deg": wrapped_deg(result.lon_deg[place[1]])}
        figures = {name: values[place] for name, values in columns.items()}
        yield {name: float(value) for name, value in (where | figures).items()}


def exceedance_rows(check: IntegrityCheck) -> Iterator[Row]:
    """Each error beyond its bound, worst first."""
    points, bound_m = check.points, check.bound_m
    for row in check.exceedances:
        yield {
            "time": to_iso(points.time_s[row]) if points.timed else None,
            "station": points.stations[points.station[row]],
            "satellite": points.satellites[points.satellite[row]],
            "lat_deg": points.lat_deg[row],
            "lon_deg": points.lon_deg[row],
            "error_m": check.error_m[row],
            "bound_m": bound_m[row],
        }
