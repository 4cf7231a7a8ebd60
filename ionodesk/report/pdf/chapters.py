"""The report laid out: the summary, the contents, and each chapter's blocks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from ionodesk.jobs.progress import Progress, tracked
from ionodesk.report.assembly import Report
from ionodesk.report.charts.drawing import Drawing, paint_plots
from ionodesk.report.charts.spec import Chart
from ionodesk.report.charts.surface import pen
from ionodesk.report.charts.theme import LIGHT
from ionodesk.report.content import Content, Fact, Facts, Heading, Table
from ionodesk.report.pdf.pages import BODY, Page, Strip, paginate
from ionodesk.report.pdf.tables import table_strips
from ionodesk.report.pdf.text import Style, paragraph

_TEXT, _MUTED, _CAPTION = Style(), Style(11, colour="muted"), Style(11, bold=True)
_CHAPTER, _HEADING = Style(21, bold=True), Style(14, bold=True, colour="accent")
_SYNTHETIC = (
    "This report rests, in whole or in part, on synthetic data, and every page that does is marked. "
    "Such results are no evidence about the real ionosphere."
)
_SUMMARY_CAUTIONS = 6
_STANDING = "IonoDesk supports an assessment. It is not certified ground-station software."


def lay_out(report: Report, progress: Progress) -> list[Page]:
    """Every page, in order."""
    counts: Counter[str] = Counter()
    chapters = []
    for number, section in enumerate(tracked(report.sections, progress, "Laying out the report"), 1):
        title = f"{number}  {section.title}"
        strips = paragraph(title, _CHAPTER, 12)
        for before, block in zip([None, *section.blocks], section.blocks, strict=False):
            made = _block(block, counts)
            # A heading, its opening words or figures, and what they introduce stay on one page.
            opens = isinstance(before, Heading) and isinstance(block, str | Facts) and len(made) < 8
            strips += [replace(strip, keep_with_next=True) for strip in made] if opens else made
        chapters.append(paginate(strips, title, section.synthetic))
    summary = paginate(_summary(report), "Summary", report.synthetic)
    # The contents' length does not depend on the numbers in it.
    ahead = len(summary) + len(_contents(chapters, 0, report.synthetic))
    return [
        *summary,
        *_contents(chapters, ahead, report.synthetic),
        *(page for pages in chapters for page in pages),
    ]


def _summary(report: Report) -> list[Strip]:
    study = report.study
    strips = paragraph(study.title or "Ionospheric threat assessment", Style(26, bold=True), 4)
    strips += paragraph(study.author, Style(13, colour="muted"), 10) if study.author else [Strip(8)]
    strips += paragraph(_SYNTHETIC, Style(colour="warning")) if report.synthetic else []
    strips += paragraph(study.notes, _TEXT) if study.notes else []
    # What the regulator asks first leads.
    for section in sorted(report.sections, key=lambda section: "screening" not in section.title.lower()):
        if section.summary:
            strips += paragraph(section.title, _CAPTION, 3, keep_with_next=True) + _facts(section.summary)
    if report.cautions:
        strips += paragraph("Cautions", _CAPTION, 3, keep_with_next=True)
        for text in report.cautions[:_SUMMARY_CAUTIONS]:
            strips += paragraph(text, Style(11, colour="warning"), 3)
        if (more := len(report.cautions) - _SUMMARY_CAUTIONS) > 0:
            strips += paragraph(f"The last chapter lists {more:,} more.", _MUTED, 3)
    return [*strips, Strip(8), *paragraph(_STANDING, _MUTED)]


def _contents(chapters: list[list[Page]], before: int, synthetic: bool) -> list[Page]:
    def paint(title: str, number: int, chapter: bool, painter: QPainter) -> None:
        style, left, top = (Style(13, bold=True), 0, 9) if chapter else (Style(11), 16, 0)
        style.draw(painter, style.wrap(title, BODY.width() - 70)[0], left, top)
        style.draw(painter, str(number), top=top, right=True)
        if chapter:
            painter.setPen(pen(LIGHT.grid, 0.8))
            painter.drawLine(QPointF(0, 4), QPointF(BODY.width(), 4))

    strips = paragraph("Contents", _CHAPTER, 12)
    for pages in chapters:
        strips.append(Strip(30, partial(paint, pages[0].chapter, before + 1, True)))
        strips += [
            Strip(17, partial(paint, strip.heading, number, False))
            for number, page in enumerate(pages, before + 1)
            for strip in page.strips
            if strip.heading
        ]
        before += len(pages)
    return paginate(strips, "Contents", synthetic)


def _block(block: Heading | Content, counts: Counter[str]) -> list[Strip]:
    def caption(kind: str, title: str) -> list[Strip]:
        counts[kind] += 1
        return paragraph(f"{kind} {counts[kind]}. {title}", _CAPTION, 4, keep_with_next=True)

    match block:
        case Heading():
            lead = Strip(6, keep_with_next=True, heading=block.text)
            return [lead, *paragraph(block.text, _HEADING, 6, keep_with_next=True)]
        case Chart():
            return [*caption("Figure", block.title), _figure(block), Strip(14)]
        case Table():
            return caption("Table", block.title) + (
                table_strips(block) if len(block.rows) else paragraph("None.", _MUTED)
            )
        case Facts():
            tiles = [replace(strip, keep_with_next=bool(block.note)) for strip in _facts(block.items)]
            return tiles + (paragraph(block.note, _MUTED, 10) if block.note else [])
    return paragraph(block, _TEXT, 10)


def _figure(chart: Chart) -> Strip:
    rows = -(-len(chart.plots) // chart.columns)
    round_ones = any(plot.frame in ("map", "sky", "equal") for plot in chart.plots)
    named_px = 15 * max(len(plot.y.names) for plot in chart.plots) + 60
    height = min(max(130 + 115 * rows + 60 * round_ones, named_px), BODY.height() - 120)
    if len(chart.plots) == 1 and chart.plots[0].y.names:  # A few named rows would be drawn as slabs.
        height = min(height, 70 + 36 * len(chart.plots[0].y.names))
    box = QRectF(-4, 0, BODY.width() + 10, height)
    return Strip(height, lambda painter: paint_plots(painter, Drawing(chart).layout(box), LIGHT))


def _facts(facts: Sequence[Fact]) -> list[Strip]:
    across = 5 if len(facts) == 5 else 3 if len(facts) == 6 else 4
    label, width = Style(10, colour="muted"), (BODY.width() + 6) / across

    def lines_of(fact: Fact) -> list[tuple[Style, str]]:
        sizes = (size for size in (16, 14) if Style(size, bold=True).width(fact.value) < width - 24)
        value = Style(next(sizes, 12), bold=True, colour=fact.tone)
        return [
            (style, line)
            for style, text in ((label, fact.label), (value, fact.value))
            for line in style.wrap(text, width - 24)[:20]
        ]

    def paint(tiles: list[list[tuple[Style, str]]], height: float, painter: QPainter) -> None:
        for index, lines in enumerate(tiles):
            painter.fillRect(QRectF(index * width, 0, width - 6, height), QColor(LIGHT.window))
            top = 6.0
            for style, line in lines:
                style.draw(painter, line, index * width + 9, top)
                top += style.line_px

    strips = []
    for start in range(0, len(facts), across):
        tiles = [lines_of(fact) for fact in facts[start : start + across]]
        height = max(sum(style.line_px for style, _ in lines) for lines in tiles) + 11
        strips.append(Strip(height + 6, partial(paint, tiles, height)))
    return [*strips, Strip(6)]
