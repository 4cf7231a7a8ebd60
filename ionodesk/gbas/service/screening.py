"""Screening for a service: the search for every period, the independent check, and the availability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ionodesk.arrays import Bools, Floats, Ints
from ionodesk.gbas.broadcast import BroadcastValues
from ionodesk.gbas.epoch import CHECK_FAILED, CUT_SHORT, TOO_FEW, UNPROTECTED, Setup
from ionodesk.gbas.inflation import Inflated
from ionodesk.gbas.screening import Screening, with_declination
from ionodesk.gbas.service.availability import OutageSample, RunwayAvailability, availability, sample_outages
from ionodesk.gbas.service.batch import PeriodBatch
from ionodesk.gbas.service.check import Approaching, BroadcastTrial, CheckResult
from ionodesk.gbas.service.deciders import deciders
from ionodesk.gbas.service.fleet import Fleet, sampled_fleet
from ionodesk.gbas.service.levels import worst_levels
from ionodesk.gbas.service.reference import Decided, as_screening
from ionodesk.gbas.service.schedule import Schedule
from ionodesk.gbas.service.settings import Service, ServiceThreat, as_sent
from ionodesk.gbas.service.solution import Solution
from ionodesk.gbas.service.station import ServingStation, available_ends
from ionodesk.gbas.sky import SatelliteOutage
from ionodesk.gnss.orbits import Orbits
from ionodesk.jobs.progress import Progress, silent, stage

COST_SAMPLE = 60
"""At most so many unavailable periods are screened again to find what the changeover costs."""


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
    """[period, end]: all in view, for the worst aircraft and moment at the first point's height."""
    overall: RunwayAvailability
    """A period counts if every runway end is available."""
    by_end: dict[str, RunwayAvailability]
    """By the names of `fleet.ends`, and in their order."""
    gps_alone: float | None
    """With Galileo: `overall.all_in_view` for an aircraft that uses GPS alone."""
    with_galileo: float | None
    """And for one that uses both."""
    changeover_cost: float
    """The share of periods that are unavailable, but would not be if all values could change at once."""

    @property
    def service(self) -> Service:
        """The settings of the service that was screened."""
        return self.trial.service

    @property
    def worst_end(self) -> tuple[str, RunwayAvailability]:
        """The runway end that decides whether the target is met, and its availability."""
        return min(self.by_end.items(), key=lambda item: item[1].weighted - item[1].weighted_error)

    @property
    def meets_target(self) -> bool:
        """Whether the check passed, and every runway end reaches the availability target."""
        return self.check.passed and self.worst_end[1].meets(self.service.availability_target)


def serving_station(
    orbits: Orbits,
    starts_s: Floats,
    step_s: float,
    setup: Setup,
    service: Service,
    threat: ServiceThreat,
    outages: Sequence[SatelliteOutage],
) -> ServingStation:
    """Make the station, with every value on the steps of the message."""
    setup = with_declination(setup, starts_s[0])
    setup = setup.replace(gbas=as_sent(setup.gbas), inflation=setup.inflation.replace(rounding=True))
    return ServingStation.of(orbits, starts_s, step_s, setup, service, threat, outages)


def screen_service(
    orbits: Orbits,
    starts_s: Floats,
    step_s: float,
    setup: Setup,
    service: Service,
    threat: ServiceThreat,
    outages: Sequence[SatelliteOutage] = (),
    progress: Progress = silent,
    ends_s: Floats | None = None,
) -> ServiceScreening:
    """Find one set of values for each period that starts at one of `starts_s` and lasts `step_s`.

    A period that ends earlier, by `ends_s`, keeps its values until then, but counts as an outage.
    """
    station = serving_station(orbits, starts_s, step_s, setup, service, threat, outages)
    setup, ends_s = station.fleet.setup, starts_s + step_s if ends_s is None else ends_s
    station.require_feasible(starts_s)
    fleet, periods = station.fleet, _periods(station, starts_s, stage(progress, 0, 0.7))
    uncut, cut = periods.available.copy(), ends_s < starts_s + step_s
    periods.available[cut], periods.by_aircraft[cut] = False, False
    for row in np.flatnonzero(cut).tolist():
        one = periods.decided[row]
        periods.decided[row] = replace(one, outage=one.outage or CUT_SHORT, until_s=float(ends_s[row]))
    describe = partial(as_screening, fleet=fleet, threat=station.threat, step_s=step_s)
    screening = describe(periods.decided, progress=stage(progress, 0.7, 0.8))
    trial = BroadcastTrial(Schedule.of(screening), orbits, outages, setup, service, station.threat)
    check = trial.run(stage(progress, 0.8, 0.95))

    sample, cost = periods.sample, 0.0
    sampled = periods.sampled & ~cut[sample.periods, None] & check.passed
    if check.passed:
        cost = _changeover_cost(station, starts_s, uncut, stage(progress, 0.95, 1))
    else:
        screening = describe([replace(one, inflated=None, outage=CHECK_FAILED) for one in periods.decided])
        periods.available[:], periods.by_aircraft[:], periods.vpl_m[:] = False, False, np.nan
    by_end = {
        end.name: availability(starts_s, step_s, periods.available[:, at], sample, sampled[:, at])
        for at, end in enumerate(fleet.ends)
    }
    everywhere, sampled_everywhere = (np.asarray(each.all(axis=1)) for each in (periods.available, sampled))
    has_galileo = any(name[0] == "E" for name in orbits.satellites)
    gps_alone, with_galileo = periods.by_aircraft.mean(axis=0).tolist() if has_galileo else (None, None)
    return ServiceScreening(
        screening, fleet, trial, check, tuple(periods.deciders), periods.vpl_m,
        availability(starts_s, step_s, everywhere, sample, sampled_everywhere), by_end, gps_alone,
        with_galileo, cost,
    )  # fmt: skip


def availability_with(
    base: ServiceScreening, service: Service, threat: ServiceThreat, progress: Progress
) -> float:
    """Find the all-in-view availability of the same periods for another service or threat."""
    trial, starts_s, step_s = base.trial, base.screening.times_s, base.screening.step_s
    station = ServingStation.of(trial.orbits, starts_s, step_s, trial.setup, service, threat, trial.outages)
    return float(station.available(starts_s, progress, "Screening for the service").all(axis=1).mean())


def _changeover_cost(
    station: ServingStation, starts_s: Floats, available: Bools, progress: Progress
) -> float:
    service, lost_s = station.fleet.service, starts_s[~available.all(axis=1)]
    if not (service.changeover_s and len(lost_s)):
        return 0.0
    tried_s = lost_s[np.linspace(0, len(lost_s) - 1, min(len(lost_s), COST_SAMPLE)).astype(int)]
    fleet = sampled_fleet(station.fleet.setup, service.replace(changeover_s=0), station.step_s)
    regained = replace(station, fleet=fleet).available(
        tried_s, progress, "Finding the cost of the changeover"
    )
    return float(regained.all(axis=1).mean() * len(lost_s) / len(starts_s))


@dataclass(frozen=True, eq=False)
class _Periods:
    decided: list[Decided]
    deciders: list[Approaching | None]
    sample: OutageSample
    sampled: Bools
    """[item of the sample, end]: whether it is available."""
    available: Bools
    by_aircraft: Bools
    """[period, GPS alone or with Galileo]: whether every runway end is available."""
    vpl_m: Floats


def _periods(station: ServingStation, starts_s: Floats, progress: Progress) -> _Periods:
    names, count = station.orbits.satellites, len(starts_s)
    shape = count, len(station.fleet.ends)
    sent = np.concatenate([block.sent for block in station.blocks(starts_s)])
    sample = sample_outages(sent, names, station.fleet.service.outage_probabilities)
    every = _Periods(
        [], [None] * count, sample, np.zeros((len(sample.periods), shape[1]), dtype=bool),
        np.zeros(shape, dtype=bool), np.zeros((count, 2), dtype=bool), np.full(shape, np.nan),
    )  # fmt: skip
    for block in station.blocks(starts_s):
        for row, (own, start_s) in enumerate(zip(block.sent, block.starts_s.tolist(), strict=True)):
            slopes_mm_km = None if block.tracks.slope_mm_km is None else block.tracks.slope_mm_km[row, own]
            sky = block.tracks.sky(row, own, names, start_s)
            every.decided.append(Decided(sky, None, TOO_FEW, slopes_mm_km=slopes_mm_km))
        # The periods with satellites out join the same batches, since a small batch costs nearly as much.
        beyond = block.first + len(block.sent)
        items = np.flatnonzero((sample.periods >= block.first) & (sample.periods < beyond))
        whole = block.followed_by(sample.periods[items] - block.first, sample.sent[items])

        def report(
            done: int, first: int = block.first, share: float = len(block.sent) / len(whole.sent)
        ) -> None:
            progress((first + (done - first) * share) / count, "Screening for the service")

        for rows, slots, batch, solution in station.searched(whole, report):
            if (own := rows < beyond).any():
                _record(every, names, rows[own], slots[own], batch.take(own), solution.take(own))
            if not own.all():
                every.sampled[items[rows[~own] - beyond]] = available_ends(
                    batch.take(~own), solution.take(~own)
                )
    return every


def _record(
    every: _Periods, names: Sequence[str], rows: Ints, slots: Ints, batch: PeriodBatch, solution: Solution
) -> None:
    fleet, values, nominal = batch.fleet, solution.values, batch.nominal
    levels, before = worst_levels(batch, values), worst_levels(batch, nominal).by_end.max(axis=1) <= 1
    every.available[rows] = solution.safe[:, None] & (levels.by_end <= 1)
    every.vpl_m[rows] = np.where(solution.safe[:, None], levels.vertical[:, 0] * fleet.val_m[0], np.nan)
    for column, gps_alone in enumerate((True, False)):
        theirs = worst_levels(batch, values, gps_alone=gps_alone) if batch.galileo else levels
        every.by_aircraft[rows, column] = solution.safe & (theirs.by_end.max(axis=1) <= 1)
    for at, (row, decider) in enumerate(zip(rows.tolist(), deciders(batch, solution), strict=True)):
        period, inflated, outage = every.decided[row], None, UNPROTECTED
        if solution.safe[at]:
            by_name = at, slots[at].argsort()
            sent = BroadcastValues(
                float(values.sigma_vig_mm_km[at]), values.ground_m[by_name], values.p_value[by_name]
            )
            factor = float(solution.factor[at])
            inflated = Inflated(
                "targeted" if solution.targeted[at] else "common" if decider else "none", sent, sent, factor
            )
            outage = ""
            if not every.available[row].all():
                what = "VPL above VAL" if levels.vertical[at].max() > 1 else "LPL above LAL"
                outage = f"{what} {'after' if before[at] else 'without'} inflation"
        every.decided[row] = replace(
            period, inflated=inflated, outage=outage, available_uninflated=bool(before[at])
        )
        if decider:
            every.deciders[row] = Approaching(
                period.sky.time_s + decider.offset_s, decider.distance_km, decider.speed_m_s,
                decider.heading_deg, decider.airborne,
                tuple(sorted(names[slots[at, place]] for place in decider.missing)),
            )  # fmt: skip
