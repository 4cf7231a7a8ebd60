"""The central processor's knowledge of one front on one satellite (Caamano 2021, section 4.2.2)."""

import math

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.plane import LEAST_STATIONS
from ionodesk.fronts.replay.detector import RATE, TIME
from ionodesk.fronts.replay.lags import Lag, Sighting
from ionodesk.fronts.replay.record import FrontReport
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.replay.velocity import Velocity, solve
from ionodesk.fronts.settings import EstimationSettings
from ionodesk.fronts.thresholds import AVERAGING_S

_FIRST_TIMED, _MOST_TIMED = 6, 12
"""The first stations hit all time the front; later ones only where they lengthen the baseline."""
_LEAST_LAGS = LEAST_STATIONS - 1
"""Two lags fix a velocity in the plane."""
_NEW_GROUND_SHARE = 0.5
"""A station adds a baseline if no timed one is within this share of their distance from their centre."""
_RAMP_SHARE = 0.5
"""A ramp lasts while its rate is above this share of the usual one: the full width at half height."""
_LEAST_RAMP_SAMPLES, _LEAST_RAMP_S = 3, 5.0
"""On a shorter ramp no sample need lie wholly within it, so the largest rate may be too low."""
_LONGEST_UNSEEN_M = 1000.0
"""A fifth of the 5 km over which a slope is taken. A station that missed less has missed no steep part."""
_CHANCE_LOSSES = 1
"""So many stations may slip within a front by chance. At more, its steepest part is the likely cause."""
_CALM_SHARE = 0.2
"""A wall has passed a station when it has been calm there for this share of the time that the wall took.
A shorter pause may be only the crest between a long rise and a steep fall, as on 30 October 2003."""
_TOO_FEW = "Fewer than three stations saw it arrive."
_CONVERGING = "The lags have not converged yet."


class Tracker:
    """Gathers the stations that detect a front, and reports on it.

    Nothing bounds the part of a wall that no station has met. So there is no estimate until the first
    station has seen all of it, and none if its steepest part may have been lost.
    """

    def __init__(
        self, satellite: str, sign: float, settings: ReplaySettings, rules: EstimationSettings
    ) -> None:
        self.satellite, self.sign = satellite, sign
        self.sightings: dict[int, Sighting] = {}
        """By channel, the first hit first."""
        self.timed: list[Sighting] = []
        """Those that keep a buffer. The first is the reference."""
        self.reports: list[FrontReport] = []
        self.seen_s = -np.inf
        """When a station last saw it."""
        self.open = 0
        self._settings, self._rules = settings, rules
        self._lags: list[Lag] = []
        self._velocity: Velocity | str = _TOO_FEW
        self._outdated = False
        self._cut = False
        self._unexplained: list[Sighting] = []
        self._steepness: list[Floats] = []
        self._slopes_mm_km = (0.0, 0.0)
        self._stations: tuple[str, ...] = ()

    def takes(self, sighting: Sighting, sign: float) -> bool:
        """Whether a new detection on this satellite can be this front."""
        if sign != self.sign or sighting.channel in self.sightings or not self.sightings:
            return False
        apart_m = sighting.receiver.position_m - next(iter(self.sightings.values())).receiver.position_m
        if apart_m @ apart_m > (1000 * self._rules.cluster_radius_km) ** 2:
            return False
        return isinstance(self._velocity, str) or self._velocity.expects(sighting)

    def add(self, sighting: Sighting, lead: Floats) -> None:
        """Take a detection, with the rows that lead up to it."""
        self.sightings[sighting.channel] = sighting
        self._stations += (sighting.receiver.name,)
        self.open += 1
        wanted = len(self.timed) < _FIRST_TIMED or (len(self.timed) < _MOST_TIMED and self._widens(sighting))
        if sighting.take_lead(lead) and wanted:
            sighting.buffer = lead
            self._lags += [Lag(sighting)] if self.timed else []
            self.timed.append(sighting)
            self._outdated = True

    def end(self, channel: int, *, cut: bool = False, withdrawn: bool = False) -> None:
        """A station's detection has ended: the front passed, the data were `cut`, or it was false."""
        sighting = self.sightings[channel]
        sighting.open = False
        self._cut |= cut
        self.open -= 1
        lag = next((lag for lag in self._lags if lag.sighting is sighting), None)
        if withdrawn:
            del self.sightings[channel]
        if sighting in self.timed and (withdrawn or (cut and lag and not lag.best)):
            self._untime(sighting)
        elif lag:
            lag.close()

    def step(self, now_s: float, steepness: Floats | None) -> None:
        """Take the newest rows of `Detector.steepness`, if any, and report if anything has changed."""
        if steepness is not None:
            self._steepness.append(steepness)
        if self.open:
            self.seen_s = now_s
        if len(self.timed) >= LEAST_STATIONS and not self._cut:
            self._correlate()
        if self._outdated:
            self._solve()
        elif isinstance(self._velocity, Velocity) and steepness is not None:
            slope, bound = self._velocity.slopes_mm_km(steepness)
            self._slopes_mm_km = (max(slope, self._slopes_mm_km[0]), max(bound, self._slopes_mm_km[1]))
        self._report(now_s)

    def rest(self, now_s: float) -> None:
        """Pass an epoch in which no station sees the front. It stands until the hold runs out."""
        if self.reports[-1].over:
            return
        if not self.sightings or now_s - self.seen_s >= self._settings.hold_s:
            self.reports.append(FrontReport(now_s, self._stations, over=True, withdrawn=not self.sightings))
        elif not self.reports[-1].motion:
            self._report(now_s)

    def forget(self) -> None:
        """Let go of all but the reports."""
        self.sightings, self.timed, self._lags, self._unexplained, self._steepness = {}, [], [], [], []

    def _widens(self, sighting: Sighting) -> bool:
        sites_m = np.array([each.receiver.position_m for each in self.timed])
        extent_m = np.linalg.norm(sites_m - sites_m.mean(axis=0), axis=1).max()
        nearest_m = np.linalg.norm(sites_m - sighting.receiver.position_m, axis=1).min()
        return isinstance(self._velocity, str) or bool(nearest_m > _NEW_GROUND_SHARE * extent_m)

    def _untime(self, sighting: Sighting) -> None:
        was_reference = sighting is self.timed[0]
        self.timed.remove(sighting)
        sighting.buffer, self._outdated = None, True
        kept = [lag for lag in self._lags if lag.sighting is not sighting]
        self._lags = [Lag(each) for each in self.timed[1:]] if was_reference else kept

    def _correlate(self) -> None:
        reference = self.timed[0]
        seen = reference.seen()
        for lag in self._lags:
            self._outdated |= lag.update(reference, seen, self._settings)
        settled = [lag.best.coefficient for lag in self._lags if lag.best]
        if len(settled) > _LEAST_LAGS and sorted(settled)[-_LEAST_LAGS] < self._rules.reference_correlation:
            self._untime(reference)  # The next station hit has its turn.

    def _solve(self) -> None:
        rules, self._outdated = self._rules, False
        correlated = [(lag.sighting, lag.best) for lag in self._lags if lag.best]
        used = [
            (sighting, best) for sighting, best in correlated if best.coefficient >= rules.least_correlation
        ]
        if len(self.timed) < LEAST_STATIONS:
            self._velocity = _TOO_FEW
        elif sum(best.coefficient >= rules.reference_correlation for _, best in used) < _LEAST_LAGS:
            self._velocity = (
                _CONVERGING if len(correlated) < _LEAST_LAGS else "The stations saw different shapes."
            )
        else:
            self._velocity = solve(self.timed[0], used, rules)
        if isinstance(velocity := self._velocity, Velocity):
            # The slope is recomputed backwards, over all that any station has seen of the front.
            self._steepness = [np.concatenate(self._steepness)]
            self._slopes_mm_km = velocity.slopes_mm_km(self._steepness[0])
            explained = {self.timed[0], *(sighting for sighting, _ in used)}
            unlike = {sighting for sighting, _ in correlated}
            self._unexplained = [
                each
                for each in self.sightings.values()
                if each.open and each not in explained and (each in unlike or not velocity.expects(each))
            ]

    def _ramp(self) -> tuple[float, float]:
        """The reference's usual rate on the ramp, and how long the ramp lasted."""
        reference = self.timed[0]
        assert reference.buffer is not None
        # A mean crosses its threshold well after the front has arrived.
        rows = reference.buffer[:, TIME] >= reference.begun_s - (0.0 if reference.abrupt else AVERAGING_S)
        rate_mm_s = np.fmax(self.sign * reference.buffer[rows, RATE], 0.0)
        usual_mm_s = float(rate_mm_s @ rate_mm_s / rate_mm_s.sum()) if rate_mm_s.any() else math.inf
        samples = int(np.count_nonzero(rate_mm_s > _RAMP_SHARE * usual_mm_s))
        return usual_mm_s, reference.receiver.interval_s * samples

    def _estimate(self, now_s: float) -> FrontReport | str:
        """The report of an estimate, or the reason why no bound can be had."""
        if self._cut:
            return "A station's data ended within the front, and its steepest part may have been lost."
        if isinstance(velocity := self._velocity, str):
            return velocity
        reference = self.timed[0]
        assert reference.buffer is not None
        ended_s = float(reference.buffer[-1, TIME])
        if reference.open or now_s - ended_s < _CALM_SHARE * (ended_s - reference.begun_s):
            return "It has not yet passed the first station, so its steepest part may be still to come."
        missed = [
            each.missed_s * velocity.closing_m_s > _LONGEST_UNSEEN_M for each in self.sightings.values()
        ]
        if sum(missed) > _CHANCE_LOSSES:
            return "Several stations missed a part of it, which may have been the steepest."
        if odd := next((each for each in self._unexplained if each.open), None):
            return f"{odd.receiver.name} saw something that this front does not explain."
        usual_mm_s, duration_s = self._ramp()
        if duration_s < max(_LEAST_RAMP_S, _LEAST_RAMP_SAMPLES * reference.receiver.interval_s):
            return "Too few samples lie on the ramp to give its slope."
        slope_mm_km, bound_mm_km = self._slopes_mm_km
        if not math.isfinite(bound_mm_km):
            return "A pierce point may be keeping pace with the front."
        # Between samples and between stations, a wall may be steeper than the steepest that was seen by as
        # much as that was steeper than its usual slope. For a wedge this adds next to nothing.
        unevenness = max(1.0, slope_mm_km / (1000 * usual_mm_s / velocity.closing_m_s))
        sizes = (
            round(slope_mm_km),
            math.ceil(unevenness * bound_mm_km),
            round(duration_s * velocity.closing_m_s / 1000),
        )
        return FrontReport(now_s, self._stations, "", velocity.motion, *sizes)

    def _report(self, now_s: float) -> None:
        found = self._estimate(now_s)
        report = FrontReport(now_s, self._stations, found) if isinstance(found, str) else found
        if self.sightings and (not self.reports or _content(self.reports[-1]) != _content(report)):
            self.reports.append(report)


def _content(report: FrontReport) -> object:
    sizes = (report.slope_mm_km, report.bound_mm_km, report.width_km) if report.motion else ()
    return len(report.stations), report.reason, report.motion, report.over, sizes
