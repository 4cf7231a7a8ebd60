"""Chapter 4: the stations and the days, and what they leave out."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from ionodesk.charts.content import Cell, Column, Heading, Table
from ionodesk.charts.spec import LATITUDE, LONGITUDE, Chart, Mark, Plot, Points
from ionodesk.figures import account as figures
from ionodesk.figures.fronts.maps import view_round
from ionodesk.gbas.site import Site
from ionodesk.gnss.time import to_date
from ionodesk.hours.solar_cycle import solar_phase
from ionodesk.report.blocks import Block, Keyed, Ref, say
from ionodesk.report.chapters.argument import Argument
from ionodesk.report.section import Section
from ionodesk.study.account import Account, AccountedStation
from ionodesk.study.conclusion.coverage import Coverage
from ionodesk.study.conclusion.evidence import StudyEvidence, is_set_up
from ionodesk.study.parts.report import AssessedPeriod
from ionodesk.study.reach import REACH_KM, Places, ground_km
from ionodesk.wording import counted, listed

_MOST_ROWS = 12
_MOST_NAMED = 25
_LONGEST_BASELINE_KM = 100.0
_SETTINGS = (
    "data", "fronts.thresholds", "fronts.estimation", "survey.pairs", "survey.scope", "survey.indices",
    "survey.ranking", "evidence.limits", "report.period",
)  # fmt: skip


def chapter(argument: Argument) -> Section:
    """Where and when the ionosphere was watched."""
    evidence, title = argument.evidence, "The evidence and its gaps"
    blocks: list[Block] = [lack.text for lack in evidence.episode_lacks]
    sites = list({e.case.site.label: e.case.site for e in evidence.cases if is_set_up(e.case)}.values())
    if evidence.account and evidence.account.days:
        blocks += [Heading("What was examined"), *_account(evidence.account)]
    if evidence.stations:
        blocks += [Heading("Stations"), *_stations(evidence.stations, sites)]
    else:
        blocks.append("No observations were examined.")
    if evidence.coverage:
        blocks += [Heading("Years and the solar cycle"), *_years(evidence, evidence.coverage)]
        blocks += [Heading("Storms of the period"), *_storms(evidence.coverage, argument.study.report.period)]
    if argument.episodes or evidence.rejected or evidence.stations:
        blocks += [Heading("Episodes and their review"), _review(argument)]
    return Section(title, blocks, settings=_SETTINGS if evidence.stations else ())


def _account(account: Account) -> list[Block]:
    said = say(
        "A satellite-hour is one station that looks at one healthy satellite above 10 degrees for an hour. "
        "It is "
        "examined if it has a delay, on which the tests for gradients ran. It is blind if the station was "
        "recording and has no delay, and absent if the station has no file. ", Ref("calendar"),
        " shows them by day, and ", Ref("local-hours"), " by local hour.",
    )  # fmt: skip
    blocks: list[Block] = [
        said,
        Keyed("calendar", figures.calendar_chart(account)),
        Keyed("local-hours", figures.local_hours_chart(account)),
    ]
    if isinstance(blind := figures.blind_table(account, _MOST_ROWS), Table):
        blocks.append(blind)
    return blocks


def _stations(stations: Sequence[AccountedStation], sites: Sequence[Site]) -> list[Block]:
    places = {each.name: each.place_deg for each in stations if each.place_deg}
    baselines_km = {(a, b): ground_km(*places[a], *places[b]) for a, b in combinations(places, 2)}
    neighbour_km: dict[str, float] = {}
    for pair, km in baselines_km.items():
        neighbour_km |= {name: min(km, neighbour_km.get(name, km)) for name in pair}
    away_km = {each.name: min(map(each.distance_km, sites), default=None) for each in stations}
    nearest = sorted(stations, key=lambda each: (away_km[each.name] or 0.0, each.name))
    said = [f"The evidence comes from {counted(len(stations), 'station')}."]
    for site in sites:
        closest = min(stations, key=lambda each: each.distance_km(site))
        said.append(f"The nearest to {site.label} is {closest.name}, at {closest.distance_km(site):,.0f} km.")
    said.append(_baselines(list(baselines_km.values())))
    columns = [
        Column("Station"), Column("Latitude", "deg", ".2f"), Column("Longitude", "deg", ".2f"),
        Column("From the airport", "km", ",.0f"), Column("To the next station", "km", ",.1f"),
        Column("Days"), Column("Blind", "%", ".1f"),
    ]  # fmt: skip
    rows = [
        (s.name, *places[s.name], away_km[s.name], neighbour_km.get(s.name), s.days, 100 * s.blind_share)
        for s in nearest[:_MOST_ROWS]
    ]
    title = "The stations" if len(rows) == len(stations) else f"The {len(rows)} nearest of the stations"
    return [
        say(" ".join(said), " ", Ref("stations"), " and ", Ref("map"), " show where they are."),
        Keyed("stations", Table(title, columns, rows)),
        Keyed("map", _map({each.name: places[each.name] for each in nearest}, sites)),
    ]


def _baselines(baselines_km: Sequence[float]) -> str:
    alone = "One station can seldom measure the drift of a disturbance, and a slope then has no upper bound."
    if not baselines_km:
        return f"There is no baseline. {alone}"
    short = sum(km <= _LONGEST_BASELINE_KM for km in baselines_km)
    lengths = f"The baselines between them are {min(baselines_km):,.1f} to {max(baselines_km):,.0f} km long"
    if not short:
        return f"{lengths}, so each station stands alone. {alone}"
    return f"{lengths}, with {short:,} of {len(baselines_km):,} under {_LONGEST_BASELINE_KM:.0f} km."


def _map(places: Places, sites: Sequence[Site]) -> Chart:
    lat_deg, lon_deg = zip(*places.values(), strict=True)
    names = list(places) if len(places) <= _MOST_NAMED else []
    marks: list[Mark] = [Points(lon_deg, lat_deg, symbol="triangle", size=8, names=names, label="Station")]
    marks += view_round((lat_deg[0], lon_deg[0]), 40)
    if sites:
        airports = [site.lon_deg for site in sites], [site.lat_deg for site in sites]
        marks.append(Points(*airports, symbol="diamond", size=10, colour=1, label="Airport"))
    return Chart("The stations and the airport", [Plot(LONGITUDE, LATITUDE, marks, frame="map")])


def _years(evidence: StudyEvidence, coverage: Coverage) -> list[Block]:
    counts = [
        Counter(day.year for day in days) for days in (coverage.with_data, coverage.near, coverage.searched)
    ]
    episodes = Counter(to_date(event.start).year for event in (*evidence.accepted, *evidence.unreviewed))
    rows: list[list[Cell]] = [
        [str(year), solar_phase(year), *(count[year] for count in counts), episodes[year]]
        for year in sorted({*counts[0], *episodes})
    ]
    columns = (
        "Year", "Solar cycle", "Days with data", "Days with a near station", "Disturbed days",
        "Episodes not rejected",
    )  # fmt: skip
    share = "Some of them lie" if coverage.holds_a_maximum else "None of them lies"
    return [
        say(
            "Storms and plasma bubbles are most frequent near the maximum of the 11-year solar cycle, and "
            f"great storms also come in the years after it. A cycle has about 4,000 days. The study has data "
            f"from within {REACH_KM:.0f} km of the airport for {counted(len(coverage.near), 'day')}. {share} "
            "within a year of a maximum (",
            Ref("years"), ").",
        ),
        Keyed("years", Table("The data by year", [Column(label) for label in columns], rows)),
    ]  # fmt: skip


def _storms(coverage: Coverage, period: AssessedPeriod) -> list[Block]:
    if not coverage.days_with_index:
        return [
            "The study has no geomagnetic indices for the period, so this report cannot say which storms "
            "have no data. Add a file of the Kp or Dst index to the archive."
        ]
    said = (
        f"A storm day is one with a Kp index of {period.storm_kp:g} or more, or a Dst index of "
        f"{period.storm_dst_nt:g} nT or less. The period has {counted(len(coverage.storms), 'storm day')}"
    )
    lacking = f"{len(coverage.missed):,}" if coverage.missed else "none"
    said += f", and data from near the airport are missing for {lacking} of them." if coverage.storms else "."
    if not (period.first_day and period.last_day):
        said += " The period is only that of the data, so storms before or after it are not counted."
    if unknown := coverage.days - coverage.days_with_index:
        said += f" No index is known for {counted(unknown, 'day')}, which may hold more storms."
    if not coverage.storms:
        return [said]
    ranked = sorted(coverage.storms, key=lambda s: (not s.missed, -(s.max_kp or 0), s.min_dst_nt or 0))
    shown = ranked[:_MOST_ROWS]
    rows = [(str(storm.date), storm.max_kp, storm.min_dst_nt, storm.fate) for storm in shown]
    columns = [Column("Day"), Column("Largest Kp", "", ".1f"), Column("Lowest Dst", "nT"), Column("Data")]
    title = "The storm days of the period, those without data first"
    table = Table(title, columns, rows, tones=["warning" if s.missed else "ink" for s in shown])
    rest = sorted(storm.date for storm in ranked[_MOST_ROWS:] if storm.missed)
    more = [f"These storm days have no data either: {listed(map(str, rest), 150)}."] if rest else []
    return [said, table, *more]


def _review(argument: Argument) -> Block:
    evidence = argument.evidence
    if not (total := len(argument.episodes) + len(evidence.rejected)):
        return "No episode was found."
    said = (
        f"The study has {counted(total, 'episode')}: {len(evidence.accepted):,} accepted, "
        f"{len(evidence.rejected):,} rejected and {len(evidence.unreviewed):,} not reviewed."
    )
    if unbounded := sum(not event.bounded for event in argument.episodes):
        said += f" Of those that were not rejected, the slope has no upper bound for {unbounded:,}."
    if inside := sum(e.kind == "event" and e.origin != "imported" for e in evidence.accepted):
        said += (
            f" The accepted ones include {counted(inside, 'fitted wedge')}. A wedge is only a part of an "
            "episode, so the whole episode is listed too and needs its own review."
        )
    if evidence.search.default_thresholds:
        said += (
            f" The detection thresholds of {listed(evidence.search.default_thresholds, 6)} are defaults, and "
            "rest on no quiet days."
        )
    return say(said, " ", Ref("annex-catalogue"), " lists them.")
