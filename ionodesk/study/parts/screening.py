"""The geometry screening cases."""

from collections.abc import Collection
from itertools import chain
from typing import Self

from pydantic import Field, field_validator, model_validator

from ionodesk.errors import SettingError
from ionodesk.gbas.constellation import OrbitSource
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.network.settings import MonitoringNetwork
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.service.settings import Service
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import TimeSpan
from ionodesk.hours.windows import Window, check_timetable
from ionodesk.settings import Stored, setting

FAR_POINT = Point(distance_km=42.596, height_m=1979.0, tel_m=None)
"""Mayer's 23 NM, on a 3 deg glide path. No TEL is published for it."""
_AS_A_STATION = {
    "service.cover": "service",
    "service.range_errors": "simulation",
    "span.step_s": 60.0,
    "inflation.method": "targeted",
}


class Case(Setup, title="Screening case"):
    """One airport under one threat."""

    name: str = setting("Case 1", "Case", help="The name of the case, in comparisons and in the report.")
    threat: str = setting(
        "conus", "Threat model", help="The name of a built-in threat model, or of one in the study."
    )
    monitored: bool = setting(
        False, "Network by the older rule",
        help="Take each epoch's slope from the replay, for its typed closing speed and coverage. That leaves "
        "out slow fronts. The Network workspace gives a guarantee from the geometry instead.",
    )  # fmt: skip
    network: MonitoringNetwork | None = None
    """The network whose guarantee lowers the slopes. It takes the place of `monitored`."""
    dual_frequency: bool = setting(
        False, "Dual frequency", advanced=True,
        help="As a study of a service: use ionosphere-free ranges of L1 and L5, and screen no gradient.",
    )  # fmt: skip
    orbits: OrbitSource = Field(default_factory=OrbitSource)
    span: TimeSpan = Field(default_factory=TimeSpan)
    service: Service = Field(default_factory=Service)
    copy_of: str = ""
    """The case that it was copied from, for as long as its name says how it differs from that one."""
    windows: tuple[Window, ...] = ()
    """Hours and months with a threat model and a σ_vig of their own. None, or a whole timetable."""

    @field_validator("windows")
    @classmethod
    def _cover_the_year(cls, windows: tuple[Window, ...]) -> tuple[Window, ...]:
        if windows:
            check_timetable(windows)
        return windows

    @property
    def timetable(self) -> tuple[Window, ...]:
        """The time windows of the case, or one window of all hours if it has none."""
        return self.windows or (Window(),)

    def in_window(self, window: Window) -> Self:
        """Make the case that screens every geometry under a window's values.

        It is named for those values, so windows that share them share one screening.
        """
        plain, threat = self.replace(windows=()), window.threat or self.threat
        gbas = self.gbas.replace(sigma_vig_mm_km=window.sigma_vig_mm_km or self.gbas.sigma_vig_mm_km)
        own = plain.replace(threat=threat, gbas=gbas, span=self.span.replace(night_only=False))
        if own == plain or not self.windows:
            return plain
        return own.replace(name=f"{self.name} ({threat}, σ_vig {gbas.sigma_vig_mm_km:g})")

    @property
    def serves(self) -> bool:
        """Whether it is screened for a service. The slopes of the older rule hold at their instants only."""
        return self.service.cover == "service" and not (self.monitored and self.network is None)

    @property
    def replays(self) -> bool:
        """Whether it takes its slopes from the replay of the study's stations."""
        return self.network.source == "replay" if self.network else self.monitored

    def as_a_station(self, kept: Collection[str] = ()) -> Self:
        """The case as a real station would screen it, but for the groups and settings that are `kept`."""
        case = self
        for path, value in _AS_A_STATION.items():
            group, _, name = path.partition(".")
            if group not in kept and path not in kept:
                case = case.replace(**{group: getattr(case, group).replace(**{name: value})})
        return case

    def for_service(self) -> Self:
        """The case with a service at both ends of its runway, and with its other settings as they are."""
        return self.replace(service=self.service.replace(cover="service", both_ends=True))

    @property
    def orbits_used(self) -> OrbitSource:
        """A network speaks of the real satellites, so a monitored case takes the data's own orbits."""
        return self.orbits.replace(source="navigation") if self.replays else self.orbits

    @property
    def setup(self) -> Setup:
        """The settings that the engine takes."""
        return Setup(**{name: getattr(self, name) for name in Setup.model_fields})


class ScreeningPart(Stored):
    """Named cases. The active one is on show, and is what other workspaces send their results to."""

    cases: tuple[Case, ...] = Field(default_factory=lambda: (Case(),), min_length=1)
    active: int = Field(default=0, ge=0)
    submitted: int | None = Field(default=None, ge=0)
    """The one case that the report concludes on. The others are then alternatives."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = [case.name for case in self.cases]
        if not all(name.strip() for name in names) or len(set(names)) < len(names):
            raise ValueError("each case needs a name of its own")
        if self.active >= len(names):
            raise ValueError("the active case does not exist")
        if (self.submitted or 0) >= len(names):
            raise ValueError("the submitted case does not exist")
        return self

    @property
    def concluded(self) -> tuple[Case, ...]:
        """The cases that get a verdict: the submitted one, or all while none is submitted."""
        return self.cases if self.submitted is None else (self.cases[self.submitted],)

    @property
    def alternatives(self) -> tuple[Case, ...]:
        """The cases that get no verdict."""
        return tuple(case for case in self.cases if case not in self.concluded)

    def at_submitted(self) -> Self:
        """A copy whose active case is the submitted one, if there is one."""
        return self if self.submitted is None else self.replace(active=self.submitted)

    @property
    def case(self) -> Case:
        """The active case."""
        return self.cases[self.active]

    def named(self, name: str) -> Case:
        """Find a case by its name, or the case of one of its windows."""
        of_windows = (case.in_window(window) for case in self.cases for window in case.windows)
        for case in chain(self.cases, of_windows):
            if case.name == name:
                return case
        raise SettingError(f"There is no screening case '{name}'.")

    def with_case(self, case: Case) -> Self:
        """A copy with this in place of the active case."""
        return self.replace(cases=(*self.cases[: self.active], case, *self.cases[self.active + 1 :]))

    def adding(self, case: Case) -> Self:
        """A copy with one more case, active, and numbered if its name is taken."""
        taken = {other.name for other in self.cases}
        names = (case.name, *(f"{case.name} ({number})" for number in range(2, len(taken) + 2)))
        free = next(name for name in names if name not in taken)
        return self.replace(cases=(*self.cases, case.replace(name=free)), active=len(self.cases))

    def without_active(self) -> Self:
        """A copy without the active case. The last one gives way to a fresh one."""
        cases = (*self.cases[: self.active], *self.cases[self.active + 1 :]) or (Case().as_a_station(),)
        submitted = None if self.submitted == self.active else self.submitted
        if submitted is not None and submitted > self.active:
            submitted -= 1
        return self.replace(cases=cases, active=min(self.active, len(cases) - 1), submitted=submitted)


def presets() -> dict[str, Case]:
    """The settings of Rungruengwajiake (2017) and of Mayer et al. (2009), and an airport in CONUS."""
    cases = (
        Case(
            name="Bangkok",
            site=Site(name="VTBS Suvarnabhumi", lat_deg=13.6945, lon_deg=100.7608, heading_deg=195),
            threat="apac",
            scenario=Scenario(kind="bubble", lost=3),
            gbas=GbasSettings(sigma_vig_mm_km=15),
            span=TimeSpan(night_only=True),
        ),
        Case(
            name="Bremen",
            site=Site(name="Bremen", lat_deg=53.176, lon_deg=8.613, heading_deg=270),
            threat="germany",
            scenario=Scenario(pair_error="signed", lost=12),
            gbas=GbasSettings(sigma_vig_mm_km=2.07),
            points=(Point(), FAR_POINT),
        ),
        Case(
            name="Memphis",
            site=Site(name="KMEM Memphis", lat_deg=35.04, lon_deg=-89.98, heading_deg=180),
            gbas=GbasSettings(sigma_vig_mm_km=6.4),
        ),
    )
    return {case.name: case for case in cases}
