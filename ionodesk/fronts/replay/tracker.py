"""The central processor's knowledge of one front on one satellite (Caamano 2021, section 4.2.2)."""

import math

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.fronts.replay.detector import RATE, TIME
from ionodesk.fronts.replay.lags import Lag, Sighting
from ionodesk.fronts.replay.record import Report
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.fronts.replay.velocity import Velocity, solve
from ionodesk.fronts.settings import EstimationSettings

_FIRST_TIMED, _MOST_TIMED = 6, 12
"""The first stations hit all time the front; later ones only where they lengthen the baseline."""
_TOO_FEW = "Fewer than three stations saw it arrive."
_CONVERGING = "The lags have not converged yet."


class Tracker:
    """Gathers the stations that detect a front, and reports on it."""

    def __init__(
        self, satellite: str, sign: float, settings: ReplaySettings, rules: EstimationSettings
    ) -> None:
        self.satellite, self.sign = satellite, sign
        self.sightings: dict[int, Sighting] = {}
        """By channel, the first hit first."""
        self.timed: list[Sighting] = []
        """Those that keep a buffer. The first is the reference."""
        self.reports: list[Report] = []
        self.seen_s = -np.inf
        """When a station last saw it."""
        self.open = 0
        self._settings, self._rules = settings, rules
        self._lags: list[Lag] = []
        self._velocity: Velocity | str = _TOO_FEW
        self._outdated = False
        self._blind = False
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
        # Where the data begin within the front, the detection says nothing of when it came.
        whole = len(lead) >= 5 and lead[-1, TIME] - lead[0, TIME] >= (10.0 if sighting.abrupt else 90.0)
        wanted = len(self.timed) < _FIRST_TIMED or (len(self.timed) < _MOST_TIMED and self._widens(sighting))
        if whole and wanted:
            sighting.buffer = lead
            self._lags += [Lag(sighting)] if self.timed else []
            self.timed.append(sighting)
            self._outdated = True

    def end(self, channel: int, *, cut: bool = False, withdrawn: bool = False) -> None:
        """A station's detection has ended: the front passed, the data were `cut`, or it was false."""
        sighting = self.sightings[channel]
        sighting.open, self._blind = False, cut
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
        if len(self.timed) >= 3:
            self._correlate()
        if self._outdated:
            self._solve()
        elif isinstance(self._velocity, Velocity) and steepness is not None:
            slope, bound = self._velocity.slopes_mm_km(steepness)
            self._slopes_mm_km = (max(slope, self._slopes_mm_km[0]), max(bound, self._slopes_mm_km[1]))
        self._report(now_s)

    def rest(self, now_s: float) -> None:
        """No station sees it. It stands until the hold runs out."""
        if not self.reports[-1].over and (not self.sightings or now_s - self.seen_s >= self._settings.hold_s):
            self.reports.append(Report(now_s, self._stations, over=True))

    def forget(self) -> None:
        """Let go of all but the reports."""
        self.sightings, self.timed, self._lags, self._unexplained, self._steepness = {}, [], [], [], []

    def _widens(self, sighting: Sighting) -> bool:
        sites_m = np.array([each.receiver.position_m for each in self.timed])
        extent_m = np.linalg.norm(sites_m - sites_m.mean(axis=0), axis=1).max()
        nearest_m = np.linalg.norm(sites_m - sighting.receiver.position_m, axis=1).min()
        return isinstance(self._velocity, str) or bool(nearest_m > 0.5 * extent_m)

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
        if len(settled) >= 3 and sorted(settled)[-2] < self._rules.reference_correlation:
            self._untime(reference)  # The next station hit has its turn.

    def _solve(self) -> None:
        rules, self._outdated = self._rules, False
        found = [(lag.sighting, lag.best) for lag in self._lags if lag.best]
        used = [(sighting, best) for sighting, best in found if best.coefficient >= rules.least_correlation]
        if len(self.timed) < 3:
            self._velocity = _TOO_FEW
        elif sum(best.coefficient >= rules.reference_correlation for _, best in used) < 2:
            self._velocity = _CONVERGING if len(found) < 2 else "The stations saw different shapes."
        else:
            self._velocity = solve(self.timed[0], used, rules)
        if isinstance(velocity := self._velocity, Velocity):
            # The slope is recomputed backwards, over all that any station has seen of the front.
            self._steepness = [np.concatenate(self._steepness)]
            self._slopes_mm_km = velocity.slopes_mm_km(self._steepness[0])
            explained = {self.timed[0], *(sighting for sighting, _ in used)}
            unlike = {sighting for sighting, _ in found}
            self._unexplained = [
                each
                for each in self.sightings.values()
                if each.open and each not in explained and (each in unlike or not velocity.expects(each))
            ]

    def _duration_s(self) -> float:
        """For how long the reference's rate has been above half of its usual size on the ramp."""
        reference = self.timed[0]
        assert reference.buffer is not None
        rows = reference.buffer[
            reference.buffer[:, TIME] > reference.begun_s - (0.01 if reference.abrupt else 30)
        ]
        rate_mm_s = np.fmax(self.sign * rows[:, RATE], 0.0)
        usual_mm_s = (rate_mm_s @ rate_mm_s) / max(rate_mm_s.sum(), 1e-9)
        return reference.receiver.interval_s * int(np.count_nonzero(rate_mm_s > usual_mm_s / 2))

    def _doubt(self, duration_s: float) -> str:
        if self._blind and not self.open:
            return "The data ended within the front."
        if odd := next((each for each in self._unexplained if each.open), None):
            return f"{odd.receiver.name} saw something that this front does not explain."
        if duration_s < max(5.0, 3 * self.timed[0].receiver.interval_s):
            return "Too few samples lie on the ramp to give its slope."
        if not math.isfinite(self._slopes_mm_km[1]):
            return "A pierce point may be keeping pace with the front."
        return ""

    def _report(self, now_s: float) -> None:
        velocity, last = self._velocity, self.reports[-1] if self.reports else None
        if isinstance(velocity, str) or (doubt := self._doubt(duration_s := self._duration_s())):
            report = Report(now_s, self._stations, velocity if isinstance(velocity, str) else doubt)
        else:
            slope, bound = round(self._slopes_mm_km[0]), math.ceil(self._slopes_mm_km[1])
            width_km = round(duration_s * velocity.closing_m_s / 1000)
            report = Report(now_s, self._stations, "", velocity.motion, slope, bound, width_km)
        if self.sightings and (last is None or _content(last) != _content(report)):
            self.reports.append(report)


def _content(report: Report) -> object:
    sizes = (report.slope_mm_km, report.bound_mm_km, report.width_km) if report.motion else ()
    return len(report.stations), report.reason, report.motion, report.over, sizes
