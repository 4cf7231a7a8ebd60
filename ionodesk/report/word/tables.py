"""Real Word tables, with a head that repeats on every page."""

from collections.abc import Sequence

from ionodesk.charts.content import Table, Tone
from ionodesk.charts.theme import LIGHT
from ionodesk.report.blocks import cell_tones, printed
from ionodesk.report.word.xml import Element, element, paragraph, run

_TWIPS_PER_CHARACTER = 88
"""Of the 8 pt type of tables, on average."""
_PAD_TWIPS = 70
_WRAPS_FROM, _BREAKS_FROM = 23, 34
"""Characters. A longer text may be wrapped, and a longer word broken."""
_SHORT_TABLE = 8


def ink_of(tone: Tone) -> str:
    """Return the colour of a tone. It is empty for ordinary text, which keeps the colour of its style."""
    return "" if tone == "ink" else LIGHT.colour(tone)


def table_element(table: Table, style: str, width_twips: int) -> Element:
    """Build a Word table that fills the width of the text. Its cells wrap, so nothing is clipped."""
    table, rows = printed(table)
    head = [column.heading for column in table.columns]
    widths, scale = _widths(head, rows, width_twips)
    numeric = [table.is_numeric(at) for at in range(len(head))]
    size_pt = max(8 * scale, 6) if scale < 1 else 0

    def row(texts: Sequence[str], tones: Sequence[Tone], *, is_head: bool = False, keep: bool) -> Element:
        cells = (
            element(
                "tc",
                element(
                    "tcPr",
                    element("tcW", w=width, type="dxa"),
                    element("shd", val="clear", color="auto", fill=LIGHT.window[1:]) if is_head else None,
                ),
                paragraph(
                    style,
                    run(text, bold=is_head, colour=ink_of(tone), size_pt=size_pt),
                    properties=(
                        element("keepNext") if keep else None,
                        element("jc", val="right" if right else "left"),
                    ),
                ),
            )
            for text, tone, width, right in zip(texts, tones, widths, numeric, strict=True)
        )
        whole = element("cantSplit") if sum(map(len, texts)) < 1000 else None
        return element("tr", element("trPr", whole, element("tblHeader") if is_head else None), *cells)

    rules = (element(side, val="single", sz=4, color=LIGHT.faint[1:]) for side in ("bottom", "insideH"))
    properties = element(
        "tblPr",
        element("tblW", w=sum(widths), type="dxa"),
        element("tblBorders", *rules),
        element("tblLayout", type="fixed"),
        element("tblCellMar", *(element(side, w=_PAD_TWIPS, type="dxa") for side in ("left", "right"))),
    )
    made = element("tbl", properties, element("tblGrid", *(element("gridCol", w=each) for each in widths)))
    if any(head):
        made.append(row(head, ["ink"] * len(head), is_head=True, keep=True))
    for at, texts in enumerate(rows):
        keep = at < len(rows) - 1 and len(rows) <= _SHORT_TABLE
        made.append(row(texts, cell_tones(table, at), keep=keep))
    return made


def _widths(head: Sequence[str], rows: Sequence[Sequence[str]], width_twips: int) -> tuple[list[int], float]:
    """Return the widths of the columns and the scale of the type.

    Each column gets what its longest word needs, and a share of the rest.
    """
    least, most = [], []
    for at, heading in enumerate(head):
        texts = {row[at] for row in rows}
        longest = max(map(len, texts), default=0)
        word = max((len(word) for text in texts for word in text.split()), default=0)
        headed = 1.15 * max(map(len, heading.split()), default=1)
        least.append(
            max(min(word, _BREAKS_FROM), longest * 1.05 if longest <= _WRAPS_FROM else 12, headed) + 1
        )
        most.append(max(min(longest, 240), least[-1]))
    room = (width_twips - 2 * _PAD_TWIPS * len(head)) / _TWIPS_PER_CHARACTER
    scale = min(room / sum(least), 1.0)
    wanted = [high - low + 1 for low, high in zip(least, most, strict=True)]
    spare = max(room - sum(least), 0) / sum(wanted)
    characters = (low * scale + want * spare for low, want in zip(least, wanted, strict=True))
    return [int(each * _TWIPS_PER_CHARACTER + 2 * _PAD_TWIPS) for each in characters], scale
