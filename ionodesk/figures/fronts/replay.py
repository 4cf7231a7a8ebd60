"""The monitor's states through time, and the network at one instant."""

from collections.abc import Mapping, Sequence

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone
from ionodesk.charts.spec import (
    LATITUDE,
    LONGITUDE,
    TIME,
    Axis,
    Bars,
    Chart,
    Colour,
    Line,
    Mark,
    Plot,
    Points,
)
from ionodesk.delays.tracks import StationDelays
from ionodesk.figures.fronts.maps import front_marks, pierce_deg, station_marks, view_round
from ionodesk.fronts.replay.record import FrontReport, Replay, State, States
from ionodesk.gnss.frames import geodetic
from ionodesk.gnss.time import to_iso

_COLOURS: dict[State, Colour] = {State.QUIET: "faint", State.ESTIMATED: "accent", State.WARNING: 1}
_TONES: dict[State, Tone] = {State.QUIET: "ink", State.ESTIMATED: "accent", State.WARNING: "warning"}
_MOST_PIERCING = 12
"""Stations whose pierce points are drawn, besides those that see a front."""


def replay_facts(replay: Replay) -> Facts:
    """The share of satellite-epochs in each state, and what the quiet state rests on."""
    items = [
        Fact(state.label.capitalize(), f"{100 * share:.1f} %", _TONES[state])
        for state, share in replay.shares().items()
    ]
    if (median_mm_km := replay.median_undetectable_mm_km) is not None:
        items.append(Fact("Undetectable, median", f"{median_mm_km:.0f} mm/km"))
    return Facts(
        items,
        f"Thresholds of rates: {replay.thresholds_label}. Of differences: {replay.across.label}.",
        [
            "The undetectable gradient is that of the test of rates, for fronts that pass the pierce "
            f"points at {replay.settings.least_relative_speed_m_s:g} m/s or more. "
            "It is no guarantee for an airport.",
        ],
    )


def episode_table(replay: Replay) -> Table:
    """List each alert with its last estimate, then those across stations. The keys index `alert_starts`."""
    rows: list[list[Cell]] = []
    for episode in replay.episodes:
        first, last = episode.reports[0], episode.estimates[-1] if episode.estimates else None
        measured: list[Cell] = [None] * 6
        if last and last.motion:
            measured = [episode.estimates[0].time_s - first.time_s, last.motion.speed_m_s]
            measured += [last.motion.direction_deg, last.slope_mm_km, last.bound_mm_km, last.width_km]
        rows.append(
            [episode.satellite, first.time_s, len(episode.reports[-1].stations), *measured, episode.reason]
        )
    for alert in replay.across.alerts:
        reason = f"{' and '.join(alert.stations)} differ by up to {alert.gradient_mm_km:.0f} mm/km."
        rows.append([alert.satellite, alert.start_s, 2, *[None] * 6, reason])
    sizes = (("Estimated after", "s"), ("Speed", "m/s"), ("Direction", "deg"), ("Slant slope", "mm/km"))
    columns = [
        Column("Satellite"),
        Column("Detected", format="time"),
        Column("Stations"),
        *(Column(label, unit, ".0f") for label, unit in (*sizes, ("Overbound", "mm/km"), ("Width", "km"))),
        Column("Left as a warning"),
    ]
    return Table("Alerts of the monitor", columns, rows)


def alert_starts(replay: Replay) -> list[tuple[str, float]]:
    """List the satellite and the start of each row of `episode_table`."""
    of_rates = [(episode.satellite, episode.reports[0].time_s) for episode in replay.episodes]
    return [*of_rates, *((alert.satellite, alert.start_s) for alert in replay.across.alerts)]


def busiest_satellite(replay: Replay, wanted: str = "") -> str:
    """Choose the satellite to show.

    It is `wanted`, if that was monitored; else the first with an estimate, or with an alert.
    """
    estimated = [name for _, name in _first_estimated(replay)]
    names = [wanted, *estimated, *(name for name, _ in alert_starts(replay)), *replay.satellites]
    return next((name for name in names if name in replay.watches), "")


def _first_estimated(replay: Replay) -> list[tuple[float, str]]:
    """When each satellite's state is first `estimated`, in order. A warning may hide an earlier estimate."""
    times_s = {name: replay.time_s[own.state == State.ESTIMATED] for name, own in replay.network.items()}
    return sorted((float(own[0]), name) for name, own in times_s.items() if len(own))


def states_chart(replay: Replay, satellite: str = "", station: str = "") -> Chart | str:
    """A bar of states for each satellite, and the slope to screen with on one. Satellites are the keys."""
    if not (satellite := busiest_satellite(replay, satellite)):
        return "No satellite was tracked for two epochs in a row."
    names, time_s = replay.satellites[::-1], replay.time_s
    view, where = _view(replay, station, slice(None))
    bars: list[Mark] = []
    for state, colour in _COLOURS.items():
        runs = [_runs_s(time_s, view[name].state == state) for name in names]
        level = np.repeat(np.arange(len(names)), [len(start_s) for start_s, _ in runs])
        left_s, right_s = np.concatenate(runs, axis=1)
        middle: Floats = level.astype(np.float64)
        half = 0.15 if state == State.QUIET else 0.38
        keys, label = [names[index] for index in level], state.label.capitalize()
        if keys:
            bars.append(
                Bars(left_s, right_s, middle - half, middle + half, keys=keys, colour=colour, label=label)
            )
    own = view[satellite]
    slopes: list[Mark] = [
        Line(
            time_s,
            np.where(own.state == state, own.slope_mm_km, np.nan),
            colour=colour,
            bold=True,
            label=label,
        )
        for state, colour, label in _SLOPES
    ]
    top_mm_km = 1.1 * float(np.fmax.reduce(own.slope_mm_km, initial=1.0))
    if (warned := own.state == State.WARNING).any():
        slopes.insert(0, Bars(*_runs_s(time_s, warned), 0.0, top_mm_km, colour=1, label="Threat model used"))
    return Chart(
        "States of the monitor",
        [
            Plot(TIME, Axis(names=names), bars, stretch=2.4, title=where),
            Plot(TIME, Axis("Slope", "mm/km", include=[0]), slopes, title=satellite),
        ],
    )


_SLOPES: tuple[tuple[State, Colour, str], ...] = (
    (State.QUIET, "muted", "Undetectable"),
    (State.ESTIMATED, "accent", "Overbound"),
)


def instant(replay: Replay, time_s: float | None) -> int:
    """The epoch in force at a time. With none within the span, the first at which a front is estimated."""
    if time_s is None or not replay.span_s[0] <= time_s <= replay.span_s[1]:
        known_s = [at_s for at_s, _ in _first_estimated(replay)]
        known_s = known_s or [at_s for _, at_s in alert_starts(replay)]
        time_s = min(known_s, default=replay.time_s[min(1, len(replay.time_s) - 1)])
    return int(np.searchsorted(replay.time_s, time_s, "right")) - 1


def now_table(replay: Replay, epoch: int, satellite: str = "", station: str = "") -> Table:
    """What the monitor says of each satellite at one epoch, the worst first. The keys are the satellites."""
    time_s, (view, where) = float(replay.time_s[epoch]), _view(replay, station, slice(epoch, epoch + 1))
    states = {name: State(each.state[0]) for name, each in view.items() if each.state[0]}
    heard = set(replay.positions_m)
    if station in heard:
        heard = set(replay.stations_near(*geodetic(replay.positions_m[station])[:2], replay.alerting_km))
    reports = {
        name: report
        for name, report in sorted(
            _reports(replay, time_s), key=lambda each: np.nan_to_num(each[1].bound_mm_km)
        )
        if report.state == states.get(name) and not heard.isdisjoint(report.stations)
    }
    differing = {name for name in states if replay.across.alerted(name, np.array([time_s]), heard)[0]}
    names = sorted(states, key=lambda name: (-states[name], name))
    rows: list[list[Cell]] = [
        [
            name,
            states[name].label,
            float(view[name].slope_mm_km[0]),
            _described(reports.get(name), states[name], name in differing),
        ]
        for name in names
    ]
    columns = [Column("Satellite"), Column("State"), Column("Screen with", "mm/km", ".0f"), Column("Front")]
    tones = [_TONES[states[name]] for name in names]
    return Table(f"{where}, {to_iso(time_s)}", columns, rows, names, tones, satellite or None)


def _described(report: FrontReport | None, state: State, differing: bool) -> str:
    if report is None and differing:
        return "The delays differ between the stations."
    if report is None:
        return "An alert of the last 20 minutes had no bound." if state == State.WARNING else ""
    if report.motion is None:
        return report.reason
    return (
        f"{report.motion.speed_m_s:.0f} m/s towards {report.motion.direction_deg:.0f}°, "
        f"{report.slope_mm_km:.0f} mm/km, {report.width_km:.0f} km so far, {len(report.stations)} stations"
    )


def replay_map(replay: Replay, stations: Mapping[str, StationDelays], epoch: int, station: str = "") -> Chart:
    """Pierce points by state, and each estimated front where the monitor puts it at this epoch."""
    time_s, names = float(replay.time_s[epoch]), sorted(replay.positions_m)
    reports = _reports(replay, time_s)
    marks = station_marks(replay.positions_m, {station: 2} if station in replay.positions_m else {})
    marks += _pierce_marks({name: stations[name] for name in names}, reports, replay, time_s)
    moving = [(report, report.motion) for _, report in reports if report.motion]
    for report, motion in moving:
        edge_km = motion.speed_m_s * (time_s - motion.time_s) / 1000
        # The edge that the pierce points met first leads, unless it was they that overtook the front.
        rear_km = edge_km if motion.overtaken else edge_km - report.width_km
        marks += front_marks(
            (motion.lat_deg, motion.lon_deg),
            motion.direction_deg,
            (rear_km, rear_km + report.width_km),
            2 * replay.cluster_radius_km,
            motion.speed_m_s if motion.speed_m_s >= 5 else None,
            written=len(moving) <= 3,
        )
    # The view holds the pierce points down to about 20 degrees and every front, and stays still in play.
    for name in names[:: 1 + len(names) // 8]:
        marks += view_round(geodetic(replay.positions_m[name])[:2], 750.0)
    firsts = [episode.estimates[0].motion for episode in replay.episodes if episode.estimates]
    marks += [mark for at in firsts[:30] if at for mark in view_round((at.lat_deg, at.lon_deg), 200.0)]
    plot = Plot(LONGITUDE, LATITUDE, marks, frame="map", title=to_iso(round(time_s)).replace("T", " "))
    return Chart("The network during the replay", [plot])


def _pierce_marks(
    stations: Mapping[str, StationDelays],
    reports: Sequence[tuple[str, FrontReport]],
    replay: Replay,
    time_s: float,
) -> list[Mark]:
    some = list(stations)[:: 1 + len(stations) // _MOST_PIERCING]
    states = {(satellite, name): State.QUIET for name in some for satellite in stations[name].tracks}
    for alert in replay.across.alerts:
        if alert.start_s <= time_s < alert.end_s:
            states |= {(alert.satellite, name): State.WARNING for name in alert.stations}
    for satellite, report in sorted(reports, key=lambda each: each[1].state):
        states |= {(satellite, name): report.state for name in report.stations}
    places = sorted(
        (place, satellite, state)
        for (satellite, name), state in states.items()
        if (track := stations[name].tracks.get(satellite)) and (place := pierce_deg(track, time_s))
    )
    marks: list[Mark] = []
    for state, colour in _COLOURS.items():
        own = [(place, ("satellite", satellite)) for place, satellite, its in places if its == state]
        lon_deg, lat_deg = np.array([place for place, _ in own]).reshape(-1, 2).T
        colour = "muted" if state == State.QUIET else colour
        size = 4.0 if state == State.QUIET or len(places) > 200 else 7.0
        keys, label = [key for _, key in own], state.label.capitalize()
        marks.append(Points(lon_deg, lat_deg, colour=colour, size=size, keys=keys, label=label, fit=False))
    if easternmost := {f"  {satellite}": place for place, satellite, _ in places}:
        lon_deg, lat_deg = np.array(list(easternmost.values())).T
        marks.append(Points(lon_deg, lat_deg, size=0, names=list(easternmost), fit=False))
    return marks


def _view(replay: Replay, station: str, epochs: slice) -> tuple[dict[str, States], str]:
    """The states for a site at a station, or else for the whole network; and which it is."""
    if station not in replay.positions_m:
        whole = replay.network.items()
        return {
            name: States(each.state[epochs], each.slope_mm_km[epochs]) for name, each in whole
        }, "Worst anywhere"
    site_deg, times_s = geodetic(replay.positions_m[station])[:2], replay.time_s[epochs]
    return {name: replay.at_site(*site_deg, name, times_s) for name in replay.satellites}, f"At {station}"


def _reports(replay: Replay, time_s: float) -> list[tuple[str, FrontReport]]:
    begun = (episode for episode in replay.episodes if episode.reports[0].time_s <= time_s)
    open_ = (each for each in begun if time_s < each.reports[-1].time_s or not each.reports[-1].over)
    return [(episode.satellite, report) for episode in open_ if (report := episode.at(time_s))]


def _runs_s(time_s: Floats, wanted: Bools) -> tuple[Floats, Floats]:
    """A state holds until the next epoch, though not across a gap in the data."""
    steps_s = np.diff(time_s)
    usual_s = float(np.median(steps_s)) if len(steps_s) else 1.0
    broken = np.append(steps_s > max(60.0, 3 * usual_s), True)
    first = wanted & ~np.append(False, wanted[:-1] & ~broken[:-1])
    last = wanted & (broken | ~np.append(wanted[1:], False))
    return time_s[first], np.where(broken, time_s + usual_s, np.roll(time_s, -1))[last]
