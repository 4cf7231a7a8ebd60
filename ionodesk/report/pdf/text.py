"""Text on a page. It is always plain: nothing that a user wrote is read as markup."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QTextLayout, QTextOption

from ionodesk.charts.glyphs import note_drawn
from ionodesk.charts.spec import Colour
from ionodesk.charts.surface import font, pen
from ionodesk.charts.theme import LIGHT
from ionodesk.report.blocks import Link, Prose
from ionodesk.report.pdf.pages import BODY, Strip

_STYLES = {
    "body": (12, 0, 8),
    "note": (11, 0, 6),
    "label": (12, 0, 3),
    "item": (12, 14, 3),
    "equation": (12, 28, 3),
}
"""The size of the type, the indent, and the space below."""


@dataclass(frozen=True)
class Style:
    """A size, weight and colour of type."""

    size_px: int = 12
    bold: bool = False
    colour: Colour = "ink"

    @property
    def line_px(self) -> float:
        """The distance from one line of text to the next."""
        return 1.4 * self.size_px

    def width(self, text: str) -> float:
        """Measure the width of one line of text."""
        return QFontMetricsF(font(self.size_px, bold=self.bold)).horizontalAdvance(text)

    def wrap(self, text: str, width: float) -> list[str]:
        """Lines broken where the script allows, or anywhere in a word that is too long."""
        option = QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        lines = []
        for paragraph in text.expandtabs(4).splitlines() or [""]:
            if self.width(paragraph) <= width:
                lines.append(paragraph)
                continue
            layout = QTextLayout(paragraph, font(self.size_px, bold=self.bold))
            layout.setTextOption(option)
            units = paragraph.encode("utf-16-le", "surrogatepass")  # Qt counts in these.
            layout.beginLayout()
            while (line := layout.createLine()).isValid():
                line.setLineWidth(width)
                piece = units[2 * line.textStart() : 2 * (line.textStart() + line.textLength())]
                lines.append(piece.decode("utf-16-le", "replace").rstrip())
            layout.endLayout()
        return lines

    def draw(
        self,
        painter: QPainter,
        text: str,
        left: float = 0,
        top: float = 0,
        width: float = BODY.width(),
        *,
        right: bool = False,
    ) -> None:
        """Draw one line of text, flush left or right in a width."""
        note_drawn(text)
        painter.setFont(font(self.size_px, bold=self.bold))
        painter.setPen(QColor(LIGHT.colour(self.colour)))
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        flags = (
            side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
        )
        painter.drawText(QRectF(left, top, width, self.line_px), flags, text)


def paragraph(
    text: str, style: Style, after_px: float = 8, *, keep: bool = False, width: float = BODY.width()
) -> list[Strip]:
    """A strip for each line, and the space below. With `keep`, it stays on the page of what follows."""
    lines = style.wrap(text, width)
    # No first or last line stands alone on its page.
    strips = [
        Strip(
            style.line_px,
            partial(style.draw, text=line),
            keep or (at in (0, len(lines) - 2) and len(lines) > 1),
        )
        for at, line in enumerate(lines)
    ]
    return [*strips, Strip(after_px, keep_with_next=keep)]


def text_strips(text: Prose, width: float = BODY.width()) -> list[Strip]:
    """A paragraph in its style, with its links."""
    size_px, indent, after_px = _STYLES[text.style]
    colour = "muted" if text.style == "note" and text.tone == "ink" else text.tone
    style, plain = Style(size_px, text.style == "label", colour), text.plain
    ends = list(accumulate((len(Prose([part]).plain) for part in text.parts), initial=0))
    spans = [(ends[at], ends[at + 1], p.anchor) for at, p in enumerate(text.parts) if isinstance(p, Link)]

    def paint(line: str, links: list[tuple[float, float, str]], bullet: bool, painter: QPainter) -> None:
        if bullet:
            style.draw(painter, "•", 2)
        style.draw(painter, line, indent)
        painter.setPen(pen(LIGHT.accent, 0.8))
        for left, right, _ in links:
            painter.drawLine(QPointF(left, style.line_px - 1.5), QPointF(right, style.line_px - 1.5))

    strips, start = paragraph(plain, style, after_px, keep=text.style == "label", width=width - indent), 0
    for at, line in enumerate(style.wrap(plain, width - indent)):
        start = max(plain.find(line, start), start) if spans else 0
        links = [
            (
                indent + style.width(line[: max(low - start, 0)]),
                indent + style.width(line[: high - start]),
                to,
            )
            for low, high, to in spans
            if low < start + len(line) and high > start
        ]
        painted = partial(paint, line, links, text.style == "item" and not at)
        strips[at], start = replace(strips[at], paint=painted, links=links), start + len(line)
    return strips
