"""Periods with as many satellites, stacked so that one array operation serves them all."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Self

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.broadcast import GROUND_STEP_M, P_STEP, SIGMA_VIG_STEP_MM_KM, rounded_up
from ionodesk.gbas.service.fleet import Fleet
from ionodesk.gbas.service.periods import Tracks
from ionodesk.gbas.service.settings import ServiceThreat
from ionodesk.gbas.service.strikes import full_errors_m, impacts_m, with_corners
from ionodesk.gbas.sigmas import sigma_air_m, sigma_pr_gnd_m, sigma_tropo_m
from ionodesk.gbas.subsets import subset_masks
from ionodesk.gnss.shell import obliquity

Rows = Ints | Bools | slice


@dataclass(frozen=True, eq=False)
class Values:
    """What is broadcast in each period, on the steps of the message: [period] and [period, satellite]."""

    sigma_vig_mm_km: Floats
    ground_m: Floats
    p_value: Floats

    def take(self, rows: Rows) -> "Values":
        """A copy of some periods."""
        return Values(
            self.sigma_vig_mm_km[rows].copy(), self.ground_m[rows].copy(), self.p_value[rows].copy()
        )

    def put(self, rows: Rows, other: "Values") -> None:
        """Overwrite some periods."""
        self.sigma_vig_mm_km[rows], self.ground_m[rows] = other.sigma_vig_mm_km, other.ground_m
        self.p_value[rows] = other.p_value


@dataclass(frozen=True, eq=False)
class ByPeriod:
    """A record whose arrays all have the period as their first axis."""

    def take(self, rows: Rows) -> Self:
        """Select some of the periods."""
        arrays = {name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True, eq=False)
class PeriodBatch(ByPeriod):
    """All that does not depend on the broadcast values. The first axis of each array is the period."""

    fleet: Fleet
    galileo: int
    """How many of the satellites, from the first on, are Galileo's."""
    new: tuple[bool, ...]
    """[satellite]: whether it has only just been added, so that an aircraft may not be using it yet."""
    held_over_mm_km: tuple[float, ...]
    """Other values of sigma_vig that an aircraft may still hold."""
    elevation_deg: Floats
    """[period, moment, satellite]"""
    design: Floats
    """[period, moment, satellite, unknown]: the line of sight in east, north and up; then the clocks."""
    obliquity: Floats
    air_m2: Floats
    """[period, moment, class, satellite]"""
    tropo_m2: Floats
    """[period, moment, zone, satellite]"""
    fixed_m2: Floats
    """[period, moment, class, sample, satellite]: the sum of those two."""
    ground_m: Floats
    """[period, satellite]: the largest nominal sigma_pr_gnd of the period."""
    full_m: Floats
    impacts_m: Floats | None

    @classmethod
    def of(
        cls,
        tracks: Tracks,
        galileo: int,
        fleet: Fleet,
        threat: ServiceThreat,
        new: tuple[bool, ...] = (),
        held_over_mm_km: tuple[float, ...] = (),
    ) -> Self:
        """Build a batch from the tracks of the satellites that are broadcast."""
        gbas, elevation_deg = fleet.setup.gbas, tracks.elevation_deg
        up, around = np.radians(elevation_deg), np.radians(tracks.azimuth_deg)
        is_galileo = np.arange(up.shape[2]) < galileo
        clocks = [np.broadcast_to(own, up.shape) for own in (is_galileo, ~is_galileo) if own.any()]
        design = np.stack([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up), *clocks], -1)
        air_m = np.stack([sigma_air_m(elevation_deg, one) for one in fleet.classes.values()], axis=2)
        tropo_m = np.stack([sigma_tropo_m(elevation_deg, gbas, zone.point) for zone in fleet.zones], axis=2)
        fixed_m2 = air_m[:, :, :, None] ** 2 + tropo_m[:, :, None, fleet.zone] ** 2
        passed_deg = with_corners(elevation_deg, [at for at, _ in gbas.ground_curve])
        return cls(
            fleet, galileo, new, held_over_mm_km, elevation_deg, design, obliquity(elevation_deg), air_m**2,
            tropo_m**2, fixed_m2, sigma_pr_gnd_m(passed_deg, gbas).max(axis=1),
            full_errors_m(tracks, threat, fleet), impacts_m(tracks, threat, fleet),
        )  # fmt: skip

    def __len__(self) -> int:
        return len(self.design)

    @property
    def nominal(self) -> Values:
        """The values before inflation."""
        gbas = self.fleet.setup.gbas
        return Values(
            np.full(len(self), rounded_up(gbas.sigma_vig_mm_km, SIGMA_VIG_STEP_MM_KM)),
            rounded_up(self.ground_m, GROUND_STEP_M),
            np.full(self.ground_m.shape, rounded_up(gbas.p_value, P_STEP)),
        )

    @property
    def subsets(self) -> Floats:
        """The subsets of satellites as [subset, satellite], with 1 where a satellite is used."""
        return service_subsets(self.design.shape[2], self.galileo, self.fleet.setup.scenario.lost, self.new)


@lru_cache(maxsize=64)
def service_subsets(count: int, galileo: int, lost: int, new: tuple[bool, ...] = ()) -> Floats:
    """List every subset that may give a position: of all the satellites, and of those of GPS alone.

    An aircraft uses a new satellite only once it has its P. Until then, that one does not count as lost.
    """
    added, parts = np.flatnonzero(new).tolist(), []
    for first in sorted({0, galileo}):
        for size in range(len(added) + 1):
            for waiting in combinations(added, size):
                if len(usable := [slot for slot in range(first, count) if slot not in waiting]) >= 4:
                    parts.append(subset_masks(len(usable), lost) @ np.eye(count)[usable])
    kept = np.concatenate(parts)
    kept = kept[np.sort(np.unique(kept, axis=0, return_index=True)[1])]
    clocks = 1 * kept[:, :galileo].any(axis=1) + kept[:, galileo:].any(axis=1)
    return np.asarray(kept[kept.sum(axis=1) >= 3 + clocks])
