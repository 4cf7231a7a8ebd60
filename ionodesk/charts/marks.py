"""Painting each kind of mark."""

from functools import singledispatch

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPolygonF

from ionodesk.arrays import Floats
from ionodesk.charts import spec
from ionodesk.charts.backdrops import paint_coast
from ionodesk.charts.envelope import envelope
from ionodesk.charts.projection import along, floats, scale_range
from ionodesk.charts.surface import Area, Surface, path, pen, text_width, tinted, write
from ionodesk.charts.theme import scale_colours

_CROWD = 80
_SHORT_LINE = 500
_NOISY_PX = 2500
_MANY_POINTS = 1500
_MANY_CELLS = 20_000
_SHAPES = {
    "square": ((-0.45, -0.45), (0.45, -0.45), (0.45, 0.45), (-0.45, 0.45)),
    "triangle": ((0, -0.65), (0.6, 0.45), (-0.6, 0.45)),
    "diamond": ((0, -0.62), (0.62, 0), (0, 0.62), (-0.62, 0)),
}


@singledispatch
def paint_mark(mark: spec.Mark, surface: Surface) -> None:
    """Paint one mark; the caller clips."""
    raise TypeError(f"{type(mark).__name__} is no kind of mark")


def line_px(line: spec.Line, area: Area) -> tuple[Floats, Floats]:
    """The pixels through which a line is drawn."""
    x, y = area.projection.forward(line.x, line.y)
    if area.projection.rises(line) and not area.projection.plot.x.log:
        x, y = envelope(x, y, *area.view.x, max(int(area.box.width()), 1))
    if area.projection.plot.frame == "map":  # Do not draw back across the whole map at its seam.
        seams = np.flatnonzero(np.abs(np.diff(x)) > 180) + 1
        x, y = np.insert(x, seams, np.nan), np.insert(y, seams, np.nan)
    if line.steps:
        x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    return area.plane_px(x, y)


def bars_px(bars: spec.Bars, area: Area) -> tuple[Floats, Floats, Floats, Floats]:
    """Left, right, bottom and top in pixels."""
    left, right, bottom, top = np.broadcast_arrays(floats(bars.left), bars.right, bars.bottom, bars.top)
    (left_px, bottom_px), (right_px, top_px) = area.px(left, bottom), area.px(right, top)
    return left_px, right_px, np.where(bottom == 0, np.fmin(bottom_px, area.box.bottom()), bottom_px), top_px


def edges_px(heatmap: spec.Heatmap, area: Area) -> tuple[Floats, Floats]:
    """The cells' edges in pixels. On a map they move together, so that no seam splits them."""
    x, y = area.projection.forward(heatmap.x_edges, heatmap.y_edges)
    return area.plane_px(np.unwrap(x, period=360) if area.projection.plot.frame == "map" else x, y)


@paint_mark.register
def _line(line: spec.Line, surface: Surface) -> None:
    x, y = line_px(line, surface)
    if not len(x):
        return
    painter, colour = surface.painter, surface.colour(line.colour)
    # Wide pens cost ten times as much, which tells on one long line or on a crowd of short ones.
    long = len(x) > _SHORT_LINE or (len(surface.projection.plot.marks) > _CROWD and not line.bold)
    stroke = pen(colour, (2.2 if line.bold else 1.4) / (1.4 if long else 1), dashed=line.dashed)
    if long and surface.on_screen:
        stroke.setWidthF(1.0)
        stroke.setCosmetic(True)
    if (
        long
        and surface.on_screen
        and surface.projection.rises(line)
        and np.nansum(np.abs(np.diff(y))) > _NOISY_PX
    ):
        _fill_columns(x, y, QColor(colour), surface)
    else:
        shape = path(x, y)
        painter.strokePath(shape, stroke)
        # The quick pen is one device pixel wide: too faint on a dense screen unless it is doubled.
        if stroke.isCosmetic() and (scale := painter.device().devicePixelRatioF()) >= 1.5:
            for step in (QPointF(1 / scale, 0), QPointF(0, 1 / scale)):
                painter.strokePath(shape.translated(step), stroke)
    # A sample between two gaps has no length, and would vanish.
    step_px = np.pad(np.hypot(np.diff(x), np.diff(y)), 1, constant_values=np.nan)
    gaps = np.flatnonzero(np.isnan(step_px))
    run_px = np.add.reduceat(np.nan_to_num(step_px), gaps)[:-1]
    lone = gaps[:-1][(run_px < 1) & np.isfinite(x + y)[gaps[:-1]]]
    _dots(painter, x[lone], y[lone], QColor(colour), 2.5)


def _fill_columns(x: Floats, y: Floats, colour: QColor, surface: Surface) -> None:
    """A noisy curve as the pixels that it covers in each column: stroking it would take ten times as long."""
    box, scale = surface.box, surface.painter.device().devicePixelRatioF()
    width, height = int(box.width() * scale) + 1, int(box.height() * scale) + 1
    column, row = (x - box.left()) * scale, (y - box.top()) * scale
    # The curve where it crosses from one column to the next belongs to both.
    edges = np.arange(width + 1.0)
    crossing = np.interp(edges, column, row, left=np.nan, right=np.nan)
    top, bottom = np.fmin(crossing[:-1], crossing[1:]), np.fmax(crossing[:-1], crossing[1:])
    inside = (column >= 0) & (column < width)
    with np.errstate(invalid="ignore"):
        np.fmin.at(top, column[inside].astype(int), row[inside])
        np.fmax.at(bottom, column[inside].astype(int), row[inside])
    first = np.clip(np.nan_to_num(top - scale / 2, nan=height) + 0.5, 0, height).astype(np.int16)
    last = np.clip(np.nan_to_num(bottom + scale / 2, nan=-1) + 0.5, 0, height).astype(np.int16)
    rows = np.arange(first.min(), last.max(), dtype=np.int16)[:, None]
    if len(rows):
        pixels = ((rows >= first) & (rows < last)) * np.uint32(colour.rgba())
        image = QImage(pixels.data, width, len(rows), QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(scale)
        surface.painter.drawImage(box.topLeft() + QPointF(0, first.min() / scale), image)


def _dots(painter: QPainter, x: Floats, y: Floats, colour: QColor, size: float) -> None:
    if len(x):
        stroke = pen(colour, size)
        stroke.setCapStyle(Qt.PenCapStyle.SquareCap)
        painter.setPen(stroke)
        painter.drawPointsNp(np.ascontiguousarray(x), np.ascontiguousarray(y))  # type: ignore[arg-type]


def paint_symbol(painter: QPainter, points: spec.Points, at: QPointF, colour: QColor, size: float) -> None:
    """Paint one symbol, in a plot or in its legend."""
    shape = QPainterPath()
    if points.symbol == "circle":
        shape.addEllipse(at, size / 2, size / 2)
    elif points.symbol == "cross":
        for slant in (QPointF(size / 2, size / 2), QPointF(size / 2, -size / 2)):
            shape.moveTo(at - slant)
            shape.lineTo(at + slant)
    else:
        shape.addPolygon(QPolygonF([at + QPointF(dx, dy) * size for dx, dy in _SHAPES[points.symbol]]))
        shape.closeSubpath()
    if points.hollow or points.symbol == "cross":
        painter.strokePath(shape, pen(colour, 1.4))
    else:
        painter.fillPath(shape, colour)


@paint_mark.register
def _points(points: spec.Points, surface: Surface) -> None:
    painter, box = surface.painter, surface.box.adjusted(-8, -8, 8, 8)
    x, y = surface.px(points.x, points.y)
    _error_bars(points, surface)
    shown = np.flatnonzero((x >= box.left()) & (x <= box.right()) & (y >= box.top()) & (y <= box.bottom()))
    crowded = len(shown) > _MANY_POINTS
    if crowded:  # Keep one to each spot: the others would be hidden anyway.
        spots = np.full((int(box.width() / 2) + 1, int(box.height() / 2) + 1), -1)
        spots[((x[shown] - box.left()) / 2).astype(int), ((y[shown] - box.top()) / 2).astype(int)] = shown
        shown = spots[spots >= 0]
    for colour, group in _by_colour(points, shown, surface):
        if crowded:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            _dots(painter, x[group], y[group], colour, min(points.size, 2.0))
        else:
            for index in group:
                paint_symbol(painter, points, QPointF(x[index], y[index]), colour, points.size)
    for index in shown[:200] if len(points.names) else ():
        name = points.names[index]
        label = QRectF(x[index] + points.size / 2 + 3, y[index] - 7, text_width(name), 13)
        if label.right() > surface.box.right():
            label.moveRight(x[index] - points.size / 2 - 3)
        inside = surface.box.contains(QPointF(x[index], y[index]))
        if inside and not any(label.intersects(other) for other, _, _ in surface.labels):
            surface.labels.append((label, name, surface.theme.ink))


def _by_colour(
    points: spec.Points, shown: "np.typing.NDArray[np.intp]", surface: Surface
) -> "list[tuple[QColor, np.typing.NDArray[np.intp]]]":
    if points.values is None or points.scale is None:
        return [(QColor(surface.colour(points.colour)), shown)]
    low, high = scale_range(points.scale, points.values)
    levels = np.nan_to_num(
        np.round(np.clip((floats(points.values)[shown] - low) / (high - low), 0, 1) * 48), nan=-1
    )
    rgb = scale_colours(np.arange(49) / 48, points.scale.diverging)[:, :3].tolist()
    return [
        (QColor(*rgb[int(level)]) if level >= 0 else QColor(surface.theme.faint), shown[levels == level])
        for level in np.unique(levels)
    ]


def _error_bars(points: spec.Points, surface: Surface) -> None:
    ends = []
    if points.x_bars:
        ends.append([surface.px(end, points.y) for end in points.x_bars])
    if points.y_bars:
        ends.append([surface.px(points.x, end) for end in points.y_bars])
    if len(points.x) > _MANY_POINTS:
        surface.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    for (x0, y0), (x1, y1) in ends:
        # Qt would write a path with no length into a PDF, which readers call a syntax error.
        if (drawn := np.hypot(x1 - x0, y1 - y0) > 0).any():
            bars = path(
                *(np.column_stack([a, b, a * np.nan])[drawn].ravel() for a, b in ((x0, x1), (y0, y1)))
            )
            surface.painter.strokePath(bars, pen(tinted(surface.colour(points.colour), 0.6)))


@paint_mark.register
def _band(band: spec.Band, surface: Surface) -> None:
    (x, low), (_, high) = surface.px(band.x, band.low), surface.px(band.x, band.high)
    whole = np.flatnonzero(np.isfinite(x + low + high))
    for run in np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1):
        outline = path(np.append(x[run], x[run[::-1]]), np.append(low[run], high[run[::-1]]))
        surface.painter.fillPath(outline, tinted(surface.colour(band.colour), 0.2))


@paint_mark.register
def _polygon(polygon: spec.Polygon, surface: Surface) -> None:
    outline = path(*surface.px(polygon.x, polygon.y))
    outline.closeSubpath()
    surface.painter.fillPath(outline, tinted(surface.colour(polygon.colour), 0.16))
    surface.painter.strokePath(outline, pen(surface.colour(polygon.colour), 1.0))


@paint_mark.register
def _bars(bars: spec.Bars, surface: Surface) -> None:
    sides = np.column_stack(bars_px(bars, surface))
    fill = tinted(surface.colour(bars.colour), 0.85)
    for left, right, bottom, top in sides[np.isfinite(sides).all(axis=1)].tolist():
        width = right - left
        surface.painter.fillRect(
            QRectF(left, top, width - 1 if width > 5 else max(width, 1), bottom - top), fill
        )


def _stripe(axis: str, low: float, high: float, surface: Surface) -> QRectF | None:
    plot, box = surface.projection.plot, surface.box
    x, y = surface.plane_px(along(plot.x, [low, high]), along(plot.y, [low, high]))
    if np.isnan(x if axis == "x" else y).any():
        return None
    if axis == "x":
        return QRectF(x[0], box.top(), x[1] - x[0], box.height())
    return QRectF(box.left(), y[1], box.width(), y[0] - y[1])


@paint_mark.register
def _rule(rule: spec.Rule, surface: Surface) -> None:
    if (stripe := _stripe(rule.axis, rule.value, rule.value, surface)) is not None:
        surface.painter.setPen(pen(surface.colour(rule.colour), 1.2, dashed=True))
        surface.painter.drawLine(stripe.topLeft(), stripe.bottomRight())


@paint_mark.register
def _span(span: spec.Stripe, surface: Surface) -> None:
    if (stripe := _stripe(span.axis, span.low, span.high, surface)) is not None:
        surface.painter.fillRect(
            stripe.adjusted(-0.5, -0.5, 0.5, 0.5), tinted(surface.colour(span.colour), 0.13)
        )


@paint_mark.register
def _heatmap(heatmap: spec.Heatmap, surface: Surface) -> None:
    painter = surface.painter
    x, y = edges_px(heatmap, surface)
    box = QRectF(QPointF(x[0], y[-1]), QPointF(x[-1], y[0])).intersected(surface.box)
    if box.isEmpty() or not heatmap.values.size:
        return
    low, high = scale_range(heatmap.scale, heatmap.values)
    colours = scale_colours(np.clip((heatmap.values - low) / (high - low), 0, 1), heatmap.scale.diverging)
    painter.setClipRect(box, Qt.ClipOperation.IntersectClip)
    if np.isnan(heatmap.values).any():
        painter.setPen(pen(surface.theme.faint, 0.6))
        starts = np.arange(box.left() - box.height(), box.right(), 7)
        painter.drawLines([QLineF(at, box.bottom(), at + box.height(), box.top()) for at in starts])
    if surface.on_screen or heatmap.values.size > _MANY_CELLS:
        columns = np.searchsorted(x[1:-1], np.linspace(box.left(), box.right(), int(box.width()) + 1))
        rows = np.searchsorted(-y[1:-1], -np.linspace(box.top(), box.bottom(), int(box.height()) + 1))
        pixels = np.ascontiguousarray(colours.view(np.uint32)[..., 0][rows][:, columns])
        painter.drawImage(
            box, QImage(pixels.data, len(columns), len(rows), QImage.Format.Format_RGBA8888).copy()
        )
    else:
        for row, column in np.argwhere(~np.isnan(heatmap.values)):
            cell = QRectF(QPointF(x[column], y[row + 1]), QPointF(x[column + 1] + 0.2, y[row] + 0.2))
            painter.fillRect(cell, QColor(*colours[row, column].tolist()))
    if surface.projection.plot.frame == "map":
        paint_coast(surface)
    if len(heatmap.texts) and np.min(-np.diff(y)) >= 12 and np.min(np.diff(x)) >= 14:
        for row, column in np.ndindex(heatmap.values.shape):
            cell = QRectF(QPointF(x[column], y[row + 1]), QPointF(x[column + 1], y[row]))
            text, (red, green, blue, filled) = heatmap.texts[row][column], colours[row, column].tolist()
            if text and cell.intersects(box) and text_width(text) <= cell.width() - 2:
                contrast = "#111111" if 3 * red + 6 * green + blue > 1350 else "#ffffff"
                write(painter, cell, text, contrast if filled else surface.theme.muted)


@paint_mark.register
def _arrow(arrow: spec.Arrow, surface: Surface) -> None:
    x, y = surface.px(arrow.x, arrow.y)
    tail, tip = QPointF(x[0], y[0]), QPointF(x[1], y[1])
    length = QLineF(tail, tip).length()
    if not length > 0:
        return
    back = (tail - tip) * (min(11, length) / length)
    side = QPointF(-back.y(), back.x()) * 0.45
    surface.painter.setPen(pen(surface.colour(arrow.colour), 2.0))
    surface.painter.drawLine(tail, tip + back * 0.9)
    head = QPainterPath()
    head.addPolygon(QPolygonF([tip, tip + back + side, tip + back - side]))
    surface.painter.fillPath(head, QColor(surface.colour(arrow.colour)))


@paint_mark.register
def _text(text: spec.Text, surface: Surface) -> None:
    (x,), (y,) = surface.px(text.x, text.y)
    box, width = surface.box, text_width(text.text) + 6
    if box.adjusted(-1, -1, 1, 1).contains(QPointF(x, y)):
        left = max(box.left(), min(x - width / 2, box.right() - width))
        label = QRectF(left, max(y - 18, box.top()), width, 14)
        surface.labels.append((label, text.text, surface.colour(text.colour)))
