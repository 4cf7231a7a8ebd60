"""The numbers behind a chart or a table, for CSV and the clipboard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from ionodesk.charts import spec
from ionodesk.charts.content import Cell, Column, Content, Table
from ionodesk.charts.projection import corners, floats
from ionodesk.formats.csv_export import write_csv

_CHART_HEADER = (
    "plot",
    "series",
    "x_axis",
    "y_axis",
    "x",
    "y",
    "x_low",
    "x_high",
    "y_low",
    "y_high",
    "value",
    "name",
)


def numbers(
    content: spec.Chart | Table, *, synthetic: bool = False
) -> tuple[list[str], Iterator[list[Cell]]]:
    """A header and rows in full precision. A chart gives every sample, not the thinned curve."""
    if isinstance(content, Table):
        header = [column.heading for column in content.columns]
        rows = (
            [c.exported(cell) for c, cell in zip(content.columns, row, strict=True)] for row in content.rows
        )
    else:
        header = list(_CHART_HEADER)
        rows = (row for index, plot in enumerate(content.plots) for row in _plot_rows(plot, index))
    if content.caveats:
        header, rows = [*header, "caveats"], ([*row, " ".join(content.caveats)] for row in rows)
    return ([*header, "data"], ([*row, "synthetic"] for row in rows)) if synthetic else (header, rows)


def with_caveats(content: Content, caveats: Sequence[str]) -> Content:
    """The content with further sentences that go wherever its numbers do."""
    if caveats and isinstance(content, spec.Chart | Table):
        return replace(content, caveats=(*content.caveats, *caveats))
    return content


def save_numbers(path: Path, content: spec.Chart | Table, *, synthetic: bool = False) -> None:
    """Write `numbers` as CSV."""
    write_csv(path, *numbers(content, synthetic=synthetic))


def _plot_rows(plot: spec.Plot, index: int) -> Iterator[list[Cell]]:
    for mark in plot.marks:
        scale = getattr(mark, "scale", None)
        series = mark.label or (spec.Axis(scale.label, scale.unit).heading if scale else "")
        lead: list[Cell] = [plot.title or index + 1, series, plot.x.heading, plot.y.heading]
        columns = _columns(mark)
        count = max(map(len, columns.values()))
        cells = [
            [_cell(plot, name, value) for value in columns.get(name, [])] or [None] * count
            for name in _CHART_HEADER[len(lead) :]
        ]
        for row in zip(*cells, strict=True):
            yield [*lead, *row]


def _cell(plot: spec.Plot, column: str, value: Cell) -> Cell:
    axis = {"x": plot.x, "y": plot.y}.get(column[0])
    if axis and axis.names and isinstance(value, float) and np.isfinite(value) and len(column) == 1:
        return axis.names[round(value)] if 0 <= round(value) < len(axis.names) else value
    return Column("", format="time").exported(value) if axis and axis.time else value


def _columns(mark: spec.Mark) -> dict[str, list[Cell]]:
    by_name: dict[str, spec.Values | float]
    match mark:
        case spec.Points():
            by_name = {"x": mark.x, "y": mark.y}
            by_name |= dict(zip(("x_low", "x_high"), mark.x_bars or (), strict=False))
            by_name |= dict(zip(("y_low", "y_high"), mark.y_bars or (), strict=False))
            by_name |= {} if mark.values is None else {"value": mark.values}
        case spec.Band():
            by_name = {"x": mark.x, "y_low": mark.low, "y_high": mark.high}
        case spec.Bars():
            by_name = {"x_low": mark.left, "x_high": mark.right, "y_low": mark.bottom, "y_high": mark.top}
        case spec.Heatmap():
            x, y = floats(mark.x_edges), floats(mark.y_edges)
            row, column = (
                np.array(list(product(range(len(y) - 1), range(len(x) - 1))), dtype=int).reshape(-1, 2).T
            )
            by_name = {"x_low": x[column], "x_high": x[column + 1], "y_low": y[row], "y_high": y[row + 1]}
            by_name |= {"x": (x[column] + x[column + 1]) / 2, "y": (y[row] + y[row + 1]) / 2}
            by_name["value"] = mark.values.ravel()
        case _:
            by_name = dict(zip("xy", corners(mark), strict=True))
    arrays = np.broadcast_arrays(*map(floats, by_name.values()))
    columns: dict[str, list[Cell]] = {
        name: array.tolist() for name, array in zip(by_name, arrays, strict=True)
    }
    if isinstance(mark, spec.Points):
        columns["name"] = list(mark.names if len(mark.names) else mark.tips)
    elif isinstance(mark, spec.Heatmap):
        columns["name"] = [text for texts in mark.texts for text in texts]
    elif isinstance(mark, spec.Text):
        columns["name"] = [mark.text]
    return columns
