"""Pages: strips stacked until one is full, then printed with a head and a foot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPageSize, QPainter

from ionodesk import __version__
from ionodesk.jobs.progress import Progress, tracked
from ionodesk.report.charts.export import pdf_file
from ionodesk.report.charts.surface import pen, tinted, write
from ionodesk.report.charts.theme import LIGHT

BODY = QRectF(62, 78, 670, 970)
"""On A4, in pixels of 1/96 inch."""


@dataclass(frozen=True)
class Strip:
    """A slice of a page, across its width, that cannot be broken. It paints from the origin."""

    height: float
    paint: Callable[[QPainter], object] | None = None
    keep_with_next: bool = False
    repeated: Sequence["Strip"] = ()
    """What goes above it if it starts a page, such as its table's head."""
    heading: str = ""
    """Its entry in the contents."""


@dataclass
class Page:
    """The strips of one page."""

    chapter: str
    synthetic: bool
    strips: list[Strip] = field(default_factory=list)


def paginate(strips: Sequence[Strip], chapter: str, synthetic: bool) -> list[Page]:
    """Break a chapter into pages."""
    pages, used = [Page(chapter, synthetic)], 0.0
    for index, strip in enumerate(strips):
        needed, ahead = strip.height, index
        while strips[ahead].keep_with_next and ahead + 1 < len(strips) and needed <= BODY.height():
            ahead += 1
            needed += strips[ahead].height
        if used + (needed if needed <= BODY.height() else strip.height) > BODY.height():
            if strip.paint is None and not strip.keep_with_next:
                used = BODY.height()
                continue
            pages.append(Page(chapter, synthetic, list(strip.repeated)))
            used = sum(head.height for head in strip.repeated)
        pages[-1].strips.append(strip)
        used += strip.height
    return pages


def print_pages(path: Path, title: str, pages: Sequence[Page], progress: Progress) -> None:
    """Paint the pages into a PDF file."""
    with pdf_file(path, title, QPageSize(QPageSize.PageSizeId.A4)) as (writer, painter):
        for number, page in enumerate(tracked(pages, progress, "Writing the report"), 1):
            if number > 1:
                writer.newPage()
            _paint_frame(painter, title, page, f"Page {number} of {len(pages)}")
            top = BODY.top()
            for strip in page.strips:
                if strip.paint:
                    painter.save()
                    painter.translate(BODY.left(), top)
                    strip.paint(painter)
                    painter.restore()
                top += strip.height
    progress(1.0, "Writing the report")


def _paint_frame(painter: QPainter, title: str, page: Page, number: str) -> None:
    left, right = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
    head, foot = (
        QRectF(BODY.left(), 38, BODY.width(), 18),
        QRectF(BODY.left(), BODY.bottom() + 20, BODY.width(), 18),
    )
    write(
        painter,
        head.adjusted(0, 0, -400 if page.synthetic else -270, 0),
        " ".join(title.split()),
        LIGHT.muted,
        left,
    )
    write(painter, head.adjusted(410, 0, 0, 0), page.chapter, LIGHT.muted, right)
    if page.synthetic:
        badge = QRectF(head.center().x() - 58, head.top(), 116, head.height())
        painter.fillRect(badge, tinted(LIGHT.warning, 0.14))
        write(painter, badge, "SYNTHETIC DATA", LIGHT.warning, bold=True)
    write(painter, foot, f"IonoDesk {__version__}, {date.today()}. Times are GPS time.", LIGHT.muted, left)
    write(painter, foot, number, LIGHT.muted, right)
    painter.setPen(pen(LIGHT.faint, 0.6))
    for y in (head.bottom() + 5, foot.top() - 4):
        painter.drawLine(QPointF(BODY.left(), y), QPointF(BODY.right(), y))
