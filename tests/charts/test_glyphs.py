"""Letters that no font has are not printed as boxes in silence."""

import io

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPageSize

from ionodesk.charts.export import pdf_painter
from ionodesk.charts.glyphs import font_advice
from ionodesk.charts.surface import write
from ionodesk.notices import listening, with_code


def printed(text):
    page = QPageSize(QPageSize.PageSizeId.A4)
    with listening((said := []).append), pdf_painter(io.BytesIO(), "", page) as (_, painter):
        write(painter, QRectF(0, 0, 300, 20), text, "black")
    return with_code("missing-font", said)


def test_a_pdf_warns_of_letters_that_no_font_has(qapp):
    assert not printed("Belém, σ ≥ 4 × 10")
    # Toto is so rare a script that no usual system has a font for it. Thai often has one.
    assert "Noto Sans Toto" in printed("Airport \U0001e290")[0]
    assert "Noto Sans Thai and Noto Sans CJK" in font_advice("สุ東")
