"""The rules on what was examined. A gap in the evidence stands until the engineer waives it in writing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date

from ionodesk.study.account import Account, site_key
from ionodesk.study.conclusion.evidence import CaseEvidence, StudyEvidence
from ionodesk.study.conclusion.sufficiency import shortfalls
from ionodesk.study.conclusion.verdicts import Obstacle
from ionodesk.study.reach import REACH_KM
from ionodesk.survey.account import CAUSE_NAMES, Cause
from ionodesk.wording import counted, listed

_MOST_DAYS = 5
_SAME_HOURS = 0.99
_REMEDIES: dict[Cause, str] = {
    "no_orbits": "Add navigation or SP3 files of the blind days.",
    "no_position": "Add a station table.",
    "excluded": "Lift the exclusion, or waive the blind time with your reason.",
}


def days_text(days: Iterable[date]) -> str:
    """Name the first few of some days, each once."""
    return listed(map(str, sorted(set(days))), _MOST_DAYS)


def unexamined(evidence: StudyEvidence, account: Account) -> Iterator[Obstacle]:
    """Find the data that the study holds, and that no test has seen."""
    yield from _blind(evidence, account)
    if covers := {file.sha256: 1.0 for file in account.damaged}:
        new = set(evidence.to_name("damaged-files", covers))
        files = [file for file in account.damaged if file.sha256 in new]
        dates = [file.date for file in files if file.date]
        names = listed((evidence.file_names.get(file.sha256, file.sha256[:12]) for file in files), 3)
        yield Obstacle(
            "damaged-files",
            f"{counted(len(files), 'file')} could not be read to the end: {names}. What is lost"
            f"{f' of {days_text(dates)}' if dates else ''} may hide a steep gradient.",
            "Fetch the damaged files again, or waive their loss.",
            covers=covers,
        )
    blind = {day.date for day in account.days if day.blind_stations}
    if covers := {str(day): 1.0 for day in evidence.search.faults if day not in blind}:
        days = list(map(date.fromisoformat, evidence.to_name("day-failed", covers)))
        text = f"{days_text(days)} could not be searched for episodes. {evidence.search.faults[days[0]]}"
        yield Obstacle("day-failed", text, "Add the files that each disturbed day lacks.", covers=covers)
    if days := evidence.days_not_searched:
        yield Obstacle(
            "days-not-searched",
            f"The ionosphere was disturbed on {days_text(days)}, and no search for episodes was made there.",
            "Run the whole assessment, which searches every such day.",
        )


def _blind(evidence: StudyEvidence, account: Account) -> Iterator[Obstacle]:
    spells = {f"{day.date} {name}": (day, name) for day in account.days for name in day.blind_stations}
    if not (covers := {key: day.blind_stations[name] for key, (day, name) in spells.items()}):
        return
    keys = evidence.to_name("blind", covers)
    days = {spells[key][0].date: spells[key][0] for key in keys}
    stations = sorted({spells[key][1] for key in keys})
    causes = [cause for cause, _ in Counter(c for day in days.values() for c in day.causes).most_common()]
    yield Obstacle(
        "blind",
        f"{sum(covers[key] for key in keys):,.1f} satellite-hours of {days_text(days)} could not be "
        "examined, "
        f"because of {listed(CAUSE_NAMES[cause] for cause in causes)}. That is more than is usual at "
        f"{listed(stations, 5)}, and it may hide a steep gradient.",
        _REMEDIES.get(causes[0], "Add other stations that saw the blind time, or waive it with your reason."),
        covers=covers,
    )


def removed(evidence: StudyEvidence, account: Account) -> Iterator[Obstacle]:
    """Find the days that had more data before. Without this, deleting a storm would help the verdict."""
    part, now_h = evidence.part, account.station_hours
    lost_h = {
        day: hours - now_h.get(day, 0.0)
        for day, hours in part.known_hours.items()
        if now_h.get(day, 0.0) < _SAME_HOURS * hours
    }
    in_search = {*evidence.search.stations, *evidence.search.faults}
    lost_h = {day: 0.0 for day in part.removed_days if day not in in_search} | lost_h
    if covers := {str(day): round(hours, 2) for day, hours in sorted(lost_h.items())}:
        days = days_text(map(date.fromisoformat, evidence.to_name("days-removed", covers)))
        yield Obstacle(
            "days-removed",
            f"Data of {days} were taken out of the study. What they held no longer counts.",
            "Add the removed data again, or waive their removal with your reason.",
            covers=covers,
        )


def unpaired_days(own: CaseEvidence, evidence: StudyEvidence, account: Account) -> Iterator[Obstacle]:
    """Find the days on which a network that can compare its stations could not."""
    if covers := {str(day): hours for day, hours in account.near_to(own.case.site).unpaired_hours.items()}:
        days = days_text(map(date.fromisoformat, evidence.to_name("unpaired", covers)))
        yield Obstacle(
            "unpaired",
            f"For hours of {days}, no station near the airport had a neighbour. One station alone cannot see "
            "a wall that keeps pace with its pierce point.",
            "Add a second station for the days with only one, or waive them.",
            covers=covers,
        )


def too_little(own: CaseEvidence, evidence: StudyEvidence, account: Account) -> Iterator[Obstacle]:
    """Find what the evidence near the airport lacks. That nothing speaks against a model is not enough."""
    site, limits = own.case.site, evidence.part.limits
    near, place = account.near_to(site), site_key(site)
    used = [station for station in account.stations if station.examined_h]
    if used and not near.days:
        nearest_km = min(station.distance_km(site) for station in used)
        yield Obstacle(
            "far-stations",
            f"The nearest station is {nearest_km:,.0f} km from the airport, which is too far to show the "
            "ionosphere there.",
            f"Add observations from a station within {REACH_KM:.0f} km of the airport, or waive the "
            "distance.",
            covers={place: round(nearest_km)},
        )
        return
    missing = shortfalls(near, limits, evidence.months, evidence.local_hours)
    remedy = "Add observations from near the airport for the times that lack them, or waive the gap."
    where = f"{place} {evidence.window}".strip()
    if missing.storm_h:
        yield Obstacle(
            "no-storm",
            f"The evidence from near the airport lacks {missing.storm_h:,.0f} station-hours of storms. So it "
            "does not show that the threat model holds in a storm.",
            remedy,
            covers={where: round(missing.storm_h, 2)},
        )
    covers = {f"{where} {season}": round(sum(h.values()), 2) for season, h in missing.by_season_h.items()}
    covers |= {f"{where} high solar activity": round(missing.high_solar_h, 2)} if missing.high_solar_h else {}
    needs = [f"More are needed {', and '.join(missing.phrases)}."] if missing.phrases else []
    if near.days and not near.has_pairs:
        covers[f"{where} pairs"] = 1.0
        needs.append(
            "No station has a neighbour, which is needed to see a wall that keeps pace with a pierce point."
        )
    if covers:
        total_h = sum(
            near.hours[month - 1][hour] for month in evidence.months for hour in evidence.local_hours
        )
        yield Obstacle(
            "thin-evidence",
            f"The evidence from near the airport is thin: {total_h:,.0f} station-hours on "
            f"{counted(len(near.days), 'day')}. {' '.join(needs)}",
            remedy,
            covers=covers,
        )
