"""Add the accounts of all station-days up to that of the study, a day at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, reduce
from itertools import groupby
from typing import Any

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.formats.indices import Geomagnetic
from ionodesk.hours.solar_cycle import is_near_maximum
from ionodesk.study.account import (
    Account,
    AccountedDay,
    AccountedStation,
    ByMonthAndHour,
    DamagedFile,
    IndexStorm,
    NearEvidence,
    SatelliteHours,
    site_key,
)
from ionodesk.study.document import Study
from ionodesk.study.reach import REACH_KM, ground_km
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.examination import EXAMINATION, has_files
from ionodesk.study.steps.survey import Survey
from ionodesk.survey.account import CAUSES, DayAccount
from ionodesk.survey.blind_time import standing_out, unusual_hours, usual_losses

MOST_STATIONS = 3
"""Stations near one airport see much the same ionosphere, so no more count for one hour of the clock."""
SHORTEST_BASELINE_KM = 1.0
"""Over less, even a steep wall makes no more difference than the errors of levelling."""
_MAIN_CAUSE_SHARE = 0.2
_LEAST_UNPAIRED_H = 1.0
Place = tuple[float, float]


def _whole_days(survey: Survey) -> Iterator[list[DayAccount]]:
    """Yield each day's stations, with the parts of each joined."""
    for _, parts in groupby(survey.accounts, key=lambda part: part.date):
        by_station = groupby(sorted(parts, key=lambda part: part.station), key=lambda part: part.station)
        yield [reduce(DayAccount.joined, own) for _, own in by_station]


@lru_cache(maxsize=8)
def _neighbours(places: tuple[Place, ...], longest_km: float) -> Bools:
    """Find the pairs of stations that the test across stations can use."""
    distances_km = np.array([[ground_km(*one, *other) for other in places] for one in places])
    return np.asarray((distances_km >= SHORTEST_BASELINE_KM) & (distances_km <= longest_km))


@dataclass
class _Near:
    """The sums near one airport."""

    place: Place
    study: Study
    indices: Geomagnetic
    hours: Floats = field(default_factory=lambda: np.zeros((3, 12, 24)))
    """All of them, those at high solar activity, and those in storms."""
    days: list[date] = field(default_factory=list)
    unpaired_hours: dict[date, float] = field(default_factory=dict)
    has_pairs: bool = False

    def add(self, accounts: Sequence[DayAccount], active_stations: set[str]) -> None:
        placed = [(each, each.place_deg) for each in accounts if each.place_deg]
        close = np.array([ground_km(*place, *self.place) <= REACH_KM for _, place in placed], dtype=bool)
        station_h = np.reshape([each.examined_station_h for each, _ in placed], (-1, 24))
        if not station_h[close].any():
            return
        day, limits = accounts[0].date, self.study.evidence.limits
        flux_sfu = self.indices.flux_sfu.get(day)
        is_high = is_near_maximum(day.year) if flux_sfu is None else flux_sfu >= limits.high_flux_sfu
        is_storm = self.study.report.period.is_storm(
            self.indices.max_kp.get(day), self.indices.min_dst_nt.get(day)
        )
        if day not in self.indices.max_kp and day not in self.indices.min_dst_nt:
            is_storm = any(
                near and each.station in active_stations
                for near, (each, _) in zip(close, placed, strict=True)
            )
        counted_h = np.minimum(station_h[close].sum(axis=0), MOST_STATIONS)
        self.hours[:, day.month - 1] += np.outer([True, is_high, is_storm], counted_h)
        self.days.append(day)

        rounded = tuple((round(lat_deg, 4), round(lon_deg, 4)) for _, (lat_deg, lon_deg) in placed)
        neighbours = _neighbours(rounded, self.study.survey.pairs.max_baseline_km)[close]
        # Blind time has its own rule, so a neighbour counts for as long as it records.
        recorded_h = np.array([each.recorded_h for each, _ in placed])
        paired_h = np.minimum(recorded_h[close], neighbours @ recorded_h).max(axis=0)
        self.has_pairs |= bool(paired_h.any())
        if (unpaired_h := float((recorded_h[close].max(axis=0) - paired_h).sum())) >= _LEAST_UNPAIRED_H:
            self.unpaired_hours[day] = round(unpaired_h, 2)

    def evidence(self) -> NearEvidence:
        hours, high_solar, storm = map(_table, self.hours)
        return NearEvidence(
            days=tuple(self.days),
            hours=hours,
            high_solar_hours=high_solar,
            storm_hours=storm,
            has_pairs=self.has_pairs,
            unpaired_hours=self.unpaired_hours if self.has_pairs else {},
        )


def _table(hours: Floats) -> ByMonthAndHour:
    return tuple(map(tuple, hours.round(2).tolist()))


@dataclass
class _Station:
    """The sums of one station: its recorded, examined and blind hours, by local hour."""

    hours: Floats = field(default_factory=lambda: np.zeros((3, 24)))
    place: Place | None = None
    days: int = 0

    def add(self, account: DayAccount) -> None:
        self.hours += [account.recorded_h, account.examined_h, account.blind_h.sum(axis=1)]
        self.place = account.place_deg or self.place
        self.days += 1

    @property
    def satellites(self) -> float:
        """How many it has in view on average, and so misses in an hour without a file."""
        return float(self.hours[1:].sum() / self.hours[0].sum())

    def kinds_h(self, span_days: int) -> Floats:
        """Give the examined, blind and absent satellite-hours, by local hour."""
        return np.array([*self.hours[1:], np.maximum(span_days - self.hours[0], 0) * self.satellites])


def _kinds(hours: Sequence[float] | Floats) -> dict[str, float]:
    return {
        name: round(float(each), 2) for name, each in zip(SatelliteHours.model_fields, hours, strict=True)
    }


def _day(
    accounts: Sequence[DayAccount],
    blind: Sequence[DayAccount],
    stations: dict[str, _Station],
    to_search: bool,
    blind_hours: dict[str, tuple[int, ...]],
) -> AccountedDay:
    recorded_h = {each.station: each.recorded_h.sum() for each in accounts}
    absent_h = sum(
        max(24 - recorded_h.get(name, 0.0), 0) * each.satellites for name, each in stations.items()
    )
    by_cause_h = sum((each.blind_h.sum(axis=0) for each in blind), np.zeros(len(CAUSES)))
    main = (at for at in np.argsort(-by_cause_h) if by_cause_h[at] > _MAIN_CAUSE_SHARE * by_cause_h.max())
    return AccountedDay(
        **_kinds(
            [sum(e.examined_h.sum() for e in accounts), sum(e.blind_h.sum() for e in accounts), absent_h]
        ),
        date=accounts[0].date,
        station_hours=round(float(sum(recorded_h.values())), 2),
        to_search=to_search,
        blind_stations={each.station: round(float(each.blind_h.sum()), 2) for each in blind},
        blind_local_hours=blind_hours,
        causes=tuple(CAUSES[at] for at in main),
    )


def _account(study: Study, run: Run) -> Account:
    examination = run.result(EXAMINATION)
    survey, margin_h = examination.survey, study.evidence.limits.blind_margin_h
    stations, by_cause_h = defaultdict[str, _Station](_Station), np.zeros(len(CAUSES))

    def each_account() -> Iterator[DayAccount]:
        for accounts in _whole_days(survey):
            run.progress(0.0, "Adding up the evidence")
            yield from accounts

    for account in each_account():
        stations[account.station].add(account)
        by_cause_h += account.blind_h.sum(axis=0)
    usual = usual_losses(each_account())
    near = {key: _Near(place, study, survey.indices) for key, place in _places(study).items()}
    active, days = _active_stations(survey, study), []
    for accounts in _whole_days(survey):
        run.progress(0.5, "Adding up the evidence")
        day = accounts[0].date
        blind = standing_out(accounts, usual, margin_h)
        hours = {each.station: unusual_hours(each, usual[each.station], margin_h) for each in blind}
        days.append(_day(accounts, blind, stations, day in examination.to_search, hours))
        for sums in near.values():
            sums.add(accounts, active.get(day, set()))
    span_days = (days[-1].date - days[0].date).days + 1 if days else 0
    kinds_h = {name: stations[name].kinds_h(span_days) for name in sorted(stations)}
    by_hour_h = sum(kinds_h.values(), np.zeros((3, 24)))
    indexed = _days_with_index(study, survey.indices, [day.date for day in days])
    indices = [
        IndexStorm(date=d, max_kp=survey.indices.max_kp.get(d), min_dst_nt=survey.indices.min_dst_nt.get(d))
        for d in indexed
    ]
    damaged = {file.sha256: failure.day for failure in survey.failures for file in failure.files}
    return Account(
        **_kinds(by_hour_h.sum(axis=1)),
        days=tuple(days),
        stations=tuple(
            AccountedStation(
                **_kinds(own.sum(axis=1)),
                name=name,
                place_deg=_rounded(stations[name].place),
                days=stations[name].days,
            )
            for name, own in kinds_h.items()
        ),
        local_hours=tuple(SatelliteHours(**_kinds(hour)) for hour in by_hour_h.T),
        blind_by_cause_h={
            cause: round(float(h), 2) for cause, h in zip(CAUSES, by_cause_h, strict=True) if h
        },
        near={key: sums.evidence() for key, sums in near.items()},
        damaged=tuple(DamagedFile(sha256=sha256, date=damaged[sha256]) for sha256 in sorted(damaged)),
        storms=tuple(each for each in indices if study.report.period.is_storm(each.max_kp, each.min_dst_nt)),
        days_with_index=len(indexed),
        synthetic=survey.synthetic,
    )


def _rounded(place: Place | None) -> Place | None:
    return (round(place[0], 4), round(place[1], 4)) if place else None


def _active_stations(survey: Survey, study: Study) -> dict[date, set[str]]:
    limit = study.survey.ranking.active_aatr_tecu_min
    return {
        day.date: {each.station for each in day.stations if (each.max_aatr_tecu_min or 0.0) > limit}
        for day in survey.days
        if day.level == "active"
    }


def _days_with_index(study: Study, indices: Geomagnetic, dates: Sequence[date]) -> list[date]:
    if not dates:
        return []
    first, last = study.report.period.span(dates)
    return sorted(day for day in {*indices.max_kp, *indices.min_dst_nt} if first <= day <= last)


def _places(study: Study) -> dict[str, Place]:
    keys = sorted({site_key(case.site) for case in study.screening.cases})
    return {key: (float(key.split(",")[0]), float(key.split(",")[1])) for key in keys}


def _remembering(study: Study, account: Account) -> Study:
    part = study.evidence.knowing(account.station_hours)
    return study if part is study.evidence else study.replace(evidence=part)


ACCOUNT: Step[Account] = Step(
    "account",
    "Account of the evidence",
    _account,
    reads=lambda study: (
        study.evidence.limits.high_flux_sfu, study.evidence.limits.blind_margin_h, study.report.period,
        list(_places(study)),
    ),
    needs=lambda study: [EXAMINATION],
    headline=lambda account: account.model_dump(mode="json", exclude_defaults=True),
    restore=Account.model_validate,
    remember=_remembering,
)  # fmt: skip


def steps(study: Study) -> Sequence[Step[Any]]:
    """List what can be computed for this study."""
    return [ACCOUNT] if has_files(study) else []
