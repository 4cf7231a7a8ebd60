"""Tables that break across pages, with their head repeated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from ionodesk.charts.content import Table, Tone
from ionodesk.charts.surface import pen
from ionodesk.charts.theme import LIGHT
from ionodesk.report.blocks import cell_tones, printed
from ionodesk.report.pdf.pages import BODY, Strip
from ionodesk.report.pdf.text import Style

_PAD_PX = 5.0
_MOST_LINES = 12  # A taller row is cut into pieces, so that it too can cross a page.
_WRAPS_FROM_PX = 135
_SHORT_TABLE, _SHORT_TEXT = 12, 900


@dataclass(frozen=True)
class _Grid:
    widths: Sequence[float]
    numeric: Sequence[bool]
    insets: Sequence[float]

    def strips(self, texts: Sequence[str], style: Style, tones: Sequence[Tone] = ()) -> list[Strip]:
        """Lay out one row as strips. Without `tones`, the row is the table's head."""
        head, styles = not tones, [replace(style, colour=tone) for tone in tones] or [style] * len(texts)
        cells = [
            style.wrap(text, width - 2 * _PAD_PX + 0.5)
            for text, width in zip(texts, self.widths, strict=True)
        ]
        pieces = [
            [cell[at : at + _MOST_LINES] for cell in cells]
            for at in range(0, max(map(len, cells)), _MOST_LINES)
        ]
        heights = [max(map(len, piece)) * style.line_px + 5 for piece in pieces]
        return [
            Strip(height, partial(self._paint, piece, styles, height, head, piece is pieces[-1]), head)
            for piece, height in zip(pieces, heights, strict=True)
        ]

    def _paint(
        self,
        cells: list[list[str]],
        styles: list[Style],
        height: float,
        head: bool,
        ruled: bool,
        painter: QPainter,
    ) -> None:
        if head:
            painter.fillRect(QRectF(0, 0, sum(self.widths), height), QColor(LIGHT.window))
        elif ruled:
            painter.setPen(pen(LIGHT.grid, 0.8))
            painter.drawLine(QPointF(0, height), QPointF(sum(self.widths), height))
        for lines, style, left, width, numeric, inset in zip(
            cells,
            styles,
            accumulate([0.0, *self.widths]),
            self.widths,
            self.numeric,
            self.insets,
            strict=False,
        ):
            for index, line in enumerate(lines):
                style.draw(
                    painter,
                    line,
                    left + _PAD_PX,
                    2.5 + index * style.line_px,
                    width - 2 * _PAD_PX - inset,
                    right=numeric,
                )


def table_strips(table: Table) -> list[Strip]:
    """The head and the rows, in the largest type in which no number has to be broken."""
    table, rows = printed(table)
    for size_px in (10, 9, 8, 7):
        style, heading = Style(size_px), Style(size_px, bold=True, colour="muted")
        least, most = _needs(table, rows, style, heading)
        if sum(least) <= BODY.width():
            break
    widths, numeric = _shared_out(least, most), [table.is_numeric(at) for at in range(len(table.columns))]
    # Numbers stand back from text on their right, by what room they can spare.
    insets = [
        min(max(width - whole, 0), 16) if number and not following else 0
        for width, whole, number, following in zip(widths, most, numeric, [*numeric[1:], True], strict=True)
    ]
    grid = _Grid(widths, numeric, insets)
    head = grid.strips([f"{column.label}\n{column.unit}" for column in table.columns], heading)
    strips = list(head)
    # Rows of sentences may be few and yet fill a page.
    short = len(rows) <= _SHORT_TABLE and sum(len(text) for row in rows for text in row) < _SHORT_TEXT
    for index, texts in enumerate(rows):
        made = grid.strips(texts, style, cell_tones(table, index))
        keep = index < len(rows) - 1 and (short or index in (0, len(rows) - 2))
        strips += [replace(strip, repeated=head, keep_with_next=keep) for strip in made]
    return [*strips, Strip(16)]


def _needs(
    table: Table, rows: list[list[str]], style: Style, heading: Style
) -> tuple[list[float], list[float]]:
    """Measure each column: the width below which it reads badly, and the width that needs no wrapping."""
    least, most = [], []
    for index, column in enumerate(table.columns):
        longest = sorted({row[index] for row in rows}, key=len)[-300:]
        whole = max(map(style.width, longest), default=0)
        words = [word for text in longest for word in text[:2000].split()]
        # A hash or a file's name may stay whole if there is room; other long words are broken.
        unbroken = max(
            min(whole, _WRAPS_FROM_PX * style.size_px / 10), min(max(map(style.width, words), default=0), 400)
        )
        least.append(max(unbroken, *map(heading.width, [*column.label.split(), column.unit])) + 2 * _PAD_PX)
        most.append(max(whole + 2 * _PAD_PX, heading.width(column.label) + 2 * _PAD_PX, least[-1]))
    return least, most


def _shared_out(least: list[float], most: list[float]) -> list[float]:
    if sum(least) >= BODY.width():
        return [width * BODY.width() / sum(least) for width in least]
    if sum(most) <= BODY.width():
        spare = (BODY.width() - sum(most)) / len(most)
        # A table that comes near the margin reaches it; a small one is not drawn out.
        return [width + (spare if sum(most) + 60 * len(most) > 0.7 * BODY.width() else 60) for width in most]
    wanted = [min(high - low, 2 * BODY.width()) for low, high in zip(least, most, strict=True)]
    return [
        low + want * (BODY.width() - sum(least)) / sum(wanted)
        for low, want in zip(least, wanted, strict=True)
    ]
