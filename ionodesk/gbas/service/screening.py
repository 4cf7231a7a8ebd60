"""Screening for a service: the search for every period, the independent check, and the availability."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.errors import SettingError
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.epoch import CHECK_FAILED, TOO_FEW, UNPROTECTED, Setup
from ionodesk.gbas.inflation import Inflated
from ionodesk.gbas.screening import Screening, with_declination
from ionodesk.gbas.service.availability import RunwayAvailability, availability, sample_outages
from ionodesk.gbas.service.batch import PeriodBatch
from ionodesk.gbas.service.check import Approaching, BroadcastTrial, CheckResult
from ionodesk.gbas.service.fleet import Fleet, sampled_fleet
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.periods import Tracks, alike, tracks_and_sent
from ionodesk.gbas.service.reference import Decided, as_screening
from ionodesk.gbas.service.schedule import Schedule
from ionodesk.gbas.service.search import Found, deciders, search
from ionodesk.gbas.service.settings import Service, ServiceThreat, as_sent
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.orbits import Orbits
from ionodesk.jobs.progress import Progress, silent, stage

MAX_GEOMETRIES = 2e9
_BLOCK_MOMENTS = 4500
_BATCH_MOMENTS = 768


@dataclass(frozen=True, eq=False)
class ServiceScreening:
    """A service's result. If the check fails, no period has values, and none is available."""

    screening: Screening
    """Each period's values and verdict, with the figures of one reference aircraft at its start."""
    fleet: Fleet
    trial: BroadcastTrial
    check: CheckResult
    deciders: tuple[Approaching | None, ...]
    """For each period, the aircraft that set its values; None if it needed no inflation."""
    vpl_m: Floats
    """[period, heading]: all in view, for the worst aircraft and moment at the first point's height."""
    overall: RunwayAvailability
    """A period counts if every runway end is available."""
    by_heading: dict[float, RunwayAvailability]
    gps_alone: float | None
    """With Galileo: the all-in-view availability for an aircraft that uses GPS alone."""

    @property
    def service(self) -> Service:
        """What is covered."""
        return self.trial.service

    @property
    def meets_target(self) -> bool:
        """Whether the check passed, and every runway end reaches the availability target."""
        target = self.service.availability_target
        return self.check.passed and all(end.meets(target) for end in self.by_heading.values())


@dataclass(frozen=True, eq=False)
class _Station:
    orbits: Orbits
    outages: Sequence[SatelliteOutage]
    step_s: float
    fleet: Fleet
    threat: ServiceThreat

    def blocks(self, starts_s: Floats) -> Iterator[tuple[int, Tracks, Bools]]:
        """The index of the first of some periods, their tracks, and what they broadcast."""
        length = max(_BLOCK_MOMENTS // len(self.fleet.moments_s), 1)
        site, reach_km = self.fleet.setup.site, self.fleet.zones[0].distances_km[1]
        for first in range(0, len(starts_s), length):
            some_s = starts_s[first : first + length]
            yield first, *tracks_and_sent(self.orbits, site, some_s, self.step_s, self.outages, reach_km)

    def searched(
        self, tracks: Tracks, sent: Bools, progress: Callable[[int], None]
    ) -> Iterator[tuple[Ints, Ints, PeriodBatch, Found]]:
        """The periods that have a position, in batches: rows, their satellites, and the values found."""
        most = max(
            _BATCH_MOMENTS // len(self.fleet.moments_s) // (1 if self.threat.scenario.kind == "bound" else 4),
            1,
        )
        done = 0
        for rows, slots, galileo in alike(sent, self.orbits.satellites, most):
            if slots.shape[1] >= 4 + (0 < galileo < slots.shape[1]):
                batch = PeriodBatch.of(tracks.of(rows, slots), galileo, self.fleet, self.threat)
                yield rows, slots, batch, search(batch, partial(progress, done))
            done += len(rows)


def screen_service(
    orbits: Orbits,
    starts_s: Floats,
    step_s: float,
    setup: Setup,
    service: Service,
    threat: ServiceThreat,
    outages: Sequence[SatelliteOutage] = (),
    progress: Progress = silent,
) -> ServiceScreening:
    """One set of values for each period that starts at one of `starts_s` and lasts `step_s`."""
    setup = with_declination(setup, starts_s[0])
    setup = setup.replace(gbas=as_sent(setup.gbas), inflation=setup.inflation.replace(rounding=True))
    threat, fleet = replace(threat, scenario=setup.scenario), sampled_fleet(setup, service, step_s)
    station = _Station(orbits, outages, step_s, fleet, threat)
    _require_feasible(station, starts_s)
    periods = _periods(station, starts_s, stage(progress, 0, 0.55))
    describe = partial(as_screening, fleet=fleet, model=threat.model, step_s=step_s)
    screening = describe(periods.decided, progress=stage(progress, 0.55, 0.65))
    trial = BroadcastTrial(Schedule.of(screening), orbits, outages, setup, service, threat)
    check = trial.run(stage(progress, 0.65, 0.85))

    sample = sample_outages(periods.sent, orbits.satellites, service.outage_probabilities)
    sampled = np.zeros((len(sample.periods), len(fleet.headings_deg)), dtype=bool)
    if check.passed:
        for first, tracks, _ in station.blocks(starts_s[sample.periods]):
            tick = partial(
                _report, stage(progress, 0.85, 1), "Screening with satellites out", first, len(sampled)
            )
            for rows, _, batch, found in station.searched(
                tracks, sample.sent[first : first + len(tracks.ipp)], tick
            ):
                sampled[first + rows] = found.safe[:, None] & (
                    worst_levels(batch, found.values).by_heading <= 1
                )
    else:
        screening = describe([replace(one, inflated=None, outage=CHECK_FAILED) for one in periods.decided])
        periods.available[:], periods.gps_alone[:], periods.vpl_m[:] = False, False, np.nan
    ends = {
        heading_deg: availability(starts_s, step_s, periods.available[:, at], sample, sampled[:, at])
        for at, heading_deg in enumerate(fleet.headings_deg)
    }
    everywhere, sampled_everywhere = (np.asarray(each.all(axis=1)) for each in (periods.available, sampled))
    return ServiceScreening(
        screening, fleet, trial, check, tuple(periods.deciders), periods.vpl_m,
        availability(starts_s, step_s, everywhere, sample, sampled_everywhere), ends,
        float(periods.gps_alone.mean()) if any(name[0] == "E" for name in orbits.satellites) else None,
    )  # fmt: skip


def availability_with(
    base: ServiceScreening, service: Service, threat: ServiceThreat, progress: Progress
) -> float:
    """The all-in-view availability of the same periods for another service or threat. No values are kept."""
    trial, step_s = base.trial, base.screening.step_s
    fleet, threat = (
        sampled_fleet(trial.setup, service, step_s),
        replace(threat, scenario=trial.setup.scenario),
    )
    station = _Station(trial.orbits, trial.outages, step_s, fleet, threat)
    return float(_periods(station, base.screening.times_s, progress).available.all(axis=1).mean())


@dataclass(frozen=True, eq=False)
class _Periods:
    decided: list[Decided]
    deciders: list[Approaching | None]
    sent: Bools
    available: Bools
    gps_alone: Bools
    vpl_m: Floats


def _periods(station: _Station, starts_s: Floats, progress: Progress) -> _Periods:
    fleet, names, count = station.fleet, station.orbits.satellites, len(starts_s)
    shape = count, len(fleet.headings_deg)
    every = _Periods(
        [], [None] * count, np.zeros((count, len(names)), dtype=bool), np.zeros(shape, dtype=bool),
        np.zeros(count, dtype=bool), np.full(shape, np.nan),
    )  # fmt: skip
    for first, tracks, sent in station.blocks(starts_s):
        every.sent[first : first + len(sent)] = sent
        for row, own in enumerate(sent):
            every.decided.append(
                Decided(tracks.sky(row, own, names, float(starts_s[first + row])), None, TOO_FEW)
            )
        tick = partial(_report, progress, "Screening for the service", first, count)
        for rows, _, batch, found in station.searched(tracks, sent, tick):
            _record(every, first + rows, batch, found)
    return every


def _record(every: _Periods, rows: Ints, batch: PeriodBatch, found: Found) -> None:
    fleet, values, nominal = batch.fleet, found.values, batch.nominal
    levels, before = worst_levels(batch, values), worst_levels(batch, nominal).by_heading.max(axis=1) <= 1
    every.available[rows] = found.safe[:, None] & (levels.by_heading <= 1)
    every.vpl_m[rows] = np.where(found.safe[:, None], levels.vertical[:, 0] * fleet.val_m[0], np.nan)
    if batch.galileo > 0:
        every.gps_alone[rows] = found.safe & (
            worst_levels(batch, values, gps_alone=True).by_heading.max(axis=1) <= 1
        )
    else:
        every.gps_alone[rows] = every.available[rows].all(axis=1)
    for at, (row, decider) in enumerate(zip(rows.tolist(), deciders(batch, found), strict=True)):
        sky, inflated, outage = every.decided[row].sky, None, UNPROTECTED
        if found.safe[at]:
            sent = BroadcastValues(float(values.sigma_vig_mm_km[at]), values.ground_m[at], values.p_value[at])
            factor = float(found.factor[at])
            inflated = Inflated(
                "targeted" if found.targeted[at] else "common" if decider else "none", sent, sent, factor
            )
            outage = ""
            if not every.available[row].all():
                what = "VPL above VAL" if levels.vertical[at].max() > 1 else "LPL above LAL"
                outage = f"{what} {'after' if before[at] else 'without'} inflation"
        every.decided[row] = Decided(sky, inflated, outage, bool(before[at]))
        if decider:
            every.deciders[row] = Approaching(
                sky.time_s + decider.offset_s, decider.distance_km, decider.speed_m_s, decider.heading_deg,
                decider.airborne, tuple(sky.satellites[slot] for slot in decider.missing),
            )  # fmt: skip


def _report(progress: Progress, text: str, first: int, total: int, done: int) -> None:
    progress((first + done) / total, text)


def _require_feasible(station: _Station, starts_s: Floats) -> None:
    """Refuse at once what would take hours, judging by a few of the periods."""
    fleet = station.fleet
    few_s = starts_s[:: max(len(starts_s) * len(fleet.moments_s) // 300, 1)]
    counts = np.concatenate([sent.sum(axis=1) for _, _, sent in station.blocks(few_s)]).tolist()
    subsets = np.mean([sum(comb(n, k) for k in range(fleet.setup.scenario.lost + 1)) for n in counts])
    aircraft = len(fleet.moments_s) * len(fleet.zone) * len(fleet.classes) * len(fleet.headings_deg)
    if (total := len(starts_s) * aircraft * subsets) > MAX_GEOMETRIES:
        raise SettingError(
            f"This service is too large to compute: {len(starts_s):,} periods, each with {aircraft:,} "
            f"sampled aircraft and about {subsets:,.0f} subsets, make {total / 1e9:,.1f} billion geometries. "
            f"The limit is {MAX_GEOMETRIES / 1e9:g} billion. Shorten the span, narrow the ranges, or lose "
            "fewer satellites."
        )
