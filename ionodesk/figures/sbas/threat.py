"""The undersampled threat table as heat maps and rows, and the fit behind one of its cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from ionodesk.arrays import Floats
from ionodesk.charts.content import Cell as TableCell
from ionodesk.charts.content import Column, Fact, Facts, Table
from ionodesk.charts.spec import Axis, Chart, ColourScale, Heatmap, Line, Mark, Plot, Points, Polygon
from ionodesk.figures.sbas.places import (
    LAT_COLUMN,
    LON_COLUMN,
    map_axes,
    metres,
    place_text,
    time_text,
)
from ionodesk.gnss.shell import SHELL_RADIUS_M, shell_point_deg
from ionodesk.sbas.bands import square_deg
from ionodesk.sbas.points import PiercePoints
from ionodesk.sbas.table import Cell, ThreatTable
from ionodesk.sbas.threat import CellEvidence
from ionodesk.study.steps.sbas import UndersampledThreat

_RADIUS, _RCM = Axis("Fit radius", "km"), Axis("RCM")
_NO_USERS = "Every station is a monitor, so no dense network acts as users."


def worst_cell(table: ThreatTable) -> Cell:
    """The cell of the largest residual."""
    return max(table.witnesses, key=lambda cell: table.witnesses[cell].rank, default=(0, 0))


def _count_text(count: int) -> str:
    return f"{count}" if count < 1000 else f"{count / 1e3:.0f}k" if count < 999_500 else f"{count / 1e6:.0f}M"


def threat_maps(threat: UndersampledThreat, chosen: Cell | None = None, *, counts: bool = False) -> Chart:
    """The largest residual, or the count, beside sigma_undersampled. A click reports (RCM, radius)."""
    table = threat.table
    sigma_m, own = table.sigma_undersampled_m(threat.min_samples), table.supported(threat.min_samples)

    def plot(values: Floats, label: str, unit: str, texts: list[list[str]]) -> Plot:
        scale = ColourScale(
            label, unit, (0, float(np.ceil(2 * np.fmax.reduce(values, None, initial=0.5)) / 2))
        )
        written = np.where(np.isnan(values), "", texts).T.tolist()
        marks: list[Mark] = [Heatmap(table.radius_edges_km, table.rcm_edges, values.T, scale, texts=written)]
        if chosen:
            x, y = table.radius_edges_km[chosen[0] :], table.rcm_edges[chosen[1] :]
            marks.append(Line(x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], colour="danger", bold=True))
        return Plot(_RADIUS, _RCM, marks)

    if counts:
        texts = [[_count_text(count) for count in row] for row in table.samples.tolist()]
        left = plot(
            np.log10(np.where(table.samples > 0, table.samples, np.nan)), "log10 of samples", "", texts
        )
    else:
        left = plot(
            table.max_residual_m, "Largest residual", "m", np.char.mod("%.1f", table.max_residual_m).tolist()
        )
    texts = np.where(own, np.char.mod("%.1f", sigma_m), "*").tolist()
    right = replace(plot(sigma_m, "σ undersampled", "m", texts), title="* From a worse geometry")
    return Chart("The undersampled threat model", [left, right], columns=2)


def threat_cells(threat: UndersampledThreat, chosen: Cell | None = None) -> Table:
    """Every cell, with its count of samples and the sample behind it."""
    table, sigma_m = threat.table, threat.table.sigma_undersampled_m(threat.min_samples)
    cells = [(radius, rcm) for radius, rcm in np.ndindex(table.samples.shape)]
    rows: list[list[TableCell]] = []
    for cell in cells:
        one = table.witnesses.get(cell)
        unknown = "no data: not monitored" if np.isnan(sigma_m[cell]) else "no data: from a worse geometry"
        behind: list[TableCell] = [None, None, unknown]
        if one:
            behind = [one.time_s, place_text(one.igp_lat_deg, one.igp_lon_deg), one.case]
        values = (
            table.radius_edges_km[cell[0]],
            table.rcm_edges[cell[1]],
            table.samples[cell],
            table.max_residual_m[cell],
            sigma_m[cell],
        )
        rows.append([*(value.item() for value in values), *behind])
    columns = [
        Column("Radius from", "km", ".0f"),
        Column("RCM from", "", ".2f"),
        Column("Samples"),
        Column("Residual", "m", ".2f"),
        Column("σ unders.", "m", ".2f"),
        Column("Epoch", format="time"),
        Column("Grid point"),
        Column("Case"),
    ]
    return Table(
        "The undersampled threat table",
        columns,
        rows,
        keys=cells,
        selected=chosen,
        tones=["ink" if cell in table.witnesses else "muted" for cell in cells],
    )


def threat_matrix(threat: UndersampledThreat, *, counts: bool = False) -> Table:
    """sigma_undersampled, or the counts of samples, with a row for each radius and a column for each RCM."""
    table = threat.table
    values = table.samples if counts else table.sigma_undersampled_m(threat.min_samples)
    what = "Samples" if counts else "σ undersampled (m), a dash where there is no evidence,"
    columns = [Column(f"{edge:g}", format=".4g" if counts else ".2f") for edge in table.rcm_edges[:-1]]
    return Table(
        f"{what} by the lower edges of fit radius and of RCM",
        [Column("Radius", "km", ".0f"), *columns],
        [[km, *row] for km, row in zip(table.radius_edges_km[:-1].tolist(), values.tolist(), strict=True)],
    )


def threat_facts(threat: UndersampledThreat) -> Facts:
    """The table in a few figures."""
    table, sigma_m = threat.table, threat.table.sigma_undersampled_m(threat.min_samples)
    idle = threat.deprivation.network and threat.network is not None and not len(threat.network.users)
    return Facts(
        [
            Fact("Storm days", str(len(table.days) or "not dated")),
            Fact("Largest residual", metres(np.fmax.reduce(table.max_residual_m, axis=None))),
            Fact("Largest σ undersampled", metres(np.fmax.reduce(sigma_m, axis=None))),
            Fact(
                f"σ rate, {table.broadcast_s:g} s",
                metres(table.sigma_rate_m),
                "ink" if table.change_samples else "warning",
            ),
        ],
        f"The table has {table.samples.sum():,} samples, in {np.count_nonzero(table.samples)} of its "
        f"{table.samples.size} cells.",
        list(filter(None, [threat.caveat, _NO_USERS if idle else ""])),
    )


def witness_text(table: ThreatTable, cell: Cell) -> str:
    """A cell and the sample behind it, in a sentence."""
    (low_km, high_km), (low, high) = table.radius_edges_km[cell[0] :][:2], table.rcm_edges[cell[1] :][:2]
    name = f"Radius {low_km:g} to {high_km:g} km, RCM {low:g} to {high:g}"
    one = table.witnesses.get(cell)
    if one is None:
        return (
            f"{name}: this cell has no data. It takes the σ of a worse geometry. "
            "If there is none, its fits are not monitored."
        )
    return (
        f"{name}: {table.samples[cell]:,} samples. The largest residual is {one.residual_m:+.2f} m, at "
        f"{place_text(one.igp_lat_deg, one.igp_lon_deg)}, {time_text(one.time_s)} "
        f"({', '.join(filter(None, (one.case, one.user)))})."
    )


def evidence_map(evidence: CellEvidence) -> Chart:
    """The grid point, its square and fit radius, and the pierce points used and withheld."""
    one = evidence.witness
    arc_m = 2 * SHELL_RADIUS_M * np.arcsin(evidence.radius_km * 1e3 / (2 * SHELL_RADIUS_M))
    turn = np.linspace(0, 2 * np.pi, 91)
    ring_lat, ring_lon = shell_point_deg(
        one.igp_lat_deg, one.igp_lon_deg, arc_m * np.column_stack([np.sin(turn), np.cos(turn)])
    )
    south, north, west, east = square_deg(one.igp_lat_deg, one.igp_lon_deg)

    def points(shown: PiercePoints, **style: Any) -> list[Mark]:
        tips = [f"{shown.name(row)} {shown.delay_m[row]:.2f} m".strip() for row in range(len(shown))]
        return [Points(shown.lon_deg, shown.lat_deg, tips=tips, **style)] if tips else []

    marks = [
        Polygon([west, east, east, west], [south, south, north, north], colour="warning"),
        Line(ring_lon, ring_lat, dashed=True, colour="muted", label="Fit radius"),
        *points(evidence.used, colour=0, label="Used"),
        *points(evidence.withheld, colour="muted", hollow=True, label="Withheld"),
        *points(evidence.users, colour="warning", label="Users"),
        *points(
            evidence.users.take(np.array([np.abs(evidence.residual_m).argmax()])),
            colour="danger",
            symbol="diamond",
            size=10,
            label="Worst",
        ),
        Points([one.igp_lon_deg], [one.igp_lat_deg], symbol="cross", colour="ink", size=8),
    ]
    title = f"{place_text(one.igp_lat_deg, one.igp_lon_deg)}, {time_text(one.time_s)}"
    plot = Plot(*map_axes(ring_lat, ring_lon, 1.0), marks, title=title, frame="map")
    return Chart(f"The fit behind a residual of {one.residual_m:+.2f} m: {one.case}", [plot])


def evidence_table(evidence: CellEvidence) -> Table:
    """The withheld pierce points in the grid point's square, worst first."""
    users = evidence.users
    rows = [
        (
            users.name(row) or None,
            *(
                float(values[row])
                for values in (users.lat_deg, users.lon_deg, users.delay_m, evidence.residual_m)
            ),
        )
        for row in np.argsort(-np.abs(evidence.residual_m), kind="stable")
    ]
    columns = [
        Column("User"),
        LAT_COLUMN,
        LON_COLUMN,
        Column("Delay", "m", ".2f"),
        Column("Residual", "m", "+.2f"),
    ]
    return Table(f"Withheld pierce points: {evidence.witness.case}", columns, rows)
