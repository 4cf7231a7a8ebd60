"""A chart on screen: pan and zoom by pyqtgraph's view boxes, a read-out, handles and a time cursor."""

from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPixmap, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QGraphicsView

from ionodesk.charts.drawing import Drawing, Placed, paint_plots
from ionodesk.charts.picking import Pick, pick
from ionodesk.charts.spec import Chart, Range
from ionodesk.charts.surface import pen, text_width, tinted, write
from ionodesk.ui.style import theme

_CLICK_PX = 4
_LEFT = Qt.MouseButton.LeftButton
_KEYS = {
    Qt.Key.Key_Left: (-0.15, 0, 1), Qt.Key.Key_Right: (0.15, 0, 1), Qt.Key.Key_Up: (0, 0.15, 1),
    Qt.Key.Key_Down: (0, -0.15, 1), Qt.Key.Key_Plus: (0, 0, 0.7), Qt.Key.Key_Equal: (0, 0, 0.7),
    Qt.Key.Key_Minus: (0, 0, 1 / 0.7),
}  # fmt: skip


class ChartView(pg.GraphicsView):  # type: ignore[misc]
    """Drag pans, the wheel zooms, a double click fits; so do the arrows, plus, minus and Home."""

    clicked = Signal(Pick)
    dragged = Signal(Pick, bool)
    """A handle's key with its new place, and whether it was let go."""
    spanned = Signal(int, float, float)
    """A plot, and the ends of a stretch of its x axis that was dragged over with Shift."""
    faulted = Signal(object)

    def __init__(self) -> None:
        super().__init__(background=None)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setCacheMode(QGraphicsView.CacheModeFlag.CacheNone)
        self.setMinimumSize(80, 50)
        self.zoom: dict[int, tuple[Range, Range | None]] = {}
        self.placed: list[Placed] = []
        self.drawing: Drawing | None = None
        self._boxes: list[pg.ViewBox] = []
        self._picture: tuple[object, QPixmap] | None = None
        self._cursor_s: float | None = None
        self._faded = False
        self._hover: tuple[QPointF, Pick] | None = None
        self._press: tuple[QPointF, Pick] | None = None
        self._gesture = ""

    def show_drawing(self, drawing: Drawing | None) -> None:
        """Show another chart. The zoom stays while the title and the axes do."""
        if not (drawing and self.drawing and _identity(drawing.chart) == _identity(self.drawing.chart)):
            self.zoom, self._press, self._hover, self._gesture = {}, None, None, ""
        self.drawing = drawing
        self.setAccessibleName(drawing.chart.title if drawing else "")
        self._lay_out()

    def set_time_cursor(self, time_s: float | None) -> None:
        """Mark a time on every time axis."""
        self._cursor_s = time_s
        self.viewport().update()

    def set_faded(self, faded: bool) -> None:
        """Pale the chart, for as long as it is stale."""
        self._faded = faded
        self.viewport().update()

    def zoom_to(self, x: Range | None) -> None:
        """Show a stretch of x in every plot; with None, everything."""
        self.zoom = dict.fromkeys(range(len(self.placed)), (x, None)) if x else {}
        self._lay_out()

    def _lay_out(self) -> None:
        box = QRectF(0, 0, max(self.width(), 80), max(self.height(), 50))
        self.placed = self.drawing.layout(box, self._held_views()) if self.drawing else []
        while len(self._boxes) < len(self.placed):
            self._boxes.append(added := pg.ViewBox(enableMenu=False, defaultPadding=0))
            added.disableAutoRange()
            added.sigRangeChangedManually.connect(self._moved)
            self.addItem(added)
        for index, view_box in enumerate(self._boxes):
            view_box.setVisible(index < len(self.placed))
        for view_box, place in zip(self._boxes, self.placed, strict=False):
            plot, view = place.area.projection.plot, place.area.view
            view_box.setGeometry(place.area.box)
            view_box.setMouseEnabled(plot.frame != "bare", plot.frame != "bare" and not plot.x.time)
            view_box.setRange(xRange=view.x, yRange=view.y, padding=0)
            view_box.updateMatrix()
        self._picture = None
        self.viewport().update()

    def _held_views(self) -> dict[int, tuple[Range, Range | None]]:
        if self._gesture != "handle":
            return self.zoom
        # Axes that refitted under a dragged handle would run away from the mouse.
        return {index: (place.area.view.x, place.area.view.y) for index, place in enumerate(self.placed)}

    def _moved(self) -> None:
        for index, (view_box, place) in enumerate(zip(self._boxes, self.placed, strict=False)):
            x, y = (tuple(map(float, span)) for span in view_box.viewRange())
            if (x, y) != (place.area.view.x, place.area.view.y):
                self._zoom_plot(index, (x[0], x[1]), (y[0], y[1]))
                break
        self._lay_out()

    def _zoom_plot(self, index: int, x: Range, y: Range) -> None:
        plot = self.placed[index].area.projection.plot
        if any(not 1e-9 * max(abs(low), 1e-6) < high - low < 1e12 for low, high in (x, y)):
            return
        if plot.frame == "map" and (y[1] - y[0] > 400 or abs(sum(y)) > 180):
            return
        if self.drawing and self.drawing.chart.linked:
            self.zoom = {other: (x, self.zoom.get(other, (x, None))[1]) for other in range(len(self.placed))}
        self.zoom[index] = (x, None if plot.x.time else y)

    def _pick(self, at: QPointF) -> Pick | None:
        for index, place in enumerate(self.placed):
            if place.area.box.adjusted(-3, -3, 3, 3).contains(at):
                return pick(index, place.area, at.x(), at.y())
        return None

    def _carried(self, pressed: Pick, at: QPointF) -> Pick:
        x, y = self.placed[pressed.plot].area.value_at(at.x(), at.y())
        return replace(pressed, x=x, y=y)

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        """The chart, painted once for each layout and theme."""
        look = (theme(), self.devicePixelRatioF())
        if self._picture is None or self._picture[0] != look:
            pixmap = QPixmap(self.size() * look[1])
            pixmap.setDevicePixelRatio(look[1])
            pixmap.fill(QColor(look[0].paper))
            self._picture = (look, pixmap)
            try:
                with QPainter(pixmap) as offscreen:
                    paint_plots(offscreen, self.placed, look[0])
            except Exception as error:  # One that left a paint event would crash Qt.
                pixmap.fill(QColor(look[0].paper))
                self.faulted.emit(error)
        painter.drawPixmap(0, 0, self._picture[1])

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        """The time cursor, a span being dragged, and the read-out."""
        colours = theme()
        for place in self.placed:
            box = place.area.box
            if self._cursor_s is not None and place.area.projection.plot.x.time:
                x_px = float(place.area.plane_px(self._cursor_s, 0)[0])
                if box.left() <= x_px <= box.right():
                    painter.setPen(pen(tinted(colours.ink, 0.55)))
                    painter.drawLine(QPointF(x_px, box.top()), QPointF(x_px, box.bottom()))
            if self._gesture == "span" and self._press and self._hover:
                stripe = QRectF(
                    QPointF(self._press[0].x(), box.top()), QPointF(self._hover[0].x(), box.bottom())
                )
                painter.fillRect(stripe.normalized(), tinted(colours.accent, 0.2))
        if self._faded:
            painter.fillRect(rect, tinted(colours.paper, 0.45))
        if self._hover and self._hover[1].text:
            at, text = self._hover[0], self._hover[1].text
            width = min(text_width(text) + 12, self.width() - 2)
            top = at.y() - 28 if at.y() > 30 else at.y() + 20
            plate = QRectF(max(min(at.x() + 10, self.width() - width - 1), 1), top, width, 19)
            painter.setPen(pen(colours.faint))
            painter.setBrush(tinted(colours.paper, 0.94))
            painter.drawRect(plate)
            write(painter, plate, text, colours.ink)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if hasattr(self, "_gesture"):  # The base class resizes while it is being built.
            self._lay_out()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        hit = self._pick(event.position()) if event.button() == _LEFT else None
        self._press = (event.position(), hit) if hit else None
        if hit and hit.draggable:
            self._gesture = "handle"
        elif hit and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._gesture = "span"
        elif event.button() != Qt.MouseButton.RightButton:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        hit = None if event.buttons() and not self._gesture else self._pick(at)
        self._hover = (at, hit) if hit else None
        if self._gesture == "handle" and self._press:
            self.dragged.emit(self._carried(self._press[1], at), False)
        elif not self._gesture:
            shape = (
                Qt.CursorShape.PointingHandCursor
                if hit and hit.key is not None
                else Qt.CursorShape.ArrowCursor
            )
            self.viewport().setCursor(Qt.CursorShape.SizeAllCursor if hit and hit.draggable else shape)
            super().mouseMoveEvent(event)
        self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, gesture = self._press, self._gesture
        self._press, self._gesture = None, ""
        if not gesture:
            super().mouseReleaseEvent(event)
        if press is None:
            return
        start, pressed = press
        end = self._carried(pressed, event.position())
        if (event.position() - start).manhattanLength() < _CLICK_PX:
            self.clicked.emit(pressed)
        elif gesture == "handle":
            self.dragged.emit(end, True)
        elif gesture == "span":
            self.spanned.emit(pressed.plot, min(pressed.x, end.x), max(pressed.x, end.x))
        if gesture:
            self._lay_out()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoom_to(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._hover = None
        QGraphicsView.wheelEvent(self, event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Home:
            self.zoom_to(None)
        elif (move := _KEYS.get(Qt.Key(event.key()))) and self.placed:
            view, (right, up, scale) = self.placed[0].area.view, move
            self._zoom_plot(0, _shifted(view.x, right, scale), _shifted(view.y, up, scale))
            self._lay_out()
        else:
            event.ignore()

    def leaveEvent(self, event: QEvent) -> None:
        self._hover = None
        self.viewport().update()


def _identity(chart: Chart) -> object:
    return chart.title, [(plot.frame, plot.x.heading, plot.y.heading, plot.x.range) for plot in chart.plots]


def _shifted(span: Range, by: float, scale: float) -> Range:
    size = span[1] - span[0]
    middle = sum(span) / 2 + by * size
    return middle - scale * size / 2, middle + scale * size / 2
