"""One front flown: the errors along the approach, and how the worst error depends on the circumstances."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionodesk.approach.detection import CASES, STAND_IN, Case, Detection
from ionodesk.approach.encounter import Approach, Encounter, RampPassage
from ionodesk.approach.smoothing import EPOCH_S, carrier_smoothed_m
from ionodesk.arrays import Floats
from ionodesk.settings import Stored, setting
from ionodesk.threat.front import Front

_RUN_IN_M = 40_000.0  # With the usual 5 km to decision, the flight starts at the edge of coverage: 45 km.
_SHORTEST_S, _LONGEST_S = 300.0, 1500.0
_SETTLING = 14  # Time constants after which the filter has forgotten how it began.


class FlightSettings(Stored, title="Single approach"):
    """How the edited front is flown."""

    monitors: Case = setting(
        "none", "Monitors",
        help="The monitors that can detect the front: none, those on the ground, those in the air, or both.",
    )  # fmt: skip
    edge_km: float | None = setting(
        None, "Timing", "km", low=-100_000, high=100_000, empty="the worst",
        help="How far the front's leading edge is past the station when the aircraft reaches the decision "
        "point. Leave it empty for the worst timing.",
    )  # fmt: skip


@dataclass(frozen=True)
class WorstTiming:
    """The size of the largest error at the decision point, and the timing that gives it."""

    error_m: float
    edge_km: float | None
    """None if the front is detected before the decision point whatever the timing."""


@dataclass(frozen=True, eq=False)
class Flight:
    """A front on an approach. Times count from the decision point. Errors are air less ground."""

    front: Front
    approach: Approach
    settings: FlightSettings
    detection: Detection

    @property
    def direction_deg(self) -> float:
        """The front's direction relative to the approach: 0 from behind, 180 head on."""
        return (self.front.direction_deg - self.approach.heading_deg) % 360

    @cached_property
    def encounter(self) -> Encounter:
        """The closed form behind every figure here."""
        return Encounter(self.approach, self.front.width_km, self.front.speed_m_s, self.direction_deg)

    @cached_property
    def worst(self) -> Mapping[Case, WorstTiming]:
        """The worst timing of the front in each monitoring case."""
        by_case = {}
        for case in CASES:
            worst = self.encounter.worst(
                self.front.slope_mm_km, case, self.detection, self.front.elevation_deg
            )
            edge_km = float(worst.edge_m) / 1000
            by_case[case] = WorstTiming(abs(float(worst.error_m)), None if np.isnan(edge_km) else edge_km)
        return by_case

    @cached_property
    def edge_km(self) -> float:
        """The timing that is flown: the one asked for, else the worst."""
        choices = (
            self.settings.edge_km,
            self.worst[self.settings.monitors].edge_km,
            self.worst["none"].edge_km,
        )
        return next(edge_km for edge_km in choices if edge_km is not None)

    @cached_property
    def time_s(self) -> Floats:
        """The epochs, at 2 Hz, from 40 km before the decision point to the station."""
        speed_m_s = max(self.approach.aircraft_speed_m_s, 1e-9)
        before_s = float(np.clip(_RUN_IN_M / speed_m_s, _SHORTEST_S, _LONGEST_S))
        after_s = float(np.clip(1000 * self.approach.distance_km / speed_m_s, 30.0, _SHORTEST_S))
        return EPOCH_S * np.arange((before_s + after_s) // EPOCH_S + 1) - before_s

    def aircraft_km(self, time_s: Floats) -> Floats:
        """Give the aircraft's place along the approach, from the station; negative before it."""
        return self.approach.aircraft_speed_m_s * time_s / 1000 - self.approach.distance_km

    def leading_edge_km(self, time_s: Floats) -> Floats:
        """Give the leading edge's place along the front's direction, from the station; negative before it."""
        return self.edge_km + self.front.speed_m_s * time_s / 1000

    def delay_m(self, receiver: RampPassage, time_s: Floats) -> Floats:
        """The true delay at `encounter.air` or `encounter.ground`, above its value ahead of the front."""
        return self.front.slope_mm_km * 1e-6 * receiver.delay_m(self._edge_m(receiver, time_s))

    def smoothed_m(self, receiver: RampPassage, time_s: Floats) -> Floats:
        """The error of a receiver's smoothed range, in closed form."""
        return self.front.slope_mm_km * 1e-6 * receiver.error_m(self._edge_m(receiver, time_s))

    def error_m(self, time_s: Floats) -> Floats:
        """The differential error, had nothing been detected."""
        return self.smoothed_m(self.encounter.air, time_s) - self.smoothed_m(self.encounter.ground, time_s)

    def filtered_error_m(self) -> Floats:
        """`error_m` at `time_s` from the filters themselves, run epoch by epoch."""
        settling = int(_SETTLING * self.approach.smoothing_s / EPOCH_S)
        time_s = self.time_s[0] + EPOCH_S * np.arange(-settling, len(self.time_s))
        delay_m = np.array([self.delay_m(at, time_s) for at in (self.encounter.air, self.encounter.ground)])
        air_m, ground_m = carrier_smoothed_m(delay_m, -delay_m, self.approach.smoothing_s)[:, settling:]
        return np.asarray(air_m - ground_m)

    @cached_property
    def detected_s(self) -> Mapping[str, float | None]:
        """When the monitors of `ground` and `air` raise their alarms, in use or not; None for never."""
        by_monitor_s: dict[str, float | None] = {}
        for name in ("ground", "air"):
            receiver: RampPassage = getattr(self.encounter, name)
            rate_m_s = receiver.rate_m_s(self.front.slope_mm_km)
            edge_m = receiver.detection_edge_m(
                getattr(self.detection, name).time_s(rate_m_s, self.front.elevation_deg)
            )
            detects = np.isfinite(edge_m) and receiver.closing_m_s != 0
            # Rounded, so that a worst timing that ends with the alarm has it at exactly zero.
            by_monitor_s[name] = (
                round(float((edge_m - 1000 * self.edge_km) / receiver.closing_m_s), 6) + 0.0
                if detects
                else None
            )
        return by_monitor_s

    @property
    def excluded_s(self) -> float | None:
        """When the monitors in use take the satellite out; None for never."""
        in_use = (
            time_s for name, time_s in self.detected_s.items() if self.settings.monitors in (name, "both")
        )
        return min((time_s for time_s in in_use if time_s is not None), default=None)

    @property
    def decision_error_m(self) -> float | None:
        """The error at the decision point; None if the satellite is out by then."""
        if self.excluded_s is not None and self.excluded_s < 0:
            return None
        return float(self.error_m(np.zeros(1))[0])

    @property
    def peak(self) -> tuple[float, float] | None:
        """The time and value of the largest error along the approach, while the satellite is in use."""
        time_s = np.append(self.time_s, 0.0)
        if self.excluded_s is not None:
            time_s = np.append(time_s, np.minimum(self.excluded_s, time_s.max()))
            time_s = time_s[(time_s <= self.excluded_s) & (time_s >= self.time_s[0])]
        if not len(time_s):
            return None
        error_m = self.error_m(time_s)
        at = np.abs(error_m).argmax()
        return float(time_s[at]), float(error_m[at])

    def error_by_timing(self) -> tuple[Floats, Mapping[Case, Floats]]:
        """Edges in km, and the error at the decision point for each; NaN where it is excluded by then."""
        slope, elevation_deg = self.front.slope_mm_km, self.front.elevation_deg
        limits_m = {
            case: self.encounter.undetected_m(slope, case, self.detection, elevation_deg) for case in CASES
        }
        first_m, last_m = self.encounter.reach_m(4)
        margin_m = (last_m - first_m) / 20
        marks_m = np.array(
            [
                *np.ravel(list(limits_m.values())),
                *(1000 * (worst.edge_km or 0) for worst in self.worst.values()),
            ]
        )
        edge_m = np.unique(
            [*np.linspace(first_m - margin_m, last_m + margin_m, 380), *marks_m[np.isfinite(marks_m)]]
        )
        error_m = self.encounter.error_m(slope, edge_m)
        return edge_m / 1000, {
            case: np.where((edge_m >= low_m) & (edge_m <= high_m), error_m, np.nan)
            for case, (low_m, high_m) in limits_m.items()
        }

    def worst_by(self, **varied: Floats) -> Mapping[Case, Floats]:
        """The worst error as `distance_km`, `speed_m_s`, or the relative `direction_deg` varies."""
        held = {
            "width_km": self.front.width_km,
            "speed_m_s": self.front.speed_m_s,
            "direction_deg": self.direction_deg,
        }
        encounter = Encounter(self.approach, **(held | varied))
        return {
            case: np.abs(
                encounter.worst(
                    self.front.slope_mm_km, case, self.detection, self.front.elevation_deg
                ).error_m
            )
            for case in CASES
        }

    def _edge_m(self, receiver: RampPassage, time_s: Floats) -> Floats:
        """The timing for which a receiver would stand at the decision as it stands at these times."""
        return np.asarray(1000 * self.edge_km + receiver.closing_m_s * time_s)


def fly(
    front: Front,
    approach: Approach | None = None,
    settings: FlightSettings | None = None,
    detection: Detection = STAND_IN,
) -> Flight:
    """Fly a front. Its direction counts from north, as does the approach's heading."""
    return Flight(front, approach or Approach(), settings or FlightSettings(), detection)
