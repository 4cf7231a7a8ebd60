"""Why a user had no service: the system's doing, or a lack in the files."""

from collections.abc import Iterator, Sequence

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.sbas.broadcast.ionosphere import DELAY_TIMEOUT_S
from ionodesk.sbas.broadcast.messages import PRECISION_TIMEOUT_S, SLOW_INTERVAL_S
from ionodesk.sbas.broadcast.outages import AVAILABLE, CAUSES, OutageCause, ServiceOutage, ServiceRecord
from ionodesk.sbas.broadcast.satellites import GPS, SatelliteStatus
from ionodesk.sbas.broadcast.settings import ApproachService
from ionodesk.sbas.broadcast.user import UNSEEN, UserEpochs
from ionodesk.sbas.interpolation import PointStatus
from ionodesk.sbas.protection import ProtectionLevels

_GOOD_VARIANCE_M2 = 0.8315
"""That of a GIVE, or a UDRE, of 3 m. A geometry that fails even with this is weak."""
LOSSES: dict[int, tuple[str, OutageCause]] = {
    PointStatus.NOT_MONITORED: ("grid not monitored", OutageCause.GRID_NOT_MONITORED),
    PointStatus.TIMED_OUT: ("grid delay missing or timed out", OutageCause.GRID_TIMED_OUT),
    PointStatus.DO_NOT_USE: ("grid marked do not use", OutageCause.GRID_DO_NOT_USE),
    PointStatus.OUTSIDE_THE_MASK: ("outside the grid", OutageCause.OUTSIDE_GRID),
    SatelliteStatus.NOT_MONITORED: ("satellite not monitored", OutageCause.SATELLITES_NOT_MONITORED),
    SatelliteStatus.DO_NOT_USE: ("satellite marked do not use", OutageCause.SATELLITES_DO_NOT_USE),
    SatelliteStatus.UDRE_TOO_LARGE: ("UDRE too large for an approach", OutageCause.UDRE_TOO_LARGE),
    SatelliteStatus.TIMED_OUT: ("correction missing or timed out", OutageCause.CORRECTIONS_TIMED_OUT),
    SatelliteStatus.NO_EPHEMERIS: ("no ephemeris with its IODE", OutageCause.NO_EPHEMERIS),
}
"""Why a satellite in view is not used, and the cause of an outage that follows from it."""
_GATHERING_S = {
    OutageCause.MESSAGE_TIMED_OUT: SLOW_INTERVAL_S + PRECISION_TIMEOUT_S,
    OutageCause.CORRECTIONS_TIMED_OUT: SLOW_INTERVAL_S + PRECISION_TIMEOUT_S,
    OutageCause.GRID_TIMED_OUT: DELAY_TIMEOUT_S,
}
"""How long a user who starts to listen may wait for a first value: for its mask, then for its time-out."""
_NOT_MENDED = (AVAILABLE, OutageCause.LOG_GAP.index, OutageCause.TYPE_0.index)


def judged(user: UserEpochs, services: Sequence[ApproachService]) -> list[ServiceRecord]:
    """Give each service's state at each epoch, and its outages."""
    causes = np.array([_plain_causes(user, service) for service in services])
    _allow_for_losses(user, services, causes)
    _allow_for_gathering(user, services, causes)
    return [
        ServiceRecord(service, cause.astype(np.int8), tuple(_outages(user, service, cause)))
        for service, cause in zip(services, causes, strict=True)
    ]


def _allow_for_losses(user: UserEpochs, services: Sequence[ApproachService], causes: Ints) -> None:
    """Charge an outage to the log only if there would have been none with the messages that it lacks."""
    hearing, time_s = user.geo.hearing, user.time_s
    since_s = np.maximum(time_s - 2 * DELAY_TIMEOUT_S, user.geo.sessions.started_s(time_s))
    open_ = ~np.isin(causes, _NOT_MENDED)
    if not len(rows := np.flatnonzero(open_.any(axis=0) & (hearing.lost(since_s, time_s - 2) > 0))):
        return
    mended, run_s = user.allowing(rows), hearing.since_s(time_s[rows])
    after_gap = (time_s[rows] - run_s < DELAY_TIMEOUT_S) & (run_s > since_s[rows])
    lack = np.where(after_gap, OutageCause.LOG_GAP.index, OutageCause.LOST_MESSAGES.index)
    for service, cause, is_open in zip(services, causes, open_, strict=True):
        other = _plain_causes(mended, service)
        cause[rows] = np.where(is_open[rows], np.where(other == AVAILABLE, lack, other), cause[rows])


def _allow_for_gathering(user: UserEpochs, services: Sequence[ApproachService], causes: Ints) -> None:
    """Tell waiting for a first message from a time-out of one that had come.

    A user waits after the start of the log, after a long gap in it, and after a type 0.
    """
    geo, time_s = user.geo, user.time_s
    fresh_s, reselected_s = geo.hearing.fresh_start_s(time_s), geo.reselected_s(time_s)
    listened_s = time_s - np.maximum(fresh_s, reselected_s)
    # Where the log lacks messages, a first value may come a round later, and may be all that is lacking.
    lossy = (geo.hearing.lost(time_s - listened_s, time_s - 2) > 0) & (listened_s < 2 * DELAY_TIMEOUT_S)
    waiting = np.isin(causes, [cause.index for cause in _GATHERING_S]) & (listened_s < DELAY_TIMEOUT_S)
    waiting |= lossy & np.isin(causes, [cause.index for cause in CAUSES if not cause.of_the_data])
    waiting &= ~user.forbidden
    started_s = geo.sessions.started_s(time_s)
    reason = np.select(
        [reselected_s > fresh_s, fresh_s > started_s],
        [OutageCause.TYPE_0.index, OutageCause.LOG_GAP.index],
        OutageCause.LOG_START.index,
    )
    if len(rows := np.flatnonzero(waiting.any(axis=0))):
        patient = user.allowing(rows, patient=True)
        seen = patient.sightings
        awaited = np.isin(
            seen.loss, (PointStatus.TIMED_OUT, SatelliteStatus.TIMED_OUT, SatelliteStatus.NO_EPHEMERIS)
        )
        usable = np.where(awaited | (seen.loss == 0), 1.0, np.nan)
        variances_m2 = (seen.uive_variance_m2, seen.sigma_flt_m**2)
        gathered = seen.levels(
            *(usable * np.nan_to_num(each, nan=_GOOD_VARIANCE_M2) for each in variances_m2)
        )
        for service, cause, is_waiting in zip(services, causes, waiting, strict=True):
            other = _plain_causes(patient, service)
            most_s = np.select([other == each.index for each in _GATHERING_S], list(_GATHERING_S.values()))
            early = np.isin(cause[rows], [each.index for each in _GATHERING_S]) & (listened_s[rows] < most_s)
            late = lossy[rows] & (other != AVAILABLE) & _meets(gathered, service)
            cause[rows] = np.where(is_waiting[rows] & (early | late), reason[rows], cause[rows])
    causes[:, time_s == started_s + 1] = OutageCause.LOG_START.index  # The first message is still on its way.


def _meets(levels: ProtectionLevels, service: ApproachService) -> Bools:
    return (levels.vpl_m <= service.val_m) & (levels.hpl_m <= service.hal_m)


def _plain_causes(user: UserEpochs, service: ApproachService) -> Ints:
    """Name the cause as the user's receiver sees it, which cannot tell a lost message from an unsent one."""
    seen = user.sightings
    weak = ~_meets(seen.levels(_GOOD_VARIANCE_M2, _GOOD_VARIANCE_M2), service)
    outside = (seen.loss == PointStatus.OUTSIDE_THE_MASK).sum(axis=1)
    inside = (seen.loss != UNSEEN).sum(axis=1) - outside
    tests = {
        OutageCause.LOG_GAP: np.isnan(user.geo.hearing.since_s(user.time_s)),
        OutageCause.TYPE_0: user.forbidden,
        OutageCause.OUTSIDE_GRID: (inside < 4) & (outside > inside),
        OutageCause.NO_ORBITS: (user.with_orbits < 4) | (weak & user.unlocated.any(axis=1)),
        OutageCause.MESSAGE_TIMED_OUT: user.lacking > 0,
        OutageCause.WEAK_GEOMETRY: weak,
    }
    cause = np.select(list(tests.values()), [each.index for each in tests], _cause_in_the_sky(user, service))
    return np.where(_meets(user.levels, service) & ~user.forbidden, AVAILABLE, cause)


def _cause_in_the_sky(user: UserEpochs, service: ApproachService) -> Ints:
    """Blame the lost satellites, if the service would be back with them; else the larger share of the level.

    They are put back with the median variances of the others. Of their reasons, the most frequent counts.
    """
    levels, seen = user.levels, user.sightings
    restored = seen.levels(_filled(seen.uive_variance_m2), _filled(seen.sigma_flt_m**2))
    counts = np.stack([(seen.loss == loss).sum(axis=1) for loss in LOSSES], axis=1)
    lost = np.array([cause.index for _, cause in LOSSES.values()])[counts.argmax(axis=1)]
    ionosphere = np.where(
        levels.vpl_m > service.val_m,
        levels.vpl_ionosphere_m >= levels.vpl_clock_orbit_m,
        2 * levels.hpl_ionosphere_m**2 >= levels.hpl_m**2,
    )
    bound = np.where(ionosphere, OutageCause.GIVE_TOO_LARGE.index, OutageCause.UDRE_TOO_LARGE.index)
    return np.where(counts.any(axis=1) & (_meets(restored, service) | np.isnan(levels.vpl_m)), lost, bound)


def _outages(user: UserEpochs, service: ApproachService, cause: Ints) -> Iterator[ServiceOutage]:
    time_s, levels = user.time_s, user.levels
    excess = np.maximum(levels.vpl_m / service.val_m, levels.hpl_m / service.hal_m)
    excess = np.nan_to_num(excess, nan=np.inf)
    changes = np.flatnonzero((np.diff(cause) != 0) | (np.diff(user.geo.sessions.started_s(time_s)) != 0)) + 1
    for rows in np.split(np.arange(len(time_s)), changes):
        if cause[rows[0]] != AVAILABLE:
            why, worst = CAUSES[cause[rows[0]]], int(rows[excess[rows].argmax()])
            detail = "" if why in (OutageCause.LOG_GAP, OutageCause.LOG_START) else _detail(user, worst)
            first_s, last_s = time_s.item(rows[0]), time_s.item(rows[-1])
            yield ServiceOutage(service.name, first_s, last_s, len(rows), why, detail, excess.item(worst))


def _detail(user: UserEpochs, epoch: int) -> str:
    """Describe the levels and the satellites at the worst epoch of an outage."""
    levels, loss = user.levels, user.sightings.loss[epoch]
    state = f"VPL is {levels.vpl_m[epoch]:.1f} m and HPL {levels.hpl_m[epoch]:.1f} m"
    if np.isnan(levels.vpl_m[epoch]):
        state = "there is no position"
    text = f"At worst {state}, with {np.sum(loss == 0)} of the {np.sum(loss != UNSEEN)} satellites in view."
    if lacking := user.lacking[epoch]:
        return f"{text} No message of type {lacking} is current."
    lost = [
        f"{', '.join(GPS[index] for index in np.flatnonzero(loss == code))} ({words})"
        for code, (words, _) in LOSSES.items()
        if code in loss
    ]
    return f"{text} Not used: {'; '.join(lost)}." if lost else text


def _filled(variance_m2: Floats) -> Floats:
    """Put each epoch's median in place of NaN."""
    middle = np.isfinite(variance_m2).sum(axis=1, keepdims=True) // 2
    median_m2 = np.take_along_axis(np.sort(variance_m2, axis=1), middle, axis=1)
    return np.where(np.isnan(variance_m2), median_m2, variance_m2)
