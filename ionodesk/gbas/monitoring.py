"""The older rule for a network's slopes, from a typed closing speed and coverage. Stored cases keep it.

New cases take the guarantee of `gbas/network`.
"""

from dataclasses import dataclass, field

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.errors import InsufficientDataError
from ionodesk.fronts.replay.record import Replay, State
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import Sky
from ionodesk.gnss.time import to_iso
from ionodesk.threat.model import ThreatModel


def covered_times_s(replay: Replay, site: Site, times_s: Floats) -> Floats:
    """Select the times for which the network can speak at the site."""
    if not replay.stations_near(site.lat_deg, site.lon_deg):
        raise InsufficientDataError(
            f"No station of the network lies within {replay.settings.coverage_km:g} km of {site.label}. "
            "Move the site, or screen without the network."
        )
    return replayed_starts_s(replay, times_s, 0.0)


def replayed_starts_s(replay: Replay, times_s: Floats, step_s: float) -> Floats:
    """Keep the periods that lie wholly within the replay."""
    first_s, last_s = replay.span_s
    starts_s = times_s[(times_s >= first_s) & (times_s + step_s <= last_s)]
    if not len(starts_s):
        raise InsufficientDataError(
            f"The replay runs from {to_iso(first_s)} to {to_iso(last_s)}, and no epoch lies in that time. "
            "Clear the start, or shorten the step."
        )
    return starts_s


@dataclass(eq=False)
class NetworkSlopes:
    """The slope for each satellite of a sky at one of `times_s`; NaN where the threat model holds.

    While all is quiet it is the undetectable gradient, unless the model's is less. An estimate is taken with
    its overbound, even above the model, which it then refutes. A warning, or no cover, leaves the model.
    """

    replay: Replay
    site: Site
    threat: ThreatModel
    times_s: Floats
    counts: dict[State, int] = field(default_factory=lambda: dict.fromkeys(State, 0))
    """Of the satellite-epochs asked for so far."""
    above_model: int = 0
    """How many of them had an estimate above the model."""

    def __post_init__(self) -> None:
        self._states = {
            name: self.replay.at_site(self.site.lat_deg, self.site.lon_deg, name, self.times_s)
            for name in self.replay.satellites
        }

    def __call__(self, sky: Sky) -> Floats:
        epoch = np.searchsorted(self.times_s, sky.time_s)
        model_mm_km = self.threat.slant_slope_mm_km(sky.elevation_deg)
        slopes_mm_km = np.full(len(sky.satellites), np.nan)
        for index, name in enumerate(sky.satellites):
            states = self._states.get(name)
            state = State(states.state[epoch]) if states else State.NOT_COVERED
            self.counts[state] += 1
            if states and state in (State.QUIET, State.ESTIMATED):
                above = bool(states.slope_mm_km[epoch] > model_mm_km[index])
                self.above_model += above and state == State.ESTIMATED
                if state == State.ESTIMATED or not above:
                    slopes_mm_km[index] = states.slope_mm_km[epoch]
        return slopes_mm_km

    def cautions(self) -> list[str]:
        """What the network said, and what a gain rests on."""
        total = max(sum(self.counts.values()), 1)
        shares = ", ".join(
            f"{state.label} {100 * count / total:.1f} %" for state, count in self.counts.items()
        )
        least_m_s = self.replay.settings.least_relative_speed_m_s
        said = [
            "This case uses the older rule for a network, whose gain is not safe against slow fronts. "
            f"The network's states over the satellites in view: {shares}. Its undetectable gradient holds "
            f"only for fronts that pass the pierce points at {least_m_s:g} m/s or more. "
            "No slope from the network bounds a wall that has not yet reached a station. "
            f"Thresholds: {self.replay.thresholds_label.rstrip('.')}."
        ]
        if self.above_model:
            said.append(
                f"The network's overbounded slope exceeds the threat model {self.above_model:,} times, "
                "and is used there; the fixed model may not cover this day."
            )
        return said
