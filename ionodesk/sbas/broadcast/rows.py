"""A real broadcast's messages, grid, satellites, levels and outages as plain rows."""

from collections.abc import Iterator

import numpy as np

from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.gnss.time import to_iso
from ionodesk.sbas.broadcast.bound import BoundCheck
from ionodesk.sbas.broadcast.causes import LOSSES
from ionodesk.sbas.broadcast.geo import Geo
from ionodesk.sbas.broadcast.outages import CAUSES, ServiceRecord
from ionodesk.sbas.broadcast.satellites import GPS
from ionodesk.sbas.broadcast.service import Period, ServiceHistory
from ionodesk.sbas.broadcast.settings import SbasReceiver
from ionodesk.sbas.broadcast.user import UNSEEN, GpsSky, Reception
from ionodesk.sbas.give import indicated_give_m
from ionodesk.sbas.interpolation import PointStatus
from ionodesk.sbas.records import Row, exceedance_rows


def message_rows(logs: LogShelf, only: int | None = None) -> list[Row]:
    """Count the messages of each type that each GEO sent, or only one of them."""
    return [
        {"prn": prn, "type": kind, "count": count}
        for prn in (logs.prns if only is None else [only])
        for kind, count in enumerate(logs.type_counts(prn).tolist())
        if count
    ]


def received_rows(geo: Geo, time_s: float) -> Iterator[Row]:
    """Each point of the mask that has had a value by a time. The delay is as sent, whatever it means."""
    grid = geo.grid_as_logged(time_s)
    for index, (lat_deg, lon_deg) in enumerate(geo.grid.places):
        status, givei = PointStatus(grid.status[0, index]), grid.givei[0, index]
        if givei >= 0 and status != PointStatus.OUTSIDE_THE_MASK:
            yield {
                "lat_deg": lat_deg,
                "lon_deg": lon_deg,
                "delay_m": grid.delay_m.item(0, index),
                "givei": int(givei),
                "status": status.words,
                "give_m": float(indicated_give_m(givei)),
                "sigma_m": grid.variance_m2.item(0, index) ** 0.5,
                "band": grid.band.item(0, index),
                "iodi": grid.iodi.item(0, index),
                "age_s": grid.age_s.item(0, index),
                "before_mask": grid.before_mask.item(0, index),
            }


def satellite_rows(
    geo: Geo, sky: GpsSky, time_s: float, place: tuple[float, float, float], receiver: SbasReceiver
) -> Iterator[Row]:
    """Each satellite in view at one time, with its corrections and the terms of its variance."""
    reception = Reception(geo, sky, np.array([time_s]))
    seen, sent = reception.seen_from(*place, receiver), reception.corrections
    names = ("elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg", "slant_delay_m", "sigma_uire_m")
    columns = {name: getattr(seen, name)[0] for name in (*names, "sigma_flt_m", "delta_udre")}
    columns |= {name: getattr(sent, name)[0] for name in ("eps_fc_m", "eps_rrc_m", "eps_ltc_m", "fast_m")}
    columns |= {
        f"long_term_{axis}_m": sent.long_term_m[0, :, i] for i, axis in enumerate(("x", "y", "z", "clock"))
    }
    for index in np.flatnonzero(seen.loss[0] != UNSEEN):
        loss, udrei, iode = (values.item(0, index) for values in (seen.loss, sent.udrei, sent.iode))
        yield {
            "satellite": GPS[index],
            "status": LOSSES[loss][0] if loss else "used",
            **{name: float(values[index]) for name, values in columns.items()},
            "corners": int(seen.corners[0, index]),
            "udrei": udrei if udrei >= 0 else None,
            "iode": iode if iode >= 0 else None,
        }


def level_rows(user: ServiceHistory) -> Iterator[Row]:
    """Each epoch's levels, and for each service `available` or the cause of its outage."""
    levels = user.levels
    for epoch, time_s in enumerate(user.time_s):
        causes = {record.service.key: record.cause.item(epoch) for record in user.records}
        yield {
            "time": to_iso(time_s),
            "hpl_m": levels.hpl_m.item(epoch),
            "vpl_m": levels.vpl_m.item(epoch),
            "satellites": user.used(epoch),
            "vpl_ionosphere_m": levels.vpl_ionosphere_m.item(epoch),
            "vpl_clock_orbit_m": levels.vpl_clock_orbit_m.item(epoch),
            **{
                key: CAUSES[cause].name.lower() if cause >= 0 else "available"
                for key, cause in causes.items()
            },
        }


def period_rows(user: ServiceHistory, period: Period) -> Iterator[Row]:
    """Give the availability of each service on each day or in each month that has epochs."""
    for name, rows in user.periods(period):
        row: Row = {period: name, "epochs": rows.stop - rows.start, "logged": user.logged_share(name, rows)}
        for record in user.records:
            part, key = record.within(rows), record.service.key
            row[f"availability_{key}"] = part.availability
            row[f"availability_where_known_{key}"] = part.availability_where_known
        yield row


def outage_rows(record: ServiceRecord) -> Iterator[Row]:
    """Each outage of one service."""
    for outage in record.outages:
        yield {
            "service": outage.service,
            "start": to_iso(outage.start_s),
            "end": to_iso(outage.end_s),
            "epochs": outage.epochs,
            "cause": outage.cause.name.lower(),
            "reason": f"{outage.cause.value}. {outage.detail}".strip(),
        }


def bound_rows(bound: BoundCheck) -> Iterator[Row]:
    """Each error beyond the broadcast bound, worst first, with our own sigma and the verdict."""
    for index, row in zip(bound.check.exceedances, exceedance_rows(bound.check), strict=True):
        yield row | {"own_sigma_m": bound.check.points.sigma_m[index], "verdict": bound.verdict_of(index)}
