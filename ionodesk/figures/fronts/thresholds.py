"""Thresholds against elevation, and the overbounds behind them."""

import numpy as np

from ionodesk.charts.content import Cell, Column, Table, Tone
from ionodesk.charts.spec import Axis, Bars, Chart, Line, Mark, Plot, Points, Rule
from ionodesk.fronts.diagrams import overbound_tails, quiet_sums
from ionodesk.fronts.threshold_curve import (
    BIN_CENTRES_DEG,
    BIN_EDGES_DEG,
    BINS,
    ThresholdCurve,
    elevation_bin,
)
from ionodesk.fronts.thresholds import Thresholds

BIN_NAMES = tuple(f"{BIN_EDGES_DEG[index]:g} to {BIN_EDGES_DEG[index + 1]:g}°" for index in range(BINS))

_ELEVATION = Axis("Elevation", "deg", range=(0, 90))
_OUTERMOST = 0.01
"""This share of a bin's samples, on each side, is drawn as points."""
_MOST_NAMED = 8


def curve_of(thresholds: Thresholds, station: str = "", *, averaged: bool = False) -> ThresholdCurve:
    """A station's curve; failing that, the first that rests on quiet days, or the first of all."""
    first = min(thresholds.curves, key=lambda name: (thresholds.curves[name][0].source == "default", name))
    return thresholds.curves[station if station in thresholds.curves else first][-1 if averaged else 0]


def threshold_chart(thresholds: Thresholds, curve: ThresholdCurve) -> Chart:
    """One station's threshold over its quiet samples. Bins that hold the default are dashed."""
    levels_mm_s = curve.levels_mm_s(thresholds.false_alert_probability)
    marks = _quiet_marks(thresholds, curve)
    measured, edges_deg = np.array(curve.samples) > 0, np.repeat(BIN_EDGES_DEG, 2)[1:-1]
    for wanted, label, default in ((measured, "Threshold", False), (~measured, "Default threshold", True)):
        shown_mm_s = np.repeat(np.where(wanted, levels_mm_s, np.nan), 2)
        marks += [
            Line(
                edges_deg,
                side * shown_mm_s,
                colour="warning" if default else "danger",
                dashed=default,
                label=label,
            )
            for side in (1, -1)
            if wanted.any()
        ]
    title = f"{curve.station}, over {curve.interval_s:g} s"
    return Chart(f"Threshold of {title}", [Plot(_ELEVATION, Axis("Slant rate", "mm/s"), marks, title=title)])


def _quiet_marks(thresholds: Thresholds, curve: ThresholdCurve) -> list[Mark]:
    """Draw a bar over the core of each bin's quiet rates, and points for its tails."""
    bins = {
        at: sums for at, sums in enumerate(quiet_sums(thresholds, curve)) if sums.samples * _OUTERMOST >= 1
    }
    if not bins:
        return []
    tails = [[values for values, _ in sums.tails(_OUTERMOST)] for sums in bins.values()]
    at = np.array(list(bins))
    low_mm_s, high_mm_s = np.array([[side[-1] for side in both] for both in tails]).T
    outer_mm_s = [np.concatenate(both) for both in tails]
    centres_deg = np.repeat(BIN_CENTRES_DEG[at], [len(each) for each in outer_mm_s])
    core = f"{1 - 2 * _OUTERMOST:.0%} of the quiet samples"
    return [
        Bars(BIN_EDGES_DEG[at], BIN_EDGES_DEG[at + 1], low_mm_s, high_mm_s, colour=4, label=core),
        Points(centres_deg, np.concatenate(outer_mm_s), size=3, colour=0, label="The others"),
    ]


def network_chart(thresholds: Thresholds, *, averaged: bool = False) -> Chart:
    """Every station's threshold, as in Caamano's Figure 6. A click reports a station."""
    marks: list[Mark] = []
    named = len(thresholds.curves) <= _MOST_NAMED
    for index, (name, curves) in enumerate(thresholds.curves.items()):
        curve = curves[-1 if averaged else 0]
        levels_mm_s, default = (
            curve.levels_mm_s(thresholds.false_alert_probability),
            curve.source == "default",
        )
        label = "Default" if default else "From quiet days"
        if named:
            label = f"{name}, default" if default else name
        levels_mm_s = np.append(levels_mm_s, levels_mm_s[-1])
        colour = index if named else int(default)
        marks.append(
            Line(
                BIN_EDGES_DEG,
                levels_mm_s,
                steps=True,
                dashed=default and named,
                colour=colour,
                key=name,
                label=label,
            )
        )
    return Chart(
        "Thresholds of all stations", [Plot(_ELEVATION, Axis("Threshold", "mm/s", include=[0]), marks)]
    )


def overbound_chart(thresholds: Thresholds, curve: ThresholdCurve, bin_index: int) -> Chart:
    """One bin's folded CDF with its Gaussian and its overbound. Raises if its quiet days are not loaded."""
    tails = overbound_tails(thresholds, curve, bin_index)
    level_mm_s = float(curve.levels_mm_s(thresholds.false_alert_probability)[bin_index])
    inflated = f"Overbound, sigma times {curve.inflation[bin_index]:.2f}"
    marks = [
        Points(tails.rate_mm_s, tails.probability, size=3.5, colour=0, label="Quiet samples"),
        Line(tails.rate_mm_s, tails.gaussian, colour="muted", dashed=True, label="Gaussian", fit=False),
        Line(tails.rate_mm_s, tails.overbound, colour=2, bold=True, label=inflated),
        *(Rule("x", side * level_mm_s, colour="danger", label="Threshold") for side in (1, -1)),
    ]
    title = f"{curve.station}, {BIN_NAMES[bin_index]}"
    plot = Plot(Axis("Slant rate", "mm/s"), Axis("Tail probability", log=True), marks, title=title)
    return Chart(f"Overbound of {title}", [plot])


def bin_table(thresholds: Thresholds, curve: ThresholdCurve, chosen: int | None = None) -> Table:
    """The statistics of each elevation bin."""
    levels_mm_s = curve.levels_mm_s(thresholds.false_alert_probability).tolist()
    bins = zip(
        BIN_NAMES, levels_mm_s, curve.mean_mm_s, curve.sigma_mm_s, curve.inflation, curve.samples, strict=True
    )
    rows: list[list[Cell]] = [[*cells, curve.source if cells[-1] else "default"] for cells in bins]
    tones: list[Tone] = ["ink" if samples else "warning" for samples in curve.samples]
    columns = [
        Column("Elevation"),
        *(Column(label, "mm/s", ".2f") for label in ("Threshold", "Mean", "Sigma")),
        Column("Inflation", format=".2f"),
        Column("Samples"),
        Column("From"),
    ]
    return Table(
        f"Threshold of {curve.station} over {curve.interval_s:g} s", columns, rows, (), tones, chosen
    )


def station_table(thresholds: Thresholds) -> Table:
    """Each curve's source, and its threshold at three elevations."""
    elevations_deg = (10, 30, 70)
    rows: list[list[Cell]] = [
        [
            name, curve.interval_s, curve.source, sum(curve.samples), max(curve.inflation),
            *curve.levels_mm_s(thresholds.false_alert_probability)[elevation_bin(elevations_deg)].tolist(),
        ]
        for name, curves in thresholds.curves.items()
        for curve in curves
    ]  # fmt: skip
    columns = [Column("Station"), Column("Rate over", "s"), Column("From"), Column("Quiet samples")]
    columns += [Column("Largest inflation", format=".2f")]
    return Table(
        "Thresholds", [*columns, *(Column(f"At {at}°", "mm/s", ".1f") for at in elevations_deg)], rows
    )
