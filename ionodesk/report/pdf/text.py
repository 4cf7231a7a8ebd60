"""Text on a page. It is always plain: nothing that a user wrote is read as markup."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QTextLayout, QTextOption

from ionodesk.report.charts.spec import Colour
from ionodesk.report.charts.surface import font
from ionodesk.report.charts.theme import LIGHT
from ionodesk.report.pdf.pages import BODY, Strip


@dataclass(frozen=True)
class Style:
    """A size, weight and colour of type."""

    size_px: int = 12
    bold: bool = False
    colour: Colour = "ink"

    @property
    def line_px(self) -> float:
        """From one line to the next."""
        return 1.4 * self.size_px

    def width(self, text: str) -> float:
        """Of one line."""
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
        """One line, flush left or right in a width."""
        painter.setFont(font(self.size_px, bold=self.bold))
        painter.setPen(QColor(LIGHT.colour(self.colour)))
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        flags = (
            side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
        )
        painter.drawText(QRectF(left, top, width, self.line_px), flags, text)


def paragraph(text: str, style: Style, after_px: float = 8, *, keep_with_next: bool = False) -> list[Strip]:
    """A strip for each line, and the space below."""
    lines = [
        Strip(style.line_px, partial(style.draw, text=line), keep_with_next)
        for line in style.wrap(text, BODY.width())
    ]
    return [*lines, Strip(after_px, keep_with_next=keep_with_next)]
