"""Signal strength against time and against elevation."""

from collections.abc import Mapping

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.spec import Axis, Band, Chart, Line, Mark, Plot, Points
from ionodesk.delays.strength import StrengthTrack
from ionodesk.formats.observations import usual_step_s
from ionodesk.gnss.signals import SYSTEM_NAMES
from ionodesk.study.steps.strength import StationStrengths

_GAP_STEPS = 3  # A curve is broken where more than this many usual steps pass without a sample.
_MOST_POINTS = 8000  # More are slow to draw, and show no more.
_PERCENTILES = (5, 50, 95)

Tracks = Mapping[str, StrengthTrack]


def signal_names(strengths: StationStrengths) -> dict[str, tuple[str, str]]:
    """The key of each signal by its name, such as `GPS S1C`."""
    return {f"{SYSTEM_NAMES[system]} {kind}": (system, kind) for system, kind in strengths.signals}


def strength_time_chart(strengths: StationStrengths, signal: str, selected: str = "") -> Chart | str:
    """Every sample of every satellite. A click gives the satellite."""
    if not strengths.signals:
        return _nothing(strengths)
    title, axis, tracks = _chosen(strengths, signal)
    marks = []
    for name, track in sorted(tracks.items(), key=lambda item: item[0] == selected):
        steps_s = np.diff(track.time_s)
        gaps = 1 + np.flatnonzero(steps_s > _GAP_STEPS * (usual_step_s(track.time_s) or 0.0))
        chosen = name == selected
        marks.append(
            Line(
                np.insert(track.time_s, gaps, track.time_s[gaps]),
                np.insert(track.strength, gaps, np.nan),
                key=name,
                label=name if chosen or selected not in tracks else "Other satellites",
                colour="accent" if chosen else "faint" if selected in tracks else int(name[1:]),
            )
        )
    return Chart(f"{title}, against time", [Plot(spec.TIME, axis, marks)])


def strength_elevation_chart(
    strengths: StationStrengths, signal: str, mask_deg: float, selected: str = ""
) -> Chart | str:
    """Samples, with the median and the spread of all of them in each degree. A click gives the satellite."""
    if not strengths.signals:
        return _nothing(strengths)
    title, axis, tracks = _chosen(strengths, signal)
    elevation_deg = np.concatenate([track.elevation_deg for track in tracks.values()])
    strength = np.concatenate([track.strength for track in tracks.values()])
    names = np.repeat(list(tracks), [len(track.time_s) for track in tracks.values()])
    placed = np.isfinite(elevation_deg)
    if not placed.any():
        return (
            f"The elevations at {strengths.station} are not known. "
            f"Add orbits for {strengths.day}, or a position."
        )

    def points(wanted: np.ndarray, label: str, colour: spec.Colour) -> Points:
        rows = np.flatnonzero(wanted)
        every = len(rows) // _MOST_POINTS + 1
        keys = names[rows[::every]].tolist()
        x, y = elevation_deg[rows[::every]], strength[rows[::every]]
        if every > 1:
            label += f" (1 in {every})"
        return Points(x, y, size=2.5, keys=keys, tips=keys, label=label, colour=colour)

    middles_deg, (low, median, high) = _by_degree(elevation_deg[placed], strength[placed])
    marks: list[Mark] = [
        points(placed, "Samples", "faint"),
        Band(middles_deg, low, high, label="5 to 95 %", colour="good"),
    ]
    if selected in tracks:
        marks.append(points(placed & (names == selected), selected, "accent"))
    marks += [
        Line(middles_deg, median, bold=True, label="Median", colour="ink"),
        spec.Rule("x", mask_deg, label="Mask", colour="muted"),
    ]
    unplaced = f"{np.count_nonzero(~placed):,} of {len(placed):,} samples have no orbit and are not shown."
    plot = Plot(
        Axis("Elevation", "deg", include=(0, 90)), axis, marks, title="" if placed.all() else unplaced
    )
    return Chart(f"{title}, against elevation", [plot])


def _chosen(strengths: StationStrengths, signal: str) -> tuple[str, Axis, Tracks]:
    """Give a signal's title, axis and tracks. The first signal stands in for one that is lacking."""
    keys = signal_names(strengths)
    signal = signal if signal in keys else next(iter(keys))
    _, kind = keys[signal]
    axis = Axis(signal, "dB-Hz" if len(kind) == len("S1C") else "receiver's unit")
    return f"Signal strength at {strengths.station} on {strengths.day}", axis, strengths.signals[keys[signal]]


def _by_degree(elevation_deg: Floats, strength: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(elevation_deg)
    degrees, starts = np.unique(np.floor(elevation_deg[order]), return_index=True)
    groups = np.split(strength[order], starts[1:])
    return degrees + 0.5, np.array([np.percentile(group, _PERCENTILES) for group in groups]).T


def _nothing(strengths: StationStrengths) -> str:
    if strengths.day is None:
        return "There are no observations to show. The Files tab says why."
    return (
        f"The files of {strengths.station} hold no signal strength for {strengths.day}: they have no "
        "observation type such as S1 or S1C."
    )
