"""The steps of the study of a real SBAS broadcast: its logs, one GEO, a user, an area, and the bound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ionodesk.errors import InsufficientDataError
from ionodesk.formats.sbas_shelf import LogShelf
from ionodesk.sbas.availability import AvailabilityMap, median_level_m
from ionodesk.sbas.broadcast.area import area_levels, for_service, typical_clock_orbit_variance_m2
from ionodesk.sbas.broadcast.bound import BoundCheck, check_bound
from ionodesk.sbas.broadcast.broadcast import Broadcast, best_broadcast
from ionodesk.sbas.broadcast.service import ServiceHistory, service_history
from ionodesk.sbas.broadcast.settings import ApproachService, SbasReceiver
from ionodesk.sbas.broadcast.user import GpsSky
from ionodesk.sbas.points import pierce_points
from ionodesk.study.archive.dataset import Products
from ionodesk.study.document import Study
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.data import CALIBRATED, ORBITS
from ionodesk.wording import listed

NO_LOG = "Add a log of SBAS messages: EMS, RINEX-B, RTKLIB's .sbs or a like text log, or u-blox."
RULES_CAVEAT = "The rules follow public programs (RTKLIB, gLAB, MAAST), and were not held against DO-229."


class UserPlace(NamedTuple):
    """Where the user of the broadcast is."""

    lat_deg: float
    lon_deg: float
    height_m: float


def airport_place(study: Study) -> UserPlace:
    """The study's airport, or else the site of its active screening case."""
    site = (study.airport or study.screening.case).site
    return UserPlace(site.lat_deg, site.lon_deg, site.height_m)


def user_place(study: Study) -> UserPlace:
    """The study's airport, unless the settings name another place."""
    chosen, airport = study.sbas.broadcast, airport_place(study)
    if chosen.lat_deg is None and chosen.lon_deg is None:
        return airport
    return UserPlace(
        airport.lat_deg if chosen.lat_deg is None else chosen.lat_deg,
        airport.lon_deg if chosen.lon_deg is None else chosen.lon_deg,
        0.0,
    )


def missing_log(study: Study) -> str:
    """What to do while the study has no files; else empty."""
    return "" if study.files("data") else NO_LOG


def _logs(study: Study, run: Run) -> LogShelf:
    products = run.result(ORBITS)
    if not products.sbas_logs:
        # The files that were meant as logs come first among those that were skipped.
        skipped = sorted(
            (file for file in products.files if file.error), key=lambda file: file.kind != "sbas"
        )
        why = [f"{file.path.name}{file.member} {file.error}." for file in skipped[:2]]
        raise InsufficientDataError(" ".join(["There is no SBAS log that can be read.", *why, NO_LOG]))
    return LogShelf.merged(products.sbas_logs)


LOGS = Step("sbas.broadcast.logs", "SBAS logs", _logs, reads=lambda study: None, needs=lambda study: [ORBITS])


def _geo(study: Study, run: Run) -> Broadcast:
    logs, prn = run.result(LOGS), study.sbas.broadcast.prn
    broadcast = best_broadcast(logs, *user_place(study)[:2]) if prn is None else Broadcast(logs, prn)
    if broadcast.type_0_count:
        run.warn(type_0_caveat(broadcast))
    return broadcast


def type_0_caveat(broadcast: Broadcast) -> str:
    """Say what to bear in mind of a GEO that forbids its own use; else nothing."""
    if not broadcast.type_0_count:
        return ""
    return (
        f"PRN {broadcast.prn} sent type 0 in {broadcast.type_0_count:,} of its {broadcast.messages:,} "
        "messages: for a minute after each, it must not be used for safety."
    )


GEO = Step(
    "sbas.broadcast.geo",
    "SBAS broadcast",
    _geo,
    reads=lambda study: study.sbas.broadcast.prn or user_place(study)[:2],
    needs=lambda study: [LOGS],
    headline=lambda geo: {
        "prn": geo.prn,
        "messages": geo.messages,
        "grid_points": len(geo.day().grid.places),
    },
)


def gps_sky(products: Products) -> GpsSky:
    """The study's GPS satellites."""
    if products.geometry is None:
        raise InsufficientDataError(
            "Protection levels need the GPS orbits. Add a navigation file of the log's day."
        )
    return GpsSky(products.geometry, products.broadcast)


def _caveats(
    broadcast: Broadcast, sky: GpsSky, receiver: SbasReceiver, unlocated: Sequence[str]
) -> list[str]:
    """List what limits every protection level of this GEO. What may make a level too small comes first."""
    caveats, sessions = [], broadcast.sessions
    if broadcast.type_0_count and receiver.ignore_type_0:
        caveats.append(
            f"PRN {broadcast.prn} forbids its use (type 0). That is ignored here, "
            "but no aircraft may ignore it."
        )
    elif broadcast.type_0_count:
        caveats.append(type_0_caveat(broadcast))
    if sky.unchecked(sessions.spread_epochs_s(1000, 300)):
        caveats.append(
            "Some orbits come from no navigation file, so those satellites' health and IODE are not checked, "
            "and the levels may be too small."
        )
    if not broadcast.logs.checked(broadcast.prn):
        caveats.append("The log holds no CRC, so a damaged message may pass for a sound one.")
    if sessions.missing:
        caveats.append(
            f"The log lacks {sessions.missing:,} of the {sessions.seconds:,} messages that the GEO sent. "
            "An alarm among them would not be seen, and their absence may cause outages."
        )
    if unlocated:
        caveats.append(
            f"At times the GEO corrects {listed(unlocated, 6)}, for which the files have no healthy orbit. "
            "Such satellites are left out, so the levels may be too large."
        )
    return caveats


@dataclass(frozen=True, eq=False)
class UserService:
    """What one GEO gave at one place."""

    broadcast: Broadcast
    sky: GpsSky
    place: UserPlace
    receiver: SbasReceiver
    user: ServiceHistory
    caveats: tuple[str, ...]
    """The gravest first."""


def _levels(study: Study, run: Run) -> UserService:
    chosen, broadcast, place = study.sbas.broadcast, run.result(GEO), user_place(study)
    broadcast.day(ignore_type_0=chosen.receiver.ignore_type_0).require_grid()
    sky, receiver = gps_sky(run.result(ORBITS)), chosen.receiver
    user = service_history(
        broadcast, sky, chosen.step_s, place, receiver, chosen.limits.services, run.progress
    )
    caveats = _caveats(broadcast, sky, receiver, user.unlocated)
    if not user.in_grid:
        lat_deg, lon_deg = broadcast.day().middle_deg
        caveats.insert(
            0,
            f"The grid of PRN {broadcast.prn} never corrects this user. Its middle lies at latitude "
            f"{lat_deg:.0f}, longitude {lon_deg:.0f}.",
        )
    run.warnings += [text for text in caveats if text != type_0_caveat(broadcast)]
    return UserService(broadcast, sky, place, receiver, user, (*caveats, RULES_CAVEAT))


def levels_headline(result: UserService) -> dict[str, object]:
    """One user's service in a few figures."""
    levels = result.user.levels
    return {
        "prn": result.broadcast.prn,
        "epochs": len(result.user.time_s),
        "median_vpl_m": median_level_m(levels.vpl_m),
        "median_hpl_m": median_level_m(levels.hpl_m),
        **{f"availability_{record.service.key}": record.availability for record in result.user.records},
    }


LEVELS = Step(
    "sbas.broadcast.levels",
    "Broadcast protection levels",
    _levels,
    reads=lambda study: (
        user_place(study),
        study.sbas.broadcast.step_s,
        study.sbas.broadcast.limits,
        study.sbas.broadcast.receiver,
    ),
    needs=lambda study: [ORBITS, GEO],
    headline=levels_headline,
    synthetic=lambda result: bool(result.sky.ephemerides and result.sky.ephemerides.synthetic),
)


@dataclass(frozen=True, eq=False)
class AreaService:
    """What one GEO gave over an area, for each service."""

    broadcast: Broadcast
    by_service: dict[ApproachService, AvailabilityMap]
    caveats: tuple[str, ...]
    synthetic: bool


def _area(study: Study, run: Run) -> AreaService:
    chosen, broadcast = study.sbas.broadcast, run.result(GEO)
    broadcast.day(ignore_type_0=chosen.receiver.ignore_type_0).require_grid()
    products = run.result(ORBITS)
    sky = gps_sky(products)
    area = area_levels(broadcast, sky, chosen.area, chosen.area_step_s, chosen.receiver, run.progress)
    caveats = _caveats(broadcast, sky, chosen.receiver, area.unlocated)
    if area.step_s != chosen.area_step_s:
        caveats.append(f"The log is so long that the map has only one epoch in {area.step_s:,.0f} s.")
    caveats += ["The log's first five minutes are left out, and its gaps count as outages.", RULES_CAVEAT]
    by_service = {service: for_service(area.users, service) for service in chosen.limits.services}
    return AreaService(broadcast, by_service, tuple(caveats), products.synthetic)


def area_headline(result: AreaService) -> dict[str, object]:
    """The area's service in a few figures."""
    figures: dict[str, object] = {"prn": result.broadcast.prn}
    for service, users in result.by_service.items():
        figures[f"availability_{service.key}"] = users.over_area(users.fraction)
        figures[f"coverage_95_{service.key}"] = users.over_area(users.fraction >= 0.95)
    return figures


AREA = Step(
    "sbas.broadcast.area",
    "Broadcast availability over the area",
    _area,
    reads=lambda study: study.sbas.broadcast.replace(prn=None, step_s=30.0, lat_deg=None, lon_deg=None),
    needs=lambda study: [ORBITS, GEO],
    headline=area_headline,
    synthetic=lambda result: result.synthetic,
)


def _bound(study: Study, run: Run) -> BoundCheck:
    geo, calibrated = run.result(GEO), run.result(CALIBRATED)
    if not calibrated.data.summaries:
        raise InsufficientDataError(
            "To see whether the bound held, add dual-frequency RINEX observations of the log's hours, from "
            "stations under the grid."
        )
    points = pierce_points(calibrated.require().values(), study.sbas.broadcast.step_s)
    return check_bound(geo, points, run.progress)


def bound_headline(bound: BoundCheck) -> dict[str, object]:
    """The check of the broadcast bound in a few figures."""
    check = bound.check
    return {
        "samples": len(check.points),
        "exceedances": len(check.exceedances),
        "certain_exceedances": int(bound.certain.sum()),
        "too_close_to_tell": int(bound.close.sum()),
        "max_error_over_bound": check.max_ratio,
        "rms_error_m": np.sqrt(np.mean(check.error_m**2)),
        "median_own_sigma_m": np.median(check.points.sigma_m),
        "uncorrected": check.uncorrected,
    }


BOUND = Step(
    "sbas.broadcast.bound",
    "Check of the broadcast bound",
    _bound,
    reads=lambda study: study.sbas.broadcast.step_s,
    needs=lambda study: [GEO, CALIBRATED],
    headline=bound_headline,
)

CLOCK_ORBIT = Step(
    "sbas.broadcast.clock_orbit",
    "Broadcast clock and orbit variance",
    lambda study, run: round(
        typical_clock_orbit_variance_m2(
            run.result(GEO), gps_sky(run.result(ORBITS)), study.sbas.broadcast.receiver
        ),
        4,
    ),
    reads=lambda study: study.sbas.broadcast.receiver,
    needs=lambda study: [ORBITS, GEO],
)

BROADCAST_STEPS: tuple[Step[Any], ...] = (LOGS, GEO, LEVELS, AREA, BOUND, CLOCK_ORBIT)
