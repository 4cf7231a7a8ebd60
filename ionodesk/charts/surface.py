"""Pens, fonts and paths: the little that the painters of charts and pages share."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from pyqtgraph import arrayToQPath
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QFontMetricsF, QPainter, QPainterPath, QPen

from ionodesk.arrays import Floats
from ionodesk.charts.glyphs import note_drawn
from ionodesk.charts.projection import PlotMapping, View
from ionodesk.charts.spec import Colour
from ionodesk.charts.theme import Theme
from ionodesk.locations import resource_path

_FAR_PX = 1e6  # Qt's rasteriser fails on coordinates much beyond this.


@cache
def _family() -> str:
    """Ships with the product, since a bare workstation or server may have no font at all."""
    for file in sorted(resource_path("fonts").glob("*.otf")):
        QFontDatabase.addApplicationFont(str(file))
    return "Inter"


def font(size_px: int = 11, *, bold: bool = False) -> QFont:
    """The product's typeface. Other scripts fall back on the system's fonts."""
    face = QFont(_family())
    face.setPixelSize(size_px)
    face.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    face.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    # Beside digits the typeface swaps signs and brackets for forms that a PDF's reader copies as blanks.
    face.setFeature(QFont.Tag("calt"), 0)
    return face


def text_width(text: str, *, bold: bool = False) -> float:
    """The width of a chart's label."""
    return QFontMetricsF(font(bold=bold)).horizontalAdvance(text)


def write(
    painter: QPainter,
    box: QRectF,
    text: str,
    colour: str,
    align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignHCenter,
    *,
    bold: bool = False,
) -> None:
    """Write one line of plain text in a box, cut short if it does not fit."""
    note_drawn(text)
    painter.setFont(font(bold=bold))
    painter.setPen(QColor(colour))
    shown = QFontMetricsF(painter.font()).elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
    painter.drawText(box, align | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, shown)


def tinted(colour: str, opacity: float) -> QColor:
    """A colour that lets some of the background through."""
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def pen(colour: str | QColor, width: float = 1.0, *, dashed: bool = False) -> QPen:
    """A pen with round joins."""
    made = QPen(QColor(colour), width, c=Qt.PenCapStyle.FlatCap, j=Qt.PenJoinStyle.RoundJoin)
    if dashed:
        made.setDashPattern([5 / width, 3 / width])
    return made


def path(x_px: Floats, y_px: Floats) -> QPainterPath:
    """A line through points, broken at NaN."""
    finite = np.isfinite(x_px) & np.isfinite(y_px)
    if not finite.any():
        return QPainterPath()
    joined = (finite & np.append(finite[1:], False))[finite]
    made: QPainterPath = arrayToQPath(x_px[finite], y_px[finite], connect=joined, finiteCheck=False)
    return made


@dataclass(frozen=True)
class Area:
    """A plot's place on a device, and what it shows there."""

    projection: PlotMapping
    view: View
    box: QRectF

    def plane_px(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Points of the plane to pixels."""
        (left, right), (bottom, top) = self.view.x, self.view.y
        x_px = self.box.left() + (np.asarray(x) - left) * (self.box.width() / (right - left))
        y_px = self.box.bottom() - (np.asarray(y) - bottom) * (self.box.height() / (top - bottom))
        return np.clip(x_px, -_FAR_PX, _FAR_PX), np.clip(y_px, -_FAR_PX, _FAR_PX)

    def px(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Convert data values to pixels."""
        return self.plane_px(*self.projection.forward(x, y))

    def value_at(self, x_px: float, y_px: float) -> tuple[float, float]:
        """Convert a pixel to data values."""
        (left, right), (bottom, top) = self.view.x, self.view.y
        return self.projection.back(
            left + (x_px - self.box.left()) / self.box.width() * (right - left),
            bottom + (self.box.bottom() - y_px) / self.box.height() * (top - bottom),
        )


@dataclass(frozen=True)
class Surface(Area):
    """An area that is being painted."""

    painter: QPainter
    theme: Theme
    labels: list[tuple[QRectF, str, str]] = field(default_factory=list)
    """The place, text and colour of names. They are written last, so that no mark hides them."""

    def colour(self, colour: Colour) -> str:
        """A mark's colour in this theme."""
        return self.theme.colour(colour)

    @property
    def on_screen(self) -> bool:
        """Whether this paints on a screen. In a PDF everything stays vector, and speed matters less."""
        engine = self.painter.paintEngine()
        return engine.type() == engine.Type.Raster
