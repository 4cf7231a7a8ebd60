"""Is an event real? The code beside the phase, and who else saw it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ionodesk.charts.content import Cell, Column, Table, Tone
from ionodesk.charts.spec import TIME, Axis, Chart, Line, Mark, Plot, Points, Stripe
from ionodesk.figures.fronts.focus import Focus, rows_within
from ionodesk.figures.fronts.tracks import broken, slip_marks
from ionodesk.fronts.analysis import Analysis
from ionodesk.fronts.episodes.summary import EpisodeAnalysis
from ionodesk.fronts.evidence import Witness

_MOST_NAMED = 12


def evidence_chart(focus: Focus, station: str = "") -> Chart:
    """Three measures of one station's delay. By default it is the first on show that saw the event."""
    seen = [name for name in focus.tracks if focus.event and name in focus.event.stations]
    station = station if station in focus.tracks else (seen or list(focus.tracks))[0]
    track, window_s = focus.tracks[station], focus.window_s
    reach_s = window_s and (2 * window_s[0] - window_s[1], 2 * window_s[1] - window_s[0])
    rows = rows_within(track, reach_s)
    time_s, phase_m = track.time_s[rows], track.delay_m[rows]
    stripe: list[Mark] = []
    if focus.event:
        stripe.append(Stripe("x", focus.event.start, focus.event.end, colour="faint", fit=False))
    size = 2.5 if len(time_s) > 600 else 4.0
    others = (("Code delay", 1, track.code_delay_m), ("L1 code minus carrier", 2, track.cmc_delay_m))
    delays = [
        Points(time_s, values[rows], colour=colour, size=size, label=label)
        for label, colour, values in others
    ]
    excess = [replace(points, y=np.asarray(points.y) - phase_m) for points in delays]
    phase = Line(*broken(track, track.delay_m, rows), colour="ink", bold=True, label="Phase delay")
    time = replace(TIME, range=window_s)
    return Chart(
        f"Code beside phase, {focus.label}, {station}",
        [
            Plot(
                time,
                Axis("Slant delay", "m"),
                [*stripe, *delays, phase, *slip_marks(station, track)],
                title=station,
                stretch=2,
            ),
            Plot(
                time,
                Axis("Minus the phase delay", "m", include=[-1, 1]),
                [*stripe, *excess],
                title="Flat if it is the ionosphere",
            ),
        ],
    )


def evidence_table(analysis: Analysis | None) -> Table | str:
    """Each station's change of delay by phase, by code, and by code minus carrier. The keys are stations."""
    if analysis is None:
        return "No rate exceeded its threshold in this episode. Compare the code with the phase above."
    rows: list[list[Cell]] = []
    tones: list[Tone] = []
    for each in analysis.evidence.stations:
        unused = analysis.measurement.left_out.get(each.station, "")
        rows.append(
            [each.station, each.phase_change_m, *_cells(each.code), *_cells(each.code_minus_carrier), unused]
        )
        tones.append("danger" if each.code.finding == "disagrees" else "ink")
    columns = [Column("Station"), Column("Phase", "m", ".2f")]
    for name in ("Code", "Code − carrier"):
        columns += [Column(name, "m", ".2f"), Column("Sigma", "m", ".2f"), Column("Finding")]
    keys = [each.station for each in analysis.evidence.stations]
    title = f"Change of slant delay, {analysis.event.label}"
    return Table(title, [*columns, Column("Left out because")], rows, keys, tones)


def witnesses(analysis: EpisodeAnalysis | Analysis) -> str:
    """Say which other stations and satellites saw an event or an episode."""
    evidence = analysis.evidence
    event = analysis.event if isinstance(analysis, Analysis) else analysis.episode
    sentences = [f"Seen by {_named(event.stations)}."]
    if not evidence.stations:
        return f"{sentences[0]} No rate exceeded its threshold in this episode."
    if evidence.silent_stations:
        sentences.append(
            f"Not seen by {_named(evidence.silent_stations)}, although nearby and tracking the satellite."
        )
    if evidence.other_satellites:
        sentences.append(
            f"Within an hour, {_named(evidence.other_satellites)} also exceeded a threshold there."
        )
    else:
        sentences.append("No other satellite exceeded a threshold there within an hour.")
    return " ".join(sentences)


def _named(names: Sequence[str]) -> str:
    named = ", ".join(names[:_MOST_NAMED])
    return f"{named} and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else named


def _cells(witness: Witness) -> list[Cell]:
    return [witness.change_m, witness.sigma_m, witness.finding]
