"""One satellite's delays and rates at a few stations, against their thresholds."""

from dataclasses import replace

import numpy as np

from ionodesk.arrays import Bools, Floats
from ionodesk.charts.spec import TIME, Axis, Bars, Chart, Line, Mark, Plot, Points, Rule, Stripe
from ionodesk.delays.indices import ROTI_WINDOW_S, changes, roti_of_groups, window_numbers
from ionodesk.delays.tracks import Track
from ionodesk.figures.fronts.focus import Focus
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.thresholds import Thresholds
from ionodesk.hours.activity import DISTURBED_TECU_MIN

_MOST_DOTS = 300
"""More exceedances than this would hide the curve. The strip below shows them all."""


def tracks_chart(
    fronts: Fronts, focus: Focus, *, whole: bool = False, close: bool = False, roti: bool = False
) -> Chart:
    """Delay, rate, and a strip of each station's exceedances. It opens on the event unless `whole`.

    With `close`, and on a marked span, the rates are fitted without their thresholds, which would dwarf them.
    `roti` adds a plot of that index below the rate.
    """
    delay: list[Mark] = []
    rate: list[Mark] = []
    strip: list[Mark] = []
    if focus.event:
        for marks in (delay, rate):
            marks.append(Stripe("x", focus.event.start, focus.event.end, colour="faint", fit=False))
    rate += [mark for name, track in focus.tracks.items() for mark in _limits(fronts.thresholds, name, track)]
    if close or (focus.event and focus.event.origin == "marked"):
        rate = [replace(mark, fit=False) for mark in rate]
    marked: list[Mark] = []
    for index, (name, track) in enumerate(focus.tracks.items()):
        level, interval_s = len(focus.tracks) - 1 - index, fronts.stations[name].interval_s
        delay.append(Line(*broken(track, track.delay_m), label=name, colour=index, key=name))
        rate.append(Line(track.time_s, track.rate_mm_s, label=name, colour=index, key=name))
        beyond = fronts.thresholds.exceeded(name, track)
        if beyond.any() and (interval_s >= 15 or beyond.sum() * len(focus.tracks) <= _MOST_DOTS):
            beyond_s, beyond_mm_s = track.time_s[beyond], track.rate_mm_s[beyond]
            marked.append(Points(beyond_s, beyond_mm_s, size=3.5, colour="danger", label="Exceedance"))
        tracked_s = _runs_s(track, np.isfinite(track.rate_mm_s), interval_s)
        strip.append(Bars(*tracked_s, level - 0.04, level + 0.04, colour="faint"))
        if beyond.any():
            strip.append(Bars(*_runs_s(track, beyond, interval_s), level - 0.32, level + 0.32, colour=index))
        for cross in slip_marks(name, track):
            delay.append(cross)
            strip.append(replace(cross, y=np.full(len(cross.x), level)))
    time = replace(TIME, range=None if whole else focus.window_s)
    more = f", {len(focus.tracks)} of {len(focus.tracks) + focus.left_out} stations" if focus.left_out else ""
    delay.sort(key=lambda mark: isinstance(mark, Points))
    return Chart(
        f"Slant L1 delay and rate, {focus.label}{more}",
        [
            Plot(time, Axis("Slant delay", "m"), delay, title=focus.satellite + more),
            Plot(time, Axis("Rate", "mm/s"), rate + marked),
            *([_roti_plot(fronts, focus, time)] if roti else []),
            Plot(
                time,
                Axis(names=list(focus.tracks)[::-1]),
                strip,
                title="Beyond a threshold",
                stretch=0.03 + 0.15 * len(focus.tracks),
            ),
        ],
    )


def _roti_plot(fronts: Fronts, focus: Focus, time: Axis) -> Plot:
    """Draw each station's ROTI as a level over the five minutes that it belongs to."""
    marks: list[Mark] = [Rule("y", DISTURBED_TECU_MIN, label="ROTI of a disturbed sky", colour="muted")]
    for index, (name, track) in enumerate(focus.tracks.items()):
        rates = changes(replace(fronts.stations[name], tracks={track.satellite: track}))
        windows, roti_tecu_min = roti_of_groups(
            window_numbers(rates.time_s, ROTI_WINDOW_S), rates.rot_tecu_min
        )
        time_s = ((windows[:, None] + np.array([0, 1, 1])) * ROTI_WINDOW_S).ravel()
        levels = (roti_tecu_min[:, None] * np.array([1, 1, np.nan])).ravel()
        marks.append(Line(time_s, levels, label=name, colour=index, key=name, bold=True))
    return Plot(time, Axis("ROTI", "TECU/min", include=(0,)), marks, stretch=0.7)


def slip_marks(station: str, track: Track) -> list[Points]:
    """Crosses on the delay after each cycle slip, if there is any."""
    slips_s = track.slip_times_s
    after_m = track.delay_m[np.searchsorted(track.time_s, slips_s).clip(max=len(track.time_s) - 1)]
    tips = [f"Cycle slip at {station}"] * len(slips_s)
    crosses = Points(slips_s, after_m, symbol="cross", size=7, colour="ink", tips=tips, label="Slip")
    return [crosses] if tips else []


def broken(track: Track, values: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
    """Times and values with a NaN between arcs, so that no line joins what does not compare."""
    time_s, cuts = track.time_s[rows], np.flatnonzero(np.diff(track.arc[rows])) + 1
    return np.insert(time_s, cuts, time_s[cuts]), np.insert(values[rows], cuts, np.nan)


def _runs_s(track: Track, wanted: Bools, interval_s: float) -> tuple[Floats, Floats]:
    """The spans that runs of samples cover. A sample with a rate never follows a gap."""
    edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False))
    return track.time_s[edges[::2]] - interval_s, track.time_s[edges[1::2] - 1]


def _limits(thresholds: Thresholds, station: str, track: Track) -> list[Mark]:
    curves = thresholds.curves[station]
    marks: list[Mark] = []
    for averaged, curve in enumerate(curves):
        level_mm_s = thresholds.threshold_mm_s(station, track.elevation_deg, averaged=bool(averaged))
        time_s, level_mm_s = broken(track, level_mm_s)
        # Dashes are slow to draw, so keep the corners and only enough points between for a zoom to find.
        kept = np.diff(level_mm_s, prepend=np.nan) != 0
        kept |= np.append(kept[1:], True)
        kept[:: max(1, round(20 / curves[0].interval_s))] = True
        name = "Default threshold" if curve.source == "default" else "Threshold"
        marks += [
            Line(
                time_s[kept],
                side * level_mm_s[kept],
                label=f"on the {curve.interval_s:g} s mean" if averaged else name,
                colour="faint" if averaged else "muted",
                dashed=True,
            )
            for side in (1, -1)
        ]
    return marks
