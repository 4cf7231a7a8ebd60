"""The review and the catalogue of a study, over all of its days."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from ionodesk.delays.tracks import StationDelays
from ionodesk.fronts.event import Event
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import DAY_S, to_date
from ionodesk.study.document import Study
from ionodesk.study.review import Review, Search, review
from ionodesk.study.step import Run, Step
from ionodesk.study.steps.campaign import CAMPAIGN
from ionodesk.study.steps.detection import DETECTION, FRONTS, THRESHOLDS, episodes_headline, events_headline
from ionodesk.wording import counted

__all__ = [
    "CATALOGUE", "DETECTION", "FRONTS", "REVIEW", "THRESHOLDS", "episodes_headline", "events_json",
    "has_catalogue", "steps",
]  # fmt: skip


def events_json(events: Iterable[Event]) -> list[dict[str, Any]]:
    """Events or episodes as `ionodesk fronts --json` gives them."""
    return [event.model_dump(mode="json", exclude={"note"}) for event in events]


def has_catalogue(study: Study) -> bool:
    """Whether anything may be in the catalogue."""
    part = study.fronts
    return bool(part.verdicts or part.imported or (study.campaign.count_unreviewed and _sources(study)))


def _sources(study: Study) -> list[Step[Any]]:
    """Data that belong to no day yet are searched together with the days on show."""
    days: list[Step[Any]] = [CAMPAIGN] if study.campaign.days else []
    return [*days, FRONTS] if study.unfiled() else days


def _catalogue_sources(study: Study) -> list[Step[Any]]:
    accepted = any(verdict.decision == "accepted" for verdict in study.fronts.verdicts)
    return _sources(study) if accepted or study.campaign.count_unreviewed else []


def _review(study: Study, run: Run, sources: Sequence[Step[Any]]) -> Review:
    """Join the days of the campaign and the loose data. All else reads the episodes from the review."""
    events: dict[date, list[Event]] = {}
    places: dict[str, tuple[float, float]] = {}
    stations: dict[date, set[str]] = defaultdict(set)
    defaults, faults = set[str](), {}
    for day in run.result(CAMPAIGN) if CAMPAIGN in sources else ():
        if day.fault:
            faults[day.date] = day.fault
            continue
        events[day.date] = [*day.episodes, *(day.events or ())]
        places |= day.stations
        stations[day.date].update(day.stations)
        defaults.update(day.default_thresholds)
    if FRONTS in sources:
        fronts = run.result(FRONTS)
        events |= {day: [] for day in study.campaign.shown}
        defaults.update(fronts.thresholds.default_stations)
        for name, delays in fronts.stations.items():
            places[name] = geodetic(delays.position_m)[:2]
            for day_of_station in _dates(delays):
                events.setdefault(day_of_station, [])
                stations[day_of_station].add(name)
        for event in fronts.judged:
            events.setdefault(to_date(event.start), []).append(event)
    return review(events, study.fronts, Search(places, dict(stations), sorted(defaults), faults))


def _dates(delays: StationDelays) -> list[date]:
    """List a station's days. The closing midnight of a daily file makes none."""
    days = {day for track in delays.tracks.values() for day in np.unique(track.time_s[:-1] // DAY_S)}
    return [to_date(day * DAY_S) for day in sorted(days)]


def _catalogue(study: Study, run: Run) -> tuple[Event, ...]:
    reviewed = _review(study, run, _catalogue_sources(study))
    if lost := [row for row in reviewed.unverifiable if row.event.origin != "imported"]:
        run.warn(
            f"The catalogue has {counted(len(lost), 'accepted event')} not found in the loaded data (the "
            f"steepest is {lost[0].event.label}). They stay as they were accepted, and are not verifiable."
        )
    return reviewed.catalogue(with_unreviewed=study.campaign.count_unreviewed)


def _verdicts(study: Study) -> tuple[object, ...]:
    return study.fronts.verdicts, study.fronts.imported


REVIEW: Step[Review] = Step(
    "review",
    "Episodes and their verdicts",
    lambda study, run: _review(study, run, _sources(study)),
    reads=_verdicts,
    needs=_sources,
)

CATALOGUE: Step[tuple[Event, ...]] = Step(
    "catalogue",
    "Catalogue of fronts",
    _catalogue,
    # The switch counts only where it is set, so that older results keep their fingerprint.
    reads=lambda study: _verdicts(study) + (("unreviewed",) if study.campaign.count_unreviewed else ()),
    needs=_catalogue_sources,
    headline=lambda events: {**events_headline(events), **episodes_headline(events)},
    synthetic=lambda events: any(event.synthetic for event in events),
)


def steps(study: Study) -> Sequence[Step[Any]]:
    """List the steps on fronts that this study can compute."""
    offered: list[Step[Any]] = [THRESHOLDS, FRONTS] if study.files("data") else []
    offered += [CAMPAIGN] if study.campaign.days else []
    return [*offered, CATALOGUE] if has_catalogue(study) else offered
