"""One chart as a picture or a vector PDF, in the light theme and with its title."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPageSize, QPainter, QPdfWriter

from ionodesk import __version__
from ionodesk.charts.drawing import Drawing, paint_plots
from ionodesk.charts.glyphs import warning_of_boxes
from ionodesk.charts.spec import Chart, Range
from ionodesk.charts.surface import font, write
from ionodesk.charts.theme import LIGHT
from ionodesk.formats.atomic import write_atomically

Zoom = Mapping[int, tuple[Range, Range | None]]
PDF_DPI = 96
_SIZE = QSizeF(900, 560)
_TALLEST_PRINTED_PX = 800


@contextmanager
def pdf_painter(into: io.BytesIO, title: str, page: QPageSize) -> Iterator[tuple[QPdfWriter, QPainter]]:
    """A PDF to paint on in screen pixels."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator(f"IonoDesk {__version__}")
    writer.setResolution(PDF_DPI)
    writer.setPageSize(page)
    writer.setPageMargins(QMarginsF())
    with warning_of_boxes(font()), QPainter(writer) as painter:
        yield writer, painter
    into.write(buffer.data().data())


def printed_height_px(chart: Chart) -> float:
    """The height that suits a chart on a page of the report."""
    rows = -(-len(chart.plots) // chart.columns)
    round_ones = any(plot.frame in ("map", "sky", "equal") for plot in chart.plots)
    named_px = 15 * max(len(plot.y.names) for plot in chart.plots) + 60
    height = min(max(130 + 115 * rows + 60 * round_ones, named_px), _TALLEST_PRINTED_PX)
    if len(chart.plots) == 1 and chart.plots[0].y.names:  # A few named rows would be drawn as slabs.
        height = min(height, 70 + 36 * len(chart.plots[0].y.names))
    return height


def printed_png(chart: Chart, width_px: float) -> bytes:
    """The chart without its title, at 192 dots an inch."""
    size = QSizeF(width_px, printed_height_px(chart))
    image = QImage((size * 2).toSize(), QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    image.fill(QColor(LIGHT.paper))
    with QPainter(image) as painter:
        paint_plots(painter, Drawing(chart).layout(QRectF(0, 0, size.width(), size.height())), LIGHT)
    image.save(buffer := QBuffer(), "PNG")  # type: ignore[call-overload]
    return bytes(buffer.data().data())


def chart_image(chart: Chart, zoom: Zoom | None = None, *, synthetic: bool = False) -> QImage:
    """The chart at twice the screen's resolution."""
    image = QImage((_SIZE * 2).toSize(), QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(2)
    image.fill(QColor(LIGHT.paper))
    with QPainter(image) as painter:
        _paint(painter, chart, zoom, synthetic)
    return image


def save_chart(path: Path, chart: Chart, zoom: Zoom | None = None, *, synthetic: bool = False) -> None:
    """Write a PDF if the name ends so, and otherwise a PNG."""
    if path.suffix.lower() == ".pdf":
        page = QPageSize(
            _SIZE * 72 / PDF_DPI, QPageSize.Unit.Point, matchPolicy=QPageSize.SizeMatchPolicy.ExactMatch
        )
        with pdf_painter(painted := io.BytesIO(), chart.title, page) as (_, painter):
            _paint(painter, chart, zoom, synthetic)
        write_atomically(path, painted.getvalue())
        return
    buffer = QBuffer()
    chart_image(chart, zoom, synthetic=synthetic).save(buffer, "PNG")  # type: ignore[call-overload]
    write_atomically(path, bytes(buffer.data().data()))


def _paint(painter: QPainter, chart: Chart, zoom: Zoom | None, synthetic: bool) -> None:
    head = QRectF(16, 8, _SIZE.width() - 32, 20)
    write(
        painter, head.adjusted(0, 0, -110, 0), chart.title, LIGHT.ink, Qt.AlignmentFlag.AlignLeft, bold=True
    )
    if synthetic:
        write(painter, head, "SYNTHETIC DATA", LIGHT.warning, Qt.AlignmentFlag.AlignRight, bold=True)
    box = QRectF(8, 32, _SIZE.width() - 16, _SIZE.height() - 40)
    paint_plots(painter, Drawing(chart).layout(box, zoom), LIGHT)
