"""The title and legend above a plot, where they hide no data."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from ionodesk.charts import spec
from ionodesk.charts.marks import paint_symbol
from ionodesk.charts.projection import scale_range
from ionodesk.charts.surface import pen, text_width, tinted, write
from ionodesk.charts.theme import Theme, scale_colours

_ROW_PX = 16
_MOST_ROWS = 3
_SWATCH_PX = 19
_BAR_PX = 72
_LEFT = Qt.AlignmentFlag.AlignLeft


@dataclass(frozen=True)
class _Entry:
    text: str
    mark: spec.Mark | None = None
    scale: spec.ColourScale | None = None
    ends: tuple[str, str] = ("", "")

    @property
    def width(self) -> float:
        if self.scale:
            return text_width(self.text + "".join(self.ends)) + _BAR_PX + 18
        return text_width(self.text, bold=not self.mark) + (_SWATCH_PX if self.mark else 0)


class Legend:
    """Entries flowed into rows. Labels in `explained` are left out, and this plot's are added to it."""

    def __init__(self, plot: spec.Plot, width: float, explained: set[object]) -> None:
        self._placed: list[tuple[_Entry, QRectF]] = []
        entries = _entries(plot, explained)
        x, row = 0.0, 0
        for index, entry in enumerate(entries):
            last_row = row == _MOST_ROWS - 1
            if x and x + entry.width > width - (55 if last_row else 0):
                if last_row:
                    self._placed.append(
                        (_Entry(f"+{len(entries) - index} more"), QRectF(x, row * _ROW_PX, 60, _ROW_PX))
                    )
                    break
                x, row = 0.0, row + 1
            self._placed.append((entry, QRectF(x, row * _ROW_PX, min(entry.width, width), _ROW_PX)))
            x += entry.width + 12
        self.height = (row + 1) * _ROW_PX + 3 if entries else 5

    def paint(self, painter: QPainter, corner: QPointF, theme: Theme) -> None:
        """Paint from the top left corner."""
        for entry, place in self._placed:
            box = place.translated(corner)
            if entry.scale:
                _paint_scale(painter, box, entry, entry.scale, theme)
            elif entry.mark:
                _paint_swatch(painter, box, entry.mark, theme)
                write(painter, box.adjusted(_SWATCH_PX, 0, 0, 0), entry.text, theme.muted, _LEFT)
            else:
                write(painter, box, entry.text, theme.ink, _LEFT, bold=True)


def _entries(plot: spec.Plot, explained: set[object]) -> list[_Entry]:
    entries = [_Entry(plot.title)] if plot.title else []
    for mark in plot.marks:
        if isinstance(mark, spec.Points | spec.Heatmap) and mark.scale and mark.values is not None:
            low, high = scale_range(mark.scale, mark.values)
            heading = spec.Axis(mark.scale.label, mark.scale.unit).heading
            ends = [f"{end:.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in (low, high)]
            entry = _Entry(heading, scale=mark.scale, ends=(ends[0], ends[1]))
            entries += [] if entry in entries else [entry]
        elif mark.label and (mark.label, mark.colour) not in explained:
            explained.add((mark.label, mark.colour))
            entries += (
                [] if any(mark.label == other.text for other in entries) else [_Entry(mark.label, mark)]
            )
    return entries


def _paint_swatch(painter: QPainter, box: QRectF, mark: spec.Mark, theme: Theme) -> None:
    colour, middle = theme.colour(mark.colour), box.center().y()
    if isinstance(mark, spec.Points):
        paint_symbol(
            painter, mark, QPointF(box.left() + 9, middle), QColor(colour), min(max(mark.size, 5), 9)
        )
    elif isinstance(mark, spec.Line | spec.Rule | spec.Arrow):
        dashed = isinstance(mark, spec.Rule) or (isinstance(mark, spec.Line) and mark.dashed)
        painter.setPen(pen(colour, 1.4 if dashed else 2.2, dashed=dashed))
        painter.drawLine(QPointF(box.left(), middle), QPointF(box.left() + 14, middle))
    else:
        fill = tinted(colour, 0.85 if isinstance(mark, spec.Bars) else 0.28)
        painter.fillRect(QRectF(box.left() + 2, middle - 4.5, 12, 9), fill)


def _paint_scale(
    painter: QPainter, box: QRectF, entry: _Entry, scale: spec.ColourScale, theme: Theme
) -> None:
    lead = f"{entry.text}  {entry.ends[0]}"
    left = box.left() + text_width(lead) + 4
    write(painter, box, lead, theme.muted, _LEFT)
    for index, rgba in enumerate(scale_colours(np.linspace(0, 1, _BAR_PX // 3), scale.diverging).tolist()):
        painter.fillRect(QRectF(left + 3 * index, box.center().y() - 4.5, 3.8, 9), QColor(*rgba))
    write(painter, QRectF(left + _BAR_PX + 5, box.top(), 80, box.height()), entry.ends[1], theme.muted, _LEFT)
