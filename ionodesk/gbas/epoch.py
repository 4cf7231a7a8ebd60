"""Screening one epoch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ionodesk.arrays import Floats
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.confirmation import usable_mievs_m
from ionodesk.gbas.inflation import Inflated, Inflation, common_inflation
from ionodesk.gbas.protection import Levels, geometry_matrix
from ionodesk.gbas.range_errors import ErrorRule
from ionodesk.gbas.scenarios import Scenario, impacts
from ionodesk.gbas.sigmas import GbasSettings, Point
from ionodesk.gbas.site import Site
from ionodesk.gbas.sky import Sky
from ionodesk.gbas.subsets import Aircraft, solvable_subsets, subset_masks
from ionodesk.gbas.targeted import targeted_inflation
from ionodesk.settings import Stored
from ionodesk.threat.model import ThreatModel

TOO_FEW = "fewer than four satellites"
SINGULAR = "singular geometry"
UNPROTECTED = "cannot be protected within the broadcast maxima"
UNCONFIRMED = "cannot be protected: the final pass found a hazardous subset"
CUT_SHORT = "ended early by the monitoring network"
CHECK_FAILED = "cannot be protected: the independent check found a hazardous aircraft"


class Setup(Stored):
    """All that screening needs besides orbits, epochs and a threat model."""

    site: Site = Field(default_factory=Site)
    scenario: Scenario = Field(default_factory=Scenario)
    gbas: GbasSettings = Field(default_factory=GbasSettings)
    inflation: Inflation = Field(default_factory=Inflation)
    points: tuple[Point, ...] = Field(default_factory=lambda: (Point(),), max_length=32)
    """Results that name no point are those of the first."""

    @model_validator(mode="after")
    def _screens_somewhere(self) -> Self:
        if not self.points or self.points[0].tel_m is None:
            raise ValueError("the first evaluation point needs a TEL: without one nothing is screened")
        return self


@dataclass(frozen=True)
class AtPoint:
    """An epoch's figures at one evaluation point. Levels are for all in view; NaN where there is none."""

    vertical: Levels = Levels()  # noqa: RUF009
    lateral: Levels = Levels()  # noqa: RUF009
    miev_all_in_view_m: float = np.nan
    miev_m: float = np.nan
    """Of the worst usable subset, before inflation."""
    vpl_inflated_m: float = np.nan
    vpl_broadcast_m: float = np.nan
    """As `vpl_inflated_m`, with the values that needed no inflation on their broadcast steps too."""
    lpl_broadcast_m: float = np.nan
    miev_inflated_m: float = np.nan
    """Of the worst subset that is still usable under the broadcast, from the final pass."""

    @property
    def vpl_m(self) -> float:
        """The vertical protection level before inflation."""
        return self.vertical.largest_m


@dataclass(frozen=True, eq=False)
class ScreenedEpoch:
    """What screening found at one time."""

    sky: Sky
    slopes_mm_km: Floats | None
    """A monitoring network's slopes, where they replaced the threat model's."""
    subsets: int
    points: tuple[AtPoint, ...]
    inflated: Inflated | None
    """None if there is no position, or if nothing that can be broadcast is safe."""
    outage: str
    """Why the approach is unavailable; empty if it is available."""
    available_uninflated: bool = False
    until_s: float | None = None
    """When the values are withdrawn, if a monitoring network ends their period early."""

    @property
    def unprotected(self) -> bool:
        """Whether a hazardous subset remains, so that the station must withdraw the approach."""
        return self.outage in (UNPROTECTED, UNCONFIRMED, CHECK_FAILED)


def aircraft_under(
    sky: Sky,
    setup: Setup,
    threat: ThreatModel,
    slopes_mm_km: Floats | None = None,
    tick: Callable[[], None] = lambda: None,
    rules: Sequence[ErrorRule] = (),
) -> tuple[list[Aircraft], Floats]:
    """An aircraft at each evaluation point, and the subsets that it may use. Needs four satellites."""
    geometry = geometry_matrix(sky.elevation_deg, sky.azimuth_deg, setup.site.heading_deg, sky.satellites)
    aircraft = []
    for point, rule in zip_longest(setup.points, rules):
        strikes = impacts(sky, threat, setup.scenario, point.separation_km(setup.gbas), slopes_mm_km, rule)
        aircraft.append(Aircraft(geometry, sky.elevation_deg, setup.gbas, point, strikes, tick))
    return aircraft, solvable_subsets(geometry, setup.scenario.lost)


def screen_epoch(
    sky: Sky,
    setup: Setup,
    threat: ThreatModel,
    slopes_mm_km: Floats | None = None,
    tick: Callable[[], None] = lambda: None,
) -> tuple[ScreenedEpoch, list[tuple[Floats, Floats]]]:
    """The epoch, and for each point the MIEV of every usable subset before and after inflation."""
    count, nothing = len(sky.satellites), (AtPoint(),) * len(setup.points)
    if count < 4:
        return ScreenedEpoch(sky, slopes_mm_km, 0, nothing, None, TOO_FEW), []
    subsets = len(subset_masks(count, setup.scenario.lost))
    aircraft, kept = aircraft_under(sky, setup, threat, slopes_mm_km, tick)
    if not len(kept) or not kept[0].all():
        return ScreenedEpoch(sky, slopes_mm_km, subsets, nothing, None, SINGULAR), []

    nominal, rounding = BroadcastValues.nominal(sky.elevation_deg, setup.gbas), setup.inflation.rounding
    inflated = common_inflation(aircraft, kept, nominal, rounding)
    if setup.inflation.method == "targeted":
        inflated = targeted_inflation(aircraft, kept, nominal, rounding, inflated)

    outage = "" if inflated else UNPROTECTED
    after_m = [usable_mievs_m(one, kept, inflated.broadcast) if inflated else np.empty(0) for one in aircraft]
    safe = all((left_m <= one.tel_m).all() for one, left_m in zip(aircraft, after_m, strict=True))
    if inflated and not (safe and inflated.broadcast.within_maxima):
        inflated, outage, after_m = None, UNCONFIRMED, [np.empty(0)] * len(aircraft)

    points, mievs_m, available_uninflated = [], [], True
    for one, left_m in zip(aircraft, after_m, strict=True):
        before = one.judge_subsets(kept, nominal)
        mievs_m.append((before.miev_m[before.usable], left_m))
        at = _at_point(one, nominal, inflated, float(before.miev_m[0]), *mievs_m[-1])
        points.append(at)
        within = at.vpl_m <= one.val_m and at.lateral.largest_m <= one.lal_m
        available_uninflated &= within
        if not outage and (at.vpl_broadcast_m > one.val_m or at.lpl_broadcast_m > one.lal_m):
            what = "VPL above VAL" if at.vpl_broadcast_m > one.val_m else "LPL above LAL"
            outage = f"{what} at {one.point.label}" + (" after inflation" if within else " without inflation")
    return ScreenedEpoch(
        sky, slopes_mm_km, subsets, tuple(points), inflated, outage, available_uninflated
    ), mievs_m


def _at_point(
    aircraft: Aircraft,
    nominal: BroadcastValues,
    inflated: Inflated | None,
    all_in_view_m: float,
    before_m: Floats,
    after_m: Floats,
) -> AtPoint:
    levels = aircraft.levels(nominal)
    if inflated is None:
        return AtPoint(*levels, all_in_view_m, _worst(before_m))
    vertical, lateral = aircraft.levels(inflated.broadcast)
    chosen = vertical if inflated.chosen is inflated.broadcast else aircraft.levels(inflated.chosen)[0]
    inflated_m = chosen.largest_m, vertical.largest_m, lateral.largest_m
    return AtPoint(*levels, all_in_view_m, _worst(before_m), *inflated_m, _worst(after_m))


def _worst(mievs_m: Floats) -> float:
    return float(mievs_m.max()) if len(mievs_m) else np.nan
