"""A chart laid out in a box and painted with a bare QPainter.

No widget or scene takes part, so the same code serves the screen, and a PDF on a worker thread.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from ionodesk.charts.backdrops import paint_map, paint_sky
from ionodesk.charts.legend import Legend
from ionodesk.charts.marks import paint_mark
from ionodesk.charts.projection import PlotMapping, View
from ionodesk.charts.spec import Axis, Chart, Plot, Range
from ionodesk.charts.surface import Area, Surface, pen, text_width, tinted, write
from ionodesk.charts.theme import Theme
from ionodesk.charts.ticks import Ticks, axis_heading, ticks

_LINE_PX = 16
_NUMBER_PX = 34
_RIGHT_PX = 10


@dataclass(frozen=True)
class Placed:
    """One plot of a laid-out chart."""

    area: Area
    legend: Legend
    cell: QRectF
    labels_x: bool


class Drawing:
    """A chart, ready to be laid out at any size and zoom."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self._projections = [PlotMapping(plot) for plot in chart.plots]
        self._x_extent: Range | None = None
        if chart.linked and (extents := [extent for p in self._projections if (extent := p.x_extent())]):
            self._x_extent = min(low for low, _ in extents), max(high for _, high in extents)

    def layout(
        self, box: QRectF, zoom: Mapping[int, tuple[Range, Range | None]] | None = None
    ) -> list[Placed]:
        """Place the plots. `zoom` holds the user's x and y ranges by plot; y is fitted where it is None."""
        plots, columns = self.chart.plots, self.chart.columns
        width = box.width() / columns
        left_px = min(max(_left_margin(plot) for plot in plots), width / 2)
        explained: set[object] = set()
        legends = [Legend(plot, width - 14, explained) for plot in plots]
        labels_x = [not self.chart.linked or plot is plots[-1] for plot in plots]
        feet = [_foot(plot) if labelled else 3 for plot, labelled in zip(plots, labels_x, strict=True)]
        rows = [range(start, min(start + columns, len(plots))) for start in range(0, len(plots), columns)]
        margins = [(max(legends[i].height for i in row), max(feet[i] for i in row)) for row in rows]
        free_px = box.height() - sum(map(sum, margins))
        stretch = sum(plots[row[0]].stretch for row in rows)
        placed, top = [], box.top()
        for row, (head, foot) in zip(rows, margins, strict=True):
            height = max(free_px * plots[row[0]].stretch / stretch, 8)
            for column, index in enumerate(row):
                cell = QRectF(box.left() + column * width, top, width, head + height + foot)
                inset = left_px if _left_margin(plots[index]) > _RIGHT_PX else _RIGHT_PX
                inner = QRectF(cell.left() + inset, top + head, max(width - inset - _RIGHT_PX, 8), height)
                area = self._area(index, inner, *(zoom or {}).get(index, (None, None)))
                placed.append(Placed(area, legends[index], cell, labels_x[index]))
            top += head + height + foot
        return placed

    def _area(self, index: int, box: QRectF, x: Range | None, y: Range | None) -> Area:
        projection = self._projections[index]
        view = View(x, y) if x and y else projection.fitted(self._x_extent, x)
        return Area(projection, projection.shaped(view, box.width(), box.height()), box)


def paint_plots(painter: QPainter, placed: list[Placed], theme: Theme) -> None:
    """Paint a laid-out chart."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for place in placed:
        area = place.area
        surface = Surface(area.projection, area.view, area.box, painter, theme)
        plot = area.projection.plot
        place.legend.paint(painter, place.cell.topLeft() + QPointF(8, 0), theme)
        painter.save()
        painter.setClipRect(area.box, Qt.ClipOperation.IntersectClip)
        if plot.frame in ("map", "sky"):
            (paint_map if plot.frame == "map" else paint_sky)(surface)
        painter.restore()
        if plot.frame not in ("sky", "bare"):
            _paint_axes(surface, place)
        for mark in plot.marks:
            painter.save()
            painter.setClipRect(area.box, Qt.ClipOperation.IntersectClip)
            paint_mark(mark, surface)
            painter.restore()
        _paint_labels(surface)
    painter.restore()


def _paint_labels(surface: Surface) -> None:
    painter = surface.painter
    painter.save()
    painter.setClipRect(surface.box.adjusted(0, -4, 0, 4), Qt.ClipOperation.IntersectClip)
    for box, text, colour in surface.labels:
        painter.fillRect(box, tinted(surface.theme.paper, 0.7))
        write(painter, box, text, colour)
    painter.restore()


def _left_margin(plot: Plot) -> float:
    if plot.frame in ("sky", "bare"):
        return _RIGHT_PX
    labels_px = min(max(map(text_width, plot.y.names), default=_NUMBER_PX), 130)
    return labels_px + 9 + (_LINE_PX if plot.y.label and plot.frame != "map" else 0)


def _foot(plot: Plot) -> float:
    if plot.frame in ("sky", "bare"):
        return 3
    return _LINE_PX * (2 if plot.x.label and plot.frame != "map" else 1) + 4


def _degrees(span: Range, room: float, signs: str) -> Ticks:
    placed = [
        (at, (at + 180) % 360 - 180) for at, _ in ticks(Axis(), *span, room) if signs == "EW" or abs(at) <= 90
    ]
    return [(at, f"{abs(deg):.6g}°{signs[deg < 0] if deg % 180 else ''}") for at, deg in placed]


def _ticks(surface: Surface) -> tuple[Ticks, Ticks]:
    plot, view, box = surface.projection.plot, surface.view, surface.box
    if plot.frame == "map":
        return _degrees(view.x, box.width() / 70, "EW"), _degrees(view.y, box.height() / 50, "NS")
    x_px = max(map(text_width, plot.x.names), default=58 if plot.x.time else 40) + 8
    y_px = 13 if plot.y.names else 26
    return ticks(plot.x, *view.x, box.width() / x_px), ticks(plot.y, *view.y, box.height() / y_px)


def _paint_axes(surface: Surface, place: Placed) -> None:
    painter, theme, box, plot = surface.painter, surface.theme, surface.box, surface.projection.plot
    x_ticks, y_ticks = _ticks(surface)
    xs, ys = surface.plane_px([at for at, _ in x_ticks], [at for at, _ in y_ticks])
    grid = pen(tinted(theme.faint, 0.3) if plot.frame == "map" else theme.grid)
    headed = plot.frame != "map"
    for x, (_, text) in zip(xs, x_ticks, strict=True):
        painter.setPen(grid)
        painter.drawLine(QPointF(x, box.top()), QPointF(x, box.bottom()))
        if place.labels_x:
            width = text_width(text)
            left = min(x - width / 2, place.cell.right() - width - 1)
            write(painter, QRectF(left, box.bottom() + 2, width, _LINE_PX), text, theme.muted)
    labels_left = place.cell.left() + (_LINE_PX if plot.y.label and headed else 0)
    for y, (_, text) in zip(ys, y_ticks, strict=True):
        painter.setPen(grid)
        painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
        label = QRectF(labels_left, y - 7, box.left() - labels_left - 5, 14)
        write(painter, label, text, theme.muted, Qt.AlignmentFlag.AlignRight)
    painter.setPen(pen(theme.faint, 0.8))
    painter.drawLine(box.bottomLeft(), box.bottomRight())
    painter.drawLine(box.bottomLeft(), box.topLeft())
    if headed and place.labels_x:
        below = QRectF(place.cell.left(), box.bottom() + _LINE_PX + 2, place.cell.width(), _LINE_PX)
        write(
            painter,
            below.translated((box.left() - below.left()) / 2, 0),
            axis_heading(plot.x, *surface.view.x),
            theme.muted,
        )
    if headed:
        painter.save()
        painter.translate(place.cell.left() + 3, box.center().y())
        painter.rotate(-90)
        room = max(place.cell.height(), box.height() + 20)
        # Where the heading is too long for the plot, the unit is the part to keep.
        heading = plot.y.heading if text_width(plot.y.heading) <= room or not plot.y.unit else plot.y.unit
        write(painter, QRectF(-room / 2, 0, room, _LINE_PX), heading, theme.muted)
        painter.restore()
