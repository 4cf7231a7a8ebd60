"""Painting the pages into a PDF, and adding its bookmarks and links."""

import io
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from pypdf import PdfWriter
from pypdf.generic import ArrayObject, DictionaryObject, Fit, FloatObject, NameObject, NumberObject
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPageSize, QPainter

from ionodesk import __version__
from ionodesk.charts.export import PDF_DPI, pdf_painter
from ionodesk.charts.surface import pen, tinted, write
from ionodesk.charts.theme import LIGHT
from ionodesk.formats.atomic import write_atomically
from ionodesk.jobs.progress import Progress, stage, tracked
from ionodesk.report.outline import Outline
from ionodesk.report.pdf.layout import lay_out
from ionodesk.report.pdf.pages import BODY, Page

_POINTS_PER_PX = 72 / PDF_DPI
_WRITING = "Writing the report"


def write_pdf(path: Path, outline: Outline, progress: Progress) -> int:
    """Returns the number of pages."""
    pages, painted = lay_out(outline, stage(progress, 0, 0.2)), io.BytesIO()
    with pdf_painter(painted, outline.title, QPageSize(QPageSize.PageSizeId.A4)) as (writer, painter):
        for number, page in enumerate(tracked(pages, stage(progress, 0.2, 0.95), _WRITING), 1):
            if number > 1:
                writer.newPage()
            _paint_frame(painter, outline, page, f"Page {number} of {len(pages)}")
            for top, strip in page.placed():
                if strip.paint:
                    painter.save()
                    painter.translate(BODY.left(), top)
                    strip.paint(painter)
                    painter.restore()
    whole = _with_navigation(painted, pages)
    progress(1.0, _WRITING)
    write_atomically(path, whole)
    return len(pages)


def _with_navigation(painted: io.BytesIO, pages: Sequence[Page]) -> bytes:
    """Add bookmarks and links to the PDF that Qt has painted, since Qt can write neither."""
    document = PdfWriter(clone_from=painted)
    height = float(document.pages[0].mediabox.height)
    strips = [(at, top, strip) for at, page in enumerate(pages) for top, strip in page.placed()]
    places = {strip.anchor: (at, height - (top - 12) * _POINTS_PER_PX) for at, top, strip in strips}
    chapter = None
    for at, top, strip in strips:
        if title := strip.title:
            parent, fit = chapter if title.level > 1 else None, Fit.xyz(top=places[strip.anchor][1])
            entry = document.add_outline_item(
                title=" ".join(title.whole.split()), page_number=at, parent=parent, fit=fit, is_open=False
            )
            chapter = parent or entry
        for left, right, anchor in strip.links:
            x = [(BODY.left() + each) * _POINTS_PER_PX for each in (left, right)]
            y = [height - each * _POINTS_PER_PX for each in (top + strip.height, top)]
            page, target = places[anchor]
            # Written out, since pypdf's own links name a page by its number, which some viewers refuse.
            fit = Fit.xyz(top=target)
            link = {
                "/Type": NameObject("/Annot"),
                "/Subtype": NameObject("/Link"),
                "/Rect": ArrayObject(map(FloatObject, (x[0], y[0], x[1], y[1]))),
                "/Border": ArrayObject([NumberObject(0)] * 3),
            }
            added = document.add_annotation(at, DictionaryObject({NameObject(k): v for k, v in link.items()}))
            added[NameObject("/Dest")] = ArrayObject(
                [document.pages[page].indirect_reference, fit.fit_type, *fit.fit_args]
            )
    document.page_mode = "/UseOutlines"
    document.write(whole := io.BytesIO())
    return whole.getvalue()


def _paint_frame(painter: QPainter, outline: Outline, page: Page, number: str) -> None:
    left, right = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
    head = QRectF(BODY.left(), 38, BODY.width(), 18)
    foot = QRectF(BODY.left(), BODY.bottom() + 20, BODY.width(), 18)
    marks = ["DRAFT"] if outline.draft else []
    if any(part.synthetic for part in page.parts):
        marks.append("SYNTHETIC DATA")
    width = (56 if outline.draft else 0) + (116 if "SYNTHETIC DATA" in marks else 0)
    side = (BODY.width() + width) / 2 + 8
    write(painter, head.adjusted(0, 0, -side, 0), " ".join(outline.title.split()), LIGHT.muted, left)
    write(painter, head.adjusted(side, 0, 0, 0), page.parts[0].title.whole, LIGHT.muted, right)
    if marks:
        badge = QRectF(head.center().x() - width / 2, head.top(), width, head.height())
        painter.fillRect(badge, tinted(LIGHT.warning, 0.14))
        write(painter, badge, ", ".join(marks), LIGHT.warning, bold=True)
    made = f"IonoDesk {__version__}, {date.today()}. Times are GPS time."
    said = " ".join(f"{outline.identity}. {made}".split()) if outline.identity else made
    write(painter, foot.adjusted(0, 0, -110, 0), said, LIGHT.muted, left)
    write(painter, foot, number, LIGHT.muted, right)
    painter.setPen(pen(LIGHT.faint, 0.6))
    for y in (head.bottom() + 5, foot.top() - 4):
        painter.drawLine(QPointF(BODY.left(), y), QPointF(BODY.right(), y))
