"""The cover of recorded stations, period by period, from what the monitor had said by then.

A period takes its slopes from the network's word at its start. An alert, a loss of lock, or the silence of a
station can take that word back. The GBAS station then stops sending until the next period.
"""

from dataclasses import dataclass, replace

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.across import SNAPSHOT_S
from ionodesk.fronts.replay.detector import confirmation_s
from ionodesk.fronts.replay.record import MEMORY_S, Replay, State, Watch
from ionodesk.gbas.network.cover import APPROACH_S, NetworkCover, PeriodSky, worthwhile_mm_km
from ionodesk.gbas.network.guarantee import Defences, Guarantee, Sensitivity, Timing
from ionodesk.gbas.network.settings import FARTHEST_KM, MOST_STATIONS, MonitoringNetwork
from ionodesk.gbas.site import Site
from ionodesk.gnss.frames import enu_axes
from ionodesk.jobs.progress import Progress, silent, tracked

_DIFFERENCE_HEADROOM, _RATE_HEADROOM = 1.03, 1.3
"""A period's slopes allow for tests that grow this much duller, as they do while a satellite sets."""
_SNAPSHOT_ALLOWANCE = 1.01
"""For the age of a snapshot of the differences, and for its half precision."""


@dataclass(frozen=True, eq=False)
class ReplayedCover(NetworkCover):
    """A cover with the stations and the states behind it."""

    stations: tuple[str, ...]
    state: Ints
    """[period, satellite]: values of `State` at the start."""
    cut_by_alert: Bools
    """[period]: it was an alert that ended the period, and not a loss of lock or of a station."""

    def shares(self) -> dict[State, float]:
        """Give the share of the satellites in view that were in each state."""
        counts = np.bincount(self.state[self.sky.in_view], minlength=len(State))
        return {state: float(counts[state] / max(counts.sum(), 1)) for state in State}

    def interruption_probability(self, cut: Bools) -> float:
        """Give the chance that one approach meets the end of such a period."""
        return float(-np.expm1(-cut.mean() * APPROACH_S / self.sky.step_s)) if self.sky.step_s else 0.0


class ReplayedNetwork:
    """The stations of a replay that are near enough to speak for one site."""

    def __init__(
        self, replay: Replay, site: Site, network: MonitoringNetwork, defences: Defences, changeover_s: float
    ) -> None:
        names = list(replay.positions_m)
        apart_km = (np.array(list(replay.positions_m.values())) - site.position_m) / 1000
        distance_km = np.linalg.norm(apart_km, axis=1)
        near = [
            at for at in np.argsort(distance_km)[:MOST_STATIONS].tolist() if distance_km[at] <= FARTHEST_KM
        ]
        if not near:
            raise InsufficientDataError(
                f"No station of the network lies within {FARTHEST_KM:g} km of {site.label}: the nearest is "
                f"{distance_km.min():,.0f} km away. Move the site, or screen without the network."
            )
        self._replay, self.stations = replay, tuple(names[at] for at in near)
        self._alerting = [
            *self.stations,
            *replay.stations_near(site.lat_deg, site.lon_deg, replay.alerting_km),
        ]
        self._columns = [at for at, pair in enumerate(replay.across.pairs) if set(pair) <= set(self.stations)]
        pairs = [[self.stations.index(name) for name in replay.across.pairs[at]] for at in self._columns]
        intervals_s = [replay.intervals_s[name] for name in self.stations]
        # Only a fast station withdraws an exceedance, so beside a slow one every alert counts at once.
        self._confirmation_s = confirmation_s(max(intervals_s))
        self._unbroken_s = max(replay.settings.hold_s, 2 * SNAPSHOT_S)
        timing = Timing(max(intervals_s), network.link_s, changeover_s, replay.settings.hold_s)
        offsets_km = apart_km[near] @ enu_axes(site.lat_deg, site.lon_deg)[:2].T
        self.guarantee = Guarantee(
            offsets_km,
            np.array(pairs, dtype=np.int64).reshape(-1, 2),
            timing,
            defences,
            network.ragged_margin,
        )

    def cover(self, sky: PeriodSky, progress: Progress = silent) -> ReplayedCover:
        """Give the slopes and the true end of each period."""
        shape, link_s = sky.elevation_deg.shape, self.guarantee.timing.link_s
        slope_mm_km, state = np.full(shape, np.nan), np.zeros(shape, dtype=np.int64)
        ends_s, by_alert = sky.starts_s + sky.step_s, np.zeros(shape[0], dtype=bool)
        difference_m = np.full((*shape, len(self._columns)), np.nan)
        rate_mm_s = np.full((*shape, len(self.stations)), np.nan)
        for column, name in enumerate(tracked(sky.satellites, progress, "Deriving the network's guarantee")):
            if name not in self._replay.watches or not len(rows := np.flatnonzero(sky.in_view[:, column])):
                continue
            at, known_s = (rows, column), sky.starts_s[rows] - link_s
            state[at], estimate_mm_km = self._said(name, known_s)
            assumed = self._sensitivity(name, known_s, sky.elevation_deg[at], sky.model_mm_km[at])
            difference_m[at], rate_mm_s[at] = (
                _DIFFERENCE_HEADROOM * assumed.difference_m,
                _RATE_HEADROOM * assumed.rate_mm_s,
            )
            assumed = replace(assumed, difference_m=difference_m[at], rate_mm_s=rate_mm_s[at])
            own_mm_km = np.where(estimate_mm_km > assumed.model_mm_km, np.ceil(estimate_mm_km), np.nan)
            quiet = np.flatnonzero(state[at] == State.QUIET)
            own_mm_km[quiet] = worthwhile_mm_km(
                self.guarantee.screening_mm_km(assumed.take(quiet)), assumed.model_mm_km[quiet]
            )
            slope_mm_km[at] = own_mm_km
            for row, time_s, alert in self._retractions(name, known_s, sky.step_s, assumed, own_mm_km):
                if time_s + link_s < ends_s[rows[row]]:
                    ends_s[rows[row]], by_alert[rows[row]] = time_s + link_s, alert
        lowered = slope_mm_km < sky.model_mm_km
        credited = Sensitivity(
            *(each[lowered] for each in (sky.elevation_deg, sky.model_mm_km, difference_m, rate_mm_s))
        )
        return ReplayedCover(
            self.guarantee, sky, slope_mm_km, credited, ends_s, self.stations, state, by_alert
        )

    def _retractions(
        self, satellite: str, known_s: Floats, step_s: float, assumed: Sensitivity, slope_mm_km: Floats
    ) -> list[tuple[int, float, bool]]:
        """List the periods and times at which that slope no longer holds, and whether by an alert."""
        times_s = self._changes_s(satellite)
        row = np.searchsorted(known_s, times_s) - 1
        within = (row >= 0) & (times_s < known_s[row] + step_s)
        times_s, row = times_s[within], row[within]
        state, estimate_mm_km = self._said(satellite, times_s)
        before, lowered = assumed.take(row), (slope_mm_km < assumed.model_mm_km)[row]
        alert = (lowered & (state > State.QUIET)) | (
            estimate_mm_km > np.fmax(slope_mm_km[row], before.model_mm_km)
        )
        now = self._sensitivity(satellite, times_s, before.elevation_deg, before.model_mm_km)
        duller = _duller(now.difference_m, before.difference_m) | _duller(now.rate_mm_s, before.rate_mm_s)
        doubted, failed = (
            np.flatnonzero(lowered & duller & (state == State.QUIET)),
            alert | (lowered & (state != State.QUIET)),
        )
        failed[doubted] = self.guarantee.screening_mm_km(now.take(doubted)) > slope_mm_km[row[doubted]]
        return list(zip(row[failed].tolist(), times_s[failed].tolist(), alert[failed].tolist(), strict=True))

    def _changes_s(self, satellite: str) -> Floats:
        """List the times at which the network's word on a satellite can get worse."""
        replay, watches = self._replay, self._replay.watches[satellite]
        alerts_s = np.concatenate([
            [alert.start_s for alert in replay.across.alerts if alert.satellite == satellite],
            *(episode.time_s for episode in replay.episodes if episode.satellite == satellite),
        ])  # fmt: skip
        own = [watches[name] for name in self.stations if name in watches]
        losses_s = [watch.time_s[np.isnan(watch.undetectable_mm_km)] for watch in own]
        return np.unique(
            np.concatenate([replay.across.time_s, alerts_s, alerts_s + self._confirmation_s, *losses_s])
        )

    def _said(self, satellite: str, times_s: Floats) -> tuple[Ints, Floats]:
        """Give the state, and the bound of an estimate. An alert counts once it cannot be withdrawn."""
        now, before = (
            self._replay.states(satellite, times_s - ago_s, self.stations, self._alerting)
            for ago_s in (0.0, self._confirmation_s)
        )
        state = np.where((now.state > State.QUIET) & (before.state <= State.QUIET), before.state, now.state)
        quiet = state == State.QUIET
        state[quiet & _lately(self._lock_losses_s(satellite), times_s, self._unbroken_s)] = State.NOT_COVERED
        state[quiet & _lately(self._alert_ends_s(satellite), times_s, MEMORY_S)] = State.WARNING
        return state.astype(np.int64), np.where(state == State.ESTIMATED, now.slope_mm_km, np.nan)

    def _alert_ends_s(self, satellite: str) -> Floats:
        """List when the holds ran out. A small, slow bubble may by then be between the stations."""
        replay, alerting = self._replay, set(self._alerting)
        ends_s = [
            a.end_s for a in replay.across.alerts if a.satellite == satellite and alerting & set(a.stations)
        ]
        reports = (
            report for each in replay.episodes if each.satellite == satellite for report in each.reports
        )
        ends_s += [r.time_s for r in reports if r.over and not r.withdrawn and alerting & set(r.stations)]
        return np.sort(np.array(ends_s, dtype=float))

    def _lock_losses_s(self, satellite: str) -> Floats:
        """List when a station lost this satellite and kept others. A wall may have done that."""
        losses_s = [np.empty(0)]
        for name, watch in self._replay.watches[satellite].items():
            if name in self.stations:
                own_s = watch.time_s[np.isnan(watch.undetectable_mm_km)]
                kept = [
                    _unbroken(each[name], own_s, 0.0)
                    for each in self._replay.watches.values()
                    if name in each
                ]
                losses_s.append(own_s[np.isfinite(kept).any(axis=0)])
        return np.sort(np.concatenate(losses_s))

    def _sensitivity(
        self, satellite: str, times_s: Floats, elevation_deg: Floats, model_mm_km: Floats
    ) -> Sensitivity:
        replay, watches = self._replay, self._replay.watches[satellite]
        rate_mm_s = np.full((len(times_s), len(self.stations)), np.nan)
        for column, name in enumerate(self.stations):
            if name in watches:
                slope_mm_km = _unbroken(watches[name], times_s, self._unbroken_s)
                rate_mm_s[:, column] = slope_mm_km * replay.settings.least_relative_speed_m_s / 1000
        difference_m = _SNAPSHOT_ALLOWANCE * replay.across.hidden_at_m(satellite, times_s)[:, self._columns]
        return Sensitivity(elevation_deg, model_mm_km, difference_m, rate_mm_s)


def _unbroken(watch: Watch, times_s: Floats, duration_s: float) -> Floats:
    """Give a station's word at each time, or NaN unless it has had a sound rate for this long."""
    lost = np.isnan(watch.undetectable_mm_km)
    resumed = ~lost & np.append(True, lost[:-1])
    since_s = np.maximum.accumulate(np.where(resumed, watch.time_s, -np.inf))
    row = np.searchsorted(watch.time_s, times_s, "right") - 1
    return np.where(
        (row >= 0) & (times_s - since_s[row] >= duration_s), watch.undetectable_mm_km[row], np.nan
    )


def _lately(events_s: Floats, times_s: Floats, duration_s: float) -> Bools:
    """Tell at which times one of some ordered events lies at most this far back."""
    return np.asarray(
        events_s.searchsorted(times_s, "right") > events_s.searchsorted(times_s - duration_s, "right")
    )


def _duller(now: Floats, before: Floats) -> Bools:
    return np.asarray((np.isfinite(before) & ~(now <= before)).any(axis=1))
