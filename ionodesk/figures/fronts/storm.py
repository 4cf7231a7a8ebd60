"""A storm at a glance: the rates of all satellites against time."""

from collections.abc import Sequence

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.spec import TIME, Axis, Bars, Chart, Colour, Line, Mark, Plot, Points, Stripe
from ionodesk.delays.tracks import Track
from ionodesk.figures.fronts.focus import MOST_STATIONS, satellites_of
from ionodesk.fronts.analysis import Fronts
from ionodesk.fronts.episodes.episode import Episode

_MOST_BINS = 3000
"""A curve keeps the lowest and the highest rate in each of this many intervals, so no peak is lost."""


def storm_chart(fronts: Fronts, station: str = "", chosen: Episode | None = None) -> Chart:
    """Chart the rates of all satellites, at one station or else over the network.

    A click reports an episode, or ("satellite", name).
    """
    stations = {station: fronts.stations[station]} if station in fronts.stations else fronts.stations
    episodes = [each for each in fronts.episodes if not stations.keys().isdisjoint(each.stations)]
    disturbed = list(dict.fromkeys(each.satellite for each in episodes))  # The steepest first.
    colours: dict[str, Colour] = {name: index for index, name in enumerate(disturbed[:MOST_STATIONS])}
    everything = [track for delays in stations.values() for track in delays.tracks.values()]
    start_s, end_s = min(t.time_s[0] for t in everything), max(t.time_s[-1] for t in everything)
    bin_s = max((end_s - start_s) / _MOST_BINS, *(delays.interval_s for delays in stations.values()))
    rates: list[Mark] = [Stripe("x", chosen.start, chosen.end, colour="faint", fit=False)] if chosen else []
    quiet = [name for name in satellites_of(stations) if name not in disturbed]
    for name in [*quiet, *disturbed[::-1]]:
        tracks = [delays.tracks[name] for delays in stations.values() if name in delays.tracks]
        colour = colours.get(name, "muted" if name in disturbed else "faint")
        label = name if name in colours else "Other disturbed" if name in disturbed else "Quiet"
        rates.append(
            Line(*_extremes(tracks, start_s, bin_s), colour=colour, label=label, key=("satellite", name))
        )
    where = f"at {station}" if station in fronts.stations else "at all stations"
    plots = [Plot(TIME, Axis("Rate of the slant delay", "mm/s"), rates, title=f"Rates {where}")]
    if episodes:
        names = sorted(disturbed, reverse=True)
        strip = _strip(episodes, names, colours, chosen)
        plots.append(
            Plot(TIME, Axis(names=names), strip, title="Episodes", stretch=min(0.2 + len(names) / 25, 1.2))
        )
    return Chart(f"Rates of all satellites {where}", plots)


def episode_at(fronts: Fronts, satellite: str, time_s: float, station: str = "") -> Episode | None:
    """The steepest episode of a satellite at a time; failing that, the one nearest in time."""
    own = (e for e in fronts.episodes if e.satellite == satellite and station in ("", *e.stations))
    return min(own, key=lambda each: max(each.start - time_s, time_s - each.end, 0.0), default=None)


def _strip(
    episodes: Sequence[Episode], names: Sequence[str], colours: dict[str, Colour], chosen: Episode | None
) -> list[Mark]:
    marks: list[Mark] = []
    for level, name in enumerate(names):
        own = [each for each in episodes if each.satellite == name]
        starts_s, ends_s = [each.start for each in own], [each.end for each in own]
        marks.append(
            Bars(starts_s, ends_s, level - 0.3, level + 0.3, colour=colours.get(name, "muted"), keys=own)
        )
    times_s = [each.steepest_time or each.start for each in episodes]
    levels = [names.index(each.satellite) for each in episodes]
    tips = [f"{each.label}: {each.text_of('slope_mm_km')} mm/km" for each in episodes]
    marks.append(
        Points(times_s, levels, size=4, colour="ink", keys=episodes, tips=tips, label="Steepest point")
    )
    if chosen in episodes:
        row = episodes.index(chosen)
        marks.append(
            Points([times_s[row]], [levels[row]], size=13, hollow=True, colour="danger", label="Chosen")
        )
    return marks


def _extremes(tracks: Sequence[Track], start_s: float, bin_s: float) -> tuple[Floats, Floats]:
    time_s = np.concatenate([track.time_s for track in tracks])
    rate_mm_s = np.concatenate([track.rate_mm_s for track in tracks])
    bins = np.round((time_s - start_s) / bin_s).astype(np.int64)
    lowest, highest = np.full((2, bins.max() + 1), np.nan)
    np.fmin.at(lowest, bins, rate_mm_s)
    np.fmax.at(highest, bins, rate_mm_s)
    return np.repeat(start_s + bin_s * np.arange(len(lowest)), 2), np.column_stack([lowest, highest]).ravel()
