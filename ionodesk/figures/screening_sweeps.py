"""Screenings side by side: by satellites lost, slope and distance, and case against case."""

from collections.abc import Sequence

import numpy as np

from ionodesk.charts.content import Cell, Column, Table
from ionodesk.charts.spec import TIME, Axis, Chart, Line, Plot, Points
from ionodesk.figures.screening import metres, through_time
from ionodesk.figures.screening_words import check_fact
from ionodesk.gbas.sweeps import AvailabilitySweep, Factors
from ionodesk.study.case_differences import differing_settings
from ionodesk.study.steps.screening import CaseResult
from ionodesk.wording import percent_down


def lost_chart(by_lost: Sequence[Factors]) -> Chart:
    """Chart the inflation of sigma_vig and sigma_pr_gnd with one, two and three satellites lost.

    It follows Rungruengwajiake (2017), Figure 5.
    """
    plots = [
        Plot(
            TIME,
            Axis(label, "×", include=(1, 1.1)),
            [
                through_time(f.times_s, getattr(f, name), f"{f.lost} lost", f.lost - 1)
                for f in reversed(by_lost)
            ],
        )
        for label, name in (("Factor on σ_vig", "sigma_vig_factor"), ("Factor on σ_pr_gnd", "ground_factor"))
    ]
    return Chart("Common inflation with one, two and three satellites lost, at the points only", plots)


def lost_table(by_lost: Sequence[Factors]) -> Table:
    """How often each factor is needed."""
    shares = ("Epochs with σ_vig inflated", "Epochs with σ_pr_gnd inflated", "Availability")
    columns = [Column("Lost"), *(Column(label, "%", ".2f") for label in shares)]
    rows = [(f.lost, *(100 * share for share in (*f.shares, f.availability))) for f in by_lost]
    return Table("Common inflation by satellites lost, at the points only", columns, rows)


def slope_chart(sweep: AvailabilitySweep) -> Chart:
    """Availability against the threat's steepest slope."""
    return _sweep_chart(
        "Availability against the threat's slope", Axis("Steepest slant slope", "mm/km"), sweep
    )


def distance_chart(sweep: AvailabilitySweep) -> Chart:
    """Availability against the distance of the first evaluation point, or the largest of a service."""
    return _sweep_chart(
        "Availability against distance",
        Axis("Maximum distance" if sweep.service else "Distance from the ground station", "km"),
        sweep,
    )


def comparison_table(results: Sequence[CaseResult]) -> Table:
    """Give each case a column: its availability first, and then only the settings that differ."""
    described = [_described(result) for result in results]
    rows = [(label, *(one[label] for one in described)) for label in described[0]]
    settings = [(label, *texts) for label, texts in differing_settings([each.case for each in results])]
    rows[2:2] = settings
    return Table("The cases side by side", [Column(""), *(Column(r.case.name) for r in results)], rows)


def comparison_chart(results: Sequence[CaseResult]) -> Chart:
    """Chart VPL and MIEV of each case from its own start, since the cases need not share a date."""
    elapsed = Axis("Time from the start", "h")
    plots = [
        Plot(
            elapsed,
            Axis(label, "m", include=(0,)),
            [
                through_time(
                    (r.screening.times_s - r.start_s) / 3600, r.screening.column(name), r.case.name, colour
                )
                for colour, r in enumerate(results)
            ],
        )
        for label, name in (("VPL after", "vpl_broadcast_m"), ("MIEV before", "miev_m"))
    ]
    return Chart("VPL after and MIEV before inflation, each case at its first point", plots)


def _sweep_chart(title: str, axis: Axis, sweep: AvailabilitySweep) -> Chart:
    shares = 100 * np.array(sweep.availability)
    own = [shares[sweep.values.index(sweep.own)]]
    marks = [
        Line(sweep.values, shares, label="Availability"),
        Points(sweep.values, shares, label="Availability"),
        Points([sweep.own], own, label="This case", colour=1, size=12, hollow=True),
    ]
    label = "Availability" if sweep.service else "Availability, points only"
    title += " for the service" if sweep.service else ", at the points only"
    return Chart(title, [Plot(axis, Axis(label, "%", include=(99, 100)), marks)])


def _described(result: CaseResult) -> dict[str, Cell]:
    screening, served = result.screening, result.service
    weighted = percent_down(served.overall.weighted) if served else "points only: must not be broadcast"
    return {
        "Availability with outages": weighted,
        "Availability, all in service": percent_down(screening.availability),
        "Independent check": check_fact(served.check).value if served else "none",
        "Worst MIEV": f"{metres(screening.largest('miev_m'))} at {screening.setup.points[0].label}",
        "Epochs inflated": f"{screening.inflated_epochs:,} of {len(screening.epochs):,}",
    }
