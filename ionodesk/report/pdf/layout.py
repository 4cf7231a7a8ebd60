"""The outline as strips on pages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from ionodesk.charts.content import Fact, Facts
from ionodesk.charts.drawing import Drawing, paint_plots
from ionodesk.charts.export import printed_height_px
from ionodesk.charts.spec import Chart
from ionodesk.charts.theme import LIGHT
from ionodesk.jobs.progress import Progress, tracked
from ionodesk.report.blocks import Box, Prose
from ionodesk.report.outline import Captioned, Contents, Item, Outline, Part, Title
from ionodesk.report.pdf.pages import BODY, Page, Strip, paginate
from ionodesk.report.pdf.tables import table_strips
from ionodesk.report.pdf.text import Style, paragraph, text_strips

_MUTED, _CAPTION = Style(11, colour="muted"), Style(11, bold=True)
_TITLES = {1: Style(19, bold=True), 2: Style(14, bold=True, colour="accent")}
_SHORT_OPENING = 8


def lay_out(outline: Outline, progress: Progress) -> list[Page]:
    """Lay out the report as pages, in order."""
    parts = [(part, _part(part, {})) for part in tracked(outline.parts, progress, "Laying out the report")]
    # A title that ran on for pages would push the conclusion off the first.
    front = paragraph(outline.title, Style(24 if len(outline.title) < 100 else 14, bold=True), 4)
    parts[0][1][:0] = [*front, *(strip for text in outline.front for strip in text_strips(text))]
    # The length of the contents does not depend on the page numbers in it.
    numbers = {strip.anchor: at for at, page in enumerate(paginate(parts), 1) for strip in page.strips}
    return paginate(
        [
            (part, _part(part, numbers) if any(isinstance(i, Contents) for i in part.items) else strips)
            for part, strips in parts
        ]
    )


def _part(part: Part, numbers: Mapping[str, int]) -> list[Strip]:
    strips, opening = _title(part.title, spaced=not part.new_page), True
    for item, after in zip(part.items, [*part.items[1:], None], strict=False):
        made = _item(item, numbers)
        # A heading, its opening words and figures, and what they introduce stay on one page.
        short = isinstance(item, Prose | Facts) and len(made) < _SHORT_OPENING
        if opening and short and isinstance(after, Captioned | Facts):
            made = [replace(strip, keep_with_next=True) for strip in made]
        opening = isinstance(item, Title) or (opening and short and isinstance(after, Facts))
        strips += made
        if _is_listed(item) and not _is_listed(after):
            strips.append(Strip(5))
    return strips


def _is_listed(item: Item | None) -> bool:
    return isinstance(item, Prose) and item.style in ("item", "equation")


def _item(item: Item, numbers: Mapping[str, int]) -> list[Strip]:
    match item:
        case Title():
            return _title(item, spaced=True)
        case Captioned(content=content):
            first, *rest = paragraph(f"{item.kind} {item.number}. {content.title}", _CAPTION, 4, keep=True)
            caption = [replace(first, anchor=item.anchor), *rest]
            if isinstance(content, Chart):
                return [*caption, _figure(content), Strip(14)]
            return caption + (table_strips(content) if len(content.rows) else paragraph("None.", _MUTED))
        case Facts():
            tiles = [replace(strip, keep_with_next=bool(item.note)) for strip in _facts(item.items)]
            return tiles + (paragraph(item.note, _MUTED, 10) if item.note else [])
        case Box():
            return _box(item)
        case Contents():
            return [_entry(title, numbers.get(title.anchor, 0)) for title in item.titles]
    return text_strips(item)


def _title(title: Title, *, spaced: bool) -> list[Strip]:
    first, *rest = paragraph(title.whole, _TITLES[title.level], 10 - 2 * title.level, keep=True)
    space = [Strip(12 / title.level, keep_with_next=True)] if spaced else []
    return [*space, replace(first, title=title, anchor=title.anchor), *rest]


def _entry(title: Title, number: int) -> Strip:
    style, left, top = (Style(11, bold=True), 0, 3) if title.level == 1 else (Style(10), 16, 0)

    def paint(painter: QPainter) -> None:
        style.draw(painter, style.wrap(title.whole, BODY.width() - 70)[0], left, top)
        style.draw(painter, str(number), top=top, right=True)

    return Strip(style.line_px + top, paint, links=[(0, BODY.width(), title.anchor)])


def _box(box: Box) -> list[Strip]:
    def paint(strip: Strip, painter: QPainter) -> None:
        # Opaque and overlapping, so that no seam shows between the strips.
        painter.fillRect(QRectF(0, 0, BODY.width(), strip.height + 0.5), QColor(LIGHT.window))
        painter.fillRect(QRectF(0, 0, 4, strip.height + 0.5), QColor(LIGHT.colour(box.tone)))
        if strip.paint:
            painter.translate(13, 0)
            strip.paint(painter)

    width = BODY.width() - 22
    inner = [
        Strip(6, keep_with_next=True),
        *paragraph(box.title, Style(14, bold=True, colour=box.tone), 3, keep=True, width=width),
        *(strip for text in box.items for strip in text_strips(Prose([text], "item"), width)),
        Strip(3),
    ]
    return [*(replace(strip, paint=partial(paint, strip)) for strip in inner), Strip(8)]


def _figure(chart: Chart) -> Strip:
    box = QRectF(-4, 0, BODY.width() + 10, printed_height_px(chart))
    return Strip(box.height(), lambda painter: paint_plots(painter, Drawing(chart).layout(box), LIGHT))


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
