"""What a service covers: runway ends, distances and speeds, and what is asked of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import MAX_SIGMA_VIG_MM_KM, rounded_up
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.range_errors import ErrorRule, Simulated
from ionodesk.gbas.scenarios import Scenario
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.settings import Stored, setting
from ionodesk.threat.model import ThreatModel
from ionodesk.wording import listed

K_MD_E_STEP, SCALE_HEIGHT_STEP_M = 0.05, 100

MOST_ENDS = 32

PeriodSlopes = Callable[[Floats, float, Sequence[str], Floats], Floats]
"""From the starts of some periods, their length, the satellites, and their elevations [period, moment,
satellite]: [period, satellite] a bound in mm/km on the range error over the separation, or NaN for none."""


class ServedEnd(Stored):
    """A runway end at its own distance from the ground station."""

    name: str = setting("", "Runway end", help="The designator, such as 22L.")
    heading_deg: float = setting(
        0.0, "True heading", "deg", low=0, high=360, help="The course of the approach, from true north."
    )
    distance_km: float | None = setting(
        None, "Distance", "km", low=0, high=180, empty="the whole range",
        help="From the ground station to the point at which an aircraft reaches decision height. If it is "
        "empty, the service's whole range of distances is screened.",
    )  # fmt: skip


@dataclass(frozen=True)
class CoveredEnd:
    """A runway end as it is screened."""

    name: str
    heading_deg: float
    distances_km: tuple[float, float]


class Service(Stored):
    """The aircraft that a station's values must protect."""

    cover: Literal["points", "service"] = setting(
        "points", "Cover",
        help="service: the values protect every aircraft for a whole step of time. points: the method of the "
        "papers, for one aircraft state at one instant. Its values must not be broadcast.",
    )  # fmt: skip
    other_headings_deg: tuple[Annotated[float, Field(ge=0, le=360)], ...] = Field(default=(), max_length=15)
    """The runway ends that the station serves besides the site's own heading, from true north."""
    both_ends: bool = setting(
        False, "Both ends of each runway", help="Also serve the opposite direction of every heading."
    )
    ends: tuple[ServedEnd, ...] = Field(default=(), max_length=MOST_ENDS)
    """Each at its own distance. If there are any, they replace the headings above and the site's."""
    allowance_km: float = setting(
        0.25, "Allowance on each distance", "km", low=0, high=20,
        help="A runway end with its own distance is screened this much nearer and farther too. An aircraft "
        "that is 13 m off a glide path of 3 deg reaches decision height 0.25 km early or late.",
    )  # fmt: skip
    min_distance_km: float = setting(
        1.0, "Minimum distance", "km", low=0, high=200,
        help="From the ground station to the nearest point at which an aircraft reaches decision height.",
    )  # fmt: skip
    max_distance_km: float = setting(
        6.0, "Maximum distance", "km", low=0, high=200,
        help="From the ground station to the farthest point at which an aircraft reaches decision height.",
    )  # fmt: skip
    min_speed_m_s: float = setting(
        55.0, "Minimum speed", "m/s", low=0, high=300, help="The ground speed of the slowest aircraft."
    )
    max_speed_m_s: float = setting(
        85.0, "Maximum speed", "m/s", low=0, high=300, help="The ground speed of the fastest aircraft."
    )
    changeover_s: float = setting(
        20.0, "Changeover time", "s", low=0, high=600, unchecked=True,
        help="For this long after the values change, an aircraft may hold any mixture of the old and the new "
        "ones. With 0, all values are taken to change at once, which no station can do.",
    )  # fmt: skip
    other_sigma_vig_mm_km: tuple[Annotated[float, Field(ge=0, le=MAX_SIGMA_VIG_MM_KM)], ...] = Field(
        default=(), max_length=24
    )
    """What the station sends at other hours. An aircraft may still hold one when these hours begin."""
    judged_on: Literal["gps", "galileo"] = setting(
        "gps", "Availability for",
        help="gps: aircraft that use GPS alone, as in today's CAT I service. galileo: aircraft that use "
        "Galileo too, as a study. It matters only if Galileo is on.",
    )  # fmt: skip
    availability_target: float = setting(
        0.99, "Availability target", low=0, high=1,
        help="The availability that the service must reach when satellite outages are counted, from 0 to 1.",
    )  # fmt: skip
    range_errors: Literal["automatic", "simulation", "table"] = setting(
        "automatic", "Range errors",
        help="simulation: from the approach simulation, and never less than the table. table: that of "
        "Rungruengwajiake (2017) alone, which is too low for values to broadcast. automatic: the simulation.",
    )  # fmt: skip
    monitors: Literal["none", "ground", "air", "both"] = setting(
        "ground", "Monitors in the simulation",
        help="Who watches for a front. The times to detect are those of the Approach workspace.",
    )  # fmt: skip
    draws: int = setting(
        10_000, "Aircraft in the check", low=1000, high=10_000_000, advanced=True,
        help="How many random aircraft the independent check tries. Every period gets at least one.",
    )  # fmt: skip
    seed: int = setting(
        1, "Seed of the check", low=0, high=2**31, advanced=True, help="Another seed gives other aircraft."
    )
    one_out: float = setting(
        0.03, "One satellite out", low=0, high=1, unchecked=True, advanced=True,
        help="The probability that exactly one satellite of a constellation is out of service.",
    )  # fmt: skip
    two_out: float = setting(
        0.012, "Two satellites out", low=0, high=1, unchecked=True, advanced=True,
        help="The probability that exactly two satellites of a constellation are out of service.",
    )  # fmt: skip
    three_out: float = setting(
        0.0048, "Three satellites out", low=0, high=1, unchecked=True, advanced=True,
        help="The probability that exactly three satellites of a constellation are out of service.",
    )  # fmt: skip
    more_out: float = setting(
        0.0032, "More satellites out", low=0, high=1, unchecked=True, advanced=True,
        help="The probability that more than three are out. The whole constellation then counts as lost.",
    )  # fmt: skip

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for what, low, high, unit in (
            ("distances", self.min_distance_km, self.max_distance_km, "km"),
            ("speeds", self.min_speed_m_s, self.max_speed_m_s, "m/s"),
        ):
            if low >= high:
                raise ValueError(
                    f"the range of {what} from {low:g} to {high:g} {unit} is "
                    f"{'empty' if low == high else 'reversed'}: the minimum must be below the maximum"
                )
        if self.outage_probabilities[0] < 0:
            raise ValueError("the probabilities of satellite outages add up to more than 1")
        return self

    @property
    def outage_probabilities(self) -> tuple[float, ...]:
        """The probabilities that none, one, two, three and more satellites of a constellation are out."""
        some = (self.one_out, self.two_out, self.three_out, self.more_out)
        return (round(1 - sum(some), 12), *some)

    @property
    def simulates(self) -> bool:
        """Whether the range errors come from the approach simulation."""
        return self.range_errors != "table"

    @property
    def distances_km(self) -> tuple[float, float]:
        """The nearest and the farthest distance that is screened for any runway end."""
        near_km, far_km = zip(*(end.distances_km for end in self.covered_ends(0.0)), strict=True)
        return min(near_km), max(far_km)

    def covered_ends(self, first_deg: float) -> tuple[CoveredEnd, ...]:
        """List every runway end once, under a name of its own. `first_deg` is the site's heading."""
        turns = (0, 180) if self.both_ends else (0,)
        ends = self.ends or [
            ServedEnd(heading_deg=round((heading_deg + turn) % 360.0, 9))
            for heading_deg in (first_deg, *self.other_headings_deg)
            for turn in turns
        ]
        names = {end: end.name or f"{end.heading_deg:g}°" for end in ends}
        covered: dict[str, CoveredEnd] = {}
        for end, name in names.items():
            distances_km = self.min_distance_km, self.max_distance_km
            if (km := end.distance_km) is not None:
                distances_km = round(max(km - self.allowance_km, 0.0), 9), round(km + self.allowance_km, 9)
                name = f"{name} at {km:g} km" if list(names.values()).count(name) > 1 else name
            name = f"{name} ({len(covered) + 1})" if name in covered else name
            covered[name] = CoveredEnd(name, end.heading_deg, distances_km)
        return tuple(covered.values())

    def headings_deg(self, first_deg: float) -> tuple[float, ...]:
        """List the heading of every runway end once."""
        return tuple(dict.fromkeys(end.heading_deg for end in self.covered_ends(first_deg)))

    def covered(self, first_deg: float) -> str:
        """Describe the runway ends and the ranges."""
        names, (near_km, far_km) = [end.name for end in self.covered_ends(first_deg)], self.distances_km
        noun = ("runway end" if self.ends else "heading") + ("s" if len(names) > 1 else "")
        distances = f"{near_km:.4g} to {far_km:.4g} km"
        if any(end.distance_km is not None for end in self.ends):
            distances = f"each within {self.allowance_km:g} km of its own distance ({distances} in all)"
        return f"{noun} {listed(names)}, {distances}, {self.min_speed_m_s:g} to {self.max_speed_m_s:g} m/s"


@dataclass(frozen=True, eq=False)
class ServiceThreat:
    """A threat model, how it strikes, and for each zone its simulated errors, if those are used."""

    model: ThreatModel
    scenario: Scenario
    simulated: Sequence[Simulated | None]
    slopes: PeriodSlopes | None = None
    """A monitoring network's slopes. `ErrorRule.error_m` says how they act."""

    @property
    def rules(self) -> tuple[ErrorRule, ...]:
        """The rule for the range errors of each zone."""
        return tuple(self.scenario.rule(gentler=True, simulated=own) for own in self.simulated)


@dataclass(frozen=True)
class Zone:
    """Aircraft that share a height, and so their alert limits and tolerable error."""

    point: Point
    distances_km: tuple[float, float]
    speeds_m_s: tuple[float, float]

    @property
    def farthest(self) -> Point:
        """The farthest and fastest aircraft, which has the largest protection levels."""
        return self.point.replace(distance_km=self.distances_km[1], speed_m_s=self.speeds_m_s[1])


def zones(setup: Setup, service: Service) -> tuple[Zone, ...]:
    """The service's ranges at the height of the first point; then each further point, at every speed."""
    first, *others = setup.points
    speeds_m_s = (service.min_speed_m_s, service.max_speed_m_s)
    return (
        Zone(first, service.distances_km, speeds_m_s),
        *(Zone(point, (point.distance_km, point.distance_km), speeds_m_s) for point in others),
    )


def as_sent(gbas: GbasSettings) -> GbasSettings:
    """The settings with the station's constants raised to the steps of the message."""
    return gbas.replace(
        k_md_e=float(rounded_up(gbas.k_md_e, K_MD_E_STEP)),
        refractivity_sigma=float(rounded_up(gbas.refractivity_sigma, 1)),
        scale_height_m=SCALE_HEIGHT_STEP_M * float(rounded_up(gbas.scale_height_m / SCALE_HEIGHT_STEP_M, 1)),
    )


def airborne_classes(gbas: GbasSettings) -> dict[str, GbasSettings]:
    """The settings for each class of aircraft by name: AAD A and B, and the user's curve if there is one."""
    classes = {f"AAD {aad}": gbas.replace(aad=aad, air_curve=()) for aad in "AB"}
    return classes | ({"your curve": gbas} if gbas.air_curve else {})
