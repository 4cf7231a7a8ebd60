"""What the monitor said at each epoch, for the whole network or for one site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ionodesk.arrays import Floats
from ionodesk.fronts.replay.across import AcrossRecord
from ionodesk.fronts.replay.settings import ReplaySettings
from ionodesk.gnss.frames import ecef_m

MEMORY_S = 1200.0
"""A slow front may take this long from one station to the next, or on to a site 50 km beyond the last."""


class State(IntEnum):
    """Of one satellite at one epoch. Where several apply, the highest holds."""

    NOT_COVERED = 0
    QUIET = 1
    ESTIMATED = 2
    WARNING = 3

    @property
    def label(self) -> str:
        """The state's name in words."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class Motion:
    """A straight front whose leading edge passes a point of the shell at `time_s`."""

    speed_m_s: float
    direction_deg: float
    time_s: float
    lat_deg: float
    lon_deg: float
    overtaken: bool = False
    """The pierce points are the faster, so the edge that they met is the trailing one."""


@dataclass(frozen=True, slots=True)
class FrontReport:
    """What is known of one front, from `time_s` until its next report. With no `motion` it is a warning."""

    time_s: float
    stations: tuple[str, ...]
    """Those that have detected it so far, the first hit first."""
    reason: str = ""
    motion: Motion | None = None
    slope_mm_km: float = np.nan
    """The steepest so far: slant, per km on the shell."""
    bound_mm_km: float = np.nan
    """The overbounded slope."""
    width_km: float = np.nan
    """As much as has passed so far."""
    over: bool = False
    """It no longer sets the state."""
    withdrawn: bool = False
    """It is over because it was false."""

    @property
    def state(self) -> State:
        """The state that this report gives to its satellite."""
        return State.NOT_COVERED if self.over else State.ESTIMATED if self.motion else State.WARNING


@dataclass(frozen=True, eq=False)
class MonitorAlert:
    """One disturbance on one satellite, as the monitor came to know it."""

    satellite: str
    reports: tuple[FrontReport, ...]

    @cached_property
    def time_s(self) -> Floats:
        """The time of each report."""
        return np.array([report.time_s for report in self.reports])

    def at(self, time_s: float) -> FrontReport | None:
        """The report in force, if any."""
        index = int(np.searchsorted(self.time_s, time_s, "right")) - 1
        return self.reports[index] if index >= 0 and not self.reports[index].over else None

    @property
    def reason(self) -> str:
        """Why its last word was a warning; empty if that was an estimate."""
        return next(report.reason for report in reversed(self.reports) if not report.over)

    @cached_property
    def estimates(self) -> tuple[FrontReport, ...]:
        """The reports that hold an estimate."""
        return tuple(report for report in self.reports if report.state == State.ESTIMATED)


Episode = MonitorAlert
"""Its name in the first release."""


@dataclass(frozen=True, eq=False)
class Watch:
    """The largest gradient that one station could miss on one satellite. Each value holds until the next."""

    time_s: Floats
    undetectable_mm_km: Floats
    """NaN while it has no usable rate."""


@dataclass(frozen=True, eq=False)
class States:
    """One satellite at some times."""

    state: NDArray[np.int8]
    """Values of `State`."""
    slope_mm_km: Floats
    """The slant slope to screen with. NaN, in a warning or where not covered, leaves the threat model."""


@dataclass(frozen=True, eq=False)
class Replay:
    """All that the monitor put out. Nothing dated t depends on a measurement made after t."""

    time_s: Floats
    """The epochs."""
    positions_m: Mapping[str, Floats]
    watches: Mapping[str, Mapping[str, Watch]]
    """By satellite, then by station."""
    episodes: tuple[MonitorAlert, ...]
    slips: int
    settings: ReplaySettings
    cluster_radius_km: float
    thresholds_label: str
    across: AcrossRecord = field(default_factory=AcrossRecord)
    """What the test across stations put out."""
    intervals_s: Mapping[str, float] = field(default_factory=dict)
    """By station."""

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and the last epoch."""
        return float(self.time_s[0]), float(self.time_s[-1])

    @property
    def satellites(self) -> tuple[str, ...]:
        """The satellites that were monitored at some time."""
        return tuple(sorted(self.watches))

    @property
    def alerting_km(self) -> float:
        """The distance within which a station's detection bears on a site."""
        return max(self.cluster_radius_km, self.settings.coverage_km)

    def stations_near(self, lat_deg: float, lon_deg: float, radius_km: float | None = None) -> list[str]:
        """List the stations within a distance of a site; by default, those that cover the site."""
        apart_m = np.linalg.norm(np.array(list(self.positions_m.values())) - ecef_m(lat_deg, lon_deg), axis=1)
        return list(compress(self.positions_m, apart_m <= 1000 * (radius_km or self.settings.coverage_km)))

    def at_site(self, lat_deg: float, lon_deg: float, satellite: str, times_s: ArrayLike) -> States:
        """Give a satellite's states at a site.

        The stations near the site cover it, and any station within the cluster radius alerts it.
        """
        near, alerting = (
            self.stations_near(lat_deg, lon_deg),
            self.stations_near(lat_deg, lon_deg, self.alerting_km),
        )
        return self.states(satellite, np.atleast_1d(np.asarray(times_s, dtype=float)), near, alerting)

    @cached_property
    def network(self) -> Mapping[str, States]:
        """Each satellite's worst state anywhere in the network, at every epoch."""
        everyone = list(self.positions_m)
        return {name: self.states(name, self.time_s, everyone, everyone) for name in self.satellites}

    def shares(self) -> dict[State, float]:
        """The share of the covered satellite-epochs that is in each state."""
        counts = sum(
            (np.bincount(each.state, minlength=len(State)) for each in self.network.values()),
            np.zeros(len(State)),
        )
        return {state: float(counts[state] / max(counts[1:].sum(), 1)) for state in list(State)[1:]}

    @cached_property
    def median_undetectable_mm_km(self) -> float | None:
        """The median of the slope that could go undetected, over the quiet satellite-epochs, if any."""
        quiet = [each.slope_mm_km[each.state == State.QUIET] for each in self.network.values()]
        return float(np.median(np.concatenate(quiet))) if any(map(len, quiet)) else None

    def states(self, satellite: str, times_s: Floats, near: Sequence[str], alerting: Sequence[str]) -> States:
        """Give the states of a place that the stations `near` cover, and that those in `alerting` warn."""
        # The least sensitive station counts, since a front may meet that one alone.
        slope_mm_km = np.full(len(times_s), np.nan)
        for name in near:
            if watch := self.watches.get(satellite, {}).get(name):
                held = np.append(np.nan, watch.undetectable_mm_km)
                slope_mm_km = np.fmax(slope_mm_km, held[np.searchsorted(watch.time_s, times_s, "right")])
        slope_mm_km[times_s > self.time_s[-1]] = np.nan
        state = np.where(np.isfinite(slope_mm_km), State.QUIET, State.NOT_COVERED).astype(np.int8)
        wanted, lately_mm_km = set(alerting), np.zeros(len(times_s))
        for episode in self.episodes:
            if episode.satellite != satellite or wanted.isdisjoint(episode.reports[-1].stations):
                continue
            heard = [State.NOT_COVERED if wanted.isdisjoint(r.stations) else r.state for r in episode.reports]
            index = np.searchsorted(episode.time_s, times_s, "right")
            own = np.array([State.NOT_COVERED, *heard], dtype=np.int8)[index] * (times_s <= self.time_s[-1])
            bound_mm_km = np.array([np.nan, *(report.bound_mm_km for report in episode.reports)])[index]
            slope_mm_km = np.where(own == State.ESTIMATED, np.maximum(slope_mm_km, bound_mm_km), slope_mm_km)
            # An estimate does not cover a site whose own stations are blind.
            state = np.where(
                (state > State.NOT_COVERED) | (own == State.WARNING), np.maximum(state, own), state
            )
            for before, report, until_s in zip(
                episode.reports, episode.reports[1:], [*episode.time_s[2:], np.inf], strict=False
            ):
                if report.over and not (report.withdrawn or wanted.isdisjoint(report.stations)):
                    lately = (times_s >= report.time_s) & (times_s < min(until_s, report.time_s + MEMORY_S))
                    lately_mm_km[lately] = np.maximum(lately_mm_km[lately], before.bound_mm_km)
        # Walls come in groups, and the next may be as steep as any of late. If one had no bound, none holds.
        estimated = state == State.ESTIMATED
        slope_mm_km[estimated] = np.maximum(slope_mm_km, lately_mm_km)[estimated]
        state[estimated & np.isnan(slope_mm_km)] = State.WARNING
        # A difference between stations warns, unless it is one more sign of a front that has an estimate.
        state[self.across.alerted(satellite, times_s, wanted) & ~estimated] = State.WARNING
        return States(state, np.where(state == State.WARNING, np.nan, slope_mm_km))
