"""A screening as plain records: its summary, its epochs, and the parameters to broadcast."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.formats.csv_export import write_csv
from ionodesk.gbas.epoch import CHECK_FAILED, AtPoint, ScreenedEpoch
from ionodesk.gbas.protection import lateral_alert_limit_m
from ionodesk.gbas.screening import POINTS_ONLY, Screening
from ionodesk.gnss.time import to_iso

_BROADCAST_COLUMNS = (
    "time", "satellite", "elevation_deg", "azimuth_deg",
    "sigma_vig_mm_km", "sigma_pr_gnd_m", "p_value", "inflation", "protected", "outage",
    "valid_until", "k_md_e", "refractivity_sigma", "scale_height_m", "notice",
)  # fmt: skip


def summary(screening: Screening) -> dict[str, object]:
    """The headline figures. `max_miev_m` is at the first point; `points` has it for each."""
    gbas = screening.setup.gbas
    return {
        "availability": screening.availability,
        "availability_uninflated": screening.availability_uninflated,
        "max_miev_m": screening.largest("miev_m"),
        "max_sigma_vig_mm_km": np.fmax.reduce(screening.sigma_vig_mm_km),
        "max_sigma_pr_gnd_factor": np.fmax.reduce(screening.ground_factor),
        "max_p_value": np.fmax.reduce(screening.max_p_value),
        "screened_epochs": len(screening.epochs),
        "inflated_epochs": screening.inflated_epochs,
        "unprotected_epochs": screening.unprotected_epochs,
        "points": [
            {
                "distance_km": point.distance_km,
                "tel_m": point.tel_m,
                "val_m": screening.val_m(index),
                "lal_m": lateral_alert_limit_m(gbas, point),
                "max_miev_m": screening.largest("miev_m", index),
                "max_miev_inflated_m": screening.largest("miev_inflated_m", index),
                "max_vpl_broadcast_m": screening.largest("vpl_broadcast_m", index),
            }
            for index, point in enumerate(screening.setup.points)
        ],
    }


def epoch_record(epoch: ScreenedEpoch, start_s: float) -> dict[str, object]:
    """One epoch, at the first evaluation point. Any others are under `other_points`."""
    inflated = epoch.inflated
    record = {
        "time": to_iso(epoch.sky.time_s),
        "offset_s": round(epoch.sky.time_s - start_s, 6),
        "satellites": len(epoch.sky.satellites),
        "subsets": epoch.subsets,
        **_point_record(epoch.points[0]),
        "inflation": inflated and inflated.method,
        "sigma_vig_mm_km": inflated and inflated.broadcast.sigma_vig_mm_km,
        "sigma_pr_gnd_factor": inflated and inflated.ground_factor,
        "max_p_value": inflated and inflated.broadcast.p_value.max(),
        "protected": inflated is not None,
        "available": not epoch.outage,
        "outage": epoch.outage or None,
    }
    if len(epoch.points) > 1:
        record["other_points"] = [_point_record(at) for at in epoch.points[1:]]
    return record


def write_broadcast(
    path: Path, screening: Screening, *, synthetic: bool, cautions: Sequence[str] = (), unfit: str = ""
) -> None:
    """A CSV row for each epoch and satellite. An epoch with no safe values has one row, without any.

    Values of the points method are valid for no time at all, and every row says so. The screening's own
    cautions, and any further ones, stand in the first row of each epoch. `unfit` says why a service's values
    must not be broadcast, and stands in every row too.
    """
    if screening.epochs[0].outage == CHECK_FAILED:
        raise InsufficientDataError(
            "The independent check found a hazardous aircraft, so there are no values to export."
        )
    notice = " ".join(dict.fromkeys(filter(None, [unfit, *screening.cautions, *cautions])))
    everywhere = unfit if screening.held else POINTS_ONLY
    sloped = any(epoch.slopes_mm_km is not None for epoch in screening.epochs)
    columns = (*_BROADCAST_COLUMNS, "slope_mm_km") if sloped else _BROADCAST_COLUMNS
    rows = (row[: len(columns)] for row in _broadcast_rows(screening, notice, everywhere))
    write_csv(path, columns, rows, synthetic=synthetic)


def _broadcast_rows(screening: Screening, notice: str, everywhere: str) -> Iterator[tuple[object, ...]]:
    gbas = screening.setup.gbas
    constants = gbas.k_md_e, gbas.refractivity_sigma, gbas.scale_height_m
    for epoch in screening.epochs:
        sky, inflated, time = epoch.sky, epoch.inflated, to_iso(epoch.sky.time_s)
        until = to_iso(epoch.until_s or sky.time_s + screening.step_s * screening.held)
        if inflated is None:
            yield (time, *[None] * 7, "no", epoch.outage, until, *[None] * len(constants), notice, None)
            continue
        values, slopes_mm_km = inflated.broadcast, _slopes_mm_km(screening, epoch)
        for index, satellite in enumerate(sky.satellites):
            # Not rounded: a screened subset may pass the alert limit by next to nothing.
            angles_deg = float(sky.elevation_deg[index]), float(sky.azimuth_deg[index])
            sent = values.sigma_vig_mm_km, float(values.sigma_pr_gnd_m[index]), float(values.p_value[index])
            verdict = inflated.method, "yes", epoch.outage
            said = notice if index == 0 else everywhere
            yield (
                time,
                satellite,
                *angles_deg,
                *sent,
                *verdict,
                until,
                *constants,
                said,
                slopes_mm_km[index],
            )


def _slopes_mm_km(screening: Screening, epoch: ScreenedEpoch) -> list[float | None]:
    """List each satellite's slope; where the model held, its slope at the start of the period."""
    if (given_mm_km := epoch.slopes_mm_km) is None:
        return [None] * len(epoch.sky.satellites)
    model_mm_km = screening.threat.slant_slope_mm_km(epoch.sky.elevation_deg)
    return list(np.where(np.isnan(given_mm_km), model_mm_km, given_mm_km).tolist())


def _point_record(at: AtPoint) -> dict[str, float]:
    return {
        "vpl_h0_m": at.vertical.h0_m,
        "vpl_h1_m": at.vertical.h1_m,
        "vpl_eph_m": at.vertical.ephemeris_m,
        "lpl_h0_m": at.lateral.h0_m,
        "lpl_h1_m": at.lateral.h1_m,
        "lpl_eph_m": at.lateral.ephemeris_m,
        "miev_all_in_view_m": at.miev_all_in_view_m,
        "miev_m": at.miev_m,
        "vpl_inflated_m": at.vpl_inflated_m,
        "vpl_broadcast_m": at.vpl_broadcast_m,
        "lpl_broadcast_m": at.lpl_broadcast_m,
        "miev_inflated_m": at.miev_inflated_m,
    }
