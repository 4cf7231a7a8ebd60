"""One chart as a picture or a vector PDF, in the light theme and with its title."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPageSize, QPainter, QPdfWriter

from ionodesk import __version__
from ionodesk.formats.atomic import write_atomically
from ionodesk.report.charts.drawing import Drawing, paint_plots
from ionodesk.report.charts.spec import Chart, Range
from ionodesk.report.charts.surface import write
from ionodesk.report.charts.theme import LIGHT

Zoom = Mapping[int, tuple[Range, Range | None]]
PDF_DPI = 96
_SIZE = QSizeF(900, 560)


@contextmanager
def pdf_file(path: Path, title: str, page: QPageSize) -> Iterator[tuple[QPdfWriter, QPainter]]:
    """A PDF to paint on in screen pixels. It reaches the disk only when it is whole."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator(f"IonoDesk {__version__}")
    writer.setResolution(PDF_DPI)
    writer.setPageSize(page)
    writer.setPageMargins(QMarginsF())
    with QPainter(writer) as painter:
        yield writer, painter
    write_atomically(path, bytes(buffer.data().data()))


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
        with pdf_file(path, chart.title, page) as (_, painter):
            _paint(painter, chart, zoom, synthetic)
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
