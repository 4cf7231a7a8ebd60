"""Episodes as a table, and one episode's slope with what its bounds rest on."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionodesk.charts.content import Cell, Column, Fact, Facts, Table, Tone, range_text
from ionodesk.charts.spec import TIME, Axis, Band, Chart, Line, Mark, Plot, Points, Stripe
from ionodesk.figures.fronts.events import joined, start_column, stations_text
from ionodesk.figures.fronts.focus import Focus, rows_within
from ionodesk.figures.fronts.tracks import broken, slip_marks
from ionodesk.fronts.episodes.bounds import Course
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.review import Verdict, verdicts_of
from ionodesk.gnss.time import to_iso

FILTERS = ("all", "bounded", "lower bound only", "artefact", "undecided", "accepted", "rejected")
_PROFILE_KM = 60.0
"""The profile reaches at least this far to each side of the steepest point."""
_PROFILE_SCALES = 6
_SLOPE = Axis("Slant slope", "mm/km", include=[0])


def episode_table(
    episodes: Sequence[Episode],
    verdicts: Sequence[Verdict] = (),
    chosen: Episode | None = None,
    only: str = "all",
) -> Table:
    """A row for each episode that passes one of `FILTERS`. The episodes are the keys."""
    listed = []
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for episode, verdict in zip(episodes, verdicts_of(episodes, verdicts), strict=True):
        decision = verdict.decision if verdict else "undecided"
        kind = "bounded" if episode.bounded else "lower bound only"
        if only not in ("all", kind, decision) and not (only == "artefact" and episode.artefact):
            continue
        low, high = episode.range_of("slope_mm_km") or (0.0, math.inf)
        remarks = (
            verdict.note if verdict else "",
            "" if episode.origin == "detected" else f"{episode.origin.capitalize()}.",
            episode.artefact and f"Probably an artefact. {episode.artefact}",
            episode.reason,
        )
        listed.append(episode)
        rows.append(
            [
                episode.satellite, episode.steepest_s,
                episode.slope_mm_km if episode.bounded else "unknown", range_text(low, high),
                episode.basis_label,
                "" if decision == "undecided" else decision, episode.elevation_deg, episode.speed_m_s,
                episode.direction_deg, episode.peak_rate_mm_s, stations_text(episode), joined(remarks),
            ]
        )  # fmt: skip
        doubted = decision == "rejected" or episode.artefact
        tones.append("good" if decision == "accepted" else "muted" if doubted else "ink")
    columns = [
        Column("Satellite"), replace(start_column(episodes), label="Steepest at"),
        Column("Slope", "mm/km", ".0f"), Column("Range", "mm/km"), Column("Basis"), Column("Verdict"),
        Column("Elevation", "deg", ".0f"), Column("Speed", "m/s", ".0f"), Column("Direction", "deg", ".0f"),
        Column("Peak rate", "mm/s", ".1f"), Column("Stations"), Column("Remarks"),
    ]  # fmt: skip
    return Table("Episodes, with the steepest first", columns, rows, listed, tones, chosen)


def episode_facts(episode: Episode) -> Facts:
    """The slope with its range and its basis, the drift if it was measured, and every caution."""
    sure = episode.bounded and episode.basis == "drift"
    tone: Tone = "danger" if episode.artefact else "ink" if sure else "warning"
    items = [
        Fact("Steepest slant slope", f"{episode.text_of('slope_mm_km')} mm/km", tone),
        Fact("Basis", episode.basis_label.capitalize(), "ink" if sure else "warning"),
        Fact("Elevation", f"{episode.elevation_deg:.0f} deg"),
    ]
    sentences = []
    if episode.steepest_time is not None:
        at = to_iso(round(episode.steepest_time))[11:]
        sentences.append(f"It is steepest at {at}, seen from {episode.steepest_station}.")
    if speed := episode.text_of("speed_m_s"):
        items.append(Fact("Speed", f"{speed} m/s"))
    if direction := episode.text_of("direction_deg"):
        sentences.append(f"It drifts towards {direction} deg.")
    if width := episode.text_of("width_km"):
        sentences.append(f"The fitted wedge is {width} km wide.")
    caveats = [f"Probably an artefact. {episode.artefact}"] if episode.artefact else []
    caveats += re.split(r"(?<=\.) (?=[A-Z])", episode.reason) if episode.reason else []
    return Facts(items, joined(sentences), caveats)


def bounds_text(analysis: EpisodeAnalysis) -> str:
    """Say what the lower and the upper bound of an episode's slope rest on."""
    low, high = analysis.episode.range_of("slope_mm_km") or (0.0, math.inf)
    upper = f"Upper bound, {math.ceil(high)} mm/km. " if analysis.episode.bounded else ""
    return f"Lower bound, {math.floor(low)} mm/km. {analysis.lower_from}\n\n{upper}{analysis.upper_from}"


def episode_chart(analysis: EpisodeAnalysis, focus: Focus) -> Chart:
    """The delay at the stations on show, and the slope along the track of the one that saw the steepest."""
    episode, course = analysis.episode, _steepest_course(analysis)
    stripe = Stripe("x", episode.start, episode.end, colour="faint", fit=False)
    window_s = replace(focus, event=episode).window_s
    delay: list[Mark] = [stripe]
    slips: list[Mark] = []
    for index, (name, track) in enumerate(focus.tracks.items()):
        delay.append(
            Line(*broken(track, track.delay_m, rows_within(track, window_s)), label=name, colour=index)
        )
        slips += slip_marks(name, track)
    seen, time_s, slopes = course.stretch.seen, course.stretch.time_s, course.slopes
    colour = focus.colour(seen.station)
    slope: list[Mark] = [stripe]
    if episode.bounded:
        slope.append(Band(time_s, slopes.low, slopes.high, colour=colour, label="Range"))
        slope.append(Line(time_s, slopes.best, colour=colour, label="Estimate"))
    else:
        slope.append(Line(time_s, slopes.low, colour=colour, label="Lower bound"))
    if pair := analysis.pair:
        label = f"Station pair {'–'.join(pair.stations)}"
        slope.append(Points([pair.time_s], [pair.slope_mm_km], symbol="diamond", colour="ink", label=label))
    if (at_s := episode.steepest_time) is not None:
        ring = Points([at_s], [episode.slope_mm_km or 0.0], size=13, hollow=True, colour="danger")
        slope.append(replace(ring, label="Steepest"))
        if seen.station in focus.tracks:
            at_m = float(np.interp(at_s, seen.track.time_s, seen.track.delay_m))
            delay.append(replace(ring, y=[at_m], label="Steepest"))
    time = replace(TIME, range=window_s)
    return Chart(
        f"Slant delay and slope along the track, {episode.label}",
        [
            Plot(time, Axis("Slant delay", "m"), delay + slips),
            Plot(time, _SLOPE, slope, title=f"Slope seen from {seen.station}"),
        ],
    )


def profile_chart(analysis: EpisodeAnalysis) -> Chart | str:
    """The delay against distance round the steepest point, with the estimated slope as a straight line."""
    episode, course = analysis.episode, _steepest_course(analysis)
    if not episode.bounded or episode.steepest_time is None:
        return "The distance that the ionosphere moved is not known here, so there is no profile."
    seen, time_s = course.stretch.seen, course.stretch.time_s
    row = int(np.argmin(np.abs(time_s - episode.steepest_time)))
    first = seen.rows.start + course.stretch.rows.start
    rows = slice(first - 1, first + len(time_s))
    delay_m = seen.track.delay_m[rows]
    along_km = np.cumsum([0.0, *course.slopes.spacing_m]) / 1000
    along_km -= along_km[row : row + 2].mean()
    scale_km = episode.scale_km or 0.0
    near = np.abs(along_km) <= max(_PROFILE_KM, _PROFILE_SCALES * scale_km)
    cuts = np.flatnonzero(np.diff(seen.track.arc[rows][near])) + 1
    ends_km = np.array([-scale_km, scale_km])
    rise_m = np.sign(delay_m[row + 1] - delay_m[row]) * (episode.slope_mm_km or 0.0) * ends_km / 1000
    marks = [
        Line(np.insert(along_km[near], cuts, along_km[near][cuts]), np.insert(delay_m[near], cuts, np.nan)),
        Points(along_km[near], delay_m[near], size=3.5, label=seen.station),
        Line(
            ends_km,
            delay_m[row : row + 2].mean() + rise_m,
            colour="danger",
            dashed=True,
            label=f"{episode.slope_mm_km:.0f} mm/km",
            fit=False,
        ),
    ]
    distance = Axis("Distance at the assumed drift" if episode.basis == "assumed" else "Distance", "km")
    return Chart(f"Profile of the delay, {episode.label}", [Plot(distance, Axis("Slant delay", "m"), marks)])


def _steepest_course(analysis: EpisodeAnalysis) -> Course:
    name = analysis.episode.steepest_station
    return max(analysis.courses, key=lambda each: (each.stretch.seen.station == name, each.slopes.best.max()))
