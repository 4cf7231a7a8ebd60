"""A ground station at work: which satellites it broadcasts in each period, and with which values."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb
from typing import Self

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.gbas.broadcast import SIGMA_VIG_STEP_MM_KM, rounded_up
from ionodesk.gbas.epoch import Setup
from ionodesk.gbas.service.batch import PeriodBatch
from ionodesk.gbas.service.fleet import Fleet, sampled_fleet
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.periods import Tracks, alike, newly_sent, openings_s, tracks_and_sent
from ionodesk.gbas.service.search import search
from ionodesk.gbas.service.settings import Service, ServiceThreat
from ionodesk.gbas.service.solution import Solution
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.orbits import Orbits
from ionodesk.jobs.progress import Progress

MAX_GEOMETRIES = 2e9
_BLOCK_MOMENTS = 4500
_BATCH_MOMENTS = 768


@dataclass(frozen=True, eq=False)
class PeriodBlock:
    """Some periods. The arrays are [period, satellite], over all the satellites of the orbits."""

    first: int
    """The index of the first of them."""
    starts_s: Floats
    tracks: Tracks
    sent: Bools
    new: Bools

    def followed_by(self, rows: Ints, left: Bools) -> Self:
        """Append some of its periods again, with only the satellites `left` to them."""
        every = np.append(np.arange(len(self.sent)), rows)
        sent = np.concatenate([self.sent, self.sent[rows] & left])
        tracks = self.tracks.of(every, np.broadcast_to(np.arange(sent.shape[1]), sent.shape))
        return replace(
            self, starts_s=self.starts_s[every], tracks=tracks, sent=sent, new=self.new[every] & sent
        )


@dataclass(frozen=True, eq=False)
class ServingStation:
    """All that a station needs to screen any period of a span."""

    orbits: Orbits
    outages: Sequence[SatelliteOutage]
    step_s: float
    fleet: Fleet
    threat: ServiceThreat
    openings_s: Floats
    """When its hours of service begin."""

    @classmethod
    def of(
        cls,
        orbits: Orbits,
        starts_s: Floats,
        step_s: float,
        setup: Setup,
        service: Service,
        threat: ServiceThreat,
        outages: Sequence[SatelliteOutage],
    ) -> Self:
        """Make the station for the periods that start at these times."""
        fleet, threat = sampled_fleet(setup, service, step_s), replace(threat, scenario=setup.scenario)
        return cls(orbits, outages, step_s, fleet, threat, openings_s(starts_s, step_s))

    def blocks(self, starts_s: Floats) -> Iterator[PeriodBlock]:
        """Follow the satellites through these periods, as many at a time as memory allows."""
        length = max(_BLOCK_MOMENTS // len(self.fleet.moments_s), 1)
        orbits, site, step_s = self.orbits, self.fleet.setup.site, self.step_s
        reach_km, changeover_s = self.fleet.zones[0].distances_km[1], self.fleet.service.changeover_s
        for first in range(0, len(starts_s), length):
            some_s = starts_s[first : first + length]
            tracks, sent = tracks_and_sent(orbits, site, some_s, step_s, self.outages, reach_km)
            new = newly_sent(orbits, site, some_s, sent, step_s, changeover_s, self.outages, reach_km)
            if self.threat.slopes:
                slope_mm_km = self.threat.slopes(some_s, step_s, orbits.satellites, tracks.elevation_deg)
                tracks = replace(tracks, slope_mm_km=slope_mm_km)
            yield PeriodBlock(first, some_s, tracks, sent, new)

    def searched(
        self, block: PeriodBlock, progress: Callable[[int], None]
    ) -> Iterator[tuple[Ints, Ints, PeriodBatch, Solution]]:
        """Search the periods that have a position, in batches: their indices, satellites and values."""
        fleet, service, done = self.fleet, self.fleet.service, block.first
        most = _BATCH_MOMENTS // len(fleet.moments_s) // (1 if self.threat.scenario.kind == "bound" else 4)
        others_mm_km = tuple(set(rounded_up(service.other_sigma_vig_mm_km, SIGMA_VIG_STEP_MM_KM).tolist()))
        opened_s = self.openings_s[np.searchsorted(self.openings_s, block.starts_s, side="right") - 1]
        opening = (block.starts_s - opened_s < service.changeover_s) & bool(others_mm_km)
        for group in alike(block.sent, block.new, opening, self.orbits.satellites, max(most, 1)):
            if len(group.new) >= 4 + (0 < group.galileo < len(group.new)):
                tracks, held_over = (
                    block.tracks.of(group.rows, group.slots),
                    others_mm_km if group.opening else (),
                )
                batch = PeriodBatch.of(tracks, group.galileo, fleet, self.threat, group.new, held_over)
                yield block.first + group.rows, group.slots, batch, search(batch, partial(progress, done))
            done += len(group.rows)

    def available(self, starts_s: Floats, progress: Progress, text: str, left: Bools | None = None) -> Bools:
        """Screen periods for [period, end] whether it is available, with only the satellites `left` to it."""
        available = np.zeros((len(starts_s), len(self.fleet.ends)), dtype=bool)
        for block in self.blocks(starts_s):
            if left is not None:
                own = left[block.first : block.first + len(block.sent)]
                block = replace(block, sent=block.sent & own, new=block.new & own)
            for rows, _, batch, solution in self.searched(
                block, lambda done: progress(done / len(starts_s), text)
            ):
                available[rows] = available_ends(batch, solution)
        return available

    def require_feasible(self, starts_s: Floats) -> None:
        """Refuse at once what would take hours, judging by a few of the periods."""
        fleet = self.fleet
        few_s = starts_s[:: max(len(starts_s) * len(fleet.moments_s) // 300, 1)]
        subsets = np.mean(
            [
                2**new * sum(comb(sent - new, lost) for lost in range(fleet.setup.scenario.lost + 1))
                for block in self.blocks(few_s)
                for sent, new in zip(
                    block.sent.sum(axis=1).tolist(), block.new.sum(axis=1).tolist(), strict=True
                )
            ]
        )
        aircraft = len(fleet.moments_s) * len(fleet.zone) * len(fleet.classes) * len(fleet.headings_deg)
        if (total := len(starts_s) * aircraft * subsets) > MAX_GEOMETRIES:
            raise SettingError(
                f"This service is too large to compute: {len(starts_s):,} periods, each with {aircraft:,} "
                f"sampled aircraft and about {subsets:,.0f} subsets, make {total / 1e9:,.1f} billion "
                f"geometries. The limit is {MAX_GEOMETRIES / 1e9:g} billion. Shorten the span, narrow the "
                "ranges, or lose fewer satellites."
            )


def available_ends(batch: PeriodBatch, solution: Solution) -> Bools:
    """Tell for [period, end] whether it has safe values, and its all-in-view levels are within the limits."""
    return np.asarray(solution.safe[:, None] & (worst_levels(batch, solution.values).by_end <= 1))
